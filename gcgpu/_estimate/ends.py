"""Choosing samples of the edit code whose damage and wrong window lie at opposite ends.

Such an explanation shifts nearly the whole codeword. A shift by one bit nearly multiplies each
symbol by a constant, and a shift by one symbol of a wide block renames its columns, so the result
is a codeword far more often than by chance. These samples are too few to be met at random, and
yet can hold nearly all of the rate. So their features are drawn from tables, which the
cross-entropy method moves towards the samples that score most.
"""

from __future__ import annotations

import math

import numpy as np

from gcgpu._backends.protocol import Trial
from gcgpu._estimate.forcing import Outlines
from gcgpu._model.damage import Kind
from gcgpu._system.arrays import Array

# For each feature, an array: of its value's index for each sample, or of each index's probability.
Features = dict[str, Array]

_BROAD_SHARE = 0.2  # of the samples keep to the first tables, in case the moved ones miss a part
_STEP = 0.7
_LEAST_EFFECTIVE_SHARE = 0.02


class EndSampler:
    def __init__(self, trial: Trial, margin: int) -> None:
        shape, self._damage = trial.shape, trial.damage
        self._n, self._w = (
            shape.n // shape.letter,
            shape.w // shape.letter,
        )  # all here counts letters
        self._random = np.random.Generator(np.random.Philox(trial.seed))
        damage, most = trial.damage, trial.damage.high
        self._chances = np.diff([0, damage.deletion_below, damage.insertion_below, 2**31]) / 2**31
        if not damage.can_insert:
            self._chances = np.array([1.0, 0.0, 0.0])
        amounts = np.arange(damage.low, most + 1, damage.step)
        self._values = {
            "at_right": np.arange(2),  # whether the damage lies at the right end
            "edits": amounts[amounts > 0],
            "lost": np.r_[-most:0, 1 : most + 1],
            "pairs": np.arange(most // 2 + 1),  # of a deletion and an insertion
            "spared": np.arange(min(damage.widest_window, self._w)),  # between edits
            "damage_gap": np.arange(margin),  # to its end of the word
            "window_gap": np.arange(margin),
        }
        near = ("spared", "damage_gap", "window_gap")
        self._broad = {
            name: _normalized(1 / (1.0 + values) if name in near else np.ones(len(values)))
            for name, values in self._values.items()
        }
        self._tables = dict(self._broad)

    def draw(self, count: int) -> tuple[Features, Outlines, Array]:
        """Draw samples, each with the log of its true probability over that of drawing it here."""
        is_broad = self._random.random(count) < _BROAD_SHARE
        picks: Features = {}
        logs = np.log([[1 - _BROAD_SHARE], [_BROAD_SHARE]]) * np.ones(count)
        for name in self._values:
            # Where nothing is possible, anything will do: the sample then has no probability.
            allowed = np.atleast_2d(self._allowed(name, picks)) + 1e-100
            odds = _normalized(np.stack([self._tables[name], self._broad[name]])[:, None] * allowed)
            sums, points = odds.cumsum(axis=2)[..., :-1], self._random.random(count)
            rows = np.arange(count) % len(allowed)
            picks[name] = (sums[is_broad.astype(int), rows] <= points[:, None]).sum(axis=1)
            logs += np.log(odds[:, rows, picks[name]])
        outlines, log_chance = self._outlines(self._values_of(picks))
        return picks, outlines, log_chance - np.logaddexp(*logs)

    def adapt(self, picks: Features, log_scores: Array) -> float:
        """Move the tables. Returns the share of the samples that the scores were worth."""
        if (top := log_scores.max()) == -math.inf:
            return 0.0
        # Flattened until enough samples count, or the tables would collapse onto the best one.
        powers = 0.7 ** np.arange(40)
        weights = _normalized(np.exp(powers[:, None] * (log_scores - top)))
        shares = 1 / (weights**2).sum(axis=1) / len(log_scores)
        chosen = weights[np.argmax(shares >= min(_LEAST_EFFECTIVE_SHARE, shares[-1] / 2))]
        for name, table in self._tables.items():
            seen = np.bincount(picks[name], chosen, len(table))
            self._tables[name] = _STEP * seen + (1 - _STEP) * table
        return float(shares[0])

    def _values_of(self, picks: Features) -> Features:
        return {name: self._values[name][indices] for name, indices in picks.items()}

    def _allowed(self, name: str, picks: Features) -> Array:
        """Which of a feature's values go with those drawn before it."""
        given = {key: values[:, None] for key, values in self._values_of(picks).items()}
        own, (deletes, inserts, flips) = self._values[name], self._chances > 0
        if name == "lost":
            rest = given["edits"] - abs(own)
            is_filled = (rest == 0) | flips | (deletes & inserts & (rest % 2 == 0))
            return (rest >= 0) & is_filled & np.where(own > 0, deletes, inserts)
        if name == "pairs":
            rest = given["edits"] - abs(given["lost"]) - 2 * own
            return ((rest == 0) | (flips & (rest > 0))) & ((own == 0) | (deletes & inserts))
        if name == "spared":
            edits = given["edits"]
            return own <= np.where(edits > 1, self._width(edits) - edits, 0)
        return np.ones(len(own))

    def _width(self, edits: Array) -> Array:
        return edits if self._damage.kind is Kind.BURST else np.full_like(edits, self._damage.w)

    def _outlines(self, x: Features) -> tuple[Outlines, Array]:
        """Turn features into outlines, each with the log of its chance under the channel."""
        from scipy.special import gammaln, xlogy

        n, edits, lost, at_right = self._n, x["edits"], x["lost"], x["at_right"] == 1
        windows, width, extent = n - self._w + 1, self._width(edits), edits + x["spared"]
        first = np.where(at_right, n - x["damage_gap"] - extent, x["damage_gap"])
        last = first + extent - 1
        window = np.where(at_right, x["window_gap"], windows - 1 - x["window_gap"])
        deletions, insertions = (x["pairs"] + np.maximum(sign * lost, 0) for sign in (1, -1))
        kinds = np.stack([deletions, insertions, edits - deletions - insertions])
        covering = np.minimum(first, n - width) - np.maximum(last - width + 1, 0) + 1
        is_possible = (covering > 0) & (kinds[2] >= 0) & ((window < first) == at_right)
        is_possible &= (window >= 0) & (window < windows)

        def log_choose(total: Array, chosen: Array) -> Array:
            return gammaln(total + 1) - gammaln(chosen + 1) - gammaln(total - chosen + 1)

        counts = np.maximum(kinds, 0)
        # The channel picks this number of edits, and a window that covers them.
        log_chance = np.log(np.maximum(covering, 1) / (n - width + 1) / self._damage.choices)
        # Of its ways to strike so many letters, these begin at `first` and end at `last`.
        log_chance += log_choose(np.maximum(extent - 2, 0), np.maximum(edits - 2, 0))
        log_chance -= log_choose(width, edits)
        # The kinds of the edits are multinomial.
        log_chance += gammaln(edits + 1) - gammaln(counts + 1).sum(axis=0)
        log_chance += xlogy(counts, self._chances[:, None]).sum(axis=0)
        # The wrong explanation is one of all the windows.
        log_chance -= math.log(windows)
        outlines = Outlines(first, last, deletions, insertions, kinds[2], window)
        return outlines, np.where(is_possible, log_chance, -math.inf)


def _normalized(weights: Array) -> Array:
    return weights / weights.sum(axis=-1, keepdims=True)
