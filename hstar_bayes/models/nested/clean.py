"""What the nested model makes of clean samples, which gives each fixed rule its false-alarm rate."""

from dataclasses import replace

import numpy as np

from hstar_bayes._cache import Arrays, cached, shipped
from hstar_bayes._options import DEFAULT_RATE
from hstar_bayes.distributions.steps import search_terms
from hstar_bayes.extremes import Ends
from hstar_bayes.models.nested import search
from hstar_bayes.models.nested.calibration import calibrated_log_odds
from hstar_bayes.models.nested.evidence import evaluate
from hstar_bayes.models.ranked import near_size, restored, thinned
from hstar_bayes.models.settings import Settings
from hstar_bayes.observations import Floats


def clean_outcomes(settings: Settings, member: int, n: int, calibrated: bool) -> Arrays:
    """The outcomes of clean samples from one member of the family, after the whole procedure."""
    settings, k = replace(settings, reach=DEFAULT_RATE), settings.max_outliers
    if k or not settings.family.is_normal:
        return _simulate(settings, member, n, k, calibrated)
    exact = replace(settings, likelihood="exact")  # the KDE matches it, and would be simulated for every k
    return restored(_of_normal_search(exact, near_size(n, 0), calibrated), settings.simulations)


@shipped("rates", version=1, terms=lambda settings, *rest: search_terms(settings.terms, *rest))
def _of_normal_search(settings: Settings, n: int, calibrated: bool) -> Arrays:
    return thinned(**_simulate(settings, 0, n, None, calibrated))


@cached
def _simulate(settings: Settings, member: int, n: int, k: int | None, calibrated: bool) -> Arrays:
    # Under a fitted shape the search's tests would be a simulation within this one, and take minutes. They
    # add candidates to so few clean samples that a fixed rule's rate moves by under 0.01.
    assess = search.assess_usual if settings.family.is_fitted else search.assess

    def outcome(ends: Ends) -> Floats:
        found = evaluate(settings, ends, k)[0] if k else assess(settings, ends)
        found = found.with_log_odds(calibrated_log_odds(settings, n, found)) if calibrated else found
        return np.column_stack(list(found.outcomes().values()))

    depth = k or settings.family.search_cap(n)
    top, mode = settings.family.over_clean_samples(
        outcome, member, n, depth, settings.simulations, settings.rng
    ).T
    return {"top": top, "mode": mode.astype(np.int8)}
