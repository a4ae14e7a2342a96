"""The HTML pages of `dofp report`: of a `plan`, `gaps`, a `comparison` or a `reproduction`.

Each module fills a `page.Page` with headline figures, tables, and plots that `svg` has inlined.
`report.writing` chooses among them.
"""
