//! The materials of scenes and of model files, with their images decoded once.

use std::collections::hash_map::Entry;
use std::sync::Arc;

use glam::{Affine2, Vec2, Vec3};
use rustc_hash::FxHashMap;

use super::assets::AssetResolver;
use crate::base::Result;
use crate::image::{Bitmap, ColorEncoding, WrapMode};
use crate::io::{Cache, FileMaterial, ImageKey, ImageSource, Loader, MaterialLibrary, TextureRef, bitmaps};
use crate::material::{Material, MaterialKind};
use crate::math::{Rgb, debug_hash};
use crate::scene::description::{ColorDesc, MaterialChoice, MaterialDesc, ObjectDesc, SceneDesc, TextureDesc};
use crate::scene::values::{Fraction, Positive};
use crate::texture::Texture;
use crate::world::{Geometry, MaterialBinding, MeshUse};

pub type BitmapCache = Cache<ImageKey, Arc<Bitmap>>;

pub struct MaterialBuilder<'a> {
    pub resolver: AssetResolver<'a>,
    cache: &'a mut BitmapCache,
    /// Those that this scene has asked for, failures too.
    bitmaps: FxHashMap<ImageKey, Result<Arc<Bitmap>>>,
}

impl<'a> MaterialBuilder<'a> {
    pub fn new(resolver: AssetResolver<'a>, cache: &'a mut BitmapCache) -> Self {
        Self { resolver, cache, bitmaps: FxHashMap::default() }
    }

    /// The materials of all objects in one list, and each object's stretch of it. Objects that look alike share one.
    pub fn bind(
        &mut self,
        desc: &SceneDesc,
        geometry: &Geometry,
        shape_objects: impl Iterator<Item = usize>,
    ) -> Result<(Vec<Material>, Vec<MaterialBinding>)> {
        let no_library = MaterialLibrary::default();
        let mut libraries: Vec<_> = geometry
            .uses
            .iter()
            .map(|mesh_use| (mesh_use.object, &*geometry.meshes[mesh_use.mesh].source.library))
            .collect();
        libraries.sort_by_key(|&(object, _)| object);

        let (mut materials, mut bindings) = (Vec::new(), vec![MaterialBinding::default(); desc.objects.len()]);
        let mut known = FxHashMap::default();
        for (number, library) in libraries.into_iter().chain(shape_objects.map(|object| (object, &no_library))) {
            let object = &desc.objects[number];
            if bindings[number].0.is_empty() {
                let used_library =
                    (object.material.is_none() && !library.materials.is_empty()).then_some(std::ptr::from_ref(library));
                bindings[number] = match known.entry(debug_hash(&(used_library, &object.material, object.emission))) {
                    Entry::Occupied(entry) => MaterialBinding::clone(entry.get()),
                    Entry::Vacant(entry) => {
                        let first = materials.len();
                        materials.extend(self.materials(desc, number, library)?);
                        entry.insert(MaterialBinding(first..materials.len())).clone()
                    }
                };
            }
        }
        for MeshUse { object, .. } in
            geometry.uses.iter().filter(|mesh_use| geometry.meshes[mesh_use.mesh].mesh.uvs().is_none())
        {
            if desc.objects[*object].material.is_some() && materials[bindings[*object].material(None)].needs_uv() {
                self.resolver
                    .loader
                    .warnings
                    .push(format!("objects.{object}: the mesh has no UVs, so its texture is one colour"));
            }
        }
        Ok((materials, bindings))
    }

    /// An object's materials: one for each of its file's, unless it names its own, and last the one for all other
    /// faces.
    fn materials(&mut self, desc: &SceneDesc, number: usize, library: &MaterialLibrary) -> Result<Vec<Material>> {
        let object @ ObjectDesc { material: choice, .. } = &desc.objects[number];
        let mut materials = match desc.material_of(object)? {
            Some(material) => vec![self.of_scene(material).map_err(|error| match choice {
                Some(MaterialChoice::Text(name)) => error.under(name).under("materials"),
                _ => error.under("material").under(number).under("objects"),
            })?],
            None => {
                library.materials.iter().map(|material| self.of_file(material)).chain([Material::default()]).collect()
            }
        };
        if let Some(emission) = object.emission {
            materials
                .iter_mut()
                .for_each(|material| material.emission = (emission.0 != Rgb::ZERO).then_some(emission.0.into()));
        }
        Ok(materials)
    }

    fn of_scene(&mut self, material: &MaterialDesc) -> Result<Material> {
        let or = |fraction: Option<Fraction>, default| fraction.map_or(default, |fraction| fraction.0 as f32);
        let (color_desc, default, kind) = match *material {
            MaterialDesc::Diffuse { ref color } => (color, 0.8, MaterialKind::Diffuse),
            MaterialDesc::Metal { ref color, roughness } => {
                (color, 0.8, MaterialKind::Metal { roughness: or(roughness, 0.0) })
            }
            MaterialDesc::Glass { ior, roughness, ref color, absorption } => {
                let ior = ior.map_or(1.5, |ior| ior.0 as f32);
                let absorption = absorption.map_or(Rgb::ZERO, |color| color.0);
                (color, 1.0, MaterialKind::Glass { ior, roughness: or(roughness, 0.0), sigma_a: absorption })
            }
            MaterialDesc::MetallicRoughness { ref color, metallic, roughness } => (
                color,
                0.8,
                MaterialKind::MetallicRoughness(Vec3::new(0.0, or(roughness, 0.5), or(metallic, 0.0)).into()),
            ),
        };
        let repeats = |scale: Option<Positive>| Vec2::splat(scale.map_or(1.0, |scale| scale.0 as f32));
        let color = match *color_desc {
            None => Rgb::splat(default).into(),
            Some(ColorDesc::Other(color)) => color.0.into(),
            Some(ColorDesc::Table(TextureDesc::Checker { colors, scale })) => {
                Texture::Checker { colors: colors.map(|color| color.0), squares: repeats(scale) }
            }
            Some(ColorDesc::Table(TextureDesc::Image { ref file, scale })) => Texture::Image {
                bitmap: self.named_bitmap(file).map_err(|error| error.under("color"))?,
                encoding: ColorEncoding::Srgb,
                tint: Rgb::ONE,
                transform: Affine2::from_scale(repeats(scale)),
                wrap: [WrapMode::Repeat; 2],
            },
        };
        Ok(Material::new(color, kind))
    }

    fn of_file(&mut self, material: &FileMaterial) -> Material {
        // Files hold anything, NaN included.
        let within = |value: f32, most: f32| if value > 0.0 { value.min(most) } else { 0.0 };
        let roughness = within(material.roughness, 1.0);
        let metallic = within(material.metallic, 1.0);
        let emission = material.emission.map(|part| within(part, 1e12));
        let kind = match material.glass {
            Some(ior) => MaterialKind::Glass { ior: within(ior, 10.0).max(1.0), roughness, sigma_a: Rgb::ZERO },
            None if !material.is_coated && metallic == 0.0 => MaterialKind::Diffuse,
            None => MaterialKind::MetallicRoughness(self.texture(
                &material.metallic_roughness_map,
                ColorEncoding::Linear,
                Vec3::new(0.0, roughness, metallic),
            )),
        };
        Material {
            color: self.texture(&material.color_map, ColorEncoding::Srgb, material.color.map(|part| within(part, 1.0))),
            kind,
            emission: (emission != Rgb::ZERO)
                .then(|| self.texture(&material.emission_map, ColorEncoding::Srgb, emission)),
            normal_map: Some(self.texture(&material.normal_map, ColorEncoding::Linear, Vec3::ONE))
                .filter(Texture::varies),
        }
    }

    /// A model can do without a texture that will not decode.
    fn texture(&mut self, map: &Option<TextureRef>, encoding: ColorEncoding, tint: Rgb) -> Texture {
        let Some(TextureRef { source, transform, wrap }) = map else { return tint.into() };
        match self.bitmap(source) {
            Ok(bitmap) => Texture::Image { bitmap, encoding, tint, transform: *transform, wrap: *wrap },
            Err(error) => {
                let name = error.file().map_or("an embedded texture".to_owned(), |file| file.display().to_string());
                self.resolver.loader.warnings.push(format!("{name} was left out: {}", error.cause()));
                tint.into()
            }
        }
    }

    pub fn named_bitmap(&mut self, name: &str) -> Result<Arc<Bitmap>> {
        self.resolver
            .find(name)
            .and_then(|path| self.bitmap(&ImageSource::File(path)))
            .map_err(|error| error.under("file"))
    }

    fn bitmap(&mut self, source: &ImageSource) -> Result<Arc<Bitmap>> {
        let decode = |loader: &mut Loader| match source {
            ImageSource::File(path) => {
                loader.parse(path, |bytes, _, loader| bitmaps::decode(bytes, &mut loader.warnings)).map(Arc::new)
            }
            ImageSource::Embedded(bytes, _) => bitmaps::decode(bytes, &mut loader.warnings).map(Arc::new),
        };
        self.bitmaps
            .entry(source.key())
            .or_insert_with(|| self.cache.get_or_load(source.key(), self.resolver.loader, decode))
            .clone()
    }
}
