"""Distances on the earth. Points have the shape (count, 2): longitude and latitude, in degrees."""

import numpy as np
from numpy.typing import NDArray

EARTH_RADIUS_KM = 6371.0088

Numbers = NDArray[np.float64]


def great_circles(starts: Numbers, ends: Numbers) -> Numbers:
    """Kilometres from each start to each end."""
    start_east, start_north = np.radians(starts).T
    end_east, end_north = np.radians(ends).T
    up = np.sin(np.subtract.outer(start_north, end_north) / 2) ** 2
    across = np.sin(np.subtract.outer(start_east, end_east) / 2) ** 2
    haversine = up + np.outer(np.cos(start_north), np.cos(end_north)) * across
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1)))


def kilometres_from_first(points: Numbers) -> Numbers:
    """East and north of the first point, which is true enough across a delivery area."""
    degrees = (points - points[0] + 180) % 360 - 180
    shrunk = np.radians(degrees) * (np.cos(np.radians(points[0, 1])), 1)
    return np.round(shrunk * EARTH_RADIUS_KM, 4) + 0.0


def from_kilometres(origin: Numbers, offsets: Numbers) -> Numbers:
    """Undoes `kilometres_from_first`, for points so far east and north of the origin."""
    degrees = np.degrees(offsets / EARTH_RADIUS_KM) / (np.cos(np.radians(origin[1])), 1)
    points: Numbers = (origin + degrees + 180) % 360 - 180
    return points
