// The page's state, which is its address: `#tab?key=value&...`. A view draws `state`, and changes it only by `go`.

const text = (fallback = "") => ({ fallback, read: (written) => written });
const oneOf = (...names) => ({ fallback: names[0], read: (written) => names.find((name) => name === written) });
const flag = { fallback: false, read: (written) => written === "true" };
const number = (fallback, least = 0, most = 1e9) => ({
  fallback,
  read: (written) => (written.trim() && Number.isFinite(+written) ? Math.min(Math.max(+written, least), most) : undefined),
});
const whole = (...limits) => {
  const { fallback, read } = number(...limits);
  return { fallback, read: (written) => (/^\d+$/.test(written) ? read(written) : undefined) };
};
const point = {
  fallback: null,
  read: (written) => (/^-?\d+(\.\d+)?,-?\d+(\.\d+)?$/.test(written) ? written.split(",").map(Number) : undefined),
};

export const OVERLAYS = ["boxes", "cuboids", "paths"];
const TABS = ["results", "gallery", "live"];
const KEYS = {
  // Results
  folder: text(), versus: text(), show: oneOf("all", "failed", "differing"), search: text(), sort: text(), rows: whole(1, 1),
  area: text(), run: whole(null), t: number(0), align: oneOf("time", "place"), zoom: flag,
  // Datasets
  dataset: text(), where: text(), every: whole(0), page: whole(1, 1), camera: text(), sample: whole(null),
  // Datasets and Live
  layer: text("rgb"),
  overlay: { fallback: ["boxes", "paths"], read: (written) => OVERLAYS.filter((name) => written.split(",").includes(name)) },
  // Live
  map: text(), seed: whole(1, 0, 2 ** 32 - 1), traffic: number(1, 0, 4), weather: text("CLEAR"), minute: whole(600, 0, 1439),
  driver: oneOf("autopilot", "keyboard", "model"), model: text(), speed: number(15, 1, 40), start: point, destination: point,
  place: oneOf("start", "destination"), with_buffers: flag, paused: flag,
};

/** A value that cannot be read gives way to its default. */
function parse(hash) {
  const [tab, ...query] = hash.slice(1).split("?");
  const given = new URLSearchParams(query.join("?"));
  const values = Object.entries(KEYS).map(([key, { fallback, read }]) => [key, (given.has(key) ? read(given.get(key)) : null) ?? fallback]);
  return Object.freeze({ tab: TABS.includes(tab) ? tab : "", ...Object.fromEntries(values) });
}

export let state = parse(location.hash);

/** Of the state with those changes. Null stands for a key's default. */
export function addressOf(changes = {}) {
  const { tab, ...values } = { ...state, ...changes };
  const own = Object.entries(values).filter(([key, value]) => value !== null && String(value) !== String(KEYS[key].fallback));
  const query = String(new URLSearchParams(own)).replace(/%2[CF]|%3A/g, decodeURIComponent);
  return `#${tab}${query && "?"}${query}`;
}

/** Goes to a new place, from which Back returns. */
export function go(changes) {
  const address = addressOf(changes);
  if (address === addressOf()) return redraw();
  writeAddress();
  history.pushState(null, "", address);
  become(address);
}

/** Changes the present place, as a slider or a correction does. */
export function adjust(changes) {
  const address = addressOf(changes);
  if (address === addressOf()) return;
  become(address);
  // A browser refuses a flood of changes to its history: Safari more than 100 in 30 s.
  writes = writes.filter((time) => time > performance.now() - 30_000);
  if (writes.length < 20) writeAddress();
  else laterWrite ??= setTimeout(writeAddress, 400);
}

let writes = [];
let laterWrite = null;

function writeAddress() {
  clearTimeout(laterWrite);
  laterWrite = null;
  if (location.hash === addressOf()) return;
  writes.push(performance.now());
  history.replaceState(null, "", addressOf());
}

function become(address) {
  state = parse(address);
  redraw();
}

addEventListener("popstate", () => {
  clearTimeout(laterWrite);
  laterWrite = null;
  become(location.hash);
});

let render = () => {};
let isDue = false;

export function drawWith(drawPage) {
  render = drawPage;
  redraw();
}

/** Draws the page again, once for any number of calls in a row. */
export function redraw() {
  if (isDue) return;
  isDue = true;
  queueMicrotask(() => {
    isDue = false;
    render();
  });
}
