// The program's text, over a coloured copy of it.

import { find, html } from "./dom.js";

const area = find("program", HTMLTextAreaElement);
const copy = find("colours", HTMLPreElement);

/** Each group's name is its class. */
const TOKEN = new RegExp(
  [
    /(?<comment>\/\/.*)/,
    /(?<constant>"(?:[^"\\]|\\.)*"|\d+(?:\.\d+)?(?:[eE][-+]?\d+)?)/,
    /(?<keyword>^\s*\.[a-z]+|:-|[a-z]+(?=\[))/,
    /(?<variable>[A-Z_]\w*)/,
    /\w+|./,
  ]
    .map((part) => part.source)
    .join("|"),
  "gs",
);

/** @param {string} line */
function coloured(line) {
  const row = html("div", {});
  for (const match of line.matchAll(TOKEN)) {
    const className = Object.entries(match.groups ?? {}).find(([, text]) => text)?.[0];
    row.append(className ? html("span", { className }, match[0]) : match[0]);
  }
  return row;
}

function follow() {
  copy.style.translate = `${-area.scrollLeft}px ${-area.scrollTop}px`;
}

function paint() {
  copy.replaceChildren();
  for (const line of area.value.split("\n")) copy.append(coloured(line));
  area.rows = Math.min(Math.max(copy.childElementCount, 10), 28);
  follow();
}

area.addEventListener("input", paint);
area.addEventListener("scroll", follow);

export const text = () => area.value;

/** @param {string} program */
export function replace(program) {
  area.value = program;
  area.scrollTo(0, 0);
  paint();
}

/** @param {() => void} listener */
export function onEdit(listener) {
  area.addEventListener("input", listener);
}

/** @param {Diagnostic[]} diagnostics */
export function mark(diagnostics) {
  const lines = new Set(diagnostics.map((diagnostic) => diagnostic.line));
  for (const [index, row] of [...copy.children].entries()) {
    row.classList.toggle("marked", lines.has(index + 1));
  }
}

/** @param {number} line From 1. */
export function select(line) {
  const lines = area.value.split("\n");
  const start = lines.slice(0, line - 1).reduce((sum, before) => sum + before.length + 1, 0);
  area.focus();
  area.setSelectionRange(start, start + (lines[line - 1]?.length ?? 0));
  area.scrollTop = (area.scrollHeight * (line - 1)) / lines.length - area.clientHeight / 2;
}
