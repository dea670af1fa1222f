//! Going from one part of a surface to the next, subdividing only what the last did not have.

use super::diceable::{Diceable, Part};

/// A face, and the children that lead to a part of it.
#[derive(Clone, Copy)]
pub struct Address {
    pub face: u32,
    pub depth: u8,
    /// A base-4 digit for each.
    path: u64,
}

impl Address {
    pub fn of_face(face: u32) -> Self {
        Self { face, depth: 0, path: 0 }
    }

    pub fn child(self, child: u32) -> Self {
        Self { depth: self.depth + 1, path: self.path << 2 | u64::from(child), ..self }
    }

    fn digit(self, depth: usize) -> usize {
        (self.path >> (2 * (usize::from(self.depth) - 1 - depth)) & 3) as usize
    }
}

pub struct Walk<'a> {
    surface: &'a Diceable,
    last: Address,
    face: Part,
    /// The children of each part on the way to the last.
    families: Vec<[Part; 4]>,
}

impl<'a> Walk<'a> {
    pub fn new(surface: &'a Diceable, face: u32) -> Self {
        Self { surface, last: Address::of_face(face), face: surface.part(face), families: Vec::new() }
    }

    pub fn to(&mut self, address: Address) -> &Part {
        if address.face != self.last.face {
            *self = Self::new(self.surface, address.face);
        }
        let depth = usize::from(address.depth);
        let shared =
            (0..depth.min(self.families.len())).take_while(|&own| address.digit(own) == self.last.digit(own)).count();
        self.families.truncate(depth.min(shared + 1));
        self.last = address;
        while self.families.len() < depth {
            self.families.push(self.surface.children(self.current()));
        }
        self.current()
    }

    fn current(&self) -> &Part {
        self.families.last().map_or(&self.face, |family| &family[self.last.digit(self.families.len() - 1)])
    }
}
