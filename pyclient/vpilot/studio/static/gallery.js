// The list of datasets, the filter, and the pages of samples.

import { draw, withImage } from "./draw.js";
import { knownLayer, showLegend, showLook } from "./look.js";
import { byId, changed, choose, clock, count, dim, element, fill, focusOn, markStale, notice, plural, press, say, showText, write } from "./page.js";
import { showPlayer } from "./player.js";
import { api, datasetList, resource } from "./requests.js";
import { adjust, go, redraw, state } from "./state.js";
import { summarySections } from "./summary.js";

const SPACINGS = [[0, "Spread evenly"], [1, "Every sample"], [10, "Every 10th"], [100, "Every 100th"]];
export const NEW_DATASET = { where: null, camera: null, page: null, sample: null };

const askPage = resource({ prepare: async (page) => ({ ...page, samples: await Promise.all(page.samples.map(withImage)) }) });
const askSummary = resource();
let refreshes = 0; // of a dataset that has grown
let summaryDue = null; // It waits for its page, which it would hold up.
let opened = null; // the sample whose card gets the focus back

export function showGallery(isShown) {
  if (!isShown) return void showPlayer(null);
  const list = datasetList();
  const datasets = list.latest ?? [];
  if (!state.dataset && datasets.length) adjust({ dataset: datasets[0].name });
  const number = datasets.findIndex(({ name }) => name === state.dataset);
  const entry = datasets[number];
  fill(byId("datasets"), [datasets, state.dataset], () => datasets.map(datasetButton));
  byId("no-datasets").hidden = !list.latest || datasets.length > 0;
  byId("browser").hidden = !datasets.length && !list.error;

  const path = entry?.samples && knownLayer() ? `datasets/${number}` : null;
  const query = { layer: state.layer, overlay: state.overlay, where: state.where, camera: state.camera };
  const page = askPage(path && api(`${path}/samples`, { ...query, every: state.every, page: state.page - 1 }), refreshes);
  const summaryUrl = path && api(`${path}/summary`, { where: state.where });
  if (page.value) summaryDue = summaryUrl;
  const summary = askSummary(summaryDue === summaryUrl ? summaryUrl : null, refreshes);
  const isOpen = state.sample !== null && Boolean(path) && !page.error;
  const player = showPlayer(isOpen ? { path, query, matches: page.value?.matches } : null);

  const unknown = list.value && state.dataset && !entry ? `The studio has no dataset called ${state.dataset}.` : null;
  say(byId("problem"), list.error ?? unknown ?? page.error ?? player?.error);
  byId("dataset-problem").hidden = !entry?.problem;
  fill(byId("dataset-problem"), [entry?.problem], () => (entry?.problem ?? "").split("`").map((text, n) => (n % 2 ? element("code", {}, text) : text)));
  showLook({ buffers: summary.value?.samples ? summary.value.buffers : null, overlays: (player?.value ?? page.value)?.overlays });
  showSummary(summary, Boolean(path));
  showFilter(page, summary, entry);
  showCards(page, isOpen, path);
  const name = JSON.stringify(isOpen ? ["player"] : ["gallery", state.dataset, state.where, state.every, state.page]);
  return { name, title: state.dataset || "Datasets", isList: !isOpen, isLoaded: isOpen || Boolean(page.value) };
}

function datasetButton({ name, samples, problem, growing }) {
  const onclick = () => go({ ...NEW_DATASET, dataset: name });
  const mark = problem && !growing ? [element("span", { className: "warning", title: problem }, "!")] : [];
  const parts = [element("span", { className: "name" }, name), ...mark, dim(count(samples))];
  return press(element("button", { title: name, onclick, key: name }, ...parts), name === state.dataset);
}

function filter(where) {
  go({ where, page: null, sample: null });
}

function narrow(condition) {
  const { where } = state;
  if (where.split(" and ").includes(condition)) return;
  const earlier = /\bor\b/i.test(where) ? `(${where})` : where;
  filter(where ? `${earlier} and ${condition}` : condition);
}

function showSummary(summary, hasDataset) {
  const shown = hasDataset ? summary.latest : null;
  fill(byId("summary"), [shown], () => (shown ? summarySections(shown, narrow) : []));
  markStale(byId("summary"), summary);
}

function showFilter(page, summary, entry) {
  showText(byId("where"), state.where);
  byId("where").title = summary.value ? `Labels: ${summary.value.columns.join(", ")}` : "";
  const spacings = SPACINGS.some(([every]) => every === state.every) ? SPACINGS : [...SPACINGS, [state.every, `Every ${state.every}`]];
  choose(byId("every"), spacings, state.every);
  if (summary.value?.samples) {
    const { cameras } = summary.value;
    const isFirst = !state.camera || state.camera === cameras[0];
    if (!isFirst && !cameras.includes(state.camera) && !state.where) adjust({ camera: null });
    const options = [...new Set([...cameras, ...(isFirst ? [] : [state.camera])])].map((name, n) => [n ? name : "", name]);
    choose(byId("camera"), options, isFirst ? "" : state.camera);
    byId("camera").hidden = options.length < 2;
  }
  const { matches, total, page: shown = state.page - 1, pages = 0 } = page.value ?? {};
  adjust({ page: shown + 1 });
  const found = page.value && `${matches === total ? "" : `${count(matches)} of `}${plural(total, "sample")}`;
  write(byId("matches"), page.loading ? "Loading…" : (found ?? ""));
  say(byId("grown"), entry?.samples > total ? `Show ${count(entry.samples - total)} new` : null);
  showText(byId("page"), state.page);
  if (page.value) write(byId("pages"), `of ${count(pages)}`);
  byId("previous-page").disabled = state.page === 1;
  byId("next-page").disabled = state.page >= (page.latest?.pages ?? 0);
}

function showCards(page, isOpen, path) {
  const [cards, shown] = [byId("cards"), path ? page.latest : null];
  cards.hidden = byId("paging").hidden = byId("every").hidden = isOpen;
  fill(cards, [shown], () => (!shown ? [] : shown.samples.length ? shown.samples.map(card) : [notice("No sample matches")]));
  markStale(cards, page);
  showLegend(byId("cards-legend"), isOpen || !page.value ? null : state.layer);
  if (changed(showCards, [isOpen]) && !isOpen && opened !== null) focusOn(cards, opened);
}

function card(sample) {
  const { labels, position, error } = sample;
  if (error) return element("div", { className: "card" }, element("p", { className: "problem" }, error));
  const known = (key, wording) => (labels[key] === null || labels[key] === undefined ? [] : [wording(labels[key])]);
  const facts = [
    ...known("weather", (weather) => String(weather).toLowerCase()),
    ...known("clock", clock),
    ...known("speed", (speed) => `${Number(speed).toFixed(0)} m/s`),
  ];
  const place = element("span", { title: "Episode : step" }, `${labels.episode} : ${labels.step}`);
  const caption = element("div", { className: "caption" }, place, dim(facts.join(" · ") || (labels.name ?? "")));
  const canvas = element("canvas");
  draw(canvas, sample);
  const onclick = () => go({ sample: (opened = position) });
  return element("button", { className: "card", onclick, key: position }, canvas, caption);
}

byId("filter").onsubmit = (event) => {
  event.preventDefault();
  if (document.activeElement !== byId("page")) filter(byId("where").value.trim());
};
byId("where").oninput = ({ target }) => target.value || filter("");
byId("every").onchange = ({ target }) => go({ every: target.value, page: null });
byId("page").onchange = ({ target }) => go({ page: (target.value = Math.max(parseInt(target.value, 10) || 1, 1)) });
byId("previous-page").onclick = () => go({ page: state.page - 1 });
byId("next-page").onclick = () => go({ page: state.page + 1 });
byId("camera").onchange = ({ target }) => adjust({ camera: target.value });
byId("grown").onclick = () => {
  refreshes += 1;
  redraw();
};
