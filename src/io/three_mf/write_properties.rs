//! The groups of properties that give the triangles of a 3MF file their colours and textures.

use std::io::{self, Write};

use glam::{Vec2, Vec3, Vec4};
use rustc_hash::FxHashMap;

use crate::base::{Result, Warnings};
use crate::graph::{FileMaterial, ImageSource, MaterialLibrary};
use crate::image::{ColorEncoding, TextureFilter, WrapMode};
use crate::io::export;
use crate::io::export::baking::{self, EncodedImage};
use crate::io::text::xml_escaped;
use crate::material::Input;
use crate::math::{debug_hash, linear_to_srgb};
use crate::mesh::{Mesh, NONE, Semantic};
use crate::texture::{Channel, ImageTexture, Texture};

/// The ids of the resources. The object has 1, and each texture has three: its image, its UVs and its layers.
const BASES_ID: usize = 2;
const COLORS_ID: usize = 3;
const FIRST_TEXTURE_ID: usize = 4;

/// A group's id, and an index into it for each corner.
#[derive(Clone, Copy)]
pub struct TriangleProperties {
    pub group: usize,
    pub indices: [u32; 3],
}

/// Distinct values in the order of their first use.
struct DistinctValues<T> {
    values: Vec<T>,
    indices: FxHashMap<T, u32>,
}

impl<T> Default for DistinctValues<T> {
    fn default() -> Self {
        Self { values: Vec::new(), indices: FxHashMap::default() }
    }
}

impl<T: Clone + Eq + std::hash::Hash> DistinctValues<T> {
    /// The index of a value, which is added if it is new.
    fn index(&mut self, value: T) -> u32 {
        *self.indices.entry(value).or_insert_with_key(|value| {
            self.values.push(value.clone());
            self.values.len() as u32 - 1
        })
    }
}

struct TextureGroup {
    /// The id of the `<texture2d>`. The ids of its UVs and its layers follow.
    id: usize,
    image: usize,
    wrap: [WrapMode; 2],
    filter: TextureFilter,
    /// The bits of u and v.
    uvs: DistinctValues<[u32; 2]>,
    /// The layers for corners whose colours multiply the texture.
    tinted: DistinctValues<TintedUv>,
}

impl TextureGroup {
    fn uvs_id(&self) -> usize {
        self.id + 1
    }

    fn layers_id(&self) -> usize {
        self.id + 2
    }
}

/// An index into the colours, and one into a texture's UVs.
#[derive(Clone, PartialEq, Eq, Hash)]
struct TintedUv {
    color: u32,
    uv: u32,
}

struct BaseMaterial {
    name: String,
    /// The colour as `0xRRGGBBAA`.
    color: u32,
}

/// How the faces of one material are written.
struct Style {
    material: FileMaterial,
    /// The index of the material's texture group.
    texture: Option<usize>,
    /// The index among the base materials, once a face has needed one.
    base: Option<u32>,
}

#[derive(Default)]
pub struct Properties {
    /// The properties of each triangle, or nothing if the mesh has no colours at all.
    pub triangles: Vec<TriangleProperties>,
    pub images: Vec<EncodedImage>,
    /// The index of each image, by a hash of its source.
    image_numbers: FxHashMap<u128, usize>,
    bases: Vec<BaseMaterial>,
    colors: DistinctValues<u32>,
    textures: Vec<TextureGroup>,
}

/// A linear colour and its alpha as `0xRRGGBBAA` in sRGB.
fn encoded(color: Vec3, alpha: f32) -> u32 {
    let parts: Vec4 = color.map(linear_to_srgb).extend(alpha) * 255.0 + 0.5;
    u32::from_be_bytes(parts.to_array().map(|part| part as u8))
}

impl Properties {
    /// The properties of a mesh of triangles.
    pub fn new(mesh: &Mesh, library: &MaterialLibrary, warnings: &mut Warnings) -> Self {
        let mut properties = Self::default();
        let colors = mesh.view::<Vec3>(Semantic::Color);
        let material_of = |number: u32| library.materials.get(number as usize);
        if colors.is_none() && mesh.used_materials().into_iter().filter_map(material_of).all(FileMaterial::is_plain) {
            return properties;
        }

        let default_material = export::default_material(mesh);
        let mut styles = FxHashMap::default();
        for triangle in 0..mesh.faces.len() {
            let number = mesh.materials.get(triangle).copied().unwrap_or(NONE);
            let material = material_of(number).unwrap_or(&default_material);
            let style = styles.entry(number).or_insert_with(|| properties.style(material.clone(), warnings));
            let tints = match colors {
                Some(colors) if style.material.parameters.has_vertex_colors => Some(colors.of_triangle(triangle)),
                _ => None,
            };
            let added = properties.add_triangle(style, mesh, triangle, tints);
            properties.triangles.push(added);
        }
        properties
    }

    fn style(&mut self, mut material: FileMaterial, warnings: &mut Warnings) -> Style {
        material.parameters.keep_only(|input| matches!(input, Input::Color | Input::Alpha));
        baking::flatten(&mut material, warnings);
        if material.parameters[Input::Alpha].varies() && material.parameters.alpha_cutoff.is_some() {
            warnings.push("this format has no place for textures that cut holes; write a .glb to keep them");
        }
        let mut texture = None;
        if let Some(image) = material.parameters[Input::Color].image() {
            match self.image(image, warnings) {
                Ok(number) => {
                    texture = Some(self.textures.len());
                    let ImageTexture { wrap, filter, .. } = *image;
                    self.textures.push(TextureGroup {
                        id: FIRST_TEXTURE_ID + 3 * self.textures.len(),
                        image: number,
                        wrap,
                        filter,
                        uvs: DistinctValues::default(),
                        tinted: DistinctValues::default(),
                    });
                }
                Err(error) => {
                    baking::warn_of_lost_texture(&material.name, &error, warnings);
                    material.parameters[Input::Color] = Input::Color.without_image(image);
                }
            }
        }
        Style { material, texture, base: None }
    }

    /// The index of a texture's image, which is added on first use. 3MF has no factor for a texture, so any is baked
    /// in.
    fn image(&mut self, texture: &ImageTexture<ImageSource>, warnings: &mut Warnings) -> Result<usize> {
        let ImageTexture { encoding, uses_profile, channel, scale, bias, .. } = *texture;
        let key = debug_hash(&(&texture.image, encoding, uses_profile, channel, scale, bias));
        if let Some(&known) = self.image_numbers.get(&key) {
            return Ok(known);
        }
        let is_plain =
            encoding == ColorEncoding::Srgb && channel == Channel::Rgb && scale == Vec3::ONE && bias == Vec3::ZERO;
        // A reader of 3MF heeds a profile, even that of an image from glTF, which ignores it.
        let original =
            if is_plain { baking::original(&ImageTexture { uses_profile: true, ..texture.clone() })? } else { None };
        let image = match original {
            Some(image) => image,
            None => {
                let decoded = baking::unmapped(texture, warnings)?;
                let size = decoded.image.base.size;
                baking::bake_colors(&Texture::from(decoded), size, glam::Affine2::IDENTITY)?
            }
        };
        self.images.push(image);
        Ok(*self.image_numbers.entry(key).or_insert(self.images.len() - 1))
    }

    /// Adds the values that a triangle needs to their groups. `tints` are the colours of its corners, if they multiply
    /// the material's colour.
    fn add_triangle(
        &mut self,
        style: &mut Style,
        mesh: &Mesh,
        triangle: usize,
        tints: Option<[Vec3; 3]>,
    ) -> TriangleProperties {
        let FileMaterial { name, parameters } = &style.material;
        if let Some(group) = style.texture
            && let Some(image) = parameters[Input::Color].image()
        {
            let uvs = mesh.view::<Vec2>(Semantic::TexCoord(image.mapping.set));
            let uvs = uvs.map_or([Vec2::ZERO; 3], |uvs| uvs.of_triangle(triangle));
            // 3MF has no UV transform, so it is applied here.
            return self.add_textured_triangle(
                group,
                uvs.map(|uv| image.mapping.transform.transform_point2(uv)),
                tints,
            );
        }

        let color = parameters[Input::Color].constant().unwrap_or(Vec3::ONE);
        if let Some(tints) = tints {
            let indices = tints.map(|tint| self.colors.index(encoded(color * tint, 1.0)));
            return TriangleProperties { group: COLORS_ID, indices };
        }
        let base = *style.base.get_or_insert_with(|| {
            let alpha = parameters[Input::Alpha].constant().map_or(1.0, |alpha| alpha.x);
            self.bases.push(BaseMaterial { name: xml_escaped(name), color: encoded(color, alpha) });
            self.bases.len() as u32 - 1
        });
        TriangleProperties { group: BASES_ID, indices: [base; 3] }
    }

    fn add_textured_triangle(&mut self, group: usize, uvs: [Vec2; 3], tints: Option<[Vec3; 3]>) -> TriangleProperties {
        let group = &mut self.textures[group];
        let uv_bits = |uv: Vec2| if uv.is_finite() { uv.to_array().map(f32::to_bits) } else { [0; 2] };
        let uv_indices = uvs.map(|uv| group.uvs.index(uv_bits(uv)));
        let tints = tints.unwrap_or([Vec3::ONE; 3]);
        if tints == [Vec3::ONE; 3] {
            return TriangleProperties { group: group.uvs_id(), indices: uv_indices };
        }
        let indices = [0, 1, 2].map(|corner| {
            let color = self.colors.index(encoded(tints[corner], 1.0));
            group.tinted.index(TintedUv { color, uv: uv_indices[corner] })
        });
        TriangleProperties { group: group.layers_id(), indices }
    }

    /// An image's name in the archive.
    pub fn image_path(&self, number: usize) -> String {
        format!("/3D/Textures/{number}.{}", self.images[number].format)
    }

    pub fn write_resources(&self, out: &mut impl Write) -> io::Result<()> {
        if !self.bases.is_empty() {
            writeln!(out, r#"<basematerials id="{BASES_ID}">"#)?;
            for BaseMaterial { name, color } in &self.bases {
                writeln!(out, r##"<base name="{name}" displaycolor="#{color:08X}"/>"##)?;
            }
            writeln!(out, "</basematerials>")?;
        }
        if !self.colors.values.is_empty() {
            writeln!(out, r#"<m:colorgroup id="{COLORS_ID}">"#)?;
            for color in &self.colors.values {
                writeln!(out, r##"<m:color color="#{color:08X}"/>"##)?;
            }
            writeln!(out, "</m:colorgroup>")?;
        }
        for group in &self.textures {
            self.write_texture(group, out)?;
        }
        Ok(())
    }

    fn write_texture(&self, group: &TextureGroup, out: &mut impl Write) -> io::Result<()> {
        let id = group.id;
        let path = self.image_path(group.image);
        let format = self.images[group.image].format;
        let [style_u, style_v] = group.wrap.map(|wrap| match wrap {
            WrapMode::Repeat => "wrap",
            WrapMode::Mirror => "mirror",
            WrapMode::Clamp => "clamp",
        });
        let filter = if group.filter == TextureFilter::Nearest { "nearest" } else { "auto" };
        write!(out, r#"<m:texture2d id="{id}" path="{path}" contenttype="image/{format}" "#)?;
        writeln!(out, r#"tilestyleu="{style_u}" tilestylev="{style_v}" filter="{filter}"/>"#)?;

        let uvs_id = group.uvs_id();
        writeln!(out, r#"<m:texture2dgroup id="{uvs_id}" texid="{id}">"#)?;
        for bits in &group.uvs.values {
            let [u, v] = bits.map(f32::from_bits);
            writeln!(out, r#"<m:tex2coord u="{u}" v="{v}"/>"#)?;
        }
        writeln!(out, "</m:texture2dgroup>")?;

        if !group.tinted.values.is_empty() {
            let layers_id = group.layers_id();
            writeln!(
                out,
                r#"<m:multiproperties id="{layers_id}" pids="{COLORS_ID} {uvs_id}" blendmethods="multiply">"#
            )?;
            for TintedUv { color, uv } in &group.tinted.values {
                writeln!(out, r#"<m:multi pindices="{color} {uv}"/>"#)?;
            }
            writeln!(out, "</m:multiproperties>")?;
        }
        Ok(())
    }
}
