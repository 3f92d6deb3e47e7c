// The desk: joins the scan, the grid and the server.

import { drawCircles } from "./circles.js";
import { ask, byId, ended, make, settled, setup } from "./common.js";
import * as grid from "./grid.js";
import { canvas, layers, reveal, view } from "./scan.js";
import { tools } from "./seismogram.js";
import * as sheet from "./sheet.js";

const { current } = grid;
const { keyOf } = sheet;
const pinned = new Map(); // By row of the grid, the line of the scan that a person clicked for it.
let lines = []; // The boxes that the server found on the scan, by line and column.

function say(text, isWrong = false) {
  if (byId("said")) Object.assign(byId("said"), { textContent: text, className: isWrong ? "wrong" : "" });
}

const middle = ([x0, y0, x1, y1]) => [(x0 + x1) / 2, (y0 + y1) / 2];

/** Finds the line of the scan that is nearest to a pixel. */
function lineAt([x, y]) {
  const away = lines.map((boxes) =>
    Math.min(...boxes.map(middle).map((at) => Math.abs(at[1] - y) + Math.abs(at[0] - x) / 20)),
  );
  return away.indexOf(Math.min(...away));
}

/**
 * Returns a cell's box on the scan. A row that has no boxes yet is taken to lie one line below the row above it.
 * The scan's first line is taken for the header.
 */
function boxOf(row, column) {
  const own = sheet.storedBox(keyOf(row, column));
  if (own || !lines.length) return own;
  let line = row;
  for (let above = row; above > 0; above--) {
    const known = setup.columns.map((_, at) => sheet.storedBox(keyOf(above, at + 1))).find(Boolean);
    if (pinned.has(above) || known) {
      line = (pinned.get(above) ?? lineAt(middle(known))) + row - above;
      break;
    }
  }
  return lines[line]?.[column - 1];
}

layers.push((pen, at) => {
  const frame = (box, fill, stroke) => {
    const [x, y] = at(box[0], box[1]);
    const [right, bottom] = at(box[2], box[3]);
    const place = [x - 2, y - 2, right - x + 4, bottom - y + 4];
    Object.assign(pen, { fillStyle: fill, strokeStyle: stroke, lineWidth: 2 }).fillRect(...place);
    pen.strokeRect(...place);
  };
  for (const cell of grid.doubts())
    if (boxOf(cell.row, cell.column)) frame(boxOf(cell.row, cell.column), "#f0b42940", "#0000");
  const lit = boxOf(current.row, current.column);
  if (lit) frame(lit, "#56b4e922", "#1b8ad6");
  canvas.dataset.lit = lit ?? "";
});

const tryRow = settled(
  250,
  () => {
    const keys = new Set([...sheet.stored.keys(), ...sheet.edits.keys()]);
    const cells = [...keys].map((key) => ({
      row: +key.split(":")[0],
      column: +key.split(":")[1],
      text: sheet.textOf(key),
    }));
    return ask(`${setup.url}/trial`, { cells, row: current.row });
  },
  (found) => {
    const findings = found.findings ?? [];
    const signed = (value) => `${value < -0.005 ? "−" : "+"}${Math.abs(value).toFixed(2)}`;
    const residuals = (found.residuals ?? [])
      .slice(0, 12)
      .map((each) => `${each.station}\u00a0${signed(each.residual_s)}`)
      .join("   ");
    const named = findings.map((each) => `${each.station ?? "This row"}: ${each.reason}.`);
    byId("fit").textContent = [found.error?.message ?? found.said, ...(named.length ? named : [residuals])].join("\n");
    byId("fit").className = named.length ? "wrong" : "";
    grid.slips.clear();
    for (const { station } of findings)
      grid.slips.add(keyOf(current.row, setup.columns.findIndex(({ name }) => name === station) + 1));
    grid.refresh();
    drawCircles(byId("circles"), found);
  },
);

let triedRow;
grid.on.change = () => byId("circles") && tryRow();
grid.on.move = () => {
  const cell = sheet.stored.get(keyOf(current.row, current.column));
  const box = boxOf(current.row, current.column);
  const sureness = cell?.confidence == null ? "" : `, ${Math.floor(100 * cell.confidence)} % sure`;
  const waits = sheet.waiting.get(current.row);
  const why = cell?.doubt ? ` In doubt: ${cell.doubt}.` : waits ? ` The row waits: ${waits}.` : "";
  const whole = cell?.written.length > 20 ? `${cell.written}\n` : "";
  if (byId("about"))
    byId("about").textContent =
      whole + (cell?.written ? `Read by ${cell.reader.replace(/[<>]/g, "")}${sureness}.` : "") + why;
  box ? reveal(box) : view.redraw();
  if (triedRow !== current.row) grid.on.change();
  triedRow = current.row;
};
grid.on.acceptRow = (row) => report(sheet.save(row, true, boxOf));

function show() {
  const left = grid.doubts().length;
  grid.refresh();
  grid.on.move();
  if (byId("doubt")) Object.assign(byId("doubt"), { hidden: !left, textContent: `${left} in doubt` });
  if (byId("read")) byId("read").hidden = sheet.stored.size > 0 || setup.blind;
}

/** Waits for a save, and shows what came of it. Returns true if it was stored. */
async function report(saving) {
  try {
    const { said, notices } = await saving;
    say([said, ...notices].join("\n"));
    return true;
  } catch (error) {
    say(`${error.clashes ? "Someone else was quicker; see above." : error.message} What you typed is kept.`, true);
    if (error.clashes) byId("clashes").replaceChildren(...error.clashes.map(clashNotice));
  } finally {
    show();
  }
}

function clashNotice({ entry, theirs, reader }) {
  const { row, column } = entry;
  const name = setup.columns[column - 1]?.name ?? "heading";
  const settle = (choice) => () => {
    choice();
    notice.remove();
    if (!byId("clashes").children.length) grid.on.acceptRow(row);
    grid.go(row, column);
  };
  const notice = make(
    "p",
    { className: "problem" },
    make(
      "span",
      { className: "spring" },
      `Row ${row}, ${name}: ${reader} has made it “${theirs}”, and you typed “${entry.text}”.`,
    ),
    make("button", { onclick: settle(() => sheet.edit(row, column, { was: theirs })) }, "Keep mine"),
    make("button", { onclick: settle(() => sheet.forget(keyOf(row, column))) }, "Take theirs"),
  );
  return notice;
}

/** Starts a task for this page, shows its progress, and reloads the cells when it is done. */
async function perform(what, body) {
  try {
    const task = await ended((await ask(`${setup.url}/${what}`, body)).id, (step, share) =>
      say(`${step}… ${share ? `${Math.round(100 * share)} %` : ""}`),
    );
    if (task.error) throw new Error(task.error);
    await report(sheet.load().then(() => task.outcome));
    grid.nextDoubt();
    return task.outcome;
  } catch (error) {
    say(error.message, true);
  }
}

const seismogram = byId("pick") && tools(say, perform);
view.attach(canvas, {
  click([x, y]) {
    if (seismogram?.click([x, y])) return;
    const hit = [...sheet.stored.values()].findLast(
      (cell) => cell.x0 <= x && x <= cell.x1 && cell.y0 <= y && y <= cell.y1,
    );
    if (hit) grid.go(hit.row, hit.column);
    else if (lines.length) {
      pinned.set(current.row, lineAt([x, y]));
      view.redraw();
    }
  },
  grab(from, event) {
    if (!event.shiftKey || !byId("save")) return seismogram?.grab(from);
    return (to) => {
      const box = [Math.min, Math.max].flatMap((edge) =>
        [0, 1].map((axis) => Math.max(Math.round(edge(from[axis], to[axis])), 0)),
      );
      sheet.edit(current.row, current.column, { box });
      grid.refresh();
    };
  },
});

const saveAll = () => report(sheet.save(undefined, false, boxOf));
const actions = {
  save: saveAll,
  doubt: grid.nextDoubt,
  read: () => perform("read", {}),
  accept: async () => (await saveAll()) && report(ask(`${setup.url}/accept`, {}).then(sheet.take)),
};
for (const [id, action] of Object.entries(actions)) byId(id)?.addEventListener("click", action);
addEventListener("keydown", (event) => {
  const turn = event.altKey && { PageUp: "prev", PageDown: "next" }[event.key];
  if (event.key === "F8") grid.nextDoubt();
  else if (event.key === "s" && (event.ctrlKey || event.metaKey)) byId("save")?.click();
  else if (turn) document.querySelector(`a[rel=${turn}]`)?.click();
  else return;
  event.preventDefault();
});

await sheet.load();
grid.build();
show();
const [row, column = 1] = location.hash.slice(1).split(":").map(Number);
const [draft] = sheet.edits.values();
const firstOpen = Math.max(0, ...[...sheet.stored.values()].filter((cell) => cell.written).map((cell) => cell.row)) + 1;
grid.go(row, column) ||
  (draft && grid.go(draft.row, draft.column)) ||
  grid.nextDoubt() ||
  grid.go(firstOpen, 1) ||
  grid.go(1, 1);
if (draft) say("Your unsaved typing is back.");
if (setup.has_form && !setup.is_seismogram && setup.may_write) {
  lines = await ask(`${setup.url}/layout`);
  grid.on.move();
}
