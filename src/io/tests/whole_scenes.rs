//! Reading the scenes of pbrt and Mitsuba, and the courses' COLLADA.

use std::f64::consts::PI;
use std::io::Write;

use flate2::Compression;
use flate2::write::{GzEncoder, ZlibEncoder};
use glam::{UVec3, Vec3};

use super::*;
use crate::base::testing::damaged;
use crate::graph::Projection;
use crate::graph::{Content, Time, Walker};
use crate::io::whole_scene::spectrum;
use crate::math::luminance;

const PBRT_ROOM: &str = include_str!("../../../scenes/whole/room.pbrt");
const MITSUBA_ROOM: &str = include_str!("../../../scenes/whole/room.xml");
const TRIANGLE: &str = "Shape \"trianglemesh\" \"point3 P\" [0 0 0  1 0 0  0 1 0]\n";

fn mitsuba(body: &str) -> String {
    format!("<scene version=\"3.0.0\">\n{body}\n</scene>")
}

#[track_caller]
fn model(name: &str, text: &str) -> FlatModel {
    read(name, text).model.unwrap_or_else(|error| panic!("{error}"))
}

/// Reads the first of some files, which lie in one folder.
fn read_files(files: &[(&str, &[u8])]) -> Reading {
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes) in files {
        std::fs::write(folder.path().join(name), bytes).unwrap();
    }
    read_in(folder.path(), files[0].0, files[0].1)
}

/// The name of the file, the line and the cause of a refusal.
#[track_caller]
fn refusal(files: &[(&str, &[u8])]) -> String {
    let error = read_files(files).model.err().expect("it was accepted");
    format!("{}:{}: {}", error.file().unwrap().file_name().unwrap().display(), error.line().unwrap(), error.cause())
}

fn gzipped(text: &str) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(text.as_bytes()).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn pbrt_applies_the_last_transform_first_and_mitsuba_the_first() {
    let of_pbrt = survey(
        "a.pbrt",
        format!("Translate 1 0 0\nScale 2 2 2\nConcatTransform [1 0 0 0 0 1 0 0 0 0 1 0 0 3 0 1]\n{TRIANGLE}"),
    );
    assert_eq!(of_pbrt.bounds, [[1.0, 6.0, 0.0], [3.0, 8.0, 0.0]]);
    let steps = "<translate x='1'/><scale value='2'/><matrix value='1 0 0 0 0 1 0 3 0 0 1 0 0 0 0 1'/>";
    let shape = format!("<shape type='rectangle'><transform name='to_world'>{steps}</transform></shape>");
    assert_eq!(survey("a.xml", mitsuba(&shape)).bounds, [[0.0, 1.0, 0.0], [4.0, 5.0, 0.0]]);
}

#[test]
fn a_left_handed_camera_mirrors_the_scene_and_a_mirrored_one_does_not() {
    for (mirroring, bounds) in
        [("", [[-1.0, 0.0, 0.0], [0.0, 1.0, 0.0]]), ("Scale -1 1 1", [[0.0; 3], [1.0, 1.0, 0.0]])]
    {
        let film = "Film \"rgb\" \"integer xresolution\" 100 \"integer yresolution\" 200";
        let text = format!(
            "{mirroring}\nLookAt 0 0 5  0 0 0  0 1 0\nCamera \"perspective\" \"float fov\" 90\n{film}\nWorldBegin\n{TRIANGLE}"
        );
        let scene = model("a.pbrt", &text);
        let (camera, frame) = scene.first_camera();
        assert!(frame.abs_diff_eq(DAffine3::from_translation(DVec3::Z * 5.0), 1e-12), "{frame}");
        // The 90° span the shorter side, so the height is 4 at distance 1.
        let Projection::Perspective(fov) = camera.projection else { panic!("{camera:?}") };
        assert!(((fov.to_radians() / 2.0).tan() - 2.0).abs() < 1e-9);
        assert_eq!(scene.into_mesh().unwrap().survey().bounds, bounds);
    }
}

#[test]
fn pbrts_curved_shapes_have_their_areas() {
    let quarter_circle = "\"integer nu\" 3 \"integer nv\" 2 \"integer uorder\" 3 \"integer vorder\" 2 \
        \"float uknots\" [0 0 0 1 1 1] \"float vknots\" [0 0 1 1] \
        \"float Pw\" [1 0 0 1  0.70710678 0.70710678 0 0.70710678  0 1 0 1  1 0 1 1  0.70710678 0.70710678 0.70710678 0.70710678  0 1 1 1]";
    let line = "\"point3 P\" [0 0 0  1 0 0  2 0 0  3 0 0] \"float width\" 0.01";
    for (shape, area) in [
        ("\"sphere\" \"float radius\" 2 \"float zmin\" 1".to_owned(), 4.0 * PI),
        ("\"cylinder\" \"float phimax\" 90".to_owned(), PI),
        ("\"disk\" \"float radius\" 2 \"float innerradius\" 1".to_owned(), 3.0 * PI),
        ("\"cone\" \"float radius\" 3 \"float height\" 4".to_owned(), 15.0 * PI),
        ("\"paraboloid\"".to_owned(), PI / 6.0 * (5_f64.powf(1.5) - 1.0)),
        ("\"hyperboloid\" \"point p1\" [1 0 0] \"point p2\" [1 0 2]".to_owned(), 4.0 * PI),
        // The integral of √(1 + x² + y²) over the unit square.
        ("\"bilinearmesh\" \"point3 P\" [0 0 0  1 0 0  0 1 0  1 1 1]".to_owned(), 1.280_789),
        ("\"heightfield\" \"integer nu\" 2 \"integer nv\" 2 \"float Pz\" [0 1 0 1]".to_owned(), 2_f64.sqrt()),
        (format!("\"nurbs\" {quarter_circle}"), PI / 2.0),
        (format!("\"curve\" {line}"), 0.03 * PI),
        (format!("\"curve\" {line} \"string basis\" \"bspline\""), 0.01 * PI),
        (format!("\"curve\" {line} \"string type\" \"ribbon\" \"normal N\" [0 0 1  0 0 1]"), 0.03),
    ] {
        let found = survey("a.pbrt", format!("Shape {shape}")).area;
        assert!((found / area - 1.0).abs() < 2e-3, "{shape}: {found}, not {area}");
    }
}

#[test]
fn a_face_looks_the_way_that_its_renderer_has_it() {
    let facing = |name: &str, text: String| {
        let mesh = mesh(name, text);
        mesh.face_normal(mesh.faces.vertices(0)).z.signum()
    };
    let against = "\"normal N\" [0 0 -1  0 0 -1  0 0 -1]";
    assert_eq!(facing("a.pbrt", TRIANGLE.to_owned()), 1.0);
    assert_eq!(facing("a.pbrt", format!("ReverseOrientation {TRIANGLE}")), -1.0);
    assert_eq!(facing("a.pbrt", format!("Scale -1 1 1 {TRIANGLE}")), 1.0);
    assert_eq!(facing("a.pbrt", format!("{TRIANGLE} {against}")), -1.0);
    assert_eq!(
        facing("a.xml", mitsuba("<shape type='rectangle'><boolean name='flip_normals' value='true'/></shape>")),
        -1.0
    );
}

#[test]
fn a_long_list_is_read_in_parts_and_its_fault_is_found() {
    let strip: String = (0..400).map(|step| format!("{step} 0 0 {step} 1 0\n")).collect();
    let indices: String = (0..798).map(|first| format!("{first} {} {}\n", first + 1, first + 2)).collect();
    let text = format!("Shape \"trianglemesh\" \"point3 P\" [\n{strip}] \"integer indices\" [{indices}]");
    assert_eq!(survey("a.pbrt", &text).area, 399.0);
    assert_refused("a.pbrt", text.replace("\n300 0 0", "\n300 O 0"), Some(302), "expected a number, but found `O`");
}

#[test]
fn includes_may_be_gzipped_and_only_an_import_keeps_the_state() {
    let moved = gzipped("Translate 5 0 0");
    for (keyword, left) in [("Include", 5.0), ("Import", 0.0)] {
        let scene = gzipped(&format!("{keyword} \"b.pbrt.gz\"\n{TRIANGLE}"));
        let mesh = read_files(&[("a.pbrt.gz", &scene), ("b.pbrt.gz", &moved)]).model.unwrap().into_mesh().unwrap();
        assert_eq!(mesh.bounds().min.x, left);
    }
}

#[test]
fn an_error_in_an_include_names_that_file_and_circles_and_bombs_are_refused() {
    let including = b"\nInclude \"b.pbrt\"";
    assert_eq!(
        refusal(&[("a.pbrt", including), ("b.pbrt", b"\n\nShpe \"disk\"")]),
        "b.pbrt:3: `Shpe` is not a statement of pbrt 3 or 4"
    );
    assert!(
        refusal(&[("a.pbrt", including), ("b.pbrt", b"Include \"a.pbrt\"")])
            .starts_with("b.pbrt:1: the includes form a circle")
    );

    let outer = mitsuba("<include filename='b.xml'/>");
    let of_inner = |inner: &str| refusal(&[("a.xml", outer.as_bytes()), ("b.xml", inner.as_bytes())]);
    assert_eq!(of_inner(&format!("\n\n{}", mitsuba("<float name='a' value='x'/>"))), "b.xml:4: `x` is not a number");
    assert!(of_inner(&mitsuba("<include filename='a.xml'/>")).starts_with("b.xml:2: the includes form a circle"));
    assert!(of_inner("<!DOCTYPE scene [\n<!ENTITY a \"b\">]><scene/>").starts_with("b.xml:2: XML entities"));

    // Each of these lines stands for twice as much as the one before.
    let doubling = |line: fn(usize) -> String| (1..60).map(line).collect::<String>();
    let parameters = doubling(|n| format!("<default name='p{n}' value='$p{0} $p{0}'/>", n - 1));
    assert_refused(
        "a.xml",
        mitsuba(&format!("<default name='p0' value='1'/>{parameters}")),
        Some(2),
        "longer than the limit",
    );
    let blends =
        doubling(|n| format!("<bsdf type='blendbsdf' id='b{n}'><ref id='b{0}'/><ref id='b{0}'/></bsdf>", n - 1));
    let blends = format!("<bsdf type='diffuse' id='b0'/>{blends}<shape type='cube'><ref id='b59'/></shape>");
    assert_refused("a.xml", mitsuba(&blends), Some(2), "too many");
    let textures = doubling(|n| {
        format!("Texture \"t{n}\" \"float\" \"scale\" \"texture tex\" \"t{0}\" \"texture scale\" \"t{0}\" ", n - 1)
    });
    assert_refused(
        "a.pbrt",
        format!("Texture \"t0\" \"float\" \"checkerboard\" {textures}"),
        Some(1),
        "more textures than the limit",
    );
}

#[test]
fn bad_statements_and_elements_are_refused_at_their_line() {
    for (text, words) in [
        ("Shape \"trianglemesh\" \"point3 P\" [0 0 0 1 0 0 0 1 0] \"integer indices\" [0 1 3]", "uses vertex 3"),
        ("Shape \"sphere\" \"radius\" 2", "is not a type and a name"),
        ("Shape \"sphere\" \"float radius\" [1", "is not closed"),
        ("Shape \"plymesh\" \"string filename\" \"gone.ply\"", "there is no file `gone.ply`"),
        ("NamedMaterial \"oak\"", "there is no material `oak`"),
        ("ObjectInstance \"tree\"", "there is no object `tree`"),
        ("Material \"diffuse\" \"texture reflectance\" \"oak\"", "there is no texture `oak`"),
        ("Translate 1 2", "a number is missing"),
    ] {
        assert_refused("a.pbrt", format!("{TRIANGLE}{text}"), Some(2), words);
    }
    for (body, words) in [
        ("<shape type='cube'><ref id='oak'/></shape>", "nothing has the id `oak`"),
        ("<shape type='sphere'><float name='radius' value='$size'/></shape>", "--define size=VALUE"),
        ("<shape type='sphere'><string name='radius' value='1'/></shape>", "`radius` must be a <float>"),
        (
            "<shape type='cube'><bsdf type='conductor'><string name='material' value='Gld'/></bsdf></shape>",
            "did you mean `gold`",
        ),
        (
            "<bsdf type='twosided' id='a'><ref id='a'/></bsdf><shape type='cube'><ref id='a'/></shape>",
            "refers to itself",
        ),
        ("<shpe type='cube'/>", "no element <shpe>"),
    ] {
        assert_refused("a.xml", mitsuba(body), Some(2), words);
    }
}

#[test]
fn what_cannot_be_shown_gets_one_warning_with_its_line() {
    let measured = "Material \"measured\" \"string filename\" \"a.bsdf\"\n";
    let warnings = read("a.pbrt", format!("{TRIANGLE}{measured}{TRIANGLE}{measured}{TRIANGLE}")).warnings;
    assert!(
        warnings.ends_with("a.pbrt:2: the material `measured` is not supported, so it is a grey plastic"),
        "{warnings}"
    );
    assert_eq!(warnings.lines().count(), 1);

    let warnings =
        read("a.xml", mitsuba("<shape type='cube'>\n<bsdf type='hair'/>\n<float name='sise' value='2'/></shape>"))
            .warnings;
    assert!(
        warnings.contains("a.xml:3: the bsdf `hair` is not supported") && warnings.contains("a.xml:4: `sise`"),
        "{warnings}"
    );
    assert_eq!(read("a.pbrt", PBRT_ROOM).warnings + &read("a.xml", MITSUBA_ROOM).warnings, "");
}

#[test]
fn each_version_of_pbrt_has_its_own_roughness() {
    let alpha = |material: &str| {
        constant(&model("a.pbrt", &format!("Material {material}\n{TRIANGLE}")).library.materials[0], Input::Roughness)
            .x
            .powi(2)
    };
    assert!((alpha("\"conductor\" \"float roughness\" 0.04") - 0.2).abs() < 1e-6);
    assert!((alpha("\"conductor\" \"float roughness\" 0.04 \"bool remaproughness\" false") - 0.04).abs() < 1e-6);
    // The polynomial of version 3, at ln 0.1.
    assert!((alpha("\"metal\" \"float roughness\" 0.1") - 0.4618).abs() < 1e-3);
}

#[test]
fn the_old_spelling_of_mitsuba_reads_as_the_new() {
    let old = "<scene version='0.6.0'><shape type='cube'><transform name='toWorld'><lookAt origin='1 0 0' target='1 0 1' up='0 1 0'/></transform>\
        <bsdf type='roughplastic'><float name='intIOR' value='1.8'/><string name='extIOR' value='vacuum'/>\
        <srgb name='diffuseReflectance' value='#ff8000'/></bsdf></shape></scene>";
    let Reading { model, warnings } = read("a.xml", old);
    let model = model.unwrap();
    let material = &model.library.materials[0];
    assert!(
        constant(material, Input::Color).abs_diff_eq(Vec3::new(1.0, 0.215_86, 0.0), 1e-4)
            && material.parameters.ior == 1.8
    );
    assert_eq!((model.into_mesh().unwrap().bounds().min.x, warnings), (0.0, String::new()));
}

/// A file of two triangles as meshes of version 4, the second of which is twice as large and has doubles.
fn serialized() -> Vec<u8> {
    let corners = [0.0_f32, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0, 0.0];
    let singles = corners.map(f32::to_le_bytes).concat();
    let doubles = corners.map(|coordinate| (2.0 * f64::from(coordinate)).to_le_bytes()).concat();
    let mut file = Vec::new();
    let mut offsets = Vec::new();
    for (flags, positions) in [(0x1000_u32, singles), (0x2000, doubles)] {
        offsets.extend((file.len() as u64).to_le_bytes());
        let counts = [3_u64, 1].map(u64::to_le_bytes).concat();
        let indices = [0_u32, 1, 2].map(u32::to_le_bytes).concat();
        let mut encoder = ZlibEncoder::new(vec![0x1c, 0x04, 4, 0], Compression::none());
        encoder.write_all(&[&flags.to_le_bytes()[..], b"name\0", &counts, &positions, &indices].concat()).unwrap();
        file.extend(encoder.finish().unwrap());
    }
    [file, offsets, 2_u32.to_le_bytes().to_vec()].concat()
}

#[test]
fn a_serialized_mesh_is_found_by_its_index_and_no_damage_makes_it_panic() {
    let folder = tempfile::tempdir().unwrap();
    let area = |bytes: &[u8], index: u32| {
        std::fs::write(folder.path().join("a.serialized"), bytes).unwrap();
        let file = "<string name='filename' value='a.serialized'/>";
        let scene =
            mitsuba(&format!("<shape type='serialized'>{file}<integer name='shape_index' value='{index}'/></shape>"));
        Some(read_in(folder.path(), "a.xml", scene).model.and_then(FlatModel::into_mesh).ok()?.survey().area)
    };
    assert_eq!([0, 1, 2].map(|index| area(&serialized(), index)), [Some(0.5), Some(2.0), None]);
    assert!(damaged(&serialized(), 300).filter_map(|bytes| area(&bytes, 1)).all(f64::is_finite));
}

/// A shape of some type that reads a file with this content, as a mesh.
fn shape_of_file(kind: &str, content: &[u8]) -> Result<Mesh> {
    let scene = mitsuba(&format!("<shape type='{kind}'><string name='filename' value='data'/></shape>"));
    read_files(&[("a.xml", scene.as_bytes()), ("data", content)]).model.and_then(FlatModel::into_mesh)
}

/// A volume grid of the distances from a sphere of radius 0.4 in the unit cube.
fn sphere_grid(sizes: [u32; 3]) -> Vec<u8> {
    let [width, height, depth] = sizes;
    let mut bytes = b"VOL\x03".to_vec();
    bytes.extend([1, width, height, depth, 1, 0, 0, 0, 0, 0, 0].map(u32::to_le_bytes).as_flattened());
    for index in 0..width * height * depth {
        let corner = UVec3::new(index % width, index / width % height, index / width / height);
        let point = corner.as_vec3() / (UVec3::from(sizes) - 1).as_vec3();
        bytes.extend((point.distance(Vec3::splat(0.5)) - 0.4).to_le_bytes());
    }
    bytes
}

#[test]
fn a_distance_field_becomes_its_surface_and_faces_outward() {
    let sphere = shape_of_file("sdfgrid", &sphere_grid([40, 33, 30])).unwrap();
    assert!((sphere.survey().area / (4.0 * PI * 0.16) - 1.0).abs() < 0.01);
    for face in sphere.faces.iter() {
        let outward = sphere.positions[face[0] as usize] - 0.5;
        assert!((outward.length() - 0.4).abs() < 0.002 && sphere.face_normal(face).dot(outward.as_dvec3()) >= 0.0);
    }
    let sound = sphere_grid([3, 3, 3]);
    assert!(shape_of_file("sdfgrid", &sound[..sound.len() - 4]).is_err_and(|error| error.cause().contains("damaged")));
}

#[test]
fn an_ellipsoid_reaches_three_standard_deviations() {
    let names = ["x", "y", "z", "scale_0", "scale_1", "scale_2", "rot_0", "rot_1", "rot_2", "rot_3"];
    let properties = names.map(|name| format!("property float {name}\n")).concat();
    let mut file =
        format!("ply\nformat binary_little_endian 1.0\nelement vertex 1\n{properties}end_header\n").into_bytes();
    // A quarter turn about Z lays the long axis along Y.
    file.extend([1.0, 0.0, 0.0, 2_f32.ln(), 0.0, 0.0, 1.0, 0.0, 0.0, 1.0].map(f32::to_le_bytes).as_flattened());
    let scene = mitsuba("<shape type='cube'/><shape type='ellipsoids'><string name='filename' value='data'/></shape>");
    let graph = read_files(&[("a.xml", scene.as_bytes()), ("data", &file)]).model.unwrap().graph;
    let mut maps = Vec::new();
    Walker::new(&graph)
        .walk(graph.root, Time::START, &mut |placed| {
            if let Content::Shape(_) = placed.content {
                maps.push(placed.to_world);
            }
        })
        .unwrap();
    // Along each axis, the image of the unit sphere reaches out by the length of that row of its matrix.
    let [map] = maps[..] else { panic!("{maps:?}") };
    let highest = map.translation + DVec3::from([0, 1, 2].map(|row| map.matrix3.row(row).length()));
    assert!(highest.abs_diff_eq(DVec3::new(4.0, 6.0, 3.0), 1e-5), "{highest}");
}

#[test]
fn no_damage_makes_a_reader_of_scenes_panic() {
    for (name, sound) in [("a.pbrt", PBRT_ROOM), ("a.xml", MITSUBA_ROOM)] {
        let meshes = damaged(sound.as_bytes(), 1000)
            .filter_map(|bytes| read(name, bytes).model.and_then(FlatModel::into_mesh).ok());
        let areas: Vec<f64> = meshes.map(|mesh| mesh.survey().area).collect();
        assert!((1..1000).contains(&areas.len()) && areas.iter().all(|area| area.is_finite()), "{name}");
    }
}

#[test]
fn spectra_have_their_published_colours() {
    // The CIE's illuminant A is a black body of 2856 K, with the chromaticity (0.4476, 0.4074).
    let expected = spectrum::from_xyz(Vec3::new(0.4476, 0.4074, 0.1450) / 0.4074);
    let found = spectrum::black_body(2856.0);
    assert!((found / luminance(found)).abs_diff_eq(expected, 0.02), "{found}");
    // A black body at the freezing point of platinum has 600,000 cd/m², by the old definition of the candela.
    assert!((luminance(spectrum::black_body(2042.0)) * 683.0 * 106.86 / 6e5 - 1.0).abs() < 0.03);

    let flat = spectrum::SampledSpectrum::new(&[300.0, 0.5, 900.0, 0.5], spectrum::Beyond::Zero).unwrap();
    assert!(
        flat.as_reflectance().abs_diff_eq(Vec3::splat(0.5), 1e-5) && (luminance(flat.as_light()) - 0.5).abs() < 1e-3
    );
}

#[test]
fn elements_that_the_collada_schema_lacks_change_nothing() {
    let sound =
        String::from_utf8(samples::tetrahedra().into_iter().find(|sample| sample.0.ends_with("dae")).unwrap().1)
            .unwrap();
    let padded = sound.replace("</", "<vendor note='1'><text>7</text></vendor></");
    assert_eq!(mesh("a.dae", padded), mesh("a.dae", sound));
}
