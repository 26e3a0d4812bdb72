// An SVG plot in the data's own units, drawn at the width of its container so that its text stays legible.

const SVG = "http://www.w3.org/2000/svg";

// The range of the finite values, with room around them, and more for open ends to run off.
function paddedRange(values) {
  const finite = values.filter(Number.isFinite);
  const low = Math.min(...finite);
  const high = Math.max(...finite);
  const span = high - low || Math.abs(high) || 1;
  const range = { low: low - 0.07 * span, high: high + 0.07 * span };
  if (values.includes(-Infinity)) range.low = low - 0.25 * span;
  if (values.includes(Infinity)) range.high = high + 0.25 * span;
  return range;
}

// Multiples of 1, 2 or 5 times a power of ten.
function roundTicks(range, most) {
  const finest = (range.high - range.low) / most;
  const power = 10 ** magnitude(finest);
  const step = [1, 2, 5, 10].map((multiple) => multiple * power).find((each) => each >= finest);
  const first = Math.ceil(range.low / step - 1e-9);
  const count = Math.floor(range.high / step + 1e-9) - first + 1;
  const values = Array.from({ length: count }, (_, index) => (first + index) * step);
  const size = magnitude(Math.max(Math.abs(range.low), Math.abs(range.high)));
  let exponent = 0;
  if (size < -4 || size > 6) exponent = size;
  return values.map((value) => ({ value, label: spell(value, exponent - magnitude(step * 1.001), exponent) }));
}

// Round ratios on an axis of logarithms, as in reportgen/report/formats/drawing/page.py.
function ratioTicks({ low, high }, most) {
  if (high - low < Math.log(3) && Math.max(-low, high) < LARGEST_LOG) {
    const even = roundTicks({ low: Math.exp(low), high: Math.exp(high) }, most);
    return even.map(({ value, label }) => ({ value: Math.log(value), label }));
  }
  const stride = Math.ceil((high - low) / Math.LN10 / (most + 1));
  const first = Math.floor(low / Math.LN10 / stride) * stride;
  const powers = Array.from({ length: most + 3 }, (_, index) => first + index * stride);
  let ticks = [];
  for (const multiples of [[1, 1.5, 2, 3, 5, 7], [1, 2, 5], [1, 3], [1]]) {
    ticks = powers.flatMap((power) => multiples.map((multiple) => ratioTick(multiple, power)));
    ticks = ticks.filter(({ value }) => value >= low && value <= high);
    if (stride === 1 && ticks.length <= most + 1) break;
  }
  return ticks;
}

function ratioTick(multiple, power) {
  let label = `${multiple}×10${superscript(power)}`;
  if (power > -4 && power < 5) label = asChosen(Number(`${multiple}e${power}`));
  return { value: Math.log(multiple) + power * Math.LN10, label };
}

class Canvas {
  // With `scale.ratios`, the vertical axis is labelled with the ratios of its logarithms.
  constructor(container, description, xRange, yRange, scale) {
    this.container = container;
    this.xRange = xRange;
    this.yRange = yRange;
    this.showsRatios = Boolean(scale.ratios);
    this.yTicks = this.showsRatios ? ratioTicks(yRange, 6) : roundTicks(yRange, 6);
    this.width = Math.max(container.clientWidth, 260);
    this.height = Math.min(Math.max(0.4 * this.width, 210), 280);
    this.left = 16 + 7 * Math.max(...this.yTicks.map((tick) => tick.label.length));
    this.right = this.width - 14;
    this.top = 8;
    this.bottom = this.height - 44;
    this.svg = document.createElementNS(SVG, "svg");
    this.svg.setAttribute("viewBox", `0 0 ${this.width} ${this.height}`);
    this.svg.setAttribute("role", "img");
    this.svg.setAttribute("aria-label", description);
    for (const tick of this.yTicks) {
      this.horizontal("grid", tick.value);
      this.add("text", "tick y", { x: this.left - 7, y: this.y(tick.value) }).textContent = tick.label;
    }
  }

  x(value) {
    const share = (value - this.xRange.low) / (this.xRange.high - this.xRange.low);
    return this.left + share * (this.right - this.left);
  }

  // An open end stops at the edge.
  y(value) {
    const share = (value - this.yRange.low) / (this.yRange.high - this.yRange.low);
    return this.bottom - Math.min(Math.max(share, 0), 1) * (this.bottom - this.top);
  }

  add(tag, className, attributes) {
    const shape = document.createElementNS(SVG, tag);
    shape.setAttribute("class", className);
    for (const [name, value] of Object.entries(attributes)) shape.setAttribute(name, value);
    this.svg.append(shape);
    return shape;
  }

  horizontal(className, value) {
    this.add("line", className, { x1: this.left, x2: this.right, y1: this.y(value), y2: this.y(value) });
  }

  xAxis(label, ticks) {
    this.add("line", "axis", { x1: this.left, x2: this.right, y1: this.bottom, y2: this.bottom });
    for (const tick of ticks) {
      const x = this.x(tick.value);
      this.add("line", "axis", { x1: x, x2: x, y1: this.bottom, y2: this.bottom + 4 });
      this.add("text", "tick", { x, y: this.bottom + 18 }).textContent = tick.label;
    }
    this.add("text", "axis-label", { x: (this.left + this.right) / 2, y: this.height - 6 }).textContent = label;
  }

  // `points` are [x, y] pairs.
  shape(tag, className, points) {
    this.add(tag, className, { points: points.map(([x, y]) => `${this.x(x)},${this.y(y)}`).join(" ") });
  }

  bar(className, at, interval, radius = 4) {
    const x = this.x(at);
    this.add("line", `bar ${className}`, { x1: x, x2: x, y1: this.y(interval.low), y2: this.y(interval.high) });
    this.add("circle", `dot ${className}`, { cx: x, cy: this.y(interval.estimate), r: radius });
  }

  // `keys` are [className, label] pairs.
  finish(threshold, keys) {
    const legend = element("p", "legend");
    legend.append(...keys.map(([className, label]) => element("span", `key ${className}`, label)));
    if (!Number.isNaN(threshold)) {
      this.horizontal("threshold", threshold);
      legend.append(element("span", "key threshold", "Threshold"));
    }
    if (this.showsRatios) legend.append(element("span", "", "Ratios, on a log scale"));
    this.container.replaceChildren(this.svg, legend);
  }
}
