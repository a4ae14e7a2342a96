"""Evidence of how good the methods are, which no method itself depends on.

`gap` measures methods against proved optima, and `certificates` finds the causes of a gap.
`enumeration` solves tiny states by brute force, for the tests. `reproduction` runs the paper's
study, and `claims` says which of its conclusions our runs support.
"""
