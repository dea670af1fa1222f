//! The paths of one batch, with everything that each of them carries.
//!
//! A [`Path`] is the whole state of one path. Some of its parts serve a feature that most scenes lack, so [`Paths`]
//! stores each part in a column, and leaves the columns of unused features empty.

use glam::Vec4;

use super::catcher::CatcherVisit;
use super::clamp::{SparedLight, clamped};
use super::grouped_light::GroupedLight;
use super::radiance::PathRadiance;
use super::regularization::Regularization;
use super::state::{PathId, PathState};
use super::thin_panes::ThinPanePassage;
use crate::accel::Hit;
use crate::light::LightGroupId;
use crate::math::{Ray, Rgb};
use crate::world::{MediumId, World};

/// One path. Each optional part is there for all paths of a render, or for none.
pub struct Path<'a> {
    pub id: PathId,
    pub state: &'a mut PathState,
    pub radiance: &'a mut PathRadiance,
    pub thin_pane_passage: Option<&'a mut ThinPanePassage>,
    pub regularization: Option<&'a mut Regularization>,
    pub catcher_visit: Option<&'a mut CatcherVisit>,
    pub spared_light: Option<&'a mut SparedLight>,
}

impl Path<'_> {
    /// Updates the optional parts at the end of a ray, before its hit is shaded.
    #[inline(always)]
    pub fn arrive(self, world: &World, ray: &Ray, hit: &Hit) {
        // The passage goes first, since it restores the pdf from before a pane, which the others read.
        let mut came_through_pane = false;
        if let Some(passage) = self.thin_pane_passage {
            passage.arrive(&mut self.state.transport, ray, hit.t);
            came_through_pane = passage.is_under_way();
        }
        if let Some(spared_light) = self.spared_light {
            spared_light.arrive(&self.state.transport, came_through_pane);
        }
        if let Some(regularization) = self.regularization {
            regularization.arrive(self.state.transport.bsdf_pdf);
        }
        if let Some(visit) = self.catcher_visit {
            visit.arrive(world, self.state, ray, hit);
        }
    }

    /// Updates the optional parts at a vertex that scatters broadly without a material of its own.
    #[inline(always)]
    pub fn diffuse(self) {
        if let Some(passage) = self.thin_pane_passage {
            *passage = ThinPanePassage::NONE;
        }
        if let Some(regularization) = self.regularization {
            regularization.diffuse();
        }
    }
}

/// Which of a [`Path`]'s optional parts a render needs.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct OptionalParts {
    pub thin_pane_passage: bool,
    pub regularization: bool,
    pub catcher_visit: bool,
    pub spared_light: bool,
    /// The number of light groups whose light is kept apart.
    pub light_groups: usize,
}

/// The paths from the camera, followed by the copies that guiding and subsurface scattering have split off them.
#[derive(Default)]
pub struct Paths {
    parts: OptionalParts,
    states: Vec<PathState>,
    radiances: Vec<PathRadiance>,
    thin_pane_passages: Vec<ThinPanePassage>,
    regularizations: Vec<Regularization>,
    catcher_visits: Vec<CatcherVisit>,
    spared_lights: Vec<SparedLight>,
    pub grouped_light: GroupedLight,
    /// For each copy, the path that it was split from.
    parents: Vec<PathId>,
}

impl Paths {
    /// Starts one path for each of the `radiances`, in the camera's `medium`.
    pub fn start(&mut self, radiances: impl Iterator<Item = PathRadiance>, medium: MediumId, parts: OptionalParts) {
        fn refill<T: Clone>(column: &mut Vec<T>, length: usize, value: T) {
            column.clear();
            column.resize(length, value);
        }

        self.parts = parts;
        self.parents.clear();
        self.radiances.clear();
        self.radiances.extend(radiances);

        let count = self.radiances.len();
        let count_if = |is_used: bool| if is_used { count } else { 0 };
        refill(&mut self.states, count, PathState::from_camera(medium));
        refill(&mut self.thin_pane_passages, count_if(parts.thin_pane_passage), ThinPanePassage::NONE);
        refill(&mut self.regularizations, count_if(parts.regularization), Regularization::default());
        refill(&mut self.catcher_visits, count_if(parts.catcher_visit), CatcherVisit::default());
        refill(&mut self.spared_lights, count_if(parts.spared_light), SparedLight::default());
        self.grouped_light.start(count, parts.light_groups);
    }

    /// Adds a copy of the `parent`, which goes on with its own `state` and gathers its own light.
    pub fn split(&mut self, parent: PathId, state: PathState) -> PathId {
        let copy = PathId(self.states.len() as u32);
        self.parents.push(parent);
        self.states.push(state);
        self.radiances.push(PathRadiance::BLACK);

        let parent = parent.index();
        self.thin_pane_passages.extend(self.thin_pane_passages.get(parent).copied());
        self.regularizations.extend(self.regularizations.get(parent).copied());
        self.catcher_visits.extend(self.catcher_visits.get(parent).map(|_| CatcherVisit::missed()));
        self.spared_lights.extend(self.spared_lights.get(parent).map(|light| light.for_copy()));
        self.grouped_light.resize(self.states.len());
        copy
    }

    pub fn count(&self) -> usize {
        self.states.len()
    }

    pub fn parts(&self) -> OptionalParts {
        self.parts
    }

    /// One path. This is inlined, so the parts that the caller ignores are never looked up.
    #[inline(always)]
    pub fn get(&mut self, id: PathId) -> Path<'_> {
        Path {
            id,
            state: &mut self.states[id.index()],
            radiance: &mut self.radiances[id.index()],
            thin_pane_passage: self.thin_pane_passages.get_mut(id.index()),
            regularization: self.regularizations.get_mut(id.index()),
            catcher_visit: self.catcher_visits.get_mut(id.index()),
            spared_light: self.spared_lights.get_mut(id.index()),
        }
    }

    #[inline(always)]
    pub fn state(&self, id: PathId) -> &PathState {
        &self.states[id.index()]
    }

    /// The states of all paths, for the stage that works on eight at once.
    pub fn states_mut(&mut self) -> &mut [PathState] {
        &mut self.states
    }

    /// The light that each path has gathered so far.
    pub fn radiances(&self) -> &[PathRadiance] {
        &self.radiances
    }

    /// Each path's visit to a shadow catcher, or none if there are no catchers.
    pub fn catcher_visits(&self) -> &[CatcherVisit] {
        &self.catcher_visits
    }

    /// Notes the group of some light that has been added to a path. There must be groups.
    pub fn credit(&mut self, id: PathId, group: LightGroupId, light: Rgb) {
        if !self.was_caught(id.index()) {
            self.grouped_light.add(id.index(), group, light);
        }
    }

    /// Whether the light that a path still gathers only tells how dark a shadow catcher is.
    fn was_caught(&self, path: usize) -> bool {
        self.catcher_visits.get(path).is_some_and(CatcherVisit::was_caught)
    }

    /// Tells each of the paths `ids` that its ray has ended.
    pub fn arrive(&mut self, world: &World, ids: &[PathId], rays: &[Ray], hits: &[Hit]) {
        if self.parts == OptionalParts::default() {
            return;
        }
        for ((&id, ray), hit) in ids.iter().zip(rays).zip(hits) {
            self.get(id).arrive(world, ray, hit);
        }
    }

    /// Tells all paths that the emission at the ends of their rays has been added.
    pub fn after_emission(&mut self) {
        for (spared_light, radiance) in self.spared_lights.iter_mut().zip(&self.radiances) {
            spared_light.after_emission(radiance.rgb());
        }
    }

    /// Gives the light of each copy back to its parent, and appends the colours of the camera's paths to `colors`.
    pub fn finish(&mut self, clamp: Option<f32>, colors: &mut Vec<Vec4>) {
        let spared_lights = self.spared_lights.iter().zip(&self.radiances);
        let mut spared = Vec::from_iter(spared_lights.map(|(light, radiance)| light.total(radiance.rgb())));

        // The last copy goes first, since a copy may have been split again.
        let camera_paths = self.count() - self.parents.len();
        for (copy, parent) in (camera_paths..self.count()).zip(&self.parents).rev() {
            let light = self.radiances[copy].rgb();
            self.radiances[parent.index()].add(light);
            if let Some(&light) = spared.get(copy) {
                spared[parent.index()] += light;
            }
            if !self.was_caught(parent.index()) {
                self.grouped_light.add_path(parent.index(), copy, 1.0);
            }
        }

        let totals = self.radiances[..camera_paths].iter().map(|radiance| radiance.rgba());
        match clamp {
            Some(limit) => colors.extend(totals.zip(spared).map(|(color, spared)| clamped(color, spared, limit))),
            None => colors.extend(totals),
        }
    }
}
