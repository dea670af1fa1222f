//! Tests of whole renders against closed forms, and the helpers that they share.

mod appearance;
mod detail;
mod glass;
mod lighting;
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

/// Settings and a camera that looks down at the origin from close by, through so narrow a lens that all pixels see the
/// same point.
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

/// The mean of a picture's red channel.
fn mean(picture: &Picture) -> f32 {
    (reds(picture).iter().map(|&red| f64::from(red)).sum::<f64>() / reds(picture).len() as f64) as f32
}

/// The absolute difference between two pictures' red channels, pixel by pixel.
fn differences<'a>(first: &'a Picture, second: &'a Picture) -> impl Iterator<Item = f32> + 'a {
    reds(first).iter().zip(reds(second)).map(|(first, second)| (first - second).abs())
}

/// Asserts that `found` differs from `expected` by at most this `share` of it.
#[track_caller]
fn assert_within(found: f32, expected: f32, share: f32, label: &str) {
    assert!((found - expected).abs() <= share * expected, "{label}: {found} is not {expected}");
}

/// Asserts that light sampling alone and BSDF sampling alone each give the mean that both give together.
#[track_caller]
fn assert_strategies_agree(compiled: &CompiledScene, label: &str) {
    let mean_with = |strategy| {
        let mut renderer = Renderer::new(compiled);
        let AnyIntegrator::Path(integrator) = &mut renderer.integrator else { panic!("the scene has lights") };
        integrator.set_mis_strategy(strategy);
        mean(&renderer.render())
    };
    let with_both = mean_with(MisStrategy::Both);
    for strategy in [MisStrategy::Lights, MisStrategy::Bsdf] {
        assert_within(mean_with(strategy), with_both, 0.015, &format!("{strategy:?} alone on {label}"));
    }
}

fn on_threads<T: Send>(count: usize, work: impl FnOnce() -> T + Send) -> T {
    rayon::ThreadPoolBuilder::new().num_threads(count).build().unwrap().install(work)
}

/// The starter scene with two layers, at a size that does not fill its tiles.
fn starter(size: u32, samples: u32) -> Scene {
    scene(include_str!("../../scenes/starter.toml"))
        .size(size, size - 7)
        .samples(samples)
        .layers(&[crate::Layer::Depth, crate::Layer::Albedo])
        .clone()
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
    assert!(pixels[4 * 16 + 10].abs_diff_eq(((normal + 1.0) / 2.0).extend(1.0), 1e-3));
    assert_eq!(pixels[0], Vec4::ZERO);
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
    scene.integrator(crate::Integrator::Ao).set("render.ao_distance", "9").unwrap();
    // The ball hides the share (r / d)² of the cosine-weighted sky.
    assert_within(mean(&compile(&scene).render()), 0.75, 0.005, "ao");
}

#[test]
fn layers_hold_the_first_hit() {
    let picture = render(&format!(
        "{PROBE}output.layers = ['object', 'depth', 'normal', 'albedo']\n[[objects]]\ntype = 'sphere'\n\
            center = [9, 9, 9]\nradius = 1\n{FLOOR}"
    ));
    for (channel, expected) in [("albedo.G", 0.5), ("normal.Y", 1.0), ("Z", 0.1), ("object.id", 2.0)] {
        assert!((picture.channel(channel).unwrap()[0] - expected).abs() < 1e-6, "{channel}");
    }
}

#[test]
fn depth_and_object_come_from_the_sample_nearest_the_centre_while_albedo_is_averaged() {
    // A strip covers the middle fifth of the only pixel, one unit above the floor.
    let picture = render(&format!(
        "render = {{ size = [1, 1], samples = 256, filter = 'box' }}\noutput.layers = ['object', 'depth', 'albedo']\n\
        camera = {{ position = [0, 3, 0], look_at = [0, 0, 0], up = [0, 0, -1], orthographic = true, height = 1 }}\n\
        {FLOOR}[[objects]]\ntype = 'rectangle'\ncorner = [-0.1, 1, 1]\nedge_u = [0.2, 0, 0]\nedge_v = [0, 0, -2]\n\
        material = {{ type = 'diffuse', color = 1 }}"
    ));
    for (channel, expected) in [("object.id", 2.0), ("Z", 2.0), ("albedo.G", 0.8 * 0.5 + 0.2)] {
        assert_within(picture.channel(channel).unwrap()[0], expected, 0.01, channel);
    }
}

#[test]
fn threads_passes_and_regions_change_no_bit_and_the_seed_does() {
    let mut scene = starter(40, 20);
    let whole = compile(&scene).render();
    for threads in [1, 5] {
        assert!(on_threads(threads, || compile(&scene).render()) == whole, "on {threads} threads");
    }

    let built = compile(&scene);
    let mut film = Renderer::new(&built).film(None);
    for samples in [1, 3, 13, 20] {
        Renderer::new(&built).advance(&mut film, samples, &|| false, &|_| {});
    }
    assert!(Renderer::new(&built).develop(&film) == whole);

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
    let mut film = renderer.film(None);
    renderer.advance(&mut film, 4096, &|| false, &|_| {});
    let (fewest, most) = film.sample_range().into_inner();
    assert!(fewest < 100 && (4 * fewest..4096).contains(&most), "{fewest} to {most}");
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
    assert!(differences(&plain, &flushed).all(|difference| difference < 1e-6));
}
