//! The error type of the whole library, and helpers for wording its messages.

use std::fmt;
use std::path::{Path, PathBuf};

/// The result of anything that depends on a user's input.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why work was refused or failed: the place, the cause and the likely fix.
///
/// It displays as `file:line: cause`, followed by the offending line and the fix where they are known.
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

/// The contents of an [`Error`]. They are boxed so that a `Result` stays small.
#[derive(Clone, Debug, Default)]
struct Details {
    cause: String,
    file: Option<PathBuf>,
    line: Option<usize>,
    /// The text of the offending line.
    excerpt: Option<String>,
    /// The likely fix.
    help: Option<String>,
    note: Option<String>,
    /// The keys of the scene that lead to the value at fault, innermost first.
    keys: Vec<String>,
    /// Whether `keys` already reach the top of the scene.
    has_all_keys: bool,
}

/// The most characters that are quoted. Lines of minified or binary files are too long to quote whole.
const LONGEST_EXCERPT: usize = 100;

impl Error {
    pub(crate) fn new(cause: impl Into<String>) -> Self {
        Self(Box::new(Details { cause: cause.into(), ..Details::default() }))
    }

    /// A failed file operation. `action` completes the phrase "cannot …".
    pub(crate) fn io(action: &str, path: &Path, error: &std::io::Error) -> Self {
        Self::new(format!("cannot {action}: {error}")).in_file(path)
    }

    /// Names the file at fault, unless a file nearer to the cause is named already.
    pub(crate) fn in_file(mut self, path: &Path) -> Self {
        self.0.file.get_or_insert_with(|| path.to_owned());
        self
    }

    /// Names the line at fault, and quotes its text.
    pub(crate) fn at_line(mut self, number: usize, text: &str) -> Self {
        self.0.line = Some(number);
        let excerpt = printable(text.trim());
        self.0.excerpt = if excerpt.is_empty() { None } else { Some(excerpt) };
        self
    }

    /// Suggests a fix.
    pub(crate) fn help(mut self, fix: impl Into<String>) -> Self {
        self.0.help = Some(fix.into());
        self
    }

    /// Puts a description of the failed task in front of the cause.
    pub(crate) fn context(mut self, context: impl fmt::Display) -> Self {
        self.0.cause = format!("{context}: {}", self.0.cause);
        self
    }

    /// Records the key of the scene's table or list entry that the error lies under. Each enclosing entry adds its key
    /// as the error is passed up, and the scene then turns the keys into a line number.
    pub(crate) fn under(mut self, key: impl ToString) -> Self {
        if !self.0.has_all_keys {
            self.0.keys.push(key.to_string());
        }
        self
    }

    /// Marks the keys recorded so far as the whole way from the top of the scene, so that [`Self::under`] adds no more.
    pub(crate) fn at_top(mut self) -> Self {
        self.0.has_all_keys = true;
        self
    }

    /// Removes and returns the keys recorded by [`Self::under`], outermost first.
    pub(crate) fn take_keys(&mut self) -> Vec<String> {
        self.0.has_all_keys = false;
        std::mem::take(&mut self.0.keys).into_iter().rev().collect()
    }

    /// Adds a remark below everything else.
    pub(crate) fn note(mut self, remark: impl Into<String>) -> Self {
        self.0.note = Some(remark.into());
        self
    }

    /// The cause alone, without its place or fix.
    pub fn cause(&self) -> &str {
        &self.0.cause
    }

    /// The file at fault, if there is one.
    pub fn file(&self) -> Option<&Path> {
        self.0.file.as_deref()
    }

    /// The line at fault, counted from 1 as editors do.
    pub fn line(&self) -> Option<usize> {
        self.0.line
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Details { cause, file, line, excerpt, help, note, .. } = &*self.0;
        match (file, line) {
            (Some(file), Some(line)) => write!(f, "{}:{line}: ", file.display())?,
            (Some(file), None) => write!(f, "{}: ", file.display())?,
            (None, Some(line)) => write!(f, "line {line}: ")?,
            (None, None) => {}
        }
        f.write_str(cause)?;
        if let (Some(line), Some(excerpt)) = (line, excerpt) {
            write!(f, "\n{line:>6} | {excerpt}")?;
        }
        for (label, text) in [("help", help), ("note", note)] {
            if let Some(text) = text {
                write!(f, "\n  {label}: {text}")?;
            }
        }
        Ok(())
    }
}

impl std::error::Error for Error {}

/// Returns early with an [`Error`] whose cause is formatted like `format!`.
macro_rules! bail {
    ($($cause:tt)*) => { return Err($crate::base::Error::new(format!($($cause)*))) };
}
pub(crate) use bail;

/// A user's text made safe to quote on a terminal: short, and without control characters.
pub(crate) fn printable(text: &str) -> String {
    let mut shown = String::new();
    for character in text.chars().take(LONGEST_EXCERPT) {
        match character {
            '\t' => shown.push(' '),
            _ if character.is_control() => shown.extend(character.escape_default()),
            _ => shown.push(character),
        }
    }
    if text.chars().nth(LONGEST_EXCERPT).is_some() {
        shown.push('…');
    }
    shown
}

/// The fix for a name that is not among `choices`: the most similar choice, or the whole list if none is similar.
pub(crate) fn suggest<'a>(given: &str, choices: impl IntoIterator<Item = &'a str>) -> String {
    let choices: Vec<&str> = choices.into_iter().collect();
    let given = given.to_lowercase();
    let likeness = |choice: &str| strsim::normalized_damerau_levenshtein(&given, &choice.to_lowercase());
    match choices.iter().max_by(|left, right| likeness(left).total_cmp(&likeness(right))) {
        Some(nearest) if likeness(nearest) >= 0.5 => format!("did you mean `{nearest}`?"),
        Some(_) => format!("the choices are `{}`", choices.join("`, `")),
        None => "there are none to choose from".to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shows_place_cause_line_and_fix() {
        let error = Error::new("bad").at_line(7, " v 1\x1b ").in_file(Path::new("a.obj")).help("mend it");
        assert_eq!(error.to_string(), "a.obj:7: bad\n     7 | v 1\\u{1b}\n  help: mend it");
    }

    #[test]
    fn keys_are_recorded_up_to_the_top_of_the_scene() {
        let mut error = Error::new("bad").under("radius").under(3).at_top().under("ignored");
        assert_eq!(error.take_keys(), ["3", "radius"]);
        assert_eq!(error.under("camera").take_keys(), ["camera"]);
    }

    #[test]
    fn suggests_only_near_names() {
        assert_eq!(suggest("raduis", ["center", "radius"]), "did you mean `radius`?");
        assert_eq!(suggest("size", ["center", "radius"]), "the choices are `center`, `radius`");
    }
}
