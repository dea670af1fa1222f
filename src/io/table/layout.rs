//! Finding out from its first rows how a table is laid out: its separator, its width and where its numbers begin.

use super::cell::{Cell, DecimalMark};
use super::rows::{BLANKS, Rows};

/// The first of those that explain a table equally well is taken.
const SEPARATORS: [u8; 5] = [b';', b'\t', b'|', b',', BLANKS];
/// So many rows with a number are looked at.
const SAMPLED_ROWS: usize = 200;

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

    /// Whether it has text where another row has, and as many cells.
    fn is_shaped_like(&self, other: &Self) -> bool {
        self.cells.iter().map(|&cell| cell == Cell::Text).eq(other.cells.iter().map(|&cell| cell == Cell::Text))
    }

    /// How many characters its numbers account for. A lone `1,200,300` is three numbers, so it counts for none.
    fn explained_length(&self) -> usize {
        let is_list = |text: &str| text.matches(',').count() > 1 || (text.contains(',') && text.contains('.'));
        if self.is_comment || matches!(&self.texts[..], [text] if is_list(text)) {
            return 0;
        }
        self.texts.iter().zip(&self.cells).filter(|(_, cell)| cell.is_number()).map(|(text, _)| text.len()).sum()
    }
}

/// The first rows, as one separator cuts them.
struct Sample {
    separator: u8,
    rows: Vec<SampleRow>,
    /// The row whose shape accounts for the most characters, and how many those are.
    typical: Option<usize>,
    score: usize,
}

impl Sample {
    fn new(text: &str, separator: u8) -> Self {
        let mut reader = Rows::new(text, separator);
        let mut rows = Vec::new();
        let mut rows_with_digits = 0;
        while rows_with_digits < SAMPLED_ROWS && reader.advance() {
            let texts: Vec<String> = reader.cells().map(str::to_owned).collect();
            let has_digit = texts.iter().any(|text| text.contains(|c: char| c.is_ascii_digit()));
            rows_with_digits += usize::from(has_digit && !reader.is_comment());
            if reader.is_one_empty_cell() || texts.iter().any(|text| !text.is_empty()) {
                let cells = texts.iter().map(|text| Cell::parse(text)).collect();
                rows.push(SampleRow { start: reader.start, is_comment: reader.is_comment(), texts, cells });
            }
        }
        let numeric: Vec<usize> =
            (0..rows.len()).filter(|&row| rows[row].number_count() > 0).take(SAMPLED_ROWS).collect();
        let lengths: Vec<usize> = rows.iter().map(SampleRow::explained_length).collect();
        let score_of = |shape: usize| -> usize {
            numeric.iter().filter(|&&row| rows[row].is_shaped_like(&rows[shape])).map(|&row| lengths[row]).sum()
        };
        let typical = numeric.iter().copied().max_by_key(|&row| score_of(row));
        let score = typical.map_or(0, score_of);
        Self { separator, rows, typical, score }
    }

    fn width(&self) -> usize {
        self.typical.map_or(0, |typical| self.rows[typical].cells.len())
    }

    /// The number of the first row of the body. A faulty row is part of it, so that it is refused and not passed over.
    fn first_of_body(&self) -> usize {
        let Some(typical) = self.typical.map(|typical| &self.rows[typical]) else { return self.rows.len() };
        let fits = |row: &SampleRow| {
            let has_stray_text = |(cell, usual): (&Cell, &Cell)| *cell == Cell::Text && *usual != Cell::Text;
            let is_title = row.text_count() > 0 && row.number_count() == 0;
            let is_full = row.cells.len() == typical.cells.len();
            is_full && !row.is_comment && !is_title && !row.cells.iter().zip(&typical.cells).any(has_stray_text)
        };
        let is_faulty = |row: &SampleRow| row.number_count() >= 2 && row.number_count() > row.text_count();
        // Missing values before the first number belong to the body, unless a header comes after them.
        let mut first = self.rows.iter().position(|row| fits(row) && row.number_count() > 0).unwrap_or(self.rows.len());
        while first > 0 && (fits(&self.rows[first - 1]) || is_faulty(&self.rows[first - 1])) {
            first -= 1;
        }
        first + usize::from(self.is_numbered_header(first))
    }

    /// pandas names columns 0, 1, 2 and so on. That row is told from data by its empty corner, or by floats below it.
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
        self.rows[self.first_of_body()..].iter().filter(|row| !row.is_comment)
    }

    fn is_ragged(&self) -> bool {
        self.body().any(|row| row.cells.len() != self.width())
    }

    /// The last row above the body.
    fn header(&self) -> Option<&SampleRow> {
        self.rows[..self.first_of_body()].last()
    }

    /// Whether the first cells of the body are labels, or count its rows.
    fn starts_with_index(&self) -> bool {
        let firsts: Vec<Cell> = self.body().map(|row| row.cells.first().copied().unwrap_or(Cell::Missing)).collect();
        let follows = |pair: &[Cell]| matches!(*pair, [Cell::Number(a, None), Cell::Number(b, None)] if a + 1.0 == b);
        firsts.iter().all(|&cell| cell == Cell::Text) || (firsts.len() > 1 && firsts.windows(2).all(follows))
    }

    /// A row's texts as a name for each column, if they are about as many.
    fn heading(&self, row: &SampleRow) -> Option<Vec<String>> {
        let width = self.width();
        let mut names = row.texts.clone();
        if row.is_comment {
            names[0] = names[0].trim_start_matches(['#', '/', ' ']).to_owned();
            if self.separator == BLANKS && names[0].is_empty() {
                names.remove(0);
            }
        }
        // The header that numpy.savetxt is given often has another separator than its numbers.
        if width > 1 && names.len() == 1 {
            names = names[0].split([' ', '\t', ',', ';']).filter(|name| !name.is_empty()).map(str::to_owned).collect();
        }
        // Between blanks, a unit is a word of its own.
        while names.len() > width
            && let Some(unit) = names.iter().rposition(|name| name.starts_with(['[', '('])).filter(|&unit| unit > 0)
        {
            let unit_text = names.remove(unit);
            names[unit - 1] += &format!(" {unit_text}");
        }
        if self.separator == BLANKS {
            names.iter_mut().for_each(|name| *name = name.trim_end_matches(',').to_owned());
        }
        // R gives the column of row names no heading.
        if names.len() + 1 == width && self.starts_with_index() {
            names.insert(0, String::new());
        }
        let is_plausible = width == 1 || names.len() > 1;
        let has_surplus = names.iter().skip(width).any(|name| !name.is_empty());
        names.resize(width, String::new());
        (is_plausible && !(has_surplus && self.separator == BLANKS)).then_some(names)
    }
}

impl Layout {
    /// `None` if the text has no numbers. `has_several_columns` is whether the user has said so.
    pub fn of(text: &str, decimal_mark: Option<DecimalMark>, has_several_columns: bool) -> Option<Self> {
        let samples = SEPARATORS.map(|separator| Sample::new(text, separator));
        let [lone, tabs, _, commas, blanks] = &samples;
        let mut best = samples.iter().rev().max_by_key(|sample| sample.score)?;
        // Runs of tabs may only align the columns.
        if best.separator == tabs.separator && blanks.score >= tabs.score && tabs.is_ragged() && !blanks.is_ragged() {
            best = blanks;
        }

        // Each line may be one number with a comma in it, or two numbers with a comma between them.
        let mut is_comma_in_doubt = false;
        let is_one_number = |row: &SampleRow| row.cells.len() == 1 && row.cells[0] != Cell::Text;
        let has_comma = |row: &SampleRow| row.texts[0].contains(',');
        let has_text = |sample: &Sample| sample.body().any(|row| row.text_count() > 0);
        if best.width() == 1 && has_text(best) && commas.width() > 1 && !commas.is_ragged() && !has_text(commas) {
            // A row such as `1,` or `1,NA` can only be two cells.
            best = commas;
        } else if lone.width() == 1 && lone.body().all(is_one_number) && lone.body().any(has_comma) {
            let header_width = lone.header().map(|header| header.texts[0].split(',').count());
            let has_several = has_several_columns || (header_width == Some(commas.width()) && !commas.is_ragged());
            let is_surely_one = decimal_mark == Some(DecimalMark::Comma) || header_width == Some(1);
            if commas.is_ragged() || is_surely_one && !has_several_columns {
                best = lone;
            } else if has_several || decimal_mark == Some(DecimalMark::Point) {
                best = commas;
            } else if best.separator == lone.separator && commas.starts_with_index() {
                let seconds: Vec<Option<&String>> = commas.body().map(|row| row.texts.get(1)).collect();
                is_comma_in_doubt = seconds.windows(2).any(|pair| pair[0] != pair[1]);
            }
        }

        let (above, body) = best.rows.split_at(best.first_of_body());
        Some(Self {
            separator: best.separator,
            width: best.width(),
            headings: above.iter().filter_map(|row| best.heading(row)).collect(),
            body_start: body.first()?.start,
            has_count_line: above.last().is_some_and(|row| row.cells.len() == 1 && row.number_count() == 1),
            is_comma_in_doubt,
        })
    }
}
