"""How a row's products are prepared: their classes, times at each stage, sizes and shelf lives.

A product is a class. An order with several gets an item for each.
"""

import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from dofp_opt.io.sheets.doubts import Remarks, as_toml
from dofp_opt.io.sheets.facility import Facility, ResourceGroup
from dofp_opt.io.sheets.loads import Loads
from dofp_opt.io.sheets.products import column_with, time_field
from dofp_opt.io.sheets.table.rows import Row
from dofp_opt.io.sheets.times.timing import TimeReader
from dofp_opt.model import InputError
from dofp_opt.model.errors import suggestion
from dofp_opt.model.order import StageTime

# A duration by product. The key None holds for all of them.
Durations = dict[str | None, int | None]


@dataclass(frozen=True)
class _Station:
    """A group of resources."""

    group: ResourceGroup
    place: str  # in the facility file
    field: str  # which holds its times
    usual: Durations  # where that is empty
    shelf_life: Durations


def loosely(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


class PreparationReader:
    """Raises InputError, naming the row or the setting, where they do not fit each other."""

    def __init__(
        self, facility: Facility, timing: TimeReader, loads: Loads, remarks: Remarks
    ) -> None:
        self._timing = timing
        self._loads = loads
        self._remarks = remarks
        self._sheet = timing.sheet
        self._stations = [self._station(*entry) for entry in enumerate(facility.resources)]
        cell = facility.defaults.shelf_life
        self._usual_shelf_life = timing.setting("defaults.shelf_life", cell, timing.duration)
        tables = [facility.setups, *(group.setups or {} for group in facility.resources)]
        with_setups = [before for table in tables for before in table]
        with_setups += [after for table in tables for row in table.values() for after in row]
        self._with_setups = set(with_setups)
        self._listed = {*with_setups, *self._named_products()}
        self._classes = {loosely(name): name for name in (*sorted(self._listed), *with_setups)}
        self._check_columns()

    def fields(self, product: Row, started: float) -> dict[str, Any]:
        """Those of an order or an item that say how it is prepared. `started` counts stages."""
        class_ = product.read("class", self._class)
        processing = self._processing(product, class_, started)
        fields: dict[str, Any] = {"class": class_, "processing": processing}
        if self._loads.sizes:
            fields["size"] = self._loads.sizes.demand(product)
        return fields | self._freshness(product, class_, processing, started)

    def _station(self, index: int, group: ResourceGroup) -> _Station:
        field = time_field(group, self._sheet)
        place = f"resources[{index}]"
        usual = self._durations(f"{place}.processing", group.processing, self._work)
        if field not in self._sheet.fields and not usual:
            raise InputError(
                f"{self._timing.source}: {place}: the sheet has no column {field!r} with the times "
                f'of {group.id!r}; name one with column = "...", or give one time as processing = 5'
            )
        if both := [product for product in group.skipped_by if product in usual]:
            raise InputError(
                f"{self._timing.source}: {place}.skipped_by: lists {both[0]!r}, for which "
                "processing has a time; keep one of the two"
            )
        lives = self._durations(f"{place}.shelf_life", group.shelf_life, self._timing.duration)
        return _Station(group, place, field, usual, lives)

    def _durations(
        self, place: str, cells: str | dict[str, str] | None, read: Callable[[str], int]
    ) -> Durations:
        setting = self._timing.setting
        if isinstance(cells, dict):
            return {name: setting(f"{place}.{name}", cell, read) for name, cell in cells.items()}
        return {None: setting(place, cells, read)} if cells else {}

    def _named_products(self) -> Iterator[str]:
        for station in self._stations:
            yield from filter(
                None, (*station.usual, *station.shelf_life, *station.group.skipped_by)
            )

    def _check_columns(self) -> None:
        source = self._timing.source
        used = {station.field for station in self._stations}
        if "processing" in self._sheet.fields.keys() - used:
            raise InputError(
                f"{source}: resources: none uses the sheet's processing times; add "
                f'[[resources]], or set keep = ["{self._sheet.header_of("processing")}"] under '
                "[columns] to plan without them"
            )
        if (product := next(self._named_products(), None)) and "class" not in self._sheet.fields:
            header = as_toml(column_with(self._sheet, self._listed) or "...")
            raise InputError(
                f"{source}: resources: {product!r} is a product, but no column is read as one; "
                f"name it with class = {header} under [columns]"
            )
        for field in used & self._sheet.fields.keys() - self._sheet.added:
            for row in (row for row in self._sheet.rows if len(self._sheet.products[row]) > 1):
                raise row.error(
                    field, "is for the whole order, but each product needs its own time"
                )

    def _class(self, cell: str) -> str:
        """Checked for typing slips, which would silently lose it its setups or its times."""
        if cell not in self._listed:
            if loosely(cell) not in self._classes and self._with_setups:
                hint = suggestion(cell, self._listed)
                self._remarks.warnings.append(
                    f"{self._sheet.source}: the class {cell!r} has no [setups]{hint}"
                )
            if (first := self._classes.setdefault(loosely(cell), str(cell))) != cell:
                where = " in the facility file" if first in self._listed else ""
                raise ValueError(f"{cell!r} is elsewhere spelt {first!r}{where}; spell it one way")
        return str(cell)

    def _processing(self, row: Row, class_: str | None, started: float) -> list[StageTime]:
        # By stage, each resource's time for this product.
        offers: dict[int, dict[str, int | None]] = {}
        for station in self._stations:
            times = offers.setdefault(station.group.stage, {})
            times.update(dict.fromkeys(station.group.members, self._time(station, row, class_)))
        needed = [stage for stage, times in offers.items() if any(times.values())]
        needed += [stage for stage in offers if stage < started]  # Those need no time any more.
        for station in self._stations:
            if station.group.stage not in needed:
                self._doubt_a_skip(station, row, class_)
        stages: list[StageTime] = []
        for stage in range(max(needed, default=-1) + 1):
            if stage not in offers:
                cause = f"has a time for stage {max(needed)}, but no resource has stage = {stage}"
                raise row.error(None, cause)
            able = {member: time for member, time in offers[stage].items() if time}
            alike = len(set(offers[stage].values())) == 1
            stages.append(next(iter(able.values()), None) if alike else able or None)
        return stages

    def _time(self, station: _Station, row: Row, class_: str | None) -> int | None:
        if class_ in station.group.skipped_by:
            return None
        read = partial(self._work, field=station.field)
        lines = self._sheet.parts(row, station.field)
        stated = sum(line.read(station.field, read) or 0 for line in lines)
        return stated or _for(station.usual, class_)

    def _doubt_a_skip(self, station: _Station, row: Row, class_: str | None) -> None:
        """A product that a table of times lacks may be new or misspelt, and not meant to skip."""
        stage = station.group.stage
        neighbours = (other.group for other in self._stations if other.group.stage == stage)
        if not station.usual or any(class_ in group.skipped_by for group in neighbours):
            return
        if class_ is None:
            raise row.error("class", f"is empty, but {station.group.id!r} has its times by product")
        self._remarks.warnings.append(
            f"{self._timing.source}: {station.place}.processing: has no time for {class_!r}, which "
            f"therefore skips {station.group.id!r}; skipped_by = {as_toml([class_])} says so"
        )

    def _work(self, cell: str, field: str = "") -> int:
        """A processing time in steps. Raises ValueError if it comes to 0 without being meant so.

        A 0 in the sheet means no preparation. A time that only rounds to 0 would lose its task.
        """
        steps = self._timing.duration(cell, field)
        if steps == 0 and (not field or self._sheet.spelling_of(field).duration(cell)):
            fix = 'rounding = "up" or step = "seconds" under [times]'
            raise ValueError(f"{cell!r} comes to no time; leave it out, or set {fix}")
        return steps

    def _freshness(
        self, row: Row, class_: str | None, stages: list[StageTime], started: float
    ) -> dict[str, Any]:
        """The shelf life is that of its shortest-lived row; else a resource's, or the default."""
        read = partial(self._timing.duration, field="shelf_life")
        cells = (line.read("shelf_life", read) for line in row.items or [row])
        stated = min((life for life in cells if life is not None), default=None)
        lives = {
            (station.group.stage, _for(station.shelf_life, class_)): station
            for station in self._stations
            if _for(station.shelf_life, class_) is not None
            and self._passes(station, row, class_, started)
        }
        if len(lives) > 1:
            first, second, *_ = lives.values()
            raise InputError(
                f"{self._timing.source}: {second.place}.shelf_life: differs from that of "
                f"{first.group.id!r} in its stage or its time, but a product has one shelf life"
            )
        stage, usual = next(iter(lives), (None, self._usual_shelf_life))
        if stage is not None and started > stage + 1:
            self._remarks.warnings.append(
                f"{self._timing.source}: for work that has begun a stage after {stage}, the shelf "
                "life counts from its ready_at, as a sheet does not tell when that stage ended"
            )
        return {
            "shelf_life": usual if stated is None else stated,
            "fresh_from": None if stage == len(stages) - 1 else stage,
        }

    def _passes(self, station: _Station, row: Row, class_: str | None, started: float) -> bool:
        """Whether the product has a task there, or has had one whose time the sheet leaves out."""
        is_done = station.group.stage < started and not station.usual
        is_spared = class_ in station.group.skipped_by
        return bool(self._time(station, row, class_)) or (is_done and not is_spared)


def _for(durations: Durations, class_: str | None) -> int | None:
    return durations.get(class_, durations.get(None))
