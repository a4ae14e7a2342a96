"""The refusal of a model that would not fit in memory.

An engine estimates its model's size from the state, and calls this before it builds anything.
"""

from dofp_opt.model import InputError, State

MEMORY = 4e9  # bytes


def refuse_if_large(method: str, state: State, terms: int, bytes_a_term: int, use: str) -> None:
    """Raises InputError if a model with so many terms in its constraints passes the limit."""
    if (memory := terms * bytes_a_term) > MEMORY:
        raise InputError(
            f"{method}: the model of these {len(state.orders):,} orders would have about "
            f"{terms:,} terms and need {memory / 1e9:,.1f} GB, over the limit of "
            f"{MEMORY / 1e9:.0f} GB; use {use}"
        )
