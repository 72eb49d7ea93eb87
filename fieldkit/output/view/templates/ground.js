// The cells of sections and volumes, and the surfaces through them that are drawn.
// A place in the cells is [along, across, depth] in metres. A section has one cell across.

const HALF_FADED = 0.5;

/** Return the share of its colour that ground of this opacity is drawn with. */
const strength = (opacity) =>
  look.fade === "none" ? 1 : look.fade === "clip" ? Number(opacity >= HALF_FADED) : opacity;

class Cells extends State {
  constructor(given) {
    super({ ...given, date: given.dates ? given.dates.length - 1 : 0, chosen: null });
    this.centres = this.edges.map(middles);
    this.shape = this.centres.map((centres) => centres.length);
    this.count = this.shape[0] * this.shape[1] * this.shape[2];
    this.size = this.edges[0].at(-1) - this.edges[0][0];
  }

  async load() {
    const entries = Object.entries(this.packed).map(async ([key, one]) => [key, await unpacked(one)]);
    this.arrays = Object.fromEntries(await Promise.all(entries));
    return this;
  }

  /** Return one value a cell, on the chosen date if they differ by date. */
  values(key) {
    const all = this.arrays[key];
    if (all.length > this.count) return all.subarray(this.date * this.count, (this.date + 1) * this.count);
    const change = this.dates && key === "resistivity" && this.values("change");
    return change ? all.map((value, cell) => value + change[cell]) : all;
  }

  /** Return the values to colour. A change fades towards none where it is within its uncertainty. */
  drawn(key) {
    const values = this.values(key);
    if (key !== "change" || !this.dates) return values;
    return this.values("significance").map((significance, cell) => strength(significance) * values[cell]);
  }

  /** Return the index of the cell that holds a place, or -1. */
  cellAt(place) {
    const outside = (edges, axis) => !(edges[0] - 1e-6 <= place[axis] && place[axis] <= edges.at(-1) + 1e-6);
    if (this.edges.some(outside)) return -1;
    const index = (axis) => Math.min(Math.floor(position(this.edges[axis], place[axis])), this.shape[axis] - 1);
    return (index(0) * this.shape[1] + index(1)) * this.shape[2] + index(2);
  }

  /** Return a function that interpolates the cells' values at each of these places, which come as one flat array. */
  sampler(places) {
    const count = places.length / 3;
    const [first, shares] = [new Int32Array(count), new Float32Array(places.length)];
    const strides = [this.shape[1] * this.shape[2], this.shape[2], 1];
    for (let at = 0; at < places.length; at++) {
      const axis = at % 3;
      const index = position(this.centres[axis], places[at]);
      first[(at - axis) / 3] += Math.floor(index) * strides[axis];
      shares[at] = index - Math.floor(index);
    }
    return (values) => {
      const down = (cell, w) => (w ? values[cell] + w * (values[cell + 1] - values[cell]) : values[cell]);
      const across = (cell, v, w) => (v ? (1 - v) * down(cell, w) + v * down(cell + strides[1], w) : down(cell, w));
      const sampled = new Float32Array(count);
      for (let at = 0; at < count; at++) {
        const u = shares[3 * at],
          v = shares[3 * at + 1],
          w = shares[3 * at + 2];
        const near = across(first[at], v, w);
        sampled[at] = u ? near + u * (across(first[at] + strides[0], v, w) - near) : near;
      }
      return sampled;
    };
  }

  /** Return the rows that tell of the cell at a place, or null outside the cells. */
  describe(place) {
    const cell = this.cellAt(place);
    if (cell < 0) return null;
    const rows = [];
    for (const [key, at] of Object.entries(this.scales)) {
      const value = this.values(key)[cell];
      if (Number.isNaN(value)) continue;
      let text = scales[at].text(value);
      if (key === "uncertainty") {
        const own = this.values("resistivity")[cell];
        rows.push([
          words.likelyRange,
          fill(words.range, { low: rounded(Math.exp(own - value)), high: rounded(Math.exp(own + value)) }),
        ]);
        text = `×${text}`;
      } else if (key === "change" && this.arrays.changeDeviation) {
        const reach = 2 * this.values("changeDeviation")[cell];
        text += ` (${fill(words.range, { low: scales[at].text(value - reach), high: scales[at].text(value + reach) })})`;
      }
      rows.push([scales[at].label, text]);
    }
    rows.push(...this.whereabouts(place));
    if (this.values("opacity")[cell] < HALF_FADED) rows.push([words.unresolved]);
    else if (this.date && this.values("significance")[cell] < HALF_FADED) rows.push([words.withinUncertainty]);
    return rows;
  }

  heightRows(depth, elevation) {
    const rows = [[words.depth, metres(depth, this.size)]];
    return this.hasHeights ? [...rows, [words.elevation, metres(elevation, this.size)]] : rows;
  }
}

const planRows = (plan, size) => [
  [site.axes[0], metres(plan[0], size)],
  [site.axes[1], metres(plan[1], size)],
];

class Section extends Cells {
  groundAt(x) {
    return between(this.ground, position(this.edges[0], x));
  }

  planAt(x, route) {
    return route.map((values) => between(values, position(this.edges[0], x)));
  }

  whereabouts([x, , depth]) {
    const rows = [[words.distance, metres(x, this.size)], ...this.heightRows(depth, this.groundAt(x) - depth)];
    return this.plan ? [...rows, ...planRows(this.planAt(x, this.plan), this.size)] : rows;
  }

  /** Return the surfaces to draw. Each turns a point of its picture into a place, and gives its grid for 3D. */
  surfaces() {
    const [along, , depths] = this.edges;
    return [
      {
        key: "section",
        upright: true,
        nodes: along,
        ground: this.ground,
        window: this.window,
        placeAt: (x, z) => [x, 0, this.groundAt(x) - z],
        grid: [withEnds(along), withEnds(depths, this.deepest)],
        vertexAt: (x, depth) => ({
          place: [x, 0, depth],
          point: [...this.planAt(x, this.route), this.groundAt(x) - depth],
        }),
        logs: this.logs,
        electrodes: this.electrodes,
      },
    ];
  }
}

/** The centres of cells, and the outer edges, as far as `last`. */
const withEnds = (edges, last = edges.at(-1)) => [edges[0], ...middles(edges).filter((one) => one < last), last];

class Volume extends Cells {
  /** Return the place in the cells of a point on the map. */
  local(x, y, z) {
    const [dx, dy, dz] = [x - this.origin[0], y - this.origin[1], z - this.origin[2]];
    const [along, across, down] = this.axes.map((axis) => dx * axis[0] + dy * axis[1] + dz * axis[2]);
    return [along, across, down - this.sunk(along, across)];
  }

  /** How far the ground lies under the plane of the frame. */
  sunk(along, across) {
    const [row, column] = [position(this.edges[0], along), position(this.edges[1], across)];
    const near = between(this.ground[Math.floor(row)], column);
    return near + (row % 1) * (between(this.ground[Math.ceil(row)], column) - near);
  }

  elevation(x, y, depth = 0) {
    let z = this.origin[2];
    // One step is exact under a level frame.
    for (let step = this.axes[2][2] < -0.999999 ? 1 : 4; step--;)
      z -= (this.local(x, y, z)[2] - depth) / this.axes[2][2];
    return z;
  }

  point([along, across, depth]) {
    const local = [along, across, depth + this.sunk(along, across)];
    return this.origin.map((start, axis) =>
      local.reduce((sum, length, row) => sum + length * this.axes[row][axis], start),
    );
  }

  /** Turn the survey's own x and y into those of the site. */
  onSite([x, y, ...rest], mapping = this.toSite) {
    const [dx, dy] = [x - this.origin[0], y - this.origin[1]];
    return [...mapping.map(([start, perX, perY]) => start + perX * dx + perY * dy), ...rest];
  }

  whereabouts(place) {
    const point = this.point(place);
    const plan = this.toSite
      ? planRows(this.onSite(point), this.size)
      : [
          ["x", metres(point[0], this.size)],
          ["y", metres(point[1], this.size)],
        ];
    return [...this.heightRows(place[2], point[2]), ...plan];
  }

  surfaces() {
    const cuts = [this.cut(0, this.centres[1][this.across], "A"), this.cut(1, this.centres[0][this.along], "B")];
    return [this.slice(this.centres[2][this.layer], cuts), ...cuts];
  }

  slice(depth, cuts) {
    const ends = (axis) => [this.edges[axis][0], this.edges[axis].at(-1)];
    const corners = ends(0).flatMap((along) => ends(1).map((across) => this.point([along, across, depth])));
    return {
      key: `slice ${depth}`,
      cuts,
      window: [0, 1].map((axis) => extent(corners.map((corner) => corner[axis]))),
      placeAt: (x, y) => [...this.local(x, y, this.elevation(x, y, depth)).slice(0, 2), depth],
      grid: this.edges.slice(0, 2).map((edges) => withEnds(edges)),
      vertexAt: (along, across) => ({
        place: [along, across, depth],
        point: this.onSite(this.point([along, across, depth]), this.toScene),
      }),
      logs: this.logs,
      electrodes: { x: this.electrodes.map((one) => one[0]), y: this.electrodes.map((one) => one[1]) },
    };
  }

  /** A vertical cut that runs along (0) or across (1) the frame. */
  cut(axis, offset, letter) {
    const edges = this.edges[axis];
    const ends = [edges[0], edges.at(-1)].map((at) => this.point(axis ? [offset, at, 0] : [at, offset, 0]));
    const length = Math.hypot(ends[1][0] - ends[0][0], ends[1][1] - ends[0][1]);
    const heading = [0, 1].map((part) => (ends[1][part] - ends[0][part]) / length);
    const planAt = (distance) => [ends[0][0] + distance * heading[0], ends[0][1] + distance * heading[1]];
    const nodes = edges.map((edge) => ((edge - edges[0]) / (edges.at(-1) - edges[0])) * length);
    const ground = nodes.map((distance) => this.elevation(...planAt(distance)));
    const beside = (x, y) => {
      const [dx, dy] = [x - ends[0][0], y - ends[0][1]];
      return [dx * heading[0] + dy * heading[1], dy * heading[0] - dx * heading[1]];
    };
    const reach = this.edges[1 - axis].at(-1) - this.edges[1 - axis][0];
    const isNear = ([distance, aside], cells) =>
      Math.abs(aside) <= (cells * reach) / this.shape[1 - axis] && 0 <= distance && distance <= length;
    const electrodes = this.electrodes.filter((one) => isNear(beside(...one), 1));
    const [bottom, top] = this.heights;
    return {
      key: `cut ${axis} ${offset}`,
      upright: true,
      letter,
      ends,
      nodes,
      ground,
      window: [
        [0, length],
        [bottom, top + 0.12 * (top - bottom)],
      ],
      placeAt: (distance, z) => this.local(...planAt(distance), z),
      grid: [withEnds(nodes), withEnds(this.edges[2], this.deepest)],
      vertexAt: (distance, depth) => {
        const point = [...planAt(distance), this.elevation(...planAt(distance), depth)];
        const place = this.local(...point).map((at, part) => clamp(at, this.edges[part][0], this.edges[part].at(-1)));
        return { place, point: this.onSite(point, this.toScene) };
      },
      logs: this.logs
        .filter((log) => isNear(beside(log.x, log.y), 2))
        .map((log) => ({ ...log, x: beside(log.x, log.y)[0] })),
      electrodes: { x: electrodes.map((one) => beside(...one)[0]), y: electrodes.map((one) => one[2]) },
    };
  }

  /** The sliders that move the slices. There may be several sets, which agree. */
  sliders() {
    const depths = this.edges[2];
    const from = (axis) => (at) => metres(this.centres[axis][at] - this.edges[axis][0], this.size);
    return [
      slider(words.sliceDepth, this, "layer", this.layers, (at) =>
        fill(words.range, { low: rounded(depths[at], 2), high: `${rounded(depths[at + 1], 2)} m` }),
      ),
      slider(fill(words.cut, { letter: "A" }), this, "across", this.shape[1], from(1)),
      slider(fill(words.cut, { letter: "B" }), this, "along", this.shape[0], from(0)),
    ];
  }
}
