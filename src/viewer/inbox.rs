//! What waits for a session. Its arrival interrupts the work in progress.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::protocol::{Gesture, Request};
use crate::base::{Workers, printable};

pub enum Mail {
    Request(Request),
    /// A message that is no request, with the reason.
    Unreadable(String),
    /// A request of this gesture, or of none, that a newer one has made pointless.
    Replaced(Option<Gesture>),
    /// A file that the picture was made from has changed.
    FileChanged,
    Closed,
}

impl Mail {
    pub fn gesture(&self) -> Option<Gesture> {
        match self {
            Self::Request(request) => request.gesture(),
            Self::Replaced(gesture) => *gesture,
            Self::Unreadable(_) | Self::FileChanged | Self::Closed => None,
        }
    }

    /// Whether nothing would be left of this mail's effect after a later one.
    fn is_replaced_by(&self, later: &Self) -> bool {
        let is_hover = |mail: &Self| matches!(mail, Self::Request(Request::Hover { .. }));
        (is_hover(self) && is_hover(later)) || (self.gesture().is_some() && self.gesture() == later.gesture())
    }

    pub fn of_text(text: &str) -> Self {
        serde_json::from_str(text).map_or_else(|error| Self::Unreadable(printable(&error.to_string())), Self::Request)
    }
}

#[derive(Default)]
pub struct Inbox {
    contents: Mutex<Contents>,
    arrival: Condvar,
    /// Whether the queue has mail. All threads of a render ask this after each batch, so it needs no lock.
    has_mail: AtomicBool,
}

#[derive(Default)]
struct Contents {
    queue: VecDeque<Mail>,
    /// The threads of the work that is to be cancelled by mail, if there is such work.
    interruptible: Option<Arc<Workers>>,
}

impl Inbox {
    fn contents(&self) -> MutexGuard<'_, Contents> {
        self.contents.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn post(&self, mail: Mail) {
        let mut contents = self.contents();
        // The pointer hovers all the time, and that changes no picture.
        if let Some(workers) = &contents.interruptible
            && !matches!(mail, Mail::Request(Request::Hover { .. }))
        {
            workers.cancel();
        }
        if let Some(last) = contents.queue.back_mut().filter(|last| last.is_replaced_by(&mail)) {
            *last = Mail::Replaced(mail.gesture());
        }
        contents.queue.push_back(mail);
        self.has_mail.store(true, Ordering::Relaxed);
        self.arrival.notify_one();
    }

    pub fn has_mail(&self) -> bool {
        self.has_mail.load(Ordering::Relaxed)
    }

    /// Takes the oldest mail, if it passes a test.
    pub fn take_if(&self, is_wanted: impl FnOnce(&Mail) -> bool) -> Option<Mail> {
        let mut contents = self.contents();
        let mail = contents.queue.pop_front_if(|mail| is_wanted(mail));
        self.has_mail.store(!contents.queue.is_empty(), Ordering::Relaxed);
        mail
    }

    pub fn wait(&self) {
        drop(self.arrival.wait_while(self.contents(), |contents| contents.queue.is_empty()));
    }

    pub fn wait_at_most(&self, time: Duration) {
        drop(self.arrival.wait_timeout_while(self.contents(), time, |contents| contents.queue.is_empty()));
    }

    /// Does work that cannot be paused, such as denoising. Returns `None` if mail has cancelled it.
    pub fn run_until_mail<T: Send>(&self, work: impl FnOnce() -> T + Send) -> Option<T> {
        let Ok(workers) = Workers::with_threads(rayon::current_num_threads()).map(Arc::new) else {
            return Some(work());
        };
        self.contents().interruptible = Some(Arc::clone(&workers));
        let result = if self.has_mail() { None } else { workers.run(work) };
        self.contents().interruptible = None;
        result
    }
}
