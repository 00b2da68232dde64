from pathlib import Path

import pytest
import windIO

from qiskit_wflo.io import read_plant, read_turbine, read_wind
from qiskit_wflo.wind import JensenWake

DATA = Path(__file__).parents[1] / "data"
EXAMPLES = Path(windIO.__file__).parent / "examples" / "plant"


def test_a_small_plant(caplog):
    plant = read_plant(DATA / "plant.yaml")
    farm = plant.to_farm(resolution=300)
    assert (farm.count, farm.spacing, farm.wake) == (3, 350, JensenWake(expansion=0.07))
    assert [(v.rule, *v.turbines) for v in farm.score(plant.positions).violations] == [
        ("excluded", 1),
        ("excluded", 2),
    ]
    assert "schema" not in caplog.text
    assert read_wind(DATA / "plant.yaml").mean_speed == plant.rose.mean_speed
    assert read_turbine(DATA / "plant.yaml").diameter == 100


def test_windios_own_case_study_4():
    plant = read_plant(
        EXAMPLES / "wind_energy_system" / "IEA37_case_study_4_wind_energy_system.yaml"
    )
    assert (len(plant.positions), len(plant.boundary.geometry.geoms)) == (81, 5)
    assert plant.rose.mean_speed == pytest.approx(9.4181, abs=1e-4)


def test_an_included_netcdf_file():
    resources = EXAMPLES / "plant_energy_resource"
    assert read_wind(resources / "UniformWeibullResource_nc.yaml").mean_speed == pytest.approx(
        9.3777, abs=1e-4
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("site: !include plant.yaml", "in a circle"),
        ("site: !include gone.yaml", "line 1.*gone.yaml"),
        ("site: !include notes.txt", "not a YAML or NetCDF"),
        ("site:\n" + "- !include part.yaml\n" * 65, "more than 64 includes"),
        (
            "a0: &a0 [1]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n},' * 9}]\n" for n in range(9)),
            "aliases expand",
        ),
        ("name: empty", "site is missing"),
    ],
    ids=lambda value: "",
)
def test_limits(text, cause, tmp_path):
    for name, content in (("plant.yaml", text), ("part.yaml", "a: 1"), ("notes.txt", "")):
        (tmp_path / name).write_text(content)
    with pytest.raises(ValueError, match=cause):
        read_plant(tmp_path / "plant.yaml")
