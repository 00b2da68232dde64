"""Two properties of every reader, over generated forms of its input.

A form gives the clean file's result, or a refusal whose lines work. And a value that is made
stricter changes the result, unless its row or its column is listed as unused.
"""

from typing import Any, NamedTuple

import numpy as np
import pytest
import shapely
from hypothesis import strategies as st

from qiskit_wflo._source import AmbiguousInputError
from qiskit_wflo.io import read_layout, read_receptors, read_setback, read_turbine, read_wind
from qiskit_wflo.io.turbine.sound import read_sound_with_source
from qiskit_wflo.land import Area
from qiskit_wflo.wind.sound import octave_levels
from tests.io.forms import FARM, PLACES, SPECTRUM, place_tables, sound_tables, value_tables

NEAR = {"crs": "EPSG:25832", "around": Area(FARM, crs="EPSG:25832")}


def sound(path, **keys):
    levels, source = read_sound_with_source(path, None, decimal=None, **keys)
    return octave_levels(levels), source


def houses(path, **keys):
    found = read_receptors(path, limit="limit", **NEAR, **keys)
    return np.append(found.points, found.limits), found.source


def existing(path, **keys):
    found = read_layout(path, **NEAR, **{"columns": {"sound": "LWA"}} | keys)
    return np.append(found.points, found.own_values["sound"]), found.source


def setbacks(path, **keys):
    found = read_setback(path, "setback (km)", **NEAR, **keys)
    return np.append(shapely.get_coordinates(found.geometry), found.distance), found.source


def wind(path, **keys):
    rose = read_wind(path, **keys)
    return np.array([rose.directions, rose.speeds, rose.probabilities]).ravel(), rose.source


def turbine(path, **keys):
    found = read_turbine(path, diameter=120, **keys)
    return np.append(found.power_curve, found.thrust_curve[1]), found.source


class Kind(NamedTuple):
    read: Any
    forms: Any
    clean: Any
    tolerance: float = 1e-9


ROSE = [["direction", 0, 90, 180], ["speed", 7.5, 8.5, 9.5], ["frequency", 20.5, 29.5, 50.0]]
CURVE = [["speed", 4.0, 8.5, 25.0], ["power [kW]", 0.0, 1500.5, 3000.0], ["ct", 0.8, 0.75, 0.1]]
KINDS = {
    # The tabulated A-weights are rounded to a tenth of a decibel.
    "sound": Kind(sound, sound_tables(), SPECTRUM, 0.11),
    "houses": Kind(houses, place_tables(["limit", 40.0, 35.5, 45.0]), [PLACES, 40, 35.5, 45]),
    "existing": Kind(existing, place_tables(["LWA", 104.5, 106.0, 98.0]), [PLACES, 104.5, 106, 98]),
    "setbacks": Kind(
        setbacks, place_tables(["setback (km)", 0.8, 0.3, 1.0]), [PLACES, 800, 300, 1000]
    ),
    "wind": Kind(wind, value_tables(ROSE), [0, 90, 180, 7.5, 8.5, 9.5, 0.205, 0.295, 0.5]),
    "turbine": Kind(turbine, value_tables(CURVE), [4, 8.5, 25, 0, 1500.5e3, 3e6, 0.8, 0.75, 0.1]),
}


@pytest.mark.parametrize("name", KINDS)
def test_a_form_gives_the_clean_result_or_a_refusal_whose_lines_work(name, for_all, saved):
    kind, refused = KINDS[name], []

    def check(form):
        path = saved("input.csv", form.text())
        try:
            values, _ = kind.read(path)
            refused.append(False)
        except AmbiguousInputError as error:
            assert error.keys, error
            values, _ = kind.read(path, **error.keys)
            refused.append(True)
        assert values == pytest.approx(np.hstack([*map(np.ravel, kind.clean)]), abs=kind.tolerance)

    for_all(kind.forms, check, examples=150)
    assert np.mean(refused) < 0.1


@pytest.mark.parametrize("name", KINDS)
def test_a_changed_value_changes_the_result_unless_it_is_listed_as_unused(name, for_all, saved):
    kind = KINDS[name]

    def check(example):
        form, choice = example
        cells = [
            (row, column)
            for row, values in enumerate(form.rows)
            for column, value in enumerate(values)
            if isinstance(value, float)
        ]
        row, column = cells[choice % len(cells)]
        changed = form.changed(row, column, form.rows[row][column] + 0.05)
        before, source = kind.read(saved("input.csv", form.text()))
        after, _ = kind.read(saved("input.csv", changed.text()))
        if np.array_equal(before, after):
            (unused,) = source.unused
            above = [str(each[column]) for each in form.rows[:row] if each[column:]]
            is_listed = any(text and text in title for text in above for title in unused.columns)
            assert is_listed or row + 1 in unused.lines

    for_all(st.tuples(kind.forms, st.integers(0, 1000)), check, examples=100)
