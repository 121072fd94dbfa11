"""Where the device tests run: on a card, or else on the stand-in."""

import os
import subprocess
import sys

import cuda_standin as standin

from gcgpu import EditCode, LocalizedCode, MultiWindowCode, UnrestrictedCode

# NVRTC takes seconds for each code, so tests of many codes run only these on the stand-in,
# unless pytest is given --all-codes. A card runs them all. All but the quick ones count as slow.
QUICK_CODES = {
    LocalizedCode(16, 4, 3, generator="vandermonde"),
    LocalizedCode(128, 7, 3),
    UnrestrictedCode(64, 2, 3),
    EditCode(10, 3, 1, 3, ell=3),
}
DEVICE_CODES = QUICK_CODES | {
    LocalizedCode(10, 3, 3, ell=3),
    LocalizedCode(1024),
    LocalizedCode(101, 17, 3),
    LocalizedCode(100, 17, 3, ell=17),
    LocalizedCode(70, 9, 7),
    LocalizedCode(6000, 12, ell=12),
    MultiWindowCode(25, 4, 2, 5, ell=4),
    MultiWindowCode(7, 2, 2, 5, ell=3),
    LocalizedCode(700, 100, 5),
    UnrestrictedCode(64, 1),
    EditCode(301, 20, 1, 3),
    EditCode(7, 2, 2, 5, ell=3),
    EditCode(128, 7, 1, 3),
    EditCode(18, 1, 1, 2, alphabet="dna"),
    EditCode(8, 1, 2, 3, ell=4, alphabet="dna"),
}

CARD, STANDIN = "on a card", "on the stand-in"

# In a process of its own, as loading the driver here would shut the stand-in out.
_PROBE = "import ctypes, sys; sys.exit(ctypes.CDLL('libcuda.so.1').cuInit(0))"


def _choose():
    probe = subprocess.run([sys.executable, "-c", _PROBE], capture_output=True, timeout=300)
    if probe.returncode == 0 and os.environ.get("GCGPU_TEST_DEVICE") != "standin":
        return CARD
    if reason := standin.why_unusable():
        return f"skipped: there is no GPU, and {reason}"
    standin.settings.devices, standin.settings.lazy, standin.settings.races = 4, True, True
    standin.start()
    return STANDIN


PLACE = _choose()
