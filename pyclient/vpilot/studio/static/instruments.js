// The gauges below the live view, the trace of the steering, and the table of predictions.

import { colourOf } from "./draw.js";
import { byId, changed, element, figure, signed } from "./page.js";
import { plot, roundUp } from "./plot.js";

const TRACE_SECONDS = 15;

const percent = (value) => `${Math.round(100 * value)}%`;
// Title, label, wording, and the meter's range.
const GAUGES = [
  ["Speed", "speed", (value) => `${value.toFixed(1)} m/s`, [0, 40]],
  ["Steering", "steering", (value) => signed(value, 3), [-0.5, 0.5]],
  ["Throttle", "throttle", percent, [0, 1]],
  ["Brake", "brake", percent, [0, 1]],
  ["Lane offset", "lane.offset", (value) => `${signed(value, 2)} m`, [-1.75, 1.75]],
  ["Car ahead", "affordances.car_M", (value) => `${value.toFixed(0)} m`, [0, 60]],
].map(([title, label, wording, range]) => {
  const [output, needle] = [element("output", { id: `gauge-${label}` }, "–"), element("i")];
  const meter = element("div", { className: "meter" }, needle);
  byId("gauges").append(element("div", { className: "gauge tile" }, element("h2", {}, title), output, meter));
  return { label, wording, range, output, needle };
});

let trace = [];

export function showInstruments(view, driver) {
  if (!changed(showInstruments, [view])) return;
  const { labels, model, interventions } = view;
  for (const { label, wording, range: [least, most], output, needle } of GAUGES) {
    const value = labels[label];
    const share = (at) => 100 * Math.min(Math.max((at - least) / (most - least), 0), 1);
    const ends = [share(0), share(value ?? 0)];
    output.textContent = typeof value === "number" ? wording(value) : "–";
    Object.assign(needle.style, { left: `${Math.min(...ends)}%`, right: `${100 - Math.max(...ends)}%` });
  }
  const steering = model?.rows.find((row) => row.label === "steering");
  drawTrace(labels.gameTime ?? performance.now() / 1000, steering ? steering.truth : labels.steering, steering?.model);
  const key = [["truth", driver === "model" ? "what the lane asks for" : driver], ...(steering ? [["model", "model"]] : [])];
  byId("trace-key").replaceChildren(...key.map(([className, text]) => element("span", { className }, `— ${text}`)));
  showComparison(model?.rows, driver === "model" ? interventions : null);
}

function drawTrace(now, truth, model) {
  trace = [...trace.filter(({ time }) => time < now && time > now - TRACE_SECONDS), { time: now, ego: truth, model }];
  const most = roundUp(Math.max(0.05, ...trace.flatMap((point) => [Math.abs(point.ego ?? 0), Math.abs(point.model ?? 0)])));
  const times = trace.map(({ time }) => time);
  const lines = ["ego", "model"].map((kind) => ({ times, values: trace.map((point) => point[kind]), colour: colourOf(kind) }));
  plot(byId("trace"), { lines, from: now - TRACE_SECONDS, to: now, least: -most, most });
}

function showComparison(rows, interventions) {
  byId("comparison").hidden = !rows || (!rows.length && interventions === null);
  if (!rows) return;
  const line = (...cells) => element("tr", {}, ...cells.map((cell) => element("td", {}, cell)));
  const titles = [["", ""], ["truth", "Truth"], ["model", "Model"]].map(([className, text]) => element("th", { className }, text));
  byId("comparison").replaceChildren(
    element("tr", {}, ...titles),
    ...rows.map(({ label, truth, model }) => line(label.replaceAll("_", " "), figure(truth), figure(model))),
    ...(interventions === null ? [] : [line("interventions", "", String(interventions))]),
  );
}
