"""What a family may say beyond its density and survival. Each part has a working default."""

from __future__ import annotations

from functools import cached_property
from typing import Self, cast

from bayeslife._families.parameterised import Parameterised


class OptionalPart:
    """A family inherits from the parts in which it has something to say, and overrides that."""

    @cached_property
    def family(self) -> Parameterised:
        return cast(Parameterised, self)

    @classmethod
    def of(cls, family: Parameterised) -> Self:
        """Return the family itself if it inherits this part, and otherwise the default."""
        if isinstance(family, cls):
            return family
        default = cls()
        default.family = family
        return default
