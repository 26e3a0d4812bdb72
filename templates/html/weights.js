// The reader's own weights. In the address they are the analysis's number, then each weight that is not the
// baseline's, by its group's number: #weights=1,3:0.5,7:0.

const MOST_GROUPS_LISTED = 200;

class OwnWeights {
  constructor(container) {
    this.key = data.weights_key;
    this.element = container;
    this.chooser = container.querySelector("select");
    this.search = container.querySelector("input[type=search]");
    this.list = container.querySelector(".groups tbody");
    this.reset();
    settings.set(this.key, this);

    this.chooser.addEventListener("change", () => this.choose(Number(this.chooser.value)));
    this.search.addEventListener("input", () => {
      this.listGroups();
      redraw();
    });
    container.querySelector("button[value=baseline]").addEventListener("click", () => this.choose(this.index));
    container.querySelector("button[value=equal]").addEventListener("click", () => {
      this.choose(this.index, this.weights.map(() => 1 / this.weights.length));
    });
  }

  get subject() {
    return data.subjects[this.index];
  }

  reset() {
    this.chosen = false;
    this.start(Number(this.chooser.options[0].value));
  }

  read(text) {
    const advice = "Give an analysis’s number and then weights by group, such as 1,2:0.5.";
    const [analysis, ...changes] = text.split(",");
    const index = parseNumber(analysis) - 1;
    const groups = data.subjects[index]?.groups;
    if (!groups) return advice;
    const weights = [...groups.baseline_weights];
    for (const change of changes) {
      const [group, weight, ...rest] = change.split(":").map(parseNumber);
      if (weights[group - 1] === undefined || !Number.isFinite(weight) || rest.length) return advice;
      weights[group - 1] = weight;
    }
    this.chosen = true;
    this.start(index, weights);
    return "";
  }

  write() {
    if (!this.chosen || !this.weights.every(Number.isFinite)) return null;
    const baseline = this.subject.groups.baseline_weights;
    const changes = this.weights.map((weight, k) => `${k + 1}:${weight}`).filter((_, k) => this.weights[k] !== baseline[k]);
    return [this.index + 1, ...changes].join(",");
  }

  start(index, weights = data.subjects[index].groups.baseline_weights) {
    this.index = index;
    this.weights = [...weights];
    this.chooser.value = index;
    this.search.value = "";
    this.search.hidden = weights.length <= 12;
    this.listGroups();
  }

  choose(index, weights) {
    this.chosen = true;
    this.start(index, weights);
    afterChange();
  }

  listGroups() {
    const { names, baseline_weights: baseline } = this.subject.groups;
    const wanted = this.search.value.trim().toLowerCase();
    const matching = [...names.keys()].filter((k) => names[k].toLowerCase().includes(wanted));
    const largest = baseline.reduce((most, weight) => Math.max(most, weight));
    const sliderEnd = Math.min(Number((5 * largest).toPrecision(1)), 1);
    this.listed = matching.slice(0, MOST_GROUPS_LISTED);
    this.list.replaceChildren(...this.listed.map((k) => this.groupRow(k, sliderEnd)));
    let unlisted = "";
    if (this.listed.length < names.length) {
      unlisted = `${this.listed.length} of ${names.length} groups are listed. All of them count; search to find the others.`;
    }
    setText(this.element.querySelector(".unlisted"), unlisted);
  }

  groupRow(k, sliderEnd) {
    const { groups, scale } = this.subject;
    const row = this.element.querySelector("template").content.firstElementChild.cloneNode(true);
    const [slider, box] = row.querySelectorAll("input");
    row.querySelector("th").textContent = groups.names[k];
    row.querySelector(".estimate").textContent = formatValue(scale, groups.estimates[k]);
    slider.max = sliderEnd;
    slider.step = Number((sliderEnd / 100).toPrecision(1));
    if (Number.isFinite(this.weights[k])) {
      slider.value = this.weights[k];
      box.value = Number(this.weights[k].toPrecision(4));
    }
    const take = (input, other) => {
      this.chosen = true;
      this.weights[k] = parseNumber(input.value);
      if (Number.isFinite(this.weights[k])) other.value = input.value;
      box.setAttribute("aria-invalid", !Number.isFinite(this.weights[k]));
      afterChange();
    };
    for (const input of [slider, box]) input.setAttribute("aria-label", `Weight of ${groups.names[k]}`);
    slider.addEventListener("input", () => take(slider, box));
    slider.addEventListener("change", writeAddress);
    box.addEventListener("input", () => take(box, slider));
    return row;
  }

  update(threshold) {
    const { subject, element: card } = this;
    const answer = ownWeightsAnswer(subject, this.weights);
    const label = `Your weights (${data.baseline_level})`;
    showAnswer(card.querySelector(".answers tbody tr"), subject, answer, threshold);
    drawBesideBaseline(card.querySelector(".chart"), subject, answer.interval, label, threshold);
    setText(card.querySelector(".summary"), describeOwnWeights(subject, answer, threshold));
    const remarks = [];
    if (answer.status === "conservative") {
      remarks.push(
        "† Conservative: the page does not hold the correlations between so many groups, so the standard error is an " +
          "upper bound. The interval is valid, but wider than need be.",
      );
    }
    showRemarks(card.querySelector(".remarks"), remarks);
    this.list.querySelectorAll(".share").forEach((cell, place) => {
      let share = "";
      if (answer.shares) share = `${spell(100 * answer.shares[this.listed[place]], 2, 0)}%`;
      setText(cell, share);
    });
  }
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

function describeOwnWeights(subject, answer, threshold) {
  if (!answer.interval) return "Give a number for each group, so that their sum is above 0.";
  const interval = intervalInWords(subject, answer.interval, threshold);
  if (answer.status === "conservative") {
    return `With these weights, a conservative ${data.baseline_level} interval is ${interval}.`;
  }
  return `With these weights, the ${data.baseline_level} interval is ${interval}.`;
}
