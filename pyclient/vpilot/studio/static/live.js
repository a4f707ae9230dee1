// The live view: its controls, its pictures and its recording.

import { draw } from "./draw.js";
import { NEW_DATASET } from "./gallery.js";
import { showInstruments } from "./instruments.js";
import { holdKeys } from "./keyboard.js";
import { shortcuts } from "./keys.js";
import { showLegend, showLook } from "./look.js";
import { byId, choose, clock, onChoice, plural, press, pressOne, say, write } from "./page.js";
import { choices, datasetList } from "./requests.js";
import { showRoute } from "./route.js";
import { adjust, go, redraw, state } from "./state.js";
import { connect, isStarted, keepInStep, send, world } from "./world.js";

const WORDING = { minute: (value) => clock(60 * value), traffic: (value) => `${value}×`, speed: (value) => `${value} m/s` };
const NO_PICTURE = { missing: " " };

const fields = Object.fromEntries([...byId("live").querySelectorAll("[name]")].map((field) => [field.name, field]));
let dragged = null; // the slider under the pointer, which the world must not move

export function showLive(isShown) {
  const offered = choices().value;
  if (offered && (isShown || isStarted())) keepInStep(offered.maps);
  holdKeys(isShown && state.driver === "keyboard");
  if (!isShown) return null;
  const { view } = world;
  showLook({ overlays: view?.overlays, layer: view?.layer });
  if (offered) showControls(offered);
  showRecording();
  say(byId("live-problem"), world.refused);
  say(byId("stalled"), world.stalled);
  byId("curtain").hidden = Boolean(view) && !world.curtain;
  write(byId("curtain-text"), world.curtain);
  byId("reconnect").hidden = !world.isEnded;
  byId("model-screen").hidden = byId("truth-tag").hidden = !view?.model;
  byId("live").classList.toggle("with-model", Boolean(view?.model));
  draw(byId("live-canvas"), view ?? NO_PICTURE, { captions: true });
  draw(byId("model-canvas"), view?.model ?? NO_PICTURE, { captions: true });
  showLegend(byId("live-legend"), view?.layer);
  say(byId("hint"), view?.hint);
  showRoute();
  if (view) showInstruments(view, world.wishes?.driver ?? state.driver);
  return { name: "live", title: "Live" };
}

function showControls({ maps, models, weathers, host }) {
  write(byId("world-name"), host ? `World at ${host}` : "Simulator");
  choose(fields.map, maps.map((name) => [name, name]), state.map || maps[0]);
  choose(fields.weather, weathers.map((name) => [name, name.toLowerCase()]), state.weather);
  choose(fields.model, [["", "none"], ...models.map((name) => [name, name])], state.model);
  const clockNow = world.view?.labels.clock;
  const values = { ...state, minute: typeof clockNow === "number" ? Math.floor(clockNow / 60) : state.minute };
  for (const [name, wording] of Object.entries(WORDING)) {
    // Keys move a slider from where it stands, so the world's clock must not pull it back meanwhile.
    if (dragged !== name) fields[name].value = document.activeElement === fields[name] ? state[name] : values[name];
    write(byId(name), wording(fields[name].valueAsNumber));
  }
  pressOne(byId("drivers"), state.driver);
  press(byId("pause"), state.paused);
  const { driver, model } = world.wishes ?? state;
  byId("keys").hidden = driver !== "keyboard" || !world.wishes;
  write(byId("model-tag"), `${model}${driver === "model" ? ", driving" : ", watching"}`);
}

function showRecording() {
  const { saved, view, wishes, isEnded } = world;
  const isOn = Boolean(wishes?.recording) && !isEnded;
  write(press(byId("record"), isOn), isOn ? "Stop recording" : "Start recording");
  for (const id of ["record", "recentre"]) byId(id).disabled = !wishes || isEnded;
  Object.assign(fields.with_buffers, { checked: state.with_buffers, disabled: isOn });
  say(byId("recording-tag"), isOn ? `● ${plural(view?.recorded ?? 0, "sample")}` : null);
  const text = saved?.samples ? `Saved ${plural(saved.samples, "sample")} to ${saved.path}` : "Nothing was saved: the recording had no samples.";
  say(byId("saved"), saved && !isOn ? text : null);
  say(byId("save-problem"), isOn ? null : saved?.error);
  const name = typeof saved?.dataset === "number" ? datasetList().latest?.[saved.dataset]?.name : null;
  Object.assign(byId("saved"), { disabled: !name, onclick: () => go({ ...NEW_DATASET, tab: "gallery", dataset: name }) });
}

/** The user's choice, which clears what the world said of the last one. */
function act(changes) {
  world.refused = null;
  adjust(changes);
  redraw();
}

function recentre() {
  act({});
  if (world.wishes) send({ set: { recentre: world.wishes.recentre + 1 } });
}

const pause = () => act({ paused: !state.paused });

fields.map.onchange = () => act({ map: fields.map.value, start: null, destination: null, place: null });
fields.weather.onchange = () => act({ weather: fields.weather.value });
fields.model.onchange = () => act({ model: fields.model.value, ...(state.driver === "model" && { driver: "autopilot" }) });
fields.with_buffers.onchange = () => act({ with_buffers: fields.with_buffers.checked });
for (const name of Object.keys(WORDING)) {
  fields[name].oninput = () => {
    dragged = name;
    act(name === "minute" ? { minute: fields.minute.valueAsNumber } : {});
  };
  fields[name].onchange = () => {
    dragged = null;
    act({ [name]: fields[name].valueAsNumber });
  };
}
onChoice(byId("drivers"), (driver) => {
  act({ driver, model: state.model || (driver === "model" && choices().value?.models[0]) || null });
});
byId("respawn").onclick = () => act({ seed: state.seed + 1, start: null, destination: null, place: null });
byId("recentre").onclick = recentre;
byId("record").onclick = () => {
  act({});
  if (!world.wishes.recording) world.saved = null;
  send({ set: { recording: !world.wishes.recording } });
};
byId("pause").onclick = pause;
byId("reconnect").onclick = connect;
shortcuts(() => (state.tab === "live" ? { r: ({ repeat }) => repeat || recentre(), p: ({ repeat }) => repeat || pause() } : null));
