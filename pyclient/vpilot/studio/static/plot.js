// Lines over time on a canvas.

import { keepPainted, surface } from "./draw.js";
import { signed } from "./page.js";

const [LEFT, RIGHT, TOP, BELOW] = [44, 8, 8, 8]; // pixels around the lines
const AXIS = 16; // and below them, for the seconds

/** The least round number that is not below `value`. */
export function roundUp(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return [1, 2, 5, 10].map((factor) => +(factor * power).toPrecision(1)).find((limit) => limit >= value);
}

/** The second under the pointer, in a plot from `from` to `to`. */
export function secondsAt(canvas, { clientX }, { from, to }) {
  const { left, width } = canvas.getBoundingClientRect();
  return from + ((clientX - left - LEFT) / (width - LEFT - RIGHT)) * (to - from);
}

/** Where that second is across a plot, in CSS. */
export const leftOf = (seconds, { from, to }) => `calc(${LEFT}px + (100% - ${LEFT + RIGHT}px) * ${(seconds - from) / (to - from)})`;

/** Each line has `times`, `values` that may be null, a `colour` and perhaps a `dash`. A mark has `seconds` and a `colour`. */
export function plot(canvas, { lines, from, to, least, most, marks = [], hasAxis = false }) {
  keepPainted(canvas, () => {
    const { pen, width, height } = surface(canvas);
    const bottom = height - BELOW - (hasAxis ? AXIS : 0);
    const x = (time) => LEFT + ((time - from) / (to - from)) * (width - LEFT - RIGHT);
    const y = (value) => bottom - ((value - least) / (most - least)) * (bottom - TOP);
    const bar = (time, fillStyle, thickness) => Object.assign(pen, { fillStyle }).fillRect(x(time) - thickness / 2, 0, thickness, bottom + 4);
    Object.assign(pen, { font: pen.font.replace("600", "400"), textAlign: "right" });
    for (const value of least === -most ? [least, 0, most] : [0, most / 2, most]) {
      Object.assign(pen, { fillStyle: "#27313f" }).fillRect(LEFT, Math.round(y(value)), width - LEFT - RIGHT, 1);
      Object.assign(pen, { fillStyle: "#8d9bad" }).fillText(String(value).replace("-", "−"), LEFT - 8, y(value) + 4);
    }
    const tick = roundUp(((to - from) * 64) / Math.max(width - LEFT, 64));
    pen.textAlign = "center";
    for (let n = Math.ceil(from / tick); hasAxis && n * tick <= to; n += 1) {
      pen.fillText(`${signed(n * tick, tick < 1 ? 1 : 0)} s`, Math.min(x(n * tick), width - 16), height - 4);
    }
    pen.rect(LEFT - 1, 0, width - LEFT - RIGHT + 2, height);
    pen.clip();
    for (const { seconds, colour } of marks) bar(seconds, `${colour}80`, 1.5);
    for (const { times, values, colour, dash = [] } of lines) {
      pen.beginPath();
      values.forEach((value, n) => {
        if (typeof value === "number") pen[typeof values[n - 1] === "number" ? "lineTo" : "moveTo"](x(times[n]), y(value));
      });
      Object.assign(pen, { strokeStyle: colour, lineWidth: dash.length ? 1.2 : 1.7 }).setLineDash(dash);
      pen.stroke();
    }
  });
}
