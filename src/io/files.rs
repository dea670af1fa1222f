//! Finding, reading and safely writing files.

use std::borrow::Cow;
use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;

use crate::base::{Error, Result, limits, par_map, stop_if_cancelled};
use crate::simd::memory::large_zeroed;

pub fn read(path: &Path) -> Result<Vec<u8>> {
    let failed = |error| Error::io("read it", path, &error);
    let metadata = fs::metadata(path).map_err(failed)?;
    if !metadata.is_file() {
        return Err(Error::new(if metadata.is_dir() {
            "this is a folder, not a file"
        } else {
            "this is not a regular file"
        })
        .in_file(path));
    }
    // The bytes, and about as much again for what they hold.
    limits::check("bytes of input", metadata.len().into(), u64::MAX, 2).map_err(|error| error.in_file(path))?;
    let in_parts = (metadata.len() > 2 * PART as u64).then(|| read_in_parts(path, metadata.len())).flatten();
    in_parts.map_or_else(|| fs::read(path).map_err(failed), Ok)
}

/// So many bytes of a large file make one job.
const PART: usize = 8 << 20;

/// `None` if that fails, or the file has another length by now.
fn read_in_parts(path: &Path, length: u64) -> Option<Vec<u8>> {
    let mut bytes = large_zeroed(length.try_into().ok()?);
    let read = |(part, start): (&mut [u8], u64)| {
        let mut file = fs::File::open(path)?;
        io::Seek::seek(&mut file, io::SeekFrom::Start(start))?;
        io::Read::read_exact(&mut file, part).and(file.metadata())
    };
    let results = par_map(bytes.chunks_mut(PART).zip((0..).step_by(PART)), read);
    results.iter().all(|result| result.as_ref().is_ok_and(|now| now.len() == length)).then_some(bytes)
}

pub fn folder_of(path: &Path) -> &Path {
    path.parent().unwrap_or(Path::new(""))
}

/// A folder as the system's calls take it: they refuse the empty path.
fn or_current(folder: &Path) -> &Path {
    if folder.as_os_str().is_empty() { Path::new(".") } else { folder }
}

/// Finds the files that other files name. It lists a folder once, however many names are sought there.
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

/// Of names that differ only in case, the first in sorted order is kept.
fn list_by_lower_case(folder: &Path) -> FxHashMap<String, OsString> {
    let entries = fs::read_dir(or_current(folder)).into_iter().flatten().flatten();
    let mut names: Vec<OsString> = entries.map(|entry| entry.file_name()).collect();
    names.sort_unstable();
    names.into_iter().rev().map(|name| (name.to_string_lossy().to_lowercase(), name)).collect()
}

/// The path from a folder to a file, or the file's own if there is none.
pub fn relative_to(folder: &Path, file: &Path) -> PathBuf {
    let relative = || pathdiff::diff_paths(file.canonicalize().ok()?, or_current(folder).canonicalize().ok()?);
    relative().unwrap_or_else(|| file.to_owned())
}

pub fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|own| own.eq_ignore_ascii_case(extension))
}

pub fn by_extension<T: Copy>(path: &Path, choices: &[(&str, T)]) -> Result<T> {
    choices.iter().find(|(extension, _)| has_extension(path, extension)).map(|choice| choice.1).ok_or_else(|| {
        let extensions: Vec<&str> = choices.iter().map(|choice| choice.0).collect();
        Error::new("cannot write this format")
            .in_file(path)
            .help(format!("end the name in .{}", extensions.join(" or .")))
    })
}

/// Succeeds if [`write_atomically`] could start now, and leaves nothing behind.
pub fn check_writable(path: &Path) -> Result<()> {
    temporary_beside(path).map(drop)
}

/// Writes beside `path` and renames, so that a full disk or a kill leaves an earlier file as it was.
pub fn write_atomically(path: &Path, write: impl FnOnce(&mut BufWriter<&File>) -> io::Result<()>) -> Result<()> {
    let (file, target) = temporary_beside(path)?;
    let finish = || {
        let mut out = BufWriter::with_capacity(1 << 18, file.as_file());
        write(&mut out)?;
        stop_if_cancelled();
        out.flush()?;
        sync(file.as_file())
    };
    finish().and_then(|()| Ok(file.persist(&target)?)).map_err(|error| Error::io("write it", path, &error))?;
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
    file.sync_all().or_else(|error| {
        if error.raw_os_error().is_some_and(|code| UNSUPPORTED.contains(&code)) { Ok(()) } else { Err(error) }
    })
}

/// A temporary file, and the file that it is to replace: the one that `path` leads to, if that is a link.
fn temporary_beside(path: &Path) -> Result<(tempfile::NamedTempFile, PathBuf)> {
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
    // Unlike the crate's own files, which are private, this gets the permissions of any new file.
    let create = |path: &Path| File::options().write(true).create_new(true).open(path);
    let file = tempfile::Builder::new().prefix(".halflight-").make_in(folder, create);
    let file = file.map_err(|error| Error::io("write it", path, &error))?;
    if let Ok(metadata) = existing {
        // Some file systems have no permissions to keep.
        _ = file.as_file().set_permissions(metadata.permissions());
    }
    Ok((file, target))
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
        ["maps/oak.png", "ash.png"].iter().for_each(|name| fs::write(folder.path().join(name), name).unwrap());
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
