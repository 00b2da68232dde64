import numpy as np
import pytest

from tests import families
from tests.benchmarks import tuning


@pytest.mark.parametrize("table", tuning.TABLES)
def test_the_search_for_the_constants_runs_and_leaves_the_table_alone(table, monkeypatch):
    monkeypatch.setattr(tuning, "POPULATION", 4)
    name = "dense" if table == "sqoe-dense" else "budget"
    monkeypatch.setitem(tuning.INSTANCES, name, [lambda seed: families.knapsack(20, seed)])
    presets = tuning.TABLES[table][0]
    before = presets[name].copy()
    tuned, _ = tuning.tune_preset(table, name, 1, np.random.default_rng(0))
    assert 0 < np.abs(tuned - before).max() < 1
    assert (presets[name] == before).all()
    assert presets.keys() <= tuning.INSTANCES.keys()
