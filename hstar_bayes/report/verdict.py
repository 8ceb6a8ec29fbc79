"""One posterior and its decision in plain words."""

from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from hstar_bayes import _display as show
from hstar_bayes.bayes.assessment import HOPELESS
from hstar_bayes.bayes.odds import candidate_log_odds
from hstar_bayes.bayes.rules import FalseAlarmRate, MostProbable
from hstar_bayes.frequentist.single_test import describe_data
from hstar_bayes.sample import Floats

if TYPE_CHECKING:
    from hstar_bayes.bayes.decision import Decision
    from hstar_bayes.bayes.posterior import Posterior

_HIGH = 0.5
_BOUND_MARKS = {"lower bound": ">= ", "upper bound": "<= ", "held at peak": "<= "}


def names(post: "Posterior") -> list[str]:
    """Each candidate as 'value (label)'."""
    table = post._candidates
    kind = show.plain(table.index.name) if table.index.name is not None else "label"
    return [
        f"{value} ({kind} {show.plain(label)})"
        for label, value in zip(table.index.tolist(), _values(post), strict=True)
    ]


def _values(post: "Posterior") -> list[str]:
    """The candidates' values, with enough digits to show how they differ from the ordinary ones."""
    values, sample = post._sample.original[post._where], post._sample
    spread = post._batch.result.sd[0] * sample.unit
    return [show.datum(value, spread * (abs(float(value)) if sample.transform else 1)) for value in values]


def verdict(decision: "Decision") -> str:
    """The decision in one sentence."""
    post = decision.posterior
    flagged = names(post)[: int(decision._flagged.sum())]
    among = f"among {post.n:,} values" + (f" ({post.n_missing:,} missing)" if post.n_missing else "")
    if post._model.side != "both":
        among += f", looking at the {'high' if post._model.side == 'max' else 'low'} end only"
    if not flagged:
        return f"No outliers flagged {among}."
    return f"{show.counted(len(flagged), 'outlier')} {among}: {show.listed(flagged)}."


def rule_sentence(decision: "Decision") -> str:
    """The rule and its false-alarm rate."""
    rate, total = decision.false_alarm_rate, decision.posterior._model.simulations
    share = f"under 1 in {total:,}" if rate == 0 else show.percent(rate)
    if isinstance(decision.rule, FalseAlarmRate):
        return f"Rule: the bar is set so that {share} of samples without outliers get a false alarm."
    alarms = f"It raises a false alarm in {share} of samples without outliers."
    return f"Rule: flag {decision.rule.description}. {alarms}"


def reasons(decision: "Decision") -> list[str]:
    """Explain each place where the verdict and the probabilities seem to disagree."""
    post, flagged = decision.posterior, decision._flagged
    table, who, found = post._candidates, names(post), []
    probability, first = table["nested_probability"].to_numpy(), int(flagged.sum())
    if first < len(flagged) and probability[first] >= _HIGH:
        sentence = (
            f"{who[first]} is not flagged although its probability is {show.probability(probability[first])}"
        )
        found.append(f"{sentence}: {_why_not(decision, first)}.")
        if later := [who[j] for j in range(first + 1, len(who)) if probability[j] >= _HIGH]:
            found.append(
                f"Nothing after it in the table can then be flagged, which leaves out {show.listed(later)}."
            )
    doubtful = [who[j] for j in range(first) if probability[j] < 0.9]
    if doubtful and isinstance(decision.rule, FalseAlarmRate):
        found.append(
            f"{show.listed(doubtful)} {'is' if len(doubtful) == 1 else 'are'} flagged with a probability "
            "under 0.9: the rule asks how rarely samples without outliers go this far, not for a fixed "
            "probability."
        )
    return found


def _why_not(decision: "Decision", j: int) -> str:
    post, rule = decision.posterior, decision.rule
    result = post._batch.result
    if result.blocked[0, j]:
        return "it equals an ordinary value, and equal values get one verdict; try a larger max_outliers"
    if isinstance(rule, MostProbable):
        return f"the most probable number of outliers is {int(result.count[0].argmax())}" + (
            ", which would split equal values" if result.count[0].argmax() > j else ""
        )
    if not isinstance(rule, FalseAlarmRate):
        needed = decision.threshold or 0.0
        return f"the rule needs more than {needed:.{4 if needed < 0.999 else 12}g}"
    chance = result.chance[0, j]
    share = "most" if chance > HOPELESS else f"{_above(chance, rule.rate)} of"
    why = f"{share} samples without {'further ' * bool(j)}outliers give one as high"
    why += f", and the rule allows {show.percent(rule.rate)}"
    if post._model.kind == "nested" and result.log_b[0, j] > _log_b_limits(post, j)[1] - 0.1:
        why += (
            ". Its Bayes factor is at the most that this tau, family and sample size allow; try a larger tau"
        )
    elif post._model.kind == "nested":
        why += ". Setting candidates aside shrinks the spread of the rest, so these probabilities run high"
    return why


def _log_b_limits(post: "Posterior", j: int) -> Floats:
    """The floor and the ceiling of a candidate's log B."""
    return post._likelihoods[j].log_bayes_factor(np.array([0.0, 1e12]))


def _above(share: float, limit: float) -> str:
    """A percentage with enough digits to show that it exceeds `limit`."""
    shown = (f"{100 * share:.{digits}g}" for digits in range(2, 7))
    return next((text for text in shown if float(text) > 100 * limit * (1 + 1e-9)), f"{100 * share:g}") + "%"


def candidate_table(decision: "Decision") -> show.Table:
    """The candidates, with the p-value beside each probability."""
    table = decision.candidates
    rows = [
        [
            show.plain(label),
            value,
            show.number(row.hstar),
            show.p_value(row.p_value),
            show.probability(row.nested_probability),
            _BOUND_MARKS.get(row.basis, "") + _log_b(row.log_bayes_factor),
            "outlier" if row.flagged else "not flagged",
        ]
        for label, value, row in zip(
            table.index.tolist(), _values(decision.posterior), table.itertuples(), strict=True
        )
    ]
    label = "label" if table.index.name is None else show.plain(table.index.name)
    return show.Table([label, "value", "h*", "p-value", "P(outlier)", "log Bayes factor", "verdict"], rows)


def _log_b(value: float) -> str:
    return f"{value:.2f}" if abs(value) < 100 else f"{value:,.0f}"


def count_table(post: "Posterior") -> show.Table:
    """The prior and posterior number of outliers, with the unlikely ends of a long list merged."""
    prior, posterior = post.prior_count.to_numpy(), post.count.to_numpy()
    first = int(np.clip(posterior.argmax() - 4, 0, max(len(posterior) - 9, 0)))
    starts = np.append(0, np.arange(first + 1, min(first + 9, len(posterior))))
    stops = np.append(starts[1:], len(posterior)) - 1
    header = [str(a) if a == b else f"{a}-{b}" for a, b in zip(starts, stops, strict=True)]
    rows = [
        [name, *map(show.probability, np.add.reduceat(values, starts))]
        for name, values in (("before the data (prior)", prior), ("after the data (posterior)", posterior))
    ]
    return show.Table(["number of outliers", *header], rows)


def method_notes(post: "Posterior") -> list[str]:
    """What was computed, how accurately, and the limits of the Bayes factor that bear on this result."""
    model, settings, basis = post._model, post._batch.settings, set(post._candidates["basis"])
    a, b = model.pi_prior
    how = "MCMC" if settings.method == "mcmc" else "quadrature"
    formula = " under the paper's formula" if model.formula == "paper" else ""
    likelihood = "exact likelihood"
    if model.likelihood == "kde":
        likelihood = f"KDE likelihood from {post._likelihoods[0].draws:,} simulated h*"
        likelihood += ", with the exact tail beyond them" * ("kde + exact tail" in basis)
    error = post.simulation_error
    accuracy = (
        f"; simulation error in the probabilities: {'under 0.001' if error < 0.001 else f'{error:.3f}'}"
    )
    if settings.method != "mcmc" and model.likelihood == "exact":
        accuracy = ""
    unit = "" if post.shift_unit == "standard deviation" else f" (in units of the {post.shift_unit})"
    notes = [
        f"{describe_data(post.n, post.n_missing, post.family, settings.transform)} "
        f"{model.kind.capitalize()} model with tau = {model.tau:g}{unit} "
        f"and pi ~ Beta({a:g}, {b:g}), by {how}"
        f"{formula}; {likelihood}{accuracy}."
    ]
    if model.kind == "joint":
        return notes
    notes.append(
        f"K = {post.K:.4g}; combined = {post.combined:.4g} "
        "(that all candidates are outliers, given that at least one is)."
    )
    if "lower bound" in basis:
        notes.append("A Bayes factor marked >= lies beyond the simulation, and is a lower bound.")
    if "held at peak" in basis:
        notes.append(
            "A Bayes factor marked <= is held at its peak: this family's own tail explains a value this far "
            f"out better than a shift of about tau = {model.tau:g} does. Go by the verdict and the p-value, "
            "or raise tau."
        )
    floor, ceiling = special.expit(candidate_log_odds(_log_b_limits(post, 0), model.pi_prior, model.formula))
    if ceiling < 0.995 and model.law.is_normal:
        notes.append(
            f"With so few values or so small a tau, no candidate on its own "
            f"can pass a probability of {ceiling:.3f}."
        )
    if not post.decide()._flagged.all() and model.law.is_normal:
        notes.append(
            f"A candidate on its own never falls below a probability of {floor:.2g}, "
            "because a small shift cannot be seen."
        )
    return notes


def decision_view(decision: "Decision") -> show.View:
    """The verdict, the rule, the candidates and the reasons."""
    warnings = [f"Warning: {warning}" for warning in decision.posterior.warnings]
    return show.View(
        verdict(decision), [rule_sentence(decision), *warnings, candidate_table(decision), *reasons(decision)]
    )


def posterior_view(post: "Posterior") -> show.View:
    """The default decision, followed by the count and the method."""
    view = decision_view(post.decide())
    fit = post.fit._unless_in(post.warnings)
    return show.View(view.verdict, [*view.blocks, count_table(post), *fit, *method_notes(post)])
