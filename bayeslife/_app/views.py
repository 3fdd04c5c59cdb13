"""What each request gets: pieces of the page, or a file to keep."""

from __future__ import annotations

import tempfile
from collections import OrderedDict
from functools import cache
from pathlib import Path
from typing import Any

import jinja2

from bayeslife._answers.caution import footnote
from bayeslife._app import answers, data
from bayeslife._app.analysis import RELATIONSHIPS, Analysis, kind_of
from bayeslife._app.form import MOST_BYTES, TOO_LARGE, Form
from bayeslife._app.sampling import Sampler
from bayeslife._app.wording import remedy_button, role_buttons
from bayeslife._degradation.table import VALUE
from bayeslife._errors import ArgumentError, BayesLifeError
from bayeslife._families import COMPARED_IN_ALL
from bayeslife._repairable.events import COST, PREVENTIVE
from bayeslife._report import text
from bayeslife._report.questions import QUESTIONS
from bayeslife._report.replies import Reply

FILES = {"report": "report.html", "tables": "tables.csv", "fit": "fit.nc", "script": "analysis.py"}
_FAMILIES = [
    "weibull",
    "average",
    *COMPARED_IN_ALL,
    "competing(weibull)",
    "competing(weibull, weibull)",
]
_KEPT_FITS, _MOST_SAMPLERS = 12, 2


@cache
def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "page"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.globals["cells"] = lambda table: text.shown(text.cells(table))
    templates.globals |= {
        "footnote": footnote,
        "remedy_button": remedy_button,
        "role_buttons": role_buttons,
    }
    return templates


def _piece(name: str, *arguments: Any, **named: Any) -> str:
    return str(getattr(_templates().get_template("pieces.html").module, name)(*arguments, **named))


def page(token: str, first: dict[str, str]) -> str:
    return (
        _templates()
        .get_template("page.html")
        .render(
            token=token,
            first=first,
            examples=data.EXAMPLES,
            families=list(dict.fromkeys(_FAMILIES)),
            questions=QUESTIONS,
            relationships=RELATIONSHIPS,
            most_bytes=MOST_BYTES,
            too_large=TOO_LARGE,
        )
    )


def refused(message: str) -> dict[str, Any]:
    return {"pieces": {"findings": _piece("refusal", message)}, "fitted": False}


class Views:
    """Fits are kept by a digest of their data and model, so only one who sends both gets one."""

    def __init__(self) -> None:
        self._fits: OrderedDict[str, Any] = OrderedDict()
        self._samplers: dict[str, Sampler] = {}

    def _keep(self, key: str, fit: Any) -> Any:
        self._fits[key] = fit
        self._fits.move_to_end(key)
        while len(self._fits) > _KEPT_FITS:
            self._fits.popitem(last=False)
        return fit

    def _fit(self, analysis: Analysis, read: Any = None) -> tuple[Any, str]:
        """With the method that was asked for."""
        source = analysis.source
        if not (source.saved or source.call):
            raise ArgumentError("There are no data yet.")
        sampled = analysis.form["method"] == "nuts" or analysis.needs_sampling
        if sampled and (key := analysis.key("nuts")) in self._fits:
            return self._keep(key, self._fits[key]), "nuts"
        if (fit := self._fits.get(key := analysis.key("auto"))) is None and source.call:
            fit = analysis.fitting().run(data=source.call.run() if read is None else read)
        return self._keep(key, analysis.opened() if fit is None else fit), "auto"

    def _data(self, analysis: Analysis) -> tuple[dict[str, Any], Any]:
        source, read = analysis.source, None
        refusal: BayesLifeError | None = None
        try:
            if source.saved:
                fit = self._fit(analysis)[0]
                read = getattr(fit, "history", None) or getattr(fit, "readings", None) or fit.data
            elif source.call:
                read = source.call.run()
        except BayesLifeError as error:
            refusal = error
        lives = getattr(read, "_table", read)
        account = None if lives is None else lives._account
        shown = _piece(
            "table",
            read and str(read),
            data.preview(source, read, refusal),
            refusal,
            account and str(account) * bool(account.timing or account.left_out),
            data.ROLES.get(source.kind, []) if source.table else [],
            data.MEANINGS.get(source.kind, {}),
            analysis.form.under("word:"),
        )
        covariates = [] if lives is None or lives._covariates is None else list(lives._covariates)
        covariates = [name for name in covariates if name not in (VALUE, COST, PREVENTIVE)]
        reply = {"kind": source.kind if lives is None else kind_of(lives), "saved": source.saved}
        return reply | {"pieces": {"table": shown}, "covariates": covariates}, read

    def show(self, form: Form) -> dict[str, Any]:
        """`seen` names the fit that the tab shows already, whose plots are then not drawn again."""
        try:
            analysis = Analysis(form)
            reply, read = self._data(analysis)
        except BayesLifeError as error:
            return {"pieces": {"table": _piece("refusal", str(error))}, "fitted": False}
        if read is None:
            return reply | {"fitted": False}
        try:
            if analysis.needs_sampling and analysis.key("nuts") not in self._fits:
                return reply | {"fitted": False, "to_sample": True}
            fit, method = self._fit(analysis, read)
            placing = analysis.placing(fit)
            use, seen = (
                placing.run(fit=fit) if placing else fit,
                f"{analysis.key(method)} {placing}",
            )
            if form["seen"] != seen:
                reply["pieces"]["findings"] = _piece("findings", **answers.overview(fit, use))
                reply["pieces"]["beliefs"] = _piece("figures", answers.beliefs(fit))
        except BayesLifeError as error:
            reply["pieces"]["findings"] = _piece("refusal", str(error))
            return reply | {"fitted": False}
        for name, found in answers.replies(analysis, fit, use).items():
            if isinstance(found, Reply):
                shown = _piece("answer", found, use.cautions(), *answers.details(name, found))
            else:
                shown = _piece("refusal", str(found)) if found else ""
            reply["pieces"][f"{name}-answer"] = shown
        return reply | {"fitted": True, "seen": seen, "sampled": fit.method == "nuts"}

    def sample(self, form: Form) -> dict[str, Any]:
        """Start NUTS, or say how far it is."""
        analysis = Analysis(form)
        if (key := analysis.key("nuts")) in self._fits or not analysis.source.call:
            return {"done": True}
        if (job := f"{form['job']} {key}") not in self._samplers:
            while len(self._samplers) >= _MOST_SAMPLERS:  # such as that of a tab which was closed
                self._samplers.pop(next(iter(self._samplers))).stop()
            self._samplers[job] = Sampler(analysis.fitting("nuts"), analysis.source.call.run())
        if (result := self._samplers[job].result()) is None:
            return {"done": False, **self._samplers[job].progress}
        self._samplers.pop(job).stop()
        if isinstance(result, BayesLifeError):
            raise result
        self._keep(key, result)
        return {"done": True}

    def cancel(self, form: Form) -> dict[str, Any]:
        for job in [job for job in self._samplers if job.partition(" ")[0] == form["job"]]:
            self._samplers.pop(job).stop()
        return {}

    def file(self, form: Form, kind: str) -> bytes:
        analysis = Analysis(form)
        fit, method = self._fit(analysis)
        placing = analysis.placing(fit)
        use = placing.run(fit=fit) if placing else fit
        if kind == "script":
            return analysis.script(fit, use, method).encode()

        def shown() -> list[Reply]:
            found = answers.replies(analysis, fit, use).values()
            return [reply for reply in found if isinstance(reply, Reply)]

        with tempfile.TemporaryDirectory(prefix="bayeslife-") as folder:
            path = Path(folder, FILES[kind])
            fit.save(path) if kind == "fit" else fit._report(
                path, use._conditional, answers.LEVEL, shown
            )
            return path.read_bytes()
