// The pictures and controls of one section or volume.

function scaleWords(exaggeration) {
  const scale = exaggeration === 1 ? words.trueScale : fill(words.exaggerated, { factor: exaggeration });
  return look.fade === "none" ? `${scale} ${words.notFaded}` : scale;
}

function cellsCard(cells, node) {
  const colours = new ColourControl(cells.scales);
  const panels = cells.surfaces().map(() => new Panel(cells, colours));
  const scaleNote = element("p", { className: "key" });
  const history = cells.dates && new History(cells);
  const pictures = element("div", { className: cells.kind }, ...panels.map((panel) => panel.node));
  const dates = cells.dates && dateControl(cells);
  const sliders = cells.sliders && element("div", { className: "sliders" }, ...cells.sliders());
  node.append(
    ...[dates?.row, sliders, pictures, colours.node, dates?.cautions, scaleNote, history?.node].filter(Boolean),
  );
  const draw = () => {
    const surfaces = cells.surfaces();
    const exaggeration = most(
      surfaces.map((surface, at) => (surface.upright ? panels[at].exaggerationFor(surface) : 0)),
    );
    surfaces.forEach((surface, at) =>
      panels[at].draw(surface, surface.upright ? exaggeration : 1, surface.letter ? 200 : undefined),
    );
    scaleNote.textContent = scaleWords(exaggeration);
    history?.draw();
    node.style.minHeight = 0;
  };
  const ask = whenInSight(node, draw);
  for (const state of [look, colours, cells]) state.follow(ask);
}
