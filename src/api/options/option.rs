//! The types that the table of options is made of.

use toml::Value;

use crate::base::{Result, bail};
use crate::scene::Scene;

/// Turns the text of an option into the value that a scene file would have.
pub type Parser = fn(&str) -> Result<Value>;

/// An option that changes a [`Scene`]. It is a flag of the command and a keyword of the Python package.
///
/// [`SceneOptions`](crate::SceneOptions) collects the values of options and applies them.
#[derive(Clone, Copy, Debug)]
pub struct SceneOption {
    pub(crate) name: &'static str,
    pub(crate) help: &'static str,
    pub(crate) syntax: Syntax,
    pub(super) effect: Effect,
    pub(crate) short: Option<char>,
    pub(crate) alias: Option<&'static str>,
    /// Whether the text may start with a minus sign, which the command would otherwise take for another flag.
    pub(crate) may_be_negative: bool,
    /// An option that contradicts this one.
    pub(super) conflicts_with: Option<&'static str>,
    /// Whether the option asks for a lit figure, so that a bare model is path traced.
    pub(super) makes_figure: bool,
}

/// How the value of an option is written.
#[derive(Clone, Copy, Debug)]
pub enum Syntax {
    /// True or false. The flag takes no text, and means true.
    Switch,
    /// A switch that stands for a fixed value when it is on, and does nothing when it is off.
    Constant(fn() -> Value),
    /// One value. The first field is the placeholder that the help shows, such as `WxH`.
    Text(&'static str, Parser),
    /// One value that may be left out, in which case the parser gets an empty text.
    OptionalText(&'static str, Parser),
    /// A list with commas between its entries. The parser reads one entry.
    List(&'static str, Parser),
}

/// What an option does to a scene with its value.
#[derive(Clone, Copy, Debug)]
pub enum Effect {
    /// Sets a key of the scene, such as `render.samples`.
    Key(&'static str),
    /// Sets a key of the chosen objects.
    ObjectKey(&'static str),
    /// Sets one entry, which is given as `NAME=VALUE`, in a table of the chosen objects. A value without a name goes to
    /// the key that is named like the option.
    ObjectEntry(&'static str),
    /// Sets a key of the chosen objects' scalar field.
    FieldKey(&'static str),
    /// Sets a key of every object but the planes.
    KeyOfAllObjects(&'static str),
    /// Adds a modifier to the chosen objects.
    Modifier,
    /// Sets a key of the last subdivision that an earlier option has added.
    SubdivisionKey(&'static str),
    /// Names the chosen object.
    ChoosesObject,
    /// Sets the key that the value itself names, as `KEY=VALUE`.
    Assignment,
    /// Changes several keys that depend on each other.
    Custom(fn(&mut Scene, Value) -> Result<()>),
}

/// The part of the work that an option bears on. Each command takes the options of the parts that it does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    /// Reading and modifying the models.
    Models,
    /// Computing their normals.
    Normals,
    /// Placing the camera.
    View,
    /// Rendering and writing the picture.
    Picture,
    /// Rendering many views.
    Dataset,
}

/// Options that the help shows together.
pub struct Section {
    /// The heading in the command's help. Without one, the options stand among the command's own.
    pub heading: Option<&'static str>,
    pub scope: Scope,
    pub options: &'static [SceneOption],
}

impl SceneOption {
    pub(super) const fn new(name: &'static str, syntax: Syntax, effect: Effect, help: &'static str) -> Self {
        Self {
            name,
            help,
            syntax,
            effect,
            short: None,
            alias: None,
            may_be_negative: false,
            conflicts_with: None,
            makes_figure: false,
        }
    }

    pub(super) const fn short(self, letter: char) -> Self {
        Self { short: Some(letter), ..self }
    }

    pub(super) const fn alias(self, name: &'static str) -> Self {
        Self { alias: Some(name), ..self }
    }

    pub(super) const fn may_be_negative(self) -> Self {
        Self { may_be_negative: true, ..self }
    }

    pub(super) const fn conflicts_with(self, name: &'static str) -> Self {
        Self { conflicts_with: Some(name), ..self }
    }

    pub(super) const fn makes_figure(self) -> Self {
        Self { makes_figure: true, ..self }
    }

    /// The name as the command's flag has it, without the leading dashes: `line-width`.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// A sentence that says what the option does.
    pub fn help(&self) -> &'static str {
        self.help
    }

    /// The placeholder for the option's text, such as `WxH`. A switch has none.
    pub fn placeholder(&self) -> Option<&'static str> {
        match self.syntax {
            Syntax::Switch | Syntax::Constant(_) => None,
            Syntax::Text(placeholder, _) | Syntax::OptionalText(placeholder, _) | Syntax::List(placeholder, _) => {
                Some(placeholder)
            }
        }
    }

    /// Whether giving the option again adds to what it gave before.
    pub(crate) fn is_repeatable(&self) -> bool {
        matches!(self.syntax, Syntax::List(..))
            || matches!(
                self.effect,
                Effect::Modifier | Effect::SubdivisionKey(_) | Effect::Assignment | Effect::ObjectEntry(_)
            )
    }

    /// The value that `text` stands for, or `None` if the text turns the option off. A flag without text says `true`.
    pub(crate) fn parse(&self, text: &str) -> Result<Option<Value>> {
        let truth = text.to_ascii_lowercase().parse::<bool>().ok();
        let value = match (self.syntax, truth) {
            (Syntax::Switch | Syntax::Constant(_), None) => bail!("it must be true or false"),
            (Syntax::Constant(_) | Syntax::OptionalText(..), Some(false)) => return Ok(None),
            (Syntax::Switch, Some(truth)) => truth.into(),
            (Syntax::Constant(constant), Some(true)) => constant(),
            (Syntax::OptionalText(_, parse), Some(true)) => parse("")?,
            (Syntax::Text(_, parse) | Syntax::OptionalText(_, parse), _) => parse(text)?,
            (Syntax::List(..), _) if text.is_empty() => Value::Array(Vec::new()),
            (Syntax::List(_, parse), _) => Value::Array(text.split(',').map(parse).collect::<Result<_>>()?),
        };
        Ok(Some(value))
    }
}
