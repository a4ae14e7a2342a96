"""The dispatch search: for states of few orders, the best order in which to send sets of them.

The linear program is weakest where preparation is the bottleneck. This search then does better
than branching, as it knows how soon each set of orders can really be prepared. `deepening` takes
these steps for one limit on the cost after another:

    1  listing      the trips within the limit, by `routing`
    2  repricing    duals that prune them better
    3  bundles      the trips as a table, by set of orders and departure
    4  graph        the sets of orders that can have left, by `cover` and `perimeter`
    5  paths        the orders in which bundles can leave, with real vehicles, by `dominance`
    6  departures   their times, with real machines, by `sequencing`
    7  plans        the answer as a plan
"""
