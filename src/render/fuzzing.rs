//! The readers of checkpoints and shards, for fuzzers and mutation tests.
//!
//! A checksum would turn nearly every changed file away at the door, so here each is made right first.

use std::io::Cursor;
use std::sync::LazyLock;

use xxhash_rust::xxh3::xxh3_64;

use super::checkpoint::CheckpointHeader;
use super::identity::Identity;
use super::renderer::Renderer;
use super::shard::ShardHeader;
use super::share::Shard;
use super::{checkpoint, shard};
use crate::base::Warnings;
use crate::compile::{CompiledScene, Compiler};
use crate::film::Picture;
use crate::image::ChannelImage;
use crate::io::{Loader, exr};
use crate::scene::Scene;

const SCENE: &str = "render = { size = [3, 2], samples = 2 }\noutput.layers = ['depth']\nenvironment.color = 1";

static COMPILED: LazyLock<(CompiledScene, CheckpointHeader)> = LazyLock::new(|| {
    let scene = Scene::parse(SCENE, "").unwrap();
    let compiled = Compiler::default().compile(&scene, &mut Loader::default()).unwrap();
    let identity = Identity::new(&scene, &[], &compiled);
    (compiled, CheckpointHeader { identity, shard: Shard::WHOLE })
});

/// A sound checkpoint, without its checksum.
pub fn checkpoint_seed() -> Vec<u8> {
    let renderer = Renderer::new(&COMPILED.0);
    let mut bytes = Vec::new();
    let mut film = renderer.film(None);
    renderer.advance(&mut film, 1, &|| false, &|_| {});
    checkpoint::write(&COMPILED.1, &film, &mut bytes).unwrap();
    bytes[..bytes.len() - size_of::<u64>()].to_vec()
}

/// Reads a checkpoint and finishes its render. Returns whether it was accepted.
pub fn resume(content: &[u8]) -> bool {
    let renderer = Renderer::new(&COMPILED.0);
    let bytes = [content, &xxh3_64(content).to_le_bytes()].concat();
    let Ok(mut film) = checkpoint::parse(&bytes, &COMPILED.1, renderer.film(None), &mut Warnings::default()) else {
        return false;
    };
    renderer.advance(&mut film, 2, &|| false, &|_| {});
    renderer.develop(&film).to_canvas();
    true
}

fn shard_picture() -> Picture {
    let renderer = Renderer::new(&COMPILED.0);
    let mut picture = renderer.render();
    ShardHeader::new(Shard::WHOLE, COMPILED.1.identity.clone(), &renderer).attach(&mut picture);
    picture
}

/// The JSON header of a sound shard.
pub fn shard_seed() -> Vec<u8> {
    shard_picture().planes.metadata.unwrap().into_bytes()
}

/// Merges a shard that is these bytes if they are an EXR file, and else has them as its header. Returns whether it was
/// accepted.
pub fn merge(bytes: &[u8]) -> bool {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("shard.exr");
    let mut file = Cursor::new(bytes.to_vec());
    if !bytes.starts_with(exr::MAGIC) {
        let header = bytes.iter().map(|byte| char::from(byte & 127)).collect();
        file = Cursor::default();
        exr::write(&ChannelImage { metadata: Some(header), ..shard_picture().planes }, |_| false, &mut file).unwrap();
    }
    std::fs::write(&path, file.into_inner()).unwrap();
    shard::merge(&[path], false, &mut Warnings::default()).map(|picture| picture.to_canvas()).is_ok()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::testing::damaged;

    #[test]
    fn no_damage_makes_a_reader_panic() {
        // Only a checkpoint's start has a structure to damage.
        let checkpoint = checkpoint_seed();
        let (start, sums) = checkpoint.split_at(900);
        let resumed = damaged(start, 1500).filter(|start| resume(&[start, sums].concat())).count();
        let merged = damaged(&shard_seed(), 500).filter(|header| merge(header)).count();
        assert!(resume(&checkpoint) && merge(&shard_seed()));
        assert!((1..1500).contains(&resumed) && (1..500).contains(&merged), "{resumed} and {merged}");
    }

    #[test]
    fn samples_of_another_estimator_are_refused_and_none_means_the_first() {
        let with = |estimator: &[u8; 13]| {
            let mut bytes = checkpoint_seed();
            let start = bytes.windows(13).position(|word| word == br#""estimator":1"#).unwrap();
            bytes[start..][..13].copy_from_slice(estimator);
            bytes
        };
        assert_eq!([resume(&with(br#""estimator":9"#)), resume(&with(br#""forgotten":9"#))], [false, true]);
    }
}
