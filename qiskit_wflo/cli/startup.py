"""Starting a command quickly, by importing little and by compiling on two cores."""

import atexit
import gc
import subprocess
import sys
from collections.abc import Iterable
from importlib import import_module
from typing import Any

from .terminal import progress_bar

# qiskit-optimization imports these if it finds them, for parts of it that no command uses.
_UNNEEDED_MODULES = ("matplotlib", "pandas")
_COMPILE_PCE = """
from qiskit_wflo.optimizers.pce.solver import PCEOptions, PCESolver
PCESolver(PCEOptions()).warm_up()
"""


def import_qiskit() -> None:
    """Import Qiskit and the solving code as quickly as possible.

    This changes the whole process, so only the command line calls it. The garbage collector is
    told to skip everything that is imported, and two slow optional modules are hidden meanwhile.
    """
    gc.disable()
    hidden = [name for name in _UNNEEDED_MODULES if name not in sys.modules]
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]
    import_module("qiskit_optimization.applications")
    for name in hidden:
        del sys.modules[name]
    import_module("qiskit_wflo.farm.solving")
    gc.freeze()
    gc.enable()
    atexit.register(gc.freeze)


def warm_up(solvers: Iterable[Any]) -> None:
    """Load the solvers' compiled code. On a first run, a second process compiles PCE's code."""
    from .._compiled import on_compiling

    solvers_with_pce_last = sorted(solvers, key=lambda solver: solver.name == "PCEOptimizer")
    compiling_processes: list[subprocess.Popen[bytes]] = []

    def compile_pce_in_parallel() -> None:
        if len(solvers_with_pce_last) > 1 and solvers_with_pce_last[-1].name == "PCEOptimizer":
            command = [sys.executable, "-P", "-c", _COMPILE_PCE]
            compiling_processes.append(subprocess.Popen(command, stderr=subprocess.DEVNULL))

    with progress_bar("Loading"), on_compiling(compile_pce_in_parallel):
        for solver in solvers_with_pce_last:
            if compiling_processes and solver is solvers_with_pce_last[-1]:
                compiling_processes[0].wait()
            solver.warm_up()
