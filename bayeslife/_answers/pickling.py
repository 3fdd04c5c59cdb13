"""Results hold functions of the parameters, which plain pickle cannot take."""

from __future__ import annotations

import pickle
from typing import Any, Self


def _restored(kind: type[PicklesFunctions], state: bytes) -> PicklesFunctions:
    result = kind.__new__(kind)
    vars(result).update(pickle.loads(state))
    return result


class PicklesFunctions:
    """A result that pickles with its functions, so that a worker process can return it."""

    def __copy__(self) -> Self:
        """Return a shallow copy; the default would pickle the whole posterior and its data."""
        twin = type(self).__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle

        return _restored, (type(self), cloudpickle.dumps(vars(self)))
