"""Tries a draft as a run would, and turns what stops it into keys. It never accepts a finding."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from reportgen.analysis.loading import load_source
from reportgen.analysis.plan import make_plan
from reportgen.draft.drafting import Draft
from reportgen.draft.flags import baseline_key
from reportgen.draft.keys import Candidate, Key, value_text
from reportgen.errors import DOUBTS, Finding, Setting, Stopped, UserError, joined
from reportgen.spec.base import UNKNOWN
from reportgen.spec.source import parse_source

_SEE = "see the caution above"
_QUESTIONS = {
    "where": f"{_SEE}; the flag takes COLUMN!=VALUE, as in --where 'y!=-99'",
    "never_treated": f"{_SEE}; a list, or [] for none",
    "control": f"{_SEE}; not_yet_treated makes units controls until their own treatment",
    "cross_sections": f"{_SEE}; true keeps rows that share a unit and a period; if they are duplicates, delete them",
    "date_order": "dmy if 01/07/2019 is 1 July, or mdy if it is 7 January",
    "drop_failed": f"{_SEE}; true leaves out what cannot be estimated, and the report says so",
}
_OFFERED_KEY = re.compile(r"`(control|cross_sections|date_order|drop_failed|never_treated): [^`]*`(?! would)")
"""A refusal quotes the keys that mend it. What a key "would" do is a warning against it."""


def settled(draft: Draft, spec: Path) -> tuple[Draft, list[str]]:
    """Return the draft with a key, filled in or open, for each finding or refusal, and the mistakes that are left."""
    while not draft.open_keys:
        try:
            make_plan(load_source(parse_source(draft.text, spec.name), spec))
        except Stopped as stopped:
            # Clustering by state changes what else is found, so evident keys go in before any question is asked.
            if evident := [each for each in stopped.findings if _is_evident(each, draft)]:
                draft = _with_answer(draft, evident[0])
                continue
            for finding in stopped.findings:
                draft = _with_question(draft, finding)
            return _with_offered_keys(draft, stopped.mistakes)
        except UserError as error:
            return draft, [_brief(str(error), draft)]
        break
    return draft, []


def _with_offered_keys(draft: Draft, refusals: Sequence[str]) -> tuple[Draft, list[str]]:
    """Return the draft with an open key for each that a refusal offers, and the refusals that offer none."""
    mistakes = []
    for refusal in refusals:
        names = [name for name in _OFFERED_KEY.findall(refusal) if not _drafted(draft, name)]
        if names:
            draft = _with(draft, refusal, [_open_key(draft, Setting(name)) for name in names])
        else:
            mistakes.append(_brief(refusal, draft))
    return draft, mistakes


def _is_evident(finding: Finding, draft: Draft) -> bool:
    """A key that the draft has already is never set twice, so the trials end."""
    settings = _free_settings(finding, draft)
    return bool(settings) and all(each.value and not _drafted(draft, each.key) for each in settings)


def _drafted(draft: Draft, name: str) -> Key | None:
    return next((key for key in draft.keys if key.name == name and not key.is_suggestion), None)


def _free_settings(finding: Finding, draft: Draft) -> list[Setting]:
    """A flag is the user's own word."""
    return [each for each in finding.keys if each.key not in draft.profile.flags]


def _with_answer(draft: Draft, finding: Finding) -> Draft:
    keys = [Key(each.key, each.value or UNKNOWN, _SEE) for each in _free_settings(finding, draft)]
    written = joined([f"`{key.name}: {value_text(key)}`" for key in keys])
    return _with(draft, f"{finding.facts} The draft therefore has {written}.", keys)


def _with_question(draft: Draft, finding: Finding) -> Draft:
    caution = f"{finding.facts} {finding.fix}"
    if finding.code in DOUBTS:
        caution += f" To stand by it as it is, give --accept {finding.code}."
    keys = []
    for setting in _free_settings(finding, draft):
        if setting.key == "aggregate":
            column = draft.profile.flag("baseline") or ""
            return _with(replace(draft, baseline=baseline_key(column, UNKNOWN, draft.profile.table)), caution, [])
        if setting.value and not _drafted(draft, setting.key):
            keys.append(Key(setting.key, setting.value, _SEE))
        else:
            keys.append(_open_key(draft, setting))
    return _with(draft, caution, keys or [_open_accept(draft, finding)])


def _open_key(draft: Draft, setting: Setting) -> Key:
    """What the key held, such as the user's own `where`, must not be lost."""
    earlier = _drafted(draft, setting.key)
    meaning = _QUESTIONS.get(setting.key, _SEE)
    if earlier and earlier.is_open:
        meaning = earlier.comment
    elif earlier:
        meaning += f"; it was {value_text(earlier)}"
    return Key(setting.key, UNKNOWN, meaning, [Candidate(name) for name in setting.choices])


def _open_accept(draft: Draft, finding: Finding) -> Key:
    earlier = [each.name for key in draft.keys if key.name == "accept" for each in key.candidates]
    codes = dict.fromkeys([*draft.profile.flags.get("accept", ()), *earlier, finding.code or ""])
    meaning = "the findings above that you stand by, as a list; or fix them, and delete this key"
    return Key("accept", UNKNOWN, meaning, [Candidate(code) for code in codes])


def _with(draft: Draft, caution: str, keys: list[Key]) -> Draft:
    merged = {key.name: key for key in [*draft.keys, *keys]}
    ordered = sorted(merged.values(), key=lambda key: key.name == "overall")
    return replace(draft, keys=ordered, cautions=[*draft.cautions, _brief(caution, draft)])


def _brief(message: str, draft: Draft) -> str:
    """Without the way from the spec to the data, or the lines of a spec that is still changing."""
    file = draft.profile.relative(draft.profile.file)
    if folder := file.removesuffix(Path(file).name):
        message = re.sub(rf"(?<![\w./])(?<!file: ){re.escape(folder)}", "", message)
    return re.sub(r"(?m)^(\S+\.yaml), line \d+", r"\1", message)
