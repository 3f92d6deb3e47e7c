// A page's cells: as they are stored, and as this person has changed them. The changes outlive the tab as a draft.

import { ask, setup } from "./common.js";

const draftName = `draft ${setup.user} ${setup.url} ${setup.blind}`;
export const keyOf = (row, column) => `${row}:${column}`;
export const stored = new Map();
export const edits = new Map(JSON.parse(localStorage.getItem(draftName) ?? "[]"));
export const waiting = new Map(); // By row, why it cannot be accepted yet.
let saving = Promise.resolve();

export const textOf = (key) => edits.get(key)?.text ?? stored.get(key)?.written ?? "";
export const isDoubtful = (key) => Boolean(stored.get(key)?.doubt) && !edits.has(key);

export function storedBox(key) {
  const cell = stored.get(key);
  return edits.get(key)?.box ?? (cell?.x1 ? [cell.x0, cell.y0, cell.x1, cell.y1] : undefined);
}

export function edit(row, column, changes) {
  const key = keyOf(row, column);
  const was = stored.get(key)?.written ?? "";
  edits.set(key, { row, column, text: was, was, ...edits.get(key), ...changes });
  keepDraft();
}

export function forget(key) {
  edits.delete(key);
  keepDraft();
}

function keepDraft() {
  if (edits.size) localStorage.setItem(draftName, JSON.stringify([...edits]));
  else localStorage.removeItem(draftName);
}

/** Replaces the stored cells with those of the server's answer. */
export function take(state) {
  stored.clear();
  waiting.clear();
  for (const cell of state.cells) stored.set(keyOf(cell.row, cell.column), cell);
  for (const [row, cause] of Object.entries(state.waiting)) waiting.set(Number(row), cause);
  return state;
}

export const load = async () => take(await ask(`${setup.url}/cells?blind=${setup.blind}`));

/** Saves one row, or all. Saves go one after another, and typing goes on meanwhile. */
export function save(row, accept, boxOf) {
  const work = async () => {
    const sent = [...edits].filter(([, cell]) => row === undefined || cell.row === row);
    const cells = sent.map(([key, cell]) => ({
      ...cell,
      box: cell.box ?? (storedBox(key) ? null : boxOf(cell.row, cell.column)),
    }));
    const state = take(await ask(`${setup.url}/cells`, { cells, accept, row, blind: setup.blind }));
    if (state.refused) throw Object.assign(new Error(state.refused), { clashes: state.clashes });
    for (const [key, cell] of sent) {
      if (edits.get(key) === cell) edits.delete(key);
      else if (edits.has(key)) edits.get(key).was = stored.get(key)?.written ?? "";
    }
    keepDraft();
    return state;
  };
  saving = saving.then(work, work);
  return saving;
}
