"""Data that users see in their own terms, such as repairs, and that models see as a life table."""

from __future__ import annotations

from typing import Any, Generic, Self, TypeVar

from bayeslife._data.life_data import LifeData

_Table = TypeVar("_Table", bound=LifeData)


class TableView(Generic[_Table]):
    """The users' side of a kind of data, over the table that is fitted and saved."""

    _table: _Table

    @classmethod
    def _of(cls, table: Any) -> Self:
        """Return the view of a table that has already been checked."""
        view = cls.__new__(cls)
        view._table = table
        return view

    def _warn_of_doubts(self) -> Self:
        self._table._warn_of_doubts()
        return self

    @property
    def unit(self) -> str | None:
        """The unit of time."""
        return self._table.unit

    @property
    def doubts(self) -> list[str]:
        """What the reader could not settle, each with the option that does."""
        return self._table.doubts


def table_behind(data: Any) -> Any:
    """Return the table behind a view, and any other data as they are."""
    return data._table if isinstance(data, TableView) else data
