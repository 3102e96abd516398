// Views describe the page with h(), and patch() changes only what differs. So focus, selections, typing,
// dragging and scrolling all outlive a live update, and a string can only ever become a text node.

const SVG = "http://www.w3.org/2000/svg";
const described = new WeakMap();

/** h("td.number", {title}, ...children). A `key` keeps an element's identity as its siblings change. */
export function h(selector, ...rest) {
  const [tag, ...classes] = selector.split(".");
  const given = rest[0]?.constructor === Object && !("tag" in rest[0]) ? rest.shift() : {};
  const { key, ...props } = given;
  props.class = [...classes, props.class].filter(Boolean).join(" ") || null;
  return { tag, id: `${selector} ${key ?? ""}`, props, children: tidy(rest) };
}

function tidy(children) {
  return children
    .flat(Infinity)
    .filter((child) => child != null && child !== false && child !== "")
    .map((child) => (typeof child === "object" ? child : { id: "text", text: String(child) }));
}

export function patch(parent, children) {
  const spare = new Map();
  for (const node of parent.childNodes) {
    const id = described.get(node)?.id;
    if (!spare.has(id)) spare.set(id, []);
    spare.get(id).push(node);
  }
  const wanted = tidy([children]);
  const nodes = wanted.map((child) => spare.get(child.id)?.shift() ?? create(child, parent));
  for (const unused of spare.values()) for (const node of unused) node.remove();
  arrange(parent, nodes);
  nodes.forEach((node, index) => update(node, wanted[index]));
}

function create({ tag }, parent) {
  if (!tag) return document.createTextNode("");
  return tag === "svg" || parent.namespaceURI === SVG ? document.createElementNS(SVG, tag) : document.createElement(tag);
}

/** Moving an element would drop its focus, so the others move around it. */
function arrange(parent, nodes) {
  let place = parent.firstChild;
  for (const node of nodes) {
    if (node === place || node.contains(document.activeElement)) place = node.nextSibling;
    else parent.insertBefore(node, place);
  }
}

function update(node, wanted) {
  const before = described.get(node);
  described.set(node, wanted);
  if (!wanted.tag) {
    if (node.data !== wanted.text) node.data = wanted.text;
    return;
  }
  const { mounted, live, ...props } = wanted.props;
  const { mounted: _, live: __, ...old } = before?.props ?? {};
  for (const name of Object.keys({ ...old, ...props })) {
    if (props[name] !== old[name]) assign(node, name, props[name]);
  }
  patch(node, wanted.children);
  // A field's `value` attribute is only its default; `live` is for one whose value the page controls.
  if (live !== undefined && node.value !== String(live)) node.value = live;
  if (!before && mounted) queueMicrotask(() => mounted(node));
}

function assign(node, name, value) {
  if (name.startsWith("on")) node[name] = value;
  else if (name.startsWith("aria-") && value != null) node.setAttribute(name, value);
  else if (value == null || value === false) node.removeAttribute(name);
  else node.setAttribute(name, value === true ? "" : value);
}
