"""Small published data sets. Each one's credit is in its `source`."""

from __future__ import annotations

from collections.abc import Callable

from bayeslife._arguments import choice
from bayeslife._data.life_data import LifeData

__all__ = ["load", "names"]


def _numbers(text: str) -> list[float]:
    return [float(word) for word in text.split()]


def _aircraft_components() -> LifeData:
    failures = _numbers("0.22 0.50 0.88 1.00 1.32 1.33 1.54 1.76 2.50 3.00")
    return LifeData.type_ii(failures, n=13, unit="hours")


def _aids_children() -> LifeData:
    times = "7 7 7 8 8 9 9 13 14 15 15 16 17 18 21 21 23 27 27 27 31 32 34 37 39 40 44 47 50 52"
    return LifeData(_numbers(times), unit="months")


def _air_conditioning() -> LifeData:
    times = "23 261 87 7 120 14 62 47 3 95 225 71 246 21 42 20 5 12 120 11 14 71 11 14 11 16 90 1"
    return LifeData(_numbers(times + " 16 51"), unit="hours")


def _doubly_censored() -> LifeData:
    failures = _numbers("24.4 28.6 43.2 46.9 70.7 75.3 95.5")
    return LifeData.doubly_type_ii(failures, left=2, right=3, unit="days")


def _bearing_cage() -> LifeData:
    failures = _numbers("230 334 423 990 1009 1510")
    ages = [*range(50, 1651, 100), 1850, 2050]
    running = _numbers("288 148 124 111 106 99 110 114 119 127 123 93 47 41 27 11 6 1 2")
    failed = [True] * len(failures) + [False] * len(ages)
    return LifeData([*failures, *ages], failed, count=[1] * len(failures) + running, unit="hours")


def _motorettes() -> LifeData:
    tests = {  # celsius: failures, and the time at which the rest of the ten were still running
        150: ("", 8064),
        170: ("1764 2772 3444 3542 3780 4860 5196", 5448),
        190: ("408 408 1344 1344 1440", 1680),
        220: ("408 408 504 504 504", 528),
    }
    rows: list[tuple[float, bool, int, int]] = []
    for celsius, (text, end) in tests.items():
        failures = _numbers(text)
        rows += [(time, True, 1, celsius) for time in failures]
        rows.append((end, False, 10 - len(failures), celsius))
    times, failed, count, levels = zip(*rows, strict=True)
    return LifeData(times, failed, count=count, covariates={"celsius": levels}, unit="hours")


_DATA_SETS: dict[str, tuple[Callable[[], LifeData], str]] = {
    "aircraft_components": (_aircraft_components, "Aircraft components; Mann and Fertig (1973)"),
    "aids_children": (
        _aids_children,
        "Children aged 1 to 4 with AIDS; credited to Chang, JASA 84(407)",
    ),
    "air_conditioning": (_air_conditioning, "Aircraft air conditioning; Proschan (1963)"),
    "doubly_censored": (_doubly_censored, "A made-up example of doubly type II censoring"),
    "bearing_cage": (_bearing_cage, "Jet engine bearing cages; Abernethy et al. (1983)"),
    "motorettes": (_motorettes, "Motor insulation at four temperatures; Nelson and Hahn (1972)"),
}


def names() -> list[str]:
    """Return the names that `load` takes."""
    return list(_DATA_SETS)


def load(name: str) -> LifeData:
    """Load a bundled data set.

    Parameters
    ----------
    name : str
        One of `names`.

    Returns
    -------
    LifeData
        With its `unit`, and its credit as `source`.
    """
    make, credit = _DATA_SETS[choice("data set", name, _DATA_SETS)]
    return make()._noting(source=credit)
