"""Reads VRPLIB and Solomon instances as states that have a delivery stage alone.

This lets our methods run on public routing benchmarks. The vrplib package parses a file, and this
module checks what it found. `solutions` reads the matching solution files.
"""

import logging
import re
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dofp_opt.io.decoding import read_text
from dofp_opt.io.documents import parse
from dofp_opt.model import InputError, State
from dofp_opt.model.errors import require_known
from dofp_opt.model.limits import MAX_FLEET, MAX_LOCATIONS, MAX_TIME, MAX_WEIGHT
from dofp_opt.model.unsupported import OPEN_ROUTES, RUSH_HOURS, SEVERAL_WINDOWS, unsupported_rule

FloatArray = NDArray[np.float64]

_log = logging.getLogger(__name__)

# What times and distances are multiplied by, and how they then become whole. PyVRP's names.
ROUNDINGS: dict[str, tuple[int, Callable[[FloatArray], FloatArray]]] = {
    "round": (1, lambda values: np.floor(values + 0.5)),
    "trunc": (1, np.floor),
    "dimacs": (10, np.floor),
    "exact": (1000, lambda values: np.floor(values + 0.5)),
}

# Each kind of distance, from how far apart two nodes are along each axis. Unlike vrplib, we do
# not multiply EXACT_2D by 1,000: `ROUNDINGS` does. Rounding to 9 places before a floor or a ceiling
# keeps a whole distance whole.
_DISTANCES: dict[str, Callable[[FloatArray, FloatArray], FloatArray]] = {
    "EUC_2D": np.hypot,
    "EXACT_2D": np.hypot,
    "FLOOR_2D": lambda x, y: np.floor(np.hypot(x, y).round(9)),
    "CEIL_2D": lambda x, y: np.ceil(np.hypot(x, y).round(9)),
    "MAN_2D": np.add,
    "MAX_2D": np.maximum,
    "ATT": lambda x, y: np.ceil(np.sqrt((x**2 + y**2) / 10).round(9)),
}

_DESCRIPTIVE = {"name", "comment", "type", "display_data_type", "display_data", "node_coord_type"}
_UNDERSTOOD = _DESCRIPTIVE | {
    *("dimension", "depot", "vehicles", "vehicles_reload_depot", "vehicles_allowed_clients"),
    *("edge_weight", "edge_weight_type", "edge_weight_format", "node_coord"),
    *("capacity", "demand", "service_time", "time_window", "release_time", "prize"),
    *("vehicles_max_duration", "vehicles_fixed_cost", "vehicles_unit_distance_cost"),
    "vehicles_unit_duration_cost",
}
# By a pattern for the TYPE of such a problem. No section need show that it is one.
_UNSUPPORTED_TYPES = {
    r"^C?O[A-Z]*VRP|OC?VRP|OPEN": OPEN_ROUTES,
    r"^TD|TDC?VRP": RUSH_HOURS,
    r"VRP\W?MTW": SEVERAL_WINDOWS,
}


def read_benchmark(path: str | Path, rounding: str | None = None) -> State:
    """Order "k" is customer k of the solution files. Windows are hard, and a prize is a penalty.

    Raises InputError if a time or distance is not whole and no `rounding` is named.
    """
    if rounding is not None:
        require_known("rounding", rounding, ROUNDINGS)
    instance = _Instance(path, rounding)
    size = instance.size
    columns = {
        "placed_at": instance.times("release_time", (size,)),
        "service": instance.times("service_time", (size,)),
        "window": instance.times("time_window", (size, 2)),
        "demand": instance.loads("demand", size),
    }
    given = {name: values.tolist() for name, values in columns.items() if values is not None}
    if (prizes := instance.costs("prize", size)) is not None:
        given["penalty"] = [prize or None for prize in prizes]  # no prize: it must be visited
    opens, closes = given["window"][0] if "window" in given else (0, None)
    vehicles = instance.vehicles()
    access = instance.access([vehicle["id"] for vehicle in vehicles])
    orders = [
        {"id": str(node), "location": node, "hard": "window" in given, "vehicles": access.get(node)}
        | {name: values[node] for name, values in given.items()}
        for node in range(1, size)
    ]
    coordinates = instance.numbers("node_coord", (size, 2))
    fields = {
        "format": "dofp-state/1",
        "time": opens,
        "horizon": closes,
        "costs": {
            "travel": min(instance.distance_costs(), default=1),
            "duration": instance.duration_cost(),
        },
        "vehicles": vehicles,
        "orders": orders,
        "travel": instance.times("edge_weight", (size, size)),
        "coordinates": None if coordinates is None else coordinates.tolist(),
    }
    return parse(State, fields, path)


class _Instance:
    """What vrplib finds in a file, checked."""

    def __init__(self, path: str | Path, rounding: str | None) -> None:
        self.path = path
        self.rounding = rounding
        self.fields = _parsed(path)
        self._refuse_other_rules()
        if np.ravel(self.fields.get("depot", 0)).tolist() != [0]:
            raise InputError(f"{path}: DEPOT_SECTION: node 1 must be the only depot")
        nodes = self.fields.get("edge_weight", self.fields.get("node_coord"))
        if not isinstance(nodes, list | np.ndarray):
            raise InputError(f"{path}: has no NODE_COORD_SECTION and no EDGE_WEIGHT_SECTION")
        self.size = len(nodes)
        if self.size > MAX_LOCATIONS:
            raise InputError(f"{path}: has {self.size:,} nodes; the limit is {MAX_LOCATIONS:,}")
        if (stated := self.fields.get("dimension", self.size)) != self.size:
            raise InputError(f"{path}: DIMENSION: is {stated}, but there are {self.size} nodes")
        if "edge_weight" not in self.fields:
            self.fields["edge_weight"] = self._distances()

    def _refuse_other_rules(self) -> None:
        for name in sorted(self.fields.keys() - _UNDERSTOOD):
            rule = unsupported_rule(re.sub("^vehicles?_", "", name))
            cause = rule or "a state has no place for this"
            raise InputError(f"{self.path}: {name.upper()}: {cause}")
        for pattern, cause in _UNSUPPORTED_TYPES.items():
            if re.search(pattern, str(self.fields.get("type"))):
                raise InputError(f"{self.path}: TYPE: {cause}")
        windows = self.fields.get("time_window")
        if isinstance(windows, list | np.ndarray) and any(np.size(row) > 2 for row in windows):
            raise InputError(f"{self.path}: TIME_WINDOW: {SEVERAL_WINDOWS}")

    def _distances(self) -> FloatArray:
        kind = str(self.fields.get("edge_weight_type", "EUC_2D"))
        if kind not in _DISTANCES:
            raise InputError(
                f"{self.path}: EDGE_WEIGHT_TYPE: cannot compute {kind} distances, "
                f"only {', '.join(_DISTANCES)}"
            )
        points = np.asarray(self.numbers("node_coord", (self.size, 2)))
        return np.array([_DISTANCES[kind](*np.abs(points - point).T) for point in points])

    def numbers(self, name: str, shape: tuple[int, ...]) -> FloatArray | None:
        """A section, or a single value that holds for all, in this shape."""
        if name not in self.fields:
            return None
        try:
            values = np.asarray(self.fields[name], dtype=float)
        except (ValueError, OverflowError):
            values = np.array(np.nan)
        if values.shape not in (shape, ()) or not (np.abs(values) <= MAX_TIME).all():
            wanted = " by ".join(map(str, shape))
            raise InputError(
                f"{self.path}: {name.upper()}: must hold {wanted} numbers, none past {MAX_TIME:,}"
            )
        return np.broadcast_to(values, shape)

    def times(self, name: str, shape: tuple[int, ...]) -> NDArray[np.int64] | None:
        if (values := self.numbers(name, shape)) is None:
            return None
        if self.rounding:
            scale, to_whole = ROUNDINGS[self.rounding]
            # 2.3 * 10 falls just short of 23 in floating point.
            values = to_whole(np.round(values * scale, 9))
        elif (broken := values[values % 1 != 0]).size:
            raise InputError(
                f"{self.path}: {name.upper()}: {broken[0]:.4f} is not whole; choose a --rounding: "
                "round, trunc, dimacs (times 10, truncated) or exact (times 1000, rounded)"
            )
        return values.astype(np.int64)

    def loads(self, name: str, count: int) -> FloatArray | None:
        """With several measures, each has a column."""
        rows = self.fields.get(name)
        return self.numbers(
            name, (count, *(rows.shape[1:] if isinstance(rows, np.ndarray) else ()))
        )

    def costs(self, name: str, count: int) -> list[float] | None:
        """On the scale of the distances. Without a `rounding` they need not be whole."""
        values = self.times(name, (count,)) if self.rounding else self.numbers(name, (count,))
        return None if values is None else values.tolist()

    def distance_costs(self) -> list[float]:
        """Each vehicle's cost for a unit of distance; none if the file does not say."""
        return self._rates("vehicles_unit_distance_cost")

    def duration_cost(self) -> float:
        """A state has it once for all vehicles."""
        name = "vehicles_unit_duration_cost"
        if len(weights := set(self._rates(name))) > 1:
            raise InputError(f"{self.path}: {name.upper()}: must be the same for all vehicles")
        return min(weights, default=0)

    def _rates(self, name: str) -> list[float]:
        values = self.numbers(name, (self._fleet_size(),))
        rates = [] if values is None else values.tolist()
        for number, rate in enumerate(rates, 1):
            if not 0 <= rate <= MAX_WEIGHT:
                raise InputError(
                    f"{self.path}: {name.upper()}: vehicle {number}: "
                    f"must be from 0 to {MAX_WEIGHT:,}, not {rate:g}"
                )
        return rates

    def vehicles(self) -> list[dict[str, Any]]:
        count = self._fleet_size()
        loads = self.loads("capacity", count)
        longest = self.times("vehicles_max_duration", (count,))
        rates = self.distance_costs()
        columns = {
            "travel_cost": rates if len(set(rates)) > 1 else None,
            "capacity": None if loads is None else loads.tolist(),
            "longest_trip": None if longest is None else longest.tolist(),
            "fixed_cost": self.costs("vehicles_fixed_cost", count),
        }
        if "vehicles_reload_depot" in self.fields and longest is not None:
            raise InputError(
                f"{self.path}: VEHICLES_MAX_DURATION: with reloads it limits all of a vehicle's "
                "trips together, and a state has no place for that"
            )
        if "vehicles_reload_depot" not in self.fields and (
            longest is not None or columns["fixed_cost"]
        ):
            _log.warning(
                f"{self.path}: a vehicle may make several trips here, each of its longest duration "
                "and all for one fixed cost, so the optimum may be below that with one trip each"
            )
        return [
            {"id": f"v{index + 1}"}
            | {name: values[index] for name, values in columns.items() if values}
            for index in range(count)
        ]

    def _fleet_size(self) -> int:
        names = (name for name in self.fields if name == "capacity" or name.startswith("vehicles_"))
        sections = (self.fields[name] for name in names if name != "vehicles_reload_depot")
        listed = (len(rows) for rows in sections if isinstance(rows, list | np.ndarray))
        count = self.fields.get("vehicles", next(listed, self.size - 1))
        if not isinstance(count, int) or not 0 <= count <= MAX_FLEET:
            raise InputError(f"{self.path}: VEHICLES: must be a number from 0 to {MAX_FLEET:,}")
        return count

    def access(self, vehicles: list[str]) -> dict[int, list[str]]:
        """The vehicles that may visit each location, where those are not all."""
        if (rows := self.fields.get("vehicles_allowed_clients")) is None:
            return {}
        place = f"{self.path}: VEHICLES_ALLOWED_CLIENTS_SECTION"
        if (count := len(rows) if isinstance(rows, list | np.ndarray) else 0) != len(vehicles):
            raise InputError(
                f"{place}: must have a row for each of the {len(vehicles)} vehicles, not {count}"
            )
        allowed = [{str(node).removesuffix(".0") for node in np.ravel(row)} for row in rows]
        # Rows list nodes, which count from 1 at the depot. The depot may be among them; but with a
        # 1 and without the last node, they more likely count customers, as solution files do.
        lowest = 1 if any(str(self.size) in nodes for nodes in allowed) else 2
        known = {str(node) for node in range(lowest, self.size + 1)}
        for number, nodes in enumerate(allowed, 1):
            if odd := nodes - known:
                raise InputError(
                    f"{place}: vehicle {number}: {max(odd):.40} is no client; "
                    f"they are nodes 2 to {self.size}, as node 1 is the depot"
                )
        access = {}
        for location in range(1, self.size):
            node = str(location + 1)
            able = [name for name, nodes in zip(vehicles, allowed, strict=True) if node in nodes]
            if able != vehicles:
                access[location] = able
        return access


def _parsed(path: str | Path) -> dict[str, Any]:
    from vrplib.parse import parse_solomon, parse_vrplib

    # vrplib would end the file at a name or a comment with "EOF" in it.
    text = re.sub(r"(?m)^[ \t]*(NAME|COMMENT)[ \t]*:.*", r"\1: -", read_text(path).upper())
    try:
        with warnings.catch_warnings(action="error"):
            if "XCOORD." not in text:
                _check_layout(text)
                return parse_vrplib(text, compute_edge_weights=False)
            # vrplib reads a Solomon entry that is not a whole number as -1.
            rows = text.partition("XCOORD.")[2].partition("\n")[2]
            if odd := re.search(r"(?<!\S)(?!-?\d+(?!\S))\S+", rows):
                raise ValueError(f"{odd[0]!r:.40} is not a whole number")
            return parse_solomon(text, compute_edge_weights=False)
    except (RuntimeError, ValueError, TypeError, IndexError, OverflowError, Warning) as error:
        raise InputError(f"{path}: not a VRPLIB or Solomon instance: {error}") from None


def _check_layout(text: str) -> None:
    """vrplib takes a section's rows in order whatever their numbers, and the last of two keys."""
    keys = re.findall(r"^[ \t]*(?!COMMENT)(\w+)[ \t]*:", text, re.MULTILINE)
    if repeated := [key for key in set(keys) if keys.count(key) > 1]:
        raise ValueError(f"duplicate key {min(repeated)}")
    parts = re.split(r"^[ \t]*(\w+)_SECTION.*", text, flags=re.MULTILINE)
    for name, rows in zip(parts[1::2], parts[2::2], strict=True):
        numbers = [int(number) for number in re.findall(r"^[ \t]*(\d+)", rows, re.MULTILINE)]
        in_order = not numbers or numbers == list(range(numbers[0], numbers[0] + len(numbers)))
        if name == "TIME_WINDOW" and len(set(numbers)) < len(numbers):
            raise ValueError(f"{name}_SECTION has a node twice; {SEVERAL_WINDOWS}")
        if name not in ("EDGE_WEIGHT", "DEPOT") and not in_order:
            raise ValueError(f"the rows of {name}_SECTION are not numbered in order")
