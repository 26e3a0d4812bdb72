// One class: its control, and for each panel a sentence, a figure and a table.

function describeOne(subject, answer, threshold) {
  if (answer.status === "empty") return "the class is empty.";
  if (answer.status === "beyond") return "nothing follows, as that is beyond the last reported value.";
  const interval = intervalInWords(subject, answer.interval, threshold);
  if (answer.status === "conventional") return `the one group’s ${data.baseline_level} interval is ${interval}.`;
  if (answer.status === "conservative") return `a conservative ${data.robust_level} robust interval is ${interval}.`;
  return `the ${data.robust_level} robust interval is ${interval}.`;
}

function describeEventTimes(answers, threshold) {
  const intervals = answers.map((answer) => answer.interval).filter(Boolean);
  if (answers.every((answer) => answer.status === "beyond")) return describeOne(null, answers[0], threshold);
  if (!intervals.length) return "no event time has an interval.";
  if (Number.isNaN(threshold)) return "the intervals are as follows.";
  const excluding = intervals.filter((interval) => position(interval, threshold) !== "includes");
  let among = `${intervals.length} event times`;
  if (intervals.length === 1) among = "1 event time";
  if (intervals.length < answers.length) among += " with an interval";
  let which = "the interval";
  if (answers.some((answer) => answer.status === "conservative")) which = "a conservative interval";
  if (!excluding.length) return `${which} includes ${asChosen(threshold)} at ${intervals.length} of ${among}.`;
  return `${which} excludes ${asChosen(threshold)} at ${excluding.length} of ${among}.`;
}

function sentenceAt(control, clause) {
  if (!control) return clause[0].toUpperCase() + clause.slice(1);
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
    const answers = entries.map((entry) => answerAt(entry, value));
    entries.forEach((entry, index) => {
      showAnswer(this.rows[index], data.subjects[entry.subject], answers[index], threshold);
    });
    showRemarks(this.remarks, remarksOn(answers, this.card, value));
    if (timeline.length) {
      this.showEventStudy(answers, threshold);
    } else {
      const index = this.chooser?.selectedIndex ?? 0;
      this.showAnalysis(entries[index], answers[index], threshold);
    }
  }

  showEventStudy(answers, threshold) {
    let widest = [];
    if (this.control) {
      widest = this.panel.entries.map((entry) => answerAt(entry, this.control.definition.default).interval);
    }
    drawOverEventTime(this.chart, this.panel, answers, widest, threshold);
    this.summarise(() => describeEventTimes(answers, threshold));
  }

  showAnalysis(entry, answer, threshold) {
    const subject = data.subjects[entry.subject];
    if (subject.one_group) {
      drawBesideBaseline(this.chart, subject, null, "", threshold);
    } else if (this.control) {
      drawAgainstParameter(this.chart, entry, this.control, threshold);
    } else {
      drawBesideBaseline(this.chart, subject, answer.interval, ROBUST_KEY[1], threshold);
    }
    this.summarise(() => describeOne(subject, answer, threshold));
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
    views.push(() => view.update(threshold.value));
  });
}
