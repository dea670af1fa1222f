//! Strips and fans of triangles.

/// Every second triangle of a strip runs the other way round.
pub fn strip<T: Copy>(corners: &[T]) -> impl Iterator<Item = [T; 3]> {
    corners.windows(3).zip([0, 1].into_iter().cycle()).map(|(three, odd)| [three[odd], three[1 - odd], three[2]])
}

pub fn fan<T: Copy>(corners: &[T]) -> impl Iterator<Item = [T; 3]> {
    corners.windows(2).skip(1).map(|pair| [corners[0], pair[0], pair[1]])
}
