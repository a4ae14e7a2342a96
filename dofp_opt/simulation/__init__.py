"""Days as they unfold: orders become known one by one, and a policy plans anew each time.

A `dispatcher` holds a day in progress. `changes` and `news` apply what it hears, and its `planner`
asks one of the `policies` for each plan, or falls back on `recovery`. `replanning` does one such
step for a whole day's plan, which `past` cuts at the present.

`replay` feeds a dispatcher a whole day, with the news of its `actual` course, and `kpis` measures
the outcome. `experiments` replays many `days` under many policies and `fleets`, which gives a
`comparison`. `scenarios` draws random days, `sampling` states and futures, and `jobs` spreads the
work over processes.
"""
