"""From a farm, or from some of its sites, to the arrays that an optimizer needs."""

import logging
from typing import TYPE_CHECKING

import numpy as np
import shapely

from .._arrays import Ints
from ..land.candidates import MAX_DENSE_SITES, close_pairs, spread_out
from .evaluation import rough_value
from .penalty_form import Formulation
from .worth import SiteWorth

if TYPE_CHECKING:
    from .wind_farm import WindFarmLayout

_MOST_SOUNDINGS = 1_000_000


def check_dense(farm: "WindFarmLayout") -> None:
    """Refuse to build a matrix that would not fit."""
    if len(farm.sites) > MAX_DENSE_SITES:
        raise ValueError(
            f"{len(farm.sites):,} candidate sites are over the limit of {MAX_DENSE_SITES:,} for "
            "one program. Use solve_farm, which goes from coarse to fine, or a larger resolution."
        )


def solving_worth(farm: "WindFarmLayout") -> SiteWorth:
    """The farm's worth, after the checks that scoring a layout can do without.

    The cost of energy is a ratio. It is made linear at that of evenly spread turbines.
    """
    sites = farm.sites[farm.is_usable]
    if farm.count > len(sites):
        raise ValueError(
            f"There are more turbines ({farm.count}) than sites with data and room ({len(sites)})."
        )
    if farm.land is None and (left_out := len(farm.sites) - len(farm.excluded) - len(sites)):
        logging.getLogger("qiskit_wflo").warning(
            "%d of the sites have no data, or are too near what stands, and are left out.", left_out
        )
    if farm.project is not None:
        ground = sites
        if farm.land is not None and farm.depth is not None:
            soundings = farm.depth.surface.known_points(_MOST_SOUNDINGS)
            ground = np.vstack(
                [sites, soundings[shapely.contains_xy(farm.land.usable(), *soundings.T)]]
            )
        farm.project.check_priced(ground, are_turbines=False)
    if farm.objective != "lcoe":
        return farm.worth
    return farm.worth.breaking_even(rough_value(farm, sites[spread_out(sites, farm.count)]))


def formulation_of(
    farm: "WindFarmLayout", numbers: Ints | None, counts: tuple[int, int]
) -> Formulation:
    """The choice of so many turbines among some of the sites, or among all."""
    worth = farm.solving_worth
    if numbers is None:
        numbers, losses = np.arange(len(farm.sites)), farm.pair_losses
    else:
        losses = farm.yields.pair_losses(farm.sites[numbers])
    sites = farm.sites[numbers]
    return Formulation(
        worth=worth(sites, numbers),
        losses=losses if worth.rate == 1 else worth.rate * losses,
        counts=counts,
        close_pairs=close_pairs(sites, farm.spacing),
        avoidance_cost=worth.rate * farm.avoidance_cost,
        excluded=~farm.is_usable[numbers],
    )
