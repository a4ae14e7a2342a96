"""Plans one state: runs the chosen method, checks what it finds, and says what is proved.

Start at `methods.solve`. A heuristic runs in the caller's process. An exact method is made of
engines, such as CP-SAT, which run in child processes (`process`, `child`): `lanes` chooses them and
`race` supervises them. All plans and bounds go to a `ledger`, which decides the `result`. Two
engines live here, as they use a heuristic: `warm_start`, and `urgent`, which solves `subsets`.

Before any method, `unservable` looks for orders that no plan can serve. Afterwards `conflict`
explains an infeasible state, and `retiming` tidies the times of a plan. On a first run,
`compilation` fills the cache of kernels.

`milp` hands a user the Pyomo model of a state, and `milp_help` gives that the strength of `exact`.
"""
