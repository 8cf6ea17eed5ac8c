import math

import numpy as np
import pandas as pd
import pytest

from syncstudy import distances
from syncstudy.errors import InputError
from syncstudy.graphs.positions import EARTH_RADIUS, Positions


def haversine(first, second):
    (lon1, lat1), (lon2, lat2) = np.radians([first, second])
    across = math.cos(lat1) * math.cos(lat2) * math.sin((lon2 - lon1) / 2) ** 2
    return 2 * EARTH_RADIUS * math.asin(math.sqrt(math.sin((lat2 - lat1) / 2) ** 2 + across))


def test_longitude_and_latitude_give_great_circles_whatever_the_order_of_the_columns():
    points = [(2.35, 48.86), (-74.0, 40.7), (179.5, -17.0), (-179.5, -17.0), (0.0, 90.0)]
    table = pd.DataFrame(points, list("abcde"), ["Lon", "Lat"]).assign(kv=380)
    expected = [[haversine(first, second) for second in points] for first in points]
    np.testing.assert_allclose(distances(table[["kv", "Lat", "Lon"]]), expected, atol=1e-8)
    np.testing.assert_allclose(distances(points, geographic=True), expected, atol=1e-8)


def test_other_coordinates_give_straight_lines():
    assert distances({"a": (0, 0, 0), "b": (2, 3, 6)}).loc["a", "b"] == 7


def test_a_map_keeps_neighbours_across_the_date_line_together():
    points = [(179.5, -17.0), (-179.5, -17.0), (179.5, -16.0)]
    west, east, north = Positions(np.array(points), geographic=True).on_map()
    assert east[0] - west[0] == pytest.approx(haversine(*points[:2]), rel=0.01)
    assert north[1] - west[1] == pytest.approx(haversine(points[0], points[2]))


@pytest.mark.parametrize(
    ("points", "message"),
    [
        ([(40, 120), (41, 121)], "121 is no latitude"),
        ([(0, 0, 0)], "a position is a longitude and a latitude"),
        ([(0, np.nan)], "missing or infinite"),
        ([1, 2], "give a row of coordinates"),
    ],
)
def test_impossible_positions_are_refused(points, message):
    with pytest.raises(InputError, match=f"^positions: .*{message}"):
        distances(points, geographic=True)
