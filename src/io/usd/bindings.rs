//! What a prim inherits from those above it: its purpose, its material and its constant primvars.

use std::collections::BTreeMap;
use std::sync::Arc;

use glam::DAffine3;

use super::prim::{Prim, Relationship, Stage};

/// The purposes that a binding may have in its name, the best first.
const BINDING_PURPOSES: [&str; 3] = [":full", "", ":preview"];

#[derive(Clone, Default)]
pub struct Inherited {
    /// The prim's path as the stage shows it, which leads through instances.
    pub path: String,
    /// The map to the world at rest. Within a prototype it is that of the first instance.
    pub to_world: DAffine3,
    /// Whether the purpose is one that is not rendered, such as `guide` or `proxy`.
    pub is_stand_in: bool,
    /// The numbers of the constant primvars, by their names.
    pub constants: Arc<BTreeMap<String, Vec<f64>>>,
    /// The prims that bind a material or a skeleton, from the top down.
    binders: Vec<Arc<Prim>>,
}

fn binds(name: &str) -> bool {
    name.starts_with("material:binding") || name.starts_with("skel:")
}

impl Inherited {
    /// What a child has, with all that it states itself.
    pub fn of_child(&self, child: &Arc<Prim>, to_parent: DAffine3) -> Self {
        let at = child.at_rest();
        let mut of_child = Self {
            path: format!("{}/{}", self.path, child.name()),
            to_world: self.to_world * to_parent,
            ..self.clone()
        };
        // A prim without a type cannot be drawn, so it has no purpose.
        if let Some(purpose) = at.text("purpose")
            && !child.kind.is_empty()
        {
            of_child.is_stand_in = !matches!(purpose, "default" | "render");
        }
        if child.relationships.keys().any(|name| binds(name)) {
            of_child.binders.push(Arc::clone(child));
        }
        for (name, attribute) in &child.attributes {
            let Some(primvar) = name.strip_prefix("primvars:").filter(|name| !name.contains(':')) else { continue };
            let numbers = at.numbers(name);
            if attribute.interpolation.as_ref().is_none_or(|kind| kind == "constant") && !numbers.is_empty() {
                Arc::make_mut(&mut of_child.constants)
                    .insert(primvar.to_owned(), numbers.iter().copied().take(4).collect());
            } else if !numbers.is_empty() && of_child.constants.contains_key(primvar) {
                Arc::make_mut(&mut of_child.constants).remove(primvar);
            }
        }
        of_child
    }

    /// What a point instancer's `prototype` inherits, which may lie some prims below the instancer that has this.
    pub fn towards(&self, stage: &Stage, instancer: &Prim, prototype: &Prim) -> Self {
        let mut inherited = self.clone();
        if let Some(below) = prototype.path.strip_prefix(&format!("{}/", instancer.path)) {
            for (end, _) in below.match_indices('/') {
                if let Some(between) = stage.prim(&format!("{}/{}", instancer.path, &below[..end])) {
                    inherited = inherited.of_child(between, DAffine3::IDENTITY);
                }
            }
        }
        inherited
    }

    /// A text that is the same for two instances only if their prototype looks the same in both.
    pub fn key(&self) -> String {
        let mut key = format!("{} {:?}", self.is_stand_in, self.constants);
        for (name, binding) in self.binders.iter().flat_map(|prim| &prim.relationships).filter(|(name, _)| binds(name))
        {
            key += &format!(" {name} {:?} {}", binding.targets, binding.is_strong);
            if name.contains(":collection:") {
                key += &self.path;
            }
        }
        key
    }

    /// The prim that the nearest relationship of a name leads to.
    pub fn target<'s>(&self, stage: &'s Stage, relationship: &str) -> Option<&'s Arc<Prim>> {
        let binder = self.binders.iter().rfind(|prim| prim.relationships.contains_key(relationship))?;
        stage.target(binder, relationship)
    }

    /// The path of the bound material. The nearest binding wins, unless one above it is strong.
    pub fn material_path(&self, stage: &Stage) -> Option<&str> {
        BINDING_PURPOSES.iter().find_map(|purpose| {
            let bindings = self.binders.iter().rev().filter_map(|prim| self.binding_at(prim, purpose, stage));
            let winner = bindings.reduce(|nearer, higher| if higher.is_strong { higher } else { nearer })?;
            winner.targets.last().map(String::as_str)
        })
    }

    /// The binding of a `binder` that applies here. Those of collections come before the direct one.
    fn binding_at<'p>(&self, binder: &'p Prim, purpose: &str, stage: &Stage) -> Option<&'p Relationship> {
        let prefix = format!("material:binding:collection{purpose}:");
        let is_of_collection = |name: &str| name.strip_prefix(&prefix).is_some_and(|rest| !rest.contains(':'));
        let of_collections = binder.relationships.iter().filter(|(name, _)| is_of_collection(name));
        let holds_this =
            |binding: &&Relationship| matches!(&binding.targets[..], [collection, _] if self.is_in(collection, stage));
        let direct = binder
            .relationships
            .get(&format!("material:binding{purpose}"))
            .filter(|binding| !binding.targets.is_empty());
        of_collections.map(|(_, binding)| binding).find(holds_this).or(direct)
    }

    /// Whether a collection holds this prim. The nearest of the paths that it includes or excludes decides.
    fn is_in(&self, collection: &str, stage: &Stage) -> bool {
        let Some((owner, name)) = collection.split_once('.') else { return false };
        let Some(owner) = stage.prim(owner) else { return false };
        let at = owner.at_rest();
        let expands = at.text(&format!("{name}:expansionRule")) != Some("explicitOnly");
        let covers = |path: &&String| {
            self.path.strip_prefix(*path).is_some_and(|rest| rest.is_empty() || (expands && rest.starts_with('/')))
        };
        let nearest =
            |list: &str| owner.targets(&format!("{name}:{list}")).iter().filter(covers).map(String::len).max();
        nearest("includes").or(at.flag(&format!("{name}:includeRoot")).then_some(0)) > nearest("excludes")
    }
}
