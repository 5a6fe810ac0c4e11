// What the checker says of a program.

import { diagnostic } from "./diagnostics.js";
import { html, prose } from "./dom.js";

const MEANINGS = {
  mra: "is proved to need only its deltas",
  "semi-naive": "joins only the rows that changed",
  naive: "is computed afresh in every round",
};
const SIGNS = { proved: "✓", refuted: "✗", unknown: "?", "checked-at-load": "◦" };

/** @param {Condition} condition */
function badge({ name, result, reason }) {
  const title = reason ? `${result}: ${reason}` : result;
  const text = `${SIGNS[result]} ${name}${result === "checked-at-load" ? ", if the data allows" : ""}`;
  return html("span", { className: `badge ${result}`, title }, text);
}

/** @param {Condition} condition */
function counterexample({ reason }) {
  const title = html("b", {}, "Counterexample: ");
  return html("p", { className: "counterexample" }, title, ...prose(reason ?? ""));
}

/** @param {Recursion} recursion */
function verdict({ relations, aggregate, step, strategy, assumes, conditions }) {
  /** @param {string[]} all */
  const quoted = (all) => all.map((one) => `\`${one}\``).join(", ");
  let sentence = ` ${quoted(relations)} ${MEANINGS[strategy]}`;
  if (aggregate && step) sentence += `: \`${aggregate}[${step}]\``;
  if (assumes.length > 0) sentence += `, assuming ${quoted(assumes)}`;
  return html(
    "div",
    { className: "recursion" },
    html("p", {}, html("span", { className: `badge ${strategy}` }, strategy), ...prose(sentence)),
    html("div", { className: "conditions" }, ...conditions.map(badge)),
    ...conditions.filter((condition) => condition.counterexample).map(counterexample),
  );
}

/** @param {Findings} findings */
export function findings({ diagnostics, recursions }) {
  const shown = recursions.flatMap((one) => one.conditions).filter((one) => one.counterexample);
  const said = diagnostics.map(({ detail, ...rest }) =>
    diagnostic(shown.some((one) => one.reason === detail) ? rest : { ...rest, detail }),
  );
  if (recursions.length === 0 && diagnostics.every((one) => one.severity !== "error")) {
    return [
      html("p", { className: "recursion hint" }, "No recursion, so nothing to prove."),
      ...said,
    ];
  }
  return [...recursions.map(verdict), ...said];
}
