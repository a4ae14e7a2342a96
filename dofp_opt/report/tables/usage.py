"""How much each vehicle and each resource of a plan is used, as tables of text."""

from statistics import fmean

from rich.table import Table

from dofp_opt.model import Plan, Resource, State, Vehicle
from dofp_opt.model.load import amount_of, measures_in
from dofp_opt.model.shifts import real_name, shifts_by_name, time_on_shift
from dofp_opt.model.state import loads_along
from dofp_opt.model.timeline import batches
from dofp_opt.report.rows import TripRow, trip_rows
from dofp_opt.report.tables import table
from dofp_opt.report.text import figure, in_unit


class Usage:
    """Shares are of the time that a unit is on shift, from the first order to the last return."""

    def __init__(self, state: State, plan: Plan) -> None:
        self._state = state
        self._trips = trip_rows(state, plan)
        self._batches = batches(state, plan.tasks)
        self._opens = max(state.time, min(order.placed_at for order in state.orders))
        self._closes = max(trip.back for trip in self._trips)

    def vehicles_away(self) -> str:
        return self._share(sum(t.back - t.departs for t in self._trips), *self._state.vehicles)

    def resources_busy(self) -> str:
        units = self._state.resources
        return self._share(sum(map(self._busy, units)), *units)

    def vehicle_table(self) -> Table:
        rows = []
        for name, shifts in shifts_by_name(self._state.vehicles).items():
            trips = [trip for trip in self._trips if trip.real_vehicle == name]
            stops = [stop for trip in trips for stop in trip.stops]
            times = sum(trip.driven for trip in trips), sum(stop.waits for stop in stops)
            away = self._share(sum(trip.back - trip.departs for trip in trips), *shifts)
            late = sum(stop.late > 0 for stop in stops)
            counts = len(trips), len(stops), late
            rows.append([name, *counts, _fill(shifts, trips), *map(figure, times), away])
        timed = [name + self._unit for name in ("Driving", "Waiting")]
        headers = ["Vehicle", "Trips", "Orders", "Late", "Mean load, %", *timed, "Away, %"]
        return table("By vehicle", headers, rows)

    def resource_table(self) -> Table:
        rows = []
        for name, shifts in shifts_by_name(self._state.resources).items():
            own = [batch for batch in self._batches if real_name(batch.resource) == name]
            times = sum(b.end - b.start for b in own), sum(batch.setup for batch in own)
            busy = self._share(sum(map(self._busy, shifts)), *shifts)
            rows.append([name, sum(len(b.parts) for b in own), *map(figure, times), busy])
        timed = [name + self._unit for name in ("Working", "Setups")]
        return table("By resource", ["Resource", "Orders", *timed, "Busy, %"], rows)

    @property
    def _unit(self) -> str:
        return in_unit(self._state.clock.step if self._state.clock else None)

    def _busy(self, resource: Resource) -> int:
        own = (batch for batch in self._batches if batch.resource.id == resource.id)
        return sum(batch.end - max(self._opens, batch.start - batch.setup) for batch in own)

    def _share(self, time: int, *units: Resource | Vehicle) -> str:
        on_shift = time_on_shift(units, self._opens, self._closes)
        return f"{min(100, 100 * time / on_shift):.0f}" if on_shift else "-"


def _fill(shifts: list[Vehicle], trips: list[TripRow]) -> str:
    """Each trip counts at the stop and in the measure of load at which it is fullest."""
    capacities = {shift.id: shift.capacity for shift in shifts}
    shares = [
        max(
            amount_of(load, measure) / max(1, amount_of(capacity, measure))
            for load in loads_along([stop.order for stop in trip.stops])
            for measure in range(measures_in([load, capacity]))
        )
        for trip in trips
        if (capacity := capacities[trip.vehicle]) is not None
    ]
    return f"{100 * fmean(shares):.0f}" if shares else "-"
