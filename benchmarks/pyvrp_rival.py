"""PyVRP, with its default settings: on a public file, or on a state's delivery stage."""

from pathlib import Path

from pyvrp import Model, read, solve
from pyvrp.stop import MaxRuntime

from dofp_opt import State

_ALL_DAY = 10**7


def pyvrp_file_travel(file: Path, seconds: float, seed: int) -> float:
    """PyVRP reads the file itself. It does better on its own model than on one made of a state."""
    return solve(read(file, round_func="dimacs"), MaxRuntime(seconds), seed=seed).cost()


def pyvrp_travel(state: State, seconds: float, seed: int = 0) -> float:
    """The travel time of its best plan. Nobody queues for preparation, so this is no lawful plan.

    Windows are hard. An order that even a trip of its own cannot reach in time is due when that
    trip would arrive.
    """
    model = Model()
    places = [model.add_location(0, 0) for _ in range(len(state.travel))]
    closes = state.horizon or _ALL_DAY
    depot = model.add_depot(places[0], tw_early=state.time, tw_late=closes)
    model.add_vehicle_type(
        len(state.vehicles),
        capacity=[state.vehicles[0].capacity],
        reload_depots=[depot],
        tw_early=state.time,
        tw_late=closes,
    )
    for order in state.orders:
        release = order.ready_at + sum(order.processing)
        model.add_client(
            places[order.location],
            delivery=[order.demand],
            service_duration=order.service,
            tw_early=order.window[0],
            tw_late=max(order.window[1], release + state.travel[0, order.location]),
            release_time=release,
        )
    for origin, row in zip(places, state.travel, strict=True):
        for destination, time in zip(places, row, strict=True):
            model.add_edge(origin, destination, distance=time, duration=time)
    return model.solve(MaxRuntime(seconds), seed=seed, display=False).cost()
