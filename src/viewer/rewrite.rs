//! Changing the text of a scene file so that it holds another table, with its comments, its order and its layout kept.

use toml::{Table, Value};
use toml_edit::visit::{Visit, visit_array, visit_table, visit_table_like_kv, visit_value};
use toml_edit::{Array, ArrayOfTables, Decor, DocumentMut, Item, Key, RawString, TableLike};

use super::merge::{are_tables, origins};
use crate::base::{Error, Result};

const BYTE_ORDER_MARK: &str = "\u{feff}";

pub fn rewrite(text: &str, wanted: &Value) -> Result<String> {
    let unreadable = |error: &dyn std::fmt::Display| Error::new(format!("cannot rewrite this TOML: {error}"));
    let line_end = ["\r\n", "\r"].into_iter().find(|end| text.contains(end)).unwrap_or("\n");
    let plain_text = text.trim_start_matches(BYTE_ORDER_MARK).replace(line_end, "\n");
    let mut document: DocumentMut = plain_text.parse().map_err(|error| unreadable(&error))?;
    let old: Table = plain_text.parse().map_err(|error| unreadable(&error))?;

    let mut rewriter = Rewriter::default();
    rewriter.rewrite_item(document.as_item_mut(), &old.into(), wanted, Place::Top);
    let mut rewritten = document.to_string();
    // The comments of keys that are gone, and had no key to pass to.
    if !rewriter.orphans.0.is_empty() {
        rewritten = format!("{}\n\n{}", rewritten.trim_end(), rewriter.orphans.0);
    }
    if rewritten.parse::<Table>().ok().as_ref() != wanted.as_table() {
        return Err(Error::new("cannot fit the changes into the layout of this file"));
    }

    let rewritten = rewritten.replace('\n', line_end);
    Ok(if text.starts_with(BYTE_ORDER_MARK) { format!("{BYTE_ORDER_MARK}{rewritten}") } else { rewritten })
}

/// Where a table stands, which decides how its new keys are written.
#[derive(Clone, Copy, PartialEq)]
enum Place {
    /// The document itself, whose tables get headers.
    Top,
    Below,
}

#[derive(Default)]
struct Rewriter {
    /// The comments of what has been removed.
    orphans: Comments,
}

impl Rewriter {
    fn rewrite_item(&mut self, item: &mut Item, old: &Value, new: &Value, place: Place) {
        match (item, old, new) {
            _ if old == new => {}
            (Item::Table(table), Value::Table(old), Value::Table(new)) => self.rewrite_table(table, old, new, place),
            (Item::ArrayOfTables(tables), Value::Array(old), Value::Array(new))
                if !new.is_empty() && are_tables(new) =>
            {
                self.rewrite_array_of_tables(tables, old, new);
            }
            (Item::Value(value), ..) => self.rewrite_value(value, old, new),
            (item, ..) => {
                self.orphans.visit_item(item);
                *item = new_item(new, place);
            }
        }
    }

    fn rewrite_value(&mut self, value: &mut toml_edit::Value, old: &Value, new: &Value) {
        match (value, old, new) {
            _ if old == new => {}
            (toml_edit::Value::InlineTable(table), Value::Table(old), Value::Table(new)) => {
                let comments = self.rewrite_keys(table, old, new, Place::Below);
                self.orphans.0 += &comments.0;
                if !table.to_string().trim().contains('\n') {
                    table.fmt();
                }
            }
            (toml_edit::Value::Array(array), Value::Array(old), Value::Array(new))
                if are_tables(old) && are_tables(new) =>
            {
                self.rewrite_array(array, old, new);
            }
            (value, ..) => {
                let decor = std::mem::take(value.decor_mut());
                self.orphans.visit_value(value);
                *value = inline(new);
                *value.decor_mut() = decor;
            }
        }
    }

    /// Rewrites a table that has a line for each key. The first new key takes over the comments of the removed ones.
    fn rewrite_table(&mut self, table: &mut toml_edit::Table, old: &Table, new: &Table, place: Place) {
        let mut comments = self.rewrite_keys(table, old, new, place);
        let heir = new.keys().find(|&key| !old.contains_key(key) && table.contains_value(key));
        if let Some(mut heir) = heir.and_then(|heir| table.key_mut(heir)) {
            heir.leaf_decor_mut().set_prefix(std::mem::take(&mut comments.0));
        }
        self.orphans.0 += &comments.0;
    }

    /// Returns the comments of the keys that it has removed.
    fn rewrite_keys(&mut self, table: &mut dyn TableLike, old: &Table, new: &Table, place: Place) -> Comments {
        let mut comments = Comments::default();
        for key in old.keys().filter(|&key| !new.contains_key(key)) {
            comments.add_key(table.key(key));
            comments.visit_item(&table.remove(key).unwrap_or_default());
        }
        for (key, value) in new {
            match old.get(key).zip(table.get_mut(key)) {
                Some((old_value, item)) => self.rewrite_item(item, old_value, value, Place::Below),
                None => _ = table.insert(key, new_item(value, place)),
            }
        }
        comments
    }

    fn rewrite_array_of_tables(&mut self, tables: &mut ArrayOfTables, old: &[Value], new: &[Value]) {
        let mut written = Vec::from_iter(std::mem::take(tables).into_iter().map(Item::Table));
        for (entry, origin) in new.iter().zip(origins(new, old)) {
            let mut item = origin.map_or_else(toml_edit::table, |origin| std::mem::take(&mut written[origin]));
            let no_keys = Table::new().into();
            self.rewrite_item(&mut item, origin.map_or(&no_keys, |origin| &old[origin]), entry, Place::Below);
            tables.extend(item.into_table());
        }
        for removed in &written {
            self.orphans.visit_item(removed);
        }
    }

    fn rewrite_array(&mut self, array: &mut Array, old: &[Value], new: &[Value]) {
        let indent =
            array.iter().find_map(|entry| Some(text_of(entry.decor().prefix()).rsplit_once('\n')?.1.to_owned()));
        let mut written = Vec::from_iter(array.iter().cloned().map(Some));
        array.clear();
        for (entry, origin) in new.iter().zip(origins(new, old)) {
            let value = match origin.and_then(|origin| Some((written[origin].take()?, &old[origin]))) {
                Some((mut value, old_entry)) => {
                    self.rewrite_value(&mut value, old_entry, entry);
                    value
                }
                None => {
                    inline(entry).decorated(indent.as_ref().map_or(String::new(), |indent| format!("\n{indent}")), "")
                }
            };
            array.push_formatted(value);
        }
        for removed in written.iter().flatten() {
            self.orphans.visit_value(removed);
        }
        if indent.is_none() && old.len() != new.len() {
            lay_out(array);
        }
    }
}

/// Gives each of several tables a line.
fn lay_out(array: &mut Array) {
    if array.len() < 2 || !array.iter().all(toml_edit::Value::is_inline_table) {
        return;
    }
    for entry in array.iter_mut() {
        entry.decor_mut().set_prefix("\n  ");
    }
    array.set_trailing_comma(true);
    if !text_of(Some(array.trailing())).contains('\n') {
        array.set_trailing("\n");
    }
}

fn inline(value: &Value) -> toml_edit::Value {
    let mut written: toml_edit::Value = value.to_string().parse().expect("a value is displayed as TOML");
    if let Some(array) = written.as_array_mut() {
        lay_out(array);
    }
    written
}

fn new_item(value: &Value, place: Place) -> Item {
    let with_header =
        |table: &Table| toml_edit::Table::from_iter(table.iter().map(|(key, value)| (key, inline(value))));
    match (value, place) {
        (Value::Table(table), Place::Top) => with_header(table).into(),
        (Value::Array(list), Place::Top) if !list.is_empty() && are_tables(list) => {
            ArrayOfTables::from_iter(list.iter().filter_map(Value::as_table).map(with_header)).into()
        }
        _ => inline(value).into(),
    }
}

fn text_of(raw: Option<&RawString>) -> &str {
    raw.and_then(RawString::as_str).unwrap_or_default()
}

/// The comments of all that is visited, each as a line.
#[derive(Default)]
struct Comments(String);

impl Comments {
    /// `blank` is what stands between two tokens, so a `#` in it can only begin a comment.
    fn add_blank(&mut self, blank: Option<&RawString>) {
        for line in text_of(blank).lines().map(str::trim).filter(|line| line.starts_with('#')) {
            self.0.extend([line, "\n"]);
        }
    }

    fn add_decor(&mut self, decor: &Decor) {
        self.add_blank(decor.prefix());
        self.add_blank(decor.suffix());
    }

    fn add_key(&mut self, key: Option<&Key>) {
        if let Some(key) = key {
            self.add_decor(key.leaf_decor());
        }
    }
}

impl<'d> Visit<'d> for Comments {
    fn visit_table(&mut self, table: &'d toml_edit::Table) {
        self.add_decor(table.decor());
        visit_table(self, table);
    }

    fn visit_table_like(&mut self, table: &'d dyn TableLike) {
        for (key, item) in table.iter() {
            self.add_key(table.key(key));
            visit_table_like_kv(self, key, item);
        }
    }

    fn visit_value(&mut self, value: &'d toml_edit::Value) {
        self.add_decor(value.decor());
        visit_value(self, value);
    }

    fn visit_array(&mut self, array: &'d Array) {
        visit_array(self, array);
        self.add_blank(Some(array.trailing()));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Rewrites one text to hold the values of another, and expects just that text.
    #[track_caller]
    fn assert_becomes(before: &str, after: &str) {
        let wanted = Value::Table(after.trim_start_matches(BYTE_ORDER_MARK).parse().unwrap());
        assert_eq!(rewrite(before, &wanted).unwrap(), after);
    }

    #[test]
    fn a_new_value_keeps_the_comments_and_the_line_ends_around_it() {
        let before = "\u{feff}# A lamp\r\n[camera]\r\nfov  = 30 # wide\r\nup = [0,1,0]\r\n";
        assert_becomes(before, &before.replace("30", "45.5"));
    }

    #[test]
    fn the_comments_of_a_removed_key_pass_to_a_new_one_or_to_the_end() {
        let before = "[camera]\n# From the front\nfrom = [0, 0, 1] # +Z\nfov = 30\n";
        assert_becomes(before, "[camera]\nfov = 30\n# From the front\n# +Z\nposition = [1, 2, 3]\n");
        assert_becomes("a = 1\n\n# Dusk\n[environment]\ncolor = '#202040' # blue\n", "a = 1\n\n# Dusk\n# blue\n");
    }

    #[test]
    fn a_modifier_is_inserted_in_the_manner_of_its_list() {
        assert_becomes(
            "list = [\n    # Smooth\n    { type = \"subdivide\" },\n]\n",
            "list = [\n    { type = \"flip\" },\n    # Smooth\n    { type = \"subdivide\" },\n]\n",
        );
        assert_becomes(
            "[[a]]\n\n[[a.list]]\ntype = \"subdivide\" # smooth\n\n[[a]]\n",
            "[[a]]\n\n[[a.list]]\ntype = \"flip\"\n\n[[a.list]]\ntype = \"subdivide\" # smooth\n\n[[a]]\n",
        );
        assert_becomes("a = [{ type = \"box\" }]\n", "a = [{ type = \"box\", look = \"gold\" }]\n");
    }

    #[test]
    fn new_tables_get_headers() {
        assert_becomes("", "[render]\nsize = [8, 6]\n\n[[objects]]\ntype = \"box\"\n");
    }
}
