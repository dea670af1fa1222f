//! Finding, reading and safely writing files.

use std::borrow::Cow;
use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;

use super::text;
use crate::base::{Error, Result, limits, par_map, stop_if_cancelled};
use crate::simd::memory::large_zeroed;

/// The number of bytes of a large file that one thread reads as one job.
const PART_BYTES: usize = 8 << 20;

/// Reads a regular file that fits into memory.
pub fn read(path: &Path) -> Result<Vec<u8>> {
    let failed = |error| Error::io("read it", path, &error);
    let metadata = fs::metadata(path).map_err(failed)?;
    if !metadata.is_file() {
        let cause = if metadata.is_dir() { "this is a folder, not a file" } else { "this is not a regular file" };
        return Err(Error::new(cause).in_file(path));
    }
    // Memory is needed for the bytes, and about as much again for their contents.
    limits::check("bytes of input", metadata.len().into(), u64::MAX, 2).map_err(|error| error.in_file(path))?;

    if metadata.len() > 2 * PART_BYTES as u64
        && let Some(bytes) = read_in_parts(path, metadata.len())
    {
        return Ok(bytes);
    }
    fs::read(path).map_err(failed)
}

/// Reads a file on all threads. Returns `None` if that fails, or if the file has another length by now.
fn read_in_parts(path: &Path, length: u64) -> Option<Vec<u8>> {
    let mut bytes = large_zeroed(length.try_into().ok()?);
    let jobs = bytes.chunks_mut(PART_BYTES).zip((0..).step_by(PART_BYTES));
    let lengths_after = par_map(jobs, |(part, start)| {
        let mut file = File::open(path).ok()?;
        file.seek(SeekFrom::Start(start)).ok()?;
        file.read_exact(part).ok()?;
        Some(file.metadata().ok()?.len())
    });
    lengths_after.iter().all(|&length_after| length_after == Some(length)).then_some(bytes)
}

pub fn folder_of(path: &Path) -> &Path {
    path.parent().unwrap_or(Path::new(""))
}

/// A folder as system calls take it, which is `.` in place of the empty path.
fn or_current(folder: &Path) -> &Path {
    if folder.as_os_str().is_empty() { Path::new(".") } else { folder }
}

/// Finds the files that other files name. Each folder is listed once, however many names are sought in it.
#[derive(Clone, Debug, Default)]
pub struct Finder {
    /// For each folder that has been listed, its entries by their names in lower case.
    listings: FxHashMap<PathBuf, FxHashMap<String, OsString>>,
}

impl Finder {
    /// Finds a file however its author's system spelt it: as written, with `/` for `\`, by its bare name in `folder`,
    /// and last in any letter case.
    pub fn locate(&mut self, folder: &Path, name: &str) -> Option<PathBuf> {
        let slashed = name.replace('\\', "/");
        let bare = slashed.rsplit('/').next().unwrap_or_default();
        let exact = [name, &slashed, bare].map(|name| folder.join(name)).into_iter().find(|path| path.is_file());
        exact.or_else(|| [&slashed, bare].into_iter().find_map(|name| self.ignoring_case(folder, name)))
    }

    /// The name of the file that a URI stands for: percent-encoded, or else just as written.
    pub fn name_of_uri<'a>(&mut self, folder: &Path, uri: &'a str) -> Cow<'a, str> {
        let decoded = percent_encoding::percent_decode_str(uri).decode_utf8_lossy();
        if self.locate(folder, &decoded).is_some() { decoded } else { uri.into() }
    }

    fn ignoring_case(&mut self, folder: &Path, name: &str) -> Option<PathBuf> {
        let mut path = folder.to_owned();
        for part in Path::new(name).components() {
            if path.join(part).exists() {
                path.push(part);
                continue;
            }
            let listing = self.listings.entry(path.clone()).or_insert_with(|| list_by_lower_case(&path));
            path.push(listing.get(&part.as_os_str().to_string_lossy().to_lowercase())?);
        }
        path.is_file().then_some(path)
    }
}

/// The names in a folder. One that cannot be listed has none.
pub fn names_in(folder: &Path) -> impl Iterator<Item = OsString> + use<> {
    let entries = fs::read_dir(or_current(folder)).into_iter().flatten();
    entries.filter_map(|entry| Some(entry.ok()?.file_name()))
}

/// A folder's entries by their names in lower case. Of names that differ only in case, the first in order is kept.
fn list_by_lower_case(folder: &Path) -> FxHashMap<String, OsString> {
    let mut names: Vec<OsString> = names_in(folder).collect();
    names.sort_unstable();
    names.into_iter().rev().map(|name| (name.to_string_lossy().to_lowercase(), name)).collect()
}

/// Whether there is a file whose path from `folder` differs from `name` only in characters beyond ASCII.
pub fn has_lookalike(folder: &Path, name: &str) -> bool {
    let ascii_of = |name: &str| text::ascii_part(name).to_lowercase();
    let follow = |parent: PathBuf, part: &str| {
        if part.is_ascii() && parent.join(part).exists() {
            return Some(parent.join(part));
        }
        let is_alike = |entry: &OsString| {
            entry.is_ascii() == part.is_ascii() && ascii_of(&entry.to_string_lossy()) == ascii_of(part)
        };
        Some(parent.join(names_in(&parent).find(is_alike)?))
    };
    let parts = || name.split(['/', '\\']);
    let by_path = parts().try_fold(folder.to_owned(), follow);
    by_path.or_else(|| follow(folder.to_owned(), parts().next_back()?)).is_some()
}

/// The path from a folder to a file, or the file's path as given if no relative one exists.
pub fn relative_to(folder: &Path, file: &Path) -> PathBuf {
    let relative = || pathdiff::diff_paths(file.canonicalize().ok()?, or_current(folder).canonicalize().ok()?);
    relative().unwrap_or_else(|| file.to_owned())
}

/// The stem of a scene or a model. That of a sequence such as `wave_####.obj` is `wave`.
pub fn stem_of_input(path: &Path) -> String {
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    if path.exists() { stem.into_owned() } else { stem.replace('#', "").trim_end_matches(['_', '.', '-']).to_owned() }
}

pub fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|actual| actual.eq_ignore_ascii_case(extension))
}

/// The output format that a path's extension names.
pub fn by_extension<T: Copy>(path: &Path, formats: &[(&str, T)]) -> Result<T> {
    if let Some(&(_, format)) = formats.iter().find(|(extension, _)| has_extension(path, extension)) {
        return Ok(format);
    }
    let extensions: Vec<&str> = formats.iter().map(|&(extension, _)| extension).collect();
    let help = format!("end the name in .{}", extensions.join(" or ."));
    Err(Error::new("cannot write this format").in_file(path).help(help))
}

/// Makes a folder, and any that it lies in.
pub fn make_folder(folder: &Path) -> Result<()> {
    std::fs::create_dir_all(folder).map_err(|error| Error::io("make the folder", folder, &error))
}

/// Succeeds if [`write_atomically`] could start now, and leaves nothing behind.
pub fn check_writable(path: &Path) -> Result<()> {
    Replacement::beside(path).map(drop)
}

/// Writes beside `path` and renames, so that a full disk or a kill leaves an earlier file as it was.
pub fn write_atomically(path: &Path, write: impl FnOnce(&mut BufWriter<&File>) -> io::Result<()>) -> Result<()> {
    let Replacement { file, target } = Replacement::beside(path)?;
    let finish = || {
        let mut out = BufWriter::with_capacity(1 << 18, file.as_file());
        write(&mut out)?;
        stop_if_cancelled();
        out.flush()?;
        sync(file.as_file())
    };
    let failed = |error: io::Error| Error::io("write it", path, &error);
    finish().map_err(failed)?;
    file.persist(&target).map_err(|error| failed(error.into()))?;
    // The new name survives a power cut only once its folder is synced. Not every system opens a folder.
    _ = File::open(or_current(folder_of(&target))).and_then(|folder| sync(&folder));
    Ok(())
}

/// Waits until a file is on the disk. A file system that cannot do that, such as SMB under macOS, is no failure.
/// A full or failing disk, which may show only now, is.
fn sync(file: &File) -> io::Result<()> {
    #[cfg(unix)]
    const UNSUPPORTED: &[i32] = &[libc::EINVAL, libc::ENOSYS, libc::ENOTSUP, libc::EOPNOTSUPP, libc::ENOTTY];
    /// Windows's `ERROR_INVALID_FUNCTION` and `ERROR_NOT_SUPPORTED`.
    #[cfg(not(unix))]
    const UNSUPPORTED: &[i32] = &[1, 50];
    match file.sync_all() {
        Err(error) if error.raw_os_error().is_some_and(|code| UNSUPPORTED.contains(&code)) => Ok(()),
        result => result,
    }
}

/// A temporary file that is to replace another file once it is complete.
struct Replacement {
    file: tempfile::NamedTempFile,
    /// The file to replace. For a link, this is the file that the link leads to.
    target: PathBuf,
}

impl Replacement {
    fn beside(path: &Path) -> Result<Self> {
        let refuse = |cause: &str| Err(Error::new(format!("cannot write it: {cause}")).in_file(path));
        let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let folder = or_current(folder_of(&target));
        let existing = fs::metadata(&target);
        match &existing {
            Ok(metadata) if !metadata.is_file() => return refuse("it is a folder or a device"),
            Ok(metadata) if metadata.permissions().readonly() => return refuse("it is read-only"),
            Err(_) if !folder.is_dir() => return refuse(&format!("there is no folder {}", folder.display())),
            Err(error) if error.kind() != io::ErrorKind::NotFound => return refuse(&error.to_string()),
            _ => {}
        }
        // The files that `tempfile` makes itself are private, while this one gets the permissions of any new file.
        let create = |path: &Path| File::options().write(true).create_new(true).open(path);
        let file = tempfile::Builder::new().prefix(".halflight-").make_in(folder, create);
        let file = file.map_err(|error| Error::io("write it", path, &error))?;
        if let Ok(metadata) = existing {
            // Some file systems have no permissions to keep.
            _ = file.as_file().set_permissions(metadata.permissions());
        }
        Ok(Self { file, target })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failed_write_leaves_the_earlier_file_and_no_other() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("picture.png");
        fs::write(&path, "earlier").unwrap();
        let full =
            |out: &mut BufWriter<&File>| out.write_all(&[0; 1 << 20]).and(Err(io::ErrorKind::StorageFull.into()));
        assert_eq!(write_atomically(&path, full).unwrap_err().file(), Some(path.as_path()));
        assert_eq!((fs::read(&path).unwrap(), fs::read_dir(&folder).unwrap().count()), (b"earlier".to_vec(), 1));
    }

    #[test]
    fn files_are_found_as_other_systems_spell_them() {
        let folder = tempfile::tempdir().unwrap();
        fs::create_dir(folder.path().join("maps")).unwrap();
        for name in ["maps/oak.png", "ash.png"] {
            fs::write(folder.path().join(name), name).unwrap();
        }
        let mut finder = Finder::default();
        let mut found = |name| finder.locate(folder.path(), name).map(|path| fs::read_to_string(path).unwrap());
        assert_eq!(found(r".\Maps\OAK.png").as_deref(), Some("maps/oak.png"));
        assert_eq!(found(r"C:\My Maps\Ash.PNG").as_deref(), Some("ash.png"));
        assert_eq!(found("elm.png"), None);
        // The folder is not listed a second time, which would take time in the square of the names.
        fs::write(folder.path().join("elm.png"), "").unwrap();
        assert_eq!(found("ELM.png"), None);
    }

    #[test]
    #[cfg(target_os = "linux")]
    fn a_file_that_cannot_be_synced_is_no_failure() {
        let device = File::options().write(true).open("/dev/null").unwrap();
        assert!(device.sync_all().is_err() && sync(&device).is_ok());
    }
}
