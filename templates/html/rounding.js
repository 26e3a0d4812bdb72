// Numbers to text as in reportgen/report/prose/rounding.py: rounding never hides which side of a threshold a number is on.

// An endpoint this many standard errors from a threshold is on it, to the solvers' accuracy.
const TOUCHING = 1e-6;
const MOST_DECIMALS = 60;
// Beyond this, a ratio does not fit in a number.
const LARGEST_LOG = 700;

function magnitude(value) {
  if (value === 0) return 0;
  return Math.floor(Math.log10(Math.abs(value)));
}

// An exact tie goes to the even digit, as in the appendix's tables.
function toDecimals(value, decimals) {
  const count = Math.min(Math.max(decimals, 0), MOST_DECIMALS);
  const tie = value.toFixed(count + 30).match(/^(.*[02468])\.?50{29}$/);
  if (tie) return tie[1];
  return value.toFixed(count);
}

function superscript(exponent) {
  return [...String(exponent)].map((character) => "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"["-0123456789".indexOf(character)] ?? character).join("");
}

function spell(value, decimals, exponent) {
  const digits = toDecimals(value / 10 ** exponent, decimals);
  if (Number(digits) === 0) return digits.replace("-", "");
  if (exponent === 0) return digits.replace("-", "−");
  return `${digits.replace("-", "−")}×10${superscript(exponent)}`;
}

function significant(value, digits) {
  if (value === 0) return "0";
  const size = magnitude(Number(value.toPrecision(digits)));
  if (size > -7 && size < 9) return spell(value, digits - 1 - size, 0);
  return spell(value, digits - 1, size);
}

// A value that the reader or the author chose: whole if it is short, and otherwise to four digits.
function asChosen(value) {
  for (let digits = 1; digits <= 10; digits += 1) {
    if (Number(value.toPrecision(digits)) === value) return significant(value, digits);
  }
  return significant(value, 4);
}

// The same, with the digits that show its side of a value that the reader chose.
function beside(value, chosen) {
  for (let digits = 4; digits < 17; digits += 1) {
    const shown = Number(value.toPrecision(digits));
    if (shown === value) return asChosen(value);
    if (Math.sign(shown - chosen) === Math.sign(value - chosen)) return significant(value, digits);
  }
  return significant(value, 17);
}

function isOn(end, threshold, se) {
  return Math.abs(end - threshold) <= TOUCHING * se;
}

function position(interval, threshold) {
  const { low, high, se } = interval;
  if (low > threshold && !isOn(low, threshold, se)) return "above";
  if (high < threshold && !isOn(high, threshold, se)) return "below";
  return "includes";
}

// The scale with the reader's threshold among the values whose side must show.
function markedAt(scale, threshold) {
  if (Number.isNaN(threshold)) return scale;
  return { ...scale, marks: [threshold, ...scale.marks] };
}

// The rounded ratio that stands for a threshold: the appendix's, or else the reader's own.
function ratioOfThreshold(ratios, threshold) {
  const reported = ratios.thresholds.find(([mark]) => Math.abs(mark - threshold) < 1e-11);
  if (reported) return reported[1];
  return Number(Math.exp(threshold).toPrecision(data.all_ratios ? 10 : 6));
}

function formatThreshold(scale, threshold) {
  if (!scale.ratios) return asChosen(threshold);
  if (Math.abs(threshold) >= LARGEST_LOG) return `exp(${significant(threshold, 4)})`;
  return asChosen(ratioOfThreshold(scale.ratios, threshold));
}

function formatRatio({ ratios, marks }, logarithm, se) {
  if (Math.abs(logarithm) >= LARGEST_LOG) return `exp(${significant(logarithm, 4)})`;
  const touched = marks.find((mark) => isOn(logarithm, mark, se));
  let ratio = Math.exp(logarithm);
  if (touched !== undefined) ratio = ratioOfThreshold(ratios, touched);
  const size = magnitude(ratio);
  const plain = { decimals: ratios.decimals, exponent: 0, marks: marks.map((mark) => ratioOfThreshold(ratios, mark)) };
  if (size <= -5 || size >= 6) {
    plain.exponent = size;
  } else if (size < -1) {
    plain.decimals += -1 - size;
  } else if (size > 1) {
    plain.decimals -= size - 1;
  }
  return formatValue(plain, ratio);
}

function formatValue(scale, exact, se = 0) {
  if (scale.ratios) return formatRatio(scale, exact, se);
  const value = scale.marks.find((mark) => isOn(exact, mark, se)) ?? exact;
  for (let decimals = scale.decimals; decimals < scale.decimals + 17; decimals += 1) {
    const shown = Number(`${toDecimals(value / 10 ** scale.exponent, decimals)}e${scale.exponent}`);
    if (scale.marks.every((mark) => Math.sign(shown - mark) === Math.sign(value - mark))) {
      return spell(value, decimals, scale.exponent);
    }
  }
  return significant(value, 17);
}

// A standard error is never shown as zero.
function formatSize(scale, value) {
  const size = magnitude(value) - scale.exponent;
  if (size < -scale.decimals - 3) return significant(value, 2);
  return spell(value, Math.max(scale.decimals, -size), scale.exponent);
}

function formatInterval(scale, interval) {
  let low = scale.ratios ? "(0" : "(−∞";
  if (Number.isFinite(interval.low)) low = `[${formatValue(scale, interval.low, interval.se)}`;
  let high = "∞)";
  if (Number.isFinite(interval.high)) high = `${formatValue(scale, interval.high, interval.se)}]`;
  return `${low}, ${high}`;
}
