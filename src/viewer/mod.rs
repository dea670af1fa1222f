//! `halflight view`: a scene in a browser tab, drawn by our own renderer.
//!
//! The page in `page/` holds no geometry. It sends what the user does as a [`Request`](protocol::Request), and shows the
//! pictures and the state that come back. Each tab has a [`Session`](session::Session) on a thread of its own:
//!
//! 1. `server` checks who connects, and carries messages between the socket and the session's `inbox` and `outbox`.
//! 2. `handle` carries a request out. Every control makes an `edit` of the scene that `--set` could make too.
//! 3. The `document` holds the scenes that undo goes back to, and the `viewpoint` that is laid over them.
//! 4. The `stage` compiles that scene, and the `session` draws it: first as a small draft, and at rest in full.
//!
//! Saving, copying the command and following the file are in `saving`. All three start from the difference between two
//! scenes, in `rewrite`, `keep` and `merge`.

mod access;
mod cage;
mod document;
mod edit;
mod frame;
mod handle;
mod history;
mod hub;
mod inbox;
mod keep;
mod merge;
mod navigation;
mod orbit;
mod outbox;
mod protocol;
mod rewrite;
mod saving;
mod screen;
mod selection;
mod server;
mod session;
mod stage;
mod state;
mod tab;
mod viewpoint;
mod watcher;

pub use hub::Hub;
pub use server::Server;
