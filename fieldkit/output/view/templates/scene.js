// The site in 3D: lines as a fence, slices of volumes, and columns of soundings and boreholes.

// Ground that is fainter than this is left out, so that it hides nothing behind it.
const UNSEEN = 0.1;
const COLUMN_PIXELS = 16;
const UNLIT = { ambient: 1, diffuse: 0, specular: 0, fresnel: 0 };

function hasWebGl() {
  const context = document.createElement("canvas").getContext("webgl");
  context?.getExtension("WEBGL_lose_context")?.loseContext();
  return Boolean(context);
}

class Scene {
  #meshes = new Map();

  constructor(items, node) {
    this.node = node;
    this.plot = node.querySelector(".plot");
    this.colours = new ColourControl(site.scene.scales);
    this.shown = new State({});
    node.querySelector(".picture").append(this.colours.node, (this.scaleNote = element("p", { className: "key" })));
    const ask = whenInSight(this.plot, () => this.#draw());
    this.entries = [...node.querySelectorAll("[data-item]")].map((row) => {
      const [item, box] = [items[row.dataset.item], row.querySelector("input")];
      box.onchange = ask;
      row.append(...(item.dates ? Object.values(dateControl(item)) : []), ...(item.sliders?.() ?? []));
      item.follow(ask);
      return { item, box };
    });
    for (const state of [look, this.colours]) state.follow(ask);
  }

  /** WebGL's numbers are too short for map coordinates, so all is drawn from the scene's corner. */
  #coordinates(points) {
    const [x, y, z] = site.scene.box.map(([start], axis) => points.map((point) => point && point[axis] - start));
    return { x, y, z };
  }

  #line(points, color, width, describe) {
    const trace = {
      type: "scatter3d",
      mode: "lines",
      ...this.#coordinates(points),
      line: { color, width },
      hoverinfo: describe ? "none" : "skip",
    };
    return { trace, describe };
  }

  #mesh(cells, surface, slot) {
    const name = `${cells.id} ${slot}`;
    if (this.#meshes.get(name)?.key !== surface.key) {
      const vertices = surface.grid[0].flatMap((u) => surface.grid[1].map((v) => surface.vertexAt(u, v)));
      const sample = cells.sampler(vertices.flatMap((one) => one.place));
      this.#meshes.set(name, {
        key: surface.key,
        vertices,
        sample,
        coordinates: this.#coordinates(vertices.map((one) => one.point)),
      });
    }
    const { vertices, sample, coordinates } = this.#meshes.get(name);
    const { quantity, scale } = this.colours;
    const [rows, columns] = surface.grid.map((nodes) => nodes.length);
    const seen = sample(cells.values("opacity")).map(strength);
    const [i, j, k] = [[], [], []];
    for (let at = 0; at < (rows - 1) * columns; at++) {
      if ((at + 1) % columns === 0) continue;
      for (const triangle of [
        [at, at + 1, at + columns],
        [at + 1, at + columns + 1, at + columns],
      ]) {
        if (triangle.some((corner) => seen[corner] > UNSEEN))
          [i, j, k].forEach((list, corner) => list.push(triangle[corner]));
      }
    }
    let vertexcolor = vertices.map(() => "rgb(225,228,232)");
    if (quantity in cells.scales) {
      vertexcolor = Array.from(sample(cells.drawn(quantity)), (value, at) =>
        scale.css(value, quantity === "uncertainty" ? 1 : seen[at]),
      );
    }
    const trace = { type: "mesh3d", ...coordinates, i, j, k, vertexcolor, lighting: UNLIT, hoverinfo: "none" };
    const parts = i.length
      ? [{ trace, describe: (at) => [[cells.title], ...(cells.describe(vertices[at].place) ?? [])] }]
      : [];
    const top = surface.upright && vertices.filter((_, at) => at % columns === 0).map((one) => one.point);
    return { parts, top };
  }

  /** Return what to draw of an item, and where its name goes. */
  #parts(item) {
    if (item.kind === "soundings") {
      const placed = item.stations.filter((station) => station.point);
      const column = (station) =>
        station.layers.map((layer) => {
          const colour = this.colours.quantity in item.scales ? layerColour(layer, this.colours) : "rgb(225,228,232)";
          return { points: this.#span(station.point, layer), colour, rows: layerRows(item, station, layer) };
        });
      const names =
        placed.length > 12 ? [[item.title, placed[0].point]] : placed.map((station) => [station.name, station.point]);
      return { parts: [this.#columns(placed.flatMap(column))], names };
    }
    const meshes = item.surfaces().map((surface, slot) => this.#mesh(item, surface, slot));
    const tops = meshes.map((one) => one.top).filter(Boolean);
    const parts = [
      ...meshes.flatMap((one) => one.parts),
      this.#line(
        tops.flatMap((top) => [...top, null]),
        INK,
        3,
      ),
    ];
    if (item.water) {
      const level = item.water.x.map((x) =>
        item.groundAt(x) <= item.water.level + 1e-6 ? [...item.planAt(x, item.route), item.water.level] : null,
      );
      parts.push(this.#line(level, WATER, 4));
    }
    return { parts, names: [[(item.isDoubted ? "⚠ " : "") + item.title, tops[0][0]]] };
  }

  #span([x, y, z], { top, bottom }) {
    return [top, (top + bottom) / 2, bottom].map((depth) => [x, y, z - depth]);
  }

  /** Draw stretches of columns as one thick line, with a gap after each. */
  #columns(stretches, width = COLUMN_PIXELS) {
    const colours = stretches.flatMap((one) => Array(4).fill(one.colour));
    return this.#line(
      stretches.flatMap((one) => [...one.points, null]),
      colours,
      width,
      (at) => stretches[at >> 2].rows,
    );
  }

  #draw() {
    if (!(this.canDraw ??= hasWebGl())) {
      this.node.classList.add("without-webgl");
      return;
    }
    const { box, logs, titles } = site.scene;
    const drawn = this.entries.filter((entry) => entry.box.checked).map(({ item }) => this.#parts(item));
    const units = logs.flatMap((log) =>
      log.units.map((unit) => ({
        points: this.#span(log.point, unit),
        colour: unit.colour,
        rows: unitRows(log, unit),
      })),
    );
    this.parts = [...drawn.flatMap((one) => one.parts), ...(units.length ? [this.#columns(units)] : [])];
    const names = [...drawn.flatMap((one) => one.names), ...logs.map((log) => [log.name, log.point])];
    const sizes = box.map(([start, end]) => end - start);
    const longest = Math.max(sizes[0], sizes[1]);
    const exaggeration = look.exaggeration || Math.ceil((0.15 * longest) / sizes[2]);
    const unit = 1.9 / Math.max(longest, 1.6 * exaggeration * sizes[2]);
    const [x, y, z] = sizes.map((size, axis) => size * unit * (axis === 2 ? exaggeration : 1));
    const axis = (at, length) => {
      const ticks = roundSteps(...box[at], clamp(Math.round(length * (at === 2 ? 10 : 4)), 2, 7));
      const labelled = {
        tickvals: ticks.map((tick) => tick - box[at][0]),
        ticktext: ticks.map(String),
        tickfont: { size: 11 },
      };
      return {
        range: [0, sizes[at]],
        title: { text: titles[at] },
        showspikes: false,
        zeroline: false,
        gridcolor: "#d5dae1",
        ...labelled,
      };
    };
    const label = ([text, point]) => {
      const [x, y, z] = point.map((value, at) => value - box[at][0]);
      return note(text.length > 28 ? `${text.slice(0, 27)}…` : text, x, y, { z, yanchor: "bottom", yshift: 4 });
    };
    const scene = {
      xaxis: axis(0, x),
      yaxis: axis(1, y),
      zaxis: axis(2, z),
      aspectmode: "manual",
      aspectratio: { x, y, z },
      camera: { eye: site.scene.eye, center: { x: 0, y: 0, z: -0.25 } },
      dragmode: "turntable",
      annotations: names.map(label),
    };
    const size = { width: this.plot.clientWidth, height: Math.max(420, innerHeight - 250) };
    const layout = { ...LAYOUT, ...size, hovermode: "closest", margin: { l: 0, r: 0, t: 0, b: 0 }, scene };
    const isFirst = !this.plot.data;
    const buttons = ["tableRotation", "pan3d", "zoom3d", "resetCameraDefault3d"];
    Plotly.react(
      this.plot,
      this.parts.map((part) => part.trace),
      layout,
      configuration(buttons),
    );
    this.scaleNote.textContent = scaleWords(exaggeration);
    if (!isFirst) return;
    this.plot.on("plotly_hover", ({ points: [one] }) => showTip(this.parts[one.curveNumber].describe(one.pointNumber)));
    this.plot.on("plotly_unhover", () => showTip(null));
    this.plot.addEventListener("pointerleave", () => showTip(null));
  }
}
