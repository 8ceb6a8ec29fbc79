"""The replicates model's arrays, against numerical integration, enumeration and closed forms."""

import itertools

import numpy as np
import pytest
from scipy import integrate, special, stats

from hstar_bayes.errors import DataError
from hstar_bayes.models.replicates import counts, draws, likelihood
from hstar_bayes.models.replicates.groups import arrange
from hstar_bayes.models.replicates.lattice import EQUAL
from hstar_bayes.models.replicates.p_values import adjusted_p
from hstar_bayes.models.replicates.posterior import Mixture
from hstar_bayes.models.replicates.prior import ReplicatesPrior
from hstar_bayes.models.replicates.splits import split_groups
from hstar_bayes.models.replicates.suspects import find_suspects, probabilities


def flat(rows):
    return np.concatenate(rows).astype(float), np.repeat(np.arange(len(rows)), [len(row) for row in rows])


def plate(*rows, groups=20, size=3, seed=0):
    """These groups first, then clean ones with a standard deviation of 1."""
    rng = np.random.default_rng(seed)
    return flat([*rows, *(rng.standard_normal((groups, size)) + rng.uniform(0, 50, (groups, 1)))])


def judge(x, codes, **options):
    posterior = Mixture(arrange(x, codes), ReplicatesPrior()).fit()
    found = find_suspects(posterior, **options)
    return posterior, found, posterior.groups.rows[found.value]


def flagged(x, codes, **options):
    _, found, rows = judge(x, codes, **options)
    return sorted(rows[found.adjusted_p <= 0.05].tolist())


def test_ordinary_values_sum_out_their_mean_and_variance():
    x, scale, dof = np.array([0.3, -1.1, 2.0]), 1.4, 5.0
    mu, log_variance = np.linspace(-60, 60, 2401)[:, None], np.linspace(-4, 7, 221)
    prior = stats.invgamma.pdf(np.exp(log_variance), dof / 2, scale=dof * scale**2 / 2) * np.exp(log_variance)
    joint = prior * np.prod([stats.norm.pdf(one, mu, np.exp(log_variance / 2)) for one in x], axis=0)
    found, _ = likelihood.ordinary_values(
        np.array([3]), np.array([3 * x.var()]), np.log([[scale]]), np.array([dof])
    )
    assert np.exp(found.item()) == pytest.approx(
        np.trapezoid(np.trapezoid(joint, log_variance), dx=0.05), 1e-5
    )


@pytest.mark.parametrize(("reach", "share"), [(8.0, 0.5), (8000.0, 1 - 1 / (1 + np.log2(1 + 1e12)))])
def test_an_outlier_has_the_stated_law(reach, share):
    def density(log_distance):
        groups = arrange(*flat([[0, np.exp(log_distance)], [100, 101], [200, 201.5], [300, 302.25]]))
        scale = np.full((4, 1), -np.log(groups.unit))
        log = likelihood.log_density(split_groups(groups), scale, np.array([EQUAL]), ReplicatesPrior())[1, 0]
        return 2 * np.exp(log + log_distance) / groups.unit

    assert integrate.fixed_quad(np.vectorize(density), -3, np.log(reach), n=60)[0] == pytest.approx(
        share, 1e-4
    )


def by_enumeration(rows, mixture):
    """Each value's probability and the count, from every subset of every group, on a plain grid."""
    lattice, (pi, mass) = mixture.lattice, mixture.shares
    nodes = np.array([[layer, 0, 0, 0] for layer in range(lattice.dof.size)])
    dof, scale = lattice.dof[:, None, None], np.exp(np.linspace(-5, 5, 201))[:, None]
    layers = np.exp(lattice.log_prior(nodes)) / lattice.spreads(nodes + np.array([0, 0, 0, 1])).log_scale
    options = []
    for row in map(np.array, rows):
        subsets = [s for s in itertools.product([0, 1], repeat=row.size) if sum(s) <= (row.size + 1) // 2]
        total, own = sum((pi / (1 - pi)) ** sum(s) for s in subsets), []
        for subset in subsets:
            out = np.array(subset, bool)
            term, mean, squares = (pi / (1 - pi)) ** out.sum() / total, row[~out][0], 0.0
            for m, value in enumerate(row[~out][1:], 1):  # the chain of Student predictions
                width = np.sqrt((dof * scale**2 + squares) / (dof + m - 1) * (m + 1) / m)
                term = term * stats.t.pdf(value, dof + m - 1, mean, width)
                mean, squares = row[~out][: m + 1].mean(), row[~out][: m + 1].var() * (m + 1)
            sd = np.sqrt((dof * scale**2 + squares) / (dof + (~out).sum() - 1))
            for distance in abs(row[out] - mean):
                beyond = [1 / (1 + np.log2(1 + (distance * f / 8 / sd) ** 4)) for f in (0.9999, 1.0001)]
                term = term * (beyond[0] - beyond[1]) / (0.0002 * distance) / 2
            own.append((subset, term))
        options.append(own)
    each, count = 0.0, np.zeros(20)
    for choice in itertools.product(*options):
        weight, out = layers[:, None, None] * mass, np.concatenate([subset for subset, _ in choice])
        for _, term in choice:
            weight = weight * term
        each, count[out.sum()] = each + out * weight.sum(), count[out.sum()] + weight.sum()
    return each / count.sum(), count / count.sum()


def test_probabilities_and_count_match_an_enumeration_of_all_subsets():
    rows = [[-0.9, 0, 7.1], [-0.4, 0.5], [-0.2, 0, 0.65], [-1.2, 0, 0.8]]  # one level, so no growth
    posterior, found, _ = judge(*flat(rows))
    each, count = by_enumeration(rows, posterior.mixture)
    assert 0.3 < each[2] < 0.95
    assert probabilities(posterior) == pytest.approx(each, abs=0.003)
    assert found.count[:6] == pytest.approx(count[:6], abs=0.005)


def test_with_equal_variances_the_p_value_is_that_of_the_studentized_residual():
    x = np.random.default_rng(1).standard_normal((6, 3))
    x[0] = [-0.5, 0, 5]
    x = np.sort(x) - np.median(x, axis=1, keepdims=True)
    posterior = Mixture(arrange(*flat(x)), ReplicatesPrior(pi=(1e-4, 1e7), equal=1 - 1e-15)).fit(depth=20)
    variance = (3 * x[1:].var(axis=1).sum() + 0.125) / 11
    p = 2 * stats.t.sf(5.25 / np.sqrt(1.5 * variance), 11)
    assert adjusted_p(posterior, "both")[0][2] == pytest.approx(1 - (1 - 3 * p) ** 6, rel=0.01)
    assert adjusted_p(posterior, "max")[0][2] == pytest.approx(1 - (1 - 1.5 * p) ** 6, rel=0.01)


def test_the_law_of_a_sum_is_binomial():
    law = counts.law_of_sum(np.tile([0.9, 0.1], (1, 37, 1)))[0]
    assert law == pytest.approx(stats.binom.pmf(np.arange(law.size), 37, 0.1), abs=1e-12)


@pytest.mark.parametrize("side", ["both", "max"])
def test_the_prior_count_of_duplicates_is_binomial(side):
    mixture = Mixture(arrange(*plate(groups=10, size=2)), ReplicatesPrior())
    pi = mixture.shares[0][:, None]
    expected = stats.binom.pmf(np.arange(21), 10, 2 * pi / (1 + pi))
    assert counts.prior_count_given(mixture, side) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(
    ("row", "wrong"),
    [
        ([10, 11, 25], [2]),
        ([10, 11, -1e300], [2]),
        ([10, 40], [0, 1]),
        ([10, 1e30], [0, 1]),
        ([10, 40, 900], [0, 1, 2]),
        ([10, 10.5, 60, 60.5], [0, 1, 2, 3]),
        ([10, 10.5, 60, 190], [2, 3]),
        ([10, 10.5, 11, 40, 40], [3, 4]),
        ([10, 11, 10.5, 9, 25, 26, -9, 10.2], [4, 5, 6]),
    ],
)
def test_only_the_values_that_may_be_wrong_are_flagged(row, wrong):
    assert flagged(*plate(row)) == wrong


def test_a_duplicate_shares_its_probability_and_its_verdict():
    _, found, _ = judge(*plate([10, 40]))
    assert found.verdict[0] == found.verdict[1] != found.verdict[2]
    assert found.probability[:2] == pytest.approx(found.shared[:2] / 2) and found.shared[0] > 0.99
    assert found.is_high[:2].sum() == 1


def test_a_cluster_in_a_large_group_does_not_hide():
    rng = np.random.default_rng(2)
    row = np.append(rng.normal(9, 1, 15), rng.standard_normal(100))
    assert flagged(*plate(row, groups=3, size=100)) == list(range(15))


def test_a_gross_error_on_the_other_side_is_not_listed_and_hides_nothing():
    x, codes = plate([10, 11, -3000], [10, 11, 25], [3, 30])
    assert flagged(x, codes, side="max") == [5, 6, 7]
    assert flagged(x, codes, side="min") == [2, 6, 7]


def test_most_cuts_the_list_between_verdicts():
    _, found, rows = judge(*plate([10, 4000], [10, 11, 25]), most=1)
    assert sorted(rows) == [0, 1] and found.more < 0.05


@pytest.mark.parametrize("sign", [1, -1])
def test_a_constant_coefficient_of_variation_is_learned(sign):
    x = np.geomspace(1, 1000, 32)[:, None] * (1 + 0.03 * np.random.default_rng(3).standard_normal((32, 3)))
    x[1, 0] *= 1.4  # far smaller than the noise at the top
    posterior, found, rows = judge(*flat(sign * x))
    assert rows[found.adjusted_p <= 0.05].tolist() == [3]
    assert posterior.weight.sum(axis=1) @ posterior.spreads.growth == pytest.approx(
        sign * np.log(1000), abs=0.8
    )


def test_the_scale_and_degrees_of_freedom_of_a_large_table_are_recovered():
    rng = np.random.default_rng(4)
    x = 2.5 * np.sqrt(6 / rng.chisquare(6, (400, 1))) * rng.standard_normal((400, 4))
    posterior, found, _ = judge(*flat(x + rng.uniform(0, 500, (400, 1))))
    drawn = draws.posterior_draws(posterior, found, 500, rng)
    assert np.median(drawn["sigma"]) == pytest.approx(2.5, rel=0.07)
    assert 4.5 < np.median(drawn["dof"]) < 9


@pytest.mark.parametrize("rounded", [False, True])
def test_row_order_labels_units_and_offset_change_nothing(rounded):
    x, codes = plate([10, 11, 19], [3, 12], [5, 6, 5.5, 4, 15, 15])
    x = x.round() if rounded else x
    order = np.random.default_rng(5).permutation(x.size)
    results = []
    for values, labels, back in (
        (x, codes, np.arange(x.size)),
        (x[order] * 1e-7 - 0.3, 90 - codes[order], order),
    ):
        _, found, rows = judge(values, labels)
        results.append(
            np.array(
                sorted(
                    zip(codes[back[rows]], x[back[rows]], found.probability, found.adjusted_p, strict=True)
                )
            )
        )
    assert results[0] == pytest.approx(results[1], rel=1e-4)


def test_one_step_of_coarse_rounding_is_no_outlier_but_many_are():
    same = [[level] * 3 for level in range(25)]
    assert flagged(*flat([[5, 5, 6], *same])) == []
    assert flagged(*flat([[5, 5, 25], *same])) == [2]


@pytest.mark.parametrize("same", [[[60] * 3] * 25, [[level + 0.5] * 3 for level in range(25)]])
def test_stuck_groups_do_not_make_the_others_look_wild(same):
    x, codes = plate(*same, groups=5)
    assert arrange(x, codes).stuck.tolist() == list(range(75))
    assert flagged(x, codes) == []


def test_a_value_without_a_partner_is_left_out():
    x, codes = plate([1e6])
    assert arrange(x, codes).alone.tolist() == [0]
    assert flagged(x, codes) == []


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([[1], [2], [3], [4]], "no value has a replicate"),
        ([[1, 1], [2, 2], [3, 3]], "identical in every group"),
        ([[1, 2], [3, 5], [9]], "too few replicates"),
    ],
)
def test_a_table_that_shows_no_spread_is_refused(rows, cause):
    with pytest.raises(DataError, match=cause):
        arrange(*flat(rows))


def test_draws_agree_with_the_sums():
    posterior, found, rows = judge(*plate([10, 11, 16.5], [3, 12], [5, 6, 5.5, 4, 12, 12]))
    drawn = draws.posterior_draws(posterior, found, 4000, np.random.default_rng(6))
    assert drawn["L"].mean(axis=0) == pytest.approx(found.probability, abs=0.03)
    assert np.bincount(drawn["count"], minlength=8)[:8] / 4000 == pytest.approx(found.count[:8], abs=0.03)
    assert drawn["L"][:, np.isin(rows, [3, 4])].sum(axis=1).max() == 1


def test_the_interval_of_a_shift_is_the_prediction_interval():
    x, codes = plate([10, 11, 40], groups=300)
    posterior, found, _ = judge(x, codes)
    split = draws.likeliest_split(posterior, found.value)[0]
    *_, shift = draws.shift_draws(posterior, found.value[0], split, 20_000, np.random.default_rng(7))
    sd = np.sqrt(x[3:].reshape(-1, 3).var(axis=1, ddof=1).mean() * 1.5)
    levels = [0.05, 0.5, 0.95]
    assert np.quantile(shift, levels) == pytest.approx(29.5 + sd * special.ndtri(levels), abs=0.1)
