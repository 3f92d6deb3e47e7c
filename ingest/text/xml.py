"""Reads XML as small trees whose elements know their lines, within the limits and with no entities."""

import math
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from xml.parsers import expat

from ...messages import Message
from .. import limits
from .cards import free_number
from .dates import DateReader, step_of
from .document import Document

OWN_NAMESPACE = "urn:sootline:1"
"""Sootline's namespace, for values that the standards have no place for. Its names are read as `own:name`."""
_LONG_EXPONENT = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)[eE][+-]?\d{3,4}", re.ASCII)


@dataclass(slots=True)
class Node:
    name: str
    line: int
    attributes: dict[str, str]
    text: str = ""
    children: list["Node"] = field(default_factory=list)

    def all(self, name: str) -> list["Node"]:
        return [child for child in self.children if child.name == name]

    def find(self, path: str) -> "Node | None":
        name, _, rest = path.partition("/")
        for child in self.children:
            if child.name == name:
                return child.find(rest) if rest else child
        return None

    def get(self, path: str) -> str | None:
        """Return the text at a path such as `time/value`, or the attribute at one like `waveformID/@stationCode`."""
        path, _, attribute = path.partition("@")
        node = self.find(path.rstrip("/")) if path else self
        return (node and (node.attributes.get(attribute, "") if attribute else node.text).strip()) or None

    def number(self, path: str) -> float | None:
        if (text := self.get(path)) is None or text.lower() == "nan":
            return None
        if _LONG_EXPONENT.fullmatch(text) and math.isfinite(value := float(text)):
            return value
        return free_number(text, path.removesuffix("/value"))


def has_root(document: Document, name: str) -> bool:
    """Tell whether the root element has this name. It goes by the bytes: XML may name its encoding, and be one line."""
    start = document.data[:8192].replace(b"\0", b"").decode("latin-1")
    return bool(re.match(r"[\s\xef\xbb\xbf\xfe\xff]*<", start) and re.search(rf"<(!DOCTYPE\s+)?(\w+:)?{name}\b", start))


def is_xml(document: Document) -> bool:
    return bool(re.match(rb"(\xef\xbb\xbf)?\s*<\?xml", document.data[:100]))


def time_of(dates: DateReader, text: str | None) -> dict[str, object]:
    """Read a record's `time` and its `precision_s`. Programs pad the seconds with zeros, which say nothing."""
    if text is None:
        return {"time": None}
    time_us = dates.parse(text)[0]
    return {"time": time_us, "precision_s": step_of(f"{time_us % 1_000_000 / 1e6:.6f}".rstrip("0"))}


def walk(
    document: Document,
    wanted: str,
    use: Callable[[Node, list[Node]], None],
    skipped: Collection[str] = (),
    kindred: tuple[str, ...] = (),
) -> Node:
    """Call `use` with each element of a name and its ancestors, and then forget it, to save memory.

    Return the root, with all the other elements. The standard's namespace is that of the root's children, and any
    that begins like one of `kindred`.
    """
    parser = expat.ParserCreate(namespace_separator=" ")
    parser.buffer_text = True
    stack: list[Node] = []
    roots: list[Node] = []
    depth, namespace = 0, None

    def start(full: str, attributes: dict[str, str]) -> None:
        nonlocal depth, namespace
        if (depth := depth + 1) > limits.XML_DEPTH:
            cause = Message("xml-too-deep", "elements nest deeper than the limit of {limit}", limit=limits.XML_DEPTH)
            raise document.refused(parser.CurrentLineNumber, cause)
        space, _, name = full.rpartition(" ")
        if depth <= 2:
            namespace = space
        # Another namespace's `time` or `weight` is not the standard's.
        is_known = space in (namespace, OWN_NAMESPACE) or space.startswith(kindred)
        if depth == len(stack) + 1 and is_known and (name not in skipped or depth == 1):
            own = attributes and {key.replace(f"{OWN_NAMESPACE} ", "own:"): text for key, text in attributes.items()}
            stack.append(Node("own:" * (space == OWN_NAMESPACE) + name, parser.CurrentLineNumber, own))

    def end(_: str) -> None:
        nonlocal depth
        if (depth := depth - 1) == len(stack) - 1:
            if (node := stack.pop()).name == wanted:
                use(node, stack)
            elif stack:
                stack[-1].children.append(node)
            if not stack:
                roots.append(node)

    def characters(text: str) -> None:
        if stack and depth == len(stack) and not stack[-1].children:
            stack[-1].text += text
            if len(stack[-1].text) > limits.LINE_CHARACTERS and stack[-1].text.strip():
                template = "a text is over the limit of {limit:,} characters"
                cause = Message("xml-text-too-long", template, limit=limits.LINE_CHARACTERS)
                raise document.refused(parser.CurrentLineNumber, cause)
            stack[-1].text = stack[-1].text.lstrip()

    def doctype(*_: object) -> None:
        template = "it has a DOCTYPE, which could declare entities; remove that"
        raise document.refused(parser.CurrentLineNumber, Message("xml-doctype", template))

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = characters, doctype
    declared = re.match(rb"<\?xml[^>]*encoding=.([\w-]+)", document.data)
    own_encoding = (
        declared and not document.declared.encoding and declared[1].lower().startswith((b"iso-8859-1", b"us-"))
    )
    try:
        parser.Parse(document.data if own_encoding else document.text.lstrip(" "), True)
    except expat.ExpatError as error:
        cause = Message("xml-broken", "the XML is broken: {reason}", reason=expat.ErrorString(error.code))
        raise document.refused(error.lineno, cause) from None
    except LookupError:
        template = "its encoding is not known; name it with {@encoding}"
        raise document.refused(1, Message("xml-encoding-unknown", template)) from None
    return roots[0]
