"""PyVRP on a state's delivery stage: many trips, release times, and windows taken as hard."""

from pyvrp import Model
from pyvrp.stop import MaxRuntime

from dofp_opt import State

_ALL_DAY = 10**7


def pyvrp_travel(state: State, seconds: float, seed: int = 0) -> float:
    """The travel time of its best plan. Nobody queues for preparation, so this is no lawful plan.

    An order that even a trip of its own cannot reach in time is due when that trip would arrive.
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
