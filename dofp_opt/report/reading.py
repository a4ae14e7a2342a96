"""Saved studies, read back."""

from pathlib import Path

from dofp_opt.io.documents import load_json, parse
from dofp_opt.model import InputError
from dofp_opt.simulation.comparison import Comparison
from dofp_opt.validation.gap_study import GapStudy


def read_study(path: str | Path) -> GapStudy | Comparison:
    """What `dofp gap`, or `dofp simulate` on several days or policies, saved as JSON.

    Raises InputError for any other file.
    """
    data = load_json(path) if Path(path).suffix.lower() == ".json" else None
    kind = str(data.get("format") if isinstance(data, dict) else "").partition("/")[0]
    if kind == "dofp-gap":
        return parse(GapStudy, data, path)
    if kind == "dofp-comparison":
        return parse(Comparison, data, path)
    if kind == "dofp-plan":
        raise InputError(f"{path}: a plan needs its state: dofp report STATE {path}")
    raise InputError(
        f"{path}: is no gap study or comparison. A state needs its plan: "
        f"dofp solve {path} -o plan.json, and then dofp report {path} plan.json"
    )
