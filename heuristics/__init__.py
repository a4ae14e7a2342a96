"""Heuristics: good plans for one state, found quickly and without a proof.

`methods.run` is the way in, for `solve` and for the policies of a day. It takes `settings`, and
hands the state to one of two families of search, which do not import each other:

    paper/   the paper's methods: `fifo`, `integrated` and `ddf`
    plus/    ours, `ddf-plus`
    shared/  what both work on: the state and the plan as arrays, and how a plan is timed

`weights` has what `ddf-plus` can learn. The searches are compiled; `dofp_opt.compiling` says how.
docs/heuristics.md describes the methods.
"""
