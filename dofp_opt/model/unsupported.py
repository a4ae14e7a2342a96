"""The rules of other routing solvers that a state has no place for, each with a way round it."""

import re

SEVERAL_WINDOWS = "several windows for an order are not supported"
RUSH_HOURS = "rush hours are not supported: a leg takes the same time all day"
OPEN_ROUTES = "open routes are not supported: every trip ends at the facility"
BREAKS = "breaks on the road are not supported; shifts give a vehicle a break at the facility"

# By a pattern for the names that such a field usually has, without their underscores.
_FIELDS = {
    r"(multiple)?(time|delivery)?windows": SEVERAL_WINDOWS,
    r"(second|other|alternative)(time)?window|(time)?window\d": SEVERAL_WINDOWS,
    r"(rush|peak|traffic|congestion|timedependent)\w*|speeds|speed(profiles?|byhour)": RUSH_HOURS,
    r"open(routes?|ended)?|oneway|roundtrip": OPEN_ROUTES,
    r"returns?(to\w+|home)|end(s?at|location|depot|point)": OPEN_ROUTES,
    r"(lunch|driver|rest)?(break|pause)\w*|lunch|rests?": BREAKS,
}


def unsupported_rule(field: str) -> str | None:
    """What to say of an unknown field, if its name tells the rule that is meant."""
    name = re.sub(r"[\W_]", "", field.lower())
    return next((text for pattern, text in _FIELDS.items() if re.fullmatch(pattern, name)), None)
