"""From one `key=value` of the command line to the overrides that Hydra is given.

Users may write more than Hydra's grammar takes: bare paths, names that are not ASCII, and grids
such as linspace(0,2,41). Those are quoted here. A sweep such as `a,b` gives an override for each
job, unless its key takes a list of numbers anyway: then it becomes that list, in a single job.
"""

import itertools
import re
from pathlib import Path
from typing import get_args, get_origin

from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.errors import HydraException

from syncstudy.config import folder as config_folder
from syncstudy.config.schema import Study
from syncstudy.config.sweep import AXES
from syncstudy.config.values import MAX_VALUES, Section
from syncstudy.errors import InputError

#: Their values are paths or names, in which a comma or a bracket is an ordinary character.
_TEXT_KEYS = {"store", "name", "report", "solve.customise"}
#: Hydra knows these already, and refuses a + or ++ before them.
_PLAIN_KEYS = ("study", "cluster", "hydra.searchpath")
_QUOTES = ("'", '"')
_KEY = re.compile(r"[\w./@-]+")
_RANGE = re.compile(r"range\([-+\d.,e ]*\)")
_WORD_IN_A_LIST = re.compile(
    r"""
    '[^']*' | "[^"]*"          # quoted already
    | (?: [^][{},:()'"]        # or free of the grammar's punctuation,
        | \([^()]*\) )+        # apart from the arguments of a call
    """,
    re.VERBOSE,
)


def _holds_list_of_numbers(annotation: object, within_list: bool = False) -> bool:
    """Whether the type allows a flat list of numbers."""
    if annotation in (int, float):
        return within_list
    origin = get_origin(annotation)
    if origin in (dict, tuple) or (within_list and origin is list):
        return False
    within_list = within_list or origin is list
    return any(_holds_list_of_numbers(each, within_list) for each in get_args(annotation))


def _list_keys() -> set[str]:
    keys = {f"sweep.{name}" for name in AXES}
    for group, field in Study.model_fields.items():
        section = field.annotation
        if not (isinstance(section, type) and issubclass(section, Section)):
            continue
        for name, inner in section.model_fields.items():
            if _holds_list_of_numbers(inner.annotation):
                keys.add(f"{group}.{name}")
    return keys


#: The keys whose several values make one list, and not a job each.
_LIST_KEYS = _list_keys()


def key_of(argument: str) -> str:
    """The key, without Hydra's prefixes for adding and deleting."""
    return argument.partition("=")[0].lstrip("+~")


def quoted(text: str) -> str:
    """`text` as a string in Hydra's grammar, where backslashes are doubled before a quote."""

    def escape(found: re.Match[str]) -> str:
        backslashes, quote = found.groups()
        return 2 * backslashes + ("\\'" if quote else "")

    return "'" + re.sub(r"(\\*)('|$)", escape, text) + "'"


def alternatives(argument: str, folder: Path) -> list[str]:
    """The overrides that an argument stands for, one for each job. `folder` has the configs."""
    if argument.startswith("~"):
        return [argument]
    key = key_of(argument)
    typed_key, equals, text = argument.partition("=")
    if not equals or not _KEY.fullmatch(key):
        raise InputError(f"{argument!r} is not an override; use key=value, such as sweep.n=30")
    if key.startswith("hydra.sweeper.params"):
        raise InputError(f"{key}: it is for configs; here give the sweep itself, as -m key=a,b")

    if key == "study" and Path(text).suffix.lower() in config_folder.YAML_SUFFIXES:
        paths = [text] if Path(text).exists() else text.split(",")
        return [f"study={config_folder.add_study(Path(path), folder)}" for path in paths]
    if config_folder.SHELL_KEY in key.split("."):
        text = config_folder.escape_shell_variables(text)

    is_group = key.startswith("hydra/") or (folder / key.partition("@")[0]).is_dir()
    if key in _PLAIN_KEYS:
        target = key
    elif is_group:
        target = typed_key
    else:
        # With ++, Hydra takes any key. The schema then gives a better message for a wrong one.
        target = f"++{key}"
    return [f"{target}={value}" for value in _values(key, target, text, is_group)]


def _values(key: str, target: str, text: str, is_group: bool) -> list[str]:
    """The value for each job, in Hydra's grammar."""
    is_bare_text = text not in ("true", "false", "null") and not text.startswith(_QUOTES)
    if key in _TEXT_KEYS and is_bare_text:
        return [quoted(text)]
    try:
        parser = OverridesParser.create(GlobalHydra.instance().config_loader())
        (override,) = parser.parse_overrides([f"{target}={text}"])
    except HydraException:  # such as linspace(…), or a name that is not ASCII
        if text.startswith(("[", "{")):
            return [_with_quoted_words(key, text)]
        return [quoted(text)]
    if not override.is_sweep_override():
        return [text]
    return _swept_values(key, text, override, is_group)


def _swept_values(key: str, text: str, override: Override, is_group: bool) -> list[str]:
    if key in _LIST_KEYS and _RANGE.fullmatch(text):
        return [quoted(text)]  # the schema expands a long range far quicker than Hydra would
    if not override.is_discrete_sweep():
        raise InputError(f"{key}: {text} has no fixed values; use a list or range(start,stop,step)")
    if text.startswith("glob(") and not is_group:
        raise InputError(f"{key}: glob chooses among the files of a group; list values, as a,b")

    values = list(itertools.islice(override.sweep_string_iterator(), MAX_VALUES + 1))
    if not values:
        raise InputError(f"{key}: {text} is empty; give at least one value")
    if key in _LIST_KEYS and not any(value.startswith("[") for value in values):
        return [f"[{','.join(values)}]"]
    return values


def _with_quoted_words(key: str, text: str) -> str:
    """A list or mapping, with quotes on the words that Hydra's grammar does not take bare."""

    def quote(found: re.Match[str]) -> str:
        word = found[0].strip()
        hydra_takes_it = word.isascii() and "(" not in word
        if hydra_takes_it or word.startswith(_QUOTES):
            return found[0]
        return quoted(word)

    mended = _WORD_IN_A_LIST.sub(quote, text)
    try:
        OverridesParser.create().parse_override(f"key={mended}")
    except HydraException:
        raise InputError(
            f"{key}: this cannot be read; write a list as [a,b] or ['a=1','b']"
        ) from None
    return mended
