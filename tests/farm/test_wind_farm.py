from itertools import product

import numpy as np
import pytest
from qiskit.quantum_info import Statevector

from qiskit_wflo import WindFarmLayout
from qiskit_wflo.land import square_grid
from qiskit_wflo.wind import Turbine


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.slow
def test_the_default_qubos_minimum_is_the_best_legal_layout(seed, rose, turbine):
    rng = np.random.default_rng(seed)
    farm = WindFarmLayout(
        square_grid(600, size=3) + rng.uniform(-30, 30, (9, 2)),
        rose,
        turbine,
        count=int(rng.integers(1, 4)),
        spacing=rng.choice([0, 270]),
        avoidance=rng.random(9) * (rng.random(9) < 0.8),
        avoidance_cost=rng.choice([1e4, 1e7]),
        excluded=[4][: seed % 2],
    )
    every = np.array(list(product((0, 1), repeat=9)))
    qubo, program = farm.to_qubo().objective, farm.to_quadratic_program()
    costs = ((every @ qubo.quadratic.to_array()) * every).sum(1) + every @ qubo.linear.to_array()
    right_count = every[every.sum(axis=1) == farm.count]
    best = max(program.objective.evaluate(x) for x in right_count if program.is_feasible(x))
    assert farm.interpret(every[costs.argmin()]).is_legal
    assert costs.min() + qubo.constant == pytest.approx(-best)


def test_the_three_weights_are_the_papers(rose, turbine):
    farm = WindFarmLayout(
        square_grid(400, size=2), rose, turbine, count=1, spacing=250, avoidance=[0.5, 0, 0, 0]
    )
    x = np.array([1, 1, 1, 0])
    bare = farm.to_qubo(count_weight=0, spacing_weight=0, avoidance_weight=0).objective.evaluate(x)
    weighted = farm.to_qubo(count_weight=1, spacing_weight=100, avoidance_weight=1e4)
    assert weighted.objective.evaluate(x) - bare == pytest.approx(2**2 + 2 * 100 + 0.5e4)


def test_the_ising_form_has_the_qubos_values(rose, turbine):
    farm = WindFarmLayout(square_grid(500, size=2), rose, turbine, count=2, avoidance=[1, 0, 0, 0])
    operator, offset = farm.to_ising()
    for bits in product((0, 1), repeat=4):
        state = Statevector.from_label("".join(map(str, bits[::-1])))
        expected = farm.to_qubo().objective.evaluate(list(bits))
        assert state.expectation_value(operator).real + offset == pytest.approx(expected)


def test_each_broken_rule_is_named(rose, turbine):
    farm = WindFarmLayout(
        square_grid(400, size=2), rose, turbine, count=3, spacing=250, excluded=[1]
    )
    layout = farm.interpret([1, 1, 0, 0])
    assert [(v.rule, v.turbines) for v in layout.violations] == [
        ("count", ()),
        ("spacing", (0, 1)),
        ("excluded", (1,)),
    ]
    assert "NOT LEGAL" in str(layout)
    assert farm.interpret([0, 0, 0, 0]).power == 0


def test_spacing_in_diameters(rose):
    large = Turbine(240, thrust_curve=([3, 25], [0.8, 0.8]))
    farm = WindFarmLayout([[0, 0], [480, 0], [959, 0]], rose, large, count=2, spacing="2D")
    assert farm.spacing == 480
    assert farm.interpret([1, 1, 0]).is_legal
    assert not farm.interpret([0, 1, 1]).is_legal


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"count": 2.5}, "count"),
        ({"count": 4, "excluded": [0]}, "more turbines"),
        ({"count": 1, "spacing": "wide"}, "spacing"),
        ({"count": 1, "spacing": -1}, "spacing"),
        ({"count": 1, "avoidance": [2, 0, 0, 0]}, "from 0 to 1"),
        ({"count": 1, "excluded": [4]}, "indices of candidate positions"),
    ],
)
def test_bad_rules(options, cause, rose, turbine):
    with pytest.raises(ValueError, match=cause):
        WindFarmLayout(square_grid(400, size=2), rose, turbine, **options)


@pytest.mark.parametrize(("bits", "cause"), [([1, 0], "2 entries for 25"), ([0.5] * 25, "0 or 1")])
def test_bad_answers(bits, cause, small_farm):
    with pytest.raises(ValueError, match=cause):
        small_farm.interpret(bits)


@pytest.mark.parametrize("passed_on", [lambda sites: sites, list], ids=["as given", "a copy"])
def test_a_subclass_keeps_its_own_constructor_and_the_land(passed_on, cut_corner, rose, turbine):
    class Wide(WindFarmLayout):
        def __init__(self, sites, rose, turbine, *, count, wake, spacing, avoidance, name, notes):
            assert not vars(self), "It is constructed once."
            self.size = len(sites)
            super().__init__(passed_on(sites), rose, turbine, count=count, spacing="5D")

    farm = Wide.from_boundary(cut_corner, rose, turbine, count=3, resolution=400)
    assert (farm.size, farm.spacing) == (len(farm.sites), 500)
    assert [each.rule for each in farm.score([[0, 0], [0, 900], [1600, 1600]]).violations] == [
        "boundary"
    ]
