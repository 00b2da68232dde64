"""Building a layout's ``report.html``."""

from typing import Any

import numpy as np

from ...farm.evaluation import turbines_of
from ...farm.layout import Layout
from ...farm.solving import FarmSolution, spacing_warning
from ...farm.wind_farm import WindFarm, model_of
from ...land.candidates import candidates_within
from ...optimizers.gurobi import GurobiResult
from ...optimizers.result import DecompositionResult, EncodedResult
from ...rules.ground import LandRule
from ...wind.energy import MWH_PER_WATT
from .input_summary import input_summary_lines
from .pages import render_page
from .rule_tables import table_as_text
from .start_summary import describe_changes, moves_table
from .text_tables import (
    TextTable,
    count_table,
    describe_blades,
    describe_decomposition,
    describe_yield,
    farms_table,
    turbine_table,
    value_table,
    wake_model_table,
)

_ANNEALER = "The annealer"
_SOLVER_TITLES = {"sqoe": "SQOE", "pce": "PCE", "anneal": _ANNEALER, "gurobi": "Gurobi"}


def report_html(
    farm: WindFarm,
    layout: Layout,
    solution: FarmSolution | None,
    pictures: dict[str, bytes],
    details: dict[str, Any],
    other_wake_results: list[dict[str, Any]],
) -> str:
    """Return the report's HTML.

    Args:
        farm: The farm.
        layout: The layout to report on.
        solution: How the layout was found, or ``None`` if it was only scored.
        pictures: The content of ``layout.png`` and of any ``counts.png``, by those names.
        details: The caller's own details. The report shows any ``notes``, ``remarks``, ``farms``,
            ``solver`` and ``backend`` among them.
        other_wake_results: The layout's energy under each of the other wake models.
    """
    wake = str(farm.wake)
    input_summary = input_summary_lines(farm.inputs, wake)
    if farm.spacing:
        input_summary["Spacing"] = [f"The turbines must be at least {farm.spacing:g} m apart."]
    warnings = [*farm.inputs["warnings"], *farm.notes, *_text_list(details, "notes")]
    tight_spacing = solution and spacing_warning(farm, layout)
    if tight_spacing:
        warnings.append(tight_spacing)
    has_start = solution is not None and solution.start is not None
    # The template leaves out each section whose table is false.
    return render_page(
        "report",
        pictures,
        name=farm.name,
        headlines=_headlines(layout),
        violations=layout.violations,
        blades=describe_blades(farm, layout),
        warnings=list(dict.fromkeys(warnings)),
        energy_table=_energy_table(layout),
        value_table=layout.value and value_table(layout.value),
        layout=layout,
        wake_model_table=other_wake_results and wake_model_table(layout, wake, other_wake_results),
        farms_table=solution is None and details.get("farms") and farms_table(details["farms"]),
        counts_table=solution and solution.by_count and count_table(solution.by_count),
        input_summary=input_summary,
        rule_results=[(result, table_as_text(result)) for result in layout.results.values()],
        rules_table=farm.rules and _rules_table(farm, layout),
        shortfall_mwh=farm.rules and _energy_shortfall(farm, layout),
        stages_table=solution and _stages_table(farm, solution, details),
        solution=solution,
        changes=solution and has_start and describe_changes(solution),
        moves_table=solution and has_start and moves_table(solution),
        remarks=_text_list(details, "remarks"),
        turbine_table=turbine_table(layout),
    )


def _text_list(details: dict[str, Any], key: str) -> list[str]:
    """Return the texts under a key, or none if the caller has used the key for something else."""
    return list(map(str, details[key])) if isinstance(details.get(key), list) else []


def _headlines(layout: Layout) -> list[tuple[str, str]]:
    """Return each of the report's key figures with its caption."""
    headlines = [(str(len(layout.positions)), "turbines")]
    if layout.energy is None:
        return [*headlines, (f"{layout.power:,.1f}", "power, as the mean of v³/3")]
    headlines.append((f"{layout.energy.net_mwh:,.0f} MWh", "net annual energy production (AEP)"))
    headlines.append((f"{layout.energy.wake_loss:.1%}", "wake loss"))
    if layout.value is not None:
        headlines.append((f"{layout.value.npv / 1e6:,.1f} million", "net present value"))
        headlines.append((f"{layout.value.lcoe:,.2f}", "levelized cost of energy, per MWh"))
    return headlines


def _energy_table(layout: Layout) -> TextTable | None:
    """Return the steps from gross to net AEP, in which each loss is negative."""
    energy = layout.energy
    if energy is None:
        return None
    loss_to_existing = layout.existing.our_loss_mwh if layout.existing else 0.0
    loss_to_new = energy.wake_loss * energy.gross_mwh - loss_to_existing
    steps = [("Gross AEP", energy.gross_mwh), ("Wake loss from the new turbines", -loss_to_new)]
    if layout.existing:
        steps.append(("Wake loss from the existing turbines", -loss_to_existing))
    steps += [(name[:1].upper() + name[1:], -mwh) for name, mwh in energy.losses_mwh.items()]
    steps.append(("Net AEP", energy.net_mwh))
    return ["Energy", "MWh a year"], [[name, f"{mwh:z,.0f}"] for name, mwh in steps]


def _rules_table(farm: WindFarm, layout: Layout) -> TextTable:
    """Return each rule with its violation or its margin, and the effect of the choice of types."""
    model = model_of(farm)
    turbines = turbines_of(model.site, layout)
    rows = []
    for rule in model.rules.others:
        # The land is described in the input summary, and a spacing of 0 limits nothing.
        if isinstance(rule, LandRule) or (rule is model.rules.others[0] and not farm.spacing):
            continue
        violation = next(iter(rule.violations(turbines, model.rules.existing)), None)
        if violation:
            rows.append([rule.title, f"It is broken: {violation.message}"])
        else:
            rows.append([rule.title, rule.describe_margin(turbines)])
    if turbines.kinds.any() and layout.energy is not None and layout.results:
        single_type_energy = farm.score(layout.positions).energy
        change = layout.energy.net_mwh - (single_type_energy.net_mwh if single_type_energy else 0)
        rows.append(
            [
                "The choice of types",
                f"It changes the AEP by {change:+,.0f} MWh, compared with {farm.turbine.name} at "
                "every position.",
            ]
        )
    return ["Rule", "In this layout"], rows


def _energy_shortfall(farm: WindFarm, layout: Layout) -> float | None:
    """Return the MWh by which a layout falls short of wake-free turbines at the best position."""
    if layout.energy is None or farm.land is None:
        return None
    grid = candidates_within(farm.land.boundary, count=1, resolution=None)
    positions = np.vstack([layout.positions, grid])
    best_turbine_mwh = model_of(farm).site.energy_model.best_power(positions) * MWH_PER_WATT
    # Losses such as availability are added back, since no rule causes them.
    after_wakes_mwh = layout.energy.net_mwh + sum(layout.energy.losses_mwh.values())
    return max(len(layout.positions) * best_turbine_mwh - after_wakes_mwh, 0.0)


def _stages_table(farm: WindFarm, solution: FarmSolution, details: dict[str, Any]) -> TextTable:
    """Return a row for each stage of the solve: its solver, what that did, and the result."""
    rows = []
    if solution.layout.rows and farm.land is not None:
        rows.append(
            ["The lattice search", "arranged the candidate positions in rows, classically", ""]
        )
    if solution.start is not None:
        rows.append(["The start", "was your own layout", describe_yield(solution.start)])
    if solution.result is not None:
        rows += _optimizer_rows(farm, solution, details)
    if solution.annealed is not None:
        verb = "repaired and improved" if solution.repaired else "continued from"
        rows.append(
            [_ANNEALER, f"{verb} that layout, classically", describe_yield(solution.annealed)]
        )
    if solution.refine_seconds is not None:
        if solution.layout.rows:
            action = "moved the lattice as a whole"
        else:
            action = "moved the turbines freely"
        if solution.by_count:
            action = f"compared numbers of turbines, and {action}"
        action += f", classically, in {solution.refine_seconds:.0f} s"
        if solution.is_interrupted:
            action += ", until it was interrupted"
        rows.append(["Refinement", action, describe_yield(solution.layout)])
    return ["Solver", "What it did", "Result"], rows


def _optimizer_rows(
    farm: WindFarm, solution: FarmSolution, details: dict[str, Any]
) -> list[list[str]]:
    """Return the optimizer's row, or two rows if a circuit's answer was polished classically."""
    result = solution.result
    solver = _SOLVER_TITLES.get(str(details.get("solver")), solution.solver)
    action = f"chose among {len(farm.sites):,} candidate positions"
    if solution.levels > 1:
        action += f" in {solution.levels} levels"
    rows = []
    if isinstance(result, EncodedResult):
        backend = str(details.get("backend", ""))
        if backend:
            action += ", on the embedded simulation" if backend == "embedded" else f", on {backend}"
        action += f" ({result.usage})"
        if result.is_annealed and result.measured_x is not None:
            measured = describe_yield(farm.interpret(result.measured_x))
            rows.append([solver or "The circuit", action, measured])
            solver = "The polish"
            action = "annealed that layout, classically"
    elif isinstance(result, DecompositionResult):
        solver = "Decomposition"
        action += f", by a classical search that {describe_decomposition(result)}"
        if result.usage.jobs:
            action += f" ({result.usage})"
    elif isinstance(result, GurobiResult):
        solver = "Gurobi"
        verb = "proved" if result.proved else "did not prove"
        action += f", and {verb} its choice optimal for the pairwise wake model"
    elif getattr(result, "is_annealed", False):
        solver = _ANNEALER
        action += ", classically"
    action += f", in {solution.seconds:.1f} s"
    return [*rows, [solver or "The optimizer", action, describe_yield(solution.unrefined)]]
