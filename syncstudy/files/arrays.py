"""The named arrays of npy, npz and mat files. Sizes are checked first; nothing is unpickled."""

import io
import math
import struct
import zlib
from collections.abc import Callable, Iterator
from typing import IO, Any

import numpy as np
from scipy import io as scipy_io
from scipy import sparse

from syncstudy.errors import InputError
from syncstudy.files.labels import clean
from syncstudy.files.limits import check_size, open_archive, parsing
from syncstudy.files.options import option, quote, some
from syncstudy.files.text import MAX_BYTES, check_bytes

# A value is an array, a sparse matrix, a list of texts, or None for what cannot be used.
Variables = dict[str, Any]

_LABELS = ("labels", "label", "names", "nodes", "node_labels", "node_names", "nodenames", "ids")
_MATRIX, _COMPRESSED = 14, 15  # types of element in a mat file
_PLAIN = (1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18)
_CELL, _STRUCT, _OBJECT, _SPARSE, _OPAQUE = 1, 2, 3, 5, 17  # classes of matrix


def read_variables(data: bytes, kind: str) -> Variables:
    with parsing(kind):
        if kind == "npy":
            return {"array": _tidy(_read_npy(io.BytesIO(data), len(data)))}
        return _read_npz(data) if kind == "npz" else _read_mat(data)


def is_numeric(value: Any) -> bool:
    return hasattr(value, "dtype") and value.dtype.kind in "biufc"


def choose(variables: Variables, wanted: str | None, fits: Callable[[Any], bool], what: str) -> str:
    """The name of the variable that was asked for, or of the only one that fits."""
    listed = ", ".join(
        f"{quote(name)} ({_describe(v)})" for name, v in list(variables.items())[:12]
    )
    if wanted is None:
        numeric = [name for name, value in variables.items() if is_numeric(value)]
        found = [name for name in numeric if fits(variables[name])]
        found = [name for name in found if name.lower() not in _LABELS] or found
        if len(found) > 1:
            raise InputError(
                f"it holds several {what}: {some(found, 12)}; "
                f"choose one with {option('variable', found[0])}"
            )
        if not found and len(variables) != 1:
            raise InputError(
                f"it holds no {what}, only {listed or 'nothing'}; "
                f"save one, or name a variable with {option('variable', 'NAME')}"
            )
        wanted = (found or list(variables))[0]
    if wanted not in variables:
        raise InputError(f"variable={wanted!r} is not in it; use one of {listed}")
    value = variables[wanted]
    if not is_numeric(value) or value.dtype.kind == "c":
        raise InputError(f"{quote(wanted)} is {_describe(value)}; save an array of real numbers")
    return wanted


def find_labels(
    variables: Variables, wanted: str | int | None, n: int, notes: list[str]
) -> list[str] | None:
    """The variable that names n nodes, if there is one."""
    if wanted is False:
        return None
    if wanted is None:
        named = [name for name in variables if name.lower().rpartition(".")[2] in _LABELS]
        # Numbers called `labels` are as likely to be communities, unless each node has its own.
        named = [
            x
            for x in named
            if isinstance(variables[x], list) or len(set(_texts(variables[x]))) == n
        ]
        texts = [
            x
            for x, value in variables.items()
            if isinstance(value, list) and len(set(value)) == n > 1
        ]
        found = [name for name in named if len(_texts(variables[name])) == n] or named or texts
        if len(found) > 1:
            raise InputError(
                f"the labels could be {some(found)}; choose with {option('label', found[0])}"
            )
        if not found:
            return None
        wanted = found[0]
    if wanted not in variables:
        raise InputError(f"label={wanted!r} is not in it; use one of {some(variables, 12)}")
    labels = _texts(variables[str(wanted)])
    if len(labels) != n or len(set(labels) - {""}) != n:
        raise InputError(
            f"{quote(wanted)} has {len(set(labels) - {''}):,} distinct labels in {len(labels):,}, "
            f"but {n:,} are needed; correct it, or use {option('label', 'NAME')} or "
            f"{option('label', False)}"
        )
    notes.append(f"Labels are from {quote(wanted)}.")
    return labels


def _texts(value: Any) -> list[str]:
    if isinstance(value, list):
        return value
    if not isinstance(value, np.ndarray) or value.dtype.kind not in "iuf":
        return []
    if value.size != max(value.shape, default=0):
        return []
    return [str(x).removesuffix(".0") for x in value.ravel().tolist()]


def _describe(value: Any) -> str:
    if value is None or isinstance(value, list):
        return "text" if value else "made of objects, which are never unpickled or read"
    shape = " × ".join(map(str, value.shape)) or "one number"
    return shape if value.dtype.kind in "biuf" else f"{shape} of {value.dtype.name}"


def _tidy(value: Any) -> Any:
    """Check a sparse matrix before compiled code follows its indices, and make text a list."""
    if sparse.issparse(value):
        check_size(max(value.shape), "nodes")
        if hasattr(value, "check_format"):
            value.check_format(full_check=True)
        return value
    if not isinstance(value, np.ndarray):
        return None
    if value.dtype.kind not in "OSU":
        return value
    if value.size != max(value.shape, default=1):
        return None
    items = value.ravel().tolist()
    if value.dtype.kind == "O":  # a cell array
        items = [x.item() if isinstance(x, np.ndarray) and x.size == 1 else "" for x in items]
    items = [item.decode() if isinstance(item, bytes) else item for item in items]
    if not any(isinstance(item, str) and item for item in items):
        return None
    return [
        clean(item if isinstance(item, str) else str(item).removesuffix(".0")) for item in items
    ]


def _read_npy(stream: IO[bytes], size: int) -> np.ndarray | None:
    npy = np.lib.format
    first = npy.read_magic(stream) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(stream)
    if dtype.hasobject:
        return None
    check_size(math.prod(shape), "cells", f"the shape {shape}")
    if math.prod(shape) * dtype.itemsize > size:
        raise InputError(f"it is too short for the shape {shape} that it claims; save it again")
    stream.seek(0)
    return npy.read_array(stream, allow_pickle=False)


def _read_npz(data: bytes) -> Variables:
    archive, arrays = open_archive(data), {}
    for member in archive.infolist():
        if member.filename.endswith(".npy"):
            with archive.open(member) as stream:
                arrays[member.filename[:-4]] = _read_npy(stream, member.file_size)
    if {"format", "shape", "data"} <= arrays.keys():  # by scipy.sparse.save_npz
        check_size(int(np.asarray(arrays["shape"]).max()), "nodes")
        return {"matrix": _tidy(sparse.load_npz(io.BytesIO(data)))}
    return {name: _tidy(array) for name, array in arrays.items()}


def _read_mat(data: bytes) -> Variables:
    if 0 in data[:4]:  # version 4
        for _, shape, kind in scipy_io.whosmat(io.BytesIO(data)):
            _check_shape([int(side) for side in shape], kind == "sparse")
    else:
        _check_elements(memoryview(data)[128:], "<" if data[126:128] == b"IM" else ">", MAX_BYTES)
    found = scipy_io.loadmat(io.BytesIO(data))
    return {
        full: _tidy(part)
        for name, value in found.items()
        if not name.startswith("__")
        for full, part in _fields(name, value)
    }


def _fields(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """The fields of a struct, such as SuiteSparse's Problem.A, count as variables."""
    if type(value) is np.ndarray and value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _fields(f"{name}.{field}", value[field].item())
    else:
        yield name, value


def _check_shape(shape: list[int], is_sparse: bool) -> None:
    where = f"the shape {tuple(shape)}"
    if is_sparse:
        check_size(max(shape), "nodes", where)
    else:
        check_size(math.prod(shape), "cells", where)


def _check_elements(data: memoryview, order: str, budget: int, depth: int = 0) -> int:
    """Walk a version 5 file for what SciPy would allocate on trust. Returns the bytes left."""
    start = 0
    while start + 8 <= len(data):
        kind, size = struct.unpack_from(order + "II", data, start)
        if kind >> 16:  # a small element keeps its data in its tag
            kind, size = kind & 0xFFFF, 0
        body = data[start + 8 : start + 8 + size]
        if len(body) < size or kind not in (*_PLAIN, _MATRIX, _COMPRESSED) or depth > 30:
            raise ValueError("it is cut short or damaged")
        start += 8 + size + (0 if kind == _COMPRESSED else -size % 8)
        if kind == _COMPRESSED:
            body = memoryview(zlib.decompressobj().decompress(body, budget + 1))
            budget -= len(body)
            check_bytes(MAX_BYTES - budget)
        elif kind == _MATRIX and size:
            flags, _, _, length = struct.unpack_from(order + "4I", body, 8)
            if flags & 0xFF != _OPAQUE and length <= 256:
                shape = list(struct.unpack_from(f"{order}{length // 4}i", body, 24))
                _check_shape(shape, flags & 0xFF == _SPARSE)
                if flags & 0xFF in (_CELL, _STRUCT, _OBJECT) and math.prod(shape) > size:
                    raise ValueError("it claims more cells than it holds")
        if kind in (_MATRIX, _COMPRESSED):
            budget = _check_elements(body, order, budget, depth + 1)
    return budget
