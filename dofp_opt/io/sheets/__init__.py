"""Orders from a spreadsheet, with a facility file for all that is not an order."""
