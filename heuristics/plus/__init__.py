"""Our heuristic, `ddf-plus`: simulated annealing by ruin and recreate.

The paper's search leaves vehicles and preparation to fixed rules. This one changes them too.

    annealing       the loop: change the plan, then keep the change or undo it
    tuning          its operators and constants, for each kind of state
    ruin            takes related orders out
    recreate        puts them back, by `stop_insertion` and `task_insertion`
    slack           what a delay would cost, by which insertions are estimated
    freshness       how long tasks wait for their shelf lives, until the true delays are known
    moves           small changes that insertion does not reach
    following       puts the trips in the order in which the machines have them ready
    vicinity        where a large state's orders are tried

`search` runs that for one state. In a day, it also uses these:

    outlook         what the day so far says of the rest, as prices
    anticipation    what a plan costs at those prices, and how long its trips are held
"""
