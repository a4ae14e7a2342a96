"""Results as Rich tables, which the commands print and the HTML pages show.

There is one module for each kind of result, and `plan.table` builds the tables of all.
"""
