"""How large input may be. Within these limits no sum of times or loads leaves 64 bits."""

MAX_TIME = 10**13
MAX_AMOUNT = 10**10
MAX_WEIGHT = 10**9
MAX_ORDERS = 100_000
MAX_LOCATIONS = 10_000
MAX_FLEET = 10_000
MAX_STAGES = 32
MAX_MEASURES = 32
MAX_SPREAD = 3  # of the factors by which drawn times are off

# How a solver writes "no limit" in an array of whole numbers: later than any time, and more than
# any load. Up to 31 of them can be added without leaving 64 bits.
NEVER = 2**58
