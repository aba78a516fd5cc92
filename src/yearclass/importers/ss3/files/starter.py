"""starter.ss, which names the other files."""

from dataclasses import dataclass

from yearclass.importers.tokens import Tokens

_VERSION, _OLD_VERSION = 3.30, 999


@dataclass(frozen=True)
class Starter:
    data_file: str
    control_file: str
    starts_from_par: bool
    counts_priors_of_fixed: bool
    has_soft_bounds: bool
    last_phase: int
    years_peeled: int
    keeps_virgin_curve: bool  # for benchmarks, where biology changes in time


def read_starter(tokens: Tokens) -> Starter:
    data_file = tokens.word("the name of the data file")
    control_file = tokens.word("the name of the control file")
    starts_from_par = tokens.whole("the switch for reading the .par file", 0, 1) == 1
    tokens.whole("the detail of the run's display")
    if tokens.whole("the detail of the report") == 3:
        while tokens.whole("the list of reports, which must end with -999") != -999:
            pass
    tokens.wholes("the switches for the checkup, trace and cumulative files", 3)
    counts_priors_of_fixed = tokens.whole("the switch for priors on fixed parameters") > 0
    has_soft_bounds = tokens.whole("the switch for soft bounds") > 0
    tokens.whole("the number of data files to write")
    last_phase = tokens.whole("the last phase")
    tokens.wholes("the MCMC burn-in and thinning", 2)
    tokens.number("the jitter")
    tokens.wholes("the first and last year of standard errors", 2)
    tokens.wholes("the further years of standard errors", tokens.whole("the number of further years", 0, 10_000))
    tokens.number("the final convergence criterion")
    years_peeled = max(-tokens.whole("the retrospective year"), 0)
    tokens.whole("the first age of summary biomass")
    tokens.numbers("the basis and the level of depletion", 2)
    tokens.whole("the basis of SPR")
    if tokens.whole("the units of F") in (4, 5):
        tokens.wholes("the ages of mean F", 2)
    tokens.number("the basis of F")
    keeps_virgin_curve = _read_ending(tokens)
    return Starter(
        data_file,
        control_file,
        starts_from_par,
        counts_priors_of_fixed,
        has_soft_bounds,
        last_phase,
        years_peeled,
        keeps_virgin_curve,
    )


def _read_ending(tokens: Tokens) -> bool:
    """The detail of MCMC output and the tolerance of the key. Later releases added a seed, then the switch returned."""
    added: list[float] = []
    while (value := tokens.number("the closing 3.30")) != _VERSION or len(added) < 2:
        if value == _OLD_VERSION and len(added) != 2:  # which could be a seed
            raise tokens.fault(
                "the starter ends in 999, so this is a model of Stock Synthesis 3.24. "
                "Convert it to 3.30 with ss_trans, and import that."
            )
        added.append(value)
        if len(added) > 4:
            raise tokens.fault(f"found {value:g} where the closing 3.30 should be. Look above for an extra number.")
    return len(added) == 4 and added[3] != 0
