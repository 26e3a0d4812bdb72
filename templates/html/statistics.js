// Confidence intervals that allow for a bounded bias, as in reportgen/inference/intervals.py.

const data = JSON.parse(document.getElementById("explorer-data").textContent);

function sum(values) {
  return values.reduce((total, value) => total + value, 0);
}

function normalDensity(x) {
  return Math.exp((-x * x) / 2) / Math.sqrt(2 * Math.PI);
}

// P(Z > x) for x ≥ 0: a power series near the centre, and Laplace's continued fraction in the tail.
function normalTail(x) {
  if (x < 2.5) {
    let term = x;
    let series = x;
    for (let odd = 3; term > 1e-18; odd += 2) {
      term *= (x * x) / odd;
      series += term;
    }
    return 0.5 - normalDensity(x) * series;
  }
  let fraction = x;
  for (let depth = 100; depth > 0; depth -= 1) {
    fraction = x + depth / fraction;
  }
  return normalDensity(x) / fraction;
}

// Standard errors from the centre to an endpoint, for a bias of `ratio` standard errors.
function criticalValue(ratio) {
  let excess = data.one_sided_critical_value;
  if (data.side !== "two-sided") return ratio + excess;
  // The two tails' mass is convex and falling in the excess, so Newton's method rises to the root.
  for (let round = 0; round < 50; round += 1) {
    const mirrored = excess + 2 * Math.min(ratio, 40);
    const surplus = normalTail(excess) + normalTail(mirrored) - data.alpha;
    const step = surplus / (normalDensity(excess) + normalDensity(mirrored));
    excess += step;
    if (step < 1e-9) break;
  }
  return ratio + excess;
}

function confidenceInterval(estimate, se, bias) {
  const margin = se * criticalValue(bias / se);
  const interval = { estimate, se, low: estimate - margin, high: estimate + margin };
  if (data.side === "upper") interval.low = -Infinity;
  if (data.side === "lower") interval.high = Infinity;
  return interval;
}

function baselineInterval(subject) {
  return confidenceInterval(subject.baseline.estimate, subject.baseline.se, 0);
}
