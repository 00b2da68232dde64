import numpy as np
import pytest

from tests import families
from tests.benchmarks import tuning


@pytest.mark.parametrize("table", tuning.TABLES)
def test_the_search_for_the_constants_runs_and_leaves_the_table_alone(table, monkeypatch):
    monkeypatch.setattr(tuning, "POPULATION", 4)
    row = "dense" if table == "sqoe-dense" else "budget"
    monkeypatch.setitem(tuning.INSTANCES, row, [lambda seed: families.knapsack(20, seed)])
    rows = tuning.TABLES[table][0]
    before = rows[row].copy()
    recipe, _ = tuning.bred(table, row, 1, np.random.default_rng(0))
    assert 0 < np.abs(recipe - before).max() < 1
    assert (rows[row] == before).all()
    assert rows.keys() <= tuning.INSTANCES.keys()
