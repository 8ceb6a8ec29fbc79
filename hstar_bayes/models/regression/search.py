"""Find the rivals and the sets of outliers that are probable together.

Each hides the other: flags make a bend or a wide spread look smaller, and either makes outliers look
ordinary. So rivals are weighed on several sets, always with the empty one, and the two searches take turns.
Like the limits in posterior.py, those here say what is weighed and never what it weighs.
"""

import itertools
from collections.abc import Iterable, Sequence

import numpy as np

from hstar_bayes.models.regression.posterior import (
    ROUGH,
    SetPosterior,
    explore,
    farthest,
    robust_starts,
    weigh,
)
from hstar_bayes.models.regression.prior import RegressionPrior
from hstar_bayes.models.regression.rivals import GROWTH_STEP, Law, Rival, Rivals
from hstar_bayes.models.regression.robust import Leads
from hstar_bayes.models.regression.suspects import Set, Suspects, suspect_rows
from hstar_bayes.observations import Floats

_TURNS = 5  # two are usual
_WINDOW = 7.0  # a rival this far below the best log weight moves no probability by 0.001
_MOST_RIVALS = 40
_MOST_CELLS = 30_000  # rivals times sets times their size, in the last weighing
_NEAREST = 30  # so many rows outside the best set get odds of their own, in case they are listed
_POWERS = (0.01, 1.0, 2.0)  # a spread that is exponential in the level, linear in it, or as for counts
_LEVEL_MOVE = 0.1  # of its range; a smaller move hardly changes any row's spread


def search(menu: Rivals, leads: Leads, offset: Floats) -> tuple[list[Rival], Suspects, SetPosterior]:
    """The probable rivals, the suspects under them, and their sets. `offset` was taken from the values."""
    design, prior, lead, level = menu.design, menu.prior, menu.plain, leads.fitted + offset
    rows, seen, sets = np.arange(0), list[Rival](), list[Set]()
    for _ in range(_TURNS):
        before, rows = rows, suspect_rows(design, leads)
        if level is not menu.level or not np.array_equal(before, rows):
            menu.focus(level, rows)
        suspects = Suspects.of(design, leads, rows, menu.frames([lead]))
        sets = list(_moved(sets, before, rows))
        best = explore(suspects, prior, [*robust_starts(suspects), *sets], thorough=False).sets[0]
        if not seen and suspects.sizes[list(best)].sum() > 1:
            sets.append(_from_all_rows(menu, suspects))
        rivals, sets, joint = _scan(menu, suspects, lead, [best, *sets, *_parts(suspects, best)])
        top, at = np.unravel_index(joint.argmax(), joint.shape)
        seen.append(lead)
        lead, chosen = rivals[top], sets[at]
        sets = [sets[i] for i in np.unique(joint.argmax(axis=1))]
        if lead == menu.plain and len(menu.axes) == 1:
            break
        fitted = _fitted(menu, suspects.under(menu.frames([lead])), chosen)
        leads = leads.with_fit((menu.values - fitted) / menu.scale(lead.law), menu.floor)
        if np.abs(fitted + offset - level).max() > _LEVEL_MOVE * np.ptp(level):
            level = fitted + offset
        elif lead in seen:
            break
    suspects = suspects.under(menu.frames([lead, *(one for one in rivals if one != lead)]))
    rivals = [lead, *(one for one in rivals if one != lead)]
    posterior = weigh_all(suspects, prior, sets)
    order = _shown_first(rivals, posterior.joint)
    shown = SetPosterior(posterior.sets, posterior.joint[order], posterior.signs, prior)
    return [rivals[i] for i in order], suspects.under(suspects.frames.take(order)), shown


def weigh_all(
    suspects: Suspects, prior: RegressionPrior, known: Sequence[Set], watched: Set = ()
) -> SetPosterior:
    """Search under the first rival, and weigh what matters under all. The rows `watched` get odds."""
    lead, count = suspects.lead, len(suspects.gram)
    own = explore(lead, prior, [*robust_starts(suspects), *known])
    # Every row's odds need a set with it and a set without it, however improbable.
    best = own.sets[0]
    near = (*best, *farthest(lead, best)[0, :_NEAREST].tolist(), *watched)
    needed = list(dict.fromkeys([(), *known, best, *(tuple(sorted({*best} ^ {i})) for i in near)]))
    taken = set(needed)
    rest = np.flatnonzero([one not in taken for one in own.sets])
    sets, (weights, signs) = [*needed, *(own.sets[i] for i in rest)], weigh(lead, prior, needed)
    joint = np.full((count, len(sets)), -np.inf)
    joint[0] = np.append(weights, own.joint[0, rest] - own.joint[0, 0] + weights[0, needed.index(best)])
    signs = np.vstack([signs, own.signs[rest]])
    if count > 1:  # the improbable sets count under the first rival alone
        shared = len(needed) + _MOST_CELLS // count // max(len(best) + 2, 10)
        rough, signs[:shared] = weigh(suspects, prior, sets[:shared], ROUGH)
        joint[1:, :shared] = rough[1:]
    return SetPosterior.of(sets, joint, signs, prior)


def _from_all_rows(menu: Rivals, suspects: Suspects) -> Set:
    """The best set under the rival that all the rows favour, which a search from the plain one can miss."""
    rivals, sets, joint = _scan(menu, suspects, menu.plain, [()])
    under = suspects.under(menu.frames([rivals[int(joint.max(axis=1).argmax())]]))
    return explore(under, menu.prior, sets, thorough=False).sets[0]


def _moved(sets: Iterable[Set], before: np.ndarray, rows: np.ndarray) -> Iterable[Set]:
    """The same sets among other suspect rows, without any row that is no longer one."""
    place = {row: i for i, row in enumerate(rows.tolist())}
    for one in sets:
        lone = (place[row] for row in before[[i for i in one if i < len(before)]].tolist() if row in place)
        yield (*lone, *(i - len(before) + len(rows) for i in one if i >= len(before)))


def _parts(suspects: Suspects, best: Set) -> list[Set]:
    """The farthest few members of a set, in doubling numbers from none."""
    fit = suspects.without([best])
    order = np.argsort(-(fit.shift**2 / fit.variance)[0, : len(best)], kind="stable")
    sizes = [0, *(2**power for power in range(len(best).bit_length()))]
    return [tuple(sorted(best[i] for i in order[:size])) for size in sizes]


def _scan(
    menu: Rivals, suspects: Suspects, lead: Rival, sets: list[Set]
) -> tuple[list[Rival], list[Set], Floats]:
    """The probable rivals, some sets, and their joint log weights. Each axis is tried, then their product."""
    sets, prior = list(dict.fromkeys(sets)), menu.prior

    def weights(rivals: list[Rival]) -> Floats:
        return weigh(suspects.under(menu.frames(rivals)), prior, sets, ROUGH)[0]

    def along(laws: list[Law]) -> Floats:
        return np.logaddexp.reduce(weights([lead._replace(law=law) for law in laws]), axis=1)

    laws, step = menu.laws, GROWTH_STEP
    gains = [along(laws)]
    # The standard error of the growth is about 2.5 / √n, and a lattice may be twice as coarse.
    while len(laws) > 1 and step > 5 / np.sqrt(menu.design.n):
        top = laws[int(gains[0].argmax())]
        step /= 2
        laws = [Law()]
        for growth in filter(None, (round(top.growth + step * i, 9) for i in range(-2, 3))):
            powers = _POWERS if abs(growth) > GROWTH_STEP else (1.0,)  # over a small ratio they are alike
            laws += [Law(growth, power, step / len(powers)) for power in powers if abs(growth) > step / 2]
        gains = [along(laws)]
    lead = lead._replace(law=laws[int(gains[0].argmax())])
    for i, axis in enumerate(menu.axes):
        options = [(*lead.options[:i], j, *lead.options[i + 1 :]) for j in range(len(axis.log_prior))]
        gains.append(np.logaddexp.reduce(weights([lead._replace(options=one) for one in options]), axis=1))
        lead = lead._replace(options=options[int(gains[-1].argmax())])

    near = [np.flatnonzero(gain > gain.max() - _WINDOW).tolist() for gain in gains]
    picks = np.zeros((1, 0), dtype=np.intp)
    for i, indices in enumerate(near):
        picks = np.array([[*pick, j] for pick, j in itertools.product(picks.tolist(), indices)])
        loss = sum(gain.max() - gain[at] for gain, at in zip(gains[: i + 1], picks.T, strict=True))
        picks = picks[np.argsort(loss, kind="stable")[: min(_MOST_RIVALS, np.sum(loss < _WINDOW))]]
    rivals = [Rival(laws[law], tuple(options)) for law, *options in picks.tolist()]
    if len(menu.axes) == 1:
        rivals = list(dict.fromkeys([*rivals, menu.plain]))

    everyone = suspects.under(menu.frames(rivals))
    joint = weigh(everyone, prior, sets, ROUGH)[0]
    # An outlier can hide behind the very rival that it makes probable, so each names its farthest rows.
    base = sets[int(joint.max(axis=0).argmax())]
    more = {
        tuple(sorted({*base, *rows[:k]}))
        for rows in farthest(everyone, base)[:, :3].tolist()
        for k in (1, 2, 3)
    }
    if new := sorted(more - {*sets}):
        sets, joint = sets + new, np.hstack([joint, weigh(everyone, prior, new, ROUGH)[0]])
    return rivals, sets, joint


def _fitted(menu: Rivals, suspects: Suspects, aside: Set) -> Floats:
    """Where the first rival expects every value, with a set aside."""
    along = suspects.without([aside]).corrected @ suspects.frames.basis[0]
    return menu.columns @ suspects.frames.coefficients(0, along)[0]


def _shown_first(rivals: list[Rival], joint: Floats) -> list[int]:
    """The rivals' order. The first has a bend, or a changing spread, only if its probability is over half."""
    weights = np.exp(joint[:, 0] - joint[:, 0].max())
    for has in (np.array([one.is_bent for one in rivals]), np.array([one.law.growth != 0 for one in rivals])):
        weights = weights * (has == (weights[has].sum() > weights.sum() / 2))
    return np.argsort(-weights, kind="stable").tolist()
