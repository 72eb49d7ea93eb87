// Colour scales, and the bar on which their limits are dragged.

// Values are kept as what is spread evenly over the colours: a logarithm, or the value itself.
const SPACINGS = {
  log: { shown: Math.exp, kept: Math.log },
  linear: { shown: (value) => value, kept: (value) => value },
  change: { shown: (value) => 100 * Math.expm1(value), kept: (percent) => Math.log1p(percent / 100) },
};
const ROUND_MANTISSAS = [[1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8], [1, 1.5, 2, 3, 5, 7], [1, 2, 5], [1, 3], [1]];
const HANDLE_STEPS = 1000;

class Scale extends State {
  constructor(given) {
    super({ ...given, ...SPACINGS[given.spacing], usual: { low: given.low, high: given.high } });
    const margin = 0.15 * (this.high - this.low);
    this.start = Math.min(given.least, this.low - (this.spacing === "linear" && !this.low ? 0 : margin));
    this.end = Math.max(given.most, this.high + margin);
    if (this.spacing === "change") this.start = -(this.end = Math.max(this.end, -this.start));
  }

  /** Return the red, green and blue of a value. */
  colour(value) {
    const count = this.colours.length;
    return this.colours[clamp(Math.floor(((value - this.low) / (this.high - this.low)) * count), 0, count - 1)];
  }

  /** Return a CSS colour, which pales to white as `strength` falls to 0. */
  css(value, strength = 1) {
    if (Number.isNaN(value)) return "rgb(255,255,255)";
    return `rgb(${this.colour(value).map((part) => Math.round(255 - strength * (255 - part)))})`;
  }

  text(value) {
    return this.spacing === "change" ? signed(this.shown(value), 2) : rounded(this.shown(value));
  }

  /** Set one limit, unless it would pass the other. No change always keeps the middle colour. */
  limit(end, value) {
    const wanted = { low: this.low, high: this.high, [end]: value };
    if (this.spacing === "change") wanted[end === "low" ? "high" : "low"] = -value;
    this.set(Number.isFinite(value) && wanted.low < wanted.high ? wanted : {});
  }

  /** Return at most about `count` round values between two limits, as they are shown. */
  ticks(low, high, count) {
    const [first, last] = [this.shown(low), this.shown(high)];
    if (this.spacing === "change" && last > 60) {
      const all = [-99, -90, -75, -50, -25, 0, 25, 50, 100, 300, 1000, 10000];
      return all.filter((tick) => first <= tick && tick <= last && (last < 400 || Math.abs(tick) !== 25));
    }
    if (this.spacing !== "log") return roundSteps(first, last, count);
    let ticks;
    for (const mantissas of ROUND_MANTISSAS) {
      ticks = [];
      for (let power = Math.floor(Math.log10(first)); power <= Math.log10(last); power++) {
        ticks.push(
          ...mantissas.map((one) => Number(`${one}e${power}`)).filter((tick) => first <= tick && tick <= last),
        );
      }
      if (ticks.length <= count) break;
    }
    return ticks.length < 2 ? roundSteps(first, last, 4) : ticks;
  }
}

const scales = site.scales.map((given) => new Scale(given));

/** A choice among the quantities of `choices`, which names their scales, and the bar of the chosen one. */
class ColourControl extends State {
  constructor(choices) {
    super({ quantity: Object.keys(choices)[0], choices });
    const options = Object.entries(choices).map(([key, at]) => element("option", { value: key }, scales[at].label));
    const choice = element("select", { name: "quantity", ariaLabel: words.quantity }, ...options);
    choice.onchange = () => this.set({ quantity: choice.value });
    this.strip = element("div", { className: "strip" });
    this.marks = element("div", { className: "marks" });
    this.ends = ["low", "high"].map((end) => this.#end(end));
    const reset = element("button", { type: "button", onclick: () => this.scale.set(this.scale.usual) }, words.reset);
    const track = element("div", { className: "track" }, this.strip, this.marks, ...this.ends.map((one) => one.handle));
    this.node = element("div", { className: "colours" }, choice, this.ends[0].typed, track, this.ends[1].typed, reset);
    for (const at of Object.values(choices)) scales[at].follow(() => scales[at] === this.scale && this.set({}));
    this.follow(() => this.#show());
  }

  get scale() {
    return scales[this.choices[this.quantity]];
  }

  /** The ends of the bar: those of all values, or a limit that was typed beyond them. */
  get span() {
    return [Math.min(this.scale.start, this.scale.low), Math.max(this.scale.end, this.scale.high)];
  }

  #end(end) {
    const handle = element("input", {
      type: "range",
      min: 0,
      max: HANDLE_STEPS,
      name: `${end}-handle`,
      ariaLabel: words[end],
    });
    const typed = element("input", {
      type: "text",
      inputMode: "decimal",
      name: end,
      ariaLabel: words[end],
      title: words[end],
    });
    handle.oninput = () => this.scale.limit(end, between(this.span, handle.valueAsNumber / HANDLE_STEPS));
    typed.onchange = () => this.scale.limit(end, this.scale.kept(parseFloat(typed.value.replace(",", "."))));
    return { end, handle, typed };
  }

  #show() {
    const { scale, span } = this;
    const share = (value) => (value - span[0]) / (span[1] - span[0]);
    const stop = (colour, at) =>
      `rgb(${colour}) ${100 * share(between([scale.low, scale.high], (at + 0.5) / scale.colours.length))}%`;
    this.strip.style.background = `linear-gradient(to right, ${scale.colours.map(stop)})`;
    const mark = (tick) => element("span", { style: `left:${100 * share(scale.kept(tick))}%` }, rounded(tick));
    this.marks.replaceChildren(...scale.ticks(...span, 9).map(mark));
    for (const { end, handle, typed } of this.ends) {
      handle.value = Math.round(HANDLE_STEPS * share(scale[end]));
      typed.value = handle.ariaValueText = rounded(scale.shown(scale[end]));
    }
  }
}
