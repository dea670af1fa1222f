//! A cache of results that were made from files, each kept for as long as its files stay the same.

use std::hash::Hash;

use rustc_hash::FxHashMap;

use super::loader::{Asset, Loader};
use crate::base::Result;

/// Results by their keys. Each result comes with the files that it was made from and the warnings that it gave, so that
/// a kept result leaves the same record in a [`Loader`] as a new one.
#[derive(Clone)]
pub struct Cache<K, T> {
    entries: FxHashMap<K, CacheEntry<T>>,
}

#[derive(Clone)]
struct CacheEntry<T> {
    value: T,
    /// The files and the warnings that making the value recorded.
    log: Loader,
    /// Whether the value has been asked for since the last sweep.
    is_used: bool,
    /// Whether the value stays valid even if its files change.
    is_pinned: bool,
}

impl<T> CacheEntry<T> {
    fn is_current(&self) -> bool {
        self.is_pinned || !self.log.assets.iter().any(Asset::has_changed)
    }
}

impl<K, T> Default for Cache<K, T> {
    fn default() -> Self {
        Self { entries: FxHashMap::default() }
    }
}

impl<K: Eq + Hash, T: Clone> Cache<K, T> {
    /// The kept result for `key` if its files have not changed, or else a new one from `load`. Errors are not kept.
    pub fn get_or_load(
        &mut self,
        key: K,
        loader: &mut Loader,
        load: impl FnOnce(&mut Loader) -> Result<T>,
    ) -> Result<T> {
        // A stale entry is freed before its successor is made.
        let kept = self.entries.remove(&key).filter(CacheEntry::is_current);
        let (value, log) = match kept {
            Some(CacheEntry { value, log, .. }) => (Ok(value), log),
            None => {
                let mut log = Loader { keeps_versions: loader.keeps_versions, ..Loader::default() };
                // The folders that have been listed serve every load, and are not kept with its result.
                std::mem::swap(&mut log.finder, &mut loader.finder);
                let value = load(&mut log);
                std::mem::swap(&mut log.finder, &mut loader.finder);
                (value, log)
            }
        };

        replay(&log, loader);
        let value = value?;
        let entry = CacheEntry { value: value.clone(), log, is_used: true, is_pinned: loader.keeps_versions };
        self.entries.insert(key, entry);
        Ok(value)
    }

    /// The result that is kept for `key`, if its files have not changed. Looking does not count as a use.
    pub fn get(&self, key: &K) -> Option<T> {
        let entry = self.entries.get(key)?;
        entry.is_current().then(|| entry.value.clone())
    }

    /// The result that is kept for `key`, with its files and warnings recorded as if it had just been made.
    pub fn reuse(&mut self, key: &K, loader: &mut Loader) -> Option<T> {
        let entry = self.entries.get_mut(key)?;
        entry.is_used = true;
        replay(&entry.log, loader);
        Some(entry.value.clone())
    }

    /// Frees the results for which `keep` is false.
    pub fn retain(&mut self, keep: impl Fn(&K, &T) -> bool) {
        self.entries.retain(|key, entry| keep(key, &entry.value));
    }

    pub fn remove(&mut self, key: &K) {
        self.entries.remove(key);
    }

    /// Empties the cache, and returns the results whose files have not changed.
    pub fn take_current(&mut self) -> Vec<T> {
        let entries = self.entries.drain().map(|(_, entry)| entry);
        entries.filter(CacheEntry::is_current).map(|entry| entry.value).collect()
    }

    pub fn values_mut(&mut self) -> impl Iterator<Item = &mut T> {
        self.entries.values_mut().map(|entry| &mut entry.value)
    }

    /// Frees the results that were not asked for since the last sweep.
    pub fn sweep(&mut self) {
        self.entries.retain(|_, entry| std::mem::take(&mut entry.is_used));
    }
}

fn replay(log: &Loader, loader: &mut Loader) {
    loader.assets.extend_from_slice(&log.assets);
    loader.mentioned.extend_from_slice(&log.mentioned);
    loader.warnings.extend(&log.warnings);
}
