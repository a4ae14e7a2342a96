"""Exact optimization, heuristics and simulation for the Dynamic Order Fulfillment Problem.

Orders arrive during a day, are prepared at one facility, and are delivered by vehicles that make
several trips. A `State` is one moment of such a day, and a `Plan` says what to do about it. `read`
loads a state, `solve` plans it, `check` judges any plan, and `simulate` replays a whole day.

This module only gathers the public names. From the bottom up, the code lies in `model`, `io`,
`formulations` and `heuristics`, `solving`, `simulation`, `learning`, `validation`, `report` and
`cli`. Each imports only those before it.
"""

from importlib import import_module as _import_module
from pathlib import Path as _Path
from typing import TYPE_CHECKING, Any

from dofp_opt.version import VERSION as _VERSION

__version__ = _VERSION

# In a checkout, three of the subpackages lie beside this folder and not inside it.
if not (_Path(__file__).parent / "heuristics").is_dir():
    __path__.append(str(_Path(__file__).parent.parent))

if TYPE_CHECKING:
    from dofp_opt.io.files import read, read_days, write
    from dofp_opt.learning.training import train
    from dofp_opt.model import (
        Costs,
        InputError,
        Item,
        Order,
        Plan,
        Resource,
        State,
        Stop,
        Task,
        Trip,
        UnlawfulPlanError,
        Vehicle,
        check,
    )
    from dofp_opt.model.transition import marginal_cost
    from dofp_opt.simulation.comparison import Comparison
    from dofp_opt.simulation.dispatcher import Dispatcher
    from dofp_opt.simulation.experiments import compare
    from dofp_opt.simulation.policies import Policy
    from dofp_opt.simulation.replanning import replan
    from dofp_opt.simulation.replay import simulate
    from dofp_opt.simulation.sampling import sample_future, sample_states
    from dofp_opt.simulation.scenarios.scenario import load_scenario
    from dofp_opt.solving.bounds import lower_bound
    from dofp_opt.solving.ledger import SolverWarning
    from dofp_opt.solving.methods import solve
    from dofp_opt.solving.milp import Milp, MilpResult
    from dofp_opt.solving.result import Result
    from dofp_opt.validation.gap import gap
    from dofp_opt.validation.gap_study import GapStudy

__all__ = [
    "Comparison",
    "Costs",
    "Dispatcher",
    "GapStudy",
    "InputError",
    "Item",
    "Milp",
    "MilpResult",
    "Order",
    "Plan",
    "Policy",
    "Resource",
    "Result",
    "SolverWarning",
    "State",
    "Stop",
    "Task",
    "Trip",
    "UnlawfulPlanError",
    "Vehicle",
    "check",
    "compare",
    "gap",
    "load_scenario",
    "lower_bound",
    "marginal_cost",
    "read",
    "read_days",
    "replan",
    "sample_future",
    "sample_states",
    "simulate",
    "solve",
    "train",
    "write",
]

# Names load on first use, so that importing the package costs no solver's start-up.
_HOMES = {
    "Comparison": "simulation.comparison",
    "Dispatcher": "simulation.dispatcher",
    "GapStudy": "validation.gap_study",
    "Milp": "solving.milp",
    "MilpResult": "solving.milp",
    "Policy": "simulation.policies",
    "Result": "solving.result",
    "SolverWarning": "solving.ledger",
    "compare": "simulation.experiments",
    "gap": "validation.gap",
    "load_scenario": "simulation.scenarios.scenario",
    "lower_bound": "solving.bounds",
    "marginal_cost": "model.transition",
    "read": "io.files",
    "read_days": "io.files",
    "replan": "simulation.replanning",
    "sample_future": "simulation.sampling",
    "sample_states": "simulation.sampling",
    "simulate": "simulation.replay",
    "solve": "solving.methods",
    "train": "learning.training",
    "write": "io.files",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'dofp_opt' has no attribute {name!r}")
    return getattr(_import_module(f"dofp_opt.{_HOMES.get(name, 'model')}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
