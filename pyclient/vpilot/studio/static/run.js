// One run at one moment: the pictures, the map and the timeline. A second driver's run of the same route may be beside it.

import { colourOf, draw, withImage } from "./draw.js";
import { faultChip, faultColour, faultDot, faultText, swatch } from "./faults.js";
import { shortcuts } from "./keys.js";
import { car, createMap, dot, line, traffic } from "./map.js";
import { nearest } from "./overview.js";
import { byId, changed, element, fill, onChoice, pressOne, say, write } from "./page.js";
import { api, resource } from "./requests.js";
import { showSeries, timeAtSamePlace } from "./series.js";
import { adjust, go, state } from "./state.js";
import { cellText, opening } from "./table.js";
import { transport } from "./transport.js";

const USUAL_RATE = 10; // steps a second, until the run says
const NEAR = 24; // pixels from the driven line, for a click on it

async function withImages(moment) {
  if (moment.problem) return moment;
  const [chase, ...seen] = await Promise.all([{ name: "From behind", picture: moment.chase }, ...moment.seen].map(withImage));
  return { ...moment, chase, seen };
}

const seats = ["model", "other"].map((tone) => {
  const panel = byId("driver-template").content.firstElementChild.cloneNode(true);
  byId("drivers-seen").append(panel);
  panel.querySelector(".tag").classList.add(tone);
  return { panel, colour: colourOf(tone), askRun: resource(), askMoment: resource({ inTurn: true, prepare: withImages }) };
});
const askRoads = resource();
const player = transport(byId("run-play"), byId("run-timeline"));
const map = createMap(byId("run-map"), (point, metres) => {
  const found = shown?.drivers[0].run && nearest([shown.drivers[0].run], point, NEAR * metres);
  if (found) seek(found.index * found.trace.interval);
});
let shown = null;

const seek = (seconds) => player.jump(Math.round(seconds * shown.rate));

/** Null closes it. Each of `drivers` has its folder's `entry` and its `row`, and `listed` are the table's rows. */
export function showRun(given) {
  byId("run").hidden = !given;
  if (changed(showRun, [Boolean(given)]) && given) byId("run-timeline").focus({ preventScroll: true, focusVisible: false });
  if (!given) return void player.show((shown = null));
  const drivers = given.drivers.map((driver, n) => {
    const path = `results/${driver.entry.number}/runs/${driver.row.run}`;
    return { ...driver, ...seats[n], path, replay: seats[n].askRun(api(path)) };
  });
  for (const driver of drivers) driver.run = driver.replay.value;
  const [own, other] = drivers;
  const byPlace = state.align === "place" && Boolean(own.run?.series && other?.run?.series);
  const end = Math.max(own.row.seconds, other && !byPlace ? other.row.seconds : 0);
  adjust({ t: Math.min(state.t, end) });
  const rate = own.run?.rate ?? USUAL_RATE;
  shown = { drivers, rate, listed: given.listed };

  own.seconds = state.t;
  if (other) other.seconds = byPlace ? timeAtSamePlace(own.run, other.run, state.t) : state.t;
  seats[1].panel.hidden = !other;
  byId("run").classList.toggle("compared", Boolean(other));
  for (const driver of drivers) showMoment(driver);
  showHeading(given, drivers);
  showMap(drivers);
  const [position, last] = [Math.round(state.t * rate), Math.round(end * rate)];
  player.show({ subject: own.path, position, last, rate, seek: (step) => adjust({ t: +(step / rate).toFixed(3) }) });
  write(byId("run-time"), `${state.t.toFixed(1)} of ${end.toFixed(1)} s`);
  byId("run-timeline").ariaValueText = `${state.t.toFixed(1)} s`;
  fill(byId("run-marks"), [own.row, end], () => own.row.events.map((event) => mark(event, end)));
  byId("align").hidden = !other;
  pressOne(byId("align"), state.align);
  showSeries(drivers, { end, byPlace, seek });
}

function showHeading({ columns, listed }, drivers) {
  const [{ row, entry }] = drivers;
  write(byId("run-name"), entry.kind === "sweep" ? `${row.name}, run ${row.run}` : row.name);
  const cells = columns.filter(({ key }) => row.cells[key] !== null && row.cells[key] !== undefined);
  const facts = cells.map(({ key, title, unit, digits }) => {
    const text = cellText(row.cells[key], digits);
    return ["conditions", "hazards"].includes(key) ? text : `${title.toLowerCase()} ${text}${unit === "%" || !unit ? "" : " "}${unit}`;
  });
  write(byId("run-about"), facts.join(" · "));
  byId("previous-run").disabled = !neighbour(-1, listed);
  byId("next-run").disabled = !neighbour(1, listed);
  const notes = drivers.flatMap(({ run, replay, entry: { name } }) => {
    const text = replay.error ?? run?.problem ?? run?.note;
    return text ? [drivers.length > 1 ? `${name}: ${text}` : text] : [];
  });
  if (state.versus && drivers.length === 1) notes.push(`${state.versus} holds no such run to compare with.`);
  fill(byId("run-notes"), notes, () => notes.map((text) => element("p", { className: "note" }, text)));
}

function showMoment(driver) {
  const { panel, path, row, entry } = driver;
  const seconds = Math.min(driver.seconds, row.seconds);
  const asked = driver.askMoment(api(`${path}/moment`, { seconds }));
  const moment = asked.from?.startsWith(`api/${path}/`) ? asked.latest : null;
  const part = (name) => panel.querySelector(`.${name}`);
  driver.moment = moment?.problem ? null : moment;
  panel.dataset.seconds = driver.moment?.seconds ?? "";
  part("screen").setAttribute("aria-busy", !moment && !asked.error);
  const missing = asked.error ?? (moment ? "No picture can be made of this run" : "Replaying. A map's first picture takes some seconds.");
  draw(part("chase"), (!asked.error && driver.moment?.chase) || { missing });
  const when = driver.moment ? ` · ${driver.moment.seconds.toFixed(1)} s${driver.seconds > row.seconds ? ", ended" : ""}` : "";
  write(part("tag"), entry.name + when);
  const difference = driver.run?.difference ?? moment?.difference ?? Infinity;
  part("unfaithful").hidden = !driver.moment || (seconds < difference && !moment.beyond);
  const seen = driver.moment?.seen ?? [];
  const names = seen.map(({ name }) => name);
  fill(part("pictures"), names, () => names.map((name) => element("figure", {}, element("canvas"), element("figcaption", {}, name))));
  seen.forEach((view, n) => draw(part("pictures").children[n].firstChild, view));
  write(part("title"), driver.moment?.blind ? "A camera that this driver does not use" : "What the driver saw");
  say(part("satnav"), driver.moment?.satnav && `Satnav: ${driver.moment.satnav}`);
  say(part("surroundings"), driver.moment?.surroundings.join(" · "));
  const changes = (event) => (driver.panel === seats[0].panel ? { t: event.seconds } : { t: event.seconds, align: "time" });
  fill(part("chips"), [row], () => {
    const chips = row.events.map((event, n) => faultChip(event, changes(event), `fault ${n}`));
    return row.passed ? [element("span", { className: "verdict" }, swatch(colourOf("ego")), "success"), ...chips] : chips;
  });
  part("chips").onpointerdown = player.pause;
}

function showMap(drivers) {
  const [own, other] = drivers;
  const runs = drivers.map(({ run }) => run);
  const roads = askRoads(own.row.map ? api(`results/${own.entry.number}/roads`, { map: own.row.map }) : null);
  byId("run-map").setAttribute("aria-busy", own.replay.loading);
  map.showRoads(roads.value);
  const [plan, hazards] = [own.run?.plan ?? [], own.run?.hazards ?? []];
  if (drivers.every(({ run }) => run)) {
    map.fit(drivers.map(({ path }) => path).join(), () => [...plan, ...runs.flatMap((run) => run.line), ...hazards.map(({ x, y }) => [x, y])]);
  }
  map.layer("run", runs, () => [
    line(plan, { color: colourOf("ego"), weight: 7, opacity: 0.35, className: "planned" }),
    ...plan.slice(-1).map((point) => dot(point, { colour: colourOf("ego"), title: "Destination" })),
    ...hazards.map(({ kind, x, y }) => dot([x, y], { title: `Hazard: ${kind}`, radius: 11, color: "#e6ecf3", dashArray: "3 4", fillOpacity: 0 })),
    ...drivers.toReversed().flatMap(({ run, colour }) => (run ? [line(run.line, { color: colour, weight: 2.5, className: "driven" })] : [])),
    ...(other?.run?.events ?? []).map((event) => {
      const onclick = () => go({ t: event.seconds, align: "time" });
      return faultDot(event, `${other.entry.name}: ${faultText(event)}`, onclick, { color: other.colour, weight: 2, radius: 5 });
    }),
    ...(own.run?.events ?? []).map((event) => faultDot(event, faultText(event), () => seek(event.seconds))),
  ]);
  const moments = drivers.map(({ moment }) => moment);
  map.layer("now", moments, () => [
    ...traffic(own.moment?.traffic ?? []),
    ...drivers.toReversed().flatMap(({ moment, colour }) => (moment ? [car(moment.car, colour)] : [])),
  ]);
  map.follow(own.moment?.car ?? null);
}

function mark(event, end) {
  const style = { left: `${(100 * event.seconds) / (end || 1)}%`, background: faultColour(event.kind) };
  return element("button", { style, title: faultText(event), tabIndex: -1, onclick: () => seek(event.seconds) });
}

/** In the table's order. */
function neighbour(way, listed) {
  const rows = listed.filter((row) => row.replayable || row.run === state.run);
  const place = rows.findIndex((row) => row.run === state.run);
  return place < 0 ? null : rows[place + way];
}

function turnTo(way) {
  const row = neighbour(way, shown.listed);
  if (row) go(opening(row));
}

function nextFault({ shiftKey }) {
  const times = shown.drivers[0].row.events.map(({ seconds }) => seconds);
  const time = shiftKey ? times.findLast((own) => own < state.t) : times.find((own) => own > state.t);
  if (time !== undefined) seek(time);
}

const close = () => go({ run: null, t: null });
byId("close-run").onclick = close;
byId("previous-run").onclick = () => turnTo(-1);
byId("next-run").onclick = () => turnTo(1);
onChoice(byId("align"), (align) => adjust({ align }));
shortcuts(() => shown && { ...player.keys, Escape: close, f: nextFault, n: () => turnTo(1), p: () => turnTo(-1) });
