//! Taking over the settings of a whole scene's file, wherever the user has given none.

use crate::base::Result;
use crate::graph::FileFilter;
use crate::load::{LoadedScene, SceneSource};
use crate::scene::description::{Filter, Studio};
use crate::scene::values::Whole;

pub fn adopt_file_settings(source: SceneSource<'_>, loaded: &mut LoadedScene) -> Result<()> {
    let Some(stated) = loaded.file_settings().cloned() else { return Ok(()) };
    let is_open = |key: &str| !source.is_given(key);
    let settings = &mut loaded.render;

    // The programs that these files were made for have no studio, and let light scatter only once between facets.
    if is_open("render.studio") {
        settings.studio = Studio::Off;
    }
    if is_open("render.multiple_scattering") && !stated.is_usd {
        settings.multiple_scattering = false;
    }
    if settings.noise.is_none() {
        settings.samples = settings.samples.or(stated.samples.map(Whole));
    }
    settings.max_bounces = settings.max_bounces.or(stated.max_bounces.map(Whole));
    if stated.counts_medium_bounces {
        settings.medium_bounces.get_or_insert(true);
    }
    if let Some(filter) = stated.filter
        && is_open("render.filter")
    {
        settings.filter = match filter {
            FileFilter::Box => Filter::Box,
            FileFilter::Tent => Filter::Tent,
            FileFilter::Gaussian => Filter::Gaussian,
        };
    }

    // A file that has a film states a whole picture, so its camera counts in a scene too.
    let Some(size) = stated.size else { return Ok(()) };
    if is_open("camera.from_file") {
        loaded.camera.value.from_file = true;
    }
    if is_open("render.size") {
        settings.size = size.map(Whole);
        settings.region = settings.region.or(stated.region);
        settings.check(&loaded.output).map_err(|error| error.under("render"))?;
    }
    Ok(())
}
