// The shortcuts. One table both acts on the keys and lists them.

import { navigate, newGesture, send } from "./connection.js";
import { byId, element, setFacts } from "./dom.js";
import { isEditing, MODES, operate, setMode } from "./panel.js";
import { stepFrame, togglePlaying } from "./timeline.js";

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
const click = (id) => () => byId(id).click();
const toggle = (id) => () => operate(id, (box) => Object.assign(box, { checked: !box.checked }));
const zoom = (factor) => () => navigate("zoom", { factor, at: [0, 0] });
const whileEditing = (act) => () => isEditing() && act();
const step = (to) => whileEditing(() => send("step", { to }));
const operation = (type) => whileEditing(() => send("operate", { operation: { type } }));
const changeLevel = (by) => () => operate("level", (slider) => slider.stepUp(by));

/** An action for each arrow key, which gets a step of this length across the picture. */
function arrows(prefix, length, act) {
  const entries = Object.entries(ARROWS).map(([key, [x, y]]) => [prefix + key, () => act([length * x, length * y])]);
  return Object.fromEntries(entries);
}

function snaps(prefix, sign) {
  return Object.fromEntries([..."xyz"].map((name) => [prefix + name, () => navigate("snap", { axis: sign + name })]));
}

function changeView(by) {
  return () =>
    operate("view", (select) => {
      const views = [...select.options].filter((option) => !option.disabled).map((option) => option.value);
      select.value = views.at((views.indexOf(select.value) + by) % views.length);
    });
}

/** Each row has the keys as they are shown, what they do, and the action of each key. */
const SHORTCUTS = {
  Pointer: [
    ["Drag", "Turn"],
    ["Right or Shift drag", "Pan"],
    ["Scroll or pinch", "Zoom"],
    ["Shift scroll", "Pan"],
    ["Alt scroll", "Turn"],
    ["Two fingers", "Pan and zoom"],
    ["Double-click", "Focus on a point"],
    ["Click", "Choose an object"],
  ],
  Camera: [
    ["Arrows", "Turn", arrows("", 0.04, (by) => navigate("orbit", { by }))],
    ["Shift arrows", "Pan", arrows("Shift+", 0.04, (by) => navigate("pan", { by }))],
    ["+ or −", "Zoom", { "+": zoom(0.85), "=": zoom(0.85), "-": zoom(1 / 0.85) }],
    ["A or Home", "Frame all", { a: click("frame-all"), Home: click("frame-all") }],
    ["X, Y, Z", "Look from an axis", snaps("", "+")],
    ["Shift X, Y, Z", "From the other side", snaps("Shift+", "-")],
    ["O", "Orthographic", { o: toggle("orthographic") }],
  ],
  Picture: [
    ["V or Shift V", "Next or previous view", { v: changeView(1), "Shift+v": changeView(-1) }],
    ["[ or ]", "Lower or raise the level", { "[": changeLevel(-1), "]": changeLevel(1) }],
    ["}", "Level auto", { "}": () => operate("level", (slider) => Object.assign(slider, { value: slider.max })) }],
    ["G", "Draw the cage", { g: toggle("cage") }],
    ["W or Shift W", "Pin, or end the wipe", { w: click("pin"), "Shift+w": click("unpin") }],
    ["Space", "Play or pause", { " ": togglePlaying }],
    [", or .", "Previous or next frame", { ",": () => stepFrame(-1), ".": () => stepFrame(1) }],
  ],
  "In the Edit tab": [
    ["N, P, T", "Next, previous or twin half-edge", { n: step("next"), p: step("previous"), t: step("twin") }],
    ["B or I", "Its first vertex, or its face", { b: step("vertex"), i: step("face") }],
    ["F, S, C", "Flip, split or collapse", { f: operation("flip"), s: operation("split"), c: operation("collapse") }],
    ["K", "Crease", { k: whileEditing(() => byId("crease").dispatchEvent(new Event("click"))) }],
    [
      "Alt arrows",
      "Move the selection",
      arrows("Alt+", 0.01, (by) => isEditing() && send("drag", { by, gesture: newGesture() })),
    ],
    ["Escape", "Select nothing", { Escape: whileEditing(() => send("select", { vertices: [] })) }],
  ],
  General: [
    ["1, 2, 3, 4", "Open a tab", Object.fromEntries(MODES.map((mode, number) => [number + 1, () => setMode(mode)]))],
    ["Ctrl Z", "Undo", { "Ctrl+z": () => send("undo") }],
    ["Ctrl Shift Z", "Redo", { "Ctrl+Shift+z": () => send("redo"), "Ctrl+y": () => send("redo") }],
    ["Ctrl S", "Save", { "Ctrl+s": click("save") }],
    ["E", "Export", { e: click("export") }],
    ["H", "Hide the panel", { h: click("toggle-panel") }],
    ["?", "This list", { "?": click("help") }],
  ],
};

const ACTIONS = new Map(
  Object.values(SHORTCUTS).flatMap((rows) => rows.flatMap(([, , actions = {}]) => Object.entries(actions))),
);

/** A key as the table names it. A sign such as `?` or `[` is itself, whatever a keyboard needs to type it. */
function nameOf(event) {
  const isLetter = /^[a-z]$/i.test(event.key);
  const hasControl = (event.ctrlKey || event.metaKey) && !event.getModifierState("AltGraph");
  const isSign = event.key.length === 1 && !isLetter;
  const modifiers = [hasControl && "Ctrl+", event.altKey && !isSign && "Alt+", event.shiftKey && !isSign && "Shift+"];
  return modifiers.filter(Boolean).join("") + (isLetter ? event.key.toLowerCase() : event.key);
}

/** Whether the control that has the focus needs the key for itself. */
function isTakenBy(control, name) {
  if (control.matches("textarea, [type=text], [type=number]")) return name !== "Ctrl+s";
  if (name === " ") return control.matches("button, select, summary, [type=checkbox], [type=color]");
  return /^(Arrow|Home|Alt\+Arrow)/.test(name) && control.matches("select, [type=range]");
}

document.addEventListener("keydown", (event) => {
  const name = nameOf(event);
  const action = ACTIONS.get(name);
  if (!action || event.defaultPrevented || isTakenBy(event.target, name) || document.querySelector("dialog[open]"))
    return;
  event.preventDefault();
  action();
});

for (const [title, rows] of Object.entries(SHORTCUTS)) {
  const list = element("dl");
  setFacts(
    list,
    rows.map(([keys, meaning]) => [element("kbd", keys), meaning]),
  );
  byId("shortcuts").append(element("section", element("h2", title), list));
}
