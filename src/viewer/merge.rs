//! The differences between two versions of a scene, and the three-way merge of two sets of them.

use rustc_hash::FxHashMap;
use toml::{Table, Value};

use crate::base::Result;
use crate::scene::{Modifiers, Scene, has_type};

/// The keys by which an entry of a list is known again after the list has changed around it.
const IDENTIFYING_KEYS: [&str; 6] = ["name", "type", "file", "key", "edges", "vertices"];

/// The modifiers after which a cage has other vertices or edges.
const CHANGING_EDGES: [&str; 5] = ["flip", "split", "collapse", "weld", "subdivide"];

/// A key that has another value, or has been removed.
#[derive(Debug, PartialEq)]
pub struct Change<'v> {
    pub keys: Vec<String>,
    pub value: Option<&'v Value>,
}

/// The changes that turn `old` into `new`. They go as deep as they can, and into no list whose length has changed.
pub fn changes<'v>(old: &Value, new: &'v Value) -> Vec<Change<'v>> {
    let mut found = Vec::new();
    add_changes(Some(old), Some(new), &[], &mut found);
    found
}

fn add_changes<'v>(old: Option<&Value>, new: Option<&'v Value>, keys: &[String], found: &mut Vec<Change<'v>>) {
    let below = |key: &dyn ToString| [keys, &[key.to_string()]].concat();
    // A key with a full stop in it cannot be part of a path.
    let has_plain_keys = |table: &Table| table.keys().all(|key| !key.contains('.'));
    match (old, new) {
        _ if old == new => {}
        (None | Some(Value::Table(_)), Some(Value::Table(table))) if !table.is_empty() && has_plain_keys(table) => {
            let old_table = old.and_then(Value::as_table);
            let removed = old_table.into_iter().flat_map(Table::keys).filter(|&key| !table.contains_key(key));
            for key in table.keys().chain(removed) {
                add_changes(old.and_then(|old| old.get(key)), table.get(key), &below(key), found);
            }
        }
        (Some(Value::Array(before)), Some(Value::Array(after))) if before.len() == after.len() && are_tables(after) => {
            for (number, (old, new)) in before.iter().zip(after).enumerate() {
                add_changes(Some(old), Some(new), &below(&number), found);
            }
        }
        _ => found.push(Change { keys: keys.to_vec(), value: new }),
    }
}

pub fn are_tables(list: &[Value]) -> bool {
    list.iter().all(Value::is_table)
}

/// The scene with another table. Errors in the keys that stay are still traced to their lines.
pub fn with_table(scene: &Scene, table: &Value) -> Result<Scene> {
    let mut changed = scene.clone();
    for Change { keys, value } in changes(&scene.table, table) {
        let keys = Vec::from_iter(keys.iter().map(String::as_str));
        match value {
            Some(value) => changed.put(&keys, value.clone())?,
            None => _ = changed.remove(&keys),
        }
    }
    Ok(changed)
}

fn identity(entry: &Value) -> String {
    format!("{:?}", IDENTIFYING_KEYS.map(|key| entry.get(key)))
}

/// For each entry of a list, the number of the entry of an `earlier` version that it comes from, if there is one.
pub fn origins(list: &[Value], earlier: &[Value]) -> Vec<Option<usize>> {
    let whole: fn(&Value) -> String = Value::to_string;
    let kind = |entry: &Value| format!("{:?}", entry.get("type"));
    let mut origins = vec![None; list.len()];
    let mut is_taken = vec![false; earlier.len()];
    // The surest pairs are made first, so that one of several spheres is not taken for another.
    for describe in [whole, identity, kind] {
        let mut candidates = FxHashMap::<String, Vec<usize>>::default();
        for number in (0..earlier.len()).rev().filter(|&number| !is_taken[number]) {
            candidates.entry(describe(&earlier[number])).or_default().push(number);
        }
        for (entry, origin) in list.iter().zip(&mut origins).filter(|(_, origin)| origin.is_none()) {
            *origin = candidates.get_mut(&describe(entry)).and_then(Vec::pop);
            if let Some(number) = *origin {
                is_taken[number] = true;
            }
        }
    }
    origins
}

/// The version whose value stays where both have changed one.
#[derive(Clone, Copy, PartialEq)]
pub enum Winner {
    Mine,
    Theirs,
}

/// Two versions of a value, and the `base` that both come from.
#[derive(Clone, Copy)]
pub struct Versions<T> {
    pub base: T,
    pub mine: T,
    pub theirs: T,
}

/// A table with the changes of both versions.
pub fn merge(Versions { base, mine, theirs }: Versions<&Value>, winner: Winner) -> Value {
    merge_value(Versions { base: Some(base), mine: Some(mine), theirs: Some(theirs) }, winner)
        .unwrap_or(Table::new().into())
}

fn merge_value(Versions { base, mine, theirs }: Versions<Option<&Value>>, winner: Winner) -> Option<Value> {
    match (mine, theirs) {
        _ if mine == base || mine == theirs => theirs.cloned(),
        _ if theirs == base => mine.cloned(),
        (Some(Value::Table(mine)), Some(Value::Table(theirs))) => {
            let keys = theirs.keys().chain(mine.keys().filter(|&key| !theirs.contains_key(key)));
            let merged = keys.filter_map(|key| {
                let base = base.and_then(|base| base.get(key));
                Some((
                    key.clone(),
                    merge_value(Versions { base, mine: mine.get(key), theirs: theirs.get(key) }, winner)?,
                ))
            });
            Some(Value::Table(merged.collect()))
        }
        (Some(Value::Array(mine)), Some(Value::Array(theirs))) if are_tables(mine) && are_tables(theirs) => {
            let base = base.and_then(Value::as_array).map_or(&[][..], Vec::as_slice);
            let versions = Versions { base, mine, theirs };
            Some(merge_rival_cages(versions, winner).unwrap_or_else(|| merge_lists(versions, winner)).into())
        }
        _ if winner == Winner::Mine => mine.cloned(),
        _ => theirs.cloned(),
    }
}

/// Edits name vertices by their numbers, so mine mean something else once they have changed which vertices there are.
/// The winner's cage then stays as it is. Returns `None` for any other lists.
fn merge_rival_cages(lists: Versions<&[Value]>, winner: Winner) -> Option<Vec<Value>> {
    let [base, mine, theirs] = [lists.base, lists.mine, lists.theirs].map(Modifiers::of);
    let changes_edges = |modifier: &&Value| CHANGING_EDGES.iter().any(|kind| has_type(modifier, kind));
    let have_other_edges = !theirs.of_cage.iter().filter(changes_edges).eq(base.of_cage.iter().filter(changes_edges));
    if !have_other_edges || mine.of_cage == base.of_cage {
        return None;
    }
    let [base_rest, my_rest, their_rest] =
        [base, mine, theirs].map(|parts| Modifiers { of_cage: &[], ..parts }.to_vec());
    let rest = merge_lists(Versions { base: &base_rest, mine: &my_rest, theirs: &their_rest }, winner);
    Some([if winner == Winner::Mine { mine.of_cage } else { theirs.of_cage }, &rest].concat())
}

fn merge_lists(Versions { base, mine, theirs }: Versions<&[Value]>, winner: Winner) -> Vec<Value> {
    let my_origins = origins(mine, base);
    let their_origins = origins(theirs, base);
    let mut mine_by_origin = vec![None; base.len()];
    for (number, origin) in my_origins.iter().enumerate() {
        if let Some(origin) = *origin {
            mine_by_origin[origin] = Some(number);
        }
    }
    // Entries that both versions have added alike are one entry.
    let added_alike = |entry: &Value| {
        (0..mine.len()).find(|&number| my_origins[number].is_none() && identity(&mine[number]) == identity(entry))
    };

    // Each of their entries, with the number of mine that stands for the same.
    let mut merged: Vec<(Option<usize>, Option<Value>)> = Vec::new();
    for (entry, origin) in theirs.iter().zip(&their_origins) {
        let number = origin.map_or_else(|| added_alike(entry), |origin| mine_by_origin[origin]);
        let base = origin.map(|origin| &base[origin]);
        let versions = Versions { base, mine: number.map(|number| &mine[number]), theirs: Some(entry) };
        merged.push((number, merge_value(versions, winner)));
    }

    // Each of my other entries goes before the one that follows it in my list.
    let mut place = merged.len();
    for (number, entry) in mine.iter().enumerate().rev() {
        match merged.iter().rposition(|(known, _)| *known == Some(number)) {
            Some(found) => place = found,
            None => {
                let base = my_origins[number].map(|origin| &base[origin]);
                let kept = merge_value(Versions { base, mine: Some(entry), theirs: None }, winner);
                merged.insert(place, (None, kept));
            }
        }
    }
    merged.into_iter().filter_map(|(_, entry)| entry).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn table(text: &str) -> Value {
        Value::Table(text.parse().unwrap())
    }

    fn merged([base, mine, theirs]: [&str; 3], winner: Winner) -> Value {
        merge(Versions { base: &table(base), mine: &table(mine), theirs: &table(theirs) }, winner)
    }

    #[test]
    fn my_edit_follows_its_object_when_they_put_another_before_it() {
        let versions = [
            "objects = [{ file = 'a', modifiers = [{ type = 'subdivide', levels = 1 }] }]",
            "objects = [{ file = 'a', modifiers = [{ type = 'flip' }, { type = 'subdivide', levels = 1 }] }]",
            "objects = [{ file = 'b' }, { file = 'a', modifiers = [{ type = 'subdivide', levels = 3 }] }]",
        ];
        let both = "objects = [{ file = 'b' }, \
            { file = 'a', modifiers = [{ type = 'flip' }, { type = 'subdivide', levels = 3 }] }]";
        for winner in [Winner::Mine, Winner::Theirs] {
            assert_eq!(merged(versions, winner), table(both));
        }
    }

    #[test]
    fn my_edit_stays_with_an_object_that_they_have_named() {
        let versions = [
            "a = [{ type = 'mesh' }]",
            "a = [{ type = 'mesh', look = 'gold' }]",
            "a = [{ type = 'mesh', name = 'x' }]",
        ];
        assert_eq!(merged(versions, Winner::Mine), table("a = [{ type = 'mesh', name = 'x', look = 'gold' }]"));
    }

    #[test]
    fn edits_of_two_cages_are_never_mixed() {
        let mine = "a = [{ type = 'split', edges = [[1, 5]] }, { type = 'move', vertices = [6] }]";
        let theirs = "a = [{ type = 'split', edges = [[0, 4]] }]";
        assert_eq!(merged(["", mine, theirs], Winner::Mine), table(mine));
        assert_eq!(merged(["", mine, theirs], Winner::Theirs), table(theirs));
    }

    #[test]
    fn only_a_key_that_both_have_changed_goes_to_the_winner() {
        let versions = ["a = 1\nb = 1\nc = 1", "a = 2\nb = 2\nc = 1", "a = 3\nb = 1"];
        assert_eq!(merged(versions, Winner::Mine), table("a = 2\nb = 2"));
        assert_eq!(merged(versions, Winner::Theirs), table("a = 3\nb = 2"));
    }

    #[test]
    fn a_subdivision_that_both_have_added_is_not_done_twice() {
        let versions =
            ["", "list = [{ type = 'subdivide', levels = 1 }]", "list = [{ type = 'subdivide', levels = 2 }]"];
        assert_eq!(merged(versions, Winner::Theirs), table(versions[2]));
    }

    #[test]
    fn the_changes_of_a_table_make_that_table() {
        let scene =
            Scene::parse("camera = { from = [1, 0, 0] }\nobjects = [{ type = 'box', look = 'gold' }]", "").unwrap();
        let wanted = table("render = { samples = 2 }\nrow = {}\nobjects = [{ type = 'box', lines = ['edges'] }]");
        assert_eq!(with_table(&scene, &wanted).unwrap().table, wanted);
        let keys = changes(&scene.table, &wanted).into_iter().map(|change| change.keys.join("."));
        assert_eq!(Vec::from_iter(keys), ["render.samples", "row", "objects.0.lines", "objects.0.look", "camera"]);
    }
}
