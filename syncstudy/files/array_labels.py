"""Which of a file's named arrays holds the names of the nodes."""

import re
from typing import TypeGuard

import numpy as np

from syncstudy.errors import InputError
from syncstudy.files.labels import check_labels, clean, words
from syncstudy.files.messages import MAX_CHOICES, option, quote, quote_some
from syncstudy.files.options import Options
from syncstudy.files.variables import Variable, Variables, has_one_long_axis, number_as_label
from syncstudy.graphs.network import MAX_NODES

_USUAL_NAMES = "labels", "label", "names", "nodes", "node_labels", "node_names", "nodenames", "ids"
#: Control characters other than tab and the line ends. Text has none of them.
_CONTROL_BYTES = re.compile(rb"[\x00-\x08\x0b\x0c\x0e-\x1f]")


def holds_labels(name: str, value: Variable) -> bool:
    """Whether an array of numbers is there to name the nodes."""
    return name.lower() in _USUAL_NAMES or _text_in_bytes(name, value) is not None


def find_labels(
    variables: Variables, array_name: str, n: int, options: Options
) -> list[str] | None:
    """The labels of the n nodes of the variable `array_name`, if the file has any."""
    others = {name: value for name, value in variables.items() if name != array_name}
    labels_in = {name: _as_labels(name, value) for name, value in others.items()}
    candidates = _candidates(others, labels_in, n)
    closest = _closest_names(array_name, candidates)

    chosen = options.label
    if chosen is False or (chosen is None and not closest):
        return None
    if chosen is None:
        if len(closest) > 1:
            raise InputError(
                f"the labels could be {quote_some(closest)}; choose with {option('label', 'NAME')}"
            )
        chosen = closest[0]
    if not isinstance(chosen, str) or chosen not in others:
        raise InputError(
            f"label={chosen!r} is not in it; use one of {quote_some(others, MAX_CHOICES)}"
        )

    # In a file with several atlases, the user may have named the labels of another one.
    if chosen in candidates and chosen not in closest:
        for other in others:
            if other not in candidates and _closest_names(other, candidates) == [chosen]:
                raise InputError(
                    f"label={chosen!r} names the nodes of {quote(other)}, and not those of "
                    f"{quote(array_name)}; use {option('label', closest[0])}"
                )

    options.note(f"Labels are from {quote(chosen)}.")
    advice = f"use {option('label', 'NAME')} or {option('label', False)}"
    check_labels(labels_in[chosen], n, quote(chosen), advice)
    return labels_in[chosen]


def _candidates(variables: Variables, labels_in: dict[str, list[str]], n: int) -> list[str]:
    """The variables that could name n nodes. Those with a usual name are preferred."""
    with_usual_name = []
    with_n_texts = []
    for name, value in variables.items():
        is_text = isinstance(value, list) or bool(_text_in_bytes(name, value))
        has_n_distinct = len(set(labels_in[name])) == n
        field_name = name.lower().rpartition(".")[2]
        # Numbers called `labels` may be communities, unless each node has its own.
        if field_name in _USUAL_NAMES and (is_text or has_n_distinct):
            with_usual_name.append(name)
        if is_text and has_n_distinct and n > 1:
            with_n_texts.append(name)
    of_right_length = [name for name in with_usual_name if len(labels_in[name]) == n]
    return of_right_length or with_usual_name or with_n_texts


def _closest_names(array_name: str, names: list[str]) -> list[str]:
    """The names that share the most words with `array_name`, as the variables of one atlas do."""
    shared = {name: len(words(array_name) & words(name)) for name in names}
    most = max(shared.values(), default=0)
    return [name for name in names if shared[name] == most]


def _as_labels(name: str, value: Variable) -> list[str]:
    """The labels that a variable would give. A single text has one in each line."""
    if isinstance(value, list):
        return _lines(value[0]) if len(value) == 1 else value
    text = _text_in_bytes(name, value)
    if text is not None:
        return _lines(text)
    if _is_vector(value) and value.dtype.kind in "iuf" and value.size <= MAX_NODES:
        return [number_as_label(number) for number in value.ravel().tolist()]
    return []


def _lines(text: str) -> list[str]:
    return [label for label in map(clean, text.splitlines()) if label]


def _text_in_bytes(name: str, value: Variable) -> str | None:
    """The text, if these are the bytes of names on lines of their own, as DSI Studio saves them."""
    if not re.search("(?i)name|label", name):
        return None
    if not _is_vector(value) or value.dtype not in (np.uint8, np.int8):
        return None
    data = value.tobytes().rstrip(b"\0")
    if b"\n" not in data or _CONTROL_BYTES.search(data):
        return None
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


def _is_vector(value: Variable) -> TypeGuard[np.ndarray]:
    return isinstance(value, np.ndarray) and value.ndim > 0 and has_one_long_axis(value)
