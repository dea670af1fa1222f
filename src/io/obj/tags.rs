//! The `t` lines in which OpenSubdiv's OBJ files state creases and other tags.
//!
//! A line is `t NAME I/F/S`, and then I whole numbers, F other numbers and S words. Vertices and faces count from 0.

use std::io::{self, Write};

use crate::base::{Error, Result, Warnings, bail, printable};
use crate::io::text::Scanner;
use crate::mesh::{
    BoundaryRule, CreaseRule, FaceVaryingRule, Mesh, SubdivisionRules, TriangleRule, edge_key, sharpness_for_file,
    sharpness_of_file,
};

/// The rules by their numbers in a file.
const BOUNDARY_RULES: [BoundaryRule; 3] = [BoundaryRule::None, BoundaryRule::EdgeAndCorner, BoundaryRule::EdgeOnly];
const FACE_VARYING_RULES: [FaceVaryingRule; 6] = {
    use FaceVaryingRule::{All, Boundaries, CornersOnly, CornersPlus1, CornersPlus2, None};
    [None, CornersOnly, CornersPlus1, CornersPlus2, Boundaries, All]
};

pub struct TagLine<'a> {
    /// A scanner at the line's first word, for placing an error.
    start: Scanner<'a>,
    name: &'a str,
    indices: Vec<u32>,
    numbers: Vec<f32>,
    words: Vec<&'a str>,
}

impl<'a> TagLine<'a> {
    pub fn read(scanner: &mut Scanner<'a>) -> Result<Self> {
        const COUNTS: &str = "three counts such as 2/1/0";
        let name = scanner.required_word("the name of a tag")?;
        let start = scanner.clone();
        let counts: Option<Vec<usize>> =
            scanner.required_word(COUNTS)?.split('/').map(|count| count.parse().ok()).collect();
        let Some(&[index_count, number_count, word_count]) = counts.as_deref() else {
            return Err(scanner.wrong_word(COUNTS));
        };
        let mut index = || Ok(u32::try_from(scanner.count("a whole number")?).unwrap_or(u32::MAX));
        let indices = (0..index_count).map(|_| index()).collect::<Result<_>>()?;
        let numbers = (0..number_count).map(|_| scanner.number("a sharpness")).collect::<Result<_>>()?;
        let words = (0..word_count).map(|_| scanner.required_word("a word")).collect::<Result<_>>()?;
        Ok(Self { start, name, indices, numbers, words })
    }

    /// The sharpness of one of the line's edges or vertices. A single number holds for all.
    fn sharpness(&self, item: usize) -> Result<f32> {
        let number = self.numbers.get(item).or(self.numbers.first());
        number.map(|&number| sharpness_of_file(number)).ok_or_else(|| Error::new("this tag needs a sharpness"))
    }

    fn numbered<T: Copy>(&self, choices: &[T]) -> Result<T> {
        let chosen = self.indices.first().and_then(|&number| choices.get(number as usize));
        chosen.copied().ok_or_else(|| Error::new(format!("this tag needs a number from 0 to {}", choices.len() - 1)))
    }

    fn named<T: Copy>(&self, choices: [(&str, T); 2]) -> Result<T> {
        let chosen =
            choices.iter().find(|choice| self.words.first().is_some_and(|word| word.eq_ignore_ascii_case(choice.0)));
        let wrong = || Error::new(format!("this tag needs the word `{}` or `{}`", choices[0].0, choices[1].0));
        chosen.map(|choice| choice.1).ok_or_else(wrong)
    }
}

/// Gives a mesh the tags of all its file's lines.
pub fn apply(lines: &[TagLine<'_>], mesh: &mut Mesh, warnings: &mut Warnings) -> Result<()> {
    if lines.is_empty() {
        return Ok(());
    }
    let edges = mesh.edges();
    let face_count = mesh.faces.len();
    let mut holes = Vec::new();
    let mut apply_line = |line: &TagLine<'_>| {
        let rules = &mut mesh.tags.rules;
        match line.name.to_ascii_lowercase().as_str() {
            "crease" => {
                let (pairs, []) = line.indices.as_chunks() else { bail!("a crease needs two vertices for each edge") };
                for (item, &[a, b]) in pairs.iter().enumerate() {
                    if edges.find(edge_key(a, b)).is_none() {
                        bail!("no edge joins the vertices {a} and {b}, counted from 0");
                    }
                    mesh.tags.creases.insert(edge_key(a, b), line.sharpness(item)?);
                }
            }
            "corner" => {
                for (item, &vertex) in line.indices.iter().enumerate() {
                    mesh.sharpen_corners(&[vertex], line.sharpness(item)?)?;
                }
            }
            "hole" => match line.indices.iter().find(|&&face| face as usize >= face_count) {
                Some(face) => bail!("there is no face {face}: there are only {face_count}, counted from 0"),
                None => holes.extend(&line.indices),
            },
            "interpolateboundary" => rules.boundary = line.numbered(&BOUNDARY_RULES)?,
            "facevaryinginterpolateboundary" => rules.face_varying = line.numbered(&FACE_VARYING_RULES)?,
            "creasemethod" => {
                rules.creasing = line.named([("normal", CreaseRule::Uniform), ("chaikin", CreaseRule::Chaikin)])?
            }
            "smoothtriangles" => {
                rules.triangles =
                    line.named([("catmark", TriangleRule::CatmullClark), ("smooth", TriangleRule::Smooth)])?;
            }
            _ => warnings.push(format!("the tag `{}` is not supported, and was passed over", printable(line.name))),
        }
        Ok(())
    };
    for line in lines {
        apply_line(line).map_err(|error| line.start.locate(error))?;
    }
    mesh.tags.creases.retain(|_, sharpness| *sharpness > 0.0);
    mesh.make_holes(&holes)
}

pub fn write(mesh: &Mesh, out: &mut impl Write) -> io::Result<()> {
    for ([a, b], sharpness) in mesh.creases_on_edges() {
        writeln!(out, "t crease 2/1/0 {a} {b} {}", sharpness_for_file(sharpness))?;
    }
    for (vertex, &sharpness) in &mesh.tags.corners {
        writeln!(out, "t corner 1/1/0 {vertex} {}", sharpness_for_file(sharpness))?;
    }
    for face in mesh.holes() {
        writeln!(out, "t hole 1/0/0 {face}")?;
    }

    let rules = mesh.tags.rules;
    if rules == SubdivisionRules::default() {
        return Ok(());
    }
    let boundary = BOUNDARY_RULES.iter().take_while(|&&rule| rule != rules.boundary).count();
    writeln!(out, "t interpolateboundary 1/0/0 {boundary}")?;
    writeln!(out, "t facevaryinginterpolateboundary 1/0/0 {}", rules.face_varying as u8)?;
    if rules.creasing == CreaseRule::Chaikin {
        writeln!(out, "t creasemethod 0/0/1 chaikin")?;
    }
    if rules.triangles == TriangleRule::Smooth {
        writeln!(out, "t smoothtriangles 0/0/1 smooth")?;
    }
    Ok(())
}
