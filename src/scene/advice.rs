//! Advice for keys and values that other programs would accept, but that are written differently here.

use toml::Value;

/// How to mend a `value` that was refused under some `keys`, if it is a common mistake.
pub fn advice(keys: &[String], value: &Value) -> Option<String> {
    let keys: Vec<&str> = keys.iter().map(String::as_str).collect();
    let fix = match (&keys[..], value.as_str()) {
        (["objects", _, "position" | "location"], _) => "an object is moved by `translate`",
        (["objects", _, "roughness" | "metallic"], _) => "write material = { type = \"principled\", … }",
        (["objects", _, "type"], Some("cube")) => "write type = \"box\"",
        (
            ["objects", _, "material"],
            Some(look @ ("clay" | "porcelain" | "plastic" | "matte" | "gold" | "wax" | "marble" | "jade" | "skin")),
        ) => {
            return Some(format!("write look = \"{look}\", or define [materials.{look}]"));
        }
        (["objects", _, "material"], Some(kind @ ("diffuse" | "metal" | "glass"))) => {
            return Some(format!("write material = {{ type = \"{kind}\" }}, or define [materials.{kind}]"));
        }
        (["lights", _, "type"], Some("area")) => "give `emission` to an object, such as a `rectangle`",
        (["objects" | "materials", .., "color"], Some(text))
            if text.contains('.') && text.ends_with(char::is_alphabetic) =>
        {
            "a texture is written { type = \"image\", file = … }"
        }
        (["objects" | "materials" | "fog", .., "density"], _) if !value.is_table() => {
            "`scattering` sets how thick a medium is; a density that varies is { type = \"noise\" } or { type = \"grid\", file = … }"
        }
        (["fog", "color"], _) => "a medium has its colour from `scattering` and `absorption`",
        (["fog", "anisotropy" | "g"], _) => "write `phase`",
        (["fog", "height"], _) => "ground mist is a `plane` with a `volume` material",
        (["objects" | "materials", .., "subsurface_color"], _) => "subsurface scattering keeps the material's `color`",
        (["environment", "sky"], Some(_)) => "write sky = {} for a clear day, or sky = { elevation = 5 } for dusk",
        (["environment", "sky", "lat" | "lon" | "lng"], _) => "write `latitude` and `longitude`",
        (["environment", "sky", "timezone"], _) => "write `utc_offset`, in hours",
        (["environment", "sky", "turbidity"], _) => "write `haze`, which is 1 on a clear day",
        (["environment", "sky", "date"], _) if value.as_datetime().is_some_and(|moment| moment.time.is_some()) => {
            "give the hour as `time`, and the zone as `utc_offset`"
        }
        (["animation", "tracks", _, "values", _], Some(text)) if text.contains(':') => {
            "a track gives a time of day in hours, such as 18.5"
        }
        _ => return None,
    };
    Some(fix.to_owned())
}
