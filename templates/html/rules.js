// A class's interval at any value, by the rules of `reportgen reader`. reportgen/formats/html/rules.py chooses the rule.
//
// An answer has a `status`. "exact", "tight", "conservative" and "conventional" come with an `interval`;
// "empty", "beyond" and "unset" have none. Its `reach` is zero if the class holds only the baseline, and `outside`
// says that the class leaves the baseline out. `mayBeEmpty` says that older results do not show whether it has weights.

const RELATIVE_TOLERANCE = 1e-12;

function robustInterval(subject, estimate, se, maxDistance) {
  return confidenceInterval(estimate, se, subject.heterogeneity_ucb * maxDistance);
}

function aroundTwfe(subject, maxDistance) {
  return robustInterval(subject, subject.headline.estimate, subject.twfe.cells_se, maxDistance);
}

function varianceBall(rule, subject, value) {
  const { baseline, gls, separation } = rule;
  const r = value + data.enlarge;
  const smallest = Math.min(gls.se / baseline.se, 1);
  if (r < smallest * (1 - RELATIVE_TOLERANCE)) return { status: "empty", smallest: smallest - data.enlarge };
  // Measured from the nearer of r = 1 and the smallest r, where it is known exactly.
  let room = (r - smallest) * (r + smallest) * baseline.se ** 2;
  if (Math.abs(r - 1) <= Math.abs(r - smallest)) room = (r - 1) * (r + 1) * baseline.se ** 2 + separation ** 2;
  const radius = Math.sqrt(Math.max(room, 0));
  const answer = { status: "exact", reach: radius + separation, outside: r < 1 - RELATIVE_TOLERANCE };
  if (subject.twfe) {
    const { gls_distance: toCentre, least_distance: apart } = subject.twfe;
    const farSide = Math.sqrt(Math.max(toCentre ** 2 - apart ** 2, 0)) + radius;
    return { ...answer, interval: aroundTwfe(subject, Math.hypot(farSide, apart)) };
  }
  if (data.center === "baseline") {
    return { ...answer, interval: robustInterval(subject, baseline.estimate, baseline.se, answer.reach) };
  }
  return { ...answer, interval: robustInterval(subject, gls.estimate, gls.se, radius) };
}

function truncation(rule, subject, value) {
  const { baseline, simplex, covariance } = rule;
  const epsilon = Math.min(value + data.enlarge, 1);
  const answer = { status: "exact", reach: epsilon * baseline.max_distance, moved: epsilon };
  if (data.center === "baseline") {
    return { ...answer, interval: robustInterval(subject, baseline.estimate, baseline.se, answer.reach) };
  }
  const keep = 1 - epsilon;
  const estimate = keep * baseline.estimate + epsilon * simplex.estimate;
  const variance = (keep * baseline.se) ** 2 + 2 * epsilon * keep * covariance + (epsilon * simplex.se) ** 2;
  const distance = epsilon * simplex.max_distance;
  return { ...answer, interval: robustInterval(subject, estimate, Math.sqrt(variance), distance) };
}

function proportional(rule, subject, value) {
  const { estimate, se, max_distance: unitDistance } = rule.baseline;
  const reach = Math.min(value + data.enlarge, 1) * unitDistance;
  const interval = robustInterval(subject, estimate, se, reach);
  if (reach === 0) return { status: "exact", interval, reach };
  return { status: rule.status, interval, reach, bounded: rule.status === "conservative" };
}

// The distance from TWFE is convex in the share, so it lies below the line between two known values.
function chords(rule, subject, value) {
  const { shares, distances } = rule;
  const share = Math.min(value + data.enlarge, 1);
  const next = Math.max(shares.findIndex((known) => known >= share), 1);
  const along = (share - shares[next - 1]) / (shares[next] - shares[next - 1]);
  const interval = aroundTwfe(subject, (1 - along) * distances[next - 1] + along * distances[next]);
  const answer = { status: "exact", interval, reach: share * rule.unit_reach };
  if (rule.exact_shares.includes(share)) return answer;
  return { ...answer, status: "conservative", bounded: true };
}

// Classes grow with their parameter, so the interval at the next larger solved value is valid.
function reportedRows(rule, subject, value) {
  if (value === null) return fromRow(rule.rows[0], subject);
  const { start, is_smallest: isSmallest, tolerance } = rule.feasibility;
  const hasWeights = start !== null && value >= start - tolerance;
  if (!hasWeights && isSmallest) return { status: "empty", smallest: start };
  const ascending = [...rule.rows].sort((first, second) => first.value - second.value);
  const row = ascending.find((each) => each.value >= value * (1 - RELATIVE_TOLERANCE));
  if (!row) return { status: "beyond", last: ascending[ascending.length - 1].value };
  const answer = fromRow(row, subject);
  if (answer.interval && row.value > value * (1 + RELATIVE_TOLERANCE)) {
    return { ...answer, status: "conservative", bounded: false, used: row.value, mayBeEmpty: !hasWeights };
  }
  return answer;
}

function fromRow(row, subject) {
  if (!row.centre) return { status: "empty", smallest: row.smallest };
  const interval = robustInterval(subject, row.centre.estimate, row.centre.se, row.centre.max_distance);
  const answer = { status: "exact", interval, reach: row.reach, outside: row.leaves_out_baseline };
  if (row.bounded) return { ...answer, status: "conservative", bounded: true };
  return answer;
}

function conventional(rule, subject) {
  return { status: "conventional", interval: baselineInterval(subject) };
}

const RULES = { varianceBall, truncation, proportional, chords, reportedRows, conventional };

// `value` is null for a class without a parameter, and NaN while its box holds no valid number.
function answerAt(entry, value) {
  if (Number.isNaN(value)) return { status: "unset" };
  return RULES[entry.rule.name](entry.rule, data.subjects[entry.subject], value);
}

function ownWeightsAnswer(subject, weights) {
  const total = sum(weights);
  const size = sum(weights.map(Math.abs));
  if (!(total > 1e-9 * size)) return { status: "unset" };
  const { groups } = subject;
  const shares = weights.map((weight) => weight / total);
  const estimate = sum(shares.map((share, k) => share * groups.estimates[k]));
  const common = Math.sqrt(groups.common_variance);
  if (groups.independent || groups.covariance) {
    const se = Math.hypot(standardError(groups, shares), common);
    return { status: "exact", shares, interval: confidenceInterval(estimate, se, 0) };
  }
  // Whatever the correlations, the triangle inequality bounds the standard error in two ways.
  const fromGroups = sum(shares.map((share, k) => Math.abs(share) * groups.se[k]));
  const moved = sum(shares.map((share, k) => Math.abs(share - groups.baseline_weights[k]) * groups.se[k]));
  const se = Math.min(Math.hypot(fromGroups, common), subject.baseline.se + moved);
  return { status: "conservative", shares, interval: confidenceInterval(estimate, se, 0) };
}

function standardError(groups, shares) {
  if (groups.independent) return Math.sqrt(sum(shares.map((share, k) => (share * groups.se[k]) ** 2)));
  const withAverage = groups.covariance.map((row) => sum(row.map((entry, k) => entry * shares[k])));
  return Math.sqrt(sum(withAverage.map((entry, k) => entry * shares[k])));
}
