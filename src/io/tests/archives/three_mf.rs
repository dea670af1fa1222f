//! 3MF as its specifications and the slicers have it.

use glam::{Vec2, Vec3, Vec4};

use crate::graph::{FileMaterial, MeshId};
use crate::image::ColorEncoding;
use crate::io::tests::samples::{three_mf, three_mf_model, zip};
use crate::io::tests::*;
use crate::texture::{Texture, TextureContext};

const MATERIALS: &str = "xmlns:m='http://schemas.microsoft.com/3dmanufacturing/material/2015/02'";
const ITEM: &str = "<item objectid='1'/>";

#[test]
fn three_mf_places_components_of_other_parts_in_millimetres() {
    let part = three_mf_model("", "", "");
    let root = "<model unit='inch' xmlns:p='a/production/b'><resources><object id='1'><components>\
        <component p:path='/3D/Part.model' objectid='1' transform='0 1 0 -1 0 0 0 0 2 5 0 0'/></components></object>\
        </resources><build><item objectid='1' transform='1 0 0 0 1 0 0 0 1 0 0 1'/></build></model>";
    let relationships = "<Relationships><Relationship Target='/3D/z.model' Type='a/3dmodel'/></Relationships>";
    let file = zip(&[
        ("3D/part.model", part.as_bytes()),
        ("3D/z.model", root.as_bytes()),
        ("_rels/.rels", relationships.as_bytes()),
    ]);
    let found = survey("unnamed", &file).bounds.map(|corner| Vec3::from(corner) / 25.4);
    assert!(
        found[0].abs_diff_eq(Vec3::new(4.0, 0.0, 1.0), 1e-5) && found[1].abs_diff_eq(Vec3::new(5.0, 1.0, 3.0), 1e-5)
    );
    assert_eq!(read("a.3mf", &file).model.unwrap().graph.convention, Some(crate::mesh::Convention::MillimetresZUp));
}

#[test]
fn three_mf_has_materials_and_corner_colours() {
    let bases = "<basematerials id='2'><base name='a' displaycolor='#000000'/>\
        <base name='b' displaycolor='#FFBC0080'/></basematerials>";
    let model = read("a.3mf", three_mf(bases, "pid='2' p1='1'", ITEM)).model.unwrap();
    let material = &model.library.materials[model.meshes[0].materials[0] as usize];
    assert!(constant(material, Input::Color).abs_diff_eq(Vec3::new(1.0, 0.5029, 0.0), 1e-4));
    assert_eq!(constant(material, Input::Alpha).x, 128.0 / 255.0);
    let group = &format!(
        "<m:colorgroup {MATERIALS} id='2'><m:color color='#FF0000'/><m:color color='#0000FF'/></m:colorgroup>"
    );
    let colors: Vec<_> =
        mesh("a.3mf", three_mf(group, "pid='2' p1='0' p2='1' p3='0'", ITEM)).corner_colors().unwrap().collect();
    assert_eq!(colors[..3], [[1.0, 0.0, 0.0], [0.0, 0.0, 1.0], [1.0, 0.0, 0.0]]);
}

#[test]
fn unsound_three_mf_is_refused_with_the_reason() {
    let cycle = "<object id='2'><components><component objectid='2'/></components></object>";
    assert_refused("a.3mf", three_mf(cycle, "", "<item objectid='2'/>"), None, "cycle");
    assert_refused("a.3mf", three_mf("", "", "<item objectid='7'/>"), None, "has no object 7");
    assert_refused("a.3mf", three_mf("", "pid='9' p1='0'", "<item objectid='1'/>"), Some(3), "group 9");
    assert_refused("a.3mf", &three_mf("", "", "")[..200], None, "cannot unpack");
}

fn first_colors(resources: &str, first: &str) -> Vec<Vec3> {
    mesh("a.3mf", three_mf(resources, first, ITEM)).corner_colors().unwrap().take(3).map(Vec3::from).collect()
}

#[test]
fn shares_of_zero_are_equal_and_two_corners_make_no_gradient() {
    let resources = format!(
        "<basematerials id='2'><base name='a' displaycolor='#FF0000'/>\
        <base name='b' displaycolor='#0000FF'/></basematerials>\
        <m:compositematerials {MATERIALS} id='3' matid='2' matindices='0 1'><m:composite values='0 0'/>\
        <m:composite values='0.3'/></m:compositematerials>\
        <m:colorgroup {MATERIALS} id='4'><m:color color='#FF0000'/><m:color color='#0000FF'/></m:colorgroup>"
    );
    // sRGB's 0.5 is 0.214.
    assert!(first_colors(&resources, "pid='3' p1='0'")[0].abs_diff_eq(Vec3::new(0.214, 0.0, 0.214), 1e-3));
    for first in ["pid='3' p1='1'", "pid='4' p1='0' p2='1'", "pid='4' p1='0' p3='1'"] {
        assert_eq!(first_colors(&resources, first), [Vec3::X; 3], "{first}");
    }
}

#[test]
fn what_other_namespaces_add_is_passed_over() {
    let resources = "<basematerials id='2'><x:base/><base name='a' displaycolor='#00FF00'/></basematerials>\
        <x:colorgroup id='3'><x:color/></x:colorgroup><x:object id='none'/><x:thing displaypropertiesid='?'/>";
    let model = three_mf_model(resources, "x:v1='9' pid='3' p1='5'", &format!("<x:item/>{ITEM}"))
        .replace("<model ", "<model xmlns:x='urn:other' x:unit='ell' ")
        .replace("<object id='1'>", "<object x:id='a' id='1' pid='2' pindex='0'><x:mesh/>")
        .replace("<vertices>", "<vertices><x:vertex/>")
        .replace("<triangles>", "<triangles><x:triangle/>");
    let Reading { model: found, warnings } = read("a.3mf", zip(&[("3D/3dmodel.model", model.as_bytes())]));
    let found = found.unwrap();
    assert_eq!(found.meshes[0].positions.len(), 4);
    assert_eq!(found.meshes[0].materials, [0; 4]);
    assert_eq!(warnings, "");
    assert_eq!(constant(&found.library.materials[0], Input::Color), Vec3::Y);
}

#[test]
fn only_the_root_models_build_counts() {
    let part = three_mf_model("", "", "<item objectid='99'/><item p:path='/gone.model' objectid='1'/>");
    let root = "<model xmlns:p='a/production/b'><resources/>\
        <build><item p:path='/3D/part.model' objectid='1'/></build></model>";
    assert_eq!(survey("a.3mf", zip(&[("root.model", root.as_bytes()), ("3D/part.model", part.as_bytes())])).faces, 4);
}

/// The tetrahedron with its first triangle painted, in a project of 20 filaments.
fn painted(code: &str) -> Vec<u8> {
    let model = three_mf_model("", &format!("paint_color='{code}'"), ITEM);
    let settings = serde_json::json!({ "filament_colour": vec!["#808080"; 20] }).to_string();
    zip(&[("3D/3dmodel.model", model.as_bytes()), ("Metadata/project_settings.config", settings.as_bytes())])
}

struct Extent {
    area: f32,
    centroid: Vec3,
}

/// The extent of all the faces that have a filament.
fn extent_of(model: &FlatModel, filament: u32) -> Extent {
    let mesh = &model.meshes[0];
    let mut area = 0.0;
    let mut moment = Vec3::ZERO;
    for (face, &material) in mesh.materials.iter().enumerate() {
        if model.library.materials[material as usize].name == format!("filament {filament}") {
            let [a, b, c] = mesh.triangle(face);
            let face_area = (b - a).cross(c - a).length() / 2.0;
            area += face_area;
            moment += face_area * (a + b + c) / 3.0;
        }
    }
    Extent { area, centroid: moment / area }
}

#[test]
fn painted_triangles_are_cut_as_the_slicer_cut_them_and_stay_closed() {
    let whole = mesh("a.3mf", three_mf("", "", ITEM));
    let [a, b, c] = whole.triangle(0);
    let area = (b - a).cross(c - a).length() / 2.0;
    let [ab, bc, ca] = [a.midpoint(b), b.midpoint(c), c.midpoint(a)];
    // A code lists the parts from the first, and ends in the digit of their cut.
    for (code, filament, share, corners) in [
        ("801", 2, 0.5, [a, b, bc]),
        ("805", 2, 0.5, [b, c, ca]),
        ("8002", 2, 0.25, [a, ab, ca]),
        ("0802", 2, 0.25, [ab, b, ca]),
        ("008A", 2, 0.5, [a, b, bc]),
        ("00C003", 3, 0.25, [ab, b, bc]),
        ("0001FC3", 19, 0.25, [ab, bc, ca]),
        ("800030003", 2, 0.0625, [a, a.midpoint(ab), a.midpoint(ca)]),
    ] {
        let model = read("a.3mf", painted(code)).model.unwrap();
        let Extent { area: found_area, centroid } = extent_of(&model, filament);
        assert!((found_area - share * area).abs() < 1e-6, "{code}");
        assert!(centroid.abs_diff_eq(corners.iter().sum::<Vec3>() / 3.0, 1e-6), "{code}");
        let survey = model.meshes[0].survey();
        assert!(survey.boundary_edges == 0 && (survey.area - whole.survey().area).abs() < 1e-6, "{code}");
    }
    assert_refused("a.3mf", painted("03"), Some(3), "painting is damaged");
}

#[test]
fn parts_that_share_a_mesh_have_filaments_of_their_own() {
    let components =
        "<object id='2'><components><component objectid='1'/><component objectid='1'/></components></object>";
    let model = three_mf_model(components, "", "<item objectid='2'/>");
    let part = |filament| format!("<part id='1'><metadata key='extruder' value='{filament}'/></part>");
    let parts = format!("<config><object id='2'>{}{}</object></config>", part(2), part(1));
    let file = zip(&[
        ("3D/3dmodel.model", model.as_bytes()),
        ("Metadata/model_settings.config", parts.as_bytes()),
        ("Metadata/project_settings.config", br##"{ "filament_colour": ["#FF0000FF", "#00FF00FF"] }"##),
    ]);
    let found = read("a.3mf", file).model.unwrap();
    let color = |&(mesh, _): &(MeshId, _)| {
        constant(&found.library.materials[found.meshes[mesh.index()].materials[0] as usize], Input::Color)
    };
    assert_eq!(found.placed.placements.iter().map(color).collect::<Vec<_>>(), [Vec3::Y, Vec3::X]);
}

#[test]
fn curas_blockers_are_left_out() {
    let blocker = three_mf_model("", "", "").replace(
        "<object id='1'>",
        "<object id='2'><metadatagroup><metadata name='cura:anti_overhang_mesh'>True</metadata></metadatagroup>",
    );
    let blocker = &blocker[blocker.find("<object").unwrap()..blocker.find("</resources>").unwrap()];
    assert_eq!(survey("a.3mf", three_mf(blocker, "", &format!("{ITEM}<item objectid='2'/>"))).faces, 4);
}

/// The colour of a layered material at a point with these two UVs and this colour of the vertices.
fn color_at(material: &FileMaterial, uvs: [Vec2; 2], vertex_color: Vec4) -> Vec3 {
    let mut decode = |image: &_| crate::io::export::baking::decode(image, &mut Default::default()).ok();
    let texture: Texture = material.parameters[Input::Color].with_images(&mut decode).unwrap();
    let mut context = TextureContext { color: vertex_color, ..TextureContext::NONE };
    for (set, uv) in context.sets.iter_mut().zip(uvs) {
        set.uv = uv;
    }
    texture.eval(&context)
}

#[test]
fn layers_have_their_own_uvs_tiling_and_gradients() {
    let png = |color: Vec4| {
        let mut bytes = Vec::new();
        let header =
            crate::io::png::Header { size: [1, 1], has_alpha: true, has_16_bits: false, encoding: ColorEncoding::Srgb };
        crate::io::png::write_image(header, &[color], None, &mut bytes).unwrap();
        bytes
    };
    let texture = |id: usize, style: &str, u: f32| {
        format!(
            "<m:texture2d id='{id}0' path='/{id}.png' tilestyleu='{style}'/>\
            <m:texture2dgroup id='{id}' texid='{id}0'><m:tex2coord u='{u}' v='0'/></m:texture2dgroup>"
        )
    };
    let resources = format!(
        "<basematerials id='2'><base name='body' displaycolor='#0000FF'/></basematerials>{}{}\
        <m:colorgroup id='5'><m:color color='#FFFFFF00'/><m:color color='#FFFFFF'/></m:colorgroup>\
        <m:multiproperties id='6' pids='2 3 4 5' blendmethods='multiply mix multiply'>\
        <m:multi pindices='0'/><m:multi pindices='0 0 0 1'/></m:multiproperties>",
        texture(3, "wrap", 0.0),
        texture(4, "none", 2.0),
    );
    let model = three_mf_model(&resources, "pid='6' p1='0' p2='1' p3='1'", ITEM).replace("xmlns:m='m'", MATERIALS);
    let file = zip(&[
        ("3D/3dmodel.model", model.as_bytes()),
        ("3.png", &png(Vec4::new(1.0, 0.0, 0.0, 1.0))),
        ("4.png", &png(Vec4::new(0.0, 1.0, 0.0, 0.4))),
    ]);
    let found = read("a.3mf", file).model.unwrap();
    let mesh = &found.meshes[0];
    let material = &found.library.materials[mesh.materials[0] as usize];
    assert_eq!(mesh.view::<Vec2>(crate::mesh::Semantic::TexCoord(1)).unwrap().of_triangle(0), [Vec2::new(2.0, 0.0); 3]);
    let [inside, outside] = [Vec2::splat(0.5), Vec2::new(2.0, 0.5)];
    assert!(color_at(material, [outside, inside], Vec4::ONE).abs_diff_eq(Vec3::new(0.6, 0.4, 0.0), 1e-6));
    assert!(
        color_at(material, [outside, outside], Vec4::ONE.with_w(0.25)).abs_diff_eq(Vec3::new(0.25, 0.0, 0.75), 1e-6)
    );
}

#[test]
fn damaged_lists_of_properties_are_refused() {
    let bases = "<basematerials id='2'><base name='a' displaycolor='#FF0000'/></basematerials>";
    let composite = |indices: &str, values: &str| {
        format!(
            "<m:compositematerials {MATERIALS} id='3' matid='2' matindices='{indices}'>\
            <m:composite values='{values}'/></m:compositematerials>"
        )
    };
    let layers = format!("<m:multiproperties {MATERIALS} id='3' pids='2'><m:multi pindices='x'/></m:multiproperties>");
    for (group, words) in [
        (composite("0 1", "0.5 0.5"), "names material 1"),
        (composite("", "1"), "a composite needs"),
        (composite("0", "0,5"), "`values` must be a list of numbers"),
        (layers, "`pindices` must be a list of numbers"),
    ] {
        assert_refused("a.3mf", three_mf(&format!("{bases}{group}"), "pid='3' p1='0'", ITEM), Some(1), words);
    }
}
