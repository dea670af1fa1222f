//! Reading and writing USD, and the tags of subdivision in every format that holds them.

use std::f32::consts::PI;

use serde_json::json;

use super::{TestDir, assert_within, mean};

/// A square from -1 to 1 that faces +Z. Its body is left open.
const CARD: &str = r#"def Mesh "card" { point3f[] points = [(-1, -1, 0), (1, -1, 0), (1, 1, 0), (-1, 1, 0)];
    int[] faceVertexCounts = [4]; int[] faceVertexIndices = [0, 1, 2, 3]; uniform token subdivisionScheme = "none";
    texCoord2f[] primvars:st = [(0, 0), (2, 0), (2, 1), (0, 1)] (interpolation = "vertex");"#;
const GREY: &str = "color3f[] primvars:displayColor = [(0.5, 0.5, 0.5)];";
/// A camera that sees the middle half of that square, each way.
const CAMERA: &str = r#"def Camera "camera" { token projection = "orthographic"; float horizontalAperture = 10;
    float verticalAperture = 10; double3 xformOp:translate = (0, 0, 5); uniform token[] xformOpOrder = ["xformOp:translate"]; }"#;

fn moved(x: f32, y: f32, z: f32) -> String {
    format!(r#"double3 xformOp:translate = ({x}, {y}, {z}); uniform token[] xformOpOrder = ["xformOp:translate"];"#)
}

/// A material at `/paint` whose surface has this id and these inputs, beside some other `shaders`.
fn paint(id: &str, inputs: &str, shaders: &str) -> String {
    format!(
        r#"def Material "paint" {{ token outputs:surface.connect = </paint/surface.outputs:surface>;
        def Shader "surface" {{ uniform token info:id = "{id}"; {inputs} }}; {shaders} }}"#
    )
}

impl TestDir {
    /// Writes a layer whose statements are parted by semicolons.
    fn write_layer(&self, name: &str, body: &str) {
        self.write(name, format!("#usda 1.0\n{}\n", body.replace(';', "\n")));
    }

    #[track_caller]
    fn green_of(&self, file: &str, flags: &str) -> Vec<f32> {
        self.expect(0, &format!("render {file} --size 16x16 --samples 64 --set render.filter=box -o a.exr {flags}"));
        self.exr("a.exr").remove("G").unwrap().values
    }

    #[track_caller]
    fn green_of_layer(&self, body: &str) -> Vec<f32> {
        self.write_layer("a.usda", &format!("{CAMERA};{body}"));
        self.green_of("a.usda", "")
    }
}

#[test]
fn a_stage_is_composed_and_turned_upright() {
    let dir = TestDir::new();
    dir.write_layer("part.usda", &format!(r#"(defaultPrim = "part"); def Xform "part" {{ {CARD} }}; }}"#));
    let instance = |name: &str, body: &str| {
        format!(r#"def Xform "{name}" (instanceable = true; references = @part.usda@) {{ {body} }};"#)
    };
    let turned = r#"double3 xformOp:translate = (5, 0, 0); float xformOp:rotateX = 90; float3 xformOp:scale = (1, 3, 1);
        uniform token[] xformOpOrder = ["xformOp:translate", "xformOp:rotateX", "xformOp:scale"];"#;
    let shown = instance("a", "") + &instance("b", turned);
    let unseen =
        instance("c", r#"token visibility = "invisible";"#) + &instance("d", r#"uniform token purpose = "guide";"#);
    dir.write_layer("a.usda", &format!(r#"(upAxis = "Z"); {shown}{unseen}"#));
    assert_eq!(dir.json("info a.usda")["faces"], 2);
    dir.assert_bounds("a.usda", [[-1.0, -3.0, -1.0], [6.0, 3.0, 1.0]]);

    // An instance may come from a prim that is not active, and a prim without a type has no purpose.
    let source = r#"def "source" (active = false; instanceable = true) { def Cube "box" { double size = .5; }; }"#;
    let user = r#"def "user" (active = true; references = </source>) { uniform token purpose = "guide"; }"#;
    dir.write_layer("a.usda", &format!("{source}; {user}"));
    dir.assert_bounds("a.usda", [[-0.25; 3], [0.25; 3]]);

    let by_variable = "(expressionVariables = { string PART = \"a\" }; subLayers = [@`\"${PART}.usda\"`@])";
    for (name, header) in [("b.usd", "(subLayers = [@a.usda@])"), ("b.usda", by_variable)] {
        dir.write_layer(name, header);
        dir.assert_bounds(name, [[-0.25; 3], [0.25; 3]]);
    }
}

#[test]
fn a_point_instancer_places_its_prototypes_but_for_the_removed_ids() {
    let dir = TestDir::new();
    let instancer = format!(
        r#"def PointInstancer "copies" (inactiveIds = [8]) {{ rel prototypes = [</copies/card>]; int[] protoIndices = [0, 0, 0];
        int64[] ids = [7, 8, 9]; int64[] invisibleIds = [9]; point3f[] positions = [(0, 0, 4), (50, 0, 0), (90, 0, 0)];
        float3[] scales = [(2, 1, 1), (1, 1, 1), (1, 1, 1)];
        quatf[] orientationsf = [(0.70710678, 0, 0, 0.70710678), (1, 0, 0, 0), (1, 0, 0, 0)]; {CARD} }}; }}"#
    );
    dir.write_layer("a.usda", &instancer);
    dir.assert_bounds("a.usda", [[-1.0, -2.0, 4.0], [1.0, 2.0, 4.0]]);

    dir.write_layer("a.usda", &instancer.replace("</copies/card>", "</copies>"));
    dir.refuses(1, "info a.usda", "instances hold themselves");
}

#[test]
fn a_flag_chooses_a_variant() {
    let dir = TestDir::new();
    dir.copy("scenes/models");
    let color = |flags: &str| {
        dir.expect(0, &format!("mesh creased.usda -o out.usda {flags}"));
        String::from_utf8(dir.read("out.usda"))
            .unwrap()
            .lines()
            .find(|line| line.contains("diffuseColor"))
            .unwrap()
            .trim()
            .to_owned()
    };
    assert_eq!(color(""), "color3f inputs:diffuseColor = (0.8, 0.25, 0.05)");
    assert_eq!(color("--variant paint=blue"), "color3f inputs:diffuseColor = (0.05, 0.2, 0.6)");
    assert_eq!(color("--variant /Block:paint=blue"), color("--variant paint=blue"));
    dir.refuses(1, "info creased.usda --variant paint=bleu", "did you mean `blue`?");
    dir.refuses(1, "info creased.usda --variant pant=blue", "did you mean `paint`?");
}

#[test]
fn lights_have_the_strengths_of_usd_lux() {
    // The card has the albedo 1/2, so it shows the irradiance over 2π.
    let dir = TestDir::new();
    let far = moved(0.0, 0.0, 100.0);
    for (kind, inputs, irradiance) in [
        ("DomeLight", "float inputs:exposure = 1;".to_owned(), 2.0 * PI),
        ("DistantLight", String::new(), 50_000.0 * PI * (0.265_f32.to_radians()).sin().powi(2)),
        ("DistantLight", "float intensity = 3; bool normalize = 1;".to_owned(), 3.0),
        ("RectLight", format!("float inputs:intensity = 1e4; float inputs:width = 2; {far}"), 2.0),
        ("DiskLight", format!("float inputs:intensity = 1e4; bool inputs:normalize = 1; {far}"), 1.0),
        ("SphereLight", format!("float inputs:intensity = 1e4; {far}"), PI / 4.0),
        ("SphereLight", format!("float inputs:intensity = 1e4; float inputs:shaping:cone:angle = 20; {far}"), PI / 4.0),
        ("CylinderLight", format!("float inputs:intensity = 1e4; float inputs:length = 3; {far}"), 3.0),
    ] {
        let picture = dir.green_of_layer(&format!(r#"{CARD}{GREY} }}; def {kind} "light" {{ {inputs} }}"#));
        assert_within(mean(&picture), irradiance / (2.0 * PI), 0.03, &format!("{kind} {inputs}"));
    }
    assert_eq!(dir.json("info a.usda")["shapes"], 0);
}

#[test]
fn a_dome_has_its_pole_along_y_unless_blender_left_out_its_turn() {
    // The upper half of the map is white. A PFM file starts with its lowest row.
    let dir = TestDir::new();
    let texels = (0..64 * 32).flat_map(|texel| f32::from(texel >= 64 * 16).to_le_bytes());
    dir.write("sky.pfm", [b"Pf\n64 32\n-1\n".to_vec(), texels.collect()].concat());
    for (author, brightness) in [("Maya", 0.25), ("Blender v5.0.0", 0.5)] {
        let dome = r#"def DomeLight "sky" { asset inputs:texture:file = @sky.pfm@; }"#;
        dir.write_layer("a.usda", &format!(r#"(doc = "{author}"; upAxis = "Z"); {CAMERA}; {CARD}{GREY} }}; {dome}"#));
        assert_within(mean(&dir.green_of("a.usda", "")), brightness, 0.03, author);
    }
}

#[test]
fn a_volume_dims_the_sky_and_subsurface_light_comes_through() {
    let dir = TestDir::new();
    // The grid fills the unit cube, and its extinction is its value.
    dir.write("smoke.vol", super::media::vol([1, 1, 1], &[0.7]));
    let volume = format!(
        r#"def DomeLight "sky" {{}}; def Volume "smoke" {{ {} color3f[] primvars:displayColor = [(0, 0, 0)];
        rel field:density = </smoke/field>; def OpenVDBAsset "field" {{ asset filePath = @smoke.vol@; }}; }}"#,
        moved(-0.5, -0.5, 0.0)
    );
    assert_within(mean(&dir.green_of_layer(&volume)), (-0.7_f32).exp(), 0.02, "volume");

    // A slab that absorbs nothing lets about 1 / (1 + 0.75 τ) of diffuse light through.
    let waxy = "float inputs:specular = 0; float inputs:subsurface = 1; float inputs:subsurface_scale = 0.1;";
    let slab = r#"def Cube "slab" { rel material:binding = </paint>; float3 xformOp:scale = (9, 9, 0.1);
        uniform token[] xformOpOrder = ["xformOp:scale"]; }"#;
    let sun = r#"def DistantLight "sun" { float inputs:intensity = 3.1416; bool inputs:normalize = true;
        float xformOp:rotateY = 180; uniform token[] xformOpOrder = ["xformOp:rotateY"]; }"#;
    let lit = dir.green_of_layer(&format!("{sun}; {slab}; {}", paint("ND_standard_surface_surfaceshader", waxy, "")));
    assert_within(mean(&lit), 1.0 / (1.0 + 0.75 * 2.0), 0.1, "subsurface");
}

#[test]
fn materials_read_tiles_and_either_kind_of_surface() {
    let dir = TestDir::new();
    for (tile, value) in [(1001, 0.2_f32), (1002, 0.6)] {
        dir.write(&format!("tile.{tile}.pfm"), [&b"Pf\n1 1\n-1\n"[..], &value.to_le_bytes()].concat());
    }
    let under_sky = |material: String| {
        dir.green_of_layer(&format!(
            r#"def DomeLight "sky" {{}}; {CARD} rel material:binding = </paint>; }}; {material}"#
        ))
    };
    let matte = "float inputs:ior = 1;";
    let tiles = r#"def Shader "image" { uniform token info:id = "UsdUVTexture"; asset inputs:file = @tile.<UDIM>.pfm@;
        token inputs:sourceColorSpace = "raw"; }"#;
    let textured = under_sky(paint(
        "UsdPreviewSurface",
        &format!("{matte} color3f inputs:diffuseColor.connect = </paint/image.outputs:rgb>;"),
        tiles,
    ));
    for (column, expected) in [(3, 0.2), (12, 0.6)] {
        assert_within(
            mean(&Vec::from_iter(textured.iter().copied().skip(column).step_by(16))),
            expected,
            0.03,
            "a tile",
        );
    }

    assert_within(mean(&under_sky(paint("UsdPreviewSurface", matte, ""))), 0.18, 0.02, "the usual colour");
    let half_clear = format!("{matte} float inputs:opacity = 0.5;");
    assert_within(mean(&under_sky(paint("UsdPreviewSurface", &half_clear, ""))), 0.59, 0.02, "opacity");
    let standard = "float inputs:base = 0.5; float inputs:specular = 0; float inputs:emission = 2;";
    assert_within(mean(&under_sky(paint("ND_standard_surface_surfaceshader", standard, ""))), 2.4, 0.01, "standard");
    let open = "color3f inputs:base_color = (0.3, 0.3, 0.3); float inputs:specular_weight = 0;";
    assert_within(mean(&under_sky(paint("ND_open_pbr_surface_surfaceshader", open, ""))), 0.3, 0.02, "OpenPBR");
}

#[test]
fn a_stage_refers_to_the_materials_of_a_materialx_file() {
    let dir = TestDir::new();
    dir.write("glow.pfm", [&b"Pf\n1 1\n-1\n"[..], &0.25_f32.to_le_bytes()].concat());
    let document = r#"<materialx colorspace="lin_rec709">
        <nodegraph name="maps"><input name="picture" type="filename" value="glow.pfm"/>
            <image name="glow" type="color3"><input name="file" type="filename" interfacename="picture"/></image>
            <output name="color" type="color3" nodename="glow"/></nodegraph>
        <standard_surface name="surface" type="surfaceshader"><input name="emission" type="float" value="2"/>
            <input name="emission_color" type="color3" nodegraph="maps" output="color"/></standard_surface>
        <surfacematerial name="lamp" type="material"><input name="surfaceshader" nodename="surface"/></surfacematerial>
        </materialx>"#;
    dir.write("a.mtlx", document);
    let stage = format!(
        r#"def DomeLight "dark" {{ float inputs:intensity = 0; }}; {CARD} rel material:binding = </looks/lamp>; }};
        def "looks" (references = @a.mtlx@</MaterialX/Materials>) {{}}"#
    );
    assert_within(mean(&dir.green_of_layer(&stage)), 0.5, 0.01, "twice the image");

    // The document leaves the opacity at its default.
    let overridden = |body: &str| stage.replace("{}", &format!(r#"{{ over "lamp" {{ {body} }} }}"#));
    let veiled = overridden("color3f inputs:opacity = (0.5, 0.5, 0.5); float inputs:emission = 6;");
    assert_within(mean(&dir.green_of_layer(&veiled)), 0.75, 0.02, "half of six times the image");

    dir.write_layer("a.usda", &overridden(r#"over "shader" { float inputs:emission = 6; };"#));
    assert!(dir.expect(0, "info a.usda").stderr.contains("overrides no shader"));

    dir.write("a.mtlx", document.replace(r#"nodename="glow""#, r#"nodename="gone""#));
    dir.refuses(1, "info a.usda", "a.mtlx:4: nothing here has the name `gone`");
}

#[test]
fn time_samples_and_skeletons_move_a_mesh() {
    // At the time code 12, both have moved the card by 1, so that it covers the right half of the picture.
    let dir = TestDir::new();
    let sliding = r#"double3 xformOp:translate.timeSamples = { 0: (0, 0, 0), 24: (2, 0, 0) }; uniform token[] xformOpOrder = ["xformOp:translate"];"#;
    let identity = "((1, 0, 0, 0), (0, 1, 0, 0), (0, 0, 1, 0), (0, 0, 0, 1))";
    let skeleton = format!(
        r#"def Skeleton "bones" {{ uniform token[] joints = ["a", "a/b"]; rel skel:animationSource = </walk>;
        uniform matrix4d[] bindTransforms = [{identity}, {identity}]; uniform matrix4d[] restTransforms = [{identity}, {identity}]; }};
        def SkelAnimation "walk" {{ uniform token[] joints = ["a"]; quatf[] rotations = [(1, 0, 0, 0)]; half3[] scales = [(1, 1, 1)];
        float3[] translations.timeSamples = {{ 0: [(0, 0, 0)], 24: [(2, 0, 0)] }}; }}"#
    );
    let skinned = "rel skel:skeleton = </bones>; int[] primvars:skel:jointIndices = [1]; float[] primvars:skel:jointWeights = [1];";
    for body in [format!("{CARD}{sliding} }}"), format!("{CARD}{skinned} }}; {skeleton}")] {
        dir.write_layer("a.usda", &format!("{CAMERA};{body}"));
        dir.green_of("a.usda", "--set animation.frame=12");
        assert_within(mean(&dir.exr("a.exr")["A"].values), 0.5, 0.01, &body);
    }

    let moved_from_the_start = skeleton.replace("0: [(0, 0, 0)]", "0: [(1, 0, 0)]");
    dir.write_layer("a.usda", &format!("{CARD}{skinned} }}; {moved_from_the_start}"));
    assert_eq!(dir.json("info a.usda")["bounds"][0][0], 0.0, "a still has the pose of the first sample");
}

#[test]
fn a_cage_renders_as_its_limit_and_keeps_its_tags_through_every_format_that_has_them() {
    let dir = TestDir::new();
    dir.copy("scenes/models");
    assert_eq!(dir.json("info creased.usda")["faces"], 6);
    assert!(dir.json("render creased.usda --size 64x64 --samples 1 -o a.png")["triangles"].as_u64() > Some(500));

    let edits = "--hole 0 --corner 7:1.5 --rule face-varying=none";
    dir.expect(0, &format!("mesh creased.usda {edits} --subdivide catmull-clark:2 -o expected.off"));
    for format in ["usda", "usdz", "obj"] {
        dir.expect(0, &format!("mesh creased.usda {edits} -o cage.{format}"));
        let report = dir.json(&format!("mesh cage.{format} --subdivide catmull-clark:2 -o found.off"));
        assert!(report["faces"] == 80 && dir.read("found.off") == dir.read("expected.off"), "{format}");
    }
    // Vertex 3 is an infinitely sharp corner, and the rim around -Y is a crease.
    assert_eq!(dir.json("mesh cage.obj --subdivide catmull-clark:2 --limit -o found.off")["bounds"][0][1], json!(-1.0));
    assert_eq!(String::from_utf8(dir.read("found.off")).unwrap().lines().nth(2 + 3), Some("1 1 -1"));

    dir.write("bad.obj", "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\nt crease 2/1/0 1 3 2.0\n");
    dir.refuses(1, "info bad.obj", "bad.obj:5: no edge joins the vertices 1 and 3");
}

#[test]
fn what_is_missing_is_named_with_its_prim_and_its_layer() {
    let dir = TestDir::new();
    let texture = r#"def Shader "image" { uniform token info:id = "UsdUVTexture"; asset inputs:file = @gone.png@; }"#;
    let material =
        paint("UsdPreviewSurface", "color3f inputs:diffuseColor.connect = </paint/image.outputs:rgb>;", texture);
    let others = r#"def "lost" (references = @gone.usda@) {}; def Volume "smoke" {};
        def SphereLight "lamp" { rel collection:lightLink:excludes = </card>; };
        def Mesh "torn" { point3f[] points = [(0, 0, 0)]; int[] faceVertexCounts = [3]; int[] faceVertexIndices = [0, 1, 2]; }"#;
    dir.write_layer("a.usda", &format!("{CARD} rel material:binding = </paint>; }}; {material}; {others}"));
    let warnings = dir.expect(0, "render a.usda --size 8x8 -o a.png").stderr;
    for words in [
        "gone.usda@ at /lost",
        "</paint/image> in a.usda: the texture `gone.png` is missing",
        "</lamp> in a.usda: light linking is not supported",
        "</smoke> in a.usda: it has no field that is an `OpenVDBAsset`",
        "</torn> in a.usda: `faceVertexIndices` has the number 1",
    ] {
        assert!(warnings.contains(words), "{words}: {warnings}");
    }
}

#[test]
fn a_damaged_file_is_refused() {
    let dir = TestDir::new();
    dir.write(
        "a.usdc",
        [&b"PXR-USDC\0\x08\0\0\0\0\0\0"[..], &[0x58, 0, 0, 0, 0, 0, 0, 0], &[0; 64], &[0xff; 64]].concat(),
    );
    dir.write("a.usdz", b"PK\x03\x04 and no more");
    dir.write_layer("a.usda", "def Mesh {");
    for file in ["a.usdc", "a.usdz", "a.usda"] {
        let message = dir.expect(1, &format!("info {file}")).stderr;
        assert!(message.starts_with(&format!("error: {file}")) && !message.contains("panicked"), "{message}");
    }

    // The one section claims more tokens than any memory holds.
    let numbers = |numbers: &[u64]| Vec::from_iter(numbers.iter().flat_map(|number| number.to_le_bytes()));
    let header = [&b"PXR-USDC\0\x08\0\0\0\0\0\0"[..], &numbers(&[88]), &[0; 64]].concat();
    let contents = [&numbers(&[1])[..], b"TOKENS\0\0\0\0\0\0\0\0\0\0", &numbers(&[128, 32])].concat();
    dir.write("huge.usdc", [header, contents, numbers(&[1, 1 << 60, 8, 0])].concat());
    dir.refuses(1, "info huge.usdc", "this USD file is damaged");

    dir.write("deep.usda", format!("#usda 1.0\n{}", "def \"a\" {".repeat(100_000)));
    dir.refuses(1, "info deep.usda", "deep.usda:2: the brackets are nested deeper");
    dir.write("slip.usda", "#usda 1.0\ndef \"a\" {\nfloat size = big\n}\n");
    dir.write_layer("a.usda", r#"def "user" (references = @slip.usda@</a>) {}"#);
    dir.refuses(1, "info a.usda", "slip.usda:3: cannot read this as USD");
}
