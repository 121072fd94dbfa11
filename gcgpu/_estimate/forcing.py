"""The calls into the kernels that force failures. kernels/cpu/forcing/forcing.h describes both."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gcgpu._backends.cpu import CpuBackend, prepared
from gcgpu._backends.protocol import Trial
from gcgpu._system.arrays import Array
from gcgpu._system.native import native


class Outlines(NamedTuple):
    first: Array
    last: Array
    deletions: Array
    insertions: Array
    flips: Array
    window: Array


class Forcer(CpuBackend):
    def force_outlines(self, trial: Trial, outlines: Outlines, start: int) -> Array:
        out = np.empty(len(outlines.first))
        native.force_outlines(
            processor=self.processor,
            code=prepared(trial.shape),
            outlines=Outlines(*(column.astype(np.int32) for column in outlines)),
            seed=trial.seed,
            start=start,
            out=out,
        )
        return out

    def force(self, trial: Trial, margin: int, start: int, count: int) -> Array:
        out = np.empty(count)
        native.force(
            processor=self.processor,
            code=prepared(trial.shape),
            damage=trial.damage,
            margin=margin,
            seed=trial.seed,
            start=start,
            exact=trial.exact,
            out=out,
        )
        return out
