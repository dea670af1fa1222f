//! Flags that modify a mesh. Each becomes the modifier that a scene would have, in the order typed.

use clap::error::ErrorKind;
use clap::{Arg, ArgAction, ArgMatches, Command};
use toml::{Table, toml};

use super::parse;
use crate::surface::Scheme;

#[derive(Clone, Default)]
pub struct Operations(pub Vec<Table>);

type Parser = fn(&str) -> Result<Table, String>;

/// The flag, how its value is written (in brackets if it may be left out), its help, and its parser.
const FLAGS: [(&str, &str, &str, Parser); 13] = [
    (
        "subdivide",
        "SCHEME:LEVELS",
        "Subdivide by loop, loop-original, catmull-clark, linear, pn, pps-loop or pps-pn; for LEVELS, `auto` dices to \
         edges of a pixel, and `4px` to edges of four",
        |text| {
            const EXAMPLES: &str = "loop:2, loop:auto or loop:4px";
            let text = text.to_ascii_lowercase();
            let text = if text == "auto" { "catmull-clark:auto" } else { &text };
            let by_pixels = |(scheme, pixels): (&str, f64)| {
                parse::name::<Scheme>(scheme).map(|scheme| toml! { type = "subdivide" scheme = scheme pixels = pixels })
            };
            match (text.strip_suffix(":auto"), text.strip_suffix("px")) {
                (Some(scheme), _) => by_pixels((scheme, 1.0)),
                (_, Some(text)) => with_number(text, 1.0, EXAMPLES).and_then(by_pixels),
                _ => {
                    let (scheme, levels) = with_number(text, 1_u32, EXAMPLES)?;
                    let scheme = parse::name::<Scheme>(scheme)?;
                    Ok(toml! { type = "subdivide" scheme = scheme levels = levels })
                }
            }
        },
    ),
    ("displace", "FILE:SCALE", "Move points along their normals by an image of heights, or by `noise`", |text| {
        // A colon that no number follows belongs to the path.
        let scaled =
            text.rsplit_once(':').and_then(|(file, scale)| Some((file, Some(scale.trim().parse::<f64>().ok()?))));
        let (file, scale) = scaled.unwrap_or((text, None));
        let mut table = toml! { type = "displace" };
        table.extend([if file.eq_ignore_ascii_case("noise") {
            ("noise".to_owned(), Table::new().into())
        } else {
            ("file".to_owned(), parse::absolute(file)?.into())
        }]);
        table.extend(scale.map(|scale| ("scale".to_owned(), scale.into())));
        Ok(table)
    }),
    ("limit", "", "Move the last subdivision's vertices to its limit surface", |_| Ok(toml! { limit = true })),
    ("polish", "", "Render the last subdivision's PPS exactly, by Newton's method", |_| Ok(toml! { polish = true })),
    ("crease", "A,B:SHARPNESS", "Make an edge sharp; each level uses up 1, and inf stays", |text| {
        let (edge, sharpness) = with_number(text, f64::INFINITY, "3,7:2.5")?;
        Ok(on_edge("crease", edge)?.into_iter().chain(toml! { sharpness = sharpness }).collect())
    }),
    ("crease-angle", "DEGREES", "Make edges sharp whose faces' normals differ by more", |text| {
        let (angle, sharpness) = with_number(text, f64::INFINITY, "40 or 40:2")?;
        let [angle] = parse::numbers::<f64, 1>(angle, "40 or 40:2")?;
        Ok(toml! { type = "crease" angle = angle sharpness = sharpness })
    }),
    ("flip", "A,B", "Turn an edge to join the other corners of its triangles", |text| on_edge("flip", text)),
    ("split", "A,B", "Add a vertex at an edge's midpoint, numbered last", |text| on_edge("split", text)),
    ("collapse", "A,B", "Merge an edge's ends at its midpoint; higher numbers move down", |text| {
        on_edge("collapse", text)
    }),
    ("smooth", "FACTOR:STEPS", "Laplacian smoothing; boundary vertices stay", |text| {
        let (factor, iterations) = with_number(text, 1_u32, "0.5:10")?;
        let [factor] = parse::numbers::<f64, 1>(factor, "0.5:10")?;
        Ok(toml! { type = "smooth" factor = factor iterations = iterations })
    }),
    ("weld", "[DISTANCE]", "Join vertices that lie together", |text| match text {
        "" => Ok(toml! { type = "weld" }),
        _ => parse::numbers::<f64, 1>(text, "0.001").map(|[distance]| toml! { type = "weld" distance = distance }),
    }),
    ("morph", "FILE:WEIGHT", "Blend towards a mesh of the same topology", |text| {
        let (file, weight) = with_number(text, 0.5, "other.obj:0.5")?;
        let file = parse::absolute(file)?;
        Ok(toml! { type = "morph" file = file weight = weight })
    }),
    ("triangulate", "", "Cut all polygons into triangles", |_| Ok(toml! { type = "triangulate" })),
];

/// What stands before the last colon, and the number after it.
fn with_number<'a, T: std::str::FromStr>(text: &'a str, default: T, example: &str) -> Result<(&'a str, T), String> {
    text.rsplit_once(':')
        .map_or(Ok((text, default)), |(first, number)| parse::numbers(number, example).map(|[number]| (first, number)))
}

fn on_edge(kind: &str, text: &str) -> Result<Table, String> {
    let edges = vec![parse::numbers::<u32, 2>(text, "3,7")?.to_vec()];
    Ok(toml! { type = kind edges = edges })
}

impl clap::Args for Operations {
    fn augment_args(command: Command) -> Command {
        command.args(FLAGS.map(|(name, value, help, parser)| {
            let flag = Arg::new(name)
                .long(name)
                .help(help)
                .help_heading("Mesh operations, applied in the order typed")
                .action(ArgAction::Append)
                .value_parser(parser);
            match value.strip_prefix('[') {
                _ if value.is_empty() => flag.num_args(0).default_missing_value(""),
                Some(optional) => {
                    flag.value_name(optional.trim_end_matches(']')).num_args(0..=1).default_missing_value("")
                }
                None => flag.value_name(value).allow_hyphen_values(name == "smooth"),
            }
        }))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl clap::FromArgMatches for Operations {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let uses = |name| {
            matches.indices_of(name).into_iter().flatten().zip(matches.get_many::<Table>(name).into_iter().flatten())
        };
        let mut typed: Vec<_> =
            FLAGS.iter().flat_map(|&(name, ..)| uses(name).map(move |(index, table)| (index, name, table))).collect();
        typed.sort_by_key(|&(index, ..)| index);
        let mut modifiers: Vec<Table> = Vec::new();
        for (_, name, table) in typed {
            // A flag without a type of its own is a key of the last subdivision.
            match modifiers.iter_mut().rfind(|modifier| modifier.contains_key("scheme")) {
                _ if table.contains_key("type") => modifiers.push(table.clone()),
                Some(subdivision) => subdivision.extend(table.clone()),
                None => {
                    return Err(clap::Error::raw(
                        ErrorKind::MissingRequiredArgument,
                        format!("--{name} must follow a --subdivide"),
                    ));
                }
            }
        }
        Ok(Self(modifiers))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|operations| *self = operations)
    }
}
