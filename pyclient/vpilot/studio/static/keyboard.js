// Driving by the arrow keys, by W, A, S and D, or by touching their caps.

import { isTyping } from "./keys.js";
import { byId } from "./page.js";
import { send } from "./world.js";

const KEYS = {
  ArrowLeft: "left", ArrowRight: "right", ArrowUp: "up", ArrowDown: "down",
  KeyA: "left", KeyD: "right", KeyW: "up", KeyS: "down",
};

const caps = [...byId("keys").querySelectorAll("kbd")];
const held = new Set();
let isOn = false;

function hold(code, isDown) {
  if (held.has(code) === isDown) return;
  held[isDown ? "add" : "delete"](code);
  const keys = [...held].map((each) => KEYS[each]);
  for (const cap of caps) cap.classList.toggle("down", keys.includes(KEYS[cap.dataset.code]));
  send({ set: { keys } });
}

const letGo = () => [...held].forEach((code) => hold(code, false));

export function holdKeys(isDriving) {
  isOn = isDriving;
  if (!isOn) letGo();
}

function onKey(event) {
  if (!isOn || isTyping(event) || !KEYS[event.code]) return;
  event.preventDefault(); // or it would also work the slider, the menu or the map that was last touched
  event.stopPropagation();
  hold(event.code, true);
}

addEventListener("keydown", onKey, true);
addEventListener("keyup", (event) => hold(event.code, false));
addEventListener("blur", letGo);
for (const cap of caps) {
  cap.onpointerdown = () => hold(cap.dataset.code, true);
  cap.onpointerup = cap.onpointerleave = () => hold(cap.dataset.code, false);
  cap.oncontextmenu = (event) => event.preventDefault();
}
