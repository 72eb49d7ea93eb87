// Soundings: their layers side by side, and the curve of the chosen one.

const KNOWN_OPACITY = [0.3, 1];

/** The rows that tell of a layer. */
function layerRows(soundings, sounding, layer) {
  const rows = [[sounding.name]];
  for (const [key, at] of Object.entries(soundings.scales)) {
    if (layer[key] !== null) rows.push([scales[at].label, scales[at].text(layer[key])]);
  }
  if (layer.range) rows.push([words.likelyRange, layer.range]);
  rows.push([words.depth, layer.depths], ...(sounding.plan ? planRows(sounding.plan, Infinity) : []));
  return layer.known ? rows : [...rows, [words.layerUnknown]];
}

const layerColour = (layer, { scale, quantity }) =>
  scale.css(layer[quantity] ?? NaN, Math.max(KNOWN_OPACITY[0], strength(KNOWN_OPACITY[Number(layer.known)])));

function soundingsCard(soundings, node) {
  const { stations, isLine } = soundings;
  const colours = new ColourControl(soundings.scales);
  const [columns, curve] = ["layers", "curve"].map((name) => element("div", { className: `plot ${name}` }));
  const choice =
    stations.length > 1
      ? [slider(words.sounding, soundings, "chosen", stations.length, (at) => stations[at].name)]
      : [];
  const pictures = element("div", { className: stations.length > 8 ? "" : "soundings" }, columns, curve);
  node.append(element("div", { className: "sliders" }, ...choice), pictures, colours.node);

  // Along a line they stand at their distances and heights. Otherwise they stand in order, on level ground.
  const places = stations.map((one, at) => (isLine ? one.x : at));
  const width = 0.8 * Math.min(isLine ? Infinity : 0.7, ...places.slice(1).map((x, at) => x - places[at]));
  const hasHeights = isLine && stations.some((one) => one.elevation);
  const height = (station, depth) => (hasHeights ? station.elevation - depth : depth);
  const bars = stations.flatMap((station, at) => [
    ...station.layers.map((layer) => ({ at, station, layer, x: places[at], width, span: layer })),
    ...station.logs.flatMap((log) =>
      log.units.map((unit) => ({
        at,
        station,
        log,
        unit,
        x: places[at] + 0.62 * width,
        width: 0.16 * width,
        span: unit,
      })),
    ),
  ]);

  const drawColumns = () => {
    const trace = {
      type: "bar",
      hoverinfo: "none",
      x: bars.map((bar) => bar.x),
      width: bars.map((bar) => bar.width),
      base: bars.map(({ station, span }) => height(station, span.top)),
      y: bars.map(({ station, span }) => height(station, span.bottom) - height(station, span.top)),
      text: bars.map(({ layer, unit }) =>
        unit || layer[colours.quantity] === null ? "" : colours.scale.text(layer[colours.quantity]),
      ),
      textposition: "inside",
      insidetextanchor: "middle",
      textangle: 0,
      marker: {
        color: bars.map(({ layer, unit }) => (unit ? unit.colour : layerColour(layer, colours))),
        line: { color: INK, width: bars.map(({ at }) => (at === soundings.chosen ? 1.5 : 0.4)) },
      },
    };
    const named = {
      tickvals: places,
      ticktext: stations.map((one) => literal(one.name)),
      range: [-0.6, stations.length - 0.4],
      automargin: true,
    };
    const layout = {
      ...LAYOUT,
      hovermode: "closest",
      barmode: "overlay",
      uniformtext: { mode: "hide", minsize: 10 },
      width: columns.clientWidth,
      height: 400,
      margin: MARGIN,
      xaxis: { ...AXIS, ...(isLine ? { title: { text: words.distanceAxis } } : named) },
      yaxis: {
        ...AXIS,
        autorange: hasHeights || "reversed",
        title: { text: hasHeights ? words.elevationAxis : words.depthAxis },
      },
    };
    const isFirst = !columns.data;
    Plotly.react(columns, [trace], layout, configuration());
    if (!isFirst) return;
    const rows = ({ station, layer, log, unit }) => (unit ? unitRows(log, unit) : layerRows(soundings, station, layer));
    columns.on("plotly_hover", ({ points }) => showTip(rows(bars[points[0].pointNumber])));
    columns.on("plotly_click", ({ points }) => soundings.set({ chosen: bars[points[0].pointNumber].at }));
    columns.on("plotly_unhover", () => showTip(null));
  };

  const drawCurve = () => {
    const { spacing, observed, calculated, spacingTitle, misfit } = stations[soundings.chosen];
    const logarithmic = (text, values) => {
      const [low, high] = extent(values.map(Math.log));
      const tickvals = scales[soundings.scales.resistivity].ticks(low - 0.3, high + 0.3, 8);
      return {
        ...GRID,
        type: "log",
        title: { text },
        tickvals,
        tickformat: "~f",
        range: [(low - 0.3) / Math.LN10, (high + 0.3) / Math.LN10],
      };
    };
    const traces = [
      stroke(spacing, calculated, { color: WATER, width: 2 }, { name: words.calculated, hoverinfo: "skip" }),
      dots(spacing, observed, { size: 6 }, { name: words.observed, hoverinfo: "none" }),
    ];
    const layout = {
      ...LAYOUT,
      hovermode: "closest",
      uirevision: soundings.chosen + 1,
      showlegend: true,
      legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", title: { text: literal(misfit), side: "top" } },
      width: curve.clientWidth,
      height: 400,
      margin: { ...MARGIN, t: 56 },
      xaxis: logarithmic(literal(spacingTitle), spacing),
      yaxis: logarithmic(words.apparent, [...observed, ...calculated]),
    };
    const isFirst = !curve.data;
    Plotly.react(curve, traces, layout, configuration());
    if (!isFirst) return;
    curve.on("plotly_hover", ({ points: [{ x, y, pointNumber }] }) => {
      const station = stations[soundings.chosen];
      showTip([
        [station.spacingTitle, rounded(x)],
        [words.observed, `${rounded(y)} Ω·m`],
        [words.calculated, `${rounded(station.calculated[pointNumber])} Ω·m`],
      ]);
    });
    curve.on("plotly_unhover", () => showTip(null));
  };

  const ask = whenInSight(node, () => {
    drawColumns();
    drawCurve();
    node.style.minHeight = 0;
  });
  for (const state of [look, colours, soundings]) state.follow(ask);
}
