"""The priors that a fit is tried under."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from hstar_bayes.models.settings import Settings
from hstar_bayes.observations import Floats


class Trial(NamedTuple):
    """The candidates' log odds under one other prior: each on its own, and given the others."""

    varied: str
    axis: str  # what `varied` is called in a plot
    tick: str
    is_used: bool
    prior: dict[str, float]  # columns of `Posterior.sensitivity`
    own: Floats
    nested: Floats


def tau_and_pi_trials(
    used: Settings, taus: Any, pi_priors: Any, log_odds: Callable[[Settings], Any]
) -> list[Trial]:
    """`Fit.sensitivity` for a model of tau and pi_prior, whose `log_odds` gives `own` and `nested`."""
    if taus is None:
        taus = sorted({min(max(used.tau * factor, 0.01), 1000.0) for factor in (0.2, 0.4, 0.6, 1, 2, 4)})
    if pi_priors is None:
        usual = {(1.0, 99.0), (1.0, 19.0), (1.0, 4.0), (1.0, 1.0), (0.5, 0.5), used.pi_prior}
        pi_priors = sorted(usual, key=lambda prior: (prior[0] / prior[1], -prior[0]))
    trials = [
        ("tau", "tau, the prior scale of a shift", f"{tau:.3g}", replace(used, tau=tau)) for tau in taus
    ]
    trials += [
        ("pi_prior", "prior on pi, Beta(a, b)", f"{a:g}, {b:g}", replace(used, pi_prior=(a, b)))
        for a, b in pi_priors
    ]
    return [
        Trial(
            varied,
            axis,
            tick,
            one == used,
            dict(zip(("tau", "pi_a", "pi_b"), (one.tau, *one.pi_prior), strict=True)),
            *log_odds(one),
        )
        for varied, axis, tick, one in trials
    ]
