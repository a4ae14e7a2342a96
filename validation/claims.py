"""Judges the paper's claims, such as "ddf-vfa beats fifo", on the runs of a `reproduction`.

A claim holds if the whole 95% interval of the paired saving lies above 0.
"""

from collections.abc import Mapping
from itertools import pairwise
from typing import Literal, NamedTuple

from dofp_opt.model.fields import Record
from dofp_opt.simulation.comparison import Comparison, Estimate, paired_reduction
from dofp_opt.validation.paper_figures import (
    NO_LOOK_AHEAD,
    NO_TRAVEL_OPERATORS,
    PENALTIES,
    PUBLISHED,
)

ClaimVerdict = Literal[
    "holds",
    "no support for the value function",
    "not shown",
    "reversed",
    "not reproduced",
    "not tested",
]


class Claim(Record):
    """One of the paper's findings, as our runs bear it out.

    Attributes:
        text: The finding.
        experiment: Where it was tested.
        verdict: What came of that.
        saved: How many percent less the favoured side has of the figure in question.
    """

    text: str
    experiment: str
    verdict: ClaimVerdict
    saved: Estimate | None = None


class _Rivalry(NamedTuple):
    """One policy has less of a figure than another, in each of some experiments."""

    text: str
    favoured: str
    other: str
    experiments: tuple[str, ...]
    kpi: str = "cost"
    credits_value_function: bool = False


class _Trend(NamedTuple):
    """Under `ddf-vfa`, the first experiment of each pair has less of a figure than the second."""

    text: str
    pairs: tuple[tuple[str, str], ...]
    kpi: str


_MAIN = ("mtn-syn 10", "prd-syn-l", "ort-s", "ort-l")
_SETUPS = ("ort-s 3-5-5-7", "ort-s 5-5-5-5")
_SWEEP = ("penalty 0", "penalty 1", "penalty 25", "penalty 50")
_ALL = _MAIN + _SETUPS + _SWEEP
_ABLATED = (NO_LOOK_AHEAD,)
_RIVALRIES = (
    _Rivalry("ddf-vfa beats fifo", "ddf-vfa", "fifo", _ALL, credits_value_function=True),
    _Rivalry(
        "ddf-vfa beats integrated", "ddf-vfa", "integrated", _ALL, credits_value_function=True
    ),
    _Rivalry("ddf-vfa beats ai", "ddf-vfa", "ai", _ALL, credits_value_function=True),
    _Rivalry("ddf-vfa beats ddf-g", "ddf-vfa", "ddf-g", _ALL),
    _Rivalry("ddf-g beats integrated", "ddf-g", "integrated", _MAIN + _SETUPS),
    _Rivalry("ddf-g beats ai in production", "ddf-g", "ai", _MAIN[1:] + _SETUPS),
    _Rivalry(
        "travel operators cut travel",
        "ddf-vfa",
        NO_TRAVEL_OPERATORS,
        (NO_TRAVEL_OPERATORS,),
        "travel",
    ),
    _Rivalry("SPS's look-ahead cuts violation", "ddf-vfa", NO_LOOK_AHEAD, _ABLATED),
    _Rivalry("SPS's look-ahead cuts setups", "ddf-vfa", NO_LOOK_AHEAD, _ABLATED, "setup_per_order"),
)
_STEPS = tuple(pairwise(f"penalty {penalty}" for penalty in PENALTIES))
_TRENDS = (
    _Trend("a higher penalty cuts delay", tuple(step[::-1] for step in _STEPS), "delay"),
    _Trend("a lower penalty cuts travel", _STEPS, "travel"),
    _Trend("more varied setups cut violation", tuple(pairwise(("ort-s", *_SETUPS))), "cost"),
)
_SYNTHETIC = ("mtn-syn 10", "mtn-syn 50", "prd-syn-l")
_LIKE = 2  # costs are of one size if neither is more than so many times the other


def judge(comparisons: Mapping[str, Comparison]) -> tuple[Claim, ...]:
    """A verdict on each claim in each experiment. Those that were not run are "not tested"."""
    return (
        *(_rivalry(claim, name, comparisons) for claim in _RIVALRIES for name in claim.experiments),
        *(_trend(claim, pair, comparisons) for claim in _TRENDS for pair in claim.pairs),
        *(_size(name, comparisons) for name in _SYNTHETIC),
        Claim(text="the results on Meituan's data", experiment="-", verdict="not tested"),
    )


def _rivalry(claim: _Rivalry, name: str, comparisons: Mapping[str, Comparison]) -> Claim:
    """Where `ddf-vfa` is not shown to beat `ddf-g`, its wins may be the decomposition's alone."""
    if name not in comparisons:
        return Claim(text=claim.text, experiment=name, verdict="not tested")
    saved = comparisons[name].reduction(claim.favoured, claim.other, claim.kpi)
    if (verdict := _verdict(saved)) == "holds" and claim.credits_value_function:
        verdict = _credit(comparisons[name])
    return Claim(text=claim.text, experiment=name, verdict=verdict, saved=saved)


def _trend(claim: _Trend, pair: tuple[str, str], comparisons: Mapping[str, Comparison]) -> Claim:
    """Both experiments have the same orders on the same day, so their days are pairs."""
    name = " against ".join(pair)
    if not set(pair) <= set(comparisons):
        return Claim(text=claim.text, experiment=name, verdict="not tested")
    saved = paired_reduction(*(comparisons[each].values("ddf-vfa", claim.kpi) for each in pair))
    return Claim(text=claim.text, experiment=name, verdict=_verdict(saved), saved=saved)


def _size(name: str, comparisons: Mapping[str, Comparison]) -> Claim:
    """By FIFO, which has no search and no training to differ in."""
    text = "fifo costs what is published"
    if name not in comparisons:
        return Claim(text=text, experiment=name, verdict="not tested")
    ratio = comparisons[name].mean("fifo").mean / PUBLISHED[name]["cost"]["fifo"]
    verdict: ClaimVerdict = "holds" if 1 / _LIKE <= ratio <= _LIKE else "not reproduced"
    return Claim(
        text=text, experiment=name, verdict=verdict, saved=Estimate(mean=100 * (1 - ratio))
    )


def _credit(comparison: Comparison) -> ClaimVerdict:
    gain = comparison.reduction("ddf-vfa", "ddf-g") if "ddf-g" in comparison.policies else None
    return "holds" if _verdict(gain) == "holds" else "no support for the value function"


def _verdict(saved: Estimate | None) -> ClaimVerdict:
    if saved is None or saved.low is None or saved.high is None:
        return "not shown"
    return "holds" if saved.low > 0 else "reversed" if saved.high < 0 else "not shown"
