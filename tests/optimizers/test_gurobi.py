import gurobipy
import pytest

from qiskit_wflo import GurobiBaseline, SolverUnavailableError, load_case
from qiskit_wflo.study import Experiment, read_runs, run_study
from tests.problems import brute_force, max_cut, quadratic_knapsack


def test_a_proved_optimum_quietly(capfd):
    program = quadratic_knapsack(10, 0)
    result = GurobiBaseline().solve(program)
    assert result.proved
    assert result.fval == pytest.approx(brute_force(program)) == pytest.approx(result.bound)
    assert capfd.readouterr().out == ""


def test_the_time_limit_leaves_a_bound_and_is_put_back():
    before = gurobipy.getParamInfo("TimeLimit")[2]
    result = GurobiBaseline(time_limit=0.5).solve(
        load_case("windfarm-a", grid=11).to_quadratic_program()
    )
    assert not result.proved
    assert result.bound > result.fval
    assert gurobipy.getParamInfo("TimeLimit")[2] == before


def test_an_infeasible_program_has_no_answer():
    program = max_cut(4, 2, 0)
    program.linear_constraint([1, 1, 1, 1], ">=", 5)
    result = GurobiBaseline().solve(program)
    assert result.x is None
    assert "no answer" in str(result)


def test_a_binary_that_is_fixed_stays_fixed():
    program = max_cut(2, 1, 0)
    program.maximize(linear=[1, -1])
    program.variables[0].upperbound = 0
    program.variables[1].lowerbound = 1
    result = GurobiBaseline().solve(program)
    assert (result.x.tolist(), result.fval) == ([0, 1], -1)


def test_an_unbounded_program_is_a_failure():
    program = max_cut(2, 1, 0)
    program.integer_var()
    program.maximize(linear=[1, 1, 1])
    result = GurobiBaseline().solve(program)
    assert (result.x, result.prettyprint()) == (None, "no answer, status=FAILURE")


@pytest.mark.slow
def test_ctrl_c_is_no_finished_run(monkeypatch, tmp_path):
    class Interrupted(gurobipy.Model):
        def optimize(self):
            super().optimize(lambda model, where: model.terminate())

    design = [Experiment("alltwalis", "gurobi", grid=7, runs=1)]
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(gurobipy, "Model", Interrupted)
        run_study(design, tmp_path, workers=1)
    assert read_runs(tmp_path) == []
    assert not run_study(design, tmp_path, workers=1, report=False)[0].timed_out


@pytest.mark.parametrize(("code", "cause"), [(10009, "no valid licence"), (10010, "too large")])
def test_licence_errors_are_explained(code, cause, monkeypatch):
    def refuse():
        raise gurobipy.GurobiError(code, "refused")

    monkeypatch.setattr(gurobipy, "Model", refuse)
    with pytest.raises(SolverUnavailableError, match=cause):
        GurobiBaseline().solve(max_cut(4, 2, 0))
