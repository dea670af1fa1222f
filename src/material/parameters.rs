//! A material as a scene or a model file states it. Every format is translated to these terms, which are glTF's.

use std::ops::{Index, IndexMut};
use std::sync::Arc;

use super::input::{BUMP_HEIGHT, Input};
use crate::image::MipMap;
use crate::image::colormap::FieldColors;
use crate::math::Rgb;
use crate::texture::{ImageTexture, Texture};

/// `I` is how its images are held, as in [`Texture`].
#[derive(Clone, Debug)]
pub struct MaterialParameters<I = Arc<MipMap>> {
    pub kind: MaterialKind,
    inputs: [Texture<I>; Input::ALL.len()],
    pub ior: f32,
    /// What transmitted light enters. Without one the surface is a thin wall.
    pub volume: Option<Volume>,
    pub iridescence_ior: f32,
    /// In radians, from the tangent towards the bitangent.
    pub anisotropy_rotation: f32,
    /// With one, alpha is a mask: the surface is there where it is at least this, and nowhere else.
    pub alpha_cutoff: Option<f32>,
    /// Whether the vertices' colours multiply the colour, and whether their alpha multiplies the alpha.
    pub has_vertex_colors: bool,
    pub has_vertex_alpha: bool,
    /// Whether the vertices' colours are interpolated in sRGB, as 3MF prescribes.
    pub has_srgb_gradients: bool,
    /// Colours a mesh's scalar field, in place of its vertices' colours.
    pub field: Option<Arc<FieldColors>>,
    pub back: BackFace,
    /// From the camera.
    pub is_hidden: bool,
    /// Of a shadow catcher, the share of the picture over which its shadows fade towards the border.
    pub catcher_fade: Option<f32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MaterialKind {
    Diffuse,
    Metal,
    Glass,
    Principled,
    /// Shows its colour, whatever the light.
    Unlit,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Volume {
    /// Inside, light falls off as e^(-σₐ · distance).
    pub sigma_a: Rgb,
    /// Where volumes overlap, the one with the highest fills the space.
    pub priority: u32,
    /// 20 over the Abbe number.
    pub dispersion: f32,
}

/// What a face is like from behind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BackFace {
    /// As from the front, but without emission.
    Reflects,
    /// Just as from the front.
    Emits,
    /// The camera does not see it.
    Hidden,
}

impl<I> MaterialParameters<I> {
    pub fn new(kind: MaterialKind) -> Self {
        Self {
            kind,
            inputs: Input::ALL.map(|input| input.default_value().into()),
            ior: 1.5,
            volume: (kind == MaterialKind::Glass).then(Volume::default),
            iridescence_ior: 1.3,
            anisotropy_rotation: 0.0,
            alpha_cutoff: None,
            has_vertex_colors: false,
            has_vertex_alpha: false,
            has_srgb_gradients: false,
            field: None,
            back: BackFace::Reflects,
            is_hidden: false,
            catcher_fade: None,
        }
    }

    /// Diffuse, with the colours and the alpha of the vertices.
    pub fn of_vertex_colors() -> Self {
        let mut parameters = Self { has_vertex_colors: true, has_vertex_alpha: true, ..Self::default() };
        parameters[Input::Color] = 1.0.into();
        parameters
    }

    pub fn is_default(&self, input: Input) -> bool {
        self[input].constant() == Some(input.default_value())
    }

    pub fn images(&self) -> impl Iterator<Item = (Input, &ImageTexture<I>)> {
        Input::ALL.into_iter().flat_map(|input| self[input].images().map(move |image| (input, image)))
    }

    /// Whether an input's value makes no difference, since the layer that it belongs to is off.
    pub fn is_idle(&self, input: Input) -> bool {
        let layer = match input {
            Input::ClearcoatRoughness | Input::ClearcoatNormal => Input::Clearcoat,
            Input::SheenRoughness => Input::SheenColor,
            Input::AnisotropyDirection => Input::Anisotropy,
            Input::IridescenceThickness => Input::Iridescence,
            Input::DiffuseTransmissionColor => Input::DiffuseTransmission,
            Input::Color | Input::Alpha => return false,
            _ => return self.kind == MaterialKind::Unlit,
        };
        self.kind == MaterialKind::Unlit || self[layer].is_zero()
    }

    /// Gives the inputs that are not `wanted`, or are idle, their defaults, so that their images need no decoding.
    pub fn keep_only(&mut self, wanted: impl Fn(Input) -> bool) {
        for input in Input::ALL {
            if !wanted(input) || self.is_idle(input) {
                self[input] = input.default_value().into();
            }
        }
    }

    /// The same with its images held in another way. Some may turn out not to be there.
    pub fn with_images<J>(&self, mut find: impl FnMut(Input, &ImageTexture<I>) -> Option<J>) -> MaterialParameters<J> {
        let inputs = Input::ALL.map(|input| {
            self[input].with_images(|image| find(input, image)).unwrap_or_else(|missing| input.without_image(missing))
        });
        MaterialParameters {
            kind: self.kind,
            inputs,
            ior: self.ior,
            volume: self.volume,
            iridescence_ior: self.iridescence_ior,
            anisotropy_rotation: self.anisotropy_rotation,
            alpha_cutoff: self.alpha_cutoff,
            has_vertex_colors: self.has_vertex_colors,
            has_vertex_alpha: self.has_vertex_alpha,
            has_srgb_gradients: self.has_srgb_gradients,
            field: self.field.clone(),
            back: self.back,
            is_hidden: self.is_hidden,
            catcher_fade: self.catcher_fade,
        }
    }

    /// Exporters write normal maps where MTL and COLLADA mean heights.
    pub fn take_bump_as_normal_map(&mut self) {
        if let Texture::Image(bump) = std::mem::replace(&mut self[Input::Bump], 0.0.into())
            && self.is_default(Input::Normal)
        {
            let strength = Rgb::splat(bump.scale.x / BUMP_HEIGHT).with_z(1.0);
            let map = ImageTexture { mapping: bump.mapping, wrap: bump.wrap, ..Input::Normal.image(bump.image) };
            self[Input::Normal] = Texture::from(map).scaled(strength);
        }
    }

    /// Brings every number into its range.
    pub(super) fn sanitize(&mut self) {
        for input in Input::ALL {
            if let Texture::Constant(value) = &mut self[input] {
                *value = input.clamp(*value);
            }
        }
        let within = |value: f32, least: f32, most: f32| if value > least { value.min(most) } else { least };
        self.ior = within(self.ior, 1e-6, 1e6);
        self.iridescence_ior = within(self.iridescence_ior, 1.0, 100.0);
        self.anisotropy_rotation = within(self.anisotropy_rotation, -1e6, 1e6);
        if let Some(Volume { sigma_a, dispersion, .. }) = &mut self.volume {
            (*sigma_a, *dispersion) = (sigma_a.map(|part| within(part, 0.0, 1e30)), within(*dispersion, 0.0, 1e3));
        }
    }
}

/// Diffuse 0.8, as for a face without a material.
impl<I> Default for MaterialParameters<I> {
    fn default() -> Self {
        Self::new(MaterialKind::Diffuse)
    }
}

impl<I> Index<Input> for MaterialParameters<I> {
    type Output = Texture<I>;

    #[inline(always)]
    fn index(&self, input: Input) -> &Texture<I> {
        &self.inputs[input as usize]
    }
}

impl<I> IndexMut<Input> for MaterialParameters<I> {
    fn index_mut(&mut self, input: Input) -> &mut Texture<I> {
        &mut self.inputs[input as usize]
    }
}
