// Changes a part of the page into new HTML, touching only what differs, so that
// scroll position, focus, open details and playing video survive an update.

/** How far ahead a node is looked for before it counts as new. */
const LOOKAHEAD = 200;

/**
 * @typedef {object} Morph
 * @property {Map<Node, ChildNode>} pieces The element that each placeholder stands for.
 * @property {Set<Node>} kept Those elements.
 * @property {Element[]} changed
 */

/**
 * @param {Element} element
 * @param {string} html Its new content. It may have a placeholder for any piece that the element has.
 * @returns {Element[] | null} The elements that changed or were added, or null if a piece is missing.
 */
export function morph(element, html) {
  const template = document.createElement("template");
  template.innerHTML = html;
  // Course content may imitate a placeholder.
  const placeholders = template.content.querySelectorAll("template[data-same]:not([data-field] *)");
  const present = placeholders.length ? [...element.querySelectorAll("[data-piece]")] : [];
  const had = new Map(present.map((piece) => [piece.getAttribute("data-piece"), piece]));
  /** @type {Map<Element, Element>} */
  const pieces = new Map();
  for (const placeholder of placeholders) {
    const piece = had.get(placeholder.getAttribute("data-same"));
    if (!piece) return null;
    pieces.set(placeholder, piece);
  }
  /** @type {Morph} */
  const state = { pieces, kept: new Set(pieces.values()), changed: [] };
  morphChildren(element, template.content, state);
  // These came with a new element.
  pieces.forEach((piece, placeholder) => placeholder.isConnected && placeholder.replaceWith(piece));
  return state.changed;
}

/**
 * @param {Element} parent
 * @param {Node} model
 * @param {Morph} state
 */
function morphChildren(parent, model, state) {
  const { pieces, kept } = state;
  const all = [...model.childNodes];
  const old = [...parent.childNodes].filter((node) => !kept.has(node));
  const others = match(old, all.filter((node) => !pieces.has(node)), parent, state).values();
  const children = all.map((node) => pieces.get(node) ?? /** @type {ChildNode} */ (others.next().value));
  const staying = new Set(children);
  [...parent.childNodes].forEach((node) => staying.has(node) || node.remove());
  let next = parent.firstChild;
  for (const child of children) {
    if (child === next) next = child.nextSibling;
    else parent.insertBefore(child, next);
  }
}

/**
 * @param {ChildNode[]} old
 * @param {ChildNode[]} wanted
 * @param {Element} parent
 * @param {Morph} state
 * @returns {ChildNode[]} For each of `wanted`, itself or one of `old` that now equals it.
 */
function match(old, wanted, parent, state) {
  let at = 0;
  return wanted.map((node, index) => {
    const twin = find(old, at, node);
    // Skipping ahead to a twin drops what lies between, which must then not be wanted later.
    const isWantedLater = (/** @type {Node} */ skipped) => isElement(skipped) && find(wanted, index + 1, skipped) >= 0;
    if (twin === at || (twin > at && isElement(node) && !old.slice(at, twin).some(isWantedLater))) {
      at = twin + 1;
      return old[twin];
    }
    if (at < old.length && old[at].nodeName === node.nodeName && !isWantedLater(old[at])) return update(old[at++], node, state);
    state.changed.push(isElement(node) ? node : parent);
    return node;
  });
}

/**
 * @param {Node[]} nodes
 * @param {number} from
 * @param {Node} like
 * @returns {number} The index of the first node from `from` on that is the same as `like`, or -1.
 */
function find(nodes, from, like) {
  // A piece that is sent is one that the page lacks, and one that is left over is not wanted.
  if (isElement(like) && like.hasAttribute("data-piece") && !like.closest("[data-field]")) return -1;
  for (let index = from; index < Math.min(nodes.length, from + LOOKAHEAD); index++) {
    if (isSame(nodes[index], like)) return index;
  }
  return -1;
}

/**
 * Whether a reader has opened `details` makes no difference.
 * @param {Node} a
 * @param {Node} b
 * @returns {boolean}
 */
function isSame(a, b) {
  if (a.isEqualNode(b)) return true;
  const closed = (/** @type {Element} */ element) => element.outerHTML.replaceAll(' open=""', "");
  return a instanceof HTMLDetailsElement && b instanceof HTMLDetailsElement && closed(a) === closed(b);
}

/**
 * @param {ChildNode} node
 * @param {ChildNode} model A node of the same kind.
 * @param {Morph} state
 * @returns {ChildNode} `node`, or `model` if that has to replace it.
 */
function update(node, model, state) {
  const { changed } = state;
  if (!isElement(node) || !isElement(model)) {
    node.nodeValue = model.nodeValue;
    if (node.parentElement && model.nodeValue?.trim()) changed.push(node.parentElement);
    return node;
  }
  // A player does not notice that its `source` has changed.
  if (node instanceof HTMLMediaElement || node instanceof HTMLTemplateElement) {
    changed.push(model);
    return model;
  }
  for (const name of new Set([...node.getAttributeNames(), ...model.getAttributeNames()])) {
    const attribute = model.getAttributeNode(name);
    if ((name === "open" && node instanceof HTMLDetailsElement) || node.getAttribute(name) === attribute?.value) continue;
    if (attribute) node.setAttributeNode(/** @type {Attr} */ (attribute.cloneNode()));
    else node.removeAttribute(name);
    changed.push(node);
  }
  morphChildren(node, model, state);
  return node;
}

/**
 * @param {Node} node
 * @returns {node is Element}
 */
function isElement(node) {
  return node instanceof Element;
}
