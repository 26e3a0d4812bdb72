"""How a macro's output becomes text."""

import pytest

from reportgen.report.prose.wording import Wording


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("one\n  {% if true %}\n two {% endif %}\nthree", "one two three"),
        ("one {{ '' }} , two (three {% if false %}four{% endif %}) .", "one, two (three)."),
        ("a .csv file", "a .csv file"),
        ("one\n{{ verdict.inconclusive() }}.", "one, and two."),
        ("Table~1, {{ 'a~b ,' }}", "Table\u00a01, a~b ,"),
        ("$a  ,b$", "a  ,b"),
        ("{{ names.all_of(['a', '', 'b', 'c']) }}", "a, b and c"),
        ("{{ names.event_times([-3, -2, -1, 1, 2, 4]) }}", "event times −3 to −1, 1, 2 and 4"),
        ("{{ verdict.it() | capital }} {{ 'pH' | capital }}", "It pH"),
        ("{% set said %}{{ 'word ' * 30 }}{% endset %}{% if said is short %}short{% endif %}", "short"),
        ("{% set said %}{{ 'word ' * 30 }} more{% endset %}{% if said is short %}short{% endif %}", ""),
    ],
)
def test_spaces_lists_and_capitals(tmp_path, body, expected):
    macros = f"{{% macro title() %}}{body}{{% endmacro %}}{{% macro inconclusive() %}}, and two{{% endmacro %}}"
    (tmp_path / "verdict.j2").write_text(macros, encoding="utf-8")
    assert str(Wording(tmp_path).verdict.title()) == expected
