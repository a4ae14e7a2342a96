"""Trains what a policy uses to look beyond the present state.

`training` runs the rounds, and `replays` sends their days to the workers. Each kind of model has
its own learner:

    value_function   the paper's value function approximation (VFA), for `ddf-vfa` and `ai`.
                     `episodes` gathers its experience, and `fitting` fits the network, in torch
    policy_search    the weights of `ddf-plus`, and when orders come

A trained model is plain numbers, which `solving.value_model` reads.
"""
