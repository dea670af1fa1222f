//! Choosing the camera: the scene's own, one of a model's file, or one that frames everything.

use glam::{DAffine3, DVec2, DVec3};

use super::lighting::Remedy;
use crate::base::{Error, Result, limits, printable, suggest};
use crate::graph::{Animated, Camera, CameraId, Lens, NodePath, Projection, SceneGraph, Shutter, Time, Walker};
use crate::image::legend::LEGEND_STRIP;
use crate::load::{LoadedScene, SceneSource};
use crate::math::rotation_from_y_to;
use crate::scene::description::{CameraDesc, NameOrNumber, OpenCvDesc};

/// The vertical field of view in degrees of a camera that has a `position`, and of one that frames.
pub const PLACED_FOV: f64 = 40.0;
pub const FRAMING_FOV: f64 = 30.0;
/// The field of view across a row. In a wider view the objects at its ends would be seen from the side.
const ROW_FOV: f64 = 24.0;

/// The side that a framing camera looks from: the front, a little to the right and above.
const USUAL_SIDE: DVec3 = DVec3::new(0.5, 0.4, 1.0);
/// From straight above, the azimuth would be lost, so an elevation stops this many degrees short of that.
const POLE_MARGIN: f64 = 1e-4;

pub fn usual_side(up: DVec3) -> DVec3 {
    rotation_from_y_to(up) * USUAL_SIDE
}

/// The side that a camera looks from if it frames the objects.
pub(super) fn framing_side(desc: &CameraDesc, up: DVec3) -> DVec3 {
    if desc.azimuth.is_none() && desc.elevation.is_none() {
        return desc.from.map_or(usual_side(up), |from| from.0);
    }
    let azimuth = desc.azimuth.map_or(USUAL_SIDE.x.atan2(USUAL_SIDE.z), f64::to_radians);
    let within_poles = |degrees: f64| degrees.clamp(POLE_MARGIN - 90.0, 90.0 - POLE_MARGIN).to_radians();
    let elevation = desc.elevation.map_or(USUAL_SIDE.normalize().y.asin(), within_poles);
    let level = DVec3::new(azimuth.sin(), 0.0, azimuth.cos());
    rotation_from_y_to(up) * (elevation.cos() * level + elevation.sin() * DVec3::Y)
}

/// All that decides the view at one time, but for how far the objects reach.
#[derive(Clone, Debug)]
pub struct CameraPlan {
    pub aim: Aim,
    /// The picture's width and height in pixels.
    pub size: [u32; 2],
    /// The scene's up direction, of unit length.
    pub up: DVec3,
    /// The point in the middle of the picture, if it is given.
    pub look_at: Option<DVec3>,
    /// The height of an orthographic view, if it is given.
    pub height: Option<f64>,
    pub aperture: f64,
    /// The f-number that stands in for `aperture`, if it is given.
    pub f_stop: Option<f64>,
    /// The factor by which the picture is magnified once the camera stands.
    pub zoom: f64,
    /// If this is not given, the camera focuses on what it looks at.
    pub focus_distance: Option<f64>,
    /// The object that the camera focuses on instead, wherever that is in each frame.
    pub focus_object: Option<usize>,
    /// The distances along the axis at which the camera begins and ends to see.
    pub clip: [f64; 2],
    /// How far the picture's middle lies to the right of the axis and above it, in heights of the picture.
    pub shift: DVec2,
    /// The width over the height of the frame of a file's camera, if it has one.
    pub file_aspect: Option<f64>,
}

/// What a file's camera brings to a plan, in the scene's unit and the picture's frame.
struct FileView {
    aim: Aim,
    clip: [f64; 2],
    shift: DVec2,
    lens: Option<Lens>,
    aspect: Option<f64>,
}

/// The field of view in degrees that shows a frame this many times as high.
pub fn widened(fov: f64, widening: f64) -> f64 {
    if widening == 1.0 { fov } else { 2.0 * (widening * (fov.to_radians() / 2.0).tan()).atan().to_degrees() }
}

#[derive(Clone, Debug)]
pub enum Aim {
    /// From a position towards `look_at`, or else towards the middle of the objects.
    Placed {
        position: DVec3,
        up: DVec3,
        fov: f64,
        is_orthographic: bool,
    },
    Calibrated(Box<OpenCvDesc>),
    /// A camera of the scene graph, whose axes are right, up and forward.
    Fixed {
        position: DVec3,
        axes: [DVec3; 3],
        projection: Projection,
    },
    Framing(Framing),
}

/// A camera that moves back until all objects are in the picture.
#[derive(Clone, Debug)]
pub struct Framing {
    /// The direction from the objects towards the camera.
    pub side: DVec3,
    pub up: DVec3,
    pub fov: f64,
    pub is_orthographic: bool,
    /// The share of the picture's height that is left free at the bottom.
    pub free_strip: f64,
}

/// What stays the same about the camera through all frames.
pub struct CameraSetup {
    desc: Animated<CameraDesc>,
    /// The cameras of the objects' files.
    in_files: Vec<(CameraId, NodePath)>,
    /// Whether the first of those is used if the description leaves the camera open.
    takes_first: bool,
    default_up: DVec3,
    size: [u32; 2],
    free_strip: f64,
    frames_row: bool,
    focus_object: Option<usize>,
}

impl CameraSetup {
    pub fn new(source: SceneSource<'_>, loaded: &LoadedScene, remedy: Option<Remedy>) -> Self {
        let objects = &loaded.objects;
        let is_z_up = source.is_bare_model() && objects.list.first().is_some_and(|object| objects.is_z_up(object));
        // The views of a bare model frame it, wherever its exporter has left a camera.
        let frames_views = source.timeline.views.is_some() && loaded.presents_model(source);
        let has_legend = loaded.fields.iter().flatten().any(|field| field.style.legend != Some(false));
        let mut setup = Self {
            desc: loaded.camera.clone(),
            in_files: objects.graph.camera_paths(),
            takes_first: loaded.camera.value.from_file && remedy != Some(Remedy::Framing) && !frames_views,
            default_up: if is_z_up { DVec3::Z } else { DVec3::Y },
            size: loaded.render.size(),
            free_strip: if has_legend { LEGEND_STRIP } else { 0.0 },
            frames_row: loaded.row.is_some(),
            focus_object: loaded.camera.value.focus.as_ref().and_then(|choice| source.timeline.find_object(choice)),
        };
        let has_film = loaded.file_settings().is_some_and(|stated| stated.size.is_some());
        if !has_film && !source.is_given("render.size") && !source.is_given("render.region") {
            setup.size = setup.size_of_camera(&objects.graph);
        }
        if let Some(listed) = &loaded.listed_views
            && !source.is_given("render.size")
        {
            setup.size = listed[0].size;
        }
        setup
    }

    /// A calibrated camera's size, or the shape of the frame of a file's camera with the picture's longer side.
    fn size_of_camera(&self, graph: &SceneGraph) -> [u32; 2] {
        let desc = &self.desc.value;
        if let Some(size) = desc.opencv.as_ref().and_then(|opencv| opencv.size) {
            return size.map(|side| side.0);
        }
        let file_camera = self.chosen_in_file(desc, graph).ok().flatten();
        let Some(aspect) = file_camera.and_then(|(camera, _)| graph.cameras[camera.index()].value.aspect) else {
            return self.size;
        };
        let longer_side = f64::from(self.size[0]);
        [aspect.min(1.0), aspect.recip().min(1.0)].map(|share| (longer_side * share).round().max(1.0) as u32)
    }

    pub fn size(&self) -> [u32; 2] {
        self.size
    }

    /// The scene's up direction at the frame's time, of unit length.
    pub fn up(&self) -> DVec3 {
        self.up_of(&self.desc.value)
    }

    fn up_of(&self, desc: &CameraDesc) -> DVec3 {
        desc.up.map_or(self.default_up, |up| up.0.normalize())
    }

    /// The names of the cameras in the objects' files.
    pub fn names_in_files<'g>(&self, graph: &'g SceneGraph) -> impl Iterator<Item = &'g str> {
        self.in_files.iter().map(|(camera, _)| graph.cameras[camera.index()].value.name.as_str())
    }

    pub fn is_fully_aimed(&self) -> bool {
        self.desc.value.position.is_some() && self.desc.value.look_at.is_some()
    }

    pub fn uses_file_camera(&self) -> bool {
        let desc = &self.desc.value;
        desc.name.is_some() || (self.takes_first && !desc.is_placed() && !self.in_files.is_empty())
    }

    /// The shares of the exposure at which the camera's motion has keys.
    pub fn key_shares(&self, graph: &SceneGraph, shutter: Shutter) -> Vec<f64> {
        let mut shares = self.desc.key_shares(shutter);
        if let Ok(Some((camera, path))) = self.chosen_in_file(&self.desc.value, graph) {
            shares.extend(graph.cameras[camera.index()].key_shares(shutter));
            shares.extend(graph.key_shares(path, shutter));
        }
        shares
    }

    pub fn plan_at(&self, graph: &SceneGraph, time: Time) -> Result<CameraPlan> {
        let desc = self.desc.at(time)?;
        let of_file = self.view_of_file_camera(&desc, graph, time)?;
        let lens = of_file.as_ref().and_then(|view| view.lens);
        let clip = of_file.as_ref().map_or([0.0, f64::INFINITY], |view| view.clip);
        let shift = of_file.as_ref().map_or(DVec2::ZERO, |view| view.shift);
        let widening = self.widening(desc.aspect.map(|aspect| aspect.0));
        Ok(CameraPlan {
            file_aspect: of_file.as_ref().and_then(|view| view.aspect),
            aim: of_file.map_or_else(|| self.aim(&desc), |view| view.aim),
            size: self.size,
            up: self.up_of(&desc),
            look_at: desc.look_at.map(DVec3::from),
            height: desc.height.map(|height| widening * height.0),
            aperture: desc.aperture.map(|aperture| aperture.0).or(lens.map(|lens| lens.radius)).unwrap_or(0.0),
            f_stop: desc.f_stop.map(|number| number.0),
            zoom: desc.zoom.map_or(1.0, |zoom| zoom.0),
            focus_distance: desc.focus_distance.map(|distance| distance.0).or(lens.map(|lens| lens.focus_distance)),
            focus_object: self.focus_object,
            clip: desc.clip.map_or(clip, |distances| distances.map(|distance| distance.0)),
            shift: desc.shift.map_or(shift, |shift| DVec2::from(shift) / widening),
        })
    }

    /// The view through the file's camera that the scene has chosen, if it has chosen one that can take a picture.
    fn view_of_file_camera(&self, desc: &CameraDesc, graph: &SceneGraph, time: Time) -> Result<Option<FileView>> {
        let Some((camera, path)) = self.chosen_in_file(desc, graph)? else { return Ok(None) };
        let Some(frame) = Walker::new(graph).follow(path, time)?.frame() else { return Ok(None) };
        Ok(self.view_from(&*graph.cameras[camera.index()].at(time)?, frame, desc.stated_fov()))
    }

    /// The aim that the description gives by itself.
    fn aim(&self, desc: &CameraDesc) -> Aim {
        let up = desc.up.map_or(self.default_up, |up| up.0);
        let fov = desc.stated_fov();
        let is_orthographic = desc.orthographic;
        if let Some(position) = desc.position {
            let fov = widened(fov.unwrap_or(PLACED_FOV), self.widening(desc.aspect.map(|aspect| aspect.0)));
            return Aim::Placed { position: position.into(), up, fov, is_orthographic };
        }
        if let Some(opencv) = &desc.opencv {
            return Aim::Calibrated(opencv.clone());
        }

        let [width, height] = self.size.map(f64::from);
        let aspect = width / height / (1.0 - self.free_strip);
        let usual_fov = if self.frames_row { ROW_FOV / aspect.max(1.0) } else { FRAMING_FOV };
        Aim::Framing(Framing {
            side: framing_side(desc, up),
            up,
            fov: fov.unwrap_or(usual_fov),
            is_orthographic,
            free_strip: self.free_strip,
        })
    }

    /// The camera of a file that the scene looks through, if it does.
    fn chosen_in_file(&self, desc: &CameraDesc, graph: &SceneGraph) -> Result<Option<&(CameraId, NodePath)>> {
        let names = || self.names_in_files(graph);
        let Some(choice) = &desc.name else {
            return Ok(if self.takes_first && !desc.is_placed() { self.in_files.first() } else { None });
        };
        let number = match choice {
            NameOrNumber::Number(number) => Some(*number as usize),
            NameOrNumber::Text(wanted) => names().position(|name| name == wanted),
        };
        if let Some(found) = number.and_then(|number| self.in_files.get(number)) {
            return Ok(Some(found));
        }
        let wanted = choice.to_string();
        let error = Error::new(format!("the models have no camera `{}`", printable(&wanted)));
        Err(error.help(printable(&suggest(&wanted, names()))).under("name").under("camera"))
    }

    /// The picture's height over that of a frame with this aspect ratio. A picture that is narrower than the frame shows
    /// more above and below, and loses nothing.
    fn widening(&self, aspect: Option<f64>) -> f64 {
        let [width, height] = self.size.map(f64::from);
        aspect.map_or(1.0, |aspect| (aspect * height / width).max(1.0))
    }

    /// The view of a file's camera that stands at a `frame`. Returns `None` if no picture can be taken with it.
    fn view_from(&self, camera: &Camera, frame: DAffine3, given_fov: Option<f64>) -> Option<FileView> {
        let position = frame.translation;
        let forward = -frame.matrix3.z_axis.try_normalize()?;
        let right = forward.cross(frame.matrix3.y_axis).try_normalize()?;
        let scale = frame.matrix3.z_axis.length();

        let widening = self.widening(camera.aspect);
        let projection = match camera.projection {
            Projection::Perspective(fov) if fov > 0.0 && fov < 180.0 => {
                Projection::Perspective(given_fov.unwrap_or(widened(fov, widening)))
            }
            Projection::Orthographic(height) if height > 0.0 => Projection::Orthographic(widening * scale * height),
            _ => return None,
        };
        let axes = [right, right.cross(forward), forward];
        let scaled = |lens: Lens| Lens { radius: scale * lens.radius, focus_distance: scale * lens.focus_distance };
        limits::is_coordinate(position.as_vec3()).then(|| FileView {
            aim: Aim::Fixed { position, axes, projection },
            clip: camera.clip.map(|distance| scale * distance),
            shift: camera.shift / widening,
            lens: camera.lens.map(scaled),
            aspect: camera.aspect,
        })
    }
}
