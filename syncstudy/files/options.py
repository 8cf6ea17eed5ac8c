"""The options of the readers, and how messages name them. Imports nothing heavy."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields
from itertools import islice

from syncstudy.errors import InputError

FilePath = str | os.PathLike[str]

RULES = ("mean", "max", "min", "sum")
CHOICES = {
    "format": ("table", "xlsx", "graphml", "gml", "pajek", "mtx", "mat", "npy", "npz"),
    "layout": ("edges", "matrix", "adjlist"),
    "symmetrize": RULES,
    "duplicates": RULES,
    "negative": ("drop", "abs"),
    "missing": ("drop",),
    "decimal": (".", ","),
}
SWITCHES = ("binary", "largest_component", "header", "comments")
COLUMNS = ("source", "target", "weight", "label", "column", "sheet")


@dataclass(frozen=True)
class Options:
    """None means: find it out from the file, and stop if the file leaves it open."""

    binary: bool = False
    largest_component: bool = False
    format: str | None = None
    layout: str | None = None
    variable: str | None = None
    sheet: str | int | None = None
    source: str | int | None = None
    target: str | int | None = None
    weight: str | int | None = None
    label: str | int | None = None
    column: str | int | None = None
    symmetrize: str | None = None
    duplicates: str | None = None
    negative: str | None = None
    missing: str | None = None
    header: bool | None = None
    comments: bool | None = None
    skip_rows: int = 0
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None

    def __post_init__(self) -> None:
        for field in fields(self):
            name, value = field.name, getattr(self, field.name)
            if value is None and field.default is None:
                continue
            is_text = isinstance(value, str) and value != ""
            if name in CHOICES:
                valid, use = is_text and value in CHOICES[name], f"one of {some(CHOICES[name], 9)}"
            elif name in SWITCHES:
                valid, use = isinstance(value, bool), "True or False"
            elif name == "skip_rows":
                valid, use = type(value) is int and value >= 0, "a whole number from 0"
            elif name in COLUMNS:
                valid = is_text or (type(value) is int and value >= 0)
                valid, use = valid or (name == "label" and value is False), "a name or a number"
            elif name == "separator":
                valid = is_text and (value in ("tab", "space") or len(value) == 1)
                valid, use = valid and value not in '"\r\n', "one character, 'tab' or 'space'"
            else:
                valid, use = is_text, "a name"
            if not valid:
                raise InputError(f"{name}: {value!r} is not allowed; use {use}")

    def refuse_others(self, kind: str, used: Iterable[str]) -> None:
        """An option that does nothing would let the user believe that it did."""
        allowed = set(used)
        for field in fields(self):
            if field.name not in allowed and getattr(self, field.name) != field.default:
                raise InputError(f"the option {field.name} does not apply to {kind}; leave it out")


def option(name: str, *values: object) -> str:
    """An option as Python and YAML spell it, then as a flag."""
    flag = name.replace("_", "-")
    flags = " or ".join(f"--{flag}" if value else f"--no-{flag}" for value in values)
    if not all(isinstance(value, bool) for value in values):
        flags = f"--{flag}"
    shown = [repr(value) if value in (",", ".", ";", "|") else value for value in values]
    if len(shown) > 2:
        return f"{name}={', '.join(map(str, shown[:-1]))} or {shown[-1]} ({flags})"
    return " or ".join(f"{name}={value}" for value in shown) + f" ({flags})"


def quote(value: object) -> str:
    """Something from a file, short and safe to print."""
    if not isinstance(value, str):
        return repr(value)
    return repr(value if len(value) <= 60 else value[:57] + "...")


def some(values: Iterable[object], most: int = 6) -> str:
    first = [quote(value) for value in islice(values, most + 1)]
    return ", ".join(first[:most] + ["..."] * (len(first) > most))


@contextmanager
def naming(path: FilePath) -> Iterator[None]:
    """Put the file's name before every message."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path: a {type(path).__name__} is not allowed; use a file's name")
    try:
        yield
    except InputError as error:
        raise InputError(f"{os.fspath(path)}: {error}") from None
