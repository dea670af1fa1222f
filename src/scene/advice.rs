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
        _ => return None,
    };
    Some(fix.to_owned())
}
