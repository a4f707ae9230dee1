// Draws a view: a picture, and over it shapes whose points are in shares of its width and height.

import { changed, spoken } from "./page.js";

const COLOURS = {
  ego: "#2dd4a7", model: "#ffa23e", other: "#5cb8ff",
  car: "#38bdf8", van: "#818cf8", truck: "#c084fc", bus: "#f0abfc", trailer: "#c084fc",
  motorcycle: "#fb923c", bicycle: "#a3e635", pedestrian: "#ff5d8f", animal: "#fda4af",
  stop_sign: "#facc15", yield_sign: "#facc15", speed_sign: "#facc15", traffic_light: "#fde68a",
};
export const colourOf = (type) => (Object.hasOwn(COLOURS, type) ? COLOURS[type] : "#cbd5e1");

/** The view with its `picture` decoded, as `image`. */
export async function withImage(view) {
  if (!view.picture) return view;
  const image = Object.assign(new Image(), { src: view.picture });
  return image.decode().then(() => ({ ...view, image }), () => ({ ...view, missing: "This picture is damaged" }));
}

/** A cleared context that is sharp on this screen and measures in CSS pixels. */
export function surface(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  canvas.width = Math.round(width * devicePixelRatio);
  canvas.height = Math.round(height * devicePixelRatio);
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = `600 11px ${getComputedStyle(canvas).fontFamily}`;
  pen.lineJoin = pen.lineCap = "round";
  return { pen, width, height };
}

const painters = new WeakMap();
const resizes = new ResizeObserver((entries) => {
  for (const { target } of entries) target.isConnected ? painters.get(target)() : resizes.unobserve(target);
});

/** Paints now, and again whenever the canvas has another size. */
export function keepPainted(canvas, painter) {
  if (!painters.has(canvas)) resizes.observe(canvas);
  painters.set(canvas, painter);
  if (canvas.isConnected) painter();
}

/** A view without an `image` keeps the canvas's shape, and says what is `missing`. */
export function draw(canvas, view, { captions = false } = {}) {
  if (!changed(canvas, [view])) return;
  const { image, missing, error } = view;
  if (image) canvas.style.aspectRatio = `${image.width} / ${image.height}`;
  Object.assign(canvas, { role: "img", ariaLabel: image ? (view.name ?? "Picture") : (error ?? missing ?? "No picture") });
  keepPainted(canvas, () => paint(canvas, view, captions));
}

function paint(canvas, view, captions) {
  const [{ image }, { pen, width, height }] = [view, surface(canvas)];
  if (!image) {
    Object.assign(pen, { fillStyle: "#8d9bad", textAlign: "center", font: pen.font.replace("600 11px", "13px") });
    return pen.fillText(canvas.ariaLabel, width / 2, height / 2, Math.max(width - 16, 1));
  }
  const scale = Math.min(width / image.width, height / image.height);
  const size = [image.width * scale, image.height * scale];
  pen.translate((width - size[0]) / 2, (height - size[1]) / 2);
  pen.rect(0, 0, ...size);
  pen.clip();
  pen.drawImage(image, 0, 0, ...size);
  const pixels = (shares) => shares.map((share, axis) => share * size[axis % 2]);
  const weight = captions ? 1.5 : 1;
  for (const path of view.paths ?? []) drawPath(pen, path, pixels, weight);
  for (const thing of view.objects ?? []) drawObject(pen, thing, pixels, weight);
  if (captions) drawCaptions(pen, view.objects ?? [], pixels, size[0]);
}

function drawPath(pen, { kind, outline, line }, pixels, weight) {
  const colour = colourOf(kind);
  pen.beginPath();
  for (const point of outline ?? line) pen.lineTo(...pixels(point));
  Object.assign(pen, { strokeStyle: `${colour}d0`, fillStyle: `${colour}38`, lineWidth: weight * (outline ? 1 : 1.6) });
  if (outline) pen.fill();
  pen.stroke();
}

function drawObject(pen, { type, box, edges, front }, pixels, weight) {
  const colour = colourOf(type);
  const stroke = (segments, strokeStyle) => {
    pen.beginPath();
    for (const [x0, y0, x1, y1] of segments.map(pixels)) {
      pen.moveTo(x0, y0);
      pen.lineTo(x1, y1);
    }
    pen.strokeStyle = strokeStyle;
    pen.stroke();
  };
  pen.lineWidth = weight;
  if (edges) {
    stroke(front ?? [], `${colour}70`);
    stroke(edges, colour);
  }
  if (box) {
    const [left, top, right, bottom] = pixels(box);
    pen.strokeStyle = edges ? `${colour}90` : colour;
    pen.strokeRect(left, top, right - left, bottom - top);
  }
}

/** Nearest first, and only where a caption covers no other. */
function drawCaptions(pen, things, pixels, width) {
  const taken = [];
  for (const { type, distance, box, edges } of things.toReversed()) {
    const corners = box ? [pixels(box)] : (edges ?? []).map(pixels);
    const [xs, ys] = [0, 1].map((axis) => corners.flatMap((ends) => [ends[axis], ends[axis + 2]]));
    const text = typeof distance !== "number" ? spoken(type) : `${spoken(type)} ${Math.round(distance)} m`;
    const length = pen.measureText(text).width + 10;
    const [x, y] = [Math.min(Math.max(Math.min(...xs) - 1, 0), width - length), Math.max(Math.min(...ys) - 18, 0)];
    const isSmall = !(Math.max(...ys) - Math.min(...ys) >= 20);
    if (isSmall || taken.some(([x0, y0, span]) => x < x0 + span && x0 < x + length && Math.abs(y - y0) < 17)) continue;
    taken.push([x, y, length]);
    pen.fillStyle = colourOf(type);
    pen.beginPath();
    pen.roundRect(x, y, length, 16, 3);
    pen.fill();
    pen.fillStyle = "#0b0f14";
    pen.fillText(text, x + 5, y + 12);
  }
}
