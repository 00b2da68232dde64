import json

import numpy as np
import pytest

from qiskit_wflo.io import read_max_slope, read_noise_limit, read_sound
from qiskit_wflo.wind.sound import octave_levels, total_level

HERTZ = [63, 125, 250, 500, 1000, 2000, 4000, 8000]
LEVELS = np.array([86.0, 92.5, 96, 99, 100, 98, 93, 81])
THIRDS = [50, 63, 80, 100, 125, 160, 200, 250, 315, 400, 500, 630, 800, 1000, 1250, 1600, 2000]
THIRDS += [2500, 3150, 4000, 5000, 6300, 8000, 10000]
A_WEIGHTS = np.array([-26.2, -16.1, -8.6, -3.2, 0, 1.2, 1.0, -1.1])


def lines(*rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def columns(*each):
    return lines(*zip(*each, strict=True))


SPECTRA = {
    "a row": lines(HERTZ, LEVELS),
    "named bands": lines(
        [
            "Wind (m/s)",
            *(f"{each} Hz" for each in HERTZ[:4]),
            "1 kHz",
            "2k",
            "LWA_4000",
            "8,0kHz".replace(",0", ""),
        ],
        [6, *LEVELS - 5],
        [10, *LEVELS],
        [14, *LEVELS - 1],
    ),
    "with a total": lines(
        ["Mode", "Total", *HERTZ], ["NR 2", 103, *LEVELS - 2], ["0", 105.2, *LEVELS]
    ),
    "a column": columns(["Frequency (Hz)", *HERTZ], ["Lw dB(A)", *LEVELS]) + "Total,105.2\n",
    "bare": columns(HERTZ, LEVELS),
    "speeds across": columns(["Hz", *HERTZ], ["6 m/s", *LEVELS - 4], ["10 m/s", *LEVELS]),
    "long": columns(
        ["speed", *[6] * 8, *[9] * 8], ["band", *HERTZ * 2], ["LWA", *LEVELS - 3, *LEVELS]
    ),
    "thirds": columns(["freq", *THIRDS], ["level", *np.repeat(LEVELS - 10 * np.log10(3), 3)]),
    "unweighted": columns(["Octave", *HERTZ], ["Lw dB(Z)", *LEVELS - A_WEIGHTS]),
    "German": columns(["Hz", *HERTZ], ["dB(A)", *LEVELS]).replace(",", ";").replace(".", ","),
}


@pytest.mark.parametrize("name", SPECTRA)
def test_a_spectrum_in_any_shape(name, saved):
    sound = read_sound(saved("sound.csv", SPECTRA[name]))
    assert octave_levels(sound) == pytest.approx(LEVELS, abs=0.11 if name == "unweighted" else 1e-9)


@pytest.mark.parametrize(
    ("content", "meaning", "total"),
    [
        ("Wind speed,Power (kW),LWA\n4,100,94\n9,3000,104.9\n12,4000,104\n", {}, 104.9),
        ("Mode,6,8,10\nA,99,104,105\nB,98,101,102\n", {"where": {"Mode": "B"}}, 102),
        ("m/s,Mode 0,Mode 1\n6,100,99\n10,106,103\n", {}, 106),
        ("m/s,Mode 0,Mode 1\n6,100,99\n10,106,103\n", {"columns": {"sound": "Mode 1"}}, 103),
        ("Model,Hub height (m),Sound power\nA,120,104\n", {}, 104),
    ],
)
def test_the_loudest_total(content, meaning, total, saved):
    assert read_sound(saved("sound.csv", content), **meaning) == total


def test_the_spectrum_that_carries_furthest_is_taken(saved):
    deeper = LEVELS + np.array([5, 5, 3, 0, -2, -3, -3, -3])
    deeper += total_level(LEVELS) - 0.2 - total_level(deeper)
    path = saved("sound.csv", lines(["speed", *HERTZ], [9, *LEVELS], [14, *deeper]))
    assert octave_levels(read_sound(path)) == pytest.approx(deeper)


def test_each_column_has_its_own_weighting(saved):
    table = columns(["Hz", *HERTZ], ["Lw [dB(Z)]", *LEVELS - A_WEIGHTS], ["LwA [dB(A)]", *LEVELS])
    assert octave_levels(read_sound(saved("sound.csv", table))) == pytest.approx(LEVELS, abs=0.11)


def test_the_loudest_mode_is_taken_and_said(saved, caplog):
    read_sound(saved("sound.csv", SPECTRA["with a total"]))
    assert 'where = { Mode = "0" }' in caplog.text


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (columns(["Hz", *HERTZ[2:]], ["dB", *LEVELS[2:]]), "lacks a band around 63 Hz"),
        (lines(HERTZ, [*LEVELS[:3], "", *LEVELS[4:]]), "lacks a band around 500 Hz"),
        (columns(["Hz", *HERTZ], ["dB", *LEVELS[:7], "loud"]), "line 9.*not a number"),
        ("speed,Lw dB(Z)\n8,115\n", "not A-weighted"),
        (columns(["Hz", *HERTZ], ["dB", *LEVELS - A_WEIGHTS]), r"if they are dB\(Z\)"),
        (columns(["Nr", *range(1, 9)], ["LWA", *LEVELS]), "may be totals, or else bands"),
        (columns(["6 m/s", *LEVELS - 4], ["10 m/s", *LEVELS]), "may be totals, or else bands"),
        ("speed,power\n8,1500\n", "no sound column"),
    ],
)
def test_a_sound_that_cannot_be_used(content, cause, saved):
    with pytest.raises(ValueError, match=f"sound.csv: .*{cause}"):
        read_sound(saved("sound.csv", content))


HOUSES = 'Name;x;y;Limit\nMill;500100;5700000;"42,5"\nSubstation farm;500900;5700000;35 dB(A)\n'


def test_each_house_has_its_name_and_its_limit_whatever_it_is_called(saved):
    rule = read_noise_limit(saved("houses.csv", HOUSES), "limit")
    assert rule.names == ["Mill", "Substation farm"] and rule.limit.tolist() == [42.5, 35]


def test_grouped_digits_and_a_row_of_dashes(saved):
    rule = read_noise_limit(saved("houses.csv", "x;y\n-;-\n500 012,5;5 700 000\n"), 40)
    assert rule.receptors.points.tolist() == [[500_012.5, 5_700_000]]


def test_a_house_with_no_limit_is_an_error(saved):
    with pytest.raises(ValueError, match="house 2 has no limit"):
        read_noise_limit(saved("houses.csv", HOUSES.replace("35 dB(A)", "")), "Limit")


def test_an_outline_is_heard_all_along(saved):
    ring = [[[9, 54], [9.003, 54], [9.003, 54.001], [9, 54.001], [9, 54]]]
    feature = {
        "type": "Feature",
        "properties": {},
        "geometry": {"type": "Polygon", "coordinates": ring},
    }
    rule = read_noise_limit(saved("zone.geojson", json.dumps(feature)), 40)
    assert set(rule.names) == {"1"} and len(rule.receptors) == 2 * (4 + 3)


def test_a_high_hill_is_no_gap_code(saved):
    grid = "ncols 3\nnrows 3\nxllcorner 5000\nyllcorner 5000\ncellsize 10\n" + "998 999 1000\n" * 3
    rule = read_max_slope(saved("terrain.asc", grid), 10)
    assert rule.values(np.array([[5015.0, 5015]])) == pytest.approx(np.degrees(np.arctan(0.1)))
