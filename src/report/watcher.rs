//! Telling whoever waits for a report how far it has come.

#[derive(Clone, Copy)]
pub struct Watcher<'a> {
    /// This is called before each step, with the step's name and the number of all steps.
    pub begin_step: &'a (dyn Fn(&str, usize) + Sync),
    pub should_stop: &'a (dyn Fn() -> bool + Sync),
}
