//! A file that has no name until it is whole, so that a process that is stopped leaves nothing behind.

use std::fs::File;
use std::io::{self, Seek};
use std::path::Path;

#[cfg(target_os = "linux")]
mod nameless {
    use std::os::fd::AsRawFd;

    use rustix::fs::{AtFlags, CWD, Mode, OFlags};

    use super::{File, Path, io};

    pub fn create(folder: &Path) -> io::Result<File> {
        let flags = OFlags::TMPFILE | OFlags::RDWR | OFlags::CLOEXEC;
        Ok(rustix::fs::open(folder, flags, Mode::from_raw_mode(0o666))?.into())
    }

    pub fn link(file: &File, name: &Path) -> io::Result<()> {
        let descriptor = format!("/proc/self/fd/{}", file.as_raw_fd());
        Ok(rustix::fs::linkat(CWD, descriptor, CWD, name, AtFlags::SYMLINK_FOLLOW)?)
    }
}

/// Only Linux can give a name to an open file.
#[cfg(not(target_os = "linux"))]
mod nameless {
    use super::{File, Path, io};

    pub fn create(_: &Path) -> io::Result<File> {
        Err(io::ErrorKind::Unsupported.into())
    }

    pub fn link(_: &File, _: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}

fn folder_of(destination: &Path) -> &Path {
    destination.parent().unwrap_or(Path::new("."))
}

pub(super) fn begin(destination: &Path) -> io::Result<File> {
    nameless::create(folder_of(destination)).or_else(|_| tempfile::tempfile_in(folder_of(destination)))
}

/// Puts a draft in the place of its destination, whose permissions it takes.
pub(super) fn finish(mut draft: File, destination: &Path) -> io::Result<()> {
    let settle = |file: &File| {
        destination.metadata().map_or(Ok(()), |about| file.set_permissions(about.permissions()))?;
        file.sync_all()
    };
    settle(&draft)?;
    // A link cannot replace a file, so there is a hidden name for the moment before the renaming.
    let (mut hidden, folder) = (tempfile::Builder::new(), folder_of(destination));
    let name = match hidden.prefix(".orbitset").make_in(folder, |name| nameless::link(&draft, name)) {
        Ok(linked) => linked.into_temp_path(),
        Err(_) => {
            let (mut copy, name) = hidden.make_in(folder, |name| File::create_new(name))?.into_parts();
            draft.rewind().and_then(|()| io::copy(&mut draft, &mut copy)).and_then(|_| settle(&copy))?;
            name
        }
    };
    Ok(name.persist(destination)?)
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    #[test]
    fn a_draft_that_cannot_be_linked_is_copied() {
        let folder = tempfile::tempdir().unwrap();
        let (earlier, destination) = (folder.path().join("earlier"), folder.path().join("result"));
        let mut draft = File::create_new(&earlier).unwrap();
        draft.write_all(b"whole").and_then(|()| std::fs::remove_file(earlier)).unwrap();
        finish(draft, &destination).unwrap();
        assert_eq!(std::fs::read_to_string(destination).unwrap(), "whole");
        assert_eq!(folder.path().read_dir().unwrap().count(), 1);
    }
}
