"""The host's side of each folder of kernels/cuda. Arrays are dense, and on the current device."""

from typing import Protocol

from gcgpu._backends.cuda.launch import Decoded
from gcgpu._backends.cuda.modules import Module
from gcgpu._base.arrays import Array


class Encoder(Protocol):
    module: Module

    def encode(self, messages: Array, out: Array) -> None: ...


class Decoder(Protocol):
    module: Module

    def decode(self, received: Array, lengths: Array, exact: bool, out: Decoded) -> None: ...
