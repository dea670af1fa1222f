//! What slicers keep in a project beside the model: which parts are printed, and in which filaments.
//!
//! PrusaSlicer marks ranges of an object's triangles. Bambu Studio and OrcaSlicer mark an object's components.

use std::ops::RangeInclusive;

use glam::Vec4;
use rustc_hash::FxHashMap;
use serde_json::Value;

use super::elements::parse_color;
use crate::base::{Error, Result, Warnings, printable};
use crate::io::archive::Archive;
use crate::io::text;
use crate::io::xml::{self, Element, children};

/// The number of a filament or an extruder, from 1.
pub type Filament = u32;

/// What a slicer does with a part of an object.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Without a filament of its own it has its object's.
    Printed(Option<Filament>),
    /// It is cut out of the printed parts.
    Negative,
    /// A modifier, or a blocker or enforcer of supports.
    Helper,
}

#[derive(Default)]
pub struct ObjectSettings {
    pub filament: Option<Filament>,
    /// Ranges of its triangles.
    pub volumes: Vec<(RangeInclusive<usize>, Role)>,
    /// Its components, each with the id of its object.
    parts: Vec<(usize, Role)>,
}

#[derive(Default)]
pub struct Project {
    /// By the ids of the objects in the root model.
    pub objects: FxHashMap<usize, ObjectSettings>,
    /// In sRGB, from filament 1.
    pub colors: Vec<Option<Vec4>>,
}

impl ObjectSettings {
    /// Parts are listed in the order of the components, of which several may have one object.
    pub fn role_of_component(&self, place: usize, object: usize) -> Role {
        let mut candidates = self.parts.get(place).into_iter().chain(&self.parts);
        candidates.find(|&&(id, _)| id == object).map_or(Role::Printed(None), |&(_, role)| role)
    }
}

impl Project {
    /// A file that no slicer wrote gives an empty one.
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
            let Some(bytes) = archive.read(name)? else { continue };
            if let Err(error) = parse(&mut project, text::decode(&bytes).trim_start()) {
                warnings.push(format!("{name} was left out, since {}; save the project again", error.cause()));
            }
        }
        Ok(project)
    }

    fn add_objects(&mut self, text: &str) -> Result<()> {
        let document = xml::parse(text)?;
        for object in children(document.root_element(), "object") {
            let volume = |volume| {
                let triangles = xml::required(volume, "firstid")?..=xml::required(volume, "lastid")?;
                let by_flag = (setting(volume, "modifier") == Some("1")).then_some("ParameterModifier");
                Ok((triangles, role(volume, setting(volume, "volume_type").or(by_flag))))
            };
            let part = |part| Ok((xml::required(part, "id")?, role(part, part.attribute("subtype"))));
            let settings = ObjectSettings {
                filament: filament(object),
                volumes: children(object, "volume").map(volume).collect::<Result<_>>()?,
                parts: children(object, "part").map(part).collect::<Result<_>>()?,
            };
            self.objects.insert(xml::required(object, "id")?, settings);
        }
        Ok(())
    }

    /// The lines are like `; filament_colour = #FF8000;#FFFFFF`. An extruder's colour comes before its filament's.
    fn set_prusa_colors(&mut self, text: &str) -> Result<()> {
        let colors_of = |key: &str| -> Vec<Option<Vec4>> {
            let mut pairs = text.lines().filter_map(|line| line.trim_start_matches(';').split_once('='));
            let Some((_, list)) = pairs.find(|(name, _)| name.trim() == key) else { return Vec::new() };
            list.split(';').map(|color| parse_color(color.trim().trim_matches('"'))).collect()
        };
        let lists = ["extruder_colour", "filament_colour"].map(colors_of);
        let color = |number: usize| lists.iter().find_map(|list| *list.get(number)?);
        self.colors = (0..lists[0].len().max(lists[1].len())).map(color).collect();
        Ok(())
    }

    fn set_bambu_colors(&mut self, text: &str) -> Result<()> {
        let settings: Value = serde_json::from_str(text)
            .map_err(|error| Error::new(format!("this is not sound JSON: {}", printable(&error.to_string()))))?;
        let colors = settings["filament_colour"].as_array().into_iter().flatten();
        self.colors = colors.map(|color| parse_color(color.as_str()?)).collect();
        Ok(())
    }
}

fn setting<'a>(element: Element<'a>, key: &str) -> Option<&'a str> {
    children(element, "metadata").find(|entry| entry.attribute("key") == Some(key))?.attribute("value")
}

/// 0 stands for none of its own.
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

/// Cura marks its blockers and modifiers in the model itself.
pub fn is_cura_helper(object: Element<'_>) -> bool {
    let is_helper_flag = |entry: Element<'_>| {
        matches!(entry.attribute("name"), Some("cura:anti_overhang_mesh" | "cura:infill_mesh" | "cura:cutting_mesh"))
            && entry.text().is_some_and(|value| value.trim().eq_ignore_ascii_case("true"))
    };
    children(object, "metadatagroup").flat_map(|group| children(group, "metadata")).any(is_helper_flag)
}
