// The entry grid, which works wholly from the keyboard.

import { byId, make, setup } from "./common.js";
import { edit, edits, forget, isDoubtful, keyOf, stored, textOf, waiting } from "./sheet.js";

const table = byId("grid");
const inputs = new Map();
const rows = new Map();
export const current = { row: 1, column: 1 };
export const slips = new Set(); // The keys of the cells that the trial location finds fault with.
export const on = { move() {}, change() {}, acceptRow() {} };
let columns = [];

export function build() {
  const found = Math.max(0, ...[...stored.values()].map((cell) => cell.column));
  const named = setup.has_form ? setup.columns : Array.from({ length: found }, (_, at) => ({ name: `${at + 1}` }));
  columns = named.map((column, at) => ({ ...column, number: at + 1, test: compiled(column.pattern) }));
  if (setup.has_heading) columns.unshift({ name: "heading", number: 0 });
  if (!columns.length) return;
  table
    .createTHead()
    .append(make("tr", {}, make("th"), ...columns.map(({ name }) => make("th", { scope: "col" }, name))));
  table.createTBody();
  refresh();
}

function compiled(pattern) {
  try {
    return pattern && new RegExp(pattern);
  } catch {
    return null; // Python takes patterns that JavaScript does not; the server checks the cell anyway.
  }
}

/** Shows the cells as they now are, with one empty row after the last. */
export function refresh() {
  if (!columns.length) return;
  const isOpen = setup.may_write && setup.has_form;
  const last = Math.max(0, ...[...stored.values(), ...edits.values()].map((cell) => cell.row)) + isOpen;
  for (let row = rows.size + 1; row <= last; row++) addRow(row, isOpen);
  for (const [row, element] of rows) {
    const keys = columns.map(({ number }) => keyOf(row, number));
    const isChanged = keys.some((key) => edits.has(key));
    element.className = isChanged ? "changed" : keys.some((key) => stored.get(key)?.accepted) ? "accepted" : "";
    element.title = waiting.get(row) ?? "";
    columns.forEach(({ test }, at) => {
      const key = keys[at];
      const input = inputs.get(key);
      const text = textOf(key);
      if (input.value !== text) input.value = text;
      input.classList.toggle("edited", edits.has(key));
      input.classList.toggle("doubtful", isDoubtful(key));
      input.classList.toggle("slip", slips.has(key));
      input.classList.toggle(
        "invalid",
        edits.has(key) && Boolean(test) && !/^([-–—]*|")$/.test(text) && !test.test(text.normalize("NFKC").trim()),
      );
    });
  }
  columns.forEach(({ name, number }, at) => {
    const usual = { date: 10, time: 5 }[name] ?? 3;
    const longest = Math.max(usual, ...[...rows.keys()].map((row) => textOf(keyOf(row, number)).length));
    table.tHead.rows[0].cells[at + 1].style.minWidth = `${(number ? Math.min(longest, 30) : 7) * 8.5 + 18}px`;
  });
}

function addRow(row, isOpen) {
  const cells = columns.map(({ name, number: column }) => {
    const input = make("input", {
      readOnly: !isOpen,
      spellcheck: false,
      autocomplete: "off",
      size: 1,
      ariaLabel: `Row ${row}, ${name}`,
    });
    input.onfocus = () => {
      Object.assign(current, { row, column });
      on.move();
    };
    input.oninput = () => {
      edit(row, column, { text: input.value });
      refresh();
      on.change();
    };
    input.onkeydown = pressed;
    inputs.set(keyOf(row, column), input);
    return make("td", {}, input);
  });
  rows.set(row, table.tBodies[0].appendChild(make("tr", {}, make("th", { scope: "row" }, `${row}`), ...cells)));
}

/** Puts the cursor into a cell. Returns false if the grid has no such cell. */
export function go(row, column) {
  const input = inputs.get(keyOf(row, column));
  input?.focus();
  input?.select();
  return Boolean(input);
}

/** Returns the doubtful cells, with the least confident first. */
export function doubts() {
  return [...stored]
    .filter(([key]) => isDoubtful(key))
    .map(([, cell]) => cell)
    .sort((a, b) => a.confidence - b.confidence);
}

export function nextDoubt() {
  const left = doubts();
  const at = left.findIndex((cell) => cell.row === current.row && cell.column === current.column);
  const next = left[(at + 1) % left.length];
  return Boolean(next) && go(next.row, next.column);
}

function pressed(event) {
  const { row, column } = current;
  const input = event.target;
  const key = keyOf(row, column);
  const isWhole = input.selectionEnd - input.selectionStart === input.value.length;
  if (event.isComposing || event.altKey) return;
  if (event.key === "Enter" && !input.readOnly) {
    const wasDoubtful = Boolean(stored.get(key)?.doubt);
    const endsRow = event.ctrlKey || event.metaKey || column === columns.at(-1).number;
    if (wasDoubtful) edit(row, column, {});
    if (wasDoubtful || endsRow) on.acceptRow(row);
    refresh();
    if (!(wasDoubtful && nextDoubt())) endsRow ? go(row + 1, 1) : go(row, column + 1);
  } else if (event.key === "ArrowDown" || event.key === "ArrowUp")
    go(row + (event.key === "ArrowDown" ? 1 : -1), column);
  else if (event.key === "ArrowRight" && (isWhole || input.selectionStart === input.value.length) && !event.shiftKey)
    go(row, column + 1);
  else if (event.key === "ArrowLeft" && (isWhole || input.selectionEnd === 0) && !event.shiftKey) go(row, column - 1);
  else if (event.key === "Escape") {
    forget(key);
    refresh();
    on.change();
    input.select();
  } else return;
  event.preventDefault();
}
