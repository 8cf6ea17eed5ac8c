"""Where the nodes are, and how far apart."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist

from syncstudy import checks
from syncstudy.errors import InputError

#: The Earth's mean radius, in kilometres. A sphere gives distances to within 0.6%.
EARTH_RADIUS = 6371.0088
#: In lower case, the names of a column of longitudes, and those of one of latitudes.
LONGITUDE = "longitude", "lon", "lng", "long"
LATITUDE = "latitude", "lat"
#: The table of all distances takes 800 MB at this many nodes.
_MAX_NODES = 10_000


@dataclass(frozen=True, eq=False)
class Positions:
    """`points` is (N, D). If they are `geographic`, those are longitude and latitude in degrees."""

    points: np.ndarray
    geographic: bool

    def __post_init__(self) -> None:
        if not self.geographic:
            return
        if self.points.shape[1] != 2:
            raise InputError("on the Earth, a position is a longitude and a latitude; give two")
        for name, values, limit in zip(
            ("longitude", "latitude"), self.points.T, (360, 90), strict=True
        ):
            if (np.abs(values) > limit).any():
                raise InputError(
                    f"{values[np.abs(values).argmax()]:g} is no {name}; use degrees from "
                    f"-{limit} to {limit}, and check that the two are not swapped"
                )

    def distances_at(self, pairs: np.ndarray) -> np.ndarray:
        """(K,), for `pairs`, (K, 2)."""
        points = self._in_space()
        return self._along_surface(
            np.linalg.norm(points[pairs[:, 0]] - points[pairs[:, 1]], axis=1)
        )

    def distances(self) -> np.ndarray:
        """(N, N)."""
        points = self._in_space()
        return self._along_surface(cdist(points, points))

    def on_map(self) -> np.ndarray:
        """(N, 2), to draw with equal scales. Points in space are seen along their third axis."""
        if not self.geographic:
            return self.points[:, :2]
        # Longitudes are taken from their circular mean, so that 179° and −179° stay neighbours.
        longitude, latitude = np.radians(self.points).T
        turns = np.exp(1j * longitude)
        eastward = np.angle(turns * turns.sum().conjugate()) * np.cos(latitude.mean())
        return np.asarray(EARTH_RADIUS * np.column_stack([eastward, latitude]))

    def _in_space(self) -> np.ndarray:
        """Geographic points go onto the unit sphere."""
        if not self.geographic:
            return self.points
        longitude, latitude = np.radians(self.points).T
        from_axis = np.cos(latitude)
        return np.column_stack(
            [from_axis * np.cos(longitude), from_axis * np.sin(longitude), np.sin(latitude)]
        )

    def _along_surface(self, chords: np.ndarray) -> np.ndarray:
        if not self.geographic:
            return chords
        return np.asarray(2 * EARTH_RADIUS * np.arcsin((chords / 2).clip(max=1)))


def distances(
    positions: pd.DataFrame | Mapping[Any, ArrayLike] | ArrayLike, *, geographic: bool | None = None
) -> pd.DataFrame:
    """Return the distance between each two nodes, for use as the cost of a link.

    Parameters
    ----------
    positions : pandas.DataFrame, mapping or array_like
        A row of coordinates for each of up to 10,000 nodes, or a mapping from nodes to coordinates.
        If a table has columns named longitude and latitude, or lon and lat, only those are used.
    geographic : bool, optional
        Whether the coordinates are longitude and latitude, in that order and in degrees. By
        default they are only if the columns are so named.

    Returns
    -------
    pandas.DataFrame
        N × N, labelled by the nodes. Geographic distances are in kilometres along a great circle.
        Others are straight, in the unit of the coordinates.

    Raises
    ------
    InputError
        If a coordinate is missing, or a longitude or a latitude is out of range.

    See Also
    --------
    read_positions : Read the positions from a file.
    refine : Add links within a budget.

    Examples
    --------
    A degree of longitude is 111 km on the equator.

    >>> import syncstudy
    >>> syncstudy.distances({"west": (0, 0), "east": (1, 0)}, geographic=True).round()
           west   east
    west    0.0  111.0
    east  111.0    0.0
    """
    if geographic is not None:
        checks.switch("geographic", geographic)
    labels: Sequence[Hashable] | None = None
    if isinstance(positions, pd.DataFrame):
        labels = list(positions.index)
        columns = geographic_columns([str(name).lower() for name in positions.columns])
        if columns:
            positions = positions.iloc[:, columns]
            geographic = geographic is not False
    elif isinstance(positions, Mapping):
        labels = list(positions)
        positions = np.array(list(positions.values()), object)

    points = checks.finite_array("positions", positions)
    if points.ndim != 2 or not points.size or len(points) > _MAX_NODES:
        raise InputError(
            f"positions: the shape is {points.shape}; give a row of coordinates for each of up to "
            f"{_MAX_NODES:,} nodes"
        )
    try:
        table = Positions(points, bool(geographic)).distances()
    except InputError as error:
        raise InputError(f"positions: {error}") from None
    return pd.DataFrame(table, labels, labels)


def geographic_columns(names: Sequence[str]) -> list[int]:
    """The places of the longitude and the latitude among lower-case names, or none."""
    longitudes = [place for place, name in enumerate(names) if name in LONGITUDE]
    latitudes = [place for place, name in enumerate(names) if name in LATITUDE]
    return [longitudes[0], latitudes[0]] if longitudes and latitudes else []
