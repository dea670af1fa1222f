// The socket to this tab's session. `protocol.rs` has the requests, and `outbox.rs` the messages that come back.

const SESSION_KEY = `session at ${location.pathname}`;

const listeners = new Map();
let socket = null;
let sentCount = 0;
let gestureCount = 0;

/** Calls `listener` for each message of a type, and for the types `open` and `close`. */
export function on(type, listener) {
  listeners.set(type, [...(listeners.get(type) ?? []), listener]);
}

function tell(message) {
  return Promise.all((listeners.get(message.type) ?? []).map((listener) => listener(message)));
}

export function send(type, fields = {}) {
  if (socket?.readyState !== WebSocket.OPEN) return;
  sentCount += 1;
  socket.send(JSON.stringify({ type, ...fields }));
  tell({ type: "sent", request: type });
}

export const navigate = (type, fields = {}) => send("navigate", { step: { type, ...fields } });

/** Whether the server had handled all requests when it made a state. */
export const isCurrent = (state) => state?.handled === sentCount;

/** A number for all requests of one drag, which makes them one step to undo. */
export function newGesture() {
  gestureCount += 1;
  return gestureCount;
}

function unpack(buffer) {
  let offset = 4 + new DataView(buffer).getUint32(0, true);
  const message = JSON.parse(new TextDecoder().decode(buffer.slice(4, offset)));
  message.files = message.lengths.map((length) => {
    offset += length;
    return new Blob([new Uint8Array(buffer, offset - length, length)]);
  });
  return message;
}

async function receive({ data, target }) {
  const message = typeof data === "string" ? JSON.parse(data) : unpack(data);
  if (message.type === "state") sessionStorage.setItem(SESSION_KEY, message.session);
  try {
    await tell(message);
  } finally {
    // The next frame comes only when this one has been shown.
    if (message.type === "frame" && target.readyState === WebSocket.OPEN) target.send(new ArrayBuffer(0));
  }
}

/** `windowSize` gives the room for the picture in pixels. */
export function connect(windowSize) {
  socket = new WebSocket(`ws://${location.host}${location.pathname}socket`);
  socket.binaryType = "arraybuffer";
  socket.addEventListener("open", () => {
    sentCount = 0;
    send("hello", { session: JSON.parse(sessionStorage.getItem(SESSION_KEY)), window: windowSize() });
    tell({ type: "open" });
  });
  socket.addEventListener("message", receive);
  socket.addEventListener("close", () => tell({ type: "close" }));
}
