"""Input files for the tests of the command."""

import shutil

import pytest

from dofp_opt import write
from tests.support.project import EXAMPLES
from tests.support.samples import worked_example
from tests.support.small_scenario import SCENARIO


@pytest.fixture
def inputs(tmp_path):
    """One input of each kind, in the folder in which `dofp` runs."""
    state, plan = worked_example()
    write(state, tmp_path / "state.json")
    write(plan, tmp_path / "plan.json")
    (tmp_path / "small.toml").write_text(SCENARIO)
    for name in ("orders.csv", "facility.toml"):
        shutil.copy(EXAMPLES / name, tmp_path)
