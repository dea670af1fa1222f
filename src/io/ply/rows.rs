//! Reading the rows of one element of a PLY file, on all threads where that is possible.

use glam::{Vec2, Vec3, Vec4};

use super::header::{Element, Names};
use super::values::{PropertyType, Values};
use crate::base::units::with_thousands;
use crate::base::{Result, par_append, par_map, printable, stop_if_cancelled};
use crate::mesh::Faces;

/// The most single numbers that can be wanted of a row, apart from a field.
const NUMBERS: usize = 12;
/// The most lists that can be wanted of a row.
const LISTS: usize = 3;

/// The properties to pick out of each row of an element. All others are read and dropped.
#[derive(Default)]
pub struct Wanted<'a> {
    pub numbers: &'a [Names],
    pub lists: &'a [Names],
    /// The name of the property that is wanted as a scalar field.
    pub field: Option<&'a str>,
}

/// The values of one row, each at the index that its name has in [`Wanted`]. An absent one is 0 or empty.
#[derive(Default)]
pub struct Row {
    /// The one more place is for a field that is not among the wanted numbers.
    pub numbers: [f64; NUMBERS + 1],
    pub lists: [Vec<f64>; LISTS],
    pub field: f64,
}

/// Everything that is made of the rows of an element. Each kind of element fills only some of the lists.
#[derive(Default)]
pub struct Contents {
    pub positions: Vec<Vec3>,
    pub normals: Vec<Vec3>,
    /// The UVs of each vertex, or of each corner of the faces.
    pub uvs: Vec<Vec2>,
    /// The colour of each vertex, of each corner of the faces, or of each segment.
    pub colors: Vec<Vec4>,
    /// The field's value at each vertex or face.
    pub field: Vec<f64>,
    pub faces: Faces,
    /// The number of each face's texture.
    pub materials: Vec<u32>,
    pub segments: Vec<[u32; 2]>,
}

impl Contents {
    fn append(&mut self, later: Self) {
        par_append(&mut self.positions, &later.positions);
        par_append(&mut self.normals, &later.normals);
        par_append(&mut self.uvs, &later.uvs);
        par_append(&mut self.colors, &later.colors);
        par_append(&mut self.field, &later.field);
        self.faces.append(&later.faces, 0);
        par_append(&mut self.materials, &later.materials);
        par_append(&mut self.segments, &later.segments);
    }
}

/// Where each property of an element goes in a [`Row`].
struct RowLayout {
    types: Vec<PropertyType>,
    /// For each property, its index among the row's numbers or lists. An index past their end drops the property.
    slots: Vec<usize>,
    /// The index of the field among the row's numbers.
    field_slot: usize,
}

impl RowLayout {
    fn new(element: &Element, wanted: &Wanted<'_>) -> Self {
        let mut layout = Self { types: Vec::new(), slots: Vec::new(), field_slot: NUMBERS };
        for property in &element.properties {
            let is_list = property.kind.length.is_some();
            let candidates = if is_list { wanted.lists } else { wanted.numbers };
            let mut slot = candidates.iter().position(|names| property.is_named(names));
            if !is_list && wanted.field == Some(property.name.as_str()) {
                layout.field_slot = *slot.get_or_insert(NUMBERS);
            }
            layout.types.push(property.kind);
            layout.slots.push(slot.unwrap_or(usize::MAX));
        }
        layout
    }

    #[inline(always)]
    fn read_row(&self, values: &mut impl Values, row: &mut Row) -> Result<()> {
        for (property, &slot) in self.types.iter().zip(&self.slots) {
            let Some(length_type) = property.length else {
                let number = values.next(property.value)?;
                if let Some(kept) = row.numbers.get_mut(slot) {
                    *kept = number;
                }
                continue;
            };
            let mut kept = row.lists.get_mut(slot);
            if let Some(list) = &mut kept {
                list.clear();
            }
            for _ in 0..values.length(length_type)? {
                let number = values.next(property.value)?;
                if let Some(list) = &mut kept {
                    list.push(number);
                }
            }
        }
        row.field = row.numbers[self.field_slot];
        Ok(())
    }
}

/// A part of an element that has been read on its own.
struct Part<V> {
    /// The reader at the part's end.
    end: V,
    contents: Contents,
    row_count: usize,
}

/// Reads all rows of an element, and calls `add_row` to add each to the contents.
///
/// Parts of the file are read on all threads. From the first part that does not hold whole and valid rows, one thread
/// reads on alone, so that any error is the one that reading in order gives.
pub fn read<V: Values>(
    element: &Element,
    values: &mut V,
    wanted: &Wanted<'_>,
    add_row: impl Fn(&mut Contents, &Row) -> Result<()> + Sync,
) -> Result<Contents> {
    let layout = RowLayout::new(element, wanted);
    let read_row = |values: &mut V, row: &mut Row, contents: &mut Contents| {
        layout.read_row(values, row)?;
        add_row(contents, row)?;
        values.end_row()
    };

    let parts = par_map(values.parts(&layout.types, element.count), |mut values| {
        let mut row = Row::default();
        let mut contents = Contents::default();
        let mut row_count = 0;
        while !values.is_done() {
            read_row(&mut values, &mut row, &mut contents).ok()?;
            row_count += 1;
        }
        Some(Part { end: values, contents, row_count })
    });
    let mut contents = Contents::default();
    let mut rows_done = 0;
    for part in parts {
        let Some(part) = part else { break };
        if rows_done + part.row_count > element.count {
            break;
        }
        contents.append(part.contents);
        values.take_over(&part.end);
        rows_done += part.row_count;
    }

    let mut row = Row::default();
    for number in rows_done..element.count {
        stop_if_cancelled();
        if let Err(error) = read_row(values, &mut row, &mut contents) {
            let context =
                format!("{} {} of {}", printable(&element.name), with_thousands(number), with_thousands(element.count));
            return Err(values.locate(error.context(context)));
        }
    }
    Ok(contents)
}
