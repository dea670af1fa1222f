//! Values that come with a key, by which caches can tell them apart without looking inside.

use std::fmt;
use std::ops::Deref;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::math::debug_hash;

/// A key that no other call gives in this process.
pub fn unique_key() -> u128 {
    static NEXT: AtomicU64 = AtomicU64::new(0);
    u128::from(NEXT.fetch_add(1, Ordering::Relaxed))
}

/// A shared value that never changes. Two with equal keys are equal, so only the key is compared and printed.
pub struct Keyed<T> {
    key: u128,
    value: Arc<T>,
}

impl<T> Keyed<T> {
    /// The `key` must be a hash of all that the value was made from.
    pub fn new(key: u128, value: T) -> Self {
        Self { key, value: Arc::new(value) }
    }

    /// A value that is equal only to its own clones, for one that is too large to hash.
    pub fn unique(value: T) -> Self {
        Self::new(unique_key(), value)
    }

    pub fn shared(&self) -> Arc<T> {
        Arc::clone(&self.value)
    }
}

impl<T: fmt::Debug> Keyed<T> {
    pub fn by_content(value: T) -> Self {
        Self::new(debug_hash(&value), value)
    }
}

impl<T> Clone for Keyed<T> {
    fn clone(&self) -> Self {
        Self { key: self.key, value: self.shared() }
    }
}

impl<T> Deref for Keyed<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.value
    }
}

impl<T> PartialEq for Keyed<T> {
    fn eq(&self, other: &Self) -> bool {
        self.key == other.key
    }
}

impl<T> fmt::Debug for Keyed<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Keyed({:x})", self.key)
    }
}
