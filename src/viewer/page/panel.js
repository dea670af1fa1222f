// The controls. Each sends an edit, and shows the value that the server has read from the scene.

import { isCurrent, navigate, newGesture, on, send } from "./connection.js";
import { byId, counted, duration, element, quantity, setChoices, setFacts, showText, whenChanged } from "./dom.js";

export const MODES = ["look", "compare", "edit", "bvh"];
const MODE_KEY = "mode";
/** The last stop of the level's slider stands for `auto`. */
const AUTO = Number(byId("level").max);
const FIRST_LEVEL = 2;
const MANY_FACES = 500_000;
const SLIDER_REST_MILLISECONDS = 300;
const HINTS = {
  look: "Drag to turn · Shift-drag to pan · Scroll to zoom · Double-click to focus",
  compare: "[ and ] change the level · G draws the cage · W pins the picture",
  edit: "Click to select · Shift-click to add · Drag a vertex to move it",
  bvh: "Zoom in to see the boxes of deeper levels",
};

let mode = "look";
let state = null;
/** The figures of the BVH on each side of the wipe. */
let trees = [];
/** The view that the cost's checkbox goes back to. */
let viewBeforeCost = "clay";
let inputCount = 0;
/** The timer of a level that has been chosen, but not yet sent. */
let levelTimer = null;

const edit = (type, fields, gesture = null) => send("edit", { edit: { type, ...fields }, gesture });
const controls = () => state?.scene?.sides[0].controls;
const labelOf = (id, value) => [...byId(id).options].find((option) => option.value === value)?.text ?? value;

export function setMode(chosen) {
  mode = chosen;
  sessionStorage.setItem(MODE_KEY, mode);
  for (const known of MODES) {
    byId(`tab-${known}`).setAttribute("aria-selected", known === mode);
    byId(`tab-${known}`).tabIndex = known === mode ? 0 : -1;
    byId(`pane-${known}`).hidden = known !== mode;
  }
  for (const part of document.querySelectorAll("[data-modes]")) part.hidden = !part.dataset.modes.includes(mode);
  byId("hint").textContent = HINTS[mode];
  send("mode", { mode });
}

export const isEditing = () => mode === "edit";

/** Sets a control as the user would. */
export function operate(id, change) {
  const control = byId(id);
  if (control.matches(":disabled")) return;
  change(control);
  for (const type of ["input", "change"]) control.dispatchEvent(new Event(type));
}

function onChange(id, act) {
  byId(id).addEventListener("change", ({ target }) => act(target));
}

function onClick(id, act) {
  byId(id).addEventListener("click", act);
}

/** All that one drag of a slider does is one step to undo. */
function onSlide(id, act) {
  let gesture = newGesture();
  byId(id).addEventListener("input", ({ target }) => act(target, gesture));
  byId(id).addEventListener("change", () => {
    gesture = newGesture();
  });
}

function showSliderValues() {
  const level = byId("level").valueAsNumber;
  const levelText = level === AUTO ? "auto" : String(level);
  byId("level-value").textContent = levelText;
  byId("level").setAttribute("aria-valuetext", levelText);
  byId("exposure-value").textContent = byId("exposure").valueAsNumber.toFixed(1);
  byId("depth-value").textContent = byId("depth").value;
}

function subdivide(gesture = null) {
  const level = byId("level").valueAsNumber;
  const fields = {
    scheme: byId("scheme").value || null,
    level: level === AUTO ? null : level,
    at_limit: byId("limit").checked,
  };
  showSliderValues();
  edit("subdivision", fields, gesture);
}

function sendBoxes() {
  showSliderValues();
  send("boxes", { depth: byId("show-boxes").checked ? byId("depth").valueAsNumber : null });
}

const numberOr = (text) => (/^\d+$/.test(text) ? Number(text) : text);

function listenToLook() {
  onChange("view", ({ value }) => edit("view", { view: value }));
  onChange("object", ({ value }) => send("choose-object", { object: Number(value) }));
  onChange("camera", ({ value }) => send("camera", { number: value === "scene" ? null : Number(value) }));
  onChange("up", ({ value }) => navigate("up", { axis: value }));
  onChange("orthographic", ({ checked }) => navigate("orthographic", { is_on: checked }));
  onChange("fill-window", ({ checked }) => send("fill-window", { is_on: checked }));
  onClick("frame-all", () => navigate("frame-all"));
  onChange("look", ({ value }) => edit("look", { look: value || null }));
  onChange("sky", ({ value }) => edit("sky", { sky: numberOr(value) }));
  onSlide("exposure", ({ valueAsNumber }, gesture) => {
    showSliderValues();
    edit("exposure", { stops: valueAsNumber }, gesture);
  });
  onSlide("background", ({ value }, gesture) => {
    edit("background", { color: value.match(/\w\w/g).map((digits) => Number.parseInt(digits, 16)) }, gesture);
  });
  onChange("samples", (input) => input.reportValidity() && edit("samples", { count: input.valueAsNumber }));
  onChange("denoise", ({ checked }) => edit("denoise", { is_on: checked }));
}

function listenToCompare() {
  onChange("scheme", () => {
    if (controls().subdivision.scheme === null) byId("level").value = state.scene.is_patches ? 1 : FIRST_LEVEL;
    subdivide();
  });
  onSlide("level", (_, gesture) => {
    if (!state.scene.is_patches) byId("scheme").value ||= "catmull-clark";
    // On its way to `auto` the slider passes levels that would take seconds to make, so those wait until it stops.
    clearTimeout(levelTimer);
    const level = byId("level").valueAsNumber;
    const faces = state.scene.sides[0].faces * 4 ** (level - (controls().subdivision.level ?? level));
    showSliderValues();
    levelTimer = null;
    if (level === AUTO || faces < MANY_FACES) subdivide(gesture);
    else
      levelTimer = setTimeout(() => {
        levelTimer = null;
        subdivide(gesture);
      }, SLIDER_REST_MILLISECONDS);
  });
  onChange("limit", () => subdivide());
  onChange("cage", ({ checked }) => edit("cage", { is_on: checked }));
  onClick("pin", () => send("wipe", { action: "pin" }));
  onClick("swap", () => send("wipe", { action: "swap" }));
  onClick("unpin", () => send("wipe", { action: "end" }));
}

function listenToEdit() {
  byId("find").addEventListener("submit", (event) => {
    event.preventDefault();
    send("select", { vertices: (byId("numbers").value.match(/\d{1,9}/g) ?? []).map(Number) });
    byId("stage").focus();
  });
  for (const to of ["previous", "next", "twin"]) onClick(`step-${to}`, () => send("step", { to }));
  for (const type of ["flip", "split", "collapse"]) onClick(type, () => send("operate", { operation: { type } }));
  onClick("crease", () => {
    const { value } = byId("sharpness");
    send("operate", { operation: { type: "sharpen", sharpness: value ? Number(value) : null } });
  });
}

function listenToBvh() {
  onChange("builder", ({ value }) => edit("builder", { builder: value }));
  onChange("cost", ({ checked }) => edit("view", { view: checked ? "cost" : viewBeforeCost }));
  onChange("show-boxes", sendBoxes);
  byId("depth").addEventListener("input", () => {
    byId("show-boxes").checked = true;
    sendBoxes();
  });
}

function listenToTabs() {
  for (const [number, known] of MODES.entries()) {
    const tab = byId(`tab-${known}`);
    tab.addEventListener("click", () => setMode(known));
    tab.addEventListener("keydown", (event) => {
      const step = { ArrowLeft: MODES.length - 1, ArrowRight: 1 }[event.key];
      if (!step) return;
      event.preventDefault();
      setMode(MODES[(number + step) % MODES.length]);
      byId(`tab-${mode}`).focus();
    });
  }
}

function showCamera({ camera, camera_names, up, is_orthographic, fills_window }) {
  const inFiles = camera_names.map((name, number) => [number, name || `Camera ${number}`]);
  const moved = camera === "moved" ? [["moved", "Your camera"]] : [];
  setChoices(byId("camera"), [...moved, ["scene", "As in the scene"], ...inFiles]);
  byId("camera").value = camera;
  const axis = up.findIndex((part) => Math.abs(part) > 0.999);
  byId("up").value = axis < 0 ? "" : `${up[axis] > 0 ? "+" : "-"}${"xyz"[axis]}`;
  byId("orthographic").checked = is_orthographic;
  byId("fill-window").checked = fills_window;
}

function showControls(scene) {
  const { view, look, sky, exposure, background, samples, denoise, subdivision, cage, builder } = controls();
  showCamera(scene);
  setChoices(
    byId("object"),
    scene.objects.map(([number, name]) => [number, `${number}: ${name}`]),
  );
  byId("object").value = scene.object;
  byId("objects").hidden = scene.objects.length < 2;
  const skies = [
    ["as-opened", "As in the scene"],
    ["studio", "Studio"],
    ["day", "Daylight"],
    ["white", "White"],
  ];
  setChoices(byId("sky"), [...skies, ...state.sky_maps.entries()]);

  const values = { view, look: look ?? "", sky, exposure, builder, scheme: subdivision.scheme ?? "" };
  for (const [id, value] of Object.entries(values)) byId(id).value = value;
  byId("background").value = `#${background.map((part) => part.toString(16).padStart(2, "0")).join("")}`;
  // A number that is being typed is left alone.
  if (document.activeElement !== byId("samples")) byId("samples").value = samples;
  byId("denoise").checked = denoise;

  byId("view").querySelector("[value=distance]").disabled = scene.is_patches;
  byId("subdivision").disabled = !scene.has_faces;
  byId("no-scheme").text = scene.is_patches ? "Bézier patches" : "As in the file";
  byId("level").value = subdivision.level === null ? AUTO : Math.min(subdivision.level, AUTO - 1);
  byId("limit").checked = subdivision.at_limit;
  byId("limit").disabled = subdivision.scheme === null || subdivision.level === null;
  byId("cage").checked = cage;
  byId("cost").checked = view === "cost";
  if (view !== "cost") viewBeforeCost = view;
  showSliderValues();
}

function caption(side, tree) {
  const { subdivision, view, builder } = side.controls;
  const refined = `${labelOf("scheme", subdivision.scheme ?? "")}, level ${subdivision.level ?? "auto"}`;
  const title = [subdivision.scheme || state.scene.is_patches ? refined : "As in the file", labelOf("view", view)];
  const cost = tree ? ` · SAH cost ${tree.sah_cost.toFixed(2)}` : "";
  return [
    title.join(" · "),
    `${quantity(side.faces, "face")} in ${duration(side.refine_ms)}`,
    `BVH by ${builder} in ${duration(side.build_ms)}${cost}`,
  ].join("\n");
}

function showFigures([current, pinned], [tree, pinnedTree]) {
  setFacts(byId("counts"), [
    ["Faces", counted(current.faces)],
    ["Refined in", duration(current.refine_ms)],
  ]);
  setFacts(byId("tree"), [
    ["Built in", duration(current.build_ms)],
    ["SAH cost", tree?.sah_cost.toFixed(2) ?? "…"],
    ["Nodes", tree ? `${counted(tree.nodes)}, ${tree.depth} deep` : "…"],
    ["Leaves", tree ? counted(tree.leaves) : "…"],
    ["Memory", tree ? `${(tree.bytes / 1e6).toPrecision(3)} MB` : "…"],
  ]);
  if (tree) byId("depth").max = tree.depth;
  showText("current-caption", pinned && caption(current, tree));
  showText("pinned-caption", pinned && caption(pinned, pinnedTree));
  byId("swap").disabled = !pinned;
  byId("unpin").disabled = !pinned;
}

function describe({ kind, numbers, valences, sharpness, faces, vertices }) {
  if (kind === "vertex") return `Vertex ${numbers}\nvalence ${valences} · sharpness ${sharpness}`;
  if (kind === "face")
    return `Face ${numbers}\n${vertices.length} sides · vertices ${vertices.slice(0, 12).join(", ")}`;
  const beside = faces.length === 1 ? `face ${faces} and the boundary` : `faces ${faces.join(" and ")}`;
  return `Edge ${numbers}\nvalences ${valences.join(" and ")} · sharpness ${sharpness}\nbetween ${beside}`;
}

function showSelection(cage) {
  showText("hovered", cage?.hovered && describe(cage.hovered));
  if (!cage) return;
  const { selected = [], error, vertex_count, face_count } = cage;
  let text = error && `${error[0].toUpperCase()}${error.slice(1)}.`;
  if (selected.length > 0) {
    text = describe(selected.at(-1)) + (selected.length > 1 ? `\nand ${selected.length - 1} more` : "");
  }
  text ??= `Nothing is selected. The cage has ${counted(vertex_count)} vertices and ${counted(face_count)} faces.`;
  showText("selected", text);
  const kind = selected[0]?.kind;
  for (const id of ["flip", "split", "collapse"]) byId(id).disabled = kind !== "edge";
  byId("crease").disabled = kind !== "edge" && kind !== "vertex";
}

function showWarnings(warnings) {
  byId("warnings").hidden = warnings.length === 0;
  byId("warning-count").textContent = quantity(warnings.length, "warning");
  byId("warning-list").replaceChildren(...warnings.map((warning) => element("li", warning)));
}

function showBoxCount(boxes) {
  let text = "";
  if (boxes?.lines) text = `${counted(boxes.count)} in view`;
  else if (boxes) text = `Over ${counted(boxes.more_than)} are in view, which is too many to draw. Zoom in.`;
  byId("box-count").textContent = text;
}

const updateWarnings = whenChanged(showWarnings);
const updateFigures = whenChanged(showFigures);
const updateSelection = whenChanged(showSelection);
const updateControls = whenChanged(showControls);

on("state", (newest) => {
  state = newest;
  updateWarnings(state.warnings);
  if (!state.scene) return;
  // An older state would pull a slider back from under the pointer.
  if (isCurrent(state) && !levelTimer) updateControls({ ...state.scene, axes: null, frame: null }, inputCount);
  updateFigures(state.scene.sides, trees);
  updateSelection(state.cage);
});

// A control that the user has changed is set again even if the scene is as it was, since the change may have been refused.
document.addEventListener("input", () => inputCount++, { capture: true });

on("frame", (frame) => {
  trees = frame.trees ?? [];
  if (frame.samples > 0) showBoxCount(frame.boxes);
  if (state?.scene && frame.trees) updateFigures(state.scene.sides, trees);
});

on("open", () => {
  setMode(mode);
  if (byId("show-boxes").checked) sendBoxes();
});

for (const listen of [listenToTabs, listenToLook, listenToCompare, listenToEdit, listenToBvh]) listen();
setMode(sessionStorage.getItem(MODE_KEY) ?? "look");
