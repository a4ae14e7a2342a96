"""The scripts that measure the figures in the docs. Run one with `python -m benchmarks.NAME`.

They are not installed with the package. `states` and `tools` hold what they share.
"""
