"""The life-data fit: it ranks the laws, and reports on the best or the chosen one."""

import math

import numpy as np

from meantime.compute.context import RunContext
from meantime.compute.life_data import families, report, special_families
from meantime.compute.life_data.empirical import empirical
from meantime.compute.life_data.excitement import excitement_test
from meantime.compute.life_data.fitting import BINS, Fit, NoFitError, fit_law
from meantime.compute.life_data.linking import with_links
from meantime.compute.life_data.region import Region
from meantime.compute.life_data.sample import Sample
from meantime.compute.results.result import Cell, Curve, Measure, Result, Table
from meantime.compute.sampling.intervals import UNSEEN_COUNT
from meantime.models.errors import MeantimeError, quoted
from meantime.models.life_data.lives import read_lives
from meantime.models.life_data.reading import RecordReader
from meantime.models.life_data.studies import LifeFitStudy, LifeStudy
from meantime.models.project import Project

_USUAL: dict[str, type[families.Family]] = {
    "exponential": families.Exponential,
    "weibull": families.Weibull,
    "lognormal": families.Lognormal,
    "normal": families.Normal,
    "gamma": families.Gamma,
}
_FAMILIES = _USUAL | {
    "weibull-with-location": special_families.ShiftedWeibull,
    "constant-wear": special_families.ConstantWear,
    "self-exciting": special_families.SelfExciting,
    "uniform": special_families.Uniform,
    "triangular": special_families.Triangular,
}


class Records:
    """A study's records, read, and what can be said of any law that is fitted to them."""

    def __init__(self, project: Project, study: LifeStudy, context: RunContext) -> None:
        context.report(None, "Reading the records")
        self.reader = RecordReader(project.table(study.table), study)
        self.lives = read_lives(self.reader, study)
        self.whole = Sample.of(self.lives)
        self.condensed = self.whole.condensed(BINS)
        self.asked = report.Asked.of(study, project.scope())
        self.context, self.seed = context, context.seed_or(study.seed)

    def fit(self, family: families.Family) -> Fit:
        self.context.report(None, f"Fitting: {family.title}")
        whole = self.whole
        if not whole.last_seen_working and not len(whole.entered.times):
            raise NoFitError("no unit was ever seen working, so the lives could be ever so short")
        is_spread_fitted = family.box.shape[1] > 1 and getattr(family, "exponent", None) is None
        if is_spread_fitted and whole.last_seen_working <= whole.first_seen_failed:
            rows = self.reader.table.row_text(self.lives.rows[self.lives.upper < np.inf][:1000].tolist())
            raise NoFitError(
                f"every failure ({rows}) could be at the one time {whole.first_seen_failed:,.6g} h, "
                "which no unit outlived, so the records say nothing of the spread"
            )
        return fit_law(family, whole, self.context)

    def refusal(self, title: str, cause: object) -> MeantimeError:
        return MeantimeError(
            f"Data table {quoted(self.reader.table.name)} has no fit of the law {quoted(title)}: {cause}. "
            "Try the exponential law, or a Weibull law of known shape"
        )

    def result(self, fit: Fit) -> Result:
        self.context.report(None, "Finding the intervals")
        region, whole, family = Region(fit, self.seed), self.whole, fit.family
        measures, warnings = report.fitted_measures(region, self.asked)
        seen = empirical(whole, self.context)
        warnings = [*self.reader.warnings, *warnings, *report.doubts(region, seen, whole, measures)]
        measures["log_likelihood"] = Measure(value=fit.peak, label="Log-likelihood")
        measures["aicc"] = Measure(value=fit.aicc(whole.units), label="AICc")
        return Result(
            method=f"{family.title}, maximum likelihood with likelihood-ratio intervals",
            measures=measures | report.count_measures(whole),
            curves=report.fitted_curves(region, seen, whole),
            tables={**report.error_table(region), "reading": report.reading_table(self.reader)},
            draws=family.values(region.draws) if len(region.draws) else {},
            warnings=warnings,
        )

    def bounds_without_failures(self, shape: float) -> Result:
        """The cumulative hazard of all units together is below 3.69, or a failure would almost surely have come."""
        whole, asked = self.whole, self.asked
        scale = whole.longest * (whole.exposure(shape, whole.longest) / UNSEEN_COUNT) ** (1 / shape)
        lows = [scale * math.gamma(1 + 1 / shape)]
        lows += [scale * (-math.log1p(-each / 100)) ** (1 / shape) for each in asked.percentages]
        own = (
            {"mean": families.Figure("Mean", "h")}
            if shape == 1
            else {"scale": families.Figure("Scale η", "h")}
        )
        measures = {
            name: Measure(
                value=math.inf, low=low, high=math.inf, unit="h", label=figure.label, headline=name == "mttf"
            )
            for (name, figure), low in zip((own | asked.figures()).items(), [scale, *lows], strict=False)
        }
        if shape == 1:
            measures["rate"] = Measure(
                value=0, low=0, high=1 / scale, unit="/h", label="Failure rate", headline=True
            )
        times = np.linspace(0, max(1.2 * whole.longest, asked.age or 0), 61)
        if asked.age:
            low = float(np.exp(-np.power(asked.age / scale, shape)))
            measures["reliability"] = Measure(
                value=1, low=low, high=1, label=asked.figures()["reliability"].label
            )
        ones = np.ones(len(times))
        band = {"low": np.exp(-((times / scale) ** shape)), "high": ones}
        assumed = "a constant failure rate" if shape == 1 else f"a Weibull shape of {shape:g}"
        warning = (
            f"There are no failures, so no law can be fitted. These are 97.5 % bounds that assume {assumed}."
        )
        return Result(
            method="bounds from a record without failures",
            measures=measures | report.count_measures(whole),
            curves={"survival": Curve(label="No failures", plot=report.SURVIVAL, x=times, y=ones, **band)},
            tables={"reading": report.reading_table(self.reader)},
            warnings=[*self.reader.warnings, warning, *self.reader.remarks],
        )


def _family(law: str, sample: Sample, shape: float | None) -> families.Family:
    if shape is None or law not in ("weibull", "constant-wear"):
        return _FAMILIES[law](sample)
    if law == "weibull":
        return families.WeibullOfShape(sample, shape)
    return special_families.ConstantWear(sample, shape - 1)


def _ranking(fits: dict[str, Fit], faults: dict[str, str], units: float) -> Table:
    least = min(fit.aicc(units) for fit in fits.values())
    rows: list[list[Cell]] = []
    for law, fit in fits.items():
        values = fit.family.values(fit.point[None])
        text = ", ".join(f"{name} {value[0]:.6g}" for name, value in values.items())
        behind = round(fit.aicc(units) - least, 2) if least < math.inf else None
        rows.append([law, fit.aicc(units), behind, fit.peak, text])
    rows += [[law, None, None, None, f"No fit: {cause}"] for law, cause in faults.items()]
    return Table(
        label="Laws by AICc",
        columns=["Law", "AICc", "Behind the best", "Log-likelihood", "Parameters"],
        rows=rows,
    )


def _rivals(law: str, fits: dict[str, Fit], faults: dict[str, str], units: float) -> list[str]:
    best = next(iter(fits))
    if (lead := fits[law].aicc(units) - fits[best].aicc(units)) > 4:
        return [f"The {best} law fits clearly better: its AICc is lower by {lead:.3g}."]
    if len(fits) == 1 and faults:
        return [f"Only the {law} law can be fitted: {next(iter(faults.values()))}."]
    return []


def run_fit(project: Project, study: LifeFitStudy, context: RunContext) -> Result:
    with np.errstate(all="ignore"):  # far from the peak, likelihoods overflow to −∞ as they should
        records = Records(project, study, context)
        shape = project.scope()(study.shape) if study.shape is not None and study.takes_shape else None
        if not records.whole.failures:
            return records.bounds_without_failures(shape if shape and study.law == "weibull" else 1.0)
        laws: list[str] = [] if study.law == "best" else [study.law]
        laws += (
            list(_USUAL) if study.compare or not laws else ["exponential"] * (study.law == "self-exciting")
        )
        fits, faults = {}, {}
        for law in dict.fromkeys(laws):
            try:
                fits[law] = records.fit(_family(law, records.condensed, shape if law == study.law else None))
            except NoFitError as error:
                faults[law] = str(error)
        if study.law in faults or not fits:
            raise records.refusal(laws[0], faults[laws[0]])
        units = records.whole.units
        fits = dict(sorted(fits.items(), key=lambda each: each[1].aicc(units)))
        law = next(iter(fits)) if study.law == "best" else study.law
        result = records.result(fits[law])
        result.warnings.extend(_rivals(law, fits, faults, units))
        if law == "self-exciting":
            result.measures["p_value"] = test = excitement_test(fits[law].family, records.whole, records.seed)
            if test.value > 0.05:
                result.warnings.append(
                    "These records are no evidence of a jump: a constant rate explains them."
                )
        result.warnings.extend(records.reader.remarks)
        result = result.model_copy(
            update={"tables": {"ranking": _ranking(fits, faults, units), **result.tables}}
        )
        return with_links(result, project, study, fits[law].family, law)
