"""Random messages, the channels, and the count of failures: the same for every code."""

from __future__ import annotations

import numpy as np

from gcgpu._backends.cuda.launch import DeviceTally, Launcher, Rows, Stream
from gcgpu._backends.cuda.modules import Module
from gcgpu._backends.damage import Damage, Kind
from gcgpu._base.arguments import ceil_div
from gcgpu._base.arrays import Array

_THREADS, _LANES_PER_WORD = 256, 8


class Traffic:
    module = Module.of("traffic.cu", _THREADS, lanes=_LANES_PER_WORD)

    def __init__(self, launcher: Launcher) -> None:
        self._launcher = launcher

    def draw(self, bits: int, stream: Stream, out: Array) -> None:
        def piece(rows: slice, count: int) -> None:
            self._launcher.launch(
                self.module,
                "draw_messages",
                ceil_div(count * ceil_div(bits, 128), _THREADS),
                stream=stream.after(rows.start),
                count=count,
                bits=bits,
                messages=out[rows],
            )

        self._launcher.in_pieces(len(out), bits, piece)

    def transmit(
        self,
        damage: Damage,
        stream: Stream,
        sent: Array,
        lengths: Array,
        out: Array,
        out_lengths: Array,
    ) -> None:
        """Rows of `sent` and `out` are equally wide, unless the channel can insert."""
        launcher, windows = self._launcher, damage.most_windows
        room = max(windows * (ceil_div(damage.w, 32) if damage.kind is Kind.LOCALIZED else 1), 1)

        def edit_piece(rows: slice, count: int) -> None:
            launcher.launch(
                self.module,
                "edit_words",
                ceil_div(count, _THREADS),
                damage=damage,
                stream=stream.after(rows.start),
                sent=Rows.of(sent[rows]),
                lengths=lengths[rows],
                room=2 * room,
                places=launcher.empty(2 * count * room, np.int32),
                received=Rows.of(out[rows]),
                received_lengths=out_lengths[rows],
            )

        def cut_piece(rows: slice, count: int) -> None:
            shared = {
                "sent": Rows.of(sent[rows]),
                "room": room,
                "cuts": launcher.empty(4 * count * room, np.int32),
                "cut_counts": launcher.empty(count, np.int32),
                "received_lengths": out_lengths[rows],
            }
            launcher.launch(
                self.module,
                "draw_damage",
                ceil_div(count, _THREADS),
                damage=damage,
                stream=stream.after(rows.start),
                lengths=lengths[rows],
                places=launcher.empty(2 * count * room, np.int32),
                **shared,
            )
            blocks = ceil_div(count * _LANES_PER_WORD, _THREADS)
            launcher.launch(self.module, "apply_damage", blocks, received=out[rows], **shared)

        steps = 8 * sent.shape[1] + windows * (windows + 8 * damage.w)
        piece = edit_piece if damage.can_insert else cut_piece
        launcher.in_pieces(len(out), steps, piece, scratch_bytes=24 * room + 4)

    def count_failures(
        self, sent: Array, decoded: Array, status: Array, tally: DeviceTally
    ) -> None:
        self._launcher.launch(
            self.module,
            "count_failures",
            ceil_div(len(sent) * _LANES_PER_WORD, _THREADS),
            sent=Rows.of(sent),
            decoded=Rows.of(decoded),
            statuses=status,
            tally=tally,
        )
