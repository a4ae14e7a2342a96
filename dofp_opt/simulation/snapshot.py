"""The file in which a `Dispatcher` survives a restart."""

from typing import Literal, Self

from pydantic import model_validator

from dofp_opt.model import Plan, State, Trip
from dofp_opt.model.experience import Experience
from dofp_opt.model.fields import Name, Record, unless_used
from dofp_opt.model.locks import Lock
from dofp_opt.simulation.policies import NamedPolicy


class Snapshot(Record):
    """A dispatcher as `Dispatcher.save` stores it.

    Attributes:
        format: The name and version of the file format.
        state: The open orders and the fleet, with the plan in force.
        done: The tasks and trips that are final, and the orders that went unserved.
        seen: The id of every order so far, so that none is used again.
        policy: The built-in policy with its settings. None if it was the user's own.
        experience: The day's latest orders, and how far off its times have been.
        unmoved: The state with its limits as they were given, while a delay has moved any.
        locks: The orders and trips that are locked.
        aboard: For each order that was not delivered, the trip that it is on.
    """

    format: Literal["dofp-dispatcher/1"] = "dofp-dispatcher/1"
    state: State
    done: Plan
    seen: tuple[Name, ...]
    policy: NamedPolicy | None = None
    experience: Experience = unless_used(Experience())
    unmoved: State | None = unless_used(None)
    locks: tuple[Lock, ...] = unless_used(())
    aboard: dict[Name, Trip] = unless_used({})

    @model_validator(mode="after")
    def _locations_exist(self) -> Self:
        if any(order.location >= len(self.state.travel) for order in self.experience.orders):
            raise ValueError("experience.orders: a location is past the state's last")
        return self
