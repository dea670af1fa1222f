//! Colours and images that lie over one another, as 3MF's `multiproperties` do.

use glam::{Vec3, Vec4};

use super::image::ImageTexture;

/// A stack of layers. They are blended in linear RGB, as chapter 5 of 3MF's materials extension prescribes.
#[derive(Clone, Debug)]
pub struct Layers<I> {
    /// The colour of a material, which shows where the layers together are not opaque. Without one, the blend's alpha
    /// is ignored.
    pub ground: Option<Vec3>,
    /// The layers, from the lowest up.
    pub layers: Vec<Layer<I>>,
    /// The value is `scale` times the blend, plus `bias`.
    pub scale: Vec3,
    pub bias: Vec3,
}

#[derive(Clone, Debug)]
pub struct Layer<I> {
    pub source: LayerSource<I>,
    /// How the layer combines with those below it. It has no effect on the lowest.
    pub blend: Blend,
}

#[derive(Clone, Debug)]
pub enum LayerSource<I> {
    Color(Vec4),
    VertexColors,
    /// Along an axis that `is_bounded`, the image is clear outside 0 to 1.
    Image {
        texture: ImageTexture<I>,
        is_bounded: [bool; 2],
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Blend {
    /// The upper layer covers the lower ones by its alpha.
    Mix,
    Multiply,
}

impl<I> Layers<I> {
    pub fn new(ground: Option<Vec3>, layers: Vec<Layer<I>>) -> Self {
        Self { ground, layers, scale: Vec3::ONE, bias: Vec3::ZERO }
    }

    /// The stack's colour at one point. `texel` gives the colour and alpha there of an image, which is bounded along
    /// the given axes.
    pub fn blend(&self, vertex_color: Vec4, mut texel: impl FnMut(&ImageTexture<I>, [bool; 2]) -> Vec4) -> Vec3 {
        let mut blended: Option<Vec4> = None;
        for layer in &self.layers {
            let upper = match &layer.source {
                LayerSource::Color(color) => *color,
                LayerSource::VertexColors => vertex_color,
                LayerSource::Image { texture, is_bounded } => texel(texture, *is_bounded),
            };
            blended = Some(match (blended, layer.blend) {
                (None, _) => upper,
                (Some(lower), Blend::Mix) => lower.lerp(upper.with_w(1.0), upper.w),
                (Some(lower), Blend::Multiply) => lower * upper,
            });
        }
        let blended = blended.unwrap_or(Vec4::ZERO);
        let color = self.ground.map_or(blended.truncate(), |ground| ground.lerp(blended.truncate(), blended.w));
        color * self.scale + self.bias
    }

    pub fn has_vertex_colors(&self) -> bool {
        self.layers.iter().any(|layer| matches!(layer.source, LayerSource::VertexColors))
    }

    /// The stack with each image replaced by what `find` returns for it. The error is the first image that it lacks.
    pub(super) fn with_images<J>(
        &self,
        mut find: impl FnMut(&ImageTexture<I>) -> Option<J>,
    ) -> Result<Layers<J>, &ImageTexture<I>> {
        let mut layers = Vec::new();
        for layer in &self.layers {
            let source = match layer.source {
                LayerSource::Color(color) => LayerSource::Color(color),
                LayerSource::VertexColors => LayerSource::VertexColors,
                LayerSource::Image { ref texture, is_bounded } => {
                    LayerSource::Image { texture: texture.with_image(find(texture).ok_or(texture)?), is_bounded }
                }
            };
            layers.push(Layer { source, blend: layer.blend });
        }
        Ok(Layers { ground: self.ground, layers, scale: self.scale, bias: self.bias })
    }
}

impl<I> Layer<I> {
    pub fn image(&self) -> Option<&ImageTexture<I>> {
        if let LayerSource::Image { texture, .. } = &self.source { Some(texture) } else { None }
    }
}
