//! The meanings of the names of columns.

/// The [plain] names that x, y and z may have, the surest first. ParaView writes `Points:0`.
const AXES: [&[&str]; 3] = [
    &["x", "posx", "positionx", "coordx", "xcoord", "xcoordinate", "xpos", "px", "points0", "easting", "east"],
    &["y", "posy", "positiony", "coordy", "ycoord", "ycoordinate", "ypos", "py", "points1", "northing", "north"],
    &["z", "posz", "positionz", "coordz", "zcoord", "zcoordinate", "zpos", "pz", "points2", "elevation", "height"],
];
/// The [plain] names that red, green, blue and alpha may have. CloudCompare writes `Rf` for a float.
const CHANNELS: [&[&str]; 4] = [
    &["red", "r", "rf", "colorr", "colourr", "colorred", "diffusered", "rgb0", "colors0"],
    &["green", "g", "gf", "colorg", "colourg", "colorgreen", "diffusegreen", "rgb1", "colors1"],
    &["blue", "b", "bf", "colorb", "colourb", "colorblue", "diffuseblue", "rgb2", "colors2"],
    &["alpha", "a", "af", "colora", "coloura"],
];
/// The [plain] names of a column that numbers the rows. pandas writes `Unnamed: 0` for an index that it has read back.
const INDICES: [&str; 18] = [
    "id",
    "index",
    "idx",
    "no",
    "nr",
    "number",
    "row",
    "unnamed0",
    "point",
    "pointid",
    "vertex",
    "vertexid",
    "node",
    "nodeid",
    "face",
    "faceid",
    "element",
    "elementid",
];
const LENGTH_UNITS: [&str; 6] = ["m", "mm", "cm", "km", "ft", "in"];

/// A name reduced to its letters, in lower case, and its digits. A unit in brackets is left off.
pub fn plain(name: &str) -> String {
    let before_unit = name.split(['[', '(']).next().unwrap_or_default();
    before_unit.chars().filter(|character| character.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

pub fn is_index(name: &str) -> bool {
    name == "#" || INDICES.contains(&plain(name).as_str())
}

/// The column of a heading that has the first of the `choices` to occur.
fn find(heading: &[String], choices: &[&str]) -> Option<usize> {
    // A unit may also follow as in `x_m` or `x/mm`.
    let without_unit = |name: &String| match name.rsplit_once(['_', '/', ' ']) {
        Some((quantity, unit)) if LENGTH_UNITS.contains(&unit) => plain(quantity),
        _ => plain(name),
    };
    let names: Vec<String> = heading.iter().map(without_unit).collect();
    choices.iter().find_map(|choice| names.iter().position(|name| name == choice))
}

/// The columns that a heading names as x, y and z.
pub fn axes(heading: &[String]) -> [Option<usize>; 3] {
    AXES.map(|choices| find(heading, choices))
}

/// The columns that a heading names as red, green, blue and alpha.
pub fn channels(heading: &[String]) -> [Option<usize>; 4] {
    CHANNELS.map(|choices| find(heading, choices))
}
