"""Judges the paper's claims, such as "ddf-vfa beats fifo", on the runs of a `reproduction`.

A claim holds if the whole 95% interval of the paired saving lies above 0.
"""

from collections.abc import Mapping
from typing import Literal, NamedTuple

from dofp_opt.model.fields import Record
from dofp_opt.simulation.comparison import Comparison, Estimate
from dofp_opt.validation.paper_figures import NO_LOOK_AHEAD, NO_TRAVEL_OPERATORS

ClaimVerdict = Literal[
    "holds", "no support for the value function", "not shown", "reversed", "not tested"
]


class Claim(Record):
    """`saved` is how many percent less the favoured policy has of the figure in question."""

    text: str
    experiment: str
    verdict: ClaimVerdict
    saved: Estimate | None = None


class _Hypothesis(NamedTuple):
    text: str
    favoured: str
    other: str
    experiments: tuple[str, ...]
    kpi: str = "cost"
    credits_value_function: bool = False


_MAIN = ("mtn-syn 10", "prd-syn-l", "ort-s", "ort-l")
_SETUPS = ("ort-s 3-5-5-7", "ort-s 5-5-5-5")
_SWEEP = ("penalty 0", "penalty 1", "penalty 25", "penalty 50")
_HYPOTHESES = (
    _Hypothesis("ddf-vfa beats fifo", "ddf-vfa", "fifo", _MAIN, credits_value_function=True),
    _Hypothesis(
        "ddf-vfa beats ai", "ddf-vfa", "ai", _MAIN + _SETUPS + _SWEEP, credits_value_function=True
    ),
    _Hypothesis("ddf-vfa beats ddf-g", "ddf-vfa", "ddf-g", _MAIN + _SETUPS + _SWEEP),
    _Hypothesis("ddf-g beats integrated", "ddf-g", "integrated", _MAIN + _SETUPS),
    _Hypothesis(
        "travel operators cut travel",
        "ddf-vfa",
        NO_TRAVEL_OPERATORS,
        (NO_TRAVEL_OPERATORS,),
        "travel",
    ),
    _Hypothesis("SPS's look-ahead cuts violation", "ddf-vfa", NO_LOOK_AHEAD, (NO_LOOK_AHEAD,)),
)


def judge(comparisons: Mapping[str, Comparison]) -> tuple[Claim, ...]:
    """A verdict on each claim in each experiment. Those that were not run are "not tested".

    `ddf-vfa` is `ddf-g` with a value function. Where it is not shown to beat `ddf-g`, as when
    training found nothing, its wins over other policies may be the decomposition's alone.
    """
    claims = []
    for claim in _HYPOTHESES:
        for name in claim.experiments:
            saved, verdict = None, "not tested"
            if name in comparisons:
                saved = comparisons[name].reduction(claim.favoured, claim.other, claim.kpi)
                verdict = _verdict(saved)
                if verdict == "holds" and claim.credits_value_function:
                    verdict = _credit(comparisons[name])
            claims.append(Claim(text=claim.text, experiment=name, verdict=verdict, saved=saved))
    untestable = Claim(text="the results on Meituan's data", experiment="-", verdict="not tested")
    return (*claims, untestable)


def _credit(comparison: Comparison) -> ClaimVerdict:
    gain = comparison.reduction("ddf-vfa", "ddf-g") if "ddf-g" in comparison.policies else None
    return "holds" if _verdict(gain) == "holds" else "no support for the value function"


def _verdict(saved: Estimate | None) -> ClaimVerdict:
    if saved is None or saved.low is None or saved.high is None:
        return "not shown"
    return "holds" if saved.low > 0 else "reversed" if saved.high < 0 else "not shown"
