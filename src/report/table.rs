//! Tables of text: with aligned columns, and as Markdown or LaTeX.

/// Lays out rows of cells. The first `label_columns` are aligned left, and the others right.
pub fn aligned(rows: &[Vec<String>], label_columns: usize) -> String {
    let width_of = |column: usize| rows.iter().filter_map(|row| row.get(column)).map(|cell| cell.chars().count()).max();
    let widths: Vec<usize> = (0..).map_while(width_of).collect();

    let mut lines = Vec::new();
    for row in rows {
        let mut cells = Vec::new();
        for (column, (cell, &width)) in row.iter().zip(&widths).enumerate() {
            cells.push(if column < label_columns { format!("{cell:<width$}") } else { format!("{cell:>width$}") });
        }
        lines.push(cells.join("  ").trim_end().to_owned());
    }
    lines.join("\n")
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Markup {
    Markdown,
    Latex,
}

impl Markup {
    /// A table whose first row holds the headings. The first `label_columns` are aligned left, and the others right.
    pub fn table(self, rows: &[Vec<String>], label_columns: usize) -> String {
        let line = |row: &Vec<String>| {
            let cells = Vec::from_iter(
                row.iter().map(|cell| cell.chars().map(|letter| self.escaped(letter)).collect::<String>()),
            );
            match self {
                Self::Markdown => format!("| {} |\n", cells.join(" | ")),
                Self::Latex => format!("{} \\\\\n", cells.join(" & ")),
            }
        };
        let headings = line(&rows[0]);
        let body: String = rows[1..].iter().map(line).collect();
        let alignments =
            |left: &str, right: &str| left.repeat(label_columns) + &right.repeat(rows[0].len() - label_columns);
        match self {
            Self::Markdown => format!("{headings}|{}\n{body}", alignments(" --- |", " ---: |")),
            Self::Latex => {
                let columns = alignments("l", "r");
                format!(
                    "\\begin{{tabular}}{{{columns}}}\n\\hline\n{headings}\\hline\n{body}\\hline\n\\end{{tabular}}\n"
                )
            }
        }
    }

    /// A character in a form that stays text.
    fn escaped(self, letter: char) -> String {
        match (self, letter) {
            _ if letter.is_control() => " ".to_owned(),
            (Self::Markdown, '\\' | '`' | '*' | '_' | '[' | ']' | '<' | '>' | '|' | '&' | '~' | '$' | '!') => {
                format!("\\{letter}")
            }
            (Self::Latex, '&' | '%' | '$' | '#' | '_' | '{' | '}') => format!("\\{letter}"),
            // At the start of a row, these would be taken for arguments of the line break before it.
            (Self::Latex, '[' | '*') => format!("{{{letter}}}"),
            (Self::Latex, '\\') => "\\textbackslash{}".to_owned(),
            (Self::Latex, '~') => "\\textasciitilde{}".to_owned(),
            (Self::Latex, '^') => "\\textasciicircum{}".to_owned(),
            (Self::Latex, '<') => "\\textless{}".to_owned(),
            (Self::Latex, '>') => "\\textgreater{}".to_owned(),
            (Self::Latex, '|') => "\\textbar{}".to_owned(),
            _ => letter.to_string(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Markup;

    #[test]
    fn markup_in_a_cell_stays_text() {
        let rows = [["input", "ms"], [r"[a_b|<c>&\d%", "1.25"]].map(|row| row.map(String::from).to_vec());
        let markdown = Markup::Markdown.table(&rows, 1);
        assert_eq!(
            Vec::from_iter(markdown.lines()),
            ["| input | ms |", "| --- | ---: |", r"| \[a\_b\|\<c\>\&\\d% | 1.25 |"]
        );
        let latex = Markup::Latex.table(&rows, 1);
        assert!(latex.starts_with(r"\begin{tabular}{lr}"), "{latex}");
        assert!(
            latex.contains(r"{[}a\_b\textbar{}\textless{}c\textgreater{}\&\textbackslash{}d\% & 1.25 \\"),
            "{latex}"
        );
    }

    #[test]
    fn names_go_left_and_numbers_right() {
        let rows = [["name", "ms"], ["é", "1.25"]].map(|row| row.map(String::from).to_vec());
        assert_eq!(super::aligned(&rows, 1), "name    ms\né     1.25");
    }
}
