"""Starting quickly: importing no more than is needed, and compiling on two cores."""

import atexit
import gc
import subprocess
import sys
from collections.abc import Iterable
from importlib import import_module
from typing import Any

from .terminal import progress_bar

# qiskit-optimization imports these if it finds them, for parts of it that no command uses.
_OPTIONAL = ("matplotlib", "pandas")
_COMPILE_PCE = """
from qiskit_wflo.optimizers.pce.solver import PCEOptions, PCESolver
PCESolver(PCEOptions()).warm_up()
"""


def import_qiskit() -> None:
    """For a process of our own, whose modules the garbage collector need never look at."""
    gc.disable()
    hidden = [name for name in _OPTIONAL if name not in sys.modules]
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]
    import_module("qiskit_optimization.applications")
    for name in hidden:
        del sys.modules[name]
    import_module("qiskit_wflo.farm.solving")
    gc.freeze()
    gc.enable()
    atexit.register(gc.freeze)


def warm_up(solvers: Iterable[Any]) -> None:
    """Load the solvers' compiled code. If there is none yet, a second process compiles PCE's."""
    from .._compiled import on_compiling

    ordered = sorted(solvers, key=lambda solver: solver.name == "PCEOptimizer")
    helpers: list[subprocess.Popen[bytes]] = []

    def share_the_work() -> None:
        if ordered[1:] and ordered[-1].name == "PCEOptimizer":
            command = [sys.executable, "-P", "-c", _COMPILE_PCE]
            helpers.append(subprocess.Popen(command, stderr=subprocess.DEVNULL))

    with progress_bar("Loading"), on_compiling(share_the_work):
        for solver in ordered:
            if helpers and solver is ordered[-1]:
                helpers[0].wait()
            solver.warm_up()
