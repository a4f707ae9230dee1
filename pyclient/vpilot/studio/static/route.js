// The live view's map: the car, the traffic, and a route that two clicks make.

import { colourOf } from "./draw.js";
import { faultDot, faultText } from "./faults.js";
import { car, createMap, dot, line, traffic } from "./map.js";
import { byId, onChoice, plural, pressOne, say, spoken, write } from "./page.js";
import { adjust, state } from "./state.js";
import { send, world } from "./world.js";

const map = createMap(byId("live-map"), (point) => {
  world.refused = null;
  const rounded = point.map((metres) => +metres.toFixed(1));
  adjust(state.place === "start" ? { start: rounded, destination: null, place: "destination" } : { destination: rounded });
});

export function showRoute() {
  const { roads, route, view, routes, wishes } = world;
  byId("route").hidden = !roads;
  byId("no-map").hidden = Boolean(roads) || !wishes;
  byId("live").classList.toggle("with-map", Boolean(roads));
  if (!roads) return;
  map.showRoads(roads);
  map.fit(roads.digest, () => roads.bounds);
  map.layer("route", [route], () => {
    if (!route) return [];
    const plan = line(route.line, { color: colourOf("ego"), weight: 4, opacity: 0.8, className: "planned" });
    return [plan, dot(route.line[0], { colour: "#e6ecf3", radius: 4 }), dot(route.line.at(-1), { colour: colourOf("ego") })];
  });
  const events = view?.route?.events ?? [];
  map.layer("faults", [route, events.length], () => events.map((event) => faultDot(event, faultText(event))));
  map.layer("now", [view], () => [...traffic(view?.traffic ?? []), ...(view?.car ? [car(view.car, colourOf("model"))] : [])]);
  map.follow(view?.car ?? null);

  pressOne(byId("place"), state.place);
  write(byId("route-status"), status(route, view?.route));
  byId("restart").disabled = byId("clear-route").disabled = !wishes?.start;
  byId("save-route").disabled = !route;
  say(byId("routes-saved"), routes && `Saved as ${routes.name}. ${routes.path} holds ${plural(routes.count, "route")}, for --routes of vpilot score and record.`);
}

function status(route, progress) {
  if (!route || !progress) return `Click the map to place the ${state.place === "start" ? "car" : "destination"}.`;
  const { completion, score, end, events } = progress;
  const faults = events.filter(({ kind }) => kind !== end).length;
  const how = end ? `${spoken(end)}, score ${score.toFixed(0)}` : `${completion.toFixed(0)}% done`;
  return `${route.length.toFixed(0)} m · ${how} · ${faults ? plural(faults, "fault") : "no faults"}`;
}

onChoice(byId("place"), (place) => adjust({ place }));
byId("restart").onclick = () => send({ set: { restart: world.wishes.restart + 1 } });
byId("clear-route").onclick = () => adjust({ start: null, destination: null, place: null });
byId("save-route").onclick = () => send({ save_route: true });
