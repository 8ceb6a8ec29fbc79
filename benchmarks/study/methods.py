"""The package's methods at their defaults, on many sorted samples at once."""

import warnings

import numpy as np
from scipy import special

import hstar_bayes as hb
from hstar_bayes.errors import DataError
from hstar_bayes.models.interface import Fit
from hstar_bayes.models.parts import PaperColumns
from hstar_bayes.models.registry import choose_model
from hstar_bayes.observations import Observations

MODELS = {"nested": {}, "joint": {"model": "joint"}}
_SPOT_CHECKS = 3


def assess(model: str, ordered: np.ndarray, **options: object) -> Fit:
    return choose_model(**MODELS[model], **options).fit(Observations.of(ordered))


def _by_value(fit: Fit, by_candidate: np.ndarray) -> np.ndarray:
    """Put each candidate's entry at its place in the sample; every other value gets 0."""
    result = fit.candidates
    real = result.real & (result.sd > 0)[:, None]
    values = np.zeros(fit.ordered.shape, dtype=by_candidate.dtype)
    values[np.nonzero(real)[0], result.rank[real]] = by_candidate[real]
    return values


def flags(fit: Fit) -> np.ndarray:
    """The values that the default rule flags."""
    return _by_value(fit, fit.flags())


def warned(fit: Fit) -> np.ndarray:
    """The samples with a warning or a refusal."""
    return np.any([one.rows for one in fit.cautions(hb.FalseAlarmRate())], axis=0) | (fit.candidates.sd == 0)


def probabilities(fit: Fit, *, paper: bool = False) -> np.ndarray:
    """The probability that a result prints for each value, or the paper's."""
    return _by_value(
        fit,
        special.expit(
            fit.calibrated() if isinstance(fit, PaperColumns) and not paper else fit.candidates.log_odds
        ),
    )


def spot_check(method: str, ordered: np.ndarray, flagged: np.ndarray) -> None:
    """Assert that the public function flags the same values, in a few samples with flags and without."""
    some = flagged.any(axis=1)
    for row in [*np.flatnonzero(some)[:_SPOT_CHECKS], *np.flatnonzero(~some)[:_SPOT_CHECKS]]:
        with warnings.catch_warnings(action="ignore", category=hb.ReliabilityWarning):
            try:
                public = hb.posterior_outlier_probability(ordered[row], **MODELS[method]).decide().outliers
            except DataError:
                public = []
        assert sorted(public) == np.flatnonzero(flagged[row]).tolist(), (method, ordered[row])


def verdicts(ordered: np.ndarray) -> tuple[dict[str, np.ndarray], dict[str, Fit]]:
    """Each method's flags by sample and value, and the models' fits."""
    fits = {model: assess(model, ordered) for model in MODELS}
    found = {model: flags(fit) for model, fit in fits.items()}
    for method, flagged in found.items():
        spot_check(method, ordered, flagged)
    return found, fits
