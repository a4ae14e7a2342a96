"""Turns a spreadsheet of orders into states, with a facility file for all that is not an order.

`history.history_of` runs these steps, and is the place to start reading:

1. `table` finds the header and each field's column, and makes one row of each order.
2. `times` reads the rows' times as whole steps, and splits the rows into days.
3. `loads` makes demands and capacities whole, and `fleet` makes a unit of each shift.
4. `places` numbers the orders' places, and works out the travel between them.
5. `orders` builds each row's order, and `preparation` its products' times and shelf lives.
6. `plausibility` warns where the result does not agree with itself, `kinds` of columns that sort
   the orders, and `idle_settings` of settings with no effect. `summary` says what was understood.

Every step uses `facility` (the facility file's records), `spelling` (how a single cell is written)
and `doubts` (what the user must be asked or told). `init` runs the same steps to write a first
facility file.
"""
