// The fields for a program's inputs and parameters. What was typed outlives edits to the program.

import { find, html } from "./dom.js";
import { randomGraph } from "./graph.js";

/**
 * @param {string} text
 * @param {HTMLElement} control
 */
const labelled = (text, control) => html("label", {}, text, control);

/**
 * @param {number} value
 * @param {number} max
 */
const amount = (value, max) =>
  html("input", { type: "number", required: true, min: "1", max: `${max}`, value: `${value}` });

class Input {
  text = html("textarea", { rows: 4, spellcheck: false, placeholder: "1, 2\n2, 3" });
  path = html("input", { className: "path", required: true, placeholder: "under --data-root" });
  vertices = amount(50_000, 1_000_000);
  edges = amount(250_000, 1_000_000);
  weights = html("input", { type: "checkbox" });

  /** @param {string} name */
  constructor(name) {
    this.text.ariaLabel = `Rows of ${name}`;
    this.path.ariaLabel = `File of ${name}`;
    this.kind = html(
      "select",
      { ariaLabel: `Source of ${name}`, onchange: () => this.lay() },
      new Option("These rows", "text"),
      new Option("A random graph", "graph"),
      new Option("A file of the daemon's", "path"),
    );
    this.element = html("div", { className: "fields" }, html("code", {}, name), this.kind);
    this.lay();
  }

  lay() {
    while (this.kind.nextSibling) this.kind.nextSibling.remove();
    if (this.kind.value === "text") this.element.append(this.text);
    else if (this.kind.value === "path") this.element.append(this.path);
    else {
      const { vertices, edges, weights } = this;
      const fields = Object.entries({ vertices, edges, weights });
      this.element.append(...fields.map(([name, field]) => labelled(name, field)));
    }
  }

  request() {
    if (this.kind.value === "text") return { text: this.text.value };
    if (this.kind.value === "path") return { path: this.path.value };
    const { vertices, edges, weights } = this;
    return { text: randomGraph(vertices.valueAsNumber, edges.valueAsNumber, weights.checked) };
  }
}

const inputsPlace = find("inputs", HTMLElement);
const parametersPlace = find("parameters", HTMLElement);

/** @type {Map<string, Input>} */
const inputs = new Map();
/** @type {Map<string, HTMLInputElement>} */
const parameters = new Map();

/** @param {string} name */
function input(name) {
  const known = inputs.get(name) ?? new Input(name);
  inputs.set(name, known);
  return known;
}

/**
 * Forgets all that was typed.
 * @param {Record<string, string>} examples Rows, by input.
 */
export function reset(examples) {
  inputs.clear();
  parameters.clear();
  for (const [name, rows] of Object.entries(examples)) input(name).text.value = rows;
  show(Object.keys(examples), {});
}

/** @param {string} name */
export function useRandomGraph(name) {
  input(name).kind.value = "graph";
  input(name).lay();
}

/**
 * @param {string[]} names Of the inputs.
 * @param {Record<string, string>} defaults Of the parameters.
 */
export function show(names, defaults) {
  const focused = document.activeElement;
  const none = html("p", { className: "hint" }, "This program reads no input.");
  inputsPlace.replaceChildren(
    ...(names.length > 0 ? names.map((name) => input(name).element) : [none]),
  );
  const fields = Object.entries(defaults).map(([name, placeholder]) => {
    const field = parameters.get(name) ?? html("input", { name, spellcheck: false });
    parameters.set(name, Object.assign(field, { placeholder }));
    return labelled(name, field);
  });
  parametersPlace.replaceChildren(...fields);
  if (focused instanceof HTMLElement) focused.focus({ preventScroll: true });
}

/** That part of a job. Nothing if a field is wrong, which the browser then points out. */
export function request() {
  if (![...inputsPlace.querySelectorAll("input")].every((field) => field.reportValidity())) return;
  const shown = [...inputs].filter(([, one]) => one.element.isConnected);
  const given = [...parameters].filter(([, field]) => field.isConnected && field.value !== "");
  return {
    inputs: Object.fromEntries(shown.map(([name, one]) => [name, one.request()])),
    params: Object.fromEntries(given.map(([name, field]) => [name, field.value])),
  };
}
