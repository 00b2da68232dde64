"""Timed comparisons: ``python -m tests.benchmarks [SECTION ...]``. Each prints a Markdown table."""

import sys

from qiskit_wflo import PCEOptimizer, SQOEOptimizer
from qiskit_wflo.optimizers.interface import as_solver

from . import (
    circuits,
    classes,
    decomposition,
    devices,
    energy,
    noise,
    offshore,
    paper,
    peers,
    permits,
    quality,
    scale,
    sites,
    topfarm,
    working_day,
)

SECTIONS = {
    "small": quality.small_cases,
    "primitives": quality.on_aer,
    "programs": quality.programs,
    "families": quality.public_families,
    "classes": classes.beyond_qubos,
    "largest": classes.largest,
    "large": scale.large_problems,
    "decomposition": decomposition.large_farm,
    "decomposition-noise": decomposition.under_noise,
    "dense": decomposition.dense_on_a_sampler,
    "time-limits": decomposition.time_limits,
    "peers": peers.classical,
    "startup": peers.first_command,
    "qaoa": peers.qaoa,
    "circuits": circuits.sweeps,
    "devices": devices.on_a_device,
    "mitigation": noise.mitigations,
    "gate-errors": noise.sweeps,
    "twenty-jobs": noise.twenty_jobs,
    "reads": noise.largest_reads,
    "exponents": noise.time_exponents,
    "paper": paper.authors_settings,
    "energy": energy.real_farms,
    "sites": sites.energies,
    "topfarm": topfarm.side_by_side,
    "many-sites": sites.many_sites,
    "value": sites.values,
    "noise": permits.noise,
    "topfarm-noise": topfarm.under_noise,
    "suitability": permits.suitability,
    "modes": permits.modes,
    "types": sites.two_types,
    "many-houses": permits.many_houses,
    "rows": permits.rows,
    "turbopark": offshore.under_turbopark,
    "scoring": offshore.scoring,
    "spread": offshore.value_spread,
    "fine-rose": offshore.fine_rose,
    "earlier": working_day.beside_an_earlier_release,
    "effort": working_day.efforts,
    "restart": working_day.restarts,
    "growth": working_day.growth,
    "series": sites.long_series,
}

if __name__ == "__main__":
    wanted = sys.argv[1:] or list(SECTIONS)
    if unknown := set(wanted) - set(SECTIONS):
        sys.exit(f"Unknown section {unknown.pop()!r}. The sections are: {', '.join(SECTIONS)}.")
    as_solver(SQOEOptimizer(polish=True)).warm_up()
    as_solver(PCEOptimizer()).warm_up()
    for name in wanted:
        print(f"\n## {name}\n")
        for index, row in enumerate(SECTIONS[name]()):
            print("| " + " | ".join(map(str, row)) + " |", flush=True)
            if index == 0:
                print("|" + "---|" * len(row))
