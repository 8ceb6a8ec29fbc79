"""The options of a Bayesian analysis, checked once."""

from dataclasses import dataclass
from typing import Any

from hstar_bayes._options import Seed, check_choice, check_integer, check_number, resolve_seed
from hstar_bayes.bayes.likelihood import Likelihood, check_likelihood, check_tau
from hstar_bayes.distributions.candidates import MAX_CANDIDATES, clean_sample_count, member
from hstar_bayes.distributions.family import Law, resolve_family

MAX_SIMULATIONS = 2_000_000


@dataclass(frozen=True)
class Model:
    """All that a probability or a calibration depends on, the data aside. Its repr keys the cache."""

    kind: str
    law: Law
    side: str
    tau: float
    pi_prior: tuple[float, float]
    likelihood: str
    formula: str
    seed: int
    simulations: int

    def likelihood_of(self, n: int, k: int, node: int, side: str) -> Likelihood:
        """The likelihood of one of `k` candidates on `side` of a sample of `n`."""
        family = member(self.law, n, node).facing(side)
        return Likelihood(family, n - k + 1, self.tau, self.likelihood, self.seed)


@dataclass(frozen=True)
class Settings:
    """A model, and how it is applied to data."""

    model: Model
    max_outliers: int | None
    transform: str | None
    nan_policy: str
    method: str
    draws: int
    chains: int
    sampler_options: dict[str, Any]

    def as_options(self) -> dict[str, Any]:
        """The arguments of `posterior_outlier_probability` that give these settings, the family by name."""
        model = self.model
        options: dict[str, Any] = {
            "max_outliers": self.max_outliers,
            "side": model.side,
            "tau": model.tau,
            "pi_prior": model.pi_prior,
            "family": model.law.name,
            "transform": self.transform,
            "likelihood": model.likelihood,
            "method": self.method,
            "formula": model.formula,
            "model": model.kind,
            "nan_policy": self.nan_policy,
            "simulations": model.simulations,
            "rng": model.seed,
        }
        if self.method == "mcmc":
            options |= {
                "draws": self.draws,
                "chains": self.chains,
                "sampler_options": dict(self.sampler_options),
            }
        return options


def check_settings(
    *,
    max_outliers: int | None = None,
    side: str = "both",
    tau: float = 5.0,
    pi_prior: tuple[float, float] = (0.5, 0.5),
    family: Any = "normal",
    transform: str | None = None,
    likelihood: str = "kde",
    method: str = "quadrature",
    formula: str = "bayes",
    model: str = "nested",
    nan_policy: str = "omit",
    simulations: int | None = None,
    draws: int = 1000,
    chains: int = 4,
    sampler_options: dict[str, Any] | None = None,
    rng: Seed = None,
) -> Settings:
    """Check the options of `posterior_outlier_probability`."""
    law = resolve_family(family)
    check_choice("formula", formula, ("bayes", "paper"))
    check_choice("method", method, ("quadrature", "mcmc"))
    likelihood = check_likelihood(likelihood, law)
    if check_choice("model", model, ("nested", "joint")) == "joint":
        if not law.is_normal:
            raise ValueError(
                f"model='joint' is for normal data or their logs; use model='nested' for {law.name}"
            )
        if formula == "paper":
            raise ValueError(
                "formula='paper' belongs to the nested model; the joint model has only Bayes' theorem"
            )
        likelihood = "exact"
    if sampler_options is not None and not isinstance(sampler_options, dict):
        raise ValueError(
            f"sampler_options must be a dict of arguments for pymc.sample; got {sampler_options!r}"
        )
    if sampler_options and method != "mcmc":
        raise ValueError("sampler_options needs method='mcmc'")
    if simulations is None:
        simulations = clean_sample_count(law) // (2 if model == "joint" else 1)
    return Settings(
        Model(
            kind=model,
            law=law,
            side=check_choice("side", side, ("both", "max", "min")),
            tau=check_tau(tau),
            pi_prior=check_pi_prior(pi_prior),
            likelihood=likelihood,
            formula=formula,
            seed=resolve_seed(rng),
            simulations=check_integer("simulations", simulations, 1000, MAX_SIMULATIONS),
        ),
        max_outliers=None
        if max_outliers is None
        else check_integer("max_outliers", max_outliers, 1, MAX_CANDIDATES),
        transform=check_choice("transform", transform, (None, "log")),
        nan_policy=check_choice("nan_policy", nan_policy, ("omit", "raise")),
        method=method,
        draws=check_integer("draws", draws, 10, 100_000),
        chains=check_integer("chains", chains, 1, 32),
        sampler_options=dict(sampler_options or {}),
    )


def check_pi_prior(pi_prior: Any) -> tuple[float, float]:
    """Return the two shapes of the Beta prior on pi."""
    try:
        a, b = pi_prior
    except (TypeError, ValueError):
        raise ValueError(
            f"pi_prior must be the two shapes of a Beta distribution; got {pi_prior!r}"
        ) from None
    return check_number("each shape in pi_prior", a, 1e-4, 1e7), check_number(
        "each shape in pi_prior", b, 1e-4, 1e7
    )
