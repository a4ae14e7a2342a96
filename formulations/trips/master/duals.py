"""The master problem's duals as tables, from which the pricing kernels add up a reduced cost."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dofp_opt.compiling import entry, inlined, trailing_zeros
from dofp_opt.formulations.trips import thresholds
from dofp_opt.formulations.trips.arrays import WORD_BITS, Floats, Ints, Records, without_lowest
from dofp_opt.formulations.trips.encoding.instance import Instance
from dofp_opt.formulations.trips.encoding.workload import TimeSlots, Workload
from dofp_opt.formulations.trips.master import rows as kinds
from dofp_opt.formulations.trips.master.restrictions import Restrictions
from dofp_opt.formulations.trips.master.rows import MasterRows, chosen, claim, energy
from dofp_opt.model.limits import NEVER

_ROUNDING = 1e-11  # the share of the duals' total that is far more than floating point can lose


class Duals(NamedTuple):
    """All that the reduced cost of a trip depends on, for one vehicle type in one node.

    Period k has the times after `times[k - 1]`, up to `times[k]`; the last has no end. A trip's
    reduced cost is its legs and its earliness and lateness, less its orders' `gain`, plus the
    `charge` for its work, the cuts' prices, and the `vehicle_price` at its departure less that
    at its return.
    """

    vehicle_type: int
    ready: Ints  # (orders,): its trip leaves no sooner; NEVER if this type may not carry it
    leave_by: Ints  # (orders,): and no later
    departures: Ints  # leaving at any other time is no better than at the one before it
    leg: Floats  # (orders + 1, orders + 1): costs with duals; infinite where forbidden
    times: Ints  # (periods - 1,)
    gain: Floats  # (periods, orders): by the period of the departure, like the next three
    work: Ints  # (orders,)
    charge: Floats  # (periods, heaviest + 1): infinite if so much cannot be done by then
    vehicle_price: Floats  # (periods,): the duals of the vehicle rows from this period on
    cut_members: Ints  # (orders, words): a bit for each subset-row cut that has a dual
    cut_memory: Ints  # (orders, words)
    cut_prices: Floats  # (WORD_BITS * words,)


class DualSolution(NamedTuple):
    """Duals need be neither optimal nor feasible: a bound corrects for negative reduced costs."""

    orders: Floats  # (orders,)
    rows: Floats  # (rows,): from 0 up. Rows that were added later have 0
    value: float  # a plan costs at least this, plus the reduced costs of its trips
    error: float  # far more than floating point can add to such a sum


def dual_solution(orders: Floats, charges: Floats, rows: MasterRows) -> DualSolution:
    charges = np.pad(charges, (0, len(rows.table) - len(charges)))
    charges[rows.table["room"] == np.inf] = 0
    priced = charges > 0
    all_room = float(charges[priced] @ rows.table["room"][priced])
    error = _ROUNDING * float(
        np.abs(orders).sum() + charges[priced] @ (np.abs(rows.table["room"][priced]) + 1)
    )
    return DualSolution(orders, charges, float(orders.sum()) - all_room, error)


def duals_by_type(
    instance: Instance,
    workload: Workload,
    node: Restrictions,
    rows: MasterRows,
    solution: DualSolution,
) -> list[Duals]:
    priced = solution.rows > 0
    rows = chosen(rows, priced)
    prices = solution.rows[priced]
    table = rows.table
    fleet = instance.fleet
    times = _change_times(table, workload)
    gain = np.tile(solution.orders, (len(times) + 1, 1))
    charge = np.zeros((len(times) + 1, workload.heaviest + 1))
    _price_preparation(gain, charge, times, table, prices, workload.slots)
    drivings = {own.driving: instance.drivings[own.driving] for own in instance.types}
    priced_legs = {kind: _legs(own.leg_cost, node, rows, prices) for kind, own in drivings.items()}
    cuts = _cuts(rows, prices)
    by_type = []
    for index, routing in enumerate(instance.routings):
        legs = priced_legs[instance.types[index].driving]
        own = table["index"] == index
        away, budget = (own & (table["kind"] == kind) for kind in (kinds.VEHICLES, kinds.BUDGET))
        ready = np.maximum(node.ready, fleet.free[fleet.starts[index]])
        ready[(fleet.access >> index & 1 == 0) | (ready > node.leave_by)] = NEVER
        departures = np.union1d(times + 1, ready)
        last = min(routing.horizon, node.leave_by.max(), NEVER - 1)
        by_type.append(
            Duals(
                index,
                ready,
                node.leave_by,
                departures[(ready.min() <= departures) & (departures <= last)],
                legs + prices[budget].sum() * instance.emissions if budget.any() else legs,
                times,
                gain,
                workload.weights,
                charge,
                _from_each_period(times, table["moment"][away], prices[away]),
                *cuts,
            )
        )
    return by_type


def _from_each_period(times: Ints, moments: Ints, prices: Floats) -> Floats:
    """The sum of the prices of those moments that lie in a period or after it."""
    totals = np.bincount(np.searchsorted(times, moments), prices, len(times) + 1).astype(float)
    return totals[::-1].cumsum()[::-1].copy()


def _change_times(table: Records, workload: Workload) -> Ints:
    """The times after which a departure costs less, or can carry more."""
    vehicles, claims, energies = (
        table["moment"][table["kind"] == kind]
        for kind in (kinds.VEHICLES, kinds.CLAIM, kinds.ENERGY)
    )
    slots = workload.slots
    longest = int((slots.work + slots.tail).max(initial=0)) // slots.step + 1
    passing = (energies[:, None] - slots.opening) // slots.step
    passing = passing + np.arange(-1, min(longest, slots.reach) + 1)
    ends = slots.opening + (passing.ravel() + 1) * slots.step - 1
    return np.unique(np.concatenate([vehicles, workload.changes(claims), ends]))


@entry
def _price_preparation(
    gain: Floats, charge: Floats, times: Ints, rows: Records, prices: Floats, slots: TimeSlots
) -> None:
    """Within a period every departure uses as much as its last."""
    heaviest = charge.shape[1] - 1
    for period in range(len(times)):
        departs = times[period]
        for index in range(len(rows)):
            row = rows[index]
            if row.kind == kinds.ENERGY:
                for order in range(gain.shape[1]):
                    gain[period, order] -= prices[index] * energy(slots, row, departs, order)
            elif row.kind == kinds.CLAIM:
                most = claim(slots, row.moment, departs, heaviest)
                for claimed in range(1, most + 1):
                    charge[period, heaviest - most + claimed] += prices[index] * claimed
        slot = min(max(kinds.slot_of(slots, departs), 0), len(slots.room) - 1)
        for work in range(min(slots.room[slot], heaviest) + 1, heaviest + 1):
            charge[period, work] = np.inf


def _legs(leg_cost: Floats, node: Restrictions, rows: MasterRows, prices: Floats) -> Floats:
    legs = np.where(node.allowed, leg_cost, np.inf)
    kind = rows.table["kind"]
    orders = np.arange(len(legs) - 1)
    if (of_sets := (kind == kinds.INSIDE) | (kind == kinds.ENTRIES)).any():
        heads = rows.marks[of_sets].astype(float)
        tails = np.where((kind[of_sets] == kinds.INSIDE)[:, None], heads, 1 - heads)
        legs += (tails.T * prices[of_sets]) @ heads
    for index in np.flatnonzero(kind == kinds.REPEAT):
        is_served = (befores := rows.marks[index, :-1]) != kinds.LEFT_OUT
        legs[befores[is_served], orders[is_served]] += prices[index]
        legs[:, orders[~is_served]] -= prices[index]
    return legs


def _cuts(rows: MasterRows, prices: Floats) -> tuple[Ints, Ints, Floats]:
    is_cut = rows.table["kind"] == kinds.SUBSET
    word, bit = np.divmod(np.arange(is_cut.sum()), thresholds.CUTS_A_WORD)
    places = WORD_BITS * word + bit
    size = WORD_BITS * (word.max(initial=-1) + 1)
    marks = np.zeros((rows.marks.shape[1] - 1, size), np.int16)
    marks[:, places] = rows.marks[is_cut, :-1].T
    cut_prices = np.zeros(size)
    cut_prices[places] = prices[is_cut]

    def words(flags: NDArray[np.bool_]) -> Ints:
        packed = np.packbits(flags, axis=1, bitorder="little")
        return (
            np.ascontiguousarray(packed)
            .view("<i8")
            .astype(np.int64)
            .reshape(len(marks), len(marks[0]) // WORD_BITS)
        )

    return words(marks == kinds.MEMBER), words(marks != 0), cut_prices


@inlined
def period_of(duals: Duals, time: int) -> int:
    low = 0
    high = len(duals.times)
    while low < high:
        middle = (low + high) // 2
        if duals.times[middle] < time:
            low = middle + 1
        else:
            high = middle
    return low


@inlined
def price_of_cuts(duals: Duals, word: int, bits: int) -> float:
    total = 0.0
    while bits:
        total += duals.cut_prices[WORD_BITS * word + trailing_zeros(bits)]
        bits = without_lowest(bits)
    return total


@inlined
def visit_cuts(duals: Duals, order: int, before: Ints, after: Ints) -> float:
    """The price of a visit. A bit is set for each cut that has met one member, and no second."""
    price = 0.0
    for word in range(duals.cut_members.shape[1]):
        waiting = before[word] & duals.cut_memory[order, word]
        members = duals.cut_members[order, word]
        price += price_of_cuts(duals, word, waiting & members)
        after[word] = waiting ^ members
    return price
