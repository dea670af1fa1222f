//! A material as a scene or a model file states it. Every format is translated to these terms, which are glTF's.

use std::ops::{Index, IndexMut};
use std::sync::Arc;

use super::input::{BUMP_HEIGHT, Input};
use crate::bsdf::{ComplexIor, Distribution};
use crate::image::MipMap;
use crate::image::colormap::ScalarFieldColors;
use crate::math::Rgb;
use crate::medium::{Coefficients, Density};
use crate::texture::{ImageTexture, Texture};

/// The description of a material. Indexing it by an [`Input`] gives that input's texture.
///
/// `I` is how its images are held, as in [`Texture`].
#[derive(Clone, Debug)]
pub struct MaterialParameters<I = Arc<MipMap>> {
    pub kind: MaterialKind,
    inputs: [Texture<I>; Input::ALL.len()],
    /// The index of refraction.
    pub ior: f32,
    /// The volume that transmitted light enters. Without one the surface is a thin wall.
    pub volume: Option<Volume>,
    /// How the density of that volume varies, if it does.
    pub density: Option<Box<Density>>,
    /// Whether the radius of subsurface scattering is a share of the object's size, and not a length.
    pub is_radius_relative: bool,
    pub iridescence_ior: f32,
    /// The angle by which the anisotropy's direction is turned, in radians from the tangent towards the bitangent.
    pub anisotropy_rotation: f32,
    /// If set, alpha is a mask: the surface is there where alpha is at least this, and nowhere else.
    pub alpha_cutoff: Option<f32>,
    /// Whether the vertices' colours multiply the colour.
    pub has_vertex_colors: bool,
    /// Whether the vertices' alpha multiplies the alpha.
    pub has_vertex_alpha: bool,
    /// Whether the vertices' colours are interpolated in sRGB, as 3MF prescribes.
    pub has_srgb_gradients: bool,
    /// The colour map for a mesh's scalar field, whose colours then stand in for those of the vertices.
    pub scalar_field_colors: Option<Arc<ScalarFieldColors>>,
    pub back: BackFace,
    /// Whether the surface is hidden from the camera.
    pub is_hidden: bool,
    /// Set only for a shadow catcher: the share of the picture over which its shadows fade towards the border.
    pub catcher_fade: Option<f32>,
    pub distribution: Distribution,
    pub fresnel: FresnelModel,
    /// The metal's index of refraction, which only an exact `fresnel` uses.
    pub conductor: Option<ComplexIor>,
    pub bump_unit: BumpUnit,
    /// Other materials that lie over this one, from the lowest up. They scatter light, but do not emit it.
    pub overlays: Vec<Overlay<MaterialParameters<I>, I>>,
}

/// A material `M` that takes the place of those below it, at a share of the hits.
#[derive(Clone, Debug)]
pub struct Overlay<M, I = Arc<MipMap>> {
    pub material: M,
    pub share: Texture<I>,
    /// Whether the overlay is only on the back of the faces.
    pub is_on_back: bool,
}

/// How a principled material's reflection depends on the angle.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Deserialize, serde::Serialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum FresnelModel {
    /// Schlick's approximation, as in glTF.
    #[default]
    Schlick,
    /// Fresnel's equations. Diffuse light passes a clear coat in and out, and keeps its colour.
    Exact,
    /// The same, but diffuse light is tinted each time that the coat reflects it back, which deepens its colour.
    ExactDeepened,
    /// Disney's BSDF: Fresnel's equations for the dielectric, Schlick's for the metal, and Burley's diffuse term.
    Disney,
}

/// What the heights of a bump map are measured in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Deserialize, serde::Serialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum BumpUnit {
    /// The width of the image on the surface.
    #[default]
    ImageWidth,
    /// The scene's unit of length.
    Length,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MaterialKind {
    Diffuse,
    Metal,
    Glass,
    Principled,
    /// The surface shows its colour, whatever the light.
    Unlit,
    /// There is no surface, but only the volume that it bounds.
    Volume,
}

/// The inside of a solid that light can enter, or of a fog.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Volume {
    pub medium: Coefficients,
    /// Where solids overlap, the one with the highest priority fills the space. So do the fogs with the highest.
    pub priority: u32,
    /// The strength of dispersion, which is 20 over the Abbe number.
    pub dispersion: f32,
}

impl From<Coefficients> for Volume {
    fn from(medium: Coefficients) -> Self {
        Self { medium, ..Self::default() }
    }
}

/// What a face is like from behind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BackFace {
    /// The back reflects as the front does, but does not emit.
    Reflects,
    /// The back reflects and emits as the front does.
    Emits,
    /// The camera does not see the back.
    Hidden,
    /// The back absorbs all light, and emits none.
    Black,
}

impl<I> MaterialParameters<I> {
    pub fn new(kind: MaterialKind) -> Self {
        Self {
            kind,
            inputs: Input::ALL.map(|input| input.default_value().into()),
            ior: 1.5,
            volume: matches!(kind, MaterialKind::Glass | MaterialKind::Volume).then(Volume::default),
            density: None,
            is_radius_relative: false,
            iridescence_ior: 1.3,
            anisotropy_rotation: 0.0,
            alpha_cutoff: None,
            has_vertex_colors: false,
            has_vertex_alpha: false,
            has_srgb_gradients: false,
            scalar_field_colors: None,
            back: BackFace::Reflects,
            is_hidden: false,
            catcher_fade: None,
            distribution: Distribution::Ggx,
            fresnel: FresnelModel::Schlick,
            conductor: None,
            bump_unit: BumpUnit::ImageWidth,
            overlays: Vec::new(),
        }
    }

    /// A medium without a surface.
    pub fn fog(volume: impl Into<Volume>, density: Option<Density>) -> Self {
        Self { volume: Some(volume.into()), density: density.map(Box::new), ..Self::new(MaterialKind::Volume) }
    }

    /// Whether the material gives light, from its surface or from its volume.
    pub fn shines(&self) -> bool {
        let glows_inside = self.volume.is_some_and(|volume| volume.medium.emission != Rgb::ZERO);
        self.kind == MaterialKind::Unlit || !self[Input::Emission].is_zero() || glows_inside
    }

    /// A diffuse material with the colours and the alpha of the vertices.
    pub fn of_vertex_colors() -> Self {
        let mut parameters = Self { has_vertex_colors: true, has_vertex_alpha: true, ..Self::default() };
        parameters[Input::Color] = 1.0.into();
        parameters
    }

    pub fn is_default(&self, input: Input) -> bool {
        self[input].constant() == Some(input.default_value())
    }

    /// The material itself, and those of its overlays at any depth.
    pub fn parts(&self) -> Vec<&Self> {
        let of_overlays = self.overlays.iter().flat_map(|overlay| overlay.material.parts());
        [self].into_iter().chain(of_overlays).collect()
    }

    /// Changes the material itself, and those of its overlays at any depth.
    pub fn change_parts(&mut self, change: &mut dyn FnMut(&mut Self)) {
        change(self);
        for overlay in &mut self.overlays {
            overlay.material.change_parts(change);
        }
    }

    /// The textures of the inputs, and the shares of the overlays, which are read as alpha is.
    pub fn textures(&self) -> impl Iterator<Item = (Input, &Texture<I>)> {
        let shares = self.overlays.iter().map(|overlay| (Input::Alpha, &overlay.share));
        Input::ALL.into_iter().map(|input| (input, &self[input])).chain(shares)
    }

    /// The images of all [parts](Self::parts), each with the input that reads it.
    pub fn images(&self) -> impl Iterator<Item = (Input, &ImageTexture<I>)> {
        let textures = self.parts().into_iter().flat_map(Self::textures);
        textures.flat_map(|(input, texture)| texture.images().map(move |image| (input, image)))
    }

    /// Makes a simple material into the principled material that equals it, so that it can take any other input.
    pub fn make_principled(&mut self) {
        match self.kind {
            MaterialKind::Diffuse => self[Input::Specular] = 0.0.into(),
            MaterialKind::Metal => self[Input::Metallic] = 1.0.into(),
            MaterialKind::Glass => {
                self[Input::Transmission] = 1.0.into();
                // A principled colour is that of the way in and out together.
                self[Input::Color] = std::mem::replace(&mut self[Input::Color], 0.0.into()).raised(2.0);
            }
            MaterialKind::Principled | MaterialKind::Unlit | MaterialKind::Volume => return,
        }
        self.kind = MaterialKind::Principled;
    }

    /// Whether an input's value makes no difference, since the layer that it belongs to is off.
    pub fn is_idle(&self, input: Input) -> bool {
        let layer = match input {
            Input::ClearcoatRoughness | Input::ClearcoatNormal => Input::Clearcoat,
            Input::SheenRoughness => Input::SheenColor,
            Input::AnisotropyDirection => Input::Anisotropy,
            Input::IridescenceThickness => Input::Iridescence,
            Input::DiffuseTransmissionColor => Input::DiffuseTransmission,
            Input::SubsurfaceRadius => Input::Subsurface,
            Input::Color | Input::Alpha => return false,
            _ => return self.kind == MaterialKind::Unlit,
        };
        self.kind == MaterialKind::Unlit || self[layer].is_zero()
    }

    /// Resets every input that is not `wanted`, or is idle, to its default, so that its images need no decoding.
    pub fn keep_only(&mut self, wanted: impl Fn(Input) -> bool) {
        if !wanted(Input::Color) {
            self.overlays.clear();
        }
        self.change_parts(&mut |part| {
            for input in Input::ALL {
                if !wanted(input) || part.is_idle(input) {
                    part[input] = input.default_value().into();
                }
            }
        });
    }

    /// The material with each image replaced by what `find` returns for it. An input whose image is not found becomes a
    /// constant.
    pub fn with_images<J>(&self, find: &dyn Fn(Input, &ImageTexture<I>) -> Option<J>) -> MaterialParameters<J> {
        let replace = |input: Input, texture: &Texture<I>| {
            texture.with_images(&mut |image| find(input, image)).unwrap_or_else(|missing| input.without_image(missing))
        };
        let inputs = Input::ALL.map(|input| replace(input, &self[input]));
        let overlays = self.overlays.iter().map(|overlay| Overlay {
            material: overlay.material.with_images(find),
            share: replace(Input::Alpha, &overlay.share),
            is_on_back: overlay.is_on_back,
        });
        MaterialParameters {
            kind: self.kind,
            inputs,
            ior: self.ior,
            volume: self.volume,
            density: self.density.clone(),
            is_radius_relative: self.is_radius_relative,
            iridescence_ior: self.iridescence_ior,
            anisotropy_rotation: self.anisotropy_rotation,
            alpha_cutoff: self.alpha_cutoff,
            has_vertex_colors: self.has_vertex_colors,
            has_vertex_alpha: self.has_vertex_alpha,
            has_srgb_gradients: self.has_srgb_gradients,
            scalar_field_colors: self.scalar_field_colors.clone(),
            back: self.back,
            is_hidden: self.is_hidden,
            catcher_fade: self.catcher_fade,
            distribution: self.distribution,
            fresnel: self.fresnel,
            conductor: self.conductor,
            bump_unit: self.bump_unit,
            overlays: overlays.collect(),
        }
    }

    /// Keeps the look of the material on an object that is `size` times as large.
    pub fn scale_lengths(&mut self, size: f32) {
        if let Some(volume) = &mut self.volume {
            volume.medium = volume.medium.scaled(size.recip());
        }
        if !self.is_radius_relative {
            let radius = std::mem::replace(&mut self[Input::SubsurfaceRadius], 0.0.into());
            self[Input::SubsurfaceRadius] = radius.scaled(Rgb::splat(size));
        }
    }

    /// Reads the bump map as a normal map instead. Exporters write normal maps where MTL and COLLADA mean heights.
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
    pub fn sanitize(&mut self) {
        for input in Input::ALL {
            if let Texture::Constant(value) = &mut self[input] {
                *value = input.clamp(*value);
            }
        }
        let within = |value: f32, least: f32, most: f32| if value > least { value.min(most) } else { least };
        self.ior = within(self.ior, 1e-6, 1e6);
        self.iridescence_ior = within(self.iridescence_ior, 1.0, 100.0);
        self.anisotropy_rotation = within(self.anisotropy_rotation, -1e6, 1e6);
        if let Some(ComplexIor { eta, k }) = &mut self.conductor {
            *eta = eta.map(|channel| within(channel, 0.0, 1e4));
            *k = k.map(|channel| within(channel, 0.0, 1e4));
        }
        if let Some(volume) = &mut self.volume {
            volume.medium = volume.medium.sanitized();
            volume.dispersion = within(volume.dispersion, 0.0, 1e3);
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
