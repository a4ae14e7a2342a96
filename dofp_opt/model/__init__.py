"""The problem itself: states, plans, the rules that tie them together, and how time moves on.

This is the lowest layer, and solves nothing. Read `order`, `units`, `state` and `plan` first, and
then `checker`, which has the rules. `transition` leads from one decision of a day to the next.
"""

from dofp_opt.model.checker import Verdict, Violation, certify, check
from dofp_opt.model.cost import CostParts, cost_parts
from dofp_opt.model.errors import InputError, UnlawfulPlanError
from dofp_opt.model.matrix import Matrix
from dofp_opt.model.order import Item, Order
from dofp_opt.model.plan import Plan, Status, Stop, Task, Trip, Unserved
from dofp_opt.model.state import Costs, State
from dofp_opt.model.units import Resource, Vehicle

__all__ = [
    "CostParts",
    "Costs",
    "InputError",
    "Item",
    "Matrix",
    "Order",
    "Plan",
    "Resource",
    "State",
    "Status",
    "Stop",
    "Task",
    "Trip",
    "UnlawfulPlanError",
    "Unserved",
    "Vehicle",
    "Verdict",
    "Violation",
    "certify",
    "check",
    "cost_parts",
]
