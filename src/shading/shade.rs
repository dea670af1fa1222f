//! The steps of shading in their order, and what is kept of them from one scene to the next.

use std::sync::Arc;

use glam::DVec3;

use super::area_lights::bind_area_lights;
use super::exposure::fitted_exposure;
use super::figures::{field_scales, legends, line_styles};
use super::floor::Ground;
use super::images::ImageCache;
use super::light_groups::GroupNumbers;
use super::lights::LightGatherer;
use super::materials::{BoundMaterials, MaterialBinder};
use super::media::{GridCache, MediaFiller};
use super::tangents::Tangents;
use crate::accel::shape::Shape;
use crate::base::Result;
use crate::framing::{CameraPath, SizedView};
use crate::geometry::BuiltGeometry;
use crate::image::legend::Legend;
use crate::load::AssetResolver;
use crate::resolve::{Appearance, Floor, Lighting, SkySource};
use crate::world::World;

/// Holds the decoded images and the grids of the last scene, and what was found in its meshes.
#[derive(Clone, Default)]
pub struct ShadingCache {
    images: ImageCache,
    grids: GridCache,
    findings: Option<MeshFindings>,
}

/// All that the findings depend on. They hold wherever the copies of the meshes go.
#[derive(Clone, Copy, PartialEq)]
struct FindingsKey {
    meshes: u128,
    materials: u128,
}

/// What has to be searched for in the meshes once their materials are known.
#[derive(Clone)]
struct MeshFindings {
    key: FindingsKey,
    tangents: Arc<[Tangents]>,
    has_coincident_face: Arc<[bool]>,
}

/// The views that a world is to be seen in.
#[derive(Clone, Copy)]
pub struct Views<'a> {
    /// The view of the scene's own camera.
    pub own: SizedView,
    pub of_dataset: &'a [SizedView],
}

/// A world, with what else the shading has decided about its picture.
pub struct Shaded {
    pub world: World,
    pub legends: Vec<Legend>,
    /// The exposure in stops, if it was to be fitted to the objects.
    pub exposure: Option<f64>,
    /// The factor on the lights of a bare model, if they were too bright for the picture.
    pub dimming: Option<f32>,
}

impl ShadingCache {
    /// Makes a world of the geometry. It loads only as much as the integrator and the layers show.
    pub fn shade(
        &mut self,
        built: &BuiltGeometry,
        camera: CameraPath<'_>,
        views: Views<'_>,
        resolver: &mut AssetResolver<'_>,
    ) -> Result<Shaded> {
        let plan = &camera.resolved.shading;
        let geometry = &built.geometry;
        let lighting = plan.lighting.as_ref();

        // The floor counts as one more object, after the scene's own.
        let mut appearances: Vec<&Appearance> = plan.appearances.iter().collect();
        let mut floor = Vec::new();
        if let Some(wanted) = lighting.and_then(|lighting| lighting.floor.as_ref()) {
            floor = floor_pieces(wanted, camera, views, geometry.origin, resolver)?;
            if !floor.is_empty() {
                appearances.push(&wanted.appearance);
            }
        }

        let scales = field_scales(&appearances, geometry);
        let lines = line_styles(&appearances, geometry, &scales, &mut resolver.loader.warnings);
        let binder = MaterialBinder { plan, appearances: &appearances, scales: &scales, resolver };
        let BoundMaterials { materials, bindings, names, key } = binder.bind(geometry, &mut self.images)?;
        let mut world = World::new(Arc::clone(geometry), floor, materials, bindings);
        world.lines = lines;
        world.names = names;
        self.add_findings(&mut world, FindingsKey { meshes: built.meshes_key, materials: key });
        world.features.thin_panes = world.has_thin_panes();

        let mut shaded = Shaded { world, legends: Vec::new(), exposure: None, dimming: None };
        if camera.resolved.integrator.shows_colors() {
            shaded.legends = legends(&appearances, &scales);
        }
        if let Some(lighting) = lighting {
            self.add_lights(&mut shaded, lighting, built, camera, resolver)?;
            let eye_of = |sized: &SizedView| (sized.view.position - geometry.origin).as_vec3();
            let eyes = Vec::from_iter([&views.own].into_iter().chain(views.of_dataset).map(eye_of));
            MediaFiller { grids: &mut self.grids, resolver, eyes: &eyes }
                .fill(&mut shaded.world, lighting.fog.as_ref())?;
            let may_be_night = lighting.skies.iter().any(|sky| matches!(sky.source, SkySource::Daylight { .. }));
            if !shaded.world.has_light() && !may_be_night {
                resolver.warn(
                    "the scene has no light, so the picture is black; add one, or `studio = \"softbox\"` in [render]",
                );
            }
            shaded.exposure = lighting.auto_exposure.map(|auto| fitted_exposure(&shaded.world, camera.extent(), auto));
        }
        self.images.sweep();
        Ok(shaded)
    }

    fn add_findings(&mut self, world: &mut World, key: FindingsKey) {
        self.findings.take_if(|findings| findings.key != key);
        let findings = self.findings.get_or_insert_with(|| MeshFindings {
            key,
            tangents: world.generate_tangents().into(),
            has_coincident_face: world.find_coincident_faces().into(),
        });
        world.tangents = Arc::clone(&findings.tangents);
        world.has_coincident_face = Arc::clone(&findings.has_coincident_face);
    }

    fn add_lights(
        &mut self,
        shaded: &mut Shaded,
        lighting: &Lighting,
        built: &BuiltGeometry,
        camera: CameraPath<'_>,
        resolver: &mut AssetResolver<'_>,
    ) -> Result<()> {
        let world = &mut shaded.world;
        world.find_contact_zones();
        let mut area_lights = bind_area_lights(world)?;
        let groups = GroupNumbers::new(lighting.groups.as_ref(), world, &mut area_lights);
        let gatherer = LightGatherer::new(area_lights, groups, built, camera, resolver);
        let lights = gatherer.gather(lighting, &mut self.images)?;
        world.lights = lights.sampler;
        world.light_groups = lights.groups;
        shaded.dimming = lights.dimming;
        world.has_backdrop = lighting.skies.iter().any(|sky| sky.is_backdrop);
        Ok(())
    }
}

/// The shapes of a floor. There are none if any camera is below it.
fn floor_pieces(
    floor: &Floor,
    camera: CameraPath<'_>,
    views: Views<'_>,
    origin: DVec3,
    resolver: &mut AssetResolver<'_>,
) -> Result<Vec<Shape>> {
    let ground = Ground::under(camera.extent(), camera.up_at(camera.resolved.objects.time())?);
    if !views.of_dataset.iter().all(|sized| ground.is_below(&sized.view)) {
        resolver.warn("some views look from below the floor, so none has it; `--view-layout hemisphere` keeps it");
        return Ok(Vec::new());
    }
    if views.of_dataset.is_empty() && !ground.is_below(&views.own.view) {
        if floor.is_sweep {
            resolver.warn("the camera is below the objects, so the sweep was left out");
        }
        return Ok(Vec::new());
    }
    Ok(if floor.is_sweep { ground.sweep(views.own, origin) } else { ground.plane(&views.own.view, origin) })
}
