"""The second step of reading a sheet: its times and its days.

`timing` turns cells into whole steps since a day's midnight. `days` decides which rows make one
state, and on which date each order is due.
"""
