"""A layout's ``report.html``."""

from typing import Any

import numpy as np

from ...farm.evaluation import turbines_of
from ...farm.layout import Layout
from ...farm.solving import FarmSolution, spacing_note
from ...farm.wind_farm import WindFarm, model_of
from ...land.candidates import sites_within
from ...optimizers.gurobi import GurobiResult
from ...optimizers.result import DecompositionResult, EncodedResult
from ...rules.ground import Ground
from ...wind.energy import MWH_A_WATT
from .account import account_lines
from .pages import page
from .rule_tables import table_as_text
from .wording import (
    Table,
    blocks_solved,
    count_table,
    farms_table,
    spread_table,
    turbine_table,
    value_table,
    yield_of,
)

_SOLVERS = {"sqoe": "SQOE", "pce": "PCE", "anneal": "The annealer", "gurobi": "Gurobi"}


def report_html(
    farm: WindFarm,
    layout: Layout,
    solution: FarmSolution | None,
    pictures: dict[str, bytes],
    details: dict[str, Any],
    spread: list[dict[str, Any]],
) -> str:
    """The page."""
    account = account_lines(farm.inputs, repr(farm.wake))
    if farm.spacing:
        account["Spacing"] = [f"at least {farm.spacing:g} m"]
    said = [*farm.inputs["warnings"], *farm.notes, *_texts(details, "notes")]
    said += filter(None, [solution and spacing_note(farm, layout)])
    return page(
        "report",
        pictures,
        name=farm.name,
        headlines=_headlines(layout),
        violations=layout.violations,
        warnings=list(dict.fromkeys(said)),
        energy=_energy(layout),
        value=layout.value and value_table(layout.value),
        layout=layout,
        spread=spread and spread_table(layout, repr(farm.wake), spread),
        farms=solution is None and details.get("farms") and farms_table(details["farms"]),
        counts=solution and solution.by_count and count_table(solution.by_count),
        account=account,
        results=[(table, table_as_text(table)) for table in layout.results.values()],
        rules=farm.rules and _rules(farm, layout),
        headroom=farm.rules and _headroom(farm, layout),
        stages=solution and _stages(farm, solution, details),
        remarks=_texts(details, "remarks"),
        turbines=turbine_table(layout),
    )


def _texts(details: dict[str, Any], key: str) -> list[str]:
    """A caller's own details may use the same key for anything."""
    return [str(each) for each in details[key]] if isinstance(details.get(key), list) else []


def _headlines(layout: Layout) -> list[tuple[str, str]]:
    found = [(str(len(layout.positions)), "turbines")]
    if layout.energy is None:
        return [*found, (f"{layout.power:,.1f}", "power, as the mean of v³/3")]
    found += [
        (f"{layout.energy.net_mwh:,.0f}", "MWh a year"),
        (f"{layout.energy.wake_loss:.1%}", "lost to wakes"),
    ]
    if layout.value is not None:
        found.append((f"{layout.value.npv / 1e6:,.1f} million", "net present value"))
        found.append((f"{layout.value.lcoe:,.2f}", "cost of a MWh"))
    return found


def _energy(layout: Layout) -> Table | None:
    if (energy := layout.energy) is None:
        return None
    others = layout.existing.our_loss_mwh if layout.existing else 0.0
    parts = {
        "Gross": energy.gross_mwh,
        "Wakes of the new turbines": others - energy.wake_loss * energy.gross_mwh,
    }
    parts |= {"Wakes of the existing turbines": -others} if layout.existing else {}
    further = [(name[:1].upper() + name[1:], -mwh) for name, mwh in energy.losses_mwh.items()]
    lines = [*parts.items(), *further, ("Net", energy.net_mwh)]
    return ["A year", "MWh"], [[name, f"{mwh:z,.0f}"] for name, mwh in lines]


def _rules(farm: WindFarm, layout: Layout) -> Table:
    turbines = turbines_of(model_of(farm).site, layout)
    rules = [
        each
        for each in model_of(farm).rules.others
        if not isinstance(each, Ground) and getattr(each, "length", True)
    ]
    rows = []
    for rule in rules:
        violation = next(iter(rule.violations(turbines, model_of(farm).rules.existing)), None)
        state = (
            f"It is broken: {violation.message}" if violation else rule.describe_margin(turbines)
        )
        rows.append([rule.title, state])
    if turbines.kinds.any() and layout.energy is not None and layout.results:
        plain = farm.score(layout.positions).energy
        change = layout.energy.net_mwh - (plain.net_mwh if plain else 0)
        rows.append(
            ["The choice of types", f"{change:+,.0f} MWh against {farm.turbine.name} on every site"]
        )
    return ["Rule", "In this layout"], rows


def _headroom(farm: WindFarm, layout: Layout) -> float | None:
    """The MWh that lie between a layout and as many unwaked turbines on the best ground."""
    if layout.energy is None or farm.land is None:
        return None
    ground = np.vstack(
        [layout.positions, sites_within(farm.land.boundary, count=1, resolution=None)]
    )
    best = model_of(farm).site.yields.best_power(ground) * MWH_A_WATT
    waked = layout.energy.net_mwh + sum(layout.energy.losses_mwh.values())
    return max(len(layout.positions) * best - waked, 0.0)


def _stages(farm: WindFarm, solution: FarmSolution, details: dict[str, Any]) -> Table:
    result, named = solution.result, _SOLVERS.get(str(details.get("solver")), solution.solver)
    how = f"chose among {len(farm.sites):,} candidate sites"
    how += f" in {solution.levels} levels" * (solution.levels > 1)
    rows = []
    if solution.layout.rows and farm.land is not None:
        rows.append(["The lattice search", "laid the candidate sites in rows, classically", ""])
    if isinstance(result, EncodedResult):
        backend = {"embedded": "the embedded simulation"}.get(
            where := str(details.get("backend", "")), where
        )
        how += f", on {backend}" * bool(backend) + f" ({result.usage})"
        if result.is_annealed and result.measured_x is not None:
            rows.append([named or "The circuit", how, yield_of(farm.interpret(result.measured_x))])
            named, how = "The polish", "annealed that answer, classically"
    elif isinstance(result, DecompositionResult):
        named = "Decomposition"
        how += f", by a classical search that {blocks_solved(result)}"
        if result.usage.jobs:
            how += f" ({result.usage})"
    elif isinstance(result, GurobiResult):
        named, how = (
            "Gurobi",
            how
            + (", and proved that" if result.proved else ", and did not prove that")
            + " optimal for the pair model",
        )
    elif getattr(result, "is_annealed", False):
        named, how = "The annealer", f"{how}, classically"
    rows.append(
        [
            named or "The optimizer",
            f"{how}, in {solution.seconds:.1f} s",
            yield_of(solution.unrefined),
        ]
    )
    if solution.annealed is not None:
        did = "repaired and improved" if solution.repaired else "went on from"
        rows.append(
            ["The annealer", f"{did} that choice, classically", yield_of(solution.annealed)]
        )
    if solution.refine_seconds is not None:
        did = "compared counts, and moved" if solution.by_count else "moved"
        did += " the lattice as a whole" if solution.layout.rows else " the turbines off the sites"
        how = f"{did}, classically, in {solution.refine_seconds:.0f} s"
        rows.append(["Refinement", how, yield_of(solution.layout)])
    return ["Solver", "What it did", "Result"], rows
