//! The displacements that a modifier or a model's materials ask for.

use glam::{Affine2, Vec2};

use super::assets::AssetResolver;
use crate::base::{Error, Result, bail, limits, printable};
use crate::image::{ColorEncoding, MipMap, Texels};
use crate::io::{FileDisplacement, ImageSource, Loader, MaterialLibrary, bitmaps};
use crate::math::Aabb;
use crate::mesh::{Mesh, Semantic};
use crate::scene::description::{Modifier, NoiseDesc, WrapChoice};
use crate::surface::FractalNoise;
use crate::surface::displace::{Displacement, DisplacementSource};
use crate::texture::{Channel, ImageTexture};

/// Unless a scale is given, black and white are this share of the mesh's diagonal apart.
const USUAL_HEIGHT: f64 = 0.02;

fn decoded(map: &ImageTexture<ImageSource>, loader: &mut Loader) -> Result<ImageTexture<std::sync::Arc<MipMap>>> {
    let bitmap = bitmaps::load(&map.image, loader)?;
    Ok(map.with_image(MipMap::without_levels(bitmap, ColorEncoding::Linear).into()))
}

/// Refuses one that could take a mesh beyond the limit of coordinates.
fn checked(displacement: Displacement, mesh: &Mesh) -> Result<Displacement> {
    let reach = displacement.reach() + mesh.bounds().max_abs();
    if reach <= limits::COORDINATE {
        return Ok(displacement);
    }
    bail!("this could move points as far as {reach:e}, and the limit is {:e}", limits::COORDINATE)
}

/// `None` for any other modifier.
pub fn of_modifier(modifier: &Modifier, mesh: &Mesh, resolver: &mut AssetResolver<'_>) -> Result<Option<Displacement>> {
    let &Modifier::Displace { ref file, ref noise, vector, scale, midlevel, uv_scale, wrap } = modifier else {
        return Ok(None);
    };
    let at_rest = mesh.view(Semantic::RestPosition).map(|points| Aabb::around(points.values.iter().copied()));
    let diagonal = f64::from(at_rest.unwrap_or_else(|| mesh.bounds()).size().length()).max(1e-30);
    let (source, usual_midlevel) = match (file, noise) {
        (Some(file), None) => {
            let path = resolver.find(file).map_err(|error| error.under("file"))?;
            if mesh.uvs().is_none() {
                return Err(Error::new("the mesh has no UVs to place the map by")
                    .help("`noise` needs none")
                    .under("file"));
            }
            let mut map = decoded(&ImageTexture::new(ImageSource::File(path)), resolver.loader)
                .map_err(|error| error.under("file"))?;
            map.mapping.transform = Affine2::from_scale(uv_scale.map_or(Vec2::ONE, |scale| scale.0));
            map.wrap = wrap.map_or(map.wrap, WrapChoice::modes);
            let is_signed = matches!(map.image.base.texels, Texels::Floats(_));
            match vector {
                Some(space) => (DisplacementSource::Vector(map, space), if is_signed { 0.0 } else { 0.5 }),
                None => (DisplacementSource::Height(ImageTexture { channel: Channel::Luminance, ..map }), 0.5),
            }
        }
        (None, &Some(NoiseDesc { size, octaves, gain, seed })) => {
            let given = [("vector", vector.is_some()), ("uv_scale", uv_scale.is_some()), ("wrap", wrap.is_some())];
            if let Some((key, _)) = given.into_iter().find(|key| key.1) {
                return Err(Error::new("this is for a `file`").under(key));
            }
            let size = size.map_or(diagonal / 8.0, |size| size.0);
            let octaves = octaves.map_or(6, |octaves| octaves.0);
            let noise = FractalNoise {
                size: size.max(1e-12 * diagonal),
                octaves,
                gain: gain.map_or(0.5, |gain| gain.0 as f32),
                seed,
            };
            (DisplacementSource::Noise(noise), 0.5)
        }
        _ => bail!("give either `file` or `noise`"),
    };
    let scale = scale.unwrap_or(if vector.is_some() { 1.0 } else { USUAL_HEIGHT * diagonal });
    let displacement = Displacement::new(source, scale as f32, midlevel.unwrap_or(usual_midlevel) as f32, None);
    checked(displacement, mesh).map(Some).map_err(|error| error.under("scale"))
}

/// Like any other map of a model's file, one that cannot be used is left out with a warning.
pub fn of_materials(library: &MaterialLibrary, mesh: &Mesh, factor: f64, loader: &mut Loader) -> Vec<Displacement> {
    let mut displacements = Vec::new();
    for FileDisplacement { material, map, base_and_gain } in library.displacements.iter().filter(|_| factor != 0.0) {
        let name = printable(&library.materials[*material as usize].name);
        let usual = (USUAL_HEIGHT / 2.0) as f32 * mesh.bounds().size().length();
        let [base, gain] = base_and_gain.unwrap_or([-usual / 2.0, usual]);
        let gain = if gain == 0.0 { 1e-20 } else { gain };
        let displacement = match mesh.uvs() {
            Some(_) => decoded(map, loader).and_then(|map| {
                checked(
                    Displacement::new(
                        DisplacementSource::Height(map),
                        gain * factor as f32,
                        -base / gain,
                        Some(*material),
                    ),
                    mesh,
                )
            }),
            None => Err(Error::new("the mesh has no UVs")),
        };
        match displacement {
            Ok(displacement) => displacements.push(displacement),
            Err(error) => loader.warnings.push(format!("the `disp` map of `{name}` was left out: {}", error.cause())),
        }
    }
    displacements
}
