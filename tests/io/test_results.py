import json
from pathlib import Path

import pytest
import windIO

from qiskit_wflo import WindFarmLayout, score_layout, solve_farm
from qiskit_wflo.io import read_layout, read_result, read_turbine, write_solution
from qiskit_wflo.land import Area

NAME = 'no: $\\frac{"Ærø"} [bold] *x'


@pytest.fixture(scope="module")
def solved(rose, turbine):
    lease = Area([(7, 55), (7.02, 55), (7.02, 55.01), (7, 55.01)], geographic=True)
    farm = WindFarmLayout.from_boundary(lease, rose, turbine, count=3, resolution=400, name=NAME)
    return farm, solve_farm(farm, seed=0)


@pytest.mark.slow
def test_every_file_reads_back_as_the_same_legal_layout(solved, rose, tmp_path):
    farm, solution = solved
    layout = solution.layout
    write_solution(farm, solution, tmp_path)
    assert (tmp_path / "layout.csv").read_text().startswith("x,y,longitude,latitude,")
    assert (read_layout(tmp_path / "layout.csv").positions == layout.positions).all()
    again = farm.score(read_layout(tmp_path / "layout.geojson").coordinates, geographic=True)
    assert again.is_legal
    assert again.positions == pytest.approx(layout.positions, abs=1e-6)
    path = tmp_path / "wind_farm.yaml"
    assert windIO.validate(path, "plant/wind_farm")["name"] == NAME
    scored = score_layout(read_layout(path).positions, rose, read_turbine(path))
    stored = read_result(tmp_path / "result.json")
    assert stored["layout"]["energy"]["net_mwh"] == pytest.approx(scored.energy.net_mwh)
    assert stored["farm"]["name"] == NAME


def test_an_earlier_runs_geojson_goes_and_the_users_files_stay(solved, small_farm, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    write_solution(*solved, tmp_path)
    written = write_solution(small_farm, solve_farm(small_farm, seed=0), tmp_path)
    assert set(tmp_path.iterdir()) == {*written, tmp_path / "notes.txt"}
    windIO.validate(tmp_path / "wind_farm.yaml", "plant/wind_farm")


def test_a_failed_write_leaves_the_old_file_whole(solved, tmp_path, monkeypatch):
    def disk_full(descriptor):
        raise OSError("No space left on device")

    (tmp_path / "layout.csv").write_text("old")
    monkeypatch.setattr("os.fsync", disk_full)
    with pytest.raises(OSError, match="No space"):
        write_solution(*solved, tmp_path)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"layout.csv": "old"}


def test_format_version_1_still_opens_and_a_later_one_is_refused(tmp_path):
    stored = read_result(Path(__file__).parents[1] / "data" / "result-v1.json")
    assert stored["layout"]["power"] == pytest.approx(1005.893, abs=1e-3)
    assert [turbine["site"] for turbine in stored["layout"]["turbines"]][:3] == [0, 3, 6]
    (tmp_path / "result.json").write_text(json.dumps(stored | {"version": 99}))
    with pytest.raises(ValueError, match="later release"):
        read_result(tmp_path / "result.json")


def test_format_version_2_opens_whole():
    path = Path(__file__).parents[1] / "data" / "result-v2.json"
    written, stored = json.loads(path.read_text()), read_result(path)
    assert all(stored[key] == written[key] for key in written.keys() - {"version"})
    assert len(stored["layout"]["cables"]["links"]) == len(stored["layout"]["turbines"]) == 3


def test_format_version_3_opens_whole():
    path = Path(__file__).parents[1] / "data" / "result-v3.json"
    written, stored = json.loads(path.read_text()), read_result(path)
    assert all(stored[key] == written[key] for key in written.keys() - {"version"})
    assert [house["limit"] for house in stored["layout"]["noise"]] == [38, 40]
