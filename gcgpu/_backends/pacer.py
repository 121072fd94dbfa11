"""Cutting work into pieces that take about a wanted time."""

import time
from collections.abc import Callable

clock: Callable[[], float] = time.perf_counter  # of all that shares work among processors

MOST_GROWTH = 16  # a short piece says little of how long a far larger one takes


class Pacer:
    """Sizes the pieces for one processor, by how long the last one took it."""

    def __init__(self, first_words: float) -> None:
        self.seconds_per_word: float | None = None
        self._most_words = max(int(first_words), 1)

    def words_for(self, seconds: float) -> int:
        if self.seconds_per_word is None:
            return self._most_words
        return max(int(min(seconds / self.seconds_per_word, self._most_words)), 1)

    def note(self, words: int, seconds: float) -> None:
        if words:
            self.seconds_per_word = max(seconds / words, 1e-12)
            self._most_words = max(self._most_words, MOST_GROWTH * words)
