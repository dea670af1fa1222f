//! Walking the prims of a stage to make its scene graph.

use std::f64::consts::FRAC_PI_2;
use std::sync::Arc;

use glam::{DAffine3, DMat3, DVec3};
use rustc_hash::FxHashMap;

use super::bindings::Inherited;
use super::curves::Strands;
use super::lights::LightAt;
use super::materials::Materials;
use super::meshes::{self, MeshPlan};
use super::prim::{Prim, PrimAt, Stage};
use super::primvars::VaryingPrimvars;
use super::skeletons::Rig;
use super::{cameras, images, instancers, shapes, transforms, unsupported, volumes};
use crate::base::{Result, Warnings, bail, limits, printable, stop_if_cancelled};
use crate::graph::{
    Animated, Attachment, CameraId, Content, FileSettings, FileSky, LightId, MeshData, Node, NodeId, SceneGraph,
    ShapeData, usable_intensity,
};
use crate::io::loader::{Loader, missing_file_warning};
use crate::io::volume::{PlacedGrid, box_mesh};
use crate::io::whole_scene::materials::unseen_lamp;
use crate::material::MaterialParameters;
use crate::math::nearest_orthonormal;
use crate::medium::Density;
use crate::mesh::{Convention, Mesh};

struct Translator<'s, 'l> {
    stage: &'s Stage,
    loader: &'l mut Loader,
    graph: SceneGraph,
    materials: Materials,
    /// The map that turns the stage's up axis to +Y.
    upright: DAffine3,
    /// The nodes that stand in the world, wherever their parents do.
    detached: Vec<NodeId>,
    /// The node of each prototype, by its path and by what it inherits.
    prototypes: FxHashMap<String, NodeId>,
    has_lights: bool,
    /// How many prims are being translated, one inside the other.
    depth: usize,
}

pub fn translate(stage: &Stage, loader: &mut Loader) -> Result<SceneGraph> {
    let upright = if stage.is_z_up {
        DAffine3::from_cols(DVec3::X, DVec3::NEG_Z, DVec3::Y, DVec3::ZERO)
    } else {
        DAffine3::IDENTITY
    };
    let mut translator = Translator {
        stage,
        loader,
        graph: SceneGraph::default(),
        materials: Materials::default(),
        upright,
        detached: Vec::new(),
        prototypes: FxHashMap::default(),
        has_lights: false,
        depth: 0,
    };
    let mut inherited = Inherited::default();
    inherited.to_world = upright;
    let mut children = translator.children(&stage.root, &inherited)?;

    let Translator { mut graph, materials, detached, has_lights, .. } = translator;
    children.extend(detached);
    graph.set_root(Node { children, ..Node::at(upright) });
    graph.materials = materials.library.into();
    graph.convention = Some(Convention::y_up(stage.metres_per_unit));
    // A stage without lights is a model, and is shown in the studio.
    graph.settings =
        has_lights.then(|| FileSettings { is_usd: true, size: picture_size(stage), ..FileSettings::default() });
    Ok(graph)
}

/// The resolution of the stage's render settings, if it has any.
fn picture_size(stage: &Stage) -> Option<[u32; 2]> {
    let settings = stage.prims.values().filter(|prim| prim.kind == "RenderSettings").min_by_key(|prim| &prim.path)?;
    let size = settings.at_rest().indices("resolution", limits::IMAGE_SIDE as usize + 1).ok()?;
    size.try_into().ok().filter(|size: &[u32; 2]| !size.contains(&0))
}

impl Translator<'_, '_> {
    fn warn(&mut self, prim: &Prim, warning: &str) {
        self.loader.warnings.push(prim.message(warning));
    }

    fn children(&mut self, parent: &Prim, inherited: &Inherited) -> Result<Vec<NodeId>> {
        let mut nodes = Vec::new();
        for child in parent.children.iter().filter(|child| child.is_defined) {
            let node = self.node(child, inherited)?;
            if transforms::ignores_parent(child) { self.detached.extend(node) } else { nodes.extend(node) }
        }
        Ok(nodes)
    }

    /// The node of a prim, or `None` if it never shows anything.
    fn node(&mut self, prim: &Arc<Prim>, of_parent: &Inherited) -> Result<Option<NodeId>> {
        stop_if_cancelled();
        if matches!(prim.kind.as_str(), "Material" | "NodeGraph" | "Shader" | "GeomSubset") {
            return Ok(None);
        }
        if self.depth > limits::PRIM_DEPTH {
            bail!(
                "{}",
                prim.message(&format!(
                    "instances hold themselves, or are nested deeper than the limit of {}",
                    limits::PRIM_DEPTH
                ))
            );
        }
        let is_visible = prim.animated(prim.channels(|name| name == "visibility"), |at| {
            Ok(at.text("visibility") != Some("invisible"))
        })?;
        if !is_visible.value && !is_visible.changes() {
            return Ok(None);
        }
        let transform = prim.animated(transforms::channels(prim), |at| Ok(transforms::to_parent(at)?.into()));
        let mut node = Node {
            name: prim.path.rsplit('/').next().map(Arc::from),
            transform: transform.map_err(|error| prim.blame(error))?,
            is_visible,
            ..Node::default()
        };
        let mut inherited = of_parent.of_child(prim, node.transform.value.map);
        if transforms::ignores_parent(prim) {
            inherited.to_world = self.upright * node.transform.value.map;
        }

        if !inherited.is_stand_in {
            for warning in unsupported::warnings(prim, self.stage.seconds.is_some()) {
                self.warn(prim, warning);
            }
            match self.contents(prim, &inherited) {
                Ok(attachments) => node.attachments = attachments,
                Err(error) => self.warn(prim, &format!("{}, so it was left out", error.cause())),
            }
        }
        self.depth += 1;
        node.children = match &prim.prototype {
            _ if prim.kind == "PointInstancer" => self.point_instances(prim, &inherited)?,
            Some(path) => {
                vec![self.prototype(path, &inherited, |this| this.children(&this.stage.prims[path], &inherited))?]
            }
            None => self.children(prim, &inherited)?,
        };
        self.depth -= 1;
        Ok((!node.attachments.is_empty() || !node.children.is_empty()).then(|| self.graph.add_node(node)))
    }

    /// The node that all instances share which inherit the same. `children` makes its content at the first one.
    fn prototype(
        &mut self,
        path: &str,
        inherited: &Inherited,
        children: impl FnOnce(&mut Self) -> Result<Vec<NodeId>>,
    ) -> Result<NodeId> {
        let key = format!("{path} {}", inherited.key());
        if let Some(&known) = self.prototypes.get(&key) {
            return Ok(known);
        }
        let children = children(self)?;
        let node = self.graph.add_node(Node { children, ..Node::default() });
        self.prototypes.insert(key, node);
        Ok(node)
    }

    /// A node for each prototype of a point instancer, with its copies.
    fn point_instances(&mut self, instancer: &Arc<Prim>, inherited: &Inherited) -> Result<Vec<NodeId>> {
        if VaryingPrimvars::of(instancer).color_name.is_some() {
            self.warn(instancer, "a colour for each instance is not supported, so all have that of their prototype");
        }
        let mut nodes = Vec::new();
        for (number, path) in instancer.targets("prototypes").iter().enumerate() {
            let Some(prototype) = self.stage.prim(path) else {
                self.warn(instancer, &format!("its prototype <{}> is not there, so it was left out", printable(path)));
                continue;
            };
            let copies =
                match instancer.animated(instancer.content_channels(), move |at| instancers::copies(at, number)) {
                    Ok(copies) => copies,
                    Err(error) => {
                        self.warn(instancer, &format!("{}, so it was left out", error.cause()));
                        break;
                    }
                };
            if copies.value.count > 0 || copies.changes() {
                let of_parent = inherited.towards(self.stage, instancer, prototype);
                let shared = self.prototype(&format!("{path} itself"), &of_parent, |this| {
                    Ok(Vec::from_iter(this.node(prototype, &of_parent)?))
                })?;
                nodes.push(self.graph.add_node(Node {
                    copies: Some(copies.into()),
                    children: vec![shared],
                    ..Node::default()
                }));
            }
        }
        Ok(nodes)
    }

    /// What a prim itself shows.
    fn contents(&mut self, prim: &Arc<Prim>, inherited: &Inherited) -> Result<Vec<Attachment>> {
        let contents = match prim.kind.as_str() {
            "Mesh" => vec![self.mesh(prim, inherited)?],
            "Cube" | "Plane" => {
                let material = self.material(prim, inherited, &VaryingPrimvars::default())?;
                let mesh = prim.animated(prim.content_channels(), move |at| {
                    let mesh = shapes::flat_mesh(at)?;
                    Ok(MeshData::from(Mesh { materials: vec![material; mesh.faces.len()], ..mesh }))
                })?;
                vec![Content::Mesh(self.graph.add_mesh(mesh))]
            }
            "Sphere" | "Cylinder" | "Cylinder_1" | "Cone" | "Capsule" | "Capsule_1" => {
                self.warn_if_animated(prim);
                let material = self.material(prim, inherited, &VaryingPrimvars::default())?;
                let parts = shapes::round_parts(prim.at_rest())?.into_iter();
                return Ok(parts
                    .map(|(kind, map)| Attachment::new(self.graph.add_shape(ShapeData::new(kind, material)), map))
                    .collect());
            }
            "Points" | "BasisCurves" | "NurbsCurves" | "HermiteCurves" => self.strands(prim, inherited)?,
            "Volume" => vec![self.volume(prim, inherited)?],
            "Camera" => {
                self.graph.cameras.push(prim.animated(prim.content_channels(), cameras::read)?);
                vec![Content::Camera(CameraId::new(self.graph.cameras.len() - 1))]
            }
            "DistantLight" | "SphereLight" | "RectLight" | "DiskLight" | "CylinderLight" => {
                return self.light(prim, inherited);
            }
            "DomeLight" | "DomeLight_1" => {
                self.add_dome(prim, inherited)?;
                Vec::new()
            }
            kind if unsupported::KINDS.contains(&kind) => bail!("a `{kind}` is not supported"),
            _ => Vec::new(),
        };
        Ok(contents.into_iter().map(Attachment::from).collect())
    }

    fn warn_if_animated(&mut self, prim: &Prim) {
        if prim.changes_itself() {
            self.warn(prim, "only where it stands can be animated, so its other time samples are not played");
        }
    }

    fn material(&mut self, prim: &Prim, inherited: &Inherited, primvars: &VaryingPrimvars) -> Result<u32> {
        self.materials.number_for(self.stage, prim, inherited, primvars, self.loader)
    }

    fn mesh(&mut self, prim: &Arc<Prim>, inherited: &Inherited) -> Result<Content> {
        let primvars = VaryingPrimvars::of(prim);
        let mut plan = MeshPlan { material: self.material(prim, inherited, &primvars)?, primvars, subsets: Vec::new() };
        for subset in prim.children.iter().filter(|child| child.kind == "GeomSubset") {
            let at = subset.at_rest();
            let has_binding = subset.relationships.keys().any(|name| name.starts_with("material:binding"));
            if has_binding && at.text("elementType").is_none_or(|kind| kind == "face") {
                let material =
                    self.material(subset, &inherited.of_child(subset, DAffine3::IDENTITY), &plan.primvars)?;
                plan.subsets.push((at.indices("indices", u32::MAX as usize)?, material));
            }
        }

        let rig = Rig::of(self.stage, prim, inherited);
        let at_rest = posed(prim.at_rest(), &plan, rig.as_ref(), &mut self.loader.warnings)?;
        let mut mesh = Animated::from(MeshData::from(at_rest));
        let channels = [prim.content_channels(), rig.iter().flat_map(Rig::channels).collect()].concat();
        if !channels.is_empty() {
            let prim = Arc::clone(prim);
            mesh.animate(channels, move |time| {
                let at = PrimAt { prim: &prim, time: Some(time) };
                let mesh = posed(at, &plan, rig.as_ref(), &mut Warnings::default());
                mesh.map(MeshData::from).map_err(|error| prim.blame(error))
            });
        }
        Ok(Content::Mesh(self.graph.add_mesh(mesh)))
    }

    fn volume(&mut self, prim: &Prim, inherited: &Inherited) -> Result<Content> {
        let field = volumes::density_field(self.stage, prim)?;
        self.warn_if_animated(field);
        if inherited.material_path(self.stage).is_some() {
            self.warn(prim, "a volume's material is not supported, so it is smoke with the extinction of its density");
        }
        let PlacedGrid { grid, placement } = volumes::read_grid(field, self.loader)?;
        let placement = transforms::to_parent(field.at_rest())? * placement;
        let mut mesh = box_mesh(&placement, grid.part_above(0.0))?;
        let fog = MaterialParameters::fog(volumes::coefficients(prim), Some(Density::of_grid(grid, placement)));
        mesh.materials = vec![self.materials.add(prim.name(), fog); mesh.faces.len()];
        Ok(Content::Mesh(self.graph.add_mesh(MeshData::from(mesh))))
    }

    fn strands(&mut self, prim: &Arc<Prim>, inherited: &Inherited) -> Result<Vec<Content>> {
        if matches!(prim.kind.as_str(), "NurbsCurves" | "HermiteCurves") {
            self.warn(prim, "this kind of curve is not supported, so straight lines join its control points");
        }
        let primvars =
            VaryingPrimvars { color_name: VaryingPrimvars::of(prim).color_name, ..VaryingPrimvars::default() };
        let material = self.material(prim, inherited, &primvars)?;
        let channels = prim.content_channels();
        let as_one = !channels.is_empty();
        let sets_at = move |at: PrimAt<'_>| {
            let sets = Strands::read(at)?.into_sets(at, primvars.color_name.as_deref(), material, as_one)?;
            Ok(Vec::from_iter(sets.into_iter().map(|set| MeshData::new(Mesh::default(), Some(set)))))
        };
        let meshes: Vec<Animated<MeshData>> = if as_one {
            vec![prim.animated(channels, move |at| Ok(sets_at(at)?.pop().unwrap_or_default()))?]
        } else {
            sets_at(prim.at_rest())?.into_iter().map(Animated::from).collect()
        };
        Ok(meshes.into_iter().map(|mesh| Content::Mesh(self.graph.add_mesh(mesh))).collect())
    }

    fn light(&mut self, prim: &Arc<Prim>, inherited: &Inherited) -> Result<Vec<Attachment>> {
        self.has_lights = true;
        let light = LightAt(prim.at_rest());
        let axes = inherited.to_world.matrix3;
        if light.text("shaping:ies:file").or(light.text("texture:file")).is_some()
            || (light.cone_angle().is_some() && !light.is_small())
        {
            self.warn(prim, "a light's profile and texture, and the cone of one that is no sphere, are not supported");
        }
        if light.is_small() {
            let scale = axes.determinant().abs().cbrt();
            let is_from_blender = self.stage.is_from_blender;
            self.graph.lights.push(
                prim.animated(prim.content_channels(), move |at| Ok(LightAt(at).small_light(scale, is_from_blender)))?,
            );
            return Ok(vec![Content::Light(LightId::new(self.graph.lights.len() - 1)).into()]);
        }

        self.warn_if_animated(prim);
        let ((kind, map), radiance) = light.lamp(axes);
        if !map.inverse().is_finite() {
            bail!("it has no size");
        }
        let material = self.materials.add(prim.name(), unseen_lamp(radiance));
        Ok(vec![Attachment::new(
            self.graph.add_shape(ShapeData { is_light: true, ..ShapeData::new(kind, material) }),
            map,
        )])
    }

    fn add_dome(&mut self, prim: &Prim, inherited: &Inherited) -> Result<()> {
        self.has_lights = true;
        self.warn_if_animated(prim);
        let light = LightAt(prim.at_rest());
        let mut sky = FileSky::uniform(usable_intensity(light.radiance()));
        if let Some(asset) = light.text("texture:file") {
            sky.image = self.materials.images.find(asset, self.loader)?;
            if sky.image.is_none() {
                self.warn(prim, &missing_file_warning("environment map", images::file_name(asset)));
            }
            if light.text("texture:format").is_some_and(|format| !matches!(format, "automatic" | "latlong")) {
                self.warn(prim, "only maps of latitude and longitude are supported, so this is read as one");
            }
        }
        let pole = if prim.kind == "DomeLight_1" { prim.at_rest().text("poleAxis").unwrap_or("scene") } else { "Y" };
        let has_pole_along_z = pole == "Z" || (pole == "scene" && self.stage.is_z_up);
        let to_pole = if has_pole_along_z { DMat3::from_rotation_x(FRAC_PI_2) } else { DMat3::IDENTITY };
        // The middle of USD's map is at +Z, and that of ours at -Z.
        let half_turn = DMat3::from_diagonal(DVec3::new(-1.0, 1.0, -1.0));
        // Blender leaves out the turn from USD's axes to its own, unless the world has a Mapping node.
        let is_unturned = transforms::to_parent(prim.at_rest())?.matrix3.abs_diff_eq(DMat3::IDENTITY, 1e-9);
        let blender_turn = if self.stage.is_from_blender && is_unturned && prim.kind == "DomeLight" {
            DMat3::from_rotation_z(FRAC_PI_2) * DMat3::from_rotation_x(FRAC_PI_2)
        } else {
            DMat3::IDENTITY
        };
        sky.to_model = nearest_orthonormal(inherited.to_world.matrix3) * blender_turn * to_pole * half_turn;
        self.graph.skies.push(sky);
        Ok(())
    }
}

/// A mesh as its skeleton and its blend shapes put it, at rest or at a time of its animation.
fn posed(at: PrimAt<'_>, plan: &MeshPlan, rig: Option<&Rig>, warnings: &mut Warnings) -> Result<Mesh> {
    let mut points = at.points("points");
    if let Some(rig) = rig {
        rig.pose(at, &mut points)?;
    }
    let mut mesh = meshes::read(at, points, plan, warnings)?;
    // The file's normals are those of the rest pose.
    if rig.is_some() && mesh.normals().is_some() {
        mesh.follow_shape_with_normals();
    }
    Ok(mesh)
}
