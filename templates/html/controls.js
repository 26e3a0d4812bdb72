// A slider, a number box and buttons for the reported values, all showing one number.

class NumberControl {
  constructor(container, definition) {
    this.key = definition.key;
    this.definition = definition;
    this.element = container;
    this.slider = container.querySelector("input[type=range]");
    this.box = container.querySelector("input[type=number]");
    this.presets = container.querySelectorAll("button");
    this.problem = container.querySelector(".problem");
    this.reset();
    settings.set(this.key, this);

    this.slider.addEventListener("input", () => this.choose(Number(this.slider.value)));
    this.slider.addEventListener("change", writeAddress);
    this.box.addEventListener("input", () => this.takeTyped());
    for (const preset of this.presets) {
      preset.addEventListener("click", () => this.choose(Number(preset.value)));
    }
  }

  reset() {
    this.chosen = false;
    this.show(this.definition.default);
  }

  read(text) {
    const value = parseNumber(text);
    if (!this.allows(value)) return this.advice();
    this.chosen = true;
    this.show(value);
    return "";
  }

  write() {
    if (!this.chosen || Number.isNaN(this.value)) return null;
    return String(this.value);
  }

  // The values that the slider covers, and the chosen one if it is beyond them.
  get range() {
    const { low, high } = this.definition.slider;
    if (Number.isNaN(this.value)) return { low, high };
    return { low: Math.min(low, this.value), high: Math.max(high, this.value) };
  }

  allows(value) {
    return value >= this.definition.valid.low && value <= this.definition.valid.high;
  }

  advice() {
    const { low, high } = this.definition.valid;
    if (low < 0) return "Give a number.";
    if (low > 0) return `Give a number above 0 and at most ${asChosen(high)}.`;
    return `Give a number from 0 to ${asChosen(high)}.`;
  }

  choose(value) {
    this.chosen = true;
    this.show(value);
    afterChange();
  }

  // The box keeps what was typed. While that is no valid number, no interval is shown, lest it be taken for the answer.
  takeTyped() {
    let value = parseNumber(this.box.value);
    if (!this.allows(value)) value = NaN;
    this.chosen = true;
    this.hold(value);
    afterChange();
  }

  show(value) {
    this.box.value = value;
    this.hold(value);
  }

  hold(value) {
    const invalid = Number.isNaN(value);
    this.value = value;
    this.box.setAttribute("aria-invalid", invalid);
    for (const preset of this.presets) {
      preset.setAttribute("aria-pressed", Number(preset.value) === value);
    }
    if (invalid) {
      setText(this.problem, this.advice());
      return;
    }
    setText(this.problem, "");
    this.slider.value = value;
  }
}
