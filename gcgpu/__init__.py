"""Guess & Check codes for localized deletions, decoded in large batches.

>>> import gcgpu
>>> code = gcgpu.LocalizedCode(k=1024, w=10, c=4)
>>> messages = gcgpu.Words.random(1000, code.k, seed=1)
>>> channel = gcgpu.LocalizedChannel(w=10, deletions=range(1, 11))
>>> code.decode(channel.transmit(code.encode(messages), seed=2)).messages == messages
True
"""

from gcgpu._channels import BurstChannel, LocalizedChannel, UnrestrictedChannel
from gcgpu._codes import LocalizedCode, MultiWindowCode, UnrestrictedCode
from gcgpu._results import DecodeResult, Stats, Status
from gcgpu._simulation import simulate
from gcgpu._version import __version__
from gcgpu._words import Words

__all__ = [
    "BurstChannel",
    "DecodeResult",
    "LocalizedChannel",
    "LocalizedCode",
    "MultiWindowCode",
    "Stats",
    "Status",
    "UnrestrictedChannel",
    "UnrestrictedCode",
    "Words",
    "__version__",
    "simulate",
]
