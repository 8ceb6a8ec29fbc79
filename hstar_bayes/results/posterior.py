"""The posterior of one sample and a verdict on it, as users meet them."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from hstar_bayes import _display as show
from hstar_bayes._caution import worded
from hstar_bayes.checks.fit import FitCheck
from hstar_bayes.models.parts import EveryValue, Samplable, part_of
from hstar_bayes.models.rules import Rule, check_rule
from hstar_bayes.observations import Floats
from hstar_bayes.results.estimates import sensitivity_table, shift_table
from hstar_bayes.results.finding import Finding, impossible_columns

if TYPE_CHECKING:
    import pymc as pm
    import xarray as xr
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Posterior(show.Shown):
    """The result of `posterior_outlier_probability`. Printing it gives the default rule's verdict."""

    _finding: Finding
    _beside: dict[str, Any] = field(default_factory=dict)  # the options that hold data, as they were passed

    @property
    def n(self) -> int:
        """The number of values used."""
        return self._finding.sample.n

    @property
    def n_missing(self) -> int:
        """The number of missing values left out."""
        return self._finding.sample.n_missing

    @property
    def candidates(self) -> pd.DataFrame:
        """The candidates by label, most extreme first.

        - `value`, `side`: as given, and "max" or "min".
        - `hstar`, `p_value`: the one-sided h* test against the ordinary values, unadjusted.
        - `log_bayes_factor`: the evidence for an outlier.
        - `probability`: of being an outlier, for the candidate on its own.
        - `nested_probability`: the same, given that it is one only if the more extreme ones are.
          The fixed rules read this, and it is printed as the paper's P. Under other models the two are equal.
        - `adjusted_p`: the lowest false-alarm rate at which the candidate is flagged.
        - `p_value_error`, `log_bayes_factor_error`, `probability_error`: standard errors from simulation.
          After MCMC the last includes the sampler's, which is never below one effective draw's share.
        - `basis`: what the Bayes factor rests on; see `bayes_factor_table`.
        - `calibrated_probability`: what is printed as P(outlier). It comes true under the model's own prior.
        """
        return self._finding.table.copy()

    @property
    def count(self) -> pd.Series:
        """The probability of exactly 0, 1, ... outliers."""
        return _by_count(self._finding.fit.candidates.count[0], "posterior")

    @property
    def prior_count(self) -> pd.Series:
        """The same before the data."""
        return _by_count(self._finding.fit.prior_count(), "prior")

    @property
    def K(self) -> float:
        """Hoorn and Ho's nested constant, which leaves out "no outlier". NaN under the joint model."""
        return self._finding.nested_constant[0]

    @property
    def combined(self) -> float:
        """The probability that all candidates are outliers, given that at least one is.

        It is 1 for a single candidate whatever the data, so decide by `count`. NaN under the joint model.
        """
        return self._finding.nested_constant[1]

    @property
    def probabilities(self) -> pd.Series:
        """Every value's probability of being an outlier, in input order. The nested model has none."""
        if not isinstance(fit := self._finding.fit, EveryValue):
            raise AttributeError("only model='joint' gives every value a probability; see `candidates`")
        return pd.Series(fit.probabilities(), self._finding.sample.labels, name="probability", copy=True)

    @property
    def family(self) -> str:
        """The family, with its shape as given or fitted."""
        return self._finding.fit.family

    @property
    def shift_unit(self) -> str:
        """What tau and the shifts are counted in: the family's standard deviation, or a robust scale."""
        return self._finding.drawn.shift_unit

    @property
    def likelihood(self) -> str:
        """Which likelihood was used, "kde" or "exact"."""
        return self._finding.fit.settings.likelihood

    @property
    def simulation_error(self) -> float:
        """The largest standard error that simulation leaves in a candidate's probability."""
        return float(self._finding.table["probability_error"].max())

    @property
    def settings(self) -> dict[str, Any]:
        """The arguments that reproduce this result."""
        return self._finding.fit.model.as_options() | self._beside

    @property
    def fit(self) -> FitCheck:
        """How well the values that the default rule leaves fit the family."""
        return self._finding.fit_check

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons not to take the result at face value."""
        return worded(self._finding.cautions)

    @cached_property
    def idata(self) -> Any:
        """Draws for ArviZ: an `InferenceData` under ArviZ 0.23, and a `DataTree` under ArviZ 1.

        The groups are `posterior`, `prior`, `observed_data`, `posterior_predictive` where the model
        describes every value, and `sample_stats` after MCMC. Quadrature gives independent draws.
        Along the dimension `candidate` there are:

        - `L`: 1 if the candidate is an outlier. Its mean is the column `probability`.
        - `delta`: the signed shift in sigma. Where `L` is 0 it follows its prior; `shifts` leaves those out.
        - `shift`: the same in the data's units, or in natural logarithms under ``transform="log"``.
          It escapes the prior's limit on `delta`, as in `shifts`.
        - `pi`: the prior chance of being an outlier. The joint model has one for all values.

        The joint model adds `count`, and in the posterior `mu` and `sigma`. Labels that are not
        integers become text, and repeated ones get their position added.
        """
        if self._finding.sampled:
            return self._finding.sampled.idata
        from hstar_bayes.results.idata import to_idata

        settings = self._finding.fit.settings
        return to_idata(self._finding, self._finding.drawn.draws((settings.chains, settings.draws)))

    def decide(self, rule: Rule | None = None) -> "Decision":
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
        return Decision(self, check_rule(rule, self._finding.fit.model.simulations))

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
        from hstar_bayes.results.labelled import to_dataset

        return to_dataset(self._finding)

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
        return shift_table(self._finding, prob)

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
        from hstar_bayes.results.convergence import diagnostics

        return diagnostics(self.idata, self._finding.drawn.monitored)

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
        from hstar_bayes.results import versions  # noqa: F401  (PyMC's own import of ArviZ needs a cache)
        from hstar_bayes.results.labelled import candidate_coordinate

        return part_of(self._finding.fit, Samplable).pymc_model(candidate_coordinate(self._finding).tolist())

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
        return sensitivity_table(self._finding, taus, pi_priors)

    def plot(self, kind: str = "overview") -> "Figure":
        """Draw one of the plots in `hstar_bayes.plots` on a new figure.

        Parameters
        ----------
        kind : {"overview", "data", "likelihoods", "count", "qq", "sensitivity"}
            The overview holds the next four. The kinds of `plots.plot_diagnostics` work too. Other models
            have their own in place of "likelihoods": under `given`, "fit" and "residuals".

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
        from hstar_bayes.report.single_view import posterior_view

        return posterior_view(self._finding)

    def _brief(self) -> show.View:
        from hstar_bayes.report.brief import of_finding

        return of_finding(self._finding)


@dataclass(frozen=True, eq=False, repr=False)
class Decision(show.Shown):
    """What a rule makes of a posterior; see `Posterior.decide`.

    Attributes
    ----------
    posterior : Posterior
    rule : FalseAlarmRate, Threshold, Costs or MostProbable
    """

    posterior: Posterior
    rule: Rule

    @cached_property
    def _finding(self) -> Finding:
        return self.posterior._finding.under(self.rule)

    @property
    def outliers(self) -> list[Any]:
        """Labels of the flagged values, most extreme first, after any that lie outside the bounds."""
        return list(self._labels[self.positions].tolist())

    @property
    def positions(self) -> list[int]:
        """Their positions in the input, which tell rows apart where labels repeat."""
        return self._finding.positions

    @property
    def mask(self) -> pd.Series:
        """True for each flagged value, in the input's order and with its index. Missing ones are False."""
        mask = np.zeros(len(self._labels), dtype=bool)
        mask[self.positions] = True
        return pd.Series(mask, self._labels, name="outlier")

    @property
    def _labels(self) -> pd.Index:
        assert self._finding.sample.whole is not None
        return self._finding.sample.whole.labels

    @property
    def candidates(self) -> pd.DataFrame:
        """The candidates with a column `flagged`, after any values outside the bounds."""
        finding = self._finding
        table, outside = finding.table.assign(flagged=finding.flagged), finding.impossible
        if outside.empty:
            return table
        first = pd.DataFrame(
            impossible_columns(outside.to_numpy(), [finding.fit.settings.bounds]), outside.index
        )
        return pd.concat([first, table])[table.columns]

    @property
    def false_alarm_rate(self) -> float:
        """The share of samples without outliers in which the rule flags anything, if the model holds."""
        return self._finding.false_alarm_rate

    @property
    def threshold(self) -> float | None:
        """The probability that the first candidate had to exceed, or None where no single one decides.

        For `FalseAlarmRate` it is a `nested_probability`, and is known for normal data only. Without
        `max_outliers` it is the one at which that candidate would be flagged on its own.
        """
        return self._finding.threshold

    @property
    def verdict(self) -> str:
        """The decision in one sentence."""
        from hstar_bayes.report.verdict import verdict

        return verdict(self._finding)

    @property
    def reasons(self) -> tuple[str, ...]:
        """Why candidates that look like outliers were not flagged, or ones that do not were."""
        from hstar_bayes.report.verdict import reasons

        return tuple(reasons(self._finding))

    def _view(self) -> show.View:
        from hstar_bayes.report.single_view import decision_view

        return decision_view(self._finding)

    def _brief(self) -> show.View:
        from hstar_bayes.report.brief import of_finding

        return of_finding(self._finding)


def finding_of(post: Any) -> Finding:
    """What a posterior shows. Raises ValueError for anything else."""
    if not isinstance(post, Posterior):
        raise ValueError(
            f"post must be the result of posterior_outlier_probability; got {type(post).__name__}"
        )
    return post._finding


def _by_count(probabilities: Floats, name: str) -> pd.Series:
    return pd.Series(probabilities, index=pd.RangeIndex(len(probabilities), name="k"), name=name, copy=True)
