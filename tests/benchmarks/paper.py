"""The paper's own methods, counted as the paper counts them."""

import tempfile

from qiskit_wflo.study import Experiment, run_study, summarize

PUBLIC = {"method": "paper", "penalty": 400}
FARMS = [
    ("windfarm-a", 7),
    ("windfarm-a", 9),
    ("windfarm-b", 9),
    *(("alltwalis", g) for g in (7, 8, 9)),
]
WEAKER = {
    ("windfarm-a", 7): {"sharpness": 1.75, "penalty": 12, "learning_rate": 0.022},
    ("windfarm-a", 9): {"sharpness": 3, "penalty": 15, "learning_rate": 0.013},
    ("windfarm-b", 9): {"sharpness": 3, "penalty": 15, "learning_rate": 0.013},
}


def authors_settings():
    yield "Case", "L", "Setting", "Runs", "Right count", "Median", "Best", "Legal"
    sqoe = PUBLIC | {"num_qubits": 20}
    design = [Experiment(case, "sqoe", grid=grid, runs=64, options=sqoe) for case, grid in FARMS]
    design += [
        Experiment(case, "sqoe", grid=grid, runs=32, options=sqoe | weaker)
        for (case, grid), weaker in WEAKER.items()
    ]
    design += [
        Experiment(case, "pce", grid=grid, runs=8, options=PUBLIC | {"k": 2})
        for case, grid in WEAKER
    ]
    with tempfile.TemporaryDirectory() as folder:
        summaries = summarize(run_study(design, folder, report=False))
    for each in summaries:
        powers = (f"{p:.1f}" if p else "" for p in (each.right_count_median, each.right_count_best))
        counted, legal = f"{each.right_count_share:.0%}", f"{each.legal_share:.0%}"
        yield each.case, each.grid, each.label, each.runs, counted, *powers, legal
