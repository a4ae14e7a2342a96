"""Our heuristic, `ddf-plus`: simulated annealing by ruin and recreate.

The paper's search leaves vehicles and preparation to fixed rules. This one changes them too.

    annealing       the loop: change the plan, then keep the change or undo it
    ruin            takes related orders out
    recreate        puts them back, by `stop_insertion` and `task_insertion`
    slack           what a delay would cost, by which insertions are estimated
    moves           small changes that insertion does not reach
    anticipation    in a day, what a plan leaves for the orders still to come
"""
