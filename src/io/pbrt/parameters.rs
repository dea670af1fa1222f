//! The parameters of a statement, such as `"float radius" [2]`. Their values are read only when they are asked for.

use std::cell::Cell;

use glam::DVec3;

use super::lexer::{Lexer, Number};
use crate::base::{Error, Result, printable};
use crate::io::whole_scene::{Notes, Place};

#[rustfmt::skip]
const TYPES: [&str; 18] = [
    "bool", "integer", "float", "string", "texture", "point", "point2", "point3", "vector", "vector2", "vector3",
    "normal", "normal3", "rgb", "color", "xyz", "spectrum", "blackbody",
];

pub struct Parameter<'a> {
    /// The declared type, such as `rgb`.
    pub kind: &'a str,
    pub name: &'a str,
    pub place: Place<'a>,
    value: Lexer<'a>,
    is_read: Cell<bool>,
}

impl<'a> Parameter<'a> {
    pub fn wrong(&self, wanted: &str) -> Error {
        self.place.error(format!("`{}` must be {wanted}", printable(self.name)))
    }

    pub fn numbers<T: Number>(&self) -> Result<Vec<T>> {
        self.value.numbers()
    }

    pub fn array<const N: usize>(&self) -> Result<[f64; N]> {
        let wrong = |_| self.wrong(&if N == 1 { "one number".to_owned() } else { format!("{N} numbers") });
        self.numbers()?.try_into().map_err(wrong)
    }

    pub fn is_text(&self) -> bool {
        let mut value = self.value;
        value.peek() == Some(b'"')
    }

    pub fn texts(&self) -> Result<Vec<&'a str>> {
        let mut value = self.value;
        std::iter::from_fn(|| value.peek().map(|_| value.string())).collect()
    }

    pub fn text(&self) -> Result<&'a str> {
        let mut value = self.value;
        value.string()
    }
}

/// A statement that has a type and parameters, such as `Shape "sphere" "float radius" 2`. Asking for a parameter marks
/// it as read.
pub struct Statement<'a> {
    /// What the statement makes, in the words of a message, such as `shape`.
    pub category: &'static str,
    pub kind: &'a str,
    pub place: Place<'a>,
    parameters: Vec<Parameter<'a>>,
}

impl<'a> Statement<'a> {
    /// Reads the type and the parameters of the statement that begins at `place`.
    pub fn read(category: &'static str, place: Place<'a>, lexer: &mut Lexer<'a>) -> Result<Self> {
        let mut statement = Self { category, kind: lexer.string()?, place, parameters: Vec::new() };
        statement.read_parameters(lexer)?;
        Ok(statement)
    }

    /// Adds the parameters that come next. Of two with the same name, the earlier counts.
    pub fn read_parameters(&mut self, lexer: &mut Lexer<'a>) -> Result<()> {
        while lexer.peek() == Some(b'"') {
            let place = lexer.place();
            let declaration = lexer.string()?;
            let mut words = declaration.split_ascii_whitespace();
            let (Some(kind), Some(name)) = (words.next().filter(|kind| TYPES.contains(kind)), words.next()) else {
                let cause = format!("`{}` is not a type and a name, such as \"float radius\"", printable(declaration));
                return Err(place.error(cause));
            };
            self.parameters.push(Parameter { kind, name, place, value: lexer.value()?, is_read: Cell::new(false) });
        }
        Ok(())
    }

    /// The same, for parameters that many statements share, and that need not apply to this one.
    pub fn read_defaults(&mut self, lexer: &mut Lexer<'a>) -> Result<()> {
        let stated_count = self.parameters.len();
        self.read_parameters(lexer)?;
        for parameter in &self.parameters[stated_count..] {
            parameter.is_read.set(true);
        }
        Ok(())
    }

    pub fn get(&self, name: &str) -> Option<&Parameter<'a>> {
        let parameter = self.parameters.iter().find(|parameter| parameter.name == name)?;
        parameter.is_read.set(true);
        Some(parameter)
    }

    pub fn has(&self, name: &str) -> bool {
        self.parameters.iter().any(|parameter| parameter.name == name)
    }

    pub fn required(&self, name: &str) -> Result<&Parameter<'a>> {
        let missing = || format!("the {} `{}` needs the parameter `{name}`", self.category, printable(self.kind));
        self.get(name).ok_or_else(|| self.place.error(missing()))
    }

    pub fn array<const N: usize>(&self, name: &str) -> Result<Option<[f64; N]>> {
        self.get(name).map(Parameter::array).transpose()
    }

    pub fn number(&self, name: &str, default: f64) -> Result<f64> {
        Ok(self.array(name)?.map_or(default, |[number]| number))
    }

    /// A whole number from `least` to `most`.
    pub fn count(&self, name: &str, default: u32, [least, most]: [u32; 2]) -> Result<u32> {
        let Some(parameter) = self.get(name) else { return Ok(default) };
        match parameter.array()? {
            [number] if (f64::from(least)..=f64::from(most)).contains(&number) => Ok(number as u32),
            _ => Err(parameter.wrong(&format!("from {least} to {most}"))),
        }
    }

    pub fn point(&self, name: &str, default: DVec3) -> Result<DVec3> {
        Ok(self.array(name)?.map_or(default, DVec3::from))
    }

    pub fn text(&self, name: &str) -> Result<Option<&'a str>> {
        self.get(name).map(Parameter::text).transpose()
    }

    pub fn flag(&self, name: &str, default: bool) -> Result<bool> {
        let Some(parameter) = self.get(name) else { return Ok(default) };
        let mut value = parameter.value;
        let word = if parameter.is_text() { value.string()? } else { value.word() };
        word.parse().map_err(|_| parameter.wrong("true or false"))
    }

    /// Marks parameters as read that make no difference to the picture.
    pub fn pass_over(&self, names: &[&str]) {
        for name in names {
            self.get(name);
        }
    }

    pub fn pass_over_all(&self) {
        for parameter in &self.parameters {
            parameter.is_read.set(true);
        }
    }

    /// Warns that what the statement makes is shown as a `stand_in`. Nothing more is said of its parameters.
    pub fn substitute(&self, notes: &Notes, stand_in: &str) {
        notes.substitute(self.place, self.category, self.kind, stand_in);
        self.pass_over_all();
    }

    pub fn warn_of_unread(&self, notes: &Notes) {
        for parameter in self.parameters.iter().filter(|parameter| !parameter.is_read.get()) {
            let name = printable(parameter.name);
            notes.warn(
                parameter.place,
                format!("`{name}` in the {} `{}` was left out", self.category, printable(self.kind)),
            );
        }
    }
}
