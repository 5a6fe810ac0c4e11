// Ties the program to its verdict, its inputs and the Run button.

import * as api from "./api.js";
import { failure } from "./diagnostics.js";
import { find } from "./dom.js";
import * as editor from "./editor.js";
import * as inputs from "./inputs.js";
import * as job from "./job.js";
import { findings } from "./verdict.js";

const FIRST_PROGRAM = "pagerank";
const TYPING_PAUSE_MS = 350;

const choice = find("bundled", HTMLSelectElement);
const verdict = find("verdict", HTMLElement);
const runButton = find("run", HTMLButtonElement);

/** The text that the verdict and the fields are for. */
let checked = "";
/** @type {Columns} */
let columns = {};
let timer = 0;

async function check() {
  clearTimeout(timer);
  const program = editor.text();
  try {
    const { files, inputs: names, parameters, outputs } = await api.check(program);
    if (program !== editor.text()) return;
    [checked, columns] = [program, outputs ?? {}];
    verdict.replaceChildren(...findings(files[0]));
    editor.mark(files[0].diagnostics);
    const isWrong = files[0].diagnostics.some((one) => one.severity === "error");
    if (!isWrong) inputs.show(names ?? [], parameters ?? {});
  } catch (error) {
    if (program === editor.text()) verdict.replaceChildren(...failure(api.failureOf(error)));
  }
}

async function request() {
  if (checked !== editor.text()) await check();
  const given = inputs.request();
  const mode = find("mode", HTMLSelectElement).value;
  return { body: given && { program: editor.text(), mode, ...given }, columns };
}

/** @param {Bundled} program */
function open({ name, text, examples }) {
  choice.value = name;
  editor.replace(text);
  inputs.reset(examples);
  verdict.replaceChildren();
  if (!runButton.disabled) job.clear();
  checked = "";
  check();
}

job.clear();
const programs = await api.bundled();
for (const { name, text } of programs) {
  const summary = /^\/\/ *([^:.\n]*)/.exec(text)?.[1];
  choice.append(new Option(summary ? `${name} · ${summary}` : name, name));
}
/** @param {string} name */
const openNamed = (name) => programs.filter((program) => program.name === name).forEach(open);
choice.onchange = () => openNamed(choice.value);
openNamed(FIRST_PROGRAM);
inputs.useRandomGraph("edge");

editor.onEdit(() => {
  // So that choosing the same one again brings its text back.
  choice.value = "";
  clearTimeout(timer);
  timer = setTimeout(check, TYPING_PAUSE_MS);
});
choice.prepend(Object.assign(new Option("Your own program", ""), { hidden: true }));
runButton.onclick = () => job.run(request);
runButton.disabled = false;
addEventListener("keydown", (event) => {
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) runButton.click();
});
