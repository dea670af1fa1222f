//! Files that are long enough to be read in parts, on all threads.

use glam::Vec3;

use super::{assert_refused, mesh};
use crate::io::files;
use crate::mesh::Mesh;

const COUNT: usize = 900;

fn position(vertex: usize) -> [f32; 3] {
    [vertex, vertex * vertex % 17, vertex % 5].map(|part| part as f32)
}

/// The vertices of a face. Faces are triangles, and quads from `first_quad` on.
fn face(number: usize, first_quad: usize) -> Vec<usize> {
    (number..number + 3 + usize::from(number >= first_quad)).map(|vertex| vertex % COUNT).collect()
}

fn assert_whole(read: &Mesh, first_quad: usize) {
    assert!(read.positions.iter().copied().eq((0..COUNT).map(position).map(Vec3::from)));
    let faces = read.faces.iter().map(|face| Vec::from_iter(face.iter().map(|&vertex| vertex as usize)));
    assert!(faces.eq((0..COUNT).map(|number| face(number, first_quad))));
}

/// An OBJ file with every kind of corner, and with statements that end runs. `index_of` spells a vertex's number.
fn obj(index_of: fn(usize) -> i64) -> String {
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
        text += "f";
        for vertex in face(number, 500) {
            let index = index_of(vertex);
            text += &match number / 100 % 3 {
                0 => format!(" {index}"),
                1 => format!(" {index}/{index}"),
                _ => format!(" {index}//{index}"),
            };
        }
        text += "\r\n";
    }
    text
}

#[test]
fn an_obj_that_is_read_ahead_equals_one_that_is_read_in_order() {
    let ahead = obj(|vertex| vertex as i64 + 1);
    // Indices that count back cannot be read ahead.
    let in_order = obj(|vertex| vertex as i64 - COUNT as i64);
    assert_whole(&mesh("a.obj", &ahead), 500);
    assert!(mesh("a.obj", &ahead) == mesh("a.obj", in_order));

    for (wrong, cause) in [("f 701 x", "a corner"), ("f 701 9999", "vertex 9999")] {
        let damaged = ahead.replace("f 701/701", wrong);
        let line = damaged[..damaged.find(wrong).unwrap()].matches('\n').count() + 1;
        assert_refused("a.obj", &damaged, Some(line), cause);
    }
}

/// A PLY file in a `format` of its header. The face `bad_face` uses a vertex that is not there.
fn ply(format: &str, first_quad: usize, bad_face: Option<usize>) -> Vec<u8> {
    let is_ascii = format == "ascii";
    let header = format!(
        "ply\nformat {format} 1.0\nelement vertex {COUNT}\nproperty float x\nproperty float y\nproperty float z\n\
         element face {COUNT}\nproperty list int int vertex_indices\nend_header\n"
    );
    let mut bytes = header.into_bytes();
    for [x, y, z] in (0..COUNT).map(position) {
        if is_ascii {
            bytes.extend(format!("{x} {y} {z}\n").bytes());
        } else {
            bytes.extend([x, y, z].map(f32::to_le_bytes).concat());
        }
    }
    for number in 0..COUNT {
        let mut row = face(number, first_quad);
        if bad_face == Some(number) {
            row[0] += COUNT;
        }
        row.insert(0, row.len());
        if is_ascii {
            let words: Vec<String> = row.iter().map(usize::to_string).collect();
            bytes.extend((words.join(" ") + "\n").bytes());
        } else {
            bytes.extend(row.iter().flat_map(|&value| (value as u32).to_le_bytes()));
        }
    }
    bytes
}

#[test]
fn a_ply_is_whole_wherever_its_rows_change_their_length() {
    for (format, line_of_bad_face) in [("binary_little_endian", None), ("ascii", Some(9 + COUNT + 701))] {
        for first_quad in [0, 1, 333, COUNT] {
            assert_whole(&mesh("a.ply", ply(format, first_quad, None)), first_quad);
            assert_refused("a.ply", ply(format, first_quad, Some(700)), line_of_bad_face, "face 700 of 900");
        }
    }
}

#[test]
fn a_large_file_is_read_whole() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let numbers = Vec::from_iter(0..4_500_001_u32);
    std::fs::write(&file, bytemuck::cast_slice(&numbers)).unwrap();
    assert!(files::read(file.path()).unwrap() == bytemuck::cast_slice::<_, u8>(&numbers));
}
