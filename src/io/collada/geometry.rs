//! One `<geometry>` as a mesh. Its faces connect by their position indices.

use glam::{DVec3, Vec3};
use rustc_hash::FxHashMap;

use super::xml;
use super::xml::{Element, Ids, child, children};
use crate::base::{Result, limits};
use crate::io::strips;
use crate::mesh::{Attribute, Interpolation, Mesh, NONE, Semantic};

/// The values of the sources of one kind that have been used, one source after another.
#[derive(Default)]
struct Pool {
    values: Vec<Vec3>,
    ranges: FxHashMap<roxmltree::NodeId, std::ops::Range<usize>>,
    /// For each corner so far, its value or `NONE`.
    indices: Vec<u32>,
}

/// `material` gives the number of the material that a symbol is bound to.
pub fn read(geometry: Element<'_>, ids: &Ids<'_>, material: impl Fn(&str) -> Option<u32>) -> Result<Mesh> {
    let mut mesh = Mesh::default();
    let mut pools = <[Pool; 3]>::default();
    for list in child(geometry, "mesh").iter().flat_map(Element::children) {
        if !["triangles", "polylist", "polygons", "tristrips", "trifans"].contains(&list.tag_name().name()) {
            continue;
        }
        let mut stride = 1;
        for input in children(list, "input") {
            stride = stride.max(xml::count(input, "offset")?.unwrap_or(0) + 1);
        }
        let (corners, faces) = faces(list, stride)?;
        for (semantic, pool) in ["POSITION", "TEXCOORD", "NORMAL"].into_iter().zip(&mut pools) {
            let Some((input, offset)) = find_input(list, semantic, ids)? else {
                if semantic == "POSITION" && !faces.is_empty() {
                    return Err(xml::error(list, "these faces have no VERTEX input with positions"));
                }
                pool.indices.extend(faces.iter().flatten().map(|_| NONE));
                continue;
            };
            let range = pool.add(ids.follow(input, "source", "source")?, ids, semantic == "POSITION")?;
            for index in faces.iter().flatten().map(|&corner| corners[corner * stride + offset]) {
                pool.indices.push(match index as u32 {
                    own if f64::from(own) == index && (own as usize) < range.len() => range.start as u32 + own,
                    _ if semantic != "POSITION" && index == -1.0 => NONE,
                    _ => {
                        return Err(xml::error(
                            list,
                            format!(
                                "a face uses {semantic} {index}, but its source has {}, counted from 0",
                                range.len()
                            ),
                        ));
                    }
                });
            }
        }
        let mut vertices = pools[0].indices[mesh.faces.corners.len()..].iter().copied();
        faces.iter().for_each(|face| mesh.faces.push(vertices.by_ref().take(face.len())));
        mesh.materials.resize(mesh.faces.len(), list.attribute("material").and_then(&material).unwrap_or(NONE));
    }
    let [positions, uvs, normals] = pools;
    mesh.positions = positions.values;
    mesh.attributes.extend(normals.into_attribute(Semantic::Normal));
    mesh.attributes.extend(uvs.into_attribute(Semantic::TexCoord(0)));
    Ok(mesh)
}

/// The first input of a kind with its offset in a corner. One inside `<vertices>` shares the offset of VERTEX.
fn find_input<'a>(list: Element<'a>, semantic: &str, ids: &Ids<'a>) -> Result<Option<(Element<'a>, usize)>> {
    let named =
        |parent, semantic: &str| children(parent, "input").find(|input| input.attribute("semantic") == Some(semantic));
    let Some(outer) = named(list, semantic).or_else(|| named(list, "VERTEX")) else { return Ok(None) };
    let input = if outer.attribute("semantic") == Some(semantic) {
        Some(outer)
    } else {
        named(ids.follow(outer, "source", "vertices")?, semantic)
    };
    Ok(input.zip(Some(xml::count(outer, "offset")?.unwrap_or(0))))
}

/// All indices of a list, and each face as the numbers of its corners in them.
fn faces(list: Element<'_>, stride: usize) -> Result<(Vec<f64>, Vec<Vec<usize>>)> {
    if let Some(holed) = child(list, "ph") {
        return Err(xml::error(holed, "polygons with holes (<ph>) are not supported").help("export it as triangles"));
    }
    let mut indices = Vec::new();
    let mut faces = Vec::new();
    let kind = list.tag_name().name();
    let mut runs: Vec<Vec<usize>> = Vec::new();
    for run in children(list, "p") {
        let first = indices.len() / stride;
        indices.extend(xml::numbers(run));
        if !indices.len().is_multiple_of(stride) {
            return Err(xml::error(run, format!("the indices do not make whole corners of {stride} each")));
        }
        runs.push((first..indices.len() / stride).collect());
    }
    match kind {
        "polygons" => faces = runs,
        "tristrips" => faces.extend(runs.iter().flat_map(|run| strips::strip(run)).map(Vec::from)),
        "trifans" => faces.extend(runs.iter().flat_map(|run| strips::fan(run)).map(Vec::from)),
        _ => {
            let total = indices.len() / stride;
            let sizes = if kind == "polylist" {
                child(list, "vcount").map(xml::numbers).unwrap_or_default()
            } else {
                vec![3.0; total / 3]
            };
            let is_whole =
                sizes.iter().all(|&size| f64::from(size as u32) == size) && sizes.iter().sum::<f64>() == total as f64;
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
    faces.retain(|face| face.len() >= 3);
    Ok((indices, faces))
}

impl Pool {
    /// Where a source's values are, reading them on first use.
    fn add(&mut self, source: Element<'_>, ids: &Ids<'_>, are_positions: bool) -> Result<std::ops::Range<usize>> {
        if let Some(range) = self.ranges.get(&source.id()) {
            return Ok(range.clone());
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
            columns.extend(0..stride.min(3));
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
                DVec3::from([0, 1, 2].map(|axis| columns.get(axis).map_or(0.0, |&column| row[column]))).as_vec3();
            if are_positions && !limits::is_coordinate(value) {
                return Err(xml::error(array, limits::bad_position(value).cause()));
            }
            self.values.push(value);
        }
        self.ranges.insert(source.id(), start..self.values.len());
        Ok(start..self.values.len())
    }

    fn into_attribute(mut self, semantic: Semantic) -> Option<Attribute> {
        let blank = Some(self.values.len() as u32).filter(|&count| count > 0)?;
        self.values.push(Vec3::ZERO);
        let floats = self.values.iter().flat_map(|value| &value.as_ref()[..semantic.width()]).copied().collect();
        let indices = self.indices.iter().map(|&index| index.min(blank)).collect();
        Some(Attribute { semantic, floats, interpolation: Interpolation::FaceVarying(indices) })
    }
}
