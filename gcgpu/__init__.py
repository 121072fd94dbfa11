"""Guess & Check codes for localized deletions, decoded in large batches.

>>> import gcgpu
>>> code = gcgpu.LocalizedCode(k=1024, w=10, c=4)
>>> messages = gcgpu.Words.random(1000, code.k, seed=1)
>>> channel = gcgpu.LocalizedChannel(w=10, deletions=range(1, 11))
>>> code.decode(channel.transmit(code.encode(messages), seed=2)).messages == messages
True
"""

import importlib as _importlib
import typing as _typing

from gcgpu._campaign.simulation import simulate
from gcgpu._channels import (
    BurstChannel,
    Channel,
    CustomChannel,
    EditChannel,
    LocalizedChannel,
    RandomEditChannel,
    UnrestrictedChannel,
)
from gcgpu._codes import (
    Code,
    CustomCode,
    EditCode,
    LocalizedCode,
    MultiWindowCode,
    UnrestrictedCode,
)
from gcgpu._core.candidates import Candidates
from gcgpu._core.results import Corrections, DecodeResult, Stats, Status
from gcgpu._core.words import Words, WordsLike
from gcgpu._version import __version__

if _typing.TYPE_CHECKING:
    from gcgpu._bench.api import bench
    from gcgpu._bench.measurement import Measurement
    from gcgpu._campaign.results import SweepResult, read_results
    from gcgpu._dna.pool.restoring import restore
    from gcgpu._dna.pool.storing import store
    from gcgpu._estimate.estimator import estimate
    from gcgpu._estimate.result import Estimate
    from gcgpu._estimate.rows import read_estimates
    from gcgpu._formats.corpus.reader import Corpus
    from gcgpu._jobs.api import decode_file, generate, read_words, write_words
    from gcgpu._report.plot import plot
    from gcgpu._sweep import sweep

__all__ = [
    "BurstChannel",
    "Candidates",
    "Channel",
    "Code",
    "Corpus",
    "Corrections",
    "CustomChannel",
    "CustomCode",
    "DecodeResult",
    "EditChannel",
    "EditCode",
    "Estimate",
    "LocalizedChannel",
    "LocalizedCode",
    "Measurement",
    "MultiWindowCode",
    "RandomEditChannel",
    "Stats",
    "Status",
    "SweepResult",
    "UnrestrictedChannel",
    "UnrestrictedCode",
    "Words",
    "WordsLike",
    "__version__",
    "bench",
    "decode_file",
    "estimate",
    "generate",
    "plot",
    "read_estimates",
    "read_results",
    "read_words",
    "restore",
    "simulate",
    "store",
    "sweep",
    "write_words",
]

# Imported on first use, which keeps every start of the command short.
_LAZY_MODULES = {
    "bench": "_bench.api",
    "Measurement": "_bench.measurement",
    "plot": "_report.plot",
    "sweep": "_sweep",
    "estimate": "_estimate.estimator",
    "Estimate": "_estimate.result",
    "read_estimates": "_estimate.rows",
    **dict.fromkeys(("SweepResult", "read_results"), "_campaign.results"),
    **dict.fromkeys(("decode_file", "generate", "read_words", "write_words"), "_jobs.api"),
    "store": "_dna.pool.storing",
    "restore": "_dna.pool.restoring",
    "Corpus": "_formats.corpus.reader",
}

if not _typing.TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _LAZY_MODULES:
            raise AttributeError(f"module 'gcgpu' has no attribute {name!r}")
        return getattr(_importlib.import_module(f"gcgpu.{_LAZY_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
