"""Families made from families. Each is the text that names it, and serves wherever that does."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Self

from bayeslife._families import family_named
from bayeslife._families.composite import label_text

__all__ = ["Competing", "Cure", "Mixture", "Threshold"]


class _Made(str):
    @classmethod
    def _of(cls, families: tuple[Any, ...], labelled: Mapping[Any, Any]) -> Self:
        only = families[0] if len(families) == 1 else None
        if isinstance(only, Mapping):
            families, labelled = (), {**only, **labelled}
        elif isinstance(only, list | tuple):
            families = tuple(only)
        parts = [*map(str, families), *(f"{label_text(k)}={v}" for k, v in labelled.items())]
        return str.__new__(cls, family_named(f"{cls.__name__}({', '.join(parts)})").name)

    def __reduce__(self) -> tuple[Any, ...]:
        return str, (str(self),)


class Competing(_Made):
    """Independent failure modes, of which the first to come ends a unit's life.

    Parameters
    ----------
    *families : str or dict
        One family, for a mode of each cause in the data; several, for modes without labels; or a
        dict of families by cause.
    **labelled : str
        The family of each cause, as in ``Competing(Surge="exponential", Wearout="weibull")``.
    """

    def __new__(cls, /, *families: Any, **labelled: str) -> Self:
        return cls._of(families, labelled)


class Mixture(_Made):
    """Two or three kinds of unit, each with a family of its own.

    Parameters
    ----------
    *families : str or dict
        The components, which take any causes in the data in sorted order; or a dict by cause.
    **labelled : str
        The family of each cause.
    """

    def __new__(cls, /, *families: Any, **labelled: str) -> Self:
        return cls._of(families, labelled)


class Cure(_Made):
    """A defective subpopulation: the share `susceptible` can fail, and the rest never do.

    Parameters
    ----------
    family : str, default "weibull"
        That of the units which can fail.
    """

    def __new__(cls, family: str = "weibull") -> Self:
        return cls._of((family,), {})


class Threshold(_Made):
    """A failure-free time, `threshold`, after which a family begins.

    Parameters
    ----------
    family : str, default "weibull"
        That of the life beyond the threshold.
    """

    def __new__(cls, family: str = "weibull") -> Self:
        return cls._of((family,), {})
