import numpy as np
import pytest
from report.stores import ring

from syncstudy.report.findings import Findings

#: Added to r̄, it gives six draws a scatter of about 0.014 and leaves their mean alone.
SCATTER = 0.01 * np.array([1, -1, 2, -2, 0, 0])


@pytest.mark.parametrize(
    ("lead", "verdict"),
    [
        (0.2, "the ranking holds."),
        (0.001, "holds, but at noise=0.1 the lead of Algorithm 1 (7 edges) over random"),
        (-0.001, "change places only within"),
        (-0.2, "Algorithm 1 (7 edges) leads random near-regular (7 edges) at noise=0, and trails"),
    ],
)
def test_a_change_of_ranking_is_claimed_only_beyond_doubt(store, lead, verdict):
    one = store.graph(ring(6, (0, 2)))
    other = store.graph(ring(6, (0, 3)), "random_regular")
    store.simulate(one, [1], [0.8 + SCATTER])
    store.simulate(other, [1], [np.full(6, 0.7)])
    store.simulate(one, [1], [0.5 + lead + SCATTER], noise=0.1)
    store.simulate(other, [1], [np.full(6, 0.5)], noise=0.1)

    (found,) = Findings(store.open()).degradations
    assert verdict in found.verdict
    assert found.rows.r_bar.tolist() == pytest.approx([0.8, 0.7, 0.5 + lead, 0.5])
    assert found.rows["rank"].tolist() == [1, 2, *([1, 2] if lead > 0 else [2, 1])]
