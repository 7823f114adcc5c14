// Changes a part of the page into new HTML, touching only what differs, so that
// scroll position, focus, open details and playing video survive an update.

/** How far ahead a node is looked for before it counts as new. */
const LOOKAHEAD = 200;

/**
 * @param {Element} element
 * @param {string} html Its new content.
 * @returns {Element[]} The elements that changed or were added.
 */
export function morph(element, html) {
  const template = document.createElement("template");
  template.innerHTML = html;
  /** @type {Element[]} */
  const changed = [];
  morphChildren(element, template.content, changed);
  return changed;
}

/**
 * @param {Element} parent
 * @param {Node} model
 * @param {Element[]} changed
 */
function morphChildren(parent, model, changed) {
  const old = [...parent.childNodes];
  const wanted = [...model.childNodes];
  let at = 0;
  wanted.forEach((node, index) => {
    const twin = find(old, at, node);
    // Skipping ahead to a twin drops what lies between, which must then not be wanted later.
    const isWantedLater = (/** @type {Node} */ skipped) => isElement(skipped) && find(wanted, index + 1, skipped) >= 0;
    if (twin === at || (twin > at && isElement(node) && !old.slice(at, twin).some(isWantedLater))) {
      old.slice(at, twin).forEach((skipped) => skipped.remove());
      at = twin + 1;
    } else if (at < old.length && old[at].nodeName === node.nodeName && !isWantedLater(old[at])) {
      update(old[at++], node, changed);
    } else {
      parent.insertBefore(node, old[at] ?? null);
      changed.push(isElement(node) ? node : parent);
    }
  });
  old.slice(at).forEach((node) => node.remove());
}

/**
 * @param {Node[]} nodes
 * @param {number} from
 * @param {Node} like
 * @returns {number} The index of the first node from `from` on that is the same as `like`, or -1.
 */
function find(nodes, from, like) {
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
 * @param {Node} model A node of the same kind.
 * @param {Element[]} changed
 */
function update(node, model, changed) {
  if (!isElement(node) || !isElement(model)) {
    node.nodeValue = model.nodeValue;
    if (node.parentElement && model.nodeValue?.trim()) changed.push(node.parentElement);
    return;
  }
  // A player does not notice that its `source` has changed.
  if (node instanceof HTMLMediaElement || node instanceof HTMLTemplateElement) {
    node.replaceWith(model);
    changed.push(model);
    return;
  }
  for (const name of new Set([...node.getAttributeNames(), ...model.getAttributeNames()])) {
    const attribute = model.getAttributeNode(name);
    if ((name === "open" && node instanceof HTMLDetailsElement) || node.getAttribute(name) === attribute?.value) continue;
    if (attribute) node.setAttributeNode(/** @type {Attr} */ (attribute.cloneNode()));
    else node.removeAttribute(name);
    changed.push(node);
  }
  morphChildren(node, model, changed);
}

/**
 * @param {Node} node
 * @returns {node is Element}
 */
function isElement(node) {
  return node instanceof Element;
}
