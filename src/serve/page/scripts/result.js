// A finished job's relations, a page at a time.

import * as api from "./api.js";
import { find, html } from "./dom.js";
import { whole } from "./units.js";

const PAGE = 10;

const relation = find("relation", HTMLSelectElement);
const range = find("range", HTMLElement);
const pager = find("pager", HTMLElement);
const table = find("rows", HTMLTableElement);

/** Counts the pages asked for, so that a late one does not replace a newer. */
let asked = 0;

/**
 * A number or a list, or a part of one, as a program spells it.
 * @param {Cell} value
 * @returns {string}
 */
function spell(value) {
  if (value === null || typeof value === "string") return JSON.stringify(value);
  return Array.isArray(value) ? `[${value.map(spell).join(", ")}]` : value.digits;
}

/** @param {Cell} value */
function cell(value) {
  if (value === null || typeof value === "string") return html("td", {}, value ?? "");
  return html("td", { className: Array.isArray(value) ? "" : "number" }, spell(value));
}

/**
 * @param {string} id
 * @param {number} total
 * @param {(string | null)[]} columns
 * @param {number} offset
 */
async function turnTo(id, total, columns, offset) {
  const turn = ++asked;
  const last = Math.max(0, Math.ceil(total / PAGE) - 1) * PAGE;
  const targets = {
    first: 0,
    previous: Math.max(0, offset - PAGE),
    next: Math.min(last, offset + PAGE),
    last,
  };
  for (const [name, target] of Object.entries(targets)) {
    const onclick = () => turnTo(id, total, columns, target);
    Object.assign(find(name, HTMLButtonElement), { disabled: target === offset, onclick });
  }
  try {
    const { rows } = await api.rows(id, relation.value, offset, PAGE);
    if (turn !== asked) return;
    const names = columns.map((name, index) =>
      html("th", { className: typeof rows[0]?.[index] === "string" ? "" : "number" }, name ?? ""),
    );
    table.replaceChildren(
      ...(columns.some(Boolean) ? [html("tr", {}, html("th", {}), ...names)] : []),
      ...rows.map((row, index) =>
        html("tr", {}, html("td", {}, whole(offset + index + 1)), ...row.map(cell)),
      ),
    );
    const span = `${whole(offset + 1)}–${whole(offset + rows.length)} of ${whole(total)}`;
    range.textContent = total > 0 ? span : "No rows.";
  } catch (error) {
    if (turn !== asked) return;
    table.replaceChildren();
    range.textContent = api.failureOf(error).error;
  }
}

export function clear() {
  asked += 1;
  relation.hidden = pager.hidden = true;
  range.textContent = "The rows appear here once a job is done.";
  table.replaceChildren();
}

/**
 * @param {string} id
 * @param {Record<string, number>} totals The rows of each output.
 * @param {Columns} columns
 */
export function show(id, totals, columns) {
  const names = Object.keys(totals);
  if (names.length === 0) {
    range.textContent = "This program has no output.";
    return;
  }
  const open = () => turnTo(id, totals[relation.value] ?? 0, columns[relation.value] ?? [], 0);
  relation.replaceChildren(...names.map((name) => new Option(name, name)));
  relation.onchange = open;
  relation.hidden = pager.hidden = false;
  open();
}
