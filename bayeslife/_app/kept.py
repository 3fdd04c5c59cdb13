"""What the server remembers between requests, in memory alone."""

from __future__ import annotations

import hashlib
from collections import OrderedDict
from collections.abc import Callable
from typing import Any


def digest(*parts: object) -> str:
    """Return a key that only one who knows all these parts can give."""
    total = hashlib.sha256()
    for part in parts:
        total.update(part if isinstance(part, bytes) else ascii(part).encode())
    return total.hexdigest()


class Recent(OrderedDict[str, Any]):
    """The few values that were wanted last."""

    def __init__(self, most: int) -> None:
        super().__init__()
        self._most = most

    def made(self, key: str, make: Callable[[], Any]) -> Any:
        """Return the value under a key, which is made if it is not there."""
        if key not in self:
            self[key] = make()
        self.move_to_end(key)
        while len(self) > self._most:
            self.popitem(last=False)
        return self[key]


class Kept:
    """Files, fits and sections, each under a digest of all that it rests on."""

    def __init__(self) -> None:
        self.uploads, self.typed, self.data = Recent(8), Recent(8), Recent(8)
        self.fits, self.sections = Recent(40), Recent(100)
