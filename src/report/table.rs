//! Tables of text with aligned columns.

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

#[cfg(test)]
mod tests {
    #[test]
    fn names_go_left_and_numbers_right() {
        let rows = [["name", "ms"], ["é", "1.25"]].map(|row| row.map(String::from).to_vec());
        assert_eq!(super::aligned(&rows, 1), "name    ms\né     1.25");
    }
}
