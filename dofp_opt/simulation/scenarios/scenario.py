"""`load_scenario`: finds a scenario by its name or file, and gives an object that draws days.

It joins the fields in `recipe` to the drawing in `days`.
"""

from pathlib import Path

from dofp_opt.io.documents import load_toml, parse
from dofp_opt.model import InputError, State
from dofp_opt.model.arrivals import ArrivalProfile
from dofp_opt.model.errors import suggestion
from dofp_opt.simulation.scenarios.chance import draw_actual
from dofp_opt.simulation.scenarios.days import draw_day
from dofp_opt.simulation.scenarios.recipe import Arrivals, Recipe

FOLDER = Path(__file__).parent
BUILT_IN = (
    "picking",
    "picking-tight",
    "production",
    "production-tight",
    "kitchen",
    "ort-s",
    "ort-l",
)


class Scenario(Recipe):
    """A source of random days: distributions to draw from, or past orders to resample.

    Attributes:
        format: The name and version of the file format.
        name: What results call it. `load_scenario` takes the file's name if none is given.
        history: The path of an orders sheet to resample. It takes the place of all the fields from
            `arrivals` to `setups`.
        facility: The path of that sheet's facility file, if it does not lie beside the sheet.
        arrivals: When orders are placed. Needed unless there is a `history`.
        locations: Where they go.
        orders: What they need, and when they are due.
        fleet: The resources and vehicles. Needed unless there is a `history`.
        features: The extensions that the days use.
        costs: The weights of the cost, as in a state. Needed unless there is a `history`.
        setups: The changeover times between classes, as in a state.
        chance: How the days' actual course differs from them. With None they go as expected.
        meta: Data of your own.
    """

    def day(self, seed: int = 0) -> State:
        """Draws one day.

        Args:
            seed: A whole number from 0 up. The same seed gives the same day.

        Returns:
            The day, as a state with all of its orders.

        Raises:
            InputError: If the history or the ORTEC file cannot be used, or the day is no valid
                state.
        """
        return draw_day(self, seed)

    def actual(self, seed: int = 0) -> State:
        """Draws one day as it really goes, which `simulate` takes as `actual`.

        Args:
            seed: The same as for `day`.

        Returns:
            That day with its actual times and its cancellations. Without `chance`, the day itself.

        Raises:
            InputError: If `day` would.
        """
        return draw_actual(self.day(seed), self.chance, seed) if self.chance else self.day(seed)


def is_scenario(source: str | Path) -> bool:
    """Whether this names a built-in scenario or a scenario file, and not a day."""
    path = Path(source)
    if not path.is_file():
        return not path.suffix
    if path.suffix.lower() != ".toml":
        return False
    return not str(load_toml(path).get("format")).startswith("dofp-facility/")


def built_in_arrivals(name: str) -> ArrivalProfile | None:
    """None if this names no built-in scenario, or names a file."""
    if name not in BUILT_IN or Path(name).is_file():
        return None
    arrivals = Arrivals.model_validate(load_toml(FOLDER / f"{name}.toml")["arrivals"])
    means = (arrivals.orders.mean,) if arrivals.orders else arrivals.means
    return ArrivalProfile(start=0, length=arrivals.length, means=means)


def load_scenario(source: str | Path, ortec: str | Path | None = None) -> Scenario:
    """Loads a scenario, from which random days can be drawn.

    Args:
        source: A TOML file, or one of the built-in names "picking", "picking-tight", "production",
            "production-tight", "kitchen", "ort-s" and "ort-l".
        ortec: The ORTEC instance to draw customers from, which "ort-s" and "ort-l" need.

    Returns:
        The scenario. Paths in its file count from that file's folder.

    Raises:
        InputError: If the name is unknown or a field is wrong; or if an ORTEC file is needed and
            not named, or named and not needed.
    """
    path = Path(source)
    if str(source) in BUILT_IN and not path.is_file():
        path = FOLDER / f"{source}.toml"
    elif not path.suffix and not path.is_file():
        names = ", ".join(BUILT_IN)
        hint = suggestion(str(source), BUILT_IN)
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
