//! The `<source>` arrays that corners index: positions, normals, UVs and colours.

use std::ops::Range;

use glam::DVec4;
use roxmltree::NodeId;
use rustc_hash::FxHashMap;

use super::primitives::{IndexInput, Primitives};
use crate::base::{Result, limits};
use crate::io::xml::{self, Element, Ids, child, children, descendant};
use crate::mesh::NONE;

/// The values of all the sources of one attribute that have been used, one source after another.
#[derive(Default)]
pub struct Pool {
    /// The components that a source lacks are those of (0, 0, 0, 1).
    pub values: Vec<DVec4>,
    /// Where the values of each source are.
    ranges: FxHashMap<NodeId, Range<usize>>,
}

fn is_position(input: IndexInput<'_>) -> bool {
    input.element.attribute("semantic") == Some("POSITION")
}

impl Pool {
    /// The index among the pool's values that each of some corners has for an input.
    /// It is `NONE` where a corner has no value, which is an error only for a position.
    pub fn look_up(
        &mut self,
        input: IndexInput<'_>,
        primitives: &Primitives<'_>,
        corners: impl Iterator<Item = usize>,
        ids: &Ids<'_>,
    ) -> Result<Vec<u32>> {
        let source = ids.follow(input.element, "source", "source")?;
        let range = self.range_of(source, input, ids)?;
        let is_optional = !is_position(input);

        let mut pool_indices = Vec::new();
        for corner in corners {
            let index = primitives.index(corner, input);
            if f64::from(index as u32) == index && (index as usize) < range.len() {
                pool_indices.push(range.start as u32 + index as u32);
            } else if is_optional && (index == -1.0 || range.is_empty()) {
                pool_indices.push(NONE);
            } else {
                let semantic = input.element.attribute("semantic").unwrap_or_default();
                let cause =
                    format!("a face uses {semantic} {index}, but its source has {}, counted from 0", range.len());
                return Err(xml::error(primitives.element, cause));
            }
        }
        if is_position(input) {
            self.check_positions(&pool_indices, source)?;
        }
        Ok(pool_indices)
    }

    fn check_positions(&self, pool_indices: &[u32], source: Element<'_>) -> Result<()> {
        for &index in pool_indices {
            let position = self.values[index as usize].truncate().as_vec3();
            if !limits::is_coordinate(position) {
                let array = child(source, "float_array").unwrap_or(source);
                return Err(xml::error(array, limits::bad_position(position).cause()));
            }
        }
        Ok(())
    }

    /// Where a source's values are in the pool. They are read on first use.
    fn range_of(&mut self, source: Element<'_>, input: IndexInput<'_>, ids: &Ids<'_>) -> Result<Range<usize>> {
        if let Some(range) = self.ranges.get(&source.id()) {
            return Ok(range.clone());
        }
        let is_empty = |array: Element<'_>| array.text().is_none_or(|text| text.trim().is_empty());
        if !is_position(input) && child(source, "float_array").is_some_and(is_empty) {
            return Ok(0..0);
        }
        let start = self.values.len();
        let fewest_columns = if is_position(input) { 3 } else { 1 };
        self.append_source(source, fewest_columns, ids)?;
        self.ranges.insert(source.id(), start..self.values.len());
        Ok(start..self.values.len())
    }

    fn append_source(&mut self, source: Element<'_>, fewest_columns: usize, ids: &Ids<'_>) -> Result<()> {
        let accessor =
            descendant(source, "accessor").ok_or_else(|| xml::error(source, "this <source> has no <accessor>"))?;
        let array = child(source, "float_array").map_or_else(|| ids.follow(accessor, "source", "float_array"), Ok)?;
        let stride = xml::count(accessor, "stride")?.unwrap_or(1).max(1);
        let offset = xml::count(accessor, "offset")?.unwrap_or(0);
        let numbers = xml::numbers(array);
        let numbers = numbers.get(offset..).unwrap_or_default();
        let count = xml::count(accessor, "count")?.unwrap_or(numbers.len() / stride);

        let columns = used_columns(accessor, stride);
        if count.saturating_mul(stride) > numbers.len() || columns.len() < fewest_columns {
            let cause = format!("this array does not hold the {count} values that its accessor describes");
            return Err(xml::error(array, cause));
        }
        for row in numbers.chunks(stride).take(count) {
            let mut value = DVec4::W;
            for (component, &column) in columns.iter().take(4).enumerate() {
                value[component] = row[column];
            }
            self.values.push(value);
        }
        Ok(())
    }
}

/// The columns of an accessor's rows that hold components. A `<param>` without a name is a number to pass over.
fn used_columns(accessor: Element<'_>, stride: usize) -> Vec<usize> {
    let mut columns = Vec::new();
    for (column, parameter) in children(accessor, "param").take(stride).enumerate() {
        if parameter.has_attribute("name") {
            columns.push(column);
        }
    }
    if columns.is_empty() { (0..stride.min(4)).collect() } else { columns }
}
