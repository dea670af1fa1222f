//! The texture coordinates of a hit, their footprint, and the tangent frame for normal maps.

use glam::{Mat2, Vec2, Vec3, Vec4};

use super::interaction::{ShapeHit, Surface, SurfaceInteraction};
use super::surfaces::World;
use super::triangle_hit::TriangleHit;
use crate::accel::Hit;
use crate::material::{Material, MaterialId, TangentFrame};
use crate::math::{Ray, linear_to_srgb, srgb_to_linear};
use crate::mesh::Semantic;
use crate::simd::lanes_of;
use crate::texture::{TexCoord, TextureContext};

/// The least cosine between a mapped normal and the surface's own.
const MIN_COS_MAPPED: f32 = 0.01;

impl World {
    /// One set of texture coordinates of a hit at `position`. On a still shape they need no interaction.
    #[inline(always)]
    pub fn uv_at(&self, ray: &Ray, hit: &Hit, position: Vec3, set: u8) -> Vec2 {
        if hit.is_shape() && !self.geometry.bvh.has_motion() {
            let shape = self.shape(hit.primitive_number());
            return shape.uv(shape.to_local.transform_point3(position.as_dvec3())).as_vec2();
        }
        self.interaction_of(ray, hit).map_or(Vec2::ZERO, |interaction| interaction.uv(set))
    }
}

impl SurfaceInteraction<'_> {
    /// One set of texture coordinates.
    #[inline(always)]
    pub fn uv(&self, set: u8) -> Vec2 {
        match &self.surface {
            Surface::Triangle(triangle) => {
                triangle.values(Semantic::TexCoord(set)).map_or(Vec2::ZERO, |uvs| triangle.interpolate(uvs))
            }
            Surface::Shape(hit) => hit.shape.uv(hit.to_local().transform_point3(self.position)).as_vec2(),
        }
    }

    /// The context in which the material's textures are looked up. `cone_width` is the width of the ray's cone here.
    pub fn texture_context(&self, cone_width: f32) -> TextureContext {
        let mut context = TextureContext::NONE;
        self.update_context(&mut context, cone_width);
        context
    }

    /// Fills in a texture context in place. The parts that the material does not need stay as they were.
    #[inline(always)]
    pub fn update_context(&self, context: &mut TextureContext, cone_width: f32) {
        if !self.material.needs_texture_context() {
            return;
        }
        let width = if self.material.has_images { cone_width } else { 0.0 };
        match &self.surface {
            Surface::Triangle(triangle) => self.fill_from_triangle(triangle, width, context),
            Surface::Shape(shape) => {
                let uv = self.uv(0);
                let footprint = if width > 0.0 { self.uv_derivatives(shape) * width } else { Mat2::ZERO };
                for set in lanes_of(self.material.uv_sets) {
                    context.sets[set] = TexCoord { uv, footprint };
                }
                context.color = Vec4::ONE;
            }
        }
    }

    #[inline(always)]
    fn fill_from_triangle(&self, triangle: &TriangleHit<'_>, width: f32, context: &mut TextureContext) {
        // This maps steps of `width` along the first edge and across it to steps of the barycentrics.
        let mut to_barycentrics = Mat2::ZERO;
        if width > 0.0 {
            let [a, b, c] = triangle.corners();
            let (along, length) = (b - a).as_vec3().normalize_and_length();
            let second = (c - a).as_vec3();
            let ahead = second.dot(along);
            let aside = second.cross(along).length();
            to_barycentrics = Mat2::from_cols(Vec2::X / length, Vec2::new(-ahead / length, 1.0) / aside) * width;
        }

        for set in lanes_of(self.material.uv_sets) {
            let uvs @ [a, b, c] = triangle.values::<Vec2>(Semantic::TexCoord(set as u8)).unwrap_or_default();
            context.sets[set] =
                TexCoord { uv: triangle.interpolate(uvs), footprint: Mat2::from_cols(b - a, c - a) * to_barycentrics };
        }

        let parameters = &*self.material.parameters;
        if let Some(scalar_field) = &parameters.scalar_field_colors {
            let value = triangle.scalars().map_or(f32::NAN, |scalars| triangle.interpolate(scalars));
            context.color = scalar_field.color(value).extend(1.0);
        } else if parameters.has_vertex_colors || parameters.has_vertex_alpha {
            let color = match triangle.values::<Vec3>(Semantic::Color) {
                Some(colors) if parameters.has_srgb_gradients => {
                    triangle.interpolate(colors.map(|color| color.map(linear_to_srgb))).map(srgb_to_linear)
                }
                Some(colors) => triangle.interpolate(colors),
                None => Vec3::ONE,
            };
            let alpha = triangle.values(Semantic::Alpha).map_or(1.0, |alphas| triangle.interpolate(alphas));
            context.color = color.extend(alpha);
        }
    }

    /// Two perpendicular unit vectors in the tangent plane.
    fn tangent_plane(&self) -> [Vec3; 2] {
        self.geometric_normal.any_orthonormal_pair().into()
    }

    /// The derivatives of a shape's texture coordinates along the [`Self::tangent_plane`], by finite differences.
    fn uv_derivatives(&self, hit: &ShapeHit<'_>) -> Mat2 {
        let to_local = hit.to_local();
        let local = to_local.transform_point3(self.position);
        let uv = hit.shape.uv(local);
        let [first, second] = self.tangent_plane().map(|tangent| {
            let (step, stretch) = to_local.transform_vector3(tangent.as_dvec3()).normalize_and_length();
            let change = hit.shape.uv(local + 1e-5 * step) - uv;
            // A step may cross the seam.
            ((change - change.round()) * (1e5 * stretch)).as_vec2()
        });
        Mat2::from_cols(first, second)
    }

    /// The gradients of u and of v over the surface, for the set of texture coordinates that the tangents follow.
    fn uv_gradients(&self) -> [Vec3; 2] {
        let (steps, changes) = match &self.surface {
            Surface::Shape(shape) => (self.tangent_plane(), self.uv_derivatives(shape)),
            Surface::Triangle(triangle) => {
                let set = Semantic::TexCoord(self.material.tangent_set.unwrap_or(0));
                let [a, b, c] = triangle.values::<Vec2>(set).unwrap_or_default();
                let [first, second, third] = triangle.corners();
                ([(second - first).as_vec3(), (third - first).as_vec3()], Mat2::from_cols(b - a, c - a))
            }
        };
        // These are the dual basis of the two steps: each measures the way along one, and ignores the other.
        let normal = steps[0].cross(steps[1]);
        let duals = [steps[1].cross(normal), normal.cross(steps[0])].map(|dual| dual / normal.length_squared());
        [0, 1].map(|axis| changes.x_axis[axis] * duals[0] + changes.y_axis[axis] * duals[1])
    }

    fn shape_tangent(&self, hit: &ShapeHit<'_>) -> Tangent {
        let derivatives = self.uv_derivatives(hit);
        let [first, second] = self.tangent_plane();
        let sign = derivatives.determinant().signum();
        Tangent {
            // This is ∂p/∂u up to a positive factor: the first column of the inverse of the derivatives.
            direction: sign * (derivatives.y_axis.y * first - derivatives.x_axis.y * second),
            handedness: sign * first.cross(second).dot(self.shading_normal).signum(),
            is_from_file: false,
        }
    }

    /// Keeps a mapped normal on the side of the surface that the unmapped one is on.
    fn above_surface(&self, mapped: Vec3) -> Vec3 {
        let up = self.geometric_normal * self.geometric_normal.dot(self.shading_normal).signum();
        (mapped + up * (MIN_COS_MAPPED - mapped.dot(up)).max(0.0)).normalize_or(self.shading_normal)
    }

    pub fn mapped_normal(&self, context: &TextureContext, frame: &TangentFrame) -> Vec3 {
        self.above_surface(self.material.normal(context, frame, || self.uv_gradients()))
    }

    pub fn clearcoat_normal(&self, context: &TextureContext, frame: &TangentFrame) -> Vec3 {
        self.above_surface(self.material.clearcoat_normal(context, frame))
    }
}

/// The direction in which the texture coordinate u grows, in world space.
struct Tangent {
    /// The direction, which need not be of unit length or perpendicular to the normal.
    direction: Vec3,
    /// -1 where the texture is mirrored, and else 1.
    handedness: f32,
    is_from_file: bool,
}

impl World {
    /// The frame that normal maps are given in. Without texture coordinates its tangents are zero, and maps leave the
    /// normal as it is.
    pub fn tangent_frame(&self, interaction: &SurfaceInteraction<'_>) -> TangentFrame {
        let Tangent { direction, handedness, is_from_file } = match &interaction.surface {
            Surface::Triangle(triangle) => self.triangle_tangent(triangle, interaction.material),
            Surface::Shape(shape) => interaction.shape_tangent(shape),
        };
        let normal = interaction.shading_normal;
        let tangent = direction.normalize_or_zero().reject_from_normalized(normal).normalize_or_zero();
        TangentFrame { tangent, bitangent: handedness * normal.cross(tangent), normal, is_from_file }
    }

    /// The tangent from the model's file, or else a generated one, or else that of the flat triangle.
    fn triangle_tangent(&self, triangle: &TriangleHit<'_>, material: &Material) -> Tangent {
        let from_file = triangle.values::<[f32; 4]>(Semantic::Tangent).filter(|tangents| tangents[0][3] != 0.0);
        let corners = from_file
            .or_else(|| self.tangents.get(triangle.mesh_number)?.get(triangle.triangle).copied())
            .or_else(|| triangle.flat_tangents(material.tangent_set?))
            .unwrap_or_default();

        let mut direction = triangle.interpolate(corners.map(Vec4::from)).truncate();
        let mut handedness = corners[0][3].signum();
        if let Some(transform) = triangle.transform() {
            direction = transform.linear * direction;
            handedness *= transform.linear.as_dmat3().determinant().signum() as f32;
        }
        Tangent { direction, handedness, is_from_file: from_file.is_some() }
    }

    /// An interaction whose shading normal has the material's maps applied. `cone_width` is given the hit's position.
    #[inline(always)]
    pub fn mapped_interaction(
        &self,
        ray: &Ray,
        hit: &Hit,
        cone_width: impl FnOnce(Vec3) -> f32,
    ) -> Option<SurfaceInteraction<'_>> {
        let mut interaction = self.interaction(ray, hit)?;
        if interaction.material.has_normal_map {
            interaction.shading_normal = self.normal_at(ray, hit, cone_width(interaction.position.as_vec3()))?;
        }
        Some(interaction)
    }

    /// The part of a mixed material that scatters the ray at a hit, as the uniform number `u` picks it. The `context`
    /// must be that of the whole material, and becomes that of the part.
    #[cold]
    pub fn part_of_mix(
        &self,
        ray: &Ray,
        hit: &Hit,
        mut u: f32,
        cone_width: f32,
        context: &mut TextureContext,
    ) -> MaterialId {
        let mut interaction = self.interaction_of(ray, hit).expect("a miss has no material");
        let is_front = interaction.is_front_face(ray);
        while let Some(part) = interaction.material.overlay_at(context, is_front, &mut u) {
            interaction.material_id = part;
            interaction.material = self.material(part);
            interaction.update_context(context, cone_width);
        }
        interaction.material_id
    }

    /// The mapped normal at a hit. This finds the interaction again, so that the caller's can stay in registers.
    #[inline(never)]
    fn normal_at(&self, ray: &Ray, hit: &Hit, cone_width: f32) -> Option<Vec3> {
        let interaction = self.interaction(ray, hit)?;
        Some(interaction.mapped_normal(&interaction.texture_context(cone_width), &self.tangent_frame(&interaction)))
    }
}
