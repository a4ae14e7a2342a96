"""Where random days come from. The TOML files here are the built-in scenarios.

`recipe` has the tables of a scenario file, `days` draws a day from them, `chance` draws its actual
course, and `scenario` loads a file by its name. `synthetic` draws single crowded states for the
exact methods.
"""
