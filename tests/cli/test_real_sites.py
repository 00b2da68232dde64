"""From a site's files to its value and its report."""

import json
import re
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
import shapely
import windIO

from qiskit_wflo.io import read_result
from tests.sites import COSTS_FILE, OUR_V80, nodes, wrg_lines

ORIGIN = np.array([500_000, 6_000_000])
LEASE = "<img src=x onerror=alert(1)> & {{ 7 }}"
PHYSICS = "--wind ridge.wrg --turbine v80.csv --diameter 80 --hub-height 70 --crs EPSG:25832"
SITE = f"{PHYSICS} --existing old.csv --costs costs.toml --depth depth.csv"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.text, self.links = "", []
        self.feed(Path(path).read_text(encoding="utf-8"))

    def handle_data(self, data):
        self.text += data

    def handle_starttag(self, tag, attributes):
        self.links += [value for name, value in attributes if name in ("src", "href")]


@pytest.fixture(autouse=True)
def files(saved):
    def table(name, header, rows):
        saved(name, "\n".join([header, *(",".join(map(str, row)) for row in rows)]))

    saved("ridge.wrg", "\n".join(wrg_lines(origin=ORIGIN)))
    saved("costs.toml", COSTS_FILE)
    speeds = np.arange(3, 26)
    curves = speeds, OUR_V80.power(speeds) / 1000, OUR_V80.thrust_coefficient(speeds)
    table("v80.csv", "speed,power (kW),Ct", np.column_stack(curves))
    table(
        f"{LEASE}.csv", "x,y", ORIGIN + np.array([(50, 50), (1150, 50), (1150, 1150), (50, 1150)])
    )
    table("old.csv", "x,y", ORIGIN + np.array([(800, 100), (1400, 600)]))
    table("depth.csv", "x,y,depth", np.column_stack([ORIGIN + nodes(), -12 - nodes()[:, 0] / 50]))


@pytest.mark.slow
def test_solve_and_then_score_what_it_wrote(run):
    rules = "--count 2..7 --spacing 3D --resolution 150 --direction-step 5 --seed 0 --solver anneal"
    printed = run(
        f"solve {SITE} {rules} --substation 500400,6000600 --out plan --boundary", f"{LEASE}.csv"
    )
    stored = read_result("plan/result.json")
    layout, npv = stored["layout"], stored["layout"]["value"]["npv"]
    assert f"Net present value {npv / 1e6:.2f} million" in printed
    assert stored["farm"]["count"] == len(layout["turbines"]) == len(layout["cables"]["links"])
    assert npv >= max(each["value"]["npv"] for each in stored["by_count"])
    assert layout["existing"]["our_loss_mwh"] > 0

    farm = windIO.validate("plan/wind_farm.yaml", "plant/wind_farm")
    assert len(farm["electrical_collection_array"]["edges"]) == stored["farm"]["count"]
    features = json.loads(Path("plan/layout.geojson").read_text())["features"]
    lines = [each for each in features if each["properties"].get("kind") == "cable"]
    assert sum(each["properties"]["length"] for each in lines) == pytest.approx(
        layout["cables"]["length"]
    )
    assert all(shapely.geometry.shape(each["geometry"]).length < 0.05 for each in lines)
    for name, more in (
        ("layout.csv", "--substation 500400,6000600"),
        ("layout.geojson", ""),
        ("wind_farm.yaml", ""),
    ):
        scored = run(f"score plan/{name} {SITE} --direction-step 5 {more}")
        assert float(re.search(r"value (\S+) million", scored)[1]) == pytest.approx(
            npv / 1e6, abs=0.02
        )

    page = Page("plan/report.html")
    assert [link[:22] for link in page.links] == ["data:image/png;base64,"] * 2
    for wanted in (
        LEASE,
        *stored["inputs"]["warnings"],
        f"{npv / 1e6:.2f}",
        "The annealer",
        "ridge.wrg",
    ):
        assert wanted in page.text
    run("solve windfarm-a --grid 5 --out plan")
    assert not Path("plan/counts.png").exists()
    assert "SQOE" in Page("plan/report.html").text


def test_existing_turbines_of_another_type(run):
    def our_loss(options):
        printed = run(f"score new.csv {PHYSICS} --existing old.csv {options}")
        return float(re.search(r"It loses (\S+) MWh", printed)[1]), printed

    Path("new.csv").write_text("x,y\n500800,6000500\n")
    same, printed = our_loss("--existing-turbine v80.csv")
    assert same == our_loss("")[0]
    assert "its diameter is taken as 80" in printed
    assert our_loss("--existing-turbine v80.csv --existing-diameter 110")[0] > 1.2 * same


@pytest.mark.slow
def test_compare_ranks_by_value(run):
    options = "--count 3 --resolution 400 --solver anneal --solver gurobi --out best --boundary"
    printed = run(f"compare {SITE} {options}", f"{LEASE}.csv")
    npv = read_result("best/result.json")["layout"]["value"]["npv"]
    assert re.search(rf"Value \(million\).* {npv / 1e6:.3f} +0.00%", printed, re.DOTALL)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("solve alltwalis --costs costs.toml", "(--costs) does not go with a named case"),
        (
            f"score old.csv {PHYSICS}",
            "Turbine 2, at 501400, 6000600, stands where ridge.wrg has no wind",
        ),
        (f"score old.csv {PHYSICS} --substation here", "--substation takes X,Y"),
        (f"score old.csv {PHYSICS} --objective lcoe", "--costs"),
    ],
)
def test_bad_input(command, message, run):
    assert message in run(command, status=1)
