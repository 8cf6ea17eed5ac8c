"""What becomes of runs after a disturbance, and the shares that follow. `recovery` defines them."""

import numpy as np

from syncstudy.intervals import Estimate, wilson_interval

#: A run's fate, as it is stored. The first is for one that has not been made.
NOT_RUN, LOST, RETURNED, UNDECIDED = range(-1, 3)
#: The most kicks to one network, whose draws then take 1.6 GB.
MAX_KICKS = 100_000_000


def share_returned(fates: np.ndarray) -> Estimate:
    """Along the last axis: the share of the decided runs that returned.

    Its interval allows for either fate of the undecided ones. The lower end counts them as lost,
    and the upper end as returned.
    """
    returned = (fates == RETURNED).sum(axis=-1)
    undecided = (fates == UNDECIDED).sum(axis=-1)
    runs = (fates != NOT_RUN).sum(axis=-1)
    return Estimate(
        value=wilson_interval(returned, runs - undecided).value,
        low=wilson_interval(returned, runs).low,
        high=wilson_interval(returned + undecided, runs).high,
    )


def shares(fates: np.ndarray, survived: np.ndarray) -> dict[str, np.ndarray]:
    """Along the last axis, by the names that users see. `survived` is 1, 0 or `NOT_RUN`."""
    judged = (survived != NOT_RUN).sum(axis=-1)
    estimates = {
        "basin_stability": share_returned(fates),
        "survivability": wilson_interval((survived == 1).sum(axis=-1), judged),
    }
    found: dict[str, np.ndarray] = {}
    for name, (value, low, high) in estimates.items():
        found |= {name: value, f"{name}_low": low, f"{name}_high": high}
    return found | {"undecided": (fates == UNDECIDED).sum(axis=-1)}
