//! Tests of the whole way from a scene to a world.

mod animation;

use std::sync::Arc;

use glam::{DAffine3, DVec3, Vec3};

use super::compiler::Compiler;
use crate::World;
use crate::api::{Object, RayHit};
use crate::base::{Error, Result, Warnings};
use crate::geometry::{Extent, PlacedObjects, RefinedMesh};
use crate::io::Loader;
use crate::load::Purpose;
use crate::math::Ray;
use crate::mesh::fixtures::{cube, octahedron};
use crate::scene::Scene;
use crate::surface::Scheme;

const BALL: &str = "[[objects]]\ntype = \"sphere\"\nradius = 1\n";
const WEDGE: &str = "[[objects]]\ntype = \"mesh\"\nvertices = [[0, 0, 0], [2, 0, 0], [0, 3, 0], [0, 0, 1]]\n\
    faces = [[0, 1, 2], [1, 0, 3]]\n";

fn load(text: &str) -> Result<World> {
    World::new(&Scene::parse(text, "")?, &mut Warnings::default())
}

impl World {
    /// How many triangles are stored, and how many are seen when every copy is counted.
    fn triangle_counts(&self) -> [usize; 2] {
        let geometry = &self.compiled.world.geometry;
        [geometry.stored_triangles(), geometry.triangles()]
    }
}

fn placed(scene: &Scene) -> PlacedObjects {
    Compiler::default().place(scene, Purpose::Surveying, &mut Loader::default()).unwrap().objects
}

fn cast(text: &str, origin: [f32; 3], direction: [f32; 3]) -> Option<RayHit> {
    load(text).unwrap().cast(&[Ray::new(origin, direction)])[0]
}

fn refusal(text: &str) -> Error {
    load(text).err().unwrap_or_else(|| panic!("this was accepted:\n{text}"))
}

#[test]
fn a_mistake_is_named_at_its_line_in_the_tenth_table_as_in_the_first() {
    for (mistake, words) in [
        ("raduis = 2", "did you mean `radius`?"),
        ("translat = [0, 0, 0]", "did you mean `translate`?"),
        ("material = \"cley\"", "did you mean `clay`?"),
        ("material = { type = \"mettal\" }", "did you mean `metal`?"),
        ("translate = [1, 2, 3, 4]", "must be a list of 3 values, not 4"),
        ("center = [0, nan, 0]", "must be a finite number"),
        ("center = [0, 1e60, 0]", "within the limit"),
        ("scale = [1, 0, 1]", "must not be zero"),
        ("scale = \"2\"", "must be a number or a list"),
        ("emission = \"#12345\"", "\"#rrggbb\""),
        ("emission = -1", "must be 0 or more"),
        ("normals = \"flat\"", "this is for meshes"),
        (
            "grid = { count = [9000, 9000, 9000], step = [1, 1, 1] }",
            "instances (about 292 TB); the limit is 100,000,000",
        ),
        ("name = \"C:\\models\"", "single quotes"),
        ("name = \"1\"", "must not be a number"),
        ("position = [1, 0, 0]", "moved by `translate`"),
        ("roughness = 0.5", "write material = {"),
        ("material = \"glass\"", "{ type = \"glass\" }"),
        ("material = { type = \"metal\", color = \"rust.png\" }", "type = \"image\""),
        ("scale = .5", "digit on both sides"),
    ] {
        for before in [0, 9] {
            let error =
                refusal(&format!("materials.clay.type = \"diffuse\"\n{}{BALL}{mistake}\n{BALL}", BALL.repeat(before)));
            assert!(error.line() == Some(5 + 3 * before) && error.to_string().contains(words), "{mistake}: {error}");
        }
    }
}

#[test]
fn mistakes_across_keys_say_what_is_wrong() {
    for (text, line, words) in [
        ("[camera]\nposition = [1, 2, 3]\nlook_at = [1, 2, 3]", 3, "looks at itself"),
        ("[camera]\nposition = [0, 5, 0]\nlook_at = [0, 0, 0]", 1, "looks along its up"),
        ("[render]\nsize = [9, 9]\nregion = [5, 5, 5, 5]", 3, "within the image"),
        ("[render]\n\nsamples = 1.5", 3, "whole number"),
        ("[rendre]", 1, "did you mean `render`?"),
        ("[objects]\ntype = \"sphere\"", 1, "double brackets"),
        ("\n[[objects]]\ntype = \"sphere\"", 2, "`radius` is missing"),
        ("[[objects]]\ntyp = \"sphere\"", 2, "did you mean `type`?"),
        ("[[objects]]\ntype = \"mesh\"\nfile = \"tex\\new.obj\"", 3, "single quotes"),
        ("[[objects]]\ntype = \"plane\"\nemission = 1", 3, "cannot emit"),
        (
            &format!("{WEDGE}modifiers = [\n{{ type = \"weld\" }},\n{{ type = \"flip\", edges = [[0, 2]] }},\n]"),
            7,
            "cannot flip edge 0,2",
        ),
        ("version = 2\nnew_key = 1", 1, "reads version 1"),
    ] {
        let error = refusal(text);
        assert!(error.line() == Some(line) && error.to_string().contains(words), "{text}: {error}");
    }
}

#[test]
fn a_scene_file_reads_as_people_save_it() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::create_dir(folder.path().join("my models")).unwrap();
    crate::mesh::fixtures::cube().save(folder.path().join("my models/dé.obj")).unwrap();
    let text = "\u{feff}[render]\r\nsamples = 4.0\r\n[environment]\r\ncolor = \"#BCff00\"\r\n[[objects]]\r\n\
        type = \"mesh\"\r\nfile = 'my models\\dé.obj'\r\n";
    for bytes in
        [text.into(), text.replace('\n', "").into_bytes(), text.encode_utf16().flat_map(u16::to_le_bytes).collect()]
    {
        std::fs::write(folder.path().join("a.TOML"), bytes).unwrap();
        let scene = Scene::load(folder.path().join("a.TOML")).unwrap();
        let sky = scene.describe().unwrap().environment.unwrap().color.unwrap();
        assert!(sky.0.abs_diff_eq(Vec3::new(0.5029, 1.0, 0.0), 1e-4));
        assert_eq!(World::new(&scene, &mut Warnings::default()).unwrap().triangle_counts(), [12, 12]);
    }
}

#[test]
fn set_reaches_any_key_and_is_not_blamed_on_a_line() {
    let mut scene = Scene::parse(&format!("{BALL}name = \"ball\""), "").unwrap();
    scene.set("objects.ball.radius", "2").unwrap().set("render.integrator", "clay").unwrap();
    assert_eq!(
        World::new(&scene, &mut Warnings::default()).unwrap().compiled.world.geometry.bvh.bounds().max.round(),
        Vec3::splat(2.0)
    );
    assert_eq!(
        scene.set("objects.0.radius", "-1").unwrap().describe().unwrap_err().to_string(),
        "objects.0.radius: must be above 0, not -1"
    );
    assert!(scene.set("objects.2.radius", "1").is_err());
    let mut scene = Scene::parse("[materials.clay]\ntype = 'diffuse'", "").unwrap();
    assert_eq!(scene.set("materials.new.color", "0.1,0.2,0.3").unwrap().describe().unwrap_err().line(), None);
}

#[test]
fn each_shape_is_where_its_equation_says() {
    // A ray along -X at height 1, and where it lands with what gradient.
    for (keys, x, gradient) in [
        ("type = 'plane', point = [1, 0, 0], normal = [2, 2, 0]", 0.0, [1.0, 1.0, 0.0]),
        ("type = 'rectangle', corner = [2, 0, -1], edge_u = [0, 3, 0], edge_v = [0, 0, 2]", 2.0, [1.0, 0.0, 0.0]),
        ("type = 'disk', normal = [-1, 0, 0], radius = 1.1", 0.0, [-1.0, 0.0, 0.0]),
        ("type = 'sphere', center = [0, 4, 0], radius = 5", 4.0, [4.0, -3.0, 0.0]),
        ("type = 'ellipsoid', center = [0, 0.4, 0], radii = [5, 1, 2]", 4.0, [4.0 / 25.0, 0.6, 0.0]),
        ("type = 'cylinder', top = [0, 2, 0], radius = 3", 3.0, [1.0, 0.0, 0.0]),
        ("type = 'cylinder', top = [2, 0, 0], radius = 3", 2.0, [1.0, 0.0, 0.0]),
        ("type = 'cone', top = [0, 4, 0], radius = 2", 1.5, [2.0, 1.0, 0.0]),
        ("type = 'cone', top = [0, 2, 0], radius = 1, top_radius = 3", 2.0, [1.0, -1.0, 0.0]),
        ("type = 'paraboloid', top = [0, 4, 0], radius = 2", 1.0, [2.0, -1.0, 0.0]),
        ("type = 'hyperboloid', top = [0, 2, 0], radius = 2, waist = 0.5", 0.5, [1.0, 0.0, 0.0]),
        (
            "type = 'quadric', coefficients = [0, 0, 0, 1, 0, 0, 0, 0, 0, -3], box = [[0, 0, -1], [5, 5, 1]]",
            3.0,
            [1.0, 3.0, 0.0],
        ),
        (
            "type = 'sphere', radius = 1, scale = [1, 5, 2], rotate = [0, 0, 90], translate = [0, 0.4, 0]",
            4.0,
            [4.0 / 25.0, 0.6, 0.0],
        ),
    ] {
        let hit = cast(&format!("objects = [{{ {keys} }}]"), [9.0, 1.0, 0.0], [-1.0, 0.0, 0.0])
            .unwrap_or_else(|| panic!("{keys}"));
        assert!(
            (9.0 - hit.t - x).abs() < 1e-5 && Vec3::from(gradient).normalize().abs_diff_eq(hit.normal.into(), 1e-5),
            "{keys}: {hit:?}"
        );
    }
}

#[test]
fn rotations_go_about_x_then_y_then_z() {
    // (0, 1, 0) goes to (0, 0, 1), to (1, 0, 0), to (0, 1, 0). In the other order it would end at (0, -1, 0).
    let world =
        load(&format!("{BALL}center = [0, 3, 0]\nscale = 2\nrotate = [90, 90, 90]\ntranslate = [1, 0, 0]")).unwrap();
    assert!(world.compiled.world.geometry.bvh.bounds().center().abs_diff_eq(Vec3::new(1.0, 6.0, 0.0), 1e-5));
}

#[test]
fn normals_are_area_weighted_on_the_transformed_surface_whether_instanced_or_not() {
    // Stretched, the areas are 6 facing +Z and 1 facing +Y. The mirror must not turn them inward.
    let expected = (0.75 * Vec3::new(0.0, 1.0, 6.0).normalize() + 0.25 * Vec3::Z).normalize();
    for (copies, stored, seen) in [
        ("", 2, 2),
        ("instances = [{}, { translate = [0, 0, -9] }]", 2, 4),
        (&format!("{WEDGE}translate = [9, 0, 0]"), 2, 4),
    ] {
        let text = format!("{WEDGE}scale = [-1, 2, 1]\n{copies}");
        let hit = cast(&text, [-0.5, 1.5, 5.0], [0.0, 0.0, -1.0]).unwrap();
        assert!(
            hit.normal == [0.0, 0.0, 1.0] && expected.abs_diff_eq(hit.shading_normal.into(), 1e-6),
            "{copies}: {hit:?}"
        );
        assert_eq!(load(&text).unwrap().triangle_counts(), [stored, seen]);
    }
    assert_eq!(
        cast(&format!("{WEDGE}normals = 'flat'"), [0.5, 0.5, 5.0], [0.0, 0.0, -1.0]).unwrap().shading_normal,
        [0.0, 0.0, 1.0]
    );
}

#[test]
fn a_patch_may_be_rows_or_a_flat_list() {
    for patch in ["[[[0, 0, 0], [1, 0, 0]], [[0, 1, 0], [1, 1, 1]]]", "[[0, 0, 0], [1, 0, 0], [0, 1, 0], [1, 1, 1]]"] {
        let hit =
            cast(&format!("[[objects]]\ntype = 'bezier'\npatches = [{patch}]"), [0.5, 0.25, 2.0], [0.0, 0.0, -1.0])
                .unwrap();
        assert!(
            (hit.t - 1.875).abs() < 1e-6
                && Vec3::new(-0.25, -0.5, 1.0).normalize().abs_diff_eq(hit.shading_normal.into(), 1e-6)
        );
    }
}

#[test]
fn polished_hits_do_not_depend_on_the_tessellation() {
    let hit = |levels: u32, polish: bool| {
        let cage = "vertices = [[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]]\n\
            faces = [[0, 1, 2], [0, 3, 1], [0, 2, 3], [1, 3, 2]]";
        let text = format!(
            "[[objects]]\ntype = 'mesh'\n{cage}\nscale = [1, 2, 1]\n\
                modifiers = [{{ type = 'subdivide', scheme = 'pps-pn', levels = {levels}, polish = {polish} }}]"
        );
        cast(&text, [0.3, 0.2, 5.0], [0.0, 0.0, -1.0]).unwrap().t
    };
    assert!((hit(2, true) - hit(7, false)).abs() < 2e-4 && (hit(2, false) - hit(7, false)).abs() > 5e-3);
}

#[test]
fn framing_takes_in_everything_and_little_more() {
    for extra in ["", "camera.from = [0, 1, 0]\n", "render.size = [100, 400]\n"] {
        let world = load(&format!("{extra}{BALL}center = [50, 0, 0]\n{BALL}center = [54, 3, -2]")).unwrap();
        let [right, up, forward] = world.compiled.view.axes;
        let [width, height] = world.compiled.settings.size().map(f64::from);
        let filled = |center: DVec3| {
            let offset = center - world.compiled.view.position;
            let edge = |across: DVec3| {
                (offset.dot(across).abs().atan2(offset.dot(forward))
                    + (1.0 / offset.reject_from(across.cross(forward)).length()).asin())
                .tan()
            };
            (edge(right) * height / width).max(edge(up)) / 15_f64.to_radians().tan()
        };
        assert!((filled(DVec3::X * 50.0).max(filled(DVec3::new(54.0, 3.0, -2.0))) - 0.86).abs() < 1e-6, "{extra}");
    }
}

#[test]
fn no_damage_to_a_scene_makes_loading_or_rendering_panic() {
    let sound = include_str!("../../scenes/starter.toml")
        .lines()
        .map(|line| line.split("  #").next().unwrap())
        .filter(|line| !line.starts_with('#'));
    let sound = sound.collect::<Vec<_>>().join("\n").replace("levels = 4", "levels = 0");
    let mut rendered = 0;
    for bytes in crate::base::testing::damaged(sound.as_bytes(), 3000) {
        let Ok(mut scene) = Scene::parse(&crate::io::text::decode(&bytes), "") else { continue };
        if let Ok(world) = World::new(scene.size(4, 4).samples(1), &mut Warnings::default()) {
            let picture = world.render();
            assert!(picture.pixels().flatten().all(f32::is_finite) && picture.non_finite_samples() == 0);
            rendered += 1;
        }
    }
    assert!(rendered > 100);
}

#[test]
fn a_grid_of_nothing_is_not_walked() {
    let grid = "instances = []\ngrid = { count = [90000, 90000, 90000], step = [1, 1, 1] }";
    assert!(load(&format!("{BALL}{grid}")).unwrap().compiled.world.geometry.bvh.shapes().is_empty());
}

#[test]
fn a_mesh_that_loses_every_face_is_refused() {
    let sliver = "faces = [[0, 1, 0, 1]]\nmodifiers = [{ type = 'subdivide', scheme = 'loop' }]";
    let error = refusal(&format!("[[objects]]\ntype = 'mesh'\nvertices = [[0, 0, 0], [1, 0, 0]]\n{sliver}"));
    assert!(error.cause().contains("no face"), "{error}");
}

#[test]
fn the_example_of_two_cubes_has_one_lopsided_and_one_symmetric() {
    let scene = Scene::load(concat!(env!("CARGO_MANIFEST_DIR"), "/scenes/cubes.toml")).unwrap();
    let objects = placed(&scene);
    let is_symmetric = |refined: &RefinedMesh| {
        let points = &refined.mesh.positions;
        let quarter_turns = |p: &Vec3| [Vec3::new(p.x, -p.z, p.y), Vec3::new(p.z, p.y, -p.x)];
        points.iter().flat_map(quarter_turns).all(|turned| points.iter().any(|point| point.distance(turned) < 1e-5))
    };
    assert_eq!(objects.meshes.iter().map(is_symmetric).collect::<Vec<_>>(), [false, true]);
}

#[test]
fn another_camera_material_or_sample_count_keeps_the_geometry_and_gives_the_picture_of_a_fresh_start() {
    for far in [0.0, 1e6] {
        let mut scene = Scene::parse(
            &format!("render = {{ size = [8, 8], samples = 2, studio = true }}\n{WEDGE}translate = [{far}, 0, 0]"),
            "",
        )
        .unwrap();
        let mut world = World::new(&scene, &mut Warnings::default()).unwrap();
        for (key, value, is_kept) in [
            ("camera.from", "1, 2, 3", true),
            ("render.samples", "3", true),
            ("objects.0.material", "{ type = 'metal' }", true),
            ("objects.0.emission", "2", true),
            ("render.integrator", "clay", true),
            ("objects.0.scale", "2", false),
            ("render.builder", "fast", false),
        ] {
            let next = world.updated(scene.set(key, value).unwrap(), &mut Warnings::default()).unwrap();
            assert_eq!(Arc::ptr_eq(&next.compiled.world.geometry, &world.compiled.world.geometry), is_kept, "{key}");
            assert!(next.render() == World::new(&scene, &mut Warnings::default()).unwrap().render(), "{key}");
            world = next;
        }
    }
}

#[test]
fn a_changed_file_or_another_mesh_from_code_is_loaded_again() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.obj");
    let warnings = &mut Warnings::default();
    cube().save(&path).unwrap();
    let scene = Scene::load(&path).unwrap();
    let world = World::new(&scene, warnings).unwrap();
    octahedron().save(&path).unwrap();
    assert_eq!(world.updated(&scene, warnings).unwrap().triangle_counts(), [8, 8]);

    let of_mesh = |mesh| Scene::new().add(Object::mesh(mesh)).clone();
    let world = World::new(&of_mesh(cube()), warnings).unwrap();
    assert_eq!(world.updated(&of_mesh(octahedron()), warnings).unwrap().triangle_counts(), [8, 8]);
}

#[test]
fn the_support_of_many_copies_is_that_of_all_their_points() {
    let mesh = octahedron().subdivided(Scheme::Loop, 4, &mut Warnings::default()).unwrap();
    let mut scene = Scene::new();
    let grid = "{ count = [4, 3, 2], step = [1, 1, 1], jitter = 1, turn = [180, 180, 180], sizes = [0.5, 3] }";
    scene.add(Object::mesh(mesh.clone()).scale([1.0, -2.0, 3.0])).set("objects.0.grid", grid).unwrap();
    let objects = placed(&scene);
    for direction in [DVec3::X, DVec3::new(-0.3, 2.0, 0.7)] {
        let of_copy = |map: &DAffine3| {
            mesh.positions
                .iter()
                .map(|point| direction.dot(map.transform_point3(point.as_dvec3())))
                .fold(f64::MIN, f64::max)
        };
        let expected = objects.placements[0].transforms.iter().map(of_copy).fold(f64::MIN, f64::max);
        assert!((objects.support(&[direction])[0] - expected).abs() < 1e-12);
    }
}

#[test]
fn a_setting_without_effect_is_warned_of() {
    for (text, key) in [
        ("render.integrator = 'normal'\noutput.exposure = 1", "`output.exposure` has"),
        ("render.integrator = 'clay'\nenvironment.color = 1\nrender.clamp = 3", "`environment`, `render.clamp` have"),
        ("objects = [{ type = 'plane', material = { type = 'metal' } }]", "`material` has"),
        ("render.ao_distance = 1", "ao_distance"),
        ("render = { builder = 'sweep', bins = 8 }", "bins"),
        ("environment.color = 1\noutput.background = 1", "background"),
        ("camera.focus_distance = 2", "focus_distance"),
        ("camera = { orthographic = true, fov = 9 }", "fov"),
        ("environment.rotate = 9", "rotate"),
        ("materials.gold.type = 'metal'", "materials.gold"),
        (&format!("{WEDGE}resolution = 4"), "objects.0.resolution"),
        (&format!("{WEDGE}normals = 'flat'\nhard_angle = 4"), "objects.0.hard_angle"),
    ] {
        let mut warnings = Warnings::default();
        World::new(&Scene::parse(text, "").unwrap(), &mut warnings).unwrap();
        assert!(
            matches!(warnings.as_slice(), [only] if only.contains(key) && only.contains("no effect")),
            "{text}: {warnings:?}"
        );
    }
}

#[test]
fn many_objects_are_set_by_name_and_changes_keep_their_order() {
    let mut scene = Scene::new();
    let count = 30_000;
    for number in 0..count {
        scene
            .add(Object::sphere([0.0; 3], 1.0))
            .set(&format!("objects.{number}.name"), &format!("ball{number}"))
            .unwrap();
        scene.set(&format!("objects.ball{number}.radius"), "2").unwrap();
    }
    scene
        .set("objects.ball7.name", "other")
        .unwrap()
        .set("objects.9.name", "ball7")
        .unwrap()
        .set("objects.ball7.radius", "3")
        .unwrap();
    assert_eq!(
        scene.changes()[3 * count - 3..],
        [r#"objects.7.name="other""#, r#"objects.9.name="ball7""#, "objects.9.radius=3"]
    );
}

#[test]
fn the_extent_of_points_takes_in_their_balls() {
    let text = "objects = [{ type = 'points', vertices = [[0, 0, 0], [3, 0, 0]], radius = 0.5, scale = 2 }]";
    let corners = placed(&Scene::parse(text, "").unwrap()).corners();
    assert_eq!(corners, Some([DVec3::splat(-1.0), DVec3::new(7.0, 1.0, 1.0)]));
}

#[test]
fn a_key_is_said_to_have_no_effect_only_where_it_has_none() {
    let glass = |keys: &str| format!("{BALL}material = {{ type = 'principled', transmission = 1, {keys} }}");
    let patch = |subdivision: &str| {
        format!(
            "[[objects]]\ntype = 'bezier'\npatches = [[[[0, 0, 0], [1, 0, 0]], [[0, 1, 0], [1, 1, 0]]]]\n\
            resolution = 2\nmodifiers = [{{ type = 'subdivide', {subdivision} }}]"
        )
    };
    for (object, idle_keys) in [
        (glass("absorption = 1, dispersion = 1, priority = 1"), &[][..]),
        (glass("absorption = 1, dispersion = 1, thin_walled = true"), &["absorption", "dispersion"]),
        (patch("levels = 1"), &[]),
        (patch("pixels = 50"), &["resolution"]),
    ] {
        let warnings =
            load(&format!("environment.color = 1\n{object}")).unwrap().compiled.settings_without_effect.clone();
        assert_eq!(warnings.len(), idle_keys.len(), "{warnings:?}");
        assert!(warnings.iter().zip(idle_keys).all(|(warning, key)| warning.contains(key)), "{warnings:?}");
    }
}

#[test]
fn a_camera_whose_axis_is_off_the_picture_gets_surfaces_diced_to_its_pixels() {
    // The picture shows x from 1 to 2 of a wall at the distance 1.
    let text = "camera.opencv = { matrix = [[64, 0, -64.5], [0, 64, 31.5], [0, 0, 1]], size = [64, 64] }\n\
        [[objects]]\ntype = 'mesh'\nvertices = [[1, -0.5, 1], [2, -0.5, 1], [2, 0.5, 1], [1, 0.5, 1]]\n\
        faces = [[0, 1, 2, 3]]\nmodifiers = [{ type = 'subdivide', scheme = 'linear', pixels = 1 }]";
    let [stored, _] = load(text).unwrap().triangle_counts();
    assert!(stored >= 2 * 64 * 64, "{stored}");
}
