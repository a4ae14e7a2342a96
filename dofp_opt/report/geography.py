"""Where a state's locations lie on the earth, for links to maps and for GeoJSON (RFC 7946)."""

from typing import Any
from urllib.parse import quote

import numpy as np

from dofp_opt.io.sheets.places.earth import from_kilometres
from dofp_opt.model import Order, State
from dofp_opt.report.names import addressee, name_and_address
from dofp_opt.report.rows import TripRow

Point = tuple[float, float]  # longitude and latitude, in degrees

_MAP = "https://www.openstreetmap.org/"
_DECIMALS = 6  # of a degree: about ten centimetres


def points_on_earth(state: State) -> list[Point] | None:
    """By location. None unless the coordinates are kilometres from a known point of it."""
    if state.coordinates is None or (origin := _origin(state)) is None:
        return None
    points = from_kilometres(np.array(origin), np.array(state.coordinates)).round(_DECIMALS)
    return [(east, north) for east, north in points.tolist()]


def _origin(state: State) -> Point | None:
    """The facility's. A state with a matrix has it only by way of an order's own degrees."""
    if state.speed and state.speed.origin:
        return state.speed.origin
    for order in state.orders:
        point = [(order.meta or {}).get(name) for name in ("longitude", "latitude")]
        if state.coordinates and all(isinstance(degrees, int | float) for degrees in point):
            east, north = state.coordinates[order.location]
            # North first, since the length of a degree of longitude is that at the facility.
            level = from_kilometres(np.array(point), np.array([[0, -north]]))[0]
            longitude, latitude = from_kilometres(level, np.array([[-east, 0]]))[0]
            return longitude, latitude
    return None


def map_link(order: Order, points: list[Point] | None) -> str:
    """To its point, or else to a search for its address. Empty if it has neither."""
    if points:
        longitude, latitude = points[order.location]
        return f"{_MAP}?mlat={latitude}&mlon={longitude}&zoom=17"
    _, address = name_and_address(order)
    return address and f"{_MAP}search?query={quote(address, safe='', errors='replace')}"


def geojson(state: State, trips: list[TripRow], points: list[Point]) -> dict[str, Any]:
    """The facility, a line of straight legs for each trip, and a point for each stop."""
    features = [_feature("Point", points[0], kind="facility")]
    for trip in trips:
        places = [0, *(stop.order.location for stop in trip.stops), 0]
        whose = {"trip": trip.number, "vehicle": trip.real_vehicle, "shift": trip.vehicle}
        times = {"departs": state.show(trip.departs), "back": state.show(trip.back)}
        line = [points[place] for place in places]
        features.append(_feature("LineString", line, kind="trip", **whose, **times))
        for number, stop in enumerate(trip.stops, start=1):
            order = stop.order
            what = {"stop": number, "order": order.id, "name": addressee(order)}
            when = {"delivered": state.show(stop.delivered), "late": stop.late}
            point = points[order.location]
            features.append(_feature("Point", point, kind="stop", **whose, **what, **when))
    return {"type": "FeatureCollection", "features": features}


def _feature(shape: str, coordinates: object, **properties: object) -> dict[str, Any]:
    geometry = {"type": shape, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}
