"""The Virtual Brain's connectivity zip: `weights` or `tract_lengths`, named by `centres`."""

import re
import zipfile
from dataclasses import replace

from syncstudy.errors import InputError
from syncstudy.files.decoding import decode
from syncstudy.files.formats import delimited
from syncstudy.files.labels import check_labels, clean, default_labels
from syncstudy.files.limits import open_archive, parsing
from syncstudy.files.listing import Listing
from syncstudy.files.messages import errors_about, option, quote_some
from syncstudy.files.numerals import is_number
from syncstudy.files.options import GraphOptions, Options
from syncstudy.files.tables.cells import Table
from syncstudy.files.tables.layout import listing_from_table
from syncstudy.files.text import decompress

#: A region's line has its name, three coordinates and at most a few more columns.
_MAX_WORDS = 20
_COORDINATES = 3


def read(data: bytes, options: Options) -> Listing:
    if options.label not in (None, False, "id"):
        raise InputError(
            f"label: names are from centres; leave it out, or {option('label', False)}"
        )
    name, text = _member(data, "lengths?" if options.lengths else "weights", options)
    if options.lengths and not name:
        raise InputError("it has no tract_lengths.txt; name a matrix or an edge list of lengths")
    with errors_about(name or "weights.txt"):
        matrix_options = GraphOptions(name, layout="matrix", header=False)
        listing = listing_from_table(delimited.read(text, matrix_options), matrix_options)
    options.note(f"Read the matrix in {name}.")

    n = len(listing.labels)
    labels = _region_names(data, n, options) if options.label is None else []
    return replace(listing, labels=labels or default_labels(n, 0, options.note), transposed=True)


def centres(data: bytes, options: Options) -> Table:
    """A header, and a row with the name and the coordinates of each region."""
    name, regions = _regions(data, options)
    if not regions:
        raise InputError("it has no centres.txt; give the positions as a table")
    options.note(f"Read the positions in {name}.")
    rows = [[label, *coordinates] for label, coordinates in regions]
    return Table([["region", "x", "y", "z"], *rows], list(range(len(rows) + 1)), options)


def _region_names(data: bytes, n: int, options: Options) -> list[str]:
    """The n names in `centres`, or none if the zip lacks that."""
    name, regions = _regions(data, options)
    labels = [label for label, _ in regions if label]
    if labels:
        check_labels(labels, n, name, f"number the {n:,} regions with {option('label', False)}")
    return labels


def _regions(data: bytes, options: Options) -> tuple[str, list[tuple[str, list[str]]]]:
    """The name of the member `centres`, and each of its regions."""
    name, text = _member(data, "cent(re|er)s", options)
    lines = [line for line in text.split("\n") if line.strip() and not line.startswith("#")]
    return name, list(map(_region, lines))


def _region(line: str) -> tuple[str, list[str]]:
    """Its name, and the last three numbers in a row after that, which are its coordinates."""
    words = line.replace(",", " ").split()[:_MAX_WORDS]
    starts = range(len(words) - _COORDINATES + 1)
    before_numbers = [k for k in starts if all(map(is_number, words[k : k + _COORDINATES]))]
    start = max(before_numbers, default=1)
    return clean(" ".join(words[:start])), words[start : start + _COORDINATES]


def _member(data: bytes, word: str, options: Options) -> tuple[str, str]:
    """The name and the text of the member that has `word` in its name, if there is one."""
    with parsing("zip"):
        archive = open_archive(data, allow_bzip2=True)
        wanted = re.compile(rf"(.*/)?(?!\.)[^/]*{word}[\w-]*\.txt(\.bz2|\.gz)?", re.IGNORECASE)
        found = [member for member in archive.infolist() if wanted.fullmatch(member.filename)]
        if len(found) > 1:
            names = quote_some(member.filename for member in found)
            raise InputError(f"it holds {names}; keep one in the zip")
        if not found:
            return "", ""
        member = found[0]
        if member.compress_type == zipfile.ZIP_BZIP2:
            # zipfile would unpack it without a limit, so take its bytes as they are.
            member.compress_type = zipfile.ZIP_STORED
            member.file_size = member.compress_size
            del member.CRC
        # Both the zip and the member itself may be compressed.
        content = decompress(decompress(archive.read(member)))
    return member.filename, decode(content, options.encoding, options.notes)
