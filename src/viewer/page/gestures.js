// What the mouse, a trackpad and fingers do in the picture.

import { navigate, newGesture, on, send } from "./connection.js";
import { byId } from "./dom.js";
import { pixelHeight, placeOf } from "./picture.js";

const stage = byId("stage");

/** A press that moves by fewer pixels is a click. */
const CLICK_PIXELS = 4;
/** A press within this many pixels of a marked vertex takes hold of it. */
const GRIP_PIXELS = 14;
const DOUBLE_CLICK_MILLISECONDS = 350;

/** The place of each pointer that is down, by its id. */
const pointers = new Map();
/** What began with the first of them. */
let press = null;
let lastClick = null;
/** The cage's state while it is being edited. */
let cage = null;

const difference = ([x, y], [fromX, fromY]) => [x - fromX, y - fromY];
const middle = ([x, y], [otherX, otherY]) => [(x + otherX) / 2, (y + otherY) / 2];
const pixelsBetween = (first, second) => Math.hypot(...difference(first, second)) / pixelHeight();

function isVertexAt(marked, place) {
  return marked?.kind === "vertex" && marked.places.some((vertex) => pixelsBetween(vertex, place) < GRIP_PIXELS);
}

/** What a drag from a place is going to do. */
function kindOfDrag(event, place) {
  if (event.button !== 0 || event.shiftKey) return "pan";
  if (cage?.selected?.some((selected) => isVertexAt(selected, place))) return "move";
  return isVertexAt(cage?.hovered, place) ? "pick and move" : "orbit";
}

function pinch(before, place, other) {
  navigate("pan", { by: difference(middle(place, other), middle(before, other)) });
  const factor = Math.max(1, pixelsBetween(before, other)) / Math.max(1, pixelsBetween(place, other));
  navigate("zoom", { factor, at: middle(place, other) });
}

function drag(before, place) {
  if (press.kind === "pick and move") {
    send("pick", { at: press.start, pixel: pixelHeight(), adds: false });
    press.kind = "move";
  }
  if (press.kind === "move") {
    send("drag", { by: difference(place, press.start), gesture: press.gesture });
  } else {
    navigate(press.kind, { by: difference(place, before) });
  }
}

// A finger makes no `dblclick`, so double clicks of every kind are found here.
function click(event, place) {
  const isDouble =
    lastClick &&
    event.timeStamp - lastClick.time < DOUBLE_CLICK_MILLISECONDS &&
    pixelsBetween(place, lastClick.place) < (event.pointerType === "touch" ? 30 : CLICK_PIXELS);
  lastClick = isDouble ? null : { time: event.timeStamp, place };
  if (isDouble) {
    navigate("focus", { at: place });
  } else {
    const reach = event.pointerType === "touch" ? 2 : 1;
    send("pick", { at: place, pixel: reach * pixelHeight(), adds: event.shiftKey });
  }
}

function hover(event) {
  send("hover", { at: placeOf(event), pixel: pixelHeight() });
  const label = byId("hovered");
  const { left, top, width, height } = stage.getBoundingClientRect();
  const x = Math.min(event.clientX - left + 18, width - label.offsetWidth - 8);
  const y = Math.min(event.clientY - top + 18, height - label.offsetHeight - 8);
  label.style.translate = `${x}px ${y}px`;
}

const endHover = () => cage?.hovered && send("hover", { at: null, pixel: pixelHeight() });

stage.addEventListener("pointerdown", (event) => {
  const place = placeOf(event);
  stage.setPointerCapture(event.pointerId);
  pointers.set(event.pointerId, place);
  if (pointers.size === 1) {
    press = { kind: kindOfDrag(event, place), start: place, gesture: newGesture(), hasMoved: false };
  } else {
    press = { kind: "orbit", hasMoved: true };
  }
});

stage.addEventListener("pointermove", (event) => {
  const before = pointers.get(event.pointerId);
  if (!before) {
    if (cage) hover(event);
    return;
  }
  const place = placeOf(event);
  if (!press.hasMoved) {
    if (pixelsBetween(place, press.start) < CLICK_PIXELS) return;
    press.hasMoved = true;
    stage.classList.add("is-dragged");
    endHover();
  }
  pointers.set(event.pointerId, place);
  const other = [...pointers].find(([id]) => id !== event.pointerId);
  if (other) pinch(before, place, other[1]);
  else drag(before, place);
});

for (const type of ["pointerup", "pointercancel"]) {
  stage.addEventListener(type, (event) => {
    if (!pointers.delete(event.pointerId)) return;
    stage.classList.remove("is-dragged");
    if (type === "pointerup" && event.button === 0 && !press.hasMoved) click(event, press.start);
  });
}
stage.addEventListener("pointerleave", endHover);
stage.addEventListener("contextmenu", (event) => event.preventDefault());

stage.addEventListener(
  "wheel",
  (event) => {
    event.preventDefault();
    const pixelsPerUnit = [1, 32, stage.clientHeight][event.deltaMode];
    const [x, y] = [event.deltaX * pixelsPerUnit, event.deltaY * pixelsPerUnit];
    const step = [-x * pixelHeight(), y * pixelHeight()];
    if (event.shiftKey) {
      navigate("pan", { by: step });
    } else if (event.altKey) {
      navigate("orbit", { by: step });
    } else {
      // A pinch on a trackpad arrives as a wheel with Ctrl, in smaller steps.
      const rate = event.ctrlKey ? 0.01 : 0.0015;
      navigate("zoom", { factor: Math.exp(Math.min(0.5, Math.max(-0.5, rate * y))), at: placeOf(event) });
    }
  },
  { passive: false },
);

on("state", (state) => {
  cage = state.cage;
  stage.classList.toggle("is-on-vertex", cage?.hovered?.kind === "vertex");
});
