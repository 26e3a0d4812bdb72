"""Tries a draft as a run would, and turns what is found into keys. It never accepts a finding."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from reportgen.drafts.detect.proposal import Candidate, Key
from reportgen.drafts.drafting import Draft
from reportgen.drafts.flags import baseline_key
from reportgen.errors import DOUBTS, Finding, Setting, Stopped, UserError
from reportgen.pipeline.loading import load_source
from reportgen.pipeline.plan import make_plan
from reportgen.spec.base import UNKNOWN
from reportgen.spec.source import parse_source


def settled(draft: Draft, spec: Path) -> tuple[Draft, list[str]]:
    """Return the draft with a key, filled in or open, for each finding, and the mistakes that still stop it."""
    while not draft.open_keys:
        try:
            make_plan(load_source(parse_source(draft.text, str(spec)), spec))
        except Stopped as stopped:
            # Clustering by state changes what else is found, so evident keys go in before any question is asked.
            evident = [each for each in stopped.findings if _is_evident(each, draft)]
            for finding in evident[:1] or stopped.findings:
                draft = _with_finding(draft, finding)
            if not evident:
                return draft, stopped.mistakes
        except UserError as error:
            return draft, [str(error)]
        else:
            break
    return draft, []


def _is_evident(finding: Finding, draft: Draft) -> bool:
    """A key that the draft has already is never set twice, so the trials end."""
    taken = {key.name: key.value for key in draft.keys if not key.is_suggestion}
    settings = _free_settings(finding, draft)
    return bool(settings) and all(each.value and each.key not in taken for each in settings)


def _free_settings(finding: Finding, draft: Draft) -> list[Setting]:
    """A flag is the user's own word."""
    return [each for each in finding.keys if each.key not in draft.profile.flags]


def _with_finding(draft: Draft, finding: Finding) -> Draft:
    caution = f"{finding.facts} {finding.fix}"
    if not _is_evident(finding, draft) and finding.code in DOUBTS:
        caution += f" To stand by it as it is, give --accept {finding.code}."
    draft = replace(draft, cautions=[*draft.cautions, caution])
    keys = {key.name: key for key in draft.keys}
    settings = _free_settings(finding, draft)
    for setting in settings:
        if setting.key == "aggregate":
            column = draft.profile.flag("baseline") or ""
            draft = replace(draft, baseline=baseline_key(column, UNKNOWN, draft.profile.table))
            continue
        is_new = setting.key not in keys or keys[setting.key].is_suggestion
        value = setting.value if is_new and setting.value else UNKNOWN
        choices = [Candidate(name) for name in setting.choices if value == UNKNOWN]
        keys[setting.key] = Key(setting.key, value, "see the caution above", choices)
    if not settings:
        earlier = keys.get("accept", Key("accept"))
        codes = [*earlier.candidates, *(Candidate(code) for code in draft.profile.flags.get("accept", ()))]
        meaning = "the findings above that you stand by, as a list; or fix them, and delete this key"
        keys["accept"] = Key("accept", UNKNOWN, meaning, list(dict.fromkeys([*codes, Candidate(finding.code or "")])))
    return replace(draft, keys=sorted(keys.values(), key=lambda key: key.name == "overall"))
