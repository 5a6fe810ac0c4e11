// A graph to try a program on.

/**
 * Lines of source, target and perhaps a weight from 1 to 100, the same for the same arguments.
 * Most edges are short, so a recursion takes many rounds to cross it.
 * @param {number} vertices They are numbered from 1.
 * @param {number} edges
 * @param {boolean} hasWeights
 */
export function randomGraph(vertices, edges, hasWeights) {
  let state = 1;
  const random = () => {
    state = (state * 48271) % 2147483647;
    return state / 2147483647;
  };
  const line = (/** @type {unknown} */ _, /** @type {number} */ index) => {
    const source = index < vertices ? index : Math.floor(vertices * random());
    const length = Math.floor(vertices ** (random() ** 3));
    const target = (source + (random() < 0.5 ? length : vertices - length)) % vertices;
    const weight = Math.ceil(100 * random());
    return `${source + 1}\t${target + 1}${hasWeights ? `\t${weight}` : ""}\n`;
  };
  return Array.from({ length: edges }, line).join("");
}
