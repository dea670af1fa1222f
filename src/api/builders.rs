//! Building a scene in code. Each method writes the key that a scene file would have, so both are checked alike.

use std::path::Path;

use serde::Serialize;
use toml::{Table, Value};

use crate::io::Keyed;
use crate::mesh::Mesh;
use crate::scene::Scene;
use crate::scene::description::{Integrator, Layer};
use crate::surface::Scheme;

fn value(data: impl Serialize) -> Value {
    Value::try_from(data).expect("numbers, names and lists of them are TOML")
}

fn path_value(path: impl AsRef<Path>) -> Value {
    path.as_ref().to_string_lossy().as_ref().into()
}

fn parse_table(keys: &str) -> crate::Result<Table> {
    Ok(Scene::parse(keys, "")?.table.as_table().cloned().unwrap_or_default())
}

/// A table with the key `type` set to `kind`, and the further `entries`.
fn typed<const N: usize>(kind: &str, entries: [(&str, Value); N]) -> Table {
    [("type", kind.into())].into_iter().chain(entries).map(|(key, value)| (key.to_owned(), value)).collect()
}

/// A shape or a mesh, with its material and its place.
#[derive(Clone, Debug)]
#[must_use]
#[doc(alias("shape", "primitive"))]
pub struct Object {
    table: Table,
    mesh: Option<Keyed<Mesh>>,
}

impl Object {
    fn new(table: Table) -> Self {
        Self { table, mesh: None }
    }

    fn with(mut self, key: &str, value: impl Into<Value>) -> Self {
        self.table.insert(key.to_owned(), value.into());
        self
    }

    /// A mesh. Clones of the object share it.
    pub fn mesh(mesh: Mesh) -> Self {
        Self { table: typed("mesh", []), mesh: Some(Keyed::unique(mesh)) }
    }

    /// A ball at each of a mesh's vertices, in its colours. The mesh needs no faces, and the radius suits their spacing
    /// unless one is given.
    pub fn points(mesh: Mesh, radius: Option<f64>) -> Self {
        let object = Self { table: typed("points", []), mesh: Some(Keyed::unique(mesh)) };
        match radius {
            Some(radius) => object.with("radius", radius),
            None => object,
        }
    }

    /// A model file of any format, with its own materials.
    pub fn file(path: impl AsRef<Path>) -> Self {
        Self::new(typed("mesh", [("file", path_value(path))]))
    }

    /// An exact sphere.
    pub fn sphere(center: [f64; 3], radius: f64) -> Self {
        Self::new(typed("sphere", [("center", value(center)), ("radius", radius.into())]))
    }

    /// An unbounded plane.
    pub fn plane(point: [f64; 3], normal: [f64; 3]) -> Self {
        Self::new(typed("plane", [("point", value(point)), ("normal", value(normal))]))
    }

    /// A parallelogram whose normal is `edge_u` × `edge_v`.
    pub fn rectangle(corner: [f64; 3], edge_u: [f64; 3], edge_v: [f64; 3]) -> Self {
        Self::new(typed("rectangle", [("corner", value(corner)), ("edge_u", value(edge_u)), ("edge_v", value(edge_v))]))
    }

    /// Any other object, from the keys that it would have under `[[objects]]`.
    pub fn parse(keys: &str) -> crate::Result<Self> {
        parse_table(keys).map(Self::new)
    }

    /// Sets any further keys, written as they would be under `[[objects]]`.
    pub fn with_keys(mut self, keys: &str) -> crate::Result<Self> {
        self.table.extend(parse_table(keys)?);
        Ok(self)
    }

    /// Sets the object's material.
    pub fn material(self, material: &Material) -> Self {
        self.with("material", material.0.clone())
    }

    /// Makes the object's front side an area light of this radiance.
    pub fn emission(self, radiance: [f64; 3]) -> Self {
        self.with("emission", value(radiance))
    }

    /// Replaces the material of this name in the object's file, and leaves the others.
    pub fn replace_material(mut self, name: &str, material: &Material) -> Self {
        if let Value::Table(materials) = self.table.entry("materials").or_insert(Table::new().into()) {
            materials.insert(name.to_owned(), material.0.clone().into());
        }
        self
    }

    /// Sets the scale along X, Y and Z, which is applied first.
    pub fn scale(self, factors: [f64; 3]) -> Self {
        self.with("scale", value(factors))
    }

    /// Sets the rotation in degrees about X, Y and Z in turn, which is applied after the scale.
    pub fn rotate(self, degrees: [f64; 3]) -> Self {
        self.with("rotate", value(degrees))
    }

    /// Sets the translation, which is applied last.
    pub fn translate(self, offset: [f64; 3]) -> Self {
        self.with("translate", value(offset))
    }

    /// Adds a subdivision to the object's modifiers.
    pub fn subdivide(self, scheme: Scheme, levels: u32) -> Self {
        self.with_modifier(typed("subdivide", [("scheme", value(scheme)), ("levels", levels.into())]))
    }

    /// Adds an adaptive tessellation of the limit surface, whose edges are about this many pixels long in the picture.
    pub fn subdivide_to_pixels(self, scheme: Scheme, pixels: f64) -> Self {
        self.with_modifier(typed("subdivide", [("scheme", value(scheme)), ("pixels", pixels.into())]))
    }

    /// Adds a displacement by an image of heights. A point moves by `scale` × (height - ½) along its normal.
    pub fn displace(self, file: impl AsRef<Path>, scale: f64) -> Self {
        self.with_modifier(typed("displace", [("file", path_value(file)), ("scale", scale.into())]))
    }

    fn with_modifier(mut self, modifier: Table) -> Self {
        if let Value::Array(modifiers) = self.table.entry("modifiers").or_insert(Value::Array(Vec::new())) {
            modifiers.push(modifier.into());
        }
        self
    }
}

/// The material of a surface. Colours are linear, from 0 to 1.
#[derive(Clone, Debug)]
#[doc(alias = "BSDF")]
pub struct Material(Table);

impl Material {
    /// A matte (Lambertian) material.
    pub fn diffuse(color: [f64; 3]) -> Self {
        Self(typed("diffuse", [("color", value(color))]))
    }

    /// Metal, from a mirror at roughness 0 to dull at 1.
    pub fn metal(color: [f64; 3], roughness: f64) -> Self {
        Self(typed("metal", [("color", value(color)), ("roughness", roughness.into())]))
    }

    /// Clear glass with an index of refraction, frosted by roughness.
    pub fn glass(ior: f64, roughness: f64) -> Self {
        Self(typed("glass", [("ior", ior.into()), ("roughness", roughness.into())]))
    }

    /// Any other material, such as a `principled` one, from the keys that it would have under `[materials]`.
    pub fn parse(keys: &str) -> crate::Result<Self> {
        parse_table(keys).map(Self)
    }

    /// Glossy plastic at `metallic` 0, and metal at 1.
    pub fn metallic_roughness(color: [f64; 3], metallic: f64, roughness: f64) -> Self {
        Self(typed(
            "metallic-roughness",
            [("color", value(color)), ("metallic", metallic.into()), ("roughness", roughness.into())],
        ))
    }
}

/// A light without a surface.
#[derive(Clone, Debug)]
#[doc(alias = "emitter")]
pub struct Light(Table);

impl Light {
    /// A point light, which shines in all directions with `intensity` per steradian.
    pub fn point(position: [f64; 3], intensity: [f64; 3]) -> Self {
        Self(typed("point", [("position", value(position)), ("intensity", value(intensity))]))
    }

    /// A spot light, which shines within a cone `angle` degrees wide.
    pub fn spot(position: [f64; 3], look_at: [f64; 3], intensity: [f64; 3], angle: f64) -> Self {
        Self(typed(
            "spot",
            [
                ("position", value(position)),
                ("look_at", value(look_at)),
                ("intensity", value(intensity)),
                ("angle", angle.into()),
            ],
        ))
    }

    /// A sun: a disk in the sky that is `angle` degrees wide and lies in the direction `from`.
    pub fn sun(from: [f64; 3], irradiance: [f64; 3], angle: f64) -> Self {
        Self(typed("sun", [("from", value(from)), ("irradiance", value(irradiance)), ("angle", angle.into())]))
    }
}

/// These methods return no errors. They can only fail where the scene's text has the wrong kind of value, and
/// [`World::new`](crate::World::new) reports that.
impl Scene {
    fn with(&mut self, table: &str, key: &str, value: impl Into<Value>) -> &mut Self {
        _ = self.put(&[table, key], value);
        self
    }

    /// Adds an object. Objects are numbered from 0 in the order added.
    pub fn add(&mut self, object: Object) -> &mut Self {
        if let Ok(number) = self.push(&["objects"], object.table)
            && let Some(mesh) = object.mesh
        {
            self.meshes.insert(number, mesh);
        }
        self
    }

    /// Adds a light.
    pub fn light(&mut self, light: Light) -> &mut Self {
        _ = self.push(&["lights"], light.0);
        self
    }

    /// Lights the scene by soft boxes unless it has lights, and shows the objects' shadow on the background.
    pub fn studio(&mut self) -> &mut Self {
        self.with("render", "studio", "softbox")
    }

    /// Sets the radiance that comes from all around.
    pub fn environment(&mut self, radiance: [f64; 3]) -> &mut Self {
        self.with("environment", "color", value(radiance))
    }

    /// Places the camera, with a vertical field of view in degrees. Without this the scene is framed.
    pub fn camera(&mut self, position: [f64; 3], look_at: [f64; 3], fov: f64) -> &mut Self {
        self.with("camera", "position", value(position))
            .with("camera", "look_at", value(look_at))
            .with("camera", "fov", fov)
    }

    /// Sets the picture's size in pixels.
    pub fn size(&mut self, width: u32, height: u32) -> &mut Self {
        self.with("render", "size", value([width, height]))
    }

    /// Sets a picture size that suits the scene's objects when they stand side by side.
    pub fn widen_for_row(&mut self) -> &mut Self {
        let count = self.objects().len();
        let width = (200 + 400 * count).min(2400);
        self.size(width as u32, 600)
    }

    /// Sets the samples in each pixel.
    pub fn samples(&mut self, samples: u32) -> &mut Self {
        self.with("render", "samples", samples)
    }

    /// Sets whether the noise of path tracing is removed.
    pub fn denoise(&mut self, denoise: bool) -> &mut Self {
        self.with("render", "denoise", denoise)
    }

    /// Sets the integrator, which decides what pixels show.
    pub fn integrator(&mut self, integrator: Integrator) -> &mut Self {
        self.with("render", "integrator", value(integrator))
    }

    /// Sets the layers (AOVs) that the picture has beside its colour.
    pub fn layers(&mut self, layers: &[Layer]) -> &mut Self {
        self.with("output", "layers", value(layers))
    }
}
