//! The native half of the Python package, over halflight's public API.
//!
//! The package checks and converts all arrays first, so each comes here flat and in one type. Warnings go back as
//! lists, which the package issues at the user's line.

mod error;
mod mesh;
mod options;
mod picture;
mod rays;
mod reports;
mod scene;
mod work;
mod world;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::error::Error;
    #[pymodule_export]
    use crate::mesh::{HalfEdgeMesh, Mesh, SmoothSurface};
    #[pymodule_export]
    use crate::options::{SceneOption, options};
    #[pymodule_export]
    use crate::picture::Picture;
    #[pymodule_export]
    use crate::reports::{Benchmark, Sheet, render_dataset};
    #[pymodule_export]
    use crate::scene::Scene;
    #[pymodule_export]
    use crate::world::World;
}
