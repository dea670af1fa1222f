//! Shading normals: the area-weighted mean of the normals of the faces that are shaded smoothly together.
//!
//! Each function here divides the corners into groups that share a normal, and [`Mesh::area_weighted`] does the sums.

use std::ops::Range;

use glam::{DVec4, Vec3};

use super::Mesh;
use super::attribute::{Attribute, FloatKey, Indexed, Semantic, deduplicate};
use super::edges::{Edge, EdgeKind};
use crate::base::{par_find, par_for_each, par_ranges, par_update};
use crate::simd::memory::large_zeroed;

/// In a CAD part, faces that differ by more degrees than this meet at an edge, and others are facets of one surface.
/// The margin keeps the twelve facets of a coarse cylinder round.
pub const CAD_ANGLE: f64 = 30.5;

/// What a file says about the shading of a face that has no normals.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Smoothing {
    /// Smooth with the faces of the same group. Faces about which the file says nothing are in group 0.
    Group(u32),
    Flat,
    /// Smooth with the faces beside it, except across folds of more than [`CAD_ANGLE`].
    ByAngle,
}

impl Smoothing {
    /// The float that stands for this choice in a [`Semantic::Smoothing`] attribute.
    pub fn encode(self) -> f32 {
        match self {
            Self::Group(group) => group as f32,
            Self::Flat => -1.0,
            Self::ByAngle => -2.0,
        }
    }

    pub fn decode(value: f32) -> Self {
        match value {
            -1.0 => Self::Flat,
            -2.0 => Self::ByAngle,
            group => Self::Group(group as u32),
        }
    }
}

/// Consecutive faces, with a bit for each slice of the groups of corners that they touch.
struct FaceRun {
    faces: Range<usize>,
    touched_slices: u64,
}
impl Mesh {
    /// Replaces the stored normals by area-weighted ones.
    ///
    /// Shading stays hard across infinitely sharp creases, and across folds of more than `hard_angle` degrees.
    pub fn compute_normals(&mut self, hard_angle: Option<f64>) {
        self.set_attribute(self.smooth_normals(hard_angle));
    }

    /// The normals that [`Self::compute_normals`] stores.
    pub(crate) fn smooth_normals(&self, hard_angle: Option<f64>) -> Attribute {
        let has_hard_creases = self.tags.creases.values().any(|sharpness| !sharpness.is_finite());
        if hard_angle.is_none() && !has_hard_creases {
            let normals = self.area_weighted(&self.faces.corners, self.positions.len());
            return Attribute::per_vertex(Semantic::Normal, normals);
        }
        let is_fold = hard_angle.map(|degrees| self.folds(degrees));
        let is_hard = |edge: &Edge| {
            self.tags.creases.get(&edge.ends) == Some(&f32::INFINITY)
                || is_fold.as_ref().is_some_and(|is_fold| is_fold(edge))
        };
        let fans = self.edges().fans(&self.faces, |edge| !is_hard(edge));
        Attribute::face_varying(Semantic::Normal, self.area_weighted(&fans.set_of, fans.count), fans.set_of)
    }

    /// Computes the stored normals anew for a changed shape. Corners that had the same normal at a vertex still do.
    pub(crate) fn follow_shape_with_normals(&mut self) {
        let Some(stored) = self.attribute(Semantic::Normal) else { return };
        let keys = self.faces.corners.iter().zip(stored.corners(&self.faces).map(FloatKey));
        let Indexed { values, indices } = deduplicate(keys.map(|key| (key, ())));
        let normals = self.area_weighted(&indices, values.len());
        self.set_attribute(Attribute::face_varying(Semantic::Normal, normals, indices));
    }

    pub(crate) fn set_smoothing(&mut self, smoothing: Smoothing) {
        self.set_attribute(Attribute::constant(Semantic::Smoothing, smoothing.encode(), &self.faces));
    }

    /// Gives every corner the normal that its file means: the stored one, or else what its [`Smoothing`] implies.
    pub(crate) fn complete_normals(&mut self) {
        let normals = match self.take_attribute(Semantic::Normal) {
            Some(stored) => self.completed_normals(stored),
            None => self.implied_normals(),
        };
        self.take_attribute(Semantic::Smoothing);
        self.set_attribute(normals);
    }

    /// The normals that follow from each face's [`Smoothing`].
    fn implied_normals(&self) -> Attribute {
        let Some(smoothing) = self.view::<f32>(Semantic::Smoothing) else { return self.smooth_normals(None) };
        let by_angle = Smoothing::ByAngle.encode();
        if smoothing.values == [by_angle] {
            return self.smooth_normals(Some(CAD_ANGLE));
        }
        let cad_normals = smoothing.values.contains(&by_angle).then(|| self.smooth_normals(Some(CAD_ANGLE)));
        let fans = cad_normals.as_ref().map_or(&[][..], |normals| normals.interpolation.indices(&self.faces));

        // Corners share a normal if they have the same smoothing, and the same vertex, face or fan.
        let key = |face: u32, corner: usize| {
            let value = smoothing.of_corner(corner);
            let shared = match Smoothing::decode(value) {
                Smoothing::Group(_) => self.faces.corners[corner],
                Smoothing::Flat => face,
                Smoothing::ByAngle => fans[corner],
            };
            [value.to_bits(), shared]
        };
        let keys =
            self.faces.ranges().zip(0..).flat_map(|(corners, face)| corners.map(move |corner| key(face, corner)));
        let Indexed { values: groups, indices } = deduplicate(keys.map(|key| (key, ())));
        Attribute::face_varying(Semantic::Normal, self.area_weighted(&indices, groups.len()), indices)
    }

    /// Brings stored normals to unit length, and puts implied ones wherever they are zero or NaN.
    fn completed_normals(&self, mut stored: Attribute) -> Attribute {
        par_update(stored.values_mut(), |_, normal: &mut Vec3| {
            *normal = normal.as_dvec3().normalize_or_zero().as_vec3()
        });
        let given = stored.view::<Vec3>(&self.faces);
        if par_find(given.indices.len(), |corner| given.of_corner(corner) == Vec3::ZERO).is_none() {
            return stored;
        }

        // The implied normals are stored after the given ones.
        let implied = self.implied_normals();
        let implied = implied.view::<Vec3>(&self.faces);
        let index = |corner: usize| {
            if given.of_corner(corner) == Vec3::ZERO {
                given.values.len() as u32 + implied.indices[corner]
            } else {
                given.indices[corner]
            }
        };
        let indices = (0..given.indices.len()).map(index).collect();
        Attribute::face_varying(Semantic::Normal, [given.values, implied.values].concat(), indices)
    }

    /// For each group of corners, the unit sum of their faces' normals weighted by area, or zero where that cancels,
    /// as it does between the two sides of a sheet.
    pub(super) fn area_weighted(&self, group_of_corner: &[u32], group_count: usize) -> Vec<Vec3> {
        // Each job sums some of the groups in the order of the faces, so the sums do not depend on the number of jobs.
        // The groups are cut into at most 64 slices, and a job skips the runs of faces that touch none of its slices.
        let slice_shift = group_count.div_ceil(64).next_power_of_two().ilog2().max(12);
        let runs = par_ranges(self.faces.len(), |faces| {
            let groups = faces.clone().flat_map(|face| &group_of_corner[self.faces.range(face)]);
            FaceRun { touched_slices: groups.fold(0, |slices, group| slices | 1 << (group >> slice_shift)), faces }
        });

        let mut normals = large_zeroed(group_count);
        let slices_per_job = group_count.div_ceil(1 << slice_shift).div_ceil(rayon::current_num_threads()).max(1);
        let groups_per_job = slices_per_job << slice_shift;
        par_for_each(normals.chunks_mut(groups_per_job).enumerate(), |(job, normals)| {
            let job_slices = u64::MAX >> (64 - slices_per_job) << (job * slices_per_job);
            let job_runs = runs.iter().filter(|run| run.touched_slices & job_slices != 0);
            let faces = job_runs.flat_map(|run| run.faces.clone());
            self.sum_face_normals(faces, group_of_corner, (job * groups_per_job) as u32, normals);
        });
        normals
    }

    /// One job of [`Self::area_weighted`]. It fills in the `normals` of the groups from `first_group` on.
    fn sum_face_normals(
        &self,
        faces: impl Iterator<Item = usize>,
        group_of_corner: &[u32],
        first_group: u32,
        normals: &mut [Vec3],
    ) {
        // The fourth component sums the terms' sizes, against which a sum that has cancelled is told from a small one.
        let mut sums = large_zeroed::<[f64; 4]>(normals.len());
        for face in faces {
            let corners = self.faces.range(face);
            let groups = group_of_corner[corners.clone()].iter().map(|group| group.wrapping_sub(first_group) as usize);
            if groups.clone().all(|group| group >= sums.len()) {
                continue;
            }
            let normal = self.face_normal(&self.faces.corners[corners]);
            let term = normal.extend(normal.abs().element_sum());
            for group in groups {
                if let Some(sum) = sums.get_mut(group) {
                    *sum = (DVec4::from(*sum) + term).into();
                }
            }
        }
        for (normal, sum) in normals.iter_mut().zip(sums.into_iter().map(DVec4::from)) {
            let is_cancelled = sum.truncate().abs().element_sum() <= 1e-9 * sum.w;
            *normal = if is_cancelled { Vec3::ZERO } else { sum.truncate().normalize_or_zero().as_vec3() };
        }
    }

    /// Whether the mesh's folds are edges of the object, and not of a coarse sampling of something round.
    ///
    /// On a scan or a sculpture, folds grow rarer as they grow sharper. On a machined part there is a gap: by length,
    /// more are sharp than are middling. And a solid such as an icosahedron has no gentle folds at all.
    pub(crate) fn looks_machined(&self) -> bool {
        let limits = DVec4::new(1.0, 20.0, CAD_ANGLE, 50.0).map(|degrees| degrees.to_radians().cos());
        let cosine_of = self.fold_cosines();
        let edges = self.edges().list;
        // The length of the edges that fold by more than each of those angles.
        let lengths = par_ranges(edges.len(), |range| {
            let mut lengths = DVec4::ZERO;
            for edge in &edges[range] {
                let length = f64::from(self.position(edge.ends[0]).distance(self.position(edge.ends[1])));
                let cosine = if edge.kind == EdgeKind::NonManifold { -1.0 } else { cosine_of(edge) };
                lengths += DVec4::select(DVec4::splat(cosine).cmplt(limits), DVec4::splat(length), DVec4::ZERO);
            }
            lengths
        });
        let [folded, distinct, hard, sharp] = lengths.into_iter().sum::<DVec4>().to_array();
        let size = f64::from(self.bounds().size().length());
        let has_gap = sharp > distinct - sharp && sharp > size;
        let is_polyhedron = folded - hard < 0.1 * hard && hard > size;
        has_gap || is_polyhedron
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::area_normal;
    use crate::mesh::fixtures::{cube, mesh};

    #[test]
    fn larger_triangles_weigh_more() {
        // Areas 3 facing +Z and 1 facing +Y meet along the x axis.
        let roof = mesh(&[[0, 0, 0], [2, 0, 0], [0, 3, 0], [0, 0, 1]], &[&[0, 1, 2], &[1, 0, 3]]);
        let on_ridge = roof.smooth_normals(None).values_mut::<Vec3>()[0];
        assert!(on_ridge.distance(Vec3::new(0.0, 1.0, 3.0).normalize()) < 1e-7);
    }

    #[test]
    fn a_hard_angle_keeps_a_cubes_faces_flat() {
        let cube = cube().triangulated();
        let normals = cube.smooth_normals(Some(30.0));
        for triangle in 0..12 {
            let flat = area_normal(cube.triangle(triangle)).normalize().as_vec3();
            assert_eq!(normals.view::<Vec3>(&cube.faces).of_triangle(triangle), [flat; 3]);
        }
    }

    #[test]
    fn polygons_keep_their_corners() {
        let mut cube = cube();
        cube.compute_normals(None);
        let outward =
            cube.faces().flatten().map(|&vertex| (cube.position(vertex) - cube.bounds().center()).normalize());
        assert!(
            cube.corner_normals().unwrap().zip(outward).all(|(found, wanted)| wanted.distance(found.into()) < 1e-6)
        );
    }

    #[test]
    fn unusable_stored_normals_are_computed() {
        let flat = mesh(&[[0, 0, 0], [1, 0, 0], [0, 1, 0]], &[&[0, 1, 2]]);
        let normals =
            flat.completed_normals(Attribute::per_vertex(Semantic::Normal, vec![Vec3::NAN, Vec3::ZERO, 5.0 * Vec3::X]));
        assert_eq!(normals.view::<Vec3>(&flat.faces).of_triangle(0), [Vec3::Z, Vec3::Z, Vec3::X]);
    }
}
