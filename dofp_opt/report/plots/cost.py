"""`plot_cost`: a bar chart of what a plan's cost is made of."""

from matplotlib.axes import Axes

from dofp_opt.model import Plan, State
from dofp_opt.report.plots import style
from dofp_opt.report.rows import lawful_parts
from dofp_opt.report.text import figure, rough

_COLOURS = {
    "travel": style.GREEN,
    "emissions": style.MUTED,
    "earliness": style.PURPLE,
    "lateness": style.RED,
    "duration": style.BLUE,
    "fixed": style.INK,
    "penalties": style.AMBER,
}


def plot_cost(state: State, plan: Plan, *, ax: Axes | None = None) -> Axes:
    """Draws a plan's cost, with one bar for each part that has a weight.

    Args:
        state: The state that the plan is for.
        plan: A lawful plan.
        ax: The axes to draw on. By default those of a new pyplot figure.

    Returns:
        The axes.

    Raises:
        InputError: If the plan breaks a rule in this state.
    """
    parts = lawful_parts(state, plan)
    ax = style.prepared(ax, cost_size(state))
    costs = {name: getattr(parts, name) for name in _priced_parts(state)}
    bars = ax.barh(
        range(len(costs)), list(costs.values()), 0.6, color=[_COLOURS[name] for name in costs]
    )
    texts = [
        f"{figure(cost)} ({rough(100 * cost / parts.total)}%)" if cost else "0"
        for cost in costs.values()
    ]
    ax.bar_label(bars, texts, padding=5, size=style.SMALL, color=style.INK)
    style.name_rows(ax, [name.capitalize() for name in costs])
    ax.set_xlim(0, max([*costs.values(), 0]) * 1.55 or 1)
    ax.set_xticks([])
    ax.spines["bottom"].set_visible(False)
    return ax


def cost_size(state: State) -> tuple[float, float]:
    return 4.2, max(1.7, 0.36 * len(_priced_parts(state)))


def _priced_parts(state: State) -> list[str]:
    prices = dict(state.costs) | {
        "fixed": any(vehicle.fixed_cost for vehicle in state.vehicles),
        "penalties": any(order.penalty for order in state.orders),
    }
    return [name for name in _COLOURS if prices[name]]
