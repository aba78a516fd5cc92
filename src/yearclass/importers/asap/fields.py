"""What an ASAP3 input file holds, exactly as it is written there.

Ages run from 1, and the last is a plus group. Pointers to weight matrices, selectivity blocks and fleets count from 1.
The file states no units; by custom they are tonnes, kg and thousands of fish.

A phase above zero means that a parameter is estimated. A lambda multiplies a term of the objective, so zero removes
it. Every CV is that of a lognormal, with sigma^2 = log(1 + CV^2), and ASAP3 takes a CV of zero or less for 100.
"""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Penalty:
    """A lognormal pull on a parameter towards its initial guess, or on deviations towards zero."""

    weight: float  # lambda
    cv: float


@dataclass(frozen=True)
class Selectivity:
    """One selectivity curve. The file has rows for all three forms, and `form` picks among them.

    1: a value for each age, in [0, 1], not rescaled.
    2: logistic, 1 / (1 + exp((a50 - age) / scale)), with rows a50 and scale.
    3: double logistic, one logistic times one less a second, with rows a50 and scale for each.
    Forms 2 and 3 are divided by their largest value over the ages, and their parameters lie in [0, number of ages].
    """

    form: int
    rows: np.ndarray  # (age + 6, 4): initial guess, phase, lambda, CV; the ages, then 2 rows, then 4

    @property
    def parameters(self) -> np.ndarray:
        """The rows of the chosen form."""
        return {1: self.rows[:-6], 2: self.rows[-6:-4], 3: self.rows[-4:]}[self.form]


@dataclass(frozen=True)
class Fleet:
    """Of the F at age, the share `released` goes back to the sea, and `release_mortality` of that dies as discards."""

    name: str
    catch: np.ndarray  # (year,) landed weight
    catch_at_age: np.ndarray  # (year, age) numbers, used only as proportions
    catch_cv: np.ndarray  # (year,)
    catch_sample_size: np.ndarray  # (year,) of the multinomial; 0 for no sample
    catch_lambda: float  # on total weight; age compositions have none
    catch_weights: int  # which weight matrix
    discards: np.ndarray  # (year,) weight of dead discards
    discards_at_age: np.ndarray  # (year, age)
    discard_cv: np.ndarray  # (year,)
    discard_sample_size: np.ndarray  # (year,)
    discard_lambda: float
    discard_weights: int
    released: np.ndarray  # (year, age) proportion
    release_mortality: float
    blocks: np.ndarray  # (year,) which of `Asap.selectivity_blocks`
    ages: tuple[int, int]  # first and last age summed in predicted catches and compositions; F acts on every age
    initial_f: float  # guess at the F multiplier in the first year
    initial_f_penalty: Penalty
    f_step_penalty: Penalty  # on the yearly steps of log F
    directed: bool  # projections and reference points scale this fleet's F, and hold that of the others


@dataclass(frozen=True)
class Index:
    name: str
    used: bool
    years: np.ndarray  # (year,) the year of each row, which ASAP3 goes by
    values: np.ndarray  # (year,) zero or less for no observation, and then the row's ages are unused too
    cv: np.ndarray  # (year,)
    at_age: np.ndarray  # (year, age) used only as proportions
    sample_size: np.ndarray  # (year,) of the multinomial; 0 for no sample
    fit_ages: bool  # whether `at_age` enters the objective
    units: int  # of `values`: 1 biomass, 2 numbers
    age_units: int  # of `at_age`: 1 biomass, 2 numbers
    weights: int  # which weight matrix gives biomass
    month: float  # taken after (month - 1) / 12 of the year's mortality; -1 for the mean over the year
    fleet: int  # above 0: has that fleet's selectivity, and `selectivity` is unused
    selectivity: Selectivity
    ages: tuple[int, int]  # first and last age summed in the index and its compositions
    weight: float  # lambda on `values`
    initial_q: float  # guess at catchability in the first observed year
    initial_q_penalty: Penalty
    q_step_penalty: Penalty  # on the steps of log q between observations


@dataclass(frozen=True)
class Phases:
    initial_f: int
    f_steps: int  # if not estimated, F stays at the first year's value
    recruitment_deviations: int
    initial_numbers: int
    initial_q: int
    q_steps: int  # if estimated, log q is a random walk
    unfished: int
    steepness: int


@dataclass(frozen=True)
class Recruitment:
    """Beverton-Holt, from SSB to age 1 a year later, with the last year's biology for spawners per recruit.

    The log deviations sum to zero and have no bias correction.
    """

    cv: np.ndarray  # (year,)
    weight: float  # lambda on the deviations
    unfished: float  # initial guess
    unfished_is_recruits: bool  # whether `unfished` is R0, or else SSB0
    unfished_penalty: Penalty
    steepness: float  # initial guess
    steepness_penalty: Penalty


@dataclass(frozen=True)
class Projection:
    """Each row has year, recruits, rule, target, and a multiplier on the F of fleets that are not directed.

    Negative recruits come from the curve. The rules are 1: the target is a catch in weight; 2: it is a spawning
    potential ratio; 3: FMSY; 4: the last year's F; 5: the target is an F.
    """

    run: bool
    last_year: int
    rows: np.ndarray  # (projected year, 5)


@dataclass(frozen=True)
class Mcmc:
    """Settings of ASAP3's sampler, and of the numbers at age that it writes for AGEPRO."""

    run: bool
    year_option: int  # numbers at age in 0: the last year, 1: the year after
    draws: int
    thinning: int
    seed: int
    recruits_option: int  # recruits in the year after come from 1: the curve, 2: a geometric mean
    recruits_years: tuple[int, int]  # of that mean


@dataclass(frozen=True)
class Asap:
    name: str  # of the file, for messages
    years: np.ndarray  # (year,)
    n_ages: int
    natural_mortality: np.ndarray  # (year, age) a year
    maturity: np.ndarray  # (year, age)
    fecundity_option: int  # 1: `maturity` is itself the spawning output of a fish; else it is multiplied by weight
    spawning_time: float  # the fraction of the year's total mortality that comes before spawning
    weights: np.ndarray  # (matrix, year, age)
    total_catch_weights: int  # which matrix, for yield in reference points and projections
    total_discard_weights: int
    ssb_weights: int
    january_weights: int
    selectivity_blocks: tuple[Selectivity, ...]
    fleets: tuple[Fleet, ...]
    indices: tuple[Index, ...]
    recruitment: Recruitment
    phases: Phases
    initial_numbers: np.ndarray  # (age,) guesses for the first year; age 1 comes from the curve instead
    initial_numbers_option: int  # the penalty pulls towards 1: equilibrium at the first year's Z, 2: the guesses
    initial_numbers_penalty: Penalty
    max_f: float  # a penalty holds the F multiplier below this
    ignore_guesses: bool  # start from AD Model Builder's own defaults
    report_ages: tuple[int, int]  # the reported F is a mean over these
    report_weighting: int  # of that mean: 1 none, 2 by numbers, 3 by biomass
    likelihood_constants: bool
    projection: Projection
    mcmc: Mcmc
    write_r_file: bool
