//! Lights and their bounces, against closed forms and against each other.

use super::*;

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
        scene.camera([0.1, 0.2, 0.3], [1.0; 3], 90.0);
        scene.add(Object::mesh(room.clone()).emission([1.0; 3]).material(&Material::diffuse([0.5; 3])));
        scene.set("objects.0.normals", "flat").unwrap();
        assert_within(mean(&compile(&scene).render()), expected, 0.01, "room");
    }
}

#[test]
fn a_glowing_plane_lights_the_last_bounce_too() {
    let ceiling = "[[objects]]\ntype = 'plane'\npoint = [0, 1, 0]\nnormal = [0, -1, 0]\n\
        material = { type = 'principled', color = 0.5, specular = 0, emission = 1 }";
    // The floor shows the ceiling's light after one bounce, and again after every two more.
    for (bounces, expected) in [("1", 0.5), ("3", 0.5 + 0.125), ("5", 0.5 + 0.125 + 0.03125)] {
        let mut scene = scene(&format!("{PROBE}{FLOOR}{ceiling}"));
        scene.set("render.max_bounces", bounces).unwrap();
        assert_within(mean(&compile(&scene).render()), expected, 0.01, bounces);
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
        let compiled = compile(&scene(&format!("{settings}\nmaterials.tested = {{ type = {material} }}\n{lights}")));
        assert_strategies_agree(&compiled, material);
    }
}

#[test]
fn nothing_shadows_itself_and_no_light_leaks_at_any_scale_or_place() {
    let mut slab = crate::mesh::fixtures::grid(3);
    slab.transform(&glam::DAffine3::from_translation([-1.4, -1.6, 0.0].into()));
    for (scale, offset, copies) in
        [(1e-3, 0.0, 1), (1.0, 0.0, 2), (1e4, 0.0, 1), (1.0, 20.0, 1), (1.0, 1e6, 1), (1e-3, 1e3, 2), (1e4, 1e8, 2)]
    {
        let label = format!("scale {scale} at {offset}");
        let place = |shift: f64| [offset + shift * scale, offset, offset];
        let picture = |object: Object, eye_distance: f64, bounces: &str| {
            let mut scene = scene(
                "render = { size = [16, 16], samples = 64 }\n\
                    lights = [{ type = 'sun', from = [0, 0, 1], irradiance = 1000, angle = 0 }]",
            );
            let turned = object.scale([scale; 3]).rotate([60.0, 0.0, 17.0]);
            for copy in 0..copies {
                scene.add(turned.clone().translate(place(9.0 * f64::from(copy))));
                scene.set(&format!("objects.{copy}.normals"), "flat").unwrap();
            }
            scene.camera([offset, offset, offset + eye_distance * scale], place(0.0), 15.0);
            scene.set("render.max_bounces", bounces).unwrap();
            compile(&scene).render()
        };

        for &red in reds(&picture(Object::mesh(slab.clone()), 2.0, "1")) {
            assert_within(red, 0.8 / PI * 500.0, 1e-3, &label);
        }
        let inside_cube = picture(Object::mesh(cube()), 0.5, "8");
        assert_eq!(mean(&inside_cube), 0.0, "{label}");
    }
}

#[test]
fn a_coarse_smooth_mesh_is_lit_wherever_its_normals_face_the_sun() {
    let mut ball = bipyramid(5).subdivided(Scheme::Linear, 1, &mut Warnings::default()).unwrap();
    for position in &mut ball.positions {
        *position = position.normalize();
    }
    let mut scene = scene(
        "render = { size = [48, 48], samples = 1, max_bounces = 1 }\n\
            lights = [{ type = 'sun', from = [1, 0, 0], irradiance = 1, angle = 0 }]",
    );
    scene
        .add(Object::mesh(ball).rotate([20.0, 30.0, 0.0]))
        .camera([0.0, 0.0, 9.0], [0.0; 3], 8.0)
        .layers(&[crate::Layer::GuideNormal]);
    let picture = compile(&scene).render();
    for (&red, &cosine) in reds(&picture).iter().zip(picture.channel("guide.X").unwrap()) {
        assert!((red - 0.8 / PI * cosine.max(0.0)).abs() < 1e-4, "{red} at a cosine of {cosine}");
    }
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
fn emissive_instances_share_their_lights_and_shine_as_separate_meshes_do() {
    let settings = "render = { size = [8, 8], samples = 1024, max_bounces = 1 }\ncamera = { position = [0, 0.5, 0], look_at = [0, 0, 0], up = [0, 0, 1] }";
    let lit_by = |new_cube: &dyn Fn() -> Object| {
        let mut scene = scene(&format!("{settings}\n{FLOOR}"));
        for (copy, scale) in [[1.0, 1.0, 1.0], [-2.0, 0.3, 1.0], [0.5, 1.0, 3.0]].into_iter().enumerate() {
            let copy = copy as f64;
            let lamp = new_cube().emission([1.0 + copy; 3]).scale(scale).rotate([20.0 * copy, 30.0, 0.0]);
            scene.add(lamp.translate([5.0 * copy - 5.0, 5.0, 0.0]));
        }
        compile(&scene)
    };
    let shared_cube = Object::mesh(cube());
    let instanced = lit_by(&|| shared_cube.clone());
    let separate = lit_by(&|| Object::mesh(cube()));
    assert_eq!([&instanced, &separate].map(|scene| scene.world.lights.stored_lights()), [12, 36]);
    assert_within(mean(&instanced.render()), mean(&separate.render()), 0.005, "instances");
}
