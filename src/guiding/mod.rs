//! Path guiding: learning from earlier paths where light comes from, and sending later ones there.
//!
//! Space is cut into regions, each with a mixture of lobes and an estimate of its light. Whatever has been learnt, each
//! sample is divided by its true probability, so only the noise depends on it.
//!
//! L. Ruppert, S. Herholz and H. Lensch, *Robust Fitting of Parallax-Aware Mixtures for Path Guiding*, 2020.

mod field;
mod fit;
mod mixture;
mod region;
mod sample;
#[cfg(test)]
mod tests;
mod tree;

pub use field::GuidingField;
pub use mixture::Mixture;
pub use region::RegionLight;
pub use sample::TrainingSample;
