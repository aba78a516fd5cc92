"""Models drawn from the whole option space, with placeholders for their observations."""

import numpy as np
import pandas as pd
import tomli_w
from stocks import table

YEARS = list(range(2001, 2013))
AGES = list(range(1, 7))
NAMES = [
    "trawl", "1_trawl", "2020survey", "long line", "Ñandú", "a/b.c", "deviations", "log_trawl", "fixed", "_y", "$z^$",
    "f_spr", "year", "class", "q", "value", "selectivity", "7", "d,e=f", "[x]", "漁船", "None", "prior", "file",
]  # fmt: skip
LASTING = ("blocks", "trend", "by year", "random_walk")
REVERTING = ("independent", "uniform", "ar1")


class RandomModel:
    """Its free parameters have flat priors, and start away from their `truth`."""

    def __init__(self, seed, *, predictable=False):
        """A `predictable` model has exact catches, and no deviations but walks that have stopped."""
        self.predictable = predictable
        self.rng = np.random.default_rng(seed)
        self.has_lasting_biology = False  # whether the future's unfished stock may differ from the first year's
        self.tables = {}
        self.sexes = self.pick(1, 2)
        self.areas = self.names(self.pick(1, 1, 2))
        self.document = self._stock()
        names = self.names(3)
        fisheries, survey = names[: self.pick(1, 2)], names[2]
        self.document["fleets"] = {name: self._fishery(name) for name in fisheries} | {survey: self._survey(survey)}
        self._add_later_options(fisheries, survey)
        if self.chance(0.5):
            self._add_seasons(fisheries, survey)
        if len(self.areas) > 1 and self.chance(0.7):
            self._add_movement()
        if self.chance(0.25):
            self._add_bycatch()
        self._add_state_space_options(fisheries[0], survey)

    def write(self, folder):
        folder.mkdir()
        (folder / "model.toml").write_text(tomli_w.dumps(self.document), encoding="utf-8")
        for name, parts in self.tables.items():
            pd.concat(parts).to_csv(folder / name, index=False)
        return folder

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def chance(self, probability):
        return bool(self.rng.uniform() < probability)

    def names(self, count):
        return [NAMES[position] for position in self.rng.choice(len(NAMES), count, replace=False)]

    def varying(self, value, *, by=("sex", "area"), biology=False, chance=0.35):
        """A fixed parameter, perhaps by class, and perhaps with one form of change in time."""
        parameter = {"value": value}
        form = self.pick(*LASTING, *REVERTING * (not self.predictable)) if self.chance(chance) else None
        self.has_lasting_biology |= biology and form in LASTING
        if form == "blocks":
            return {"blocks": [2001, self.pick(2005, 2012)], "value": [value, 1.06 * value]}
        if form == "by year":
            return {"by": "year", "value": np.linspace(value, 0.95 * value, len(YEARS)).tolist()}
        if form == "trend":
            parameter["trend"] = {"rate": self.pick(-0.008, 0.008), "since": self.pick(1998, 2006)}
        elif form:
            parameter["deviations"] = self.deviations(form, 0.03)
        if by and self.chance(0.3):
            axis = self.pick(*by)
            count = {"sex": self.sexes, "area": len(self.areas), "age": len(AGES)}[axis]
            parameter |= {"by": axis, "value": (value * np.linspace(1, 0.94, count)).tolist()}
            if "deviations" in parameter:
                parameter["deviations"]["by"] = self.pick([], [axis])
        return parameter

    def deviations(self, form, size):
        """With a shock at each end of their window. Uniform ones have no mode, so they have no other."""
        windows = [(2001, 2002), (2011, 2012)] if form == "uniform" else [(2001, 2012), (2003, 2009)]
        first, last = (2001, 2009) if self.predictable else self.pick(*windows)
        found = {"form": form, "years": [first, last], "fixed": {f"year={first}": 0.9, f"year={last}": -0.7}}
        found |= {"limit": size} if form == "uniform" else {"sd": size}
        if form == "ar1":
            found["rho"] = 0.6
        if form in ("independent", "ar1"):
            found["bias_correction"] = self.chance(0.5)
        return found

    def _stock(self):
        logistic = {"form": "logistic", "width": 1.5, "midpoint": self.varying(2.5, biology=True)}
        stock = {
            "format": 1,
            "name": "A random stock",
            "ages": [AGES[0], AGES[-1]],
            "sexes": self.sexes,
            "areas": self.areas,
            "plus_group": self.chance(0.8),
            "catch_equation": self.pick("pope", "baranov"),
            "spawning_time": self.pick(0.0, 0.3, 0.7),
            "M": self.varying(0.35, by=("sex", "area", "age"), biology=True, chance=0.6),
            "growth": {"linf": self.varying(50, biology=True), "k": self.varying(0.4, biology=True), "t0": -0.5},
            "length_classes": {"first": 10, "last": 60, "width": 5},
            "weight": {"form": "power", "a": self.varying(1.5e-5, biology=True), "b": 3},
            "weight_through_key": self.pick("never", "catch", "always"),
            "maturity": logistic,
            "recruitment": self._recruitment(),
            "initial": self.pick({}, {}, {"depletion": 0.8}, {"F": 0.05}, {"numbers": 300}),
            "reference_points": self.pick({}, {}, {"proxy_spr": 45}, {"years": [2008, 2011]}),
        }
        stock["growth"]["spread"] = self.varying(0.1, biology=True)
        return stock

    def _recruitment(self):
        scale, self.truth = self.pick(("K", 3000.0), ("R0", 4000.0))
        flat = {"prior": "uniform", "scale": "log", "lower": self.truth / 3, "upper": 10 * self.truth}
        curves = [{"form": "beverton_holt", "h": 0.7}, {"form": "ricker", "h": 0.7}, {"form": "constant"}]
        found = self.pick(*curves, {"form": "shepherd", "h": 0.7, "gamma": 1.3}) | {"lag": self.pick(1, 2)}
        found[scale], self.scale = flat | {"start": 1.3 * self.truth}, scale
        if form := self.pick(None, "random_walk", *("independent", *REVERTING) * (not self.predictable)):
            found["deviations"] = self.deviations(form, 0.2)
            self.has_lasting_biology |= form == "random_walk"
            if form == "independent":
                found["deviations"]["sum_to_zero"] = self.chance(0.4)
                found["deviations"]["sd"] = self.pick(0.2, {"blocks": [2001, 2007], "value": [0.1, 0.3]})
        if len(self.areas) > 1:
            found["split"] = {"by": "area", "value": [0.6, 0.4]}
            if form := self.pick(None, "random_walk", *["independent"] * (not self.predictable)):
                found["split"]["deviations"] = self.deviations(form, 0.05)
                found["split"]["deviations"]["fixed"] = {}
                self.has_lasting_biology |= form == "random_walk"
        return found

    def _selectivity(self):
        if self.chance(0.5):
            return {"form": "logistic", "midpoint": self.varying(2.5, chance=0.6), "width": self.varying(1.5)}
        if self.chance(0.5):
            return {"form": "logistic", "on": "length", "midpoint": self.varying(32, chance=0.6), "width": 8}
        return {"form": "table", "values": self.varying(0.9, by=("age",), chance=0.6)}

    def _fishery(self, name):
        catch = np.tile(np.interp(YEARS, [2001, 2007, 2012], [60, 200, 120]), len(self.areas)) / len(self.areas)
        self._add("catch.csv", table({"catch": catch}, fleet=[name], area=self.areas, year=YEARS))
        fleet = {"catch": {"file": "catch.csv"}, "selectivity": self._selectivity()}
        if self.chance(0.3):
            fleet["catch"]["reported"] = self.varying(0.8, by=("area",), chance=0.6)
        if self.chance(0.4) and not self.predictable:
            flat = {"prior": "uniform", "scale": "log", "lower": 0.001, "upper": 0.8, "start": 0.06}
            fleet["F"] = flat | {"by": ["year", "area"]}
            fleet["catch"] |= {"sigma": self.varying(0.05, by=()), "weight": self.pick(1.0, 2.0)}
        return fleet | self._samples(name)

    def _survey(self, name):
        self._add("index.csv", table({"value": 1.0}, fleet=[name], area=self.areas, year=YEARS))
        index = {"file": "index.csv", "q": self.varying(0.5, by=("area",), chance=0.6), "weight": self.pick(1.0, 0.5)}
        index |= {"sigma": self.varying(0.1, by=()), "measure": self.pick("biomass", "numbers")}
        timing = self.pick({}, {"timing": 0.2}, {"timing": 0.8, "own_key": True})
        return {"index": index, "selectivity": self._selectivity()} | timing | self._samples(name)

    def _samples(self, name):
        kind, bins = self.pick(("ages", AGES), ("lengths", list(range(20, 55, 5))))
        is_joint = self.sexes == 2 and self.chance(0.5)
        keys = {"fleet": [name], "year": YEARS[1::2], "sex": ["female", "male"] if self.sexes == 2 else ["both"]}
        rows = table({"count": 10}, **keys, **{kind[:-1]: bins})
        if self.chance(0.4):  # the last year's samples end early
            is_last = rows["year"] == YEARS[-1]
            rows = rows[~is_last | (rows[kind[:-1]] <= bins[3])].astype({kind[:-1]: str})
            rows.loc[is_last & (rows[kind[:-1]] == str(bins[3])), kind[:-1]] += "+"
        self._add(f"{kind}.csv", rows)
        settings = {"file": f"{kind}.csv", "weight": self.pick(1.0, 0.3), "sexes": "joint" if is_joint else "separate"}
        settings |= self.pick(
            {}, {"sample_size": 100}, {"likelihood": "logistic_normal", "sigma": self.varying(0.3, by=())}
        )
        return {kind: settings | ({"labels": "centre"} if kind == "lengths" else {})}

    def _add_later_options(self, fisheries, survey):
        stock, fleets = self.document, self.document["fleets"]
        if self.chance(0.3) and "age" not in stock["M"].get("by", ""):
            breakpoints = {"form": "breakpoints", "age": 2, "later": {"5": self.varying(0.3, biology=True)}}
            stock["M_curve"] = self.pick(breakpoints, {"form": "lorenzen", "age": 4})
        if self.chance(0.3):
            stock["growth"]["plus_group"] = stock["plus_group"] and {"decay": 0.3}
            stock["fecundity"] = {"form": "power", "of": "weight", "a": 1, "b": self.varying(1.1, biology=True)}
        for name in fisheries:
            if self.chance(0.4):
                self._add_discards(name, fleets[name])
            if self.chance(0.25):
                fleets[name]["catch"]["unit"] = "numbers"
        if self.chance(0.3):
            keys = {"fleet": [survey], "year": YEARS[3::4], "length_from": [27.5, 37.5], "age": AGES}
            self._add("at_length.csv", table({"count": 5, "length_to": lambda rows: rows["length_from"] + 10}, **keys))
            fleets[survey]["age_at_length"] = {"file": "at_length.csv"}

    def _add_discards(self, name, fleet):
        midpoint = self.pick(self.varying(24), {"value": 24, "periods": {"2006": {"value": 27}}})
        fleet["retention"] = {"form": "logistic_step", "on": "length", "midpoint": midpoint, "scale": 3}
        fleet["discard_mortality"] = self.pick(False, {"form": "table", "values": 0.4})
        self._add("discards.csv", table({"value": 1.0}, fleet=[name], year=YEARS[2::3]))
        fleet["discards"] = {"file": "discards.csv", "sigma": 0.2, "measure": self.pick("weight", "share_of_numbers")}

    def _add_seasons(self, fisheries, survey):
        stock, fleets = self.document, self.document["fleets"]
        stock["seasons"], stock["birth_time"] = self.pick([6, 6], [5, 3, 4]), self.pick(0.0, 0.3)
        seasons = list(range(1, len(stock["seasons"]) + 1))
        settlement = self.pick({}, {"settlement_time": 0.55}, {"lag": 0, "settlement_time": 1.1})
        if "numbers" not in stock["initial"]:
            stock["recruitment"] |= settlement
        if self.chance(0.3):
            stock["recruitment"]["regime"] = {"value": 1, "periods": {"2007": {"value": 0.9}}}
            self.has_lasting_biology = True

        by_season = []
        for name, rows in zip(fisheries, self.tables["catch.csv"], strict=True):
            fished = self.pick(seasons, seasons[:1], seasons[1:])
            by_season += [rows.assign(season=season, catch=rows["catch"] / len(fished)) for season in fished]
            if "F" in fleets[name]:
                fleets[name]["F"]["by"] = ["year", "season", "area"]
        self.tables["catch.csv"] = by_season
        if "timing" not in fleets[survey]:
            (index,) = self.tables["index.csv"]
            when = self.pick([{}], [{"season": 1}, {"season": 2}], [{"month": 2.5}, {"month": 4}])
            self.tables["index.csv"] = [index.assign(**own) for own in when]
        for file in {"ages.csv", "lengths.csv"} & self.tables.keys():
            column, value = self.pick(("season", 1), ("month", 9.5))
            self.tables[file] = [
                rows.assign(**{column: "all" if rows["fleet"].iloc[0] == survey else value})
                for rows in self.tables[file]
            ]

    def _add_movement(self):
        out = self.pick(
            {"share": self.varying(0.2, by=("sex", "age"), biology=True)},
            {"log_odds": -2.0, "log_odds_old": -0.5, "ages": [2, 5], "first_age": 2},
        )
        routes = {"out": {"origin": self.areas[0], "destination": self.areas[1], **out}}
        routes["and back"] = {"origin": self.areas[1], "destination": self.areas[0], "share": 0.25, "seasons": [1]}
        self.document |= {"movement": routes, "moves_after_ageing": self.chance(0.5)}

    def _add_bycatch(self):
        future = self.pick({}, {"F": 0.04}, {"in_yield": False}, *[{"scales": True}] * (not self.predictable))
        selectivity = {"form": "table", "values": [1, 0.5, 0.1, 0, 0, 0]}
        self.document["fleets"]["shrimpers"] = {"bycatch": future, "F": 0.04, "selectivity": selectivity}
        self.has_lasting_biology |= "scales" not in future

    def _add_state_space_options(self, fishery, survey):
        stock, fleets = self.document, self.document["fleets"]
        if self.chance(0.3):
            stock["mean_f_ages"] = self.pick([2, 4], [3, 3])
        if self.chance(0.3) and not self.predictable:
            stock["process_error"] = {"sd": 0.05, "by": self.pick([], ["sex"], ["area"]), "years": [2006, 2012]}
            stock["process_error"] |= self.pick({}, {"form": "ar1", "rho": 0.5}, {"age_correlation": {"rho": 0.5}})
        if self.chance(0.4) and "seasons" not in stock:
            stock |= {"spawning_time": 0.0, "before_spawning": {"F": 0.2, "M": 0.6}}
        if self.chance(0.3):
            self._add("at_age.csv", table({"value": 1.0}, fleet=[survey], year=YEARS[4:], age=["1", "2", "3+"]))
            settings = {"file": "at_age.csv", "q": self.varying(0.4, by=("age",)), "sigma": 0.2}
            fleets[survey]["index_at_age"] = settings | self.pick({}, {"correlation": 0.4})
        if self.chance(0.3):
            self._add("caught.csv", table({"value": 1.0}, fleet=[fishery], year=YEARS[6:], age=AGES[1:]))
            fleets[fishery]["catch_at_age"] = {"file": "caught.csv", "sigma": 0.2}

    def _add(self, file, rows):
        self.tables.setdefault(file, []).append(rows)
