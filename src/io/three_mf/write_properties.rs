//! The groups of properties that give the triangles of a 3MF file their colours and textures.

use std::io::{self, Write};

use glam::{Vec2, Vec3, Vec4};
use rustc_hash::FxHashMap;

use crate::base::{Result, Warnings};
use crate::image::{ColorEncoding, TextureFilter, WrapMode};
use crate::io::export::baking::{self, EncodedImage};
use crate::io::materials::{FileMaterial, ImageSource, MaterialLibrary};
use crate::material::{Input, MaterialParameters};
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

/// Values in the order of their first use.
struct Palette<T> {
    values: Vec<T>,
    indices: FxHashMap<T, u32>,
}

impl<T> Default for Palette<T> {
    fn default() -> Self {
        Self { values: Vec::new(), indices: FxHashMap::default() }
    }
}

impl<T: Clone + Eq + std::hash::Hash> Palette<T> {
    fn index(&mut self, value: T) -> u32 {
        *self.indices.entry(value).or_insert_with_key(|value| {
            self.values.push(value.clone());
            self.values.len() as u32 - 1
        })
    }
}

struct TextureGroup {
    image: usize,
    wrap: [WrapMode; 2],
    filter: TextureFilter,
    /// The bits of u and v.
    uvs: Palette<[u32; 2]>,
    /// Where the colours of the corners multiply it, pairs of a colour's index and a UV's.
    tinted: Palette<[u32; 2]>,
}

/// How the faces of one material are written.
struct Style {
    material: FileMaterial,
    texture: Option<usize>,
    /// Its index among the base materials, once a face has needed that.
    base: Option<u32>,
}

#[derive(Default)]
pub struct Properties {
    /// For each triangle, or empty if the mesh has no colours at all.
    pub triangles: Vec<TriangleProperties>,
    pub images: Vec<EncodedImage>,
    /// By a hash of what they were made of.
    image_numbers: FxHashMap<u128, usize>,
    /// Names and colours.
    bases: Vec<(String, u32)>,
    colors: Palette<u32>,
    textures: Vec<TextureGroup>,
}

/// From a linear colour to `0xRRGGBBAA` in sRGB.
fn encoded(color: Vec3, alpha: f32) -> u32 {
    let parts: Vec4 = color.map(linear_to_srgb).extend(alpha) * 255.0 + 0.5;
    u32::from_be_bytes(parts.to_array().map(|part| part as u8))
}

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('"', "&quot;").replace(char::is_control, " ")
}

impl Properties {
    /// The mesh is of triangles.
    pub fn new(mesh: &Mesh, library: &MaterialLibrary, warnings: &mut Warnings) -> Self {
        let mut properties = Self::default();
        let colors = mesh.view::<Vec3>(Semantic::Color);
        let material_of = |number: u32| library.materials.get(number as usize);
        if colors.is_none() && mesh.used_materials().into_iter().filter_map(material_of).all(FileMaterial::is_plain) {
            return properties;
        }
        let parameters = if colors.is_some() { MaterialParameters::of_vertex_colors() } else { Default::default() };
        let plain = FileMaterial { name: "default".to_owned(), parameters };
        let mut styles = FxHashMap::default();
        for triangle in 0..mesh.faces.len() {
            let number = mesh.materials.get(triangle).copied().unwrap_or(NONE);
            let style = styles
                .entry(number)
                .or_insert_with(|| properties.style(material_of(number).unwrap_or(&plain).clone(), warnings));
            let tints = colors.filter(|_| style.material.parameters.has_vertex_colors);
            let added =
                properties.add_triangle(style, mesh, triangle, tints.map(|colors| colors.of_triangle(triangle)));
            properties.triangles.push(added);
        }
        properties
    }

    fn style(&mut self, mut material: FileMaterial, warnings: &mut Warnings) -> Style {
        material.parameters.keep_only(|input| matches!(input, Input::Color | Input::Alpha));
        baking::flatten(&mut material, warnings);
        if material.parameters[Input::Alpha].varies() && material.parameters.alpha_cutoff.is_some() {
            warnings.push("this format has no place for textures that cut holes; .glb has");
        }
        let mut texture = None;
        if let Some(image) = material.parameters[Input::Color].image() {
            match self.image(image, warnings) {
                Ok(number) => {
                    texture = Some(self.textures.len());
                    let ImageTexture { wrap, filter, .. } = *image;
                    self.textures.push(TextureGroup {
                        image: number,
                        wrap,
                        filter,
                        uvs: Palette::default(),
                        tinted: Palette::default(),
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

    /// The number of a texture's image. 3MF has no factor for it, so any is baked in.
    fn image(&mut self, texture: &ImageTexture<ImageSource>, warnings: &mut Warnings) -> Result<usize> {
        let ImageTexture { encoding, uses_profile, channel, scale, bias, .. } = *texture;
        let key = debug_hash(&(&texture.image, encoding, uses_profile, channel, scale, bias));
        if let Some(&known) = self.image_numbers.get(&key) {
            return Ok(known);
        }
        let is_plain = (encoding, channel, scale, bias) == (ColorEncoding::Srgb, Channel::Rgb, Vec3::ONE, Vec3::ZERO);
        // A reader of 3MF heeds a profile, even where glTF had it ignored.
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

    /// `tints` are the colours of its corners, if they multiply the material's.
    fn add_triangle(
        &mut self,
        style: &mut Style,
        mesh: &Mesh,
        triangle: usize,
        tints: Option<[Vec3; 3]>,
    ) -> TriangleProperties {
        let FileMaterial { name, parameters } = &style.material;
        if let Some((number, image)) = style.texture.zip(parameters[Input::Color].image()) {
            let uvs = mesh.view::<Vec2>(Semantic::TexCoord(image.mapping.set));
            let uvs = uvs.map_or([Vec2::ZERO; 3], |uvs| uvs.of_triangle(triangle));
            let group = &mut self.textures[number];
            let placed = uvs.map(|uv| image.mapping.transform.transform_point2(uv));
            let indices =
                placed.map(|uv| group.uvs.index(if uv.is_finite() { uv.to_array().map(f32::to_bits) } else { [0; 2] }));
            let Some(tints) = tints.filter(|&tints| tints != [Vec3::ONE; 3]) else {
                return TriangleProperties { group: FIRST_TEXTURE_ID + 3 * number + 1, indices };
            };
            let pair =
                |corner: usize| group.tinted.index([self.colors.index(encoded(tints[corner], 1.0)), indices[corner]]);
            return TriangleProperties { group: FIRST_TEXTURE_ID + 3 * number + 2, indices: [0, 1, 2].map(pair) };
        }
        let color = parameters[Input::Color].constant().unwrap_or(Vec3::ONE);
        if let Some(tints) = tints {
            return TriangleProperties {
                group: COLORS_ID,
                indices: tints.map(|tint| self.colors.index(encoded(color * tint, 1.0))),
            };
        }
        let base = *style.base.get_or_insert_with(|| {
            let alpha = parameters[Input::Alpha].constant().map_or(1.0, |alpha| alpha.x);
            self.bases.push((escaped(name), encoded(color, alpha)));
            self.bases.len() as u32 - 1
        });
        TriangleProperties { group: BASES_ID, indices: [base; 3] }
    }

    /// An image's name in the archive.
    pub fn image_path(&self, number: usize) -> String {
        format!("/3D/Textures/{number}.{}", self.images[number].format)
    }

    pub fn write_resources(&self, out: &mut impl Write) -> io::Result<()> {
        if !self.bases.is_empty() {
            writeln!(out, r#"<basematerials id="{BASES_ID}">"#)?;
            for (name, color) in &self.bases {
                writeln!(out, r##"<base name="{name}" displaycolor="#{color:08X}"/>"##)?;
            }
            writeln!(out, "</basematerials>")?;
        }
        if !self.colors.values.is_empty() {
            writeln!(out, r#"<m:colorgroup id="{COLORS_ID}">"#)?;
            self.colors.values.iter().try_for_each(|color| writeln!(out, r##"<m:color color="#{color:08X}"/>"##))?;
            writeln!(out, "</m:colorgroup>")?;
        }
        let first_ids = (FIRST_TEXTURE_ID..).step_by(3);
        self.textures.iter().zip(first_ids).try_for_each(|(group, id)| self.write_texture(group, id, out))
    }

    fn write_texture(&self, group: &TextureGroup, id: usize, out: &mut impl Write) -> io::Result<()> {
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
        writeln!(out, r#"<m:texture2dgroup id="{}" texid="{id}">"#, id + 1)?;
        for [u, v] in group.uvs.values.iter().map(|bits| bits.map(f32::from_bits)) {
            writeln!(out, r#"<m:tex2coord u="{u}" v="{v}"/>"#)?;
        }
        writeln!(out, "</m:texture2dgroup>")?;
        if !group.tinted.values.is_empty() {
            writeln!(
                out,
                r#"<m:multiproperties id="{}" pids="{COLORS_ID} {}" blendmethods="multiply">"#,
                id + 2,
                id + 1
            )?;
            group
                .tinted
                .values
                .iter()
                .try_for_each(|[color, uv]| writeln!(out, r#"<m:multi pindices="{color} {uv}"/>"#))?;
            writeln!(out, "</m:multiproperties>")?;
        }
        Ok(())
    }
}
