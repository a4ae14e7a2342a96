"""Writes a plan or a study as one HTML page, as `dofp report` does."""

from collections.abc import Sequence
from pathlib import Path

from dofp_opt.io.atomic import write_text
from dofp_opt.model import InputError, Plan, State
from dofp_opt.report.pages.comparison import comparison_page
from dofp_opt.report.pages.gaps import gap_page
from dofp_opt.report.pages.plan import plan_page
from dofp_opt.report.pages.reproduction import reproduction_page
from dofp_opt.simulation.comparison import Comparison
from dofp_opt.validation.gap_study import GapStudy
from dofp_opt.validation.reproduction import Reproduction


def write_report(
    subject: State | GapStudy | Comparison | Reproduction,
    path: str | Path,
    *,
    plan: Plan | None = None,
    title: str | None = None,
    warnings: Sequence[str] = (),
) -> None:
    """Writes one HTML page, with tables and plots, that works offline.

    Args:
        subject: A state, a gap study, a comparison or the paper's study.
        path: The file to write.
        plan: The plan to show. A state needs one, and a study takes none.
        title: The page's heading. By default it says what is shown.
        warnings: Lines to show under the heading of a plan's page, such as the warnings from
            reading a sheet.

    Raises:
        InputError: If `subject` and `plan` do not go together, the plan breaks a rule in the state,
            or the file cannot be written.
    """
    if isinstance(subject, State) and isinstance(plan, Plan):
        page = plan_page(subject, plan, title or "Plan", warnings)
    elif isinstance(subject, GapStudy) and plan is None:
        page = gap_page(subject, title or "Gaps to the optimum")
    elif isinstance(subject, Comparison) and plan is None:
        page = comparison_page(subject, title)
    elif isinstance(subject, Reproduction) and plan is None:
        page = reproduction_page(subject, title or "The paper's study")
    else:
        raise InputError("a report is of a state with a plan, or of a study")
    write_text(path, page.html())
