"""Runs the independent jobs of a comparison, a gap study or a training, and keeps their results.

`workers.run_jobs` is the way in. It runs jobs in this process, on local workers or on a Dask
`cluster`, and saves each result in a `store`. A policy that the user wrote needs more: `own_policy`
wraps it, `sources` takes its modules along, and `fingerprint` tells the store when it has changed.
"""
