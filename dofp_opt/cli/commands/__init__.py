"""One module for each command, with a function of the same name whose docstring is its help.

A command reads its input, calls the library and prints. It imports what is slow only when it runs,
so that `dofp --help` loads no solver.
"""
