"""The paper's study, run on a small scale."""

from dofp_opt import write
from dofp_opt.validation.reproduction import reproduce


def test_reproduce_judges_what_it_ran_and_says_what_it_did_not(dofp, tmp_path):
    study = reproduce(ortec=None, days=2, training_days=0, iterations=10, workers=1)
    verdicts = {(claim.text, claim.experiment): claim for claim in study.claims}
    assert verdicts["ddf-vfa beats fifo", "ort-s"].verdict == "not tested"
    assert verdicts["ddf-vfa beats fifo", "mtn-syn 10"].saved.mean > 5
    free = study.comparisons["penalty 0"]
    assert free.values("fifo") == free.values("fifo", "travel")
    assert verdicts["a higher penalty cuts delay", "penalty 1 against penalty 0"].saved.mean > 50
    assert verdicts["fifo costs what is published", "mtn-syn 10"].verdict == "not reproduced"
    dear = study.comparisons["mtn-syn 50"]
    parts = zip(dear.values("fifo", "travel"), dear.values("fifo", "lateness_cost"), strict=True)
    assert list(map(sum, parts)) == dear.values("fifo")

    write(study, tmp_path / "study.json")
    assert dofp("report", "study.json").status == 0
    page = (tmp_path / "report.html").read_text()
    assert all(
        text in page for text in ("Cost reductions", "In the paper", "(2,288*)", "* derived")
    )
