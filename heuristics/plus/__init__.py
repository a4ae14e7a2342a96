"""ddf-plus: annealing over the schedule itself, by ruin and recreate."""
