"""Cutting the runs that a series still lacks into blocks, each of which becomes a task.

`store/series.py` explains series and blocks.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from syncstudy.store.series import Block

#: A block should take about this long, so that sending it to a worker costs little in comparison.
_TARGET_SECONDS = 0.5
#: The kernel integrates several runs side by side, and needs this many to be kept busy.
MIN_RUNS = 16
#: With no more runs than this in a block, one graph makes work for many workers.
_MAX_RUNS = 128
#: In a study with work for this many blocks anyway, they grow. That spares the driver.
_ENOUGH_BLOCKS = 4000
#: Even then a block takes no longer than this, since its work is lost if the study is stopped.
_MAX_SECONDS = 10.0


def missing_blocks(
    covered: Sequence[Block],
    sigma: Sequence[float],
    samples: int,
    seconds_per_run: float,
    backlog: int = 0,
    least_runs: int = MIN_RUNS,
) -> Iterator[tuple[list[float], range]]:
    """Blocks, as (σ, samples), that hold each run which is not in `covered` exactly once.

    `backlog` is the number of runs that the whole study still has ahead.
    """
    runs = _runs_per_block(seconds_per_run, backlog, least_runs)
    for gap, values in _sigma_by_gap(covered, sigma, samples).items():
        # A short gap takes several values of σ in a block, and a long one is cut into pieces.
        rows = max(1, runs // len(gap))
        for first_row in range(0, len(values), rows):
            for first_sample in range(0, len(gap), runs):
                yield values[first_row : first_row + rows], gap[first_sample : first_sample + runs]


def coverage(blocks: Iterable[Block], sigma: Sequence[float], samples: int) -> np.ndarray:
    """(σ, sample), true for each run that is in one of the blocks."""
    row_of = {value: row for row, value in enumerate(sigma)}
    covered = np.zeros((len(sigma), samples), bool)
    for block in blocks:
        rows = [row_of[value] for value in block.sigma if value in row_of]
        covered[rows, block.samples.start : block.samples.stop] = True
    return covered


def _runs_per_block(seconds_per_run: float, backlog: int, least_runs: int) -> int:
    usual = int(_TARGET_SECONDS / seconds_per_run)
    usual = min(max(usual, least_runs), _MAX_RUNS)
    in_large_study = min(backlog // _ENOUGH_BLOCKS, int(_MAX_SECONDS / seconds_per_run))
    return max(usual, in_large_study)


def _sigma_by_gap(
    covered: Sequence[Block], sigma: Sequence[float], samples: int
) -> dict[range, list[float]]:
    """For each range of samples that is missing, the values of σ that lack it."""
    covered_samples: dict[float, list[range]] = defaultdict(list)
    for block in covered:
        for value in block.sigma:
            covered_samples[value].append(block.samples)

    sigma_by_gap: dict[range, list[float]] = defaultdict(list)
    for value in sigma:
        for gap in _gaps(covered_samples[value], samples):
            sigma_by_gap[gap].append(value)
    return sigma_by_gap


def _gaps(covered: list[range], samples: int) -> Iterator[range]:
    """The parts of range(samples) that lie in none of the ranges, which may overlap."""
    position = 0
    for span in sorted(covered, key=lambda span: span.start):
        end_of_gap = min(span.start, samples)
        if position < end_of_gap:
            yield range(position, end_of_gap)
        position = max(position, span.stop)
    if position < samples:
        yield range(position, samples)
