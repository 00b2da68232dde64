"""The options that several commands share.

Each dataclass is one group of options, and its docstring is that group's heading in the help.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

Solver = StrEnum("Solver", "sqoe pce anneal gurobi")
Method = StrEnum("Method", "tuned paper")
Wake = StrEnum("Wake", "jensen gaussian published turbopark niayifar bastankhah")
Objective = StrEnum("Objective", "energy npv lcoe")
Effort = StrEnum("Effort", "quick normal thorough")
Example = StrEnum("Example", "onshore offshore")
Mode = StrEnum("Mode", "job batch session")
Noise = StrEnum("Noise", "none readout full")
Mitigation = StrEnum("Mitigation", "none readout trex zne")
QUANTUM_SOLVERS = ("sqoe", "pce")

Target = Annotated[
    str | None,
    Argument(
        metavar="[PROJECT|CASE|PLANT]",
        help="A project file (see: init), a named case (see: cases) or a windIO plant file. Leave "
        "it out to give --wind, --turbine, --boundary and --count.",
        show_default=False,
    ),
]
Out = Annotated[
    Path | None,
    Option(metavar="DIR", help="Write the layout, the results, a picture and report.html here."),
]


def _option(text: str, *names: str, metavar: str | None = None) -> Any:
    return Option(*names, help=text, metavar=metavar, show_default=False)


@dataclass(frozen=True)
class FileOptions:
    """Your own files."""

    wind: Annotated[
        Path | None, _option("Wind: a table, .tab, .wrg, .lib, NetCDF or windIO.", metavar="FILE")
    ] = None
    turbine: Annotated[
        Path | None, _option("Turbine: a table, .wtg, FLORIS or windIO.", metavar="FILE")
    ] = None
    boundary: Annotated[
        Path | None,
        _option(
            "Boundary: a table, GeoJSON, shapefile, GeoPackage or KML.", metavar="FILE[:LAYER]"
        ),
    ] = None
    exclude: Annotated[
        list[Path] | None, _option("Land where no turbine may stand. Repeatable.", metavar="FILE")
    ] = None
    avoid: Annotated[
        list[Path] | None, _option("Land to use only if it is needed. Repeatable.", metavar="FILE")
    ] = None
    keep_away: Annotated[
        list[str] | None,
        _option(
            "A setback from points, lines or polygons, in metres or in rotor diameters (5D). "
            " Repeatable.",
            metavar="FILE=DISTANCE",
        ),
    ] = None


@dataclass(frozen=True)
class SiteOptions:
    """Existing turbines, and value."""

    existing: Annotated[
        list[Path] | None, _option("Turbines that already stand. Repeatable.", metavar="FILE")
    ] = None
    existing_turbine: Annotated[
        Path | None, _option("The existing turbines' type, if it differs.", metavar="FILE")
    ] = None
    existing_diameter: Annotated[
        float | None, _option("The existing type's rotor diameter, in metres.")
    ] = None
    existing_hub_height: Annotated[
        float | None, _option("The existing type's hub height, in metres.")
    ] = None
    own_existing: Annotated[
        bool,
        _option("The existing turbines are yours, so count their wake loss.", "--own-existing"),
    ] = False
    costs: Annotated[Path | None, _option("Prices and costs, as TOML.", metavar="FILE")] = None
    depth: Annotated[
        Path | None,
        _option("Water depth: an ASCII grid, GeoTIFF, NetCDF or a table.", metavar="FILE"),
    ] = None
    substation: Annotated[
        list[str] | None,
        _option(
            "A substation, in the boundary's coordinates or in degrees. Repeatable.", metavar="X,Y"
        ),
    ] = None
    objective: Annotated[
        Objective | None, _option("What is optimized. [default: npv with --costs, else energy]")
    ] = None


@dataclass(frozen=True)
class ReadingOptions:
    """How to read the files."""

    crs: Annotated[
        str | None, _option("The coordinate system of files that name none.", metavar="CODE")
    ] = None
    height: Annotated[float | None, _option("The height in metres of the wind data to use.")] = None
    shear: Annotated[
        float | None,
        _option("The shear exponent, from the wind's height to the hub.", metavar="ALPHA"),
    ] = None
    location: Annotated[
        str | None, _option("Which place of the wind file: a name, or LONGITUDE,LATITUDE.")
    ] = None
    roughness: Annotated[float | None, _option("Which roughness of a .lib file, in metres.")] = None
    speed_column: Annotated[str | None, _option("Which speed column of a CSV file.")] = None
    direction_column: Annotated[str | None, _option("Which direction column of a CSV file.")] = None
    diameter: Annotated[float | None, _option("Rotor diameter in metres, for a CSV turbine.")] = (
        None
    )
    hub_height: Annotated[
        float | None, _option("Hub height in metres, in place of the file's.")
    ] = None
    power_unit: Annotated[
        str | None, _option("The unit of a CSV turbine's power.", metavar="W|kW|MW")
    ] = None
    air_density: Annotated[
        float | None, _option("Air density in kg/m³, to which the power curve is corrected.")
    ] = None
    cut_out: Annotated[
        float | None, _option("The cut-out speed in m/s, in place of the file's.")
    ] = None
    table: Annotated[int | None, _option("Which table or turbine of its file, from 1.")] = None
    geographic: Annotated[
        bool | None, _option("The unit of ambiguous coordinates.", "--degrees/--metres")
    ] = None
    decimal: Annotated[str | None, _option("The decimal mark of CSV files.", metavar=".|,")] = None


@dataclass(frozen=True)
class FarmOptions:
    """Rules and physics."""

    grid: Annotated[int | None, _option("Positions along a side, for the paper's cases.")] = None
    count: Annotated[
        str | None, _option("The number of turbines, or a range: 60..90.", metavar="N")
    ] = None
    spacing: Annotated[
        str | None, _option("Minimum spacing, in metres or in rotor diameters (4D). [default: 2D]")
    ] = None
    resolution: Annotated[
        str | None, _option("Distance between candidate positions, in metres or diameters (1.5D).")
    ] = None
    wake: Annotated[
        Wake | None, _option("Wake model. [default: jensen, or the case's or plant's own]")
    ] = None
    wake_expansion: Annotated[
        float | None, _option("The wake's expansion rate. [default: 0.05 for jensen]")
    ] = None
    turbulence: Annotated[
        float | None,
        _option("Ambient turbulence intensity, such as 0.07. [default: the wind data's]"),
    ] = None
    direction_step: Annotated[
        float | None,
        _option(
            "Subdivide sectors to this many degrees; 0 keeps them. [default: 1, or 0 for a case]"
        ),
    ] = None


@dataclass(frozen=True)
class SolverOptions:
    """Solvers."""

    seed: Annotated[int | None, _option("Makes the run repeatable.")] = None
    method: Annotated[Method, Option(help="Our tuned method, or the paper's.")] = Method.tuned
    qubits: Annotated[int | None, _option("SQOE's qubits, the paper's q.", "--q")] = None
    k: Annotated[int | None, _option("PCE's qubits for each Pauli string.", "--k")] = None
    steps: Annotated[int | None, _option("Training steps. [default: the method's own]")] = None
    shots: Annotated[int | None, _option("Shots for each circuit.")] = None
    max_jobs: Annotated[
        int | None, _option("A hard cap on the jobs of a solve, or of each block with --decompose.")
    ] = None
    time_limit: Annotated[
        float | None, _option("Seconds for each solver. [default: 30 for Gurobi, and else none]")
    ] = None
    decompose: Annotated[
        bool,
        Option(
            "--decompose", help="Let a classical search hand blocks of the positions to the solver."
        ),
    ] = False
    max_blocks: Annotated[int | None, _option("The most blocks for --decompose to solve.")] = None


@dataclass(frozen=True)
class BackendOptions:
    """Where circuits run."""

    backend: Annotated[
        str, Option(help="embedded, aer, a fake device such as fake_fez, or ibm_<device>.")
    ] = "embedded"
    noise: Annotated[Noise, Option(help="Which of a fake device's noise to model.")] = Noise.readout
    mode: Annotated[Mode, Option(help="Runtime's execution mode.")] = Mode.job
    train_embedded: Annotated[
        bool, _option("Train locally, and only read the answer on the backend.", "--train-embedded")
    ] = False
    mitigate_readout: Annotated[bool, _option("Undo readout errors.", "--mitigate-readout")] = False
    avoid_neighbors: Annotated[bool, _option("Keep SQOE's qubits apart.", "--avoid-neighbors")] = (
        False
    )
    dry_run: Annotated[bool, _option("Only print the usage estimate.", "--dry-run")] = False
    yes: Annotated[bool, _option("Do not ask before using an IBM device.", "--yes", "-y")] = False


def flags_of(*groups: Any) -> dict[str, Any]:
    """Return the values of all the flags in some option groups, by name."""
    return {name: value for group in groups for name, value in vars(group).items()}


def check_circuit_flags(solvers: Sequence[str], *, q: object, k: object) -> None:
    """Raise a ``ValueError`` if ``--q`` is given without SQOE, or ``--k`` without PCE."""
    for flag, value, solver in (("--q", q, "sqoe"), ("--k", k, "pce")):
        if value is not None and solver not in solvers:
            raise ValueError(f"{flag} is for --solver {solver}.")
