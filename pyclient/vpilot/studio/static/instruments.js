// The gauges below the live view, the trace of the steering, and the table of predictions.

import { colourOf, surface } from "./draw.js";
import { byId, element, figure } from "./page.js";

const TRACE_SECONDS = 15;

const signed = (value, digits) => (Math.abs(value) < 0.5 * 10 ** -digits ? 0 : value).toFixed(digits).replace("-", "−");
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
  byId("gauges").append(element("div", { className: "gauge" }, element("h2", {}, title), output, meter));
  return { label, wording, range, output, needle };
});

let trace = [];

export function showInstruments({ labels, model, interventions }, driver) {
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
  const { pen, width, height } = surface(byId("trace"));
  const peak = Math.max(...trace.flatMap((point) => [Math.abs(point.ego ?? 0), Math.abs(point.model ?? 0)]));
  const reach = [0.05, 0.1, 0.25, 0.5].find((limit) => peak <= limit) ?? 1;
  const [left, y] = [62, (value) => height / 2 - (value / reach) * (height / 2 - 12)];
  pen.font = pen.font.replace("600", "400");
  for (const [value, text] of [[reach, `${reach} right`], [0, "0"], [-reach, `${reach} left`]]) {
    pen.fillStyle = "#27313f";
    pen.fillRect(left, Math.round(y(value)), width, 1);
    pen.fillStyle = "#8d9bad";
    pen.fillText(text, 0, y(value) + 4);
  }
  for (const kind of ["ego", "model"]) {
    pen.beginPath();
    for (const point of trace.filter((each) => typeof each[kind] === "number")) {
      pen.lineTo(width - ((now - point.time) / TRACE_SECONDS) * (width - left), y(point[kind]));
    }
    Object.assign(pen, { strokeStyle: colourOf(kind), lineWidth: 2 });
    pen.stroke();
  }
}

function showComparison(rows, interventions) {
  byId("comparison").hidden = !rows;
  if (!rows) return;
  const line = (...cells) => element("tr", {}, ...cells.map((cell) => element("td", {}, cell)));
  const titles = [["", ""], ["truth", "Truth"], ["model", "Model"]].map(([className, text]) => element("th", { className }, text));
  byId("comparison").replaceChildren(
    element("tr", {}, ...titles),
    ...rows.map(({ label, truth, model }) => line(label, figure(truth), figure(model))),
    ...(interventions === null ? [] : [line("interventions", "", String(interventions))]),
  );
}
