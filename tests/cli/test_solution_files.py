"""A VRPLIB solution serves wherever a command takes a plan."""

import json

import pytest

pytestmark = pytest.mark.usefixtures("inputs")

INSTANCE = """\
NAME : t
TYPE : CVRP
DIMENSION : 3
CAPACITY : 10
EDGE_WEIGHT_TYPE : EUC_2D
NODE_COORD_SECTION
1 0 0
2 3 4
3 -3 4
DEMAND_SECTION
1 0
2 1
3 1
DEPOT_SECTION
1
-1
EOF
"""


@pytest.fixture(autouse=True)
def _instance(tmp_path):
    (tmp_path / "t.vrp").write_text(INSTANCE)
    (tmp_path / "t.sol").write_text("Route #1: 1 2\nCost 16\n")


@pytest.mark.parametrize("command", ["check t.vrp t.sol", "solve t.vrp --start t.sol"])
def test_it_is_checked_and_begun_from(dofp, command):
    assert json.loads(dofp(*command.split(), "--json").out)["cost"] == 5 + 6 + 5


def test_it_is_set_against_the_optimum(dofp):
    study = json.loads(dofp("gap", "t.vrp", "--plan", "t.sol", "--json").out)
    [gap] = study["states"][0]["gaps"]
    assert (gap["cost"], gap["absolute"]) == (16, 0)


def test_it_is_reported(dofp, tmp_path):
    assert dofp("report", "t.vrp", "t.sol").status == 0
    assert '<dd class="value">16</dd>' in (tmp_path / "report.html").read_text("utf-8")
    assert "is an input of this command" in dofp("report", "t.vrp", "t.sol", "-o", "t.sol").err
