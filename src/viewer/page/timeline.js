// The time slider. Playing keeps to the clock, and skips the frames that the renderer has no time for.

import { isCurrent, on, send } from "./connection.js";
import { byId } from "./dom.js";

const slider = byId("frame");
const playButton = byId("play");

let state = null;
/** The time and the frame at which playing began. */
let playing = null;

function showFrame(frame) {
  const { frame_count, fps } = state.scene;
  slider.value = frame;
  byId("frame-value").textContent = `${frame} of ${frame_count - 1} · ${(frame / fps).toFixed(2)} s`;
}

function goTo(frame) {
  showFrame(frame);
  send("frame", { frame });
}

export function stepFrame(step) {
  if (byId("timeline").hidden) return;
  const count = state.scene.frame_count;
  setPlaying(false);
  goTo((slider.valueAsNumber + step + count) % count);
}

function advance(run) {
  if (playing !== run) return;
  const { frame_count, fps } = state.scene;
  const frame = (run.frame + Math.floor(((performance.now() - run.time) / 1000) * fps)) % frame_count;
  if (frame !== slider.valueAsNumber && isCurrent(state)) goTo(frame);
  requestAnimationFrame(() => advance(run));
}

function setPlaying(isOn) {
  playing = isOn ? { time: performance.now(), frame: slider.valueAsNumber } : null;
  playButton.setAttribute("aria-pressed", isOn);
  if (isOn) advance(playing);
}

export function togglePlaying() {
  if (!byId("timeline").hidden) setPlaying(!playing);
}

playButton.addEventListener("click", togglePlaying);
slider.addEventListener("input", () => {
  setPlaying(false);
  goTo(slider.valueAsNumber);
});

on("close", () => setPlaying(false));
on("state", (newest) => {
  // A frame that has an error leaves no scene, and the slider must stay so that another can be chosen.
  state = { ...newest, scene: newest.scene ?? state?.scene };
  const isAnimated = state.scene?.frame_count > 1;
  byId("timeline").hidden = !isAnimated;
  if (!isAnimated || !newest.scene) {
    setPlaying(false);
    return;
  }
  slider.max = state.scene.frame_count - 1;
  if (isCurrent(state)) showFrame(state.scene.frame);
});
