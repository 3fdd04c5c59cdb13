"""What each request gets: pieces of the page, or a file to keep."""

from __future__ import annotations

from functools import cache
from typing import Any

import jinja2
import numpy as np

from bayeslife._app import keeping, preview, shown, source, wording
from bayeslife._app.analysis import Analysis
from bayeslife._app.form import MOST_BYTES, TOO_LARGE, Form
from bayeslife._app.kept import Kept
from bayeslife._app.sampling import Sampler
from bayeslife._app.stresses import Stress
from bayeslife._data.views import table_behind
from bayeslife._errors import BayesLifeError, NeedsSamplerError
from bayeslife._families import COMPARED_IN_ALL
from bayeslife._report import text
from bayeslife._report.questions import DEMONSTRATION, QUESTIONS

_FAMILIES = (
    "weibull",
    "average",
    *COMPARED_IN_ALL,
    "competing(weibull)",
    "competing(weibull, weibull)",
    "spline",
    "normal",
    "sev",
    "logistic",
)
_MOST_SAMPLERS = 2
Reply = dict[str, Any]


@cache
def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "page"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.globals |= {"cells": lambda table: text.shown(text.cells(table)), "words": wording}
    return templates


def _piece(name: str, *arguments: Any) -> str:
    return str(getattr(_templates().get_template("pieces.html").module, name)(*arguments))


def _part(part: shown.Part, stresses: list[Stress]) -> str:
    if isinstance(part, BayesLifeError):
        return _piece("refusal", part, wording.advice_buttons(part._advice, stresses))
    return _piece("section", part, stresses) if part else ""


def refused(message: object) -> Reply:
    """Return the reply to a request that cannot be met at all."""
    return {"pieces": {"findings": _piece("refusal", message, [])}, "fitted": False, "done": True}


class Views:
    """The replies to a tab, which asks in three steps so that each shows as the next is made."""

    def __init__(self, first: tuple[str, bytes] | None) -> None:
        self._kept, self._first = Kept(), first
        self._samplers: dict[str, Sampler] = {}

    def page(self, token: str) -> str:
        upload = self._first and source.held(*self._first, self._kept)
        return (
            _templates()
            .get_template("page.html")
            .render(
                token=token,
                first={"file_name": upload.name, "upload": upload.key} if upload else {},
                examples=source.EXAMPLES,
                families=list(dict.fromkeys(_FAMILIES)),
                questions=QUESTIONS,
                demonstration=DEMONSTRATION,
                most_bytes=MOST_BYTES,
                too_large=TOO_LARGE,
            )
        )

    def upload(self, form: Form) -> Reply:
        """Hold a file, which the tab then names by its key."""
        return {"upload": source.held(form["file_name"], form.content, self._kept).key}

    def read(self, form: Form) -> Reply:
        """Return the table as it was read, the controls for its columns, and any test plan."""
        pieces, data, refusal = {"plan-answer": _part(shown.plan(form), [])}, None, None
        reply: Reply = {"pieces": pieces, "fitted": False, "done": True}
        try:
            origin = (analysis := Analysis(form, self._kept)).source
        except BayesLifeError as error:
            pieces["table"] = _part(error, [])
            return reply | {"lost": isinstance(error, source.LostUploadError)}
        try:
            data = analysis.data if origin.call or origin.saved else None
        except BayesLifeError as error:
            refusal = error
        table = preview.preview(origin, data, refusal)
        account = getattr(table_behind(data), "_account", None)
        pieces["table"] = _piece(
            "table",
            "" if data is None else str(data),
            table,
            refusal,
            account and str(account) * bool(account.timing or account.left_out),
            source.ROLES.get(origin.kind, []) if origin.table else [],
            source.MEANINGS.get(origin.kind, {}),
            origin,
            preview.can_be_edited(origin, data),
        )
        reply |= {"kind": origin.kind, "saved": origin.saved}
        if refusal and isinstance(refusal._row_label, int | np.integer):
            reply["fault"] = {"line": int(refusal._row_label), "column": refusal._column}
        if data is None:
            return reply
        pieces["stresses"] = _piece("stresses", analysis.stresses, origin.saved, analysis.kind)
        del reply["fitted"]
        return reply | {"kind": analysis.kind, "done": False}

    def fit(self, form: Form) -> Reply:
        """Return the findings."""
        analysis = Analysis(form, self._kept)
        try:
            found = dict(shown.parts(analysis, first=True))
        except NeedsSamplerError:
            return {"pieces": {}, "fitted": False, "done": True, "to_sample": True}
        except BayesLifeError as error:
            return refused("") | {"pieces": {"findings": _part(error, analysis.stresses)}}
        pieces = {name: _part(part, analysis.stresses) for name, part in found.items()}
        can_sample = not analysis.source.saved and analysis.fit.method != "nuts"
        return {"pieces": pieces, "fitted": True, "can_sample": can_sample}

    def ask(self, form: Form) -> Reply:
        """Return the answers to the questions, and the panels that are open."""
        analysis = Analysis(form, self._kept)
        found = shown.parts(analysis, first=False)
        return {"pieces": {name: _part(part, analysis.stresses) for name, part in found}}

    def cells(self, form: Form) -> Reply:
        """Return the controls that move the table into the sheet."""
        origin = source.Source(form, self._kept)
        try:
            return {"controls": preview.as_sheet(origin, origin.read())}
        except BayesLifeError:  # the sheet is where its fault can be mended
            return {"controls": preview.as_sheet(origin, None)}

    def file(self, form: Form, kind: str) -> bytes:
        return keeping.file_of(Analysis(form, self._kept), kind)

    def sample(self, form: Form) -> Reply:
        """Start NUTS, or say how far it is."""
        analysis = Analysis(form, self._kept)
        if (key := analysis.key("nuts")) in self._kept.fits or not analysis.source.call:
            return {"sampled": True}
        if (sampler := self._samplers.get(job := f"{form['job']} {key}")) is None:
            for other in list(self._samplers)[: -_MOST_SAMPLERS + 1]:  # such as a closed tab's
                self.stop_sampling(other)
            sampler = self._samplers[job] = Sampler(analysis.fitting("nuts"), analysis.data)
        if (result := sampler.result) is None:
            return {"sampled": False, **sampler.progress}
        self.stop_sampling(job)
        if isinstance(result, BayesLifeError):
            raise result
        self._kept.fits.made(key, lambda: result)
        return {"sampled": True}

    def stop_sampling(self, job: str = "") -> None:
        """Stop the samplers whose names start so; by default all."""
        for name in list(self._samplers):
            if name.startswith(job) and (sampler := self._samplers.pop(name, None)):
                sampler.stop()
