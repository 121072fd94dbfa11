"""Turning one kernel, with every call expanded in place, into a program for the engine."""

from __future__ import annotations

import ctypes
import math
import re
from collections.abc import Iterator

from cuda_standin import engine, flow, instructions, ptx
from cuda_standin.builder import Builder, Symbol
from cuda_standin.engine import Kind, Space
from cuda_standin.flow import Node, Step
from cuda_standin.ptx import UnsupportedError

_INSTRUCTION = re.compile(r"(?:@(!?[\w%$]+) ?)?([\w.:]+) ?(.*)")
_SERVICES = ("vprintf", "__assertfail")


class Program:
    def __init__(self, source: ptx.Source, name: str, addresses: dict[str, int]) -> None:
        kernel, out = source.functions[name], Builder(addresses)
        self.name, self._source, self._out = name, source, out
        symbols = [out.place(parameter, Space.PARAMETER) for parameter in kernel.parameters]
        self.parameters = [
            (s.address, p.size) for s, p in zip(symbols, kernel.parameters, strict=True)
        ]
        self._place_shared(kernel)
        self._expand(kernel, symbols)
        out.node.steps.append(Step(Kind.LEAVE))

        steps = flow.lay_out(out.entry)
        self.code = (engine.Instruction * len(steps))(*map(_encode, steps))
        self.texts = [step.text for step in steps]
        self.constants = (ctypes.c_uint64 * (32 * len(out.constants)))(
            *(c for c in out.constants for _ in range(32))
        )
        self.registers = out.registers
        self.parameter_bytes, self.shared_bytes = (
            out.sizes[Space.PARAMETER],
            out.sizes[Space.SHARED],
        )
        self.local_bytes = ptx.round_up(out.sizes[Space.LOCAL], 16)
        bounds = re.search(r"\.(?:maxntid|reqntid)\s([\d,\s]+)", kernel.directives)
        self.most_threads = math.prod(map(int, bounds[1].split(","))) if bounds else 1024

    def _place_shared(self, kernel: ptx.Function) -> None:
        """The variables that the kernel can reach, with the dynamic ones last."""
        functions, shared = [kernel], {}
        for function in functions:
            for statement in _statements(function.body):
                if statement.startswith(".shared"):
                    declared = ptx.variable(statement)
                    shared[declared.name] = declared
                for word in re.findall(r"(?<![%.\w$])[\w$]+", statement):
                    if (found := self._source.variables.get(word)) and found.space == "shared":
                        shared[word] = found
                    elif word in self._source.functions and all(
                        word != known.name for known in functions
                    ):
                        functions.append(self._source.functions[word])
        for variable in sorted(shared.values(), key=lambda each: (each.size == 0, -each.alignment)):
            self._out.names[variable.name] = self._out.place(variable, Space.SHARED)

    def _expand(self, function: ptx.Function, symbols: list[Symbol]) -> None:
        if function.name in self._out.callers:
            raise UnsupportedError(f"unsupported recursion in {function.name}")
        names = [variable.name for variable in function.results + function.parameters]
        self._out.callers.append(function.name)
        self._block(
            function.body, dict(zip(names, symbols, strict=True)) | {"return": (end := Node())}
        )
        self._out.callers.pop()
        self._out.enter(end)

    def _block(self, block: ptx.Block, names: dict[str, object]) -> None:
        out = self._out
        for item, following in zip(block, [*block[1:], ""], strict=False):
            if isinstance(item, ptx.Label):
                is_list = isinstance(following, str) and following.startswith(".branchtargets")
                names[item.name] = (
                    ptx.split(str(following).partition(" ")[2]) if is_list else Node()
                )
        out.names = out.names.new_child(names)
        for item in block:
            if isinstance(item, list):
                self._block(item, {})
            elif isinstance(item, ptx.Label):
                if isinstance(node := names[item.name], Node):
                    out.enter(node)
            elif item.startswith("."):
                self._declare(item)
            else:
                try:
                    self._instruction(item)
                except (LookupError, ValueError) as error:
                    raise UnsupportedError(f"unsupported instruction `{item}`") from error
        out.names = out.names.parents

    def _declare(self, text: str) -> None:
        out = self._out
        if registers := re.fullmatch(r"\.reg ?\.(\w+) ([^.]*)", text):
            for item in ptx.split(registers[2]):
                stem, _, count = item.rstrip(">").partition("<")
                for name in [f"{stem}{index}" for index in range(int(count))] if count else [stem]:
                    out.names[name] = out.register()
                    if registers[1] == "pred":
                        out.predicates.add(out.names[name])
        elif not text.startswith((".pragma", ".branchtargets", ".callprototype", ".shared")):
            variable = ptx.variable(text)
            out.names[variable.name] = out.place(
                variable, Space.LOCAL if variable.space == "local" else Space.ARGUMENT
            )

    def _instruction(self, text: str) -> None:
        out = self._out
        if not (match := _INSTRUCTION.fullmatch(text)):
            raise ValueError(text)
        guard, opcode, operands = match.groups("")
        out.start(text, guard)
        if opcode in ("ret", "ret.uni"):
            out.branch(out.lookup("return"))
        elif opcode in ("call", "call.uni"):
            self._call(ptx.split(operands), text)
        else:
            instructions.translate(out, opcode, ptx.split(operands))

    def _call(self, operands: list[str], text: str) -> None:
        out, name = self._out, next(operand for operand in operands if operand[0] != "(")
        if name not in self._source.functions and name not in _SERVICES:
            raise UnsupportedError(f"unsupported call, indirect or to another module: `{text}`")
        symbols = [
            out.lookup(item)
            for operand in operands
            if operand[0] == "("
            for item in ptx.split(operand[1:-1])
        ]
        out.branch(body := Node())
        skipped, out.node = out.node, body
        out.start(text)
        if name in _SERVICES:
            arguments = symbols[-2:] if name == "vprintf" else symbols[:1]
            values = [out.register() for _ in arguments]
            for value, symbol in zip(values, arguments, strict=True):
                out.emit("ld.u64", out.constant(symbol.address), value, space=Space.ARGUMENT)
            out.emit(name, *values)
        else:
            self._expand(self._source.functions[name], symbols)
        out.enter(skipped)


def _statements(block: ptx.Block) -> Iterator[str]:
    for item in block:
        if isinstance(item, list):
            yield from _statements(item)
        elif isinstance(item, str):
            yield item


def _encode(step: Step) -> engine.Instruction:
    target = step.target.position if step.target else 0
    fields = (
        step.kind,
        step.space,
        step.cost,
        step.guard,
        step.negated,
        target,
        step.elements,
        step.members,
    )
    return engine.Instruction(step.handler, step.offset, *fields, step.operands)
