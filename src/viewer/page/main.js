// The page's frame: the bars, the messages, saving and exporting.

import { connect, isCurrent, on, send } from "./connection.js";
import { byId, download, quantity, showText, whenChanged } from "./dom.js";
import "./gestures.js";
import "./keys.js";
import { fitPicture, pictureFile, windowSize } from "./picture.js";

const THEME_KEY = "theme";
const NOTICE_MILLISECONDS = 4000;
const REFUSAL_MILLISECONDS = 9000;
const LOOKING_AROUND = ["hover", "navigate", "resize", "frame", "drag"];
const TRACKS_QUESTION = "The scene's camera is animated. Replace its tracks by the camera that you see?";

const stage = byId("stage");

let state = null;
let frame = null;
let isStopped = false;
/** The command of the last picture that was at rest. */
let lastCommand = null;
let toastTimer = null;
let wantsPicture = false;

function toast(text, isRefusal) {
  // A dialog covers the toast.
  byId("export-note").textContent = text;
  showText("toast", text);
  byId("toast").classList.toggle("is-refusal", isRefusal);
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => showText("toast", null), isRefusal ? REFUSAL_MILLISECONDS : NOTICE_MILLISECONDS);
}

function showStatus() {
  const isAtRest = isCurrent(state) && (!state.scene || (frame?.revision === state.revision && frame.is_finished));
  stage.setAttribute("aria-busy", !isAtRest && !isStopped);
  if (wantsPicture && (isAtRest || isStopped)) {
    wantsPicture = false;
    download(`${state.stem}.png`, pictureFile());
  }
  const side = state?.scene?.sides[0];
  if (isStopped || !side || !frame) {
    showText("status", isStopped ? "Stopped" : "Loading…");
    return;
  }
  const { samples } = side.controls;
  const progress = frame.is_finished
    ? quantity(samples, "sample")
    : `${frame.samples} of ${quantity(samples, "sample")}`;
  const triangles = side.triangles > 0 ? [quantity(side.triangles, "triangle")] : [];
  showText("status", [...triangles, frame.size.join(" × "), progress].join(" · "));
}

function setStopped(isOn) {
  isStopped = isOn;
  document.body.classList.toggle("is-stopped", isOn);
  byId("stopped").hidden = !isOn;
  byId("rescue").hidden = !lastCommand;
  byId("last-command").textContent = lastCommand;
  byId("panel").inert = isOn;
  for (const id of ["view", "undo", "redo", "save", "export"]) byId(id).inert = isOn;
  showStatus();
}

function setTheme(theme) {
  document.documentElement.dataset.theme = theme;
  localStorage.setItem(THEME_KEY, theme);
}

async function copy(id) {
  byId(id).select();
  try {
    await navigator.clipboard.writeText(byId(id).value);
    byId("export-note").textContent = "Copied.";
  } catch {
    byId("export-note").textContent = "The browser did not let the page copy. The text is selected, so press Ctrl+C.";
  }
}

const updateBar = whenChanged((name, isEdited, canUndo, canRedo, isBareModel) => {
  document.title = `${isEdited ? "• " : ""}${name} – halflight`;
  byId("name").textContent = name;
  byId("unsaved").hidden = !isEdited;
  byId("revert").hidden = !isEdited;
  byId("undo").disabled = !canUndo;
  byId("redo").disabled = !canRedo;
  byId("save").textContent = isBareModel ? "Save as scene" : "Save";
  byId("save").title = isBareModel ? "Write a new scene file beside the model (Ctrl+S)" : "Save (Ctrl+S)";
});

on("state", (newest) => {
  state = newest;
  updateBar(state.name, state.has_unsaved_edits, state.can_undo, state.can_redo, state.is_bare_model);
  showText("error", state.error);
  showStatus();
});
on("sent", ({ request }) => {
  // A reason stays while the user looks around, and goes with the next thing that they try.
  if (!LOOKING_AROUND.includes(request)) showText("toast", null);
  showStatus();
});
on("notice", ({ text }) => toast(text, false));
on("refusal", ({ text }) => toast(text, true));
on("download", ({ name, files }) => download(name, files[0]));
on("open", () => setStopped(false));
on("close", () => setStopped(true));
on("share", ({ command, toml }) => {
  byId("command").value = command;
  byId("toml").value = toml;
  byId("export-note").textContent = "";
  byId("export-dialog").showModal();
});
stage.addEventListener("shown", ({ detail }) => {
  frame = detail;
  lastCommand = frame.command ?? lastCommand;
  showStatus();
});

const actions = {
  undo: () => send("undo"),
  redo: () => send("redo"),
  revert: () => send("revert"),
  save: () => {
    // A number that is being typed counts only once its field has been left.
    if (document.activeElement.matches("[type=number]")) stage.focus();
    if (!state?.replaces_tracks || confirm(TRACKS_QUESTION)) send("save");
  },
  export: () => send("share"),
  help: () => byId("help-dialog").showModal(),
  reconnect: () => connect(windowSize),
  "copy-command": () => copy("command"),
  "copy-toml": () => copy("toml"),
  "download-picture": () => {
    if (stage.ariaBusy === "true") toast("The picture will be downloaded once it is finished.", false);
    wantsPicture = true;
    showStatus();
  },
  "download-cage": () => send("download-mesh", { format: byId("format").value, is_refined: false }),
  "download-surface": () => send("download-mesh", { format: byId("format").value, is_refined: true }),
  theme: () => {
    const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
    setTheme((document.documentElement.dataset.theme ?? system) === "dark" ? "light" : "dark");
  },
  "toggle-panel": () => {
    byId("panel").hidden = !byId("panel").hidden;
    byId("toggle-panel").setAttribute("aria-expanded", !byId("panel").hidden);
  },
};
for (const [id, action] of Object.entries(actions)) byId(id).addEventListener("click", action);

addEventListener("beforeunload", (event) => {
  const mayHaveEdits = state && !isCurrent(state) && !isStopped;
  if (state?.has_unsaved_edits || mayHaveEdits) event.preventDefault();
});

new ResizeObserver(() => {
  fitPicture();
  send("resize", { window: windowSize() });
}).observe(stage);

if (localStorage.getItem(THEME_KEY)) setTheme(localStorage.getItem(THEME_KEY));
connect(windowSize);
