"""The resources and vehicles of a facility file, as those of one day's state.

A unit of a state has one stretch of work, from `free_at` to `until`. So a unit with several shifts
becomes one for each.
"""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import Any

from dofp_opt.io.sheets.doubts import Remarks
from dofp_opt.io.sheets.facility import Facility, Group
from dofp_opt.io.sheets.loads import Loads
from dofp_opt.io.sheets.times.timing import PAST_MIDNIGHT, Day, TimeReader
from dofp_opt.model import InputError

Fields = dict[str, Any]


class FleetReader:
    """Raises InputError, naming the setting, for shifts that are no stretches of time in a row."""

    def __init__(self, facility: Facility, timing: TimeReader, day: Day, start: int) -> None:
        self._facility = facility
        self._timing = timing
        self._day = day
        self._start = start

    def resources(self, longest_setup: int, remarks: Remarks) -> Iterator[Fields]:
        """What a resource was last set up for is not known in a later shift.

        So a break must have room for any setup, and is made longer if it has not.
        """
        for index, group in enumerate(self._facility.resources):
            shifts = self._shifts(place := f"resources[{index}]", group)
            shifts[0]["last_class"] = group.last_class
            for before, shift in pairwise(shifts):
                if shift["free_at"] < before["until"] + longest_setup:
                    shift["free_at"] = before["until"] + longest_setup
                    remarks.warnings.append(
                        f"{self._timing.source}: {place}.shifts: a break is shorter than the "
                        "longest setup, and is planned as if it lasted that long"
                    )
            shared = group.model_dump(include={"stage", "batch_size"})
            for ids in group.units.values():
                for name, shift in zip(ids, shifts, strict=True):
                    yield {"id": name} | shared | shift

    def vehicles(self, loads: Loads) -> Iterator[Fields]:
        timing = self._timing
        for index, group in enumerate(self._facility.vehicles):
            shifts = self._shifts(place := f"vehicles[{index}]", group)
            shared = group.model_dump(include={"emission_budget", "fixed_cost", "most_stops"}) | {
                "capacity": loads.capacity(index),
                "loading": timing.setting(f"{place}.loading", group.loading, timing.duration) or 0,
                "longest_trip": timing.setting(
                    f"{place}.longest_trip", group.longest_trip, timing.duration
                ),
            }
            for vehicle, ids in group.units.items():
                for name, shift in zip(ids, shifts, strict=True):
                    yield {"id": name, "shift_of": vehicle if ids[1:] else None} | shared | shift

    def _shifts(self, place: str, group: Group) -> list[Fields]:
        """The `free_at` and `until` of each."""
        timing = self._timing
        shifts: list[Fields] = []
        read = partial(timing.time, day=self._day)
        hint = f"; {PAST_MIDNIGHT}" if timing.clock(self._day) else ""
        for number, cells in enumerate(group.shifts or [(group.free_at, group.until)]):
            names = [f"shifts[{number}]"] * 2 if group.shifts else ["free_at", "until"]
            begins, ends = (
                timing.setting(f"{place}.{name}", cell, read)
                for name, cell in zip(names, cells, strict=True)
            )
            fault = None
            if ends is not None and ends < (self._start if begins is None else begins):
                fault = f"the shift ends before it begins{hint}"
            elif shifts and begins < shifts[-1]["until"]:
                fault = f"begins before the shift before it has ended{hint}"
            if fault:
                raise InputError(f"{timing.source}: {place}.{names[1]}: {fault}")
            shifts.append({"free_at": self._start if begins is None else begins, "until": ends})
        return shifts
