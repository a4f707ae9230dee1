// Elements, requests and wording. Data reaches the page only as text nodes, never as markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const { style, ...rest } = properties;
  const made = Object.assign(document.createElement(tag), rest);
  Object.assign(made.style, style);
  made.append(...children);
  return made;
}

export const dim = (text) => element("span", { className: "dim" }, text);

export function press(button, isPressed) {
  button.setAttribute("aria-pressed", Boolean(isPressed));
  return button;
}

/** Shows the text, or hides the element if there is none. */
export function say(target, text) {
  target.textContent = text ?? "";
  target.hidden = !text;
}

/** Whether a key press is meant for a field or for the browser. */
export function isTyping(event) {
  return event.ctrlKey || event.metaKey || event.altKey || event.target.matches("input:not([type=range], [type=checkbox])");
}

export async function get(path, query = {}) {
  const pairs = Object.entries(query).flatMap(([key, value]) => [value].flat().map((item) => [key, item]));
  const reply = await fetch(`api/${path}?${new URLSearchParams(pairs)}`).catch(() => {
    throw new Error("The studio is not running any more.");
  });
  if (reply.ok) return reply.json();
  const { detail } = await reply.json().catch(() => ({}));
  throw new Error(typeof detail === "string" ? detail : `The studio answered: ${reply.status} ${reply.statusText}`);
}

/** Wraps a request so that only the answer to its latest call arrives; the others give null. */
export function latestOnly(request) {
  let latest;
  return async (...parameters) => {
    const mine = (latest = request(...parameters));
    await mine.catch(() => {});
    return mine === latest ? mine : null;
  };
}

export const count = (number) => number.toLocaleString("en");
export const spoken = (word) => String(word).toLowerCase().replaceAll("_", " ");

export function clock(seconds) {
  const minutes = Math.floor(seconds / 60);
  return [Math.floor(minutes / 60), minutes % 60].map((part) => String(part).padStart(2, "0")).join(":");
}

export function figure(value) {
  if (value === null || value === undefined) return "–";
  return typeof value === "number" && !Number.isInteger(value) ? value.toFixed(Math.abs(value) < 10 ? 3 : 1) : String(value);
}
