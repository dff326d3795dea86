"""Every code block of the README and of docs/ runs, and so does every example in a docstring.

The blocks of a page run in order, in one folder, and its Python blocks share a namespace.
"""

import doctest
import importlib
import pkgutil
import re
import sys
import textwrap
from pathlib import Path

import pytest
from shell import run

import multilattice

ROOT = Path(__file__).parents[1]
PAGES = [*ROOT.glob("README.md"), *sorted(ROOT.glob("docs/**/*.md"))]
MODULES = [
    "multilattice",
    *(module.name for module in pkgutil.walk_packages(multilattice.__path__, "multilattice.")),
]
FENCE = re.compile(r"^( *)```(\w*)[^\n]*\n(.*?)^\1```", re.MULTILINE | re.DOTALL)
SHELLS = ("sh", "bash", "shell", "console")
# These install, build or benchmark the project, which .ci/run and the Makefile look after.
SET_UP = re.compile(
    r"\s*(\w+=\S+ +)*(make|pip|cmake|ctest|git|sudo|apt|apt-get|brew|pytest|cd|\.ci/run|"
    r"python3? -m (pip|venv|pytest)|python3? benchmarks/\S+|\S*build\S*/\S+|(\.|source) \S+)(\s|$)"
)
# These take seconds to minutes at full size, so they run with a smaller one.
SMALLER = {
    r"\bmultilattice demo\b[^\n#|>]*": r"\g<0> --refinement 8 ",
    r"\bmultilattice reproduce\b[^\n#|>]*": r"\g<0> --budget 300 --figure headline ",
}


@pytest.fixture(autouse=True)
def _scratch_folder(tmp_path, monkeypatch):
    matplotlib = pytest.importorskip("matplotlib")
    matplotlib.use("Agg")
    monkeypatch.chdir(tmp_path)
    yield
    importlib.import_module("matplotlib.pyplot").close("all")


def script_of(language, code):
    lines = code.replace("\\\n", " ").splitlines()
    if language == "console":
        lines = [line[2:] for line in lines if line.startswith("$ ")]
    script = "\n".join(line for line in lines if not SET_UP.match(line))
    for pattern, replacement in SMALLER.items():
        script = re.sub(pattern, replacement, script)
    return script


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_code_blocks(page, tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    text = page.read_text(encoding="utf-8")
    namespace = {"__name__": "documentation"}
    for block in FENCE.finditer(text):
        language, code = block[2], textwrap.dedent(block[3])
        line = text.count("\n", 0, block.start(3))
        if language == "python":
            exec(compile("\n" * line + code, page, "exec"), namespace)
        elif language in SHELLS:
            run(["sh", "-ec", script_of(language, code)], tmp_path)
        else:
            assert language in ("text", "json", "math", "bibtex"), (
                f"{page.name}:{line}: nothing runs a block marked {language!r}"
            )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    text = FENCE.sub("", page.read_text(encoding="utf-8"))
    links = re.findall(r"\]\((?!\w+:)([^)#\s]*)#?([^)]*)\)", re.sub(r"`[^`\n]*`", "", text))
    for name, anchor in links:
        target = page.parent / name if name else page
        assert target.exists()
        assert not anchor or anchor in anchors_of(target)


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", FENCE.sub("", page.read_text(encoding="utf-8")), re.M)
    return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_files_that_are_named_exist(page):
    folders = "benchmarks|cpp|examples|python|tests|tools"
    names = re.findall(rf"(?<![\w/])(?:{folders})/[\w/.]*\w", page.read_text(encoding="utf-8"))
    assert [name for name in names if not (ROOT / name).exists()] == []


@pytest.mark.parametrize("name", MODULES)
def test_docstring_examples(name):
    if "windows" in name and sys.platform != "win32":
        pytest.skip("it can be imported on Windows only")
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    assert doctest.testmod(importlib.import_module(name), optionflags=flags).failed == 0
