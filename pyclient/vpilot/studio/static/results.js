// The Results tab: its folders, and either a folder's table and map, or one run.

import { pointAt, showOverview } from "./overview.js";
import { byId, changed, choose, count, dim, element, fill, focusOn, markStale, onChoice, plural, press, pressOne, say, showText, write } from "./page.js";
import { api, folderList, resource } from "./requests.js";
import { showRun } from "./run.js";
import { selectRuns } from "./runs.js";
import { adjust, go, state } from "./state.js";
import { showTable } from "./table.js";

const NEW_FOLDER = { versus: null, show: null, search: null, sort: null, rows: null, area: null, run: null, t: null };

const [askTable, askOther] = [resource(), resource()];
let selection = null;
let lastRun = null; // whose row gets the focus back

export function showResults(isShown) {
  if (!isShown) return void showRun(null);
  const list = folderList();
  const folders = (list.latest ?? []).map((entry, number) => ({ ...entry, number }));
  if (!state.folder && folders.length) adjust({ folder: folders[0].name });
  const [own, rival] = [state.folder, state.versus].map((name) => folders.find((entry) => entry.name === name));
  if (list.value && state.versus && (!rival || rival === own)) adjust({ versus: null });
  const tableOf = (ask, entry) => ask(entry ? api(`results/${entry.number}/runs`) : null, entry?.stamp);
  const [table, other] = [tableOf(askTable, own), tableOf(askOther, state.versus ? rival : null)];
  const isReady = Boolean(table.value) && !other.loading;
  const inputs = [table.value, other.value, state.show, state.search, state.sort];
  if (isReady && changed(selectRuns, inputs)) selection = selectRuns(table.value, other.value, state);
  const row = isReady && state.run !== null ? table.value.rows.find(({ run }) => run === state.run) : null;
  const isOpen = Boolean(row) || (state.run !== null && (table.loading || other.loading || list.loading));

  fill(byId("folders"), [list.latest, state.folder], () => folders.map(folderButton));
  byId("no-results").hidden = !list.latest || folders.length > 0;
  byId("results-pane").hidden = !folders.length && !list.error;
  byId("results").classList.toggle("one-run", isOpen);
  const unknown = list.value && state.folder && !own ? `The studio has no folder of results called ${state.folder}.` : null;
  const noRun = isReady && state.run !== null && !row ? `This folder holds no run ${state.run}.` : null;
  say(byId("results-problem"), list.error ?? unknown ?? table.error ?? other.error ?? noRun);
  const rivals = folders.filter((entry) => entry !== own && entry.kind === own?.kind);
  for (const select of document.querySelectorAll(".versus")) {
    choose(select, [["", "Compare with…"], ...rivals.map(({ name }) => [name, `Compared with ${name}`])], state.versus);
    select.hidden = !rivals.length;
  }

  byId("folder").hidden = isOpen || !own;
  if (!byId("folder").hidden) showFolder(own, table, other, isReady);
  const twin = row && other.value?.rows.find((each) => each.case === row.case);
  const drivers = row && [{ entry: own, row }, ...(twin ? [{ entry: rival, row: twin }] : [])];
  showRun(drivers && { drivers, columns: table.value.columns, listed: selection.rows });
  if (changed(showResults, [isOpen]) && !isOpen && lastRun !== null) focusOn(byId("runs"), lastRun);
  lastRun = state.run ?? lastRun;
  const name = JSON.stringify(isOpen ? ["run"] : ["results", state.folder, state.rows]);
  return { name, title: (row && `${row.name}, run ${row.run}`) || state.folder || "Results", isList: !isOpen, isLoaded: isReady };
}

function folderButton({ name, model, title, runs, expected }) {
  const onclick = () => go({ ...NEW_FOLDER, folder: name });
  const about = element("small", { className: "dim" }, [model.split(/[\\/]/).at(-1), title].filter(Boolean).join(" · "));
  const size = dim(runs < expected ? `${count(runs)} of ${count(expected)}` : count(runs));
  const button = element("button", { title: name, onclick, key: name }, element("span", { className: "name" }, name), size, about);
  return press(button, name === state.folder);
}

function showFolder(entry, table, other, isReady) {
  write(byId("folder-name"), entry.name);
  write(byId("folder-about"), [entry.model && `driven by ${entry.model}`, entry.title].filter(Boolean).join(" · "));
  showText(byId("search"), state.search);
  pressOne(byId("show"), state.show);
  byId("show").lastElementChild.hidden = !state.versus;
  markStale(byId("folder-content"), { value: isReady, loading: table.loading || other.loading });
  write(byId("run-count"), isReady ? countText(selection) : "Loading…");
  if (!isReady) return;
  const notes = [...table.value.problems, ...comparisonNotes(table.value, other.value)];
  fill(byId("folder-notes"), notes, () => notes.map((text) => element("p", { className: "note" }, text)));
  fill(byId("totals"), [selection.totals], () => selection.totals.map(tile));
  showTable(selection, pointAt);
  showOverview(entry.number, table.value, selection.rows);
}

const countText = ({ rows, paired }) => `${rows.length < paired ? `${count(rows.length)} of ` : ""}${plural(paired, "run")}`;

function comparisonNotes(table, other) {
  if (!other) return [];
  const notes = other.problems.map((problem) => `${state.versus}: ${problem}`);
  if (!selection.paired) notes.push(`${state.folder} and ${state.versus} have no run in common.`);
  else if (selection.paired < table.rows.length) notes.push(`Only ${plural(selection.paired, "run")} of ${count(table.rows.length)} can be compared.`);
  if (selection.paired && table.seed !== other.seed) notes.push("The two were scored with different seeds, so their traffic differs.");
  return notes;
}

function tile({ title, text, interval, whose, tone = "" }) {
  const range = interval || whose ? [element("small", { className: "dim", title: whose ?? "The 95% interval" }, whose ?? interval)] : [];
  return element("div", { className: "tile" }, element("h2", {}, title), element("b", { className: tone }, text), ...range);
}

onChoice(byId("show"), (show) => adjust({ show, rows: null }));
byId("search").oninput = ({ target }) => adjust({ search: target.value, rows: null });
for (const select of document.querySelectorAll(".versus")) {
  select.onchange = () => go({ versus: select.value, show: state.show === "differing" && !select.value ? null : state.show, rows: null });
}
