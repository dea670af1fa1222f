//! Filling a world's vessels with their media, whose grids are read or sampled once.

use std::collections::hash_map::Entry;
use std::sync::Arc;

use glam::{DAffine3, DVec3, Vec3};
use rustc_hash::FxHashMap;

use super::containers::{Vessel, from_unit_cube};
use crate::accel::Hit;
use crate::base::{Error, Result};
use crate::io::{Cache, Loader, volume};
use crate::load::AssetResolver;
use crate::material::{Input, Material, MaterialId, MaterialKind, MaterialParameters};
use crate::math::{Aabb, BoxTree, Ray, Rgb, debug_hash};
use crate::medium::{Density, DensitySource, Grid, Medium, NEGATIVE_ROUNDING};
use crate::resolve::Fog;
use crate::world::{Container, Containers, ENDLESS, Filling, Outline, Surroundings, World};

/// The scene's fog reaches this many times as far as the objects, the lamps and the camera do.
const FOG_MARGIN: f32 = 1.2;
/// The greatest optical depth across a solid. A ray starts a rounding error below the surface, and from there it would
/// not find its way out of a denser one.
const MOST_DEPTH_OF_SOLID: f32 = 1e5;

/// The grids of the last scene, by a hash of what each is made from.
#[derive(Clone, Default)]
pub struct GridCache(Cache<u128, Arc<Grid>>);

impl GridCache {
    /// The grid of a density, for a box with these sides.
    fn grid(&mut self, density: &Density, sides: DVec3, loader: &mut Loader) -> Result<Arc<Grid>> {
        match &density.source {
            DensitySource::Grid(grid) => Ok(Arc::clone(grid)),
            DensitySource::File(path, name) => self.0.get_or_load(debug_hash(&density.source), loader, |loader| {
                let read =
                    loader.parse(path, |bytes, _, loader| volume::read(bytes, name.as_deref(), &mut loader.warnings));
                Ok(read?.grid.into())
            }),
            DensitySource::Noise(noise) => {
                // The proportions are rounded, so that a box which turns keeps its grid.
                let proportions = (sides / sides.max_element() * 1000.0).round();
                let least = density.range.map_or(0.0, |[low, _]| low);
                self.0.get_or_load(debug_hash(&(noise, proportions, least)), loader, |_| {
                    Ok(noise.to_grid(proportions, least)?.into())
                })
            }
        }
    }
}

pub struct MediaFiller<'a, 'r> {
    pub grids: &'a mut GridCache,
    pub resolver: &'a mut AssetResolver<'r>,
    /// Where the cameras stand.
    pub eyes: &'a [Vec3],
}

impl MediaFiller<'_, '_> {
    /// Gives a world its containers. It must have its lights already.
    pub fn fill(mut self, world: &mut World, fog: Option<&Fog>) -> Result<()> {
        if world.materials.iter().any(|material| material.has_subsurface) {
            world.object_sizes = world.measure_objects();
            self.warn_of_long_radii(world);
        }
        if fog.is_some() || world.materials.iter().any(|material| material.participates) {
            world.containers = self.containers(world, fog)?;
            world.features.participating_media = true;
        }
        self.grids.0.sweep();
        Ok(())
    }

    /// Such a radius is mostly one in millimetres, for a model in metres.
    fn warn_of_long_radii(&mut self, world: &World) {
        for (binding, &size) in world.bindings.iter().zip(&world.object_sizes) {
            let is_too_long = |material: &Material| {
                let radius = material.parameters[Input::SubsurfaceRadius].constant().unwrap_or_default();
                material.has_subsurface && !material.parameters.is_radius_relative && radius.min_element() > size
            };
            if size > 0.0 && world.materials[binding.materials.clone()].iter().any(is_too_long) {
                self.resolver.warn(
                    "a `subsurface_radius` is longer than its whole object, which then has hardly any colour; \
                     it is in the scene's unit of length",
                );
            }
        }
    }

    fn containers(&mut self, world: &World, fog: Option<&Fog>) -> Result<Containers> {
        let reach = self.reach(world);
        let mut containers =
            Containers { bounds_of_solids: vec![Aabb::EMPTY; world.materials.len()], ..Containers::default() };
        // A part of a mix has no vessel of its own.
        for material in &world.materials {
            let medium = material.volume.filter(|_| material.participates).map(|volume| Medium::uniform(volume.medium));
            containers.of_solids.push(medium.map(|medium| Filling {
                medium: medium.into(),
                object: None,
                is_endless: false,
            }));
        }

        let mut fogs = Vec::new();
        let mut varying_solids = Vec::new();
        let mut media = FxHashMap::default();
        for vessel in world.vessels(reach) {
            let material = world.material(vessel.material);
            let key = (vessel.material.0, vessel.object);
            if let Entry::Vacant(entry) = media.entry(key) {
                let medium = self.medium(&material.parameters, &vessel);
                entry.insert(medium.map_err(|error| error.under(vessel.object).under("objects"))?);
            }
            let filling = Filling {
                medium: Arc::clone(&media[&key]),
                object: Some(vessel.object),
                is_endless: vessel.is_endless(),
            };
            let bounds = vessel.bounds();
            let mut container = container(&material.parameters, &vessel, filling);
            if material.is_fog {
                container.host = host_of(world, &vessel);
                fogs.push((bounds, container));
                continue;
            }
            let number = vessel.material.0 as usize;
            containers.of_solids[number] = Some(container.filling.clone());
            containers.bounds_of_solids[number] = containers.bounds_of_solids[number].union(bounds);
            if !container.filling.medium.is_uniform() {
                varying_solids.push((bounds, container));
            }
        }
        if let Some(fog) = fog {
            fogs.push(self.fog_of_scene(fog, world.middle(), reach).map_err(|error| error.under("fog"))?);
        }

        containers.has_glow = fogs.iter().any(|(_, fog)| fog.filling.medium.coefficients.emission != Rgb::ZERO);
        Ok(Containers { fogs: BoxTree::new(fogs), varying_solids: BoxTree::new(varying_solids), ..containers })
    }

    /// The radius of the ball about the objects' middle that the scene takes place in.
    fn reach(&self, world: &World) -> f32 {
        let middle = world.middle();
        let to_lamps =
            world.lights.lamps().into_iter().map(|lamp| lamp.center.distance(middle) + lamp.radius_squared.sqrt());
        let to_eyes = self.eyes.iter().map(|eye| eye.distance(middle));
        FOG_MARGIN * to_lamps.chain(to_eyes).fold(world.geometry.bvh.bounds().size().length() / 2.0, f32::max).max(1e-6)
    }

    fn fog_of_scene(&mut self, fog: &Fog, middle: Vec3, reach: f32) -> Result<(Aabb, Container)> {
        let (mut parameters, radius) = match fog {
            Fog::Stated(desc) => {
                let parameters =
                    MaterialParameters::fog(desc.medium.of_fog(), desc.medium.find_density(self.resolver)?);
                (parameters, desc.radius.map_or(reach, |radius| radius.0 as f32))
            }
            &Fog::OfFile(medium) => (MaterialParameters::fog(medium, None), ENDLESS),
        };
        parameters.sanitize();
        let vessel = Vessel {
            material: MaterialId(0),
            object: 0,
            outline: Outline::Ball,
            to_world: DAffine3::IDENTITY,
            from_cube: from_unit_cube(Aabb::around([middle]).padded(radius)),
            motion: None,
        };
        let filling = Filling { medium: self.medium(&parameters, &vessel)?, object: None, is_endless: false };
        Ok((vessel.bounds(), Container { material: None, ..container(&parameters, &vessel, filling) }))
    }

    fn medium(&mut self, parameters: &MaterialParameters, vessel: &Vessel) -> Result<Arc<Medium>> {
        let mut coefficients = parameters.volume.unwrap_or_default().medium;
        if parameters.kind != MaterialKind::Volume {
            let diagonal = vessel.box_to_world().transform_vector3(DVec3::ONE).length() as f32;
            coefficients = coefficients.no_denser_than(MOST_DEPTH_OF_SOLID / diagonal);
        }
        let Some(density) = &parameters.density else { return Ok(Medium::uniform(coefficients).into()) };
        let axes = grid_to_world(parameters, vessel).matrix3;
        let sides = DVec3::new(axes.x_axis.length(), axes.y_axis.length(), axes.z_axis.length());
        let grid = self.grids.grid(density, sides, self.resolver.loader)?;

        let colors = parameters.scalar_field_colors.clone();
        let range = colors.as_ref().map(|colors| colors.range).or(density.range);
        let [least, greatest] = grid.range();
        if range.is_none() && least < -NEGATIVE_ROUNDING * greatest.max(0.0) {
            let error = Error::new(format!("the grid holds the value {least}, and a density cannot be negative"));
            let error = error
                .help("show the values in colours with `--field density`, or in a scene give the `density` a `range`");
            return Err(if let DensitySource::File(path, _) = &density.source { error.in_file(path) } else { error });
        }
        Ok(Medium::varying(coefficients, grid, range, colors, sides.as_vec3()).into())
    }
}

/// The map from the unit cube that a vessel's grid fills to the world.
fn grid_to_world(parameters: &MaterialParameters, vessel: &Vessel) -> DAffine3 {
    let placement = parameters.density.as_ref().and_then(|density| density.placement);
    vessel.to_world * placement.unwrap_or(vessel.from_cube)
}

fn container(parameters: &MaterialParameters, vessel: &Vessel, filling: Filling) -> Container {
    Container {
        filling,
        material: Some(vessel.material),
        outline: vessel.outline.clone(),
        to_box: vessel.box_to_world().inverse().as_affine3a(),
        to_grid: grid_to_world(parameters, vessel).inverse().as_affine3a(),
        motion: vessel.motion.clone(),
        priority: parameters.volume.unwrap_or_default().priority,
        host: None,
        is_hidden: parameters.is_hidden,
    }
}

/// The innermost solid that holds all of a vessel's inner points, if one does.
fn host_of(world: &World, vessel: &Vessel) -> Option<MaterialId> {
    if world.materials.iter().all(|material| material.volume.is_none()) {
        return None;
    }
    let solids_at = |point: Vec3| {
        let Surroundings { media, medium } = Surroundings::of(world, point);
        Vec::from_iter(media.entered(medium))
    };
    let mut points = inner_points(world, vessel);
    let mut hosts = solids_at(points.next()?);
    while !hosts.is_empty()
        && let Some(point) = points.next()
    {
        let solids = solids_at(point);
        hosts.retain(|host| solids.contains(host));
    }
    hosts.first().copied()
}

/// Points just inside a vessel's surface, on some lines across its box.
fn inner_points(world: &World, vessel: &Vessel) -> impl Iterator<Item = Vec3> {
    const PLACES: [f64; 3] = [0.51, 0.27, 0.76];
    const INSET: f32 = 0.02;
    let lines = PLACES.into_iter().flat_map(|place| DVec3::AXES.map(|axis| (place * (1.0 - axis), axis)));
    lines.flat_map(move |(start, axis)| {
        let to_world = vessel.box_to_world();
        let (direction, length) = to_world.transform_vector3(1.02 * axis).as_vec3().normalize_and_length();
        let ray = Ray::new(to_world.transform_point3(start - 0.01 * axis).as_vec3(), direction).until(length);
        let is_own = |hit: &Hit| hit.primitive().is_some_and(|met| world.material_id_at(met) == vessel.material);
        let crossings = Vec::from_iter(world.tracer().all_hits(&ray).into_iter().filter(is_own).map(|hit| hit.t));
        let inside = crossings.as_chunks().0.iter().flat_map(|&[entry, exit]| {
            let inset = INSET * (exit - entry);
            [entry + inset, exit - inset]
        });
        Vec::from_iter(inside.map(|t| Vec3::from(ray.at(t))))
    })
}
