//! The values of the `openusd` crate as lists of numbers or of texts.

use openusd::gf::f16;
use openusd::sdf::{AssetPath, Value as Typed};

use super::prim::Value;

fn numbers<T: Copy + Into<f64>>(parts: &[T]) -> Value {
    Value::Numbers(parts.iter().map(|&part| part.into()).collect())
}

/// The numbers of vectors, quaternions or matrices whose parts have the type `Part`.
fn parts<Part: bytemuck::Pod + Into<f64>>(wholes: &[impl bytemuck::Pod]) -> Value {
    numbers::<Part>(bytemuck::cast_slice(wholes))
}

fn texts(texts: &[impl ToString]) -> Value {
    Value::Texts(texts.iter().map(ToString::to_string).collect())
}

/// `locate` gives the whole path of an asset.
pub fn plain(value: &Typed, locate: &dyn Fn(&AssetPath) -> String) -> Value {
    match value {
        Typed::Bool(flag) => numbers(&[*flag]),
        Typed::BoolVec(flags) => numbers(flags),
        Typed::Uchar(number) => numbers(&[*number]),
        Typed::UcharVec(list) => numbers(list),
        Typed::Int(number) => numbers(&[*number]),
        Typed::IntVec(list) => numbers(list),
        Typed::Uint(number) => numbers(&[*number]),
        Typed::UintVec(list) => numbers(list),
        Typed::Int64(number) => numbers(&[*number as f64]),
        Typed::Int64Vec(list) => Value::Numbers(list.iter().map(|&number| number as f64).collect()),
        Typed::Uint64(number) => numbers(&[*number as f64]),
        Typed::Uint64Vec(list) => Value::Numbers(list.iter().map(|&number| number as f64).collect()),
        Typed::Half(number) => numbers(&[*number]),
        Typed::HalfVec(list) => numbers(list),
        Typed::Float(number) => numbers(&[*number]),
        Typed::FloatVec(list) => numbers(list),
        Typed::Double(number) => numbers(&[*number]),
        Typed::DoubleVec(list) => numbers(list),

        Typed::Vec2h(one) => parts::<f16>(&[*one]),
        Typed::Vec2hVec(list) => parts::<f16>(list),
        Typed::Vec2f(one) => parts::<f32>(&[*one]),
        Typed::Vec2fVec(list) => parts::<f32>(list),
        Typed::Vec2d(one) => parts::<f64>(&[*one]),
        Typed::Vec2dVec(list) => parts::<f64>(list),
        Typed::Vec2i(one) => parts::<i32>(&[*one]),
        Typed::Vec2iVec(list) => parts::<i32>(list),
        Typed::Vec3h(one) => parts::<f16>(&[*one]),
        Typed::Vec3hVec(list) => parts::<f16>(list),
        Typed::Vec3f(one) => parts::<f32>(&[*one]),
        Typed::Vec3fVec(list) => parts::<f32>(list),
        Typed::Vec3d(one) => parts::<f64>(&[*one]),
        Typed::Vec3dVec(list) => parts::<f64>(list),
        Typed::Vec3i(one) => parts::<i32>(&[*one]),
        Typed::Vec3iVec(list) => parts::<i32>(list),
        Typed::Vec4h(one) => parts::<f16>(&[*one]),
        Typed::Vec4hVec(list) => parts::<f16>(list),
        Typed::Vec4f(one) => parts::<f32>(&[*one]),
        Typed::Vec4fVec(list) => parts::<f32>(list),
        Typed::Vec4d(one) => parts::<f64>(&[*one]),
        Typed::Vec4dVec(list) => parts::<f64>(list),
        Typed::Vec4i(one) => parts::<i32>(&[*one]),
        Typed::Vec4iVec(list) => parts::<i32>(list),
        Typed::Quath(one) => parts::<f16>(&[*one]),
        Typed::QuathVec(list) => parts::<f16>(list),
        Typed::Quatf(one) => parts::<f32>(&[*one]),
        Typed::QuatfVec(list) => parts::<f32>(list),
        Typed::Quatd(one) => parts::<f64>(&[*one]),
        Typed::QuatdVec(list) => parts::<f64>(list),
        Typed::Matrix4d(one) => parts::<f64>(&[*one]),
        Typed::Matrix4dVec(list) => parts::<f64>(list),

        Typed::String(text) => texts(&[text]),
        Typed::StringVec(list) => texts(list),
        Typed::Token(token) => texts(&[token]),
        Typed::TokenVec(list) => texts(list),
        Typed::AssetPath(asset) if !asset.is_empty() => Value::Texts(vec![locate(asset)]),
        Typed::ValueVec(list) => list.iter().map(|item| plain(item, locate)).reduce(joined).unwrap_or(Value::None),
        _ => Value::None,
    }
}

fn joined(first: Value, second: Value) -> Value {
    match (first, second) {
        (Value::Numbers(mut first), Value::Numbers(second)) => {
            first.extend(second);
            Value::Numbers(first)
        }
        (Value::Texts(mut first), Value::Texts(second)) => {
            first.extend(second);
            Value::Texts(first)
        }
        _ => Value::None,
    }
}
