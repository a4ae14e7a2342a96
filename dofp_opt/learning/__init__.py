"""Trains the value function with which `ddf-vfa` and `ai` look beyond the present state.

This is the paper's value function approximation (VFA). `training` runs the rounds, `episodes`
gathers experience by replaying days, and `fitting` fits the network to it. Only `fitting` needs
torch: a trained model is plain numbers, which `solving.value_model` reads.
"""
