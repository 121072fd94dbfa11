"""What an estimate gives."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

from gcgpu._campaign.results import tidy_point
from gcgpu._channels import Channel
from gcgpu._codes import Code
from gcgpu._core.public import public

ENDINGS = ("precision", "samples", "seconds")
LOG_DIGITS = 5


@public
@dataclass(frozen=True, repr=False)
class Estimate:
    """An estimated failure rate. No such failure was counted: they were forced, and weighted.

    Attributes:
        code: The code.
        channel: The channel.
        check: The check.
        seed: The seed.
        samples: How many were drawn.
        log10_failure_rate: The logarithm of the rate, to five decimals. It holds rates that are
            too small for a float.
        log10_interval: Likewise for the 95% interval.
        stopped_by: "precision", "samples" or "seconds"; empty while it is running.
        seconds: The time taken. `==` ignores it.

    Example:
        >>> code, channel = gcgpu.LocalizedCode(4096, 128, 12), gcgpu.BurstChannel(5)
        >>> result = gcgpu.estimate(code, channel, seed=1, max_samples=50)
        >>> result.failure_rate, round(result.log10_failure_rate, -1), result.stopped_by
        (0.0, -450.0, 'samples')
    """

    code: Code
    channel: Channel
    check: str
    seed: int
    samples: int
    log10_failure_rate: float
    log10_interval: tuple[float, float]
    stopped_by: str
    seconds: float = field(default=0.0, compare=False)

    @property
    def failure_rate(self) -> float:
        """The estimate, which is unbiased. It is 0 if it is too small for a float.

        It is NaN, with the interval (0, 1), if the run stopped before every part was sampled.
        """
        return float(10**self.log10_failure_rate) if has_figure(self) else math.nan

    @property
    def interval(self) -> tuple[float, float]:
        """The two-sided 95% interval of the failure rate."""
        low, high = self.log10_interval
        return 10**low, 10**high

    def __repr__(self) -> str:
        low, high = map(scientific, self.log10_interval)
        figure = f"{scientific(self.log10_failure_rate)} [{low}, {high}]"
        ending = f", stopped by {self.stopped_by}" if self.stopped_by else ""
        figure = figure if has_figure(self) else "no figure yet"
        return f"<Estimate: {figure} from {self.samples:,} samples{ending}>"

    def to_dict(self) -> dict[str, Any]:
        """Flatten the estimate, as a row of a table.

        Returns:
            The point, under the column names of a results file, and the figures. `method` is
            always "estimate".

        Example:
            >>> row = gcgpu.estimate(gcgpu.LocalizedCode(128), gcgpu.BurstChannel(3), 1).to_dict()
            >>> row["k"], row["method"], row["stopped_by"]
            (128, 'estimate', 'precision')
        """
        names = ("failure_rate", "interval_low", "interval_high")
        logs = (self.log10_failure_rate, *self.log10_interval)
        return (
            tidy_point(self)
            | {"method": "estimate", "samples": self.samples}
            | {name: 10**log for name, log in zip(names, logs, strict=True)}
            | {"failure_rate": self.failure_rate}
            | {f"log10_{name}": log for name, log in zip(names, logs, strict=True)}
            | {"stopped_by": self.stopped_by, "seconds": self.seconds}
        )


def has_figure(estimate: Estimate) -> bool:
    """Tell whether every part was sampled. Older files have a figure even if not, with limit 1."""
    is_far_below = estimate.log10_interval[1] == 0 and estimate.log10_failure_rate < -1
    return estimate.stopped_by == "precision" or not is_far_below


def precision_of(estimate: Estimate) -> float:
    """The interval's half-width, relative to the rate."""
    if not has_figure(estimate):
        return math.inf
    (low, high), value = estimate.log10_interval, estimate.log10_failure_rate
    if low == high:
        return 0.0
    return float(10 ** min(high - value, 300) - (10 ** (low - value) if low < value else 1)) / 2


def scientific(log10: float, digits: int = 2) -> str:
    """Spell a rate of any size, given its logarithm."""
    if log10 == float("-inf"):
        return "0"
    whole, fraction = divmod(log10, 1)
    mantissa, _, carry = f"{10**fraction:.{digits}e}".partition("e")
    return f"{mantissa}e{int(whole) + int(carry):+03}"
