//! The media of other programs' scenes.

use serde_json::json;

use super::media::{HEAD_ON, vol};
use super::{TestDir, assert_within, mean};

const PBRT_CAMERA: &str = "LookAt 0 0 5  0 0 0  0 1 0 Camera \"perspective\" \"float fov\" 0.1\n\
    Film \"rgb\" \"integer xresolution\" 16 \"integer yresolution\" 16 Sampler \"halton\" \"integer pixelsamples\" 64\n";

fn mitsuba_scene(max_depth: i32, medium: &str) -> String {
    format!(
        r#"<scene version="3.0.0"><integrator type="volpath"><integer name="max_depth" value="{max_depth}"/></integrator>
        <sensor type="perspective"><float name="fov" value="0.1"/>
            <transform name="to_world"><lookat origin="0, 0, 5" target="0, 0, 0" up="0, 1, 0"/></transform>
            <sampler type="independent"><integer name="sample_count" value="64"/></sampler>
            <film type="hdrfilm"><integer name="width" value="16"/><integer name="height" value="16"/></film></sensor>
        <emitter type="constant"/>
        <shape type="cube"><transform name="to_world"><scale x="50" y="50"/></transform><bsdf type="null"/>{medium}</shape>
        </scene>"#
    )
}

impl TestDir {
    /// Asserts the green of a scene's file, and of that scene after it has been converted to TOML.
    #[track_caller]
    fn assert_green(&self, name: &str, text: &str, expected: f32) {
        self.write(name, text);
        self.expect(0, &format!("convert {name} -o converted.toml"));
        for file in [name, "converted.toml"] {
            let printed = self.expect(0, &format!("render {file} -o picture.exr"));
            assert!(!printed.stderr.contains("warning"), "{}", printed.stderr);
            assert_within(mean(&self.exr("picture.exr")["G"].values), expected, 0.025, &format!("{file}: {text}"));
        }
    }
}

#[test]
fn mitsubas_media_dim_and_scatter_within_its_depth_limit() {
    let dir = TestDir::new();
    let uniform = |sigma_t: f32, albedo: f32| {
        format!(
            r#"<medium type="homogeneous" name="interior"><float name="sigma_t" value="{sigma_t}"/>
            <float name="albedo" value="{albedo}"/><float name="scale" value="2"/></medium>"#
        )
    };
    dir.assert_green("a.xml", &mitsuba_scene(-1, &uniform(0.2, 0.0)), (-0.8_f32).exp());
    dir.assert_green("a.xml", &mitsuba_scene(-1, &uniform(0.5, 1.0)), 1.0);
    // A deep medium that scatters once sends (1 - ln 2) / 2 straight back.
    dir.assert_green("a.xml", &mitsuba_scene(2, &uniform(20.0, 1.0)), (1.0 - 2.0_f32.ln()) / 2.0);

    dir.write("a.vol", vol([1, 1, 2], &[0.2, 0.6]));
    let varying = r#"<medium type="heterogeneous" name="interior"><float name="albedo" value="0"/>
        <volume type="gridvolume" name="sigma_t"><string name="filename" value="a.vol"/>
        <transform name="to_world"><translate value="-0.5"/><scale value="2"/></transform></volume></medium>"#;
    dir.assert_green("a.xml", &mitsuba_scene(-1, varying), (-0.8_f32).exp());
}

#[test]
fn pbrts_media_fill_their_shapes_and_nest() {
    let dir = TestDir::new();
    let medium = |name: &str, keys: &str| format!("MakeNamedMedium \"{name}\" \"rgb sigma_s\" [0 0 0] {keys}\n");
    let ink = medium("ink", "\"string type\" \"homogeneous\" \"rgb sigma_a\" [.3 .3 .3]");
    let smoke = medium(
        "smoke",
        "\"string type\" \"uniformgrid\" \"integer nz\" 2 \"float density\" [.2 .6] \"point3 p0\" [-1 -1 -1] \"point3 p1\" [1 1 1]",
    );
    let ball = |inside: &str, outside: &str, radius: f32| {
        format!("MediumInterface \"{inside}\" \"{outside}\" Shape \"sphere\" \"float radius\" {radius}\n")
    };
    for (shapes, depth) in [
        (ball("ink", "", 1.0), 0.6_f32),
        (format!("ReverseOrientation {}", ball("", "ink", 1.0)), 0.6),
        (ball("smoke", "", 2.0), 0.8),
        (ball("ink", "", 2.0) + &ball("", "ink", 0.5), 0.9),
        (ball("ink", "", 2.0) + &ball("smoke", "ink", 1.0), 0.6 + 0.8),
    ] {
        let world = format!(
            "WorldBegin LightSource \"infinite\" \"rgb L\" [1 1 1]\n{ink}{smoke}Material \"interface\"\n{shapes}"
        );
        dir.assert_green("a.pbrt", &format!("{PBRT_CAMERA}{world}"), (-depth).exp());
    }
}

#[test]
fn a_room_keeps_the_cameras_fog_and_six_rectangles_make_a_box() {
    let dir = TestDir::new();
    let ink =
        "MakeNamedMedium \"ink\" \"string type\" \"homogeneous\" \"rgb sigma_s\" [0 0 0] \"rgb sigma_a\" [.2 .2 .2]";
    let room = "WorldBegin Material \"diffuse\" \"rgb reflectance\" [0 0 0] MediumInterface \"ink\" \"\"\n\
        Shape \"sphere\" \"float radius\" 10 MediumInterface \"ink\" \"ink\"\n\
        AreaLightSource \"diffuse\" \"rgb L\" [1 1 1] Shape \"sphere\"";
    dir.assert_green("a.pbrt", &format!("{ink} MediumInterface \"ink\" \"ink\" {PBRT_CAMERA}{room}"), (-0.8_f32).exp());

    let face = |turn: &str| {
        format!(
            r#"<shape type="rectangle"><transform name="to_world"><translate z="1"/><rotate {turn}/></transform>
            <bsdf type="null"/><ref name="interior" id="ink"/></shape>"#
        )
    };
    let turns = [("y", 0), ("y", 90), ("y", 180), ("y", 270), ("x", 90), ("x", 270)];
    let faces = turns.map(|(axis, angle)| face(&format!(r#"{axis}="1" angle="{angle}""#))).concat();
    let ink = r#"<medium type="homogeneous" id="ink"><float name="sigma_t" value="0.2"/><float name="albedo" value="0"/></medium>"#;
    dir.assert_green(
        "a.xml",
        &mitsuba_scene(-1, "").replace("</scene>", &format!("{ink}{faces}</scene>")),
        (-0.4_f32).exp(),
    );
}

#[test]
fn pbrts_grid_of_colours_keeps_its_mass() {
    let dir = TestDir::new();
    let world = "WorldBegin LightSource \"infinite\" \"rgb L\" [1 1 1]\n\
        MakeNamedMedium \"a\" \"string type\" \"rgbgrid\" \"integer nx\" 2 \"float scale\" 2\n\
            \"rgb sigma_a\" [.1 .2 .3 .3 .6 .9] \"rgb sigma_s\" [0 0 0 0 0 0] \"point3 p0\" [-3.5 -1 -1] \"point3 p1\" [.5 1 0]\n\
        Material \"interface\" MediumInterface \"a\" \"\" Shape \"sphere\" \"float radius\" 4";
    dir.write("a.pbrt", format!("{PBRT_CAMERA}{world}"));
    assert!(dir.expect(0, "render a.pbrt -o a.exr").stderr.contains("averaged"));
    assert_within(mean(&dir.exr("a.exr")["G"].values), (-1.2_f32).exp(), 0.025, "rgbgrid");
}

#[test]
fn pbrts_subsurface_has_its_reflectance() {
    let world = "WorldBegin LightSource \"infinite\" \"rgb L\" [1 1 1]\n\
        Material \"subsurface\" \"rgb reflectance\" [.6 .6 .6] \"rgb mfp\" [.01 .01 .01] \"float eta\" 1\n\
        Shape \"sphere\" \"float radius\" 3";
    TestDir::new().assert_green("a.pbrt", &format!("{PBRT_CAMERA}{world}"), 0.6);
}

#[test]
fn gltfs_volume_scatters_into_its_multiscatter_colour() {
    let dir = TestDir::new();
    // A large tetrahedron, of which one face is at z = 0.
    let corners = [[-90.0, -90.0, 0.0], [90.0, -90.0, 0.0], [0.0, 90.0, 0.0], [0.0, 0.0, -90.0_f32]];
    let triangles = [0, 1, 2, 1, 0, 3, 2, 1, 3, 0, 2, 3].map(|corner| corners[corner]);
    dir.write("a.bin", bytemuck::cast_slice(&triangles));
    let extensions = json!({
        "KHR_materials_transmission": { "transmissionFactor": 1 },
        "KHR_materials_ior": { "ior": 1 },
        "KHR_materials_volume": { "thicknessFactor": 1, "attenuationDistance": 1, "attenuationColor": [0.1, 0.1, 0.1] },
        "KHR_materials_volume_scatter": { "multiscatterColorFactor": [0.9, 0.478, 0] },
    });
    let document = json!({
        "asset": { "version": "2.0" },
        "nodes": [{ "mesh": 0 }],
        "meshes": [{ "primitives": [{ "attributes": { "POSITION": 0 }, "material": 0 }] }],
        "materials": [{ "pbrMetallicRoughness": { "metallicFactor": 0, "roughnessFactor": 0 }, "extensions": extensions }],
        "accessors": [{ "bufferView": 0, "componentType": 5126, "count": 12, "type": "VEC3" }],
        "bufferViews": [{ "buffer": 0, "byteLength": 144 }],
        "buffers": [{ "uri": "a.bin" }],
    });
    dir.write("a.gltf", document.to_string());

    // That green stands for the albedo 0.9, whose H(1) is 1.8501. Black scatters nothing.
    let (channels, _) =
        dir.rendered(&format!("{HEAD_ON}environment.color = 1\nobjects = [{{ type = 'mesh', file = 'a.gltf' }}]"), "");
    assert_within(mean(&channels["G"]), 1.0 - 1.8501 * 0.1_f32.sqrt(), 0.04, "green");
    assert!(mean(&channels["B"]) < 1e-3);
}

#[test]
fn mitsubas_sky_has_its_sun_where_mitsuba_has_it() {
    let dir = TestDir::new();
    // The green of a white card that faces each way, as Mitsuba 3 renders it at 10 on a December morning in Tokyo.
    for (facing, expected) in [("1, 0, 0", 0.2735), ("0, -1, 0", 0.1239), ("0, 0, 1", 0.1554), ("-1, 1, -1", 0.0)] {
        let scene = format!(
            r#"<scene version="3.0.0"><emitter type="sunsky"><float name="hour" value="10"/><integer name="month" value="12"/>
                <float name="sky_scale" value="0"/></emitter>
            <sensor type="perspective"><float name="fov" value="1"/>
                <transform name="to_world"><lookat origin="{facing}" target="0, 0, 0" up="1, 2, 3"/></transform></sensor>
            <shape type="rectangle"><bsdf type="diffuse"><float name="reflectance" value="1"/></bsdf>
                <transform name="to_world"><lookat origin="0, 0, 0" target="{facing}" up="1, 2, 3"/></transform></shape></scene>"#
        );
        dir.write("a.xml", scene);
        dir.expect(0, "render a.xml --size 8x8 --samples 64 -o a.exr");
        let found = mean(&dir.exr("a.exr")["G"].values);
        assert!((found - expected).abs() < 0.015, "{facing}: {found} is not {expected}");
    }
}
