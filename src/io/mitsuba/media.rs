//! Mitsuba's media, their grids, and the subsurface scattering of its old versions.

use glam::Vec3;

use super::bsdfs::relative_index;
use super::document::{Plugin, Value};
use super::reader::Reader;
use super::textures::Quantity;
use crate::base::Result;
use crate::io::volume::VolFile;
use crate::io::whole_scene::materials::Parameters;
use crate::io::whole_scene::media::{self, FileMedium, Filled};
use crate::medium::{Coefficients, Density};

/// The plugin that is the value of a property.
pub fn plugin_named<'d>(owner: Plugin<'d>, name: &str) -> Option<Plugin<'d>> {
    let &Value::Plugin(id) = owner.value(name)? else { return None };
    Some(owner.plugin(id))
}

fn volume_named<'d>(medium: Plugin<'d>, name: &str) -> Option<Plugin<'d>> {
    plugin_named(medium, name).filter(|volume| volume.category() == "volume")
}

impl Reader<'_> {
    pub(super) fn medium(&mut self, plugin: Plugin<'_>) -> Result<FileMedium> {
        if let Some(known) = self.media.get(&plugin.id) {
            return Ok(known.clone());
        }
        self.builder.settings.counts_medium_bounces = true;
        plugin.pass_over(&[
            "sample_emitters",
            "has_spectral_extinction",
            "method",
            "strategy",
            "medium_sampling_weight",
        ]);
        let extinction = if plugin.has("density") { "density" } else { "sigma_t" };
        let grid = volume_named(plugin, extinction).filter(|volume| volume.kind() == "gridvolume");
        let medium = FileMedium {
            coefficients: self.coefficients(plugin, extinction, grid.is_some())?,
            density: grid.map(|grid| self.density(grid)).transpose()?,
        };
        plugin.warn_of_unread();
        self.media.insert(plugin.id, medium.clone());
        Ok(medium)
    }

    /// `extinction` is the name of the property for σₜ, which may be a grid.
    fn coefficients(&mut self, plugin: Plugin<'_>, extinction: &str, has_grid: bool) -> Result<Coefficients> {
        let mut medium = if plugin.has("sigma_s") || plugin.has("sigma_a") {
            let [sigma_s, sigma_a] = [self.uniform(plugin, "sigma_s", 0.0)?, self.uniform(plugin, "sigma_a", 0.0)?];
            Coefficients { sigma_s, sigma_a, ..Coefficients::default() }
        } else if plugin.is_legacy() && !plugin.has(extinction) {
            media::measured(plugin.text("material")?.unwrap_or("skin1")).unwrap_or_else(|| {
                plugin.warn(media::UNKNOWN_MEASURED);
                media::usual_measured()
            })
        } else {
            let sigma_t = if has_grid { Vec3::ONE } else { self.uniform(plugin, extinction, 1.0)? };
            Coefficients::of_extinction(sigma_t, self.uniform(plugin, "albedo", 0.75)?)
        };
        medium.phase = plugin.child("phase").map_or(plugin.number_or("g", 0.0), mean_cosine)? as f32;
        Ok(medium.scaled(plugin.number_or("scale", 1.0)? as f32))
    }

    /// A property that Mitsuba lets vary through space, and that is the same all over here.
    fn uniform(&mut self, medium: Plugin<'_>, name: &str, default: f32) -> Result<Vec3> {
        let Some(volume) = volume_named(medium, name) else {
            return self.constant(medium, name, Quantity::Reflectance, default);
        };
        if volume.kind() != "gridvolume" {
            return self.constant(volume, "value", Quantity::Reflectance, 1.0);
        }
        volume.warn(format!("only the extinction can vary, so `{name}` has the mean of its grid"));
        let path = self.required_file(volume)?;
        self.loader.parse(&path, |bytes, _, _| {
            let file = VolFile::parse(bytes)?;
            Ok(Vec3::from([0, 1, 2].map(|channel| file.mean(channel % file.channels))))
        })
    }

    fn density(&mut self, volume: Plugin<'_>) -> Result<Density> {
        volume.pass_over(&["raw", "accel", "max_value", "send_data"]);
        if volume.text("filter_type")?.is_some_and(|filter| filter != "trilinear") {
            volume.warn("a grid is always filtered trilinearly");
        }
        let uses_stated_box = volume.flag("use_grid_bbox", volume.is_legacy())?;
        let mut placement = volume.transform("to_world")?;
        let path = self.required_file(volume)?;
        let grid = self.loader.parse(&path, |bytes, _, loader| {
            let file = VolFile::parse(bytes)?;
            if uses_stated_box {
                placement *= file.stated_placement();
            }
            Ok(file.to_grid(&mut loader.warnings)?.grid)
        })?;
        if !placement.inverse().is_finite() {
            return Err(volume.place().error("this grid has no size, or its transform flattens it"));
        }
        volume.warn_of_unread();
        Ok(Density::of_grid(grid, placement))
    }

    /// The material of a `<subsurface>`.
    pub(super) fn subsurface(&mut self, plugin: Plugin<'_>) -> Result<Parameters> {
        let medium = self.coefficients(plugin, "sigma_t", false)?;
        let ior = relative_index(plugin, "water")?;
        plugin.pass_over(&["irr_samples", "irr_indirect", "quality", "sample_multiplier"]);
        plugin.warn_of_unread();
        Ok(media::subsurface_of(medium, ior))
    }

    /// The material of a shape without a surface. It holds its interior medium, or a vacuum, in place of its exterior one.
    pub(super) fn boundary(&mut self, shape: Plugin<'_>) -> Result<Parameters> {
        let around =
            plugin_named(shape, "exterior").map(|exterior| self.nestings.get(&exterior.id).copied().unwrap_or(0));
        let nesting = around.map_or(0, |nesting| nesting + 1);
        let Some(interior) = plugin_named(shape, "interior") else { return Ok(FileMedium::default().as_fog(nesting)) };
        self.nestings.insert(interior.id, nesting);
        Ok(self.medium(interior)?.as_fog(nesting))
    }

    /// Fills a shape's material with its interior medium, if it has one.
    pub(super) fn fill(&mut self, shape: Plugin<'_>, material: &mut Parameters) -> Result<()> {
        let Some(interior) = plugin_named(shape, "interior") else { return Ok(()) };
        match self.medium(interior)?.fill(material) {
            Filled::Nothing => {}
            Filled::Solid => _ = self.nestings.entry(interior.id).or_default(),
            Filled::Leaky => interior.warn(media::NOT_HELD),
        }
        Ok(())
    }

    /// Fills the scene with the medium of its sensor, unless a shape holds that.
    pub(super) fn fill_space(&mut self, sensor: Plugin<'_>) -> Result<()> {
        match sensor.child("medium") {
            Some(plugin) if !self.nestings.contains_key(&plugin.id) => {
                let medium = self.medium(plugin)?;
                self.builder.fill_space(&medium)
            }
            _ => Ok(()),
        }
    }
}

fn mean_cosine(phase: Plugin<'_>) -> Result<f64> {
    match phase.kind() {
        "hg" => return phase.number_or("g", 0.8),
        "isotropic" => {}
        _ => phase.substitute("it scatters evenly"),
    }
    Ok(0.0)
}
