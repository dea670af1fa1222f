//! Tests of walks through a graph, of channels, and of the sampling of motion.

use std::f64::consts::TAU;
use std::sync::Arc;

use glam::{DAffine3, DVec3, Vec3};

use super::*;
use crate::math::{Aabb, Interpolation, Keyframes};
use crate::mesh::fixtures::cube;

fn shifted(x: f64) -> Node {
    Node::at(DAffine3::from_translation(DVec3::X * x))
}

fn at_frame(frame: u32) -> Time {
    Time { frame, delay: 0.0, fps: 1.0 }
}

/// The X of each copy of a mesh at a frame.
fn places(graph: &SceneGraph, frame: u32) -> Vec<f64> {
    graph.placed_meshes(at_frame(frame)).unwrap().placements.iter().map(|(_, map)| map.translation.x).collect()
}

/// A model whose root slides by 1 in each second, with one cube that follows it and one that is skinned.
fn sliding_model() -> SceneGraph {
    let mut model = SceneGraph::default();
    let mesh = model.add_mesh(MeshData::from(cube()));
    let rigid = Attachment::from(Content::Mesh(mesh));
    let mut root = Node { attachments: vec![rigid, Attachment { is_skinned: true, ..rigid }], ..Node::default() };
    root.transform.animate(Vec::new(), |time| Ok(DAffine3::from_translation(DVec3::X * time.seconds()).into()));
    model.set_root(root);
    model
}

#[test]
fn a_grafted_model_is_placed_once_for_each_way_to_it() {
    let mut scene = SceneGraph::of_mesh(cube().into(), DVec3::X * -5.0);
    let first_root = scene.root;
    let graft = scene.graft(&sliding_model());
    let copies =
        Copies { count: 2, transform: Arc::new(|copy| DAffine3::from_translation(DVec3::X * 100.0 * copy as f64)) };
    let single = scene.add_node(Node { children: vec![graft.root], ..shifted(10.0) });
    let row =
        scene.add_node(Node { children: vec![graft.root], copies: Some(Box::new(copies.into())), ..shifted(20.0) });
    scene.set_root(Node { children: vec![first_root, single, row], ..Node::default() });

    assert_eq!(places(&scene, 3), [-5.0, 13.0, 10.0, 23.0, 20.0, 123.0, 120.0]);
    assert_eq!(
        Vec::from_iter(scene.mesh_motions(scene.root)),
        [(MeshId(0), Motion::Still), (graft.first_mesh, Motion::Rigid)]
    );

    // Following the path to a copy at another time leads to where a walk finds the copy then.
    let mut paths = Vec::new();
    let mut walker = Walker::new(&scene);
    walker.walk(scene.root, at_frame(0), &mut |placed| paths.push(placed.path.clone())).unwrap();
    let followed = paths.iter().map(|path| walker.follow(path, at_frame(3)).unwrap().to_world().translation.x);
    assert_eq!(Vec::from_iter(followed), places(&scene, 3));
}

#[test]
fn a_hidden_node_hides_all_below_it() {
    let mut graph = sliding_model();
    let mut parent = Node { children: vec![graph.root], ..Node::default() };
    parent.is_visible.animate(Vec::new(), |time| Ok(time.frame < 2));
    graph.set_root(parent);
    assert_eq!([places(&graph, 1).len(), places(&graph, 2).len(), places(&graph.at_rest(), 2).len()], [2, 0, 2]);
}

fn ramp(interpolation: Interpolation, period: Option<f64>) -> Channel {
    Channel { keyframes: Keyframes { times: vec![0.0, 2.0], values: vec![0.0, 8.0], interpolation }, period }
}

#[test]
fn a_step_or_a_restart_waits_for_the_next_frame() {
    let shutter = |frame| Shutter { frame, fps: 1.0, open_share: 1.0 };
    let step = ramp(Interpolation::Step, None);
    assert_eq!([step.at(shutter(1).at(1.0)), step.at(shutter(2).opening())], [[0.0], [8.0]]);

    let repeated = ramp(Interpolation::Linear, Some(2.0));
    let times = [shutter(1).at(0.5), shutter(1).at(1.0), shutter(2).opening(), shutter(5).at(0.5)];
    assert_eq!(times.map(|time| repeated.at(time)[0]), [6.0, 8.0, 0.0, 6.0]);
}

#[test]
fn the_keys_within_an_exposure_are_found_across_a_restart() {
    let keyframes =
        Keyframes { times: vec![0.0, 0.25, 1.25], values: vec![0.0; 3], interpolation: Interpolation::Linear };
    let mut animated = Animated::from(0.0);
    animated.animate(vec![Arc::new(Channel { keyframes, period: Some(1.5) })], |_| Ok(0.0));
    assert_eq!(animated.key_shares(Shutter { frame: 1, fps: 1.0, open_share: 1.0 }), [0.25, 0.5, 0.75]);
}

/// Samples the motion of a unit box.
fn sampled(key_shares: &[f64], map_at: impl Fn(f64) -> DAffine3) -> Sampled<RigidPose> {
    let bounds = Aabb::around([Vec3::splat(-0.5), Vec3::splat(0.5)]);
    let sampling = Sampling { least_steps: 2, most_steps: MOST_STEPS, key_shares: key_shares.to_vec() };
    sampling.sample(|share| Ok(RigidPose::new(map_at(share), bounds))).unwrap()
}

#[test]
fn a_motion_gets_as_many_steps_as_its_bends_need() {
    assert!(sampled(&[0.3], |_| DAffine3::IDENTITY).poses.is_empty());
    assert_eq!(sampled(&[], |share| DAffine3::from_translation(DVec3::X * 90.0 * share)).poses.len(), 3);

    // Whole turns look like rest at the first even times. Steps of at most 5° need 144 or more, so 256.
    assert_eq!(sampled(&[], |share| DAffine3::from_rotation_z(2.0 * TAU * share)).poses.len(), 257);

    // A parabola of height h strays by h / n² from the chords of n steps, which must be within h / 200.
    let throw = sampled(&[], |share| DAffine3::from_translation(DVec3::Y * 400.0 * share * (1.0 - share)));
    assert_eq!(throw.poses.len(), 17);
}

#[test]
fn a_short_bounce_is_found_by_its_key() {
    let height = |share: f64| (1.0 - 64.0 * (share - 0.625).abs()).max(0.0);
    let bounce = sampled(&[0.625], |share| DAffine3::from_translation(DVec3::Y * height(share)));
    assert!(bounce.poses.iter().any(|pose| pose.map.translation.y == 1.0) && !bounce.is_too_fast);
}

#[test]
fn a_step_key_on_a_late_frame_shows_in_that_frame_although_its_time_was_rounded() {
    for frame in 900_000..900_024 {
        let rounded_time = f64::from(frame as f32 / 24.0);
        let keyframes =
            Keyframes { times: vec![0.0, rounded_time], values: vec![0.0, 1.0], interpolation: Interpolation::Step };
        let channel = Channel { keyframes, period: None };
        let value_in = |frame| channel.at(Time { frame, delay: 0.0, fps: 24.0 })[0];
        assert_eq!([value_in(frame - 1), value_in(frame)], [0.0, 1.0], "{frame}");
    }
}

#[test]
fn the_error_of_a_pose_does_not_depend_on_the_unit_of_its_mesh() {
    let error_at_scale = |scale: f64| {
        let pose = |growth: f64| RigidPose::of_frame(DAffine3::from_scale(DVec3::splat(scale * growth)));
        super::motion_blur::Pose::error(&pose(1.1), &pose(1.0), &pose(1.0), 0.5, 1.0)
    };
    assert!(error_at_scale(1.0) > 1.0);
    assert!((error_at_scale(0.001) / error_at_scale(1.0) - 1.0).abs() < 1e-9);
}
