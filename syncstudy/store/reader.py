"""Opening a store, finished or not."""

import asyncio
import os
import warnings
import zlib
from collections.abc import AsyncIterator, Sequence
from typing import Any

import pandas as pd
import xarray as xr
from zarr.storage import MemoryStore

from syncstudy.errors import InputError, StoreError
from syncstudy.store.journal import Journal
from syncstudy.store.location import Location
from syncstudy.store.parts import list_parts
from syncstudy.store.publish import MANIFEST
from syncstudy.store.tables import CASE_AXES, build_tree


def open_study(store: str | os.PathLike[str]) -> xr.DataTree:
    """The tables of a store, with all that has been saved so far. Large arrays load lazily.

    It is safe during a run and after a killed one. Data that fail their checksum are never
    returned.
    """
    location = Location(store).require()
    manifest = location.read_json(MANIFEST)
    journal = None
    if manifest is None or manifest["parts"] != list_parts(location):
        journal = Journal(location)
        if manifest is None and not len(journal) and location.read("solves/zarr.json"):
            return _open(location.root if location.local else location.name)  # copied without it
        if manifest is None or len(journal) >= manifest["records"]:
            return build_tree(journal)
    try:
        return _open(_CheckedTables(location, manifest["files"]))
    except StoreError:
        if journal is not None:
            raise
    if location.read_json(MANIFEST) == manifest:
        warnings.warn(
            f"{location.name}: its tables are damaged, so the journal is read instead; "
            "run the study again to rebuild them",
            stacklevel=2,
        )
    return build_tree(Journal(location))


def _open(source: Any) -> xr.DataTree:
    return xr.open_datatree(source, engine="zarr", zarr_format=3, consolidated=True)


class _CheckedTables(MemoryStore):
    """The tables as they were when opened. Zarr itself would read a lost chunk as zeros."""

    def __init__(self, location: Location, checksums: dict[str, int]) -> None:
        super().__init__(read_only=True)
        self.location, self.checksums = location, checksums

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _CheckedTables) and other.checksums == self.checksums

    async def get(self, key: str, prototype: Any = None, byte_range: Any = None) -> Any:
        if key not in self.checksums:
            return None
        data = await asyncio.to_thread(self.location.read, key)
        if data is None or zlib.crc32(data) != self.checksums[key]:
            raise StoreError(
                f"{self.location.name}: {key} has changed since the store was opened, or is "
                "damaged. Open the store again; if that does not help, run the study again, "
                "which rebuilds the tables without computing anything"
            )
        whole = MemoryStore({key: prototype.buffer.from_bytes(data)})
        return await whole.get(key, prototype, byte_range)

    async def exists(self, key: str) -> bool:
        return key in self.checksums

    async def list_dir(self, prefix: str) -> AsyncIterator[str]:
        inside = f"{prefix.rstrip('/')}/".lstrip("/")
        names = (key.removeprefix(inside) for key in self.checksums if key.startswith(inside))
        for name in sorted({name.partition("/")[0] for name in names}):
            yield name


def unstack(solves: xr.DataTree | xr.Dataset, axes: Sequence[str] | None = None) -> xr.Dataset:
    """The table `solves` with a dimension per sweep key in place of `case`.

    `axes` defaults to n, seed, m and whichever other keys vary on their own. A combination
    that has not run is NaN, also in `success`, which therefore comes as 1.0 or 0.0.
    """
    if isinstance(solves, xr.DataTree):
        solves = (solves.children.get("solves", solves)).to_dataset()
    keys = pd.DataFrame({name: solves[name].values.tolist() for name in CASE_AXES})
    if axes is None:
        swept = ["n", "m"]
        for name in [each for each in CASE_AXES if each != "seed"]:
            if keys.duplicated([*{*swept, name}]).sum() < keys.duplicated(swept).sum():
                swept.append(name)
        axes = ["n", "seed", *swept[1:]]
    if not set(axes) <= set(CASE_AXES) or keys.duplicated(list(axes)).any():
        raise InputError(
            f"axes: {list(axes)} do not tell the cases apart; choose from {', '.join(CASE_AXES)}"
        )
    index = xr.Coordinates.from_pandas_multiindex(
        pd.MultiIndex.from_frame(keys[list(axes)]), "case"
    )
    table = solves.drop_vars(["case", *axes]).assign(success=("case", solves.success.values * 1.0))
    strings = {k: v.astype(object) for k, v in table.variables.items() if v.dtype.kind == "T"}
    return table.assign(strings).assign_coords(index).unstack("case")
