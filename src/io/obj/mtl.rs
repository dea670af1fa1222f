//! Finding an OBJ file's material libraries, and the definition of each material in them.
//! A statement that is not understood loses only itself.

use std::path::{Path, PathBuf};

use glam::Vec3;
use rustc_hash::FxHashMap;

use super::maps;
use super::translate::{Definition, MapStatement, NUMBER_KEYWORDS, NumberStatement};
use crate::base::units::counted;
use crate::base::{Error, Result, Warnings, printable};
use crate::graph::{FileMaterial, MaterialLibrary};
use crate::io::files;
use crate::io::loader::Loader;
use crate::io::text::{self, Scanner, without_comment};
use crate::material::Input;

/// The materials called `names`, from the libraries that the `mtllib` lines name.
/// A material that is missing is plain, and gives a warning.
pub fn read_library(lines: &[&str], names: &[&str], folder: &Path, loader: &mut Loader) -> Result<MaterialLibrary> {
    let mut library = MaterialLibrary::default();
    for line in lines {
        library.mtl_files.extend(find_files(line, folder, loader)?);
    }
    library.mtl_files.dedup();
    let definitions = read_definitions(&library.mtl_files, loader)?;
    let index = DefinitionIndex::new(&definitions)?;

    let missing: Vec<&str> = names.iter().copied().filter(|name| index.find(name).is_none()).collect();
    check_spelling(&missing, &definitions)?;
    // A missing library has been warned of already.
    let lacks_libraries = !lines.is_empty() && library.mtl_files.is_empty();
    if let Some(first) = missing.first()
        && !lacks_libraries
    {
        let count = counted(missing.len(), "material");
        loader
            .warnings
            .push(format!("no library defines {count}, such as `{}`; check the `mtllib` line", printable(first)));
    }

    for (&name, number) in names.iter().zip(0..) {
        let mut material = FileMaterial::plain(name);
        if let Some(definition) = index.find(name) {
            if definition.name != name {
                material.name = without_comment(name).to_owned();
            }
            material.parameters = definition.translate(loader)?;
            library.displacements.extend(definition.displacement(number, loader)?);
        }
        // A scan has its colours both in its texture and on its vertices, and they must not be applied twice.
        material.parameters.has_vertex_colors = !material.parameters[Input::Color].varies();
        library.materials.push(material);
    }
    Ok(library)
}

/// The files of an `mtllib` line, which is either one name with spaces in it or several names.
fn find_files(line: &str, folder: &Path, loader: &mut Loader) -> Result<Vec<PathBuf>> {
    let finder = &mut loader.finder;
    let line = maps::file_name(folder, line, finder);
    if line.is_empty() {
        return Ok(Vec::new());
    }
    let by_word: Vec<PathBuf> =
        line.split_whitespace().filter_map(|word| finder.locate(folder, word.trim_matches('"'))).collect();
    if by_word.is_empty() || finder.locate(folder, line).is_some() {
        return Ok(loader.find("material library", folder, line)?.into_iter().collect());
    }
    Ok(by_word)
}

/// All definitions in their order of precedence. Within a file the last of a name holds, and among files the first.
fn read_definitions(files: &[PathBuf], loader: &mut Loader) -> Result<Vec<Definition>> {
    let mut definitions = Vec::new();
    for file in files {
        match loader.read(file) {
            Ok(bytes) => {
                let parsed = parse(&text::decode(&bytes), file, &mut loader.warnings);
                definitions.extend(parsed.map_err(|error| error.in_file(file))?.into_iter().rev());
            }
            Err(error) => loader.warnings.push(error.to_string()),
        }
    }
    for definition in &definitions {
        for map in &definition.maps {
            maps::mention(&map.arguments, files::folder_of(&definition.file), loader);
        }
    }
    Ok(definitions)
}

/// Finds definitions by name. A `#` in a name may be part of it or start a comment, in either file.
struct DefinitionIndex<'a> {
    by_name: FxHashMap<&'a str, &'a Definition>,
}

impl<'a> DefinitionIndex<'a> {
    fn new(definitions: &'a [Definition]) -> Result<Self> {
        let mut by_name = FxHashMap::default();
        for definition in definitions {
            let first = *by_name.entry(definition.name.as_str()).or_insert(definition);
            let differs = first.numbers != definition.numbers || first.maps != definition.maps;
            if differs && text::has_lost_characters(&definition.name) {
                let name = printable(&definition.name);
                let cause = format!("the names of several materials are not UTF-8, and they all read as `{name}`");
                return Err(Error::new(cause).in_file(&definition.file).help(ENCODING_HELP));
            }
        }
        for definition in definitions {
            by_name.entry(without_comment(&definition.name)).or_insert(definition);
        }
        Ok(Self { by_name })
    }

    fn find(&self, name: &str) -> Option<&'a Definition> {
        self.by_name.get(name).or_else(|| self.by_name.get(without_comment(name))).copied()
    }
}

const ENCODING_HELP: &str = "save the model and its material library with the encoding UTF-8";

/// Refuses a material that seems to be `missing` only because one of the two files does not spell it in UTF-8.
fn check_spelling(missing: &[&str], definitions: &[Definition]) -> Result<()> {
    let foreign_names = definitions.iter().map(|definition| definition.name.as_str()).filter(|name| !name.is_ascii());
    let by_ascii_part: FxHashMap<String, &str> = foreign_names.map(|name| (text::ascii_part(name), name)).collect();
    for &name in missing {
        if let Some(&defined) = by_ascii_part.get(&text::ascii_part(name))
            && !name.is_ascii()
            && (text::has_lost_characters(name) || text::has_lost_characters(defined))
        {
            let names = format!("`{}` and `{}`", printable(name), printable(defined));
            let cause = format!("the model and its library spell a material in different encodings, as {names}");
            return Err(Error::new(cause).help(ENCODING_HELP));
        }
    }
    Ok(())
}

fn parse(text: &str, file: &Path, warnings: &mut Warnings) -> Result<Vec<Definition>> {
    text::check_is_text(text)?;
    let mut scanner = Scanner::new(text);
    let mut definitions = Vec::<Definition>::new();
    while let Some(written) = scanner.next_word() {
        // Passing over a hidden `newmtl` would give its statements to the material before.
        if written.starts_with(text::BYTE_ORDER_MARK) {
            return Err(scanner.wrong_word("an MTL statement such as `newmtl`"));
        }
        let keyword = written.to_ascii_lowercase();
        let arguments = scanner.whole_rest_of_line();
        if keyword == "newmtl" {
            definitions.push(Definition { name: arguments.to_owned(), file: file.to_owned(), ..Definition::default() });
        }
        let Some(definition) = definitions.last_mut() else { continue };

        if let Some(keyword) = NUMBER_KEYWORDS.into_iter().find(|&known| known == keyword) {
            match parse_color(arguments) {
                Some(value) => definition.numbers.push(NumberStatement { keyword, value }),
                None => warnings.push(format!(
                    "the material statement `{} {}` was not understood; give it one number or three",
                    printable(written),
                    printable(arguments)
                )),
            }
        } else if keyword.starts_with("map_") || ["bump", "norm", "disp", "decal", "refl"].contains(&keyword.as_str()) {
            let written_keyword = written.to_owned();
            definition.maps.push(MapStatement { keyword, written_keyword, arguments: arguments.to_owned() });
        }
    }

    let has_blender_header =
        text.lines().take(3).any(|line| line.trim_start().starts_with('#') && line.contains("Blender"));
    for definition in &mut definitions {
        definition.is_from_blender = has_blender_header || has_blenders_order(definition);
    }
    Ok(definitions)
}

/// The value of a statement of numbers, in which one number stands for three.
fn parse_color(arguments: &str) -> Option<Vec3> {
    let text = without_comment(arguments).trim_start_matches("-halo").replace(',', ".");
    let words = text.split_whitespace().filter(|&word| word != "\\").take(3);
    let numbers: Vec<f32> = words.map(|word| word.parse().ok()).collect::<Option<_>>()?;
    match numbers[..] {
        _ if numbers.iter().any(|number| !number.is_finite()) => None,
        [red, green, blue] => Some(Vec3::new(red, green, blue)),
        [grey, ..] => Some(Vec3::splat(grey)),
        [] => None,
    }
}

/// Whether the statements are just those that Blender writes, which gives it away where its header is lost.
fn has_blenders_order(definition: &Definition) -> bool {
    let keywords = definition.numbers.iter().map(|statement| statement.keyword);
    // Blender leaves `Kd` out beside a texture.
    keywords.filter(|&keyword| keyword != "kd").eq(["ns", "ka", "ks", "ke", "ni", "d", "illum"])
}
