"""What the two MILPs have in common, and how a Pyomo model is solved and exported."""
