// The map: runs side by side or overlaid, all on one view.

import { ask, byId, fresh, make, settled, setup } from "./common.js";
import { drawMap, drawSection } from "./plots.js";
import { pictures, View } from "./view.js";

const chosen = new URLSearchParams(new FormData(byId("runs")));
const every = setup.runs.map((_, run) => run);
const view = new View(draw);
const scene = { count: 0, places: [], events: [], slices: [], base: {}, picture: pictures(view.redraw) };
const depths = [...new Set(setup.runs.flatMap((run) => run.depths_km))].sort((a, b) => a - b);
const floats = (text) => new Float32Array(Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)).buffer);
let panels = [];

function draw() {
  scene.arrows = byId("arrows")?.checked;
  for (const { shown, canvases } of panels) {
    for (const [at, canvas] of canvases.entries()) {
      canvas.dots = at ? drawSection(canvas, view, scene, shown, at - 1) : drawMap(canvas, view, scene, shown);
    }
  }
  const [pen, width, height] = fresh(byId("bars"));
  const most = Math.max(...setup.bars);
  const [start, end] = shares();
  setup.bars.forEach((count, at, { length }) => {
    pen.fillStyle = (at + 1) / length >= start && at / length <= end ? "#0b639c" : "#c9c2b2";
    pen.fillRect((at * width) / length, height, width / length - 0.3, -Math.sqrt(count / most) * height - 1);
  });
}

function arrange() {
  const groups = byId("overlaid")?.checked ? [every] : every.map((run) => [run]);
  panels = groups.map((shown) => ({
    shown,
    canvases: ["Map", "West to east", "South to north"].map((ariaLabel) => make("canvas", { ariaLabel })),
  }));
  byId("panels").replaceChildren(
    ...panels.map(({ shown, canvases }) => {
      const names = shown.map((run) => make("span", {}, `● ${setup.runs[run].name}`));
      for (const [at, name] of names.entries()) name.style.color = setup.runs[shown[at]].colour;
      view.attach(canvases[0], { click: (_, event) => pick(event) });
      for (const section of canvases.slice(1)) section.onclick = pick;
      return make("figure", {}, make("figcaption", {}, ...names), ...canvases);
    }),
  );
  fit();
}

function fit() {
  const [[west, east], [south, north]] = setup.ends_km;
  view.fit(panels[0].canvases[0], [west - 0.2, -north - 0.2, east + 0.2, -south + 0.2], 0.88);
}

/** Fills an element with HTML from the server, whose templates have escaped all text in it. */
async function fill(id, url) {
  const answer = await fetch(url);
  if (answer.ok) byId(id).innerHTML = await answer.text();
}

async function pick({ target, offsetX, offsetY }) {
  const near = target.dots
    .map(([x, y, event]) => [Math.hypot(x - offsetX, y - offsetY), event])
    .filter(([away]) => away < 14);
  if (!near.length) return;
  scene.picked = near.sort((a, b) => a[0] - b[0])[0][1];
  scene.ellipses = [];
  view.redraw();
  await fill("event", `/map/event?${chosen}&at=${scene.picked}`);
  scene.ellipses = JSON.parse(byId("event").querySelector("[data-ellipses]")?.dataset.ellipses ?? "[]");
  view.redraw();
}

/** Returns the ends of the chosen span of time, as shares of the whole. */
const shares = () => [byId("start").value / 1000, byId("end").value / 1000].sort((a, b) => a - b);
const days = () => shares().map((share) => setup.days[0] + share * (setup.days[1] - setup.days[0]));

/** Returns the query that names the runs and the box in view. */
function inView() {
  const [west, top, east, bottom] = view.box(panels[0].canvases[0]);
  return `${chosen}${[west, -bottom, east, -top].map((edge) => `&box=${edge.toFixed(4)}`).join("")}`;
}

const loadPoints = settled(
  120,
  () => {
    const [start, end] = days();
    const span = String(shares()) === "0,1" ? "" : `&start=${start - 1e-6}&end=${end + 1e-6}`;
    return ask(`/map/points?${inView()}${span}`);
  },
  ({ error, total, events, places }) => {
    if (error) {
      byId("shown").value = error.message;
      return;
    }
    Object.assign(scene, { events: floats(events), places: floats(places), count: floats(events).length });
    const drawn = total > scene.count ? `; ${scene.count.toLocaleString("en")} are drawn` : "";
    byId("shown").value = `${total.toLocaleString("en")} events in view${drawn}`;
    view.redraw();
  },
);
const loadBase = settled(
  250,
  () => ask(`/map/base?${inView()}&width_px=${panels[0].canvases[0].clientWidth}`),
  (base) => {
    scene.base = base;
    view.redraw();
  },
);
view.moved = () => {
  view.redraw();
  loadPoints();
  if (setup.has_base) loadBase();
};

function timeChanged() {
  byId("span").value = days()
    .map((day) => new Date(day * 864e5).toISOString().slice(0, 10))
    .join(" to ");
  view.redraw();
  loadPoints();
}

const loadSlices = settled(
  60,
  () =>
    Promise.all(
      setup.runs.map(
        (run) =>
          byId("sliced").checked &&
          run.depths_km.length &&
          ask(`/map/slice?${chosen}&of=${encodeURIComponent(run.name)}&depth_km=${scene.depth_km}`),
      ),
    ),
  (found) => {
    scene.slices = found.error ? [] : found.map((slice) => slice && { ...slice, cells: floats(slice.cells) });
    view.redraw();
  },
);

function depthChanged() {
  scene.depth_km = depths[byId("depths").value];
  byId("depth").value = `at ${+scene.depth_km.toFixed(2)} km`;
  loadSlices();
}

byId("runs").onchange = () => byId("runs").submit();
byId("whole").onclick = fit;
byId("start").oninput = byId("end").oninput = timeChanged;
byId("overlaid")?.addEventListener("change", arrange);
byId("arrows")?.addEventListener("change", view.redraw);
if (depths.length) {
  const usual = (setup.ends_km[2][0] + setup.ends_km[2][1]) / 2;
  byId("slicing").hidden = false;
  Object.assign(byId("depths"), {
    max: depths.length - 1,
    value: Math.max(
      depths.findIndex((depth) => depth >= usual),
      0,
    ),
  });
  byId("depths").oninput = () => {
    byId("sliced").checked = true;
    depthChanged();
  };
  byId("sliced").onchange = depthChanged;
  depthChanged();
}
arrange();
timeChanged();
fill("summary", `/map/summary?${chosen}`);
