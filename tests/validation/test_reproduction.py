"""The paper's study, run on a small scale."""

from dofp_opt.validation.reproduction import reproduce


def test_reproduce_judges_what_it_ran_and_says_what_it_did_not():
    study = reproduce(ortec=None, days=2, training_days=0, iterations=10, workers=1)
    verdicts = {(claim.text, claim.experiment): claim for claim in study.claims}
    assert verdicts["ddf-vfa beats fifo", "ort-s"].verdict == "not tested"
    assert verdicts["ddf-vfa beats fifo", "mtn-syn 10"].saved.mean > 5
    free = study.comparisons["penalty 0"]
    assert free.values("fifo") == free.values("fifo", "travel")
