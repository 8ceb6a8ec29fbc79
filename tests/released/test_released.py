"""All that commit 9aae571 offered still works. The files here were written by `survey.py` on that commit."""

import json
import runpy
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import hstar_bayes as hb

pytestmark = pytest.mark.filterwarnings("ignore::hstar_bayes.ReliabilityWarning")

HERE = Path(__file__).parent
SURVEY = runpy.run_path(str(HERE / "survey.py"))
SENTENCES = {"verdict", "remarks", "notes", "warnings", "explanations", "methods_sentence", "version"}


def released(name):
    return json.loads((HERE / f"{name}.json").read_text("utf-8"))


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


def test_every_name_keeps_its_arguments_and_their_defaults():
    now = SURVEY["names"]()
    for name, old in released("names").items():
        assert name in now
        assert [entry for entry in now[name] if entry in old] == old, name
        for added in (entry for entry in now[name] if entry not in old):
            assert added[1] == "KEYWORD_ONLY" and added[2] is not None, (name, added)


def test_every_flag_keeps_its_default_and_its_choices():
    now = SURVEY["flags"]()
    for flag, old in released("flags").items():
        assert_holds(old, now[flag], flag, free={"choices"})
        assert set(old["choices"]) <= set(now[flag]["choices"])


@pytest.mark.parametrize("case", SURVEY["POSTERIORS"])
def test_posteriors_of_the_shipped_data(case):
    old, new = released("answers")[case], SURVEY["as_json"](SURVEY["posterior"](case))
    if "max_outliers" in SURVEY["POSTERIORS"][case][2]:
        assert_holds(old, new)
    else:
        # The search was wrong: it missed clusters, or flagged values beside outliers. Its bars have moved,
        # and
        # with them the rules' rates, which tests/models/test_rules.py checks against fresh samples.
        assert_holds(old, new, free={"adjusted_p", "threshold", "false_alarm_rates"})


def test_tests_and_tables_of_the_shipped_data():
    assert_holds(released("answers")["frequentist"], SURVEY["as_json"](SURVEY["frequentist"]()))


def test_a_json_report_keeps_every_key_and_figure(tmp_path):
    SURVEY["small_report"]().save(tmp_path / "now.json")
    assert_holds(
        released("report_v1"),
        now := json.loads((tmp_path / "now.json").read_text()),
        free=SENTENCES | {"methods"},
    )
    for old, new in zip(released("report_v1")["data_sets"], now["data_sets"], strict=True):
        for before, after in zip(old["methods"], new["methods"], strict=True):
            # The scan now tries sets from both ends, and the joint model steps down.
            assert_holds(before, after, free={"p_value"} if before["method"] in ("scan", "joint") else ())


@pytest.mark.parametrize(
    ("file", "group"), [("candidates_v1.nc", None), ("idata_v1.nc", "posterior"), ("idata_v1.nc", "prior")]
)
def test_a_netcdf_file_opens_whole_and_its_settings_reproduce_it(file, group):
    old = xr.load_dataset(HERE / file, group=group, engine="h5netcdf")
    settings = json.loads(old.attrs["settings"]) | {"draws": 10, "chains": 2}
    post = hb.posterior_outlier_probability(hb.load_dataset("newcomb")["time"], **settings)
    new = post.idata[group] if group else post.to_xarray()
    assert len(old.data_vars) >= 4
    assert set(old.attrs) <= set(new.attrs) and old.attrs["format_version"] == new.attrs["format_version"]
    for name, array in old.variables.items():
        assert new[name].dims == array.dims
        if array.dtype.kind == "f":
            np.testing.assert_allclose(new[name], array, rtol=1e-6, atol=1e-12)
        else:
            assert new[name].to_numpy().tolist() == array.to_numpy().tolist()
