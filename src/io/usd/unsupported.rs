//! What a prim may state that would change the picture, but is not shown.

use super::prim::Prim;

/// The kinds of prim that are left out.
pub const KINDS: [&str; 6] =
    ["NurbsPatch", "TetMesh", "GenerativeProcedural", "GeometryLight", "PluginLight", "LightFilter"];

/// A warning for each feature of a prim that is passed over. `is_animated` tells whether anything on its stage changes.
pub fn warnings(prim: &Prim, is_animated: bool) -> impl Iterator<Item = &'static str> {
    let at = prim.at_rest();
    let is_linked = |collection: &str| {
        !prim.targets(&format!("collection:{collection}:excludes")).is_empty()
            || at.number(&format!("collection:{collection}:includeRoot")) == Some(0.0)
    };
    let is_light = prim.kind.contains("Light");
    let is_not_one = |name: &str| at.number_or(name, 1.0) != 1.0;
    let has_numbers = |name: &str| at.numbers(name).iter().any(|&number| number != 0.0);
    let features = [
        (
            is_light && ["lightLink", "shadowLink"].into_iter().any(is_linked),
            "light linking is not supported, so this lights everything",
        ),
        (
            is_light && ["inputs:diffuse", "inputs:specular", "inputs:shadow:enable"].into_iter().any(is_not_one),
            "a light cannot leave out shadows, or weigh diffuse and specular reflection",
        ),
        (
            is_animated && ["velocities", "angularVelocities"].into_iter().any(has_numbers),
            "velocities are not used, so only time samples move it",
        ),
        (
            prim.kind == "BlendShape" && prim.attributes.keys().any(|name| name.starts_with("inbetweens:")),
            "in-between shapes are not supported, so the shape blends in a straight line",
        ),
        (
            at.text("primvars:skel:skinningMethod") == Some("dualQuaternion"),
            "skinning by dual quaternions is not supported, so it is linear",
        ),
    ];
    features.into_iter().filter(|&(is_stated, _)| is_stated).map(|(_, warning)| warning)
}
