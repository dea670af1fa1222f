//! The displacements that a modifier or a model's materials ask for.

use std::sync::Arc;

use glam::{Affine2, Vec2};

use crate::base::{Error, Result, bail, limits, printable};
use crate::graph::{FileDisplacement, ImageSource, MaterialLibrary};
use crate::image::{ColorEncoding, MipMap, Texels};
use crate::io::{Loader, bitmaps};
use crate::load::AssetResolver;
use crate::math::Aabb;
use crate::mesh::{Mesh, Semantic};
use crate::scene::description::{Modifier, NoiseDesc, WrapChoice};
use crate::scene::values::first_given;
use crate::surface::FractalNoise;
use crate::surface::displace::{Displacement, DisplacementSource};
use crate::texture::{Channel, ImageTexture};

/// Unless a scale is given, black and white are this share of the mesh's diagonal apart.
const USUAL_HEIGHT: f64 = 0.02;

/// The displacement of a `displace` modifier. Any other modifier has none.
pub fn displacement_of_modifier(
    modifier: &Modifier,
    mesh: &Mesh,
    resolver: &mut AssetResolver<'_>,
) -> Result<Option<Displacement>> {
    let &Modifier::Displace { ref file, ref noise, vector, scale, midlevel, uv_scale, wrap } = modifier else {
        return Ok(None);
    };
    let diagonal = diagonal_at_rest(mesh);
    let mut usual_midlevel = 0.5;
    let source = match (file, noise) {
        (Some(file), None) => {
            let mut map = read_map(file, mesh, resolver)?;
            map.mapping.transform = Affine2::from_scale(uv_scale.map_or(Vec2::ONE, |scale| scale.0));
            map.wrap = wrap.map_or(map.wrap, WrapChoice::modes);
            match vector {
                None => DisplacementSource::Height(ImageTexture { channel: Channel::Luminance, ..map }),
                Some(space) => {
                    // Floats can be negative, so their vectors need no offset.
                    if matches!(map.image.base.texels, Texels::Floats(_)) {
                        usual_midlevel = 0.0;
                    }
                    DisplacementSource::Vector(map, space)
                }
            }
        }
        (None, Some(noise)) => {
            let map_keys = [("vector", vector.is_some()), ("uv_scale", uv_scale.is_some()), ("wrap", wrap.is_some())];
            if let Some(key) = first_given(map_keys) {
                return Err(Error::new("this is for a `file`").under(key));
            }
            DisplacementSource::Noise(fractal_noise(noise, diagonal))
        }
        _ => bail!("give either `file` or `noise`"),
    };
    let scale = scale.unwrap_or(if vector.is_some() { 1.0 } else { USUAL_HEIGHT * diagonal });
    let displacement = Displacement::new(source, scale as f32, midlevel.unwrap_or(usual_midlevel) as f32, None);
    check_reach(&displacement, mesh).map_err(|error| error.under("scale"))?;
    Ok(Some(displacement))
}

/// Defaults go by the size of the rest pose, so that they stay the same while a model moves.
fn diagonal_at_rest(mesh: &Mesh) -> f64 {
    let bounds = match mesh.view(Semantic::RestPosition) {
        Some(at_rest) => Aabb::around(at_rest.values.iter().copied()),
        None => mesh.bounds(),
    };
    f64::from(bounds.size().length()).max(1e-30)
}

fn fractal_noise(desc: &NoiseDesc, diagonal: f64) -> FractalNoise {
    FractalNoise {
        size: desc.size.map_or(diagonal / 8.0, |size| size.0).max(1e-12 * diagonal),
        octaves: desc.octaves.map_or(6, |octaves| octaves.0),
        gain: desc.gain.map_or(0.5, |gain| gain.0 as f32),
        seed: desc.seed,
    }
}

fn read_map(name: &str, mesh: &Mesh, resolver: &mut AssetResolver<'_>) -> Result<ImageTexture<Arc<MipMap>>> {
    let path = resolver.find(name)?;
    if mesh.uvs().is_none() {
        return Err(Error::new("the mesh has no UVs to place the map by").help("`noise` needs none").under("file"));
    }
    decode(&ImageTexture::new(ImageSource::File(path)), resolver.loader).map_err(|error| error.under("file"))
}

fn decode(map: &ImageTexture<ImageSource>, loader: &mut Loader) -> Result<ImageTexture<Arc<MipMap>>> {
    let bitmap = bitmaps::load(&map.image, loader)?;
    Ok(map.with_image(MipMap::without_levels(bitmap, ColorEncoding::Linear).into()))
}

/// Refuses a displacement that could take a mesh beyond the limit of coordinates.
fn check_reach(displacement: &Displacement, mesh: &Mesh) -> Result<()> {
    let reach = displacement.reach() + mesh.bounds().max_abs();
    if reach <= limits::COORDINATE {
        return Ok(());
    }
    bail!("this could move points as far as {reach:e}, and the limit is {:e}", limits::COORDINATE)
}

/// The displacements of a model's materials, times a `factor`. Like any other map of a model's file, one that cannot be
/// used is left out with a warning.
pub fn displacements_of_materials(
    library: &MaterialLibrary,
    mesh: &Mesh,
    factor: f64,
    loader: &mut Loader,
) -> Vec<Displacement> {
    let mut displacements = Vec::new();
    if factor == 0.0 || library.displacements.is_empty() {
        return displacements;
    }
    let used_materials = mesh.used_materials();
    for in_file in library.displacements.iter().filter(|in_file| used_materials.contains(&in_file.material)) {
        match displacement_of_material(in_file, mesh, factor, loader) {
            Ok(displacement) => displacements.push(displacement),
            Err(error) => {
                let name = printable(&library.materials[in_file.material as usize].name);
                loader.warnings.push(format!("the `disp` map of `{name}` was left out: {}", error.cause()));
            }
        }
    }
    displacements
}

fn displacement_of_material(
    in_file: &FileDisplacement,
    mesh: &Mesh,
    factor: f64,
    loader: &mut Loader,
) -> Result<Displacement> {
    if mesh.uvs().is_none() {
        bail!("the mesh has no UVs");
    }
    let usual_gain = (USUAL_HEIGHT / 2.0) as f32 * mesh.bounds().size().length();
    let [base, gain] = in_file.base_and_gain.unwrap_or([-usual_gain / 2.0, usual_gain]);
    // The base is expressed as a midlevel, which takes a division by the gain.
    let gain = if gain == 0.0 { 1e-20 } else { gain };
    let source = DisplacementSource::Height(decode(&in_file.map, loader)?);
    let displacement = Displacement::new(source, gain * factor as f32, -base / gain, Some(in_file.material));
    check_reach(&displacement, mesh)?;
    Ok(displacement)
}
