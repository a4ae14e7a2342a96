"""The first step of reading a sheet: from a file to one row for each order.

`grid` and `workbook` read the file as rows of text. `matching` gives each field its column, by the
headers in `columns` or else the patterns in `guesses`. `rows` then offers cells by field,
`statuses` leaves out cancelled orders, and `items` merges line items. `sheet` runs all of this.
"""
