"""A state as the arrays that the engine's kernels read, and the relaxations of its preparation."""
