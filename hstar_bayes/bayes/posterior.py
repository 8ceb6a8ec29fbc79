"""The posterior of one sample, with its labels."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from hstar_bayes import _display as show
from hstar_bayes.bayes import joint, joint_assessment
from hstar_bayes.bayes.batch import Batch, engine
from hstar_bayes.bayes.decision import Decision
from hstar_bayes.bayes.draws import posterior_draws
from hstar_bayes.bayes.likelihood import BASES, Likelihood
from hstar_bayes.bayes.odds import nested_constant
from hstar_bayes.bayes.rules import Rule, check_rule
from hstar_bayes.bayes.sensitivity import sensitivity
from hstar_bayes.bayes.settings import Model
from hstar_bayes.bayes.shifts import shift_table
from hstar_bayes.distributions.candidates import member
from hstar_bayes.extremes import Ints, most_candidates
from hstar_bayes.frequentist.cautions import cautions
from hstar_bayes.frequentist.fit import FitCheck, fit_of
from hstar_bayes.frequentist.single_test import describe_family
from hstar_bayes.sample import Floats, Sample

if TYPE_CHECKING:
    import pymc as pm
    import xarray as xr
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Sampled:
    """What MCMC adds to a posterior. Arrays follow the candidates, except `probabilities`."""

    idata: Any
    probability_error: Floats
    warnings: tuple[str, ...] = ()
    probabilities: Floats | None = None  # joint model: of every value


@dataclass(frozen=True, eq=False, repr=False)
class Posterior(show.Shown):
    """The result of `posterior_outlier_probability`. Printing it gives the default rule's verdict."""

    _sample: Sample
    _batch: Batch
    _sampled: Sampled | None = None

    @property
    def n(self) -> int:
        """The number of values used."""
        return self._sample.n

    @property
    def n_missing(self) -> int:
        """The number of missing values left out."""
        return self._sample.n_missing

    @property
    def candidates(self) -> pd.DataFrame:
        """The candidates by label, most extreme first.

        - `value`, `side`: as given, and "max" or "min".
        - `hstar`, `p_value`: the one-sided h* test against the ordinary values, unadjusted.
        - `log_bayes_factor`: the evidence for an outlier.
        - `probability`: of being an outlier, for the candidate on its own.
        - `nested_probability`: the same, given that it is one only if the more extreme ones are.
          Decisions use this. Under the joint model the two are the same.
        - `adjusted_p`: the share of clean samples that would get this far under the default rule.
        - `p_value_error`, `log_bayes_factor_error`, `probability_error`: standard errors from simulation.
          After MCMC the last includes the sampler's, which is never below one effective draw's share.
        - `basis`: what the Bayes factor rests on; see `bayes_factor_table`.
        """
        return self._candidates.copy()

    @property
    def count(self) -> pd.Series:
        """The probability of exactly 0, 1, ... outliers."""
        return _by_count(self._batch.result.count[0], "posterior")

    @property
    def prior_count(self) -> pd.Series:
        """The same before the data."""
        return _by_count(engine(self._model).prior_count(self._model, self.n, self._k), "prior")

    @property
    def K(self) -> float:
        """Hoorn and Ho's nested constant, which leaves out "no outlier". NaN under the joint model."""
        return self._nested_constant[0]

    @property
    def combined(self) -> float:
        """The probability that all candidates are outliers, given that at least one is.

        It is 1 for a single candidate whatever the data, so decide by `count`. NaN under the joint model.
        """
        return self._nested_constant[1]

    @property
    def probabilities(self) -> pd.Series:
        """Every value's probability of being an outlier, in the order of the input. Joint model only."""
        if self._model.kind != "joint":
            raise AttributeError(
                "only model='joint' gives every value a probability; see `candidates` for the nested model"
            )
        return pd.Series(self._probabilities, index=self._sample.labels, name="probability", copy=True)

    @property
    def family(self) -> str:
        """The family, with its shape as given or fitted."""
        return describe_family(self._model.law, self.n, self._node)

    @property
    def shift_unit(self) -> str:
        """What tau and the shifts are counted in: the family's standard deviation, or a robust scale."""
        return member(self._model.law, self.n, self._node).scale_name

    @property
    def likelihood(self) -> str:
        """Which likelihood was used, "kde" or "exact"."""
        return self._model.likelihood

    @property
    def simulation_error(self) -> float:
        """The largest standard error that simulation leaves in a candidate's probability."""
        return float(self._candidates["probability_error"].max())

    @property
    def settings(self) -> dict[str, Any]:
        """The arguments that reproduce this result."""
        return self._batch.settings.as_options()

    @cached_property
    def fit(self) -> FitCheck:
        """How well the values that the default rule leaves fit the family."""
        return fit_of(self._model.law, self._unflagged, self._model.seed)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons not to take the result at face value."""
        return self._warnings + (self._sampled.warnings if self._sampled else ())

    @cached_property
    def idata(self) -> Any:
        """Draws for ArviZ: an `InferenceData` under ArviZ 0.23, and a `DataTree` under ArviZ 1.

        The groups are `posterior`, `prior` and, after MCMC, `sample_stats`. Quadrature gives
        independent draws. Along the dimension `candidate` there are:

        - `L`: 1 if the candidate is an outlier. Its mean is the column `probability`.
        - `delta`: the signed shift in sigma. Where `L` is 0 it follows its prior; `shifts` leaves those out.
        - `shift`: the same in the data's units, or in natural logarithms under ``transform="log"``.
          It escapes the prior's limit on `delta`, as in `shifts`.
        - `pi`: the prior chance of being an outlier. The joint model has one for all values.

        The joint model adds `count`, and in the posterior `mu` and `sigma`. Labels that are not
        integers become text, and repeated ones get their position added.
        """
        if self._sampled:
            return self._sampled.idata
        from hstar_bayes.bayes.idata import to_idata

        settings = self._batch.settings
        return to_idata(self, posterior_draws(self, (settings.chains, settings.draws)))

    def decide(self, rule: Rule | None = None) -> Decision:
        """Decide which candidates are outliers.

        Parameters
        ----------
        rule : FalseAlarmRate, Threshold, Costs or MostProbable, optional
            The default is ``FalseAlarmRate(0.05)``.

        Returns
        -------
        Decision

        Examples
        --------
        >>> import hstar_bayes as hb
        >>> decision = hb.posterior_outlier_probability([4.9, 5.1, 5.0, 4.8, 5.3, 5.2, 9.0]).decide()
        >>> decision.outliers, decision.false_alarm_rate
        ([6], 0.05)
        """
        return Decision(self, check_rule(rule, self._model.simulations))

    def to_xarray(self) -> "xr.Dataset":
        """Give the candidates and the count as a Dataset that can be written to netCDF.

        Returns
        -------
        xarray.Dataset
            With the dimensions `candidate` and `k`.

        Examples
        --------
        >>> import hstar_bayes as hb
        >>> post = hb.posterior_outlier_probability(hb.load_dataset("newcomb")["time"])
        >>> post.to_xarray()["value"].sel(candidate=2).item()
        -44
        """
        from hstar_bayes.bayes.labelled import to_dataset

        return to_dataset(self)

    def shifts(self, prob: float = 0.95) -> pd.DataFrame:
        """Estimate how far each candidate was shifted, given that it is an outlier.

        The figures come from quadrature under either method.

        Parameters
        ----------
        prob : float
            The probability within each credible interval.

        Returns
        -------
        pandas.DataFrame
            By label. Estimates are signed medians, with an equal-tailed interval in the columns that
            end in `_low` and `_high`. They are NaN where the joint model all but rules a candidate out.

            - `value`, `nested_probability`: as in `candidates`.
            - `distance`: from the ordinary values' mean, in their standard deviations.
            - `delta`: the shift in sigma; see `shift_unit`.
            - `limited_by_prior`: the candidate lies farther out than tau allows, so `delta` is too
              small; it cannot go much past tau * sqrt(n). `shift` is then found under a flat prior
              and stays sound. Quote it, or raise tau.
            - `shift`: in the data's units, or in natural logarithms under ``transform="log"``.
            - `factor`: under ``transform="log"``, what the value was multiplied by; otherwise NaN.

        Examples
        --------
        >>> import hstar_bayes as hb
        >>> post = hb.posterior_outlier_probability(hb.load_dataset("newcomb")["time"])
        >>> post.shifts().loc[54, ["shift_low", "shift", "shift_high"]].map(round).tolist()
        [-38, -28, -18]
        """
        return shift_table(self, prob)

    def diagnostics(self) -> pd.DataFrame:
        """Check the draws in `idata`, with the same definitions under every version of ArviZ.

        Returns
        -------
        pandas.DataFrame
            A row for each candidate's delta and pi, or for the joint model's mu, sigma and pi: `mean`,
            `sd`, `mcse_mean`, `ess_bulk`, `ess_tail` (of the 5% and 95% quantiles) and the
            rank-normalised `r_hat`. Good chains have an R-hat of at most 1.01 and both ESS above 400.

        Examples
        --------
        >>> import hstar_bayes as hb
        >>> post = hb.posterior_outlier_probability(hb.load_dataset("newcomb")["time"])
        >>> float(post.diagnostics().loc["delta[54]", "r_hat"].round(2))
        1.0
        """
        from hstar_bayes.bayes.convergence import diagnostics

        return diagnostics(self.idata, self._model.kind)

    def pymc_model(self) -> "pm.Model":
        """Build the model that ``method="mcmc"`` samples, with L summed out.

        The nested model's free variables are `size` (|delta| / tau) and `logit_pi`, along the dimension
        `candidate`; `delta` and `pi` follow from them. The joint model also has delta and pi summed
        out, and gives `mu` and `sigma`.

        Returns
        -------
        pymc.Model
            A new one at each call.

        Examples
        --------
        >>> import hstar_bayes as hb
        >>> post = hb.posterior_outlier_probability(hb.load_dataset("newcomb")["time"])
        >>> post.pymc_model().coords["candidate"]
        (2, 54, 41)
        """
        from hstar_bayes.bayes.mcmc import build_model

        return build_model(self)

    def sensitivity(
        self,
        *,
        taus: Iterable[float] | None = None,
        pi_priors: Iterable[tuple[float, float]] | None = None,
    ) -> pd.DataFrame:
        """Recompute the probabilities by quadrature under other priors, changing one at a time.

        The candidates and their order stay as they are, and no rule is recalibrated.

        Parameters
        ----------
        taus : list of float, optional
            By default six values, from a fifth of the tau that was used to four times it.
        pi_priors : list of (float, float), optional
            By default Beta priors with means from 0.01 to 0.5, and the one that was used.

        Returns
        -------
        pandas.DataFrame
            By label, a row for each setting and candidate: `value`, `varied` ("tau" or "pi_prior"),
            `tau`, `pi_a`, `pi_b`, `probability` and `nested_probability`.

        Examples
        --------
        >>> import hstar_bayes as hb
        >>> post = hb.posterior_outlier_probability(hb.load_dataset("newcomb")["time"])
        >>> post.sensitivity(taus=[2, 10], pi_priors=[]).loc[54, "probability"].round(2).tolist()
        [1.0, 1.0]
        """
        return sensitivity(self, taus, pi_priors)

    def plot(self, kind: str = "overview") -> "Figure":
        """Draw one of the plots in `hstar_bayes.plots` on a new figure.

        Parameters
        ----------
        kind : {"overview", "data", "likelihoods", "count", "qq", "sensitivity"}
            The overview holds the next four. The kinds of `plots.plot_diagnostics` work too.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> import hstar_bayes as hb
        >>> post = hb.posterior_outlier_probability(hb.load_dataset("newcomb")["time"])
        >>> post.plot("count").axes[0].get_ylabel()
        'probability'
        """
        from hstar_bayes.plots.kinds import plot_kind

        return plot_kind(self, kind)

    def _view(self) -> show.View:
        from hstar_bayes.report.verdict import posterior_view

        return posterior_view(self)

    @property
    def _model(self) -> Model:
        return self._batch.settings.model

    @property
    def _k(self) -> int:
        return int(self._batch.result.k[0])

    @property
    def _node(self) -> int:
        return int(self._batch.result.node[0])

    @cached_property
    def _where(self) -> Ints:
        """The candidates' places among the values that are present."""
        return self._sample.locate(self._batch.ordered[0], self._batch.result.rank[0])

    @property
    def _likelihoods(self) -> list[Likelihood]:
        """Each candidate's likelihood under the nested model."""
        sides = np.where(self._batch.result.is_high[0], "max", "min")
        return [self._model.likelihood_of(self.n, self._k, self._node, str(side)) for side in sides]

    @property
    def _unflagged(self) -> Floats:
        """The sorted working values that the default rule leaves."""
        start, stop = self._batch.unflagged(self._batch.flags())
        return self._batch.ordered[0, start[0] : stop[0]]

    @property
    def _nested_constant(self) -> tuple[float, float]:
        return (
            (np.nan, np.nan)
            if self._model.kind == "joint"
            else nested_constant(self._batch.result.log_odds[0])
        )

    @cached_property
    def _probabilities(self) -> Floats:
        if self._sampled and self._sampled.probabilities is not None:
            return self._sampled.probabilities
        fit = joint.joint_posterior(
            self._sample.values[None], **joint_assessment.options(self._model, self._k)
        )
        return special.expit(fit.log_odds[0])

    @cached_property
    def _candidates(self) -> pd.DataFrame:
        table = {"value": self._sample.original[self._where]}
        table |= {name: column[0] for name, column in self._batch.columns.items()}
        table |= {"side": np.where(table["side"], "max", "min"), "basis": np.take(BASES, table["basis"])}
        if self._sampled:
            table["probability_error"] = np.hypot(table["probability_error"], self._sampled.probability_error)
        return pd.DataFrame(table, index=self._sample.labels[self._where])

    @cached_property
    def _warnings(self) -> tuple[str, ...]:
        model, ordered = self._model, self._batch.ordered[0]
        found = cautions(model.law, ordered, self._unflagged, self.fit, self._sample.transform, model.seed)
        if self._batch.result.capped[0]:
            if self._k < engine(model).depth(model, self.n, self._batch.settings.max_outliers):
                found.append(
                    "Every candidate is flagged, and the rest have too little spread to set more aside."
                )
            else:
                advice = " Raise max_outliers to look for them." * (self._k < most_candidates(self.n))
                found.append(
                    f"Every candidate is flagged and the cap of {self._k} is reached, so further outliers "
                    f"could go unseen.{advice}"
                )
        if self._batch.overstretched[0]:
            found.append(
                f"{self._k} candidates among {self.n:,} values cost the nested model much of its power, so "
                "that even a gross error can go unflagged. Lower max_outliers, or use model='joint'."
            )
        if (far := self._batch.unresolved[0]).any():
            values = show.listed(map(show.datum, self._sample.original[self._where[far]]))
            found.append(
                f"Far from the rest, but not flagged: {values}. A shape fitted to {self.n - self._k:,} "
                "values cannot rule out tails that heavy. Check the record, or give the shape if you know it."
            )
        return tuple(found)


def _by_count(probabilities: Floats, name: str) -> pd.Series:
    return pd.Series(probabilities, index=pd.RangeIndex(len(probabilities), name="k"), name=name, copy=True)
