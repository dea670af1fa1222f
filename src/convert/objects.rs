//! The meshes and shapes of a whole scene as objects, of which each has one material.

use std::collections::BTreeMap;

use glam::{DAffine3, Vec2};
use serde_json::{Value, json};

use super::output::Output;
use super::values::{matrix, number, unless_usual};
use crate::accel::shape::ShapeKind;
use crate::base::Result;
use crate::geometry::{MovingCopy, NormalRule, PlacedScene, Placement};
use crate::graph::{FileDisplacement, MaterialLibrary, NodePath, Walker};
use crate::mesh::{Mesh, NONE};

/// Where the copies of one thing stand.
#[derive(Default)]
struct Places<'a> {
    still: Vec<DAffine3>,
    moving: Vec<(DAffine3, &'a NodePath)>,
}

impl<'a> Places<'a> {
    fn add(&mut self, map: DAffine3, motion: Option<&&'a MovingCopy>) {
        match motion {
            Some(copy) => self.moving.push((map, &copy.path)),
            None => self.still.push(map),
        }
    }
}

fn by_number(copies: &[MovingCopy]) -> BTreeMap<usize, &MovingCopy> {
    copies.iter().map(|copy| (copy.number, copy)).collect()
}

struct ObjectWriter<'a> {
    scene: &'a PlacedScene,
    library: &'a MaterialLibrary,
    material_names: &'a [String],
    output: &'a mut Output,
    objects: Vec<Value>,
}

pub fn convert_all(
    scene: &PlacedScene,
    library: &MaterialLibrary,
    material_names: &[String],
    output: &mut Output,
) -> Result<Vec<Value>> {
    let mut writer = ObjectWriter { scene, library, material_names, output, objects: Vec::new() };
    for placement in &scene.objects.placements {
        writer.add_mesh(placement)?;
    }
    writer.add_shapes()?;
    Ok(writer.objects)
}

/// The keys of the object that is a unit shape. The only quadric that whole scenes keep analytic is a cylinder.
fn unit_shape(kind: &ShapeKind) -> Value {
    match kind {
        ShapeKind::Plane => json!({ "type": "plane" }),
        ShapeKind::Square => {
            json!({ "type": "rectangle", "corner": [0, 0, 0], "edge_u": [0, 0, 1], "edge_v": [1, 0, 0] })
        }
        ShapeKind::Disk => json!({ "type": "disk", "radius": 1 }),
        ShapeKind::Sphere => json!({ "type": "sphere", "radius": 1 }),
        ShapeKind::Quadric(_) => json!({ "type": "cylinder", "top": [0, 1, 0], "radius": 1, "caps": false }),
    }
}

fn faces_by_material(mesh: &Mesh) -> BTreeMap<u32, Vec<usize>> {
    let mut faces = BTreeMap::<u32, Vec<usize>>::new();
    for face in 0..mesh.faces.len() {
        faces.entry(mesh.materials.get(face).copied().unwrap_or(NONE)).or_default().push(face);
    }
    faces
}

impl ObjectWriter<'_> {
    fn unique_name(&mut self, material: u32) -> String {
        self.output.object_names.unique(self.material_names.get(material as usize).map_or("object", String::as_str))
    }

    fn add_mesh(&mut self, placement: &Placement) -> Result<()> {
        let refined = &self.scene.objects.meshes[placement.mesh];
        let moving = by_number(&placement.moving);
        let mut places = Places::default();
        for (number, &map) in placement.transforms.iter().enumerate() {
            places.add(map, moving.get(&number));
        }

        let mut mesh = Mesh::clone(&refined.mesh);
        let is_cage = refined.subdivision.is_some();
        if !is_cage {
            refined.normals.apply(&mut mesh);
        }
        let displacement_of = |material| self.library.displacements.iter().find(|stated| stated.material == material);
        let is_displaced = mesh.used_materials().into_iter().any(|material| displacement_of(material).is_some());
        // A grid of densities is placed in the mesh's own coordinates.
        let has_grid = |material: u32| {
            self.library.materials.get(material as usize).is_some_and(|used| used.parameters.density.is_some())
        };
        let keeps_coordinates = is_displaced || mesh.used_materials().into_iter().any(has_grid);
        if let ([only], [], false) = (&mut places.still[..], &places.moving[..], keeps_coordinates) {
            mesh.transform(&std::mem::take(only));
        }

        for (material, faces) in faces_by_material(&mesh) {
            let name = self.unique_name(material);
            let mut modifiers = Vec::new();
            if let (Some(subdivision), true) = (refined.subdivision, is_cage) {
                let scheme = subdivision.scheme.to_string();
                modifiers.push(
                    json!({ "type": "subdivide", "scheme": scheme, "levels": subdivision.levels, "limit": true }),
                );
            }
            if let Some(displacement) = self.library.displacements.iter().find(|stated| stated.material == material) {
                modifiers.extend(self.displacing_modifiers(displacement));
            }
            let keys = json!({
                "type": "mesh",
                "file": self.output.add_mesh(&name, mesh.part(&faces)),
                "normals": (refined.normals == NormalRule::Flat && !is_displaced).then_some("flat"),
                "modifiers": modifiers,
            });
            self.add_copies(name, &keys, material, &places)?;
        }
        Ok(())
    }

    fn displacing_modifiers(&mut self, displacement: &FileDisplacement) -> [Value; 2] {
        let map = &displacement.map;
        if map.exponent != 1.0 || map.mapping.transform.translation != Vec2::ZERO {
            self.output.warn("a displacement's gamma and offset were left out, since a scene cannot state them");
        }
        let [base, gain] = displacement.base_and_gain.unwrap_or([0.0, 1.0]);
        let axes = map.mapping.transform.matrix2;
        let displace = json!({
            "type": "displace",
            "file": self.output.path_of(&map.image),
            "scale": number(gain),
            "midlevel": number(-base / gain + 0.0),
            "uv_scale": [number(axes.x_axis.x), number(axes.y_axis.y)],
        });
        [json!({ "type": "subdivide", "scheme": "linear", "pixels": 1 }), displace]
    }

    /// Makes one object of all shapes that have the same kind and the same material.
    fn add_shapes(&mut self) -> Result<()> {
        let placed = &self.scene.objects;
        let moving = by_number(&placed.moving_shapes);
        let mut groups = BTreeMap::<(u32, String), (Value, Places<'_>)>::new();
        for (number, (shape, &material)) in placed.shapes.iter().zip(&placed.shape_materials).enumerate() {
            let keys = unit_shape(&shape.kind);
            let (_, places) = groups.entry((material, keys["type"].to_string())).or_insert((keys, Places::default()));
            places.add(shape.to_world, moving.get(&number));
        }
        for ((material, _), (keys, places)) in groups {
            let name = self.unique_name(material);
            self.add_copies(name, &keys, material, &places)?;
        }
        Ok(())
    }

    /// Adds one object for all the copies that stand still, and one for each that moves.
    fn add_copies(&mut self, name: String, keys: &Value, material: u32, places: &Places<'_>) -> Result<()> {
        match places.still[..] {
            [] => {}
            [only] => {
                self.add_object(name, keys, material)["matrix"] = unless_usual(matrix(only), matrix(DAffine3::IDENTITY))
            }
            _ => {
                // A copy that is scaled to nothing is not seen.
                let copies = places.still.iter().filter(|map| map.matrix3.determinant() != 0.0);
                let instances = copies.map(|&map| json!({ "matrix": matrix(map) })).collect();
                self.add_object(name, keys, material)["instances"] = Value::Array(instances);
            }
        }
        let mut walker = Walker::new(&self.scene.resolved.objects.graph);
        for &(map, path) in &places.moving {
            let name = self.unique_name(material);
            let key = format!("objects.{name}.matrix");
            self.add_object(name, keys, material)["matrix"] = matrix(map);
            self.output.add_track(key, |time| Ok(matrix(walker.follow(path, time)?.to_world())))?;
        }
        Ok(())
    }

    fn add_object(&mut self, name: String, keys: &Value, material: u32) -> &mut Value {
        let material_name = self.material_names.get(material as usize);
        self.output.used_materials.extend(material_name.cloned());
        let is_hidden = self.library.materials.get(material as usize).is_some_and(|used| used.parameters.is_hidden);

        let mut object = json!({ "name": name });
        for (key, value) in keys.as_object().into_iter().flatten() {
            object[key] = value.clone();
        }
        object["material"] = json!(material_name);
        object["visible"] = unless_usual(!is_hidden, true);
        self.objects.push_mut(object)
    }
}
