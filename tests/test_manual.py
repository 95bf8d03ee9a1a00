import re
import shlex

import pandas as pd
import pytest
from click.testing import CliRunner
from matplotlib import pyplot

import pyuima_robust as pr
from comparisons.examples import blocks, run_python
from pyuima_robust import limits
from pyuima_robust.cli import main
from pyuima_robust.errors import collected_warnings
from pyuima_robust.formula.functions import ONE_ARGUMENT
from tests.examples import ROOT, walk

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.fixture(autouse=True)
def _in_a_folder_with_prices(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    dates = pd.bdate_range("2020-01-01", periods=501)
    pd.DataFrame({"Date": dates, "Price": 100 + walk(500)}).to_csv("prices.csv", index=False)
    pd.DataFrame({"Date": dates, "Adj Close": 100 + walk(500)}).to_csv("sp500.csv")
    yield
    pyplot.close("all")


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.name, marks=[pytest.mark.yuima] * (page.name == "r-setup.md"))
        for page in PAGES
        if blocks(page, "python")
    ],
)
def test_python_examples_run(page):
    if "from arch" in page.read_text():
        pytest.importorskip("arch")
    with collected_warnings():  # Some pages show a warning on purpose.
        assert run_python(page) > 0


def test_fit_commands_run():
    lines = [line for page in PAGES for block in blocks(page, "sh") for line in block.splitlines()]
    on_files = ("pyuima fit", "pyuima select", "pyuima changes")
    commands = [shlex.split(line, comments=True) for line in lines if line.startswith(on_files)]
    assert commands
    for command in commands:
        assert CliRunner().invoke(main, command[1:]).exit_code == 0, command


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_reference_is_complete():
    def text(name):
        return (ROOT / "docs" / name).read_text()

    assert [name for name in pr.__all__ if f"`{name}" not in text("api.md")] == []
    assert all(getattr(pr, name) for name in pr.__all__)
    assert [
        name for name in ONE_ARGUMENT if not re.search(rf"\b{name}\b", text("formulas.md"))
    ] == []
    sizes = [value for name, value in vars(limits).items() if name.isupper()]
    assert [size for size in sizes if f"| {size:,} |" not in text("formulas.md")] == []
    options = {
        flag for command in main.commands.values() for p in command.params for flag in p.opts
    }
    assert [flag for flag in options if flag[0] == "-" and flag not in text("api.md")] == []


def test_the_readme_shows_what_the_demo_prints():
    assert CliRunner().invoke(main, ["demo"]).output in blocks(ROOT / "README.md", "text")
