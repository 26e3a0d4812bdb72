"""The guide for readers, and the method."""

from __future__ import annotations

import re
from collections.abc import Iterator
from statistics import NormalDist

from reportgen.classes.registry import CLASS_KINDS
from reportgen.inputs.registry import INPUT_KINDS
from reportgen.prose.rounding import as_given, fixed, percent
from reportgen.prose.text import Text, join, number, say, sentences, series
from reportgen.report.model import Formula, Paragraph
from reportgen.report.view import View

PAPER = say("Vilfort, Vod. 2026. “Robust Inference for Weighted Estimands.” arXiv:2607.07524.")


def references(view: View) -> list[Text]:
    cited = [work for info in view.results.inputs.values() for work in INPUT_KINDS[info.kind].references]
    return sorted({PAPER, *cited}, key=str)


def guide(view: View, statistics: Text, estimates: Text, covariates: Text) -> Iterator[Paragraph | Formula]:
    """The arguments refer to the tables that hold those numbers."""
    if all(analysis.heterogeneity is None for analysis in view.results.analyses):
        yield Paragraph(say("With one group, all weights give the same estimate."))
        return
    minimax, kinds = (
        view.levels.center == "minimax",
        dict.fromkeys(CLASS_KINDS[result.kind] for result in view.classes.values()),
    )
    yield Paragraph(
        say(
            "Readers can work out a {} robust interval for a class of their own from {}, without the group estimates. "
            "It takes an estimate $τ$, its standard error $σ$, and a maximum distance $D$. With the heterogeneity UCB "
            "$η$, the interval is",
            view.robust_level,
            statistics,
        )
    )
    yield from _interval_formula(view)
    yield Paragraph(
        say("For weights of any sign with at most $r$ times the baseline’s standard error,"),
        say("Your own $r$"),
    )
    root = "√((r² − 1)·V_w + δ²)"
    yield Formula(
        say(f"$τ = τ_GLS,  σ² = V_GLS,  D = {root}.$" if minimax else f"$τ = τ_w,  σ² = V_w,  D = δ + {root}.$")
    )
    advice = [say(kind.variance_advice) for kind in kinds]
    yield Paragraph(sentences(say("The class is empty if the term under the root is negative."), *advice))
    if any(result.simplex for result in view.classes.values()):
        yield Paragraph(
            say("For all weights that reallocate at most a share $ε$ of the baseline weights,"), say("Your own $ε$")
        )
        mixed = "$τ = (1 − ε)·τ_w + ε·τ_S,  σ² = (1 − ε)²·V_w + 2ε(1 − ε)·C + ε²·V_S,  D = ε·D_S.$"
        yield Formula(say(mixed if minimax else "$τ = τ_w,  σ² = V_w,  D = ε·D_w.$"))
        yield Paragraph(
            say("Under equal weights, $ε = J/(K − 1)$ moves as much weight as dropping $J$ of the $K$ groups.")
        )
    if any(result.parameter == "gap" for result in view.classes.values()):
        text = say(
            "For each covariate in {}, divide the absolute difference between your target’s mean and the baseline "
            "mean by the standard deviation. {} Then take the interval in {} at the "
            "next reported $c$ at or above it. That interval covers any weights in the class that match your target, "
            "if there are some.",
            covariates,
            sentences(say("The largest of these is your gap."), *(say(kind.gap_advice) for kind in kinds)),
            estimates,
        )
        yield Paragraph(text, say("Your own target population"))
    if any(result.parameter and not CLASS_KINDS[result.kind].exact_for_readers for result in view.classes.values()):
        text = say(
            "Classes grow with their parameter, so the interval in {} at the next larger reported value is valid for "
            "any value below it. Nothing follows for values beyond the last.",
            estimates,
        )
        yield Paragraph(text, say("Other values"))
    if view.levels.enlarge:
        yield Paragraph(
            say("To match the tables, add {} to $r$ or $ε$ first; $ε$ stops at 1.", as_given(view.levels.enlarge))
        )


def _interval_formula(view: View) -> Iterator[Paragraph | Formula]:
    z, quantile = fixed(NormalDist().inv_cdf(1 - view.levels.alpha), 5), as_given(1 - view.levels.alpha)
    if view.levels.side != "two-sided":
        yield Formula(say("$[τ − z·σ − η·D, ∞),$" if view.levels.side == "lower" else "$(−∞, τ + z·σ + η·D],$"))
        yield Paragraph(
            say("where $z$\u00a0=\u00a0{} is the {} quantile of the standard normal distribution.", z, quantile)
        )
        return
    yield Formula(say("$τ ± σ·cv(η·D/σ),$"))
    yield Paragraph(
        say(
            "where $cv(b)$ is the square root of the {} quantile of the noncentral $χ²$ distribution with one degree "
            "of freedom and noncentrality $b²$. It is {} at $b = 0$, and $b$\u00a0+\u00a0{} for $b ≥ 2$.",
            quantile,
            fixed(NormalDist().inv_cdf(1 - view.levels.alpha / 2), 5),
            z,
        )
    )


def method(view: View) -> Iterator[Paragraph]:
    levels, analyses = view.levels, [analysis for analysis in view.results.analyses if analysis.groups > 1]
    together = 1 - levels.beta - levels.alpha * (2 if levels.side == "two-sided" else 1)
    center = "the weights that minimize the maximum distance" if levels.center == "minimax" else "the baseline weights"
    independent = {analysis.independent for analysis in analyses}
    dependence = {
        frozenset({True}): "; that they are independent across groups",
        frozenset({True, False}): "; that they are independent across groups where no covariances were given",
    }.get(frozenset(independent), "")
    yield Paragraph(
        say(
            "The method is that of Vilfort (2026). Two weighted averages of group effects differ by at most the "
            "heterogeneity of the effects times the distance between the weights, both measured with the covariance "
            "matrix of the group estimates. Inverting a noncentral $χ²$ distribution gives a {} upper confidence "
            "bound (UCB) on the heterogeneity. Its product with the maximum distance over a class bounds the bias for "
            f"every set of weights in the class. The robust interval is centered on {center}, and allows for that "
            f"bias. With $α$\u00a0=\u00a0{{}} "
            "and $β$\u00a0=\u00a0{}, baseline intervals have level {}, and a robust interval covers each weighted "
            "average in the class with probability at least {}, and all of them at once with probability at least {}. "
            "These levels assume that the group estimates are approximately normal with the estimated covariance matrix"
            f"{dependence}; and that the weights and classes can be treated as fixed. Each maximum distance is a "
            f"proven upper "
            "bound on the global maximum. The computations used reportgen {}.".replace("matrix; and", "matrix, and"),
            view.bound_level,
            as_given(levels.alpha),
            as_given(levels.beta),
            view.baseline_level,
            view.robust_level,
            percent(together),
            number(view.results.version),
        )
    )
    for name, info in view.results.inputs.items():
        named = [re.sub(r"'(.*)'", r"“\1”", what) for what in info.left_out]
        dropped = say("The analysis leaves out {}.", series(named)) if info.left_out else Text()
        if text := sentences(INPUT_KINDS[info.kind].method(info), dropped, *(say("{}", note) for note in info.notes)):
            yield Paragraph(
                text, join(": ", [say("Data"), view.input_title(name) if len(view.results.inputs) > 1 else ""])
            )
