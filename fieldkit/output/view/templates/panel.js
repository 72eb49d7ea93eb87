// One flat picture of a surface through the cells.
// Plotly's heat maps cannot fade a cell or follow the terrain, so the colours are an image under its axes.

const MARGIN = { l: 76, r: 20, t: 30, b: 48 };
const PLOT_HEIGHTS = [170, 560];
const MOST_PIXELS = 140000;
const CONTOUR_PIXELS = 3;
const LOG_PIXELS = 11;
const WATER = "#1f6fb5";
const HALO = "rgba(255,255,255,0.8)";

const stroke = (x, y, line, more = {}) => ({
  type: "scatter",
  mode: "lines",
  x,
  y,
  line: { color: INK, width: 1, ...line },
  ...more,
});
const dots = (x, y, marker, more = {}) => ({
  type: "scatter",
  mode: "markers",
  x,
  y,
  marker: { color: INK, ...marker },
  ...more,
});
const note = (text, x, y, more = {}) => ({ text: literal(text), x, y, showarrow: false, bgcolor: HALO, ...more });

class Panel {
  constructor(cells, colours) {
    Object.assign(this, { cells, colours, node: element("div", { className: "plot" }) });
    this.node.addEventListener("pointermove", (event) => showTip(this.#describe(event)));
    this.node.addEventListener("pointerleave", (event) => event.pointerType === "touch" || showTip(null));
    this.node.addEventListener("click", (event) => this.#choose(event));
  }

  /** Return the vertical exaggeration that keeps a surface from being a thread, unless one is chosen. */
  exaggerationFor({ window: [across, upward], upright }) {
    const height = ((this.node.clientWidth - MARGIN.l - MARGIN.r) * (upward[1] - upward[0])) / (across[1] - across[0]);
    return upright ? look.exaggeration || Math.ceil((0.75 * PLOT_HEIGHTS[0]) / height) : 1;
  }

  draw(surface, exaggeration = this.exaggerationFor(surface), tallest = PLOT_HEIGHTS[1]) {
    const isFirst = !this.surface;
    Object.assign(this, { surface, exaggeration, tallest });
    const [across, upward] = surface.window;
    const width = this.node.clientWidth;
    const height = ((width - MARGIN.l - MARGIN.r) * exaggeration * (upward[1] - upward[0])) / (across[1] - across[0]);
    const picture = this.#picture();
    const parts = [
      this.#contours(),
      ...(surface.upright ? this.#ground() : this.#plan()),
      this.#logs(),
      this.#chosen(),
    ];
    const titles = surface.upright
      ? [
          surface.letter ? fill(words.fromEnd, { letter: surface.letter }) : words.distanceAxis,
          this.cells.hasHeights ? words.elevationAxis : words.depthAxis,
        ]
      : this.cells.axisTitles;
    const axis = (at) => ({
      ...AXIS,
      range: [...surface.window[at]],
      constrain: "domain",
      title: { text: titles[at], standoff: 8 },
      tickformat: "~f",
      automargin: true,
    });
    const layout = {
      ...LAYOUT,
      width,
      height: clamp(height, 40, tallest) + MARGIN.t + MARGIN.b,
      margin: MARGIN,
      xaxis: axis(0),
      yaxis: { ...axis(1), scaleanchor: "x", scaleratio: exaggeration, constraintoward: "top", ...this.#depthTicks() },
      images: [picture],
      annotations: parts.flatMap((part) => part.notes ?? []),
    };
    Plotly.react(
      this.node,
      parts.flatMap((part) => part.traces ?? []),
      layout,
      configuration(),
    );
    if (isFirst) this.node.on("plotly_relayout", () => this.#zoomed());
  }

  get #ranges() {
    return [this.node.layout.xaxis.range, this.node.layout.yaxis.range];
  }

  /** Paint what is now in sight again, so that it stays sharp. */
  #zoomed() {
    const isWhole = this.#ranges.every(
      (range, axis) => range[1] - range[0] > 0.999 * (this.surface.window[axis][1] - this.surface.window[axis][0]),
    );
    const isMoved = this.#ranges.some(
      (range, axis) => Math.abs(range[0] - this.surface.window[axis][0]) > 1e-3 * (range[1] - range[0]),
    );
    this.zoom = isWhole && !isMoved ? null : this.#ranges.map((range) => [...range]);
    this.draw(this.surface, this.exaggeration, this.tallest);
  }

  #depthTicks() {
    if (!this.surface.upright || this.cells.hasHeights) return {};
    const [low, high] = (this.zoom ?? this.surface.window)[1];
    const tickvals = roundSteps(low, high, 6).filter((z) => z <= 0);
    return { tickvals, ticktext: tickvals.map((z) => String(Math.abs(z))) };
  }

  /** Find the pixels' places. That takes longer than colouring them, so it is kept. */
  #raster() {
    const [across, upward] = this.zoom ?? this.surface.window;
    const key = JSON.stringify([this.surface.key, across, upward, this.exaggeration]);
    if (this.raster?.key === key) return this.raster;
    const shape = (this.exaggeration * (upward[1] - upward[0])) / (across[1] - across[0]);
    const columns = clamp(
      Math.round(Math.sqrt((this.cells.kind === "volume" ? MOST_PIXELS / 3 : MOST_PIXELS) / shape)),
      40,
      1600,
    );
    const rows = clamp(Math.round(columns * shape), 40, 800);
    const [dx, dy] = [(across[1] - across[0]) / columns, (upward[1] - upward[0]) / rows];
    const [places, cover] = [new Float64Array(3 * rows * columns), new Float32Array(rows * columns)];
    const { edges, deepest } = this.cells;
    const within = (at, axis) => edges[axis][0] - 1e-6 <= at && at <= edges[axis].at(-1) + 1e-6;
    for (let at = 0; at < cover.length; at++) {
      const place = this.surface.placeAt(
        across[0] + ((at % columns) + 0.5) * dx,
        upward[1] - (Math.floor(at / columns) + 0.5) * dy,
      );
      for (let axis = 0; axis < 3; axis++) places[3 * at + axis] = place[axis];
      if (!within(place[0], 0) || !within(place[1], 1)) continue;
      cover[at] = this.surface.upright ? clamp(Math.min(place[2], deepest - place[2]) / dy + 0.5, 0, 1) : 1;
    }
    return (this.raster = { key, across, upward, columns, rows, dx, dy, cover, sample: this.cells.sampler(places) });
  }

  #picture() {
    const { across, upward, columns, rows, cover, sample } = this.#raster();
    const { quantity, scale } = this.colours;
    const [values, opacity] = [sample(this.cells.drawn(quantity)), sample(this.cells.values("opacity"))];
    this.sampled = { values, opacity };
    const pixels = new ImageData(columns, rows);
    for (let at = 0; at < cover.length; at++) {
      if (!cover[at] || Number.isNaN(values[at])) continue;
      const colour = scale.colour(values[at]);
      for (let part = 0; part < 3; part++) pixels.data[4 * at + part] = colour[part];
      pixels.data[4 * at + 3] = 255 * cover[at] * (quantity === "uncertainty" ? 1 : strength(opacity[at]));
    }
    const canvas = element("canvas", { width: columns, height: rows });
    canvas.getContext("2d", { willReadFrequently: true }).putImageData(pixels, 0, 0);
    const size = { sizex: across[1] - across[0], sizey: upward[1] - upward[0], sizing: "stretch" };
    return { source: canvas.toDataURL(), xref: "x", yref: "y", x: across[0], y: upward[1], layer: "below", ...size };
  }

  #contours() {
    if (!look.contours) return {};
    const { across, upward, columns, rows, dx, dy, cover } = this.raster;
    const { quantity, scale } = this.colours;
    const { values, opacity } = this.sampled;
    const every = (count) => Array.from({ length: Math.ceil(count / CONTOUR_PIXELS) }, (_, at) => at * CONTOUR_PIXELS);
    const value = (at) => (cover[at] && strength(opacity[at]) >= HALF_FADED ? scale.shown(values[at]) : null);
    const z = every(rows).map((row) => every(columns).map((column) => value(row * columns + column)));
    const grid = {
      x: every(columns).map((at) => across[0] + (at + 0.5) * dx),
      y: every(rows).map((at) => upward[1] - (at + 0.5) * dy),
      z,
    };
    const levels = (quantity === "resistivity" && look.levels) || scale.ticks(scale.low, scale.high, 8).filter(Boolean);
    const contour = (level) => ({
      type: "contour",
      ...grid,
      showscale: false,
      autocontour: false,
      contours: {
        coloring: "none",
        start: level,
        end: level,
        size: 1,
        showlabels: true,
        labelfont: { size: 10 },
        labelformat: "~f",
      },
      line: { color: INK, width: 0.7 },
    });
    return { traces: levels.map(contour) };
  }

  #ground() {
    const { nodes, ground, electrodes, letter, window } = this.surface;
    const { water, reach, waterTable, labels = [], ends } = this.cells;
    const [traces, notes] = [[], []];
    if (water) {
      const bed = water.x.map((x) => Math.min(water.level, this.cells.groundAt(x)));
      const hatched = {
        fill: "toself",
        fillcolor: "#e3f1fb",
        fillpattern: { shape: "-", size: 5, solidity: 0.15, fgcolor: "#6aa7d4", bgcolor: "#e3f1fb" },
      };
      traces.push(
        stroke([...water.x, water.x.at(-1), water.x[0]], [...bed, water.level, water.level], { width: 0 }, hatched),
      );
    }
    if (reach) traces.push(stroke(reach.x, reach.z, { color: "#555", dash: "4px,3px", width: 0.8 }));
    if (waterTable)
      traces.push(
        stroke(waterTable.x, waterTable.z, { color: "white", width: 3.5 }),
        stroke(waterTable.x, waterTable.z, { color: WATER, width: 2, dash: "8px,4px" }),
      );
    traces.push(stroke(nodes, ground));
    const size = clamp(500 / electrodes.x.length, 2, 6);
    traces.push(dots(electrodes.x, electrodes.y, { size, line: { color: "white", width: size / 8 } }));
    notes.push(...labels.map((label) => note(label.text, label.x, label.z, { xanchor: this.#anchor(label.x) })));
    const names = letter ? [letter, `${letter}′`] : (ends ?? []);
    const end = (name, at) =>
      note(name, window[0][at], 1, {
        yref: "y domain",
        yanchor: "top",
        xanchor: at ? "right" : "left",
        font: { size: 13 },
      });
    return [{ traces, notes: [...notes, ...names.map(end)] }];
  }

  #plan() {
    const { electrodes, cuts, logs } = this.surface;
    const size = clamp(50 / Math.sqrt(electrodes.x.length), 2, 5);
    const marks = {
      traces: [
        dots(electrodes.x, electrodes.y, { size, line: { color: "white", width: size / 8 } }),
        dots(
          logs.map((log) => log.x),
          logs.map((log) => log.y),
          { size: 10, color: "white", line: { color: INK, width: 2 } },
        ),
      ],
      notes: logs.map((log) => note(log.name, log.x, log.y, { yanchor: "bottom", yshift: 7 })),
    };
    const line = ({ ends, letter }) => {
      const [x, y] = [0, 1].map((axis) => ends.map((end) => end[axis]));
      const name = (text, share) => note(text, between(x, share), between(y, share));
      return {
        traces: [stroke(x, y, { color: "white" }), stroke(x, y, { dash: "5px,5px" })],
        notes: [name(letter, 0.03), name(`${letter}′`, 0.97)],
      };
    };
    return [...cuts.map(line), marks];
  }

  #logs() {
    if (!this.surface.upright) return {};
    const [traces, notes] = [[], []];
    for (const { name, x, top, units, water } of this.surface.logs) {
      const bar = (from, to, color, width) => stroke([x, x], [top - from, top - to], { color, width });
      traces.push(bar(0, Math.max(water ?? 0, ...units.map((unit) => unit.bottom)), INK, 1.5));
      traces.push(
        ...units.flatMap((unit) => [
          bar(unit.top, unit.bottom, INK, LOG_PIXELS + 2),
          bar(unit.top, unit.bottom, unit.colour, LOG_PIXELS),
        ]),
      );
      if (water !== null)
        traces.push(
          dots([x], [top - water], {
            symbol: "triangle-down",
            size: 11,
            color: WATER,
            line: { color: "white", width: 1 },
          }),
        );
      notes.push(note(name, x, top, { yanchor: "bottom", yshift: 3, xanchor: this.#anchor(x) }));
    }
    return { traces, notes };
  }

  /** Keep the words at a place within the picture. */
  #anchor(x) {
    const share = position(this.surface.window[0], x);
    return share < 0.05 ? "left" : share > 0.95 ? "right" : "center";
  }

  #chosen() {
    const { chosen } = this.cells;
    if (chosen?.surface !== this.surface.key) return {};
    return { traces: [dots([chosen.x], [chosen.y], { symbol: "circle-open-dot", size: 14, line: { width: 2 } })] };
  }

  /** Return the point of the picture under the pointer, and the metres in a pixel across it. */
  #pointAt(event) {
    const box = this.node.querySelector(".nsewdrag")?.getBoundingClientRect();
    if (!box) return null;
    const shares = [(event.clientX - box.left) / box.width, (box.bottom - event.clientY) / box.height];
    if (shares.some((share) => share < 0 || share > 1)) return null;
    const [x, y] = this.#ranges.map((range, axis) => between(range, shares[axis]));
    return { x, y, pixel: (this.#ranges[0][1] - this.#ranges[0][0]) / box.width };
  }

  #describe(event) {
    const point = this.#pointAt(event);
    if (!point) return null;
    const { x, y, pixel } = point;
    const place = this.surface.placeAt(x, y);
    const rows = this.cells.describe(place) ?? [];
    const { water } = this.cells;
    if (water && place[2] < 0 && y <= water.level) rows.push([words.water, `${rounded(water.resistivity)} Ω·m`]);
    for (const log of this.surface.logs) {
      const { upright } = this.surface;
      const depth = upright ? log.top - y : place[2];
      const unit = log.units.find((one) => one.top <= depth && depth <= one.bottom);
      if (unit && Math.hypot(log.x - x, upright ? 0 : log.y - y) <= (pixel * LOG_PIXELS) / 2 + pixel)
        rows.unshift(...unitRows(log, unit));
    }
    return rows.length ? rows : null;
  }

  #choose(event) {
    const point = this.#pointAt(event);
    if (!point) return;
    showTip(this.#describe(event));
    const place = this.surface.placeAt(point.x, point.y);
    const { cells, surface } = this;
    if (cells.cellAt(place) < 0) return;
    const index = (axis) => Math.round(position(cells.centres[axis], place[axis]));
    // The cuts of a volume cross where its slice is clicked.
    if (surface.cuts) cells.set({ along: index(0), across: index(1) });
    if (cells.dates) cells.set({ chosen: { ...point, place, surface: surface.key } });
  }
}

const unitRows = (log, unit) => [
  [log.name],
  [unit.label, fill(words.range, { low: rounded(unit.top, 4), high: `${rounded(unit.bottom, 4)} m` })],
];
