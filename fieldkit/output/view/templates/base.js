// What all parts of the page share. The scripts are joined into one module, in the order that page.py gives.

const site = JSON.parse(document.getElementById("site").textContent);
const words = site.words;

/** Fill a template of `words`. */
const fill = (template, values) => template.replace(/\{(\w+)\}/g, (_, name) => values[name]);

/** Plotly reads a few HTML tags in every text. Users' words must pass through here on their way to it. */
const literal = (text) => text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");

const clamp = (value, low, high) => Math.min(high, Math.max(low, value));
const least = (values) => values.reduce((a, b) => (b < a ? b : a), Infinity);
const most = (values) => values.reduce((a, b) => (b > a ? b : a), -Infinity);
const extent = (values) => [least(values), most(values)];
const middles = (edges) => edges.slice(1).map((edge, at) => (edge + edges[at]) / 2);
const rounded = (value, digits = 3) => String(Number(value.toPrecision(digits)));
const signed = (value, digits) => (value > 0 ? "+" : "") + rounded(value, digits);

/** Write a length as finely as suits a picture of this size. */
function metres(value, size) {
  const decimals = size < 2 ? 3 : size < 30 ? 2 : 1;
  return `${(Number(value.toFixed(decimals)) + 0).toFixed(decimals)} m`;
}

/** Return where a value lies among rising nodes, as an index with a fraction. It stops at the ends. */
function position(nodes, value) {
  let [low, high] = [0, nodes.length - 1];
  if (!(value > nodes[low])) return low;
  if (value >= nodes[high]) return high;
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (nodes[middle] <= value) low = middle;
    else high = middle;
  }
  return low + (value - nodes[low]) / (nodes[high] - nodes[low]);
}

function between(values, at) {
  const low = Math.floor(at);
  return at === low ? values[low] : values[low] + (at - low) * (values[low + 1] - values[low]);
}

/** Round numbers between two limits, about `count` of them. */
function roundSteps(low, high, count) {
  const decade = 10 ** Math.floor(Math.log10((high - low) / count));
  const step = [1, 2, 5, 10].map((factor) => factor * decade).find((one) => (high - low) / one <= count);
  const [first, last] = [Math.ceil(low / step), Math.floor(high / step)];
  return Array.from({ length: last - first + 1 }, (_, at) => Number(((first + at) * step).toPrecision(12)));
}

/** Undo `packing.packed`. */
async function unpacked({ data, step, stride }) {
  const bytes = Uint8Array.from(atob(data), (character) => character.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const count = planes.length / 4;
  const [steps, values] = [new Int32Array(count), new Float32Array(count)];
  for (let at = 0; at < count; at++) {
    const code =
      planes[at] | (planes[count + at] << 8) | (planes[2 * count + at] << 16) | (planes[3 * count + at] << 24);
    steps[at] = ((code >>> 1) ^ -(code & 1)) + (at < stride ? 0 : steps[at - stride]);
    values[at] = steps[at] === site.missing ? NaN : steps[at] * step;
  }
  return values;
}

/** Make an element. Strings among its children stay text. */
function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** Settings that tell their listeners when they change. */
class State {
  #listeners = [];

  constructor(values) {
    Object.assign(this, values);
  }

  set(values) {
    Object.assign(this, values);
    this.#listeners.forEach((listener) => listener());
  }

  /** Call a listener now, and after each change. */
  follow(listener) {
    this.#listeners.push(listener);
    listener();
  }
}

const look = new State(site.look);

/** Return a function that asks for `draw`. It runs at most once a frame, and only while `node` is in sight. */
function whenInSight(node, draw) {
  let [inSight, due, waiting, width] = [false, true, false, 0];
  const run = () => {
    if (!due || !node.clientWidth) return;
    due = false;
    draw();
    node.dataset.drawn = "true";
  };
  const ask = () => {
    due = true;
    node.dataset.drawn = "false";
    schedule();
  };
  const schedule = () => {
    if (!inSight || waiting) return;
    waiting = true;
    requestAnimationFrame(() => {
      waiting = false;
      run();
    });
  };
  new IntersectionObserver((entries) => {
    inSight = entries.at(-1).isIntersecting;
    schedule();
  }).observe(node);
  new ResizeObserver(() => {
    if (node.clientWidth && node.clientWidth !== width) ask();
    width = node.clientWidth || width;
  }).observe(node);
  addEventListener("beforeprint", run);
  return ask;
}

const tip = document.getElementById("tip");
const pointer = { x: 0, y: 0 };
for (const type of ["pointermove", "pointerdown"]) {
  addEventListener(type, (event) => Object.assign(pointer, { x: event.clientX, y: event.clientY }), true);
}
addEventListener("scroll", () => showTip(null), true);

/** Show rows of a label and its value beside the pointer, or nothing. A row of one text is a heading. */
function showTip(rows) {
  tip.hidden = !rows;
  if (!rows) return;
  const line = ([label, value]) =>
    value === undefined
      ? element("tr", {}, element("td", { colSpan: 2, className: "remark" }, label))
      : element("tr", {}, element("th", {}, label), element("td", {}, value));
  tip.replaceChildren(...rows.map(line));
  const { offsetWidth: width, offsetHeight: height } = tip;
  const room = document.documentElement;
  tip.style.left = `${Math.max(0, pointer.x + width + 24 > room.clientWidth ? pointer.x - width - 16 : pointer.x + 16)}px`;
  tip.style.top = `${clamp(pointer.y + 16, 0, room.clientHeight - height - 4)}px`;
}

/** A labelled slider over whole numbers that keeps one value of a state, and says what it stands for. */
function slider(label, state, key, count, describe) {
  const input = element("input", { type: "range", min: 0, max: count - 1, name: key });
  const shown = element("output");
  input.oninput = () => state.set({ [key]: input.valueAsNumber });
  state.follow(() => {
    input.value = state[key];
    shown.textContent = input.ariaValueText = describe(state[key]);
  });
  return element("label", { className: "slider" }, element("span", {}, label), input, shown);
}

const INK = "#1c2430";
const AXIS = {
  showgrid: false,
  zeroline: false,
  showline: true,
  linecolor: INK,
  ticks: "outside",
  exponentformat: "none",
};
const GRID = { ...AXIS, showgrid: true, gridcolor: "#e6e9ee" };
const LAYOUT = {
  font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: INK },
  separators: ". ",
  showlegend: false,
  hovermode: false,
  uirevision: "kept",
};

Plotly.register({ moduleType: "locale", name: "page", dictionary: site.buttons, format: {} });

/** Plotly's own buttons would send the picture to a server, or save it without its colour bar and cautions. */
function configuration(buttons = ["zoom2d", "pan2d", "resetScale2d"]) {
  const quiet = { displaylogo: false, showTips: false, showAxisRangeEntryBoxes: false };
  return { ...quiet, locale: "page", doubleClick: "reset", modeBarButtons: [buttons] };
}
