"""The names of the journal's files. A name carries the file's size and checksum."""

import hashlib
import re

from syncstudy.errors import StoreError
from syncstudy.store.location import Location

FOLDER = "journal/parts"
_NAME = re.compile(r"(\d{10})-(\d+)-[0-9a-f]{16}\.part")


def part_name(number: int, data: bytes) -> str:
    return f"{number:010d}-{len(data)}-{hashlib.sha256(data).hexdigest()[:16]}.part"


def number_of(name: str) -> int:
    return int(name.split("-")[0])


def size_of(name: str) -> int:
    return int(name.split("-")[1])


def list_parts(location: Location, check: bool = False) -> list[str]:
    """Oldest first. With `check`, a part of the wrong size raises."""
    sizes = {name: size for name, size in location.sizes(FOLDER).items() if _NAME.fullmatch(name)}
    for name, size in sizes.items():
        if check and size != size_of(name):
            raise _damaged(location, name)
    return sorted(sizes)


def read_part(location: Location, name: str) -> bytes | None:
    """None if the part is gone, as it is once a driver has merged it into another."""
    data = location.read(f"{FOLDER}/{name}")
    if data is not None and part_name(number_of(name), data) != name:
        raise _damaged(location, name)
    return data


def _damaged(location: Location, name: str) -> StoreError:
    return StoreError(
        f"{location.name}: the part {FOLDER}/{name} is damaged, and nothing was changed. Restore "
        "it from a backup, or move it out of the store and run again to recompute what it held"
    )
