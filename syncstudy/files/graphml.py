"""GraphML, straight from expat: networkx's reader gives no line numbers and ignores defaults."""

from xml.parsers import expat

from syncstudy.errors import InputError
from syncstudy.files.options import quote
from syncstudy.files.records import Attributes, Records


def read_graphml(text: str) -> Records:
    reader = _Reader(text.count("\n", 0, len(text) - len(text.lstrip())))
    try:
        reader.parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        raise InputError(
            f"line {error.lineno + reader.offset}: the XML is damaged "
            f"({expat.ErrorString(error.code)}); save it again"
        ) from None
    return reader.records


class _Reader:
    def __init__(self, offset: int) -> None:
        self.offset = offset
        self.records = Records()
        self.graphs = 0
        self.directed = False
        self.names: dict[str, str] = {}
        self.defaults: dict[str, Attributes] = {"node": {}, "edge": {}}
        # The open elements: name, XML attributes, data, text.
        self.stack: list[tuple[str, Attributes, Attributes, list[str]]] = []
        self.parser = expat.ParserCreate()
        self.parser.buffer_text = True
        self.parser.StartElementHandler = self.start
        self.parser.EndElementHandler = self.end
        self.parser.CharacterDataHandler = lambda text: self.stack[-1][3].append(text)
        self.parser.EntityDeclHandler = self.refuse_entity

    @property
    def line(self) -> int:
        return self.parser.CurrentLineNumber + self.offset

    def refuse_entity(self, *_: object) -> None:
        raise InputError(f"line {self.line}: XML entities are not read; write their text in place")

    def start(self, tag: str, given: Attributes) -> None:
        tag = tag.rpartition(":")[2]
        parent = self.stack[-1][0] if self.stack else None
        data: Attributes = {}
        if parent is None and tag != "graphml":
            raise InputError(f"line {self.line}: this is {quote(tag)} XML; save it as GraphML")
        if len(self.stack) > 100:
            raise InputError(f"line {self.line}: the XML is nested too deeply to be GraphML")
        if tag == "graph" and parent in ("graphml", "node", "edge"):
            self.graphs += 1
            if self.graphs > 1:
                raise InputError(
                    f"line {self.line}: a second or nested graph starts here; "
                    "save one graph, without groups, in each file"
                )
            self.directed = given.get("edgedefault", "").strip().lower() == "directed"
        elif tag == "hyperedge":
            raise InputError(f"line {self.line}: hyperedges are not read; use edges of two nodes")
        elif tag == "key" and "yfiles.type" not in given:
            self.names[given.get("id", "")] = given.get("attr.name", given.get("id", ""))
        elif tag == "node" and parent == "graph":
            data = dict(self.defaults["node"])
            self.records.add_node(self.line, given.get("id"), data)
        elif tag == "edge" and parent == "graph":
            data = dict(self.defaults["edge"])
            own = given.get("directed")
            directed = self.directed if own is None else own.strip().lower() in ("true", "1")
            if "weight" in given:
                data["weight"] = given["weight"]
            self.records.add_edge(
                self.line, given.get("source"), given.get("target"), directed, data
            )
        self.stack.append((tag, given, data, []))

    def end(self, _: str) -> None:
        tag, given, _data, pieces = self.stack.pop()
        if not self.stack:
            return
        text = "".join(pieces)
        parent, of_parent, data, _pieces = self.stack[-1]
        if tag == "data":
            key = given.get("key", "")
            data[self.names.get(key, key)] = text
        elif tag == "default" and parent == "key" and of_parent.get("id") in self.names:
            for kind, defaults in self.defaults.items():
                if of_parent.get("for", "all") in (kind, "all"):
                    defaults[self.names[of_parent["id"]]] = text
        elif tag == "NodeLabel" and text.strip():  # yEd
            for name, _given, data, _pieces in self.stack:
                if name == "node":
                    data.setdefault("label", text)
