"""How large input may be. Within these limits no sum of times or loads leaves 64 bits."""

MAX_TIME = 10**13
MAX_AMOUNT = 10**10
MAX_WEIGHT = 10**9
MAX_ORDERS = 100_000
MAX_LOCATIONS = 10_000
MAX_FLEET = 10_000
MAX_STAGES = 32
