"""The master problem: a linear program that chooses trips, its rows, and their duals."""
