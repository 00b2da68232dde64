"""The greatest depth of water."""

from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

from .._arrays import Floats, check_positive
from .._project_keys import InputKeys, RuleKeys
from ..economics import Depth
from ..economics.depth import depths_at
from .ceiling import Ceiling
from .shapes import Surroundings


@dataclass(frozen=True, eq=False)
class MaxDepth(Ceiling):
    """No turbine stands in deeper water by the farm's ``depth``, or where that has no value.

    Args:
        metres: The greatest depth.
    """

    metres: float
    _: KW_ONLY
    _depth: Depth | None = field(default=None, repr=False)
    _boundary: Any = field(default=None, repr=False)
    name, unit = "depth", " m"

    def __post_init__(self) -> None:
        check_positive(self.metres, "The greatest depth")

    @property
    def most(self) -> float:
        return self.metres

    def bind_to_site(self, surroundings: Surroundings) -> "MaxDepth":
        if surroundings.depth is None:
            raise ValueError("A greatest depth needs the depths: depth=, or a file under [depth].")
        return replace(self, _depth=surroundings.depth, _boundary=surroundings.boundary)

    def values(self, positions: Floats) -> Floats:
        assert self._depth is not None
        return depths_at(self._depth, positions)


class DepthKeys(RuleKeys, InputKeys):
    """The depth of the sea in a project file, which is a rule only if it has a ``max``."""

    max: float | None = None

    def to_rule(self, files: Any) -> MaxDepth | None:
        return None if self.max is None else MaxDepth(self.max)
