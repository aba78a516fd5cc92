"""A parameter's line in the control file, with the further lines that make it change in time."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from yearclass.importers.tokens import Tokens

Years = tuple[int, int]

MULTIPLY, ADD, REPLACE, STEP = range(4)  # the forms of a block
_GENERATE = -12345


@dataclass
class Line:
    label: str
    place: str  # the file and line
    lower: float
    upper: float
    initial: float
    prior_mean: float
    prior_sd: float
    prior_type: int
    phase: int
    environment_link: int = 0
    deviation_link: int = 0
    deviation_years: Years = (0, 0)
    deviation_phase: int = 0
    block_design: int = 0  # below zero for a trend
    block_form: int = 0
    blocks: list[tuple[Years, "Line"]] = field(default_factory=list)
    changes: list["Line"] = field(default_factory=list)  # every further line, in the order of the .par file
    deviations: np.ndarray = field(default_factory=lambda: np.zeros(0))
    estimate: float | None = None  # from the .par file

    @property
    def named_place(self) -> str:
        return f"{self.place} ({self.label})"

    @property
    def holds_last_deviation(self) -> bool:
        return self.deviation_link > 20

    @property
    def has_log_sd_terms(self) -> bool:
        """For its deviations, as earlier releases had."""
        return 10 < self.deviation_link < 20

    @property
    def changes_in_time(self) -> bool:
        return bool(self.environment_link or self.deviation_link or self.block_design)


@dataclass
class LineReader:
    tokens: Tokens
    years: Years  # of the model, with its forecast
    block_designs: list[list[Years]] = field(default_factory=list)

    def short(self, label: str) -> Line:
        what = f"the line of {label}"
        lower = self.tokens.number(what)
        place = f"{self.tokens.name}, line {self.tokens.line}"
        upper, initial, mean, sd, prior_type, phase = self.tokens.numbers(what, 6)
        # Stock Synthesis drops any fraction from these two.
        return Line(label, place, lower, upper, initial, mean, sd, _whole(prior_type), _whole(phase))

    def long(self, label: str) -> Line:
        line = self.short(label)
        environment, link, first, last, phase, design, form = map(
            _whole, self.tokens.numbers(f"the line of {label}", 7)
        )
        if design > len(self.block_designs) or design < -3 or (design > 0 and not MULTIPLY <= form <= STEP):
            raise self.tokens.fault(
                f"{label} asks for block pattern {design} in form {form}, but there are {len(self.block_designs)} "
                "patterns and the forms are 0 to 3. Correct it, or look above for a missing or extra number."
            )
        return replace(
            line,
            environment_link=environment,
            deviation_link=max(link, 0),
            deviation_years=(max(first, self.years[0]), min(last, self.years[1])),
            deviation_phase=phase,
            block_design=design,
            block_form=form,
        )

    def read_changes(self, lines: list[Line], option: int) -> None:
        """Option 0 generates the further lines, 1 reads them, and 2 generates those that begin with -12345."""
        for base in lines:
            if base.block_design > 0:
                for years in self.block_designs[base.block_design - 1]:
                    form = ("mult", "add", "repl", "delta")[base.block_form]
                    block = self._further(base, f"BLK{base.block_design}{form}_{years[0]}", option, _of_block(base))
                    base.blocks.append((years, block))
            elif base.block_design < 0:
                for suffix in ("TrendFinal", "TrendInfl", "TrendWidth"):
                    self._further(base, suffix, option, base)
            for _ in range({0: 0, 4: 2}.get(abs(base.environment_link) // 100, 1)):
                self._further(base, "ENV", option, base)
            if base.deviation_link:
                self._further(base, "dev_se", option, Line("", base.place, 0.0001, 2.0, 0.5, 0.5, 0.5, 6, -5))
                self._further(base, "dev_autocorr", option, Line("", base.place, -0.99, 0.99, 0.0, 0.0, 0.5, 6, -6))
                first, last = base.deviation_years
                base.deviations = np.zeros(max(last - first + 1, 0))

    def _further(self, base: Line, suffix: str, option: int, generated: Line) -> Line:
        label = f"{base.label}_{suffix}"
        line = self.short(label) if option else None
        if line is None or (option == 2 and line.lower == _GENERATE):
            own = (generated.lower, generated.upper, generated.initial, generated.prior_mean, generated.prior_sd)
            line = Line(label, base.place, *own, generated.prior_type, generated.phase)
        base.changes.append(line)
        return line


def _of_block(base: Line) -> Line:
    """The line that Stock Synthesis makes for a block: a wide normal prior over what keeps the base in its bounds."""
    if base.block_form == REPLACE:
        return base
    lower, upper = base.lower - base.initial, base.upper - base.initial
    if base.block_form == MULTIPLY and min(base.lower, base.initial, base.upper) > 0:
        lower, upper = math.log(base.lower / base.initial), math.log(base.upper / base.initial)
    return Line("", base.place, lower, upper, 0.0, 0.0, (upper - lower) / 4, 6, 4)


def _whole(value: float) -> int:
    return int(np.clip(value, -1e9, 1e9))
