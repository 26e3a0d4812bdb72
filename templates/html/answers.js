// Answers in words, and in the rows of a table. Text enters the page only as text, never as markup.

const POSITIONS = { above: "lies above", below: "lies below", includes: "includes" };
const VERDICTS = {
  holds: "holds",
  inconclusive: "inconclusive",
  reverses: "reverses",
  nothing_to_defend: "nothing to defend",
  baseline_only: "baseline only",
  one_group: "nothing to reweight",
};
// A maximum distance below this share of the standard error is rounding.
const NO_DISTANCE = 1e-7;
const IN_PLACE_OF_INTERVAL = { empty: "empty class", beyond: "nothing follows", unset: "–" };
const MARKS = { conservative: "†", conventional: "‡" };

function element(tag, className, text = "") {
  const made = document.createElement(tag);
  made.className = className;
  made.textContent = text;
  return made;
}

// Screen readers announce a live region whenever it is written to.
function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

function headlineInterval(subject) {
  return confidenceInterval(subject.headline.estimate, subject.headline.se, 0);
}

// The rule of reportgen/results/verdicts.py. An interval that had no other weights to face never "holds".
function verdictOn(subject, answer, threshold) {
  if (!answer.interval || answer.mayBeEmpty || Number.isNaN(threshold)) return null;
  if (subject.group_count === 1) return "one_group";
  const claimed = position(headlineInterval(subject), threshold);
  const robust = position(answer.interval, threshold);
  if (claimed === "includes") return "nothing_to_defend";
  if (robust === "includes") return "inconclusive";
  if (robust !== claimed) return "reverses";
  if (!answer.outside && answer.reach <= NO_DISTANCE * subject.baseline.se) return "baseline_only";
  return "holds";
}

function positionInWords(subject, interval, threshold) {
  return `${POSITIONS[position(interval, threshold)]} ${formatThreshold(subject.scale, threshold)}`;
}

function endsInWords(subject, interval, threshold) {
  return formatInterval(markedAt(subject.scale, threshold), interval).replace(" ", "\u00a0");
}

// "[0.071, 0.309], which lies above 0"
function intervalInWords(subject, interval, threshold) {
  const ends = endsInWords(subject, interval, threshold);
  if (Number.isNaN(threshold)) return ends;
  return `${ends}, which ${positionInWords(subject, interval, threshold)}`;
}

// Without a `verdict`, as for a reader's own weights, the row says only where the interval lies.
function showAnswer(row, subject, answer, threshold, verdict = null) {
  const output = row.querySelector("output");
  const estimateCell = row.querySelector(".estimate");
  const seCell = row.querySelector(".se");
  const verdictCell = row.querySelector(".verdict");
  const { interval } = answer;
  output.dataset.status = answer.status;
  output.parentElement.dataset.mark = MARKS[answer.status] ?? "";
  verdictCell.replaceChildren();
  delete output.dataset.verdict;
  if (!interval) {
    delete output.dataset.low;
    delete output.dataset.high;
    setText(output, IN_PLACE_OF_INTERVAL[answer.status]);
    setText(estimateCell, "");
    setText(seCell, "");
    return;
  }
  const scale = markedAt(subject.scale, threshold);
  output.dataset.low = interval.low;
  output.dataset.high = interval.high;
  setText(output, formatInterval(scale, interval));
  setText(estimateCell, formatValue(scale, interval.estimate));
  setText(seCell, formatSize(scale, interval.se));
  if (verdict) {
    output.dataset.verdict = verdict;
    verdictCell.append(element("span", `pill ${verdict}`, VERDICTS[verdict]));
  } else if (!Number.isNaN(threshold)) {
    const words = positionInWords(subject, interval, threshold);
    verdictCell.append(element("span", `pill ${position(interval, threshold)}`, words));
  }
}

function showRemarks(container, remarks) {
  container.replaceChildren(...remarks.map((remark) => element("p", "note", remark)));
}

// "c = 1.04" or "c from 0.8 to 1.3", as values can differ between analyses.
function spanOfValues(symbol, values, chosen) {
  const least = beside(Math.min(...values), chosen);
  const greatest = beside(Math.max(...values), chosen);
  if (least === greatest) return `${symbol} = ${least}`;
  return `${symbol} from ${least} to ${greatest}`;
}

// Everything about a table's answers that is not an exact robust interval.
function remarksOn(answers, card, chosen) {
  const valuesOf = (key) => answers.map((answer) => answer[key]).filter(Number.isFinite);
  const spanOf = (key) => spanOfValues(card.control.symbol, valuesOf(key), chosen);
  const has = (status) => answers.some((answer) => answer.status === status);
  const remarks = [];
  if (valuesOf("used").length) {
    const used = spanOf("used");
    remarks.push(`† Conservative: it uses the next larger value that was solved (${used}). It is valid, but wider than need be.`);
  }
  if (answers.some((answer) => answer.mayBeEmpty)) {
    remarks.push("There is no verdict where these results do not say whether the class has weights at this value.");
  }
  if (answers.some((answer) => answer.bounded)) {
    remarks.push("† Conservative: the maximum distance is only a bound. It is valid, but may be wider than need be.");
  }
  if (has("conventional")) {
    remarks.push(`‡ With one group there is nothing to reweight, so this is the baseline’s ${data.baseline_level} interval.`);
  }
  if (answers.some((answer) => answer.outside)) remarks.push("The baseline weights lie outside this class.");
  if (has("beyond")) {
    const last = spanOf("last");
    remarks.push(`Nothing follows beyond the last value that was solved (${last}). ${card.advice_beyond}`);
  }
  if (card.control && valuesOf("smallest").length) {
    remarks.push(`The class has no weights below its smallest feasible value (${spanOf("smallest")}).`);
  } else if (has("empty")) {
    remarks.push("No weights meet the class’s conditions.");
  }
  return remarks;
}
