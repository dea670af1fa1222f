//! Choosing the simplest BSDF for a material, so that a layer which is off costs nothing.

use glam::Vec3;

use super::input::Input;
use super::parameters::{FresnelModel, MaterialKind, MaterialParameters};
use crate::bsdf::{Distribution, f0_of};

/// The simplest formulas that give a material's BSDF.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Form {
    Diffuse,
    Conductor,
    Dielectric,
    Layered {
        /// The index of refraction that gives the highlight its strength.
        eta: f32,
    },
    Principled,
}

impl Form {
    pub fn of(parameters: &MaterialParameters) -> Self {
        match parameters.kind {
            MaterialKind::Diffuse | MaterialKind::Unlit | MaterialKind::Volume => Self::Diffuse,
            MaterialKind::Metal => Self::Conductor,
            MaterialKind::Glass => Self::Dielectric,
            MaterialKind::Principled => Self::special_case(parameters).unwrap_or(Self::Principled),
        }
    }

    /// The simple BSDF that a principled material equals, if there is one.
    fn special_case(parameters: &MaterialParameters) -> Option<Self> {
        use Input::{
            Anisotropy, Clearcoat, DiffuseTransmission, Iridescence, Metallic, SheenColor, Specular, Transmission,
        };
        let is = |input, value: f32| parameters[input].constant() == Some(Vec3::splat(value));
        let extensions = [DiffuseTransmission, Clearcoat, SheenColor, Anisotropy, Iridescence, Input::Subsurface];
        if !extensions.into_iter().all(|input| is(input, 0.0)) {
            return None;
        }
        let is_opaque = is(Transmission, 0.0) || is(Metallic, 1.0);
        let is_exact = parameters.fresnel != FresnelModel::Schlick;
        if is_opaque && is(Specular, 0.0) && is(Metallic, 0.0) && !is_exact {
            return Some(Self::Diffuse);
        }
        if parameters.distribution != Distribution::Ggx && !is(Input::Roughness, 0.0) {
            return None;
        }

        // The other simple BSDFs have a whole highlight without a colour.
        let tint = parameters[Input::SpecularColor].constant()?;
        if !is(Specular, 1.0) || tint != Vec3::splat(tint.x) {
            return None;
        }
        let is_glass = is(Transmission, 1.0) && is(Metallic, 0.0) && parameters.volume.is_some();
        if is_glass && tint.x == 1.0 {
            Some(Self::Dielectric)
        } else if is_exact {
            let reflects_all = is(Metallic, 1.0) && is(Input::Color, 1.0) && parameters.conductor.is_none();
            reflects_all.then_some(Self::Conductor)
        } else if is_opaque {
            // A grey tint scales F₀, which another index does as well: η = (1 + √F₀) / (1 - √F₀).
            let root = (f0_of(parameters.ior) * tint.x).sqrt().min(0.9999);
            Some(Self::Layered { eta: (1.0 + root) / (1.0 - root) })
        } else {
            None
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::material::Volume;

    fn form_with(inputs: &[(Input, f32)], volume: Option<Volume>) -> Form {
        let mut parameters = MaterialParameters::new(MaterialKind::Principled);
        parameters.volume = volume;
        for &(input, value) in inputs {
            parameters[input] = value.into();
        }
        Form::of(&parameters)
    }

    #[test]
    fn a_principled_material_without_extensions_gets_a_simple_bsdf() {
        assert_eq!(form_with(&[(Input::Specular, 0.0)], None), Form::Diffuse);
        assert_eq!(form_with(&[(Input::Transmission, 1.0)], Some(Volume::default())), Form::Dielectric);
        // Four times the F₀ of the index 1.5 is 0.16, which is that of the index 7/3.
        let bright = form_with(&[(Input::SpecularColor, 4.0)], None);
        assert!(matches!(bright, Form::Layered { eta } if (eta - 7.0 / 3.0).abs() < 1e-5), "{bright:?}");
    }

    #[test]
    fn any_input_that_the_simple_bsdfs_lack_needs_the_principled_one() {
        use Input::{Anisotropy, Clearcoat, DiffuseTransmission, Iridescence, SheenColor, Specular, Transmission};
        for input in [Anisotropy, Clearcoat, DiffuseTransmission, Iridescence, SheenColor, Specular, Transmission] {
            assert_eq!(form_with(&[(input, 0.5)], None), Form::Principled, "{input:?}");
        }
    }
}
