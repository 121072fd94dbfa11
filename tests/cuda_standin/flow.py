"""Ordering a kernel's code so that parted lanes meet again as early as they can.

The engine always runs the lanes that are earliest in the code. That works if every block comes
after all that lead to it, a loop's exits come after its whole body, and a loop turns back in one
place, at its end.
"""

from __future__ import annotations

from dataclasses import dataclass, field

from cuda_standin.engine import Kind


@dataclass
class Step:
    """One instruction of the engine; a PTX instruction may take several."""

    kind: Kind = Kind.PLAIN
    handler: int | None = None
    operands: tuple[int, ...] = ()
    cost: int = 0
    guard: int = 0
    negated: bool = False
    target: Node | None = None
    space: int = 0
    offset: int = 0
    elements: int = 1
    members: int = 0
    text: str = ""


@dataclass(eq=False)
class Node:
    """Straight code. Only its last step may branch; other lanes go on to `following`."""

    steps: list[Step] = field(default_factory=list)
    following: Node | None = None
    position: int = 0

    def successors(self) -> list[Node]:
        return [
            node for node in (self.steps[-1].target if self.steps else None, self.following) if node
        ]

    def redirect(self, old: Node, new: Node) -> None:
        if self.following is old:
            self.following = new
        if self.steps and self.steps[-1].target is old:
            self.steps[-1].target = new


def lay_out(entry: Node) -> list[Step]:
    """All reachable steps in order, with each node's `position` set."""
    nodes = _order(entry, set(_finishing_order(entry, None)))
    steps: list[Step] = []
    for node, after in zip(nodes, [*nodes[1:], None], strict=True):
        node.position = len(steps)
        steps += node.steps
        if node.following not in (None, after):
            steps.append(Step(Kind.BRANCH, target=node.following))
    return steps


def _order(head: Node, nodes: set[Node]) -> list[Node]:
    """Kosaraju's components, without the edges back to `head`; each is a node or a loop."""
    nodes = nodes - {head}
    forward = _finishing_order(head, nodes)[::-1]
    sources: dict[Node, list[Node]] = {node: [] for node in forward}
    for node in forward:
        for successor in node.successors():
            if successor in nodes:
                sources[successor].append(node)
    ordered: list[Node] = []
    placed: set[Node] = set()
    for first in forward:
        if first in placed:
            continue
        component = [first]
        placed.add(first)
        for node in component:
            fresh = set(sources[node]) - placed
            placed |= fresh
            component += fresh
        if first is head or (len(component) == 1 and first not in first.successors()):
            ordered.append(first)
            continue
        ordered += _order(first, set(component))
        turning = [node for node in component if first in node.successors()]
        if turning != ordered[-1:]:
            ordered.append(Node(following=first))
            for node in turning:
                node.redirect(first, ordered[-1])
    return ordered


def _finishing_order(start: Node, within: set[Node] | None) -> list[Node]:
    seen, finished, stack = {start}, [], [(start, iter(start.successors()))]
    while stack:
        node = next(
            (n for n in stack[-1][1] if n not in seen and (within is None or n in within)), None
        )
        if node:
            seen.add(node)
            stack.append((node, iter(node.successors())))
        else:
            finished.append(stack.pop()[0])
    return finished
