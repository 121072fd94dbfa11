"""The kernels overrun rows on purpose, but never a caller's array."""

import ctypes
import mmap

import numpy as np
import pytest
from helpers import assert_same_result, own_channel, short_name

from gcgpu import DecodeResult, EditCode, LocalizedCode, MultiWindowCode, Words

CODES = [
    LocalizedCode(16, 4, 3),
    LocalizedCode(1021),
    LocalizedCode(101, 17, 3),
    MultiWindowCode(64, 3, 2),
    EditCode(125),
    EditCode(30, 3, 2),
]


def guarded(array, at_end):
    """A copy that starts or ends at a page which may not be touched."""
    inner = -(-array.nbytes // mmap.PAGESIZE) * mmap.PAGESIZE
    pages = np.frombuffer(mmap.mmap(-1, inner + 2 * mmap.PAGESIZE), np.uint8)
    for offset in (0, mmap.PAGESIZE + inner):
        guard = ctypes.c_void_p(pages.ctypes.data + offset)
        assert ctypes.CDLL(None).mprotect(guard, ctypes.c_size_t(mmap.PAGESIZE), 0) == 0
    start = mmap.PAGESIZE + (inner - array.nbytes if at_end else 0)
    copy = pages[start : start + array.nbytes].view(array.dtype).reshape(array.shape)
    copy[...] = array
    return copy


@pytest.mark.parametrize("at_end", [False, True])
@pytest.mark.parametrize("code", CODES, ids=short_name)
def test_nothing_outside_an_array_is_touched(cpu, code, at_end):
    def fenced(words, is_blank=False):
        data = np.zeros_like(words.data) if is_blank else words.data
        return Words(guarded(data, at_end), guarded(words.lengths, at_end))

    channel = own_channel(code)
    for count in (1, 33, 64, 640, 701):
        messages = Words.random(count, code.k, 1)
        received = channel.transmit(sent := code.encode(messages), 2)
        assert code.encode(fenced(messages), out=fenced(sent, True)) == sent
        assert channel.transmit(fenced(sent), 2, out=fenced(received, True)) == received
        expected = code.decode(received)
        out = DecodeResult(fenced(expected.messages, True), guarded(expected.status, at_end), "cpu")
        assert_same_result(code.decode(fenced(received), out=out), expected)
        assert fenced(received).to_strings() == received.to_strings()
        assert Words.from_bits(guarded(messages.to_bits(), at_end)) == fenced(messages)
