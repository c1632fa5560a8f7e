// Building the page. Strings only ever become text nodes, so no name can turn into markup.

let lastId = 0;
export const newId = () => `n${++lastId}`;

const nodesOf = (children) => children.flat(Infinity).filter((child) => child || child === 0);

/** `el("a.quiet", {href, onclick}, "text", [more])`. Empty children and attributes are left out. */
export function el(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const node = document.createElement(tag);
  node.classList.add(...classes);
  const attributes = children[0]?.constructor === Object ? children.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value === true) node.setAttribute(name, "");
    else if (value || value === 0) node.setAttribute(name, value);
  }
  node.append(...nodesOf(children));
  return node;
}

export function fill(node, ...children) {
  node.replaceChildren(...nodesOf(children));
}

export function announce(text) {
  document.getElementById("announcer").textContent = text;
}

export function save(blob, filename) {
  const href = URL.createObjectURL(blob);
  el("a", { href, download: filename }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
