//! Grids of densities, sound and damaged. Each sample has the value 2 in the voxels from 0 to 7, which are half a unit wide.

use glam::{DVec3, Vec3A};

use crate::base::Warnings;
use crate::base::testing::damaged;
use crate::io::volume::{PlacedGrid, read};

const LEAF: [f32; 512] = [2.0; 512];

fn bytes_of<T: bytemuck::Pod>(numbers: &[T]) -> Vec<u8> {
    bytemuck::cast_slice(numbers).to_vec()
}

/// The mask of a node of which only the first entry is set.
fn first_of(entries: usize) -> Vec<u8> {
    [vec![1], vec![0; entries / 8 - 1]].concat()
}

fn vdb() -> Vec<u8> {
    let text = |text: &str| [bytes_of(&[text.len() as u32]), text.into()].concat();
    // A node has its children, no active entry, and the layout in which the others hold the background.
    let node = |entries: usize| [first_of(entries), vec![0; entries / 8], vec![0]].concat();
    let only_active_values = 2_u32;
    [
        b" BDV\0\0\0\0".to_vec(),
        bytes_of(&[224_u32, 10, 0]),
        vec![0; 1 + 36],
        bytes_of(&[0_u32, 1]),
        [text("density"), text("Tree_float_5_4_3"), text(""), vec![0; 24]].concat(),
        bytes_of(&[only_active_values, 0]),
        [text("UniformScaleMap"), bytes_of(&[0.5_f64; 15])].concat(),
        bytes_of(&[1_u32, 0, 0, 1, 0, 0, 0]),
        [node(32_768), node(4096), vec![255; 64]].concat(),
        [vec![255; 64], vec![0], bytes_of(&LEAF)].concat(),
    ]
    .concat()
}

fn nvdb() -> Vec<u8> {
    let node = |entries: usize| {
        let size = 64 + entries / 4 + 8 * entries;
        let start = [vec![0; 32 + entries / 8], first_of(entries), vec![0; 32], bytes_of(&[size as u64])].concat();
        [start, vec![0; 8 * (entries - 1)]].concat()
    };
    let header = [vec![0; 384], bytes_of(&[0.5, 0.0, 0.0, 0.0, 0.5, 0.0, 0.0, 0.0, 0.5_f64]), vec![0; 216]].concat();
    let tree = bytes_of(&[0, 0, 0, 64, 0, 0, 0, 0_u64]);
    let root = bytes_of(&[0, 0, 0, 1, 0, 0, 0, 0, 0, 96, 0, 0_u64]);
    let grid = [header, tree, root, node(32_768), node(4096), vec![0; 96], bytes_of(&LEAF)].concat();

    let sizes = bytes_of(&[grid.len() as u64, grid.len() as u64, 0, 0, 1]);
    let entry = [sizes, vec![0; 96], bytes_of(&[8_u32]), vec![0; 36], b"density\0".to_vec()].concat();
    [b"NanoVDB0".to_vec(), bytes_of(&[32_u32 << 21, 1]), entry, grid].concat()
}

fn vol() -> Vec<u8> {
    let corners = [-0.25, -0.25, -0.25, 3.75, 3.75, 3.75_f32];
    [b"VOL\x03".to_vec(), bytes_of(&[1_u32, 2, 2, 2, 1]), bytes_of(&corners), bytes_of(&LEAF[..8])].concat()
}

fn npy() -> Vec<u8> {
    let header = b"{'descr': '<f4', 'fortran_order': False, 'shape': (2, 2, 2)}";
    [b"\x93NUMPY\x01\0".to_vec(), bytes_of(&[header.len() as u16]), header.to_vec(), bytes_of(&LEAF[..8])].concat()
}

#[test]
fn a_sparse_grid_has_its_values_in_their_places() {
    for bytes in [vdb(), nvdb()] {
        let PlacedGrid { grid, placement } = read(&bytes, None, &mut Warnings::default()).unwrap();
        for (x, expected) in [(-0.5, 0.0), (-0.25, 1.0), (0.0, 2.0), (3.5, 2.0), (3.875, 0.5)] {
            let in_cube = placement.inverse().transform_point3(DVec3::new(x, 1.0, 2.0));
            let value = grid.interpolate(Vec3A::from(in_cube.as_vec3()) * grid.size().as_vec3a());
            assert!((value - expected).abs() < 1e-4, "{value} at {x}");
        }
    }
}

#[test]
fn no_damage_makes_a_reader_of_grids_panic() {
    for sound in [vdb(), nvdb(), vol(), npy()] {
        let parse = |bytes: &[u8]| read(bytes, None, &mut Warnings::default()).ok();
        assert_eq!(parse(&sound).unwrap().grid.range()[1], 2.0);
        // Most of a sparse grid's bytes are empty entries, so only its start is damaged.
        let (start, rest) = sound.split_at(sound.len().min(1100));
        for placed in damaged(start, 400).filter_map(|start| parse(&[&start, rest].concat())) {
            assert!(placed.grid.range().iter().all(|value| value.is_finite()) && placed.placement.is_finite());
        }
    }
}
