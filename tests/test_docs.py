"""The examples in the README, the docs and the docstrings run as they are written."""

import doctest
import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import nbclient
import nbformat
import numpy
import pytest
import reference
from helpers import DATA, ROOT

import gcgpu
from gcgpu import Words

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
GPU_MARK = "# needs a GPU"


def documented():
    for name, item in reference.public_objects().items():
        yield name, item
        for member in reference.public_members(item) if item.is_class else ():
            yield f"{name}.{member.name}", member


DOCUMENTED = dict(documented())
EXAMPLES = {name: item.docstring.value for name, item in DOCUMENTED.items() if item.docstring}
EXAMPLES = {name: text for name, text in EXAMPLES.items() if ">>>" in text}
EXAMPLES["gcgpu"] = gcgpu.__doc__


def blocks_of(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def run_block(block, capsys, is_whole=True):
    """Each print says in a comment what it prints. Of shortened batches, only truths must hold."""
    exec(block, {})
    expected = re.findall(r"^print\(.*\)  # (.*)$", block, re.MULTILINE)
    assert len(expected) == block.count("print(")
    for wanted, line in zip(expected, capsys.readouterr().out.splitlines(), strict=True):
        if is_whole or wanted == "True":
            assert doctest.OutputChecker().check_output(wanted, line, doctest.ELLIPSIS), line


def run_docstring(name):
    names = {"gcgpu": gcgpu, "numpy": numpy}
    test = doctest.DocTestParser().get_doctest(EXAMPLES[name], names, name, None, None)
    failed, attempted = doctest.DocTestRunner(verbose=False).run(test)
    assert failed == 0 < attempted


@pytest.fixture(autouse=True)
def _as_a_user(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    shutil.copy(DATA / "corpus-v1.h5", "corpus.h5")


@pytest.fixture
def device_batches(cuda, monkeypatch):
    """Examples make their words on the device, and few enough for the stand-in."""

    def on_device(make):
        return staticmethod(lambda *given, **named: make(*given, **named)[:512].to_device())

    makers = ("random", "from_strings", "from_bits", "from_bytes", "from_dna", "concatenate")
    members = {name: on_device(getattr(Words, name)) for name in makers}
    monkeypatch.setattr(gcgpu, "Words", type("Words", (Words,), members))


def pages_with(pattern):
    """So that no test passes for want of anything to run."""
    pages = [page for page in PAGES if re.search(pattern, page.read_text(), re.MULTILINE)]
    assert pages
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@pytest.mark.slow
def test_the_tutorial_runs():
    notebook = nbformat.read(ROOT / "examples" / "tutorial.ipynb", 4)
    nbclient.execute(notebook)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 2
    text = "".join(output.get("text", "") for output in outputs)
    for part in ("Result: ok", "cpu portable: ok (72 codes)", "words/s"):
        assert part in text


def test_the_file_is_synchronized(capsys):
    runpy.run_path(str(ROOT / "examples" / "synchronize.py"), run_name="__main__")
    assert capsys.readouterr().out.splitlines() == [
        "lost 11 bytes in one place: mended with 576 bits, in place of 524,288",
        "lost 2 bytes in two places: not mended, so send the file",
    ]


@pages_with(r"^```(python\n(?!# needs a GPU)|sh)")
def test_examples_of_a_page_run(page, capsys):
    """Blocks marked `console` are left out: they install, or run for minutes."""
    for block in blocks_of(page, "python"):
        if GPU_MARK not in block:
            run_block(block, capsys)
    for block in blocks_of(page, "sh"):
        command = ["bash", "-e", "-o", "pipefail", "-c", block]
        printed = subprocess.check_output(command, text=True).splitlines()
        assert set(re.findall(r"# prints (.*)", block)) <= set(printed)


@pages_with(r"\]\(")
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]+))?\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", line).replace(" ", "-") for line in headings]


@pages_with(r"^```python\n[^`]*Words")
@pytest.mark.slow
def test_examples_of_a_page_run_on_device_batches(page, device_batches, capsys):
    for block in blocks_of(page, "python"):
        if "Words" in block and "import torch" not in block:
            run_block(block, capsys, is_whole=GPU_MARK in block)


@pytest.mark.parametrize("name", [name for name in EXAMPLES if GPU_MARK not in EXAMPLES[name]])
def test_example_of_a_docstring(name):
    run_docstring(name)


@pytest.mark.parametrize("name", [name for name in EXAMPLES if "gcgpu.Words." in EXAMPLES[name]])
@pytest.mark.slow
def test_example_of_a_docstring_on_device_batches(name, device_batches):
    run_docstring(name)


@pytest.mark.parametrize("name", DOCUMENTED)
def test_docstring_is_complete(name):
    item = DOCUMENTED[name]
    sections = {section.kind.value: section.value for section in reference.sections_of(item)}
    assert "text" in sections
    if item.is_function or item.is_class:
        assert name in EXAMPLES
    if item.is_function or "parameters" in sections:
        taken = [one.name for one in item.parameters if one.name not in ("self", "cls")]
        assert [one.name.lstrip("*") for one in sections.get("parameters", [])] == taken
        assert not taken or "raises" in sections
    if item.is_function:
        assert ("returns" in sections) == (str(item.returns) != "None")


def test_reference_is_current():
    is_current = (ROOT / "docs" / "reference.md").read_text() == reference.page() + "\n"
    assert is_current, "run make reference"


def test_citation_names_this_version():
    assert f"\nversion: {gcgpu.__version__}\n" in (ROOT / "CITATION.cff").read_text()
