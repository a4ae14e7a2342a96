"""A day as a Gymnasium environment, in which an agent chooses how hard each decision searches.

It needs `pip install gymnasium`. Change `observation` and `ACTIONS` to suit your own study.
"""

import gymnasium
import numpy as np

import dofp_opt
from dofp_opt import Dispatcher, Plan, State

ACTIONS = ("fifo", "ddf", "ddf-plus")
MOST = 1000.0  # of each figure that the agent sees


class Chosen:
    """A policy that plans by whichever method the agent has chosen."""

    method = "fifo"

    def decide(self, state: State) -> Plan | None:
        return dofp_opt.solve(state, self.method, iterations=200, retime=False).plan


class DispatchEnv(gymnasium.Env):
    """One step is one moment at which orders are placed. Its reward is the cost that it saves."""

    def __init__(self, scenario: str = "picking") -> None:
        self.scenario = dofp_opt.load_scenario(scenario)
        self.policy = Chosen()
        self.action_space = gymnasium.spaces.Discrete(len(ACTIONS))
        self.observation_space = gymnasium.spaces.Box(0, MOST, (4,), np.float32)

    def reset(self, *, seed: int | None = None, options: dict | None = None):
        super().reset(seed=seed)
        day = self.scenario.day(int(self.np_random.integers(2**31)))
        self.to_come = sorted(day.orders, key=lambda order: order.placed_at)
        self.added = 0.0
        self.dispatcher = Dispatcher(day.replace(orders=[]), self.policy, observer=self.note)
        return self.observation(), {}

    def step(self, action: int):
        self.policy.method = ACTIONS[action]
        self.added = 0.0
        new = self.placed_now()
        self.to_come = self.to_come[len(new) :]
        turned_down = self.dispatcher.add(*new)
        info = {"turned_down": len(turned_down)}
        return self.observation(), -self.added, not self.to_come, False, info

    def note(self, state: State, plan: Plan) -> None:
        self.added += dofp_opt.marginal_cost(state, plan)

    def placed_now(self) -> list[dofp_opt.Order]:
        return [order for order in self.to_come if order.placed_at <= self.dispatcher.state.time]

    def observation(self) -> np.ndarray:
        """Moves on to the next orders. The time, the new and the open orders, the idle vehicles."""
        if self.to_come:
            self.dispatcher.advance(self.to_come[0].placed_at)
        state = self.dispatcher.state
        idle = sum(vehicle.free_at <= state.time for vehicle in state.vehicles)
        seen = [state.time, len(self.placed_now()), len(state.orders), idle]
        return np.clip(seen, 0, MOST).astype(np.float32)


if __name__ == "__main__":
    env = DispatchEnv()
    for action, method in enumerate(ACTIONS):
        env.reset(seed=1)
        total = 0.0
        is_over = False
        while not is_over:
            _, reward, is_over, _, _ = env.step(action)
            total += reward
        print(f"always {method}: a return of {total:,.0f}")
