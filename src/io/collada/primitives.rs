//! A primitive element such as `<triangles>` or `<lines>`: its inputs, its indices and the faces that those make.

use crate::base::Result;
use crate::io::strips;
use crate::io::xml::{self, Element, Ids, child, children};

/// An `<input>`, which says which source the index at one offset in each corner refers to.
#[derive(Clone, Copy)]
pub struct IndexInput<'a> {
    pub element: Element<'a>,
    pub offset: usize,
}

/// The numbers of some corners of a [`Primitives`] element, in order.
pub type Ring = Vec<usize>;

pub struct Primitives<'a> {
    pub element: Element<'a>,
    /// The number of indices in each corner.
    stride: usize,
    indices: Vec<f64>,
    /// The polygons without holes, or the line segments.
    pub faces: Vec<Ring>,
    /// Each polygon with holes, as its outline followed by its holes.
    pub holed_faces: Vec<Vec<Ring>>,
}

fn offset_of(input: Element<'_>) -> Result<usize> {
    Ok(xml::count(input, "offset")?.unwrap_or(0))
}

impl<'a> Primitives<'a> {
    pub fn read(element: Element<'a>) -> Result<Self> {
        let mut stride = 1;
        for input in children(element, "input") {
            stride = stride.max(offset_of(input)? + 1);
        }
        let mut primitives = Self { element, stride, indices: Vec::new(), faces: Vec::new(), holed_faces: Vec::new() };
        let runs: Vec<Ring> = children(element, "p").map(|run| primitives.add_corners(run)).collect::<Result<_>>()?;

        let kind = element.tag_name().name();
        primitives.faces = match kind {
            "lines" => runs.iter().flat_map(|run| run.as_chunks::<2>().0).map(Vec::from).collect(),
            "linestrips" => runs.iter().flat_map(|run| run.windows(2)).map(Vec::from).collect(),
            "tristrips" => runs.iter().flat_map(|run| strips::strip(run)).map(Vec::from).collect(),
            "trifans" => runs.iter().flat_map(|run| strips::fan(run)).map(Vec::from).collect(),
            "polygons" => {
                primitives.add_holed_faces()?;
                runs
            }
            _ => primitives.counted_faces()?,
        };
        if !kind.starts_with("line") {
            primitives.faces.retain(|face| face.len() >= 3);
        }
        Ok(primitives)
    }

    /// Appends the indices of a `<p>` or an `<h>`, and returns the corners that they make.
    fn add_corners(&mut self, run: Element<'_>) -> Result<Ring> {
        let first = self.corner_count();
        self.indices.extend(xml::numbers(run));
        if !self.indices.len().is_multiple_of(self.stride) {
            return Err(xml::error(run, format!("the indices do not make whole corners of {} each", self.stride)));
        }
        Ok((first..self.corner_count()).collect())
    }

    fn corner_count(&self) -> usize {
        self.indices.len() / self.stride
    }

    fn add_holed_faces(&mut self) -> Result<()> {
        for face in children(self.element, "ph") {
            let runs = children(face, "p").take(1).chain(children(face, "h"));
            let mut rings: Vec<Ring> = runs.map(|run| self.add_corners(run)).collect::<Result<_>>()?;
            if rings.first().is_some_and(|outline| outline.len() >= 3) {
                rings.retain(|ring| ring.len() >= 3);
                self.holed_faces.push(rings);
            }
        }
        Ok(())
    }

    /// The faces of `<triangles>`, or those of a `<polylist>` with the sizes in its `<vcount>`.
    fn counted_faces(&self) -> Result<Vec<Ring>> {
        let kind = self.element.tag_name().name();
        let total = self.corner_count();
        let sizes = match kind {
            "polylist" => child(self.element, "vcount").map(xml::numbers).unwrap_or_default(),
            _ => vec![3.0; total / 3],
        };
        let are_whole = sizes.iter().all(|&size| f64::from(size as u32) == size);
        let claims_more = xml::count(self.element, "count")?.is_some_and(|claimed| claimed > sizes.len());
        if !are_whole || sizes.iter().sum::<f64>() != total as f64 || claims_more {
            let cause = format!("the {total} corners do not match the faces that <{kind}> claims");
            return Err(xml::error(self.element, cause));
        }
        let mut corners = 0..total;
        Ok(sizes.iter().map(|&size| corners.by_ref().take(size as usize).collect()).collect())
    }

    /// The corners of all faces in order.
    pub fn corners(&self) -> impl Iterator<Item = usize> {
        self.faces.iter().flatten().copied()
    }

    /// The index that a corner has for an input, as the file states it.
    pub fn index(&self, corner: usize, input: IndexInput<'_>) -> f64 {
        self.indices[corner * self.stride + input.offset]
    }

    /// The inputs with this semantic. Those inside `<vertices>` share the offset of the VERTEX input.
    pub fn inputs(&self, semantic: &str, ids: &Ids<'a>) -> Result<Vec<IndexInput<'a>>> {
        let inputs_of = |parent, semantic| {
            children(parent, "input").filter(move |input| input.attribute("semantic") == Some(semantic))
        };
        let mut inputs = Vec::new();
        for element in inputs_of(self.element, semantic) {
            inputs.push(IndexInput { element, offset: offset_of(element)? });
        }
        if let Some(vertex_input) = inputs_of(self.element, "VERTEX").next() {
            let offset = offset_of(vertex_input)?;
            let vertices = ids.follow(vertex_input, "source", "vertices")?;
            inputs.extend(inputs_of(vertices, semantic).map(|element| IndexInput { element, offset }));
        }
        Ok(inputs)
    }

    /// The first of the [inputs](Self::inputs) with this semantic.
    pub fn input(&self, semantic: &str, ids: &Ids<'a>) -> Result<Option<IndexInput<'a>>> {
        Ok(self.inputs(semantic, ids)?.first().copied())
    }
}
