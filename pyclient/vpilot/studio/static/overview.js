// The listed runs of one map: the lines that were driven, and where they went wrong.

import { colourOf } from "./draw.js";
import { FAULT_COLOURS, faultDot, faultText, swatch } from "./faults.js";
import { createMap, line } from "./map.js";
import { byId, changed, choose, element, say } from "./page.js";
import { api, resource } from "./requests.js";
import { adjust, go, redraw, state } from "./state.js";
import { opening } from "./table.js";

const NEAR = 14; // pixels from a line, for a click on it

const [askRoads, askTraces] = [resource(), resource()];
const map = createMap(byId("overview-map"), (point, metres) => {
  const found = nearest(drawn.filter(({ row }) => row.replayable), point, NEAR * metres);
  if (found) go(opening(found.trace.row, +(found.index * found.trace.interval).toFixed(1)));
});
let drawn = [];
let pointed = null; // the number of the run under the pointer

/** Of the traces' points, if one is within reach. The index has a fraction. */
export function nearest(traces, [x, y], reach) {
  let best = null;
  for (const trace of traces) {
    trace.line.forEach(([x1, y1], index) => {
      const [x0, y0] = trace.line[Math.max(index - 1, 0)];
      const share = Math.min(Math.max(((x - x0) * (x1 - x0) + (y - y0) * (y1 - y0)) / ((x1 - x0) ** 2 + (y1 - y0) ** 2) || 0, 0), 1);
      const distance = Math.hypot(x0 + share * (x1 - x0) - x, y0 + share * (y1 - y0) - y);
      if (distance < (best?.distance ?? reach)) best = { trace, distance, index: Math.max(index - 1, 0) + share };
    });
  }
  return best;
}

export function pointAt(row) {
  pointed = row.run;
  redraw();
}

export function showOverview(number, table, rows) {
  const names = [...new Set(rows.map((row) => row.map).filter(Boolean))];
  const name = names.includes(state.area) ? state.area : names[0];
  const hasPlaces = table.rows.some((row) => row.replayable || row.events[0]?.x !== undefined);
  byId("overview").hidden = !name || !hasPlaces;
  if (byId("overview").hidden) return;
  const failures = (own) => rows.filter((row) => row.map === own && !row.passed).length;
  choose(byId("area"), names.sort().map((own) => [own, `${own.split(/[\\/]/).at(-1)} (${failures(own)} failed)`]), name);
  const roads = askRoads(api(`results/${number}/roads`, { map: name }));
  const traces = askTraces(api(`results/${number}/traces`, { map: name }), table.stamp);
  byId("overview-map").setAttribute("aria-busy", roads.loading || traces.loading);
  if (changed(showOverview, [traces.value, rows])) {
    const listed = new Map(rows.map((row) => [row.run, row]));
    drawn = (traces.value?.traces ?? []).filter(({ run }) => listed.has(run)).map((trace) => ({ ...trace, row: listed.get(trace.run) }));
  }
  const all = traces.value?.traces ?? [];
  say(byId("overview-note"), traces.error ?? (all.length < traces.value?.runs ? `${all.length} of ${traces.value.runs} runs, failures first` : null));
  map.showRoads(roads.value);
  if (traces.value) map.fit(traces.from, () => all.flatMap((trace) => [...trace.line, ...trace.events.map(({ x, y }) => [x, y])]));
  const lit = drawn.find(({ run }) => run === pointed);
  const style = ({ row }) => ({ color: colourOf(row.passed ? "ego" : "model"), weight: 2, opacity: row.passed ? 0.4 : 0.85, className: "driven" });
  map.layer("lines", [drawn], () => drawn.toReversed().map((trace) => line(trace.line, style(trace))));
  map.layer("lit", [lit], () => (lit ? [line(lit.line, { color: "#fff", weight: 3.5 })] : []));
  map.layer("faults", [drawn], () => drawn.flatMap(({ row, events }) => events.map((event) => fault(row, event))));
}

function fault(row, event) {
  const title = `${row.name}, run ${row.run}: ${faultText(event)}`;
  return faultDot(event, title, row.replayable ? () => go(opening(row, event.seconds)) : null, { pane: "markerPane", radius: 5 });
}

const KEY = { succeeded: colourOf("ego"), failed: colourOf("model") };
byId("overview-key").append(
  ...Object.entries(KEY).map(([name, colour]) => element("span", { className: "stroke" }, swatch(colour), name)),
  ...Object.entries(FAULT_COLOURS).map(([name, colour]) => element("span", {}, swatch(colour), name)),
);
byId("area").onchange = ({ target }) => adjust({ area: target.value });
