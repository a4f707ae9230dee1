// The layer and overlays in the header, which the gallery, the player and the live view share.

import { byId, choose, element, fill, onChoice, press } from "./page.js";
import { choices } from "./requests.js";
import { OVERLAYS, adjust, state } from "./state.js";

const layers = [...byId("layers").querySelectorAll("button")];
const sensors = byId("sensors"); // the buffers that have no button

/** Greys out what is not among `buffers` and `overlays`. */
export function showLook({ buffers = null, overlays = OVERLAYS, layer = state.layer }) {
  const known = choices().value?.layers ?? [];
  const lacks = (name) => name !== "rgb" && buffers !== null && !buffers.includes(name);
  if (lacks(state.layer) || (known.length && !known.includes(state.layer))) adjust({ layer: null });
  const others = known.filter((name) => !layers.some((button) => button.value === name));
  choose(sensors, [["", "More"], ...others.map((name) => [name, name])], others.includes(layer) ? layer : "");
  sensors.options[0].hidden = true;
  sensors.classList.toggle("chosen", sensors.value !== "");
  for (const button of layers) press(button, button.value === layer);
  for (const choice of [...layers, ...[...sensors.options].slice(1)]) {
    choice.disabled = lacks(choice.value);
    choice.title = choice.disabled ? `This dataset has no ${choice.value} buffer` : "";
  }
  for (const button of byId("overlays").children) {
    button.disabled = !overlays.includes(button.value);
    button.title = button.disabled ? "These cannot be drawn on this picture" : "";
    press(button, !button.disabled && state.overlay.includes(button.value));
  }
}

/** Null until it is known that the studio has the state's layer. */
export const knownLayer = () => (choices().value?.layers.includes(state.layer) ? state.layer : null);

export function showLegend(target, layer) {
  const entries = choices().value?.legends[layer];
  fill(target, [entries], () => (entries ?? []).map(legendEntry));
}

function legendEntry({ text, colours }) {
  const shades = colours.map((colour) => `rgb(${colour})`);
  const style = { background: shades.length > 1 ? `linear-gradient(90deg, ${shades})` : shades[0] };
  const swatch = shades.length ? [element("i", { className: shades.length > 1 ? "scale" : "", style })] : [];
  return element("span", {}, ...swatch, text);
}

onChoice(byId("layers"), (layer) => adjust({ layer }));
sensors.onchange = () => adjust({ layer: sensors.value });
onChoice(byId("overlays"), (name) => adjust({ overlay: OVERLAYS.filter((own) => state.overlay.includes(own) !== (own === name)) }));
