"""Parity beyond plain qmle: with yuima's recorded answers, and with those that it gives now."""

import json
import subprocess

import pytest

from comparisons.parity.tools import CASES, RECORDED, gap
from tests.examples import ROOT


@pytest.fixture(scope="module")
def live(tmp_path_factory):
    file = tmp_path_factory.mktemp("parity") / "tools.json"
    subprocess.run(
        ["Rscript", ROOT / "r_scripts/record_tools.R", file], check=True, capture_output=True
    )
    return json.loads(file.read_text())


@pytest.mark.parametrize("name", CASES)
def test_recorded(name):
    assert gap(name, json.loads(RECORDED.read_text())) <= CASES[name].limit


@pytest.mark.yuima
def test_live(live):
    assert list(live["cases"]) == list(CASES)
    assert [name for name, case in CASES.items() if not gap(name, live) <= case.limit] == []
