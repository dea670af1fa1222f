//! UsdPreviewSurface, MaterialX's standard surface and OpenPBR, in the terms of our one material.

use glam::{Vec3, Vec4};
use rustc_hash::FxHashMap;

use super::bindings::Inherited;
use super::images::Images;
use super::network::{Network, Source, id_of, source_of};
use super::prim::{Prim, Stage};
use super::primvars::VaryingPrimvars;
use crate::base::{Result, Warnings, printable};
use crate::bsdf::f0_of;
use crate::graph::{FileMaterial, MaterialLibrary};
use crate::io::loader::Loader;
use crate::io::whole_scene::materials::{self, FileTexture, Parameters};
use crate::material::{BackFace, Input, MaterialKind, Volume};
use crate::medium::Coefficients;
use crate::mesh::NONE;
use crate::texture::Texture;

/// A wall with this index reflects as roughly as it is, but does not blur what is behind it.
const INDEX_OF_CLEAR_WALL: f32 = 1.01;

#[derive(Default)]
pub struct Materials {
    pub library: MaterialLibrary,
    pub images: Images,
    /// The number of each material, by its path and the primvars that it may read.
    numbers: FxHashMap<String, u32>,
}

/// What one shader of a material comes to.
struct Surface {
    parameters: Parameters,
    displacement: FileTexture,
    warnings: Warnings,
}

impl Materials {
    pub fn add(&mut self, name: &str, parameters: Parameters) -> u32 {
        self.library.materials.push(FileMaterial { name: name.to_owned(), parameters });
        self.library.materials.len() as u32 - 1
    }

    /// The number of the material that a prim shows: the one that is bound, or else its display colour.
    pub fn number_for(
        &mut self,
        stage: &Stage,
        prim: &Prim,
        inherited: &Inherited,
        primvars: &VaryingPrimvars,
        loader: &mut Loader,
    ) -> Result<u32> {
        let path = inherited.material_path(stage);
        let key = format!("{path:?} {primvars:?} {:?}", inherited.constants);
        if let Some(&known) = self.numbers.get(&key) {
            return Ok(known);
        }
        let material = path.and_then(|path| stage.prim(path));
        if let (Some(path), None) = (path, material) {
            loader.warnings.push(prim.message(&format!("its material <{}> is not there", printable(path))));
        }
        let bound = match material {
            Some(material) => {
                self.add_bound(stage, material, inherited, primvars, loader).map_err(|error| material.blame(error))?
            }
            None => None,
        };
        let number =
            bound.or_else(|| display_material(inherited, primvars).map(|display| self.add("displayColor", display)));
        self.numbers.insert(key, number.unwrap_or(NONE));
        Ok(number.unwrap_or(NONE))
    }

    fn add_bound(
        &mut self,
        stage: &Stage,
        material: &Prim,
        inherited: &Inherited,
        primvars: &VaryingPrimvars,
        loader: &mut Loader,
    ) -> Result<Option<u32>> {
        // MaterialX can say more than the preview surface, so it comes first if all of it can be shown.
        let mut best: Option<Surface> = None;
        for output in ["outputs:mtlx:surface", "outputs:surface"] {
            let Some(Source::Output(shader, _)) = source_of(stage, material, output) else { continue };
            if best.as_ref().is_some_and(|surface| surface.warnings.as_slice().is_empty()) {
                break;
            }
            let network = Network {
                stage,
                primvars,
                constants: &inherited.constants,
                images: &mut self.images,
                loader,
                warnings: Warnings::default(),
                reads_vertex_colors: false,
                reads_vertex_alpha: false,
                visits: 0,
            };
            best = read_surface(network, shader)?.or(best);
        }
        let Some(Surface { parameters, displacement, warnings }) = best else {
            loader
                .warnings
                .push(material.message("it has no surface shader that is supported, so the display colour stands in"));
            return Ok(None);
        };
        loader.warnings.extend(&warnings);
        if displacement.is_zero() && source_of(stage, material, "outputs:mtlx:displacement").is_some() {
            loader.warnings.push(material.message("the displacement of MaterialX is not supported"));
        }
        if material.children.iter().any(|shader| shader.changes_itself()) {
            loader.warnings.push(material.message("the time samples of shaders are not played"));
        }
        for child in material.children.iter().filter(|child| !child.is_defined) {
            loader.warnings.push(child.message("this overrides no shader of the material, so it has no effect"));
        }
        let number = self.add(material.name(), parameters);
        match displacement.image() {
            Some(map) => materials::add_displacement(&mut self.library, number, map.clone())?,
            None if displacement.is_zero() => {}
            None => loader.warnings.push(material.message("a displacement that is not a single image was left out")),
        }
        Ok(Some(number))
    }
}

fn display_material(inherited: &Inherited, primvars: &VaryingPrimvars) -> Option<Parameters> {
    let has_colors = primvars.color_name.as_deref() == Some("displayColor");
    let color = inherited.constants.get("displayColor").and_then(|numbers| numbers.first_chunk::<3>());
    let opacity = inherited.constants.get("displayOpacity").map(|numbers| numbers[0] as f32);
    if !has_colors && !primvars.has_opacity && color.is_none() && opacity.is_none() {
        return None;
    }
    let mut material = if has_colors { Parameters::of_vertex_colors() } else { Parameters::default() };
    if let Some(color) = color {
        material[Input::Color] = Vec3::from(color.map(|part| part as f32)).into();
    }
    material[Input::Alpha] = opacity.unwrap_or(1.0).into();
    material.has_vertex_alpha = primvars.has_opacity;
    Some(material)
}

/// Returns `None` for a shader that is not known.
fn read_surface<'s>(mut network: Network<'s, '_>, shader: &'s Prim) -> Result<Option<Surface>> {
    let id = id_of(shader);
    let mut parameters = if id.starts_with("UsdPreviewSurface") {
        preview_surface(&mut network, shader)?
    } else if id.starts_with("standard_surface") {
        layered_surface(&mut network, shader, Dialect::StandardSurface)?
    } else if id.starts_with("open_pbr_surface") {
        layered_surface(&mut network, shader, Dialect::OpenPbr)?
    } else {
        return Ok(None);
    };
    let displacement = network.texture(shader, "displacement", Input::Bump, 0.0)?;
    parameters.has_vertex_colors = network.reads_vertex_colors;
    parameters.has_vertex_alpha = network.reads_vertex_alpha;
    parameters.back = BackFace::Emits;
    Ok(Some(Surface { parameters, displacement, warnings: network.warnings }))
}

fn preview_surface<'s>(network: &mut Network<'s, '_>, shader: &'s Prim) -> Result<Parameters> {
    let mut material = Parameters::new(MaterialKind::Principled);
    for (name, input, default) in [
        ("diffuseColor", Input::Color, 0.18),
        ("emissiveColor", Input::Emission, 0.0),
        ("metallic", Input::Metallic, 0.0),
        ("roughness", Input::Roughness, 0.5),
        ("clearcoat", Input::Clearcoat, 0.0),
        ("clearcoatRoughness", Input::ClearcoatRoughness, 0.01),
        ("normal", Input::Normal, 0.0),
    ] {
        material[input] = network.texture(shader, name, input, default)?;
    }
    let is_from_blender = network.stage.is_from_blender;
    material.ior = network.number(shader, "ior", 1.5).max(1.0);
    if network.number(shader, "useSpecularWorkflow", 0.0) != 0.0 {
        material.ior = 1.5;
        material[Input::Metallic] = 0.0.into();
        material[Input::SpecularColor] = network
            .texture(shader, "specularColor", Input::SpecularColor, 0.0)?
            .scaled(Vec3::splat(f0_of(1.5_f32).recip()));
    } else if material.ior == 1.0 {
        material[Input::Specular] = 0.0.into();
    } else if is_from_blender {
        // Blender adds its own level of the highlight, of which a half changes nothing.
        material[Input::SpecularColor] =
            network.texture(shader, "specular", Input::Specular, 0.5)?.scaled(Vec3::splat(2.0));
    }

    let opacity = network.texture(shader, "opacity", Input::Alpha, 1.0)?;
    let threshold = network.number(shader, "opacityThreshold", 0.0);
    if threshold > 0.0 || is_from_blender || network.text(shader, "opacityMode") == Some("presence") {
        material[Input::Alpha] = opacity;
        material.alpha_cutoff = (threshold > 0.0).then_some(threshold);
        return Ok(material);
    }
    // What is not opaque lets light pass, but keeps its highlight.
    let mut wall = material.clone();
    wall.ior = INDEX_OF_CLEAR_WALL;
    wall[Input::SpecularColor] =
        material[Input::SpecularColor].clone().scaled(Vec3::splat(f0_of(material.ior) / f0_of(wall.ior)));
    wall[Input::Color] = 1.0.into();
    wall[Input::Metallic] = 0.0.into();
    wall[Input::Transmission] = 1.0.into();
    materials::mix([material, wall], opacity.remapped(Vec3::NEG_ONE, Vec3::ONE))
}

/// Two models that have nearly the same inputs under other names.
#[derive(Clone, Copy)]
enum Dialect {
    StandardSurface,
    OpenPbr,
}

fn layered_surface<'s>(network: &mut Network<'s, '_>, shader: &'s Prim, dialect: Dialect) -> Result<Parameters> {
    let column = dialect as usize;
    let mut read = |names: [&str; 2], input: Input, defaults: [f32; 2]| {
        network.texture(shader, names[column], input, defaults[column])
    };
    let mut material = Parameters::new(MaterialKind::Principled);
    for (names, input, defaults) in [
        (["metalness", "base_metalness"], Input::Metallic, [0.0; 2]),
        (["specular", "specular_weight"], Input::Specular, [1.0; 2]),
        (["specular_color"; 2], Input::SpecularColor, [1.0; 2]),
        (["specular_roughness"; 2], Input::Roughness, [0.2, 0.3]),
        (["transmission", "transmission_weight"], Input::Transmission, [0.0; 2]),
        (["coat", "coat_weight"], Input::Clearcoat, [0.0; 2]),
        (["coat_roughness"; 2], Input::ClearcoatRoughness, [0.1, 0.0]),
        (["sheen_roughness", "fuzz_roughness"], Input::SheenRoughness, [0.3, 0.5]),
        (["opacity", "geometry_opacity"], Input::Alpha, [1.0; 2]),
        (["normal", "geometry_normal"], Input::Normal, [0.0; 2]),
    ] {
        material[input] = read(names, input, defaults)?;
    }
    for (weights, colors, input, [usual_weight, usual_color]) in [
        (["base", "base_weight"], ["base_color"; 2], Input::Color, [1.0, 0.8]),
        (["sheen", "fuzz_weight"], ["sheen_color", "fuzz_color"], Input::SheenColor, [0.0, 1.0]),
        (["emission", "emission_luminance"], ["emission_color"; 2], Input::Emission, [0.0, 1.0]),
    ] {
        material[input] =
            read(colors, input, [usual_color; 2])?.times(read(weights, Input::Specular, [usual_weight; 2])?);
    }
    let subsurface = read(["subsurface", "subsurface_weight"], Input::Subsurface, [0.0; 2])?;
    if !subsurface.is_zero() {
        // One colour serves both the base and what lies below it.
        let color = read(["subsurface_color"; 2], Input::Color, [1.0, 0.8])?;
        material[Input::Color] = Texture::mix([material[Input::Color].clone(), color], subsurface.clone());
        let shares = read(["subsurface_radius", "subsurface_radius_scale"], Input::SubsurfaceRadius, [1.0; 2])?;
        material[Input::SubsurfaceRadius] =
            shares.times(read(["subsurface_scale", "subsurface_radius"], Input::IridescenceThickness, [1.0; 2])?);
        material[Input::Subsurface] = subsurface;
    }

    if !material[Input::Transmission].is_zero() {
        // One colour serves both the base and the glass.
        let tint = read(["transmission_color"; 2], Input::Color, [1.0; 2])?;
        material[Input::Color] =
            Texture::mix([material[Input::Color].clone(), tint], material[Input::Transmission].clone());
        let is_thin = network.number(shader, ["thin_walled", "geometry_thin_walled"][column], 0.0) != 0.0;
        material.volume = (!is_thin).then(Volume::default);
    }
    if let Some(volume) = &mut material.volume
        && let Some(medium) = transmitting_medium(network, shader, dialect)
    {
        volume.medium = medium;
        material[Input::Color] =
            Texture::mix([material[Input::Color].clone(), 1.0.into()], material[Input::Transmission].clone());
    }
    material.ior = network.number(shader, ["specular_IOR", "specular_ior"][column], 1.5);
    Ok(material)
}

/// The medium of a solid that has a depth, after which light has the transmission's colour.
fn transmitting_medium<'s>(network: &Network<'s, '_>, shader: &'s Prim, dialect: Dialect) -> Option<Coefficients> {
    let depth = Some(network.number(shader, "transmission_depth", 0.0)).filter(|&depth| depth > 0.0)?;
    let color = |name, default| network.vector(shader, name).map_or(Vec3::splat(default), Vec4::truncate);
    let sigma_t = -color("transmission_color", 1.0).max(Vec3::splat(1e-30)).map(f32::ln) / depth;
    let sigma_s = color("transmission_scatter", 0.0) / depth;
    // In OpenPBR, scattering is a part of that extinction.
    let sigma_a = match dialect {
        Dialect::StandardSurface => sigma_t,
        Dialect::OpenPbr => sigma_t - sigma_s - (sigma_t - sigma_s).min_element().min(0.0),
    };
    let phase = network.number(shader, "transmission_scatter_anisotropy", 0.0);
    Some(Coefficients { sigma_s, sigma_a, phase, ..Coefficients::default() })
}
