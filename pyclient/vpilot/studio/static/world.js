// The socket of the live view. The world is told what the state asks for, and what it then has is written back.

import { withImage } from "./draw.js";
import { adjust, redraw, state } from "./state.js";

const CONTROLS = ["map", "seed", "traffic", "weather", "minute", "speed", "driver", "model", "start", "destination", "with_buffers"];
const WHILE_SHOWN = ["layer", "overlay", "paused"];

/** What the studio last said. `curtain` is why there is no picture, and `isEnded` that it takes a new start. */
export const world = { wishes: null, view: null, roads: null, route: null, saved: null, routes: null, refused: null, stalled: null, curtain: "", isEnded: false };

let socket = null;
let told = {}; // the settings as the world has them, or will have
let unanswered = 0;
let firstMap = "";

function asked() {
  const keys = state.tab === "live" ? [...CONTROLS, ...WHILE_SHOWN] : CONTROLS;
  const settings = { paused: true, ...Object.fromEntries(keys.map((key) => [key, state[key]])) };
  return { ...settings, map: state.map || firstMap, model: state.model || null };
}

export function send(message) {
  if (socket?.readyState !== WebSocket.OPEN) return;
  unanswered += Boolean(message.set);
  socket.send(JSON.stringify(message));
}

/** Sends what has changed. The first call starts the world. */
export function keepInStep(maps) {
  firstMap = maps[0];
  if (!socket) return connect();
  if (!world.wishes || world.isEnded) return;
  const changes = Object.entries(asked()).filter(([key, value]) => JSON.stringify(value) !== JSON.stringify(told[key]));
  if (!changes.length) return;
  Object.assign(told, Object.fromEntries(changes));
  send({ set: Object.fromEntries(changes) });
}

export const isStarted = () => socket !== null;

export function connect() {
  const address = new URL("api/live", location.href);
  address.protocol = address.protocol.replace("http", "ws");
  address.searchParams.set("set", JSON.stringify((told = asked())));
  Object.assign(world, { wishes: null, route: null, refused: null, stalled: null, curtain: "Connecting", isEnded: false });
  let reason = "The connection to the studio was lost.";
  unanswered = 1;
  socket = new WebSocket(address);
  socket.onopen = () => send({ next: true });
  socket.onmessage = ({ data }) => {
    const { view, wishes, busy, ended, ...news } = JSON.parse(data);
    if (view) takeView(view);
    if (wishes) takeWishes(wishes);
    if (busy) world.curtain = busy;
    reason = ended ?? reason;
    Object.assign(world, news);
    if (!view) redraw();
  };
  socket.onclose = () => {
    Object.assign(world, { curtain: reason, isEnded: true, stalled: null });
    redraw();
  };
  redraw();
}

async function takeView(view) {
  const [own, model] = await Promise.all([withImage(view), view.model && withImage(view.model)]);
  world.view = { ...own, model: model && { image: own.image, ...model } };
  redraw();
  send({ next: true });
}

/** The world may have refused a choice, or dropped a model. A choice that it has not yet been told of stands. */
function takeWishes(wishes) {
  unanswered = Math.max(unanswered - 1, 0);
  world.wishes = wishes;
  if (unanswered) return;
  world.curtain = "";
  const has = { ...wishes, overlay: wishes.overlay.toSorted() };
  const [now, corrections] = [asked(), {}];
  for (const key of Object.keys(told)) {
    if (JSON.stringify(now[key]) === JSON.stringify(told[key]) && (state.tab === "live" || CONTROLS.includes(key))) corrections[key] = has[key];
    told[key] = has[key];
  }
  adjust({ ...corrections, ...(corrections.map === firstMap && { map: null }) });
}
