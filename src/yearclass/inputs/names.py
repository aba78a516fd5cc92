"""What column headers may be called."""

import re
import unicodedata

from yearclass.files import inert

YEAR = ("year", "years", "yr", "season", "period", "fishing_year", "año", "ano", "année", "annee", "jahr", "år", "anno")
SEASON = ("season_of_year", "seas", "quarter", "qtr")  # "season" is one of these where it is not the year
MONTH = ("month", "mes", "mois", "monat")
AGE = ("age", "ages", "age_class", "age_group", "edad", "âge", "alter")
LENGTH = ("length", "lengths", "len", "length_class", "length_bin", "size", "talla", "longueur", "länge")
LABELS = {
    "fleet": ("fleet", "fleet_name", "survey", "gear", "fishery", "series"),
    "area": ("area", "region", "zone"),
    "sex": ("sex", "gender"),
}
CATCH = ("catch", "catches", "total_catch", "landings", "landing", "yield", "removals", "value", "obs", "observed")
INDEX = ("value", "index", "cpue", "lpue", "abundance", "biomass", "estimate", "obs", "observed")
COUNT = ("count", "counts", "frequency", "freq", "proportion", "prop", "number", "numbers", "percent", "value", "obs")
SAMPLE_SIZE = ("n", "sample_size", "samplesize", "nsamp", "neff", "n_eff", "ess", "effective_sample_size")
CV = ("cv", "c.v.", "coefficient_of_variation")
STANDARD_ERROR = ("se", "s.e.", "log_se", "se_log", "standard_error", "sd", *CV)
PROP_FEMALE = ("prop_female", "proportion_female", "fraction_female", "p_female")
PROP_MALE = ("prop_male", "proportion_male", "fraction_male", "p_male")
TRUE_AGE = ("true_age", "true", *AGE)
READ_AGE = ("read_age", "read", "observed_age", "obs_age", "estimated_age")
PROBABILITY = ("probability", "prob", "p", "proportion", "value")
KNOWN = frozenset().union(
    YEAR, TRUE_AGE, LENGTH, *LABELS.values(), CATCH, INDEX, COUNT, SAMPLE_SIZE, CV, PROP_FEMALE, PROP_MALE, READ_AGE
)

TOTAL = re.compile(r"(grand |sub-? ?)?(totals?|totaal|totale|sum|summe|suma|gesamt|mean|average)\b.*", re.I | re.S)
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_UNIT_SUFFIX = re.compile(r"(.+?),?(?:_in)?_(t|mt|kt|kg|g|lbs?|tonnes|tons|mm|cm|%)")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\u00ad"))


def plain(text: str) -> str:
    """Text without stray space, invisible marks, or the apostrophe that keeps it inert in a spreadsheet."""
    text = text.translate(_INVISIBLE).strip()
    return text[1:].strip() if text.startswith("'") and inert(text[1:]) == text else text


def column_name(header: object) -> str:
    """A header in lower case, without its unit, and with "_" for spaces: "Mean Weight (kg)" is "mean_weight"."""
    text = unicodedata.normalize("NFC", plain(str(header))).lower()
    return "_".join(_BRACKETS.sub(" ", text).split())


def unit_of(header: object) -> str | None:
    """What a header has in brackets."""
    found = _BRACKETS.search(str(header))
    return (found[1].strip() or None) if found else None


def split_suffix(name: str) -> tuple[str, str | None]:
    """A known column name and the unit after it: "catch_kg" is ("catch", "kg"). Other names stay whole."""
    found = _UNIT_SUFFIX.fullmatch(name)
    return (found[1], found[2]) if found and found[1] in KNOWN else (name, None)
