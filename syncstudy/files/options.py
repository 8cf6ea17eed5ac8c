"""The options of the readers, and their checks. Imports nothing heavy."""

import inspect
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field, fields
from functools import wraps
from pathlib import Path
from typing import Annotated, Literal, NamedTuple, ParamSpec, TypeVar, get_args

from syncstudy.errors import InputError
from syncstudy.files.messages import FilePath, errors_about, option, quote_some

#: A column or a sheet, by name or by number from 1.
Column = str | int | None
#: Whether a file was named for its lengths, or for its weights.
LengthsFile = Literal["alone", "beside weights"]
Arguments = ParamSpec("Arguments")
SomeOptions = TypeVar("SomeOptions", bound="Options")
Result = TypeVar("Result")

#: The ways to combine several weights into one.
COMBINATIONS = ("mean", "max", "min", "sum")
#: The allowed values of each option that has a fixed set of them.
CHOICES = {
    "layout": ("edges", "matrix", "adjlist"),
    "symmetrize": COMBINATIONS,
    "duplicates": COMBINATIONS,
    "negative": ("drop", "abs"),
    "missing": ("drop",),
    "decimal": (".", ","),
    "imbalance": ("reference", "shared"),
}
#: The separators that may be given by name.
NAMED_SEPARATORS = {"tab": "\t", "space": " "}
#: The options for a column that also take a switch.
_SWITCHED_COLUMNS = ("label", False), ("cost", True)
#: With cost=True, the costs are in the column or the attribute of this name, if there is one.
COST = "cost"
_CONFLICTING = (("binary", "reciprocal"), ("directed", "symmetrize"))

#: Begins a note on something in the file that changes its flows, and that the model leaves out.
NOT_MODELLED = "Not modelled: "
#: The note on a grid whose file also gives frequencies. The report looks for both of these.
OWN_INJECTIONS = "As frequencies.file, the same file gives each bus's net injection."


class OptionInfo(NamedTuple):
    """What is declared of one option. `help` is the text of its command-line flag."""

    name: str
    type: object
    help: str
    default: object


@dataclass
class Options:
    """The settings for one reading of one file, and the notes that the reading makes.

    A field declared as Annotated[type, help] is a keyword of the reader and a flag of
    `syncstudy inspect`. None means that the reader finds the value from the file, and stops if the
    file leaves it open. The docstrings of the public readers explain each option in full.
    """

    path: FilePath
    notes: list[str] = field(default_factory=list, init=False)
    #: If this is set, a graph's lengths are listed in the place of its weights.
    lengths: LengthsFile | None = field(default=None, init=False)
    _: KW_ONLY
    format: Annotated[str | None, "the kind of file, if it is not recognised"] = None
    variable: Annotated[str | None, "the array of a mat or npz file; a Pajek relation"] = None
    sheet: Annotated[Column, "the sheet of a workbook, by name or number from 1"] = None
    label: Annotated[Column, "the column, attribute or variable that names nodes, or id"] = None
    header: Annotated[bool | None, "whether the first row is a header"] = None
    comments: Annotated[bool | None, "whether lines that start with #, % or // are comments"] = None
    skip_rows: Annotated[int, "the number of lines above the table"] = 0
    encoding: Annotated[str | None, "the code page of a text file, such as cp1250"] = None
    separator: Annotated[str | None, "what separates cells: a character, tab or space"] = None
    decimal: Annotated[str | None, "the decimal mark: a point or a comma"] = None

    @classmethod
    def declared(cls) -> list[OptionInfo]:
        """All options, in the order of the reader's signature."""
        options = []
        for each in fields(cls):
            if each.kw_only:
                value_type, help_text = get_args(each.type)
                options.append(OptionInfo(each.name, value_type, help_text, each.default))
        return options

    def __post_init__(self) -> None:
        for info in self.declared():
            value = getattr(self, info.name)
            if value is not info.default:
                _check_value(info, value)

    @property
    def suffix(self) -> str:
        """The file's suffix in lower case, before any ".gz"."""
        name = Path(self.path).name.lower().removesuffix(".gz")
        return Path(name).suffix

    def note(self, decision: str) -> None:
        """Record a decision of the reader."""
        self.notes.append(decision)

    def note_first(self, decision: str) -> None:
        """Record the main decision, which stands before all other notes."""
        self.notes.insert(0, decision)


@dataclass(kw_only=True)
class GraphOptions(Options):
    """The options of `read_graph`."""

    binary: Annotated[bool, "ignore weights: any arc counts as an edge"] = False
    largest_component: Annotated[bool, "keep only the largest connected component"] = False
    directed: Annotated[bool, "keep arcs: a source pulls its target, a row its column"] = False
    transpose: Annotated[bool | None, "with directed: whether a column pulls its row"] = None
    reciprocal: Annotated[bool, "the coupling is 1 / the value; parallel lines add"] = False
    layout: Annotated[str | None, "what a table or an array holds"] = None
    source: Annotated[Column, "the column of an edge's first node, by name or number from 1"] = None
    target: Annotated[Column, "the column of an edge's second node"] = None
    weight: Annotated[Column, "the column or attribute that holds the weights"] = None
    cost: Annotated[Column, "the column or attribute that holds what each link costs"] = None
    symmetrize: Annotated[str | None, "combine a pair's two directions; an absent one is 0"] = None
    duplicates: Annotated[str | None, "combine the weights of a repeated edge"] = None
    negative: Annotated[str | None, "drop negative weights, or take their size"] = None
    missing: Annotated[str | None, "read an entry that lacks a weight or a node as no edge"] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.transpose is not None and not self.directed:
            raise InputError(f"transpose does nothing without {option('directed', True)}; add that")
        for one, other in _CONFLICTING:
            if getattr(self, one) and getattr(self, other):
                raise InputError(f"the options {one} and {other} conflict; leave one out")

    @property
    def weight_option(self) -> str:
        """What the user calls the option `weight`."""
        return "column" if self.lengths else "weight"


@dataclass(kw_only=True)
class VectorOptions(Options):
    """The options for a file with one value for each node."""

    column: Annotated[Column, "the column of values, by name or number from 1"] = None
    imbalance: Annotated[str | None, "which buses of a MATPOWER case take up its imbalance"] = None


@dataclass(kw_only=True)
class PositionOptions(Options):
    """The options for a file with the coordinates of each node."""

    x: Annotated[Column, "the column of the first coordinate, or of the longitude"] = None
    y: Annotated[Column, "the column of the second coordinate, or of the latitude"] = None
    z: Annotated[Column, "the column of a third coordinate"] = None
    geographic: Annotated[bool | None, "whether they are longitude and latitude"] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.x is None) != (self.y is None) or (self.x is None and self.z is not None):
            raise InputError(f"give {option('x', 'COLUMN')} and {option('y', 'COLUMN')} together")


@dataclass(kw_only=True)
class LengthOptions(Options):
    """The options for a file with the length of each link."""

    layout: Annotated[str | None, "what a table or an array holds"] = None
    source: Annotated[Column, "the column of a link's first node"] = None
    target: Annotated[Column, "the column of a link's second node"] = None
    column: Annotated[Column, "the column or attribute that holds the lengths"] = None
    transpose: Annotated[bool | None, "whether a column pulls its row"] = None
    zeros: Annotated[bool, "whether a 0 in a matrix is the length of an edge"] = False


def _check_value(info: OptionInfo, value: object) -> None:
    is_text = isinstance(value, str) and value != ""
    is_count = type(value) is int and value >= 0
    if info.name in CHOICES:
        valid = is_text and value in CHOICES[info.name]
        allowed = f"one of {quote_some(CHOICES[info.name])}"
    elif info.type in (bool, bool | None):
        valid = isinstance(value, bool)
        allowed = "True or False"
    elif info.type is int:
        valid = is_count
        allowed = "a whole number from 0"
    elif info.type == Column:
        valid = is_text or is_count or (info.name, value) in _SWITCHED_COLUMNS
        allowed = "a name or a number"
    elif info.name == "separator":
        valid = isinstance(value, str) and _can_separate(value)
        allowed = "one character, 'tab' or 'space'"
    else:
        valid = is_text
        allowed = "a name"
    if not valid:
        raise InputError(f"{info.name}: {value!r} is not allowed; use {allowed}")


def _can_separate(text: str) -> bool:
    """Quotes and line ends have their own meaning in a table."""
    return text in NAMED_SEPARATORS or (len(text) == 1 and text not in '"\r\n')


def reader(
    options_class: Callable[Arguments, SomeOptions],
) -> Callable[[Callable[[SomeOptions], Result]], Callable[Arguments, Result]]:
    """Decorate `read(options)`, so that it is called as `read(path, **keywords)`.

    The decorated function has the signature of `options_class`, for callers, editors and mypy
    alike. Its errors begin with the file's name.
    """

    def decorate(read: Callable[[SomeOptions], Result]) -> Callable[Arguments, Result]:
        @wraps(read)
        def call(*args: Arguments.args, **keywords: Arguments.kwargs) -> Result:
            options = options_class(*args, **keywords)
            with errors_about(options.path):
                return read(options)

        parameters = inspect.signature(options_class).parameters.values()
        vars(call)["__signature__"] = inspect.Signature(
            [_without_help(parameter) for parameter in parameters],
            return_annotation=inspect.signature(read).return_annotation,
        )
        return call

    return decorate


def _without_help(parameter: inspect.Parameter) -> inspect.Parameter:
    """With its plain type, so that `help(read_graph)` shows a short signature."""
    if parameter.kind is not parameter.KEYWORD_ONLY:
        return parameter
    value_type, _ = get_args(parameter.annotation)
    return parameter.replace(annotation=value_type)
