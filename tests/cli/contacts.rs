//! Glass that touches glass, and glass that rests on something else.

use std::f32::consts::PI;

use fastrand::Rng;

use super::{TestDir, assert_within, mean};

/// The ways to make a solid with flat ends.
#[derive(Clone, Copy, Debug)]
enum Kind {
    /// A box whose coordinates are written as they are.
    Mesh,
    /// A box that is placed by `translate`.
    Moved,
    Instance,
    /// A box that is diced into the grids that fine surfaces are stored as.
    Grid,
    Cylinder,
    Rectangles,
}

const KINDS: [Kind; 6] = [Kind::Mesh, Kind::Moved, Kind::Instance, Kind::Grid, Kind::Cylinder, Kind::Rectangles];

/// A solid from `low` to `high` along Z, and `half` to each side of the axis.
fn solid(kind: Kind, [low, high]: [f64; 2], half: f64, material: &str) -> String {
    let size = format!("size = [{0}, {0}, {1}]", 2.0 * half, high - low);
    let middle = format!("[0, 0, {}]", low.midpoint(high));
    let shapes = match kind {
        Kind::Mesh => vec![format!("type = 'box', {size}, center = {middle}")],
        Kind::Moved => vec![format!("type = 'box', {size}, translate = {middle}")],
        Kind::Instance => {
            vec![format!(
                "type = 'box', {size}, instances = [{{ translate = {middle} }}, {{ translate = [0, -90, 0] }}]"
            )]
        }
        Kind::Grid => vec![format!(
            "type = 'box', {size}, center = {middle}, normals = 'flat', \
            modifiers = [{{ type = 'subdivide', scheme = 'linear', pixels = 4 }}]"
        )],
        Kind::Cylinder => {
            vec![format!("type = 'cylinder', base = [0, 0, {low}], top = [0, 0, {high}], radius = {half}")]
        }
        Kind::Rectangles => {
            let [x, y, z] = [[2.0 * half, 0.0, 0.0], [0.0, 2.0 * half, 0.0], [0.0, 0.0, high - low]];
            let reversed = |edge: [f64; 3]| edge.map(|part| -part);
            let rectangle = |corner: [f64; 3], u, v| {
                format!("type = 'rectangle', corner = {corner:?}, edge_u = {u:?}, edge_v = {v:?}")
            };
            let near = [[y, x], [z, y], [x, z]].map(|[u, v]| rectangle([-half, -half, low], u, v));
            let far = [[x, y], [y, z], [z, x]].map(|[u, v]| rectangle([half, half, high], reversed(u), reversed(v)));
            [near, far].concat()
        }
    };
    shapes.iter().map(|shape| format!("{{ {shape}, material = {{ {material} }} }},\n")).collect()
}

fn glass(ior: f64) -> String {
    format!("type = 'glass', ior = {ior}")
}

/// The share of light that passes a pile of clear media head-on. By Stokes, R / (1 - R) adds up over the interfaces.
fn passed_by_pile(indices: &[f32]) -> f32 {
    let reflected = indices.windows(2).map(|pair| ((pair[0] - pair[1]) / (pair[0] + pair[1])).powi(2));
    1.0 / (1.0 + reflected.map(|share| share / (1.0 - share)).sum::<f32>())
}

const THROUGH_THE_STACK: &str = "render = { size = [24, 24], samples = 64 }\n\
    camera = { position = [0.03, 0.02, 9], look_at = [0.03, 0.02, 0], orthographic = true, height = 0.5 }\n";
const GLOW: &str = "{ type = 'disk', center = [0, 0, -5], normal = [0, 0, 1], radius = 3, emission = 1, \
    material = { type = 'diffuse', color = 0 } }";

#[test]
fn solids_of_every_two_kinds_refract_by_their_relative_index() {
    let dir = TestDir::new();
    for (number, near) in KINDS.into_iter().enumerate() {
        for (far, far_ior) in KINDS.into_iter().zip([2.0, 1.6].into_iter().cycle().skip(number)) {
            let stack = solid(near, [0.3, 1.0], 1.0, &glass(2.0)) + &solid(far, [-0.7, 0.3], 0.9, &glass(far_ior));
            let found = mean(&dir.channel(&format!("{THROUGH_THE_STACK}objects = [{stack}{GLOW}]"), "", "G"));
            let expected = passed_by_pile(&[1.0, 2.0, far_ior as f32, 1.0]);
            assert_within(found, expected, 0.01, &format!("{near:?} on {far:?}"));
        }
    }
}

/// The mean of a picture of some objects under a white sky, in which all that absorbs nothing vanishes.
fn furnace(dir: &TestDir, camera: [f64; 3], objects: &str) -> f32 {
    let scene = format!(
        "render = {{ size = [32, 32], samples = 48 }}\nenvironment.color = 1\n\
        camera = {{ position = {camera:?}, look_at = [0, 0, 0.5], fov = 12 }}\nobjects = [{objects}]"
    );
    mean(&dir.channel(&scene, "", "G"))
}

#[test]
fn random_stacks_of_clear_glass_vanish_in_a_furnace() {
    let dir = TestDir::new();
    let mut random = Rng::with_seed(25);
    for _ in 0..24 {
        let mut objects = String::new();
        let mut height = -random.f64();
        let may_overlap = random.bool();
        for number in 0..random.usize(2..6) {
            let ends = [height, height + 0.1 + 0.6 * random.f64()];
            // Without priorities, what fills an overlap would depend on the way into it.
            let priority = if may_overlap { number } else { 0 };
            let material = format!("{}, priority = {priority}", glass(random.choice([1.2, 1.5, 1.5, 1.9]).unwrap()));
            objects += &solid(random.choice(KINDS).unwrap(), ends, random.choice([0.7, 1.0]).unwrap(), &material);
            // Now and then the next one overlaps this, and shares its bottom.
            height = if may_overlap && random.bool() { ends[0] } else { ends[1] };
        }
        if random.bool() {
            objects +=
                &solid(random.choice(KINDS).unwrap(), [height, height + 0.2], 1.0, "type = 'diffuse', color = 1");
        }
        let camera = [8.0 * random.f64() - 4.0, 8.0 * random.f64() - 4.0, random.choice([-8.0, 8.0]).unwrap()];
        assert_within(furnace(&dir, camera, &objects), 1.0, 0.015, &objects);
    }
}

#[test]
fn glass_grids_of_copies_boxes_in_one_mesh_and_tubes_vanish_in_a_furnace() {
    let dir = TestDir::new();
    let boxes = |heights: &[[f64; 2]]| {
        let corner =
            |ends: &[f64; 2], bits: usize| [[-1.0, 1.0][bits & 1], [-1.0, 1.0][bits >> 1 & 1], ends[bits >> 2]];
        let vertices = Vec::from_iter(heights.iter().flat_map(|ends| (0..8).map(|bits| corner(ends, bits))));
        let quads = [[0, 4, 6, 2], [5, 1, 3, 7], [0, 1, 5, 4], [6, 7, 3, 2], [1, 0, 2, 3], [4, 5, 7, 6]];
        let faces = (0..heights.len()).flat_map(|number| quads.map(|quad| quad.map(|vertex| vertex + 8 * number)));
        format!("type = 'mesh', normals = 'flat', vertices = {vertices:?}, faces = {:?}", Vec::from_iter(faces))
    };
    for shape in [
        "type = 'box', grid = { count = [2, 2, 4], step = [1, 1, 1] }".to_owned(),
        "type = 'box', size = 0.7, grid = { count = [1, 1, 3], step = [0.7, 0.7, 0.7] }, rotate = [0, 0, 20]"
            .to_owned(),
        boxes(&[[-1.0, 0.1], [0.1, 0.7], [0.7, 1.3]]) + ", rotate = [17, 31, 5]",
        boxes(&[[-1.0, 1.0], [0.0, 1.0]]),
        boxes(&[[-1.0, 0.1], [0.1, 1.3]]) + ", modifiers = [{ type = 'subdivide', scheme = 'linear', pixels = 4 }]",
        "type = 'sphere', radius = 1, instances = [{}, {}]".to_owned(),
        "type = 'lines', vertices = [[-1, 0, 0], [0, 0, 1], [1, 0, 0]], radius = 0.7".to_owned(),
    ] {
        let found = furnace(&dir, [1.0, 2.0, 8.0], &format!("{{ {shape}, material = {{ type = 'glass' }} }}"));
        assert_within(found, 1.0, 0.015, &shape);
    }
}

#[test]
fn a_solid_that_lies_in_another_and_flush_with_it_fills_its_own_space() {
    let dir = TestDir::new();
    let outer = solid(Kind::Mesh, [-1.0, 1.0], 1.0, &glass(2.0));
    let inner = solid(Kind::Cylinder, [0.0, 1.0], 0.7, &glass(1.2));
    for stack in [format!("{outer}{inner}"), format!("{inner}{outer}")] {
        let found = mean(&dir.channel(&format!("{THROUGH_THE_STACK}objects = [{stack}{GLOW}]"), "", "G"));
        assert_within(found, passed_by_pile(&[1.0, 1.2, 2.0, 1.0]), 0.01, &stack);
    }
}

#[test]
fn both_faces_of_a_contact_tint_and_shine_in_either_order() {
    let dir = TestDir::new();
    let seen = |near: &str, far: &str, behind: &str| {
        let near = solid(Kind::Mesh, [0.0, 1.0], 1.0, near);
        let far = solid(Kind::Moved, [-1.0, 0.0], 1.0, far);
        [format!("{near}{far}"), format!("{far}{near}")]
            .map(|stack| mean(&dir.channel(&format!("{THROUGH_THE_STACK}objects = [{stack}{behind}]"), "", "G")))
    };
    // Each solid tints on the way in and on the way out.
    for found in seen("type = 'glass', ior = 1, color = 0.8", "type = 'glass', ior = 1, color = 0.5", GLOW) {
        assert_within(found, 0.8 * 0.8 * 0.5 * 0.5, 0.02, "tinted");
    }
    for found in seen(&glass(1.0), "type = 'principled', transmission = 1, roughness = 0, ior = 1, emission = 1", "") {
        assert_within(found, 1.0, 1e-3, "glowing");
    }
}

#[test]
fn a_half_transparent_label_on_glass_covers_its_share_and_rough_glass_on_a_lamp_makes_no_light() {
    let dir = TestDir::new();
    for (kind, height) in [(Kind::Mesh, 1.0), (Kind::Mesh, 0.0), (Kind::Instance, 1.0), (Kind::Cylinder, 0.0)] {
        let label = format!(
            "{{ type = 'disk', center = [0, 0, {height}], normal = [0, 0, 1], radius = 0.9, \
            material = {{ type = 'principled', color = 0, specular = 0, alpha = 0.5 }} }}"
        );
        let slab = solid(kind, [0.0, 1.0], 1.0, &glass(1.0));
        let found = mean(&dir.channel(&format!("{THROUGH_THE_STACK}objects = [{slab}{label}, {GLOW}]"), "", "G"));
        assert_within(found, 0.5, 0.015, &format!("{kind:?} at {height}"));
    }
    let slab = solid(Kind::Mesh, [0.0, 1.0], 1.0, "type = 'glass', roughness = 0.3");
    let lamp = "{ type = 'rectangle', corner = [-2, -2, 0], edge_u = [4, 0, 0], edge_v = [0, 4, 0], emission = 1, \
        material = { type = 'diffuse', color = 0 } }";
    assert_within(furnace(&dir, [1.0, 2.0, 8.0], &format!("{slab}{lamp}")), 1.0, 0.01, "on a lamp");
}

#[test]
fn a_slab_that_lies_on_the_floor_is_a_thin_pane_over_it() {
    let dir = TestDir::new();
    let dark = "material = { type = 'diffuse', color = 0.01 }";
    let floors = [
        format!("{{ type = 'plane', point = [0, 0, 0.3], normal = [0, 0, 1], {dark} }}"),
        format!("{{ type = 'box', size = [9, 9, 1], center = [0, 0, -0.2], {dark} }}"),
    ];
    let sun = format!("lights = [{{ type = 'sun', from = [0, 0, 1], irradiance = {PI}, angle = 0 }}]\n");
    for (kind, floor) in KINDS.into_iter().zip(floors.iter().cycle()) {
        let slab = solid(kind, [0.3, 0.4], 1.0, &glass(1.5));
        let found = mean(&dir.channel(&format!("{THROUGH_THE_STACK}{sun}objects = [{slab}{floor}]"), "", "G"));
        // The sun's shadow ray crosses two faces, and the camera's ray may be reflected between them too.
        assert_within(found, 0.01 * 0.96 * 0.96 * passed_by_pile(&[1.0, 1.5, 1.0]), 0.015, &format!("{kind:?}"));
    }
}
