"""Days as they unfold: orders become known one by one, and a policy plans anew each time.

A `dispatcher` holds a day in progress, and asks one of the `policies` for each plan. `replay` feeds
it a whole day, and `kpis` measures the outcome. `experiments` replays many days under many
policies, which gives a `comparison`. `scenarios` draws random days, and `jobs` spreads the work
over processes.
"""
