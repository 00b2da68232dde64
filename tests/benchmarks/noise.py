"""Gate errors and mitigation on two fake devices. Each study goes on in the temporary folder."""

import tempfile
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
from qiskit_ibm_runtime import SamplerV2

from qiskit_wflo import PCEOptimizer, SQOEOptimizer
from qiskit_wflo.execution.subdevices import subdevice_simulator
from qiskit_wflo.execution.usage import format_duration
from qiskit_wflo.farm.levels import first_problem, timed_solve
from qiskit_wflo.farm.wind_farm import model_of
from qiskit_wflo.optimizers.interface import as_solver
from qiskit_wflo.plots.figures import new_figure, png
from qiskit_wflo.plots.style import line_styles
from qiskit_wflo.study import Experiment, fit_scaling, paper_design, run_study
from qiskit_wflo.study.design import method_options
from qiskit_wflo.study.statistics import best_run, group_by

from .measuring import SEEDS, best_objective

FOLDER = Path(tempfile.gettempdir()) / "qiskit-wflo-benchmarks"
FIGURE = Path(__file__).parents[2] / "docs" / "images" / "noise.png"
DEVICES, RUNS, GRID = ("fake_brisbane", "fake_fez"), 3, 6
# Five qubits keep SQOE's density matrix small. Its angles take turns, so they cost it no quality.
METHODS = {
    "SQOE": ("sqoe", {"options": {"num_qubits": 5, "max_jobs": 10}, "device_seconds": 90}),
    "PCE, only read": ("pce", {"train_embedded": True, "device_seconds": 60}),
    "SQOE, paper": (
        "sqoe",
        {"options": method_options("paper") | {"num_qubits": 5}, "device_seconds": 240},
    ),
    "PCE, paper": ("pce", {"options": method_options("paper"), "device_seconds": 240}),
}
SETTINGS = [
    ("none", "none"),
    *(("readout", each) for each in ("none", "readout")),
    *(("full", each) for each in ("none", "readout", "trex", "zne")),
]
ERRORS, DRIFTS = (0.03, 0.06, 0.09, 0.12), (0.02, 0.05, 0.1, 0.2)


def _experiment(method, **device):
    solver, settings = METHODS[method]
    return Experiment("windfarm-a", solver, grid=GRID, runs=RUNS, **settings, **device)


def _studied(name, design):
    """For each experiment, its runs and their shares of the optimum, which are 0 if illegal."""
    baselines = [Experiment("windfarm-a", each, grid=GRID, runs=9) for each in ("anneal", "random")]
    records = run_study([*design.values(), *baselines], FOLDER / name, report=False)
    best, by_label = best_run(records).objective, group_by(records, lambda record: record.label)
    found = {key: by_label[each.label] for key, each in design.items()} | {
        "random": by_label["random"]
    }
    return {
        key: (runs, [run.objective / best if run.legal else 0 for run in runs])
        for key, runs in found.items()
    }


def mitigations():
    yield (
        "Method",
        "Device",
        *(f"{noise}, {mitigation}" for noise, mitigation in SETTINGS),
        "Device s",
    )
    design = {
        (method, device, setting): _experiment(
            method, backend=device, noise=setting[0], mitigation=setting[1]
        )
        for method, device, setting in product(METHODS, DEVICES, SETTINGS)
    }
    found = _studied("mitigations", design)
    for method, device in product(METHODS, DEVICES):
        own = [found[method, device, setting] for setting in SETTINGS]
        seconds = [run.usage["qpu_seconds"] for runs, _ in own for run in runs if run.usage]
        yield (
            method,
            device,
            *(_cell(shares) for _, shares in own),
            f"{min(seconds):.0f} to {max(seconds):.0f}",
        )
    yield "Random", "", _cell(found["random"][1])


def _cell(shares):
    legal = [share for share in shares if share]
    return (f"{np.median(legal):.1%}" if legal else "none") + f" ({len(legal)})" * (
        0 < len(legal) < len(shares)
    )


def sweeps():
    """Also draws the manual's figure."""
    on_fez = partial(_experiment, backend="fake_fez", noise="full")
    errors = {
        (mitigation, error): on_fez("PCE, only read", mitigation=mitigation, two_qubit_error=error)
        for mitigation, error in product(("none", "readout", "trex", "zne"), ERRORS)
    }
    drifts = {
        (method, drift): on_fez(method, drift=drift)
        for method, drift in product(list(METHODS)[:2], DRIFTS)
    }
    found, figure = _studied("sweeps", errors | drifts), new_figure(11, 4)
    left, right = figure.subplots(1, 2)
    yield "Sweep", "Value", "Quality", "Unsure signs"
    for ax, design in ((left, errors), (right, drifts)):
        for (name, keys), style in zip(
            group_by(design, lambda key: key[0]).items(), line_styles(), strict=False
        ):
            unsure = [np.mean([run.unsure_signs for run in found[key][0]]) for key in keys]
            quality = [100 * np.mean(found[key][1]) for key in keys]
            ax.plot(
                [100 * key[1] for key in keys],
                unsure if ax is left else quality,
                label=name,
                **style,
            )
            yield from (
                (*key, _cell(found[key][1]), f"{count:.1f}")
                for key, count in zip(keys, unsure, strict=True)
            )
        ax.grid(alpha=0.3)
    left.set(
        xlabel="Two-qubit error (%)",
        ylabel=f"Unsure signs, of {GRID**2}",
        title="PCE's readout, in the same device time",
    )
    right.set(
        xlabel="Drifting over-rotation (%)",
        ylabel="Mean share of the optimum (%), with 0 if illegal",
        title="Without mitigation",
    )
    left.legend(title="Mitigation"), right.legend()
    FIGURE.write_bytes(png(figure))


def on_a_patch(optimizer, farm, device):
    encoding = as_solver(optimizer).encoding_of(first_problem(model_of(farm), optimizer))
    optimizer.sampler = SamplerV2(subdevice_simulator(device, encoding, "full", None))
    return timed_solve(model_of(farm), optimizer)[0]


def twenty_jobs():
    yield "Device", "Median / worst", "Jobs"
    farm, best = best_objective("windfarm-a", 9)
    for device in DEVICES:
        results = [
            on_a_patch(SQOEOptimizer(seed=seed, max_jobs=20, num_qubits=5), farm, device)
            for seed in SEEDS
        ]
        shares = [each.fval / best * (each.status.name == "SUCCESS") for each in results]
        yield device, f"{np.median(shares):.2%} / {min(shares):.2%}", results[0].usage.jobs


READS = [
    (PCEOptimizer, "windfarm-c", 19, {}, SEEDS),
    (PCEOptimizer, "windfarm-b", 25, {}, [0]),
    (SQOEOptimizer, "windfarm-d", 49, {"num_qubits": 7}, [0]),
]


def largest_reads(reads=READS):
    """Trained locally, and read in one job under full noise."""
    yield "Optimizer", "Sites", "Device", "Misread bits", "Unsure signs", "Device time"
    for kind, case, grid, options, seeds in reads:
        farm, _ = best_objective(case, grid)
        trained = [timed_solve(model_of(farm), kind(seed=seed))[0] for seed in seeds]
        for device in DEVICES:
            results = [
                on_a_patch(
                    kind(seed=seed, initial_point=each.optimal_point, max_jobs=1, **options),
                    farm,
                    device,
                )
                for seed, each in zip(seeds, trained, strict=True)
            ]
            misread = [
                int((one.x != other.x).sum()) for one, other in zip(results, trained, strict=True)
            ]
            unsure, time = (
                [each.unsure_signs for each in results],
                format_duration(results[0].usage.qpu_seconds),
            )
            yield kind.__name__, grid**2, device, misread, unsure, time


def time_exponents(runs=3):
    """The paper's whole design, with fewer runs of each setting than its 64."""
    yield "Case", "Group", "Sizes", "Exponent", "Error", "Seconds", "Caveats"
    for fit in fit_scaling(run_study(paper_design(runs=runs), FOLDER / "paper")):
        error = "" if fit.error is None else f"{fit.error:.2f}"
        seconds = ", ".join(f"{each:.3g}" for each in fit.seconds)
        yield (
            fit.case,
            fit.label,
            fit.sizes,
            f"{fit.exponent:.2f}",
            error,
            seconds,
            "; ".join(fit.caveats),
        )
