import numpy as np
import pytest

from qiskit_wflo import load_case
from qiskit_wflo.plots import plot_power_boxes
from qiskit_wflo.study import RunRecord, fit_scaling, scan_penalty, summarize


def record(power=None, *, label="a", size=16, **more):
    names = {"case": "alltwalis", "solver": label, "label": label, "group": label}
    values = {"power": power, "objective": power, "seconds": 1.0} | more
    return RunRecord(key="", grid=size, size=size, options={}, run=0, seed=0, **names, **values)


RUNS = [
    record(100),
    record(90),
    record(500, violations=["count"]),
    record(error="x"),
    record(80, label="b"),
]


def test_illegal_and_failed_runs_never_count_as_good():
    first, second = summarize(RUNS)
    assert (first.runs, first.failed, first.legal_share, first.hit_rate) == (4, 1, 0.5, 0.25)
    assert (first.best_power, first.median_power, first.median_gap) == pytest.approx(
        (100, 95, 0.05)
    )
    assert (second.median_gap, second.hit_rate) == pytest.approx((0.2, 0))


def test_trimming_leaves_the_illegal_runs_out():
    assert (
        plot_power_boxes(RUNS).get_ylim()[1]
        > 500
        > 110
        > plot_power_boxes(RUNS, trimmed=True).get_ylim()[1]
    )


def test_an_exponent_with_its_uncertainty():
    sizes = np.array([16, 36, 49, 81])
    seconds = 0.01 * sizes**2.5 * np.array([1.1, 0.9, 1.0, 1.05])
    runs = [record(1, size=int(n), seconds=t) for n, t in zip(sizes, seconds, strict=True)]
    (slope, _), covariance = np.polyfit(np.log(sizes), np.log(seconds), 1, cov=True)
    (fit,) = fit_scaling(runs)
    assert (fit.exponent, fit.error) == pytest.approx((slope, covariance[0, 0] ** 0.5))
    assert fit.caveats == ()
    (weak,) = fit_scaling([runs[0], record(1, size=36, timed_out=True)])
    assert weak.error is None
    assert len(weak.caveats) == 2


def test_the_papers_weight_of_200_lets_a_17th_turbine_in():
    weak, strong = scan_penalty(load_case("windfarm-a", grid=9), [200, 220])
    assert (weak.turbines, strong.turbines) == (17, 16)
    assert 0 < weak.gap <= 9.9
