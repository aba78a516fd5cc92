"""A made-up state-space stock as Lowestoft files, and its density, with none of the product's code.

It recruits at age 0, has equal correlation in the steps of F, is fished before it spawns, and has a survey year.
"""

import numpy as np
from scipy.stats import multivariate_normal, norm

FIRST_YEAR = 1990
SD_F, RHO, SD_RECRUITS, SD_SURVIVAL, SIGMA_CATCH, SIGMA_SURVEY, RHO_SURVEY = 0.15, 0.6, 0.4, 0.1, 0.15, 0.25, 0.5
F_BEFORE, M_BEFORE, TIMING = 0.6, 0.5, 0.3


def text_of_table(values, first_age=0, first_year=FIRST_YEAR):
    years, ages = np.shape(values)
    rows = "\n".join(" ".join(f"{value:.10g}" for value in row) for row in values)
    return f"Made up\n1 2\n{first_year} {first_year + years - 1}\n{first_age} {first_age + ages - 1}\n1\n{rows}\n"


class Stock:
    """`years` includes the survey year. The two oldest ages share an F, and the survey's last age is a plus group."""

    def __init__(self, seed=1, years=16, ages=5):
        rng, self.years, self.ages = np.random.default_rng(seed), years, ages
        wobble = np.exp(0.05 * rng.standard_normal((3, years, ages)))
        self.M = np.linspace(0.6, 0.2, ages) * wobble[0]
        self.stock_weight, self.catch_weight = np.linspace(0.05, 1.5, ages) * wobble[1:] * [[[1]], [[1.1]]]
        self.maturity = np.tile(np.linspace(0, 2, ages).clip(max=1), (years, 1))
        self.q = 0.01 * np.linspace(1, 2, ages - 2)
        steps = rng.multivariate_normal(np.zeros(ages - 1), self.covariance_of_steps(SD_F, RHO), years)
        self.log_f = np.log(np.linspace(0.08, 0.45, ages - 1)) + np.cumsum(steps, axis=0) - steps[0]
        self.log_n = np.tile(np.log(1e5) - 0.7 * np.arange(ages), (years, 1))
        for year in range(1, years):
            noise = self.sds_of_numbers(SD_RECRUITS, SD_SURVIVAL) * rng.standard_normal(ages)
            self.log_n[year] = self.expected_numbers(self.log_n, self.log_f)[year - 1] + noise
        catch, index = self.expected_data(self.log_n, self.log_f, self.q)
        self.catch = catch * np.exp(SIGMA_CATCH * rng.standard_normal(catch.shape))
        errors = rng.multivariate_normal(np.zeros(ages - 2), self.covariance_of_survey(SIGMA_SURVEY, RHO_SURVEY), years)
        self.index = index * np.exp(errors)
        self.catch[3, 1] = self.index[5, 1] = np.nan

    def covariance_of_steps(self, sd, rho):
        return sd**2 * (rho + (1 - rho) * np.eye(self.ages - 1))

    def covariance_of_survey(self, sigma, rho):
        places = np.arange(self.ages - 2)
        return sigma**2 * rho ** np.abs(places - places[:, None])

    def sds_of_numbers(self, of_recruits, of_survival):
        return np.array([of_recruits, *[of_survival] * (self.ages - 1)])

    def f_at_age(self, log_f):
        return np.exp(log_f[:, [*range(self.ages - 1), self.ages - 2]])

    def expected_numbers(self, log_n, log_f):
        """Logs, in the year after each."""
        left = np.exp(log_n - self.f_at_age(log_f) - self.M)
        return np.column_stack([log_n[:, 0], np.log(left[:, :-2]), np.log(left[:, -2:].sum(axis=1))])

    def expected_data(self, log_n, log_f, q):
        F = self.f_at_age(log_f)
        Z = F + self.M
        present = np.exp(log_n - TIMING * Z)
        index = q * np.column_stack([present[:, 1:-2], present[:, -2:].sum(axis=1)])
        return (np.exp(log_n) * F / Z * (1 - np.exp(-Z)))[:-1], index

    def ssb(self, log_n, log_f):
        spawners = np.exp(log_n - F_BEFORE * self.f_at_age(log_f) - M_BEFORE * self.M)
        return (spawners * self.maturity * self.stock_weight).sum(axis=1)

    def log_density(self, log_n, log_f, q, sd_f, rho, sd_recruits, sd_survival, sigma_catch, sigma_survey, rho_survey):
        """Of the states after the first year's, and of the logs of the data."""
        total = multivariate_normal(cov=self.covariance_of_steps(sd_f, rho)).logpdf(np.diff(log_f, axis=0)).sum()
        sds = self.sds_of_numbers(sd_recruits, sd_survival)
        total += norm.logpdf(log_n[1:], self.expected_numbers(log_n, log_f)[:-1], sds).sum()
        catch, index = self.expected_data(log_n, log_f, q)
        total += np.nansum(norm.logpdf(np.log(self.catch / catch), 0, sigma_catch))
        covariance = self.covariance_of_survey(sigma_survey, rho_survey)
        for errors in np.log(self.index / index):
            seen = np.isfinite(errors)
            total += multivariate_normal(cov=covariance[seen][:, seen]).logpdf(errors[seen])
        return total

    def files(self):
        ages, last = self.ages, FIRST_YEAR + self.years - 1
        rows = "\n".join(
            "2 " + " ".join(f"{2 * value:.10g}" for value in row) for row in np.nan_to_num(self.index, nan=-1)
        )
        tables = {"cn": np.nan_to_num(self.catch), "cw": self.catch_weight[:-1], "sw": self.stock_weight}
        tables |= {"mo": self.maturity, "nm": self.M, "lf": np.tile(np.linspace(0.5, 1, ages), (self.years - 1, 1))}
        files = {f"{stem}.dat": text_of_table(values) for stem, values in tables.items()}
        for stem, share in (("pf", F_BEFORE), ("pm", M_BEFORE)):
            files[f"{stem}.dat"] = f"Made up\n1 7\n{FIRST_YEAR} {last}\n0 {ages - 1}\n3\n{share}\n"
        files["survey.dat"] = f"Made up\n101\nAcoustic\n{FIRST_YEAR} {last}\n1 1 0.2 0.4\n1 {ages - 2}\n{rows}\n"
        none = " ".join(["-1"] * ages)
        files["model.cfg"] = f"""
$maxAgePlusGroup
1 1
$corFlag
1
$keyLogFpar
{none}
-1 {" ".join(map(str, range(ages - 2)))} -1
$obsCorStruct
"ID" "AR"
$keyCorObs
{" ".join(["NA"] * (ages - 1))}
-1 {" ".join(["0"] * (ages - 3))} -1
$fbarRange
1 3
"""
        return files

    def write(self, folder, *edits):
        """Each edit is (file, old text, new text). A file whose new text is None is left out."""
        files = self.files()
        for name, old, new in edits:
            assert old in files.get(name, "")
            files[name] = None if new is None else files.get(name, "").replace(old, new, 1)
        folder.mkdir()
        for name, text in files.items():
            if text is not None:
                (folder / name).write_text(text, encoding="utf-8")
        return folder


TRUE_SDS = {
    "fishery.F_at_age.deviations.sd": SD_F,
    "fishery.F_at_age.deviations.age_correlation.rho": RHO,
    "sigma_r": SD_RECRUITS,
    "process_error.sd": SD_SURVIVAL,
    "fishery.catch_at_age.sigma": SIGMA_CATCH,
    "Acoustic.index_at_age.sigma": SIGMA_SURVEY,
    "Acoustic.index_at_age.correlation": RHO_SURVEY,
}
