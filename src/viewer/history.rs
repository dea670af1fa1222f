//! Undo and redo, as a list of scenes.

use std::sync::Arc;

use super::protocol::Gesture;
use crate::base::Result;
use crate::scene::Scene;

const MOST_STEPS: usize = 500;

#[derive(Clone)]
pub struct History {
    scenes: Vec<Arc<Scene>>,
    current: usize,
    /// The gesture that has made the current scene, if it may go on.
    gesture: Option<Gesture>,
}

impl History {
    pub fn new(scene: Arc<Scene>) -> Self {
        Self { scenes: vec![scene], current: 0, gesture: None }
    }

    pub fn current(&self) -> &Arc<Scene> {
        &self.scenes[self.current]
    }

    /// Adds a step, unless `change` changes nothing. A gesture that goes on replaces its own step instead, and `change`
    /// then gets the scene from before that.
    pub fn edit(&mut self, gesture: Option<Gesture>, change: impl FnOnce(&mut Scene) -> Result<()>) -> Result<()> {
        let goes_on = gesture.is_some() && gesture == self.gesture;
        let start = self.current - usize::from(goes_on);
        let mut scene = Scene::clone(&self.scenes[start]);
        change(&mut scene)?;
        self.add_after(start, scene.into(), gesture);
        Ok(())
    }

    /// Adds a step that leads to another scene, unless that is the same.
    pub fn replace(&mut self, scene: Arc<Scene>) {
        self.add_after(self.current, scene, None);
    }

    fn add_after(&mut self, step: usize, scene: Arc<Scene>, gesture: Option<Gesture>) {
        if scene.table == self.current().table {
            return;
        }
        self.scenes.truncate(step + 1);
        self.scenes.push(scene);
        if self.scenes.len() > MOST_STEPS {
            self.scenes.remove(0);
        }
        self.current = self.scenes.len() - 1;
        self.gesture = gesture;
    }

    /// Changes the current scene, and adds no step.
    pub fn amend(&mut self) -> &mut Scene {
        Arc::make_mut(&mut self.scenes[self.current])
    }

    /// The scenes of all steps.
    pub fn scenes_mut(&mut self) -> impl Iterator<Item = &mut Arc<Scene>> {
        self.scenes.iter_mut()
    }

    pub fn can_undo(&self) -> bool {
        self.current > 0
    }

    pub fn can_redo(&self) -> bool {
        self.current + 1 < self.scenes.len()
    }

    pub fn undo(&mut self) {
        self.current -= usize::from(self.can_undo());
        self.gesture = None;
    }

    pub fn redo(&mut self) {
        self.current += usize::from(self.can_redo());
        self.gesture = None;
    }

    /// Lets no earlier gesture go on, since a new page counts its gestures afresh.
    pub fn end_gesture(&mut self) {
        self.gesture = None;
    }
}
