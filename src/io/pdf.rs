//! Writing a drawing as a PDF of one page, with the letters that its texts use embedded as a font.

use std::collections::BTreeSet;
use std::io::{self, Write};

use ab_glyph::{Font, GlyphId};
use flate2::write::ZlibEncoder;
use glam::{Vec2, Vec4};
use pdf_writer::types::{CidFontType, FontFlags, SystemInfo, UnicodeCmap};
use pdf_writer::{Content, Filter, Finish, Name, Pdf, Rect, Ref, Str};
use subsetter::GlyphRemapper;

use crate::image::canvas::{Align, Canvas, FONT};
use crate::image::drawing::{Drawing, Mark};

const FONT_KEY: Name<'_> = Name(b"Sans");
/// Six capitals and a plus sign mark a font as a subset.
const FONT_NAME: Name<'_> = Name(b"HALFLT+DejaVuSans");
const GLYPH_NUMBERS: SystemInfo<'_> = SystemInfo { registry: Str(b"Adobe"), ordering: Str(b"Identity"), supplement: 0 };

struct Document {
    pdf: Pdf,
    next_object: Ref,
    /// The numbers that the used glyphs have in the embedded font.
    glyphs: GlyphRemapper,
    /// The images of the page, each with its key.
    images: Vec<(String, Ref)>,
}

/// Writes a drawing at a scale. A point is 1/72 of an inch.
pub fn write(drawing: &Drawing, points_per_pixel: f32, mut out: impl Write) -> io::Result<()> {
    let mut document =
        Document { pdf: Pdf::new(), next_object: Ref::new(1), glyphs: GlyphRemapper::new(), images: Vec::new() };
    let [catalog, pages, page, contents] = document.new_objects();
    let page_size = drawing.size * points_per_pixel;

    // From here on, lengths are the drawing's, with y downward.
    let mut content = Content::new();
    content.transform([points_per_pixel, 0.0, 0.0, -points_per_pixel, 0.0, page_size.y]);
    let paper = drawing.paper.map(|color| Mark::Rectangle { corner: Vec2::ZERO, size: drawing.size, color });
    for mark in paper.iter().chain(&drawing.marks) {
        document.add_mark(mark, &mut content)?;
    }
    let font = document.add_font(&drawing.letters().collect())?;

    let Document { mut pdf, images, .. } = document;
    pdf.catalog(catalog).pages(pages);
    pdf.pages(pages).kids([page]).count(1);
    pdf.stream(contents, &deflated(&content.finish())?).filter(Filter::FlateDecode);
    let mut page = pdf.page(page);
    page.parent(pages).media_box(Rect::new(0.0, 0.0, page_size.x, page_size.y)).contents(contents);
    let mut resources = page.resources();
    resources.fonts().pair(FONT_KEY, font);
    resources.x_objects().pairs(images.iter().map(|(key, image)| (Name(key.as_bytes()), *image)));
    resources.finish();
    page.finish();
    out.write_all(&pdf.finish())
}

fn deflated(bytes: &[u8]) -> io::Result<Vec<u8>> {
    let mut encoder = ZlibEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(bytes)?;
    encoder.finish()
}

impl Document {
    fn new_objects<const N: usize>(&mut self) -> [Ref; N] {
        std::array::from_fn(|_| self.next_object.bump())
    }

    fn add_mark(&mut self, mark: &Mark, content: &mut Content) -> io::Result<()> {
        match *mark {
            Mark::Picture { corner, ref canvas } => {
                let key = format!("Picture{}", self.images.len());
                let size = canvas.extent();
                content.save_state().transform([size.x, 0.0, 0.0, -size.y, corner.x, corner.y + size.y]);
                content.x_object(Name(key.as_bytes())).restore_state();
                let image = self.add_image(canvas)?;
                self.images.push((key, image));
            }
            Mark::Rectangle { corner, size, color } => {
                content.set_fill_rgb(color.x, color.y, color.z).rect(corner.x, corner.y, size.x, size.y).fill_nonzero();
            }
            Mark::Text { anchor: Vec2 { x, y }, align, pen, ref text } => {
                let half_width = pen.width_of(text) / 2.0;
                let to_page = match align {
                    Align::Left => [1.0, 0.0, 0.0, -1.0, x, y],
                    Align::Center => [1.0, 0.0, 0.0, -1.0, x - half_width, y],
                    Align::Upwards => [0.0, -1.0, -1.0, 0.0, x, y + half_width],
                };
                let code_of = |letter: char| self.glyphs.remap(FONT.glyph_id(letter).0).to_be_bytes();
                let codes = Vec::from_iter(text.chars().flat_map(code_of));
                content.set_fill_rgb(pen.color.x, pen.color.y, pen.color.z);
                content.begin_text().set_font(FONT_KEY, pen.size).set_text_matrix(to_page).show(Str(&codes)).end_text();
            }
        }
        Ok(())
    }

    /// Adds the colours of a picture, and its alpha as a soft mask if it has any.
    fn add_image(&mut self, canvas: &Canvas) -> io::Result<Ref> {
        let [width, height] = canvas.size.map(|side| side as i32);
        let bytes_of = |pixel: &Vec4| (255.0 * *pixel + 0.5).to_array().map(|channel| channel as u8);
        let mut soft_mask = None;
        if !canvas.is_opaque() {
            let [mask] = self.new_objects();
            let alphas = deflated(&Vec::from_iter(canvas.pixels.iter().map(|pixel| bytes_of(pixel)[3])))?;
            let mut image = self.pdf.image_xobject(mask, &alphas);
            image.width(width).height(height).bits_per_component(8).filter(Filter::FlateDecode);
            image.color_space().device_gray();
            soft_mask = Some(mask);
        }

        let [object] = self.new_objects();
        let colors =
            deflated(&Vec::from_iter(canvas.pixels.iter().flat_map(|pixel| bytes_of(pixel).into_iter().take(3))))?;
        let mut image = self.pdf.image_xobject(object, &colors);
        image.width(width).height(height).bits_per_component(8).filter(Filter::FlateDecode);
        image.color_space().device_rgb();
        if let Some(mask) = soft_mask {
            image.s_mask(mask);
        }
        Ok(object)
    }

    /// Adds the glyphs that were used, with the map back to their `letters` by which text is searched and copied.
    fn add_font(&mut self, letters: &BTreeSet<char>) -> io::Result<Ref> {
        let [font, descendant, descriptor, file, to_unicode] = self.new_objects();
        let Self { pdf, glyphs, .. } = self;
        // PDF measures glyphs in thousandths of the font's size.
        let scale = 1000.0 / FONT.units_per_em().unwrap_or(1000.0);
        let ascent = scale * FONT.ascent_unscaled();
        let descent = scale * FONT.descent_unscaled();

        pdf.type0_font(font)
            .base_font(FONT_NAME)
            .encoding_predefined(Name(b"Identity-H"))
            .descendant_font(descendant)
            .to_unicode(to_unicode);
        pdf.cid_font(descendant)
            .subtype(CidFontType::Type2)
            .base_font(FONT_NAME)
            .system_info(GLYPH_NUMBERS)
            .font_descriptor(descriptor)
            .cid_to_gid_map_predefined(Name(b"Identity"))
            .widths()
            .consecutive(0, glyphs.remapped_gids().map(|glyph| scale * FONT.h_advance_unscaled(GlyphId(glyph))));
        pdf.font_descriptor(descriptor)
            .name(FONT_NAME)
            .flags(FontFlags::SYMBOLIC)
            .bbox(Rect::new(-1021.0, -463.0, 1793.0, 1232.0))
            .italic_angle(0.0)
            .ascent(ascent)
            .descent(descent)
            .cap_height(729.0)
            .stem_v(80.0)
            .font_file2(file);

        let subset = subsetter::subset(dejavu::sans::regular(), 0, glyphs).map_err(io::Error::other)?;
        pdf.stream(file, &deflated(&subset)?).filter(Filter::FlateDecode).pair(Name(b"Length1"), subset.len() as i32);
        let mut map = UnicodeCmap::new(Name(b"Letters"), GLYPH_NUMBERS);
        for &letter in letters {
            if let Some(glyph @ 1..) = glyphs.get(FONT.glyph_id(letter).0) {
                map.pair(glyph, letter);
            }
        }
        pdf.cmap(to_unicode, &map.finish());
        Ok(font)
    }
}
