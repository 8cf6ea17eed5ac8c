"""Telling a file's format: by its content where that speaks, and otherwise by its name."""

import re
from pathlib import Path

from syncstudy.errors import InputError
from syncstudy.files.limits import open_archive, parsing
from syncstudy.files.options import FilePath, Options, option
from syncstudy.files.text import decode, read_bytes

TEXT_FORMATS = ("table", "graphml", "gml", "pajek", "mtx")

_AS_CSV = "save it as xlsx or CSV"
_REFUSED = {
    rb"\x80[\x02-\x05]": "a pickle, which is never opened because it could run code; save the "
    "data as GraphML, CSV or npz",
    rb"\xd0\xcf\x11\xe0": f"an old or password-protected Excel workbook; {_AS_CSV}",
    rb"\x89HDF|MATLAB 7\.3": "HDF5, as MATLAB's -v7.3 writes; save it with save(..., '-v7')",
    rb"# Created by Octave": "in Octave's text format; save it with save -v7",
    rb"BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a": "a packed archive; unpack it first",
    rb"PAR1\x15|%PDF-|\x89PNG|RD[XA]\d\n|X\n\0\0": f"not in a format that is read; {_AS_CSV}",
}
_SUFFIXES = {".graphml": "graphml", ".gml": "gml", ".mtx": "mtx", ".paj": "pajek"}
_OTHERS = (".json", ".gexf", ".dot", ".gv", ".g6", ".s6", ".gdf", ".dl", ".tgf", ".pkl", ".pickle")


def suffix(path: FilePath) -> str:
    return Path(Path(path).name.lower().removesuffix(".gz")).suffix


def load(path: FilePath, options: Options, notes: list[str]) -> tuple[str, bytes, str]:
    """The format, the bytes and, for a text format, the text."""
    data = read_bytes(path)
    if not data:
        raise InputError("the file is empty")
    for pattern, what in _REFUSED.items():
        if re.match(pattern, data):
            raise InputError(f"this is {what}")
    name = options.format or _binary_format(data, suffix(path))
    if name is not None and name not in TEXT_FORMATS:
        return name, data, ""
    text = decode(data, options.encoding, notes)
    if len(re.findall(r"[\x00-\x08\x0e-\x19]", text[:2000])) > len(text[:2000]) / 10:
        raise InputError("this is neither text nor xlsx, mat, npy or npz; save it as one of them")
    # A code fence comes along when a file is copied from a web page.
    if "```" in text:
        text = re.sub(r"(?m)^```\w*[ \t]*$", "", text)
    return name or _text_format(text, suffix(path)), data, text


def _binary_format(data: bytes, ending: str) -> str | None:
    if data.startswith(b"\x93NUMPY"):
        return "npy"
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        with parsing("xlsx or npz"):
            names = open_archive(data).namelist()
        if "[Content_Types].xml" in names:
            return "xlsx"
        if any(name.endswith(".npy") for name in names):
            return "npz"
        raise InputError(f"this archive is neither xlsx nor npz; unpack it, or {_AS_CSV}")
    # Version 4 has no signature, and `save -ascii` writes text under the same suffix.
    if data[124:128] in (b"\0\1IM", b"\1\0MI") or (ending == ".mat" and b"\0\0" in data[:20]):
        return "mat"
    return None


def _text_format(text: str, ending: str) -> str:
    head = text[:200_000].lstrip()
    if re.match(r"%+\s*matrixmarket", head, re.IGNORECASE):
        return "mtx"
    if re.match(r"<(\?xml|!--|!doctype|(\w+:)?graphml|gexf|html)", head, re.IGNORECASE):
        return "graphml"
    if re.search(r"(?im)^[ \t]*\*vertices\b", head):
        return "pajek"
    if re.search(r"(?im)^[ \t]*graph\s*\[", head):
        return "gml"
    if ending in _OTHERS or re.match(r'\{\s*"|\[\s*[\[{]|(strict )?(di)?graph\b.*\{', head):
        raise InputError(
            "this format is not read; save the data as GraphML or CSV, "
            f"or if it is a plain table, say so with {option('format', 'table')}"
        )
    return _SUFFIXES.get(ending, "table")
