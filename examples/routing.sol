Route #1: 3 1 0 4
Route #2: 2
Cost 59.8
