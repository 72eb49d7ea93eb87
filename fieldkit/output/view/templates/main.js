// Loads the results, and ties the page's own controls to them.

const KINDS = { section: Section, volume: Volume };
const items = await Promise.all(
  site.items.map((given, id) =>
    given.kind in KINDS ? new KINDS[given.kind]({ ...given, id }).load() : new State({ ...given, chosen: 0 }),
  ),
);
document
  .querySelectorAll("#results .pictures")
  .forEach((node, at) => (items[at] instanceof Cells ? cellsCard : soundingsCard)(items[at], node));
if (site.scene) new Scene(items, document.getElementById("fence"));

const controls = document.getElementById("look").elements;
controls.fade.onchange = () => look.set({ fade: controls.fade.value });
controls.contours.onchange = () => look.set({ contours: controls.contours.checked });
controls.exaggeration.onchange = () => {
  const typed = parseFloat(controls.exaggeration.value.replace(",", "."));
  look.set({ exaggeration: typed > 0 ? clamp(typed, 0.1, 100) : null });
};
document.getElementById("look").onsubmit = (event) => event.preventDefault();
look.follow(() => {
  controls.fade.value = look.fade;
  controls.contours.checked = look.contours;
  controls.exaggeration.value = look.exaggeration ?? "";
});

function showTab() {
  const isScene = location.hash === "#3d" && Boolean(site.scene);
  document.body.dataset.tab = isScene ? "scene" : "results";
  document.querySelectorAll("nav a").forEach((link, at) => (link.ariaCurrent = at === Number(isScene) ? "page" : null));
  showTip(null);
}
addEventListener("hashchange", showTab);
showTab();
const jump = document.getElementById("jump");
if (jump) jump.onchange = () => (location.hash = jump.value);
document.getElementById("not-running").remove();
