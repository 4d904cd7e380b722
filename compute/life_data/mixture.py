"""A constant plus a wear-out hazard, λ (p + (1 − p) t ^ k), by likelihood and by Bayes's rule (Briš and Thach)."""

import numpy as np
from scipy import special

from meantime.compute.context import RunContext
from meantime.compute.life_data import report
from meantime.compute.life_data.fitting import NoFitError
from meantime.compute.life_data.linking import with_links
from meantime.compute.life_data.posterior import Grid
from meantime.compute.life_data.region import DRAWS
from meantime.compute.life_data.special_families import ConstantWear
from meantime.compute.life_data.study import Records
from meantime.compute.results.result import Curve, Measure, Result
from meantime.models.errors import MeantimeError, quoted
from meantime.models.expressions.evaluation import Scope
from meantime.models.life_data.studies import MixtureStudy
from meantime.models.project import Project


class _Posterior:
    """Given p, λ has a gamma law; so only p needs quadrature, which is over its logit."""

    def __init__(self, family: ConstantWear, study: MixtureStudy, scope: Scope) -> None:
        self.family, self.sample, self.exponent = family, family.sample, scope(study.exponent)
        self.shape = self.sample.failures + scope(study.prior_failures)
        self._prior_time = scope(study.prior_time)
        self._prior = scope(study.prior_constant), scope(study.prior_wear)
        power = self.exponent + 1
        self._exposures = self.sample.exposure(), self.sample.exposure(power) / power
        self.grid: Grid | None = None
        if family.share is None:
            reach = 45 / min(*self._prior, 1) + self.exponent * abs(family.centre)
            self.grid = Grid.under(self._log_density, -reach, reach)
        self.weights = np.ones(1) if self.grid is None else self.grid.weights
        self.share, self.rest = self._shares(np.zeros(1) if self.grid is None else self.grid.nodes)
        self.time = self._time(self.share, self.rest)
        self.levels = (
            self.shape / self.time if family.level is None else np.full(len(self.time), family.level)
        )

    def _shares(self, logits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if (known := self.family.share) is not None:
            return np.full(len(logits), known), np.full(len(logits), 1 - known)
        return special.expit(logits), special.expit(-logits)

    def _time(self, share: np.ndarray, rest: np.ndarray) -> np.ndarray:
        return self._prior_time + share * self._exposures[0] + rest * self._exposures[1]

    def _log_density(self, logits: np.ndarray) -> np.ndarray:
        (share, rest), (times, counts) = self._shares(logits), self.sample.failed
        logs = np.log(share[:, None] + rest[:, None] * times**self.exponent) @ counts
        logs += self._prior[0] * special.log_expit(logits) + self._prior[1] * special.log_expit(-logits)
        time = self._time(share, rest)
        return logs - (self.shape * np.log(time) if self.family.level is None else self.family.level * time)

    def draws(self, random: np.random.Generator) -> np.ndarray:
        """One in each of equal strata of each parameter, so that their quantiles are steady."""
        strata = (np.arange(DRAWS) + 0.5) / DRAWS
        share, rest = self._shares(
            strata if self.grid is None else self.grid.quantiles(random.permutation(strata))
        )
        levels = special.gammaincinv(self.shape, random.permutation(strata)) / self._time(share, rest)
        return self.family.points_of(
            share, rest, levels if self.family.level is None else levels * 0 + self.family.level
        )

    def hazard(self, times: np.ndarray) -> np.ndarray:
        rate, wear = self.weights @ (self.levels * self.share), self.weights @ (self.levels * self.rest)
        return rate + wear * times**self.exponent

    def reliability(self, times: np.ndarray) -> np.ndarray:
        power = self.exponent + 1
        worn = self.share[:, None] * times + self.rest[:, None] * times**power / power
        if self.family.level is not None:
            return self.weights @ np.exp(-self.family.level * worn)
        return self.weights @ np.exp(-self.shape * np.log1p(worn / self.time[:, None]))

    def mean_life(self) -> float:
        """The posterior mean: the integral of the posterior mean of the reliability."""
        if self.family.level is None and self.shape * (1 + self.exponent * (self.family.share != 1)) <= 1:
            return np.inf
        logs, step = np.linspace(self.family.centre - 30, self.family.centre + 30, 3001, retstep=True)
        return float(step * np.nan_to_num(self.reliability(np.exp(logs))) @ np.exp(logs))


def _bayes(records: Records, posterior: _Posterior, result: Result) -> Result:
    family, asked, weights = posterior.family, records.asked, posterior.weights
    points = posterior.draws(np.random.default_rng(records.seed))
    draws = family.values(points) | {"mttf": family.mean(points)}
    share, rest, level = (
        np.array([weights @ each]) for each in (posterior.share, posterior.rest, posterior.levels)
    )
    means = {
        "rate": weights @ (posterior.levels * posterior.share),
        "wear": weights @ (posterior.levels * posterior.rest),
        "exponent": posterior.exponent,
        "share": share[0],
        "level": level[0],
        "mttf": posterior.mean_life(),
    }
    figures = family.figures | asked.figures()
    if asked.age:
        age = np.array([asked.age])
        means |= {"reliability": posterior.reliability(age)[0], "hazard": posterior.hazard(age)[0]}
        draws |= {
            "reliability": np.exp(family.log_survival(points, age))[:, 0],
            "hazard": family.hazard(points, age)[:, 0],
        }
        figures["hazard"] = report.Figure(f"Failure rate at {asked.age:,g} h", "/h")
    for name, mean in means.items():
        low, high = np.percentile(draws[name], [2.5, 97.5])
        spread = {"low": low, "high": high} if high - low > 1e-12 * high else {"remark": "as given"}
        label = f"{figures[name].label}, Bayes"
        result.measures[f"bayes.{name}"] = Measure(
            value=mean, unit=figures[name].unit, label=label, headline=name == "mttf", **spread
        )
        result.draws[f"bayes.{name}"] = draws[name]
    result.measures["bayes.mttf_at_means"] = Measure(
        value=family.mean(family.points_of(share, rest, level))[0],
        unit="h",
        label="Mean life at the Bayes p and λ",
        remark="ignores their spread",
    )
    for name, mean_at, each_at in (
        ("survival", posterior.reliability, lambda *at: np.exp(family.log_survival(*at))),
        ("hazard", posterior.hazard, family.hazard),
    ):
        plot, times = result.curves[name].plot, result.curves[name].x
        low, high = np.percentile(each_at(points, times), [2.5, 97.5], axis=0)
        y = np.minimum(mean_at(times), 1 if name == "survival" else np.inf)
        result.curves[f"bayes_{name}"] = Curve(label="Bayes", plot=plot, x=times, y=y, low=low, high=high)
    return result


def run_mixture(project: Project, study: MixtureStudy, context: RunContext) -> Result:
    scope = project.scope()
    with np.errstate(all="ignore"):
        records = Records(project, study, context)
        if records.whole.vague_failures:
            raise MeantimeError(
                f"Data table {quoted(study.table)} has failures in intervals, and this study needs their times. "
                'A life-data fit of the law "constant-wear" takes intervals'
            )
        if not records.whole.failures:
            return records.bounds_without_failures(1.0)
        share, level = (None if each is None else scope(each) for each in (study.share, study.level))
        family = ConstantWear(records.condensed, scope(study.exponent), share, level)
        try:
            result = records.result(records.fit(family))
        except NoFitError as error:
            raise records.refusal(family.title, error) from None
        context.report(None, "Integrating the posterior")
        result = _bayes(records, _Posterior(family, study, scope), result)
    likely, believed = result.measures["mttf"], result.measures["bayes.mttf"]
    if share is None and abs(family.centre) * scope(study.exponent) > 3:
        result.warnings.append(
            "p is the constant part's share at an age of one hour, far from these lives, so that a mild prior of p "
            "says much. Compare the Bayes figures with those by likelihood."
        )
    if not (likely.low or 0) <= believed.value <= (likely.high or np.inf):
        result.warnings.append("The prior and the records disagree on the mean life.")
    result.warnings.extend(records.reader.remarks)
    result = result.model_copy(update={"method": f"{result.method}; posterior means and credible intervals"})
    return with_links(result, project, study, family, prefix="bayes." if study.links_to == "bayes" else "")
