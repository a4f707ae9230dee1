// The table of runs.

import { faultChip, faultText, swatch } from "./faults.js";
import { colourOf } from "./draw.js";
import { byId, count, dim, element, fill, link, signed, write } from "./page.js";
import { adjust, go, state } from "./state.js";

const PAGE = 100;

/** The changes to the state that open a run. */
export const opening = (row, seconds = row.moment) => ({ run: row.run, t: seconds });

/** `onPoint` takes the row under the pointer or the focus. */
export function showTable({ columns, rows }, onPoint) {
  const pages = Math.max(Math.ceil(rows.length / PAGE), 1);
  adjust({ rows: Math.min(state.rows, pages) });
  const first = (state.rows - 1) * PAGE;
  fill(byId("runs"), [rows, first, state.sort], () => {
    const alignment = ({ value }) => (rows.some((row) => typeof value(row) === "number") ? "number" : "");
    const aligned = columns.map((column) => ({ ...column, className: alignment(column) }));
    return [
      element("thead", {}, element("tr", {}, ...aligned.map(heading))),
      element("tbody", {}, ...rows.slice(first, first + PAGE).map((row) => tableRow(row, aligned, onPoint))),
    ];
  });
  byId("no-runs").hidden = rows.length > 0;
  byId("run-paging").hidden = pages === 1;
  write(byId("run-range"), `${count(first + 1)} to ${count(Math.min(first + PAGE, rows.length))}`);
  byId("previous-runs").disabled = state.rows === 1;
  byId("next-runs").disabled = state.rows === pages;
}

function heading({ key, title, unit, className }) {
  const ariaSort = state.sort === key ? "ascending" : state.sort === `-${key}` ? "descending" : null;
  const onclick = () => adjust({ sort: state.sort === key ? `-${key}` : key, rows: null });
  const button = element("button", { onclick, key: `sort ${key}`, title }, title, ...(unit ? [" ", dim(unit)] : []));
  return element("th", { scope: "col", ariaSort, className }, button);
}

function tableRow(row, columns, onPoint) {
  const cells = columns.map((column, n) => {
    if (column.of) return element("td", {}, element("div", { className: "chips" }, ...verdict(row, column.of(row), column.key)));
    const text = cellText(column.value(row), column.digits);
    const content = n === 0 && row.replayable ? link(opening(row), { key: row.run }, text) : text;
    return element("td", { className: column.className, title: text.length > 20 ? text : "" }, content);
  });
  const made = element("tr", { className: row.replayable ? "opens" : "" }, ...cells);
  if (row.replayable) made.onclick = () => go(opening(row));
  for (const kind of ["pointerenter", "focusin"]) made.addEventListener(kind, () => onPoint(row));
  return made;
}

export function cellText(value, digits = null) {
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (typeof value !== "number") return value ?? "–";
  return digits === null ? String(+value.toPrecision(4)).replace("-", "−") : signed(value, digits);
}

function verdict(row, own, column) {
  if (own.passed) return [element("span", { className: "verdict" }, swatch(colourOf("ego")), "success")];
  const [first, ...later] = own.events;
  if (!first) return ["failed"];
  const changes = row.replayable && { ...opening(row, first.seconds), ...(own === row ? {} : { align: "time" }) };
  const more = element("span", { className: "dim", title: later.map(faultText).join("\n") }, `+${later.length}`);
  return [faultChip(first, changes, `${column} ${row.run}`), ...(later.length ? [more] : [])];
}

byId("previous-runs").onclick = () => go({ rows: state.rows - 1 });
byId("next-runs").onclick = () => go({ rows: state.rows + 1 });
