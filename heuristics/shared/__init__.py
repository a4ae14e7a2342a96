"""What the paper's heuristics and ours both work with.

problem             the state as arrays, which a search only reads
schedule            a plan as arrays, which a search changes
changes             the parts of a schedule that have changed
plans               from a `Plan` to a schedule, and back
timing              a schedule's times and cost; `route_timing` does one vehicle's
trip_length         cuts the waiting of a trip that would be too long
list_scheduling     puts an order's tasks last on the resources
appending           a plan in one pass, for when time runs out
warm_up             a tiny state, on which kernels are compiled
stopping, rng       a search's limits, and its random numbers
"""
