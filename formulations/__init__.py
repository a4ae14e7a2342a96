"""Exact models of one state: they find plans, and prove bounds on the cost of all plans.

Each of four packages is an engine, which `dofp_opt.solving` runs as `engine.py` lays down:

    trips/      `exact`: our own method, with a variable for each trip
    cp_sat/     `cp-sat`: a constraint program, in OR-Tools
    compact/    `milp`: our MILP, with a variable for each pair of orders
    paper/      `paper-milp`: the paper's MILP, with a variable for each point in time

`linear/` holds what the two MILPs share. The other modules serve several engines.
docs/formulations.md and docs/exact.md give the mathematics.
"""
