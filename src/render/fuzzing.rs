//! Entry points to the readers of checkpoints and shards, for fuzzers and mutation tests.
//!
//! Nearly every mutated file would be refused for its checksum alone, so these functions give it a correct one first.

use std::io::Cursor;
use std::sync::LazyLock;

use xxhash_rust::xxh3::xxh3_64;

use super::checkpoint::{self, CheckpointHeader, Restored};
use super::identity::Identity;
use super::merge::Denoising;
use super::renderer::Renderer;
use super::shard;
use super::shard_header::ShardHeader;
use super::share::Shard;
use crate::base::Warnings;
use crate::compile::{CompiledScene, Compiler};
use crate::film::Picture;
use crate::io::{Loader, exr};
use crate::scene::Scene;

const SCENE: &str = "render = { size = [3, 2], samples = 2 }\noutput.layers = ['depth']\nenvironment.color = 1";

/// The small render that all the files belong to.
struct Fixture {
    compiled: CompiledScene,
    header: CheckpointHeader,
}

static FIXTURE: LazyLock<Fixture> = LazyLock::new(|| {
    let scene = Scene::parse(SCENE, "").unwrap();
    let compiled = Compiler::default().compile(&scene, &mut Loader::default()).unwrap();
    let identity = Identity::new(&scene, &[], &compiled);
    Fixture { compiled, header: CheckpointHeader { identity, shard: Shard::WHOLE } }
});

/// The bytes of a valid checkpoint, without its checksum.
pub fn checkpoint_seed() -> Vec<u8> {
    let renderer = Renderer::new(&FIXTURE.compiled);
    let mut film = renderer.film(None);
    renderer.advance(&mut film, 1, &|| false, &|_| {});

    let mut bytes = Vec::new();
    checkpoint::write(&FIXTURE.header, &film, &mut bytes).unwrap();
    bytes.truncate(bytes.len() - size_of::<u64>());
    bytes
}

/// Reads a checkpoint that lacks its checksum, and finishes its render. Returns whether the checkpoint was accepted.
pub fn resume(content: &[u8]) -> bool {
    let renderer = Renderer::new(&FIXTURE.compiled);
    let bytes = [content, &xxh3_64(content).to_le_bytes()].concat();
    let Ok(Restored { mut film, .. }) = checkpoint::parse(&bytes, &FIXTURE.header, renderer.film(None)) else {
        return false;
    };
    renderer.advance(&mut film, 2, &|| false, &|_| {});
    renderer.develop(&film).to_canvas();
    true
}

fn shard_picture() -> Picture {
    let renderer = Renderer::new(&FIXTURE.compiled);
    let mut picture = renderer.render();
    let header = ShardHeader::new(Shard::WHOLE, FIXTURE.header.identity.clone(), &renderer);
    shard::attach_header(&header, &mut picture);
    picture
}

/// The JSON header of a valid shard.
pub fn shard_seed() -> Vec<u8> {
    shard_picture().planes.metadata.unwrap().into_bytes()
}

/// A shard's file with valid pixels, and with these bytes as its JSON header.
fn shard_with_header(header: &[u8]) -> Vec<u8> {
    let ascii_header: String = header.iter().map(|byte| char::from(byte & 127)).collect();
    let mut file = Cursor::default();
    exr::write(&shard_picture().planes, &ascii_header, |_| false, &mut file).unwrap();
    file.into_inner()
}

/// Merges one shard, given either as a whole EXR file or as its JSON header. Returns whether it was accepted.
pub fn merge(bytes: &[u8]) -> bool {
    let file = if bytes.starts_with(exr::MAGIC) { bytes.to_vec() } else { shard_with_header(bytes) };
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("shard.exr");
    std::fs::write(&path, file).unwrap();

    let Ok(merged) = super::merge::merge(&[path], Denoising::AsRendered, &mut Warnings::default()) else {
        return false;
    };
    merged.picture.to_canvas();
    true
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::testing::damaged;
    use crate::render::migration;

    #[test]
    fn no_damage_makes_a_reader_panic() {
        // Only the start of a checkpoint has a structure to damage.
        let checkpoint = checkpoint_seed();
        let (start, sums) = checkpoint.split_at(1100);
        let resumed = damaged(start, 1500).filter(|start| resume(&[start, sums].concat())).count();
        let merged = damaged(&shard_seed(), 500).filter(|header| merge(header)).count();
        assert!(resume(&checkpoint) && merge(&shard_seed()));
        assert!((1..1500).contains(&resumed) && (1..500).contains(&merged), "{resumed} and {merged}");
    }

    #[test]
    fn no_damage_makes_the_migration_panic() {
        let planes = exr::read(include_bytes!("../../tests/stored/v2.shard-0-of-2.exr")).unwrap();
        let header = planes.metadata.unwrap();
        let parsed = damaged(header.as_bytes(), 2000).filter_map(|bytes| serde_json::from_slice(&bytes).ok());
        let upgraded: Vec<bool> = parsed.map(|json| migration::upgrade_header(json, 2).is_some()).collect();
        assert!(upgraded.contains(&true) && upgraded.contains(&false));
    }
}
