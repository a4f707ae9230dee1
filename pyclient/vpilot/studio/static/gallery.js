// The list of datasets, the filter, and the pages of samples.

import { decode, draw } from "./draw.js";
import { look, offerLayers } from "./look.js";
import { byId, clock, count, dim, element, get, latestOnly, press, say } from "./page.js";
import { closePlayer, isPlayerOpen, openPlayer, refreshPlayer } from "./player.js";
import { summarySections } from "./summary.js";

const state = { dataset: 0, where: "", every: 0, page: 0, camera: "" };
const [getPage, getSummary] = [latestOnly(get), latestOnly(get)];
let datasets = [];

const query = () => ({ ...look, where: state.where, camera: state.camera });

export async function showGallery(dataset = state.dataset) {
  datasets = await get("datasets");
  byId("no-datasets").hidden = datasets.length > 0;
  byId("browser").hidden = !datasets.length;
  if (datasets.length) select(dataset === state.dataset ? {} : { dataset, where: "", camera: "", page: 0 });
}

function select(changes) {
  Object.assign(state, changes);
  byId("where").value = state.where;
  byId("datasets").replaceChildren(...datasets.map(datasetButton));
  closePlayer();
  loadPage().then(loadSummary);
}

function datasetButton({ name, samples }, dataset) {
  const onclick = () => select({ dataset, where: "", camera: "", page: 0 });
  const parts = [element("span", { className: "name" }, name), dim(count(samples))];
  return press(element("button", { title: name, onclick }, ...parts), dataset === state.dataset);
}

function narrow(condition) {
  const { where } = state;
  if (where.split(" and ").includes(condition)) return;
  const earlier = /\bor\b/i.test(where) ? `(${where})` : where;
  select({ where: where ? `${earlier} and ${condition}` : condition, page: 0 });
}

async function loadSummary() {
  const { dataset, where } = state;
  const summary = await getSummary(`datasets/${dataset}/summary`, { where }).catch(() => null);
  if (!summary || byId("gallery").hidden) return;
  byId("summary").replaceChildren(...summarySections(summary, narrow));
  byId("where").title = `Labels: ${summary.columns.join(", ")}`;
  if (!summary.samples) return;
  byId("camera").replaceChildren(...summary.cameras.map((name, n) => new Option(name, n ? name : "")));
  Object.assign(byId("camera"), { value: state.camera, hidden: summary.cameras.length < 2 });
  offerLayers(summary.buffers);
}

async function loadPage() {
  try {
    const page = await getPage(`datasets/${state.dataset}/samples`, { ...query(), every: state.every, page: state.page });
    if (!page) return;
    const images = await Promise.all(page.samples.map((sample) => decode(sample.picture).catch(() => null)));
    showPage(page, images);
    say(byId("problem"), null);
  } catch (error) {
    say(byId("problem"), error.message);
  }
}

function showPage({ samples, matches, total, page, pages }, images) {
  state.page = page;
  byId("matches").textContent = `${matches === total ? "" : `${count(matches)} of `}${count(total)} samples`;
  byId("page").value = page + 1;
  byId("pages").textContent = `of ${count(pages)}`;
  byId("previous-page").disabled = page === 0;
  byId("next-page").disabled = page + 1 === pages;
  const cards = samples.map(card);
  const nothing = element("div", { className: "notice" }, element("h3", {}, "No sample matches"));
  byId("cards").replaceChildren(...(cards.length ? cards : [nothing]));
  samples.forEach((sample, n) => sample.error || draw(cards[n].firstChild, images[n], sample));
}

function card({ labels, position, error }) {
  if (error) return element("div", { className: "card" }, element("p", { className: "problem" }, error));
  const known = (key, wording) => (labels[key] === null || labels[key] === undefined ? [] : [wording(labels[key])]);
  const facts = [
    ...known("weather", (weather) => String(weather).toLowerCase()),
    ...known("clock", clock),
    ...known("speed", (speed) => `${Number(speed).toFixed(0)} m/s`),
  ];
  const place = element("span", { title: "Episode : step" }, `${labels.episode} : ${labels.step}`);
  const caption = element("div", { className: "caption" }, place, dim(facts.join(" · ") || (labels.name ?? "")));
  const onclick = () => openPlayer((at) => get(`datasets/${state.dataset}/samples/${at}`, query()), position);
  return element("button", { className: "card", onclick }, element("canvas"), caption);
}

function turnTo(changes) {
  Object.assign(state, changes);
  closePlayer();
  loadPage();
}

function refresh() {
  if (byId("gallery").hidden || !datasets.length) return;
  if (isPlayerOpen()) refreshPlayer();
  loadPage();
}

byId("filter").onsubmit = (event) => {
  event.preventDefault();
  if (document.activeElement !== byId("page")) select({ where: byId("where").value.trim(), page: 0 });
};
byId("where").oninput = ({ target }) => target.value || select({ where: "", page: 0 });
byId("every").onchange = ({ target }) => turnTo({ every: Number(target.value), page: 0 });
byId("page").onchange = ({ target }) => turnTo({ page: Math.max((parseInt(target.value, 10) || 1) - 1, 0) });
byId("previous-page").onclick = () => turnTo({ page: state.page - 1 });
byId("next-page").onclick = () => turnTo({ page: state.page + 1 });
byId("camera").onchange = ({ target }) => {
  state.camera = target.value;
  refresh();
};
document.addEventListener("look", refresh);
