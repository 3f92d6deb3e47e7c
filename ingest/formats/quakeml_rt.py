"""QuakeML's real-time layout, in which origins, magnitudes, picks and amplitudes stand beside the events."""

from collections import defaultdict
from collections.abc import Iterable

from ...messages import Message
from ..batch import Batch
from ..text.xml import Node

REFERENCES = ("originReference", "magnitudeReference", "focalMechanismReference")


def refers_outside(event: Node) -> bool:
    """Tell whether an event names parts that it may not hold, so that it must wait for the end of the file."""
    names = {child.name for child in event.children}
    lacks = any(f"preferred{what.capitalize()}ID" in names and what not in names for what in ("origin", "magnitude"))
    return lacks or not names.isdisjoint(REFERENCES)


class Pool:
    """The elements that stand outside all events."""

    def __init__(self, root: Node) -> None:
        self._nodes = [node for part in root.all("eventParameters") for node in part.children]
        self._by_id = {(node.name, node.get("@publicID")): node for node in self._nodes if node.get("@publicID")}
        self._taken: set[int] = set()
        self._dependents: dict[str | None, list[Node]] = defaultdict(list)
        """By the identifier of an origin or a pick, the magnitudes and amplitudes that were made from it."""
        for node in self._nodes:
            if node.name in ("magnitude", "amplitude"):
                self._dependents[node.get("originID") or node.get("pickID")].append(node)
            elif node.name == "stationMagnitude":
                self._dependents[node.get("originID")] += self._named("amplitude", [node.get("amplitudeID")])
            elif node.name == "reading":
                for pick in _texts(node, "pickReference"):
                    self._dependents[pick] += self._named("amplitude", _texts(node, "amplitudeReference"))
        self._dependents.pop(None, None)

    def _named(self, name: str, identifiers: Iterable[str | None]) -> list[Node]:
        return [self._by_id[name, each] for each in identifiers if (name, each) in self._by_id]

    def fill(self, batch: Batch, event: Node) -> None:
        """Put into an event the parts that it refers to, and those that they refer to."""
        found = []
        for what in ("origin", "magnitude"):
            references = event.all(f"{what}Reference")
            found += self._named(what, [*_texts(event, f"{what}Reference"), event.get(f"preferred{what.title()}ID")])
            template = "passed over a reference to an origin or a magnitude that is not in the file"
            missing = (node.line for node in references if (what, node.text.strip()) not in self._by_id)
            batch.notice(Message("quakeml-reference-dangling", template), missing)
        origins = [node for node in (*event.children, *found) if node.name == "origin"]
        picks = self._named("pick", (arrival.get("pickID") for node in origins for arrival in node.all("arrival")))
        found += [*picks, *self._made_from([*origins, *picks])]
        found += self._named("pick", (node.get("pickID") for node in found if node.name == "amplitude"))
        self._taken.update(map(id, found))
        event.children += sorted({id(node): node for node in found}.values(), key=lambda node: node.line)

    def _made_from(self, nodes: list[Node]) -> list[Node]:
        return [each for node in nodes for each in self._dependents.get(node.get("@publicID"), ())]

    def left(self) -> list[Node]:
        """Return the elements that no event has taken."""
        return [node for node in self._nodes if id(node) not in self._taken]


def event_of(origin: Node) -> Node:
    """Make an event for an origin, in a file that has none."""
    identifier = origin.get("@publicID") or ""
    return Node(
        "event", origin.line, {"publicID": identifier}, "", [Node("originReference", origin.line, {}, identifier)]
    )


def _texts(node: Node, name: str) -> list[str]:
    return [child.text.strip() for child in node.all(name)]
