import numpy as np
import pytest
from scipy.special import gamma

from qiskit_wflo.wind import WindRose
from qiskit_wflo.wind.rose import compact_rose


@pytest.mark.parametrize(
    ("probabilities", "cause"),
    [
        ([0.5, -0.1], "negative"),
        ([0.5, np.nan], "NaN"),
        ([0, 0], "sum to 0"),
        ([40, 60], "sum to 100"),
        ([1], "one length"),
    ],
)
def test_bad_probabilities(probabilities, cause):
    with pytest.raises(ValueError, match=cause):
        WindRose([0, 90], [8, 8], probabilities)


def test_subdividing_covers_the_whole_circle():
    shares = np.random.default_rng(0).dirichlet(np.ones(36))
    fine = WindRose(np.arange(0, 360, 10), np.full(36, 8), shares).subdivide(2)
    assert fine.directions == pytest.approx(np.arange(0, 360, 2))
    assert fine.probabilities.sum() == pytest.approx(1)
    assert fine.probabilities[[-2, -1, 0, 1, 2]] == pytest.approx(shares[0] / 5)


def test_a_hundred_directions_are_accepted():
    rose = WindRose(np.arange(100) * 3.6, np.full(100, 8), np.full(100, 0.01))
    assert np.diff(rose.subdivide(1).directions) == pytest.approx(0.9)


def test_a_single_direction_is_exact():
    assert WindRose([270], [8], [1]).subdivide(1).directions.tolist() == [270]


def test_weibull_a_is_the_scale():
    rose = WindRose.from_weibull([0, 180], [0.25, 0.75], scale=[8, 11], shape=[2, 2.6])
    mean = 0.25 * 8 * gamma(1.5) + 0.75 * 11 * gamma(1 + 1 / 2.6)
    assert rose.mean_speed == pytest.approx(mean, abs=1e-4)


def test_a_long_series_is_binned_with_its_mean_kept():
    rng, count = np.random.default_rng(0), 200_000
    series = WindRose(rng.uniform(0, 360, count), 9 * rng.weibull(2, count), np.ones(count) / count)
    binned = compact_rose(series)
    assert len(binned.speeds) < count / 5
    assert binned.mean_speed == pytest.approx(series.mean_speed, abs=1e-3)
