//! One `<geometry>` as a mesh. Its faces connect by their position indices.

use glam::{DVec3, DVec4, Vec4};
use rustc_hash::FxHashMap;

use crate::base::{Result, limits};
use crate::io::xml::{self, Element, Ids, child, children};
use crate::io::{colors, origin, strips};
use crate::mesh::{Attribute, Interpolation, Loose, Mesh, NONE, Semantic, triangulate_with_holes};
use crate::texture::UV_SETS;

/// The values of the sources of one kind that have been used, one source after another.
#[derive(Default)]
struct Pool {
    values: Vec<DVec4>,
    ranges: FxHashMap<roxmltree::NodeId, std::ops::Range<usize>>,
    /// For each corner up to the last that has a value, that or `NONE`.
    indices: Vec<u32>,
}

/// An `<input>`, and where in a corner its index is.
#[derive(Clone, Copy)]
struct Input<'a> {
    element: Element<'a>,
    offset: usize,
}

/// The indices of a `<triangles>` or its like, and its faces as the numbers of their corners in those.
struct List<'a> {
    element: Element<'a>,
    stride: usize,
    indices: Vec<f64>,
    faces: Vec<Vec<usize>>,
    /// Polygons with holes: the outline, then each hole.
    holed: Vec<Vec<Vec<usize>>>,
}

/// Returns the mesh, its lines, and what their positions are measured from. `material` gives the number of the material that a
/// symbol is bound to, from the `set` of each of the faces' texture coordinates.
pub fn read(
    geometry: Element<'_>,
    ids: &Ids<'_>,
    mut material: impl FnMut(&str, &[usize]) -> Option<u32>,
) -> Result<(Mesh, Loose, DVec3)> {
    let mut mesh = Mesh::default();
    let [mut positions, mut normals, mut corner_colors] = <[Pool; 3]>::default();
    let mut uvs = <[Pool; UV_SETS as usize]>::default();
    for element in child(geometry, "mesh").iter().flat_map(Element::children) {
        if !["triangles", "polylist", "polygons", "tristrips", "trifans"].contains(&element.tag_name().name()) {
            continue;
        }
        let mut list = List::new(element)?;
        if list.faces.is_empty() && list.holed.is_empty() {
            continue;
        }
        let Some(&position) = inputs(element, "POSITION", ids)?.first() else {
            return Err(xml::error(element, "these faces have no VERTEX input with positions"));
        };
        for rings in std::mem::take(&mut list.holed) {
            let corners = rings.concat();
            let own = positions.look_up(position, &list, corners.iter().copied(), ids)?;
            let points: Vec<DVec3> = own.iter().map(|&index| positions.values[index as usize].truncate()).collect();
            let ends: Vec<usize> =
                rings.iter().scan(0, |end, ring| Some(*end + ring.len()).inspect(|&next| *end = next)).collect();
            let triangles = triangulate_with_holes(&points, &ends[..ends.len() - 1]);
            list.faces.extend(triangles.iter().map(|triangle| triangle.map(|corner| corners[corner]).to_vec()));
        }

        let texcoords = inputs(element, "TEXCOORD", ids)?;
        let first_corner = mesh.faces.corners.len();
        let single = [(&mut positions, "POSITION"), (&mut normals, "NORMAL"), (&mut corner_colors, "COLOR")];
        let mut used = Vec::from_iter(uvs.iter_mut().zip(texcoords.iter().copied()));
        for (pool, semantic) in single {
            used.extend(inputs(element, semantic, ids)?.first().map(|&input| (pool, input)));
        }
        for (pool, input) in used {
            let own = pool.look_up(input, &list, list.faces.iter().flatten().copied(), ids)?;
            pool.indices.resize(first_corner, NONE);
            pool.indices.extend(own);
        }
        let mut vertices = positions.indices[first_corner..].iter().copied();
        list.faces.iter().for_each(|face| mesh.faces.push(vertices.by_ref().take(face.len())));
        let sets = texcoords.iter().take(uvs.len()).map(|input| Ok(xml::count(input.element, "set")?.unwrap_or(0)));
        let sets: Vec<usize> = sets.collect::<Result<_>>()?;
        mesh.materials.resize(
            mesh.faces.len(),
            element.attribute("material").and_then(|symbol| material(symbol, &sets)).unwrap_or(NONE),
        );
    }
    let (ends, mut loose) = read_lines(geometry, ids, material)?;
    let points: Vec<DVec3> = positions.values.iter().chain(&ends).map(|value| value.truncate()).collect();
    let origin;
    (origin, mesh.positions) = origin::measured(&points);
    loose.vertices.positions = mesh.positions.split_off(positions.values.len());
    let corners = mesh.faces.corners.len();
    for (pool, semantic) in
        [(normals, Semantic::Normal)].into_iter().chain(uvs.into_iter().zip((0..).map(Semantic::TexCoord)))
    {
        if let Some((values, interpolation)) = pool.finish(corners, Vec4::ZERO) {
            let floats = values.iter().flat_map(|value| &value.as_ref()[..semantic.width()]).copied().collect();
            mesh.attributes.push(Attribute { semantic, floats, interpolation });
        }
    }
    if let Some((values, Interpolation::FaceVarying(indices))) = corner_colors.finish(corners, Vec4::ONE) {
        colors::set_by_corner(&mut mesh, indices.iter().map(|&index| values[index as usize]));
    }
    Ok((mesh, loose, origin))
}

/// The positions of the `<lines>` and `<linestrips>`, each with its own two ends, and all else of them.
fn read_lines(
    geometry: Element<'_>,
    ids: &Ids<'_>,
    mut material: impl FnMut(&str, &[usize]) -> Option<u32>,
) -> Result<(Vec<DVec4>, Loose)> {
    let mut loose = Loose::default();
    let mut ends = Vec::new();
    let mut end_colors = Vec::new();
    let mut pool = Pool::default();
    let elements = child(geometry, "mesh").into_iter().flat_map(|mesh| mesh.children());
    for element in elements.filter(|element| ["lines", "linestrips"].contains(&element.tag_name().name())) {
        let list = List::new(element)?;
        let mut values = |semantic: &str| -> Result<Vec<DVec4>> {
            let Some(&input) = inputs(element, semantic, ids)?.first() else { return Ok(Vec::new()) };
            let places = pool.look_up(input, &list, list.faces.iter().flatten().copied(), ids)?;
            Ok(places.iter().map(|&place| pool.values.get(place as usize).copied().unwrap_or(DVec4::ONE)).collect())
        };
        let first = ends.len();
        ends.extend(values("POSITION")?);
        if let colors @ [_, ..] = &values("COLOR")?[..] {
            end_colors.resize(first, Vec4::ONE);
            end_colors.extend(colors.iter().map(|color| color.as_vec4()));
        }
        let own = element.attribute("material").and_then(|symbol| material(symbol, &[]));
        loose.vertices.materials.resize(ends.len() / 2, own.unwrap_or(NONE));
    }
    if !end_colors.is_empty() {
        end_colors.resize(ends.len(), Vec4::ONE);
        colors::set(&mut loose.vertices, &end_colors, Interpolation::Vertex);
    }
    loose.segments = Some((0..ends.len() as u32 / 2).map(|segment| [2 * segment, 2 * segment + 1]).collect());
    Ok((ends, loose))
}

/// The inputs of a kind. Those inside `<vertices>` share the offset of VERTEX.
fn inputs<'a>(list: Element<'a>, semantic: &str, ids: &Ids<'a>) -> Result<Vec<Input<'a>>> {
    let named =
        |parent, semantic| children(parent, "input").filter(move |input| input.attribute("semantic") == Some(semantic));
    let offset = |input| Ok(xml::count(input, "offset")?.unwrap_or(0));
    let mut found = named(list, semantic)
        .map(|element| Ok(Input { element, offset: offset(element)? }))
        .collect::<Result<Vec<_>>>()?;
    if let Some(outer) = named(list, "VERTEX").next() {
        let offset = offset(outer)?;
        found
            .extend(named(ids.follow(outer, "source", "vertices")?, semantic).map(|element| Input { element, offset }));
    }
    Ok(found)
}

impl<'a> List<'a> {
    fn new(list: Element<'a>) -> Result<Self> {
        let mut stride = 1;
        for input in children(list, "input") {
            stride = stride.max(xml::count(input, "offset")?.unwrap_or(0) + 1);
        }
        let mut indices = Vec::new();
        let mut faces = Vec::new();
        let kind = list.tag_name().name();
        let mut run = |run: Element<'_>| {
            let first = indices.len() / stride;
            indices.extend(xml::numbers(run));
            if !indices.len().is_multiple_of(stride) {
                return Err(xml::error(run, format!("the indices do not make whole corners of {stride} each")));
            }
            Ok((first..indices.len() / stride).collect::<Vec<usize>>())
        };
        let runs: Vec<Vec<usize>> = children(list, "p").map(&mut run).collect::<Result<_>>()?;
        let rings =
            |holed| children(holed, "p").take(1).chain(children(holed, "h")).map(&mut run).collect::<Result<Vec<_>>>();
        let mut holed: Vec<_> =
            children(list, "ph").filter(|_| kind == "polygons").map(rings).collect::<Result<_>>()?;
        holed.retain(|rings| rings.first().is_some_and(|outline| outline.len() >= 3));
        holed.iter_mut().for_each(|rings| rings.retain(|ring| ring.len() >= 3));
        match kind {
            "polygons" => faces = runs,
            "lines" => faces.extend(runs.iter().flat_map(|run| run.chunks_exact(2)).map(Vec::from)),
            "linestrips" => faces.extend(runs.iter().flat_map(|run| run.windows(2)).map(Vec::from)),
            "tristrips" => faces.extend(runs.iter().flat_map(|run| strips::strip(run)).map(Vec::from)),
            "trifans" => faces.extend(runs.iter().flat_map(|run| strips::fan(run)).map(Vec::from)),
            _ => {
                let total = indices.len() / stride;
                let sizes = if kind == "polylist" {
                    child(list, "vcount").map(xml::numbers).unwrap_or_default()
                } else {
                    vec![3.0; total / 3]
                };
                let is_whole = sizes.iter().all(|&size| f64::from(size as u32) == size)
                    && sizes.iter().sum::<f64>() == total as f64;
                if !is_whole || xml::count(list, "count")?.is_some_and(|claimed| claimed > sizes.len()) {
                    return Err(xml::error(
                        list,
                        format!("the {total} corners do not match the faces that <{kind}> claims"),
                    ));
                }
                let mut corners = 0..total;
                faces.extend(sizes.iter().map(|&size| corners.by_ref().take(size as usize).collect()));
            }
        }
        faces.retain(|face| face.len() >= 3 || kind.starts_with("line"));
        Ok(Self { element: list, stride, indices, faces, holed })
    }
}

impl Pool {
    /// For some corners of a list, where their values are. Only a position must have one.
    fn look_up(
        &mut self,
        input: Input<'_>,
        list: &List<'_>,
        corners: impl Iterator<Item = usize>,
        ids: &Ids<'_>,
    ) -> Result<Vec<u32>> {
        let semantic = input.element.attribute("semantic").unwrap_or_default();
        let are_positions = semantic == "POSITION";
        let source = ids.follow(input.element, "source", "source")?;
        let range = self.add(source, ids, are_positions)?;
        let place = |index: f64| match index as u32 {
            own if f64::from(own) == index && (own as usize) < range.len() => Ok(range.start as u32 + own),
            _ if !are_positions && (index == -1.0 || range.is_empty()) => Ok(NONE),
            _ => Err(xml::error(
                list.element,
                format!("a face uses {semantic} {index}, but its source has {}, counted from 0", range.len()),
            )),
        };
        let places: Vec<u32> =
            corners.map(|corner| place(list.indices[corner * list.stride + input.offset])).collect::<Result<_>>()?;
        if are_positions {
            let mut positions = places.iter().map(|&place| self.values[place as usize].truncate().as_vec3());
            if let Some(position) = positions.find(|&position| !limits::is_coordinate(position)) {
                let array = child(source, "float_array").unwrap_or(source);
                return Err(xml::error(array, limits::bad_position(position).cause()));
            }
        }
        Ok(places)
    }

    /// Where a source's values are, reading them on first use.
    fn add(&mut self, source: Element<'_>, ids: &Ids<'_>, are_positions: bool) -> Result<std::ops::Range<usize>> {
        if let Some(range) = self.ranges.get(&source.id()) {
            return Ok(range.clone());
        }
        if !are_positions
            && child(source, "float_array").is_some_and(|array| array.text().is_none_or(|text| text.trim().is_empty()))
        {
            return Ok(0..0);
        }
        let accessor =
            xml::below(source, "accessor").ok_or_else(|| xml::error(source, "this <source> has no <accessor>"))?;
        let array = child(source, "float_array").map_or_else(|| ids.follow(accessor, "source", "float_array"), Ok)?;
        let numbers = xml::numbers(array);
        let stride = xml::count(accessor, "stride")?.unwrap_or(1).max(1);
        let numbers = numbers.get(xml::count(accessor, "offset")?.unwrap_or(0)..).unwrap_or_default();
        let count = xml::count(accessor, "count")?.unwrap_or(numbers.len() / stride);
        // A parameter without a name is a number to pass over.
        let named =
            children(accessor, "param").take(stride).enumerate().filter(|(_, param)| param.has_attribute("name"));
        let mut columns: Vec<usize> = named.map(|(column, _)| column).collect();
        if columns.is_empty() {
            columns.extend(0..stride.min(4));
        }
        if count.saturating_mul(stride) > numbers.len() || (are_positions && columns.len() < 3) {
            return Err(xml::error(
                array,
                format!("this array does not hold the {count} values that its accessor describes"),
            ));
        }
        let start = self.values.len();
        for row in numbers.chunks(stride).take(count) {
            let value =
                DVec4::from([0, 1, 2, 3].map(|axis| columns.get(axis).map_or(DVec4::W[axis], |&column| row[column])));
            self.values.push(value);
        }
        self.ranges.insert(source.id(), start..self.values.len());
        Ok(start..self.values.len())
    }

    /// Corners without a value get the `blank` one. `None` if no corner has any.
    fn finish(mut self, corners: usize, blank: Vec4) -> Option<(Vec<Vec4>, Interpolation)> {
        let last = Some(self.values.len() as u32).filter(|&count| count > 0)?;
        self.indices.resize(corners, NONE);
        let indices = self.indices.iter().map(|&index| index.min(last)).collect();
        Some((
            self.values.iter().map(|value| value.as_vec4()).chain([blank]).collect(),
            Interpolation::FaceVarying(indices),
        ))
    }
}
