"""`dofp generate`: days and states as files."""

from dofp_opt import load_scenario, read


def test_generate_writes_days_and_states(dofp, tmp_path):
    dofp("generate", "picking", "--seed", 4, "-o", tmp_path)
    dofp("generate", "picking", "--states", 2, "--orders", 5, "-o", tmp_path)
    dofp("generate", "production", "--crowded", "--orders", 9, "-o", tmp_path)
    assert read(tmp_path / "picking-day-4.json") == load_scenario("picking").day(4)
    sizes = [len(read(path).orders) for path in sorted(tmp_path.glob("*-state-*"))]
    assert sizes == [5, 5, 9]
