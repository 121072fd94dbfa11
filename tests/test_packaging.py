"""Each way of installing works outside the checkout, without CuPy and with the kernel sources."""

import subprocess
import sys
import venv

import pytest
from helpers import ROOT

pytestmark = pytest.mark.packaging

PROGRAM = """
import importlib.util, sys, gcgpu
from gcgpu._gpu import modules
assert gcgpu.__file__.startswith(sys.prefix)
assert not importlib.util.find_spec("cupy") and not importlib.util.find_spec("cuda_standin")
code = gcgpu.LocalizedCode(1024)
assert "decode_lanes" in modules.text_of(("lanes/decode.cu",))
print(gcgpu.simulate(code, gcgpu.LocalizedChannel(10, 10), 10**6, 1).backend)
"""


@pytest.mark.parametrize("kind", ["wheel", "sdist", "git"])
def test_install(kind, tmp_path, monkeypatch):
    package = f"git+{ROOT.as_uri()}"
    if kind == "wheel":
        subprocess.run(["make", "-C", ROOT, "wheel", f"DIST={tmp_path / 'dist'}"], check=True)
        (package,) = (tmp_path / "dist").glob("gcgpu-*manylinux*.whl")
    elif kind == "sdist":
        subprocess.run([sys.executable, "-m", "build", "-s", "-o", tmp_path, ROOT], check=True)
        (package,) = tmp_path.glob("gcgpu-*.tar.gz")
    venv.create(tmp_path / "env", with_pip=True)
    programs = tmp_path / "env" / "bin"
    if kind == "wheel":
        monkeypatch.setenv("PATH", str(programs))  # no compiler
    subprocess.run([programs / "pip", "install", "--quiet", "--no-compile", package], check=True)
    assert subprocess.check_output([programs / "python", "-c", PROGRAM], cwd=tmp_path) == b"cpu\n"
    command = [programs / "gcgpu", "encode", "-k", "16", "-c", "3", "--generator", "vandermonde"]
    assert (
        subprocess.check_output(command, input=b"1100101001111000", cwd=tmp_path)
        == b"110010100111100000001100110000001\n"
    )
