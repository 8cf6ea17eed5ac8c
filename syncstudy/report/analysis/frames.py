"""A store's groups as data frames, and the settings that tell their rows apart."""

import json
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from syncstudy.report.analysis.formatting import BLANK, as_typed
from syncstudy.store.columns import TEXT_ROWS

#: A row of a data frame, whose types only pandas knows.
Row: TypeAlias = dict[str, Any]

#: So much of a digest tells two files of one name apart.
_DIGEST_CHARACTERS = 6
#: The dimension along which each group has its rows.
_ROW_DIMENSIONS = {
    "solves": "case",
    "graphs": "graph",
    "robustness": "graph",
    "critical": "removal",
    "outages": "outage",
    "basins": "basin",
    "kicks": "trial",
    "errors": "error",
    "data": "item",
    "readings": "reading",
    "runs": "run",
}
#: The values of the columns that the tables of an earlier release lack.
_COLUMN_DEFAULTS: dict[str, Row] = {
    "solves": {"revision": 1, "ipopt": ""},
    "graphs": {
        "revision": 1,
        "directed": False,
        "start_score": np.nan,
        "bound": np.nan,
        "lambda_2_bound": np.nan,
        "optimal": False,
        "cost": np.nan,
    },
    "robustness": {"revision": 1},
    "runs": {"cautions": "", "failures": ""},
}


def read_frame(tree: xr.DataTree, group: str, only: list[str] | None = None) -> pd.DataFrame:
    """The one-dimensional variables of a group, or `only` some. The large arrays stay unread."""
    columns = {}
    for name, variable in tree[group].variables.items():
        wanted = name in only if only else name != "node_labels"
        if wanted and variable.dims == (_ROW_DIMENSIONS[group],):
            is_text = variable.dtype.kind == "T"
            columns[str(name)] = _read_texts(variable) if is_text else variable.values

    defaults = _COLUMN_DEFAULTS.get(group, {})
    missing = {name: value for name, value in defaults.items() if name not in columns}
    return pd.DataFrame(columns, copy=False).assign(**missing)


def read_optional_rows(tree: xr.DataTree, group: str) -> list[Row]:
    """The rows of a group that a store has only once there are any."""
    return rows_of(read_frame(tree, group)) if group in tree else []


def _read_texts(variable: xr.Variable) -> np.ndarray:
    """To save memory, it reads piece by piece, and equal texts of a piece share one object."""
    texts = np.empty(variable.size, object)
    for start in range(0, variable.size, TEXT_ROWS):
        rows = slice(start, start + TEXT_ROWS)
        seen: dict[str, str] = {}
        texts[rows] = [seen.setdefault(text, text) for text in variable[rows].values.tolist()]
    return texts


def rows_of(table: pd.DataFrame) -> list[Row]:
    return list(table.to_dict("records"))


def row_at(table: pd.DataFrame, position: int) -> Row:
    """One row, in which each value keeps the type of its column."""
    return rows_of(table.iloc[[position]])[0]


def grouped(table: pd.DataFrame, keys: list[str]) -> list[tuple[Row, pd.DataFrame]]:
    """Each combination of values of `keys`, in sorted order, with its rows.

    NaN is a value like any other. Without keys, all rows form one group.
    """
    if not keys:
        return [({}, table)] if len(table) else []
    groups = table.groupby(keys, dropna=False)
    return [(dict(zip(keys, values, strict=True)), rows) for values, rows in groups]


def without_repeats(names: Iterable[str]) -> list[str]:
    """The names in the order in which they first appear."""
    return list(dict.fromkeys(names))


def configs_of(run: Row) -> list[Row]:
    """The configs of a row of `runs`. A multirun has one for each of its jobs."""
    configs = json.loads(run["config"])
    return configs if isinstance(configs, list) else [configs]


def differing_settings(settings: Iterable[str]) -> pd.DataFrame:
    """A row for each JSON text, and a column for each dotted key on which the texts disagree."""
    texts = list(settings)
    parsed = {text: dict(flatten(json.loads(text or "{}"))) for text in set(texts)}
    keys = {key for setting in parsed.values() for key in setting}

    columns = {}
    for key in sorted(keys):
        values = {text: setting.get(key) for text, setting in parsed.items()}
        written = {text: as_typed(value) for text, value in values.items()}
        if len(set(written.values())) == 1:
            continue
        # Numbers stay numbers, so that they sort as such. Anything else becomes text.
        numeric = all(type(value) in (int, float, type(None)) for value in values.values())
        columns[key] = [values[text] if numeric else written[text] for text in texts]
    return pd.DataFrame(columns, index=range(len(texts)))


def flatten(settings: Mapping[str, object], prefix: str = "") -> Iterator[tuple[str, object]]:
    """Nested settings as pairs of a dotted key and its value."""
    for key, value in settings.items():
        if isinstance(value, dict):
            yield from flatten(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def assignments(row: Row, keys: Iterable[str]) -> str:
    """A text such as "m=10, scheme=trapezoid", without the keys that do not apply to the row."""
    written = {key: as_typed(row[key]) for key in keys}
    return ", ".join(f"{key}={text}" for key, text in written.items() if text != BLANK)


def file_names(tree: xr.DataTree) -> dict[str, str]:
    """The names of the users' files by their digests. Equal names get the digest's start added."""
    files = read_frame(tree, "data", ["key", "name"])
    repeated = files.name.duplicated(keep=False)
    return {
        digest: f"{name} ({digest[:_DIGEST_CHARACTERS]})" if is_repeated else name
        for digest, name, is_repeated in zip(files.key, files.name, repeated, strict=True)
    }
