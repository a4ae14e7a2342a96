"""How a single cell is written: the lowest part of the sheet reader, which knows no orders.

`cells` makes text of every value. `numerals`, `units`, `dates`, `moments` and `windows` each read
one kind of text, and `contents` uses them all to tell which kind a column holds.
"""
