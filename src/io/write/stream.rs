//! Outputs that are already open: a shell may have opened them to be added to.

use std::fs::File;
use std::io;
use std::path::Path;

/// The name of standard input, and of standard output.
pub(crate) const STANDARD: &str = "-";
/// Linux follows no more links than this.
const MAX_LINKS: usize = 40;

/// Whether a path, or a link on its way, is in a process's folder of descriptors.
fn names_descriptor(path: &Path) -> bool {
    let follow = |path: &std::path::PathBuf| Some(path.parent()?.join(path.read_link().ok()?));
    let folders = std::iter::successors(std::path::absolute(path).ok(), follow).take(MAX_LINKS);
    (folders.filter_map(|path| path.parent()?.canonicalize().ok()))
        .any(|folder| folder == Path::new("/dev/fd") || (folder.starts_with("/proc") && folder.ends_with("fd")))
}

/// Standard output or error, if that is the file at a path. The copy shares its place in the file.
#[cfg(unix)]
fn standard(path: &Path) -> Option<File> {
    use std::os::fd::AsFd;
    use std::os::unix::fs::MetadataExt;

    let wanted = path.metadata().ok()?;
    let copies = [io::stdout().as_fd().try_clone_to_owned(), io::stderr().as_fd().try_clone_to_owned()];
    let is_wanted =
        |file: &File| file.metadata().is_ok_and(|own| (own.dev(), own.ino()) == (wanted.dev(), wanted.ino()));
    copies.into_iter().flatten().map(File::from).find(is_wanted)
}

#[cfg(not(unix))]
fn standard(_: &Path) -> Option<File> {
    None
}

/// Whether writing to a path adds to it, as to an open descriptor, a pipe or a device.
pub(crate) fn is_stream(path: &Path) -> bool {
    path == Path::new(STANDARD)
        || path.metadata().is_ok_and(|about| !about.is_file() && !about.is_dir())
        || names_descriptor(path)
        || standard(path).is_some()
}

/// Opens a stream, and keeps what it holds.
pub(super) fn open(path: &Path) -> io::Result<File> {
    if path == Path::new(STANDARD) {
        #[cfg(unix)]
        return std::os::fd::AsFd::as_fd(&io::stdout()).try_clone_to_owned().map(File::from);
        #[cfg(windows)]
        return std::os::windows::io::AsHandle::as_handle(&io::stdout()).try_clone_to_owned().map(File::from);
    }
    standard(path).map_or_else(|| File::options().append(true).open(path), Ok)
}
