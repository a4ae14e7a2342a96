"""Dispatches orders as they come, and survives a restart."""

from pathlib import Path
from tempfile import TemporaryDirectory

from dofp_opt import Costs, Dispatcher, Order, Resource, State, Vehicle

shop = State(
    costs=Costs(travel=1, lateness=10),
    travel=[[0, 12, 14], [12, 0, 3], [14, 3, 0]],
    resources=[Resource(id="picker")],
    vehicles=[Vehicle(id="van-1"), Vehicle(id="van-2")],
    orders=[],
)
dispatcher = Dispatcher(shop)
dispatcher.add(Order(id="A", location=1, processing=7, window=(0, 60)))
print(f"A is held until {dispatcher.plan.trips[0].departs}")

with TemporaryDirectory() as folder:
    dispatcher.save(Path(folder) / "dispatcher.json")
    dispatcher = Dispatcher.restore(Path(folder) / "dispatcher.json")

dispatcher.advance(20)
dispatcher.add(Order(id="B", location=2, processing=7, window=(0, 80)))
dispatcher.advance(120)
for trip in dispatcher.done.trips:
    print(f"{trip.vehicle} left at {trip.departs} with", *(stop.order for stop in trip.stops))
