//! Numbers, colours and matrices as a scene file writes them.

use glam::{DAffine3, DMat4, DVec3, Vec3};
use serde_json::{Value, json};

/// The shortest decimal number that reads back as this one.
pub fn number(value: f32) -> Value {
    json!(value.to_string().parse::<f64>().unwrap_or(0.0))
}

/// One number if all three are equal, and else a list.
pub fn color(value: Vec3) -> Value {
    if value == Vec3::splat(value.x) { number(value.x) } else { json!(value.to_array().map(number)) }
}

pub fn point(value: DVec3) -> Value {
    // Adding zero turns -0 into 0.
    json!((value + 0.0).to_array())
}

/// The first three rows of a map's matrix.
pub fn matrix(map: DAffine3) -> Value {
    let rows = DMat4::from(map).transpose().to_cols_array_2d();
    json!(rows.map(|row| row.map(|entry| entry + 0.0))[..3])
}

/// A value, or null if it is the `usual` one.
pub fn unless_usual(value: impl Into<Value>, usual: impl Into<Value>) -> Value {
    let value = value.into();
    if value == usual.into() { Value::Null } else { value }
}
