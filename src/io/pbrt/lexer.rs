//! The words, numbers, strings and lists of a pbrt file.

use fast_float2::FastFloat;

use crate::base::{Error, Result, par_map, printable};
use crate::io::text::{CUT_SHORT_HELP, PART_BYTES};
use crate::io::whole_scene::{Place, SourceText};

/// Goes through a stretch of a source.
#[derive(Clone, Copy)]
pub struct Lexer<'a> {
    source: &'a SourceText<'a>,
    /// The source's text up to the end of the stretch.
    text: &'a str,
    position: usize,
}

fn is_blank(byte: u8) -> bool {
    byte <= b' '
}

fn ends_word(byte: u8) -> bool {
    is_blank(byte) || matches!(byte, b'"' | b'[' | b']' | b'#')
}

/// A type of number that lists are read as.
pub trait Number: Sized + Send + Copy {
    const NAME: &'static str;

    /// The number at the start of some bytes, and how many of them it takes.
    fn at_start_of(bytes: &[u8]) -> Option<(Self, usize)>;
}

fn finite_float<T: FastFloat + Into<f64> + Copy>(bytes: &[u8]) -> Option<(T, usize)> {
    fast_float2::parse_partial::<T, _>(bytes).ok().filter(|&(number, _)| number.into().is_finite())
}

impl Number for f32 {
    const NAME: &'static str = "a number";

    fn at_start_of(bytes: &[u8]) -> Option<(Self, usize)> {
        finite_float(bytes)
    }
}

impl Number for f64 {
    const NAME: &'static str = "a number";

    fn at_start_of(bytes: &[u8]) -> Option<(Self, usize)> {
        finite_float(bytes)
    }
}

impl Number for u32 {
    const NAME: &'static str = "a whole number from 0";

    fn at_start_of(bytes: &[u8]) -> Option<(Self, usize)> {
        let mut number = 0_u64;
        let mut length = 0;
        for &digit in bytes.iter().take(11).take_while(|byte| byte.is_ascii_digit()) {
            number = 10 * number + u64::from(digit - b'0');
            length += 1;
        }
        if length == 0 { None } else { Some((number.try_into().ok()?, length)) }
    }
}

impl<'a> Lexer<'a> {
    pub fn new(source: &'a SourceText<'a>) -> Self {
        Self { source, text: &source.text, position: 0 }
    }

    pub fn place(&self) -> Place<'a> {
        Place { source: self.source, offset: self.position }
    }

    fn rest(&self) -> &'a [u8] {
        &self.text.as_bytes()[self.position..]
    }

    /// Passes blanks and comments, and returns the byte that follows them.
    #[inline]
    pub fn peek(&mut self) -> Option<u8> {
        loop {
            match *self.rest().first()? {
                b'#' => self.position += memchr::memchr2(b'\n', b'\r', self.rest()).unwrap_or(self.rest().len()),
                byte if is_blank(byte) => self.position += 1,
                byte => return Some(byte),
            }
        }
    }

    /// The next word, which is empty before a quote or a bracket.
    pub fn word(&mut self) -> &'a str {
        self.peek();
        let start = self.position;
        self.position += self.rest().iter().take_while(|&&byte| !ends_word(byte)).count();
        &self.text[start..self.position]
    }

    /// The error for whatever comes next, where something else is `wanted`.
    pub fn unexpected(mut self, wanted: &str) -> Error {
        let Some(next) = self.peek() else {
            let place = Place { offset: self.text.trim_end().len(), ..self.place() };
            let is_end_of_file = self.text.len() == self.source.text.len();
            let error = place.error(format!("{wanted} is missing"));
            return if is_end_of_file { error.help(CUT_SHORT_HELP) } else { error };
        };
        let place = self.place();
        let found = if ends_word(next) { char::from(next).to_string() } else { printable(self.word()) };
        place.error(format!("expected {wanted}, but found `{found}`"))
    }

    /// The text between the next pair of quotes.
    pub fn string(&mut self) -> Result<&'a str> {
        if self.peek() != Some(b'"') {
            return Err(self.unexpected("a name in quotes"));
        }
        let start = self.position + 1;
        match memchr::memchr2(b'"', b'\n', &self.rest()[1..]) {
            Some(length) if self.rest()[1 + length] == b'"' => {
                self.position = start + length + 1;
                Ok(&self.text[start..start + length])
            }
            _ => Err(self.place().error("these quotes are not closed")),
        }
    }

    /// Takes the number that stands right here, if one does.
    #[inline]
    fn try_number<T: Number>(&mut self) -> Option<T> {
        let (number, length) = T::at_start_of(self.rest())?;
        self.rest().get(length).is_none_or(|&next| ends_word(next)).then(|| {
            self.position += length;
            number
        })
    }

    pub fn number<T: Number>(&mut self) -> Result<T> {
        self.peek();
        self.try_number().ok_or_else(|| self.unexpected(T::NAME))
    }

    /// The arguments of a statement, which may stand in brackets.
    pub fn arguments<const N: usize>(&mut self) -> Result<[f64; N]> {
        if self.peek() == Some(b'[') {
            let place = self.place();
            let numbers = self.value()?.numbers()?;
            let count = numbers.len();
            return numbers.try_into().map_err(|_| place.error(format!("this needs {N} numbers, not {count}")));
        }
        let mut numbers = [0.0; N];
        for number in &mut numbers {
            *number = self.number()?;
        }
        Ok(numbers)
    }

    /// Passes a parameter's value, and returns a lexer of just that: the inside of a list, or else one string or word.
    pub fn value(&mut self) -> Result<Self> {
        let first = self.peek();
        let start = self.position;
        match first {
            Some(b'[') => return self.list(),
            Some(b'"') => _ = self.string()?,
            _ if self.word().is_empty() => return Err(self.unexpected("a value")),
            _ => {}
        }
        Ok(Self { text: &self.text[..self.position], position: start, ..*self })
    }

    fn list(&mut self) -> Result<Self> {
        let opening = self.place();
        self.position += 1;
        while let Some(length) = memchr::memchr3(b']', b'"', b'#', self.rest()) {
            self.position += length;
            match self.rest()[0] {
                b'"' => _ = self.string()?,
                b'#' => _ = self.peek(),
                _ => {
                    self.position += 1;
                    return Ok(Self { text: &self.text[..self.position - 1], position: opening.offset + 1, ..*self });
                }
            }
        }
        Err(opening.error("this `[` is not closed").help(CUT_SHORT_HELP))
    }

    /// All that is left, which must be numbers. A long list is read on all threads.
    pub fn numbers<T: Number>(self) -> Result<Vec<T>> {
        let is_long = self.rest().len() > PART_BYTES && memchr::memchr(b'#', self.rest()).is_none();
        let read = if is_long {
            let parts = par_map(self.parts(), Self::numbers_in_turn);
            parts.into_iter().collect::<Result<Vec<_>, _>>().map(|parts| parts.concat())
        } else {
            self.numbers_in_turn()
        };
        read.map_err(|at_fault| at_fault.unexpected(T::NAME))
    }

    /// The error is the lexer at the first thing that is not a number.
    fn numbers_in_turn<T: Number>(mut self) -> Result<Vec<T>, Self> {
        let mut numbers = Vec::with_capacity(self.rest().len() / 8 + 4);
        while self.peek().is_some() {
            let Some(number) = self.try_number() else { return Err(self) };
            numbers.push(number);
        }
        Ok(numbers)
    }

    /// What is left, cut at blanks into jobs for threads.
    fn parts(mut self) -> Vec<Self> {
        let mut parts = Vec::new();
        while !self.rest().is_empty() {
            let to_blank = self.rest().iter().skip(PART_BYTES).position(|&byte| is_blank(byte));
            let end = to_blank.map_or(self.text.len(), |length| self.position + PART_BYTES + length);
            parts.push(Self { text: &self.text[..end], ..self });
            self.position = end;
        }
        parts
    }

    /// The stretch from an `earlier` place up to here as a source of its own, with the same numbers for its lines.
    pub fn excerpt_from(&self, earlier: Place<'_>) -> SourceText<'static> {
        let text = "\n".repeat(earlier.line() - 1) + &self.text[earlier.offset..self.position];
        SourceText { path: self.source.path.clone(), text: text.into() }
    }
}
