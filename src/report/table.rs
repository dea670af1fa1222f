//! Columns of text, aligned.

/// The first `labels` columns are aligned left and the others right.
pub fn aligned(rows: &[Vec<String>], labels: usize) -> String {
    let width = |column: usize| rows.iter().filter_map(|row| row.get(column)).map(|cell| cell.chars().count()).max();
    let widths: Vec<usize> = (0..).map_while(width).collect();
    let cell = |(column, cell): (usize, &String)| {
        let width = widths[column];
        if column < labels { format!("{cell:<width$}") } else { format!("{cell:>width$}") }
    };
    let line =
        |row: &Vec<String>| row.iter().enumerate().map(cell).collect::<Vec<_>>().join("  ").trim_end().to_owned();
    rows.iter().map(line).collect::<Vec<_>>().join("\n")
}

#[cfg(test)]
mod tests {
    #[test]
    fn names_go_left_and_numbers_right() {
        let rows = [["name", "ms"], ["é", "1.25"]].map(|row| row.map(String::from).to_vec());
        assert_eq!(super::aligned(&rows, 1), "name    ms\né     1.25");
    }
}
