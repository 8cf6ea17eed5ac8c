"""Kicks to one node at a time: how they are drawn, and what becomes of them."""

import hashlib
import math
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from syncstudy.dynamics.fates import NOT_RUN
from syncstudy.dynamics.recovery import LockedNetwork, Outcomes

#: The first number of the seed of a node's kicks, which keeps them apart from all other draws.
_STREAM = 11
#: A kick takes two random numbers.
_PHASE, _FREQUENCY = range(2)


class Kicks(NamedTuple):
    """Kicks are uniform within ± `phase` and ± `frequency`. A `limit` of 0 is none."""

    phase: float
    frequency: float
    limit: float
    seed: int

    def draw(self, label: Hashable, samples: range) -> np.ndarray:
        """(sample, 2), for one node. Each depends on the seed, the label and its index alone."""
        digest = hashlib.sha256(str(label).encode(errors="replace")).digest()
        bits = np.random.PCG64([_STREAM, self.seed, int.from_bytes(digest)])
        bits.advance(2 * samples.start)
        uniform = np.random.Generator(bits).uniform(-1, 1, (len(samples), 2))
        return np.asarray(uniform * [self.phase, self.frequency])


def kick_each_node(
    locked: LockedNetwork, kicks: Kicks, labels: Sequence[Hashable], samples: range
) -> Outcomes:
    """As (N, sample), in small integers. Without a limit, `survived` is `NOT_RUN`."""
    n = len(labels)
    draws = np.concatenate([kicks.draw(label, samples) for label in labels])
    fates = np.empty(len(draws), np.int8)
    survived = np.full(len(draws), NOT_RUN, np.int8)
    for first in range(0, len(draws), locked.batch_size):
        batch = np.arange(first, min(first + locked.batch_size, len(draws)))
        kicked = np.arange(len(batch)), batch // len(samples)
        theta = np.tile(locked.phases, (len(batch), 1))
        theta[kicked] += draws[batch, _PHASE]
        velocity = np.zeros_like(theta)
        velocity[kicked] = draws[batch, _FREQUENCY]

        outcomes = locked.follow(theta, velocity, kicks.frequency, kicks.limit or math.inf)
        fates[batch] = outcomes.fates
        if kicks.limit:
            survived[batch] = outcomes.survived
    return Outcomes(fates.reshape(n, -1), survived.reshape(n, -1))
