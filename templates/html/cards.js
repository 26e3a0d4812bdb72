// One class: its control, and for each panel a sentence, a figure and a table.

function robustInWords(answer) {
  if (answer.status === "conservative") return `a conservative ${data.robust_level} robust interval`;
  return `the ${data.robust_level} robust interval`;
}

function bothEstimates({ subject, answer }, threshold) {
  const scale = markedAt(subject.scale, threshold);
  return `from ${formatValue(scale, subject.headline.estimate)} ${data.headline.at} to ${formatValue(scale, answer.interval.estimate)}`;
}

// A `finding` is an analysis's `subject`, its `answer` and its `verdict`.
function describeOne(finding, threshold) {
  const { subject, answer, verdict } = finding;
  if (answer.status === "empty") return "the class is empty.";
  if (answer.status === "beyond") return "nothing follows, as that is beyond the last value that was solved.";
  const placed = intervalInWords(subject, answer.interval, threshold);
  if (answer.status === "conventional") {
    const alone = `there is only one ${subject.group_noun}, and so nothing to reweight`;
    return `${alone}. Its ${data.baseline_level} interval is ${placed}.`;
  }
  const robust = `${robustInWords(answer)} is`;
  const ends = endsInWords(subject, answer.interval, threshold);
  switch (verdict) {
    case "holds":
      return `the conclusion holds: ${robust} ${placed}.`;
    case "inconclusive":
      return `the evidence is inconclusive: ${robust} ${ends}, so the bound cannot rule out ${formatThreshold(subject.scale, threshold)}.`;
    case "reverses":
      return `the conclusion reverses: the estimate goes ${bothEstimates(finding, threshold)}, and ${robust} ${placed}.`;
    case "nothing_to_defend": {
      const own = `${data.baseline_level} interval ${endsInWords(subject, headlineInterval(subject), threshold)}`;
      const reason = `${data.headline.name} is itself not distinguishable from ${formatThreshold(subject.scale, threshold)} (${own})`;
      return `there is nothing to defend: ${reason}. ${capitalised(robust)} ${ends}.`;
    }
    case "baseline_only":
      return `the class holds only the baseline, so it shows no robustness. The interval is ${ends}.`;
    default:
      return `${robust} ${ends}.`;
  }
}

// "at event times 0 to 3, 5 and 6"
function atEventTimes(findings) {
  const runs = [];
  for (const { subject } of findings) {
    if (runs.at(-1)?.at(-1) === subject.event_time - 1) {
      runs.at(-1).push(subject.event_time);
    } else {
      runs.push([subject.event_time]);
    }
  }
  const parts = runs.flatMap((run) => {
    if (run.length < 3) return run.map((time) => asChosen(time));
    return `${asChosen(run[0])} to ${asChosen(run.at(-1))}`;
  });
  if (findings.length === 1) return `at event time ${parts[0]}`;
  return `at event times ${new Intl.ListFormat("en-GB").format(parts)}`;
}

// Event times before treatment are placebo checks, and count only where there are no others.
function describeEventTimes(findings, threshold) {
  const treated = findings.filter(({ subject }) => subject.event_time >= 0);
  const counted = treated.length ? treated : findings;
  const reweighted = counted.filter(({ subject }) => subject.group_count > 1);
  const allAre = (status) => reweighted.length && reweighted.every(({ answer }) => answer.status === status);
  if (allAre("beyond") || allAre("empty")) return describeOne(reweighted[0], threshold);
  if (!counted.some(({ answer }) => answer.interval)) return "no event time has an interval.";
  if (Number.isNaN(threshold)) return "the intervals are as follows.";
  if (findings.length === 1) return describeOne(findings[0], threshold);

  const mark = asChosen(threshold);
  const noun = counted[0].subject.group_noun;
  const clauses = new Map([
    ["reverses", (at, [first, ...others]) => {
      let estimate = "the estimate";
      if (others.length) estimate += ` ${atEventTimes([first])}`;
      return `the conclusion reverses ${at}: ${estimate} goes ${bothEstimates(first, threshold)}.`;
    }],
    ["holds", (at) => `the conclusion holds ${at}.`],
    ["inconclusive", (at) => `the evidence is inconclusive ${at}, where the bound cannot rule out ${mark}.`],
    ["nothing_to_defend", (at) => `there is nothing to defend ${at}, where ${data.headline.name} is itself not distinguishable from ${mark}.`],
    ["baseline_only", (at) => `the class holds only the baseline ${at}, which shows no robustness.`],
    ["one_group", (at) => `there is only one ${noun} ${at}, and so nothing to reweight.`],
    ["empty", (at) => `the class is empty ${at}.`],
    ["conservative", (at) => `there is no verdict ${at}.`],
    ["beyond", (at) => `there is no interval ${at}.`],
  ]);
  const told = [];
  for (const [verdict, clause] of clauses) {
    // Where there is no verdict, the answer's status says why.
    const found = counted.filter((finding) => (finding.verdict ?? finding.answer.status) === verdict);
    if (!found.length) continue;
    const sentence = clause(atEventTimes(found), found);
    told.push(told.length ? capitalised(sentence) : sentence);
  }
  return told.join(" ");
}

// A few percent of all weight sounds little, and is a large change in any one group's.
function remarksOnShare({ subject, answer }) {
  if (!(answer.moved > 0 && answer.moved < 1)) return [];
  const moving = `Moving ${asChosen(Number((100 * answer.moved).toPrecision(4)))}% of all weight can raise`;
  const times = `to ${beside(Number((1 + answer.moved * (subject.group_count - 1)).toPrecision(3)), 1)} times its baseline`;
  if (subject.equal_weights) return [`${moving} one ${subject.group_noun}’s ${times}.`];
  return [`${moving} an average ${subject.group_noun}’s ${times}, and a smaller one’s further.`];
}

function capitalised(clause) {
  return clause[0].toUpperCase() + clause.slice(1);
}

function sentenceAt(control, clause) {
  if (!control) return capitalised(clause);
  return `At ${control.definition.symbol} = ${asChosen(control.value)}, ${clause}`;
}

class PanelView {
  // `control` is null for a class without a parameter.
  constructor(container, card, panel, control) {
    this.card = card;
    this.panel = panel;
    this.control = control;
    this.rows = container.querySelectorAll("tbody tr");
    this.summary = container.querySelector(".summary");
    this.chart = container.querySelector(".chart");
    this.remarks = container.querySelector(".remarks");
    this.chooser = container.querySelector("select");
    this.chooser?.addEventListener("change", redraw);
  }

  update(threshold) {
    const value = this.control?.value ?? null;
    const state = [value, threshold, this.chooser?.selectedIndex, this.chart.clientWidth].join();
    if (state === this.drawnState) return;
    this.drawnState = state;

    const { entries, timeline } = this.panel;
    const findings = entries.map((entry) => {
      const subject = data.subjects[entry.subject];
      const answer = answerAt(entry, value);
      return { subject, answer, verdict: verdictOn(subject, answer, threshold) };
    });
    findings.forEach(({ subject, answer, verdict }, index) => {
      showAnswer(this.rows[index], subject, answer, threshold, verdict);
    });
    const answers = findings.map((finding) => finding.answer);
    const remarks = remarksOn(answers, this.card, value);
    if (timeline.length) {
      this.drawEventStudy(answers, threshold);
      this.summarise(() => describeEventTimes(findings, threshold));
    } else {
      const index = this.chooser?.selectedIndex ?? 0;
      this.drawAnalysis(entries[index], answers[index], threshold);
      this.summarise(() => describeOne(findings[index], threshold));
      remarks.push(...remarksOnShare(findings[index]));
    }
    showRemarks(this.remarks, remarks);
  }

  drawEventStudy(answers, threshold) {
    let widest = [];
    if (this.control) {
      widest = this.panel.entries.map((entry) => answerAt(entry, this.control.definition.default).interval);
    }
    drawOverEventTime(this.chart, this.panel, answers, widest, threshold);
  }

  drawAnalysis(entry, answer, threshold) {
    const subject = data.subjects[entry.subject];
    if (subject.group_count === 1) {
      drawBesideBaseline(this.chart, subject, null, "", threshold);
    } else if (this.control) {
      drawAgainstParameter(this.chart, entry, this.control, threshold);
    } else {
      drawBesideBaseline(this.chart, subject, answer.interval, ROBUST_KEY[1], threshold);
    }
  }

  summarise(describe) {
    if (Number.isNaN(this.control?.value)) {
      setText(this.summary, `Give a value of ${this.control.definition.symbol} to see the interval.`);
    } else {
      setText(this.summary, sentenceAt(this.control, describe()));
    }
  }
}

function setUpCard(container, card, threshold) {
  let control = null;
  if (card.control) control = new NumberControl(container.querySelector(".control"), card.control);
  container.querySelectorAll(".panel-of-card").forEach((panelContainer, index) => {
    const view = new PanelView(panelContainer, card, card.panels[index], control);
    views.push(() => view.update(threshold()));
  });
}
