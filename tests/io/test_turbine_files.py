import numpy as np
import pytest

from qiskit_wflo.io import read_turbine

CSV = (
    "Wind Speed [m/s],Power [kW],Thrust [kN],Ct [-],,\n"
    "4,100,50,0.9,,\n8,1375,240,0.8,,\n12,3000,300,0.4,,\n"
)
FLORIS = """
turbine_type: test
hub_height: 90
rotor_diameter: 112
power_thrust_table:
  wind_speed: [4, 8, 12]
  power: [100, 1375, 3000]
  thrust_coefficient: [1.1, 0.8, 0.4]
"""
WINDIO = """
name: test
hub_height: 90
rotor_diameter: 112
performance:
  Ct_curve: {Ct_values: [0.9, 0.8, 0.4], Ct_wind_speeds: [4, 8, 12]}
"""
CP = 1375e3 / (0.5 * 1.225 * np.pi * 56**2 * 8**3)


def wtg(*tables):
    body = "".join(
        f'<PerformanceTable AirDensity="{density}" StationaryThrustCoEfficient="0.05"><DataTable>'
        '<DataPoint WindSpeed="4" PowerOutput="100000" ThrustCoEfficient="0.9"/>'
        f'<DataPoint WindSpeed="8" PowerOutput="{power}" ThrustCoEfficient="0.8"/>'
        '<DataPoint WindSpeed="12" PowerOutput="3000000" ThrustCoEfficient="0.4"/>'
        "</DataTable></PerformanceTable>"
        for density, power in tables
    )
    return (
        '<?xml version="1.0"?>'
        f'<WindTurbineGenerator RotorDiameter="112">{body}</WindTurbineGenerator>'
    )


@pytest.fixture
def read(tmp_path):
    def write_and_read(name, content, **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_turbine(tmp_path / name, **options)

    return write_and_read


@pytest.mark.parametrize(
    ("name", "content", "options"),
    [
        ("t.csv", CSV, {"diameter": 112}),
        (
            "t.csv",
            CSV.replace(",", ";").replace(".", ",").replace("1375", "1.375"),
            {"diameter": 112},
        ),
        ("t.csv", CSV.replace("1375", '"1,375"'), {"diameter": 112}),
        ("t.csv", CSV.replace(" [kW]", ""), {"diameter": 112, "power_unit": "kW"}),
        ("t.csv", "WS,P,CT\nm/s,MW,%\n12,3,40\n8,1.375,80\n4,0.1,90\n", {"diameter": 112}),
        ("t.csv", CSV.replace("[kW]", "[K W]"), {"diameter": 112}),
        ("t.csv", "ws,power,ct\nm/s,W,-\n4,1e5,0.9\n8,1375000,0.8\n12,3e6,0.4", {"diameter": 112}),
        ("t.csv", f"ws,cp,ct\n4,0.3,0.9\n8,{CP},0.8\n12,0.3,0.4\n", {"diameter": 112}),
        ("t.wtg", wtg((1.0, 1100000), (1.225, 1375000)), {}),
        ("t.wtg", wtg((1.0, 1375000), (1.225, 1500000)).encode("utf-16"), {"air_density": 1.0}),
        ("t.wtg", wtg((1.225, 1200000), (1.225, 1375000)), {"table": 2}),
        ("t.yaml", FLORIS, {}),
        (
            "t.yaml",
            WINDIO
            + "  power_curve: {power_values: [1e5, 1.375e6, 3e6], power_wind_speeds: [4, 8, 12]}",
            {},
        ),
        (
            "t.yml",
            WINDIO + f"  Cp_curve: {{Cp_values: [0.3, {CP}, 0.3], Cp_wind_speeds: [4, 8, 12]}}",
            {},
        ),
        (
            "t.yaml",
            WINDIO
            + "  rated_power: 11e6\n  rated_wind_speed: 12\n"
            + "  cutin_wind_speed: 4\n  cutout_wind_speed: 25",
            {},
        ),
    ],
    ids=lambda value: "",
)
def test_every_format_gives_watts(name, content, options, read):
    turbine = read(name, content, **options)
    assert (turbine.diameter, turbine.power(8), turbine.thrust_coefficient(8)) == pytest.approx(
        (112, 1.375e6, 0.8)
    )
    assert turbine.power([3, 26]).tolist() == [0, 0]


@pytest.mark.parametrize(
    ("name", "content", "options", "cause"),
    [
        ("t.csv", CSV, {}, "diameter="),
        ("t.csv", CSV + "4,100,50,0.9\n8,1200,240,0.8", {"diameter": 112}, "two values at 8 m/s"),
        ("t.csv", CSV.replace(" [kW]", ""), {"diameter": 112}, "'Power'.*power_unit="),
        ("t.wtg", wtg((1.0, 1), (1.1, 2)), {}, "1, 1.1 .*air_density="),
        ("t.wtg", wtg((1.225, 1), (1.225, 2)), {}, "table="),
        ("t.wtg", wtg((1.225, 1))[:-30], {}, "malformed.*line 1"),
        ("t.wtg", '<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', {}, "entities"),
        ("t.yaml", FLORIS, {"diameter": 90}, "112 m, and not 90"),
        ("t.yaml", "a: !!python/object/apply:builtins.len [[1]]", {}, "malformed"),
        ("t.yaml", WINDIO, {}, "is missing"),
    ],
    ids=lambda value: "",
)
def test_errors_name_the_file_and_the_remedy(name, content, options, cause, read):
    with pytest.raises(ValueError, match=f"{name}: .*{cause}"):
        read(name, content, **options)


def test_a_wrong_unit_is_pointed_out(read, caplog):
    read("t.csv", CSV.replace("[kW]", "[W]"), diameter=112)
    assert "Check the power's unit" in caplog.text
