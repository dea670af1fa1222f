//! Which picture goes into which row and column of a sheet, and under which captions.

use super::request::{Dimension, DimensionId};
use crate::base::units::counted;
use crate::base::{Result, bail};

/// What the user has said about that.
#[derive(Clone, Default)]
pub struct Arrangement {
    /// The dimensions that vary along a row, of which the last changes fastest.
    pub across: Vec<DimensionId>,
    pub down: Vec<DimensionId>,
    /// The number of pictures after which a new row begins, whatever varies.
    pub wrap: Option<usize>,
    /// The number of the first views that are on the sheet. A page may have more.
    pub view_count: usize,
    pub captions: Captions,
}

/// The user's captions. Each list takes the place of the automatic ones, and an empty list leaves them out.
#[derive(Clone, Default)]
pub struct Captions {
    pub rows: Option<Vec<String>>,
    pub columns: Option<Vec<String>>,
    pub panels: Option<Vec<String>>,
}

pub struct Grid {
    pub columns: usize,
    /// Row by row. The last row may be short.
    pub cells: Vec<Cell>,
    /// Each list is empty, or has a caption for each column or row.
    pub column_captions: Vec<String>,
    pub row_captions: Vec<String>,
}

pub struct Cell {
    pub panel: usize,
    pub view: usize,
    pub caption: String,
    /// Whether the panel's measurements stand below this picture.
    pub has_measurements: bool,
}

/// The dimensions along one side of the sheet, by their places in the list of all.
struct Side<'a> {
    dimensions: &'a [Dimension],
    chosen: Vec<usize>,
}

impl Side<'_> {
    fn length(&self) -> usize {
        self.chosen.iter().map(|&dimension| self.dimensions[dimension].captions.len()).product()
    }

    /// Sets the value of each of its dimensions at a `place` along the side, and returns the caption for those.
    fn choose(&self, mut place: usize, values: &mut [usize]) -> String {
        let mut captions = Vec::new();
        for &dimension in self.chosen.iter().rev() {
            let all = &self.dimensions[dimension].captions;
            values[dimension] = place % all.len();
            place /= all.len();
            captions.insert(0, all[values[dimension]].as_str());
        }
        captions.join(", ")
    }
}

impl Arrangement {
    /// The dimensions across and down. Of those that the user has not placed, one goes across if nothing else does, and
    /// the others go down.
    fn sides<'a>(&self, dimensions: &'a [Dimension]) -> [Side<'a>; 2] {
        use DimensionId::{Inputs, Levels, Schemes, Views};
        let find = |id: &DimensionId| dimensions.iter().position(|dimension| dimension.id == *id);
        let varies = |id: &DimensionId| find(id).is_some_and(|found| dimensions[found].captions.len() > 1);
        let is_open = |id: &DimensionId| !self.across.contains(id) && !self.down.contains(id);

        let mut across = self.across.clone();
        if across.is_empty() {
            across.extend([Levels, Schemes, Inputs, Views].into_iter().find(|id| is_open(id) && varies(id)));
        }
        // A single scheme or level still has its caption.
        if is_open(&Levels) && !varies(&Levels) {
            across.push(Levels);
        }
        let goes_down = |id: &DimensionId| is_open(id) && !across.contains(id) && (varies(id) || *id == Schemes);
        let before = [Inputs].into_iter().filter(goes_down);
        let after = [Schemes, Levels, Views].into_iter().filter(goes_down);
        let down = Vec::from_iter(before.chain(self.down.iter().copied()).chain(after));
        [across, down].map(|ids| Side { dimensions, chosen: ids.iter().filter_map(find).collect() })
    }

    /// Lays out the pictures of some dimensions, of which the last is that of the views.
    pub fn grid(&self, dimensions: &[Dimension]) -> Result<Grid> {
        let mut dimensions = dimensions.to_vec();
        let views = dimensions.len() - 1;
        dimensions[views].captions.truncate(self.view_count);
        let [across, down] = self.sides(&dimensions);
        // Where a panel's views stand right below one another, its measurements stand once, below the last.
        let has_stacked_views = self.wrap.is_none() && down.chosen.last() == Some(&views);

        let mut values = vec![0; dimensions.len()];
        let mut column_captions = Vec::from_iter((0..across.length()).map(|column| across.choose(column, &mut values)));
        let mut row_captions = Vec::new();
        let mut cells = Vec::new();
        for row in 0..down.length() {
            row_captions.push(down.choose(row, &mut values));
            for column in 0..across.length() {
                let parts = [row_captions[row].clone(), across.choose(column, &mut values)];
                let of_panel = dimensions[..views].iter().zip(&values);
                cells.push(Cell {
                    panel: of_panel.fold(0, |panel, (dimension, value)| panel * dimension.captions.len() + value),
                    view: values[views],
                    caption: Vec::from_iter(parts.into_iter().filter(|part| !part.is_empty())).join(", "),
                    has_measurements: !has_stacked_views || values[views] + 1 == dimensions[views].captions.len(),
                });
            }
        }

        // Wrapped rows and columns have nothing in common, so each picture says for itself what it shows.
        if self.wrap.is_some() {
            column_captions.clear();
            row_captions.clear();
        }
        if self.wrap.is_none() || self.captions.columns.is_some() {
            cells.iter_mut().for_each(|cell| cell.caption.clear());
        }
        let columns = self.wrap.unwrap_or(across.length()).min(cells.len());
        let mut grid = Grid { columns, cells, column_captions, row_captions };
        grid.take_captions(&self.captions)?;
        Ok(grid)
    }
}

impl Grid {
    pub fn rows(&self) -> usize {
        self.cells.len().div_ceil(self.columns)
    }

    /// The row that shows a picture. One that only a page shows counts as in the row of its panel's first view.
    pub fn row_of(&self, panel: usize, view: usize) -> usize {
        let find = |view: usize| self.cells.iter().position(|cell| cell.panel == panel && cell.view == view);
        find(view).or_else(|| find(0)).unwrap_or(0) / self.columns
    }

    fn take_captions(&mut self, given: &Captions) -> Result<()> {
        let checked = |captions: &Vec<String>, count: usize, noun: &str| {
            if !captions.is_empty() && captions.len() != count {
                let given = counted(captions.len(), "caption");
                bail!(
                    "the sheet has {}, and {given} for them; if a caption has a comma, put | between them",
                    counted(count, noun)
                );
            }
            Ok(captions.clone())
        };
        if let Some(captions) = &given.rows {
            self.row_captions = checked(captions, self.rows(), "row")?;
        }
        if let Some(captions) = &given.columns {
            self.column_captions = checked(captions, self.columns, "column")?;
        }
        if let Some(captions) = &given.panels {
            let mut captions = checked(captions, self.cells.len(), "panel")?.into_iter();
            for cell in &mut self.cells {
                cell.caption = captions.next().unwrap_or_default();
                cell.has_measurements = false;
            }
        }
        Ok(())
    }
}
