//! A mesh's primitives as one mesh, in the pose that its morph weights and joints give it.

use glam::{DAffine3, DVec3, Vec2, Vec3};

use super::buffers::Buffers;
use super::document::{Document, Primitive, entry};
use super::draco::DracoMesh;
use crate::base::{Error, Result, bail, par_collect, par_find};
use crate::graph::MeshData;
use crate::io::strips;
use crate::math::mix_bits;
use crate::mesh::{Attribute, Loose, Mesh, Semantic, Smoothing};
use crate::texture::UV_SETS;

/// The state of the morph targets and joints that deform a mesh.
#[derive(Clone, Copy)]
pub struct Pose<'a> {
    /// The weight of each morph target.
    pub weights: &'a [f64],
    /// Each joint's transform from the mesh's space to the model's. The list is empty without a skin.
    pub joints: &'a [DAffine3],
}

/// Primitives that have been appended to one another.
#[derive(Default)]
pub struct JoinedPrimitives {
    pub mesh: Mesh,
    pub loose: Loose,
    /// For each vertex, a hash of how the morph targets and joints move it.
    motions: Vec<u64>,
}

impl JoinedPrimitives {
    pub fn append(&mut self, later: Self) {
        if self.mesh.positions.is_empty() {
            self.mesh = later.mesh;
            self.motions = later.motions;
        } else {
            self.mesh.append(&later.mesh);
            self.motions.extend(later.motions);
        }
        if later.loose.segment_count() > 0 {
            self.loose.append(later.loose);
        }
    }

    /// Joins the vertices that glTF has split at seams: those at one place, unless they move apart as lips do.
    pub fn welded(mut self) -> MeshData {
        self.mesh.join_equal_vertices_by(|vertex| self.motions[vertex]);
        MeshData::new(self.mesh, (self.loose.segment_count() > 0).then_some(self.loose))
    }
}

/// A hash of some numbers. Adding zero makes -0 equal to +0.
fn hash(seed: u64, numbers: &[f64]) -> u64 {
    numbers.iter().fold(mix_bits(seed), |hash, number| mix_bits(hash ^ (number + 0.0).to_bits()))
}

/// How a primitive's indices are connected.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Topology {
    Points,
    Lines,
    LineLoop,
    LineStrip,
    Triangles,
    TriangleStrip,
    TriangleFan,
}

impl Topology {
    fn of(primitive: &Primitive) -> Result<Self> {
        Ok(match primitive.mode {
            Some(0) => Self::Points,
            Some(1) => Self::Lines,
            Some(2) => Self::LineLoop,
            Some(3) => Self::LineStrip,
            Some(4) | None => Self::Triangles,
            Some(5) => Self::TriangleStrip,
            Some(6) => Self::TriangleFan,
            Some(mode) => bail!("{mode} is not a valid `mode` for a primitive"),
        })
    }

    fn has_faces(self) -> bool {
        matches!(self, Self::Triangles | Self::TriangleStrip | Self::TriangleFan)
    }
}

/// The weighted sum of the transforms of the joints that move one vertex.
#[derive(Clone, Copy)]
struct JointSum {
    transform: DAffine3,
    weight: f64,
}

/// The transform of each vertex by linear blend skinning. Without a skin there are none.
struct Skin {
    transforms: Vec<DAffine3>,
}

impl Skin {
    /// Moves a point or a vector for each vertex by `apply` with that vertex's transform.
    fn deform(&self, values: &[[f64; 3]], apply: fn(&DAffine3, DVec3) -> DVec3) -> Vec<Vec3> {
        par_collect(values.len(), |vertex| {
            let value = DVec3::from(values[vertex]);
            self.transforms.get(vertex).map_or(value, |transform| apply(transform, value)).as_vec3()
        })
    }

    /// Whether the joints turn most of the mesh inside out.
    fn is_mirrored(&self) -> bool {
        let mirrored = self.transforms.iter().filter(|transform| transform.matrix3.determinant() < 0.0).count();
        2 * mirrored > self.transforms.len()
    }
}

fn transform_normal(transform: &DAffine3, normal: DVec3) -> DVec3 {
    (transform.matrix3.inverse().transpose() * normal).normalize_or_zero()
}

/// Adds weighted morph `deltas` of `width` components each to the values of an attribute.
fn add_deltas<const N: usize>(values: &mut [[f64; N]], deltas: &[f64], width: usize, weight: f64) {
    for (value, delta) in values.iter_mut().zip(deltas.chunks(width)) {
        for (component, change) in value.iter_mut().zip(delta) {
            *component += weight * change;
        }
    }
}

/// Reads the arrays of one primitive.
struct PrimitiveReader<'a> {
    primitive: &'a Primitive,
    document: &'a Document,
    buffers: &'a Buffers<'a>,
    draco: Option<DracoMesh<'a>>,
    pose: Pose<'a>,
}

impl PrimitiveReader<'_> {
    fn has_type(&self, accessor: usize, kind: &str) -> bool {
        self.document.accessors.get(accessor).is_some_and(|accessor| accessor.r#type == kind)
    }

    /// The values of an attribute with its morph targets added, or `None` if the primitive lacks it.
    fn attribute<const N: usize>(&self, name: &str) -> Result<Option<Vec<[f64; N]>>> {
        let Some(&number) = self.primitive.attributes.get(name) else { return Ok(None) };
        let accessor = entry(&self.document.accessors, number, "accessor")?;
        let unpacked = match &self.draco {
            Some(draco) => draco.read(name, accessor)?,
            None => None,
        };
        let mut values = unpacked.map_or_else(|| self.buffers.read(number), Ok)?;

        for (target, &weight) in self.primitive.targets.iter().zip(self.pose.weights) {
            let Some(&deltas) = target.get(name) else { continue };
            if weight == 0.0 {
                continue;
            }
            // A tangent's target has no sign, and a colour's may have no alpha.
            if self.has_type(deltas, "VEC3") {
                add_deltas(&mut values, self.buffers.read::<3>(deltas)?.as_flattened(), 3, weight);
            } else {
                add_deltas(&mut values, self.buffers.read::<N>(deltas)?.as_flattened(), N, weight);
            }
        }
        Ok(Some(values))
    }

    /// An [attribute](Self::attribute) that must have a value for each vertex.
    fn complete_attribute<const N: usize>(&self, name: &str, vertex_count: usize) -> Result<Option<Vec<[f64; N]>>> {
        let Some(values) = self.attribute(name)? else { return Ok(None) };
        if values.len() != vertex_count {
            bail!("a primitive has {vertex_count} positions but {} values of {name}", values.len());
        }
        Ok(Some(values))
    }

    /// The vertices of the points, lines or triangles in order. Strips and fans become separate triangles.
    fn corners(&self, vertex_count: usize, topology: Topology) -> Result<Vec<u32>> {
        let is_vertex = |index: f64| f64::from(index as u32) == index && (index as usize) < vertex_count;
        let no_such_vertex = |index: f64| {
            Error::new(format!("a face uses vertex {index}, but there are {vertex_count}, counted from 0"))
        };
        let indices: Vec<u32> = match (&self.draco, self.primitive.indices) {
            // Draco stores separate triangles, whatever the primitive's mode says.
            (Some(draco), _) if topology.has_faces() => {
                return match draco.corners().find(|&index| !is_vertex(index.into())) {
                    Some(index) => Err(no_such_vertex(index.into())),
                    None => Ok(draco.corners().collect()),
                };
            }
            (None, Some(accessor)) => {
                let indices = self.buffers.read::<1>(accessor)?.into_flattened();
                if let Some(corner) = par_find(indices.len(), |corner| !is_vertex(indices[corner])) {
                    return Err(no_such_vertex(indices[corner]));
                }
                par_collect(indices.len(), |corner| indices[corner] as u32)
            }
            (Some(_), _) | (None, None) => (0..vertex_count as u32).collect(),
        };
        Ok(match topology {
            Topology::Triangles if !indices.len().is_multiple_of(3) => {
                bail!("{} corners do not make whole triangles", indices.len())
            }
            Topology::TriangleStrip => strips::strip(&indices).flatten().collect(),
            Topology::TriangleFan => strips::fan(&indices).flatten().collect(),
            _ => indices,
        })
    }

    /// For each vertex, a hash of how the morph targets move it.
    fn morph_motions(&self, vertex_count: usize) -> Result<Vec<u64>> {
        let mut motions = vec![0_u64; vertex_count];
        for (number, target) in self.primitive.targets.iter().enumerate() {
            let Some(&accessor) = target.get("POSITION") else { continue };
            for (motion, delta) in motions.iter_mut().zip(self.buffers.read::<3>(accessor)?) {
                if delta != [0.0; 3] {
                    *motion = motion.wrapping_add(hash(number as u64 + 1, &delta));
                }
            }
        }
        Ok(motions)
    }

    /// Blends the joints' transforms for each vertex, and adds the joints and their weights to its hash in `motions`.
    fn skin(&self, motions: &mut [u64]) -> Result<Skin> {
        if self.pose.joints.is_empty() {
            return Ok(Skin { transforms: Vec::new() });
        }
        let mut sums = Vec::new();
        for set in 0.. {
            let joints = self.complete_attribute::<4>(&format!("JOINTS_{set}"), motions.len())?;
            let weights = self.complete_attribute::<4>(&format!("WEIGHTS_{set}"), motions.len())?;
            let (Some(joints), Some(weights)) = (joints, weights) else { break };

            sums.resize(motions.len(), JointSum { transform: DAffine3::ZERO, weight: 0.0 });
            for (vertex, sum) in sums.iter_mut().enumerate() {
                for (joint, weight) in joints[vertex].into_iter().zip(weights[vertex]) {
                    if weight > 0.0 {
                        let transform = entry(self.pose.joints, joint as usize, "joint")?;
                        sum.transform.matrix3 += transform.matrix3 * weight;
                        sum.transform.translation += transform.translation * weight;
                        sum.weight += weight;
                        motions[vertex] = motions[vertex].wrapping_add(hash(0, &[joint, weight]));
                    }
                }
            }
        }

        let mean = |sum: JointSum| {
            let JointSum { transform, weight } = sum;
            if weight > 0.0 {
                DAffine3::from_mat3_translation(transform.matrix3 / weight, transform.translation / weight)
            } else {
                self.pose.joints[0]
            }
        };
        Ok(Skin { transforms: sums.into_iter().map(mean).collect() })
    }

    /// Gives the mesh its normals and tangents. As glTF prescribes, it is shaded flat without normals.
    fn add_shading_frames(&self, mesh: &mut Mesh, skin: &Skin) -> Result<()> {
        let vertex_count = mesh.positions.len();
        let Some(normals) = self.attribute::<3>("NORMAL")?.filter(|normals| normals.len() == vertex_count) else {
            mesh.set_smoothing(Smoothing::Flat);
            return Ok(());
        };
        mesh.set_attribute(Attribute::per_vertex(Semantic::Normal, skin.deform(&normals, transform_normal)));

        let Some(tangents) = self.attribute::<4>("TANGENT")?.filter(|tangents| tangents.len() == vertex_count) else {
            return Ok(());
        };
        let directions: Vec<[f64; 3]> = tangents.iter().map(|&[x, y, z, _]| [x, y, z]).collect();
        let directions = skin.deform(&directions, DAffine3::transform_vector3);
        let is_mirrored = skin.is_mirrored();
        let signed = directions.iter().zip(&tangents).map(|(direction, tangent)| {
            let sign = if (tangent[3] < 0.0) == is_mirrored { 1.0 } else { -1.0 };
            direction.try_normalize().map_or([0.0; 4], |direction| direction.extend(sign).to_array())
        });
        mesh.set_attribute(Attribute::per_vertex(Semantic::Tangent, signed.collect()));
        Ok(())
    }

    fn add_uvs(&self, mesh: &mut Mesh) -> Result<()> {
        for set in 0..UV_SETS {
            if let Some(uvs) = self.complete_attribute(&format!("TEXCOORD_{set}"), mesh.positions.len())? {
                // glTF's v runs downward.
                let uvs = uvs.into_iter().map(|[u, v]| Vec2::new(u as f32, (1.0 - v) as f32));
                mesh.set_attribute(Attribute::per_vertex(Semantic::TexCoord(set), uvs.collect()));
            }
        }
        Ok(())
    }

    /// The linear colour and alpha of each vertex.
    fn colors(&self, vertex_count: usize) -> Result<Option<Vec<[f64; 4]>>> {
        let has_alpha = self.primitive.attributes.get("COLOR_0").is_some_and(|&colors| self.has_type(colors, "VEC4"));
        if has_alpha {
            return self.complete_attribute("COLOR_0", vertex_count);
        }
        let Some(colors) = self.complete_attribute("COLOR_0", vertex_count)? else { return Ok(None) };
        Ok(Some(colors.into_iter().map(|[red, green, blue]| [red, green, blue, 1.0]).collect()))
    }
}

/// Reads one primitive in a pose. The alpha of its vertices is left out if its material `is_opaque`.
pub fn read(
    primitive: &Primitive,
    document: &Document,
    buffers: &Buffers<'_>,
    pose: Pose<'_>,
    is_opaque: bool,
) -> Result<JoinedPrimitives> {
    let draco = DracoMesh::of(primitive, document, buffers)?;
    let reader = PrimitiveReader { primitive, document, buffers, draco, pose };
    let Some(positions) = reader.attribute::<3>("POSITION")? else { return Ok(JoinedPrimitives::default()) };
    let topology = Topology::of(primitive)?;
    let mut mesh = Mesh::default();
    let mut corners = reader.corners(positions.len(), topology)?;
    if topology.has_faces() {
        mesh.faces.corners = std::mem::take(&mut corners);
    }

    let mut motions = reader.morph_motions(positions.len())?;
    let skin = reader.skin(&mut motions)?;
    if !skin.transforms.is_empty() {
        // Joints may bring distinct vertices together, as when they scale to nothing, so the rest position counts too.
        for (motion, position) in motions.iter_mut().zip(&positions) {
            *motion = motion.wrapping_add(hash(0, position));
        }
    }
    mesh.positions = skin.deform(&positions, DAffine3::transform_point3);
    drop(positions);

    reader.add_shading_frames(&mut mesh, &skin)?;
    reader.add_uvs(&mut mesh)?;
    if let Some(colors) = reader.colors(mesh.positions.len())? {
        let rgb = colors.iter().map(|color| DVec3::from_slice(color).as_vec3());
        mesh.set_attribute(Attribute::per_vertex(Semantic::Color, rgb.collect()));
        if !is_opaque && colors.iter().any(|color| color[3] < 1.0) {
            let alphas = colors.iter().map(|color| color[3] as f32);
            mesh.set_attribute(Attribute::per_vertex(Semantic::Alpha, alphas.collect()));
        }
    }
    if skin.is_mirrored() {
        mesh.reverse_faces(|_| true);
    }

    let loose = match topology {
        Topology::Points if primitive.indices.is_none() => Loose::points(mesh),
        Topology::Points => Loose::lines(mesh, corners.iter().map(|&vertex| [vertex; 2]).collect()),
        Topology::Lines => Loose::lines(mesh, corners.as_chunks().0.to_vec()),
        Topology::LineStrip => Loose::lines(mesh, Loose::polyline(&corners).collect()),
        Topology::LineLoop => {
            corners.extend(corners.first().copied());
            Loose::lines(mesh, Loose::polyline(&corners).collect())
        }
        Topology::Triangles | Topology::TriangleStrip | Topology::TriangleFan => {
            return Ok(JoinedPrimitives { mesh, loose: Loose::default(), motions });
        }
    };
    Ok(JoinedPrimitives { loose, ..JoinedPrimitives::default() })
}
