//! The panels that a user asks for.

use std::str::FromStr;

use glam::Vec2;
use serde::Deserialize;

use super::variants::Method;
use super::views::PanelView;
use crate::scene::{Level, Scene};
use crate::surface::Scheme;

const MOST_ZOOM: f32 = 64.0;

/// There is a panel for each combination of an input, a value of each setting, a scheme and a level, in that order.
/// Each panel has a picture for each view.
#[derive(Clone)]
pub struct Request {
    /// The inputs, and then the settings that vary.
    pub varied: Vec<Dimension>,
    /// A scene for each combination of those, with the last changing fastest.
    pub sources: Vec<Source>,
    /// `None` if the objects keep the subdivision that they have.
    pub refinement: Option<Refinement>,
    pub views: Vec<PanelView>,
    pub insets: Vec<Inset>,
    pub numbers_vertices: bool,
}

/// One input with one value of each setting.
#[derive(Clone)]
pub struct Source {
    pub scene: Scene,
    /// The number of the input.
    pub input: usize,
    /// The name or number of the object that is compared, if the user has chosen one.
    pub object: Option<String>,
}

#[derive(Clone)]
pub struct Refinement {
    /// Without any, patches are tessellated, and meshes get Loop and Catmull-Clark.
    pub schemes: Vec<Scheme>,
    pub levels: Vec<Level>,
    /// Whether each level's vertices are moved to the limit surface.
    pub at_limit: bool,
}

/// One thing that varies from picture to picture.
#[derive(Clone)]
pub struct Dimension {
    pub id: DimensionId,
    pub name: String,
    /// A caption for each value.
    pub captions: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DimensionId {
    Inputs,
    /// One of the settings that vary, by its number.
    Setting(usize),
    Schemes,
    Levels,
    Views,
}

impl Request {
    /// All that varies, given the methods that the schemes have turned out to be. The views come last.
    pub fn dimensions(&self, methods: &[Method]) -> Vec<Dimension> {
        let mut dimensions = self.varied.clone();
        let mut add = |id, name: &str, captions| dimensions.push(Dimension { id, name: name.to_owned(), captions });
        if let Some(Refinement { levels, .. }) = &self.refinement {
            let caption = |level: &Level| match (methods, level.uniform()) {
                ([Method::Tessellation], Some(level)) => format!("level {level}: {0} × {0} a patch", 1_u64 << level),
                _ => format!("level {level}"),
            };
            add(DimensionId::Schemes, "scheme", methods.iter().map(|method| method.name()).collect());
            add(DimensionId::Levels, "level", levels.iter().map(caption).collect());
        }
        add(DimensionId::Views, "view", self.views.iter().map(|view| view.label().to_owned()).collect());
        dimensions
    }

    /// The methods of meshes. Patches may have fewer, which is known only once they are loaded.
    pub fn usual_methods(&self) -> Vec<Method> {
        match self.refinement.as_ref().map(|refinement| &refinement.schemes[..]) {
            None => Vec::new(),
            Some([]) => [Scheme::Loop, Scheme::CatmullClark].map(Method::Subdivision).into(),
            Some(schemes) => schemes.iter().copied().map(Method::Subdivision).collect(),
        }
    }

    /// The greatest width and height of any panel.
    pub fn panel_size(&self) -> crate::base::Result<[u32; 2]> {
        let mut largest = [0; 2];
        for source in &self.sources {
            let [width, height] = source.scene.describe()?.render.size();
            largest = [largest[0].max(width), largest[1].max(height)];
        }
        Ok(largest)
    }

    /// An upper bound on the number of pictures.
    pub fn most_pictures(&self) -> u128 {
        self.dimensions(&self.usual_methods())
            .iter()
            .map(|dimension| dimension.captions.len() as u128)
            .fold(1, u128::saturating_mul)
    }
}

/// A magnified detail in a corner of each picture.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(try_from = "String")]
pub struct Inset {
    /// The middle of the detail, as shares of the picture's width and height from its top left.
    pub center: Vec2,
    pub zoom: f32,
    /// The only row of the sheet that has the inset, counted from 0.
    pub row: Option<usize>,
}

impl FromStr for Inset {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        const FORM: &str = "write it like 0.4,0.25,4: the place as shares of the width and height, and the zoom";
        let (numbers, row) = match text.split_once(':') {
            Some((numbers, row)) => {
                (numbers, Some(row.trim().parse().map_err(|_| "the row after `:` is a number from 0")?))
            }
            None => (text, None),
        };
        let numbers: Result<Vec<f32>, _> = numbers.split(',').map(|number| number.trim().parse()).collect();
        let Ok(&[x @ 0.0..=1.0, y @ 0.0..=1.0, zoom]) = numbers.as_deref() else { return Err(FORM.to_owned()) };
        if !(1.0..=MOST_ZOOM).contains(&zoom) {
            return Err(format!("the zoom must be from 1 to {MOST_ZOOM}"));
        }
        Ok(Self { center: Vec2::new(x, y), zoom, row })
    }
}

impl TryFrom<String> for Inset {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}
