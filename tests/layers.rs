//! The source's imports go one way: a folder uses only those before it, and no files use each other in a circle.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use syn::visit::Visit;

const LAYERS: [&str; 33] = [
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
    "medium",
    "material",
    "graph",
    "io",
    "light",
    "guiding",
    "scene",
    "load",
    "world",
    "resolve",
    "geometry",
    "framing",
    "shading",
    "compile",
    "convert",
    "integrator",
    "film",
    "render",
    "report",
    "api",
    "viewer",
    "cli",
];

/// A module's path from the crate's root, or any other path, as its segments.
type Segments = Vec<String>;

/// The names that one source file uses, leaving out its tests.
#[derive(Default)]
struct Source {
    /// The path of each name that a `use` brings in.
    aliases: BTreeMap<String, Segments>,
    /// The paths that the file depends on. A `pub use` only passes a name on, and is not among them.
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
                for tree in &group.items {
                    self.add_use(tree, prefix, is_reexport);
                }
                return;
            }
            syn::UseTree::Name(name) => (joined(&name.ident), joined(&name.ident).pop()),
            syn::UseTree::Rename(rename) => (joined(&rename.ident), Some(rename.rename.to_string())),
            syn::UseTree::Glob(_) => (prefix.to_vec(), None),
        };
        if let Some(alias) = alias
            && path.len() > 1
        {
            self.aliases.insert(alias, path.clone());
        }
        if !is_reexport {
            self.paths.push(path);
        }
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
        if path.segments.len() > 1 {
            self.paths.push(path.segments.iter().map(|segment| segment.ident.to_string()).collect());
        }
        syn::visit::visit_path(self, path);
    }
}

fn read_sources(folder: &Path, module: &[String], sources: &mut BTreeMap<Segments, Source>) {
    for path in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.file_stem().unwrap().to_string_lossy().into_owned();
        if ["tests", "main"].contains(&name.as_str()) {
            continue;
        }
        let mut inner = module.to_vec();
        if !["mod", "lib"].contains(&name.as_str()) {
            inner.push(name);
        }
        if path.is_dir() {
            read_sources(&path, &inner, sources);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            let file = syn::parse_file(&std::fs::read_to_string(&path).unwrap()).unwrap();
            sources.entry(inner).or_default().visit_file(&file);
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

/// For each source file, the files that it uses.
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
