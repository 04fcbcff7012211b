//! Encounters on their way out as conjunction messages.

use std::path::{Path, PathBuf};

use super::error::JobError;
use super::paths::Claims;
use crate::astro::Epoch;
use crate::io::ConjunctionMessage;
use crate::io::write::AtomicFile;

pub(super) struct Conjunctions<'a> {
    name: Option<&'a PathBuf>,
    claims: Claims,
    /// The one file, unless the name is a pattern; and the likeliest encounter so far.
    only: Option<AtomicFile>,
    likeliest: Option<ConjunctionMessage>,
    lines: usize,
}

fn write(file: AtomicFile, name: &Path, message: &ConjunctionMessage) -> Result<(), JobError> {
    let is_xml = name.extension().is_some_and(|own| own.eq_ignore_ascii_case("xml"));
    Ok(file.finish_with(|out| if is_xml { message.xml(out, Epoch::now()) } else { message.kvn(out, Epoch::now()) })?)
}

impl<'a> Conjunctions<'a> {
    /// Opens a single file before any work, so that a bad path costs no time.
    pub fn begin(name: Option<&'a PathBuf>, mut claims: Claims) -> Result<Self, JobError> {
        let single = name.filter(|name| !name.to_string_lossy().contains("{}"));
        single.iter().try_for_each(|name| claims.add(name))?;
        Ok(Self { name, claims, only: single.map(AtomicFile::create).transpose()?, likeliest: None, lines: 0 })
    }

    /// Takes the next line's message, if it has one.
    pub fn add(&mut self, message: Option<ConjunctionMessage>) -> Result<(), JobError> {
        self.lines += 1;
        let Some((name, message)) = self.name.zip(message) else { return Ok(()) };
        if self.only.is_some() {
            if self.likeliest.as_ref().is_none_or(|best| message.probability > best.probability) {
                self.likeliest = Some(message);
            }
            return Ok(());
        }
        let path = PathBuf::from(name.to_string_lossy().replace("{}", &self.lines.to_string()));
        self.claims.add(&path)?;
        write(AtomicFile::create(&path)?, &path, &message)
    }

    pub fn finish(self) -> Result<(), JobError> {
        let Some(((file, name), message)) = self.only.zip(self.name).zip(self.likeliest) else { return Ok(()) };
        write(file, name, &message)
    }
}
