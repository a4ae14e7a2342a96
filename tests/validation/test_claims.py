"""The verdicts on the paper's claims."""

import pytest

from dofp_opt.io.documents import parse
from dofp_opt.simulation.comparison import Comparison, Run
from dofp_opt.validation.claims import judge
from dofp_opt.validation.reproduction import Reproduction

GREEDY = [50, 60, 70]
RIVALS = {"fifo": [900, 990, 1100], "integrated": [100, 121, 140], "ai": [100, 120, 141]}


def verdicts(valued):
    costs = RIVALS | {"ddf-g": GREEDY, "ddf-vfa": valued}
    runs = [
        Run(policy=policy, day=day, kpis={"cost": cost})
        for policy, listed in costs.items()
        for day, cost in zip("abc", listed, strict=True)
    ]
    comparison = Comparison(source="ort-s", policies=list(costs), days=list("abc"), runs=runs)
    claims = judge({"ort-s": comparison})
    return {claim.text: claim.verdict for claim in claims if claim.experiment == "ort-s"}


@pytest.mark.parametrize("valued", [GREEDY, [49, 61, 69]], ids=["the same", "within the noise"])
def test_a_win_that_ddf_g_shares_is_no_support_for_the_value_function(valued):
    assert verdicts(valued) == {
        "ddf-vfa beats fifo": "no support for the value function",
        "ddf-vfa beats integrated": "no support for the value function",
        "ddf-g beats ai in production": "holds",
        "ddf-vfa beats ai": "no support for the value function",
        "ddf-vfa beats ddf-g": "not shown",
        "ddf-g beats integrated": "holds",
    }


def test_a_value_function_that_beats_ddf_g_gets_the_credit():
    assert set(verdicts([40, 48, 56]).values()) == {"holds"}


def test_a_loss_stays_a_loss():
    assert verdicts([200, 240, 280])["ddf-vfa beats ai"] == "reversed"


def test_a_stored_reproduction_keeps_its_verdicts():
    claim = {"text": "ddf-vfa beats ai", "experiment": "ort-s", "verdict": "holds"}
    stored = {"format": "dofp-reproduction/1", "days": 30, "training_days": 50}
    stored |= {"comparisons": {}, "published": {}, "claims": [claim]}
    assert parse(Reproduction, stored, "stored").claims[0].verdict == "holds"
