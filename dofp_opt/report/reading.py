"""Reads a saved study back, so that it can be plotted or reported without running it again."""

from pathlib import Path

from dofp_opt.io.documents import load_json, parse
from dofp_opt.model import InputError
from dofp_opt.simulation.comparison import Comparison
from dofp_opt.validation.gap_study import GapStudy
from dofp_opt.validation.reproduction import Reproduction


def read_study(path: str | Path) -> GapStudy | Comparison | Reproduction:
    """Reads a gap study, a comparison or the paper's study from a JSON file.

    Args:
        path: What `dofp gap`, `dofp reproduce` or `write` saved, or `dofp simulate` of many runs.

    Returns:
        Whichever of them the file holds.

    Raises:
        InputError: If the file is missing or wrong, or holds anything else.
    """
    data = load_json(path) if Path(path).suffix.lower() == ".json" else None
    kind = str(data.get("format") if isinstance(data, dict) else "").partition("/")[0]
    if kind == "dofp-gap":
        return parse(GapStudy, data, path)
    if kind == "dofp-comparison":
        return parse(Comparison, data, path)
    if kind == "dofp-reproduction":
        return parse(Reproduction, data, path)
    if kind == "dofp-plan":
        raise InputError(f"{path}: a plan needs its state: dofp report STATE {path}")
    raise InputError(
        f"{path}: is no gap study or comparison. A state needs its plan: "
        f"dofp solve {path} -o plan.json, and then dofp report {path} plan.json"
    )
