// The two tools for a seismogram: four clicks for an S-P, and way-points for a trace.

import { ask, byId, line, settled, setup } from "./common.js";
import { go, refresh } from "./grid.js";
import { layers, view } from "./scan.js";
import { edit, edits, stored } from "./sheet.js";

const CLICKS = ["a time mark", "another time mark", "the onset of P", "the onset of S"];
const LABELS = ["mark", "mark", "P", "S"];

export function tools(say, perform) {
  let tool = null;
  let clicks = [];
  let points = [];
  let paths = [];
  const guidance = () => ({
    points,
    marks: clicks.slice(0, 2).map(([x]) => x),
    options: Object.fromEntries(new FormData(byId("guiding"))),
  });
  const preview = settled(
    150,
    async () => (points.length > 1 ? ask(`${setup.url}/path`, guidance()) : []),
    (found) => {
      if (found.error) return say(found.error.message, true);
      paths = found;
      if (found.length)
        say(`The path runs through ${points.length} way-points. Drag one to move it; click one to take it away.`);
      view.redraw();
    },
  );
  const near = ([x, y]) => points.findIndex((point) => Math.hypot(point[0] - x, point[1] - y) * view.scale < 9);

  function choose(wanted) {
    tool = tool === wanted ? null : wanted;
    for (const [name, panel] of [
      ["pick", "picking"],
      ["guide", "guiding"],
    ]) {
      byId(name).ariaPressed = tool === name;
      byId(panel).hidden = tool !== name;
    }
    if (tool === "pick") clicks = [];
    say(
      {
        pick: `Click ${CLICKS[0]}.`,
        guide: "Click where the trace begins, and where it ends. With no way-points, every line is traced.",
      }[tool] ?? "",
    );
    view.redraw();
  }

  function picked(point) {
    clicks = [...clicks.slice(0, clicks.length === 4 ? 2 : 4), point]; // The marks serve for the next earthquake too.
    if (clicks.length < 4) return say(`Click ${CLICKS[clicks.length]}.`);
    const [[a], [b], [p, py], [s, sy]] = clicks;
    const between = Number(byId("pick-seconds").value.replace(",", "."));
    const seconds = ((s - p) / (b - a)) * between * Math.sign((b - a) * (s - p));
    const margin = Math.abs(s - p) / 2 + 10;
    if (!(seconds > 0 && seconds < Infinity))
      return say("Give the seconds between two different marks, and click P and S again.", true);
    const row = Math.max(0, ...[...stored.values(), ...edits.values()].map((cell) => cell.row)) + 1;
    const box = [Math.min(p, s), Math.min(py, sy) - margin, Math.max(p, s), Math.max(py, sy) + margin].map((edge) =>
      Math.max(Math.round(edge), 0),
    );
    const texts = { 1: byId("pick-event").value, 2: byId("pick-station").value, 3: "S-P", 5: seconds.toFixed(2) };
    for (const [column, text] of Object.entries(texts)) edit(row, Number(column), { text, box });
    refresh();
    go(row, texts[1] ? (texts[2] ? 5 : 2) : 1);
    say(`S-P is ${texts[5]} s. Ctrl+Enter accepts it.`);
  }

  layers.push((pen, at) => {
    for (const path of paths) {
      line(
        pen,
        "#56b4e9",
        1.5,
        path.map(([x, y]) => at(x + 0.5, y + 0.5)),
      );
      pen.fillStyle = "#ff7a29";
      for (const [x, y] of path.filter((point) => point[2])) pen.fillRect(...at(x, y), 2, 2);
    }
    clicks.forEach((point, index) => {
      const [x, y] = at(...point);
      pen.fillStyle = index < 2 ? "#f0b429" : "#ff6fc1";
      line(pen, pen.fillStyle, 1.5, [
        [x, y - 40],
        [x, y + 40],
      ]);
      pen.fillText(LABELS[index], x - pen.measureText(LABELS[index]).width - 3, y - 32);
    });
    for (const point of tool === "guide" ? points : []) {
      pen.beginPath();
      pen.arc(...at(...point), 6, 0, 2 * Math.PI);
      Object.assign(pen, { strokeStyle: "#f0b429", lineWidth: 2 }).stroke();
    }
  });

  byId("pick").onclick = () => choose("pick");
  byId("guide").onclick = () => choose("guide");
  byId("clear").onclick = () => {
    points = [];
    preview();
  };
  byId("guiding").onsubmit = async (event) => {
    event.preventDefault();
    paths = (await perform("trace", guidance()))?.data ?? paths;
    view.redraw();
  };
  return {
    click(point) {
      if (tool === "pick") picked(point);
      if (tool === "guide") {
        if (near(point) < 0) points.push(point);
        else points.splice(near(point), 1);
        preview();
      }
      view.redraw();
      return tool !== null;
    },
    grab(point) {
      const at = tool === "guide" ? near(point) : -1;
      if (at < 0) return null;
      return (moved) => {
        points[at] = moved;
        preview();
      };
    },
  };
}
