"""The sizes past which the engine works in another way: it relaxes, rounds, forgets or gives up.

Small states reach few of them, so `tests/formulations/trips/test_soundness.py` lowers each in turn.
For that to work, Python reads them as `thresholds.NAME` when it needs them, and a kernel gets them
as arguments: Numba would freeze a global's value.
"""

# Which search takes a state.
MOST_DISPATCHED = 48  # orders, whose sets must fit the bits of one integer
MOST_BOUNDED = 2000  # orders, whose tables of pairs must fit in memory

# The encoding.
MOST_TYPES = 62  # of vehicle, each with a bit of one integer; more are merged into one
MOST_POOLS = 8  # of vehicles that the dispatch search prices apart; more go by their times alone
LOAD_BITS = 63  # for all measures of a load; those that find no room are relaxed
TRACKED_FAMILIES = 6  # whose setups the bounds count, as a table has every set of them
STEPS_A_LEG = 96  # departures told apart in the time of a usual leg; more are grouped
SLOTS_A_TASK = 8  # moments in the time of a usual task at which work is counted
UNITS_A_TASK = 32  # into which a usual task's work is rounded down
UNITS_A_TRIP = 1024  # likewise for the heaviest trip, which is the width of a table
MOST_SLOTS = 1 << 14  # after which work is no longer limited
CLAIM_REACH = 64  # slots after a moment, from which on a trip claims nothing of it

# The machines' network.
MOST_UNSCHEDULED = 20  # orders, up to which it is searched only if that could be the whole proof
MOST_SCHEDULED = 300  # orders, past which its multipliers would take too long
PROVING_EFFORT = 200_000_000  # for a search that could be the proof, however slowly it goes
MOST_TASK_ARCS = 600_000  # past which its times are rounded down to a longer step
MOST_PAIRED_ARCS = 10_000  # past which the first multipliers are found without comparing pairs

# The master problem.
MOST_MOMENTS = 1024  # looked at for broken rows of one kind
MOST_COLUMNS = 1000  # past which the dearer half is dropped
COLUMNS_AN_ORDER = 15  # that it may have beside those
MOST_IDLE_ROUNDS = 60  # of column generation, in which neither its value nor its bound moves
MOST_TRIPLES = 50_000  # of orders, ranked for subset-row cuts
CUTS_A_WORD = 64  # bits of a label's memory of those cuts, which has several words

# Pricing.
FIRST_NEIGHBOURS = 8  # that an order of an ng-route remembers
MOST_NEIGHBOURS = 24  # once cycles have added to them; a label has 31 bits for these
NARROWEST_BEAM = 4  # labels an order
MOST_RIVALS = 400_000  # labels of one round, which limits the beam's width
MOST_LABELS = 2_000_000  # of one departure; those past it count as dropped
MOST_LOADS = 32  # levels of load in a table of completions; more are rounded down
MOST_BUCKETS = 256  # of time in that table, likewise

# The tree.
MOST_LABELLING_EFFORT = 3e8  # past which more subset-row cuts would not pay
MOST_LISTED_CUTS = 600  # subset-row cuts, once the routes are listed
MOST_LISTING_STEPS = 100_000_000  # about a second, after which the gap counts as too wide
MOST_ROUTES_FOUND = 500_000  # by a listing, likewise
MOST_ROUTES_KEPT = 200_000  # of those, once the dominated are dropped
MOST_COMBINED = 1500  # trips in the integer program that combines them
LEAF_SECONDS = 1.0  # for CP-SAT's first attempt to time whole routes

# The dispatch search. A table that is full ends a limit's search, which then proves nothing.
MOST_UNPRICED = 10  # orders, which are often settled sooner than they would be priced
UNPRICED_EFFORT = 100_000  # about 50 ms, after which they are priced after all
MOST_WITHOUT_ENERGY = 18  # orders, up to which rows of energy take more time than they save
SMALL_EFFORT = 100_000  # which no limit is given up for
WORTH_REPRICING = 2_000_000  # bundles times sets of orders
MOST_REPRICING_ROUNDS = 200  # of column generation over the listed trips
COARSE_SECONDS = 0.5  # for CP-SAT to time a path, where finer departures could do that instead
MOST_TRIPS_COMBINED = 8  # of a grouping, for every set of which CP-SAT is told when it is prepared
FIRST_ROUTE_LABELS = 1 << 12  # of one departure; the table grows as needed
MOST_ROUTE_LABELS = 1 << 22
MOST_TRIPS = 5_000_000  # listed for one limit
MOST_DEPARTURES = 100_000  # at which they are listed
MOST_TICKS = 1_000_000  # from the first of those to the last
MOST_CELLS = 20_000_000  # of the table of bundles
MOST_OPTIONS = 1 << 25  # in those cells
MOST_PERMUTED = 5  # stops of a bundle whose least emissions are found; with more they count as 0
ORDERS_A_SUM = 10  # whose subsets one table of sums holds
FIRST_NODES = 1 << 12  # of the graph; with more sets of orders than that, they are hashed
MOST_NODES = 1 << 24
MOST_PERIMETER = 1 << 23  # nodes
MOST_ARCS = 1 << 25
MOST_PACKING_STEPS = 1000  # before a set of tasks is taken to fit
MOST_COVER_STEPS = 20_000  # before a set of orders is taken to split into bundles
PATH_MEMORY_BYTES = 400_000_000  # for what was still to pay from a node; past that none is kept
PATH_STEPS = 10_000  # between two looks at the best plan known
MOST_HASHED = 1 << 22  # entries of any table of known answers, in which the new replace the old
