mod appearance;
mod detail;
mod glass;
mod noise;

use std::f32::consts::PI;
use std::sync::Arc;

use glam::{Vec3, Vec4};

use super::renderer::{AnyIntegrator, Renderer};
use super::share::Shard;
use crate::Material;
use crate::Object;
use crate::base::Warnings;
use crate::compile::{CompiledScene, Compiler};
use crate::film::Picture;
use crate::integrator::MisStrategy;
use crate::io::Loader;
use crate::mesh::Mesh;
use crate::mesh::fixtures::{bipyramid, cube};
use crate::scene::Scene;
use crate::simd::Simd;
use crate::simd::testing::with_denormals_flushed;
use crate::surface::Scheme;

/// Looks down at the origin from close by, through so narrow a lens that all pixels see the same point.
const PROBE: &str = "render = { size = [4, 4], samples = 1024 }\n\
    camera = { position = [0, 0.1, 0], look_at = [0, 0, 0], up = [0, 0, -1], fov = 0.01 }\n";
const FLOOR: &str = "[[objects]]\ntype = 'plane'\nmaterial = { type = 'diffuse', color = 0.5 }\n";

fn scene(text: &str) -> Scene {
    Scene::parse(text, "").unwrap()
}

fn compile(scene: &Scene) -> CompiledScene {
    Compiler::default().compile(scene, &mut Loader::default()).unwrap_or_else(|error| panic!("{error}"))
}

impl CompiledScene {
    fn render(&self) -> Picture {
        let picture = Renderer::new(self).render();
        assert_eq!(picture.non_finite_samples(), 0);
        picture
    }
}

fn render(text: &str) -> Picture {
    compile(&scene(text)).render()
}

fn reds(picture: &Picture) -> &[f32] {
    picture.channel("R").unwrap()
}

fn mean(picture: &Picture) -> f32 {
    (reds(picture).iter().map(|&red| f64::from(red)).sum::<f64>() / reds(picture).len() as f64) as f32
}

#[track_caller]
fn assert_within(found: f32, expected: f32, share: f32, label: &str) {
    assert!((found - expected).abs() <= share * expected, "{label}: {found} is not {expected}");
}

/// The mean with both ways of finding light, with light sampling alone, and with BSDF sampling alone.
fn each_strategy(world: &CompiledScene) -> [f32; 3] {
    [MisStrategy::Both, MisStrategy::Lights, MisStrategy::Bsdf].map(|strategy| {
        let mut renderer = Renderer::new(world);
        let AnyIntegrator::Path(integrator) = &mut renderer.integrator else { panic!("the scene has lights") };
        integrator.set_mis_strategy(strategy);
        mean(&renderer.render())
    })
}

fn starter(size: u32, samples: u32) -> Scene {
    scene(include_str!("../../scenes/starter.toml"))
        .size(size, size - 7)
        .samples(samples)
        .layers(&[crate::Layer::Depth, crate::Layer::Albedo])
        .clone()
}

#[test]
fn direct_light_has_its_closed_form() {
    // A matte floor shows albedo / π times the irradiance.
    let square = "corner = [-1, 1, -1]\nedge_u = [2, 0, 0]\nedge_v = [0, 0, 2]";
    let under_square = 4.0 * 0.5_f32.sqrt() * 0.5_f32.sqrt().atan();
    for (light, irradiance) in [
        ("[[lights]]\ntype = 'point'\nposition = [3, 4, 0]\nintensity = 50".to_owned(), 50.0 / 25.0 * 0.8),
        (
            "[[lights]]\ntype = 'spot'\nposition = [3, 4, 0]\nlook_at = [0, 0, 1]\n\
            intensity = 50"
                .to_owned(),
            50.0 / 25.0 * 0.8,
        ),
        ("[[lights]]\ntype = 'spot'\nposition = [3, 4, 0]\nlook_at = [3, 0, 0]\nintensity = 50".to_owned(), 0.0),
        ("[[lights]]\ntype = 'sun'\nfrom = [3, 4, 0]\nirradiance = 2\nangle = 40".to_owned(), 2.0 * 0.8),
        (
            "[[objects]]\ntype = 'sphere'\ncenter = [3, 4, 0]\nradius = 2\n\
            emission = 1"
                .to_owned(),
            PI * 4.0 / 25.0 * 0.8,
        ),
        (
            "[[objects]]\ntype = 'disk'\ncenter = [0, 1, 0]\nnormal = [0, -1, 0]\nradius = 1\n\
            emission = 1"
                .to_owned(),
            PI / 2.0,
        ),
        ("[[objects]]\ntype = 'disk'\ncenter = [0, 1, 0]\nradius = 1\nemission = 1".to_owned(), 0.0),
        (format!("[[objects]]\ntype = 'rectangle'\n{square}\nemission = 1"), under_square),
        (
            "[[objects]]\ntype = 'bezier'\npatches = [[[-1, 1, -1], [1, 1, -1], [-1, 1, 1], [1, 1, 1]]]\n\
            resolution = 64\nemission = 1"
                .to_owned(),
            under_square,
        ),
        ("[environment]\ncolor = 2".to_owned(), 2.0 * PI),
    ] {
        let mut scene = scene(&format!("{PROBE}{FLOOR}{light}"));
        let picture = compile(scene.set("render.max_bounces", "1").unwrap()).render();
        assert_within(mean(&picture), 0.5 / PI * irradiance, 0.004, &light);
    }
}

#[test]
fn white_things_vanish_in_a_furnace() {
    for (material, least) in [
        ("type = 'diffuse', color = 1", 0.995),
        ("type = 'metal', color = 1", 0.995),
        ("type = 'glass'", 0.995),
        ("type = 'glass', roughness = 0.2", 0.985),
        ("type = 'glass', roughness = 1", 0.985),
        ("type = 'metal', color = 1, roughness = 1", 0.985),
        ("type = 'metallic-roughness', color = 1", 0.985),
        ("type = 'principled', color = 1, clearcoat = 1, sheen_color = 1, anisotropy = 0.5, metallic = 0.5", 0.985),
        ("type = 'principled', transmission = 0.7, roughness = 0, dispersion = 3", 0.985),
        ("type = 'principled', transmission = 1, thin_walled = true, alpha = 0.5", 0.985),
    ] {
        let pair = format!(
            "[[objects]]\ntype = 'sphere'\nradius = 1\nmaterial = {{ {material} }}\n\
                instances = [{{}}, {{ translate = [2, 0, 0] }}]"
        );
        let found = mean(&render(&format!(
            "render = {{ size = [24, 12], samples = 128, max_bounces = 200 }}\nenvironment.color = 1\n{pair}"
        )));
        assert!((least..2.0 - least).contains(&found), "{material}: {found}");
    }
}

#[test]
fn an_emissive_room_sums_the_geometric_series_bounce_by_bounce() {
    let mut room = cube();
    room.reverse_faces(|_| true);
    for (bounces, expected) in [(0, 1.0), (1, 1.5), (2, 1.75), (100, 2.0)] {
        let mut scene = scene(&format!("render = {{ size = [8, 8], samples = 256, max_bounces = {bounces} }}"));
        scene
            .camera([0.1, 0.2, 0.3], [1.0; 3], 90.0)
            .add(Object::mesh(room.clone()).emission([1.0; 3]).material(&Material::diffuse([0.5; 3])));
        assert_within(mean(&compile(scene.set("objects.0.normals", "flat").unwrap()).render()), expected, 0.01, "room");
    }
}

#[test]
fn glass_absorbs_by_beers_law() {
    let ball = "[[objects]]\ntype = 'sphere'\ncenter = [0, -2, 0]\nradius = 1\n\
        material = { type = 'glass', ior = 1, absorption = 0.4 }";
    assert_within(mean(&render(&format!("{PROBE}environment.color = 1\n{ball}"))), (-0.8_f32).exp(), 1e-4, "glass");
}

#[test]
fn sampling_lights_following_the_bsdf_and_both_agree() {
    let lights = "lights = [{ type = 'sun', from = [1, 2, 0], irradiance = 1, angle = 60 }, \
        { type = 'sun', from = [1, -2, -2], irradiance = 1, angle = 50 }]\nobjects = [
        { type = 'plane', material = 'tested' },
        { type = 'cone', base = [-1, 0.3, -1], top = [-1, 2, 0], radius = 0.7, emission = 2, scale = [1, 1, 1.5] },
        { type = 'ellipsoid', center = [1, 1, -1.5], radii = [1, 0.5, 0.7], emission = 3 },
        { type = 'sphere', center = [0, -1.5, -1], radius = 1, emission = 1 },
        { type = 'mesh', vertices = [[0, 3, 0], [2, 3, 0], [0, 3, 2]], faces = [[0, 1, 2]], emission = 4, instances = [{}, { scale = [-1, 1, 1] }] }]";
    for material in [
        "'diffuse'",
        "'metal', roughness = 0.5",
        "'glass', roughness = 0.6, absorption = 0.3",
        "'metallic-roughness', roughness = 0.4",
        "'principled', clearcoat = 1, clearcoat_roughness = 0.3, sheen_color = 0.5, anisotropy = 0.7, transmission = 0.5",
        "'principled', diffuse_transmission = 0.5, transmission = 0.5, thin_walled = true, alpha = 0.7",
    ] {
        let settings = "render = { size = [8, 8], samples = 2048, max_bounces = 2 }\n\
            camera = { position = [0, 1, 2], look_at = [0, 0, 0.5], fov = 20 }";
        let world = compile(&scene(&format!("{settings}\nmaterials.tested = {{ type = {material} }}\n{lights}")));
        let [both, lights, bsdf] = each_strategy(&world);
        assert_within(lights, both, 0.015, material);
        assert_within(bsdf, both, 0.015, material);
    }
}

#[test]
fn nothing_shadows_itself_and_no_light_leaks_at_any_scale_or_place() {
    let mut slab = crate::mesh::fixtures::grid(3);
    slab.transform(&glam::DAffine3::from_translation([-1.4, -1.6, 0.0].into()));
    for (scale, far, copies) in
        [(1e-3, 0.0, 1), (1.0, 0.0, 2), (1e4, 0.0, 1), (1.0, 20.0, 1), (1.0, 1e6, 1), (1e-3, 1e3, 2), (1e4, 1e8, 2)]
    {
        let picture = |object: Object, eye: f64, bounces: &str| {
            let mut scene = scene(
                "render = { size = [16, 16], samples = 64 }\n\
                    lights = [{ type = 'sun', from = [0, 0, 1], irradiance = 1000, angle = 0 }]",
            );
            let place = |shift: f64| [far + shift * scale, far, far];
            for copy in 0..copies {
                scene.add(
                    object.clone().scale([scale; 3]).rotate([60.0, 0.0, 17.0]).translate(place(9.0 * f64::from(copy))),
                );
                scene.set(&format!("objects.{copy}.normals"), "flat").unwrap();
            }
            compile(
                scene
                    .camera([far, far, far + eye * scale], place(0.0), 15.0)
                    .set("render.max_bounces", bounces)
                    .unwrap(),
            )
            .render()
        };
        let lit = picture(Object::mesh(slab.clone()), 2.0, "1");
        reds(&lit)
            .iter()
            .for_each(|&red| assert_within(red, 0.8 / PI * 500.0, 1e-3, &format!("scale {scale} at {far}")));
        assert_eq!(mean(&picture(Object::mesh(cube()), 0.5, "8")), 0.0, "scale {scale} at {far}");
    }
}

#[test]
fn a_coarse_smooth_mesh_is_lit_wherever_its_normals_face_the_sun() {
    let mut ball = bipyramid(5).subdivided(Scheme::Linear, 1, &mut Warnings::default()).unwrap();
    ball.positions.iter_mut().for_each(|position| *position = position.normalize());
    let mut scene = scene(
        "render = { size = [48, 48], samples = 1, max_bounces = 1 }\n\
            lights = [{ type = 'sun', from = [1, 0, 0], irradiance = 1, angle = 0 }]",
    );
    scene
        .add(Object::mesh(ball).rotate([20.0, 30.0, 0.0]))
        .camera([0.0, 0.0, 9.0], [0.0; 3], 8.0)
        .layers(&[crate::Layer::Normal]);
    let picture = compile(&scene).render();
    for (&red, &cosine) in reds(&picture).iter().zip(picture.channel("normal.X").unwrap()) {
        assert!((red - 0.8 / PI * cosine.max(0.0)).abs() < 1e-4, "{red} at a cosine of {cosine}");
    }
}

#[test]
fn degenerate_geometry_gives_no_nan() {
    let points = [[0.0; 3], [1.0, 0.0, 0.0], [2.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 1e-30, 0.0], [0.0; 3]];
    let tangle = Mesh::new(points, [[0, 1, 2], [0, 1, 3], [0, 3, 1], [0, 1, 4], [0, 5, 3]]).unwrap();
    for integrator in ["path", "normal", "ao", "clay", "wireframe", "reflection-lines", "cost"] {
        let mut scene = scene(
            "render = { size = [24, 24], samples = 8 }\n\
                lights = [{ type = 'point', position = [0, 0, 0], intensity = 1 }]",
        );
        scene.add(Object::mesh(tangle.clone()).emission([1.0; 3]).material(&Material::glass(1.5, 0.1)));
        scene.add(Object::parse("type = 'cone'\ntop = [0, 1, 0]\nradius = 1e-9\nemission = 1").unwrap());
        let picture = compile(scene.set("render.integrator", integrator).unwrap()).render();
        assert!(picture.pixels().flatten().all(f32::is_finite) && mean(&picture) > 0.0, "{integrator}");
    }
}

#[test]
fn the_normal_picture_is_its_definition_with_row_0_at_the_top() {
    let settings = "render = { size = [16, 16], filter = 'box', samples = 64 }\n\
        camera = { position = [0, 0, 5], look_at = [0, 0, 0], orthographic = true, height = 4 }";
    let pixels: Vec<Vec4> =
        render(&format!("{settings}\n[[objects]]\ntype = 'sphere'\nradius = 2")).pixels().map(Vec4::from).collect();
    let normal = Vec3::new(0.3125, 0.4375, 0.0).with_z((1.0 - 0.3125_f32.powi(2) - 0.4375_f32.powi(2)).sqrt());
    assert!(pixels[4 * 16 + 10].abs_diff_eq(((normal + 1.0) / 2.0).extend(1.0), 1e-3) && pixels[0] == Vec4::ZERO);
    assert_within(pixels.iter().map(|pixel| pixel.w).sum::<f32>() / 256.0, PI / 4.0, 0.002, "coverage");
}

#[test]
fn a_lens_is_sharp_at_its_focus_and_blurs_by_similar_triangles() {
    // A half plane at distance 2. In focus at 4, a lens of radius 0.5 sees a disk of radius 0.25 on it.
    let coverage = |focus: f32, edge: f32| {
        let camera = format!(
            "camera = {{ position = [0, 0, 2], look_at = [0, 0, 0], fov = 0.001, aperture = 0.5, focus_distance = {focus} }}"
        );
        let wall = format!(
            "[[objects]]\ntype = 'rectangle'\ncorner = [{edge}, -9, 0]\nedge_u = [9, 0, 0]\nedge_v = [0, 18, 0]"
        );
        render(&format!("render = {{ size = [1, 1], samples = 4096 }}\n{camera}\n{wall}")).channel("A").unwrap()[0]
    };
    assert_eq!([coverage(2.0, 0.001), coverage(2.0, -0.001), coverage(4.0, 0.251)], [0.0, 1.0, 0.0]);
    assert_within(coverage(4.0, 0.125), 1.0 / 3.0 - 3_f32.sqrt() / (4.0 * PI), 0.02, "segment");
}

#[test]
fn ambient_occlusion_is_the_open_share_of_the_cosine() {
    let mut scene = scene(&format!("{PROBE}{FLOOR}[[objects]]\ntype = 'sphere'\ncenter = [0, 2, 0]\nradius = 1"));
    assert_within(
        mean(&compile(scene.integrator(crate::Integrator::Ao).set("render.ao_distance", "9").unwrap()).render()),
        0.75,
        0.005,
        "ao",
    );
}

#[test]
fn layers_hold_the_first_hit() {
    let picture = render(&format!(
        "{PROBE}output.layers = ['object', 'depth', 'normal', 'albedo']\n[[objects]]\ntype = 'sphere'\n\
            center = [9, 9, 9]\nradius = 1\n{FLOOR}"
    ));
    assert!(
        ["albedo.G", "normal.Y", "Z", "object.id"].iter().zip([0.5, 1.0, 0.1, 2.0]).all(|(name, expected)| (picture
            .channel(name)
            .unwrap()[0]
            - expected)
            .abs()
            < 1e-6)
    );
}

#[test]
fn threads_passes_and_regions_change_no_bit_and_the_seed_does() {
    let mut scene = starter(40, 20);
    let whole = compile(&scene).render();
    let on = |threads| rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
    assert!([1, 5].into_iter().all(|threads| on(threads).install(|| compile(&scene).render()) == whole));

    let built = compile(&scene);
    let mut film = Renderer::new(&compile(&scene)).film(None);
    [1, 3, 13, 20]
        .into_iter()
        .for_each(|samples| Renderer::new(&built).advance(&mut film, samples, &|| false, &|_| {}));
    assert!(film.develop(whole.encoding.clone(), whole.size().map(|side| side as u32)) == whole);

    let part = compile(scene.clone().set("render.region", "[13, 5, 9, 20]").unwrap()).render();
    assert!(reds(&part).chunks(9).eq(reds(&whole).chunks(40).skip(5).take(20).map(|row| &row[13..22])));
    assert!(compile(scene.set("render.seed", "1").unwrap()).render() != whole);
}

#[test]
fn every_simd_path_gives_the_same_picture_but_for_rounding() {
    let mut built = compile(&starter(24, 16));
    let expected = mean(&compile(&starter(24, 16)).render());
    for simd in Simd::available() {
        let geometry = Arc::get_mut(&mut built.world.geometry).unwrap();
        geometry.bvh = crate::accel::Bvh::build(geometry.bvh_input(), &built.settings.build_options(), simd);
        assert_within(mean(&built.render()), expected, 1e-3, simd.name());
    }
}

#[test]
fn adaptive_sampling_spends_its_samples_on_the_noise() {
    let ball = "[[objects]]\ntype = 'sphere'\ncenter = [-3, 1, 0]\nradius = 1";
    let settings = "render = { size = [64, 16], samples = 4096, noise = 0.02 }\nenvironment.color = 1\n\
        camera = { position = [0, 9, 9], look_at = [0, 0, 0], fov = 12 }";
    let built = compile(&scene(&format!("{settings}\n{FLOOR}{ball}")));
    let renderer = Renderer::new(&built);
    let mut film = Renderer::new(&built).film(None);
    renderer.advance(&mut film, 4096, &|| false, &|_| {});
    let [fewest, most] = film.sample_range();
    assert!(fewest < 100 && (4 * fewest..4096).contains(&most), "{fewest} to {most}");
}

#[test]
fn clamping_happens_only_when_asked_for() {
    // The camera is in a hollow ball with a lamp at its centre, whose wall shows 100 directly and 100 indirectly.
    let mut scene = scene(&format!(
        "{PROBE}lights = [{{ type = 'point', position = [0, 0, 0], intensity = {} }}]\n\
        objects = [{{ type = 'sphere', radius = 1, material = {{ type = 'diffuse', color = 0.5 }} }}]",
        200.0 * PI
    ));
    assert_within(mean(&compile(&scene).render()), 200.0, 0.01, "unclamped");
    assert_within(mean(&compile(scene.set("render.clamp", "3").unwrap()).render()), 103.0, 1e-4, "clamped");
}

#[test]
fn shards_share_the_tiles_evenly() {
    for count in [1, 3, 50] {
        let owners = |tile| (0..count).filter(move |&index| Shard { index, count }.owns(tile));
        assert!((0..1000).all(|tile| owners(tile).count() == 1));
        let owned = |index| (0..600).filter(|&tile| Shard { index, count }.owns(tile)).count();
        assert!((0..count).all(|index| owned(index) == 600 / count as usize));
    }
}

#[test]
fn flushing_denormals_changes_no_picture() {
    let scene = starter(24, 8);
    let plain = compile(&scene).render();
    let flushed = with_denormals_flushed(|| compile(&scene).render());
    assert!(reds(&plain).iter().zip(reds(&flushed)).all(|(plain, flushed)| (plain - flushed).abs() < 1e-6));
}

#[test]
fn emissive_instances_share_their_lights_and_shine_as_separate_meshes_do() {
    let settings = "render = { size = [8, 8], samples = 1024, max_bounces = 1 }\ncamera = { position = [0, 0.5, 0], look_at = [0, 0, 0], up = [0, 0, 1] }";
    let lit_by = |is_separate: bool| {
        let mut scene = scene(&format!("{settings}\n{FLOOR}"));
        let mut object = Object::mesh(cube());
        for (copy, scale) in [[1.0, 1.0, 1.0], [-2.0, 0.3, 1.0], [0.5, 1.0, 3.0]].into_iter().enumerate() {
            if is_separate {
                object = Object::mesh(cube());
            }
            let copy = copy as f64;
            scene.add(
                object.clone().emission([1.0 + copy; 3]).scale(scale).rotate([20.0 * copy, 30.0, 0.0]).translate([
                    5.0 * copy - 5.0,
                    5.0,
                    0.0,
                ]),
            );
        }
        compile(&scene)
    };
    let instanced = lit_by(false);
    let separate = lit_by(true);
    assert_eq!([&instanced, &separate].map(|scene| scene.world.lights.stored_lights()), [12, 36]);
    assert_within(mean(&instanced.render()), mean(&separate.render()), 0.005, "instances");
}
