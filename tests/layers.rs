//! The source's imports go one way: a folder uses only those before it, and no files use each other in a circle.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use syn::visit::Visit;

const LAYERS: [&str; 24] = [
    "base",
    "math",
    "simd",
    "sampling",
    "image",
    "denoise",
    "mesh",
    "texture",
    "surface",
    "accel",
    "bsdf",
    "material",
    "io",
    "light",
    "guiding",
    "scene",
    "world",
    "compile",
    "integrator",
    "film",
    "render",
    "report",
    "api",
    "cli",
];

/// A module's path from the crate's root, or any other path, as its segments.
type Segments = Vec<String>;

/// What one file names, leaving out its tests.
#[derive(Default)]
struct Source {
    /// What its `use` items bring in, by name.
    aliases: BTreeMap<String, Segments>,
    /// The paths that it depends on. A `pub use` only passes a name on, and is not among them.
    paths: Vec<Segments>,
}

fn is_for_tests(attributes: &[syn::Attribute]) -> bool {
    attributes
        .iter()
        .filter_map(|attribute| attribute.meta.require_list().ok())
        .any(|list| list.path.is_ident("cfg") && list.tokens.to_string() == "test")
}

impl Source {
    fn add_use(&mut self, tree: &syn::UseTree, prefix: &[String], is_reexport: bool) {
        let joined =
            |name: &syn::Ident| if name == "self" { prefix.to_vec() } else { [prefix, &[name.to_string()]].concat() };
        let (path, alias) = match tree {
            syn::UseTree::Path(path) => return self.add_use(&path.tree, &joined(&path.ident), is_reexport),
            syn::UseTree::Group(group) => {
                return group.items.iter().for_each(|tree| self.add_use(tree, prefix, is_reexport));
            }
            syn::UseTree::Name(name) => (joined(&name.ident), joined(&name.ident).pop()),
            syn::UseTree::Rename(rename) => (joined(&rename.ident), Some(rename.rename.to_string())),
            syn::UseTree::Glob(_) => (prefix.to_vec(), None),
        };
        self.aliases.extend(alias.filter(|_| path.len() > 1).map(|alias| (alias, path.clone())));
        self.paths.extend((!is_reexport).then_some(path));
    }
}

impl Visit<'_> for Source {
    fn visit_item_mod(&mut self, module: &syn::ItemMod) {
        if !is_for_tests(&module.attrs) {
            syn::visit::visit_item_mod(self, module);
        }
    }

    fn visit_item_use(&mut self, item: &syn::ItemUse) {
        self.add_use(&item.tree, &[], !matches!(item.vis, syn::Visibility::Inherited));
    }

    fn visit_visibility(&mut self, _: &syn::Visibility) {}

    fn visit_path(&mut self, path: &syn::Path) {
        self.paths.extend(
            (path.segments.len() > 1).then(|| path.segments.iter().map(|segment| segment.ident.to_string()).collect()),
        );
        syn::visit::visit_path(self, path);
    }
}

fn read_sources(folder: &Path, module: &[String], sources: &mut BTreeMap<Segments, Source>) {
    for path in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.file_stem().unwrap().to_string_lossy().into_owned();
        let own = if ["mod", "lib"].contains(&name.as_str()) {
            module.to_vec()
        } else {
            [module, std::slice::from_ref(&name)].concat()
        };
        if ["tests", "main"].contains(&name.as_str()) {
            continue;
        } else if path.is_dir() {
            read_sources(&path, &own, sources);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            sources
                .entry(own)
                .or_default()
                .visit_file(&syn::parse_file(&std::fs::read_to_string(&path).unwrap()).unwrap());
        }
    }
}

/// The file that defines what `path` names in `module`, through any re-exports. Other crates' names stay in `module`.
fn resolve(sources: &BTreeMap<Segments, Source>, module: &[String], path: &[String]) -> Segments {
    let Some((first, rest)) = path.split_first() else { return module.to_vec() };
    let child = [module, std::slice::from_ref(first)].concat();
    match (first.as_str(), sources[module].aliases.get(first)) {
        ("crate", _) => resolve(sources, &[], rest),
        ("super", _) => resolve(sources, &module[..module.len() - 1], rest),
        _ if sources.contains_key(&child) => resolve(sources, &child, rest),
        (_, Some(alias)) if alias[0] != *first => resolve(sources, module, &[alias, rest].concat()),
        _ => module.to_vec(),
    }
}

/// For each file, those that it uses.
fn imports() -> BTreeMap<Segments, BTreeSet<Segments>> {
    let mut sources = BTreeMap::new();
    read_sources(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), &[], &mut sources);
    let used = |module: &Segments| {
        sources[module].paths.iter().map(|path| resolve(&sources, module, path)).filter(|used| used != module).collect()
    };
    sources.keys().filter(|module| !module.is_empty()).map(|module| (module.clone(), used(module))).collect()
}

#[test]
fn a_folder_uses_only_those_before_it() {
    let rank = |module: &Segments| {
        LAYERS.iter().position(|layer| *layer == module[0]).unwrap_or_else(|| panic!("`{}` is no layer", module[0]))
    };
    let imports = imports();
    let pairs = || imports.iter().flat_map(|(module, used)| used.iter().map(move |used| (module, used)));
    let upward: Vec<_> = pairs().filter(|(module, used)| rank(used) > rank(module)).collect();
    assert!(upward.is_empty() && pairs().count() > 500, "{upward:?}");
}

#[test]
fn no_files_use_each_other() {
    // Peeling off the files that use no other, or that no other uses, leaves only circles.
    let mut left = imports();
    loop {
        let before = left.clone();
        left.retain(|module, used| {
            used.iter().any(|used| before.contains_key(used)) && before.values().any(|used| used.contains(module))
        });
        if left.len() == before.len() {
            break;
        }
    }
    assert!(left.is_empty(), "{:?}", left.keys().map(|module| module.join("/")).collect::<Vec<_>>());
}
