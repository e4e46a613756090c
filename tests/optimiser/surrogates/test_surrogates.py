"""The surrogates' mathematics, against numerical derivatives, scikit-learn and moocore."""

import moocore
import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.special import softmax
from scipy.stats import norm
from sklearn.gaussian_process import GaussianProcessClassifier, GaussianProcessRegressor, kernels

from eadmm.surrogates.gaussian_process import Posterior, negative_log_likelihood
from eadmm.surrogates.improvement import HypervolumeImprovement, directions, normal_draws
from eadmm.surrogates.kernel import NOISE, Kernel, Prior
from eadmm.surrogates.models import LimitModel, ObjectiveModel, ViolationModel
from eadmm.surrogates.propagation import VAGUE, propagate
from eadmm.surrogates.sampling import plausible_kernels
from eadmm.surrogates.settings import ModelSettings
from eadmm.surrogates.warping import likeliest_warp

SETTINGS = ModelSettings()


def both(z):
    return np.stack([z, z])


@pytest.mark.parametrize("seed", range(4))
def test_gradients_agree_with_finite_differences(seed):
    rng = np.random.default_rng(seed)
    prior = Prior(4, 1e-2, 0.08, relevance_freedom=1.0 if seed < 2 else 0.4)
    data = rng.random((2, 25, 4)) - 0.5, rng.normal(size=25), rng.random(25) * (seed % 2)
    at = prior.centre + rng.uniform(-0.4, 0.4, len(prior.centre))
    for cost in (
        lambda h: negative_log_likelihood(Kernel(h), *data),
        prior.negative_log_density,
    ):
        numerical = approx_fprime(at, lambda h, cost=cost: cost(h)[0], 1e-6)
        np.testing.assert_allclose(cost(at)[1], numerical, rtol=2e-4, atol=2e-4)


def test_plausible_noises_follow_the_posterior_that_a_grid_gives():
    # Results of one design show only its noise, whatever the other hyperparameters are.
    rng, prior = np.random.default_rng(0), Prior(1, 0.1, SETTINGS.roughness)
    inputs, targets = np.zeros((2, 5, 1)), np.array([-0.6, -0.2, 0.0, 0.3, 0.5])
    walks = (plausible_kernels(prior.centre, prior, inputs, targets, rng) for _ in range(8))
    drawn = np.log([kernel.noise for walk in walks for kernel in walk])
    logs = np.linspace(-8, 2, 500)
    likelihood = -2 * logs - targets @ targets / (2 * np.exp(logs))
    weights = softmax(likelihood + norm.logpdf(logs, np.log(0.1), prior.spreads[NOISE]))
    mean = weights @ logs
    assert drawn.mean() == pytest.approx(mean, abs=0.2)
    assert drawn.std() == pytest.approx(np.sqrt(weights @ (logs - mean) ** 2), rel=0.2)


def test_regression_agrees_with_scikit_learn():
    rng, relevances = np.random.default_rng(0), np.array([2.0, 0.5, 1.3])
    z, fresh = rng.random((2, 40, 3)) - 0.5
    y = np.sin(5 * z[:, 0]) + z[:, 1] * z[:, 2]
    # The two linear trends add up to 0.7, and the quadratic one and the roughness are all but off.
    at = np.append(np.log([*relevances, 1.5, 0.3, 0.4, 1e-30, 1e-3]), [0.5, np.log(1e-30)])
    kernel = 1.5 * kernels.Matern(nu=2.5) + 0.7 * kernels.DotProduct(0) + 1.0
    theirs = GaussianProcessRegressor(kernel, alpha=1e-3, optimizer=None)
    with np.errstate(divide="ignore"):
        theirs.fit(z * relevances, y)
    mean, deviation = theirs.predict(fresh * relevances, return_std=True)
    ours = Posterior(Kernel(at), both(z), y, np.zeros(40)).predict(both(fresh))
    np.testing.assert_allclose(ours, [mean, deviation**2], atol=1e-7)
    likelihood = -negative_log_likelihood(Kernel(at), both(z), y, np.zeros(40))[0] - 20 * np.log(
        2 * np.pi
    )
    assert likelihood == pytest.approx(theirs.log_marginal_likelihood_value_, abs=1e-5)


def test_believing_a_prediction_is_observing_it():
    rng, kernel = np.random.default_rng(1), Kernel(Prior(3, 1e-3, SETTINGS.roughness).centre)
    z, fresh, y = *(rng.random((2, 2, 12, 3)) - 0.5), rng.normal(size=11)
    believer = Posterior(kernel, z[:, :11], y, np.zeros(11))
    observer = Posterior(kernel, z, np.append(y, believer.predict(z[:, 11:])[0]), np.zeros(12))
    believer.believe(z[:, 11:])
    np.testing.assert_allclose(believer.predict(fresh), observer.predict(fresh), atol=1e-6)


def test_expectation_propagation_agrees_with_rejection_sampling():
    rng, kernel = np.random.default_rng(2), Kernel(Prior(1, 1e-2, SETTINGS.roughness).centre)
    z, signs = both(np.linspace(-0.5, 0.5, 9)[:, None]), np.array([1.0, 1, -1, -1, -1])
    draws = rng.multivariate_normal(np.zeros(9), kernel.covariance(z), 400_000)
    draws = draws[(draws[:, ::2] * signs > 0).all(axis=1), 1::2]
    sites = propagate(kernel.covariance(z[:, ::2]), signs, np.zeros(5), np.full(5, VAGUE), 40)[:2]
    mean, variance = Posterior(kernel, z[:, ::2], *sites).predict(z[:, 1::2])
    np.testing.assert_allclose(mean, draws.mean(axis=0), atol=0.03)
    chance = norm.cdf(mean / np.sqrt(variance + kernel.noise))
    np.testing.assert_allclose(chance, (draws > 0).mean(axis=0), atol=0.05)  # It is not exact.


def chances(model, inputs):
    slacks, deviations = model.slacks(inputs)
    return norm.cdf(slacks / np.hypot(1, deviations))


def fitted(model, *data):
    for _ in range(15):
        model.fit(*data)
    return model


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_the_classifier_agrees_with_scikit_learn_and_is_as_sharp():
    z, fresh = np.split(np.random.default_rng(3).random((1080, 3)) - 0.5, [80])
    fails, truth = (p[:, 0] + 3 * p[:, 1] ** 2 > 0.2 for p in (z, fresh))
    flags = np.where(fails, np.inf, -np.inf)
    ours = fitted(
        ViolationModel(Prior(3, 1e-4, SETTINGS.roughness), SETTINGS), both(z), flags, np.arange(80)
    )
    passing = chances(ours, both(fresh))
    theirs = GaussianProcessClassifier(1.0 * kernels.Matern(np.ones(3), nu=2.5)).fit(z, fails)
    others = theirs.predict_proba(fresh)[:, 0]
    assert ((passing > 0.5) == (others > 0.5)).mean() > 0.95
    assert ((passing - ~truth) ** 2).mean() <= ((others - ~truth) ** 2).mean()


def test_regression_learns_which_variables_matter():
    z, fresh = np.random.default_rng(0).random((2, 80, 12)) - 0.5
    model = fitted(
        ObjectiveModel(Prior(12, 1e-5, SETTINGS.roughness), SETTINGS),
        both(z),
        np.sin(7 * z[:, 0] + 4 * z[:, 1]),
    )
    predicted = model.warp.undo(model.posterior.predict(both(fresh))[0])
    assert np.abs(predicted - np.sin(7 * fresh[:, 0] + 4 * fresh[:, 1])).mean() < 0.03


@pytest.mark.parametrize(
    "reported",
    [
        lambda g: g,
        lambda g: np.maximum(g, 0),
        lambda g: np.where(g > 0, 1e6, g),
        lambda g: np.where(g > 0, 100 + g, 0),
        lambda g: np.sign(g),
    ],
    ids=["plain", "clipped", "penalty", "jump", "signs"],
)
def test_numbers_predict_no_worse_than_their_flags(reported):
    z, fresh = np.split(np.random.default_rng(4).random((1040, 4)) - 0.5, [40])
    violations, truth = (p[:, 0] + 2 * p[:, 1] ** 2 - p[:, 2] - 0.2 for p in (z, fresh))

    def error(told):
        model = fitted(
            LimitModel(Prior(4, 1e-5, SETTINGS.roughness), SETTINGS),
            both(z),
            told,
            np.arange(40),
            0.0,
        ).fitted
        return ((chances(model, both(fresh)) - (truth <= 0)) ** 2).mean()

    assert error(reported(violations)) <= 1.1 * error(np.sign(violations) * np.inf)


def test_a_logarithm_is_taken_only_where_it_helps_and_can_be_undone():
    normal = np.random.default_rng(5).normal(size=60)
    for values, side in ((normal, 0), (np.exp(2 * normal), 1), (-np.exp(2 * normal), -1)):
        warp = likeliest_warp(values, np.eye(60), 0.0, np.empty(0))
        assert warp.side == side
        assert np.corrcoef(warp.apply(values), normal)[0, 1] ** 2 > 0.99
        np.testing.assert_allclose(warp.undo(warp.apply(values)), values)


@pytest.mark.parametrize("width", [1, 2, 3, 5])
def test_expected_improvement_is_in_proportion_to_moocores_hypervolume(width):
    rng = np.random.default_rng(width)
    front = 0.3 + 0.6 * rng.random((6, width))
    draws = 0.25 + 0.2 * rng.random((5, 1, width)) + 0.08 * normal_draws(8, width, rng)
    box = np.zeros(width), np.ones(width)
    rays = directions(40_000, width, rng)

    def volume(points):
        return 1 - points.min() if width == 1 else moocore.hypervolume(points, ref=1)

    exact = [np.mean([volume(np.vstack([front, y])) for y in ys]) - volume(front) for ys in draws]
    whole = HypervolumeImprovement(front[:0], *box, rays).expected(np.zeros((1, 1, width)))
    ours = HypervolumeImprovement(front, *box, rays).expected(draws) / whole
    np.testing.assert_allclose(ours, exact, rtol=0.04, atol=1e-4)
