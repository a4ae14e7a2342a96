"""A scenario: the recipe for random days, as users write it in TOML."""

from pathlib import Path

from dofp_opt.io.documents import load_toml, parse
from dofp_opt.model import InputError, State
from dofp_opt.model.errors import suggestion
from dofp_opt.simulation.scenarios.days import draw_day
from dofp_opt.simulation.scenarios.recipe import Recipe

FOLDER = Path(__file__).parent
BUILT_IN = ("picking", "picking-tight", "production", "ort-s", "ort-l")


class Scenario(Recipe):
    """Either a recipe, or the path of a `history` whose orders are resampled."""

    def day(self, seed: int = 0) -> State:
        """The same seed gives the same day."""
        return draw_day(self, seed)


def is_scenario(source: str | Path) -> bool:
    """Whether this names a built-in scenario or a scenario file, and not a day."""
    path = Path(source)
    if not path.is_file():
        return not path.suffix
    if path.suffix.lower() != ".toml":
        return False
    return not str(load_toml(path).get("format")).startswith("dofp-facility/")


def load_scenario(source: str | Path, ortec: str | Path | None = None) -> Scenario:
    """A built-in scenario by name, or a TOML file. `ortec` is the file that ORTEC days come from.

    Raises InputError for an unknown name, a wrong field, or a missing ORTEC file.
    """
    path = Path(source)
    if str(source) in BUILT_IN and not path.is_file():
        path = FOLDER / f"{source}.toml"
    elif not path.suffix and not path.is_file():
        names, hint = ", ".join(BUILT_IN), suggestion(str(source), BUILT_IN)
        raise InputError(f"{source}: is no file, and no built-in scenario ({names}){hint}")
    scenario = parse(Scenario, {"name": path.stem} | load_toml(path), path)

    def beside(name: str | None) -> str | None:
        return name and str((path.parent / name).resolve())

    file = str(Path(ortec).resolve()) if ortec else beside(scenario.locations.file)
    if (scenario.locations.kind == "ortec") != (file is not None):
        need = "needs an ORTEC file: name it with --ortec"
        raise InputError(f"{source}: {'does not draw from an ORTEC file' if file else need}")
    return scenario.replace(
        history=beside(scenario.history),
        facility=beside(scenario.facility),
        locations=scenario.locations.replace(file=file),
    )
