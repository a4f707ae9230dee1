// The plots of a run: the driver's speed and controls, beside what the expert would do in its place.

import { colourOf } from "./draw.js";
import { faultColour } from "./faults.js";
import { byId, changed, element, fill, onChoice, pressOne, signed } from "./page.js";
import { leftOf, plot, roundUp, secondsAt } from "./plot.js";
import { adjust, state } from "./state.js";

const ZOOMED = 20; // s
const PLOTS = [
  { title: "Speed", unit: "m/s", key: "speed", digits: 1, smallest: 5, expert: "expert's target" },
  { title: "Steering", unit: "positive right", key: "steering", digits: 3, smallest: 0.05, expert: "expert" },
  { title: "Pedal", unit: "negative brakes", key: "pedal", digits: 2, smallest: 1, expert: "expert" },
].map((one) => {
  const [canvas, values] = [element("canvas", { role: "img", ariaLabel: `${one.title} over time` }), element("span", { className: "key" })];
  const caption = element("figcaption", {}, element("span", {}, element("b", {}, one.title), ` ${one.unit}`), values);
  const cursor = element("i", { className: "cursor" }); // over the canvas, which is slow to paint for a long run
  byId("plots").append(element("figure", { id: `plot-${one.key}` }, caption, element("div", {}, canvas, cursor)));
  return { ...one, canvas, cursor, values, lines: [] };
});

let shown = null; // { from, to, seek }
let isDragging = false;

/** When `to` first got as far along the route as `from` was at that second, or else its end. */
export function timeAtSamePlace(from, to, seconds) {
  const reached = from.series.progress[Math.min(Math.round(seconds * from.rate), from.series.progress.length - 1)];
  const step = to.series.progress.findIndex((progress) => progress >= reached);
  return (step < 0 ? to.series.progress.length : step) / to.rate;
}

const valueAt = ({ run }, key, seconds) => run.series[key]?.[Math.round(seconds * run.rate)] ?? null;

function linesOf({ key, expert }, [own, other], byPlace) {
  if (!own.run?.series) return [];
  const times = ({ run }) => run.series.speed.map((_, step) => step / run.rate);
  const of = (driver, name, series, colour, dash) => ({ name, series, colour, dash, times: times(driver), values: driver.run.series[series] });
  const lines = [of(own, expert, `expert_${key}`, colourOf("ego"))];
  if (key === "speed" && own.run.series.planned_speed) lines.push(of(own, "its own target", "planned_speed", own.colour, [2, 4]));
  if (other?.run?.series) {
    const line = { ...of(other, other.entry.name, key, other.colour), isOther: true };
    if (byPlace) Object.assign(line, { times: times(own), values: times(own).map((time) => valueAt(other, key, timeAtSamePlace(own.run, other.run, time))) });
    lines.push(line);
  }
  return [...lines, of(own, own.entry.name, key, own.colour)];
}

export function showSeries(drivers, { end, byPlace, seek }) {
  const [own, other] = drivers;
  byId("span").hidden = end <= ZOOMED;
  pressOne(byId("span"), String(state.zoom));
  byId("plots").hidden = Boolean(own.run) && !own.run.series;
  const span = state.zoom ? Math.min(ZOOMED, end) : end;
  const from = Math.min(Math.max(state.t - span / 2, 0), end - span);
  if (!isDragging) shown = { from, to: from + (span || 1), seek };
  const marks = own.row.events.map(({ kind, seconds }) => ({ seconds, colour: faultColour(kind) }));
  for (const one of PLOTS) {
    if (changed(one, [own.run, other?.run, byPlace])) {
      one.lines = linesOf(one, drivers, byPlace);
      const values = one.lines.flatMap((line) => line.values);
      const peak = values.reduce((most, value) => Math.max(most, Math.abs(value)), one.smallest);
      one.most = one.key === "speed" ? 2 * Math.ceil(peak / 2) : roundUp(peak);
      one.least = one.key === "speed" ? values.reduce((least, value) => Math.min(least, Math.floor(value)), 0) : -one.most;
    }
    const { lines, least, most } = one;
    if (changed(one.canvas, [lines, shown.from, shown.to])) plot(one.canvas, { lines, least, most, marks, ...shown, hasAxis: one === PLOTS.at(-1) });
    one.cursor.style.left = leftOf(state.t, shown);
    fill(one.values, [lines, state.t], () => lines.toReversed().map((line) => reading(line, line.isOther ? other : own, one.digits)));
  }
}

function reading({ name, series, colour, dash }, driver, digits) {
  const value = valueAt(driver, series, driver.seconds);
  return element("span", { style: { color: colour } }, `${dash ? "┄" : "—"} ${name} `, element("b", {}, value === null ? "–" : signed(value, digits)));
}

for (const { canvas } of PLOTS) {
  const scrub = (event) => shown.seek(Math.min(Math.max(secondsAt(canvas, event, shown), shown.from), shown.to));
  canvas.onpointerdown = (event) => {
    canvas.setPointerCapture(event.pointerId);
    isDragging = true;
    if (event.pointerType === "mouse") scrub(event); // A finger may mean to scroll the page.
  };
  canvas.onpointermove = (event) => isDragging && event.movementX && scrub(event);
  canvas.onpointerup = scrub;
  canvas.onlostpointercapture = () => (isDragging = false);
}
onChoice(byId("span"), (zoom) => adjust({ zoom }));
