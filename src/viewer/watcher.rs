//! Looking out for changes to the files that a session's picture was made from.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use super::inbox::{Inbox, Mail};
use crate::io::Asset;

const POLL_INTERVAL: Duration = Duration::from_millis(200);
/// The time that an editor is given to finish saving.
const SAVING_TIME: Duration = Duration::from_millis(50);

/// Polls on a thread of its own, which ends when the watcher is dropped.
pub struct Watcher(Arc<Mutex<Vec<Asset>>>);

impl Watcher {
    pub fn start(inbox: Arc<Inbox>) -> Self {
        let watcher = Self(Arc::default());
        let shared = Arc::downgrade(&watcher.0);
        std::thread::spawn(move || {
            while let Some(assets) = shared.upgrade() {
                let mut assets = assets.lock().unwrap_or_else(PoisonError::into_inner);
                if assets.iter().any(Asset::has_changed) {
                    // The session names its files again when it has read them.
                    assets.clear();
                    std::thread::sleep(SAVING_TIME);
                    inbox.post(Mail::FileChanged);
                }
                drop(assets);
                std::thread::sleep(POLL_INTERVAL);
            }
        });
        watcher
    }

    /// Watches these files in place of all earlier ones.
    pub fn watch(&self, mut assets: Vec<Asset>) {
        assets.sort_by(|first, second| first.path.cmp(&second.path));
        assets.dedup();
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = assets;
    }
}
