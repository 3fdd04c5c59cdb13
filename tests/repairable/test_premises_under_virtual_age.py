"""Under imperfect repair, each fault is named, and its remedy ends the caution."""

import numpy as np
import pytest

import bayeslife as bl


def kijima_log(scales, **more):
    """Kijima I with a shape of 3 and q = 0.2, to age 2,500."""
    rng, rows = np.random.default_rng(1), []
    for system, scale in enumerate(scales):
        age = virtual = 0.0
        while True:
            gap = scale * ((virtual / scale) ** 3 + rng.exponential()) ** (1 / 3) - virtual
            if (age := age + gap) > 2500:
                break
            rows.append((system, age))
            virtual += 0.2 * gap
    system, ages = map(np.array, zip(*rows, strict=True))
    columns = {name: np.array(values)[system] for name, values in more.items()}
    return bl.repairable.History(system, ages, end=2500, covariates=columns or None)


@pytest.mark.parametrize(
    ("history", "repair", "kind"),
    [
        (kijima_log([300] * 5), "kijima2", "poor_fit"),
        (kijima_log([200, 300, 450, 450]), "kijima1", "systems_differ"),
        (kijima_log([250] * 4 + [450] * 4, site=list("aaaabbbb")), "kijima1", "covariates_ignored"),
    ],
)
@pytest.mark.long
def test_the_remedy_ends_the_caution(history, repair, kind):
    process = bl.repairable.fit(history, repair=repair, seed=1)
    caution = process.cautions()[0]
    assert caution.kind == kind
    mended = process.refit(**caution.remedy)
    assert not [one for one in mended.cautions() if one.grave]
    assert mended["q"].interval(0.999)[0] < 0.2 < mended["q"].interval(0.999)[1]
