from ._bench.api import bench
from ._bench.measurement import Measurement
from ._campaign.results import SweepResult, read_results
from ._campaign.simulation import simulate
from ._campaign.sweep import sweep
from ._channels import (
    BurstChannel,
    Channel,
    CustomChannel,
    EditChannel,
    LocalizedChannel,
    RandomEditChannel,
    UnrestrictedChannel,
)
from ._codes import (
    Code,
    CustomCode,
    EditCode,
    LocalizedCode,
    MultiWindowCode,
    UnrestrictedCode,
)
from ._core.candidates import Candidates
from ._core.results import Corrections, DecodeResult, Stats, Status
from ._core.words import Words, WordsLike
from ._estimate.estimator import estimate
from ._estimate.result import Estimate
from ._estimate.rows import read_estimates
from ._formats.corpus.reader import Corpus
from ._jobs.api import decode_file, generate, read_words, write_words
from ._pools.restoring import restore
from ._pools.storing import store
from ._report.plot import plot
from ._version import __version__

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
