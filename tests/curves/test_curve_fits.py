import numpy as np
import pytest
from scipy.optimize import curve_fit

from hstar_bayes.curves import NAMES, check_curve

pytestmark = pytest.mark.filterwarnings("error")

LOGISTIC = check_curve("logistic4")
DOSES = np.logspace(-2, 2, 8).repeat(3)
NOISE = np.random.default_rng(0).normal(size=24)


def logistic4(x, bottom, top, ec50, slope):
    return logistic5(x, bottom, top, ec50, slope, 1.0)


def logistic5(x, bottom, top, ec50, slope, asymmetry):
    with np.errstate(all="ignore"):
        return bottom + (top - bottom) / (1 + (2 ** (1 / asymmetry) - 1) * (ec50 / x) ** slope) ** asymmetry


def michaelis_menten(x, vmax, km):
    return vmax * x / (km + x)


def exponential(x, start, plateau, rate):
    return plateau + (start - plateau) * np.exp(-rate * x)


FUNCTIONS = {
    "logistic4": logistic4,
    "logistic5": logistic5,
    "michaelis-menten": michaelis_menten,
    "exponential": exponential,
}


def design(name, rng, replicates=3):
    """Eight doses with replicates, and true parameters for responses of 1 to 100."""
    sign = rng.choice([-1, 1])
    if name == "michaelis-menten":
        x, truth = 2.0 ** np.arange(8), [100, 2 ** rng.uniform(1, 7)]
    elif name == "exponential":
        x, truth = np.arange(8.0), [*[1, 100][::sign], 2 ** rng.uniform(-2, 0.5)]
    else:
        x, truth = np.logspace(-2, 2, 8), [1, 100, 10 ** rng.uniform(-1, 1.5), sign * rng.uniform(0.7, 2.5)]
        x[0] *= rng.integers(2)
        if name == "logistic5":
            truth.append(2 ** rng.uniform(-1.5, 1.5))
    return x.repeat(replicates), np.array(truth, float)


def least_squares(option, x, y, is_log=False, scale=None):
    return check_curve(option).robust_fit(x, y, is_log).refit(np.ones(len(y), bool), scale)


def column(fit, name):
    return np.array([getattr(estimate, name) for estimate in fit.estimates()])


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("scatter", ["even", "growing", "log"])
@pytest.mark.filterwarnings("ignore:Covariance", "ignore:invalid value encountered in log")
def test_fits_as_well_as_curve_fit_started_at_the_truth(name, scatter):
    rng = np.random.default_rng(1)

    def model(x, *parameters):
        values = FUNCTIONS[name](x, *parameters)
        return np.log(values) if scatter == "log" else values

    for _ in range(10):
        x, truth = design(name, rng)
        mean = model(x, *truth)
        sd = 0.05 * mean if scatter == "growing" else np.full(24, 0.05 if scatter == "log" else 1.0)
        y = mean + sd * rng.normal(size=24)
        theirs = model(x, *curve_fit(model, x, y, truth, sigma=sd, maxfev=20_000)[0])
        fit = least_squares(name, x, y, scatter == "log", sd)
        assert np.sum(((y - fit.fitted) / sd) ** 2) < np.sum(((y - theirs) / sd) ** 2) + 0.02


@pytest.mark.parametrize("is_log", [False, True])
@pytest.mark.parametrize(
    ("name", "truth"),
    [
        ("logistic4", [10, 100, 2, 1.2]),
        ("logistic4", [10, 100, 2, -1.2]),
        ("logistic5", [10, 100, 1, 1, 0.5]),
        ("logistic5", [10, 100, 1, -1, 2]),
        ("michaelis-menten", [100, 3]),
        ("exponential", [100, 10, 0.2]),
    ],
)
def test_parameters_errors_and_jacobian(name, truth, is_log):
    def model(x, *parameters):
        values = FUNCTIONS[name](x, *parameters)
        return np.log(values) if is_log else values

    y = model(DOSES, *truth) + NOISE * (0.005 if is_log else 0.3)
    values, covariance = curve_fit(model, DOSES, y, truth)
    fit = least_squares(name, DOSES, y, is_log)
    assert column(fit, "value") == pytest.approx(values, rel=1e-4)
    assert column(fit, "standard_error") == pytest.approx(np.diag(covariance) ** 0.5, rel=1e-3)
    assert column(fit, "determined").all()
    steps = 1e-5 * np.eye(len(truth))
    pairs = zip(fit.parameters_at(steps), fit.parameters_at(-steps), strict=True)
    numeric = np.array([(model(DOSES, *up) - model(DOSES, *down)) / 2e-5 for up, down in pairs])
    assert fit.jacobian == pytest.approx(numeric.T, abs=1e-5)
    assert fit.at([0.003, 7, 500]) == pytest.approx(model(np.array([0.003, 7, 500]), *values), rel=1e-3)


# NIST's Statistical Reference Datasets for nonlinear regression, with their certified values.
def test_nist_misra1d():
    x = [77.6, 114.9, 141.1, 190.8, 239.9, 289.0, 332.8, 378.4, 434.8, 477.3, 536.8, 593.1, 689.1, 760.0]
    y = [10.07, 14.73, 17.94, 23.93, 29.61, 35.18, 40.02, 44.82, 50.76, 55.05, 61.01, 66.40, 75.47, 81.78]
    b1, b2, error1, error2 = 4.3736970754e02, 3.0227324449e-04, 3.6489174345, 2.9334354479e-06
    named = least_squares("michaelis-menten", x, y)
    assert column(named, "value") == pytest.approx([b1, 1 / b2], rel=1e-6)
    assert column(named, "standard_error") == pytest.approx([error1, error2 / b2**2], rel=1e-5)
    own = least_squares((lambda x, b1, b2: b1 * b2 * x / (1 + b2 * x), [500, 1e-4]), x, y)
    assert column(own, "value") == pytest.approx([b1, b2], rel=1e-6)
    assert column(own, "standard_error") == pytest.approx([error1, error2], rel=1e-4)


def test_nist_rat42():
    x = np.array([9, 14, 21, 28, 42, 57, 63, 70, 79])
    y = [8.93, 10.80, 18.59, 22.33, 39.35, 56.11, 61.73, 64.62, 67.08]
    for start in ([100, 1, 0.1], [75, 2.5, 0.07]):
        fit = least_squares((lambda x, b1, b2, b3: b1 / (1 + np.exp(b2 - b3 * x)), start), x, y)
        assert column(fit, "value") == pytest.approx([72.462237576, 2.6180768402, 0.067359200066], rel=1e-6)
        errors = [1.7340283401, 8.8295217536e-02, 3.4465663377e-03]
        assert column(fit, "standard_error") == pytest.approx(errors, rel=1e-4)


@pytest.mark.parametrize(("dose", "unit", "offset"), [(1e-12, 1e-15, 0), (1e12, 1e15, 0), (1, 1, -1e9)])
def test_units_do_not_matter(dose, unit, offset):
    y = logistic4(DOSES, 0, 100, 1, -1) + NOISE
    plain = least_squares("logistic4", DOSES, y)
    moved = least_squares("logistic4", DOSES * dose, y * unit + offset)
    assert (moved.fitted - offset) / unit == pytest.approx(plain.fitted, abs=1e-2)
    assert column(moved, "value")[2:] / [dose, 1] == pytest.approx(column(plain, "value")[2:], rel=1e-3)


@pytest.mark.parametrize("name", NAMES)
def test_a_quarter_of_gross_outliers_do_not_pull(name):
    rng = np.random.default_rng(2)
    for _ in range(10):
        x, truth = design(name, rng)
        mean = FUNCTIONS[name](x, *truth)
        y = mean + rng.normal(size=24)
        y[3 * rng.choice(8, 6, replace=False)] += [1e8, -1e4, 500, 200, -100, 60]
        assert check_curve(name).robust_fit(x, y).fitted == pytest.approx(mean, abs=4)


def test_a_top_dose_whose_replicates_agree_is_kept():
    x = np.logspace(-3, 2, 6).repeat(4)
    y = logistic4(x, 0, 100, 120, -1.4) + NOISE
    y[9] = 40
    assert np.flatnonzero(np.abs(y - LOGISTIC.robust_fit(x, y).fitted) > 4).tolist() == [9]


def test_many_rows_with_outliers_at_a_fixed_stride():
    x = np.logspace(-2, 2, 6000)
    mean = logistic4(x, 0, 100, 1, 1)
    y = mean + np.random.default_rng(3).normal(size=6000)
    y[::4] = 1e4
    assert LOGISTIC.robust_fit(x, y).fitted == pytest.approx(mean, abs=0.3)


@pytest.mark.parametrize("truth", [(0, 100, 1, 50), (0, 1e4, 1e4, 1), (50, 50, 1, 1)])
def test_a_ridge_is_no_failure_and_gives_no_ec50(truth):
    mean = logistic4(DOSES, *truth)
    fit = least_squares("logistic4", DOSES, mean + NOISE)
    assert fit.failure is None
    assert fit.fitted == pytest.approx(mean, abs=2)
    assert not fit.estimates()[2].determined
    assert np.isfinite(fit.parameters_at(np.full((2, 3, 4), 1e9))).all()


def test_a_plateau_that_the_doses_do_not_approach_is_not_determined():
    for noise in np.random.default_rng(4).normal(size=(30, 24)):
        fit = least_squares("logistic4", DOSES, logistic4(DOSES, 0, 100, 100, 1) + 3 * noise)
        assert column(fit, "determined")[:3].tolist() == [True, False, False]


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("level", [0.0, 7.0])
def test_constant_values(name, level):
    fit = least_squares(name, DOSES, np.full(24, level))
    assert fit.failure is None
    assert fit.fitted == pytest.approx(level, abs=1e-4)
    assert not fit.estimates()[-1].determined


def test_a_function_of_two_covariates():
    def rate(x, vmax, km, ki):
        return vmax * x[0] / (km * (1 + x[1] / ki) + x[0])

    x = np.array([DOSES, np.tile([0, 1, 4], 8)])
    y = rate(x, 100, 1, 2) + NOISE
    y[20] = 1e6
    kept = y < 1e3
    fit = check_curve((rate, [50, 3, 1])).robust_fit(x, y).refit(kept)
    assert column(fit, "value") == pytest.approx(
        curve_fit(rate, x[:, kept], y[kept], [100, 1, 2])[0], rel=1e-5
    )
    assert fit.jacobian.shape == (24, 3)


def test_a_redundant_parameter_is_not_determined():
    fit = least_squares((lambda x, a, b, c: a * b * x + c, [1, 2, 0]), DOSES, 3 * DOSES + NOISE)
    assert column(fit, "determined").tolist() == [False, False, True]


def test_failures_give_their_reason():
    failed = least_squares((lambda x, a: np.sqrt(a - x), [1]), DOSES, NOISE)
    assert "starting values" in failed.failure
    assert not column(failed, "determined").any()
    assert "no logarithm" in least_squares("michaelis-menten", [0, 1, 2], [0, 1, 2], is_log=True).failure
    assert "3 rows" in LOGISTIC.robust_fit(DOSES, NOISE).refit(np.arange(24) < 3).failure
