//! What textures need to know of a hit: its coordinates, their footprint, and the tangent frame.

use glam::{DVec2, DVec3, Mat2, Vec2, Vec3, Vec4};

use super::interaction::{ShapeHit, Surface, SurfaceInteraction};
use super::surfaces::World;
use super::triangle_hit::TriangleHit;
use crate::accel::Hit;
use crate::material::TangentFrame;
use crate::math::{Ray, Transform, linear_to_srgb, srgb_to_linear};
use crate::mesh::Semantic;
use crate::simd::lanes_of;
use crate::texture::{TexCoord, TextureContext};

/// The least cosine between a mapped normal and the surface's own.
const MIN_COS_MAPPED: f32 = 0.01;

impl World {
    /// One set of texture coordinates of a hit at `position`. A shape's need no interaction.
    #[inline(always)]
    pub fn uv_at(&self, ray: &Ray, hit: &Hit, position: Vec3, set: u8) -> Vec2 {
        if hit.is_shape() && !self.geometry.bvh.has_motion() {
            let shape = self.shape(hit.number()).0;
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

    /// `cone_width` is that of the ray's cone here.
    pub fn texture_context(&self, cone_width: f32) -> TextureContext {
        let mut context = TextureContext::NONE;
        self.update_context(&mut context, cone_width);
        context
    }

    /// The same in place. What the material does not need stays as it was.
    #[inline(always)]
    pub fn update_context(&self, context: &mut TextureContext, cone_width: f32) {
        let width = if self.material.has_images { cone_width } else { 0.0 };
        match &self.surface {
            _ if !self.material.varies() => {}
            Surface::Triangle(triangle) => self.fill_from_triangle(triangle, width, context),
            Surface::Shape(shape) => {
                let uv = self.uv(0);
                let footprint = if width > 0.0 { self.uv_derivatives(shape).0 * width } else { Mat2::ZERO };
                lanes_of(self.material.uv_sets).for_each(|set| context.sets[set] = TexCoord { uv, footprint });
                context.color = Vec4::ONE;
            }
        }
    }

    #[inline(always)]
    fn fill_from_triangle(&self, triangle: &TriangleHit<'_>, width: f32, context: &mut TextureContext) {
        // From steps of `width` along the first edge and across it, to steps of the barycentrics.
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
        if let Some(field) = &parameters.field {
            context.color =
                field.color(triangle.scalars().map_or(f32::NAN, |own| triangle.interpolate(own))).extend(1.0);
        } else if parameters.has_vertex_colors || parameters.has_vertex_alpha {
            let color = match triangle.values::<Vec3>(Semantic::Color) {
                Some(colors) if parameters.has_srgb_gradients => {
                    triangle.interpolate(colors.map(|color| color.map(linear_to_srgb))).map(srgb_to_linear)
                }
                Some(colors) => triangle.interpolate(colors),
                None => Vec3::ONE,
            };
            context.color =
                color.extend(triangle.values(Semantic::Alpha).map_or(1.0, |alphas| triangle.interpolate(alphas)));
        }
    }

    /// How a shape's coordinates change along two perpendicular unit tangents, by finite differences, and those.
    fn uv_derivatives(&self, hit: &ShapeHit<'_>) -> (Mat2, [Vec3; 2]) {
        let shape = hit.shape;
        let to_local = hit.to_local();
        let local = to_local.transform_point3(self.position);
        let tangents = self.geometric_normal.any_orthonormal_pair();
        let uv = shape.uv(local);
        let tangents = <[Vec3; 2]>::from(tangents);
        let derivative = |tangent: Vec3| {
            let (step, stretch): (DVec3, f64) = to_local.transform_vector3(tangent.as_dvec3()).normalize_and_length();
            let change: DVec2 = shape.uv(local + 1e-5 * step) - uv;
            // A step may cross the seam.
            ((change - change.round()) * (1e5 * stretch)).as_vec2()
        };
        (Mat2::from_cols(derivative(tangents[0]), derivative(tangents[1])), tangents)
    }

    /// Keeps a mapped normal on the side of the surface that the unmapped one is on.
    fn above_surface(&self, mapped: Vec3) -> Vec3 {
        let up = self.geometric_normal * self.geometric_normal.dot(self.shading_normal).signum();
        (mapped + up * (MIN_COS_MAPPED - mapped.dot(up)).max(0.0)).normalize_or(self.shading_normal)
    }

    pub fn mapped_normal(&self, context: &TextureContext, frame: &TangentFrame) -> Vec3 {
        self.above_surface(self.material.normal(context, frame))
    }

    pub fn clearcoat_normal(&self, context: &TextureContext, frame: &TangentFrame) -> Vec3 {
        self.above_surface(self.material.clearcoat_normal(context, frame))
    }
}

impl World {
    /// Without texture coordinates the tangents are zero, and maps leave the normal as it is.
    pub fn tangent_frame(&self, interaction: &SurfaceInteraction<'_>) -> TangentFrame {
        let normal = interaction.shading_normal;
        let (tangent, sign, is_from_file) = match &interaction.surface {
            Surface::Triangle(triangle) => {
                let from_file = triangle.values::<[f32; 4]>(Semantic::Tangent).filter(|tangents| tangents[0][3] != 0.0);
                let generated = || self.tangents.get(triangle.mesh_number)?.get(triangle.triangle).copied();
                let corners = from_file
                    .or_else(generated)
                    .or_else(|| triangle.own_tangents(interaction.material.tangent_set()?))
                    .unwrap_or_default();
                let tangent = triangle.interpolate(corners.map(Vec4::from)).truncate();
                let sign = corners[0][3].signum();
                let place =
                    |map: Transform| (map.linear * tangent, sign * map.linear.as_dmat3().determinant().signum() as f32);
                let (tangent, sign) = triangle.transform().map_or((tangent, sign), place);
                (tangent, sign, from_file.is_some())
            }
            Surface::Shape(shape) => {
                let (derivatives, [first, second]) = interaction.uv_derivatives(shape);
                // The first column of the inverse, which is ∂p/∂u.
                let sign = derivatives.determinant().signum();
                let tangent = sign * (derivatives.y_axis.y * first - derivatives.x_axis.y * second);
                (tangent, sign * first.cross(second).dot(normal).signum(), false)
            }
        };
        let tangent = tangent.normalize_or_zero().reject_from_normalized(normal).normalize_or_zero();
        TangentFrame { tangent, bitangent: sign * normal.cross(tangent), normal, is_from_file }
    }

    /// An interaction whose shading normal is that of the material's maps. `cone_width` is given the hit's position.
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

    /// It finds the interaction again, so that the caller's can stay in registers.
    #[inline(never)]
    fn normal_at(&self, ray: &Ray, hit: &Hit, cone_width: f32) -> Option<Vec3> {
        let interaction = self.interaction(ray, hit)?;
        Some(interaction.mapped_normal(&interaction.texture_context(cone_width), &self.tangent_frame(&interaction)))
    }
}
