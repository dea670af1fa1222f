//! The scenes of pbrt, Mitsuba and the graphics courses, and the keys that they have brought to TOML.

use std::f32::consts::PI;

use super::{TestDir, assert_within, mean};

const HEAD_ON: &str = "camera = { position = [0, 0, 5], look_at = [0, 0, 0], orthographic = true, height = 1 }\n\
    render = { size = [16, 16], samples = 64 }\n";
/// A square that fills that view and faces it. Its keys are left open.
const CARD: &str = "[[objects]]\ntype = 'rectangle'\ncorner = [-1, -1, 0]\nedge_u = [2, 0, 0]\nedge_v = [0, 2, 0]\n";

/// The start of a pbrt scene that looks down on the square from -1 to 1 in X and Y, with +X to the right.
const PBRT_FROM_ABOVE: &str = "Scale -1 1 1 LookAt 0 0 5  0 0 0  0 1 0 Camera \"orthographic\" PixelFilter \"box\"\n\
    Film \"rgb\" \"integer xresolution\" 16 \"integer yresolution\" 16 Sampler \"halton\" \"integer pixelsamples\" 64\nWorldBegin\n";
const PBRT_GROUND: &str = "Shape \"disk\" \"float radius\" 100\n";

/// A box of the courses: a floor, a ball, and a lamp that is stated both as a light and as a mesh.
const COURSE_BOX: &str = r##"<COLLADA><asset><up_axis>Z_UP</up_axis></asset>
<library_cameras><camera id="c"><optics><technique_common><perspective><xfov>40</xfov><aspect_ratio>1</aspect_ratio></perspective></technique_common></optics></camera></library_cameras>
<library_lights><light id="l"><extra><technique profile="CGL"><area><color>4 4 4</color></area></technique></extra></light></library_lights>
<library_effects>
<effect id="glow-fx"><extra><technique profile="CGL"><emission><radiance>4 4 4</radiance></emission></technique></extra></effect>
<effect id="gold-fx"><extra><technique profile="CGL"><microfacet><alpha>0.2</alpha><eta>0.2 0.4 1.4</eta><k>3.2 2.4 1.8</k></microfacet></technique></extra></effect>
<effect id="grey-fx"/></library_effects>
<library_materials><material id="glow"><instance_effect url="#glow-fx"/></material><material id="gold"><instance_effect url="#gold-fx"/></material>
<material id="grey"><instance_effect url="#grey-fx"/></material></library_materials>
<library_geometries><geometry id="ball"><extra><technique profile="CGL"><sphere><radius>0.3</radius></sphere></technique></extra></geometry>
<geometry id="square"><mesh><source id="p"><float_array id="a">-.5 -.5 0 .5 -.5 0 .5 .5 0 -.5 .5 0</float_array>
<technique_common><accessor source="#a" count="4" stride="3"/></technique_common></source>
<vertices id="v"><input semantic="POSITION" source="#p"/></vertices>
<polylist count="1"><input semantic="VERTEX" source="#v" offset="0"/><vcount>4</vcount><p>0 1 2 3</p></polylist></mesh></geometry></library_geometries>
<library_visual_scenes><visual_scene id="s">
<node><translate>0 -3 2</translate><instance_camera url="#c"/></node>
<node><translate>0 0 1</translate><instance_light url="#l"/></node>
<node id="lamp"><translate>0 0 1.002</translate><instance_geometry url="#square"><instance_material symbol="x" target="#glow"/></instance_geometry></node>
<node><scale>4 4 4</scale><instance_geometry url="#square"><instance_material symbol="x" target="#grey"/></instance_geometry></node>
<node><translate>1.6 1.6 0.3</translate><instance_geometry url="#ball"><instance_material symbol="x" target="#gold"/></instance_geometry></node>
</visual_scene></library_visual_scenes></COLLADA>"##;

impl TestDir {
    /// Renders a file with some flags, and returns one channel of the picture.
    #[track_caller]
    fn channel_of(&self, file: &str, flags: &str, name: &str) -> Vec<f32> {
        self.expect(0, &format!("render {file} -o picture.exr {flags}"));
        self.exr("picture.exr").remove(name).unwrap().values
    }

    #[track_caller]
    fn pbrt_from_above(&self, world: &str) -> Vec<f32> {
        self.write("a.pbrt", format!("{PBRT_FROM_ABOVE}{world}"));
        self.channel_of("a.pbrt", "", "G")
    }

    /// Writes a grey PFM image from its rows, from the top down.
    fn write_pfm(&self, name: &str, rows: &[Vec<f32>]) {
        let header = format!("Pf\n{} {}\n-1\n", rows[0].len(), rows.len());
        self.write(
            name,
            Vec::from_iter(header.bytes().chain(rows.iter().rev().flatten().flat_map(|value| value.to_le_bytes()))),
        );
    }
}

/// The means of the four quarters of a square picture, row by row.
fn quarters(picture: &[f32]) -> [f32; 4] {
    let half = picture.len().isqrt() / 2;
    [0, 1, 2, 3].map(|quarter| {
        let is_inside = |pixel: &usize| pixel % (2 * half) / half + 2 * (pixel / (2 * half) / half) == quarter;
        mean(&Vec::from_iter((0..picture.len()).filter(is_inside).map(|pixel| picture[pixel])))
    })
}

#[track_caller]
fn assert_alike(found: &[f32], expected: &[f32], share: f32, label: &str) {
    for (found, expected) in quarters(found).into_iter().zip(quarters(expected)) {
        assert_within(found, expected, share, label);
    }
}

#[test]
fn a_file_brings_its_own_settings_and_the_two_formats_give_one_room() {
    let dir = TestDir::new();
    dir.copy("scenes/whole");
    let report = dir.json("render room.xml --define spp=1 -o room.png");
    assert_eq!(format!("{} {} {}", report["size"], report["samples"], report["integrator"]), "[480,480] 1 \"path\"");
    dir.refuses(1, "render room.xml --define ssp=1", "did you mean `spp`?");
    dir.refuses(1, "render room.pbrt --define spp=1", "only for a scene of Mitsuba's");

    let small = "--size 32x32 --samples 256";
    for channel in ["R", "B"] {
        assert_alike(
            &dir.channel_of("room.pbrt", small, channel),
            &dir.channel_of("room.xml", small, channel),
            0.02,
            channel,
        );
    }
    assert_eq!(dir.json("info room.pbrt")["triangles"], 22);
    assert_eq!(dir.json("bench room.xml --repeat 1")["triangles"], 22);
}

#[test]
fn each_format_counts_bounces_in_its_own_way() {
    // Inside a ball with a lamp at its centre, each bounce adds a power of the albedo.
    let dir = TestDir::new();
    let pbrt = format!(
        "Integrator \"path\" \"integer maxdepth\" 2 WorldBegin LightSource \"point\" \"float scale\" {PI} Shape \"sphere\""
    );
    dir.write("a.pbrt", pbrt);
    dir.write("a.xml", format!(
        "<scene version='3.0.0'><integrator type='path'><integer name='max_depth' value='3'/></integrator><sensor type='perspective'/>\
        <emitter type='point'><rgb name='intensity' value='{PI}'/></emitter>\
        <shape type='sphere'><boolean name='flip_normals' value='true'/></shape></scene>"
    ));
    for file in ["a.pbrt", "a.xml"] {
        assert_within(mean(&dir.channel_of(file, "--size 16x16", "G")), 0.5 + 0.25, 0.01, file);
    }
}

#[test]
fn pbrts_lights_have_their_strengths() {
    // The ground has the albedo 1/2, so it shows the irradiance over 2π.
    let dir = TestDir::new();
    for (light, irradiance) in [
        (
            "LightSource \"distant\" \"point3 from\" [0 0 1] \"point3 to\" [0 0 0] \"rgb L\" [2 2 2] \"float scale\" 3",
            6.0,
        ),
        ("LightSource \"point\" \"point3 from\" [0 0 100] \"float power\" 1e5", 10.0 / (4.0 * PI)),
        ("LightSource \"spot\" \"point3 from\" [0 0 100] \"point3 to\" [0 0 0] \"rgb I\" [1e4 1e4 1e4]", 1.0),
        ("LightSource \"infinite\" \"float illuminance\" 5", 5.0),
        // A ball with the radiance L gives πL (r / d)², and one with the power Φ gives Φ / (4πd²).
        (
            "AttributeBegin AreaLightSource \"diffuse\" \"rgb L\" [9 9 9] Translate 0 0 100 Shape \"sphere\" \"float radius\" 10 AttributeEnd",
            0.09 * PI,
        ),
        (
            "AttributeBegin AreaLightSource \"diffuse\" \"float power\" 1e5 Translate 0 0 100 Shape \"sphere\" AttributeEnd",
            10.0 / (4.0 * PI),
        ),
    ] {
        assert_within(
            mean(&dir.pbrt_from_above(&format!("{light}\n{PBRT_GROUND}"))),
            irradiance / (2.0 * PI),
            0.01,
            light,
        );
    }
}

#[test]
fn each_version_of_pbrt_has_its_own_map_of_the_sky() {
    // In both maps, the bright quarter is where x and y are positive. Four mirrors look at the four quarters.
    let dir = TestDir::new();
    let map = |is_bright: fn(usize, usize) -> bool| {
        Vec::from_iter((0..32).map(|y| Vec::from_iter((0..32).map(|x| f32::from(is_bright(x, y))))))
    };
    dir.write_pfm("long.pfm", &map(|x, _| x < 8));
    dir.write_pfm("square.pfm", &map(|x, y| x >= 16 && y >= 16));
    let pyramid = "Material \"mirror\" \"rgb Kr\" [1 1 1] Shape \"trianglemesh\" \"point3 P\" [0 0 1  2 0 0  0 2 0  -2 0 0  0 -2 0] \
        \"integer indices\" [0 1 2  0 2 3  0 3 4  0 4 1]";
    for sky in ["\"string mapname\" \"long.pfm\"", "\"string filename\" \"square.pfm\""] {
        let found = quarters(&dir.pbrt_from_above(&format!("LightSource \"infinite\" {sky}\n{pyramid}")));
        assert!(
            found.into_iter().zip([0.0, 1.0, 0.0, 0.0]).all(|(found, expected)| (found - expected).abs() < 0.01),
            "{sky}: {found:?}"
        );
    }
}

const MOVING_LAMP: &str = "AttributeBegin ActiveTransform EndTime Translate 1 0 0 ActiveTransform All\n\
    Material \"diffuse\" \"float reflectance\" 0 AreaLightSource \"diffuse\"\n\
    Shape \"bilinearmesh\" \"point3 P\" [-1 -2 0  0 -2 0  -1 2 0  0 2 0] AttributeEnd\n";

#[test]
fn an_animated_transform_blurs_a_still() {
    // A strip as wide as half the picture slides from one half to the other, so it covers x for the time 1 - |x|.
    let picture = TestDir::new().pbrt_from_above(MOVING_LAMP);
    for column in [1, 4, 7, 12] {
        let x = (column as f32 + 0.5) / 8.0 - 1.0;
        assert_within(
            mean(&Vec::from_iter(picture.iter().copied().skip(column).step_by(16))),
            1.0 - x.abs(),
            0.05,
            "coverage",
        );
    }
}

const LOOP_CAGE: &str = "Shape \"loopsubdiv\" \"integer levels\" 2 \"point3 P\" [1 1 1  1 -1 -1  -1 1 -1  -1 -1 1] \
    \"integer indices\" [0 1 2  0 3 1  0 2 3  1 3 2]\n";

#[test]
fn a_subdivision_surface_is_a_cage_until_it_is_rendered() {
    let dir = TestDir::new();
    dir.write("a.pbrt", format!("{PBRT_FROM_ABOVE}{LOOP_CAGE}"));
    assert_eq!(dir.json("info a.pbrt")["triangles"], 4);
    assert_eq!(dir.json("render a.pbrt -o a.png")["triangles"], 4 * 16);
    assert_eq!(dir.json("render a.pbrt -o a.png --subdivide loop:1")["triangles"], 4 * 4);
}

#[test]
fn a_displacement_moves_only_its_own_shape() {
    let dir = TestDir::new();
    dir.write_pfm("height.pfm", &[vec![0.5]]);
    let half = |left: i32| {
        format!("Shape \"bilinearmesh\" \"point3 P\" [{left} -2 0  {0} -2 0  {left} 2 0  {0} 2 0]", left + 2)
    };
    let texture = "Texture \"h\" \"float\" \"imagemap\" \"string filename\" \"height.pfm\" \"float scale\" 2";
    dir.write(
        "a.pbrt",
        format!("{PBRT_FROM_ABOVE}{texture}\n{} \"texture displacement\" \"h\"\n{}", half(-2), half(0)),
    );
    let [left, right, ..] = quarters(&dir.channel_of("a.pbrt", "--layers depth", "Z"));
    assert!((left - 4.0).abs() < 1e-3 && (right - 5.0).abs() < 1e-3, "{left} {right}");
}

#[test]
fn a_scene_includes_a_whole_one_and_overrides_its_parts() {
    let dir = TestDir::new();
    let ground =
        format!("MakeNamedMaterial \"ground\" \"string type\" \"diffuse\" NamedMaterial \"ground\" {PBRT_GROUND}");
    dir.write("a.pbrt", format!("{PBRT_FROM_ABOVE}LightSource \"infinite\" \"rgb L\" [2 2 2] {ground}"));
    let shown = |before: &str, keys: &str| {
        dir.channel(&format!("{before}\n[[objects]]\ntype = 'mesh'\nfile = 'a.pbrt'\n{keys}"), "", "G")
    };
    assert_eq!(shown("", "").len(), 16 * 16);
    assert_within(mean(&shown("", "")), 1.0, 0.01, "as it is");
    assert_within(mean(&shown("", "materials.ground = { type = 'diffuse', color = 0.1 }")), 0.2, 0.01, "a material");
    assert_within(mean(&shown("environment.strength = 3", "")), 3.0, 0.01, "the sky's strength");
    assert_within(mean(&shown("environment.color = 3", "")), 1.5, 0.01, "another sky");

    dir.write("a.pbrt", format!("{PBRT_FROM_ABOVE}AreaLightSource \"diffuse\" {PBRT_GROUND}"));
    assert_within(mean(&shown("", "look = 'clay'")), 1.0, 0.01, "a lamp under a look");
}

#[test]
fn a_converted_scene_renders_the_same() {
    let dir = TestDir::new();
    dir.copy("scenes/whole");
    dir.write_pfm(
        "ramp.pfm",
        &Vec::from_iter((0..8).map(|y| Vec::from_iter((0..8).map(|x| (x + 3 * y) as f32 / 28.0)))),
    );
    dir.write("box.dae", COURSE_BOX);
    dir.write("mixed.pbrt", format!(
        "{}Rotate 30 1 1 0 LightSource \"infinite\" \"string filename\" \"ramp.pfm\" Identity\n\
        LightSource \"spot\" \"point3 from\" [1 0 3] \"point3 to\" [0 0 0] \"float scale\" 9 \"float coneangle\" 20\n\
        Texture \"r\" \"float\" \"imagemap\" \"string filename\" \"ramp.pfm\" \"float uscale\" 2 \"float vdelta\" 0.3\n\
        Texture \"c\" \"spectrum\" \"checkerboard\" \"texture tex1\" \"r\" \"float uscale\" 3\n\
        MakeNamedMaterial \"a\" \"string type\" \"coateddiffuse\" \"texture reflectance\" \"c\" \"texture displacement\" \"r\"\n\
        MakeNamedMaterial \"b\" \"string type\" \"conductor\" \"texture roughness\" \"r\"\n\
        Material \"mix\" \"string materials\" [\"a\" \"b\"] \"texture amount\" \"r\"\n\
        Shape \"bilinearmesh\" \"point3 P\" [-1 -1 -1  1 -1 -1  -1 1 -1  1 1 -1] \"texture alpha\" \"r\"\n\
        ObjectBegin \"o\" Scale 0.6 0.6 0.6 {LOOP_CAGE} Shape \"cylinder\" \"float radius\" 0.3 ObjectEnd\n\
        ObjectInstance \"o\" Translate 0.5 0.5 0 ObjectInstance \"o\" Translate -1 -2.9 0 {MOVING_LAMP}",
        PBRT_FROM_ABOVE.replace("Scale -1 1 1", "")
    ));
    for file in ["room.xml", "room.pbrt", "box.dae", "mixed.pbrt"] {
        dir.expect(0, &format!("convert {file} -o converted.toml"));
        let small = "--size 32x32 --samples 256";
        let warning_count = |scene: &str| {
            dir.expect(0, &format!("render {scene} --size 4x4 -o a.png")).stderr.matches("warning").count()
        };
        assert_eq!(warning_count("converted.toml"), warning_count(file), "{file}");
        assert_alike(&dir.channel_of("converted.toml", small, "G"), &dir.channel_of(file, small, "G"), 0.01, file);
    }
    dir.refuses(1, "convert jack.obj -o jack.toml", "only a whole scene");
}

#[test]
fn a_courses_lamp_counts_once_however_it_is_stated() {
    // Below the middle of a unit square at height 1, the form factor is 4 / (π √5) atan(1 / √5).
    let expected = 0.5 * 4.0 * 4.0 / (PI * 5_f32.sqrt()) * 5_f32.sqrt().recip().atan();
    let dir = TestDir::new();
    let flags = "--size 16x16 --samples 256 --camera '{position=[0,0.5,0],look_at=[0,0,0],up=[0,0,1],fov=2}'";
    let lamp_mesh = COURSE_BOX.lines().find(|line| line.contains("id=\"lamp\"")).unwrap();
    for (label, text) in [("both", COURSE_BOX.to_owned()), ("the light alone", COURSE_BOX.replace(lamp_mesh, ""))] {
        dir.write("box.dae", text);
        assert_within(mean(&dir.channel_of("box.dae", flags, "G")), expected, 0.015, label);
    }
    assert_eq!(dir.json("info box.dae")["shapes"], 2);
}

#[test]
fn a_plain_collada_file_has_its_camera_and_lights_and_its_reflection_adds_to_its_colour() {
    let square =
        COURSE_BOX.find("<geometry id=\"square\">").unwrap()..COURSE_BOX.find("</library_geometries>").unwrap();
    let square = COURSE_BOX[square].replace("<polylist", "<polylist material='x'");
    let shown = |light: &str, slots: &str| {
        let dir = TestDir::new();
        dir.write("a.dae", format!(
            "<COLLADA><library_cameras><camera id='c'><optics><technique_common><perspective><yfov>5</yfov></perspective>\
            </technique_common></optics></camera></library_cameras>\
            <library_lights><light id='l'><technique_common>{light}</technique_common></light></library_lights>\
            <library_effects><effect id='e'><profile_COMMON><technique><lambert><diffuse><color>.5 .5 .5 1</color></diffuse>\
            {slots}</lambert></technique></profile_COMMON></effect></library_effects>\
            <library_materials><material id='m'><instance_effect url='#e'/></material></library_materials>\
            <library_geometries>{square}</library_geometries><library_visual_scenes><visual_scene id='s'>\
            <node><translate>0 0 2</translate><instance_camera url='#c'/><instance_light url='#l'/></node>\
            <node><instance_geometry url='#square'><instance_material symbol='x' target='#m'/></instance_geometry></node>\
            </visual_scene></library_visual_scenes></COLLADA>"
        ));
        let scene = "render = { size = [16, 16], samples = 64, integrator = 'path' }\ncamera.from_file = true\n\
            objects = [{ type = 'mesh', file = 'a.dae' }]";
        mean(&dir.channel(scene, "", "G"))
    };
    assert_within(shown("<directional><color>.8 .8 .8</color></directional>", ""), 0.4, 0.01, "a sun");
    let fading = "<constant_attenuation>0</constant_attenuation><quadratic_attenuation>1</quadratic_attenuation>";
    assert_within(shown(&format!("<point><color>2 2 2</color>{fading}</point>"), ""), 0.25, 0.01, "a point");

    let sky = "<ambient><color>1 1 1</color></ambient>";
    let ambient = "<ambient><color>.5 .5 .5 1</color></ambient>";
    assert_within(shown(sky, ambient), 0.5, 0.01, "an ambient light");
    let mirror = "<reflective><color>.4 .4 .4 1</color></reflective><reflectivity><float>.5</float></reflectivity>";
    assert_within(shown(sky, &format!("{ambient}{mirror}")), 0.7, 0.02, "a reflection");
}

#[test]
fn a_metal_takes_a_name_or_an_index_and_either_distribution() {
    let dir = TestDir::new();
    let under_sky = |keys: &str| {
        mean(&dir.channel(
            &format!("{HEAD_ON}environment.color = 1\n{CARD}material = {{ type = 'metal', {keys} }}"),
            "",
            "G",
        ))
    };
    assert_within(under_sky("eta = 2, k = 3"), (1.0 + 9.0) / (9.0 + 9.0), 0.002, "an index");
    // Aluminium reflects 91.5% of green light.
    assert_within(under_sky("metal = 'Aluminium'"), 0.915, 0.015, "a name");

    // With the sun at 60°, the facets that reflect it have tan² θ = 1/3. The surface shows E D G₁ / 4.
    let sun = format!("lights = [{{ type = 'sun', from = [{}, 0, 1], irradiance = 1, angle = 0 }}]\n", 3_f32.sqrt());
    let metal = "material = { type = 'metal', color = 1, roughness = 0.5, distribution = 'beckmann' }";
    let found =
        mean(&dir.channel(&format!("{HEAD_ON}{sun}{CARD}{metal}"), "--set render.multiple_scattering=false", "G"));
    assert_within(found, (-16.0_f32 / 3.0).exp() * 16.0 / (PI * 0.75 * 0.75) / 4.0, 0.005, "Beckmann");
}

#[test]
fn a_mix_shows_each_material_by_its_share_or_on_its_side() {
    let dir = TestDir::new();
    let materials = "materials = { dark = { type = 'diffuse', color = 0.2 }, light = { type = 'diffuse', color = 1 }, \
        half = { type = 'mix', materials = ['dark', 'light'] } }\n";
    let scene = |keys: &str| format!("{HEAD_ON}environment.color = 1\n{materials}{CARD}{keys}");
    let shown = |keys: &str| mean(&dir.channel(&scene(keys), "", "G"));
    assert_within(
        shown("material = { type = 'mix', materials = ['dark', 'light'], amount = 0.25 }"),
        0.4,
        0.01,
        "a share",
    );
    assert_within(
        shown("material = { type = 'mix', materials = ['dark', 'half'], amount = 0.5 }"),
        0.4,
        0.01,
        "nested",
    );
    let sided = "material = { type = 'mix', materials = ['dark', 'light'], on_back = true }\n";
    assert_within(shown(sided), 0.2, 0.01, "the front");
    assert_within(shown(&format!("{sided}rotate = [0, 180, 0]")), 1.0, 0.01, "the back");
    assert_eq!(shown("material = { type = 'principled', back = 'black' }\nrotate = [0, 180, 0]"), 0.0);

    dir.write("a.toml", scene("material = 'half'").replace("'light']", "'half']"));
    dir.refuses(1, "render a.toml", "holds itself");
}

#[test]
fn a_bump_map_of_lengths_has_its_true_slope() {
    // The height grows by 1.5 over the card's width of 2, so the normal is (-3, 0, 4) / 5.
    let dir = TestDir::new();
    dir.write_pfm("ramp.pfm", &[Vec::from_iter((0..64).map(|x| (x as f32 + 0.5) / 64.0))]);
    let material = "material = { type = 'principled', bump_unit = 'length', bump = { type = 'image', file = 'ramp.pfm', factor = 1.5 } }";
    assert_within(mean(&dir.channel(&format!("{HEAD_ON}{CARD}{material}"), "", "R")), (1.0 - 0.6) / 2.0, 0.01, "x");
}

#[test]
fn a_matrix_applies_first_and_a_sky_turns_about_any_axis() {
    let dir = TestDir::new();
    dir.write("a.toml", "objects = [{ type = 'box', matrix = [[1, 2, 0, 5], [0, 1, 0, 0], [0, 0, 1, 0]], scale = 2 }]");
    assert_eq!(dir.json("info a.toml")["bounds"].to_string(), "[[7.0,-1.0,-1.0],[13.0,1.0,1.0]]");

    // The upper half of the sky is bright. A quarter turn about X brings it before the card.
    dir.write_pfm("half.pfm", &[vec![vec![1.0]; 32], vec![vec![0.0]; 32]].concat());
    let lit = |keys: &str| {
        mean(&dir.channel(&format!("{HEAD_ON}environment = {{ file = 'half.pfm', {keys} }}\n{CARD}"), "", "G"))
    };
    assert_within(lit("rotate = 90"), 0.4, 0.02, "about Y");
    assert_within(lit("rotate = [90, 0, 0]"), 0.8, 0.02, "about X");
    assert_within(lit("matrix = [[1, 0, 0, 0], [0, 0, 1, 0], [0, 1, 0, 0]]"), 0.8, 0.02, "mirrored");
}

#[test]
fn a_camera_shifts_clips_and_keeps_its_frame_in_view() {
    let dir = TestDir::new();
    let coverage = |flags: &str| {
        quarters(&dir.channel(&format!("{HEAD_ON}{CARD}"), &format!("--set render.filter=box {flags}"), "A"))
    };
    assert_eq!(coverage("--set camera.aspect=4"), [0.25; 4]);
    assert_eq!(coverage("--set camera.shift=1,0"), [1.0, 0.0, 1.0, 0.0]);
    assert_eq!([coverage("--set camera.clip=1,4"), coverage("--set camera.clip=4,6")], [[0.0; 4], [1.0; 4]]);
}
