//! From a scene that changes with time to the plain scene of one frame.

use std::path::Path;
use std::sync::OnceLock;

use glam::DAffine3;

use super::assets::AssetResolver;
use super::tracks::Track;
use crate::base::{Error, Result, Warnings, limits, printable};
use crate::io::{Motion, NumberedPath};
use crate::scene::Scene;
use crate::scene::description::{SceneDesc, ShapeDesc};

/// An object whose mesh comes from numbered files.
struct Sequence {
    object: usize,
    /// As the scene names them.
    files: NumberedPath,
    numbers: Vec<u32>,
}

#[derive(Default)]
pub struct Timeline {
    fps: f64,
    tracks: Vec<Track>,
    sequences: Vec<Sequence>,
    /// Where the first frame puts the objects of a row, which all others follow.
    pub row: OnceLock<Vec<DAffine3>>,
}

impl Timeline {
    /// Tries every value of every track on the scene.
    pub fn new(scene: &Scene, desc: &SceneDesc, resolver: &mut AssetResolver<'_>) -> Result<Self> {
        let mut timeline = Self { fps: desc.animation.fps(), ..Self::default() };
        for (object, own) in desc.objects.iter().enumerate() {
            if let ShapeDesc::Mesh { file: Some(name), .. }
            | ShapeDesc::Points { file: Some(name), .. }
            | ShapeDesc::Lines { file: Some(name), .. } = &own.shape
                && let Some(files) = NumberedPath::of(Path::new(name))
                && let Some((_, numbers)) = NumberedPath::of_input(&scene.folder.join(name))
            {
                warn_of_gaps(name, &numbers, &mut resolver.loader.warnings);
                timeline.sequences.push(Sequence { object, files, numbers });
            }
        }
        if desc.animation.tracks.is_empty() {
            return Ok(timeline);
        }
        let mut scratch = scene.clone();
        for (number, track) in desc.animation.tracks.iter().enumerate() {
            let blame = |error: Error| scene.explain(error.under(number).under("tracks").under("animation"));
            let track = Track::new(track, &mut scratch, resolver).map_err(blame)?;
            if let Some(other) = timeline.tracks.iter().position(|other| other.keys == track.keys) {
                return Err(blame(Error::new(format!("track {other} has this key already")).under("key")));
            }
            timeline.tracks.push(track);
            timeline.put(&mut scratch, |track| track.keyframes.times[0]).map_err(blame)?;
        }
        // Each key's value, and one on the way to the next.
        for step in 0..2 * timeline.tracks.iter().map(|track| track.keyframes.times.len()).max().unwrap_or(0) {
            let time = |track: &Track| {
                let at = |key: usize| track.keyframes.times[key.min(track.keyframes.times.len() - 1)];
                at(step / 2) + 0.37 * (at(step.div_ceil(2)) - at(step / 2))
            };
            while let Err(mut error) = timeline.put(&mut scratch, time).and_then(|()| scratch.describe_unexplained()) {
                let culprit = timeline.culprit(&error.clone().take_keys());
                if !culprit.is_some_and(|track| timeline.tracks[track].make_whole()) {
                    let keys = error.take_keys();
                    return Err(timeline.blame(scene, error, &keys));
                }
            }
        }
        Ok(timeline)
    }

    fn put(&self, scene: &mut Scene, time: impl Fn(&Track) -> f64) -> Result<()> {
        self.tracks.iter().try_for_each(|track| {
            scene.put(&track.keys.iter().map(String::as_str).collect::<Vec<_>>(), track.value_at(time(track)))
        })
    }

    /// The track whose key has most in common with these.
    fn culprit(&self, keys: &[String]) -> Option<usize> {
        let shared = |&track: &usize| self.tracks[track].keys.iter().zip(keys).take_while(|(a, b)| a == b).count();
        (0..self.tracks.len()).rev().max_by_key(shared)
    }

    /// Explains an error under some `keys` of a scene that was sound without its tracks.
    fn blame(&self, scene: &Scene, error: Error, keys: &[String]) -> Error {
        let track = self.culprit(keys).unwrap_or(0);
        let part = if error.cause().starts_with("unknown key") { "key" } else { "values" };
        let error = error.context(printable(&keys.join(".")));
        scene.explain(error.under(part).under(track).under("tracks").under("animation"))
    }

    pub fn is_empty(&self) -> bool {
        self.tracks.is_empty() && self.sequences.is_empty()
    }

    /// Whether it changes the camera or a light that has no surface.
    pub fn moves_rig(&self) -> bool {
        self.tracks.iter().any(|track| ["camera", "lights", "environment"].contains(&&track.keys[0][..]))
    }

    /// The first frame from which on nothing of it changes.
    pub fn last_frame(&self) -> u32 {
        let of_tracks = self.tracks.iter().filter_map(|track| Some(frame_at(*track.keyframes.times.last()?, self.fps)));
        of_tracks
            .chain(self.sequences.iter().filter_map(|own| own.numbers.last().copied()))
            .max()
            .unwrap_or(0)
            .min(limits::FRAME)
    }

    /// The frames on either side of each track's keys, where motion turns round.
    pub fn key_frames(&self) -> impl Iterator<Item = u32> {
        let times = self.tracks.iter().flat_map(|track| &track.keyframes.times);
        times.map(|&time| frame_at(time, self.fps)).flat_map(|frame| [frame.saturating_sub(1), frame])
    }

    /// What it does to each of so many objects.
    pub fn motions(&self, objects: usize) -> Vec<Motion> {
        let mut motions = vec![Motion::Still; objects];
        self.sequences.iter().for_each(|sequence| motions[sequence.object] = Motion::Deforming);
        for track in &self.tracks {
            if let [list, object, key, ..] = &track.keys[..]
                && let Some(motion) =
                    object.parse().ok().filter(|_| list == "objects").and_then(|own: usize| motions.get_mut(own))
            {
                *motion = (*motion).max(match key.as_str() {
                    "material" | "materials" | "emission" | "light_scale" | "color" | "line_width" | "line_color"
                    | "crease_angle" => Motion::Still,
                    "translate" | "rotate" | "scale" | "instances" | "grid" => Motion::Rigid,
                    _ => Motion::Deforming,
                });
            }
        }
        motions
    }

    /// The scene with its tracks' values and its numbered files put in. Without a frame, those are the first.
    pub fn pose(&self, scene: &Scene, frame: Option<u32>) -> Result<(Scene, SceneDesc)> {
        self.pose_after(scene, frame, 0.0)
    }

    /// The same a share of a frame later.
    pub fn pose_after(&self, scene: &Scene, frame: Option<u32>, delay: f64) -> Result<(Scene, SceneDesc)> {
        let mut posed = scene.clone();
        let number = frame.unwrap_or(0);
        frame.into_iter().try_for_each(|frame| posed.put(&["animation", "frame"], frame))?;
        self.put(&mut posed, |track| track.time_of(number, delay, self.fps))?;
        for Sequence { object, files, numbers } in &self.sequences {
            let file = files.at(numbers[numbers.partition_point(|&own| own <= number).saturating_sub(1)]);
            posed.put(&["objects", &object.to_string(), "file"], &*file.to_string_lossy())?;
            if scene.bare_model().is_some() && *object == 0 {
                posed.file = Some(scene.folder.join(file));
            }
        }
        let mut desc = posed.describe_unexplained().map_err(|mut error| {
            let keys = error.take_keys();
            self.blame(scene, error, &keys).note(format!("that is at frame {number}"))
        })?;
        desc.animation.delay = delay;
        for Sequence { object, files, numbers } in &self.sequences {
            let has_next = delay > 0.0 && number >= numbers[0] && numbers.binary_search(&(number + 1)).is_ok();
            desc.objects[*object].next_file = has_next.then(|| (scene.folder.join(files.at(number + 1)), delay));
        }
        Ok((posed, desc))
    }
}

/// The first that is not before a time, up to the rounding of a file's `f32`.
pub fn frame_at(seconds: f64, fps: f64) -> u32 {
    ((seconds * fps - 1e-3).ceil() as u32).min(limits::FRAME)
}

fn warn_of_gaps(name: &str, numbers: &[u32], warnings: &mut Warnings) {
    if let Some(pair) = numbers.windows(2).find(|pair| pair[0] + 1 != pair[1]) {
        let missing = pair[0] + 1;
        warnings.push(format!("`{}` has no number {missing}; a frame without a file holds the last", printable(name)));
    }
}
