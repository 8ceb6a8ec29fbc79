"""The examples in the README and the docs run as written, and their links lead somewhere."""

import doctest
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import hstar_bayes as hb
from hstar_bayes.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::hstar_bayes.ReliabilityWarning")

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", re.DOTALL | re.MULTILINE)
EXAMPLE = re.compile(r"^(```pycon|```python|hstar )", re.MULTILINE)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if EXAMPLE.search(page.read_text("utf-8"))], ids=lambda page: page.name
)
def test_examples(page, tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    names, printed = {}, ""
    for language, code in BLOCK.findall(page.read_text("utf-8")):
        if language == "pycon":
            # A page shows an empty line of output as it is, where doctest wants a marker.
            code = re.sub(r"\n\n(?= )", "\n<BLANKLINE>\n", code)
            session = doctest.DocTestParser().get_doctest(code, names, page.name, str(page), 0)
            complaints = []
            doctest.DocTestRunner(verbose=False, optionflags=doctest.NORMALIZE_WHITESPACE).run(
                session, out=complaints.append, clear_globs=False
            )
            assert not complaints, "".join(complaints)
            names = session.globs
        elif language == "python":
            exec(code, names)
        elif language == "text" and printed:
            assert printed.split() == code.split()
        elif language == "sh":
            for line in re.findall(r"^hstar (.*)", code, re.MULTILINE):
                assert main(shlex.split(line, comments=True)) == 0, line
        output = capsys.readouterr().out
        printed = output if language == "python" else ""


def test_the_readme_shows_what_its_first_command_prints(capsys):
    shown = dict(BLOCK.findall(PAGES[0].read_text("utf-8")))["console"]
    assert main(["analyze", str(ROOT / "data" / "newcomb.csv"), "--brief"]) == 0
    assert capsys.readouterr().out.startswith(shown)


def test_the_manual_stays_short():
    assert sum(len(page.read_text("utf-8").split()) for page in PAGES) <= 22_000


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]


def test_every_public_name_is_on_the_api_page_and_every_function_has_an_example():
    page = (ROOT / "docs" / "api.md").read_text("utf-8")
    for module in (hb, hb.plots):
        for name in set(module.__all__) - {"__version__"}:
            assert re.search(rf"`{name}\b", page), name
            thing = getattr(module, name)
            assert isinstance(thing, type) or ">>>" in thing.__doc__, name


def test_importing_and_a_first_verdict_leave_the_heavy_libraries_unloaded():
    script = (
        "import sys, hstar_bayes as hb\n"
        "str(hb.posterior_outlier_probability(hb.load_dataset('newcomb')['time']))\n"
        "print(sorted({'pymc', 'arviz', 'matplotlib', 'numba', 'xarray', 'scipy.stats'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"
