"""The paper's heuristics: its Decomposition-Driven Framework (DDF), and two benchmarks.

DDF splits a decision into a master problem, the delivery, and a subproblem, the preparation.

    trips       a candidate: trips in a row, still without vehicles or times
    lns         the master problem's large neighborhood search, which changes it by `operators`
    tas         Trip Assignment and Scheduling, which gives it vehicles and departures
    sps         Synchronized Preparation Scheduling, which solves the subproblem for those
    sps_vrptw   the subproblem as OR-Tools solves it, for shelf lives
    vfa         the value function approximation, which adds the cost still to come

`fifo` and `integrated` are the two benchmarks. `standalone` runs SPS or TAS without a search.
"""
