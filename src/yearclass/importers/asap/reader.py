"""Reads an ASAP3 input file. Nothing in it is labelled, so the order of the statements here is the format."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from yearclass.errors import InputError
from yearclass.importers.asap.fields import (
    Asap,
    Fleet,
    Index,
    Mcmc,
    Penalty,
    Phases,
    Projection,
    Recruitment,
    Selectivity,
)
from yearclass.importers.tokens import Tokens
from yearclass.inputs import limits
from yearclass.inputs.text import decode, read_bytes

__all__ = ["Asap", "read_asap"]

_TEST_VALUE = -23456
_LATER_VERSION = re.compile(r"\s*#+ *ASAP *(?:VERSION|V)? *([4-9])\b", re.I)
_NAMES_HEADING = re.compile(r"#+\s*(fleet|survey|index) names\b", re.I)


def read_asap(path: Path) -> Asap:
    """Every field of the file. Its structure, codes and pointers are checked; whether its data make sense is not."""
    name = Path(path).name
    text = decode(read_bytes(path), name).text
    if heading := _LATER_VERSION.match(text):
        raise InputError(
            f"{name}, line 1: this is an ASAP{heading[1]} file, and only the layout of ASAP3 can be read. "
            "Save the model from ASAP3, and import that."
        )
    return _Parser(Tokens(text, name, "ASAP3 input file")).parse()


class _Parser:
    """The file gives one field for all fleets at a time, so fields are gathered first and dealt out at the end."""

    def __init__(self, tokens: Tokens) -> None:
        self.take = tokens
        self.n_years = self._dimension("years", limits.MAX_YEARS)
        self.first_year = tokens.whole("the first year")
        self.n_ages = self._dimension("ages", limits.MAX_AGES)
        self.n_fleets = self._dimension("fleets", limits.MAX_FLEETS)
        self.n_blocks = self._dimension("selectivity blocks", limits.MAX_YEARS)
        self.n_indices = self._dimension("indices", limits.MAX_FLEETS, least=0)
        cells = self.n_years * self.n_ages * (self.n_fleets + self.n_indices)
        limits.require("cells (years x ages x fleets)", cells, limits.MAX_CELLS, tokens.name)
        self.top: dict[str, Any] = {}
        self.fleet: dict[str, Any] = {}  # each value has one entry a fleet
        self.index: dict[str, Any] = {}
        self.recruitment: dict[str, Any] = {}

    def parse(self) -> Asap:
        self._biology()
        self._fishing()
        self._indices()
        self.top["phases"] = Phases(*self.take.wholes("a phase", 8))
        self._weighting()
        self._guesses()
        self._outputs()
        if (found := self.take.number("the test value")) != _TEST_VALUE:
            raise self.take.fault(
                f"the test value is {found:g}, not {_TEST_VALUE}. Look above for a missing or extra number."
            )
        fleet_names, index_names = _names(self.take.rest())
        self.fleet["name"] = _distinct(fleet_names, self.n_fleets, "fleet", [])
        self.index["name"] = _distinct(index_names, self.n_indices, "index", self.fleet["name"])
        return Asap(
            name=self.take.name,
            years=self.first_year + np.arange(self.n_years),
            n_ages=self.n_ages,
            fleets=tuple(Fleet(**fields) for fields in _dealt(self.fleet)),
            indices=tuple(Index(**fields) for fields in _dealt(self.index)),
            recruitment=Recruitment(**self.recruitment),
            **self.top,
        )

    def _dimension(self, what: str, limit: int, least: int = 1) -> int:
        count = self.take.whole(f"the number of {what}", least)
        limits.require(what, count, limit, f"{self.take.name}, line {self.take.line}")
        return count

    def _biology(self) -> None:
        take, top, grid = self.take, self.top, (self.n_years, self.n_ages)
        top["natural_mortality"] = take.array("natural mortality", *grid)
        top["fecundity_option"] = take.whole("the fecundity option")
        top["spawning_time"] = take.number("the time of spawning")
        top["maturity"] = take.array("maturity", *grid)
        matrices = take.whole("the number of weight matrices", 1)
        top["weights"] = take.array("the weights at age", matrices, *grid)
        pointers = take.wholes("a pointer to a weight matrix", 2 * self.n_fleets + 4, 1, matrices)
        self.fleet["catch_weights"], self.fleet["discard_weights"] = pointers[:-4:2], pointers[1:-4:2]
        uses = ("total_catch_weights", "total_discard_weights", "ssb_weights", "january_weights")
        top.update(zip(uses, pointers[-4:], strict=True))

    def _fishing(self) -> None:
        take, top, fleet, count = self.take, self.top, self.fleet, self.n_fleets
        blocks = take.wholes("a year's selectivity block", count * self.n_years, 1, self.n_blocks)
        fleet["blocks"] = np.reshape(blocks, (count, self.n_years))
        top["selectivity_blocks"] = self._curves(take.wholes("a block's selectivity option", self.n_blocks, 1, 3))
        fleet["ages"] = self._age_ranges("a fleet's", count)
        top["report_ages"] = tuple(take.wholes("an age of the reported F", 2))
        top["report_weighting"] = take.whole("the weighting of the reported F")
        top["likelihood_constants"] = take.flag("the switch for likelihood constants")
        fleet["release_mortality"] = take.numbers("release mortality", count)
        for removals in ("catch", "discards"):
            rows = take.array(f"the {removals} at age", count, self.n_years, self.n_ages + 1)
            fleet[f"{removals}_at_age"], fleet[removals] = rows[..., :-1], rows[..., -1]
        fleet["released"] = take.array("the proportions released", count, self.n_years, self.n_ages)

    def _indices(self) -> None:
        take, index, count = self.take, self.index, self.n_indices
        index["units"] = take.wholes("the unit of an index", count)
        index["age_units"] = take.wholes("the unit of an index's ages", count)
        index["weights"] = take.wholes("an index's weight matrix", count, 1, len(self.top["weights"]))
        index["month"] = take.numbers("the months of the indices", count)
        index["fleet"] = take.wholes("an index's link to a fleet", count, high=self.n_fleets)
        forms = take.wholes("an index's selectivity option", count, 1, 3)
        index["ages"] = self._age_ranges("an index's", count)
        index["fit_ages"] = [take.flag("the switch for an index's ages") for _ in range(count)]
        index["used"] = [take.flag("the switch for an index") for _ in range(count)]
        index["selectivity"] = self._curves(forms)
        rows = take.array("the index data", count, self.n_years, self.n_ages + 4)
        index["years"] = rows[..., 0].clip(-1e9, 1e9).astype(np.int64)
        index["values"], index["cv"] = rows[..., 1], rows[..., 2]
        index["at_age"], index["sample_size"] = rows[..., 3:-1], rows[..., -1]

    def _weighting(self) -> None:
        take, fleet, index, recruitment = self.take, self.fleet, self.index, self.recruitment
        recruitment["cv"] = take.array("the recruitment CVs", self.n_years)
        index["weight"] = take.numbers("the lambdas of the indices", self.n_indices)
        fleet["catch_lambda"] = take.numbers("the lambdas of the catches", self.n_fleets)
        fleet["discard_lambda"] = take.numbers("the lambdas of the discards", self.n_fleets)
        for field in ("catch_cv", "discard_cv", "catch_sample_size", "discard_sample_size"):
            fleet[field] = take.array(f"the {field.replace('_', ' ')} by year", self.n_years, self.n_fleets).T
        fleet["initial_f_penalty"] = self._penalties("F in the first year", self.n_fleets)
        fleet["f_step_penalty"] = self._penalties("the F deviations", self.n_fleets)
        self.top["initial_numbers_penalty"] = self._penalties("numbers in the first year", 1)[0]
        recruitment["weight"] = take.number("the lambda of recruitment")
        index["initial_q_penalty"] = self._penalties("catchability", self.n_indices)
        index["q_step_penalty"] = self._penalties("the catchability deviations", self.n_indices)
        recruitment["steepness_penalty"] = self._penalties("steepness", 1)[0]
        recruitment["unfished_penalty"] = self._penalties("the unfished stock", 1)[0]

    def _guesses(self) -> None:
        take, top, recruitment = self.take, self.top, self.recruitment
        top["initial_numbers_option"] = take.whole("the option for numbers in the first year")
        top["initial_numbers"] = take.array("numbers in the first year", self.n_ages)
        self.fleet["initial_f"] = take.numbers("F in the first year", self.n_fleets)
        self.index["initial_q"] = take.numbers("catchability", self.n_indices)
        recruitment["unfished_is_recruits"] = take.flag("the choice of R0 or SSB0")
        recruitment["unfished"] = take.number("the unfished stock")
        recruitment["steepness"] = take.number("steepness")
        top["max_f"] = take.number("the largest F")
        top["ignore_guesses"] = take.whole("the switch for ignoring guesses") != 0

    def _outputs(self) -> None:
        take = self.take
        project = take.flag("the switch for projections")
        self.fleet["directed"] = [take.flag("the switch for a directed fleet") for _ in range(self.n_fleets)]
        last_year = take.whole("the last year of projections")
        ahead = max(0, last_year - (self.first_year + self.n_years - 1))
        limits.require("projected years", ahead, limits.MAX_YEARS, f"{take.name}, line {take.line}")
        self.top["projection"] = Projection(project, last_year, take.array("the projection rules", ahead, 5))
        sample = take.flag("the switch for MCMC")
        year_option, draws, thinning, seed, recruits, first, last = take.wholes("an MCMC setting", 7)
        self.top["mcmc"] = Mcmc(sample, year_option, draws, thinning, seed, recruits, (first, last))
        self.top["write_r_file"] = take.flag("the switch for the R file")

    def _curves(self, forms: list[int]) -> tuple[Selectivity, ...]:
        return tuple(Selectivity(form, self.take.array("selectivity", self.n_ages + 6, 4)) for form in forms)

    def _age_ranges(self, whose: str, count: int) -> list[tuple[int, int]]:
        starts = self.take.wholes(f"{whose} first age", count, 1, self.n_ages)
        return [(start, self.take.whole(f"{whose} last age", start, self.n_ages)) for start in starts]

    def _penalties(self, what: str, count: int) -> list[Penalty]:
        weights = self.take.numbers(f"the lambda of {what}", count)
        return list(map(Penalty, weights, self.take.numbers(f"the CV of {what}", count)))


def _dealt(fields: dict[str, Any]) -> list[dict[str, Any]]:
    return [dict(zip(fields, values, strict=True)) for values in zip(*fields.values(), strict=True)]


def _names(lines: list[str]) -> tuple[list[str], list[str]]:
    """The names of fleets and of indices. Each is a line under its heading, written "#$name" or bare."""
    fleets: list[str] = []
    indices: list[str] = []
    current = None
    for line in map(str.strip, lines):
        if heading := _NAMES_HEADING.match(line):
            current = fleets if heading[1].lower() == "fleet" else indices
        elif current is not None and line and (line.startswith("#$") or not line.startswith("#")):
            current.append(line.removeprefix("#$").strip())
    return fleets, indices


def _distinct(names: list[str], count: int, stem: str, taken: list[str]) -> list[str]:
    """Names are only comments to ASAP3, so they may be absent or repeated."""
    chosen: list[str] = []
    for number, name in enumerate(names if len(names) == count else [""] * count, 1):
        name = name or f"{stem}{number}"
        while name in chosen or name in taken:
            name = f"{name}_{number}"
        chosen.append(name)
    return chosen
