"""Which of a file's columns, attributes or variables holds the lengths."""

import re
from collections.abc import Sequence

from syncstudy.errors import InputError
from syncstudy.files.labels import words
from syncstudy.files.messages import MAX_CHOICES, option, quote, quote_some
from syncstudy.files.options import Options

_LENGTH = re.compile(r"len|dist|distances?|\w*lengths?|l(ä|ae)nge")
#: Beside the couplings C, many connectomes have a matrix of distances with one of these names.
_DISTANCE_MATRICES = "D", "Dmat"


def lengths_among(names: Sequence[str], choice: str, options: Options) -> int:
    """The place of the lengths among the `names`. `choice` is the option that would name them."""
    places = [place for place, name in enumerate(names) if _names_lengths(name)]
    if not places and len(names) == 1 and options.lengths == "alone":
        places = [0]
    if len(places) == 1:
        options.note(f"Lengths are from {choice} {quote(names[places[0]])}.")
        return places[0]
    if not names:
        raise no_lengths()
    candidates = quote_some([names[place] for place in places] or names, MAX_CHOICES)
    raise InputError(
        f"it is not clear whether lengths are in {candidates}; if so, say where with "
        f"{option(choice, 'NAME')}"
    )


def no_lengths() -> InputError:
    return InputError("it holds no lengths; name a matrix or an edge list that has them")


def _names_lengths(name: str) -> bool:
    """In a struct, only the field counts."""
    field = name.rpartition(".")[2]
    return field in _DISTANCE_MATRICES or any(map(_LENGTH.fullmatch, words(field)))
