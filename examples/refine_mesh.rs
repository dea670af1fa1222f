//! Edits, creases and subdivides a mesh: `cargo run --release --example refine_mesh [FILE]`.

use halflight::{HalfEdgeMesh, Mesh, Scheme, VertexId, Warnings};

fn main() -> Result<(), halflight::Error> {
    let mut warnings = Warnings::default();
    let cube = Mesh::load(concat!(env!("CARGO_MANIFEST_DIR"), "/scenes/models/cube.obj"), &mut warnings)?;

    let mut half_edges = HalfEdgeMesh::from(&cube);
    let middle = half_edges.split(VertexId(2), VertexId(7))?;
    println!("the top's new vertex has the neighbours {:?}", half_edges.neighbors(middle).collect::<Vec<_>>());

    let mut cage = Mesh::from(&half_edges);
    cage.crease(&[[2, 3], [3, 7], [7, 6], [6, 2]], f32::INFINITY)?;
    let smooth = cage.subdivided_to_limit(Scheme::Loop, 4, &mut warnings)?;
    for warning in warnings.as_slice() {
        eprintln!("warning: {warning}");
    }

    let survey = smooth.survey();
    let path = std::env::args().nth(1).unwrap_or("output/refine_mesh.obj".to_owned());
    smooth.save(&path)?;
    println!("wrote {path}: {} triangles with an area of {:.3}", survey.triangles, survey.area);
    Ok(())
}
