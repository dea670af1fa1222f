//! Going from one part of a surface to the next. Neighbouring parts share most of their ancestors, which are kept, so
//! that each is subdivided only once.

use super::diceable::Diceable;
use super::parts::Part;

/// The way to a part: a face, and which child to take at each of `depth` steps.
#[derive(Clone, Copy)]
pub struct Address {
    pub face: u32,
    pub depth: u8,
    /// A base-4 digit for each step, with the last step lowest.
    path: u64,
}

impl Address {
    pub fn of_face(face: u32) -> Self {
        Self { face, depth: 0, path: 0 }
    }

    pub fn child(self, child: u32) -> Self {
        Self { depth: self.depth + 1, path: self.path << 2 | u64::from(child), ..self }
    }

    /// The child that is taken from the ancestor at `depth`.
    fn digit(self, depth: usize) -> usize {
        (self.path >> (2 * (usize::from(self.depth) - 1 - depth)) & 3) as usize
    }
}

/// The last part that was visited, with its ancestors.
pub struct Walk<'a> {
    surface: &'a Diceable,
    last: Address,
    face: Part,
    /// The four children of each ancestor, from the face down.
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
        let is_shared = |&step: &usize| address.digit(step) == self.last.digit(step);
        let shared_steps = (0..depth.min(self.families.len())).take_while(is_shared).count();
        // The family in which the two ways part is still right.
        self.families.truncate(depth.min(shared_steps + 1));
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
