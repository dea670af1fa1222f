//! Builds a scene in code and renders it: `cargo run --release --example render_in_code [FILE]`.

use halflight::{Light, Material, Mesh, Object, Scene, Scheme, Warnings, World};

fn main() -> Result<(), halflight::Error> {
    let corners = [[1.0, 1.0, 1.0], [1.0, -1.0, -1.0], [-1.0, 1.0, -1.0], [-1.0, -1.0, 1.0]];
    let tetrahedron = Mesh::new(corners, [[0, 1, 2], [0, 3, 1], [0, 2, 3], [1, 3, 2]])?;
    let clay = Material::diffuse([0.7, 0.25, 0.1]);
    let gold = Material::metal([1.0, 0.77, 0.34], 0.25);

    let mut scene = Scene::new();
    scene.size(480, 320).samples(32).camera([0.0, 2.0, 7.0], [0.0, 0.8, 0.0], 30.0);
    scene.environment([0.35, 0.42, 0.55]).light(Light::sun([-1.0, 1.5, 1.0], [2.5; 3], 8.0));
    scene.add(Object::plane([0.0; 3], [0.0, 1.0, 0.0]).material(&Material::diffuse([0.5; 3])));
    scene.add(Object::sphere([1.2, 0.8, 0.0], 0.8).material(&gold));
    scene.add(
        Object::mesh(tetrahedron)
            .subdivide(Scheme::PpsPn, 5)
            .material(&clay)
            .scale([0.6; 3])
            .translate([-1.1, 0.8, 0.0]),
    );
    // Every key of a scene file can be set too.
    scene.set("output.tone", "soft")?;

    let path = std::env::args().nth(1).unwrap_or("output/render_in_code.png".to_owned());
    World::new(&scene, &mut Warnings::default())?.render().save(&path)?;
    println!("wrote {path}");
    Ok(())
}
