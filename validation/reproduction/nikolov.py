"""Nikolov (2020), with ``theta`` in our sign."""

from collections.abc import Iterator

import pymc as pm

import bayesrank as br
from models import agh_courses, apa_clustering, apa_distances, dots, normalizer_table
from validation.reproduction.figures import Analysis, Figure

_UNKNOWN = "Enumeration gives our value; the cause is not known."
_LOWER = "The print is of a lower likelihood than the best."
_DOTS_LRS = {"hamming": 120.75, "lee": 153.89, "kendall": 207.92}
# Table 2.2's LRS, and Table 2.3's R² for two and three classes.
_APA = {
    "footrule": (282.26, 0.609, 0.682),
    "spearman": (150.78, 0.669, 0.716),
    "kendall": (124.28, 0.657, 0.676),
    "chebyshev": (379.54, 0.499, 0.551),
    "cayley": (304.21, 0.387, 0.447),
    "ulam": (181.52, 0.190, 0.191),
    "hamming": (290.16, 0.357, 0.384),
    "lee": (524.39, 0.419, 0.556),
}


def figures() -> Iterator[Figure]:
    for part in (_normalizer, _dots, _courses, _apa, _apa_classes, _clusters, _powers, _spray):
        yield from part()


def _normalizer() -> Iterator[Figure]:
    for n_items, row in normalizer_table.PRINTED.items():
        for method, printed in zip(("exact", "normal"), row, strict=True):
            value = float(br.log_normalizer(1, n_items, "lee", method=method))
            yield Figure("Table 2.1, Lee", f"ψ_{n_items}(1), {method}", printed, 3, value)


def _dots() -> Iterator[Figure]:
    data = br.datasets.fetch("dots")
    total = br.classical.total_nonuniformity(data)
    yield Figure("Dots", "total non-uniformity", 248.55, 2, total, remark=_UNKNOWN)
    for name, theta in dots.PRINTED.items():
        analysis = Analysis(f"Dots, {name}", br.MallowsModel(name, center=[1, 2, 3, 4]), data)
        yield from analysis.parameters("theta", {"theta": theta}, 4)
        yield analysis.statistic("lrs", _DOTS_LRS[name], 2)
    yield Analysis("Dots, Marginals", br.MarginalsModel(), data).statistic("lrs", 235.31, 2)


def _courses() -> Iterator[Figure]:
    data = br.datasets.fetch("agh")
    data = data.select(data.items[:8])
    for name, lrs in agh_courses.PRINTED.items():
        analysis = Analysis(f"Courses, {name}", br.MallowsModel(name), data)
        yield analysis.statistic("lrs", lrs, 2, "The print reads orderings as ranks.")
    analysis = Analysis("Courses, Marginals", br.MarginalsModel(), data)
    yield analysis.statistic("lrs", 554.46, 2, _UNKNOWN)


def _apa() -> Iterator[Figure]:
    data = br.datasets.fetch("apa")
    for name, (theta, _) in apa_distances.PRINTED.items():
        analysis = Analysis(f"APA, {name}", br.MallowsModel(name, antimode=True), data)
        remark = _LOWER if name == "ulam" else ""
        yield from analysis.parameters("theta", {"theta": theta}, 4, remark)
        yield analysis.statistic("lrs", _APA[name][0], 2, remark)
    analysis = Analysis("APA, Marginals", br.MarginalsModel(), data)
    yield analysis.statistic("r2", 0.567, 3, "The print is one less R².")


def _apa_classes() -> Iterator[Figure]:
    data = br.datasets.fetch("apa")
    for name, (_, *row) in _APA.items():
        for classes, r2 in enumerate(row, 2):
            family = br.MallowsModel(name, antimode=True, classes=classes)
            analysis = Analysis(f"APA, {classes} classes, {name}", family, data)
            yield analysis.statistic("r2", r2, 3, _LOWER if analysis.mle.r2 > r2 else "")


def _clusters() -> Iterator[Figure]:
    data = br.datasets.fetch("apa")
    cost = br.classical.uniform_cost(6, 4, "lee", "exact").value
    yield Figure("Table 3.2, Lee", "C⁰ of 4 centres, 6 items", 5.944, 3, cost, remark=_UNKNOWN)
    for name, row in apa_clustering.PRINTED.items():
        for k, printed in enumerate(row, 1):
            found = br.classical.kmeans(data, k, name).tightness
            remark = _UNKNOWN if name == "ulam" else ""
            yield Figure(f"APA clusters, {name}", f"T_{k}", printed, 4, found, remark=remark)


def _powers() -> Iterator[Figure]:
    tables = {
        "Table 4.1, k = 5, ρ = 0.5": (  # noqa: RUF001
            br.error_matrix(5, "bivariate_normal", rho=0.5),
            [0.531, 0.553, 0.510, 0.503, 0.385],
            "The print is simulated, and within its error.",
        ),
        "Table 4.2, first block": (
            br.error_matrix(5, theta=0),
            [0.780, 0.798, 0.756, 0.419, 0.755],
            _UNKNOWN,
        ),
    }
    for example, (errors, row, remark) in tables.items():
        for name, printed in zip("NSAML", row, strict=True):
            power = br.classical.power(errors, name, 1)
            yield Figure(example, f"power of {name}", printed, 3, power, remark=remark)


def _spray() -> Iterator[Figure]:
    family = br.RSSModel("footrule", theta=pm.Exponential.dist(1))
    remark = "The print is short of the maximum. The prior here is Exponential(1)."
    for volume, theta in (("low", 0.494), ("high", 0.696)):
        analysis = Analysis(f"Spray, {volume} volume", family, br.datasets.load(f"spray_{volume}"))
        yield from analysis.parameters("theta", {"theta": theta}, 3, remark)
