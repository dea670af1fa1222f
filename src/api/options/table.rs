//! The table of all options. They are applied in its order, but for the mesh operations, which keep the order given.

use toml::Value;

use super::option::Effect::{
    Assignment, ChoosesObject, Custom, FieldKey, Key, KeyOfAllObjects, Modifier, ObjectEntry, ObjectKey, SubdivisionKey,
};
use super::option::Syntax::{Constant, List, OptionalText, Switch, Text};
use super::option::{SceneOption, Scope, Section};
use super::{modifiers, parse};
use crate::base::{Error, Result, printable, suggest};
use crate::image::colormap::Colormap;
use crate::io::DecimalMark;
use crate::scene::Scene;
use crate::scene::description::{Element, Integrator, Layer, LineKind, Look, Normals, Tone, ViewLayout};

pub static SECTIONS: [Section; 11] = [
    Section { heading: None, scope: Scope::Models, options: MODELS },
    Section { heading: None, scope: Scope::View, options: VIEW },
    Section { heading: None, scope: Scope::Normals, options: NORMALS },
    Section { heading: None, scope: Scope::Picture, options: PICTURE },
    Section { heading: Some("Placing"), scope: Scope::Models, options: PLACING },
    Section { heading: Some("Figures"), scope: Scope::Picture, options: FIGURES },
    Section { heading: Some("Animation"), scope: Scope::Models, options: ANIMATION },
    Section { heading: Some("Animation"), scope: Scope::Picture, options: TURNTABLE },
    Section { heading: Some("Datasets"), scope: Scope::Dataset, options: DATASETS },
    Section { heading: Some("Tables"), scope: Scope::Models, options: TABLES },
    Section { heading: Some("Mesh operations, applied in the order typed"), scope: Scope::Models, options: OPERATIONS },
];

#[rustfmt::skip]
const MODELS: &[SceneOption] = &[
    SceneOption::new("set", Text("KEY=VALUE", parse::assignment), Assignment,
        "Set any key of the scene, such as camera.fov=30, or add to a list, as with objects.+={type=\"box\"}"),
    SceneOption::new("unset", List("KEYS", parse::text), Custom(unset_keys),
        "Remove keys from the scene, such as environment or camera.position"),
    SceneOption::new("object", Text("NAME", parse::text), ChoosesObject,
        "Choose the object that looks, fields and mesh operations are for, by name or by number from 0"),
    SceneOption::new("define", Text("NAME=VALUE", parse::assignment), ObjectEntry("define"),
        "Set a parameter of a Mitsuba scene, such as spp=256").short('D'),
    SceneOption::new("variant", Text("[SET=]NAME", parse::text), ObjectEntry("variants"),
        "Choose a material variant of a glTF file, or a variant of a USD stage, such as shading=red, or \
         /Car/Door:state=open for one prim"),
    SceneOption::new("resolution", Text("N", parse::whole_number), ObjectKey("resolution"),
        "Cut each side of a Bézier patch into this many segments [default: 16]"),
];

#[rustfmt::skip]
const VIEW: &[SceneOption] = &[
    SceneOption::new("size", Text("WxH", parse::size), Key("render.size"),
        "Set the picture's width and height in pixels, such as 800x600"),
    SceneOption::new("camera", Text("CAMERA", parse::camera), Key("camera"),
        "Replace the camera by one of a model's, by name, or by a table such as {position=[0,1,4],fov=30}"),
    SceneOption::new("from", Text("X,Y,Z", parse::vector), Key("camera.from"),
        "Frame the objects from this side, such as 0,0,1 for +Z").may_be_negative(),
    SceneOption::new("azimuth", Text("DEGREES", parse::number), Key("camera.azimuth"),
        "Frame the objects from this angle about the up axis, with 0 at the front and 90 at the right").may_be_negative(),
    SceneOption::new("elevation", Text("DEGREES", parse::number), Key("camera.elevation"),
        "Frame the objects from this angle above the level").may_be_negative(),
    SceneOption::new("zoom", Text("FACTOR", parse::number), Key("camera.zoom"),
        "Magnify the framed objects by this factor"),
    SceneOption::new("focal-length", Text("MM", parse::number), Key("camera.focal_length"),
        "Set the field of view by the focal length of a full-frame camera"),
    SceneOption::new("f-stop", Text("N", parse::number), Key("camera.f_stop"),
        "Give the camera a lens of this f-number, for depth of field in a scene that is measured in metres"),
    SceneOption::new("focus", Text("OBJECT", parse::text), Key("camera.focus"),
        "Focus the lens on the middle of this object, by name or by number from 0"),
    SceneOption::new("shift", Text("X,Y", parse::pair), Key("camera.shift"),
        "Shift the lens right and up by these shares of the picture's height, which keeps verticals upright").may_be_negative(),
    SceneOption::new("clipping", Text("NEAR,FAR", parse::pair), Key("camera.clip"),
        "Show only what lies between these distances from the camera"),
    SceneOption::new("look-at", Text("X,Y,Z", parse::vector), Key("camera.look_at"),
        "Put this point in the middle of the picture").may_be_negative(),
    SceneOption::new("up", Text("AXIS", parse::axis), Key("camera.up"),
        "Choose the axis that points up: x, y, z, -x, -y or -z [default: y, or z for a bare patch file]").may_be_negative(),
];

#[rustfmt::skip]
const PLACING: &[SceneOption] = &[
    SceneOption::new("model-up", Text("AXIS", parse::axis), ObjectKey("up"),
        "Turn the object so that this axis of its file points to +Y").may_be_negative(),
    SceneOption::new("fit", Text("LENGTH", parse::number), ObjectKey("fit"),
        "Centre the object on the origin, and scale it until its longest side has this length"),
    SceneOption::new("on-floor", Switch, ObjectKey("on_floor"),
        "Stand the object on the floor, at the height 0"),
];

#[rustfmt::skip]
const NORMALS: &[SceneOption] = &[
    SceneOption::new("normals", Text("KIND", parse::name::<Normals>), ObjectKey("normals"),
        "Shade a mesh with smooth, flat or file normals"),
    SceneOption::new("hard-angle", Text("DEGREES", parse::number), ObjectKey("hard_angle"),
        "Keep shading hard across edges that fold by more than this angle"),
];

#[rustfmt::skip]
const PICTURE: &[SceneOption] = &[
    SceneOption::new("integrator", Text("NAME", parse::name::<Integrator>), Key("render.integrator"),
        "Choose what pixels show: normal, flat-normal, path, ao, clay, color, wireframe, reflection-lines, cost \
         or tiles").short('i'),
    SceneOption::new("samples", Text("N", parse::whole_number), Key("render.samples"),
        "Take this many samples in each pixel").short('s'),
    SceneOption::new("noise", Text("SHARE", parse::number), Key("render.noise"),
        "Sample adaptively until the relative noise is below this, such as 0.02, or up to --samples"),
    SceneOption::new("denoise", Switch, Key("render.denoise"),
        "Remove the noise of path tracing"),
    SceneOption::new("seed", Text("N", parse::seed), Key("render.seed"),
        "Seed the random numbers; another seed gives another pattern of noise"),
    SceneOption::new("region", Text("LEFT,TOP,W,H", parse::region), Key("render.region"),
        "Render only this crop of the picture, in pixels"),
    SceneOption::new("exposure", Text("STOPS", parse::exposure), Key("output.exposure"),
        "Brighten a path-traced PNG or JPEG by this many stops, or meter it with `auto`").may_be_negative(),
    SceneOption::new("white-balance", Text("LIGHT", parse::white_balance), Key("output.white_balance"),
        "Make this light look white in a path-traced PNG or JPEG: kelvins such as 3200, or a colour"),
    SceneOption::new("tone", Text("NAME", parse::name::<Tone>), Key("output.tone"),
        "Choose the tone mapping of a path-traced PNG or JPEG: none, soft, pbr-neutral, agx, reinhard or filmic"),
    SceneOption::new("transparent", Switch, Key("render.transparent"),
        "Make the background transparent"),
    SceneOption::new("layers", List("NAMES", parse::name::<Layer>), Key("output.layers"),
        "Add layers (AOVs) to an EXR, or to a file such as NAME.depth.png: depth, normal, position, uv, flow, object, \
         node, material, cryptomatte, lights, albedo, guide-normal, noisy"),
    SceneOption::new("depth-scale", Text("LENGTH", parse::number), Key("output.depth_scale"),
        "Set the length of one step in a 16-bit PNG of the depth [default: a power of ten that fits the objects]"),
];

#[rustfmt::skip]
const FIGURES: &[SceneOption] = &[
    SceneOption::new("sky", Text("SKY", parse::sky), Custom(set_sky),
        "Light the scene by daylight, with `day` or `dusk`, or by an environment map such as an .hdr or .exr file").makes_figure(),
    SceneOption::new("background", Text("COLOR", parse::background), Custom(set_background),
        "Put a colour such as white or '#f0e8d8' behind the objects, or `sky` for the environment"),
    SceneOption::new("shadow", Switch, Key("render.shadow"),
        "Path trace a bare model over a soft shadow, or put one under a scene's objects").makes_figure(),
    SceneOption::new("no-shadow", Constant(|| Value::Boolean(false)), Key("render.shadow"),
        "Leave out the studio's shadow").makes_figure().conflicts_with("shadow"),
    SceneOption::new("sweep", OptionalText("COLOR", parse::sweep), Key("render.sweep"),
        "Put a studio backdrop behind the objects: a floor that curves up into a wall [default: light grey]").makes_figure(),
    SceneOption::new("look", Text("NAME", parse::name::<Look>), ObjectKey("look"),
        "Give the object a preset material: clay, porcelain, plastic, matte, metal, gold, glass, wax, marble, \
         jade or skin").makes_figure(),
    SceneOption::new("color", Text("COLOR", parse::color), ObjectKey("color"),
        "Give the object a colour: a name, '#rrggbb', or linear R,G,B").alias("colour").makes_figure(),
    SceneOption::new("material", Text("MATERIAL", parse::material), ObjectKey("material"),
        "Give the object one of the scene's materials, by name, or a table such as {type=\"glass\"}").makes_figure(),
    SceneOption::new("texture", Text("FILE", parse::texture), ObjectKey("material"),
        "Colour the object by an image, over its texture coordinates").makes_figure().conflicts_with("material"),
    SceneOption::new("field", Text("SOURCE", parse::field), ObjectKey("field"),
        "Colour the object by a scalar field: a table or a .npy file, a property or column of the model, \
         mean-curvature, gaussian-curvature, valence, limit-distance or distance:MODEL").makes_figure(),
    SceneOption::new("field-column", Text("NAME", parse::text), FieldKey("column"),
        "Choose the column of the field's table, by name or by number from 0"),
    SceneOption::new("field-on", Text("ELEMENTS", parse::name::<Element>), FieldKey("on"),
        "Say whether the field's values belong to vertices or faces [default: whichever there are as many of]"),
    SceneOption::new("colormap", Text("NAME", parse::name::<Colormap>), FieldKey("colormap"),
        "Choose the field's colour map: viridis, magma, inferno, plasma, cividis, turbo, blue-red or grey"),
    SceneOption::new("range", Text("LOW,HIGH", parse::pair), FieldKey("range"),
        "Set the field's values at the two ends of the colour map").may_be_negative(),
    SceneOption::new("isolines", Text("N", parse::whole_number), FieldKey("isolines"),
        "Draw this many contour lines of the field"),
    SceneOption::new("label", Text("TEXT", parse::text), FieldKey("label"),
        "Give the field's legend a title"),
    SceneOption::new("legend", Switch, FieldKey("legend"),
        "Draw the field's legend, even if the scene turns it off").conflicts_with("no-legend"),
    SceneOption::new("no-legend", Constant(|| Value::Boolean(false)), FieldKey("legend"),
        "Leave out the field's legend").conflicts_with("label"),
    SceneOption::new("lines", List("NAMES", parse::name::<LineKind>), KeyOfAllObjects("lines"),
        "Draw lines over all objects: edges, creases, outlines, cage").makes_figure(),
    SceneOption::new("line-width", Text("PIXELS", parse::number), KeyOfAllObjects("line_width"),
        "Set the width of lines and isolines in pixels"),
    SceneOption::new("line-color", Text("COLOR", parse::color), KeyOfAllObjects("line_color"),
        "Set the colour of lines and isolines"),
    SceneOption::new("points", Constant(|| Value::from("points")), ObjectKey("type"),
        "Draw a model's vertices as balls, like a point cloud"),
    SceneOption::new("tubes", Constant(|| Value::from("lines")), ObjectKey("type"),
        "Draw a model's lines, or else its edges, as tubes").conflicts_with("points"),
    SceneOption::new("radius", Text("LENGTH", parse::number), ObjectKey("radius"),
        "Set the radius of balls and tubes [default: to suit their spacing]"),
];

#[rustfmt::skip]
const ANIMATION: &[SceneOption] = &[
    SceneOption::new("frame", Text("N", parse::whole_number), Key("animation.frame"),
        "Show the scene at this frame of its tracks and its models' animations"),
    SceneOption::new("clip", Text("NAME", parse::text), ObjectKey("clip"),
        "Play this animation of a glTF file, by name or by number from 0 [default: the first]"),
    SceneOption::new("fps", Text("N", parse::number), Key("animation.fps"),
        "Set the frame rate, in frames a second [default: 24]"),
];

#[rustfmt::skip]
const TURNTABLE: &[SceneOption] = &[
    SceneOption::new("turntable", Text("N", parse::frame_count), Key("animation.turntable"),
        "Turn the objects once about the up axis in this many frames"),
];

#[rustfmt::skip]
const DATASETS: &[SceneOption] = &[
    SceneOption::new("views", Text("N|FILE", parse::views), Custom(set_views),
        "Render this many views around the objects, or those of a transforms.json or of COLMAP's text files, and \
         write their cameras in both formats"),
    SceneOption::new("view-layout", Text("NAME", parse::name::<ViewLayout>), Key("views.layout"),
        "Spread the views over a sphere, a hemisphere or a ring [default: hemisphere over a floor, or else sphere]"),
    SceneOption::new("view", Text("N", parse::whole_number), Key("views.number"),
        "Render only this one of the views, counted from 0"),
];

#[rustfmt::skip]
const TABLES: &[SceneOption] = &[
    SceneOption::new("columns", List("NAMES", parse::text), ObjectKey("columns"),
        "Name the columns of a table of points, such as id,x,y,z,r,g,b"),
    SceneOption::new("decimal", Text("MARK", parse::name::<DecimalMark>), ObjectKey("decimal"),
        "Name the decimal mark of tables: point or comma [default: whichever their numbers show]"),
];

#[rustfmt::skip]
const OPERATIONS: &[SceneOption] = &[
    SceneOption::new("subdivide", Text("SCHEME:LEVELS", modifiers::subdivide), Modifier,
        "Subdivide by loop, loop-original, catmull-clark, linear, pn, pps-loop or pps-pn. In place of LEVELS, `auto` \
         tessellates adaptively to edges of one pixel, and `4px` to edges of four"),
    SceneOption::new("displace", Text("FILE:SCALE", modifiers::displace), Modifier,
        "Move points along their normals by a height map, or by `noise`"),
    SceneOption::new("limit", Constant(|| Value::Boolean(true)), SubdivisionKey("limit"),
        "Move the last subdivision's vertices to its limit surface"),
    SceneOption::new("polish", Constant(|| Value::Boolean(true)), SubdivisionKey("polish"),
        "Render the last subdivision's PPS exactly, by Newton's method"),
    SceneOption::new("crease", Text("A,B:SHARPNESS", modifiers::crease), Modifier,
        "Make the edge between two vertices sharp; each level of subdivision uses up 1, and inf stays"),
    SceneOption::new("crease-angle", Text("DEGREES", modifiers::crease_angle), Modifier,
        "Make every edge sharp whose faces' normals differ by more than this angle"),
    SceneOption::new("corner", Text("VERTEX:SHARPNESS", modifiers::corner), Modifier,
        "Make a vertex sharp; each level of subdivision uses up 1, and inf stays"),
    SceneOption::new("hole", Text("FACE", modifiers::hole), Modifier,
        "Make a face a hole, which shapes its neighbours but is not drawn"),
    SceneOption::new("rule", Text("NAME=VALUE", modifiers::rule), Modifier,
        "Set a rule of subdivision: boundary, face-varying, creasing or triangles, such as boundary=edge-and-corner"),
    SceneOption::new("flip", Text("A,B", modifiers::flip), Modifier,
        "Flip an edge, so that it joins the other corners of its triangles"),
    SceneOption::new("split", Text("A,B", modifiers::split), Modifier,
        "Split an edge at its midpoint; the new vertex is numbered last"),
    SceneOption::new("collapse", Text("A,B", modifiers::collapse), Modifier,
        "Collapse an edge to its midpoint; higher vertex numbers move down"),
    SceneOption::new("move", Text("VERTEX:X,Y,Z", modifiers::move_vertex), Modifier,
        "Move a vertex by an offset"),
    SceneOption::new("smooth", Text("FACTOR:STEPS", modifiers::smooth), Modifier,
        "Apply Laplacian smoothing; boundary vertices stay").may_be_negative(),
    SceneOption::new("weld", OptionalText("DISTANCE", modifiers::weld), Modifier,
        "Merge vertices that coincide, or that lie within this distance"),
    SceneOption::new("morph", Text("FILE:WEIGHT", modifiers::morph), Modifier,
        "Blend towards another mesh of the same topology"),
    SceneOption::new("triangulate", Constant(modifiers::triangulate), Modifier,
        "Cut all polygons into triangles"),
];

fn unset_keys(scene: &mut Scene, keys: Value) -> Result<()> {
    keys.as_array().into_iter().flatten().filter_map(Value::as_str).try_for_each(|key| scene.unset(key))
}

/// Replaces the scene's views by those of a count or a file. A count keeps their layout.
fn set_views(scene: &mut Scene, mut views: Value) -> Result<()> {
    if let (Value::Table(views), Some(layout)) = (&mut views, scene.value("views.layout"))
        && views.contains_key("count")
    {
        views.insert("layout".to_owned(), layout.clone());
    }
    scene.put(&["views"], views)
}

/// Sets the keys of the environment that a `sky` has, in place of any other sky.
fn set_sky(scene: &mut Scene, sky: Value) -> Result<()> {
    let other_kind = if sky.get("file").is_some() { "environment.sky" } else { "environment.file" };
    if scene.value(other_kind).is_some() {
        scene.unset(other_kind)?;
    }
    sky.as_table().into_iter().flatten().try_for_each(|(key, value)| scene.put(&["environment", key], value.clone()))
}

/// Shows the environment if `background` is `sky`. Otherwise it is a colour, and whatever would cover it is hidden.
fn set_background(scene: &mut Scene, background: Value) -> Result<()> {
    if background.as_str() == Some("sky") {
        return scene.put(&["environment", "visible"], true);
    }

    // The preset `studio = true` has a sky and an opaque floor, which a shadow catcher replaces.
    let has_sunny_studio = scene.value("render.studio") == Some(&Value::Boolean(true));
    if has_sunny_studio {
        scene.put(&["render", "shadow"], true)?;
    }
    scene.put(&["output", "background"], background)?;
    if has_sunny_studio || scene.is_given("environment") || scene.is_given("environment.visible") {
        scene.put(&["environment", "visible"], false)?;
    }
    Ok(())
}

impl SceneOption {
    /// Every option, in the order of the command's help.
    pub fn all() -> impl Iterator<Item = &'static Self> {
        SECTIONS.iter().flat_map(|section| section.options)
    }

    /// The option with this name. The error for an unknown name suggests the nearest one.
    pub fn named(name: &str) -> Result<&'static Self> {
        Self::all().find(|option| option.name == name || option.alias == Some(name)).ok_or_else(|| {
            let names = Self::all().map(|option| option.name);
            Error::new(format!("there is no option `{}`", printable(name))).help(suggest(name, names))
        })
    }
}
