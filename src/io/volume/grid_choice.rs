//! Choosing one of the grids of a file.

use crate::base::{Error, Result, Warnings, bail, printable, suggest};

const USUAL_NAME: &str = "density";
/// The names of the grids that make a simulation's fire glow.
const GLOWING_NAMES: [&str; 4] = ["flame", "flames", "temperature", "heat"];

/// The grid with the `wanted` name, among a file's `grids` of numbers. Without one, that is `density`, or else the first.
pub fn choose<G>(mut grids: Vec<(&str, G)>, wanted: Option<&str>, warnings: &mut Warnings) -> Result<G> {
    let names = Vec::from_iter(grids.iter().map(|&(name, _)| name));
    let position_of = |wanted: &str| names.iter().position(|name| name.eq_ignore_ascii_case(wanted));
    if let Some(wanted) = wanted {
        let Some(index) = position_of(wanted) else {
            let error = Error::new(format!("there is no grid of numbers called `{}`", printable(wanted)));
            return Err(error.help(printable(&suggest(wanted, names))));
        };
        return Ok(grids.swap_remove(index).1);
    }

    if grids.is_empty() {
        bail!("this file has no grid of floating-point numbers");
    }
    let (chosen, grid) = grids.swap_remove(position_of(USUAL_NAME).unwrap_or(0));
    if let Some(glowing) = names.iter().find(|&&name| name != chosen && GLOWING_NAMES.contains(&name)) {
        let shown = printable(chosen);
        let help = format!("`--field {glowing}` or a density's `name` shows `{glowing}`");
        warnings.push(format!("only the grid `{shown}` is shown; {help}"));
    }
    Ok(grid)
}
