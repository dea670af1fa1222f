// The picture and what is drawn over it: the wipe, the BVH's boxes, the marks on the cage and the axes.
//
// A place in the picture is measured right and up from its middle, in heights of the picture.

import { navigate, on } from "./connection.js";
import { byId, svgElement, whenChanged } from "./dom.js";

const stage = byId("stage");
const picture = byId("picture");
const wipe = byId("wipe");

const ARROW_PIXELS = 9;
const AXIS_LENGTH = 35;

let aspect = 1;
let lastFrame = null;

/** The room for the picture, in the screen's pixels. */
export function windowSize() {
  const density = Math.min(devicePixelRatio, 2);
  return [stage.clientWidth, stage.clientHeight].map((side) => Math.max(1, Math.round(side * density)));
}

export function placeOf({ clientX, clientY }) {
  const { left, top, width, height } = picture.getBoundingClientRect();
  return [(clientX - left - width / 2) / height, (top + height / 2 - clientY) / height];
}

/** The height of one pixel of the page, in heights of the picture. */
export const pixelHeight = () => 1 / Math.max(1, picture.clientHeight);

/** The picture on the screen, as a PNG file. */
export const pictureFile = () => lastFrame?.files[0];

export function fitPicture() {
  const height = Math.min(stage.clientHeight, stage.clientWidth / aspect);
  picture.style.width = `${height * aspect}px`;
  picture.style.height = `${height}px`;
  byId("marks").setAttribute("viewBox", `${-aspect / 2} -0.5 ${aspect} 1`);
}

async function showFrame(frame) {
  const bitmaps = await Promise.all(
    frame.files.map((file) => createImageBitmap(file, { colorSpaceConversion: "none" })),
  );
  for (const [side, bitmap] of bitmaps.entries()) {
    const canvas = byId(side === 0 ? "current" : "pinned");
    canvas.width = bitmap.width;
    canvas.height = bitmap.height;
    canvas.getContext("bitmaprenderer").transferFromImageBitmap(bitmap);
  }
  byId("pinned").hidden = bitmaps.length < 2;
  wipe.hidden = bitmaps.length < 2;
  picture.classList.toggle("is-draft", frame.samples === 0);
  lastFrame = frame;
  if (aspect !== frame.size[0] / frame.size[1]) {
    aspect = frame.size[0] / frame.size[1];
    fitPicture();
  }
  drawBoxes(frame.boxes?.lines);
  stage.dispatchEvent(new CustomEvent("shown", { detail: frame }));
}

/** `lines` has four numbers for each line. */
function drawBoxes(lines) {
  const canvas = byId("boxes");
  canvas.hidden = !lines;
  if (!lines) return;
  canvas.width = picture.clientWidth * devicePixelRatio;
  canvas.height = picture.clientHeight * devicePixelRatio;
  const context = canvas.getContext("2d");
  context.setTransform(canvas.height, 0, 0, -canvas.height, canvas.width / 2, canvas.height / 2);
  context.lineWidth = 1 / canvas.height;
  context.strokeStyle = "#ff2d95";
  // Many boxes would hide the model, so they fade as they grow in number.
  context.globalAlpha = Math.min(1, Math.max(0.35, 150 / Math.sqrt(lines.length)));
  for (let start = 0; start < lines.length; start += 4) {
    context.beginPath();
    context.moveTo(lines[start], lines[start + 1]);
    context.lineTo(lines[start + 2], lines[start + 3]);
    context.stroke();
  }
}

/** The half of an arrowhead that lies on a half-edge's left, where its face is. */
function barb([[fromX, fromY], [toX, toY]]) {
  const angle = Math.atan2(fromY - toY, fromX - toX) - 0.5;
  const length = Math.min(1.5 * ARROW_PIXELS * pixelHeight(), Math.hypot(toX - fromX, toY - fromY) / 3);
  return [toX + length * Math.cos(angle), toY + length * Math.sin(angle)];
}

function mark({ kind, places }, role) {
  if (places.length === 0) return "";
  const points = kind === "edge" && role === "selected" ? [...places, barb(places)] : places;
  const outline = `M${points.map(([x, y]) => `${x},${-y}`).join("L")}${kind === "edge" ? "" : "Z"}`;
  const layers = ["halo", "ink"].map((layer) => svgElement("path", { class: layer, d: outline }));
  return svgElement("g", { class: `${kind} ${role}` }, ...layers);
}

function drawMarks(cage) {
  const hovered = cage?.hovered ? [mark(cage.hovered, "hovered")] : [];
  byId("marks").replaceChildren(...hovered, ...(cage?.selected ?? []).map((selected) => mark(selected, "selected")));
}

/** Draws the scene's axes as a camera with these axes sees them. The nearest is drawn last. */
function drawAxes([right, up, forward]) {
  const ends = ["x", "y", "z"].flatMap((name, axis) =>
    [1, -1].map((sign) => ({
      name,
      isPositive: sign > 0,
      x: sign * AXIS_LENGTH * right[axis],
      y: -sign * AXIS_LENGTH * up[axis],
      depth: sign * forward[axis],
    })),
  );
  ends.sort((first, second) => second.depth - first.depth);
  const drawn = ends.map(({ name, isPositive, x, y }) => {
    const ball = svgElement("circle", { cx: x, cy: y, r: isPositive ? 9 : 7 });
    const parts = isPositive
      ? [svgElement("line", { x2: x, y2: y }), ball, svgElement("text", { x, y }, name.toUpperCase())]
      : [ball];
    const axis = `${isPositive ? "+" : "-"}${name}`;
    return svgElement("g", { class: isPositive ? name : `${name} negative`, "data-axis": axis }, ...parts);
  });
  byId("axes").replaceChildren(...drawn);
}

function moveWipe(percent) {
  const limited = Math.min(100, Math.max(0, percent));
  wipe.setAttribute("aria-valuenow", Math.round(limited));
  picture.style.setProperty("--wipe", `${limited}%`);
}

const updateMarks = whenChanged(drawMarks);
const updateAxes = whenChanged(drawAxes);

on("frame", showFrame);
on("state", (state) => {
  updateMarks(state.cage);
  if (state.scene) updateAxes(state.scene.axes);
});

byId("axes").addEventListener("pointerdown", ({ target }) => {
  const axis = target.closest("g")?.dataset.axis;
  if (axis) navigate("snap", { axis });
});

wipe.addEventListener("pointerdown", (event) => {
  event.stopPropagation();
  wipe.setPointerCapture(event.pointerId);
});
wipe.addEventListener("pointermove", (event) => {
  if (wipe.hasPointerCapture(event.pointerId)) moveWipe(100 * (0.5 + placeOf(event)[0] / aspect));
});
wipe.addEventListener("keydown", (event) => {
  const step = { ArrowLeft: -5, ArrowRight: 5, Home: -100, End: 100 }[event.key];
  if (!step) return;
  event.preventDefault();
  moveWipe(Number(wipe.getAttribute("aria-valuenow")) + step);
});
