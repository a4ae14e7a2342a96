"""Shows results to people: as tables, plots, data frames, HTML pages and CSV sheets.

Users call `plots`, `frames`, `writing`, `sheets`, `handouts` and `reading`. The commands print
`tables`, and `pages` puts those and plots together. All that shows a plan starts from its `rows`.
"""
