"""The question that `departures` puts to the machines: can they meet a deadline for each task?

`chronological` answers it for any machines. `insertion` is far quicker, but needs them to be
`ordered`, and relaxes the releases.
"""

from typing import NamedTuple

import numpy as np

from dofp_opt.formulations.trips.arrays import Ints


class Sequencing(NamedTuple):
    """The caller fills in `tasks` and `due`. `machine`, `starts` and `ends` are the answer."""

    tasks: Ints  # (parts,): by deadline
    due: Ints  # (parts,): each one's deadline
    machine: Ints  # (parts,): where its task is done
    starts: Ints  # (parts,)
    ends: Ints  # (parts,)
    calls: Ints  # (1,): so far; the positions of one call mean nothing in the next
    steps: Ints  # (1,): so far


def new_sequencing(size: int) -> Sequencing:
    return Sequencing(
        tasks=np.zeros(size, np.int64),
        due=np.zeros(size, np.int64),
        machine=np.zeros(size, np.int64),
        starts=np.zeros(size, np.int64),
        ends=np.zeros(size, np.int64),
        calls=np.zeros(1, np.int64),
        steps=np.zeros(1, np.int64),
    )
