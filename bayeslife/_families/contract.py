"""A family of lifetime distributions, as the rest of the package sees it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

from bayeslife._advice import option
from bayeslife._arguments import Array
from bayeslife._data.observations import Rows
from bayeslife._data.table import LifeTable, Table
from bayeslife._errors import ArgumentError
from bayeslife._families.distribution import Distribution, Theta
from bayeslife._families.optional import OptionalPart
from bayeslife._families.optional.prior_rules import PriorRules
from bayeslife._families.optional.search import Search
from bayeslife._families.optional.theory import Theory
from bayeslife._families.parameterised import Parameterised


class Family(Parameterised):
    """A lifetime distribution that can be fitted.

    A subclass gives `name`, `survival_formula`, `parameters`, `log_pdf` and `log_sf`. To say more,
    it also inherits from `Structure`, `Search`, `PriorRules` or `Theory`.
    """

    def __init_subclass__(cls) -> None:
        for part in (Structure, Search, PriorRules, Theory):
            unheard = [n for n in vars(cls) if n in vars(part) and not n.startswith("_")]
            if unheard and not issubclass(cls, part):
                raise TypeError(
                    f"{cls.__name__} has {unheard[0]}, so must inherit {part.__name__}."
                )

    @cached_property
    def structure(self) -> Structure:
        return Structure.of(self)

    @cached_property
    def search(self) -> Search:
        return Search.of(self)

    @cached_property
    def prior_rules(self) -> PriorRules:
        return PriorRules.of(self)

    @cached_property
    def theory(self) -> Theory:
        return Theory.of(self)


class Structure(OptionalPart):
    """A family's parts. The default is a plain family, which is its own only part."""

    family: Family

    components: int | None = None
    causes: Sequence[object] = ()
    """The labels in the data that tell the parts apart."""
    weights: Sequence[str] = ()
    """The names of the parts' shares; three or more are tied by their sum."""
    complements: Mapping[str, str] = {}
    """Shares that summaries show, each being 1 less the parameter named."""
    ordered_parameters: Sequence[Sequence[str]] = ()
    """Parameters that are kept in falling order, since nothing else tells their parts apart."""
    modes: Sequence[object] = ()
    """The labels of the competing failure modes."""

    def for_data(self, data: LifeTable, components: int | None) -> Family:
        """Return the family with the parts that some data call for."""
        if components is not None:
            raise ArgumentError(f"{option('components')} applies to mixtures alone.")
        return self.family

    def for_parameters(self, names: Sequence[str]) -> Family:
        """Return the family with the parts that these parameters call for."""
        return self.family

    @property
    def full_name(self) -> str:
        """The name that gives these same parts whatever the data."""
        return self.family.name

    def only(self, modes: Sequence[int]) -> Family:
        """Return the family with only some of its `modes`, under the same names of parameters."""
        return self.family

    def data_by_mode(self, data: Table) -> list[tuple[Family, str, Table]]:
        """Return each mode's family, suffix and data, in which all other failures are survivors."""
        return []

    def rows_of(self, data: LifeTable, component: Array | None) -> Iterator[Rows]:
        """Yield the rows of each term: the data's own, unless events have a memory."""
        return data._likelihood_rows(component)

    def leaves(self) -> list[tuple[Family, str]]:
        """Return the plain families within, each with the suffix of its parameters."""
        return [(self.family, "")]

    def from_cause(self, index: int) -> Distribution:
        """Return the chances of failing at each age from one of the `causes`."""
        return self.family

    def in_order(self, theta: Theta) -> Theta:
        """Return the same lives, with the parts renumbered so that `ordered_parameters` holds."""
        return theta

    def unordered(self, theta: Theta) -> list[tuple[str, str, Array]]:
        """Return the pairs of parts that nothing orders, and if the first is earlier, narrower."""
        return []
