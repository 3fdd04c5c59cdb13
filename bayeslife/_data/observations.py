"""What a model asks of its data, whatever their kind: lives, repairs, or any other."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

from bayeslife._arguments import Array, Tensor


@dataclass(frozen=True)
class Term:
    """One kind of factor in a likelihood, such as that of the survivors."""

    name: str
    log_factor: Callable[[Any, Any, Tensor, Tensor, Any], Tensor] = field(compare=False, repr=False)
    """Of one unit, from (distribution, array operations, log time, log upper time, parameters)."""
    places_event: bool = False
    """Whether its times tell roughly where events lie."""
    divides: bool = False
    """Whether it divides by the chance of being on record."""
    columns: Callable[..., Array] | None = field(default=None, compare=False, repr=False)
    """From (data, family, rows), more numbers as (any, rows), which take the upper time's place."""


class Rows(NamedTuple):
    """The rows that share a term, as a mask, with every row's time and any upper time."""

    term: Term
    mask: Array
    time: Array
    upper: Array | None = None
    component: int | None = None
    """The mode or the component that these failures are known to be of."""


class Observations(ABC):
    """A kind of data. A subclass with a `_kind` of its own can be fitted, saved and opened."""

    _kinds: ClassVar[dict[str, Any]] = {}
    _kind: ClassVar[str]
    _lives_end: ClassVar[bool] = True
    """Whether an event ends its unit's life."""
    _gives_lives: ClassVar[bool] = True
    """Whether a fit gives the distribution of a unit's life, and not only a rate of events."""

    def __init_subclass__(cls) -> None:
        if "_kind" in vars(cls):
            cls._kinds[cls._kind] = cls

    def _own_family(self, name: Any) -> Any:
        """Return the model of this name, for a kind of data that has models of its own."""
        return None

    def _pieces_of_likelihood(self, spec: Any, theta: Any) -> Array | None:
        """Return log-likelihoods as (points, pieces), where what can be left out is not a row."""
        return None

    def _information(self) -> Array | None:
        """Return each row's weight of evidence, where that is not its number of failures."""
        return None

    @property
    def _takes_closed_forms(self) -> bool:
        """Whether the likelihood is that of lives, for which closed forms are derived."""
        return False

    @abstractmethod
    def _likelihood_rows(self, component: Array | None) -> Iterator[Rows]:
        """Yield the rows of each term, given each row's known mode or component, if any."""

    @abstractmethod
    def _watched(self) -> tuple[Array, Array]:
        """Return the ages between which each record was under watch."""

    @abstractmethod
    def _shows_spread(self) -> bool:
        """Return whether the events surely pin down both a time scale and a shape."""
