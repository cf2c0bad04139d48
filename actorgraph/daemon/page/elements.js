// Making elements. Children are nodes or text, so nothing from the data is ever parsed as markup.

export const byId = (id) => document.getElementById(id);

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else if (value != null && value !== false) node.setAttribute(name, value);
  }
  node.append(...children);
  return node;
}

export const element = (tag, attributes = {}, ...children) =>
  filled(document.createElement(tag), attributes, children);

export const shape = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const option = (value, label = value) => element("option", { value }, label);

export const button = (attributes, ...children) =>
  element("button", { type: "button", ...attributes }, ...children);

/** Terms and their values, as the children of a `dl`. */
export const definitions = (pairs) =>
  pairs.map(([term, value]) =>
    element("div", {}, element("dt", {}, term), element("dd", {}, value)),
  );

/** Opens a dialog, and gives the value of the button that closes it. Escape gives "". */
export function ask(dialog) {
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue)));
}

export function confirmed(question, consequence, action) {
  byId("question").textContent = question;
  byId("consequence").textContent = consequence;
  byId("confirmed").textContent = action;
  return ask(byId("confirm"));
}
