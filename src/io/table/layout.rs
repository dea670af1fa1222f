//! Finding out from its first rows how a table is laid out: its separator, its width and where its numbers begin.

use super::cell::{Cell, DecimalMark};
use super::rows::{BLANKS, Rows};

/// The separators that are tried. Of those that explain a table equally well, the first is taken.
const SEPARATORS: [u8; 5] = [b';', b'\t', b'|', b',', BLANKS];
/// The number of rows with numbers that the layout is judged by.
const SAMPLED_ROWS: usize = 200;

/// The things that are known of a table before it is read.
#[derive(Clone, Copy)]
pub struct Hints {
    pub decimal_mark: Option<DecimalMark>,
    /// Whether the table must have several columns, so that a lone comma cannot be a decimal mark.
    pub has_several_columns: bool,
}

pub struct Layout {
    pub separator: u8,
    pub width: usize,
    /// The rows above the numbers that can name the columns, each with a name for every column.
    pub headings: Vec<Vec<String>>,
    /// Where the first row of numbers begins in the text.
    pub body_start: usize,
    /// Whether a line above the numbers holds only their count, as in a .pts file.
    pub has_count_line: bool,
    /// Whether rows such as `0,5` and `1,25` may be single numbers, or else a row's number and a value.
    pub is_comma_in_doubt: bool,
}

struct SampleRow {
    start: usize,
    is_comment: bool,
    texts: Vec<String>,
    cells: Vec<Cell>,
}

impl SampleRow {
    fn number_count(&self) -> usize {
        if self.is_comment { 0 } else { self.cells.iter().filter(|cell| cell.is_number()).count() }
    }

    fn text_count(&self) -> usize {
        self.cells.iter().filter(|&&cell| cell == Cell::Text).count()
    }

    /// Whether two rows have equally many cells, and text in the same ones.
    fn is_shaped_like(&self, model: &Self) -> bool {
        let is_text = |&cell: &Cell| cell == Cell::Text;
        self.cells.iter().map(is_text).eq(model.cells.iter().map(is_text))
    }

    /// Whether the row could stand in a body of rows like the `typical` one.
    fn fits_body(&self, typical: &Self) -> bool {
        let is_title = self.text_count() > 0 && self.number_count() == 0;
        let mut pairs = self.cells.iter().zip(&typical.cells);
        let has_stray_text = pairs.any(|(&cell, &usual)| cell == Cell::Text && usual != Cell::Text);
        self.cells.len() == typical.cells.len() && !self.is_comment && !is_title && !has_stray_text
    }

    /// Whether the row has too many numbers for a title, whatever else is wrong with it.
    fn is_mostly_numbers(&self) -> bool {
        self.number_count() >= 2 && self.number_count() > self.text_count()
    }

    /// The number of characters that the row's numbers account for. A lone `1,200,300` is three numbers, not one, so it
    /// counts for nothing.
    fn explained_length(&self) -> usize {
        let is_list = |text: &str| text.matches(',').count() > 1 || (text.contains(',') && text.contains('.'));
        if self.is_comment || matches!(&self.texts[..], [text] if is_list(text)) {
            return 0;
        }
        self.texts.iter().zip(&self.cells).filter(|(_, cell)| cell.is_number()).map(|(text, _)| text.len()).sum()
    }
}

/// The first rows of a table, as one separator cuts them.
struct Sample {
    separator: u8,
    rows: Vec<SampleRow>,
    /// The number of cells in the typical row, which is the one whose shape accounts for the most characters.
    width: usize,
    /// The number of characters that the numbers in rows of the typical shape account for.
    score: usize,
    /// The index of the first row of the body.
    first_of_body: usize,
}

/// The first rows of a text that are not empty.
fn first_rows(text: &str, separator: u8) -> Vec<SampleRow> {
    let mut reader = Rows::new(text, separator);
    let mut rows = Vec::new();
    let mut rows_with_digits = 0;
    while rows_with_digits < SAMPLED_ROWS && reader.advance() {
        if reader.is_empty() {
            continue;
        }
        let texts: Vec<String> = reader.cells().map(str::to_owned).collect();
        let has_digit = texts.iter().any(|text| text.contains(|character: char| character.is_ascii_digit()));
        rows_with_digits += usize::from(has_digit && !reader.is_comment());
        let cells = texts.iter().map(|text| Cell::parse(text)).collect();
        rows.push(SampleRow { start: reader.start, is_comment: reader.is_comment(), texts, cells });
    }
    rows
}

/// The index of the first row that belongs with the `typical` one. A faulty row does, so that it is refused and not
/// passed over as a title.
fn first_like(typical: &SampleRow, rows: &[SampleRow]) -> usize {
    let mut first = rows.iter().position(|row| row.fits_body(typical) && row.number_count() > 0).unwrap_or(rows.len());
    // Missing values before the first number belong to the body, unless a header comes after them.
    while first > 0 && (rows[first - 1].fits_body(typical) || rows[first - 1].is_mostly_numbers()) {
        first -= 1;
    }
    first
}

impl Sample {
    fn new(text: &str, separator: u8) -> Self {
        let rows = first_rows(text, separator);
        let numeric: Vec<&SampleRow> = rows.iter().filter(|row| row.number_count() > 0).take(SAMPLED_ROWS).collect();
        let lengths: Vec<usize> = numeric.iter().map(|row| row.explained_length()).collect();
        let score_of = |model: &SampleRow| -> usize {
            let alike = numeric.iter().zip(&lengths).filter(|(row, _)| row.is_shaped_like(model));
            alike.map(|(_, length)| length).sum()
        };
        let Some(typical) = numeric.iter().copied().max_by_key(|row| score_of(row)) else {
            return Self { separator, width: 0, score: 0, first_of_body: rows.len(), rows };
        };

        let width = typical.cells.len();
        let score = score_of(typical);
        let mut sample = Self { separator, width, score, first_of_body: first_like(typical, &rows), rows };
        if sample.is_numbered_header(sample.first_of_body) {
            sample.first_of_body += 1;
        }
        sample
    }

    /// Whether a row names the columns 0, 1, 2 and so on, as pandas does. Such a row is told from data by its empty
    /// corner, or by the floats below it.
    fn is_numbered_header(&self, row: usize) -> bool {
        let counts = |texts: &[String]| texts.iter().enumerate().all(|(number, text)| *text == number.to_string());
        let is_float = |text: &String| text.is_empty() || text.contains(['.', ',', 'e']);
        let [header, below @ ..] = &self.rows[row..] else { return false };
        match &header.texts[..] {
            [] | [_] => false,
            [corner, names @ ..] if corner.is_empty() => {
                counts(names) && below.iter().all(|row| !row.texts[0].is_empty())
            }
            names => {
                let has_floats = !below.is_empty() && below.iter().all(|row| row.texts.iter().take(3).all(is_float));
                self.separator != BLANKS && counts(names) && has_floats
            }
        }
    }

    fn body(&self) -> impl Iterator<Item = &SampleRow> {
        self.rows[self.first_of_body..].iter().filter(|row| !row.is_comment)
    }

    /// Whether the rows of the body differ in their number of cells.
    fn is_ragged(&self) -> bool {
        self.body().any(|row| row.cells.len() != self.width)
    }

    /// The last row above the body.
    fn header(&self) -> Option<&SampleRow> {
        self.rows[..self.first_of_body].last()
    }

    /// Whether the first cells of the body are labels, or count its rows.
    fn starts_with_index(&self) -> bool {
        let firsts: Vec<Cell> = self.body().map(|row| row.cells.first().copied().unwrap_or(Cell::Missing)).collect();
        let follows = |pair: &[Cell]| matches!(*pair, [Cell::Number(a, None), Cell::Number(b, None)] if a + 1.0 == b);
        firsts.iter().all(|&cell| cell == Cell::Text) || (firsts.len() > 1 && firsts.windows(2).all(follows))
    }

    /// The rows above the body that can name the columns, each with a name for every column.
    fn headings(&self) -> Vec<Vec<String>> {
        let starts_with_index = self.starts_with_index();
        let mut headings = Vec::new();
        for row in &self.rows[..self.first_of_body] {
            let mut names = self.names_in(row);
            // R gives the column of row names no heading.
            if names.len() + 1 == self.width && starts_with_index {
                names.insert(0, String::new());
            }
            let is_title = self.width > 1 && names.len() <= 1;
            let is_sentence = self.separator == BLANKS && names.iter().skip(self.width).any(|name| !name.is_empty());
            if !is_title && !is_sentence {
                names.resize(self.width, String::new());
                headings.push(names);
            }
        }
        headings
    }

    /// The texts of a row above the body, tidied into the names of columns.
    fn names_in(&self, row: &SampleRow) -> Vec<String> {
        let mut names = row.texts.clone();
        if row.is_comment {
            names[0] = names[0].trim_start_matches(['#', '/', ' ']).to_owned();
            if self.separator == BLANKS && names[0].is_empty() {
                names.remove(0);
            }
        }
        // The header that numpy.savetxt is given often has another separator than its numbers.
        if self.width > 1 && names.len() == 1 {
            names = names[0].split([' ', '\t', ',', ';']).filter(|name| !name.is_empty()).map(str::to_owned).collect();
        }
        // Between blanks, a unit is a word of its own, and is joined to the name before it.
        while names.len() > self.width
            && let Some(unit @ 1..) = names.iter().rposition(|name| name.starts_with(['[', '(']))
        {
            let unit_text = names.remove(unit);
            names[unit - 1] += &format!(" {unit_text}");
        }
        if self.separator == BLANKS {
            for name in &mut names {
                name.truncate(name.trim_end_matches(',').len());
            }
        }
        names
    }

    fn has_text_in_body(&self) -> bool {
        self.body().any(|row| row.text_count() > 0)
    }

    /// Whether each row of the body is one number or missing value, and some have a comma.
    fn is_lone_column_with_commas(&self) -> bool {
        let is_one_number = |row: &SampleRow| row.cells.len() == 1 && row.cells[0] != Cell::Text;
        self.width == 1 && self.body().all(is_one_number) && self.body().any(|row| row.texts[0].contains(','))
    }

    fn second_column_varies(&self) -> bool {
        let seconds: Vec<Option<&String>> = self.body().map(|row| row.texts.get(1)).collect();
        seconds.windows(2).any(|pair| pair[0] != pair[1])
    }

    /// `None` if the sample has no body.
    fn layout(&self) -> Option<Layout> {
        Some(Layout {
            separator: self.separator,
            width: self.width,
            headings: self.headings(),
            body_start: self.rows.get(self.first_of_body)?.start,
            has_count_line: self.header().is_some_and(|row| row.cells.len() == 1 && row.number_count() == 1),
            is_comma_in_doubt: false,
        })
    }
}

impl Layout {
    /// The layout of a text, or `None` if it has no numbers.
    pub fn of(text: &str, hints: Hints) -> Option<Self> {
        let samples = SEPARATORS.map(|separator| Sample::new(text, separator));
        let [semicolons, tabs, _, commas, blanks] = &samples;
        let mut best = samples.iter().rev().max_by_key(|sample| sample.score)?;
        // Runs of tabs may only align the columns.
        if best.separator == tabs.separator && blanks.score >= tabs.score && tabs.is_ragged() && !blanks.is_ragged() {
            best = blanks;
        }

        // A row such as `1,` or `1,NA` can only be two cells.
        let commas_make_numbers = commas.width > 1 && !commas.is_ragged() && !commas.has_text_in_body();
        if best.width == 1 && best.has_text_in_body() && commas_make_numbers {
            return commas.layout();
        }
        // Cut at semicolons, a text without any is a lone column.
        let lone = semicolons;
        if !lone.is_lone_column_with_commas() {
            return best.layout();
        }

        // Each line may be one number with a comma in it, or two numbers with a comma between them.
        let header_width = lone.header().map(|header| header.texts[0].split(',').count());
        let is_surely_one = hints.decimal_mark == Some(DecimalMark::Comma) || header_width == Some(1);
        if commas.is_ragged() || (is_surely_one && !hints.has_several_columns) {
            return lone.layout();
        }
        if hints.has_several_columns
            || header_width == Some(commas.width)
            || hints.decimal_mark == Some(DecimalMark::Point)
        {
            return commas.layout();
        }
        let is_comma_in_doubt =
            best.separator == lone.separator && commas.starts_with_index() && commas.second_column_varies();
        Some(Self { is_comma_in_doubt, ..best.layout()? })
    }
}
