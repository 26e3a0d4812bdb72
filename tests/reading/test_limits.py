"""The manual states every limit, at its real value."""

import re

from reportgen import limits
from tests.support import ROOT


def test_the_stated_limits_are_the_real_ones():
    page = (ROOT / "docs/limits.md").read_text(encoding="utf-8")
    stated = re.findall(r"^\|.*\| (\d[\d,]*)[^|]*\|$", page, re.MULTILINE)
    assert stated == [f"{value:,}" for name, value in vars(limits).items() if name.isupper()]
