"""Numbers and cells as people type them."""

import pytest

from bayeslife._app.form import Form
from bayeslife._app.kept import Kept
from bayeslife._app.source import Source
from bayeslife._errors import BayesLifeError


def lives(**form):
    data = Source(Form(form), Kept()).read()
    rows = zip(data.lower.tolist(), data.failed.tolist(), data.count.tolist(), strict=True)
    return sorted((time, failed) for time, failed, count in rows for _ in range(count))


EXPECTED = [(100, True), (1500, False), (1500, False), (5000, True)]


@pytest.mark.parametrize(
    "form",
    [
        {"source": "list", "failures": "100, 1500+, 1,500 S 5,000"},
        {"source": "list", "failures": "100 F\n5,000F", "suspensions": "1,500; 1500 S"},
        {"source": "paste", "pasted": "100\n1500+\n1500 S\n5,000 F"},
        {"source": "paste", "pasted": "hours\n100\n1,500+\n1,500s\n5,000\n"},
        {"source": "paste", "pasted": "hours status\n100 F\n1500 S\n1500 S\n5000 F"},
        {"source": "paste", "pasted": "Failures\tSuspensions\n100\t1,500\n5,000\t1,500"},
        {"source": "paste", "pasted": "Suspensions,Failures\n1500,100\n1500,5000"},
        {"source": "sheet", "cells": "Time\tStatus\tCount\n100\t\t\n\t\t\n1500 S\t\t2\n5,000\t\t"},
        {
            "source": "sheet",
            "cells": "Time\tStatus\tCount\n100\t\t\n1500+\t\t\n1500\tS\t\n5000\t\t",
        },
        {"source": "sheet", "cells": "Time\tStatus\t\n100\tF\t\n1500+\t\t\n1500\tS\t\n5000\tF\t"},
    ],
)
def test_every_way_of_typing_gives_the_same_lives(form):
    assert lives(**form) == EXPECTED


@pytest.mark.parametrize(
    ("form", "times"),
    [
        ({"pasted": "hours\tstate\n1,250\tF\n2,5\tF"}, [1.25, 2.5]),
        ({"pasted": "hours\tstate\n1,250\tF\n2,500\tF", "decimal": ","}, [1.25, 2.5]),
        ({"pasted": "hours,count\n1,250\n2,100"}, [1] * 250 + [2] * 100),
    ],
)
def test_other_commas_keep_their_meaning(form, times):
    assert [time for time, _ in lives(source="paste", **form)] == times


@pytest.mark.parametrize(
    ("form", "message"),
    [
        ({"source": "list", "failures": "100,200,300"}, "a space after each comma"),
        ({"source": "list", "failures": "0,500"}, "decimals with a point"),
        ({"source": "list", "failures": "5 9+", "units": "7"}, "not both"),
        ({"source": "sheet", "cells": "Time\tStatus\n5\tF\n9\t\n12\tF"}, "status is missing"),
    ],
)
def test_what_could_mean_two_things_is_refused(form, message):
    with pytest.raises(BayesLifeError, match=message):
        lives(**form)
