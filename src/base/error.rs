//! The one error type.

use std::fmt;
use std::path::{Path, PathBuf};

/// The result of anything that depends on a user's input.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why work was refused or failed: the place, the cause and the likely fix.
///
/// It displays as `file:line: cause`, followed by the offending line and the fix where they are known.
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug, Default)]
struct Details {
    cause: String,
    file: Option<PathBuf>,
    line: Option<usize>,
    excerpt: Option<String>,
    help: Option<String>,
    note: Option<String>,
    /// The keys of the scene that lead to the value at fault, innermost first.
    keys: Vec<String>,
}

/// Lines of minified or binary files are too long to quote whole.
const LONGEST_EXCERPT: usize = 100;

impl Error {
    pub(crate) fn new(cause: impl Into<String>) -> Self {
        Self(Box::new(Details { cause: cause.into(), ..Details::default() }))
    }

    pub(crate) fn io(action: &str, path: &Path, error: &std::io::Error) -> Self {
        Self::new(format!("cannot {action}: {error}")).in_file(path)
    }

    /// Names the file, unless one nearer to the cause is named already.
    pub(crate) fn in_file(mut self, path: &Path) -> Self {
        self.0.file.get_or_insert_with(|| path.to_owned());
        self
    }

    pub(crate) fn at_line(mut self, number: usize, text: &str) -> Self {
        self.0.line = Some(number);
        self.0.excerpt = Some(printable(text.trim())).filter(|excerpt| !excerpt.is_empty());
        self
    }

    pub(crate) fn help(mut self, fix: impl Into<String>) -> Self {
        self.0.help = Some(fix.into());
        self
    }

    /// Puts what was being done in front of the cause.
    pub(crate) fn context(mut self, context: impl fmt::Display) -> Self {
        self.0.cause = format!("{context}: {}", self.0.cause);
        self
    }

    /// Notes, on the way out of a scene's table or list, which entry the error lies under. The scene finds the line.
    pub(crate) fn under(mut self, key: impl ToString) -> Self {
        self.0.keys.push(key.to_string());
        self
    }

    /// The keys noted by [`Self::under`], outermost first.
    pub(crate) fn take_keys(&mut self) -> Vec<String> {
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
    let visible = |c: char| match c {
        '\t' => " ".to_owned(),
        c if c.is_control() => c.escape_default().to_string(),
        c => c.to_string(),
    };
    let mut shown: String = text.chars().take(LONGEST_EXCERPT).map(visible).collect();
    if text.chars().nth(LONGEST_EXCERPT).is_some() {
        shown.push('…');
    }
    shown
}

/// The fix for a name that is not among `choices`: the nearest of them, or else all of them.
pub(crate) fn suggest<'a>(given: &str, choices: impl IntoIterator<Item = &'a str>) -> String {
    let choices: Vec<&str> = choices.into_iter().collect();
    let given = given.to_lowercase();
    let likeness = |choice: &str| strsim::normalized_damerau_levenshtein(&given, &choice.to_lowercase());
    match choices.iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b))) {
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
    fn suggests_only_near_names() {
        assert_eq!(suggest("raduis", ["center", "radius"]), "did you mean `radius`?");
        assert_eq!(suggest("size", ["center", "radius"]), "the choices are `center`, `radius`");
    }
}
