import gzip
import subprocess
import sys

import pytest

from syncstudy.errors import InputError
from syncstudy.files import text
from syncstudy.files.text import read_text

WIDE = ["utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"]


@pytest.mark.parametrize("encoding", ["utf-8", *WIDE])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
def test_unicode_is_read_with_or_without_a_mark(file, encoding, mark):
    content = "name: Zürich 東京\nn: 5\n"
    assert read_text(file((mark + content).encode(encoding))) == content


@pytest.mark.parametrize(
    ("content", "page"),
    [("Zürich – Genève à 5 °C", "cp1252"), ("Łódź,Kraków", "cp1250"), ("Москва,Тверь", "cp1251")],
)
def test_windows_code_pages_are_recognised(file, content, page):
    assert read_text(file(content.encode(page))) == content


def test_an_unrecognised_code_page_must_be_named(file):
    path = file("a\n北京,上海\n".encode("gbk"))
    with pytest.raises(InputError, match=r"data\.csv: line 2: .*encoding="):
        read_text(path)
    assert read_text(path, "gbk") == "a\n北京,上海\n"


def test_a_mix_of_encodings_is_refused(file):
    with pytest.raises(InputError, match="line 2: the byte 0xE9"):
        read_text(file("Zürich\n".encode() + "Orléans".encode("cp1252")))


def test_every_line_end_becomes_one_newline(file):
    assert read_text(file("a\r\nb\rc\n")) == "a\nb\nc\n"


@pytest.mark.parametrize("encoding", ["klingon", "zlib"])
def test_an_unknown_encoding_is_named(file, encoding):
    with pytest.raises(InputError, match=f"'{encoding}' is not known"):
        read_text(file("a"), encoding)


def test_what_is_not_a_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_text(tmp_path / "absent")
    with pytest.raises(InputError, match="folder"):
        read_text(tmp_path)


def test_gzip_is_unpacked_up_to_the_limit(file, monkeypatch):
    path = file(gzip.compress(b"1 2\n" * 1000))
    assert read_text(path) == "1 2\n" * 1000
    monkeypatch.setattr(text, "MAX_BYTES", 1000)
    with pytest.raises(InputError, match="limit"):
        read_text(path)


def test_decoding_and_the_flags_import_nothing_heavy():
    code = (
        "import argparse, sys, syncstudy.files.text, syncstudy.files.describe as d;"
        "p = argparse.ArgumentParser(); d.add_arguments(p); p.format_help();"
        "print([m for m in ('numpy', 'pandas', 'scipy', 'networkx') if m in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
