// One sample at full size, with its labels, and playback of the selection.

import { draw, withImage } from "./draw.js";
import { shortcuts } from "./keys.js";
import { showLegend } from "./look.js";
import { byId, changed, clock, count, dim, element, figure, fill, write } from "./page.js";
import { api, resource } from "./requests.js";
import { adjust, go, state } from "./state.js";
import { transport } from "./transport.js";

const GROUPS = { count: "in view", location: "ego" };
const DRIVING = ["speed", "steering", "throttle", "brake", "yawRate", "reward", "collision", "stalled", "mapEdge"];

const askSample = resource({ inTurn: true, prepare: withImage });
const player = transport(byId("play"), byId("timeline"));
let leftOver = null; // the last view of another selection, or from before the player was opened

/** Null closes it. `matches` is how many samples the selection has, once that is known. */
export function showPlayer(selection) {
  byId("player").hidden = !selection;
  const subject = selection && JSON.stringify([selection.path, state.where]);
  const isNew = changed(showPlayer, [subject]);
  if (!selection) return void player.show(null);
  const { path, query, matches } = selection;
  if (state.sample >= matches) adjust({ sample: matches ? matches - 1 : null });
  const sample = askSample(matches && state.sample !== null ? api(`${path}/samples/${state.sample}`, query) : null);
  if (isNew) leftOver = sample.latest;
  const view = sample.value ?? (sample.latest === leftOver ? null : sample.latest);
  if (isNew) byId("timeline").focus({ preventScroll: true, focusVisible: false });
  byId("player-screen").setAttribute("aria-busy", !view);
  draw(byId("player-canvas"), view ?? { missing: " " }, { captions: true });
  showLegend(byId("player-legend"), view?.image ? state.layer : null);
  write(byId("position"), view ? `${count(view.position + 1)} of ${count(view.matches)}` : "");
  fill(byId("labels"), [view], () => labelSections(view?.labels ?? {}));
  const seek = (position) => adjust({ sample: position });
  player.show(view && { subject, position: state.sample, last: view.matches - 1, rate: view.rate, seek });
  return { ...sample, value: view };
}

function labelSections(labels) {
  const groups = new Map([["sample", []], ["driving", []], ["in view", []]]);
  for (const [key, value] of Object.entries(labels)) {
    const [head, ...rest] = key.split(".");
    const title = rest.length ? (Object.hasOwn(GROUPS, head) ? GROUPS[head] : head) : DRIVING.includes(key) ? "driving" : "sample";
    const name = rest.length && head !== "location" ? rest.join(".") : key;
    const text = key === "clock" && typeof value === "number" ? clock(value) : figure(value);
    groups.set(title, [...(groups.get(title) ?? []), element("p", { title: key }, dim(name), element("span", {}, text))]);
  }
  const filled = [...groups].filter(([, rows]) => rows.length);
  return filled.map(([title, rows]) => element("section", {}, element("h2", {}, title === "in view" && state.camera ? "in the first camera" : title), ...rows));
}

const close = () => go({ sample: null });
byId("close-player").onclick = close;
shortcuts(() => (byId("player").hidden ? null : { ...player.keys, Escape: close }));
