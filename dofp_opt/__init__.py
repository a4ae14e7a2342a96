"""Exact optimization, heuristics and simulation for the Dynamic Order Fulfillment Problem."""

from importlib import import_module as _import_module
from pathlib import Path as _Path
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

# In a checkout, three of the subpackages lie beside this folder and not inside it.
if not (_Path(__file__).parent / "heuristics").is_dir():
    __path__.append(str(_Path(__file__).parent.parent))

if TYPE_CHECKING:
    from dofp_opt.io.files import read, write
    from dofp_opt.model import (
        Costs,
        InputError,
        Order,
        Plan,
        Resource,
        State,
        Stop,
        Task,
        Trip,
        Vehicle,
        check,
    )
    from dofp_opt.solving.methods import solve
    from dofp_opt.solving.result import Result

__all__ = [
    "Costs",
    "InputError",
    "Order",
    "Plan",
    "Resource",
    "Result",
    "State",
    "Stop",
    "Task",
    "Trip",
    "Vehicle",
    "check",
    "read",
    "solve",
    "write",
]

# Names load on first use, so that importing the package costs no solver's start-up.
_HOMES = {
    "Result": "solving.result",
    "read": "io.files",
    "solve": "solving.methods",
    "write": "io.files",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'dofp_opt' has no attribute {name!r}")
    return getattr(_import_module(f"dofp_opt.{_HOMES.get(name, 'model')}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
