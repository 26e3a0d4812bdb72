"""Expressions that R would compute without a word, and that nobody means."""

import pytest

from reportgen.data.tables.derive.syntax import parse_expression


@pytest.mark.parametrize("date", ["2011-07-01", "2011/7/1", "01/07/2011", "1-7-2011", "2011-07"])
def test_a_date_without_quotes_is_refused(date):
    with pytest.raises(ValueError, match=f"Write '{date}' in quotes"):
        parse_expression(f"a == 1 & day >= {date}")
    assert parse_expression(f"day >= '{date}'").root.operands[1].text == date


@pytest.mark.parametrize(("text", "value"), [("2011 - 07 - 01", 2003), ("2011-1", 2010), ("2000/100", 20)])
def test_arithmetic_on_years_is_not(text, value):
    assert float(parse_expression(text).root.text) == value


@pytest.mark.parametrize("text", ["wave == 1 | 2", "wave != 1 & 2", "a == 3 or wave == 2 or 1"])
def test_a_number_that_is_compared_with_nothing_is_refused(text):
    with pytest.raises(ValueError, match="compared with nothing"):
        parse_expression(text)
