"""Writes a plan or a study as one HTML page, as `dofp report` does."""

from collections.abc import Sequence
from pathlib import Path

from dofp_opt.io.atomic import write_text
from dofp_opt.model import InputError, Plan, State
from dofp_opt.report.pages.comparison import comparison_page
from dofp_opt.report.pages.gaps import gap_page
from dofp_opt.report.pages.plan import plan_page
from dofp_opt.simulation.comparison import Comparison
from dofp_opt.validation.gap_study import GapStudy


def write_report(
    subject: State | GapStudy | Comparison,
    path: str | Path,
    *,
    plan: Plan | None = None,
    title: str | None = None,
    warnings: Sequence[str] = (),
) -> None:
    """Writes one HTML page, with tables and plots, that works offline.

    Args:
        subject: A state, a gap study or a comparison.
        path: The file to write.
        plan: The plan to show. A state needs one, and a study takes none.
        title: The page's heading. By default it names the kind of report.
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
        page = comparison_page(subject, title or f"Policies on {subject.source}")
    else:
        raise InputError("a report is of a state with a plan, of a gap study or of a comparison")
    write_text(path, page.html())
