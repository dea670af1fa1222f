//! Composing a stage with the `openusd` crate, and copying it into plain data.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

use openusd::ar::{self, DefaultResolver, ResolvedPath, Resolver};
use openusd::sdf::{self, AssetPath, Specifier};
use openusd::usd::{self, TimeCode};
use rustc_hash::FxHashMap;

use super::layers::{Layers, damaged};
use super::prim::{Attribute, Prim, Relationship, Samples, Stage, Value};
use super::values::plain;
use crate::base::{Error, Result, bail, catch_panic, limits, printable, stop_if_cancelled, suggest};
use crate::graph::Channel;
use crate::io::files;
use crate::io::loader::Loader;
use crate::math::{Interpolation, Keyframes};

/// The unit of a stage that states none is the centimetre.
const USUAL_METRES_PER_UNIT: f64 = 0.01;

/// The most words that are quoted of a composition error.
const MESSAGE_WORDS: usize = 40;

#[derive(Clone, Copy)]
pub enum Playback {
    Still,
    /// With a `period` in seconds, the animation repeats.
    Played {
        period: Option<f64>,
    },
}

/// An error of the crate's, with all its causes.
fn failed(error: impl std::fmt::Display) -> Error {
    let message = format!("{error:#}");
    Error::new(format!("cannot read this as USD: {}", Vec::from_iter(message.lines().take(3).map(printable)).join(" ")))
}

pub fn open(path: &Path, variants: &[(String, String)], playback: Playback, loader: &mut Loader) -> Result<Stage> {
    catch_panic(|| compose(path, variants, playback, loader)).unwrap_or_else(|| Err(damaged()))
}

fn compose(path: &Path, variants: &[(String, String)], playback: Playback, loader: &mut Loader) -> Result<Stage> {
    let layers = Layers::new(path);
    let opened = usd::Stage::builder().resolver(layers.clone()).open(&path.to_string_lossy());
    let stage = opened.map_err(|error| layers.check(path).err().unwrap_or_else(|| failed(error)))?;
    let metadata =
        |field: &str| stage.stage_metadata(field).ok().flatten().map(|value| plain(&value, &AssetPath::to_string));
    let text =
        |field: &str| if let Some(Value::Texts(texts)) = metadata(field) { texts.concat() } else { String::new() };
    let metres_per_unit = match metadata("metersPerUnit") {
        Some(Value::Numbers(numbers)) => numbers.first().copied().filter(|metres| metres.is_normal() && *metres > 0.0),
        _ => None,
    };

    let mut copier = Copier {
        stage: &stage,
        variants,
        playback,
        prims: FxHashMap::default(),
        seen_sets: BTreeSet::new(),
        used_choices: BTreeSet::new(),
        last_code: None,
    };
    let children = stage.root_prims().map_err(failed)?.into_iter().map(|name| stage.prim(format!("/{name}")));
    let root = Prim { is_defined: true, children: copier.copy_all(children.collect(), 0)?, ..Prim::default() };
    copier.check_choices()?;

    let composition_errors = stage.composition_errors();
    if !composition_errors.is_empty() {
        layers.check(path)?;
    }
    for error in composition_errors {
        // The crate names layers by their whole paths, which would make the message too long to reach the prim.
        let folder = path.canonicalize().map(|root| format!("{}/", files::folder_of(&root).display()));
        let cause = error.to_string().replace(&folder.unwrap_or_default(), "");
        let words = Vec::from_iter(cause.split_whitespace().take(MESSAGE_WORDS).map(printable));
        loader.warnings.push(format!("a part of the stage was left out: {}", words.join(" ")));
    }
    // The first layer is the file itself, and a layer in a package changes only with that.
    for layer in stage.layer_identifiers().iter().filter(|layer| !ar::is_package_relative_path(layer)) {
        if path.canonicalize().is_ok_and(|root| root != Path::new(layer)) && Path::new(layer).is_file() {
            loader.read(Path::new(layer))?;
        }
    }

    let end_code = |last_code| if stage.has_authored_time_code_range() { stage.end_time_code() } else { last_code };
    Ok(Stage {
        root: root.into(),
        is_z_up: text("upAxis") == "Z",
        metres_per_unit: metres_per_unit.unwrap_or(USUAL_METRES_PER_UNIT),
        is_from_blender: text("documentation").starts_with("Blender"),
        seconds: copier.last_code.map(|last_code| copier.seconds_at(end_code(last_code)).max(0.0)),
        prims: copier.prims,
    })
}

struct Copier<'s> {
    stage: &'s usd::Stage,
    variants: &'s [(String, String)],
    playback: Playback,
    prims: FxHashMap<String, Arc<Prim>>,
    /// The names of all variant sets, and the numbers of the user's choices that a prim has taken.
    seen_sets: BTreeSet<String>,
    used_choices: BTreeSet<usize>,
    /// The time code of the last sample of any attribute that has several.
    last_code: Option<f64>,
}

impl Copier<'_> {
    fn seconds_at(&self, code: f64) -> f64 {
        let codes_per_second = self.stage.time_codes_per_second();
        (code - self.stage.start_time_code()) / if codes_per_second > 0.0 { codes_per_second } else { 24.0 }
    }

    fn copy_all(&mut self, prims: Vec<usd::Prim>, depth: usize) -> Result<Vec<Arc<Prim>>> {
        if depth > limits::PRIM_DEPTH {
            bail!("the prims are nested deeper than the limit of {}", limits::PRIM_DEPTH);
        }
        let mut copies = Vec::new();
        for prim in prims {
            // The crate's own test asks the ancestors too, but a prototype may come from a prim that is not active.
            if self.stage.attribute(prim.path()).get_metadata::<bool>("active").map_err(failed)? != Some(false) {
                copies.push(self.copy(&prim, depth)?);
            }
        }
        Ok(copies)
    }

    fn copy(&mut self, prim: &usd::Prim, depth: usize) -> Result<Arc<Prim>> {
        stop_if_cancelled();
        check_names(prim)?;
        self.choose_variants(prim)?;
        let layers = prim.prim_stack().map_err(failed)?;
        let layer = layers.first().map_or("", |(layer, _)| layer.rsplit(['/', '\\']).next().unwrap_or(layer));
        let mut copy = Prim {
            path: prim.path().to_string(),
            layer: layer.to_owned(),
            kind: prim.type_name().map_err(failed)?.map_or(String::new(), |kind| kind.to_string()),
            is_defined: prim.specifier().map_err(failed)? == Some(Specifier::Def),
            prototype: prim.prototype().map_err(failed)?.map(|path| path.to_string()),
            ..Prim::default()
        };
        self.copy_properties(prim, &mut copy).map_err(|error| copy.blame(error))?;
        if copy.kind == "PointInstancer" {
            copy.inactive_ids = self.inactive_ids(&layers);
        }

        match &copy.prototype {
            Some(prototype) if self.prims.contains_key(prototype) => {}
            Some(prototype) => {
                let children =
                    self.copy_all(self.stage.prim(prototype.as_str()).children().map_err(failed)?, depth + 1)?;
                self.prims
                    .insert(prototype.clone(), Prim { path: prototype.clone(), children, ..Prim::default() }.into());
            }
            None => copy.children = self.copy_all(prim.children().map_err(failed)?, depth + 1)?,
        }
        let copy = Arc::new(copy);
        self.prims.insert(copy.path.clone(), Arc::clone(&copy));
        Ok(copy)
    }

    fn copy_properties(&mut self, prim: &usd::Prim, copy: &mut Prim) -> Result<()> {
        let name_of = |path: &sdf::Path| path.split_property().map_or("", |(_, name)| name).to_owned();
        for attribute in prim.attributes().map_err(failed)? {
            copy.attributes.insert(name_of(attribute.path()), self.copy_attribute(&attribute)?);
        }
        for relationship in prim.relationships().map_err(failed)? {
            let targets = relationship.forwarded_targets().map_err(failed)?.iter().map(ToString::to_string).collect();
            let strength = text_of(&self.stage.attribute(relationship.path()), "bindMaterialAs");
            let is_strong = strength.is_some_and(|strength| strength == "strongerThanDescendants");
            copy.relationships.insert(name_of(relationship.path()), Relationship { targets, is_strong });
        }
        Ok(())
    }

    fn copy_attribute(&mut self, attribute: &usd::Attribute) -> Result<Attribute> {
        let type_name = attribute.type_name().map_err(failed)?.map_or(String::new(), |name| name.to_string());
        // Nothing needs these, and the crate fails on one that is empty.
        let is_skipped = matches!(type_name.as_str(), "string[]" | "asset[]" | "pathExpression[]");
        let value_at = |code: Option<f64>| {
            if is_skipped {
                return Ok(Value::None);
            }
            let value = attribute.get_at::<sdf::Value>(code.map(TimeCode::from)).map_err(failed)?;
            Ok(value.map_or(Value::None, |value| plain(&value, &|asset| locate(asset, attribute))))
        };
        let mut codes = if is_skipped { Vec::new() } else { attribute.time_sample_times().map_err(failed)? };
        codes.retain(|code| code.is_finite());
        let mut value = value_at(None)?;
        if value == Value::None && !codes.is_empty() {
            value = value_at(Some(codes[0]))?;
        }
        if let [_, .., last] = codes[..] {
            self.last_code = Some(self.last_code.map_or(last, |known| known.max(last)));
        }

        let mut samples = None;
        if let (Playback::Played { period }, false) = (self.playback, codes.is_empty()) {
            let values: Vec<Value> = codes.iter().map(|&code| value_at(Some(code))).collect::<Result<_>>()?;
            if values.iter().all(|sample| *sample == values[0]) {
                value = values[0].clone();
            } else {
                let keyframes = Keyframes {
                    times: codes.iter().map(|&code| self.seconds_at(code)).collect(),
                    values: (0..codes.len()).map(|number| number as f64).collect(),
                    interpolation: if blends(&type_name) { Interpolation::Linear } else { Interpolation::Step },
                };
                samples = Some(Samples { values, channel: Channel { keyframes, period }.into() });
            }
        }
        Ok(Attribute {
            value,
            changes: codes.len() > 1,
            samples,
            interpolation: text_of(attribute, "interpolation"),
            element_size: attribute
                .get_metadata::<i32>("elementSize")
                .ok()
                .flatten()
                .map_or(1, |size| size.max(1) as usize),
            color_space: if type_name == "asset" { text_of(attribute, "colorSpace") } else { None },
            connection: attribute.connections().map_err(failed)?.first().map(ToString::to_string),
            type_name,
        })
    }

    /// The ids that the list operations of a prim's `layers` leave, from the weakest on.
    fn inactive_ids(&self, layers: &[(String, sdf::Path)]) -> Vec<i64> {
        let mut ids = Vec::new();
        for (layer, path) in layers.iter().rev() {
            let Some(layer) = self.stage.layer(layer) else { continue };
            let Ok(Some(value)) = layer.data().try_field(path, "inactiveIds") else { continue };
            if let sdf::Value::Int64ListOp(operation) = &*value {
                ids = operation.compose_over(&ids);
            } else if let Value::Numbers(listed) = plain(&value, &AssetPath::to_string) {
                ids = listed.iter().map(|&id| id as i64).collect();
            }
        }
        ids
    }

    /// Selects the user's variants in the sets that a prim has. A choice is for `SET`, or only for `/PATH:SET`.
    fn choose_variants(&mut self, prim: &usd::Prim) -> Result<()> {
        if self.variants.is_empty() || prim.is_in_prototype() {
            return Ok(());
        }
        // A variant may bring a set of its own, so the sets are looked up again after each choice.
        let mut done = BTreeSet::new();
        while let Some(set) = self.sets_of(prim)?.into_iter().find(|set| !done.contains(set)) {
            self.seen_sets.insert(set.clone());
            let keys = [format!("{}:{set}", prim.path()), set.clone()];
            if let Some(number) = keys.iter().find_map(|key| self.variants.iter().position(|choice| choice.0 == *key)) {
                self.select(prim, &set, number)?;
            }
            done.insert(set);
        }
        Ok(())
    }

    fn sets_of(&self, prim: &usd::Prim) -> Result<Vec<String>> {
        self.child_names(prim, sdf::Path::clone, "variantSetChildren")
    }

    /// The names that a field lists in any of a prim's layers, at the path that `place` makes of the prim's there.
    fn child_names(
        &self,
        prim: &usd::Prim,
        place: impl Fn(&sdf::Path) -> sdf::Path,
        field: &str,
    ) -> Result<Vec<String>> {
        let mut names = Vec::new();
        for (layer, path) in prim.prim_stack().map_err(failed)? {
            if let Some(layer) = self.stage.layer(&layer)
                && let Ok(Some(value)) = layer.data().try_field(&place(&path), field)
                && let Value::Texts(listed) = plain(&value, &AssetPath::to_string)
            {
                names.extend(listed);
            }
        }
        Ok(names)
    }

    /// Authors the user's choice of some `number`, if the prim's set has that variant.
    fn select(&mut self, prim: &usd::Prim, set: &str, number: usize) -> Result<()> {
        let (key, variant) = &self.variants[number];
        let known = self.child_names(prim, |path| path.append_variant_selection(set, ""), "variantChildren")?;
        if !known.contains(variant) {
            let cause =
                format!("the set `{}` of <{}> has no variant `{}`", printable(key), prim.path(), printable(variant));
            return Err(Error::new(cause).help(printable(&suggest(variant, known.iter().map(String::as_str)))));
        }
        let selected = |before: Option<sdf::Value>| {
            let mut selections =
                if let Some(sdf::Value::VariantSelectionMap(map)) = before { map } else { Default::default() };
            selections.insert(set.to_owned(), variant.clone());
            sdf::Value::VariantSelectionMap(selections)
        };
        let edited =
            self.stage.override_prim(prim.path()).and_then(|over| over.update_metadata("variantSelection", selected));
        edited.map_err(failed)?;
        self.used_choices.insert(number);
        Ok(())
    }

    fn check_choices(&self) -> Result<()> {
        let Some(unused) = (0..self.variants.len()).find(|number| !self.used_choices.contains(number)) else {
            return Ok(());
        };
        let set = &self.variants[unused].0;
        let error = Error::new(format!("no prim outside an instance has the variant set `{}`", printable(set)));
        Err(error.help(printable(&suggest(set, self.seen_sets.iter().map(String::as_str)))))
    }
}

/// Refuses names with the punctuation of a path, on which the crate would loop without end.
fn check_names(prim: &usd::Prim) -> Result<()> {
    let names = [prim.child_names().map_err(failed)?, prim.property_names().map_err(failed)?].concat();
    let is_plain = |letter: char| letter.is_ascii_alphanumeric() || matches!(letter, '_' | ':') || !letter.is_ascii();
    match names.iter().find(|name| name.is_empty() || !name.chars().all(is_plain)) {
        Some(name) => {
            bail!("<{}> holds `{}`, which is no valid name", printable(prim.path().as_str()), printable(name))
        }
        None => Ok(()),
    }
}

fn text_of(attribute: &usd::Attribute, field: &str) -> Option<String> {
    let value = attribute.get_metadata::<sdf::Value>(field).ok()??;
    if let Value::Texts(mut texts) = plain(&value, &AssetPath::to_string) { texts.pop() } else { None }
}

/// Whether values of a type are interpolated between their samples. All others are held.
fn blends(type_name: &str) -> bool {
    !["bool", "int", "uint", "uchar", "string", "token", "asset"].iter().any(|held| type_name.starts_with(held))
}

/// The whole path of an asset. One that is not there, such as a pattern of tiles, starts from the layer that names it.
fn locate(asset: &AssetPath, attribute: &usd::Attribute) -> String {
    if let Some(resolved) = asset.resolved_path().filter(|path| !path.is_empty()) {
        return resolved.to_owned();
    }
    let layer = attribute.property_stack().ok().and_then(|stack| Some(ResolvedPath::new(&stack.first()?.0)));
    DefaultResolver::new().create_identifier(asset.evaluated_path().unwrap_or(asset.as_str()), layer.as_ref())
}
