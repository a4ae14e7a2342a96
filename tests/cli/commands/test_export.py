"""`dofp export`: a MILP as a file that another solver reads."""

from pathlib import Path

import highspy
import pytest

from dofp_opt import write
from tests.support.engines import each_milp, optimum_of
from tests.support.small_states import small

NAMES = ["a b", "a_b", "x\nEnd\n\\ é: >= 1", "9" * 300]


@each_milp
@pytest.mark.parametrize("suffix", [".lp", ".MPS"])
def test_an_exported_model_has_the_optimum_whatever_the_ids(dofp, method, suffix):
    state = small(
        {"id": NAMES[0], "processing": 1, "window": [-9, -4], "priority": 0.5},
        {"id": NAMES[1], "processing": 2},
        resources=[{"id": NAMES[2]}],
        vehicles=[{"id": NAMES[3]}, {"id": "9" * 301}],
    )
    write(state, "state.json")
    assert dofp("export", "state.json", "-o", f"model{suffix}", "--method", method).status == 0
    file = Path(f"model{suffix}").rename(f"read{suffix.lower()}")
    text = file.read_text(encoding="ascii")
    assert "a_b.1" in text
    assert max(map(len, text.split())) < 255
    solver = highspy.Highs()
    solver.silent()
    assert solver.readModel(str(file)) == highspy.HighsStatus.kOk
    solver.run()
    assert solver.getObjectiveValue() == pytest.approx(optimum_of(state))


def test_export_refuses_other_formats_and_methods(dofp):
    write(small({}), "state.json")
    for arguments, message in (
        (["-o", "model.txt"], "must end in .lp or .mps"),
        (["-o", "model.lp", "--method", "cp-sat"], "choose from milp, paper-milp"),
    ):
        ran = dofp("export", "state.json", *arguments)
        assert ran.status == 2
        assert message in ran.err
    assert not list(Path().glob("model*"))
