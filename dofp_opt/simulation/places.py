"""A state with one more location, by its legs or by its coordinates.

Every function raises InputError for a wrong one, and names the argument and the cause.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from dofp_opt.io.sheets.places.earth import kilometres_from_first
from dofp_opt.model import InputError, Matrix, State
from dofp_opt.model.fields import Number, whole
from dofp_opt.model.speed import distances, rounded
from dofp_opt.simulation.changes import blaming

Legs = tuple[Sequence[int], Sequence[int]]

_POINT = TypeAdapter(tuple[Number, Number])


def with_location(
    state: State, travel: Legs, emissions: Legs | None, profiles: Mapping[str, Legs] | None
) -> State:
    """Nothing says where it lies, so the state loses its coordinates."""
    if (emissions is None) != (state.emissions is None):
        raise InputError("emissions: must be given if, and only if, the state has them")
    profiles = {} if profiles is None else profiles
    if not isinstance(profiles, Mapping) or set(profiles) != set(state.profiles):
        raise InputError(
            f"profiles: must have legs for just those of the state: {[*state.profiles]}"
        )
    changes: dict[str, Any] = {"coordinates": None, "speed": None}
    changes["travel"] = _grown(state.travel, travel, "travel")
    changes["profiles"] = {
        name: _grown(state.profiles[name], legs, f"profiles.{name}")
        for name, legs in profiles.items()
    }
    if state.emissions and emissions:
        changes["emissions"] = _grown(state.emissions, emissions, "emissions")
    return state.replace(**changes)


def with_place(state: State, on_plane: tuple[Any, Any], on_earth: tuple[Any, Any]) -> State:
    """One of the points is given, as x and y or as longitude and latitude."""
    speed = state.speed
    known = state.coordinates
    if speed is None or known is None:
        raise InputError("place: the state has no speed; give the legs to add_location")
    if (on_plane == (None, None)) == (on_earth == (None, None)):
        raise InputError("place: needs either x and y, or latitude and longitude")
    with blaming("place"):
        point = _POINT.validate_python(on_earth if on_plane == (None, None) else on_plane)
    if on_plane == (None, None):
        if speed.origin is None:
            raise InputError("place: the state's places lie on a plane; give x and y")
        if abs(point[0]) > 180 or abs(point[1]) > 90:
            raise InputError("place: a latitude is within ±90, and a longitude within ±180")
        point = tuple(kilometres_from_first(np.array([speed.origin, point]))[1].tolist())
    lengths = distances(point, known, speed.metric)

    def legs_at(distance: float) -> Legs:
        times = rounded(lengths / distance, speed.rounding).clip(speed.least).tolist()
        return times, times

    if unknown := [name for name in state.profiles if name not in speed.profiles]:
        raise InputError(
            f"place: profile {unknown[0]!r} has no speed; give the legs to add_location"
        )
    profiles = {name: legs_at(speed.profiles[name]) for name in state.profiles}
    emitted = None
    if state.emissions:
        if speed.emissions is None:
            raise InputError("place: its emissions are not known; give the legs to add_location")
        legs = rounded(lengths * speed.emissions, speed.rounding).tolist()
        emitted = legs, legs
    grown = with_location(state, legs_at(speed.distance), emitted, profiles)
    return grown.replace(coordinates=(*known, point), speed=speed)


def _grown(matrix: Matrix, legs: Legs, field: str) -> Matrix:
    size = len(matrix)
    with blaming(field):
        outward, inward = ([whole(figure) for figure in side] for side in legs)
        if len(outward) != size or len(inward) != size:
            raise ValueError(f"needs {size} figures each way, one for each known location")
        grown = np.pad(matrix.array, (0, 1))
        grown[size, :size] = outward
        grown[:size, size] = inward
        return Matrix(grown)
