"""Any data frame as a pandas one."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd


def is_frame(thing: Any) -> bool:
    """Return whether something is a table of any library, or a dict of columns."""
    return (
        isinstance(thing, Mapping) or hasattr(type(thing), "columns") or hasattr(thing, "columns")
    )


def as_pandas(table: Any) -> pd.DataFrame:
    """Return a table as a pandas frame, which may share its values but not its column names."""
    import pandas as pd

    if not isinstance(table, Mapping | pd.DataFrame | pd.Series | list | tuple):
        import narwhals

        known = narwhals.from_native(table, pass_through=True)
        table = known.collect() if isinstance(known, narwhals.LazyFrame) else known
        if hasattr(table, "to_pandas"):
            table = table.to_pandas()
        elif hasattr(table, "columns"):
            table = {name: table[name] for name in table.columns}
    return pd.DataFrame(table).copy(deep=False)


def own_labels(thing: Any) -> pd.Index | None:
    """Return the index of a pandas frame or column, unless it only counts the rows."""
    if not hasattr(thing, "iloc"):
        return None
    import pandas as pd

    counts = thing.index.names == [None] and thing.index.equals(pd.RangeIndex(len(thing)))
    return None if counts else thing.index
