//! The library's table of options, spelt as Python's keywords.

use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;

/// One row of the table, for the package's documentation.
#[pyclass(frozen, get_all, module = "halflight._native")]
pub struct SceneOption {
    keyword: String,
    placeholder: Option<&'static str>,
    help: String,
}

#[pyfunction]
pub fn options() -> Vec<SceneOption> {
    let describe = |option: &halflight::SceneOption| SceneOption {
        keyword: keyword_of(option),
        placeholder: option.placeholder(),
        help: with_keywords(option.help()),
    };
    halflight::SceneOption::all().map(describe).collect()
}

fn keyword_of(option: &halflight::SceneOption) -> String {
    match option.name() {
        // Python reserves this word.
        "from" => "from_".to_owned(),
        name => name.replace('-', "_"),
    }
}

/// The option that a keyword stands for. An unknown keyword is a `TypeError`, as for any function.
pub fn option_of(keyword: &str) -> PyResult<&'static halflight::SceneOption> {
    halflight::SceneOption::named(&keyword.trim_end_matches('_').replace('_', "-"))
        .map_err(|error| PyTypeError::new_err(error.to_string().replace('-', "_")))
}

/// A message in which the command's flags have become keywords: `--field-on faces` in backticks becomes
/// `field_on="faces"`, and a flag elsewhere becomes its keyword alone.
pub fn with_keywords(message: &str) -> String {
    let mut parts = Vec::new();
    for (index, part) in message.split('`').enumerate() {
        let is_quoted = index % 2 == 1;
        parts.push(if is_quoted {
            respell_flag(part).unwrap_or_else(|| part.to_owned())
        } else {
            part.split_inclusive(char::is_whitespace).map(respell_word).collect()
        });
    }
    parts.join("`")
}

/// Respells one word of running text, which may end in a space or a line break.
fn respell_word(word: &str) -> String {
    let flag = word.trim_end();
    match respell_flag(flag) {
        Some(keyword) => word.replace(flag, &format!("`{keyword}`")),
        None => word.to_owned(),
    }
}

/// `--name` or `--name value` as a keyword argument, or `None` if the text is no flag of the table.
fn respell_flag(text: &str) -> Option<String> {
    let flag = text.strip_prefix("--")?;
    let (name, value) = flag.split_once(' ').unwrap_or((flag, ""));
    let keyword = keyword_of(halflight::SceneOption::named(name).ok()?);
    Some(if value.is_empty() { format!("{keyword}=") } else { format!("{keyword}={value:?}") })
}
