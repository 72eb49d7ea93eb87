// A time-lapse series: the slider through its dates, and the history of one place.

const PLAY_MILLISECONDS = 350;

function dateControl(cells) {
  const { dates } = cells;
  const play = element("button", { type: "button", name: "play" }, words.play);
  let timer = null;
  const stop = () => {
    timer = clearInterval(timer);
    play.textContent = words.play;
  };
  const step = () => {
    cells.set({ date: (cells.date + 1) % dates.length });
    if (cells.date === dates.length - 1) stop();
  };
  play.onclick = () => {
    if (timer) return stop();
    play.textContent = words.pause;
    timer = setInterval(step, PLAY_MILLISECONDS);
  };
  const cautions = element("div", { role: "status" });
  cells.follow(() =>
    cautions.replaceChildren(...dates[cells.date].cautions.map((text) => element("p", { className: "caution" }, text))),
  );
  const row = element(
    "div",
    { className: "dates" },
    slider(words.date, cells, "date", dates.length, (at) => dates[at].label),
    play,
  );
  return { row, cautions };
}

class History {
  constructor(cells) {
    this.cells = cells;
    this.caption = element("p", { className: "key" }, words.clickForHistory);
    this.plot = element("div", { className: "plot history" });
    this.node = element("div", {}, this.caption, this.plot);
  }

  draw() {
    const { cells, plot } = this;
    if (!cells.chosen) return;
    const { dates, arrays, count, chosen } = cells;
    const cell = cells.cellAt(chosen.place);
    const where = cells
      .whereabouts(chosen.place)
      .map((row) => row.join(" "))
      .join(", ");
    this.caption.textContent = `${fill(words.historyAt, { where })} ${arrays.opacity[cell] < HALF_FADED ? words.unresolved : ""}`;
    const percent = (deviations) =>
      dates.map(
        (_, at) =>
          100 * Math.expm1(arrays.change[at * count + cell] + deviations * arrays.changeDeviation[at * count + cell]),
      );
    const isTimed = dates.every((date) => date.time);
    const x = dates.map((date, at) => (isTimed ? date.time : at + 1));
    const doubted = dates.map((date) => (date.cautions.length ? "x-thin-open" : "circle"));
    const traces = [
      stroke(x, percent(-2), { width: 0 }),
      stroke(x, percent(2), { width: 0 }, { fill: "tonexty", fillcolor: "rgba(31,111,181,0.18)" }),
      stroke(
        x,
        percent(0),
        { color: WATER, width: 1.5 },
        { mode: "lines+markers", marker: { size: 6, symbol: doubted } },
      ),
    ].map((trace, at) => ({ ...trace, hoverinfo: at === 2 ? "none" : "skip" }));
    const dateTicks = isTimed
      ? {
          tickformatstops: [
            { dtickrange: [null, 86399999], value: "%Y-%m-%d %H:%M" },
            { dtickrange: [86400000, null], value: "%Y-%m-%d" },
          ],
        }
      : { dtick: Math.ceil(dates.length / 12) };
    const layout = {
      ...LAYOUT,
      hovermode: "x",
      uirevision: cell + 1,
      width: plot.clientWidth,
      height: 230,
      margin: { ...MARGIN, t: 10 },
      xaxis: { ...GRID, ...dateTicks, title: { text: words.date } },
      yaxis: { ...GRID, zeroline: true, title: { text: scales[cells.scales.change].label } },
      shapes: [
        {
          type: "line",
          x0: x[cells.date],
          x1: x[cells.date],
          yref: "paper",
          y0: 0,
          y1: 1,
          line: { color: INK, width: 1, dash: "dot" },
        },
      ],
    };
    const isFirst = !plot.data;
    Plotly.react(plot, traces, layout, configuration());
    if (!isFirst) return;
    plot.on("plotly_click", ({ points }) => cells.set({ date: points[0].pointNumber }));
    plot.on("plotly_hover", ({ points: [one] }) =>
      showTip([[dates[one.pointNumber].label], [scales[cells.scales.change].label, signed(one.y, 2)]]),
    );
    plot.on("plotly_unhover", () => showTip(null));
  }
}
