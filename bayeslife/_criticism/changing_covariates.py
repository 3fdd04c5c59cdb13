"""The caution that a column which changes within subjects matters, and is not in the model."""

from __future__ import annotations

from collections.abc import Iterator

from scipy import special

from bayeslife._advice import options
from bayeslife._answers.caution import Caution
from bayeslife._answers.figures import significance
from bayeslife._criticism.alternatives import maximum_after, maximum_of
from bayeslife._criticism.formula_remedies import formula_remedy, with_terms
from bayeslife._criticism.spare_columns import MOST_LEVELS, Spare, tells_the_status
from bayeslife._criticism.wider_models import WiderModels
from bayeslife._model.regression.parameter_formulas import HAZARD
from bayeslife._model.specification import Specification

_LEVEL = 0.01  # over all the columns
_MOST_COLUMNS, _MOST_ROWS = 8, 50_000  # each column takes a maximum of its own


def _candidates(spec: Specification) -> Iterator[Spare]:
    """Yield the unused columns that change, but for those which restate the age or the status."""
    spans = spec.data._spans
    if spans is None or spans.covariates is None or spans.owner.size > _MOST_ROWS:
        return
    failed = spans.last & spec.data.failed[spans.owner]
    ages = [Spare("age", spans.owner, values) for values in (spans.start, spans.stop)]
    for name in spans.changing:
        column = spans.covariates[name]
        if name in spec.covariates or column.dtype.kind in "mMc" or column.isna().any():
            continue
        spare = Spare.of(name, column)
        if spare.values is None and spare.levels > MOST_LEVELS:
            continue
        counts_rows = spare.levels > 2 and spans.differs([name])[~spans.first].all()
        follows_age = spare.values is not None and any(map(spare.restates, ages))
        is_a_clock = follows_age or (counts_rows and column[spans.first].nunique() == 1)
        if not (is_a_clock or tells_the_status(spare, column, failed)):
            yield spare


def changing_covariates_ignored(wider: WiderModels) -> Caution | None:
    """Return the caution, if a likelihood ratio shows that any changing column matters."""
    spec = wider.spec
    spares = list(_candidates(spec))[:_MOST_COLUMNS]
    if not spares or spec.data.weight is not None or not (own := maximum_of(spec)):
        return None
    effect = {} if spec.predictor else {"effect": HAZARD}

    def remedy_with(terms: list[str]) -> dict[str, object]:
        return formula_remedy(spec, wider.main, with_terms(spec, wider.main, terms), **effect)

    clear = {}
    for spare in spares:
        term = next(iter(spare.terms))
        if rival := maximum_after(spec, remedy_with([term])):
            gain = 2 * max(rival.log_likelihood - own.log_likelihood, 0.0)
            p_value = float(special.chdtrc(rival.spec.n_free - own.spec.n_free, gain))
            if p_value < _LEVEL / len(spares):
                clear[term] = f"{spare.name!r} ({significance(p_value)})"
    if not clear:
        return None
    remedy = remedy_with(list(clear))
    text = (
        f"Life depends on {' and on '.join(clear.values())}, which can change as a subject ages "
        f"and which this model leaves out. Try {options(remedy)}."
    )
    return Caution("covariates_ignored", text, remedy)
