//! pbrt's materials. The two versions have different names for nearly all, so either is read in any file.

use glam::Vec3;

use super::parameters::Statement;
use super::reader::{MaterialDefinition, Reader};
use crate::base::{Result, printable};
use crate::bsdf::{ComplexIor, f0_of};
use crate::image::ColorEncoding;
use crate::io::whole_scene::Place;
use crate::io::whole_scene::materials::{self, Disney, FileTexture, Parameters, Tints, greatest};
use crate::material::{FresnelModel, Input, Volume, metal_named};
use crate::texture::{ImageTexture, Texture};

/// Light goes about this many times the thickness of a coat, on its way in, back and forth, and out again.
const WAY_THROUGH_COAT: f32 = 3.5;

/// How α follows from a roughness.
#[derive(Clone, Copy)]
enum Remapping {
    /// In version 3, by a polynomial in the roughness's logarithm.
    Polynomial,
    /// In version 4.
    SquareRoot,
}

impl Remapping {
    fn alpha(self, roughness: FileTexture) -> FileTexture {
        match (self, roughness.constant()) {
            (Self::SquareRoot, _) => roughness.raised(0.5),
            (Self::Polynomial, Some(roughness)) => {
                let x = roughness.x.max(1e-3).ln();
                (1.62142 + x * (0.819_955 + x * (0.1734 + x * (0.017_120_1 + x * 0.000_640_711)))).into()
            }
            // From 0.001 to 1 this power stays within a tenth of the polynomial.
            (Self::Polynomial, None) => roughness.raised(0.54).scaled(Vec3::splat(1.62)),
        }
    }
}

fn copper() -> ComplexIor {
    metal_named("Cu").expect("copper is in the table")
}

impl Reader<'_> {
    pub(super) fn read_material(&mut self, statement: &mut Statement<'_>) -> Result<()> {
        let name = format!("{}_{}", statement.kind, self.materials.len());
        let definition = self.definition(name, statement)?;
        self.state.material = self.materials.len();
        self.materials.push(definition);
        Ok(())
    }

    pub(super) fn read_named_material(&mut self, statement: &mut Statement<'_>) -> Result<()> {
        let name = statement.kind;
        statement.kind = statement.required("type")?.text()?;
        let definition = self.definition(name.to_owned(), statement)?;
        match self.named_materials.get(name) {
            Some(&awaited) if self.undefined_materials.remove(&awaited).is_some() => {
                self.materials[awaited] = definition
            }
            _ => {
                self.named_materials.insert(name.to_owned(), self.materials.len());
                self.materials.push(definition);
            }
        }
        Ok(())
    }

    /// The entry of `materials` with a name. The material may be defined further on.
    pub(super) fn material_named(&mut self, name: &str, place: Place<'_>) -> usize {
        if let Some(&known) = self.named_materials.get(name) {
            return known;
        }
        let number = self.materials.len();
        self.materials.push(MaterialDefinition {
            is_textured: true,
            ..MaterialDefinition::new(name.to_owned(), Parameters::default())
        });
        self.named_materials.insert(name.to_owned(), number);
        self.undefined_materials.insert(number, place.error(format!("there is no material `{}`", printable(name))));
        number
    }

    fn definition(&mut self, name: String, statement: &Statement<'_>) -> Result<MaterialDefinition> {
        let mut material = self.translate_material(statement)?;
        for heights in ["bumpmap", "displacement"] {
            materials::set_bump(&mut material, &self.amount(statement, heights, 0.0)?);
        }
        if let Some(image) = self.image(statement, "normalmap")? {
            let vectors = Texture::from(ImageTexture { encoding: ColorEncoding::Linear, ..image });
            let vectors = vectors.remapped(Vec3::splat(2.0), Vec3::NEG_ONE);
            material.change_parts(&mut |part| part[Input::Normal] = vectors.clone());
        }
        let is_interface = material[Input::Alpha].is_zero();
        Ok(MaterialDefinition { is_interface, ..MaterialDefinition::new(name, material) })
    }

    fn translate_material(&mut self, statement: &Statement<'_>) -> Result<Parameters> {
        Ok(match statement.kind {
            "" | "none" | "interface" => {
                let mut nothing = materials::diffuse(0.0.into());
                materials::mask(&mut nothing, 0.0.into());
                nothing
            }
            "mix" => self.mix(statement)?,

            "diffuse" => materials::diffuse(self.color(statement, "reflectance", 0.5)?),
            "coateddiffuse" => self.coated_diffuse(statement)?,
            "conductor" => self.conductor(statement, "", 1.0)?,
            "coatedconductor" => self.coated_conductor(statement)?,
            "dielectric" => {
                let mut material = materials::glass(self.index(statement, 1.5)?, Tints::default());
                materials::set_alpha(&mut material, self.alphas(statement, "", 0.0, Remapping::SquareRoot)?);
                material
            }
            "thindielectric" => materials::pane(self.index(statement, 1.5)?, Tints::default()),
            "diffusetransmission" => {
                let scale = Vec3::splat(statement.number("scale", 1.0)? as f32);
                let reflectance = self.color(statement, "reflectance", 0.25)?.scaled(scale);
                materials::translucent(reflectance, self.color(statement, "transmittance", 0.25)?.scaled(scale))
            }

            "matte" => {
                if !self.amount(statement, "sigma", 0.0)?.is_zero() {
                    self.notes.warn(statement.place, "`sigma` was left out, so the matte material is Lambertian");
                }
                materials::diffuse(self.color(statement, "Kd", 0.5)?)
            }
            "mirror" => materials::conductor(None, self.color(statement, "Kr", 0.9)?),
            "metal" => {
                let mut material = materials::conductor(Some(self.complex_index(statement, "")?), 1.0.into());
                materials::set_alpha(&mut material, self.alphas(statement, "", 0.01, Remapping::Polynomial)?);
                material
            }
            "glass" => self.glass(statement)?,
            "plastic" | "uber" | "translucent" => self.plastic(statement)?,
            "substrate" => {
                let mut material = materials::principled(self.color(statement, "Kd", 0.5)?);
                material[Input::SpecularColor] =
                    self.color(statement, "Ks", 0.5)?.scaled(Vec3::splat(f0_of(material.ior).recip()));
                materials::set_alpha(&mut material, self.alphas(statement, "", 0.1, Remapping::Polynomial)?);
                material
            }
            "subsurface" | "kdsubsurface" => {
                let mut material = self.subsurface(statement)?;
                materials::set_alpha(&mut material, self.alphas(statement, "", 0.0, Remapping::SquareRoot)?);
                material
            }
            "disney" => self.disney(statement)?,
            _ => self.stand_in(statement)?,
        })
    }

    /// α along u and along v. The names of the parameters start with `prefix`.
    fn alphas(
        &mut self,
        statement: &Statement<'_>,
        prefix: &str,
        default: f32,
        remapping: Remapping,
    ) -> Result<[FileTexture; 2]> {
        let is_remapped = statement.flag("remaproughness", true)?;
        let both = self.amount(statement, &format!("{prefix}roughness"), default)?;
        let mut alpha = |axis: &str| -> Result<FileTexture> {
            let name = format!("{prefix}{axis}roughness");
            let roughness = if statement.has(&name) { self.amount(statement, &name, default)? } else { both.clone() };
            Ok(if is_remapped { remapping.alpha(roughness) } else { roughness })
        };
        Ok([alpha("u")?, alpha("v")?])
    }

    /// A dielectric's index of refraction. Of one that disperses light, it is that for green.
    fn index(&mut self, statement: &Statement<'_>, default: f32) -> Result<f32> {
        let name = ["interface.eta", "eta", "index"].into_iter().find(|name| statement.has(name));
        if name.and_then(|name| statement.get(name)).is_some_and(|parameter| parameter.kind == "spectrum") {
            self.notes.warn(
                statement.place,
                "an index of refraction that is a spectrum has one value, so nothing is dispersed",
            );
        }
        name.map_or(Ok(default), |name| Ok(self.constant(statement, name, default)?.y))
    }

    fn complex_index(&mut self, statement: &Statement<'_>, prefix: &str) -> Result<ComplexIor> {
        let mut part = |name: &str, of_copper: Vec3| {
            let name = format!("{prefix}{name}");
            if statement.has(&name) { self.constant(statement, &name, of_copper.y) } else { Ok(of_copper) }
        };
        Ok(ComplexIor { eta: part("eta", copper().eta)?, k: part("k", copper().k)? })
    }

    /// A metal below a medium with the index `outside`.
    fn conductor(&mut self, statement: &Statement<'_>, prefix: &str, outside: f32) -> Result<Parameters> {
        let mut material = if statement.has("reflectance") {
            match self.color(statement, "reflectance", 1.0)? {
                Texture::Constant(color) => {
                    materials::conductor(Some(ComplexIor::of_reflectance(color).below(outside)), 1.0.into())
                }
                // Schlick's term takes a texture, and has the same colour head-on and at grazing angles.
                texture => {
                    let mut material = materials::principled(texture);
                    material[Input::Metallic] = 1.0.into();
                    material
                }
            }
        } else {
            materials::conductor(Some(self.complex_index(statement, prefix)?.below(outside)), 1.0.into())
        };
        materials::set_alpha(&mut material, self.alphas(statement, prefix, 0.0, Remapping::SquareRoot)?);
        Ok(material)
    }

    /// The share of the light that the medium in a coat lets through, on a way of so many times its thickness.
    fn coat_transmittance(&mut self, statement: &Statement<'_>, way: f32) -> Result<Vec3> {
        statement.pass_over(&["maxdepth", "nsamples", "g"]);
        // What the medium scatters is not lost.
        let absorbed_share = 1.0 - self.constant(statement, "albedo", 0.0)?;
        Ok((-way * self.constant(statement, "thickness", 0.01)? * absorbed_share).exp())
    }

    fn coated_diffuse(&mut self, statement: &Statement<'_>) -> Result<Parameters> {
        let color =
            self.color(statement, "reflectance", 0.5)?.scaled(self.coat_transmittance(statement, WAY_THROUGH_COAT)?);
        let mut material = materials::plastic(color, self.index(statement, 1.5)?, FresnelModel::ExactDeepened);
        materials::set_alpha(&mut material, self.alphas(statement, "", 0.0, Remapping::SquareRoot)?);
        Ok(material)
    }

    fn coated_conductor(&mut self, statement: &Statement<'_>) -> Result<Parameters> {
        let coat_index = self.index(statement, 1.5)?;
        let mut material = self.conductor(statement, "conductor.", coat_index)?;
        material[Input::Color] = material[Input::Color].clone().scaled(self.coat_transmittance(statement, 2.2)?);
        let [alpha, _] = self.alphas(statement, "interface.", 0.0, Remapping::SquareRoot)?;
        material[Input::Clearcoat] = 1.0.into();
        material[Input::ClearcoatRoughness] = alpha.raised(0.5);
        Ok(material)
    }

    fn glass(&mut self, statement: &Statement<'_>) -> Result<Parameters> {
        let tints =
            Tints { reflection: self.color(statement, "Kr", 1.0)?, transmission: self.color(statement, "Kt", 1.0)? };
        let mut material = materials::glass(self.index(statement, 1.5)?, tints);
        let is_smooth = self.amount(statement, "uroughness", 0.0)?.is_zero()
            && self.amount(statement, "vroughness", 0.0)?.is_zero();
        let alphas = self.alphas(statement, "", 0.0, Remapping::Polynomial)?;
        if !is_smooth {
            materials::set_alpha(&mut material, alphas);
        }
        Ok(material)
    }

    /// The materials of version 3 that add a highlight to a diffuse colour.
    fn plastic(&mut self, statement: &Statement<'_>) -> Result<Parameters> {
        let color = self.color(statement, "Kd", 0.25)?;
        let mut highlight = self.color(statement, "Ks", 0.25)?;
        let mut material = if statement.kind == "translucent" {
            let reflected = self.color(statement, "reflect", 0.5)?;
            highlight = highlight.times(reflected.clone());
            materials::translucent(color.clone().times(reflected), color.times(self.color(statement, "transmit", 0.5)?))
        } else {
            materials::principled(color)
        };
        material.ior = self.index(statement, 1.5)?;
        materials::set_alpha(&mut material, self.alphas(statement, "", 0.1, Remapping::Polynomial)?);

        // The strongest channel scales the whole highlight, and the colour tints it.
        let strength = greatest(&highlight).max_element().clamp(0.0, 1.0);
        material[Input::Specular] = strength.into();
        material[Input::SpecularColor] = highlight.scaled(Vec3::splat(strength.max(1e-6).recip()));
        if statement.kind != "uber" {
            return Ok(material);
        }

        let mirror = self.color(statement, "Kr", 0.0)?;
        material[Input::Clearcoat] = greatest(&mirror).max_element().into();
        let transmission = self.color(statement, "Kt", 0.0)?;
        let [clear, diffuse] = [&transmission, &material[Input::Color]].map(|color| greatest(color).max_element());
        let opacity = self.amount(statement, "opacity", 1.0)?;
        if clear > 0.0 {
            let share = clear / (clear + diffuse);
            let tints = Tints { reflection: mirror, transmission: transmission.scaled(Vec3::splat(share.recip())) };
            let glass = materials::glass(material.ior, tints);
            material[Input::Color] =
                material[Input::Color].clone().scaled(Vec3::splat((1.0 - share).max(1e-6).recip()));
            material = materials::mix([material, glass], share.into())?;
        }
        materials::mask(&mut material, opacity);
        Ok(material)
    }

    fn disney(&mut self, statement: &Statement<'_>) -> Result<Parameters> {
        let mut material = materials::principled(self.color(statement, "color", 0.5)?);
        material.ior = self.index(statement, 1.5)?;
        material[Input::Roughness] = self.amount(statement, "roughness", 0.5)?;
        material[Input::Metallic] = self.amount(statement, "metallic", 0.0)?;
        material[Input::Transmission] = self.amount(statement, "spectrans", 0.0)?;
        let diffuse_transmission = self.amount(statement, "difftrans", 1.0)?;
        if statement.flag("thin", false)? {
            material[Input::DiffuseTransmission] = diffuse_transmission.scaled(Vec3::splat(0.5));
            material[Input::DiffuseTransmissionColor] = material[Input::Color].clone();
        } else {
            material.fresnel = FresnelModel::Disney;
            material.volume = Some(Volume::default());
            let scatter_distance = self.color(statement, "scatterdistance", 0.0)?;
            if !scatter_distance.is_zero() {
                material[Input::Subsurface] = 1.0.into();
                material[Input::SubsurfaceRadius] = scatter_distance;
            }
        }
        let disney = Disney {
            anisotropic: self.constant(statement, "anisotropic", 0.0)?.x,
            specular_tint: self.constant(statement, "speculartint", 0.0)?.x,
            sheen: self.constant(statement, "sheen", 0.0)?.x,
            sheen_tint: self.constant(statement, "sheentint", 0.5)?.x,
            clearcoat: self.amount(statement, "clearcoat", 0.0)?,
            clearcoat_gloss: self.amount(statement, "clearcoatgloss", 1.0)?,
        };
        disney.apply(&mut material);
        Ok(material)
    }

    fn mix(&mut self, statement: &Statement<'_>) -> Result<Parameters> {
        // Version 3 gives the share of its first material, and version 4 that of its second.
        let names = match statement.get("materials") {
            Some(list) => list.texts()?.try_into().map_err(|_| list.wrong("the names of two materials"))?,
            None => [statement.required("namedmaterial2")?.text()?, statement.required("namedmaterial1")?.text()?],
        };
        let part = |name: &str| match self.named_materials.get(name) {
            Some(number) if !self.undefined_materials.contains_key(number) => {
                Ok(self.materials[*number].parameters.clone())
            }
            _ => Err(statement.place.error(format!("there is no material `{}` before this line", printable(name)))),
        };
        let [first, second]: [&str; 2] = names;
        materials::mix([part(first)?, part(second)?], self.amount(statement, "amount", 0.5)?)
    }

    fn stand_in(&mut self, statement: &Statement<'_>) -> Result<Parameters> {
        let color_name = ["reflectance", "color", "Kd"].into_iter().find(|name| statement.has(name));
        let (usual_color, look) = match statement.kind {
            "hair" => {
                // Each unit of pigment absorbs this much, and a tuft shows about what passes through one hair.
                let of_pigments = self.constant(statement, "eumelanin", 1.3)? * Vec3::new(0.419, 0.697, 1.37)
                    + self.constant(statement, "pheomelanin", 0.0)? * Vec3::new(0.187, 0.4, 1.05);
                let absorption =
                    if statement.has("sigma_a") { self.constant(statement, "sigma_a", 0.0)? } else { of_pigments };
                ((-3.0 * absorption.map(f32::sqrt)).exp(), "it is a plastic of about its colour")
            }
            _ => (Vec3::splat(0.5), "it is a grey plastic"),
        };
        let color = color_name.map_or(Ok(usual_color.into()), |name| self.color(statement, name, 0.5))?;
        let mut material = materials::principled(color);
        material[Input::Roughness] = 0.4.into();
        statement.substitute(&self.notes, look);
        Ok(material)
    }
}
