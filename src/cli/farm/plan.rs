//! The work that a scheduler is given.

use crate::render::Shard;

/// What the jobs are to do. All paths are absolute.
pub struct Plan {
    pub program: String,
    pub input: String,
    /// Each as `key=value`.
    pub changes: Vec<String>,
    pub threads: Option<usize>,
    pub shards: u32,
    /// For this picture's shards alone.
    pub folder: String,
    pub outputs: Vec<String>,
}

/// The stem of every shard's file.
pub const STEM: &str = "part";

impl Plan {
    /// What stands before and after a shard's number in the name of its file.
    pub fn around_index(&self) -> (String, String) {
        let name = Shard { index: 0, count: self.shards }.file_name(STEM);
        let (before, after) = name.split_once('0').expect("the index is the first digit");
        (before.to_owned(), after.to_owned())
    }
}
