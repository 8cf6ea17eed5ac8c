"""Where output goes, and writing it there without harm to the user's own files."""

import contextlib
import hashlib
import json
import os
import re
from collections.abc import Mapping
from pathlib import Path

from syncstudy.errors import SyncstudyError

_LEDGER = ".syncstudy-files.json"
_OURS = re.compile(r"(figures|tables)/[\w-]+\.(png|pdf|csv|tex)")


def beside(store: str | os.PathLike[str], suffix: str) -> Path:
    name = os.fspath(store)
    if "://" in name:
        return Path("results") / f"{Path(name).stem}-{suffix}"
    path = Path(name).expanduser()
    if path.name in ("", ".."):
        path = path.resolve()
    return path.parent / f"{path.stem}-{suffix}"


def slug(text: str) -> str:
    """A part of a file's name that is safe on every system."""
    return re.sub(r"[^a-z0-9_]+", "-", text.lower())[:60].strip("-")


def write_files(folder: Path, files: Mapping[str, bytes]) -> list[Path]:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            (folder / name).parent.mkdir(exist_ok=True)
            (folder / name).write_bytes(content)
    except OSError as error:
        raise SyncstudyError(
            f"{error.filename or folder}: cannot be written ({error.strerror or error}). The store "
            "is intact; give syncstudy report or syncstudy export another folder with -o DIR"
        ) from None
    return [folder / name for name in files]


def replace_files(folder: Path, files: Mapping[str, bytes]) -> None:
    """Also removes what an earlier call wrote and this one does not, unless it was edited since.

    A figure left from an earlier state of the store would pass for a current one.
    """
    earlier = {}
    with contextlib.suppress(OSError, ValueError, TypeError):
        earlier = dict(json.loads((folder / _LEDGER).read_bytes()))
    ledger = {name: _digest(content) for name, content in files.items()}
    write_files(folder, {**files, _LEDGER: json.dumps(ledger).encode()})
    for name in earlier.keys() - files.keys():
        with contextlib.suppress(OSError):
            if _OURS.fullmatch(name) and _digest((folder / name).read_bytes()) == earlier[name]:
                (folder / name).unlink()


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
