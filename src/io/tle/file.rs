//! The element sets among the lines of a file.

use std::path::Path;

use super::read::{LAYOUT, WIDTH, set};
use super::{MISS, Tle};
use crate::io::budget::Budget;
use crate::io::error::{Fault, FileError, LeftOut};
use crate::io::identity::Identity;
use crate::io::text::Lines;

/// From the line before a set, unless that is a comment.
fn name(line: &str) -> Option<String> {
    let line = Some(line.trim()).filter(|line| !line.starts_with('#'))?;
    let line = line.strip_prefix("0 ").unwrap_or(line);
    Identity::from_label(line.rsplit_once(MISS).filter(|_| line.ends_with(" M")).map_or(line, |(name, _)| name)).name
}

/// Which line of a set this was meant as, from 0, however damaged. A row of a table may start with 1 or 2 too.
pub(in crate::io) fn line_index(line: &str) -> Option<usize> {
    let (line, mut words) = (line.trim(), line.split_whitespace());
    let index = words.next().and_then(|first| ["1", "2"].iter().position(|&own| own == first))?;
    let is_digits = |text: &[u8]| !text.is_empty() && text.iter().all(u8::is_ascii_digit);
    let has_number = match words.next()?.as_bytes() {
        [first, digits @ .., b'U' | b'C' | b'S'] if index == 0 && digits.len() <= 4 => {
            first.is_ascii_digit() || is_digits(digits)
        }
        [first, digits @ ..] => first.is_ascii_alphanumeric() && digits.len() == 4 && is_digits(digits),
        [] => false,
    };
    let has_points = LAYOUT[index].1.iter().all(|column| line.chars().nth(column - 1) == Some('.'));
    (has_number || has_points).then_some(index)
}

/// Whether the last line of a file could be the first few characters of a set.
fn is_stub(line: &str) -> bool {
    let rest = line.trim_end().strip_prefix('1').filter(|rest| rest.is_empty() || rest.starts_with(' '));
    rest.is_some_and(|rest| rest.len() <= 6 && rest.chars().all(|c| c == ' ' || c.is_ascii_alphanumeric()))
}

/// Takes a set, or why it cannot be read, with the number of its last line.
type Take<'a> = &'a mut dyn FnMut(Result<Tle, Fault>, usize) -> Result<(), Fault>;

/// Hands over each set of a file. It fails if the file ends within one, since all after that are missing too. If it
/// ends in what may be a name or only a footer, it gives that doubt.
pub(in crate::io) fn for_each(lines: Lines, take: Take) -> Result<Option<Fault>, Fault> {
    let (mut first, mut title, mut cut) = (None::<(usize, String)>, None, None);
    // The lines that are of no set, since the last that is. In a file with names there is one before each set.
    let (mut others, mut has_names, mut last) = (0, None, 0);
    lines.for_each(|number, line| {
        if line.trim().is_empty() {
            return Ok(());
        }
        let index = line_index(line);
        let is_short = (index.is_some() || first.is_some()) && line.trim().chars().count() < WIDTH - 1;
        (cut, last) = ((is_short || is_stub(line)).then_some(number), number);
        match (first.take(), index) {
            (earlier, Some(0)) => {
                first = Some((number, line.into()));
                let name = earlier.as_ref().and_then(|_| title.take());
                let lone = |(start, _)| take(Err("line 1 of an element set comes without its line 2".into()), start);
                (has_names, others) = (Some(has_names.unwrap_or(true) && (others > 0 || name.is_some())), 0);
                earlier.map_or(Ok(()), lone)
            }
            (Some((start, first)), _) => {
                let (read, name) =
                    (set(&first, line), std::mem::replace(&mut title, index.map_or_else(|| name(line), |_| None)));
                take(
                    read.map(|set| Tle { name, ..set }).map_err(|(k, fault)| fault.on_line([start, number][k])),
                    number,
                )
            }
            (None, Some(_)) => {
                (title, others) = (None, 0);
                take(Err("line 2 of an element set comes without its line 1".into()), number)
            }
            (None, None) => {
                (title, others) = (name(line), others + 1);
                Ok(())
            }
        }
    })?;
    if let Some(line) = cut.or(first.map(|(start, _)| start)) {
        return Err(Fault::from("the file is cut short: expected whole two-line element sets").on_line(line));
    }
    let ends_in_name = has_names.ok_or("expected whole two-line element sets")? && others == 1 && title.is_some();
    Ok(ends_in_name.then(|| Fault::from("no element set follows this name: is the file cut short?").on_line(last)))
}

/// The sound sets, the others, and any doubt about the end.
fn read(lines: Lines) -> Result<(Vec<Tle>, LeftOut, Option<Fault>), Fault> {
    let (mut sets, mut left_out, mut budget) = (Vec::new(), LeftOut::default(), Budget::default());
    let doubt = for_each(lines, &mut |set, line| {
        match set {
            Ok(set) => {
                budget.keep(size_of::<Tle>() + set.name.as_ref().map_or(0, String::len))?;
                sets.push(set);
            }
            Err(fault) => left_out.add(fault.on_line(line)),
        }
        Ok(())
    })?;
    Ok((sets, left_out, doubt))
}

impl Tle {
    /// Every set of a file, with or without name lines. [`OrbitFile`](crate::io::OrbitFile) leaves out those that cannot
    /// be used, and takes the others.
    ///
    /// # Errors
    /// If the file cannot be read, has no set or half of one, or has one that [`parse`](Self::parse) refuses.
    pub fn read(path: impl AsRef<Path>) -> Result<Vec<Self>, FileError> {
        let every = |(sets, left_out, _): (_, LeftOut, _)| left_out.into_first().map_or(Ok(sets), Err);
        Lines::open(path.as_ref()).and_then(read).and_then(every).map_err(|fault| fault.in_file(path.as_ref()))
    }

    /// The sound sets of a file, and a word on any others. It fails if there are only others.
    #[cfg(feature = "job")]
    pub(crate) fn read_sound(path: &Path) -> Result<(Vec<Self>, Option<FileError>), FileError> {
        let sound = |(sets, mut left_out, doubt): (Vec<_>, LeftOut, Option<_>)| {
            left_out.extend(doubt);
            Ok((left_out.beside(sets.len(), "element set")?, sets))
        };
        let (left_out, sets) = Lines::open(path).and_then(read).and_then(sound).map_err(|fault| fault.in_file(path))?;
        Ok((sets, left_out.map(|fault| fault.in_file(path))))
    }
}
