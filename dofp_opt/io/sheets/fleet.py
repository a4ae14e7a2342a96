"""The resources and vehicles of a facility file, as those of one day's state.

A unit of a state has one stretch of work, from `free_at` to `until`. So a unit with several shifts
becomes one for each.
"""

from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from itertools import pairwise
from typing import Any

from dofp_opt.io.sheets.doubts import Remarks
from dofp_opt.io.sheets.facility import Facility, Group, SetupCells, VehicleGroup
from dofp_opt.io.sheets.loads import Loads
from dofp_opt.io.sheets.places.geography import Geography
from dofp_opt.io.sheets.spelling.bare_times import HOUR
from dofp_opt.io.sheets.times.timing import PAST_MIDNIGHT, Day, TimeReader
from dofp_opt.model import InputError
from dofp_opt.model.clock import SECONDS
from dofp_opt.model.limits import MAX_ORDERS

Fields = dict[str, Any]


class FleetReader:
    """Raises InputError, naming the setting, for shifts that are no stretches of time in a row."""

    def __init__(self, facility: Facility, timing: TimeReader, day: Day, start: int) -> None:
        self._facility = facility
        self._timing = timing
        self._day = day
        self._start = start

    def setups(self, place: str, cells: SetupCells) -> dict[str, dict[str, int | None]]:
        timing = self._timing
        return {
            before: {
                after: timing.setting(f"{place}.{before}.{after}", cell, timing.duration)
                for after, cell in row.items()
            }
            for before, row in cells.items()
        }

    def resources(self, loads: Loads, remarks: Remarks) -> Iterator[Fields]:
        """What a resource was last set up for is not known in a later shift.

        So a break must have room for any setup, and is made longer if it has not.
        """
        for index, group in enumerate(self._facility.resources):
            shifts = self._shifts(place := f"resources[{index}]", group)
            own = None if group.setups is None else self.setups(f"{place}.setups", group.setups)
            table = self.setups("setups", self._facility.setups) if own is None else own
            times = (time or 0 for row in table.values() for time in row.values())
            longest_setup = max(times, default=0)
            shifts[0]["last_class"] = group.last_class
            for before, shift in pairwise(shifts):
                if shift["free_at"] < before["until"] + longest_setup:
                    shift["free_at"] = before["until"] + longest_setup
                    remarks.warnings.append(
                        f"{self._timing.source}: {place}.shifts: a break is shorter than the "
                        "longest setup, and is planned as if it lasted that long"
                    )
            batch_size = group.batch_size or (MAX_ORDERS if group.room else 1)
            shared: Fields = {"stage": group.stage, "batch_size": batch_size}
            shared |= {"setups": own, "room": loads.sizes.limits[index] if loads.sizes else None}
            for resource, ids in group.units.items():
                for name, shift in zip(ids, shifts, strict=True):
                    yield {"id": name, "shift_of": resource if ids[1:] else None} | shared | shift

    def vehicles(self, loads: Loads, geography: Geography, remarks: Remarks) -> Iterator[Fields]:
        timing = self._timing
        for index, group in enumerate(self._facility.vehicles):
            shifts = self._shifts(place := f"vehicles[{index}]", group)
            shared = group.model_dump(include={"emission_budget", "fixed_cost", "most_stops"}) | {
                "capacity": loads.capacity(index),
                "loading": timing.setting(f"{place}.loading", group.loading, timing.duration) or 0,
                "longest_trip": timing.setting(
                    f"{place}.longest_trip", group.longest_trip, timing.duration
                ),
                "parking": timing.setting(f"{place}.parking", group.parking, timing.duration) or 0,
                "profile": group.id if group.has_own_travel else None,
                "travel_cost": self._travel_cost(place, group, geography, remarks),
            }
            for vehicle, ids in group.units.items():
                for name, shift in zip(ids, shifts, strict=True):
                    yield {"id": name, "shift_of": vehicle if ids[1:] else None} | shared | shift

    def _travel_cost(
        self, place: str, group: VehicleGroup, geography: Geography, remarks: Remarks
    ) -> float | None:
        """A state prices time, so a kilometre counts as the time that it takes."""
        if group.cost_per_km is None:
            return group.travel_cost
        setting = f"{self._timing.source}: {place}.cost_per_km"
        if (speed := geography.speed_of(group)) is None:
            raise InputError(
                f"{setting}: needs a speed, but a matrix gives its times; "
                "set travel_cost, for each step of time that it drives"
            )
        if not geography.counts_kilometres:
            raise InputError(
                f"{setting}: needs a speed in km an hour; name the unit of x and y in their "
                "headers, as in 'x (m)'"
            )
        step = self._timing.step
        kilometres = Fraction(str(speed)) * SECONDS[step] / HOUR
        rate = kilometres * Fraction(str(group.cost_per_km))
        remarks.notes.append(
            f"{setting}: is charged as {float(rate):.4g} for each {step.removesuffix('s')} driven"
        )
        return float(rate + Fraction(str(group.travel_cost or 0)))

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
