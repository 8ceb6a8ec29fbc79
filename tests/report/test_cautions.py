"""A caution is data, and its words name an option for one reader."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hstar_bayes as hb
from hstar_bayes._caution import WORDINGS
from hstar_bayes.analysis import outcome
from hstar_bayes.cli import main
from hstar_bayes.models.registry import known_models

pytestmark = pytest.mark.filterwarnings("ignore::hstar_bayes.ReliabilityWarning")

SKEWED = pd.DataFrame({"y": stats.lognorm(1).ppf((np.random.default_rng(0).permutation(60) + 0.5) / 60)})


def test_json_holds_the_code_the_figures_and_the_next_step(tmp_path):
    hb.analyze(SKEWED, compare=False).save(tmp_path / "report.json")
    (found,) = json.loads((tmp_path / "report.json").read_text())["data_sets"]
    (caution,), (warning,) = found["cautions"], found["warnings"]
    assert caution["code"] == "poor_fit" and caution["figures"]["fit"]["pvalue"] == found["fit"]["p_value"]
    assert caution["steps"] == [{"action": "use", "options": {"transform": "log"}}]
    assert "Try transform='log', under" in warning


def test_each_reader_sees_one_spelling(tmp_path, capsys):
    SKEWED.to_csv(source := tmp_path / "y.csv", index=False)
    main(["analyze", str(source), "--no-compare"])
    shell = " ".join(capsys.readouterr().out.partition("To reproduce")[0].split())
    python = " ".join(str(hb.analyze(hb.read_table(source), compare=False)).split())
    assert "--transform log" in shell and "--family unknown" in shell and not re.search(r"[a-z]=", shell)
    assert "transform='log'" in python and "family='unknown'" in python and "--" not in python


def test_the_manual_lists_every_code():
    known_models()
    manual = (Path(__file__).parents[2] / "docs" / "reports.md").read_text("utf-8")
    assert set(re.findall(r"`(\w+)`", manual.partition("| about | codes |")[2])) == set(WORDINGS)


def test_the_comparison_runs_once_and_only_when_it_is_shown(monkeypatch, tmp_path):
    calls, compare = [], outcome.compare
    monkeypatch.setattr(outcome, "compare", lambda *given: calls.append(1) or compare(*given))
    report = hb.analyze(hb.load_dataset("darwin"))
    report.to_frame(), report.annotate(), report.cleaned(tmp_path / "a.csv"), report.save(tmp_path / "b.csv")
    assert not calls
    assert report.summary["methods_differ"].notna().all() and "methods differ" in str(report)
    assert len(calls) == 1
