"""Files with the coordinates of each node."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from syncstudy.errors import InputError
from syncstudy.files.formats import load, tvb
from syncstudy.files.labels import all_distinct, all_integers
from syncstudy.files.listing import Vector
from syncstudy.files.messages import option, quote_some
from syncstudy.files.numerals import is_number
from syncstudy.files.options import PositionOptions, reader
from syncstudy.files.records import Records
from syncstudy.files.tables.cells import Table, column_name, find_column, key
from syncstudy.files.tables.values import column_names, labelled_columns
from syncstudy.files.text import read_bytes
from syncstudy.files.vectors import as_series
from syncstudy.graphs.network import GraphLike
from syncstudy.graphs.positions import Positions, geographic_columns

#: The names of plane coordinates, in the order in which they are looked for. The third is optional.
_AXES = (
    ("x", "y", "z"),
    ("easting", "northing"),
    ("xcoord", "ycoord", "zcoord"),
    ("r", "a", "s"),  # right, anterior and superior, in an atlas of the brain
)
#: A column that marks a table as PyPSA's buses, whose x and y are longitude and latitude.
_PYPSA_COLUMN = "vnom"


class Coordinates(NamedTuple):
    """A vector for each axis. All have the same labels, and the notes of the reading."""

    axes: list[Vector]
    geographic: bool


@dataclass
class _OptionsWithGraph(PositionOptions):
    graph: GraphLike | None = None


@reader(_OptionsWithGraph)
def read_positions(options: _OptionsWithGraph) -> pd.DataFrame:
    """Read the position of each node, exactly as a study reads ``graphs.positions``.

    The file is a table or a workbook with a row for each node, a graph file whose nodes have
    coordinates as attributes, or a connectivity of The Virtual Brain. Coordinates are found by
    their names: longitude and latitude (also lon, lng and lat), or x, y and perhaps z.

    Parameters
    ----------
    path : str or os.PathLike
        The file to read. It may be compressed with gzip or bzip2.
    graph : networkx.Graph, array or sparse matrix, optional
        The graph whose nodes the rows belong to. They are matched as in `read_frequencies`, except
        that rows with the labels of other nodes are left out.
    format : str, optional
        The format, if it is not recognised: "table", "xlsx", "graphml", "gexf", "gml", "json" or
        "tvb".
    variable : str, optional
        Not used by these formats.
    sheet : str or int, optional
        The sheet of a workbook, by name or by number from 1.
    label : str, int or False, optional
        The column or the attribute that names the nodes. With False, rows are matched by position.
    header : bool, optional
        Whether the first row of a table holds names. By default, its content decides.
    comments : bool, optional
        Whether lines of a table that start with ``#``, ``%`` or ``//`` are comments.
    skip_rows : int, default 0
        The number of lines to skip above a table. Most titles are skipped without it.
    encoding : str, optional
        The encoding of a text file, such as "gbk", if it is not recognised.
    separator : str, optional
        What separates the cells of a table: one character, "tab" or "space".
    decimal : {".", ","}, optional
        The decimal mark. It is needed only if numbers such as 1,200 leave it open.
    x : str or int, optional
        The column or the attribute of the first coordinate, or of the longitude. It needs `y`.
    y : str or int, optional
        That of the second coordinate, or of the latitude.
    z : str or int, optional
        That of a third coordinate.
    geographic : bool, optional
        Whether the coordinates are longitude and latitude in degrees. By default they are if they
        are so named, and in PyPSA's table of buses.

    Returns
    -------
    pandas.DataFrame
        A row for each node, with the columns ``longitude`` and ``latitude``, or else ``x``, ``y``
        and perhaps ``z``. ``attrs["notes"]`` has one line for each decision that the reader made.

    Raises
    ------
    InputError
        If the file is absent, damaged or ambiguous, if a coordinate is missing or out of range, or
        if the rows do not match the nodes of `graph`.

    See Also
    --------
    distances : The distance between each two nodes.

    Examples
    --------
    >>> from pathlib import Path
    >>> import syncstudy
    >>> _ = Path("towns.csv").write_text("name,lat,lon\\nBern,46.95,7.45\\nZug,47.17,8.52")
    >>> syncstudy.read_positions("towns.csv")
          longitude  latitude
    Bern       7.45     46.95
    Zug        8.52     47.17
    """
    axes, geographic = _read(options)
    names = ("longitude", "latitude") if geographic else "xyz"
    if options.graph is not None:
        axes = _with_spare_rows(axes)
    columns = [as_series(axis, options.graph) for axis in axes]
    table = pd.concat(columns, axis=1, keys=list(names[: len(axes)]))
    table.attrs["notes"] = "\n".join(options.notes)
    return table


@reader(PositionOptions)
def read_coordinates(options: PositionOptions) -> Coordinates:
    """What `read_positions` reads, ready to be matched to a graph."""
    axes, geographic = _read(options)
    return Coordinates(_with_spare_rows(axes), geographic)


def _with_spare_rows(axes: list[Vector]) -> list[Vector]:
    """A list of places often has more than the graph's nodes, and those do no harm."""
    if axes[0].labels is None or axes[0].numbered:
        return axes
    return [replace(axis, optional=tuple(range(len(axis.values)))) for axis in axes]


def _read(options: PositionOptions) -> Coordinates:
    format_name, content = load(options)
    if isinstance(content, Records):
        content = content.node_table(options)
        options.label = 1
        options.header = True
    elif format_name == "tvb":
        options.notes.clear()  # they are about the weights
        content = tvb.centres(read_bytes(options.path), options)
        options.label = False if options.label is False else 1
        options.header = True
    elif not isinstance(content, Table):
        raise InputError(
            f"positions are not read from {format_name}; use a table with the columns node, x and y"
        )

    names = column_names(content, options)
    columns = _coordinate_columns(content, names, options)
    geographic = _is_geographic(names, columns, options)
    axes = labelled_columns(content, names, columns, options)
    Positions(np.column_stack([axis.values for axis in axes]), geographic)  # checks their range

    meaning = "longitude and latitude; distances are in km" if geographic else "plane coordinates"
    if len(columns) == 3:
        meaning = "coordinates in space"
    options.note(f"{quote_some(column_name(names, k) for k in columns)} are {meaning}.")
    if not geographic and options.geographic is None and len(columns) == 2:
        options.note(f"If they are longitude and latitude, use {option('geographic', True)}.")
    return Coordinates([replace(axis, notes=tuple(options.notes)) for axis in axes], geographic)


def _coordinate_columns(table: Table, names: list[str], options: PositionOptions) -> list[int]:
    chosen = {"x": options.x, "y": options.y, "z": options.z}
    if options.x is not None:
        columns = [find_column(axis, k, names) for axis, k in chosen.items() if k is not None]
        if not all_distinct([str(column) for column in columns]):
            raise InputError("two coordinates are the same column; use one for each")
        return columns

    columns = (
        _named_columns([key(name) for name in names]) if any(names) else _numeric_columns(table)
    )
    if len(columns) not in (2, 3):
        found = f"among {quote_some(filter(None, names))}" if any(names) else "in it"
        raise InputError(
            f"no coordinates were found {found}; name their columns x and y, or longitude and "
            f"latitude, or choose them with {option('x', 'COLUMN')} and {option('y', 'COLUMN')}"
        )
    return columns


def _named_columns(keys: Sequence[str]) -> list[int]:
    if columns := geographic_columns(keys):
        return columns
    for axes in _AXES:
        if set(axes[:2]) <= set(keys):
            return [keys.index(axis) for axis in axes if axis in keys]
    return []


def _numeric_columns(table: Table) -> list[int]:
    """Without a header: all that hold numbers, but for a first column of ids before two more."""
    columns = [k for k in range(table.usual_width()) if any(map(is_number, table.column(k)))]
    first = table.column(0)
    has_ids = len(columns) > 2 and columns[0] == 0 and all_integers(first) and all_distinct(first)
    return columns[1:] if has_ids else columns


def _is_geographic(names: list[str], columns: list[int], options: PositionOptions) -> bool:
    if options.geographic is not None:
        return options.geographic
    keys = [key(name) for name in names]
    chosen = [keys[column] for column in columns]
    if geographic_columns(chosen) == [1, 0]:
        raise InputError("x is the longitude and y the latitude; swap the two options")
    return bool(geographic_columns(chosen)) or (chosen == ["x", "y"] and _PYPSA_COLUMN in keys)
