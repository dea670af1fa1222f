//! Carrying out a file's statements: transforms, blocks, objects and includes here, and all others in their modules.

use std::rc::Rc;

use glam::{DAffine3, DMat4, DVec3};

use super::lexer::Lexer;
use super::parameters::Statement;
use super::reader::{CameraStatement, GraphicsState, Reader, Version};
use crate::base::{Error, Result, bail, limits, printable, stop_if_cancelled, suggest};
use crate::graph::SceneGraph;
use crate::io::text;
use crate::io::whole_scene::{GroupId, Place, SourceText, unzipped};

#[rustfmt::skip]
const KEYWORDS: [&str; 40] = [
    "Accelerator", "ActiveTransform", "AreaLightSource", "Attribute", "AttributeBegin", "AttributeEnd", "Camera",
    "ColorSpace", "ConcatTransform", "CoordSysTransform", "CoordinateSystem", "Film", "Identity", "Import", "Include",
    "Integrator", "LightSource", "LookAt", "MakeNamedMaterial", "MakeNamedMedium", "Material", "MediumInterface",
    "NamedMaterial", "ObjectBegin", "ObjectEnd", "ObjectInstance", "Option", "PixelFilter", "ReverseOrientation",
    "Rotate", "Sampler", "Scale", "Shape", "Texture", "Transform", "TransformBegin", "TransformEnd", "TransformTimes",
    "Translate", "WorldBegin",
];

/// The transform that a statement appends, or `None` if it is no such statement.
fn transform_step(keyword: &str, lexer: &mut Lexer<'_>) -> Result<Option<DAffine3>> {
    Ok(Some(match keyword {
        "Translate" => DAffine3::from_translation(lexer.arguments()?.into()),
        "Scale" => DAffine3::from_scale(lexer.arguments()?.into()),
        "Rotate" => {
            let [degrees, axis @ ..] = lexer.arguments::<4>()?;
            let axis = DVec3::from(axis).try_normalize();
            axis.map_or(DAffine3::IDENTITY, |axis| DAffine3::from_axis_angle(axis, degrees.to_radians()))
        }
        "LookAt" => {
            let [eye, target, up] = bytemuck::cast::<[f64; 9], [DVec3; 3]>(lexer.arguments()?);
            let forward = (target - eye).normalize_or_zero();
            let Some(right) = up.cross(forward).try_normalize() else {
                bail!("the eye looks at itself, or along its up direction");
            };
            DAffine3::from_cols(right, forward.cross(right), forward, eye).inverse()
        }
        "ConcatTransform" => matrix(lexer)?,
        _ => return Ok(None),
    }))
}

/// A matrix, which the file lists column by column.
fn matrix(lexer: &mut Lexer<'_>) -> Result<DAffine3> {
    Ok(DAffine3::from_mat4(DMat4::from_cols_array(&lexer.arguments()?)))
}

impl GraphicsState {
    fn change_transforms(&mut self, change: impl Fn(DAffine3) -> DAffine3) {
        for (transform, is_inactive) in self.transforms.iter_mut().zip(self.is_inactive) {
            if !is_inactive {
                *transform = change(*transform);
            }
        }
    }
}

impl Reader<'_> {
    /// Reads the scene's own file, with all that it includes.
    pub(super) fn read_scene(mut self, source: &SourceText<'_>) -> Result<SceneGraph> {
        self.read_statements(source)?;
        // A file of shapes alone, such as one that a scene includes, has no camera or film.
        if !self.has_begun_world && self.camera.is_some() {
            let end = Place { source, offset: source.text.trim_end().len() };
            return Err(end.error("the file has no `WorldBegin`").help(text::CUT_SHORT_HELP));
        }
        self.finish()
    }

    fn read_statements(&mut self, source: &SourceText<'_>) -> Result<()> {
        let mut lexer = Lexer::new(source);
        while lexer.peek().is_some() {
            stop_if_cancelled();
            let place = lexer.place();
            let keyword = lexer.word();
            if keyword.is_empty() {
                return Err(lexer.unexpected("a statement such as `Shape`"));
            }
            self.carry_out(keyword, place, &mut lexer).map_err(|error| place.locate(error))?;
        }
        Ok(())
    }

    fn carry_out<'a>(&mut self, keyword: &str, place: Place<'a>, lexer: &mut Lexer<'a>) -> Result<()> {
        match keyword {
            "Shape" => self.with_statement("shape", place, lexer, Self::read_shape)?,
            "Material" => self.with_statement("material", place, lexer, Self::read_material)?,
            "MakeNamedMaterial" => self.with_statement("material", place, lexer, Self::read_named_material)?,
            "NamedMaterial" => self.state.material = self.material_named(lexer.string()?, place),
            "LightSource" => self.with_statement("light", place, lexer, Self::read_light)?,
            "AreaLightSource" => self.with_statement("light", place, lexer, Self::read_area_light)?,
            "MakeNamedMedium" => self.with_statement("medium", place, lexer, Self::read_medium)?,
            "MediumInterface" => {
                let inside = lexer.string()?;
                let outside = if lexer.peek() == Some(b'"') { lexer.string()? } else { inside };
                self.state.media = [inside, outside].map(|name| self.medium_named(name, place));
            }
            "Texture" => {
                let name = lexer.string()?;
                let is_color = lexer.string()? != "float";
                self.with_statement("texture", place, lexer, |reader, statement| {
                    reader.read_texture(name, is_color, statement)
                })?;
            }

            "Film" => self.with_statement("film", place, lexer, Self::read_film)?,
            "PixelFilter" => self.with_statement("filter", place, lexer, Self::read_filter)?,
            "Sampler" => self.with_statement("sampler", place, lexer, Self::read_sampler)?,
            "Integrator" => self.with_statement("integrator", place, lexer, Self::read_integrator)?,
            "Camera" => self.keep_camera(place, lexer)?,
            "WorldBegin" => self.begin_world()?,
            "WorldEnd" => {}

            "AttributeBegin" | "TransformBegin" => self.save_state()?,
            "AttributeEnd" | "ObjectEnd" => self.state = self.saved_state(keyword)?,
            "TransformEnd" => {
                let GraphicsState { transforms, is_inactive, .. } = self.saved_state(keyword)?;
                self.state = GraphicsState { transforms, is_inactive, ..self.state.clone() };
            }
            "ObjectBegin" => self.begin_object(lexer.string()?)?,
            "ObjectInstance" => self.add_instance(lexer.string()?, place)?,
            "ReverseOrientation" => self.state.is_inside_out = !self.state.is_inside_out,
            "Attribute" => {
                lexer.peek();
                let start = lexer.place();
                let category = Statement::read("attribute", place, lexer)?.kind.to_owned();
                self.state.defaults.push(Rc::new((category, lexer.excerpt_from(start))));
            }
            "Include" | "Import" => self.include(lexer.string()?, place, keyword == "Import")?,
            _ => self.carry_out_transform(keyword, place, lexer)?,
        }
        Ok(())
    }

    fn carry_out_transform<'a>(&mut self, keyword: &str, place: Place<'a>, lexer: &mut Lexer<'a>) -> Result<()> {
        if let Some(step) = transform_step(keyword, lexer)? {
            self.state.change_transforms(|transform| transform * step);
            return Ok(());
        }
        match keyword {
            "Identity" => self.state.change_transforms(|_| DAffine3::IDENTITY),
            "Transform" => {
                let replacement = matrix(lexer)?;
                self.state.change_transforms(|_| replacement);
            }
            "CoordinateSystem" => _ = self.coordinate_systems.insert(lexer.string()?.to_owned(), self.state.transforms),
            "CoordSysTransform" => {
                let name = lexer.string()?;
                let Some(&transforms) = self.coordinate_systems.get(name) else {
                    bail!("there is no coordinate system `{}`", printable(name));
                };
                self.state.transforms = transforms;
            }
            "TransformTimes" => self.transform_times = lexer.arguments()?,
            "ActiveTransform" => {
                self.state.is_inactive = match lexer.word() {
                    "All" => [false, false],
                    "StartTime" => [false, true],
                    "EndTime" => [true, false],
                    _ => bail!("`ActiveTransform` takes `All`, `StartTime` or `EndTime`"),
                };
            }
            _ => self.pass_over_statement(keyword, place, lexer)?,
        }
        Ok(())
    }

    /// The statements that are of no use here, or that only get a warning.
    fn pass_over_statement<'a>(&mut self, keyword: &str, place: Place<'a>, lexer: &mut Lexer<'a>) -> Result<()> {
        match keyword {
            "Accelerator" => _ = Statement::read("accelerator", place, lexer)?,
            "Option" => {
                lexer.string()?;
                lexer.value()?;
            }
            "ColorSpace" => match lexer.string()? {
                "srgb" => {}
                other => self.notes.substitute(place, "colour space", other, "its colours are taken as sRGB's"),
            },
            _ => {
                let error = Error::new(format!("`{}` is not a statement of pbrt 3 or 4", printable(keyword)));
                return Err(error.help(printable(&suggest(keyword, KEYWORDS))));
            }
        }
        Ok(())
    }

    /// Reads a statement with the defaults that apply to it, has it translated, and warns of what was not used.
    fn with_statement<'a>(
        &mut self,
        category: &'static str,
        place: Place<'a>,
        lexer: &mut Lexer<'a>,
        translate: impl FnOnce(&mut Self, &mut Statement<'_>) -> Result<()>,
    ) -> Result<()> {
        let defaults = self.state.defaults.clone();
        let mut statement = Statement::read(category, place, lexer)?;
        for (_, source) in defaults.iter().rev().map(Rc::as_ref).filter(|(target, _)| target == category) {
            let mut of_defaults = Lexer::new(source);
            of_defaults.string()?;
            statement.read_defaults(&mut of_defaults)?;
        }
        translate(self, &mut statement)?;
        statement.warn_of_unread(&self.notes);
        Ok(())
    }

    fn keep_camera<'a>(&mut self, place: Place<'a>, lexer: &mut Lexer<'a>) -> Result<()> {
        Statement::read("camera", place, lexer)?;
        // Before the world, the transform leads from the world to the camera.
        let to_world = self.state.transforms.map(|to_camera| to_camera.inverse());
        if !to_world.iter().all(DAffine3::is_finite) {
            bail!("the camera's transform flattens the scene");
        }
        self.coordinate_systems.insert("camera".to_owned(), to_world);
        self.camera_medium = self.state.media[1];
        self.camera = Some(CameraStatement { source: lexer.excerpt_from(place), to_world });
        Ok(())
    }

    fn begin_world(&mut self) -> Result<()> {
        if self.has_begun_world {
            bail!("the world has begun already");
        }
        self.has_begun_world = true;
        self.state.transforms = Default::default();
        self.state.is_inactive = [false; 2];
        self.coordinate_systems.insert("world".to_owned(), self.state.transforms);
        self.add_camera()
    }

    fn save_state(&mut self) -> Result<()> {
        if self.saved_states.len() == limits::NODE_DEPTH {
            bail!("the blocks are nested deeper than the limit of {}", limits::NODE_DEPTH);
        }
        self.saved_states.push(self.state.clone());
        Ok(())
    }

    fn saved_state(&mut self, keyword: &str) -> Result<GraphicsState> {
        match self.saved_states.pop() {
            Some(state) => Ok(state),
            // pbrt 3 goes on after such a line, so published scenes have them.
            None if self.version == Version::Three => Ok(self.state.clone()),
            None => bail!("this `{keyword}` has no beginning"),
        }
    }

    fn begin_object(&mut self, name: &str) -> Result<()> {
        if self.state.object.is_some() {
            bail!("an object cannot be defined inside another");
        }
        self.save_state()?;
        if self.undefined_objects.remove(name).is_none() {
            self.objects.insert(name.to_owned(), self.builder.add_group());
        }
        self.state.object = Some(self.objects[name]);
        Ok(())
    }

    fn add_instance(&mut self, name: &str, place: Place<'_>) -> Result<()> {
        if self.state.object.is_some() {
            bail!("an object cannot hold instances");
        }
        if !self.objects.contains_key(name) {
            self.objects.insert(name.to_owned(), self.builder.add_group());
            self.undefined_objects
                .insert(name.to_owned(), place.error(format!("there is no object `{}`", printable(name))));
        }
        self.builder.add_instance(GroupId::WORLD, self.objects[name], self.movement(self.state.transforms));
        Ok(())
    }

    /// Reads another file in this place. One that is imported leaves the graphics state as it was.
    fn include(&mut self, name: &str, place: Place<'_>, is_import: bool) -> Result<()> {
        let path = self.required_file(name, place)?;
        self.includes.enter(&path, place)?;
        let bytes = self.loader.read(&path)?;
        let bytes = unzipped(&bytes).map_err(|error| error.in_file(&path))?;
        let before = self.state.clone();
        self.read_statements(&SourceText { path, text: text::decode(&bytes) })?;
        if is_import {
            self.state = before;
        }
        self.includes.leave();
        Ok(())
    }
}
