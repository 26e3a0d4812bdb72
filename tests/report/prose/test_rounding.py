from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from reportgen.report.prose.rounding import Scale, as_given, percent, rounded_down, significant
from reportgen.results.verdicts import position

SCALE = Scale.choose([0.028], None, [0.05])


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0.1877, "0.188"),
        (-0.0002, "−0.0002"),
        (0.00004, "0.00004"),
        (0.04996, "0.04996"),
        (0.0, "0.000"),
        (-0.0, "0.000"),
        (0.05, "0.050"),
    ],
)
def test_a_number_keeps_its_side_of_each_threshold(value, text):
    assert str(SCALE.value(value)) == text


@given(st.floats(-0.1, 0.1), st.sampled_from([0.0, 0.05]))
def test_the_printed_interval_and_the_prose_agree(low, threshold):
    printed = Decimal(str(SCALE.interval((low, 1.0), 0.028))[1:].split(",")[0].replace("−", "-"))
    assert (printed > Decimal(str(threshold))) == (position((low, 1.0), 0.028, threshold) == "above")


@pytest.mark.parametrize(
    ("se", "digits", "text"),
    [
        (0.0028, None, "0.0028"),
        (1234.5678, None, "1235"),
        (0.028, 2, "0.03"),
        (0.0028, 2, "0.003"),
        (1.1e-7, None, "0.110×10⁻⁶"),
    ],
)
def test_standard_errors_stay_visible_in_any_units(se, digits, text):
    assert str(Scale.choose([se], digits, []).size(se)) == text


def test_other_forms():
    assert str(significant(0.99996, 3, [1.0])) == "0.99996"
    assert [str(as_given(value)) for value in (0.05, 100.0, -2.0, 1e-9)] == ["0.05", "100", "−2", "1×10⁻⁹"]
    assert str(percent(1 - 0.025 - 0.05)) == "92.5%"
    assert str(SCALE.interval((None, -0.5), 0.028)) == "(−∞, −0.500]"


@pytest.mark.parametrize(("value", "shown"), [(0.24399, "0.243"), (0.3, "0.300"), (0.99999, "0.999"), (0.0, "0")])
def test_a_proven_limit_is_never_rounded_up(value, shown):
    assert str(rounded_down(value, 3)) == shown
