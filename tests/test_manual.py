import re
import shlex
import subprocess
import sys
from collections import Counter
from html import unescape

import pytest
from click.testing import CliRunner

import pyuima_robust as pr
from comparisons import publish
from comparisons.examples import blocks, run_python, write_files
from comparisons.publish import text_of
from docs.site import commands
from pyuima_robust import limits
from pyuima_robust.cli import main
from pyuima_robust.formula.functions import ONE_ARGUMENT
from tests.examples import ROOT

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]
PUBLIC = {*pr.__all__, *(f"bridge.{name}" for name in pr.bridge.__all__)} - {"bridge"}
ON_FILES = ("pyuima fit", "pyuima forecast", "pyuima select", "pyuima changes")


@pytest.fixture
def _in_a_folder_with_data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_files()


def pages_with(language):
    needs_yuima = {"r-setup.md": [pytest.mark.yuima]}
    return [
        pytest.param(page, id=page.name, marks=needs_yuima.get(page.name, []))
        for page in PAGES
        if blocks(page, language)
    ]


def numbers_in(text):
    """Versions of pandas lay a table out differently, so only its numbers are compared."""
    return [float(number) for number in re.findall(r"(?<!\w)-?\d+\.?\d*(?:e[-+]\d+)?", text)]


def says_it_warns(code):
    return bool(re.search(r"#.*\bwarns\b", code))


@pytest.mark.usefixtures("_in_a_folder_with_data")
@pytest.mark.parametrize("page", pages_with("python"))
def test_python_examples_print_what_is_shown_and_warn_only_where_they_say_so(page):
    for package in re.findall(r"^from (arch|statsmodels)", text_of(page), re.MULTILINE):
        pytest.importorskip(package)
    for code, shown, printed, warnings in run_python(page):
        assert bool(warnings) == says_it_warns(code), (code, warnings)
        if shown is not None:
            assert numbers_in(printed) == pytest.approx(numbers_in(shown), 1e-3, 1e-5), code


@pytest.mark.usefixtures("_in_a_folder_with_data")
@pytest.mark.parametrize(
    "line",
    [
        line
        for page in PAGES
        for block in blocks(page, "sh")
        for line in block.splitlines()
        if line.startswith(ON_FILES)
    ],
)
def test_commands_run_and_warn_only_where_they_say_so(line):
    result = CliRunner().invoke(main, shlex.split(line, comments=True)[1:])
    assert result.exit_code == 0, result.output
    assert ("Warning:" in result.stderr) == says_it_warns(line), result.stderr


@pytest.mark.yuima
@pytest.mark.filterwarnings("ignore:R. 'delta'")
def test_the_script_in_r_gives_the_estimates_shown_for_its_port():
    page = DOCS / "migration.md"
    (script,), (shown,) = blocks(page, "r"), blocks(page, "text")
    assert numbers_in(str(pr.bridge.r_code(script))) == numbers_in(shown)


@pytest.mark.usefixtures("_in_a_folder_with_data")
def test_the_short_replication_prints_what_is_shown():
    page = DOCS / "replication.md"
    (line,) = blocks(page, "sh")
    result = CliRunner().invoke(main, [*shlex.split(line)[1:], "--jobs", "1"])
    assert result.stdout.startswith(blocks(page, "text")[0])


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", text_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_in_the_repository(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text_of(page)):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


def test_the_source_files_that_the_manual_names_exist():
    named = re.findall(r"`(\w+/\w+\.py)`", text_of(DOCS / "development.md"))
    assert named
    assert [name for name in named if not (ROOT / "pyuima_robust" / name).exists()] == []


def test_the_reference_lists_every_public_name_once():
    lists = text_of(DOCS / "api.md").split("\n## ", 1)[1]
    assert Counter(re.findall(r"`([\w.]+)`", lists)) == Counter(PUBLIC)


def test_the_reference_has_every_flag_under_its_command():
    sections = dict(
        re.findall(r"^## (.*)\n((?:(?!## ).*\n?)*)", commands.reference(), re.MULTILINE)
    )
    for name, command in main.commands.items():
        text = sections[f"pyuima {name}"]
        if "#shared-options" in text:
            text += sections["Shared options"]
        shown = re.findall(r"--[\w-]+", " ".join(re.findall(r"^\| `(.*?)` \|", text, re.MULTILINE)))
        flags = [flag for one in command.params for flag in one.opts + one.secondary_opts]
        assert sorted(shown) == sorted(flag for flag in flags if flag.startswith("--")), name


def test_the_page_on_formulas_has_every_function_and_limit():
    text = text_of(DOCS / "formulas.md")
    assert [name for name in ONE_ARGUMENT if not re.search(rf"\b{name}\b", text)] == []
    sizes = [value for name, value in vars(limits).items() if name.isupper()]
    assert [size for size in sizes if f"| {size:,} |" not in text] == []


def test_the_readme_shows_what_the_demo_prints():
    assert CliRunner().invoke(main, ["demo"]).output in blocks(ROOT / "README.md", "text")


def test_a_table_is_published_where_its_marker_is(tmp_path, monkeypatch):
    monkeypatch.setattr(publish, "ROOT", tmp_path)
    (tmp_path / "docs").mkdir()
    first, second = tmp_path / "docs/first.md", tmp_path / "docs/second.md"
    first.write_text("<!-- both -->\nold\n<!-- end -->\n")
    second.write_text("<!-- moved -->\nold\n<!-- end -->\n<!-- both -->\nold\n<!-- end -->\n")

    publish.publish("first.md", "moved", "λ")
    publish.publish("first.md", "both", "new")
    assert text_of(first) == "<!-- both -->\nnew\n<!-- end -->\n"
    assert text_of(second) == "<!-- moved -->\nλ\n<!-- end -->\n<!-- both -->\nold\n<!-- end -->\n"
    for name in ("both", "absent"):
        with pytest.raises(LookupError, match=name):
            publish.publish("third.md", name, "new")


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """Each page's HTML, by its name."""
    for package in ("sphinx", "myst_parser", "furo", "latex2mathml"):
        pytest.importorskip(package)
    folder = tmp_path_factory.mktemp("site")
    build = [sys.executable, "-m", "sphinx", "--fail-on-warning", "--quiet", DOCS, folder]
    subprocess.run(build, check=True)
    return {page.stem: text_of(page) for page in folder.glob("*.html")}


def test_the_site_has_an_entry_for_every_public_name(site):
    members = {f"Fit.{name}" for name in ("coef", "se", "confint", "forecast", "cleaned")}
    entries = set(re.findall(r'id="pyuima_robust\.([\w.]+)"', site["api"]))
    assert (PUBLIC | members) - entries == set()
    assert pr.qmleRobust.__doc__.splitlines()[0] in unescape(site["api"])
    assert "--observation-noise" in site["commands"]


def test_the_site_draws_its_equations_and_loads_nothing_from_elsewhere(site):
    assert "<mfrac>" in site["estimators"]
    assert 'class="overline"' in site["estimators"]
    for name, html in site.items():
        assert not re.findall(r'<(?:script|link|img)[^>]*"(?:https?:)?//', html), name
        prose = re.sub(r"<(code|pre|script)\b.*?</\1>", "", html, flags=re.DOTALL)
        assert not re.findall(r"\$|\\[a-z]+", prose), name
