//! pbrt's camera, film and other settings of the picture.

use glam::{DAffine3, DVec2, DVec3};

use super::lexer::Lexer;
use super::parameters::Statement;
use super::reader::{CameraStatement, Reader, Version};
use crate::base::{Result, bail, limits};
use crate::graph::{Camera, FileFilter, Lens, Projection, extent_of_angle};
use crate::io::whole_scene::SourceText;

const USUAL_SIZE: [u32; 2] = [1280, 720];
const USUAL_DEPTH: u32 = 5;

/// The integrators that converge to the picture of a path tracer.
const LIGHT_TRANSPORT: [&str; 8] =
    ["path", "volpath", "simplepath", "simplevolpath", "bdpt", "mlt", "sppm", "lightpath"];

impl Reader<'_> {
    pub(super) fn read_film(&mut self, film: &mut Statement<'_>) -> Result<()> {
        if film.kind == "image" {
            self.version = Version::Three;
        }
        film.pass_over(&["filename", "savefp16", "diagonal", "coordinatesystem", "nbuckets", "lambdamin", "lambdamax"]);
        let width = film.count("xresolution", USUAL_SIZE[0], [1, limits::IMAGE_SIDE])?;
        let height = film.count("yresolution", USUAL_SIZE[1], [1, limits::IMAGE_SIDE])?;
        self.builder.settings.size = Some([width, height]);
        self.exposure = (film.number("scale", 1.0)? * film.number("iso", 100.0)? / 100.0) as f32;

        let sides = [width, width, height, height].map(f64::from);
        let crop =
            film.array::<4>("cropwindow")?.map(|shares| [0, 1, 2, 3].map(|edge| (shares[edge] * sides[edge]).ceil()));
        if let Some(edges) = crop.or(film.array("pixelbounds")?) {
            let [left, right, top, bottom] = [0, 1, 2, 3].map(|edge| edges[edge].clamp(0.0, sides[edge]) as u32);
            if right <= left || bottom <= top {
                bail!("the crop window is empty");
            }
            self.builder.settings.region = Some([left, top, right - left, bottom - top]);
        }
        Ok(())
    }

    pub(super) fn read_filter(&mut self, filter: &mut Statement<'_>) -> Result<()> {
        // Each filter's usual radius is the one that ours has.
        let (kind, usual_radius) = match filter.kind {
            "box" => (FileFilter::Box, 0.5),
            "triangle" => (FileFilter::Tent, 1.0),
            "gaussian" => (FileFilter::Gaussian, 1.5),
            _ => {
                filter.substitute(&self.notes, "it is a tent");
                (FileFilter::Tent, 2.0)
            }
        };
        for name in ["xwidth", "ywidth", "xradius", "yradius"] {
            if (filter.number(name, usual_radius)? - usual_radius).abs() > 0.5 {
                self.notes.warn(filter.place, "the filter's width was left out, so it has its usual one");
            }
        }
        self.builder.settings.filter = Some(kind);
        Ok(())
    }

    pub(super) fn read_sampler(&mut self, sampler: &mut Statement<'_>) -> Result<()> {
        let samples = if sampler.kind == "stratified" {
            sampler.count("xsamples", 4, [1, 4096])? * sampler.count("ysamples", 4, [1, 4096])?
        } else {
            sampler.count("pixelsamples", 16, [1, limits::SAMPLES])?
        };
        self.builder.settings.samples = Some(samples);
        sampler.pass_over_all();
        Ok(())
    }

    pub(super) fn read_integrator(&mut self, integrator: &mut Statement<'_>) -> Result<()> {
        if !LIGHT_TRANSPORT.contains(&integrator.kind) {
            integrator.substitute(&self.notes, "the scene is path traced");
        }
        let depth = integrator.number("maxdepth", USUAL_DEPTH.into())? as u32;
        self.builder.settings.max_bounces = Some(depth.min(limits::BOUNCES));
        integrator.pass_over_all();
        Ok(())
    }

    /// Adds the camera, and gives each setting that no statement has given its default.
    pub(super) fn add_camera(&mut self) -> Result<()> {
        let settings = &mut self.builder.settings;
        let size = *settings.size.get_or_insert(USUAL_SIZE);
        settings.max_bounces.get_or_insert(USUAL_DEPTH);
        settings.filter.get_or_insert(if self.version == Version::Three {
            FileFilter::Box
        } else {
            FileFilter::Gaussian
        });

        let CameraStatement { source, to_world } = self.camera.take().unwrap_or(CameraStatement {
            source: SourceText { path: self.folder.clone(), text: "Camera \"perspective\"".into() },
            to_world: [DAffine3::IDENTITY; 2],
        });
        let mut lexer = Lexer::new(&source);
        lexer.word();
        let statement = Statement::read("camera", lexer.place(), &mut lexer)?;

        self.shutter_times = [statement.number("shutteropen", 0.0)?, statement.number("shutterclose", 1.0)?];
        if self.version == Version::Four {
            self.exposure *= (self.shutter_times[1] - self.shutter_times[0]).abs() as f32;
        }
        let aspect = f64::from(size[0]) / f64::from(size[1]);
        let camera = self.camera_of(&statement, aspect, to_world[0].matrix3.y_axis.length())?;
        self.builder.add_camera(camera, self.movement(to_world), DVec3::X);
        statement.warn_of_unread(&self.notes);
        Ok(())
    }

    /// `scale` is the length in the world of one unit in the camera's space.
    fn camera_of(&self, statement: &Statement<'_>, aspect: f64, scale: f64) -> Result<Camera> {
        // Unless the screen window is given, its shorter side spans -1 to 1.
        let frame = statement.number("frameaspectratio", aspect)?;
        let [across, up] = [frame.max(1.0), frame.recip().max(1.0)];
        let [left, right, bottom, top] = statement.array("screenwindow")?.unwrap_or([-across, across, -up, up]);
        let height = top - bottom;
        if !(height > 0.0 && right > left) {
            return Err(statement.place.error("the screen window must go from left to right, and from the bottom up"));
        }
        if ((right - left) / height / aspect - 1.0).abs() > 0.01 {
            self.notes.warn(
                statement.place,
                "the screen window has another shape than the film, and is not stretched to fit",
            );
        }

        let projection = match statement.kind {
            "orthographic" => Projection::Orthographic(scale * height),
            "perspective" => {
                let fov = statement.number("fov", 90.0)?;
                if fov <= 0.0 || fov >= 180.0 {
                    return Err(statement.required("fov")?.wrong("above 0 and below 180 degrees"));
                }
                Projection::perspective_of_height(extent_of_angle(fov) * height / 2.0)
            }
            _ => {
                statement.substitute(&self.notes, "it is a plain perspective camera");
                Projection::Perspective(if statement.kind == "realistic" { 30.0 } else { 90.0 })
            }
        };
        let radius = scale * statement.number("lensradius", 0.0)?;
        let focus_distance = scale * statement.number("focaldistance", 1e6)?;
        Ok(Camera {
            shift: DVec2::new(left.midpoint(right), bottom.midpoint(top)) / height,
            lens: (radius > 0.0 && focus_distance > 0.0).then_some(Lens { radius, focus_distance }),
            ..Camera::new("camera".to_owned(), projection, Some(aspect))
        })
    }
}
