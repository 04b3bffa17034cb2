import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from genealogy.theory.bush_law import BushLaw

TWO_CLASSES = BushLaw(np.array([[0.5, 0.3], [0.1, 0.2]]), np.array([0.7, 0.3]), np.full(2, 0.5))


def test_the_laws_are_those_of_simulated_bushes():
    rng, bushes = np.random.default_rng(1), 100_000
    alive = rng.multinomial(1, TWO_CLASSES.founders, bushes)
    sizes, lifetimes = np.zeros((2, bushes), int)
    while alive.any():
        sizes += alive.sum(axis=1)
        lifetimes += alive.any(axis=1)
        alive = rng.poisson(alive @ TWO_CLASSES.offspring)
    for sample, law, mean in (
        (sizes, TWO_CLASSES.sizes(12), TWO_CLASSES.mean_size),
        (lifetimes, TWO_CLASSES.lifetimes(12), TWO_CLASSES.mean_lifetime),
    ):
        assert (abs(np.bincount(sample)[:13] - bushes * law) <= 4 * np.sqrt(bushes * law)).all()
        assert sample.mean() == pytest.approx(mean, abs=4 * sample.std() / math.sqrt(bushes))


@given(st.floats(0, 1), st.floats(0, 1))
def test_classes_of_equal_fitness_behave_as_one(mean, split):
    shares = np.array([split, 1 - split])
    two, one = BushLaw(mean * np.array([shares, shares]), shares, shares), BushLaw.single(mean)
    np.testing.assert_allclose(two.sizes(30), one.sizes(30), atol=1e-14)
    np.testing.assert_allclose(two.lifetimes(30), one.lifetimes(30), atol=1e-14)
    np.testing.assert_allclose(two.ancestry(30), mean ** np.arange(30), atol=1e-14)


def test_the_mean_lifetime_of_a_nearly_critical_bush_includes_its_long_tail():
    alive, total = 1.0, 0.0
    while alive > 1e-16:
        alive, total = -math.expm1(-0.9999 * alive), total + alive
    assert BushLaw.single(0.9999).mean_lifetime == pytest.approx(total, rel=1e-4)


def test_a_critical_bush_has_no_finite_mean():
    assert BushLaw.single(1).mean_size == BushLaw.single(1).mean_lifetime == math.inf
