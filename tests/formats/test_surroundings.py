"""Notebooks, containers, other libraries' tensors, and corpora that others wrote."""

import contextlib
import io

import h5py
import numpy as np
import pytest

import gcgpu
from gcgpu import Words
from gcgpu._system.native import _quota_in_cores

WORDS = Words.random(30, 70, 1)


def test_standard_output_is_the_cell_of_a_notebook():
    class Cell(io.StringIO):
        def fileno(self):
            return 1

    with contextlib.redirect_stdout(Cell()) as cell:
        gcgpu.write_words("-", ["01", "1"])
    assert cell.getvalue() == "01\n1\n"


def test_a_host_tensor_with_only_dlpack():
    bits, code = WORDS.to_bits(), gcgpu.LocalizedCode(70)
    methods = {
        name: staticmethod(getattr(bits, name)) for name in ("__dlpack__", "__dlpack_device__")
    }
    assert code.encode(type("Tensor", (), methods)()) == code.encode(WORDS)


def test_a_quota_under_a_mount_of_another_name(tmp_path):
    (group := tmp_path / "any" / "job").mkdir(parents=True)
    (group / "cpu.cfs_quota_us").write_text("300")
    (group / "cpu.cfs_period_us").write_text("100")
    (tmp_path / "list").write_text("3:cpuacct,cpu:/job")
    assert _quota_in_cores(tmp_path, tmp_path / "list") == 3


def test_padding_to_bytes_is_named():
    code = gcgpu.LocalizedCode(70)
    with pytest.warns(UserWarning, match="length="):
        code.decode(Words.from_bytes(code.encode(WORDS).to_bytes() * 10))


def test_a_record_of_any_size_is_refused_before_it_fills_memory(tmp_path):
    (path := tmp_path / "genome.fa").write_text(">one\n" + ("ACGT" * 20 + "\n") * 600_000)
    with pytest.raises(ValueError, match="a read is longer than"):
        list(gcgpu.read_words(path))


@pytest.mark.parametrize(
    "feature", ["soft link", "bit offset", "external link", "virtual", "external"]
)
def test_a_sound_corpus_is_read_or_its_feature_is_named(feature, tmp_path):
    gcgpu.write_words(other := str(tmp_path / "other.h5"), WORDS)
    with h5py.File(path := tmp_path / "c.h5", "w") as file:
        file.attrs.update(format="gcgpu-corpus", version=1, kind="words", count=30)
        file["words"] = WORDS.data
        if feature == "soft link":
            file["kept"], file["lengths"] = WORDS.lengths, h5py.SoftLink("/kept")
        elif feature == "bit offset":
            kind = h5py.h5t.STD_I32LE.copy()
            kind.set_precision(20)
            kind.set_offset(3)
            file.create_dataset("lengths", (30,), h5py.Datatype(kind), fletcher32=True)[:] = 70
        elif feature == "external link":
            file["lengths"] = h5py.ExternalLink(other, "lengths")
        elif feature == "virtual":
            layout = h5py.VirtualLayout((30,), np.int32)
            layout[:] = h5py.VirtualSource(other, "lengths", (30,))
            file.create_virtual_dataset("lengths", layout)
        else:
            file.create_dataset("lengths", data=WORDS.lengths, external=str(tmp_path / "raw"))
    if feature in ("soft link", "bit offset"):
        assert Words.concatenate(gcgpu.Corpus(path)) == WORDS
    else:
        with pytest.raises(ValueError, match=feature):
            gcgpu.Corpus(path)
