// What the selected samples hold. A click on any part narrows the filter to it.

import { colourOf } from "./draw.js";
import { count, dim, element, plural, spoken } from "./page.js";

const MOST_CHIPS = 14;

export function summarySections(summary, narrow) {
  const { size, steering, hours } = summary;
  const facts = [
    `${plural(summary.samples, "sample")} in ${plural(summary.episodes, "episode")}`,
    [size?.join(" × "), `${count(Math.ceil(summary.bytes / 1e6))} MB in all`, summary.source].filter(Boolean).join(" · "),
  ];
  const sections = [
    ["Contents", element("div", {}, element("p", {}, facts[0]), element("p", { className: "dim" }, facts[1]))],
    ["Maps", ...chips("map", summary.maps, narrow)],
    ["Weather", ...chips("weather", summary.weather, narrow)],
    ["Hour", ...(Object.keys(hours).length ? hourBars(hours, narrow) : [])],
    ["Objects in view", ...tally(summary, narrow)],
    ["Steering", ...(steering ? steeringBars(steering, narrow) : [])],
    ["Notes", ...[...summary.notes, ...summary.credits].map((note) => element("p", { className: "dim" }, note))],
  ];
  return sections
    .filter((parts) => parts.length > 1)
    .map(([title, ...parts]) => element("section", {}, element("h2", {}, title), ...parts));
}

function chips(label, counts, narrow) {
  const buttons = Object.entries(counts).slice(0, MOST_CHIPS).map(([name, number]) => {
    const onclick = () => narrow(`${label} = '${name.replaceAll("'", "''")}'`);
    return element("button", { className: "chip", onclick, key: `${label} ${name}` }, name.toLowerCase(), dim(count(number)));
  });
  return buttons.length ? [element("div", { className: "chips" }, ...buttons)] : [];
}

function tally({ classes, conditions }, narrow) {
  const most = Math.max(...Object.values(classes));
  const rows = Object.entries(classes).map(([type, number]) => {
    const bar = element("i", { style: { width: `${(100 * number) / most}%`, background: colourOf(type) } });
    const onclick = () => narrow(conditions[type]);
    return element("button", { onclick, title: type, key: `class ${type}` }, element("span", {}, spoken(type)), bar, dim(count(number)));
  });
  return rows.length ? [element("div", { className: "tally" }, ...rows)] : [];
}

function hourBars(hours, narrow) {
  const counts = Array.from({ length: 24 }, (_, hour) => hours[hour] ?? 0);
  return bars(counts, (hour) => `hour = ${hour}`, ["0", "6", "12", "18", "24"], narrow);
}

function steeringBars({ edges, counts }, narrow) {
  const edge = (bin, round) => round(edges[bin] * 1e4) / 1e4;
  const condition = (bin) => `steering between ${edge(bin, Math.floor)} and ${edge(bin + 1, Math.ceil)}`;
  return bars(counts, condition, [`${edges[0].toFixed(2)} left`, `right ${edges.at(-1).toFixed(2)}`], narrow);
}

function bars(counts, condition, ticks, narrow) {
  const most = Math.max(...counts);
  const buttons = counts.map((number, bin) => {
    const title = `${condition(bin)}: ${count(number)}`;
    const bar = element("i", { style: { height: number ? `${Math.max((100 * number) / most, 5)}%` : 0 } });
    return element("button", { title, key: condition(bin), disabled: !number, onclick: () => narrow(condition(bin)) }, bar);
  });
  const axis = element("div", { className: "axis" }, ...ticks.map((tick) => element("span", {}, tick)));
  return [element("div", { className: "bars" }, ...buttons), axis];
}
