// Elements and wording. Data reaches the page only as text nodes, never as markup.

import { addressOf, go } from "./state.js";

export const byId = (id) => document.getElementById(id);

/** `key` names an element that keeps the focus when `fill` makes it anew. */
export function element(tag, properties = {}, ...children) {
  const { style, key, ...rest } = properties;
  const made = Object.assign(document.createElement(tag), rest);
  Object.assign(made.style, style);
  if (key !== undefined) made.dataset.key = key;
  made.append(...children);
  return made;
}

export const dim = (text) => element("span", { className: "dim" }, text);
export const notice = (title, ...lines) => element("div", { className: "notice" }, element("h3", {}, title), ...lines);

/** To the state with those changes. It can also be opened in a new tab. */
export function link(changes, properties, ...children) {
  const onclick = (event) => {
    event.stopPropagation();
    if (event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    go(changes);
  };
  return element("a", { href: addressOf(changes), onclick, ...properties }, ...children);
}

const drawnFrom = new WeakMap();

/** Whether any of `inputs` is not what it was at the last call for that owner. */
export function changed(owner, inputs) {
  const before = drawnFrom.get(owner);
  drawnFrom.set(owner, inputs);
  return before?.length !== inputs.length || inputs.some((input, n) => !Object.is(input, before[n]));
}

/** Makes the target's children anew if `inputs` have changed. */
export function fill(target, inputs, build) {
  if (!changed(target, inputs)) return;
  const focused = target.contains(document.activeElement) ? document.activeElement.dataset.key : undefined;
  target.replaceChildren(...build());
  if (focused !== undefined) focusOn(target, focused);
}

export function focusOn(container, key) {
  container.querySelector(`[data-key="${CSS.escape(key)}"]`)?.focus({ preventScroll: true });
}

/** `options` are pairs of a value and its text. */
export function choose(select, options, value) {
  fill(select, [JSON.stringify(options)], () => options.map(([own, text]) => new Option(text, own)));
  if (select.value !== String(value)) select.value = value;
}

/** What is being typed stays until the state changes. */
export function showText(input, value) {
  if (changed(input, [value])) input.value = value;
}

export function press(button, isPressed) {
  button.setAttribute("aria-pressed", Boolean(isPressed));
  return button;
}

export function pressOne(group, value) {
  for (const button of group.querySelectorAll("button")) press(button, button.value === value);
}

export function onChoice(group, take) {
  for (const button of group.querySelectorAll("button")) button.onclick = () => take(button.value);
}

export function write(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

/** Shows the text, or hides the element if there is none. */
export function say(target, text) {
  write(target, text ?? "");
  target.hidden = !text;
}

const lostFocus = new WeakMap();

/** What is shown is not what the state asks for, so it cannot be used. It gets its focus back afterwards. */
export function markStale(target, { value, loading }) {
  if (!value && target.contains(document.activeElement)) lostFocus.set(target, document.activeElement.dataset.key);
  target.inert = !value;
  if (value && lostFocus.has(target) && document.activeElement === document.body) focusOn(target, lostFocus.get(target));
  if (value) lostFocus.delete(target);
  target.setAttribute("aria-busy", loading);
}

export const count = (number) => number.toLocaleString("en");
export const plural = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
export const spoken = (word) => String(word).toLowerCase().replaceAll("_", " ");
export const signed = (value, digits) => (Math.abs(value) < 0.5 * 10 ** -digits ? 0 : value).toFixed(digits).replace("-", "−");

export function clock(seconds) {
  const minutes = Math.floor(seconds / 60);
  return [Math.floor(minutes / 60), minutes % 60].map((part) => String(part).padStart(2, "0")).join(":");
}

export function figure(value) {
  if (value === null || value === undefined) return "–";
  return typeof value === "number" && !Number.isInteger(value) ? value.toFixed(Math.abs(value) < 10 ? 3 : 1) : String(value);
}
