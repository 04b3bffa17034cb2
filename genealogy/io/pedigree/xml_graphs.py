"""Gather the nodes, attributes and edges of a graph from XML, with the streaming parser expat."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NoReturn
from xml.parsers import expat

from genealogy._arguments import shown
from genealogy.io.pedigree.edges import graph_table
from genealogy.io.pedigree.ids import ids_of
from genealogy.io.pedigree.table import Column, Source, Table, column_of

BYTES_PER_BYTE = 15

#: The spellings of XML Schema's boolean.
TRUTHS = {"true": True, "1": True, "false": False, "0": False}
_TYPES: dict[str, Callable[[str], Any]] = {
    "boolean": lambda text: TRUTHS[text.strip().lower()],
    **dict.fromkeys(("int", "integer", "long", "short", "byte"), int),
    **dict.fromkeys(("float", "double"), float),
}


class XmlGraph(ABC):
    """A format gives `opened` and `closed`, which see each element by its name without a prefix."""

    #: The name of the outermost element.
    root = ""
    #: What the `Reading` calls the format.
    layout = ""
    #: The attribute of the graph that makes its edges directed.
    direction_advice = ""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.nodes: list[str] = []
        self.lines: list[int] = []
        self.edges: list[tuple[str, str, str]] = []
        #: By each attribute's key: its name and type, its values by row, and its default.
        self.declared: dict[str, tuple[str, str]] = {}
        self.values: dict[str, dict[int, Any]] = {}
        self.defaults: dict[str, Any] = {}
        #: For the `Reading`: the rule for each attribute that has several values in one node.
        self.parts: dict[str, str] = {}
        #: The elements that are open, outermost first.
        self.inside: list[str] = []
        self._text: list[str] = []
        self._parser = expat.ParserCreate("utf-8")

    @abstractmethod
    def opened(self, tag: str, given: dict[str, str]) -> None:
        """Read the start of an element, with its attributes."""

    @abstractmethod
    def closed(self, tag: str, text: str) -> None:
        """Read the end of an element, with its text."""

    def table(self) -> Table:
        parser, text = self._parser, self.source.text(BYTES_PER_BYTE)
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._text.append
        # An entity could name another file, or swell without end.
        parser.EntityDeclHandler = lambda *_: self.refuse("XML entities are not read; remove them.")
        body = text.lstrip()
        self._first_line = text.count("\n", 0, len(text) - len(body))
        try:
            parser.Parse(body, True)
        except expat.ExpatError as error:
            place = f"line {self._first_line + error.lineno}, column {error.offset + 1}"
            cause = f"the XML is damaged or cut short ({expat.ErrorString(error.code)})."
            raise ValueError(f"{self.source.path}, {place}: {cause}") from None
        finally:
            del self._parser  # its handlers would hold all that was read in a reference cycle
        rows = range(len(self.nodes))
        columns: list[tuple[str, Column]] = [
            (name, column_of([self.values[key].get(row, self.defaults.get(key)) for row in rows]))
            for key, (name, _) in self.declared.items()
        ]
        path, lines, ids = self.source.path, self.lines, ids_of(self.nodes)
        table = graph_table(
            path, lambda x: f"line {lines[x]}", self.nodes, ids, columns, self.edges
        )
        table.layout = self.layout
        table.parts |= {"parent": "the sources of its edges", **self.parts}
        return table

    @property
    def line(self) -> int:
        return self._first_line + self._parser.CurrentLineNumber

    def refuse(self, cause: str) -> NoReturn:
        raise ValueError(f"{self.source.path}, line {self.line}: {cause}")

    def declare(self, key: str, name: str, value_type: str = "string") -> None:
        self.declared.setdefault(key, (name, value_type.lower()))
        self.values.setdefault(key, {})

    def add_node(self, name: str) -> int:
        self.nodes.append(name)
        self.lines.append(self.line)
        return len(self.nodes) - 1

    def add_edge(self, parent: str, child: str, *, is_directed: bool = True) -> None:
        if not is_directed:
            self.refuse(
                "the edge is undirected, so it does not say who is the parent. If every edge's "
                f"source is the parent, give the graph {self.direction_advice}."
            )
        self.edges.append((parent, child, f"line {self.line}"))

    def value(self, key: str, text: str) -> Any:
        """Some text as the type that its attribute has."""
        if key not in self.declared:
            self.refuse(f"the attribute {shown(key)} is not declared before its use.")
        name, value_type = self.declared[key]
        if value_type not in _TYPES:
            return text
        try:
            return _TYPES[value_type](text) if text.strip() else None
        except (KeyError, ValueError):
            self.refuse(f"{shown(text)} is not a {value_type}, as {shown(name)} is declared to be.")

    def _start(self, name: str, given: dict[str, str]) -> None:
        tag = name.rpartition(":")[2]
        if not self.inside and tag != self.root:
            self.refuse(f"the file holds <{tag}>, and not <{self.root}>.")
        self._text.clear()
        try:
            self.opened(tag, given)
        except KeyError as error:
            self.refuse(f"<{tag}> lacks its attribute {error}.")
        self.inside.append(tag)

    def _end(self, name: str) -> None:
        self.closed(self.inside.pop(), "".join(self._text))
        self._text.clear()
