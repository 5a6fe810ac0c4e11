// Errors, warnings and notes.

import { html, prose } from "./dom.js";
import * as editor from "./editor.js";

/** @param {Diagnostic} diagnostic */
export function diagnostic({ severity, message, line, label, detail, help }) {
  const title = html("p", {}, html("b", {}, `${severity}: `), ...prose(message));
  if (line) title.append(html("button", { onclick: () => editor.select(line) }, `line ${line}`));
  const rest = [label, detail, help].filter((text) => typeof text === "string");
  const lines = rest.map((text) => html("p", { className: "hint" }, ...prose(text)));
  return html("div", { className: `diagnostic ${severity}` }, title, ...lines);
}

/** @param {Failure} failure */
export function failure({ error, help, diagnostics }) {
  if (diagnostics?.length) return diagnostics.map(diagnostic);
  return error ? [diagnostic({ severity: "error", message: error, help })] : [];
}
