"""YAML read within bounds. Scalars stay text, so that none passes through a float, and keep their line."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import yaml

from agencies.core.errors import BadFile, Fault
from agencies.core.tables.text import decode, refuse

MAX_BYTES = 2 * 2**20
MAX_DEPTH = 20
MAX_VALUES = 200_000
PLAIN_TAG = re.compile("tag:yaml.org,2002:(str|int|float|bool|null|seq|map|timestamp)")
HINTS = {
    "mapping values are not allowed": "check the indentation, and put text that holds a colon in quotes",
    "'-' indicator": "a list and named keys are mixed at one level",
    "expected key": "this line is not indented like the others at its level",
    "expected ':'": "a key needs a colon and a space after it",
}


@dataclass
class YamlNode:
    """Text (empty for null), a list of Items or a dict of them. `size` counts each use of an alias."""

    value: Any
    line: int = field(default=0, compare=False)
    size: int = field(default=1, compare=False)
    height: int = field(default=0, compare=False)

    @property
    def text(self) -> str:
        return self.value if isinstance(self.value, str) else ""

    def get(self, key: str) -> "YamlNode":
        return (self.value.get(key) if isinstance(self.value, dict) else None) or YamlNode("", self.line)


class _Composer:
    def __init__(self, events: Iterator[Any]) -> None:
        self.events = events
        self.anchors: dict[str, YamlNode] = {}
        self.faults: list[Fault] = []

    def item(self, event: Any, depth: int) -> YamlNode:
        line = event.start_mark.line + 1
        if isinstance(event, yaml.AliasEvent):
            if not (item := self.anchors.get(event.anchor or "")):
                raise refuse(f"the alias *{event.anchor} refers to nothing that is complete above it", line)
        elif event.tag and not PLAIN_TAG.fullmatch(event.tag):
            raise refuse(f"the tag {event.tag} is not allowed in a rate file", line)
        elif isinstance(event, yaml.ScalarEvent):
            null = not event.style and event.value in ("~", "null", "Null", "NULL")
            item = YamlNode("" if null else event.value.strip(), line)
        else:
            item = self.collection(isinstance(event, yaml.MappingStartEvent), line, depth + 1)
        if depth + item.height > MAX_DEPTH:
            raise refuse(f"the file nests more than {MAX_DEPTH} levels deep", line)
        if event.anchor:
            self.anchors[event.anchor] = item
        return item

    def collection(self, mapping: bool, line: int, depth: int) -> YamlNode:
        item = YamlNode([], line, height=1)
        while depth <= MAX_DEPTH and not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            item.value.append(child := self.item(event, depth))
            item.size, item.height = item.size + child.size, max(item.height, child.height + 1)
            if item.size > MAX_VALUES:
                cause = f"the file holds more than {MAX_VALUES:,} values once its aliases are expanded"
                raise refuse(cause, event.start_mark.line + 1)
        if mapping:
            item.value = self.pairs(item.value[::2], item.value[1::2])
        return item

    def pairs(self, keys: list[YamlNode], values: list[YamlNode]) -> dict[str, YamlNode]:
        merged: dict[str, YamlNode] = {}
        own: dict[str, YamlNode] = {}
        for key, value in zip(keys, values, strict=True):
            if not isinstance(key.value, str):
                raise refuse("a key must be plain text", key.line)
            if key.text == "<<":
                for source in value.value if isinstance(value.value, list) else [value]:
                    if not isinstance(source.value, dict):
                        raise refuse("only a mapping can be merged with <<", key.line)
                    merged = source.value | merged
            elif (first := own.setdefault(key.text, YamlNode(value.value, key.line))) != value:
                cause = (
                    f"the key “{key.text}” is repeated with another value; it is first on line {first.line}"
                )
                self.faults.append(Fault(cause, key.line))
        return merged | own


def _syntax_fault(error: yaml.MarkedYAMLError, text: str) -> Fault:
    problem, mark = error.problem or "", error.problem_mark
    if "expected ':'" in problem or "end of stream" in problem:
        mark = error.context_mark or mark
    if not mark:
        return Fault(f"this is not valid YAML ({problem})")
    hint = next((f": {hint}" for sign, hint in HINTS.items() if sign in problem), "")
    if "\t" in "".join(text.splitlines()[mark.line : mark.line + 1]):
        hint = ": the line holds a tab, and YAML is indented with spaces"
    return Fault(f"this is not valid YAML ({problem}){hint}", mark.line + 1, str(mark.column + 1))


def read_document(data: bytes) -> YamlNode:
    """Raises BadFile."""
    if len(data) > MAX_BYTES:
        raise refuse(f"a rate file is at most {MAX_BYTES // 2**20} MB")
    text = decode(data)
    if odd := yaml.reader.Reader.NON_PRINTABLE.search(text):
        raise refuse(f"the control character {odd[0]!r} is not allowed", text.count("\n", 0, odd.start()) + 1)
    composer = _Composer(yaml.parse(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader)))
    try:
        documents = [
            composer.item(event, 0) for event in composer.events if isinstance(event, yaml.NodeEvent)
        ]
    except yaml.MarkedYAMLError as error:
        raise BadFile([_syntax_fault(error, text)]) from None
    documents = [document for document in documents if document.value]
    if composer.faults:
        raise BadFile(composer.faults)
    if len(documents) != 1:
        raise (
            refuse("a second document starts here", documents[1].line)
            if documents
            else refuse("the file is empty")
        )
    return documents[0]
