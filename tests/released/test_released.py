"""All that each released commit offered still works. `survey.py` wrote the files here on those commits."""

import json
import runpy
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import hstar_bayes as hb
from hstar_bayes.models.regression import prior

pytestmark = pytest.mark.filterwarnings("ignore::hstar_bayes.ReliabilityWarning")

HERE = Path(__file__).parent
SURVEY = runpy.run_path(str(HERE / "survey.py"))
SENTENCES = {"verdict", "remarks", "notes", "warnings", "explanations", "methods_sentence", "version"}


FIRST, SECOND = RELEASES = "9aae571", "57e1496"


def released(name, commit=FIRST):
    return json.loads((HERE / commit / f"{name}.json").read_text("utf-8"))


def assert_holds(old, new, path="", *, free=()):
    """Everything in `old` is in `new`, to rounding error. Keys may be added; those in `free` may change."""
    if isinstance(old, dict):
        for key in old:
            assert key in new, f"{path}/{key}"
            if key not in free:
                assert_holds(old[key], new[key], f"{path}/{key}", free=free)
    elif isinstance(old, list):
        assert len(old) == len(new), path
        for at, pair in enumerate(zip(old, new, strict=True)):
            assert_holds(*pair, f"{path}/{at}", free=free)
    elif isinstance(old, float):
        assert new == pytest.approx(old, rel=1e-6, abs=1e-12, nan_ok=True), path
    else:
        assert new == old, path


@pytest.mark.parametrize("commit", RELEASES)
def test_every_name_keeps_its_arguments_and_their_defaults(commit):
    now = SURVEY["names"]()
    for name, old in released("names", commit).items():
        assert name in now
        assert [entry for entry in now[name] if entry in old] == old, name
        for added in (entry for entry in now[name] if entry not in old):
            assert added[1] == "KEYWORD_ONLY" and added[2] is not None, (name, added)


@pytest.mark.parametrize("commit", RELEASES)
def test_every_flag_keeps_its_default_and_its_choices(commit):
    now = SURVEY["flags"]()
    for flag, old in released("flags", commit).items():
        assert_holds(old, now[flag], flag, free={"choices"})
        assert set(old["choices"]) <= set(now[flag]["choices"])


@pytest.mark.parametrize("case", SURVEY["POSTERIORS"])
def test_posteriors_of_the_shipped_data(case):
    old, new = released("answers")[case], SURVEY["as_json"](SURVEY["posterior"](case))
    assert_holds(released("answers", SECOND)[case], new)
    if "max_outliers" in SURVEY["POSTERIORS"][case][2]:
        assert_holds(old, new)
    else:
        # The search was wrong: it missed clusters, or flagged values beside outliers. Its bars have moved,
        # and with them the rules' rates, which tests/models/test_rules.py checks against fresh samples.
        assert_holds(old, new, free={"adjusted_p", "threshold", "false_alarm_rates"})


def test_tests_and_tables_of_the_shipped_data():
    now = SURVEY["as_json"](SURVEY["frequentist"]())
    for commit in RELEASES:
        assert_holds(released("answers", commit)["frequentist"], now)


@pytest.fixture
def straight(monkeypatch):
    """The released regression is today's with no chance of a bend or of a changing spread."""
    monkeypatch.setattr(prior, "RegressionPrior", partial(prior.RegressionPrior, changing=0, bent=0))


@pytest.mark.parametrize("case", [case for case in SURVEY["MODELS"] if case.startswith("regression")])
def test_allowing_for_bends_and_spreads_keeps_the_verdicts(case):
    old, post = released("models", SECOND)[case]["candidates"], SURVEY["fit_of"](case)
    flagged = {label for label, p in zip(old["index"], old["adjusted_p"], strict=True) if p <= 0.05}
    assert set(post.decide().outliers) == flagged != set()


@pytest.mark.usefixtures("straight")
@pytest.mark.parametrize("case", SURVEY["MODELS"])
def test_answers_of_every_model(case):
    assert_holds(released("models", SECOND)[case], SURVEY["as_json"](SURVEY["model"](case)))


@pytest.mark.usefixtures("straight")
@pytest.mark.parametrize("case", SURVEY["REPORTS"])
def test_reports_and_draws_of_every_model(case, tmp_path):
    SURVEY["report_on"](case).save(tmp_path / "now.json")
    now = json.loads((tmp_path / "now.json").read_text())
    assert_holds(released(f"{case}_v1", SECOND), now, free=SENTENCES)
    idata = SURVEY["fit_of"](case, draws=10, chains=2).idata
    for group in ("posterior", "prior", "observed_data"):
        old = xr.load_dataset(HERE / SECOND / f"{case}_v1.nc", group=group, engine="h5netcdf")
        assert_same_draws(old, idata[group])


@pytest.mark.usefixtures("straight")
def test_an_annotated_table(tmp_path):
    SURVEY["report_on"]("regression").annotate(tmp_path / "now.csv")
    pd.testing.assert_frame_equal(*map(pd.read_csv, (HERE / SECOND / "annotated.csv", tmp_path / "now.csv")))


def test_a_json_report_keeps_every_key_and_figure(tmp_path):
    SURVEY["small_report"]().save(tmp_path / "now.json")
    assert_holds(
        released("report_v1"),
        now := json.loads((tmp_path / "now.json").read_text()),
        free=SENTENCES | {"methods"},
    )
    assert_holds(released("report_v1", SECOND), now, free=SENTENCES)
    for old, new in zip(released("report_v1")["data_sets"], now["data_sets"], strict=True):
        for before, after in zip(old["methods"], new["methods"], strict=True):
            # The scan now tries sets from both ends, and the joint model steps down.
            assert_holds(before, after, free={"p_value"} if before["method"] in ("scan", "joint") else ())


@pytest.mark.parametrize(
    ("file", "group"), [("candidates_v1.nc", None), ("idata_v1.nc", "posterior"), ("idata_v1.nc", "prior")]
)
@pytest.mark.parametrize("commit", RELEASES)
def test_a_netcdf_file_opens_whole_and_its_settings_reproduce_it(commit, file, group):
    old = xr.load_dataset(HERE / commit / file, group=group, engine="h5netcdf")
    settings = json.loads(old.attrs["settings"]) | {"draws": 10, "chains": 2}
    post = hb.posterior_outlier_probability(hb.load_dataset("newcomb")["time"], **settings)
    assert len(old.data_vars) >= 4
    assert_same_draws(old, post.idata[group] if group else post.to_xarray())


def assert_same_draws(old, new):
    assert set(old.attrs) <= set(new.attrs) and old.attrs["format_version"] == new.attrs["format_version"]
    for name, array in old.variables.items():
        assert new[name].dims == array.dims
        if array.dtype.kind == "f":
            np.testing.assert_allclose(new[name], array, rtol=1e-6, atol=1e-12)
        else:
            assert new[name].to_numpy().tolist() == array.to_numpy().tolist()
