import numpy as np
import pytest

from qiskit_wflo import load_case
from tests.problems import BEST_KNOWN, bits_of

PAPER_GUROBI = [4100, 4662, 4745, 10250, None, 1000, 987, 1006, None]
AVOIDED = {("alltwalis", 8): (3, 386.684), ("alltwalis", 9): (1, 805.893)}


@pytest.mark.parametrize(("key", "printed"), list(zip(BEST_KNOWN, PAPER_GUROBI, strict=True)))
def test_best_known_layouts(key, printed):
    (case, grid), (power, sites) = key, BEST_KNOWN[key]
    farm, bits = load_case(case, grid=grid), bits_of(sites, key[1] ** 2)
    layout, (avoided, objective) = farm.interpret(bits), AVOIDED.get(key, (0, power))
    assert layout.is_legal
    assert layout.power == pytest.approx(power, abs=6e-4)
    assert printed in (None, round(layout.power))
    assert len(layout.avoided) == avoided
    program = farm.to_quadratic_program()
    assert program.is_feasible(bits)
    assert program.objective.evaluate(bits) == pytest.approx(objective, abs=6e-4)
    assert farm.to_qubo().objective.evaluate(bits) == pytest.approx(-objective, abs=6e-4)


@pytest.mark.parametrize(
    ("case", "power"), [("windfarm-c", 353.8230), ("alltwalis", 106.9845), ("mosetti", 576)]
)
def test_one_unwaked_turbine(case, power):
    assert load_case(case).free_power == pytest.approx(power, abs=6e-5)


@pytest.mark.parametrize(
    ("count", "rings", "mwh"),
    [
        (16, {650: 5, 1300: 10}, 366_941.57),
        (36, {2000 / 3: 5, 4000 / 3: 12, 2000: 18}, 737_883.10),
        (64, {750: 5, 1500: 12, 2250: 18, 3000: 28}, 1_294_974.30),
    ],
)
def test_iea37_baselines(count, rings, mwh):
    points = [0j]
    for radius, turbines in rings.items():
        points += list(radius * np.exp(2j * np.pi * np.arange(turbines) / turbines))
    layout = load_case(f"iea37-{count}").score(np.column_stack([np.real(points), np.imag(points)]))
    assert layout.is_legal
    assert layout.energy.net_mwh == pytest.approx(mwh, rel=1e-6)


def test_alltwalis_says_when_it_has_no_avoidance_data():
    assert len(load_case("alltwalis").sites) == 81
    assert not load_case("alltwalis").notes
    assert "no avoidance data" in load_case("alltwalis", grid=7).notes[0]


@pytest.mark.parametrize(("resolution", "grid"), [("8D", 7), ("4D", 13), (328, 25)])
def test_resolutions_give_the_papers_grids(resolution, grid):
    assert len(load_case("windfarm-b", resolution=resolution).sites) == grid**2


def test_jensen_reads_the_angles_as_compass_directions():
    for wake, commonest in (("jensen", 210), ("published", 120)):
        rose = load_case("windfarm-a", wake=wake).rose
        assert rose.directions[rose.probabilities.argmax()] == commonest


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("nowhere", {}, "Unknown case 'nowhere'.*alltwalis"),
        ("windfarm-b", {"grid": 4}, r"more turbines \(49\) than usable sites \(16\)"),
        ("windfarm-a", {"grid": 0}, "grid size"),
        ("windfarm-a", {"grid": 5000}, "over the limit"),
        ("windfarm-a", {"grid": 9, "resolution": 400}, "either"),
        ("iea37-16", {"grid": 9}, "circle"),
        ("alltwalis", {"wake": "park"}, "Unknown wake model"),
    ],
)
def test_bad_input(name, options, cause):
    with pytest.raises(ValueError, match=cause):
        load_case(name, **options)
