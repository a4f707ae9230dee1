// What went wrong in a run, in the same words and colours on the table, the map and the timeline.

import { dot } from "./map.js";
import { element, link, spoken } from "./page.js";

export const FAULT_COLOURS = { collision: "#ff5d73", "broken rule": "#facc15", "off course": "#b794ff" };

export function faultColour(kind) {
  const isCollision = kind.startsWith("hit_") || kind === "collision";
  return FAULT_COLOURS[isCollision ? "collision" : ["red_light", "stop_sign", "too_close"].includes(kind) ? "broken rule" : "off course"];
}

export const faultText = ({ kind, seconds }) => `${spoken(kind)} at ${seconds.toFixed(1)} s`;
export const swatch = (background) => element("i", { className: "swatch", style: { background } });

/** It leads to that moment, given the `changes` that do so. */
export function faultChip(event, changes, key) {
  const parts = [swatch(faultColour(event.kind)), spoken(event.kind), element("span", { className: "dim" }, `${event.seconds.toFixed(0)} s`)];
  const properties = { className: "chip", title: faultText(event), key };
  return changes ? link(changes, properties, ...parts) : element("span", properties, ...parts);
}

export const faultDot = (event, title, onclick, options = {}) =>
  dot([event.x, event.y], { colour: faultColour(event.kind), title, onclick, className: "fault", ...options });
