//! Files that are long enough to be read and written in parts, on all threads.

use glam::{Vec3, Vec4};

use super::{assert_refused, mesh};
use crate::io::{files, png};
use crate::mesh::Mesh;

const COUNT: usize = 900;

fn position(vertex: usize) -> [f32; 3] {
    [vertex, vertex * vertex % 17, vertex % 5].map(|part| part as f32)
}

/// Triangles, with quads from `first_quad` on.
fn face(number: usize, first_quad: usize) -> Vec<usize> {
    (number..number + 3 + usize::from(number >= first_quad)).map(|vertex| vertex % COUNT).collect()
}

fn assert_whole(read: &Mesh, first_quad: usize) {
    assert!(read.positions.iter().copied().eq((0..COUNT).map(position).map(Vec3::from)));
    let faces = read.faces.iter().map(|face| Vec::from_iter(face.iter().map(|&vertex| vertex as usize)));
    assert!(faces.eq((0..COUNT).map(|number| face(number, first_quad))));
}

#[test]
fn an_obj_read_ahead_is_one_read_in_order() {
    // Indices that count back cannot be read ahead.
    let text = |index: fn(usize) -> i64| {
        let mut text = String::new();
        for vertex in 0..COUNT {
            let [x, y, z] = position(vertex);
            let color = if vertex % 300 > 200 { " 1 0 0.5" } else { "" };
            text += &format!("v {x} {y} \\\n {z}{color}\nvt {x} {z}\nvn {y} 1 0 # f 1 2 3\n");
        }
        for number in 0..COUNT {
            if number % 70 == 69 {
                text += &format!("usemtl m{}\ns {}\n", number % 3, number % 4);
            }
            let corner = |own: i64| [format!(" {own}"), format!(" {own}/{own}"), format!(" {own}//{own}")];
            text += "f";
            text.extend(face(number, 500).into_iter().map(|own| corner(index(own))[number / 100 % 3].clone()));
            text += "\r\n";
        }
        text
    };
    let ahead = text(|own| own as i64 + 1);
    let in_order = text(|own| own as i64 - COUNT as i64);
    assert_whole(&mesh("a.obj", &ahead), 500);
    assert!(mesh("a.obj", &ahead) == mesh("a.obj", in_order));
    for (wrong, cause) in [("f 701 x", "a corner"), ("f 701 9999", "vertex 9999")] {
        let damaged = ahead.replace("f 701/701", wrong);
        assert_refused(
            "a.obj",
            &damaged,
            Some(damaged[..damaged.find(wrong).unwrap()].matches('\n').count() + 1),
            cause,
        );
    }
}

#[test]
fn a_ply_is_whole_wherever_its_rows_change_their_length() {
    let file = |is_ascii: bool, first_quad: usize, wrong: Option<usize>| {
        let format = if is_ascii { "ascii" } else { "binary_little_endian" };
        let mut bytes = format!(
            "ply\nformat {format} 1.0\nelement vertex {COUNT}\nproperty float x\nproperty float y\nproperty float z\n\
             element face {COUNT}\nproperty list int int vertex_indices\nend_header\n"
        )
        .into_bytes();
        for [x, y, z] in (0..COUNT).map(position) {
            bytes.extend(if is_ascii {
                format!("{x} {y} {z}\n").into()
            } else {
                [x, y, z].map(f32::to_le_bytes).concat()
            });
        }
        for number in 0..COUNT {
            let mut row = face(number, first_quad);
            row[0] += if wrong == Some(number) { COUNT } else { 0 };
            for own in [row.len()].into_iter().chain(row) {
                bytes.extend(if is_ascii { format!("{own} ").into() } else { (own as u32).to_le_bytes().to_vec() });
            }
            bytes.extend(is_ascii.then_some(b'\n'));
        }
        bytes
    };
    for (is_ascii, first_quad) in [false, true].into_iter().flat_map(|own| [0, 1, 333, COUNT].map(|at| (own, at))) {
        assert_whole(&mesh("a.ply", file(is_ascii, first_quad, None)), first_quad);
        let line = is_ascii.then_some(9 + COUNT + 701);
        assert_refused("a.ply", file(is_ascii, first_quad, Some(700)), line, "face 700 of 900");
    }
}

#[test]
fn a_png_of_several_bands_decodes_to_its_pixels() {
    let mut random = fastrand::Rng::with_seed(1);
    for (size, has_alpha, is_deep) in [([1, 1], true, true), ([301, 250], false, false), ([190, 400], true, true)] {
        // Slopes, noise and flat stretches call for different filters.
        let bytes = Vec::from_iter((0..size[0] * size[1]).map(|index| {
            let x = index % size[0];
            let y = index / size[0];
            [x, y, x * y / 16, if has_alpha { random.usize(..1 + y % 7 * 9) } else { 255 }].map(|own| own as u8)
        }));
        let pixels = Vec::from_iter(bytes.iter().map(|own| Vec4::from(own.map(f32::from)) / 255.0));
        let mut file = Vec::new();
        png::write(size, &pixels, has_alpha, is_deep, &mut file).unwrap();
        assert!(image::load_from_memory(&file).unwrap().into_rgba8().into_raw() == bytes.as_flattened());
    }
}

#[test]
fn a_large_file_is_read_whole() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let numbers = Vec::from_iter(0..4_500_001_u32);
    std::fs::write(&file, bytemuck::cast_slice(&numbers)).unwrap();
    assert!(files::read(file.path()).unwrap() == bytemuck::cast_slice::<_, u8>(&numbers));
}
