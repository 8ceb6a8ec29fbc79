"""The options of a Bayesian analysis, checked once."""

from dataclasses import dataclass, field
from typing import Any

from hstar_bayes._options import (
    DEFAULT_RATE,
    DEFAULT_SEED,
    DEFAULTS,
    check_choice,
    check_integer,
    check_number,
    resolve_seed,
)
from hstar_bayes.bounds import Bounds, check_bounds
from hstar_bayes.curves import Curve, check_curve
from hstar_bayes.distributions.family import UNKNOWN, Family
from hstar_bayes.distributions.lookup import is_unknown, resolve_family
from hstar_bayes.extremes import MAX_CANDIDATES

MAX_SIMULATIONS = 2_000_000  # bounds the time and the memory


@dataclass(frozen=True)
class Settings:
    """Checked options. The repr holds all that a calibration depends on, and keys the cache."""

    model: Any
    family: Family
    side: str
    tau: float
    pi_prior: tuple[float, float]
    likelihood: str
    formula: str
    rng: int
    simulations: int
    max_outliers: int | None = field(repr=False)
    transform: str | None = field(repr=False)
    nan_policy: str = field(repr=False)
    method: str = field(repr=False)
    draws: int = field(repr=False)
    chains: int = field(repr=False)
    sampler_options: dict[str, Any] = field(repr=False)
    bounds: Bounds | None = field(repr=False)
    curve: Curve | None = field(repr=False)
    reach: float = field(default=DEFAULT_RATE, repr=False)  # the highest false-alarm rate to be served

    def priors(self, unit: str = "") -> str:
        """The priors on the shift and on pi in words; `unit` follows tau."""
        return "tau = {:g}{} and pi ~ Beta({:g}, {:g})".format(self.tau, unit, *self.pi_prior)

    @property
    def terms(self) -> tuple[Any, ...]:
        """What a shipped simulation depends on, as plain values. Only those of normal data ship."""
        priors = self.tau, self.pi_prior, self.likelihood, self.formula
        return self.family.is_normal, self.side, *priors, self.rng, self.simulations

    @property
    def is_usual(self) -> bool:
        """Whether the clean samples that calibrate these settings ship with the package."""
        names = ("side", "tau", "pi_prior", "formula", "max_outliers")
        return (
            self.family.is_normal
            and self.rng == DEFAULT_SEED
            and all(getattr(self, name) == DEFAULTS[name] for name in names)
        )


def check_settings(options: dict[str, Any]) -> Settings:
    """Check a value for each of the options in `DEFAULTS`."""
    family = UNKNOWN if is_unknown(options["family"]) else resolve_family(options["family"])
    sampler = options["sampler_options"]
    if sampler is not None and not isinstance(sampler, dict):
        raise ValueError(f"sampler_options must be a dict of arguments for pymc.sample; got {sampler!r}")
    if sampler and options["method"] != "mcmc":
        raise ValueError("sampler_options needs method='mcmc'")
    most, simulations = options["max_outliers"], options["simulations"]
    simulations = family.simulations if simulations is None else simulations
    return Settings(
        model=options["model"],
        family=family,
        side=check_choice("side", options["side"], ("both", "max", "min")),
        tau=check_tau(options["tau"]),
        pi_prior=check_pi_prior(options["pi_prior"]),
        likelihood=check_likelihood(options["likelihood"], family),
        formula=check_choice("formula", options["formula"], ("bayes", "paper")),
        rng=resolve_seed(options["rng"]),
        simulations=check_integer("simulations", simulations, 1000, MAX_SIMULATIONS),
        max_outliers=None if most is None else check_integer("max_outliers", most, 1, MAX_CANDIDATES),
        transform=check_choice("transform", options["transform"], (None, "log")),
        nan_policy=check_choice("nan_policy", options["nan_policy"], ("omit", "raise")),
        method=check_choice("method", options["method"], ("quadrature", "mcmc")),
        draws=check_integer("draws", options["draws"], 10, 100_000),
        chains=check_integer("chains", options["chains"], 1, 32),
        sampler_options=dict(sampler or {}),
        bounds=check_bounds(options["bounds"]),
        curve=None if options["curve"] is None else check_curve(options["curve"]),
    )


def check_pi_prior(pi_prior: Any) -> tuple[float, float]:
    """Return the two shapes of the Beta prior on pi."""
    try:
        a, b = pi_prior
    except (TypeError, ValueError):
        raise ValueError(
            f"pi_prior must be the two shapes of a Beta distribution; got {pi_prior!r}"
        ) from None
    a, b = (check_number("each shape in pi_prior", shape, 1e-4, 1e7) for shape in (a, b))
    return a, b


def check_tau(tau: Any) -> float:
    """Return the prior scale of the shift if the likelihoods cover it."""
    tau = check_number("tau", tau, 0)
    if not 0.01 <= tau <= 1000:
        raise ValueError(f"tau must be from 0.01 to 1000 standard deviations; got {tau:g}")
    return tau


def check_likelihood(likelihood: Any, family: Family) -> str:
    """Return the kind of likelihood if the family has it."""
    if check_choice("likelihood", likelihood, ("kde", "exact")) == "exact" and not family.is_normal:
        raise ValueError(f"likelihood='exact' exists for the normal family only; use 'kde' for {family.name}")
    return str(likelihood)
