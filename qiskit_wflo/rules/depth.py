"""A limit on the water depth at each turbine."""

from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

from typing_extensions import override

from .._arrays import Floats, check_positive
from .._project_keys import InputKeys, RuleKeys
from ..economics import Depth
from ..economics.depth import depths_at
from .ground_limit import GroundLimit
from .shapes import Surroundings


@dataclass(frozen=True, eq=False)
class MaxDepth(GroundLimit):
    """A limit on the water depth at each turbine. The farm must be given a ``depth``.

    No turbine may stand where the depth is unknown.

    Args:
        metres: The greatest depth that is allowed, in metres.

    Raises:
        ValueError: If ``metres`` is not positive.
    """

    metres: float
    _: KW_ONLY
    _depth: Depth | None = field(default=None, repr=False)
    _boundary: Any = field(default=None, repr=False)
    name = "depth"
    unit = " m"

    def __post_init__(self) -> None:
        check_positive(self.metres, "The greatest depth")

    @property
    @override
    def most(self) -> float:
        return self.metres

    @override
    def bind_to_site(self, surroundings: Surroundings) -> "MaxDepth":
        if surroundings.depth is None:
            raise ValueError("A greatest depth needs the depths: depth=, or a file under [depth].")
        return replace(self, _depth=surroundings.depth, _boundary=surroundings.boundary)

    @override
    def values(self, positions: Floats) -> Floats:
        assert self._depth is not None
        return depths_at(self._depth, positions)


class DepthKeys(RuleKeys, InputKeys):
    """The ``[depth]`` table of a project file, which is a rule only if it has a ``max``."""

    max: float | None = None

    @override
    def to_rule(self, files: Any) -> MaxDepth | None:
        return None if self.max is None else MaxDepth(self.max)
