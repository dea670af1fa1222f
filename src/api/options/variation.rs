//! Options that vary from one panel of a sheet to the next.

use std::path::Path;

use serde::Deserialize;

use super::apply::choose_objects;
use super::given::{Given, SceneOptions};
use super::lists::entries;
use super::option::{Effect, SceneOption, Syntax};
use crate::base::{Error, Result, bail, printable};
use crate::scene::{Modifiers, Scene};

/// What varies along a side of a sheet, as the user has said it.
#[derive(Clone, Debug, Deserialize)]
#[serde(from = "WrittenVaried")]
pub struct Varied {
    /// An option's name, a key of the scene, or a word that the sheet knows. It is empty if the values are flags.
    pub name: String,
    pub values: Vec<String>,
}

#[derive(Deserialize)]
#[serde(untagged)]
enum WrittenVaried {
    Text(String),
    Parts(String, Vec<String>),
}

/// The options of one column or row.
#[derive(Clone, Default)]
pub struct Variation {
    pub caption: String,
    options: SceneOptions,
    /// The option or key that this panel goes without, even if all others have it.
    left_out: Option<String>,
}

impl From<WrittenVaried> for Varied {
    fn from(written: WrittenVaried) -> Self {
        match written {
            WrittenVaried::Text(text) => Self::from(text),
            WrittenVaried::Parts(name, values) => Self { name, values },
        }
    }
}

impl From<String> for Varied {
    /// Reads `NAME`, `NAME=A,B`, or flags with `|` between those of one value and the next.
    fn from(text: String) -> Self {
        let text = text.trim();
        let (name, values) = text.split_once('=').unwrap_or((text, ""));
        if name.starts_with('-') || name.contains('|') {
            return Self {
                name: String::new(),
                values: text.split('|').map(|flags| flags.trim().to_owned()).collect(),
            };
        }
        Self { name: name.trim().to_owned(), values: entries(values) }
    }
}

impl Varied {
    pub fn variations(&self) -> Result<Vec<Variation>> {
        if self.values.is_empty() {
            let error = Error::new(format!("`{}` has no values to vary", printable(&self.name)));
            return Err(error.help("write it like look=clay,gold or camera.fov=20,40"));
        }
        let variation =
            |value: &String| if self.name.is_empty() { Variation::of_flags(value) } else { self.variation(value) };
        self.values.iter().map(variation).collect()
    }

    fn variation(&self, value: &str) -> Result<Variation> {
        let last_key = self.name.rsplit('.').next().unwrap_or_default().replace('_', " ");
        let mut options = SceneOptions::default();
        let option = if self.name.contains('.') {
            SceneOption::named("set")?
        } else {
            SceneOption::named(&self.name.replace('_', "-"))?
        };
        // One of the tone curves is called so too.
        if value.is_empty() || (is_none(value) && last_key != "tone") {
            let left_out = if self.name.contains('.') { &self.name } else { option.name };
            return Ok(Variation { caption: format!("no {last_key}"), options, left_out: Some(left_out.to_owned()) });
        }
        if self.name.contains('.') {
            options.add_text(option, &format!("{}={value}", self.name))?;
        } else {
            options.add_text(option, value)?;
        }

        let path = Path::new(value);
        let needs_key = ["true", "false", "auto"].iter().any(|word| value.eq_ignore_ascii_case(word));
        let is_word = value.starts_with(char::is_alphabetic) && !needs_key;
        let caption = match path.file_name() {
            Some(name) if path.extension().is_some() && value.contains(std::path::is_separator) => {
                name.to_string_lossy().into_owned()
            }
            _ if is_word => value.to_owned(),
            _ => format!("{last_key} {value}"),
        };
        Ok(Variation { caption, options, left_out: None })
    }
}

/// The name of an option, or for `set` the key that it sets.
fn name_or_key(given: &Given) -> &str {
    match (given.option.effect, given.value.as_str().and_then(|text| text.split_once('='))) {
        (Effect::Assignment, Some((key, _))) => key.trim(),
        _ => given.option.name,
    }
}

fn is_none(text: &str) -> bool {
    text.eq_ignore_ascii_case("none")
}

impl Variation {
    /// Reads flags as a command line has them, such as `--split 0,1 --look gold`.
    fn of_flags(text: &str) -> Result<Self> {
        let mut options = SceneOptions::default();
        if text.is_empty() || is_none(text) {
            return Ok(Self { caption: "plain".to_owned(), options, left_out: None });
        }
        let Some(words) = shlex::split(text) else { bail!("a quote is not closed in `{}`", printable(text)) };
        let mut words = words.iter().map(String::as_str).peekable();
        while let Some(word) = words.next() {
            let (flag, attached) = word.split_once('=').map_or((word, None), |(flag, value)| (flag, Some(value)));
            let by_letter =
                SceneOption::all().find(|option| option.short.is_some_and(|letter| flag == format!("-{letter}")));
            let option = match (by_letter, flag.strip_prefix("--")) {
                (Some(option), _) => option,
                (None, Some(name)) => SceneOption::named(name)?,
                (None, None) => bail!("`{}` is no flag; write it like '--flip 0,1|--split 0,1'", printable(word)),
            };
            let value = attached.or_else(|| match option.syntax {
                Syntax::Switch | Syntax::Constant(_) => Some("true"),
                Syntax::OptionalText(..) => words.next_if(|next| !next.starts_with('-')).or(Some("true")),
                Syntax::Text(..) | Syntax::List(..) => words.next(),
            });
            let Some(value) = value else { bail!("`--{}` needs a value", option.name) };
            options.add_text(option, value)?;
        }
        Ok(Self { caption: text.trim_start_matches("--").replace(" --", ", "), options, left_out: None })
    }

    /// Whether the variation does no more than to modify meshes.
    pub fn only_modifies(&self) -> bool {
        self.options.given.iter().all(|given| matches!(given.option.effect, Effect::Modifier))
    }

    /// Whether the variation has the option of this name.
    pub fn has(&self, name: &str) -> bool {
        self.options.value(name).is_some()
    }

    /// The options and keys that have one value only, so that another variation of them would replace this one.
    pub fn exclusive_names(&self) -> impl Iterator<Item = &str> {
        let adds_up =
            |given: &&Given| matches!(given.option.effect, Effect::Modifier) && given.option.name != "subdivide";
        self.options.given.iter().filter(move |given| !adds_up(given)).map(name_or_key)
    }

    pub fn makes_figure(&self) -> bool {
        self.options.makes_figure()
    }

    /// The name or number of the object that the variation chooses.
    pub fn object(&self) -> Option<&str> {
        self.options.object()
    }
}

impl SceneOptions {
    /// Applies these options with some variations, as [`Self::apply_in_steps`] does.
    ///
    /// The variations' mesh operations work on the cage, before a subdivision that ends the object's modifiers. One that
    /// is itself a subdivision takes that one's place.
    pub(crate) fn apply_varied(
        &self,
        variations: &[&Variation],
        scene: &mut Scene,
        mut inspect: impl FnMut(&Scene) -> Result<()>,
    ) -> Result<()> {
        let varied = variations.iter().flat_map(|variation| &variation.options.given);
        let settings = varied.filter(|given| !matches!(given.option.effect, Effect::Modifier));
        let is_left_out = |given: &Given| {
            variations.iter().any(|variation| variation.left_out.as_deref() == Some(name_or_key(given)))
        };
        let shared = self.given.iter().filter(|given| !is_left_out(given));
        let all = Self { given: shared.chain(settings).cloned().collect() };
        all.apply_in_steps(scene, &mut inspect)?;

        for added in variations.iter().map(|variation| variation.options.modifiers()).filter(|added| !added.is_empty())
        {
            let added = Modifiers::of(&added);
            for object in choose_objects(scene, all.object())? {
                let earlier = scene.modifiers(object).to_vec();
                let earlier = Modifiers::of(&earlier);
                let modifiers = Modifiers {
                    of_cage: &[earlier.of_cage, added.of_cage].concat(),
                    subdivision: added.subdivision.or(earlier.subdivision),
                    displacements: &[earlier.displacements, added.displacements].concat(),
                };
                scene.set_modifiers(object, modifiers)?;
            }
        }
        inspect(scene)
    }
}
