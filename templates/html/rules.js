// A class's interval at any value. It evaluates the rules of reportgen/analysis/rules.py, as `row_at` does there.
//
// An answer has a `status`. "exact", "tight", "conservative" and "conventional" come with an `interval`;
// "empty", "beyond" and "unset" have none. Its `reach` is zero if the class holds only the baseline, and `outside`
// says that the class leaves the baseline out. `mayBeEmpty` says that older results do not show whether it has weights.

const SAME_VALUE = 1e-12;
// Relative gaps between two bounds on a distance, as in reportgen/results/classes.py.
const EXACT_TO = 1e-5;
const SLIGHT = 0.005;
const EXACT = { status: "exact" };
const BOUNDED = { status: "conservative", bounded: true };

function smallestRatio({ baseline, gls }) {
  return Math.min(gls.se / baseline.se, 1);
}

// The formulas of reportgen/analysis/classes/closed_forms.py. Each gives the `minimax` and `baseline` centres.
const CLOSED_FORMS = {
  VarianceBall(form, r) {
    const { baseline, gls, separation } = form;
    const smallest = smallestRatio(form);
    // Measured from the nearer of r = 1 and the smallest r, where it is known exactly.
    let room = (r - smallest) * (r + smallest) * baseline.se ** 2;
    if (Math.abs(r - 1) <= Math.abs(r - smallest)) room = (r - 1) * (r + 1) * baseline.se ** 2 + separation ** 2;
    const radius = Math.sqrt(Math.max(room, 0));
    return {
      minimax: { ...gls, max_distance: radius },
      baseline: { ...baseline, max_distance: radius + separation },
      outside: r < 1 - SAME_VALUE,
    };
  },

  Truncation({ baseline, simplex, covariance }, share) {
    const epsilon = Math.min(share, 1);
    const keep = 1 - epsilon;
    const estimate = keep * baseline.estimate + epsilon * simplex.estimate;
    const variance = (keep * baseline.se) ** 2 + 2 * epsilon * keep * covariance + (epsilon * simplex.se) ** 2;
    return {
      minimax: { estimate, se: Math.sqrt(variance), max_distance: epsilon * simplex.max_distance },
      baseline: { ...baseline, max_distance: epsilon * baseline.max_distance },
      moved: epsilon,
    };
  },

  Proportional({ baseline, distance_lower: lower }, share) {
    const change = Math.min(share, 1);
    const centre = { ...baseline, max_distance: change * baseline.max_distance };
    return { minimax: centre, baseline: centre, attained: change * lower };
  },
};

function robustInterval(subject, centre) {
  return confidenceInterval(centre.estimate, centre.se, subject.heterogeneity_ucb * centre.max_distance);
}

function twfeCentre(subject, maxDistance) {
  return { estimate: subject.headline.estimate, se: subject.twfe.cells_se, max_distance: maxDistance };
}

function fromClosedForm(form, subject, value) {
  const enlarged = value + data.enlarge;
  if (form.type === "VarianceBall" && enlarged < smallestRatio(form) * (1 - SAME_VALUE)) {
    return { status: "empty", smallest: smallestRatio(form) - data.enlarge };
  }
  const { minimax, baseline, outside, moved, attained } = CLOSED_FORMS[form.type](form, enlarged);
  let centre = data.center === "baseline" ? baseline : minimax;
  if (subject.twfe) {
    const { gls_distance: toBall, least_distance: apart } = subject.twfe;
    const farSide = Math.sqrt(Math.max(toBall ** 2 - apart ** 2, 0)) + minimax.max_distance;
    centre = twfeCentre(subject, Math.hypot(farSide, apart));
  }
  const answer = { interval: robustInterval(subject, centre), reach: baseline.max_distance, outside, moved };
  const gap = centre.max_distance - (attained ?? centre.max_distance);
  if (gap <= EXACT_TO * centre.max_distance) return { ...answer, ...EXACT };
  if (gap <= SLIGHT * centre.max_distance) return { ...answer, status: "tight" };
  return { ...answer, ...BOUNDED };
}

function fromChords({ form, shares, distances, reported }, subject, value) {
  const shareAt = (each) => Math.min(each + data.enlarge, 1);
  const share = shareAt(value);
  const next = Math.max(shares.findIndex((known) => known >= share), 1);
  const along = (share - shares[next - 1]) / (shares[next] - shares[next - 1]);
  const distance = (1 - along) * distances[next - 1] + along * distances[next];
  const wasSolved = reported.some((row) => row.status === "ok" && shareAt(row.value) === share);
  const isExact = wasSolved || distance - distances[0] <= EXACT_TO * distance;
  return {
    interval: robustInterval(subject, twfeCentre(subject, distance)),
    reach: share * form.baseline.max_distance,
    ...(isExact ? EXACT : BOUNDED),
  };
}

function fromSolvedRows({ rows, feasibility }, subject, value) {
  if (value === null) return fromRow(rows[0], subject);
  const { start, is_smallest: isSmallest, tolerance } = feasibility;
  const hasWeights = start !== null && value >= start - tolerance;
  if (!hasWeights && isSmallest) return { status: "empty", smallest: start };
  const ascending = [...rows].sort((first, second) => first.value - second.value);
  const row = ascending.find((each) => each.value >= value * (1 - SAME_VALUE));
  if (!row) return { status: "beyond", last: ascending.at(-1).value };
  const answer = fromRow(row, subject);
  if (answer.interval && row.value > value * (1 + SAME_VALUE)) {
    return { ...answer, status: "conservative", bounded: false, used: row.value, mayBeEmpty: !hasWeights };
  }
  return answer;
}

function fromRow(row, subject) {
  if (row.status === "empty") return { status: "empty", smallest: row.smallest_feasible };
  return {
    interval: robustInterval(subject, row),
    reach: row.baseline_max_distance,
    outside: row.holds_baseline === false,
    ...(row.status === "ok" ? EXACT : BOUNDED),
  };
}

// `value` is null for a class without a parameter, and NaN while its box holds no valid number.
function answerAt({ rule, subject: index }, value) {
  const subject = data.subjects[index];
  if (Number.isNaN(value)) return { status: "unset" };
  if (rule.type === "OneGroup") return { status: "conventional", interval: baselineInterval(subject) };
  if (rule.type === "SolvedRows") return fromSolvedRows(rule, subject, value);
  if (rule.type === "Chords") return fromChords(rule, subject, value);
  return fromClosedForm(rule, subject, value);
}
