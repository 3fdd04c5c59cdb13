"""What a column's name says about its role."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property, lru_cache

from bayeslife._reading.glossary import in_english, unaccented

_UNITS = {
    "hours": "h hr hrs hour hours jam stunden heures horas",
    "kilohours": "kilohour kilohours khours khrs khr kh",
    "minutes": "min mins minute minutes menit",
    "seconds": "sec secs second seconds detik",
    "days": "day days hari tage jours dias",
    "weeks": "week weeks wks minggu",
    "months": "month months bulan",
    "years": "year years yr yrs tahun",
    "cycles": "cycle cycles siklus zyklen",
    "kilocycles": "kilocycles kcycles kilocycle",
    "megacycles": "megacycles mcycles megacycle",
    "kilomiles": "kilomiles kmiles",
    "kilorevolutions": "kilorevolutions krevs",
    "megarevolutions": "megarevolutions mrevs",
    "miles": "mile miles mileage",
    "km": "km kms kilometers kilometres",
    "revolutions": "revolutions revs",
    "operations": "operations actuations",
    "landings": "landings",
}
UNIT_OF = {word: unit for unit, words in _UNITS.items() for word in words.split()}


def _set(text: str) -> frozenset[str]:
    return frozenset(word.replace("_", " ") for word in text.split())


_TIME = _set(
    "time times age life lives lifetime lifetimes lifespan duration ttf tte futime survtime "
    "stime distance odometer usage runtime waktu umur usia lama zeit temps tiempo"
)
_TIME_ALONE = _set("t stop end exit survival follow_up followup aval")  # aval is CDISC's
_CALENDAR = _set("year month week day")  # alone, more often a date's part than an age
_LOWER = _set("lower lo low lb left l xl from bawah")
_UPPER = _set("upper hi high ub right r u xr to atas")
_BOUND_FILLER = _set("bound limit end endpoint interval censor batas")
_LAST_GOOD = _set("last_inspected last_good last_ok last_inspection_time")
_ENTRY = _set("entry entered enter truncation truncated trunc")
_START_AGE = _set("start begin tstart initial at_start at_install t0 time0 tl")
_COUNT = _set(
    "count counts qty quantity freq frequency multiplicity occurrences jumlah frekuensi anzahl "
    "stuckzahl cantidad quantite"
)
_COUNT_ALONE = _set("n number num units pcs pieces banyak banyaknya")
_NUMBER_OF = re.compile(r"(number|no|num|nb|n) (of|in|units)\b")
_COUNTED = _COUNT_ALONE | _set(
    "no nb of in state group subgroup subset row total case cases unit item items part parts "
    "device devices component components specimen specimens sample samples system systems "
    "subject subjects patient patients obs observations komponen"
)
_DOUBTFUL_COUNT = _set(
    "weight weights wt no nb nombre menge stuck reps replicates cases items total population "
    "group_size sample_size"
)
_CAUSE = _set("mode modes cause causes mechanism penyebab")
_FAILED = _set(
    "failed failure failures fail event events dead died death delta observed broken uncensored "
    "gagal rusak kejadian ausfall"
)
_CENSORED = _set(
    "censored suspended suspension suspensions survived survivor survivors alive running working "
    "unfailed tersensor zensiert"
)
_TALLIES = _set("failures suspensions survivors deaths n num number")
_TAKEN_OFF = _set("removed removal removals withdrawn withdrawals censoring censor cens lost")
_TALLY_FILLER = _set("n no num number of unit units items right at") | _COUNT
_AT_RISK = _set("risk remaining entering exposed")
_EXAMINED = _set("tested inspected examined trials on_test")
_STATUS_ALONE = _set("status unit_status status_code e d")  # 1 is an event by convention
_NEGATIONS = _set("not no non without free tidak")
_UNSAID = _set("cens censor censoring censorship cnsr indicator")
_PERHAPS = _set(
    "result outcome state condition flag type code c e d f_s fs f_or_s keterangan hasil kondisi"
)
_START = _set(
    "install installed installation start started commissioned commissioning service deployed "
    "begin pasang mulai"
)
_END = _set("last seen end ended stop stopped removed removal exit censored suspended checked")
_NUMBERING = _set("id no number num nr name code tag index key ref label clerk")
_IDENTIFIERS = _set(
    "id serial sn tag unit asset equipment machine engine pump motor compressor turbine vehicle "
    "vin truck car bus aircraft tail system device item specimen sample subject patient person "
    "index obs row rownames uid"
)
_GROUPS = _set(
    "lot batch group supplier vendor manufacturer maker make brand plant site factory line region "
    "country location design model version revision rev variant material alloy grade type class "
    "category treatment trt rx drug arm sex gender race stage shift operator rig bench station "
    "position cavity oven chamber level phase cohort stratum strata center centre clinic hospital "
    "customer year month quarter test process config configuration environment climate fleet"
)
_MEASURES = _set(
    "temp temperature celsius kelvin fahrenheit degc degrees volt volts voltage kv current amps "
    "stress strain load pressure humidity rh speed rpm force torque dose length width thickness "
    "diameter height depth mass power cost price score rating bmi wear amplitude hardness ph "
    "strength mpa ksi psi vibration flow concentration nodes ecog karno"
)
_OTHER_SPANS = _set(
    "repair downtime down outage warranty lead response waiting wait delay mttr maintenance "
    "restore rated guarantee shipping delivery"
)
_LIFE_HINTS = re.compile(
    r"time|span|surv|follow|period|elapsed|tenure|zeit|dauer|duur|tijd|\b(dur|len|fu|os|pfs|dfs)\b"
)
_TRUNCATION = re.compile(r"trun[ck]|\btrun|\bcut ?off|\b(tr|ltrunc|delayed|enrol\w*|eintritt\w*)\b")
_WEIGHTS = _set("weight weights wt wts wgt w iptw ipw pweight fweight sampwt")
_COMPOUND = re.compile(r"(age|time)(?:at)?(entry)|(entry)(age|time)|(hours|time|days)(l|u)")


@dataclass(frozen=True)
class Name:
    """A column's name, taken apart."""

    words: tuple[str, ...]
    bracket: str
    translated: bool = False
    """Its role rests on the glossary, and gives way to that of a name in English."""

    @property
    def phrase(self) -> str:
        return " ".join(self.words)

    def has(self, vocabulary: frozenset[str]) -> bool:
        return not vocabulary.isdisjoint(self.words)

    @property
    def unit(self) -> str | None:
        if self.bracket and "=" not in self.bracket:
            return UNIT_OF.get(self.bracket.casefold(), self.bracket)
        unit = next((UNIT_OF[word] for word in self.words if word in UNIT_OF), None)
        lots = [
            word for word in self.words if word.rstrip("s") in ("hundred", "thousand", "million")
        ]
        return unit and " ".join([*(word.rstrip("s") for word in lots), unit])

    @cached_property
    def role(self) -> str | None:
        """The role of a column of numbers or words under this name."""
        rest = " ".join(
            w for w in self.words if w not in _TIME | _BOUND_FILLER and w not in UNIT_OF
        )
        if self.has(_ENTRY):
            return None if self.has(_NUMBERING | {"type", "right"}) else "entry"
        if rest in _LOWER or self.phrase in _LAST_GOOD:
            return "lower"
        if rest in _UPPER:
            return "upper"
        if rest in _START_AGE:
            return "start"
        if self.has(_CAUSE):
            return "cause"
        if self.has(_TIME) or self.phrase in _TIME_ALONE or self.phrase == "tstop":
            return "time"
        if any(word in UNIT_OF for word in self.words) and "per" not in self.words:
            return "perhaps time" if self.has(_CALENDAR) else "time"
        if self.has(_FAILED | _CENSORED | _UNSAID) or "status" in self.words:
            return "status"
        numbered = self.phrase in _COUNT_ALONE or _NUMBER_OF.match(self.phrase)
        if self.has(_COUNT) or numbered:
            # "platelet count" and "frequency (Hz)" are measurements, not numbers of units.
            if not {*self.words, *self.bracket.casefold().split()} <= _COUNT | _COUNTED:
                return "doubtful count"
            return "count" if self.has(_COUNT) else "perhaps count"
        if self.phrase in _DOUBTFUL_COUNT and not self.bracket:
            return "doubtful count"
        if (
            self.phrase in _PERHAPS
            or self.phrase.endswith("f or s")
            or self.has(_set("result outcome flag"))
        ):
            return "perhaps status"
        return "perhaps time" if self.bracket.casefold() in UNIT_OF or self.phrase == "x" else None

    @property
    def of_identity(self) -> bool:
        """True if the name is that of single units' labels, as "serial no" is."""
        if self.of_groups or not self.words:
            return False
        return set(self.words) <= _IDENTIFIERS | _NUMBERING or self.words[-1] in _NUMBERING | {
            "serial"
        }

    @property
    def of_groups(self) -> bool:
        return self.has(_GROUPS) and set(self.words) <= _GROUPS | _NUMBERING

    @property
    def of_measurements(self) -> bool:
        in_other_unit = self.unit is not None and self.unit not in _UNITS
        counted = set(self.bracket.casefold().split()) & (_COUNT | _COUNTED | {"column"})
        return self.has(_MEASURES) or (in_other_unit and not counted)

    @property
    def of_age(self) -> bool:
        """True if the name could mean a person's age, more often a covariate than a life."""
        calendar = self.unit in (None, "years", "months", "weeks", "days")
        return "age" in self.words and calendar and not self.has(_FAILED)

    @property
    def of_another_span(self) -> bool:
        """True if the name means a length of time other than the life, as "repair time" does."""
        return self.has(_OTHER_SPANS) and not self.has(
            _set("to between since until before at failure")
        )

    @property
    def hints_at_life(self) -> bool:
        return self.of_times or bool(_LIFE_HINTS.search(self.phrase))

    @property
    def of_truncation(self) -> bool:
        return bool(_TRUNCATION.search(self.phrase))

    @property
    def hints_at_entry(self) -> bool:
        return self.of_truncation or self.has(_set("from since start begin first acquired joined"))

    @property
    def hints_at_status(self) -> bool:
        named = self.role in ("status", "perhaps status") and self.phrase != "type"
        return named or self.has(_set("reason removal disposition verdict finding fate"))

    @property
    def of_weights(self) -> bool:
        return self.has(_WEIGHTS) and not self.of_measurements and "body" not in self.words

    @property
    def date_role(self) -> str | None:
        """The role of a column of dates under this name."""
        if self.has(_FAILED):
            return "failure_date"
        return "last_seen" if self.has(_END) else "start" if self.has(_START) else None

    @property
    def counts_units(self) -> bool:
        """Whether a status-like name could head numbers of units, as "failures" does."""
        return self.has(_COUNT | _CENSORED | _TALLIES)

    @property
    def has_count_word(self) -> bool:
        return self.has(_COUNT | _COUNT_ALONE)

    @property
    def counts_events(self) -> bool:
        return self.has_count_word and self._tallied in ("events", "event", "observed")

    @property
    def _tallied(self) -> str:
        return " ".join(word for word in self.words if word not in _TALLY_FILLER)

    @property
    def of_times(self) -> bool:
        return self.role in ("time", "perhaps time") or self.bracket.casefold() in UNIT_OF

    @property
    def of_failures(self) -> bool:
        """Whether the name speaks of failures, as "time to failure" does."""
        return self.has(_FAILED | {"deaths", "ttf"}) and not self.has(
            _CENSORED | _NEGATIONS - {"no"}  # as in "no. of failures"
        )

    @property
    def of_survivors(self) -> bool:
        """Whether this could head survivors' times or numbers, as "n removed" could."""
        words = _CENSORED | _TAKEN_OFF
        return self.has(words) if self.of_times else self._tallied in words

    @property
    def of_units_at_risk(self) -> bool:
        return self.of_units_examined or (self._tallied in _AT_RISK and self.phrase != "risk")

    @property
    def of_units_examined(self) -> bool:
        return self._tallied in _EXAMINED

    @property
    def of_logarithms(self) -> bool:
        return self.words[:1] in (("log",), ("ln",), ("lg",), ("log10",), ("log2",))

    @property
    def of_running_totals(self) -> bool:
        return self.has(_set("cumulative cumul cum cumulated accumulated"))

    @property
    def true_is_failure(self) -> bool | None:
        """What 1 or True means under this name; None if the name does not say."""
        failed, censored = self.has(_FAILED), self.has(_CENSORED)
        if (
            self.has(_UNSAID | _COUNT | _TALLIES | _set("left interval"))
            or re.search(r"\d|=", self.bracket)
            or any(map(str.isdigit, self.words))
        ):
            return None
        if failed == censored:
            return True if not failed and self.phrase in _STATUS_ALONE else None
        return failed != self.has(_NEGATIONS)


@lru_cache(maxsize=1024)
def spelling(text: str) -> Name:
    """Return a name's own words, and what it has in brackets."""
    plain = unaccented(text[:200])
    bracket = re.search(r"[(\[{](.*?)[)\]}]", plain)
    plain = re.sub(r"^\s*#(?=\s*(of\b|$))", "no ", plain)
    plain = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"[(\[{].*?[)\]}]", " ", plain))
    return Name(
        tuple(re.findall(r"[^\W_]+", plain.casefold())), bracket[1].strip() if bracket else ""
    )


@lru_cache(maxsize=1024)
def parse_name(text: str) -> Name:
    """Return a name in the words that the reader knows."""
    name = spelling(text)
    if joined := _COMPOUND.fullmatch(name.phrase):
        return Name(tuple(filter(None, joined.groups())), name.bracket)
    if name.role not in (None, "perhaps time") or name.has(_END) or name.has(_MEASURES):
        return name
    unit = " ".join(in_english((name.bracket.casefold(),)))
    english = Name(in_english(name.words), unit if unit in UNIT_OF else name.bracket, True)
    return name if english.words == name.words else english


def same_name(given: str, column: str) -> bool:
    """Return whether a caller's spelling means this column: case, spacing and the unit aside."""
    wanted, own = spelling(given), spelling(column)
    return (
        bool(own.words)
        and wanted.words == own.words
        and wanted.bracket.casefold() in ("", own.bracket.casefold())
    )
