import numpy as np
import pytest
from matplotlib import pyplot

from qiskit_wflo import WindFarmLayout, load_case, plots
from qiskit_wflo.wind import WindRose


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def test_wind_from_the_south_leaves_wakes_to_the_north(turbine):
    sites = np.array([[0.0, 0], [-900, -900], [900, 900]])
    farm = WindFarmLayout(sites, WindRose([180], [8], [1]), turbine, count=1)
    ax = farm.draw([1, 0, 0])
    image = ax.images[0]
    west, east, south, north = image.get_extent()
    rows, columns = np.nonzero(image.get_array() > 1)
    pixels = len(image.get_array())
    assert image.origin == "lower"
    assert (south + (rows + 0.5) / pixels * (north - south)).min() > 0
    assert np.abs(west + (columns + 0.5) / pixels * (east - west)).max() < 200
    (turbines,) = (each for each in ax.collections if each.get_label() == "turbine")
    assert turbines.get_offsets().tolist() == [[0, 0]]


def test_a_rose_runs_clockwise_from_north(rose):
    ax = plots.plot_rose(rose)
    tallest = max(ax.patches, key=lambda bar: bar.get_height())
    assert np.degrees(tallest.get_x() + tallest.get_width() / 2) == pytest.approx(270)
    assert tallest.get_height() == pytest.approx(30)
    assert (ax.get_theta_direction(), ax.get_theta_offset()) == (-1, pytest.approx(np.pi / 2))
    assert max(bar.get_height() for bar in plots.plot_rose(rose, quantity="speed").patches) == 11


def test_each_qubo_term_is_drawn_alone():
    farm = load_case("alltwalis")
    drawn = {
        term: plots.plot_qubo(farm, term=term, weight=200).images[0].get_array().filled(0)
        for term in ("avoidance", "spacing", "count")
    }
    assert (drawn["avoidance"] == np.diag(200 * farm.avoidance)).all()
    assert (drawn["spacing"][0, 1], drawn["spacing"][0, 3]) == (100, 0)
    assert (drawn["count"][0, 0], drawn["count"][0, 80]) == (200 * 19, 200)


def test_given_axes_are_drawn_on_and_returned(small_farm):
    ax = pyplot.figure().add_subplot()
    assert plots.plot_thrust_curve(small_farm.turbine, ax=ax) is ax
    assert ax.lines[0].get_ydata()[0] == 0.7
    assert "m/s" in ax.get_xlabel()
    with pytest.raises(ValueError, match="polar"):
        plots.plot_rose(small_farm.rose, ax=ax)


def test_an_illegal_layout_is_marked():
    ax = load_case("alltwalis").draw(np.arange(81) < 10)
    assert "NOT LEGAL" in ax.get_title()
    assert "breaks a rule" in [text.get_text() for text in ax.get_legend().get_texts()]
