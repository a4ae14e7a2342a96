"""The choice of a method, and the processes that exact solvers run in."""
