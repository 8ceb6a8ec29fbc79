"""The checks on one sample seldom warn of sound data, and mostly do of what they look for."""

import runpy
from pathlib import Path

import pytest

import hstar_bayes as hb
from hstar_bayes.models.registry import choose_model
from hstar_bayes.observations import Observations

CASES = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "cautions.py"))["cases"]()


@pytest.mark.parametrize(
    ("case", "code", "least", "most"),
    [
        ("normal", None, 0.003, 0.02),
        ("rounded to 0.7", "coarse", 0.9, 1),
        ("two groups, 15 apart", "several_groups", 0.62, 0.82),
        ("trend of 4", "drift", 0.85, 1),
    ],
)
def test_how_often_each_caution_is_given(case, code, least, most):
    fit, warned = choose_model().fit(Observations.of(CASES[case])), False
    for check in fit.cautions(hb.FalseAlarmRate()):
        if check.rows.any() and code in (None, check.caution(int(check.rows.argmax())).code):
            warned |= check.rows
    assert least <= warned.mean() <= most
