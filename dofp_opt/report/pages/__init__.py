"""The HTML pages of `dofp report`: of a `plan`, a study of `gaps`, or a `comparison`.

Each module fills a `page.Page` with headline figures, tables, and plots that `svg` has inlined.
`report.writing` chooses among them.
"""
