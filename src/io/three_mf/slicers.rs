//! The settings that slicers keep in a project beside the model: which parts are printed, and in which filaments.
//!
//! PrusaSlicer marks ranges of an object's triangles. Bambu Studio and OrcaSlicer mark an object's components.

use std::ops::RangeInclusive;

use glam::Vec4;
use rustc_hash::FxHashMap;
use serde_json::Value;

use super::elements::parse_color;
use crate::base::{Error, Result, Warnings, printable};
use crate::io::archive::Archive;

use crate::io::xml::{self, Element, children};

/// The number of a filament or an extruder, from 1.
pub type Filament = u32;

/// The purpose of a part of an object.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// The part is printed, in its object's filament unless it has one.
    Printed(Option<Filament>),
    /// The part is cut out of the printed ones.
    Negative,
    /// A modifier, or a blocker or enforcer of supports.
    Helper,
}

/// PrusaSlicer's mark on a range of an object's triangles.
pub struct Volume {
    pub triangles: RangeInclusive<usize>,
    pub role: Role,
}

/// Bambu Studio's mark on one of an object's components.
struct Part {
    object_id: usize,
    role: Role,
}

#[derive(Default)]
pub struct ObjectSettings {
    pub filament: Option<Filament>,
    pub volumes: Vec<Volume>,
    parts: Vec<Part>,
}

#[derive(Default)]
pub struct Project {
    /// The settings of each object of the root model, by its id.
    pub objects: FxHashMap<usize, ObjectSettings>,
    /// The sRGB colour of each filament, starting with filament 1.
    pub colors: Vec<Option<Vec4>>,
}

impl ObjectSettings {
    /// The role of the component at `position` in the object's list. Parts are listed in the order of the components,
    /// which matters where several components refer to one object.
    pub fn role_of_component(&self, position: usize, object_id: usize) -> Role {
        let mut candidates = self.parts.get(position).into_iter().chain(&self.parts);
        candidates.find(|part| part.object_id == object_id).map_or(Role::Printed(None), |part| part.role)
    }
}

impl Project {
    /// Reads a slicer's settings. A file that no slicer wrote gives an empty project.
    pub fn read(archive: &mut Archive<'_>, warnings: &mut Warnings) -> Result<Self> {
        type Parser = fn(&mut Project, &str) -> Result<()>;
        let entries: [(&str, Parser); 4] = [
            ("Metadata/Slic3r_PE_model.config", Self::add_objects),
            ("Metadata/Slic3r_PE.config", Self::set_prusa_colors),
            ("Metadata/model_settings.config", Self::add_objects),
            ("Metadata/project_settings.config", Self::set_bambu_colors),
        ];
        let mut project = Self::default();
        for (name, parse) in entries {
            let Some(text) = archive.read_text(name)? else { continue };
            if let Err(error) = parse(&mut project, &text) {
                warnings.push(format!("{name} was left out, since {}; save the project again", error.cause()));
            }
        }
        Ok(project)
    }

    fn add_objects(&mut self, text: &str) -> Result<()> {
        let document = xml::parse(text)?;
        for object in children(document.root_element(), "object") {
            let settings = ObjectSettings {
                filament: filament(object),
                volumes: children(object, "volume").map(read_volume).collect::<Result<_>>()?,
                parts: children(object, "part").map(read_part).collect::<Result<_>>()?,
            };
            self.objects.insert(xml::required(object, "id")?, settings);
        }
        Ok(())
    }

    /// Reads PrusaSlicer's colours, where an extruder's colour takes precedence over its filament's.
    fn set_prusa_colors(&mut self, text: &str) -> Result<()> {
        let extruder_colors = prusa_colors(text, "extruder_colour");
        let filament_colors = prusa_colors(text, "filament_colour");
        let count = extruder_colors.len().max(filament_colors.len());
        let color_in = |colors: &[Option<Vec4>], index: usize| colors.get(index).copied().flatten();
        self.colors =
            (0..count).map(|index| color_in(&extruder_colors, index).or(color_in(&filament_colors, index))).collect();
        Ok(())
    }

    fn set_bambu_colors(&mut self, text: &str) -> Result<()> {
        let settings: Value = serde_json::from_str(text)
            .map_err(|error| Error::new(format!("this is not valid JSON: {}", printable(&error.to_string()))))?;
        let colors = settings["filament_colour"].as_array().into_iter().flatten();
        self.colors = colors.map(|color| parse_color(color.as_str()?)).collect();
        Ok(())
    }
}

/// The colours of a line such as `; filament_colour = #FF8000;#FFFFFF`.
fn prusa_colors(text: &str, key: &str) -> Vec<Option<Vec4>> {
    for line in text.lines() {
        if let Some((name, list)) = line.trim_start().trim_start_matches(';').split_once('=')
            && name.trim() == key
        {
            return list.split(';').map(|color| parse_color(color.trim().trim_matches('"'))).collect();
        }
    }
    Vec::new()
}

fn read_volume(element: Element<'_>) -> Result<Volume> {
    let triangles = xml::required(element, "firstid")?..=xml::required(element, "lastid")?;
    let role = match setting(element, "volume_type") {
        // Older projects have only this flag.
        None if setting(element, "modifier") == Some("1") => Role::Helper,
        kind => role(element, kind),
    };
    Ok(Volume { triangles, role })
}

fn read_part(element: Element<'_>) -> Result<Part> {
    Ok(Part { object_id: xml::required(element, "id")?, role: role(element, element.attribute("subtype")) })
}

/// The value of an element's `<metadata>` with this key.
fn setting<'a>(element: Element<'a>, key: &str) -> Option<&'a str> {
    children(element, "metadata").find(|entry| entry.attribute("key") == Some(key))?.attribute("value")
}

/// The filament that an object or a part has been given. The slicers write 0 for none.
fn filament(element: Element<'_>) -> Option<Filament> {
    setting(element, "extruder")?.trim().parse().ok().filter(|&number| number > 0)
}

fn role(element: Element<'_>, kind: Option<&str>) -> Role {
    match kind {
        None | Some("ModelPart" | "normal_part") => Role::Printed(filament(element)),
        Some("NegativeVolume" | "negative_part") => Role::Negative,
        Some(_) => Role::Helper,
    }
}

/// Whether an object is a blocker or a modifier of Cura, which marks those in the model itself.
pub fn is_cura_helper(object: Element<'_>) -> bool {
    let is_helper_flag = |entry: Element<'_>| {
        matches!(entry.attribute("name"), Some("cura:anti_overhang_mesh" | "cura:infill_mesh" | "cura:cutting_mesh"))
            && entry.text().is_some_and(|value| value.trim().eq_ignore_ascii_case("true"))
    };
    children(object, "metadatagroup").flat_map(|group| children(group, "metadata")).any(is_helper_flag)
}
