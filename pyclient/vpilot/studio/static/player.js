// One sample at full size, with its labels, and playback of the selection.

import { decode, draw } from "./draw.js";
import { byId, clock, count, dim, element, figure, isTyping, say } from "./page.js";

const GROUPS = { count: "in view", location: "ego" };
const DRIVING = ["speed", "steering", "throttle", "brake", "yawRate", "reward", "collision", "stalled", "mapEdge"];

let fetchSample = null;
let wanted = 0; // the position to show
let shown = null; // the last view drawn
let isLoading = false;
let isStale = false;
let playback = null; // { from, since } while playing

export const isPlayerOpen = () => !byId("player").hidden;

export function openPlayer(fetcher, position) {
  fetchSample = fetcher;
  byId("cards").hidden = true;
  byId("player").hidden = false;
  byId("player").parentElement.scrollTop = 0;
  seek(position);
}

export function closePlayer() {
  play(false);
  byId("cards").hidden = false;
  byId("player").hidden = true;
}

/** One request at a time: while it is on its way, only the latest wish is remembered. */
export async function refreshPlayer() {
  isStale = true;
  if (isLoading) return;
  isLoading = true;
  try {
    while (isStale) {
      isStale = false;
      const view = await fetchSample(wanted);
      show(view, await decode(view.picture));
    }
  } catch (error) {
    play(false);
    say(byId("problem"), error.message);
  } finally {
    isLoading = false;
  }
}

function seek(position) {
  wanted = position;
  refreshPlayer();
}

function show(view, image) {
  shown = view;
  draw(byId("player-canvas"), image, view, { captions: true });
  Object.assign(byId("timeline"), { max: view.matches - 1, value: wanted });
  byId("position").textContent = `${count(view.position + 1)} of ${count(view.matches)}`;
  byId("labels").replaceChildren(...labelSections(view.labels));
  say(byId("problem"), null);
}

function labelSections(labels) {
  const groups = new Map([["sample", []], ["driving", []], ["in view", []]]);
  for (const [key, value] of Object.entries(labels)) {
    const [head, ...rest] = key.split(".");
    const title = rest.length ? (Object.hasOwn(GROUPS, head) ? GROUPS[head] : head) : DRIVING.includes(key) ? "driving" : "sample";
    const name = rest.length && head !== "location" ? rest.join(".") : key;
    const text = key === "clock" ? clock(value) : figure(value);
    groups.set(title, [...(groups.get(title) ?? []), element("p", { title: key }, dim(name), element("span", {}, text))]);
  }
  const filled = [...groups].filter(([, rows]) => rows.length);
  return filled.map(([title, rows]) => element("section", {}, element("h2", {}, title), ...rows));
}

/** Goes by the clock, so a slow machine skips samples instead of slowing the drive down. */
function play(isOn) {
  byId("play").textContent = isOn ? "Pause" : "Play";
  const mine = (playback = isOn ? { from: wanted + 1 < shown.matches ? wanted : 0, since: performance.now() } : null);
  const tick = () => {
    if (playback !== mine) return;
    const due = mine.from + Math.floor(((performance.now() - mine.since) / 1000) * shown.rate);
    if (due !== wanted) seek(Math.min(due, shown.matches - 1));
    if (due + 1 >= shown.matches) play(false);
    requestAnimationFrame(tick);
  };
  if (isOn) tick();
}

function jump(position) {
  play(false);
  seek(Math.min(Math.max(position, 0), shown.matches - 1));
}

byId("play").onclick = () => shown && play(!playback);
byId("close-player").onclick = closePlayer;
byId("timeline").oninput = ({ target }) => jump(Number(target.value));
document.addEventListener("keydown", (event) => {
  if (byId("gallery").hidden || !isPlayerOpen() || !shown || isTyping(event)) return;
  const stride = event.shiftKey ? 10 : 1;
  const action = {
    ArrowLeft: () => jump(wanted - stride),
    ArrowRight: () => jump(wanted + stride),
    Escape: closePlayer,
    " ": () => play(!playback),
  }[event.key];
  if (!action) return;
  event.preventDefault();
  document.activeElement.blur();
  action();
});
