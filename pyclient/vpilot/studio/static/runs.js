// A folder's runs as the state selects them: paired with another driver's, filtered and sorted.

import { spoken } from "./page.js";

const RUN = { key: "run", title: "Run", value: (row) => row.run, digits: 0 };
const faults = (row) => (row.passed ? "" : spoken(row.events[0]?.kind ?? "failed"));

/** `other` is the table of the folder to compare with, or null. Only the runs that both have are then kept. */
export function selectRuns(table, other, { folder, versus, show, search, sort }) {
  const twins = new Map(other?.rows.map((row) => [row.case, row]));
  const paired = other ? table.rows.filter((row) => twins.has(row.case)).map((row) => ({ ...row, twin: twins.get(row.case) })) : table.rows;
  const columns = columnsOf(table, other && { folder, versus });
  const words = spoken(search).split(/\s+/).filter(Boolean);
  const wanted = { all: () => true, failed: (row) => !row.passed, differing: (row) => !row.twin || differs(row) }[show];
  const rows = paired.filter((row) => wanted(row) && (!words.length || mentions(row, words)));
  const column = columns.find(({ key }) => key === sort.replace(/^-/, ""));
  rows.sort(column ? ordered(column.value, sort.startsWith("-")) : worstFirst);
  return { columns, rows, totals: other ? pairedTotals(paired, folder, versus) : table.totals, paired: paired.length };
}

function columnsOf(table, names) {
  const own = table.columns.map((column) => ({ ...column, value: (row) => row.cells[column.key] }));
  const result = (key, title, of) => ({ key, title, of, value: (row) => faults(of(row)) });
  const results = [result("result", names?.folder ?? "Result", (row) => row)];
  if (names) results.push(result("versus", names.versus, (row) => row.twin));
  if (table.kind === "sweep") {
    const isParameter = ({ key }) => key.startsWith("$");
    return [RUN, ...own.filter(isParameter), ...results, ...own.filter((column) => !isParameter(column))];
  }
  const route = { key: "route", title: "Route", value: (row) => row.name, digits: null };
  const [score, done, ...rest] = own;
  if (!score) return [];
  const difference = { key: "difference", title: "Difference", digits: 1, value: (row) => scoreOf(row) - scoreOf(row.twin) };
  return [route, score, names ? difference : done, ...results, ...rest];
}

const scoreOf = (row) => row.cells.driving_score ?? 0;
const differs = (row) => row.passed !== row.twin.passed || Math.abs(scoreOf(row) - scoreOf(row.twin)) >= 1;

function mentions(row, words) {
  const text = spoken([row.name, row.map, ...Object.values(row.cells), ...row.events.map(({ kind }) => kind)].join(" "));
  return words.every((word) => text.includes(word));
}

const worstFirst = (a, b) =>
  a.passed - b.passed || scoreOf(a) - scoreOf(b) || (b.cells.impact_speed ?? 0) - (a.cells.impact_speed ?? 0) || a.run - b.run;

const collator = new Intl.Collator("en", { numeric: true });

/** Empty cells come last either way. */
function ordered(value, isDescending) {
  return (a, b) => {
    const [first, second] = [value(a) ?? null, value(b) ?? null];
    if (first === null || second === null) return (first === null) - (second === null) || a.run - b.run;
    const order = typeof first === "number" && typeof second === "number" ? first - second : collator.compare(first, second);
    return (isDescending ? -order : order) || a.run - b.run;
  };
}

function pairedTotals(rows, folder, versus) {
  if (!rows.length) return [];
  const tally = (own, other) => String(rows.filter((row) => row.passed === own && row.twin.passed === other).length);
  const mean = (of) => (rows.reduce((sum, row) => sum + scoreOf(of(row)), 0) / rows.length).toFixed(1);
  const scores = [
    { title: "driving score", text: mean((row) => row), tone: "model", whose: folder },
    { title: "driving score", text: mean((row) => row.twin), tone: "other", whose: versus },
  ];
  return [
    ...("driving_score" in rows[0].cells ? scores : []),
    { title: "both succeed", text: tally(true, true) },
    { title: "succeeds alone", text: tally(true, false), tone: "model", whose: folder },
    { title: "succeeds alone", text: tally(false, true), tone: "other", whose: versus },
    { title: "both fail", text: tally(false, false) },
  ];
}
