//! A COLMAP model as text: `cameras.txt` has the lenses, `images.txt` the poses, and `points3D.txt` points of the scene.

use std::io::{self, Write};
use std::path::Path;

use glam::{DAffine3, DQuat, DVec2, DVec3};
use rustc_hash::FxHashMap;

use super::camera::{CalibratedCamera, DISTORTION};
use crate::base::{Error, Result, Warnings, bail, printable};
use crate::io::{Loader, text};

pub const CAMERAS: &str = "cameras.txt";
pub const IMAGES: &str = "images.txt";
pub const POINTS: &str = "points3D.txt";

/// Each model that is a pinhole but for its distortion, with the number of its focal lengths.
const MODELS: [(&str, usize); 6] =
    [("SIMPLE_PINHOLE", 1), ("PINHOLE", 2), ("SIMPLE_RADIAL", 1), ("RADIAL", 1), ("OPENCV", 2), ("FULL_OPENCV", 2)];

/// The cameras of `cameras.txt` by their ids. They stand at the origin.
type Lenses = FxHashMap<String, CalibratedCamera>;

/// A point of a surface, from which Gaussian splatting can start.
pub struct ColoredPoint {
    pub position: DVec3,
    pub srgb: [u8; 3],
}

/// The camera of each image of the model in a `folder`, in the order of the images' names.
pub(super) fn read(folder: &Path, loader: &mut Loader) -> Result<Vec<CalibratedCamera>> {
    let mut lenses = Lenses::default();
    loader.parse(&folder.join(CAMERAS), |bytes, _, loader| {
        for_each_line(bytes, |words| {
            lenses.insert(words[0].to_owned(), read_lens(words, &mut loader.warnings)?);
            Ok(())
        })
    })?;

    let mut images = Vec::new();
    loader.parse(&folder.join(IMAGES), |bytes, _, _| {
        for_each_line(bytes, |words| {
            // After each image comes a line of its key points, with three numbers for each. It is often empty.
            let lists_key_points = words.len() % 3 == 0 && words.last().is_some_and(|id| id.parse::<f64>().is_ok());
            if !lists_key_points {
                images.push(read_image(words, &lenses)?);
            }
            Ok(())
        })
    })?;
    images.sort_by_cached_key(|(name, _)| with_padded_numbers(name));
    Ok(images.into_iter().map(|(_, camera)| camera).collect())
}

/// A name whose numbers all have one length, so that 2 comes before 10.
fn with_padded_numbers(name: &str) -> Vec<u8> {
    let runs = name.as_bytes().chunk_by(|first, second| first.is_ascii_digit() == second.is_ascii_digit());
    let padding = |run: &[u8]| if run[0].is_ascii_digit() { 20_usize.saturating_sub(run.len()) } else { 0 };
    runs.flat_map(|run| std::iter::repeat_n(b'0', padding(run)).chain(run.iter().copied())).collect()
}

/// Gives `read` the words of each line that is neither empty nor a comment, and names the line in its error.
fn for_each_line(bytes: &[u8], mut read: impl FnMut(&[&str]) -> Result<()>) -> Result<()> {
    let text = text::decode(bytes);
    for line in text.split(['\n', '\r']) {
        let words: Vec<&str> = line.split_whitespace().collect();
        if words.first().is_some_and(|word| !word.starts_with('#')) {
            let offset = line.as_ptr().addr() - text.as_ptr().addr();
            read(&words).map_err(|error| text::locate(error, &text, offset))?;
        }
    }
    Ok(())
}

fn numbers(words: &[&str]) -> Result<Vec<f64>> {
    let number = |word: &&str| match word.parse::<f64>() {
        Ok(number) if number.is_finite() => Ok(number),
        _ => Err(Error::new(format!("`{}` is not a finite number", printable(word)))),
    };
    words.iter().map(number).collect()
}

fn read_lens(words: &[&str], warnings: &mut Warnings) -> Result<CalibratedCamera> {
    const LAYOUT: &str = "a camera is an id, a model, a width, a height, focal lengths and a principal point";
    let [_, model, values @ ..] = words else { bail!("{LAYOUT}") };
    let Some(&(_, focal_count)) = MODELS.iter().find(|(name, _)| name.eq_ignore_ascii_case(model)) else {
        let error = Error::new(format!("the camera model `{}` cannot be rendered", printable(model)));
        return Err(error.help("`colmap image_undistorter` makes a model with pinhole cameras"));
    };
    let values = numbers(values)?;
    let Some((&[width, height, ref focal_lengths @ .., center_x, center_y], distortion)) =
        values.split_at_checked(4 + focal_count)
    else {
        bail!("{LAYOUT}")
    };
    if distortion.iter().any(|&coefficient| coefficient != 0.0) {
        warnings.push(DISTORTION);
    }
    let camera = CalibratedCamera {
        size: [width as u32, height as u32],
        focal_length: DVec2::new(focal_lengths[0], focal_lengths[focal_count - 1]),
        principal_point: DVec2::new(center_x, center_y),
        to_world: DAffine3::IDENTITY,
    };
    camera.checked()
}

/// An image's name and its camera.
fn read_image(words: &[&str], lenses: &Lenses) -> Result<(String, CalibratedCamera)> {
    const LAYOUT: &str = "an image is an id, a quaternion, a translation, a camera's id and a name";
    let Some(([_, pose @ .., lens], name @ [_, ..])) = words.split_at_checked(9) else { bail!("{LAYOUT}") };
    let [w, x, y, z, ref translation @ ..] = numbers(pose)?[..] else { bail!("{LAYOUT}") };
    let Some(&lens) = lenses.get(*lens) else { bail!("{CAMERAS} has no camera {}", printable(lens)) };
    let rotation = DQuat::from_xyzw(x, y, z, w);
    if !(1e-6..1e6).contains(&rotation.length()) {
        bail!("the quaternion is no rotation");
    }
    let to_camera = DAffine3::from_rotation_translation(rotation.normalize(), DVec3::from_slice(translation));
    Ok((name.join(" "), CalibratedCamera { to_world: to_camera.inverse(), ..lens }.checked()?))
}

/// The line of a camera's lens, without its id.
fn lens_line(camera: &CalibratedCamera) -> String {
    let CalibratedCamera { size: [width, height], focal_length, principal_point, .. } = camera;
    format!(
        "PINHOLE {width} {height} {} {} {} {}",
        focal_length.x, focal_length.y, principal_point.x, principal_point.y
    )
}

/// The id of each camera's lens, counted from 1. Equal lenses have the same.
fn lens_ids(cameras: &[CalibratedCamera]) -> Vec<usize> {
    let mut known = FxHashMap::default();
    let id_of = |camera| {
        let next_id = known.len() + 1;
        *known.entry(lens_line(camera)).or_insert(next_id)
    };
    cameras.iter().map(id_of).collect()
}

pub fn write_cameras(cameras: &[CalibratedCamera], mut out: impl Write) -> io::Result<()> {
    writeln!(out, "# CAMERA_ID MODEL WIDTH HEIGHT FX FY CX CY")?;
    let mut last_written = 0;
    for (camera, id) in cameras.iter().zip(lens_ids(cameras)) {
        if id > last_written {
            writeln!(out, "{id} {}", lens_line(camera))?;
            last_written = id;
        }
    }
    Ok(())
}

/// Writes the poses. `name_of` gives an image's name by its number.
pub fn write_images(
    cameras: &[CalibratedCamera],
    name_of: impl Fn(usize) -> String,
    mut out: impl Write,
) -> io::Result<()> {
    writeln!(out, "# IMAGE_ID QW QX QY QZ TX TY TZ CAMERA_ID NAME, and then an empty line of key points")?;
    for (number, (camera, lens)) in cameras.iter().zip(lens_ids(cameras)).enumerate() {
        let to_camera = camera.to_world.inverse();
        let [x, y, z, w] = DQuat::from_mat3(&to_camera.matrix3).to_array();
        let [right, down, forward] = to_camera.translation.to_array();
        let name = name_of(number).replace(char::is_control, " ");
        writeln!(out, "{} {w} {x} {y} {z} {right} {down} {forward} {lens} {name}\n", number + 1)?;
    }
    Ok(())
}

pub fn write_points(points: &[ColoredPoint], mut out: impl Write) -> io::Result<()> {
    writeln!(out, "# POINT3D_ID X Y Z R G B ERROR")?;
    for (id, ColoredPoint { position, srgb: [red, green, blue] }) in (1..).zip(points) {
        writeln!(out, "{id} {} {} {} {red} {green} {blue} 0", position.x, position.y, position.z)?;
    }
    Ok(())
}
