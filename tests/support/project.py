"""Where the project's own files are."""

from pathlib import Path

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"
SOURCE_FOLDERS = ("dofp_opt", "formulations", "heuristics", "validation")
