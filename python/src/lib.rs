//! The native half of the Python package, over halflight's public API. The package checks and converts all arguments
//! first, so arrays come here in one type, and warnings go back as lists.

mod mesh;
mod work;
mod world;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::mesh::{HalfEdgeMesh, Mesh, SmoothSurface};
    #[pymodule_export]
    use crate::work::Error;
    #[pymodule_export]
    use crate::world::{Picture, Scene, World};
}
