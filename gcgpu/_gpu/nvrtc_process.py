"""Running NVRTC in a process of its own, whose program is this file.

NVRTC cannot be interrupted, and a process that exits while one of its threads is compiling crashes.
A child can simply be killed.
"""

import pickle
import sys
from collections.abc import Sequence
from typing import NamedTuple


class Request(NamedTuple):
    source: str
    options: Sequence[str]
    capability: int  # such as 80 for an A100
    wants_ptx: bool = False


def compile_here(request: Request) -> tuple[bytes, str]:
    """Give the machine code or the PTX, and the compiler's log."""
    from cupy.cuda import nvrtc

    # For a card that is newer than this NVRTC, the driver finishes the job from PTX.
    known = max(number for number in nvrtc.getSupportedArchs() if number <= request.capability)
    is_ptx = request.wants_ptx or known != request.capability
    options = [*request.options, f"-arch={'compute' if is_ptx else 'sm'}_{known}"]
    if tuple(nvrtc.getVersion()) >= (12, 9):
        options.append("--no-cache")  # we have our own, and this one keeps no log
    program = nvrtc.createProgram(request.source, "module.cu", [], [])
    try:
        nvrtc.compileProgram(program, options)
        return (nvrtc.getPTX if is_ptx else nvrtc.getCUBIN)(program), nvrtc.getProgramLog(program)
    except nvrtc.NVRTCError as error:
        raise RuntimeError(nvrtc.getProgramLog(program) or str(error)) from error
    finally:
        nvrtc.destroyProgram(program)


def _answer() -> None:
    """Answer with the code as bytes, or with an error as text.

    That goes to the file of the question, since anything may print to standard output.
    """
    sys.path, *request = pickle.load(sys.stdin.buffer)
    try:
        answer: bytes | str = compile_here(Request(*request))[0]
    except RuntimeError as error:
        answer = str(error)
    with open(0, "wb") as answers:
        pickle.dump(answer, answers)


if __name__ == "__main__":
    _answer()
