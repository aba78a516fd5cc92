"""The fishery and the surveys."""

import math
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from yearclass.components.age_groups import group_text
from yearclass.components.section import identifier
from yearclass.importers.imported import usable_names
from yearclass.importers.lowestoft import priors
from yearclass.importers.lowestoft.configuration import Keys, last_two_shared
from yearclass.importers.lowestoft.draft import Draft
from yearclass.importers.lowestoft.files import Survey

Document = dict[str, Any]
FISHERY = "fishery"
_CORRELATIONS = {1: "equal", 2: "ar1"}
_NEARLY_PERFECT, _OF_SSB = 4, 0  # codes of corFlag and keyBiomassTreat
_MISMATCH = 0.02  # of the catch's weight


class Fleets:
    """SAM numbers the fishery first, and then the surveys."""

    def __init__(self, draft: Draft) -> None:
        self.draft, self.configuration, self.ages = draft, draft.configuration, draft.fleet_ages
        self.names = usable_names([FISHERY, *(survey.name for survey in draft.model.surveys)], draft.notes)
        self.none: list[Keys] = [{}] * len(self.ages)
        surveys = list(enumerate(self.ages))[1:]
        self.keys = {
            "sigma": self._keys("keyVarObs", [dict.fromkeys(ages, fleet) for fleet, ages in enumerate(self.ages)]),
            "q": self._keys("keyLogFpar", [{}, *(last_two_shared(ages, 1000 * fleet) for fleet, ages in surveys)]),
            "power": self._keys("keyQpow", self.none),
            "correlation": self._correlation_keys(),
        }
        usual = [int(ages[-1] == draft.ages[-1]) for ages in self.ages]
        stated = self.configuration.wholes("maxAgePlusGroup", usual)
        # An older file has one number, which is the catch's.
        is_one = len(self.configuration.numbers("maxAgePlusGroup")) == 1
        self.has_plus_group = [bool(own and (has or not is_one)) for own, has in zip(stated, usual, strict=True)]
        self.has_plus_group[0] = bool(stated[0])

    def document(self) -> Document:
        found = {self.names[0]: self._fishery()}
        treatments = self.configuration.wholes("keyBiomassTreat", [_OF_SSB] * len(self.ages))
        for fleet, survey in enumerate(self.draft.model.surveys, 1):
            if not self._can_be_fitted(survey):
                continue
            if not survey.is_of_biomass:
                found[self.names[fleet]] = self._survey(fleet, survey)
            elif treatments[fleet] == _OF_SSB:
                found[self.names[fleet]] = self._ssb_index(fleet, survey)
            else:
                self.draft.refuse(f'an index of biomass other than SSB, in "{survey.name}"', "keyBiomassTreat")
        return found

    def _fishery(self) -> Document:
        draft = self.draft
        observed = self._observations(0, draft.model.catch, "catch")
        if multiplier := self._multiplier():
            observed["multiplier"] = multiplier
        found = {"weight": draft.as_curve("cw", "catch_weight"), "F_at_age": self._f_at_age(), "catch_at_age": observed}
        if "lf" in draft.model.tables and (draft.known("lf") < 1).any(axis=None):
            found["landings"] = self._landings()
        return found

    def _f_at_age(self) -> Document:
        draft, catch = self.draft, self.draft.model.catch
        caught = [age for age in catch if catch[age].notna().any()]
        states, *of_surveys = self.configuration.keys(
            "keyLogFsta", draft.ages, [last_two_shared(caught), *self.none[1:]]
        )
        if any(of_surveys):
            draft.refuse("F for more than one fleet", "keyLogFsta")
        if lacking := set(caught) - states.keys():
            raise self.configuration.fault(
                "keyLogFsta", f"age {group_text(lacking)} has a catch and no F. Give it one."
            )
        usual_sds = [dict.fromkeys(self.ages[0], 0), *self.none[1:]]
        sds = self.configuration.keys("keyVarF", draft.ages, usual_sds)[0]
        groups = priors.ages_of_each(states)
        if lacking := {ages[0] for ages in groups} - sds.keys():
            raise self.configuration.fault("keyVarF", f"age {group_text(lacking)} has an F and no SD. Give it one.")
        # Ages with one F have the SD of the youngest.
        sd = priors.sd("F") | priors.grouped({age: sds[ages[0]] for ages in groups for age in ages})
        walk: Document = {"form": "random_walk", "years": [draft.years[1], draft.years[-1]], "by": "age", "sd": sd}
        if correlation := self._correlation_of_f(len(groups)):
            walk["age_correlation"] = correlation
        early_f = draft.rough_stock[1].iloc[:5].median()
        return priors.about([early_f[ages].mean() for ages in groups]) | priors.grouped(states) | {"deviations": walk}

    def _correlation_of_f(self, count: int) -> Document | None:
        code = self.configuration.wholes("corFlag", [2])[0]
        if code not in (0, *_CORRELATIONS, _NEARLY_PERFECT):
            self.draft.refuse("a separable F" if code == 3 else f"a correlation in F of code {code}", "corFlag")
        elif code == _NEARLY_PERFECT and count > 1:
            return {"form": "equal", "rho": 0.99}
        elif code and count > 1:
            lowest = math.ceil(-100 / (count - 1) + 0.5) / 100 if code == 1 else -1
            return {"form": _CORRELATIONS[code], "rho": priors.correlation(lowest)}
        return None

    def _multiplier(self) -> Document | None:
        """A period for each run of years that have the same keys."""
        draft, configuration = self.draft, self.configuration
        count = configuration.wholes("noScaledYears", [0])[0]
        if count <= 0:
            configuration.asked |= {"keyScaledYears", "keyParScaledYA"}
            return None
        if count > len(draft.years) or count != len(configuration.numbers("keyScaledYears")):
            raise configuration.fault("keyScaledYears", f"give the {count} years that $noScaledYears announces.")
        years = configuration.wholes("keyScaledYears", [0] * count)
        if len(set(years)) < count or not set(years) <= set(draft.years):
            raise configuration.fault("keyScaledYears", "a year is there twice, or is outside the data. Correct it.")
        by_year = dict(zip(years, configuration.keys("keyParScaledYA", draft.ages, [{}] * count), strict=True))
        periods: Document = {}
        used: set[int] = set()
        for keys, same in groupby(draft.years, lambda year: by_year.get(year, {})):
            if not keys:
                continue
            if used & set(keys.values()):
                draft.refuse(
                    "a multiplier shared by years that are apart, or that differ at other ages", "keyParScaledYA"
                )
            used |= set(keys.values())
            run = list(same)
            periods[str(run[0])] = self._at_all_ages(priors.about(1.0, 1.0), keys, list(draft.ages)) | {
                "until": run[-1]
            }
        return {"value": 1, "periods": periods} if periods else None

    def _landings(self) -> Document:
        draft, tables = self.draft, self.draft.model.tables
        found = {"fraction": draft.as_curve("lf", "landed_fraction")}
        for stem, key, name in (("lw", "weight", "landed_weight"), ("dw", "discard_weight", "discard_weight")):
            if stem in tables:
                found[key] = draft.as_curve(stem, name)
        whole, landed, discarded = (draft.known(stem if stem in tables else "cw") for stem in ("cw", "lw", "dw"))
        parts = draft.known("lf") * landed + (1 - draft.known("lf")) * discarded
        gap = ((draft.model.catch * parts).sum(axis=1) / (draft.model.catch * whole).sum(axis=1) - 1).abs()
        if gap.max() > _MISMATCH:
            draft.warnings.append(
                f"By these weights, landings and discards do not add up to the catch: in {gap.idxmax()} they differ "
                f"from it by {gap.max():.0%}. Check cw.dat against lf.dat, lw.dat and dw.dat."
            )
        return found

    def _can_be_fitted(self, survey: Survey) -> bool:
        draft, values = self.draft, survey.table.values
        if values.isna().all(axis=None):
            draft.warnings.append(f'"{survey.name}" has no value above zero, and is left out.')
            return False
        if values.first_valid_index() < draft.years[0]:
            draft.refusals[f'a survey before the first catch, "{survey.name}"', survey.table.name] = None
        elif values.last_valid_index() > draft.years[-1]:
            feature = f'a survey more than a year after the last catch, "{survey.name}"'
            draft.refusals[feature, survey.table.name] = None
        else:
            return True
        return False

    def _survey(self, fleet: int, survey: Survey) -> Document:
        numbers, F = self.draft.rough_stock
        present = numbers * np.exp(-survey.timing * (F + self.draft.known("nm")))
        ratios = survey.table.values / present
        observed = self._observations(fleet, survey.table.values, "survey")
        keys = self.keys["q"][fleet]
        rough_q = [np.nanmedian(ratios[ages]) for ages in priors.ages_of_each(keys)]
        observed["q"] = self._shared("q", fleet) or self._at_all_ages(priors.about(rough_q), keys, self._seen(fleet))
        if keys := self.keys["power"][fleet]:
            prior = priors.about(1.0, 0.5)
            observed["power"] = self._shared("power", fleet) or self._at_all_ages(prior, keys, self._seen(fleet))
            observed["q"] |= {} if "same_as" in observed["q"] else {"sd": 2 * priors.WIDE}
        return {"timing": survey.timing, "index_at_age": observed}

    def _ssb_index(self, fleet: int, survey: Survey) -> Document:
        draft, values = self.draft, survey.table.values[-1].dropna()
        if self.keys["power"][fleet]:
            draft.refuse(f'a power on an index of biomass, in "{survey.name}"', "keyQpow")
        for key, entry in (("q", "keyLogFpar"), ("sigma", "keyVarObs")):
            if self._sharers(key, fleet):
                draft.refuse(f'a {key} that an index of biomass shares, in "{survey.name}"', entry)
        file = self._file(fleet)
        draft.tables[file] = pd.DataFrame({"year": values.index, "value": values.to_numpy()})
        rough_ssb = (draft.rough_stock[0] * draft.known("sw") * draft.known("mo")).sum(axis=1)
        q = priors.about((values / rough_ssb).median()) if self.keys["q"][fleet] else 1
        index = {"file": file, "measure": "ssb", "q": q, "sigma": priors.sd("survey")}
        return {"selectivity": {"form": "table", "values": 1}, "index": index}

    def _observations(self, fleet: int, values: pd.DataFrame, start: str) -> Document:
        file, keys = self._file(fleet), self.keys["sigma"][fleet]
        if lacking := set(self._seen(fleet)) - keys.keys():
            where = f'fleet "{self.names[fleet]}" has no variance at age {group_text(lacking)}'
            raise self.configuration.fault("keyVarObs", f"{where}. Give it one.")
        table = values.dropna(how="all").dropna(how="all", axis=1)
        self.draft.tables[file] = table.rename_axis("year").reset_index()
        found: Document = {"file": file}
        oldest = self.ages[fleet][-1]
        if fleet and self.has_plus_group[fleet] and oldest in table and oldest < self.draft.ages[-1]:
            found["plus_group"] = True
        found["sigma"] = self._shared("sigma", fleet) or priors.sd(start) | priors.grouped(keys)
        if keys := self.keys["correlation"][fleet]:
            found["correlation"] = self._shared("correlation", fleet) or priors.correlation(0) | priors.grouped(keys)
        return found

    def _correlation_keys(self) -> list[Keys]:
        """By the younger of each two neighbours."""
        configuration, structures = self.configuration, self.configuration.words("obsCorStruct")
        if structures and len(structures) != len(self.ages):
            raise configuration.fault("obsCorStruct", f"give one for each of the {len(self.ages)} fleets.")
        if set(structures) - {"ID", "AR"}:
            self.draft.refuse("an unstructured correlation between ages", "obsCorStruct")
        if "AR" not in structures:
            configuration.asked.add("keyCorObs")
            return self.none
        found = []
        for ages, structure, keys in zip(
            self.ages, structures, configuration.keys("keyCorObs", self.draft.ages[:-1], self.none), strict=True
        ):
            own = {age: keys[age] for age in ages[:-1] if age in keys and structure == "AR"}
            if own and len(own) < len(ages) - 1:
                self.draft.refuse("a correlation at only some of a fleet's ages", "keyCorObs")
            found.append(own)
        return found

    def _keys(self, entry: str, default: list[Keys]) -> list[Keys]:
        """Without those of ages that have no data."""
        stated = self.configuration.keys(entry, self.draft.ages, default)
        return [
            {age: key for age, key in keys.items() if age in self._seen(fleet)} for fleet, keys in enumerate(stated)
        ]

    def _seen(self, fleet: int) -> list[int]:
        model = self.draft.model
        if fleet and model.surveys[fleet - 1].is_of_biomass:
            return self.ages[fleet]
        values = model.surveys[fleet - 1].table.values if fleet else model.catch
        return [age for age in values if values[age].notna().any()]

    def _sharers(self, key: str, fleet: int) -> list[int]:
        """The other fleets that have any of its keys."""
        every = self.keys[key]
        own = set(every[fleet].values())
        return [other for other, theirs in enumerate(every) if other != fleet and own & set(theirs.values())]

    def _shared(self, key: str, fleet: int) -> Document | None:
        """A fleet can take an earlier one's parameter whole, if that has the same key at each of its ages."""
        earlier = [other for other in self._sharers(key, fleet) if other < fleet]
        if not earlier:
            return None
        own, theirs = self.keys[key][fleet], self.keys[key][earlier[0]]
        has_every_age = key == "correlation" or own.keys() == set(self._seen(fleet))
        if not (own.items() <= theirs.items() and has_every_age):
            entry = {"sigma": "keyVarObs", "q": "keyLogFpar", "power": "keyQpow", "correlation": "keyCorObs"}[key]
            fleets = f'"{self.names[earlier[0]]}" and "{self.names[fleet]}"'
            self.draft.refuse(f"a {key} that {fleets} share in part, or at different ages", entry)
        kind = "index_at_age" if earlier[0] else "catch_at_age"
        return {"same_as": f"{identifier(self.names[earlier[0]])}.{kind}.{key}"}

    def _file(self, fleet: int) -> str:
        return f"survey_{fleet}.csv" if fleet else "catch_at_age.csv"

    @staticmethod
    def _at_all_ages(prior: Document, keys: Keys, ages: list[int]) -> Any:
        """A factor, which is one at any of these ages that has no key."""
        if not keys:
            return {"value": 1}
        others = [age for age in ages if age not in keys]
        groups = priors.grouped(keys)["age_groups"]
        if not others:
            return prior | {"age_groups": groups}
        median = [*prior["median"], 1.0] if isinstance(prior["median"], list) else prior["median"]
        return prior | {"median": median, "age_groups": [*groups, group_text(others)], "fixed": {group_text(others): 1}}
