// The live view. The server holds the state of the controls, and sends it back after each change.

import { decode, draw } from "./draw.js";
import { showInstruments } from "./instruments.js";
import { chooseLayer, look, offerLayers } from "./look.js";
import { byId, clock, count, get, isTyping, press, say } from "./page.js";

const KEYS = {
  ArrowLeft: "left", ArrowRight: "right", ArrowUp: "up", ArrowDown: "down",
  KeyA: "left", KeyD: "right", KeyW: "up", KeyS: "down",
};
const WORDING = { minute: (value) => clock(60 * value), traffic: (value) => `${value}×`, speed: (value) => `${value} m/s` };

const fields = Object.fromEntries([...byId("live").querySelectorAll("[name]")].map((field) => [field.name, field]));
const held = new Set();
let socket = null;
let wishes = null;
let dragged = null; // the slider under the pointer, which the server's answers must not move
let isPausedByUser = false;
let onSaved = null;

function send(message) {
  if (socket?.readyState === WebSocket.CONNECTING) socket.addEventListener("open", () => send(message));
  if (socket?.readyState === WebSocket.OPEN) socket.send(JSON.stringify(message));
}

const wish = (changes) => send({ set: changes });

function act(changes) {
  say(byId("live-problem"), null);
  wish(changes);
}

export async function showLive(openDataset) {
  onSaved = openDataset;
  offerLayers(null);
  if (socket) return wish({ ...look, paused: isPausedByUser });
  const { maps, models, weathers, host } = await get("choices");
  fields.map.replaceChildren(...maps.map((name) => new Option(name, name)));
  fields.weather.replaceChildren(...weathers.map((name) => new Option(name.toLowerCase(), name)));
  fields.model.replaceChildren(new Option("none", ""), ...models.map((name) => new Option(name, name)));
  byId("world-name").textContent = host ? `World at ${host}` : "Simulator";
  if (!socket) connect();
}

export function leaveLive() {
  held.clear();
  wish({ paused: true, keys: [] });
}

function connect() {
  const address = new URL("api/live", location.href);
  address.protocol = address.protocol.replace("http", "ws");
  let reason = "The connection to the studio was lost.";
  isPausedByUser = false;
  socket = new WebSocket(address);
  socket.onopen = () => {
    wish({ ...look, paused: byId("live").hidden });
    send({ next: true });
  };
  socket.onmessage = ({ data }) => {
    const message = JSON.parse(data);
    if (message.view) showView(message.view).finally(() => send({ next: true }));
    if (message.wishes) showWishes(message.wishes);
    if (message.busy) curtain(message.busy);
    if (message.saved) showSaved(message.saved);
    if (message.ended) reason = message.ended;
    if (message.refused) {
      say(byId("live-problem"), message.refused);
      chooseLayer(wishes.layer);
    }
  };
  socket.onclose = () => {
    if (wishes) showWishes({ ...wishes, recording: false });
    say(byId("recording-tag"), null);
    curtain(reason, true);
  };
}

function curtain(text, canRestart = false) {
  byId("curtain").hidden = !text;
  byId("curtain-text").textContent = text;
  byId("reconnect").hidden = !canRestart;
}

function showWishes(confirmed) {
  wishes = confirmed;
  curtain("");
  for (const name of ["map", "weather", "model"]) fields[name].value = wishes[name] ?? "";
  for (const name of ["traffic", "speed"]) slide(name, wishes[name]);
  Object.assign(fields.with_buffers, { checked: wishes.with_buffers, disabled: wishes.recording });
  for (const button of byId("drivers").children) press(button, button.value === wishes.driver);
  press(byId("pause"), isPausedByUser);
  press(byId("record"), wishes.recording).textContent = wishes.recording ? "Stop recording" : "Start recording";
  byId("keys").hidden = wishes.driver !== "keyboard";
  byId("model-tag").textContent = `${wishes.model}${wishes.driver === "model" ? ", driving" : ", watching"}`;
}

function slide(name, value) {
  if (dragged === name) return;
  fields[name].value = value;
  byId(name).textContent = WORDING[name](value);
}

async function showView(view) {
  const [image, modelImage] = await Promise.all([decode(view.picture), decode(view.model?.picture)]);
  byId("model-screen").hidden = byId("truth-tag").hidden = !view.model;
  draw(byId("live-canvas"), image, view, { captions: true });
  if (view.model) draw(byId("model-canvas"), modelImage ?? image, view.model, { captions: true });
  say(byId("recording-tag"), view.recorded === null ? null : `● ${count(view.recorded)} samples`);
  slide("minute", view.labels.clock === undefined ? wishes.minute : Math.floor(view.labels.clock / 60));
  showInstruments(view, wishes.driver);
}

function showSaved({ dataset, path, samples }) {
  say(byId("saved"), `Saved ${count(samples)} samples to ${path}`);
  byId("saved").onclick = () => onSaved(dataset);
}

function hold(code, isDown) {
  if (held.has(code) === isDown) return;
  held[isDown ? "add" : "delete"](code);
  const keys = [...held].map((each) => KEYS[each]);
  for (const cap of byId("keys").querySelectorAll("kbd")) cap.classList.toggle("down", keys.includes(cap.dataset.key));
  wish({ keys });
}

for (const name of ["map", "weather"]) fields[name].onchange = () => act({ [name]: fields[name].value });
fields.model.onchange = ({ target: { value } }) => {
  act({ model: value || null, ...(wishes?.driver === "model" && { driver: "autopilot" }) });
};
fields.with_buffers.onchange = ({ target }) => act({ with_buffers: target.checked });
for (const name of Object.keys(WORDING)) {
  fields[name].oninput = ({ target: { valueAsNumber: value } }) => {
    dragged = name;
    byId(name).textContent = WORDING[name](value);
    if (name === "minute") wish({ minute: value });
  };
  fields[name].onchange = ({ target }) => {
    dragged = null;
    act({ [name]: target.valueAsNumber });
  };
}
for (const button of byId("drivers").children) {
  button.onclick = () => {
    const model = button.value === "model" ? (wishes?.model ?? fields.model.options[1]?.value) : wishes?.model;
    act({ driver: button.value, model: model ?? null });
  };
}
byId("respawn").onclick = () => wishes && act({ seed: wishes.seed + 1 });
byId("recentre").onclick = () => wishes && act({ recentre: wishes.recentre + 1 });
byId("record").onclick = () => wishes && act({ recording: !wishes.recording });
byId("pause").onclick = () => act({ paused: (isPausedByUser = !isPausedByUser) });
byId("reconnect").onclick = connect;

document.addEventListener("look", () => byId("live").hidden || wish(look));
document.addEventListener("keydown", (event) => {
  if (byId("live").hidden || isTyping(event)) return;
  const shortcut = { KeyR: "recentre", KeyP: "pause" }[event.code];
  if (wishes?.driver === "keyboard" && KEYS[event.code]) {
    event.preventDefault(); // or the arrows would also move the slider that was last touched
    hold(event.code, true);
  } else if (shortcut && !event.repeat && !event.target.matches("select")) {
    byId(shortcut).click();
  }
});
document.addEventListener("keyup", (event) => hold(event.code, false));
addEventListener("blur", () => [...held].forEach((code) => hold(code, false)));
