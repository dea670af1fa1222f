//! Mitsuba's BSDFs, and those that wrap others.

use glam::Vec3;

use super::document::{Plugin, Value};
use super::reader::Reader;
use super::textures::Quantity;
use super::values::parse_numbers;
use crate::base::{Error, Result, bail, printable, suggest};
use crate::bsdf::{ComplexIor, Distribution};
use crate::image::ColorEncoding;
use crate::io::whole_scene::materials::{self, Disney, FileTexture, Parameters, Tints};
use crate::material::{BackFace, FresnelModel, Input, Overlay, Volume, metal_named, metal_names};
use crate::texture::Texture;

#[rustfmt::skip]
const NAMED_INDICES: [(&str, f32); 23] = [
    ("vacuum", 1.0), ("helium", 1.000_036), ("hydrogen", 1.000_132), ("air", 1.000_277), ("carbon dioxide", 1.000_45),
    ("water", 1.333), ("acetone", 1.36), ("ethanol", 1.361), ("carbon tetrachloride", 1.461), ("glycerol", 1.4729),
    ("benzene", 1.501), ("silicone oil", 1.520_45), ("bromine", 1.661), ("water ice", 1.31), ("fused quartz", 1.458),
    ("pyrex", 1.47), ("acrylic glass", 1.49), ("polypropylene", 1.49), ("bk7", 1.5046), ("sodium chloride", 1.544),
    ("amber", 1.55), ("pet", 1.575), ("diamond", 2.419),
];

/// An index of refraction, which is a number or a name.
fn index(plugin: Plugin<'_>, name: &str, default: &str) -> Result<f32> {
    let material = match plugin.value(name) {
        Some(&Value::Number(number)) if number > 0.0 => return Ok(number as f32),
        Some(Value::Text(text)) => text.to_lowercase(),
        Some(_) => return Err(plugin.wrong_type(name, "a number above 0, or the name of a material")),
        None => default.to_owned(),
    };
    let named = NAMED_INDICES.iter().find(|entry| entry.0 == material).map(|entry| entry.1);
    named.or(material.parse().ok()).ok_or_else(|| {
        let error = plugin.place_of(name).error(format!("`{}` has no known index of refraction", printable(&material)));
        error.help(suggest(&material, NAMED_INDICES.map(|entry| entry.0)))
    })
}

pub fn relative_index(plugin: Plugin<'_>, usual_inside: &str) -> Result<f32> {
    Ok(index(plugin, "int_ior", usual_inside)? / index(plugin, "ext_ior", "air")?)
}

/// An opaque BSDF is black from behind, unless `twosided` wraps it.
fn one_sided(mut material: Parameters) -> Parameters {
    material.change_parts(&mut |part| part.back = BackFace::Black);
    material
}

/// The material of a shape that has no BSDF.
pub fn default_material(is_lamp: bool) -> Parameters {
    one_sided(materials::diffuse(if is_lamp { 0.0 } else { 0.5 }.into()))
}

impl Reader<'_> {
    pub(super) fn bsdf(&mut self, plugin: Plugin<'_>) -> Result<Parameters> {
        self.nested(plugin, |reader| match reader.wrapper(plugin)? {
            Some(wrapped) => Ok(wrapped),
            None => reader.plain_bsdf(plugin),
        })
    }

    fn plain_bsdf(&mut self, plugin: Plugin<'_>) -> Result<Parameters> {
        let mut material = match plugin.kind() {
            "diffuse" => one_sided(self.diffuse(plugin)?),
            "conductor" | "roughconductor" => one_sided(self.conductor(plugin)?),
            "plastic" | "roughplastic" => one_sided(self.plastic(plugin)?),
            "dielectric" | "roughdielectric" => materials::glass(relative_index(plugin, "bk7")?, self.tints(plugin)?),
            "thindielectric" => materials::pane(relative_index(plugin, "bk7")?, self.tints(plugin)?),
            "difftrans" => materials::translucent(0.0.into(), self.color(plugin, "transmittance", 0.5)?),
            "principled" | "principledthin" => return self.principled(plugin),
            "pplastic" | "phong" | "ward" => return Ok(one_sided(self.glossy(plugin)?)),
            "null" => {
                let mut nothing = materials::diffuse(0.0.into());
                materials::mask(&mut nothing, 0.0.into());
                nothing
            }
            _ => return self.stand_in(plugin),
        };
        if plugin.kind().starts_with("rough") {
            self.roughen(plugin, &mut material)?;
        } else {
            // Exporters write these for smooth BSDFs too.
            plugin.pass_over(&["alpha", "distribution"]);
        }
        Ok(material)
    }

    /// A diffuse material whose colour is a property, which may be the colours of a mesh's vertices.
    fn colored(&mut self, plugin: Plugin<'_>, name: &str, default: f32) -> Result<Parameters> {
        if let Some(&Value::Plugin(id)) = plugin.value(name)
            && matches!(plugin.plugin(id).kind(), "mesh_attribute" | "vertexcolors")
            && plugin.plugin(id).text("name")?.is_none_or(|name| name.ends_with("_color"))
        {
            let mut material = materials::diffuse((plugin.plugin(id).number_or("scale", 1.0)? as f32).into());
            material.has_vertex_colors = true;
            return Ok(material);
        }
        Ok(materials::diffuse(self.color(plugin, name, default)?))
    }

    fn diffuse(&mut self, plugin: Plugin<'_>) -> Result<Parameters> {
        self.colored(plugin, if plugin.has("diffuse_reflectance") { "diffuse_reflectance" } else { "reflectance" }, 0.5)
    }

    fn tints(&mut self, plugin: Plugin<'_>) -> Result<Tints> {
        Ok(Tints {
            reflection: self.color(plugin, "specular_reflectance", 1.0)?,
            transmission: self.color(plugin, "specular_transmittance", 1.0)?,
        })
    }

    fn conductor(&mut self, plugin: Plugin<'_>) -> Result<Parameters> {
        let name = plugin.text("material")?.unwrap_or(if plugin.is_legacy() { "Cu" } else { "none" });
        let ior = if plugin.has("eta") || plugin.has("k") {
            let eta = self.constant(plugin, "eta", Quantity::Reflectance, 0.0)?;
            Some(ComplexIor { eta, k: self.constant(plugin, "k", Quantity::Reflectance, 1.0)? })
        } else if name.eq_ignore_ascii_case("none") {
            None
        } else {
            // Some metals were measured twice, with nearly the same result.
            let unknown = || plugin.place_of("material").error(format!("there is no metal `{}`", printable(name)));
            Some(
                metal_named(name.trim_end_matches("_palik"))
                    .ok_or_else(|| unknown().help(suggest(name, metal_names())))?,
            )
        };
        let outside = index(plugin, "ext_eta", "vacuum")?;
        // With η = 0, all light is reflected.
        let ior = ior.filter(|ior| ior.eta != Vec3::ZERO).map(|ior| ior.below(outside));
        Ok(materials::conductor(ior, self.color(plugin, "specular_reflectance", 1.0)?))
    }

    fn plastic(&mut self, plugin: Plugin<'_>) -> Result<Parameters> {
        let fresnel = if plugin.flag("nonlinear", false)? { FresnelModel::ExactDeepened } else { FresnelModel::Exact };
        let base = self.colored(plugin, "diffuse_reflectance", 0.5)?;
        let mut material =
            materials::plastic(base[Input::Color].clone(), relative_index(plugin, "polypropylene")?, fresnel);
        material.has_vertex_colors = base.has_vertex_colors;
        material[Input::SpecularColor] = self.color(plugin, "specular_reflectance", 1.0)?;
        Ok(material)
    }

    fn alphas(&mut self, plugin: Plugin<'_>) -> Result<[FileTexture; 2]> {
        if plugin.has("alpha_u") || plugin.has("alpha_v") {
            return Ok([self.amount(plugin, "alpha_u", 0.1)?, self.amount(plugin, "alpha_v", 0.1)?]);
        }
        let alpha = self.amount(plugin, "alpha", 0.1)?;
        Ok([alpha.clone(), alpha])
    }

    fn roughen(&mut self, plugin: Plugin<'_>, material: &mut Parameters) -> Result<()> {
        plugin.pass_over(&["sample_visible"]);
        material.distribution = match plugin.text("distribution")?.map(str::to_lowercase).as_deref() {
            Some("ggx") => Distribution::Ggx,
            // Phong's distribution is all but the same as Beckmann's.
            None | Some("beckmann" | "phong" | "as") => Distribution::Beckmann,
            Some(_) => return Err(plugin.wrong_type("distribution", "`beckmann` or `ggx`")),
        };
        materials::set_alpha(material, self.alphas(plugin)?);
        Ok(())
    }

    /// The empirical models, which add a highlight to a diffuse colour.
    fn glossy(&mut self, plugin: Plugin<'_>) -> Result<Parameters> {
        if plugin.kind() == "pplastic" {
            let mut material = materials::principled(self.color(plugin, "diffuse_reflectance", 0.5)?);
            material.ior = relative_index(plugin, "polypropylene")?;
            material[Input::SpecularColor] = self.color(plugin, "specular_reflectance", 1.0)?;
            self.roughen(plugin, &mut material)?;
            return Ok(material);
        }

        // The highlight has no Fresnel term, so the sum is a mix with a plain rough mirror.
        let specular = self.color(plugin, "specular_reflectance", 0.2)?;
        let diffuse = self.color(plugin, "diffuse_reflectance", 0.5)?;
        let [shiny, matte] = [&specular, &diffuse].map(|color| materials::greatest(color).max_element());
        let share = shiny / (shiny + matte).max(1e-6);
        let mut highlight = materials::conductor(None, specular.scaled(Vec3::splat(share.max(1e-6).recip())));
        highlight.distribution = Distribution::Beckmann;
        let alphas = if plugin.kind() == "phong" {
            // The exponent is for the angle from the mirror direction, which is twice that of the half vector.
            let alpha = (0.5 / (self.constant(plugin, "exponent", Quantity::Number, 30.0)?.x + 0.5)).sqrt();
            [alpha.into(), alpha.into()]
        } else {
            plugin.pass_over(&["variant"]);
            self.alphas(plugin)?
        };
        materials::set_alpha(&mut highlight, alphas);
        let base = materials::diffuse(diffuse.scaled(Vec3::splat((1.0 - share).max(1e-6).recip())));
        materials::mix([base, highlight], share.into())
    }

    fn principled(&mut self, plugin: Plugin<'_>) -> Result<Parameters> {
        plugin.pass_over(&[
            "diffuse_reflectance_sampling_rate",
            "main_specular_sampling_rate",
            "clearcoat_sampling_rate",
        ]);
        let mut material = self.colored(plugin, "base_color", 0.5)?;
        material.make_principled();
        material[Input::Specular] = 1.0.into();
        material[Input::Roughness] = self.amount(plugin, "roughness", 0.5)?;
        material[Input::Metallic] = self.amount(plugin, "metallic", 0.0)?;
        material[Input::Transmission] = self.amount(plugin, "spec_trans", 0.0)?;

        let mut number = |name, default| Ok::<f32, Error>(self.constant(plugin, name, Quantity::Number, default)?.x);
        // `specular` is the reflectance at normal incidence, over 0.08.
        let root = (0.08 * number("specular", 0.5)?).sqrt();
        material.ior = number("eta", (1.0 + root) / (1.0 - root))?;
        let disney = Disney {
            anisotropic: number("anisotropic", 0.0)?,
            specular_tint: number("spec_tint", 0.0)?,
            sheen: number("sheen", 0.0)?,
            sheen_tint: number("sheen_tint", 0.0)?,
            clearcoat: self.amount(plugin, "clearcoat", 0.0)?,
            clearcoat_gloss: self.amount(plugin, "clearcoat_gloss", 0.0)?,
        };
        disney.apply(&mut material);

        if plugin.kind() == "principledthin" {
            material[Input::DiffuseTransmission] = self.amount(plugin, "diff_trans", 0.0)?.scaled(Vec3::splat(0.5));
            material[Input::DiffuseTransmissionColor] = material[Input::Color].clone();
            // Only the part that transmits has a highlight.
            material[Input::Specular] = material[Input::Transmission].clone();
            return Ok(material);
        }
        material.fresnel = FresnelModel::Disney;
        if material[Input::Transmission].is_zero() {
            return Ok(one_sided(material));
        }
        material.volume = Some(Volume::default());
        Ok(material)
    }

    fn stand_in(&mut self, plugin: Plugin<'_>) -> Result<Parameters> {
        let (material, look) = match plugin.kind() {
            "roughdiffuse" => (one_sided(self.diffuse(plugin)?), "it is smooth and diffuse"),
            "hair" => (materials::diffuse(Vec3::new(0.25, 0.12, 0.05).into()), "it is diffuse and brown"),
            "polarizer" | "circular" | "retarder" => {
                let transmission = if plugin.kind() == "retarder" { 1.0 } else { 0.5 }.into();
                (materials::pane(1.0, Tints { transmission, ..Tints::default() }), "it is a plain filter")
            }
            _ => (materials::diffuse(0.5.into()), "it is diffuse and grey"),
        };
        plugin.substitute(look);
        Ok(material)
    }

    fn inner_bsdfs(&mut self, plugin: Plugin<'_>) -> Result<Vec<Parameters>> {
        let inner: Vec<Parameters> = plugin.children("bsdf").map(|bsdf| self.bsdf(bsdf)).collect::<Result<_>>()?;
        if inner.is_empty() {
            bail!("a `{}` needs a <bsdf> inside it", printable(plugin.kind()));
        }
        Ok(inner)
    }

    /// The material of a BSDF that wraps others, or `None` for any other.
    fn wrapper(&mut self, plugin: Plugin<'_>) -> Result<Option<Parameters>> {
        let wrap: fn(&mut Self, Plugin<'_>, Vec<Parameters>) -> Result<Parameters> = match plugin.kind() {
            "twosided" => |_, _, inner| two_sided(inner),
            "mask" => Self::masked,
            "blendbsdf" | "mixturebsdf" => Self::blended,
            "bumpmap" | "bump" | "normalmap" => Self::with_map,
            "coating" | "roughcoating" => Self::coated,
            _ => return Ok(None),
        };
        let inner = self.inner_bsdfs(plugin)?;
        wrap(self, plugin, inner).map(Some)
    }

    fn masked(&mut self, plugin: Plugin<'_>, mut inner: Vec<Parameters>) -> Result<Parameters> {
        materials::mask(&mut inner[0], self.amount(plugin, "opacity", 0.5)?);
        Ok(inner.swap_remove(0))
    }

    fn blended(&mut self, plugin: Plugin<'_>, inner: Vec<Parameters>) -> Result<Parameters> {
        let Some(weights) = plugin.text("weights")? else {
            let Ok(pair) = inner.try_into() else { bail!("a blend needs two BSDFs inside it") };
            let share = match plugin.child("texture") {
                Some(texture) => self.texture_of(texture, Quantity::Number)?,
                None => self.amount(plugin, "weight", 0.5)?,
            };
            return materials::mix(pair, share);
        };
        let weights = parse_numbers(weights)?;
        if weights.len() != inner.len() {
            return Err(plugin.wrong_type("weights", "one number for each BSDF"));
        }
        // What the weights leave of 1 is absorbed.
        let mut mixed = materials::diffuse(0.0.into());
        let mut sum = (1.0 - weights.iter().sum::<f64>()).max(0.0);
        for (material, weight) in inner.into_iter().zip(weights) {
            sum += weight;
            mixed = materials::mix([mixed, material], ((weight / sum.max(1e-9)) as f32).into())?;
        }
        Ok(mixed)
    }

    fn with_map(&mut self, plugin: Plugin<'_>, mut inner: Vec<Parameters>) -> Result<Parameters> {
        plugin.pass_over(&["use_shadowing_function", "flip_invalid_normals"]);
        let mut material = inner.swap_remove(0);
        let Some(texture) = plugin.child("texture") else { bail!("a `{}` needs a <texture> inside it", plugin.kind()) };
        if plugin.kind() != "normalmap" {
            let scale = Vec3::splat(plugin.number_or("scale", 1.0)? as f32);
            materials::set_bump(&mut material, &self.texture_of(texture, Quantity::Number)?.scaled(scale));
        } else if let Texture::Image(mut image) = self.texture_of(texture, Quantity::Reflectance)? {
            if plugin.is_legacy() {
                image.encoding = ColorEncoding::Linear;
            }
            let vectors = Texture::Image(image).remapped(Vec3::splat(2.0), Vec3::NEG_ONE);
            material.change_parts(&mut |part| part[Input::Normal] = vectors.clone());
        }
        Ok(material)
    }

    fn coated(&mut self, plugin: Plugin<'_>, mut inner: Vec<Parameters>) -> Result<Parameters> {
        let mut material = inner.swap_remove(0);
        let roughness =
            if plugin.kind() == "coating" { 0.0.into() } else { self.amount(plugin, "alpha", 0.1)?.raised(0.5) };
        material.change_parts(&mut |part| {
            part.make_principled();
            part[Input::Clearcoat] = 1.0.into();
            part[Input::ClearcoatRoughness] = roughness.clone();
        });
        plugin.substitute("it is a clear coat that absorbs nothing");
        Ok(material)
    }
}

/// The first of some materials on both sides of a surface, or on its front with the second on its back.
fn two_sided(mut inner: Vec<Parameters>) -> Result<Parameters> {
    for material in &mut inner {
        material.change_parts(&mut |part| part.back = BackFace::Reflects);
    }
    let front = inner.remove(0);
    let Some(mut back) = inner.pop() else { return Ok(front) };
    back[Input::Alpha] = 1.0.into();
    materials::with_overlay(front, Overlay { material: back, share: 1.0.into(), is_on_back: true })
}
