//! Tables as clouds and as fields, in the forms that people and programs save them.

use std::path::Path;

use glam::DVec3;

use super::DecimalMark::{Comma, Point};
use super::{TableOptions, cloud, field};
use crate::base::{Result, Warnings};
use crate::io::cloud::Cloud;

const POINTS: [[f64; 3]; 3] = [[1.5, 0.0, -2.0], [0.25, 3.0, 4.0], [-1.0, 2.5, 7.0]];
const COLORS: [[f64; 3]; 3] = [[255.0, 51.0, 0.0], [102.0, 204.0, 51.0], [0.0, 153.0, 255.0]];

const COLORED: &[[f64; 3]] = &COLORS;
const PLAIN: &[[f64; 3]] = &[];

fn read_cloud(name: &str, text: &str, options: TableOptions<'_>) -> Result<Cloud> {
    cloud::read(text, Path::new(name), options, None, &mut Warnings::default())
}

/// A row for each point. In the `pattern`, `P` is the position, `C`, `F` and `W` are the colour in bytes, in fractions
/// and in 16 bits, `N` is a normal, `I` an intensity and `#` the row's number.
fn rows(pattern: &str, separator: &str) -> String {
    let join = |parts: [f64; 3]| parts.map(|part| part.to_string()).join(separator);
    let row_of = |number: usize| {
        let parts = [
            ("#", number.to_string()),
            ("P", join(POINTS[number])),
            ("C", join(COLORS[number])),
            ("F", join(COLORS[number].map(|part| part / 255.0))),
            ("W", join(COLORS[number].map(|part| part * 257.0))),
            ("N", join([[0.6, 0.0, 0.8], [0.0, 1.0, 0.0], [0.48, 0.6, 0.64]][number])),
            ("I", [0.37, 0.5, 0.91][number].to_string()),
        ];
        parts.iter().fold(pattern.replace(' ', separator), |row, (letter, part)| row.replace(letter, part)) + "\n"
    };
    (0..3).map(row_of).collect()
}

#[track_caller]
fn assert_cloud(cloud: Result<Cloud>, expected_colors: &[[f64; 3]], text: &str) {
    let cloud = cloud.unwrap_or_else(|error| panic!("{text}{error}"));
    assert_eq!(cloud.positions, POINTS.map(DVec3::from), "{text}");
    let colors: Vec<[f64; 3]> = cloud.colors.iter().map(|color| (color.truncate() * 255.0).round().into()).collect();
    assert_eq!(colors, expected_colors, "{text}");
}

#[test]
fn a_header_names_the_columns_of_a_cloud() {
    for (header, pattern, separator, colors) in [
        (",x,y,z", "# P", ",", PLAIN),
        ("id,x,y,z", "# P", ",", PLAIN),
        ("#,X,Y,Z", "# P", ",", PLAIN),
        ("No.;a;b;c", "# P", ";", PLAIN),
        (",0,1,2", "# P", ",", PLAIN),
        ("Unnamed: 0,x_m,y_m,z_m,nx,ny,nz", "# P N", ",", PLAIN),
        ("x,y,z,vx,vy,vz", "P F", ",", PLAIN),
        ("red,green,blue,x,y,z", "C P", ",", COLORED),
        ("\"x\" \"y\" \"z\"", "\"#\" P", " ", PLAIN),
        ("# x y z r g b", "P C", ",", COLORED),
        ("# x y z i r g b", "P I F", " ", COLORED),
        ("//X Y Z Scalar_field R G B Nx Ny Nz\n3", "P I C N", " ", COLORED),
        ("//X;Y;Z;Rf;Gf;Bf", "P F", ";", COLORED),
        ("X [m] Y [m] Z [m]", "P", "  ", PLAIN),
        ("Survey 3, hall B\n\n\t\t\t\nname\tEasting\tNorthing\tHeight\n\t[m]\t[m]\t[m]", "p# P", "\t", PLAIN),
        ("sep=;\nScan;;;;;\nDate;2024;;;;\n\"Points:0\";\"Points:1\";\"Points:2\";R;G;B", "P W", ";", COLORED),
        ("# a \"scan of three points", "P C", " ", COLORED),
    ] {
        let text = format!("{header}\n{}", rows(pattern, separator));
        for text in [text.clone(), text.replace('\n', "\r\n\r\n"), text.replace('\n', "\r")] {
            assert_cloud(read_cloud("a.csv", &text, TableOptions::default()), colors, &text);
        }
    }
}

#[test]
fn without_a_header_the_values_tell_colours_from_normals_and_intensities() {
    let with_colors = [
        "P C", "P F", "P W", "P C 255", "P F 1", "P C I", "P I C", "P -9 C", "P C 2047", "P N C", "P C N", "P F N",
        "P C I N",
    ];
    let without = ["P", "P I", "P N", "P N I", "P I N", "P -3 5 8", "C# P"];
    for pattern in with_colors.into_iter().chain(without) {
        for separator in [" ", ",", ", ", ";", "\t", " \t", "|"] {
            let text = rows(&pattern.replace("C#", "carbon"), separator);
            let colors = if with_colors.contains(&pattern) { COLORED } else { PLAIN };
            assert_cloud(read_cloud("a.xyz", &text, TableOptions::default()), colors, &text);
        }
    }
    let text = format!("3\n{}", rows("P 17 C", " "));
    assert_cloud(read_cloud("a.txt", &text, TableOptions::default()), COLORED, &text);
    let flat = read_cloud("a.xyz", "0 0 5 0 0 1\n3 1 5 0 0 1\n", TableOptions::default());
    assert!(flat.unwrap().colors.is_empty());
}

#[test]
fn decimal_commas_are_no_separators() {
    for separator in [";", " ", "\t"] {
        let text = rows("P F", separator).replace('.', ",");
        assert_cloud(read_cloud("a.xyz", &text, TableOptions::default()), COLORED, &text);
    }
    let text = "\"1,5\",\"0,0\",\"-2,0\"\n\"0,25\",3,4\n-1,\"2,500\",7\n";
    assert_cloud(read_cloud("a.csv", text, TableOptions::default()), PLAIN, text);
}

#[test]
fn an_ambiguous_cloud_is_refused_until_its_columns_are_named() {
    for (pattern, cause, names, colors) in [
        ("# P", "an index or x", "id,x,y,z", PLAIN),
        ("# P C", "an index or x", "id,x,y,z,r,g,b", COLORED),
        ("P C 9", "may be the colour", "x,y,z,r,g,b", COLORED),
        ("P 9 C", "may be the colour", "X,Y,Z,_,R,G,B", COLORED),
        ("P 0 0 1", "a normal or a colour", "x,y,z,nx,ny,nz", PLAIN),
    ] {
        let text = rows(pattern, " ");
        let error = read_cloud("a.xyz", &text, TableOptions::default()).err().expect(pattern).to_string();
        assert!(error.contains(cause) && error.contains("--columns"), "{error}");
        let columns: Vec<String> = names.split(',').map(str::to_owned).collect();
        assert_cloud(read_cloud("a.xyz", &text, TableOptions { columns: &columns, decimal_mark: None }), colors, &text);
    }
}

#[test]
fn a_faulty_row_is_refused_with_its_line_and_never_taken_for_a_title() {
    for (text, line, words) in [
        ("0 0\n1 1 1\n2 5 2\n", 1, "2 cells"),
        ("0 o 0\n1 1 1\n2 5 2\n", 1, "`o` is not a number"),
        ("0 0 0\n3 1 1\n15", 3, "1 cell"),
        ("x,y,z,name\n0,0,0,a\n1,2,3,\"b\n4,5,6,c\n", 3, "never closed"),
        ("x,y,z\n0,0,0\n\n1,1,1,1\n2,5,2\n", 4, "4 cells"),
        ("x,y,z\n0,0,0\n1,,1\n", 3, "lacks its x or its y"),
        ("x,y,z\n0,0,1e30\n", 2, "beyond the limit"),
        ("0 0 0\n3 1 1\n1.5", 3, "1 cell"),
        ("1\t1,234\t0\n", 1, "--decimal"),
        ("x,y,z,r,g,b\n0,0,0,1,1,1\n0,0,0,1,-1,1\n", 3, "a colour runs"),
    ] {
        let error = read_cloud("a.xyz", text, TableOptions::default()).err().expect(text);
        assert!(error.line() == Some(line) && error.to_string().contains(words), "{text}{error}");
    }
}

/// The values as text, in which NaN equals NaN.
fn spelled(values: &[f64]) -> String {
    values.iter().map(f64::to_string).collect::<Vec<_>>().join(" ")
}

#[test]
fn a_field_is_the_one_column_or_row_that_can_be_meant() {
    for (text, values) in [
        ("0,5;1,5", "0.5 1.5"),
        ("0,5\n1,5\n2,5\n", "0.5 1.5 2.5"),
        ("3,25\n1\n-2,5\n", "3.25 1 -2.5"),
        ("stress\n0,5\n1,25\n", "0.5 1.25"),
        ("\"0,5\"\n\"1,25\"\n", "0.5 1.25"),
        ("°C\nNA\n#N/A\n2\n\"\"\n#DIV/0!\nnan\n", "NaN NaN 2 NaN NaN NaN"),
        ("Results of run 3\n\n[mm]\n1\n2\n", "1 2"),
        ("Report\n\"\"\nstress\n\"\"\n2\n", "NaN 2"),
        ("Run 3, of May\n\nstress\n1.5\n2\n", "1.5 2"),
        (",stress\n0,5\n1,\n2,7\n", "5 NaN 7"),
        (",stress\n0,5\n1,6\n", "5 6"),
        ("id,count\n1,NA\n2,6\n3,NA\n4,8\n", "NaN 6 NaN 8"),
        (",0\n0,5.0\n1,6.0\n", "5 6"),
        ("0,1.5\n1,2.5\n", "1.5 2.5"),
        ("node;x;y;z;T (K)\n1;0;0;0;1.234,5\n2;1;0;0;1.000\n", "1234.5 1000"),
        ("name,mass\nfirst,\"1,234\"\nsecond,0.5\n", "1234 0.5"),
        ("mass\n1,234.5\n7.5\n", "1234.5 7.5"),
        ("heat, 1, 2, NA, 4", "1 2 NaN 4"),
        ("1,2,NA,", "1 2 NaN"),
        ("1\t2\t\n", "1 2"),
        ("1 2 3 # a row", "1 2 3"),
        ("is_hot\nTrue\nFalse\n", "1 0"),
    ] {
        let read = field::read(text, None, None).unwrap_or_else(|error| panic!("{text}\n{error}"));
        assert_eq!(spelled(&read.values), values, "{text}");
    }
}

#[test]
fn an_index_is_no_field_and_a_total_no_value() {
    for (text, line) in [("id,stress\n0,\n1,\n", 2), ("id,stress\n0,1.5\n1,2.5\nTotal,4\n", 4)] {
        assert_eq!(field::read(text, None, None).expect_err(text).line(), Some(line));
    }
}

#[test]
fn an_ambiguous_field_is_refused_until_the_user_says_which() {
    for (text, remedy, column, decimal_mark, values) in [
        ("id,Stress [MPa],strain\n0,1,2\n1,3,4\n", "--field-column", Some("stress"), None, "1 3"),
        ("5 1\n3 2\n", "--field-column", Some("1"), None, "1 2"),
        ("id,heat\n1,5\n0,6\n", "not in the order", Some("heat"), None, "5 6"),
        ("0,5\n1,25\n", "--decimal", None, Some(Comma), "0.5 1.25"),
        ("0,5\n1,25\n", "--decimal", None, Some(Point), "5 25"),
        ("\"1,250\"\n7\n", "--decimal", None, Some(Point), "1250 7"),
        ("1,250\n7\n", "--decimal", None, Some(Comma), "1.25 7"),
    ] {
        let error = field::read(text, None, None).expect_err(text);
        assert!(error.line().is_some() && error.to_string().contains(remedy), "{text}{error}");
        assert_eq!(spelled(&field::read(text, column, decimal_mark).unwrap().values), values, "{text}");
    }
}

#[test]
fn empty_rows_of_a_lone_column_may_be_missing_values() {
    for (text, readings) in [
        ("\n\n1\n2\n\n\n", &[][..]),
        ("1\n\n2\n# a note\n3", &["1 NaN 2 3"]),
        ("heat\r\n\r\n1\r\n2\r\n", &["NaN 1 2"]),
        ("1\n \n2\n\n", &["1 NaN 2", "1 NaN 2 NaN"]),
        ("id,heat\n0,1.5\n\n1,2.5\n", &[]),
    ] {
        let read = field::read(text, None, None).unwrap();
        assert_eq!(read.with_empty_rows.iter().map(|values| spelled(values)).collect::<Vec<_>>(), readings, "{text}");
    }
}

#[test]
fn a_point_without_alpha_keeps_its_colour() {
    let cloud = read_cloud("a.csv", "x,y,z,r,g,b,a\n0,0,0,255,0,0,51\n1,0,0,0,255,0,\n", TableOptions::default());
    let colors: Vec<[f64; 4]> = cloud.unwrap().colors.iter().map(|color| color.to_array()).collect();
    assert_eq!(colors, [[1.0, 0.0, 0.0, 0.2], [0.0, 1.0, 0.0, 1.0]]);
}

#[test]
fn a_header_without_rows_is_refused() {
    let text = ",0,1\n# The table is empty.\n";
    assert!(field::read(text, None, None).unwrap_err().cause().contains("no numbers"));
    assert!(read_cloud("a.csv", text, TableOptions::default()).is_err());
}

#[test]
fn the_counts_of_joined_scans_are_passed_over() {
    let text = "2\n1.5 0 -2\n0.25 3 4\n1\n-1 2.5 7\n";
    assert_cloud(read_cloud("a.pts", text, TableOptions::default()), PLAIN, text);
}
