"""An experiment run at several sites."""

from __future__ import annotations

from reportgen.baselines.registry import baseline_kind
from reportgen.errors import Finding
from reportgen.inputs.base import InputKind, Loaded
from reportgen.inputs.groups import Request
from reportgen.inputs.multisite.spec import MultisiteInput
from reportgen.inputs.regression.combinations import columns_with_carets, in_words
from reportgen.inputs.wording import (
    controlling_for,
    count_range,
    fixed_effect_names,
    how_many,
    standard_errors,
    weighting_by,
)
from reportgen.prose.text import Text, join, say, sentences, series
from reportgen.results.inputs import Estimation, InputInfo
from reportgen.spec.base import stored_labels

_POOLED = say(
    "The baseline estimate is the coefficient of the pooled regression, which has site fixed effects and makes the "
    "same comparisons with one effect for all sites."
)
_MODERATION = say(
    "Because a variance from a few units is noisy, each arm’s variance at a site is shrunk toward that arm’s variance "
    "at other sites. This step goes beyond Vilfort (2026), and assumes that a small site’s outcomes are about as noisy "
    "as those of the sites that it borrows from."
)
_WHOLE_SITES = (
    "these clusters hold whole sites, so they give the pooled regression's own standard error, which no interval goes "
    "below. Within sites, rows are taken as independent. If groups of rows were assigned together, name those instead."
)


class MultisiteKind(InputKind[MultisiteInput]):
    model = MultisiteInput
    groups_called = "sites"

    def load(self, spec: MultisiteInput, request: Request) -> Loaded:
        """Return each outcome's site effects, after checking the design."""
        from reportgen.inputs.multisite.design_checks import DesignChecks
        from reportgen.inputs.multisite.load import SiteEstimator
        from reportgen.inputs.multisite.rows import read_experiment, with_whole_sites_set_apart

        experiment = read_experiment(spec, request)
        stated_cluster = in_words(spec.cluster, experiment.table)
        if spec.fits_pooled_regression:
            spec, experiment = with_whole_sites_set_apart(spec, experiment)
        pooled_cluster = None
        if experiment.clusters_of_sites is not None:
            pooled_cluster = stated_cluster
            request.reader.notify(Finding(f"{request.place.at('cluster')}: {_WHOLE_SITES}"))
        checks = DesignChecks(spec, experiment, request)
        checks.refuse_counts()
        spec, experiment = checks.clustered_by_small_strata()
        checks.check()
        outcomes = sorted(spec.outcome, key=str.casefold)
        estimated = [SiteEstimator(spec, experiment, column, request).estimate() for column in outcomes]
        arms = None
        treatment_column: str | None = spec.treatment.column
        if spec.treatment.treated and spec.treatment.control:
            arms = spec.treatment.treated, spec.treatment.control
            treatment_column = None
        estimation = Estimation(
            outcome_labels=stored_labels(spec.outcome),
            cluster=in_words(spec.cluster, experiment.table),
            pooled_cluster=pooled_cluster,
            controls=spec.controls,
            categorical_controls=list(experiment.controls.indicators),
            fixed_effects=spec.fixed_effects,
            columns_with_carets=columns_with_carets(spec.fixed_effects, experiment.table),
            small_sites="moderate" if any(each.is_moderated for each in estimated) else "keep",
            regression_weights=spec.weights,
            arms=arms,
            treatment_column=treatment_column,
            strata=spec.strata,
            site_samples=[each.sample for each in estimated],
        )
        return Loaded([each.groups for each in estimated], estimation)

    def method(self, info: InputInfo) -> Text:
        """Return the sentences on how the site effects were estimated."""
        compared = say("treated and control units")
        if info.treatment_column:
            compared = say("treated and control units, as “{}” marks them", info.treatment_column)
        if info.arms:
            treated, control = info.arms
            compared = say("the “{}” and “{}” arms", series(treated, "or"), series(control, "or"))
        within = Text()
        if info.strata:
            within = say(", with a fixed effect for each {} within a site", join(" × ", info.strata))
        further = Text()
        if info.fixed_effects:
            further = say(", with fixed effects for {}", series(fixed_effect_names(info)))
        effects = say(
            "Site effects are differences in means between {}{}{}{}{}.",
            compared,
            within,
            further,
            controlling_for(info),
            weighting_by(info),
        )
        return sentences(effects, _errors(info))

    def sample(self, info: InputInfo) -> Text:
        """Return the sentence on the sample and its control group."""
        samples = info.site_samples
        if not samples:
            return Text()
        controls = say("that are not treated")
        if info.arms:
            controls = say("in the “{}” arm", series(info.arms[1], "or"))
        sites = Text()
        if info.groups_called != self.groups_called:  # The rest of the paragraph speaks of sites.
            sites = say(" in {} {} (the sites)", count_range(sample.sites for sample in samples), info.groups_called)
        return say(
            "The sample has {}{}, and the control group is the {} {}.",
            how_many((sample.observations for sample in samples), "units"),
            sites,
            count_range(sample.control_units for sample in samples),
            controls,
        )


def _errors(info: InputInfo) -> Text:
    """The pooled regression's standard error, where it is computed differently, and then the site effects'."""
    is_moderated = info.small_sites == "moderate"
    is_pooled = baseline_kind(info.baseline).needs_regression
    told = []
    if is_pooled:
        told.append(_POOLED)
    if info.pooled_cluster:
        own = "Its own standard error is clustered by {}, while the site effects treat units as independent."
        told.append(say(own, info.pooled_cluster))
    elif info.cluster or not is_moderated:
        told.append(standard_errors(info))
    elif is_pooled:
        told.append(say("Its own standard error is heteroskedasticity-robust (HC1)."))
    if is_moderated:
        told.append(_MODERATION)
    return sentences(*told)
