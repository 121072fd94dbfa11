"""Collecting one kernel's steps, registers, constants and memory layout."""

from __future__ import annotations

import re
from collections import ChainMap
from dataclasses import dataclass
from typing import Any

from cuda_standin import engine, ptx
from cuda_standin.engine import Kind, Space
from cuda_standin.flow import Node, Step
from cuda_standin.ptx import UnsupportedError

SINK = 0  # the register called _


@dataclass
class Symbol:
    space: Space
    address: int


class Builder:
    def __init__(self, addresses: dict[str, int]) -> None:
        special = {name: number for number, name in enumerate(engine.SPECIAL_REGISTERS)}
        symbols = {name: Symbol(Space.GLOBAL, address) for name, address in addresses.items()}
        self.names: ChainMap[str, Any] = ChainMap(
            special | symbols
        )  # to a register, Symbol, Node or list of labels
        self.registers = len(special)
        self.predicates: set[int] = set()
        self.constants: dict[int, int] = {}
        self.sizes = dict.fromkeys((Space.SHARED, Space.LOCAL, Space.PARAMETER), 0)
        self.callers: list[str] = []  # the kernel, and the functions being expanded in it
        self.entry = self.node = Node()
        self.carry = self.register()
        self.start("")

    def start(self, text: str, guard: str = "") -> None:
        """Begin a PTX instruction. Its first step bears the cost."""
        self._text, self._cost = text, 1
        self._guard, self._negated = (
            self.lookup(guard.lstrip("!")) if guard else 0,
            guard.startswith("!"),
        )

    def add(self, kind: Kind, name: str, *operands: int, **fields: Any) -> None:
        if not (handler := engine.handler(name)):
            raise UnsupportedError(f"unsupported instruction `{self._text}`")
        fields = {
            "cost": self._cost,
            "guard": self._guard,
            "negated": self._negated,
            "text": self._text,
        } | fields
        self.node.steps.append(Step(kind, handler, operands, **fields))
        self._cost = 0

    def emit(self, name: str, *operands: int, **fields: Any) -> None:
        self.add(Kind.PLAIN, name, *operands, **fields)

    def compute(self, name: str, *sources: int) -> int:
        self.emit(name, result := self.register(), *sources)
        return result

    def branch(self, target: Node, **fields: Any) -> None:
        self.add(Kind.BRANCH, "nothing", target=target, **fields)
        previous = self.node
        self.enter(Node())
        if not previous.steps[-1].guard:
            previous.following = None

    def enter(self, node: Node) -> None:
        self.node.following = node
        self.node = node

    def register(self) -> int:
        self.registers += 1
        return self.registers - 1

    def constant(self, value: int) -> int:
        return ~self.constants.setdefault(value % 2**64, len(self.constants))

    def place(self, variable: ptx.Variable, space: Space) -> Symbol:
        """Call arguments live with the local variables."""
        store = Space.LOCAL if space == Space.ARGUMENT else space
        address = ptx.round_up(self.sizes[store], variable.alignment)
        self.sizes[store] = address + variable.size
        return Symbol(space, address)

    def lookup(self, name: str) -> Any:
        if name not in self.names:
            raise UnsupportedError(f"unsupported operand {name} in `{self._text}`")
        return self.names[name]

    def value(self, text: str) -> int:
        if text.startswith("!"):
            return self.compute("not.pred", self.value(text[1:]))
        if (literal := ptx.number(text)) is not None:
            return self.constant(literal)
        name, _, offset = text.partition("+")
        found = self.lookup(name if isinstance(self.names.get(name), Symbol) else text)
        return (
            self.constant(found.address + int(offset or 0)) if isinstance(found, Symbol) else found
        )

    def values(self, text: str) -> list[int]:
        """Of `{a, b}`, `a|b` or `a`."""
        return [self.value(part.strip()) for part in re.split(r"[,|]", text.strip("{}"))]

    def address(self, text: str, space: Space) -> tuple[int, dict[str, int]]:
        """The base of `[base+offset]`, and the step's fields."""
        base, _, rest = text.strip("[]").replace(" ", "").partition("+")
        offset = ptx.number(rest or "0")
        if offset is None:
            raise UnsupportedError(f"unsupported address in `{self._text}`")
        if isinstance(symbol := self.names.get(base), Symbol) and space in (
            Space.GENERIC,
            Space.PARAMETER,
        ):
            space = symbol.space
        elif space == Space.PARAMETER and len(self.callers) > 1:
            space = Space.ARGUMENT
        return self.value(base), {"space": space, "offset": offset}
