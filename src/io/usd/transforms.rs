//! The transform of a prim, from its list of operations.

use std::sync::Arc;

use glam::{DAffine3, DMat4, DVec3};

use super::prim::{Prim, PrimAt, Stage, quaternion};
use crate::base::{Result, bail, printable};
use crate::graph::Channel;

const RESET: &str = "!resetXformStack!";

fn operations(at: PrimAt<'_>) -> &[String] {
    let can_move = !matches!(at.prim.kind.as_str(), "" | "Scope");
    if can_move { at.texts("xformOpOrder") } else { &[] }
}

/// Whether the prim stands in the world, wherever its parent does.
pub fn ignores_parent(prim: &Prim) -> bool {
    operations(prim.at_rest()).iter().any(|name| name == RESET)
}

pub fn channels(prim: &Prim) -> Vec<Arc<Channel>> {
    prim.channels(|name| name.starts_with("xformOp:"))
}

pub fn matrix(rows: &[f64; 16]) -> DAffine3 {
    // USD multiplies row vectors, so its rows are our columns.
    DAffine3::from_mat4(DMat4::from_cols_array(rows))
}

/// The map from a prim's space to its parent's. The last operation applies first.
pub fn to_parent(at: PrimAt<'_>) -> Result<DAffine3> {
    let mut to_parent = DAffine3::IDENTITY;
    for name in operations(at) {
        if name == RESET {
            to_parent = DAffine3::IDENTITY;
        } else if let Some(name) = name.strip_prefix("!invert!") {
            to_parent *= operation(at, name)?.inverse();
        } else {
            to_parent *= operation(at, name)?;
        }
    }
    if !to_parent.is_finite() {
        bail!("its transform is not finite");
    }
    Ok(to_parent)
}

fn operation(at: PrimAt<'_>, name: &str) -> Result<DAffine3> {
    let kind = name.split(':').nth(1).unwrap_or(name);
    let axis_names = kind.trim_start_matches(char::is_lowercase);
    let axes: Vec<usize> = axis_names.chars().filter_map(|letter| "XYZ".find(letter)).collect();
    let rotation = |axis: usize, degrees: f64| DAffine3::from_axis_angle(DVec3::AXES[axis], degrees.to_radians());
    Ok(match (&kind[..kind.len() - axis_names.len()], &axes[..], &*at.numbers(name)) {
        (_, _, []) => DAffine3::IDENTITY,
        ("translate", [], &[x, y, z]) => DAffine3::from_translation(DVec3::new(x, y, z)),
        ("translate", &[axis], &[distance]) => DAffine3::from_translation(distance * DVec3::AXES[axis]),
        ("scale", [], &[x, y, z]) => DAffine3::from_scale(DVec3::new(x, y, z)),
        ("scale", &[axis], &[factor]) => DAffine3::from_scale(1.0 + (factor - 1.0) * DVec3::AXES[axis]),
        ("rotate", &[axis], &[degrees]) => rotation(axis, degrees),
        // The angles are always those about X, Y and Z. The name gives the order in which they apply.
        ("rotate", [_, _, _], degrees @ [_, _, _]) => axes
            .iter()
            .rev()
            .map(|&axis| rotation(axis, degrees[axis]))
            .fold(DAffine3::IDENTITY, |outer, inner| outer * inner),
        ("orient", [], numbers @ [_, _, _, _]) => DAffine3::from_quat(quaternion(numbers)),
        ("transform", [], numbers) if numbers.len() == 16 => matrix(&numbers.as_chunks().0[0]),
        _ => bail!("`{}` is not an operation that can be read", printable(name)),
    })
}

/// A prim and those above it, whose transforms together place it.
pub struct Lineage(Vec<Arc<Prim>>);

impl Lineage {
    pub fn of(stage: &Stage, prim: &Prim) -> Self {
        let paths = std::iter::successors(Some(prim.path.as_str()), |path| Some(path.rsplit_once('/')?.0));
        let mut prims: Vec<Arc<Prim>> = paths.filter_map(|path| stage.prims.get(path).cloned()).collect();
        if let Some(last) = prims.iter().position(|prim| ignores_parent(prim)) {
            prims.truncate(last + 1);
        }
        Self(prims)
    }

    pub fn channels(&self) -> Vec<Arc<Channel>> {
        self.0.iter().flat_map(|prim| channels(prim)).collect()
    }

    pub fn to_stage(&self, at: PrimAt<'_>) -> Result<DAffine3> {
        self.0.iter().try_fold(DAffine3::IDENTITY, |below, prim| Ok(to_parent(at.of(prim))? * below))
    }
}
