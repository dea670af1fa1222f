//! What a session sends to its page. Every reply arrives, but of the states and the frames only the newest.
//!
//! A message is JSON with a `type`. One that has files is binary: the length of its JSON as a little-endian `u32`, the
//! JSON, and then the files, whose sizes the JSON lists as `lengths`.

use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::time::Duration;

use axum::body::Bytes;
use axum::extract::ws::{Message, Utf8Bytes};
use serde_json::{Value, json};
use tokio::sync::{mpsc, watch};

pub struct Outbox {
    replies: mpsc::UnboundedSender<Message>,
    states: watch::Sender<Utf8Bytes>,
    frames: watch::Sender<Bytes>,
    /// Has an entry once the last frame has left for the page.
    departures: Receiver<()>,
}

/// The other end of an [`Outbox`].
pub struct Deliveries {
    pub replies: mpsc::UnboundedReceiver<Message>,
    pub states: watch::Receiver<Utf8Bytes>,
    pub frames: watch::Receiver<Bytes>,
    pub departures: SyncSender<()>,
}

pub fn channel() -> (Outbox, Deliveries) {
    let (reply_sender, replies) = mpsc::unbounded_channel();
    let (state_sender, states) = watch::channel(Utf8Bytes::default());
    let (frame_sender, frames) = watch::channel(Bytes::new());
    let (departures, departure_receiver) = sync_channel(1);
    _ = departures.send(());
    let outbox =
        Outbox { replies: reply_sender, states: state_sender, frames: frame_sender, departures: departure_receiver };
    (outbox, Deliveries { replies, states, frames, departures })
}

fn with_files(mut header: Value, files: &[Vec<u8>]) -> Bytes {
    header["lengths"] = files.iter().map(Vec::len).collect();
    let header = header.to_string();
    let mut message = [&(header.len() as u32).to_le_bytes(), header.as_bytes()].concat();
    for file in files {
        message.extend_from_slice(file);
    }
    message.into()
}

// Sending fails only if the page has gone, which the inbox tells of.
impl Outbox {
    pub fn reply(&self, reply: &Value) {
        _ = self.replies.send(Message::text(reply.to_string()));
    }

    /// Tells the user of something that has been done.
    pub fn notice(&self, text: &str) {
        self.reply(&json!({ "type": "notice", "text": text }));
    }

    /// Tells the user why something has not been done.
    pub fn refusal(&self, reason: impl ToString) {
        self.reply(&json!({ "type": "refusal", "text": reason.to_string() }));
    }

    pub fn download(&self, name: &str, bytes: Vec<u8>) {
        _ = self.replies.send(Message::Binary(with_files(json!({ "type": "download", "name": name }), &[bytes])));
    }

    pub fn state(&self, state: &Value) {
        self.states.send_replace(state.to_string().into());
    }

    pub fn frame(&self, header: Value, pictures: &[Vec<u8>]) {
        _ = self.departures.try_recv();
        self.frames.send_replace(with_files(header, pictures));
    }

    /// Waits for a while at most, until the last frame has left for the page. The next step must be to send another.
    pub fn wait_for_departure(&self, most: Duration) {
        _ = self.departures.recv_timeout(most);
    }
}
