"""What expressions mean, against R; and what is refused, with seeded fuzzing."""

import random

import numpy as np
import pandas as pd
import pytest

from reportgen import UserError, limits
from reportgen.data.tables.derive.syntax import parse_expression, typeset
from tests.r.support import rscript
from tests.support import command, has

NAN = np.nan
ROWS = "a,b,my col,s,d\n2,3,1,x,2019q1\n0,,2,y,2019q2\n-1,1,3,,\n"
IN_R = """
rows <- read.csv("rows.csv")
strict <- function(f) function(...) {
  result <- as.numeric(f(...))
  result[!is.finite(result) | Reduce(base::`|`, lapply(list(...), is.na))] <- NA
  result
}
changed <- list(missing = is.na)
partial <- c("^", "/", "*", "log", "exp", "sqrt")
changed[partial] <- lapply(mget(partial, baseenv()), strict)
changed$ifelse <- function(test, a, b) ifelse(rep_len(test, nrow(rows)), a, b)
value <- function(text, functions) {
  parsed <- tryCatch(str2lang(text), error = function(e) NULL)
  if (is.null(parsed)) return(rep(-12345, nrow(rows)))
  rep_len(as.numeric(suppressWarnings(eval(parsed, c(rows, functions)))), nrow(rows))
}
texts <- readLines("texts.txt")
write.csv(sapply(texts, value, changed), "strict.csv", row.names = FALSE)
write.csv(sapply(texts, value, changed[c("missing", "ifelse")]), "plain.csv", row.names = FALSE)
"""


def derived(files, text):
    return files.table("rows.csv", "z", "my col", derive={"z": text}).numbers("z")


def random_expression(rng, depth):
    """Mostly without brackets, so that precedence decides."""
    if depth == 0:
        return rng.choice(["a", "b", "c", "a", "b", "c", "2", "0.5", "3", "1", "0"])
    first, second, third = (random_expression(rng, rng.randrange(depth)) for _ in range(3))
    sign = rng.choice(["+", "-", "*", "/", "^", "^", "**", "&", "|", "<", "<=", ">", ">=", "==", "!="])
    function = rng.choice(["log", "exp", "sqrt", "abs", "missing", ""])
    others = [f"-{first}", f"!{first}", f"{function}({first})", f"ifelse({first}, {second}, {third})"]
    return rng.choice([f"{first} {sign} {second}"] * 5 + others)


def test_random_expressions_mean_what_they_do_in_r(files):
    rng = random.Random(1)
    choices = [0, 1, 2, -1, -2.5, 0.37, 1.83, NAN]
    rows = pd.DataFrame({name: rng.choices(choices, k=40) for name in "abc"})
    rows.assign(**{"my col": 1}).to_csv(files.folder / "rows.csv", index=False)
    texts = ["-2^2", "2^-1", "a > 1 & b < 2", "!(a == b)", "2^3^2", "-a^-b * c", "a | b & c", "1 < a < 3"]
    texts += [random_expression(rng, 4) for _ in range(600)]
    files.write("texts.txt", "\n".join(texts) + "\n")
    files.write("check.R", IN_R)
    done = rscript("check.R", folder=files.folder)
    assert done.returncode == 0, done.stderr
    strict, plain = (pd.read_csv(files.folder / f"{name}.csv").to_numpy().T for name in ("strict", "plain"))
    compared = 0
    for text, expected, unchanged in zip(texts, strict, plain, strict=True):
        try:
            parse_expression(text)
        except ValueError as error:
            reasons = ("negation needs brackets", "Stata negates", "undefined", "with nothing")
            is_stricter = any(why in str(error) for why in reasons)
            assert is_stricter or expected[0] == -12345, text
            continue
        ours = derived(files, text)
        np.testing.assert_allclose(ours, expected, rtol=1e-10, atol=1e-13, err_msg=text)
        if "missing" not in text:  # R as it is differs only by giving more rows a value.
            known = ~np.isnan(ours)
            np.testing.assert_allclose(ours[known], unchanged[known], rtol=1e-10, atol=1e-13, err_msg=text)
        compared += 1
    assert compared > 350


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-2^2 + 2**-1", [-3.5] * 3),
        ("a > 1 or not `my col` == 2 and TRUE", [1, 0, 1]),
        ("b^0", [1, NAN, 1]),
        ("a > 5 & b > 0", [0, 0, 0]),
        ("a == 0 | b > 2", [1, 1, 0]),
        ("a == 0 & b > 0", [0, NAN, 0]),
        ("a > 0 | b > 0", [1, NAN, 1]),
        ("!missing(b) & a < b", [1, 0, 1]),
        ("missing(b) + missing(s) + missing(d)", [0, 1, 2]),
        ("ifelse(a == 0, 7, b)", [3, 7, 1]),
        ("ifelse(b > 2, NA, a)", [NAN, NAN, -1]),
        ("ifelse(a < 0, ., a)", [2, 0, NAN]),
        ("s != ‘x’", [0, 1, NAN]),
        ("a *\n 1e-1", [0.2, 0, -0.1]),
    ],
)
def test_values(files, text, expected):
    files.write("rows.csv", ROWS)
    np.testing.assert_array_equal(derived(files, text), expected)


@pytest.mark.parametrize(
    ("text", "marked", "fix"),
    [
        ("a = 1", "=", "=="),
        ("a && b", "&&", "like &"),
        ("1 < a < 3", "1 < a < 3", "Join them with &"),
        ("2 * ln(a)", "ln", "log(x)"),
        ("sqr(a)", "sqr", "Did you mean 'sqrt'"),
        ("__import__('os').getcwd()", "__import__", "not a function"),
        ("a[0]", "[", "backticks"),
        ("lambda: 1", ":", "no meaning"),
        ("a if b > 1", "if", "ifelse"),
        ("my col + 1", "col", "backticks"),
        ("a * 0,5", "a * 0,5", "with a point"),
        ("log(a, 10)", "log(a, 10)", "takes 1 value"),
        ("(a + b", "(", "never closed"),
        ("a + b)", ")", "closes nothing"),
        ("a +", "+", "missing after"),
        ("log(*a)", "*", "missing before"),
        ("s == 'x", "'", "quote is never closed"),
        ("a != .", ".", "missing(x)"),
        ("a * !b", "!", "brackets"),
        ("!a == 1", "!a == 1", "!(a == 1)"),
        ("!missing(a) * b", "!missing(a) * b", "Stata"),
        ("a + 9^9^9", "9^9^9", "limit"),
        ("a + 1e999", "1e999", "limit"),
        ("a + log(0)", "log(0)", "undefined"),
        ("1 + bb", "bb", "Did you mean 'b'"),
        ("s == x", "x", "'quotes'"),
        ("z + 1", "z", "not derived yet"),
        ("2 * 'a'", "'a'", "where a number is needed"),
        ("1 + s", "s", "line 2"),
        ("s == ''", "s == ''", "missing(s)"),
        ("d > 'soon'", "d > 'soon'", "2019q3"),
        ("ifelse(a, 'x', b + 1)", "b + 1", "one kind"),
        ("ever(a)", "ever(a)", "kind: panel"),
        ("at(a, b)", "b", "one period"),
    ],
)
def test_a_refusal_shows_the_expression_the_place_and_the_fix(project, text, marked, fix):
    project.write("rows.csv", ROWS)
    message = project.refusal({"file": "rows.csv", "group": None, "derive": {"z": text}, "estimate": "z", "se": "a"})
    *_, shown, marks = message.splitlines()
    assert has(message, "spec.yaml, line", "derive.z", fix)
    assert shown.strip() == text
    assert shown[marks.index("^") : len(marks)] == marked


@pytest.mark.parametrize(
    "text",
    [
        "a" + " " * limits.EXPRESSION_LENGTH + "+ 1",
        "(" * 2000 + "a" + ")" * 2000,
        "-" * 4000 + "a",
        "!" * 4000 + "a",
        "a" + "+a" * 2400,
        "a" + "^a" * 2400,
        "a" + "+a" * (limits.EXPRESSION_DEPTH + 1),
    ],
    ids=range(7),
)
def test_what_is_too_long_or_too_deep_is_refused_briefly(text):
    with pytest.raises(ValueError, match="limit of") as caught:
        parse_expression(text)
    assert len(str(caught.value)) < 500


def test_the_deepest_expressions_allowed_are_evaluated(files):
    files.write("rows.csv", ROWS)
    depth = limits.EXPRESSION_DEPTH
    assert list(derived(files, "abs(" * depth + "a" + ")" * depth)) == [2, 0, 1]
    assert list(derived(files, "ifelse(a, " * depth + "a" + ", 5)" * depth)) == [2, 5, -1]


@pytest.mark.parametrize("typed", ["! missing(se)", "!se -1", "!missing(se)"])
def test_yaml_cannot_swallow_a_negation(project, typed):
    text = f"inputs:\n  a:\n    file: sites.csv\n    derive:\n      z: {typed}\n    estimate: z\n    se: se\n"
    done = command("check", project.write("spec.yaml", text))
    assert done.exit_code == 2
    assert has(done.stderr, "line 5", "quotes")


def test_any_text_gives_a_column_or_a_refusal(files):
    files.write("rows.csv", ROWS)
    rng = random.Random(2)
    pieces = [
        *("a", "b", "s", "d", "`my col`", "'x'", "'2019q1'", "''", "0", "1", "2019", "1e308", "NA", ".", "TRUE"),
        *("(", ")", ",", "+", "-", "*", "/", "^", "**", "<", "==", "!=", "&", "|", "!", "not"),
        *("log(", "missing(", "ifelse(", "ever(", "at(", "exec(", "[", ";", "\\", "\x00", "é", "²", "'", "\n", "#"),
    ]
    values = ["s", "d", "'x'", "'2019'", "NA", "2019", "b", "ifelse(a, s, NA)", "ifelse(a, d, 0)", "(d > '2019q1')"]
    accepted = 0
    for _ in range(1500):
        parts = (
            random_expression(rng, 2).replace("c", rng.choice(values)).replace("2 ", f"{rng.choice(values)} ").split()
        )
        for _ in range(rng.randrange(3)):
            position = rng.randrange(len(parts))
            parts[position : position + rng.randrange(2)] = [rng.choice(pieces)]
        text = " ".join(parts)
        try:
            expression = parse_expression(text)
        except ValueError as error:
            assert type(error) is ValueError and ("^" in str(error) or not text.strip()), text
            continue
        assert parse_expression(typeset(expression.text)).root == expression.root
        try:
            table = files.table("rows.csv", "z", "my col", derive={"z": text})
        except UserError as error:
            assert has(str(error), "derive.z", "^")
            continue
        assert len(table.column("z").cells) == 3, text
        accepted += 1
    assert accepted > 240
