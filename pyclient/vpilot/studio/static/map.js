// A map to pan and zoom, on Leaflet. Points are the world's [x, y] in metres, and headings run counter-clockwise from +y.

import { changed, element, say, write } from "./page.js";

const { L } = window;
const ROAD = "#334052";
const CLOSE_ZOOM = 2; // 4 pixels a metre
const MARGIN = 28; // pixels around what is fitted

const place = ([x, y]) => L.latLng(y, x);

export const line = (points, options) => L.polyline(points.map(place), { interactive: false, ...options });

/** Leaflet would take a string for markup, so a title goes in as an element. */
export function dot(point, { title, onclick, colour, ...options }) {
  const style = { radius: 6, color: "#0b0f14", weight: 1.5, fillColor: colour, fillOpacity: 1, bubblingMouseEvents: !onclick };
  const made = L.circleMarker(place(point), { ...style, interactive: Boolean(title), ...options });
  if (title) made.bindTooltip(element("span", {}, title), { direction: "top", offset: [0, -6] });
  return onclick ? made.on("click", onclick) : made;
}

export function car([x, y, heading], colour) {
  const html = element("i", { style: { background: colour, rotate: `${-heading}deg` } });
  return L.marker(place([x, y]), { icon: L.divIcon({ html, className: "car", iconSize: [18, 18] }), interactive: false, keyboard: false });
}

export function traffic(poses) {
  return poses.map(([x, y, heading, length, width, type]) => {
    const [cos, sin] = [Math.cos, Math.sin].map((part) => part((heading * Math.PI) / 180));
    const corners = [[1, 1], [1, -1], [-1, -1], [-1, 1]].map(([right, ahead]) => {
      const [across, along] = [(right * width) / 2, (ahead * length) / 2];
      return place([x + across * cos - along * sin, y + across * sin + along * cos]);
    });
    const look = type === "pedestrian" ? { color: "#f0abfc", weight: 2.5 } : { color: "#b6c2d2", weight: 1 };
    return L.polygon(corners, { ...look, fillOpacity: 0.85, interactive: false, smoothFactor: 0, className: "traffic" });
  });
}

/** `onPick` takes a clicked point, or for Enter the one in the middle, and the metres in a pixel. */
export function createMap(container, onPick = () => {}) {
  const still = { zoomAnimation: false, fadeAnimation: false, markerZoomAnimation: false, doubleClickZoom: false, trackResize: false };
  const map = L.map(container, { crs: L.CRS.Simple, minZoom: -7, maxZoom: 5, zoomSnap: 0.125, attributionControl: false, ...still });
  map.setView([0, 0], 0);
  map.createPane("roads").style.zIndex = 300;
  L.control.scale({ imperial: false }).addTo(map);
  const renderer = L.canvas({ pane: "roads" });
  const credit = element("span", { className: "credit", hidden: true });
  const zoomButton = element("button", { className: "zoom", hidden: true });
  container.append(credit, zoomButton);
  L.DomEvent.disableClickPropagation(zoomButton);

  const groups = new Map();
  let lanes = [];
  let whole = null; // the bounds that were fitted
  let isFitted = true; // until the user moves the map
  let followed = null;

  const pixelsPerMetre = () => 2 ** map.getZoom();
  const laneWeight = (width) => Math.max(width * pixelsPerMetre() - (map.getZoom() > 0.8 ? 1 : 0), 1.2);

  function fitWhole() {
    if (!whole || !container.clientWidth) return;
    map.fitBounds(whole, { padding: [MARGIN, MARGIN], maxZoom: CLOSE_ZOOM + 0.5, animate: false });
    isFitted = true;
    write(zoomButton, "Zoom to car");
  }

  function layer(name, inputs, build) {
    if (!groups.has(name)) groups.set(name, L.layerGroup().addTo(map));
    const group = groups.get(name);
    if (!changed(group, inputs)) return;
    group.clearLayers();
    for (const shape of build()) group.addLayer(shape);
  }

  map.on("zoomend", () => lanes.forEach(({ shape, width }) => shape.setStyle({ weight: laneWeight(width) })));
  map.on("movestart", () => {
    isFitted = false;
    write(zoomButton, "Show all");
  });
  const pick = ({ lng, lat }) => onPick([lng, lat], 1 / pixelsPerMetre());
  map.on("click", ({ latlng }) => pick(latlng));
  container.addEventListener("keydown", ({ key, target }) => key === "Enter" && target === container && pick(map.getCenter()));
  zoomButton.onclick = () => (isFitted && followed ? map.setView(followed, CLOSE_ZOOM + 0.75, { animate: false }) : fitWhole());
  new ResizeObserver(() => {
    if (!container.clientWidth) return;
    const wasFitted = isFitted;
    map.invalidateSize();
    if (wasFitted) fitWhole();
  }).observe(container);

  return {
    /** Draws the named group of shapes anew if `inputs` have changed. */
    layer,
    showRoads(roads) {
      say(credit, roads?.problem ?? roads?.credit);
      layer("roads", [roads?.digest], () => {
        if (!roads?.digest) return (lanes = []);
        const areas = (outlines, fillColor) => {
          const options = { renderer, stroke: false, fillColor, fillOpacity: 1, fillRule: "nonzero", interactive: false };
          return outlines.length ? [L.polygon(outlines.map((outline) => [outline.map(place)]), options)] : [];
        };
        lanes = roads.lanes.map(({ width, lines }) => {
          const options = { renderer, color: ROAD, weight: laneWeight(width), lineCap: "butt", interactive: false };
          return { width, shape: L.polyline(lines.map((points) => points.map(place)), options) };
        });
        return [...areas(roads.buildings, "#161e29"), ...areas(roads.junctions, ROAD), ...lanes.map(({ shape }) => shape)];
      });
    },
    /** Brings the points into view, once for each `subject`. */
    fit(subject, pointsOf) {
      if (!changed(map, [subject])) return;
      const points = pointsOf();
      [whole, followed, isFitted] = [points.length ? L.latLngBounds(points.map(place)) : null, null, true];
      if (container.clientWidth) map.invalidateSize();
      fitWhole();
    },
    /** Keeps the car in view, unless the user has moved the map away from it. */
    follow(point) {
      const inner = map.getBounds().pad(-0.25);
      const wasInView = followed && map.getBounds().contains(followed);
      followed = point && place(point);
      zoomButton.hidden = !followed;
      if (followed && wasInView && !isFitted && !inner.contains(followed) && changed(zoomButton, point)) map.panTo(followed, { animate: false });
    },
  };
}
