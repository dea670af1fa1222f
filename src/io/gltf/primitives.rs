//! A mesh's primitives as one mesh, in the pose that its morph weights and joints give it.

use glam::{DAffine3, DVec3, Vec2};

use super::buffers::Buffers;
use super::document::{Document, Primitive, entry};
use super::draco::DracoMesh;
use crate::base::{Result, bail, par_collect, par_find};
use crate::io::strips;
use crate::math::mix_bits;
use crate::mesh::{Attribute, Loose, Mesh, Semantic, Smoothing};
use crate::texture::UV_SETS;

#[derive(Clone, Copy)]
pub struct Pose<'a> {
    /// One for each morph target.
    pub weights: &'a [f64],
    /// For each joint, from the mesh's space to the model's. Empty without a skin.
    pub joints: &'a [DAffine3],
}

/// Primitives one after another, with a hash for each vertex of how it moves.
#[derive(Default)]
pub struct Joined {
    pub mesh: Mesh,
    pub loose: Loose,
    motions: Vec<u64>,
}

impl Joined {
    pub fn append(&mut self, other: Self) {
        if self.mesh.positions.is_empty() {
            (self.mesh, self.motions) = (other.mesh, other.motions);
        } else {
            self.mesh.append(&other.mesh);
            self.motions.extend(other.motions);
        }
        if other.loose.len() > 0 {
            self.loose.append(other.loose);
        }
    }

    /// glTF splits vertices at seams. Those at one place are joined again, unless they move apart, as lips do.
    pub fn welded(mut self) -> (Mesh, Loose) {
        self.mesh.join_equal_vertices_by(|vertex| self.motions[vertex]);
        (self.mesh, self.loose)
    }
}

fn hash(seed: u64, numbers: &[f64]) -> u64 {
    numbers.iter().fold(mix_bits(seed), |all, number| mix_bits(all ^ (number + 0.0).to_bits()))
}

struct Arrays<'a> {
    primitive: &'a Primitive,
    document: &'a Document,
    buffers: &'a Buffers<'a>,
    draco: Option<DracoMesh<'a>>,
    pose: Pose<'a>,
}

impl Arrays<'_> {
    fn has_type(&self, accessor: usize, kind: &str) -> bool {
        self.document.accessors.get(accessor).is_some_and(|accessor| accessor.r#type == kind)
    }

    /// An attribute with its morph targets added. There must be `count` values, if that is known.
    fn read<const N: usize>(&self, name: &str, count: Option<usize>) -> Result<Option<Vec<[f64; N]>>> {
        let Some(&number) = self.primitive.attributes.get(name) else { return Ok(None) };
        let accessor = entry(&self.document.accessors, number, "accessor")?;
        let mut values = self
            .draco
            .as_ref()
            .and_then(|draco| draco.read(name, accessor))
            .unwrap_or_else(|| self.buffers.read(number))?;
        if let Some(count) = count.filter(|&count| count != values.len()) {
            bail!("it has {count} positions but {} of {name}", values.len());
        }
        for (target, &weight) in
            self.primitive.targets.iter().zip(self.pose.weights).filter(|(_, weight)| **weight != 0.0)
        {
            let Some(&number) = target.get(name) else { continue };
            let mut add = |deltas: &[f64], width: usize| {
                let parts =
                    values.iter_mut().zip(deltas.chunks(width)).flat_map(|(value, delta)| value.iter_mut().zip(delta));
                parts.for_each(|(part, delta)| *part += weight * delta);
            };
            // A tangent's target has no sign, and a colour's may have no alpha.
            if self.has_type(number, "VEC3") {
                add(self.buffers.read::<3>(number)?.as_flattened(), 3)
            } else {
                add(self.buffers.read::<N>(number)?.as_flattened(), N)
            }
        }
        Ok(Some(values))
    }

    fn corners(&self, count: usize, mode: u32) -> Result<Vec<u32>> {
        let vertex = |index: f64| match index as u32 {
            vertex if f64::from(vertex) == index && (vertex as usize) < count => Ok(vertex),
            _ => bail!("a face uses vertex {index}, but there are {count}, counted from 0"),
        };
        let indices: Vec<u32> = match (&self.draco, self.primitive.indices) {
            (Some(draco), _) if mode >= 4 => return draco.corners().map(|index| vertex(index.into())).collect(),
            (Some(_), _) => (0..count as u32).collect(),
            (None, Some(accessor)) => {
                let indices = self.buffers.read::<1>(accessor)?.into_flattened();
                par_find(indices.len(), |own| vertex(indices[own]).is_err())
                    .map(|own| vertex(indices[own]))
                    .transpose()?;
                par_collect(indices.len(), |own| indices[own] as u32)
            }
            (None, None) => (0..count as u32).collect(),
        };
        Ok(match mode {
            0..4 => indices,
            4 if indices.len().is_multiple_of(3) => indices,
            4 => bail!("{} corners do not make whole triangles", indices.len()),
            5 => strips::strip(&indices).flatten().collect(),
            6 => strips::fan(&indices).flatten().collect(),
            _ => bail!("{mode} is no primitive mode"),
        })
    }

    /// Linear blend skinning: each vertex's map, or none without a skin. The weights go into `motions`.
    fn skin(&self, motions: &mut [u64]) -> Result<Vec<DAffine3>> {
        let mut sums = Vec::new();
        let count = Some(motions.len());
        for set in (0..).take_while(|_| !self.pose.joints.is_empty()) {
            let (Some(joints), Some(weights)) =
                (self.read::<4>(&format!("JOINTS_{set}"), count)?, self.read::<4>(&format!("WEIGHTS_{set}"), count)?)
            else {
                break;
            };
            sums.resize(motions.len(), (DAffine3::ZERO, 0.0));
            for (((sum, total), motion), (joints, weights)) in
                sums.iter_mut().zip(&mut *motions).zip(joints.into_iter().zip(weights))
            {
                for (joint, weight) in joints.into_iter().zip(weights).filter(|&(_, weight)| weight > 0.0) {
                    let map = entry(self.pose.joints, joint as usize, "joint")?;
                    (sum.matrix3, sum.translation, *total) = (
                        sum.matrix3 + map.matrix3 * weight,
                        sum.translation + map.translation * weight,
                        *total + weight,
                    );
                    *motion = motion.wrapping_add(hash(0, &[joint, weight]));
                }
            }
        }
        let mean = |(sum, total): (DAffine3, f64)| {
            if total > 0.0 {
                DAffine3::from_mat3_translation(sum.matrix3 / total, sum.translation / total)
            } else {
                self.pose.joints[0]
            }
        };
        Ok(sums.into_iter().map(mean).collect())
    }
}

/// The vertices' alpha is left out if the primitive `is_opaque`.
pub fn read(
    primitive: &Primitive,
    document: &Document,
    buffers: &Buffers<'_>,
    pose: Pose<'_>,
    is_opaque: bool,
) -> Result<Joined> {
    let mode = primitive.mode.unwrap_or(4);
    let arrays = Arrays { primitive, document, buffers, draco: DracoMesh::of(primitive, document, buffers)?, pose };
    let Some(positions) = arrays.read::<3>("POSITION", None)? else { return Ok(Joined::default()) };
    let mut mesh = Mesh::default();
    let count = positions.len();
    let mut corners = arrays.corners(count, mode)?;
    if mode >= 4 {
        mesh.faces.corners = std::mem::take(&mut corners);
    }

    let mut motions = vec![0_u64; count];
    for (number, target) in primitive.targets.iter().enumerate() {
        let deltas = target.get("POSITION").map_or(Ok(Vec::new()), |&accessor| buffers.read::<3>(accessor))?;
        let moved = motions.iter_mut().zip(deltas).filter(|(_, delta)| *delta != [0.0; 3]);
        moved.for_each(|(motion, delta)| *motion = motion.wrapping_add(hash(number as u64 + 1, &delta)));
    }
    let skin = arrays.skin(&mut motions)?;
    // Joints may bring vertices together that are not one, as when they scale to nothing.
    for (motion, position) in motions.iter_mut().zip(&positions).take(skin.len()) {
        *motion = motion.wrapping_add(hash(0, position));
    }
    let place = |values: Vec<[f64; 3]>, map: fn(&DAffine3, DVec3) -> DVec3| {
        par_collect(values.len(), |vertex| {
            let value = DVec3::from(values[vertex]);
            skin.get(vertex).map_or(value, |own| map(own, value)).as_vec3()
        })
    };
    mesh.positions = place(positions, DAffine3::transform_point3);
    let is_mirrored = 2 * skin.iter().filter(|map| map.matrix3.determinant() < 0.0).count() > skin.len();

    match arrays.read::<3>("NORMAL", None)?.filter(|normals| normals.len() == count) {
        Some(normals) => {
            let for_normals =
                |map: &DAffine3, normal: DVec3| (map.matrix3.inverse().transpose() * normal).normalize_or_zero();
            mesh.set_attribute(Attribute::per_vertex(Semantic::Normal, place(normals, for_normals)));
            if let Some(tangents) = arrays.read::<4>("TANGENT", None)?.filter(|tangents| tangents.len() == count) {
                let directions =
                    place(tangents.iter().map(|&[x, y, z, _]| [x, y, z]).collect(), DAffine3::transform_vector3);
                let signed = directions.iter().zip(&tangents).map(|(direction, own)| match direction.try_normalize() {
                    Some(direction) => {
                        direction.extend(if (own[3] < 0.0) == is_mirrored { 1.0 } else { -1.0 }).to_array()
                    }
                    None => [0.0; 4],
                });
                mesh.set_attribute(Attribute::per_vertex(Semantic::Tangent, signed.collect()));
            }
        }
        None => mesh.set_smoothing(Smoothing::Flat),
    }
    for set in 0..UV_SETS {
        if let Some(uvs) = arrays.read(&format!("TEXCOORD_{set}"), Some(count))? {
            let uvs = uvs.into_iter().map(|[u, v]| Vec2::new(u as f32, (1.0 - v) as f32));
            mesh.set_attribute(Attribute::per_vertex(Semantic::TexCoord(set), uvs.collect()));
        }
    }
    let colors = match primitive.attributes.get("COLOR_0") {
        Some(&accessor) if arrays.has_type(accessor, "VEC4") => arrays.read::<4>("COLOR_0", Some(count))?,
        _ => arrays
            .read("COLOR_0", Some(count))?
            .map(|colors| colors.into_iter().map(|[r, g, b]| [r, g, b, 1.0]).collect()),
    };
    if let Some(colors) = colors {
        mesh.set_attribute(Attribute::per_vertex(
            Semantic::Color,
            colors.iter().map(|color| DVec3::from_slice(color).as_vec3()).collect(),
        ));
        if !is_opaque && colors.iter().any(|color| color[3] < 1.0) {
            mesh.set_attribute(Attribute::per_vertex(
                Semantic::Alpha,
                colors.iter().map(|color| color[3] as f32).collect(),
            ));
        }
    }
    if is_mirrored {
        mesh.reverse_faces(|_| true);
    }
    let loose = match mode {
        0 if primitive.indices.is_none() => Loose::points(mesh),
        0 => Loose::lines(mesh, corners.iter().map(|&vertex| [vertex; 2]).collect()),
        1 => Loose::lines(mesh, corners.as_chunks().0.to_vec()),
        2 | 3 => {
            corners.extend(corners.first().copied().filter(|_| mode == 2));
            Loose::lines(mesh, Loose::polyline(&corners).collect())
        }
        _ => return Ok(Joined { mesh, loose: Loose::default(), motions }),
    };
    Ok(Joined { loose, ..Joined::default() })
}
