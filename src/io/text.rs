//! Bytes into lines of text, however they were saved. Every reader gets its input here.

use std::cell::Cell;
use std::fs::File;
use std::io::{BufRead, BufReader, Cursor, Read};
use std::path::Path;
use std::rc::Rc;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::error::{Fault, FileError};

/// The largest file that is read line by line, and the largest that is held whole, in bytes.
const MAX_STREAMED: u64 = 4 << 30;
const MAX_WHOLE: u64 = 256 << 20;
const MAX_LINE: usize = 4 << 20;
/// The most observations or orbits that one file may hold.
pub(super) const MAX_RECORDS: usize = 20_000_000;
/// How much of a file's start is looked at to tell its format.
const HEAD: u64 = 64 << 10;

fn too_large(limit: u64) -> Fault {
    format!("the file is larger than the limit of {} MiB: split it", limit >> 20).into()
}

fn unreadable(error: std::io::Error) -> Fault {
    format!("cannot be read: {error}").into()
}

/// UTF-8 where the bytes are that, and else the Western Windows code page. Only names can differ.
/// True if the code page was used.
fn decode_into(bytes: &[u8], text: &mut String) -> bool {
    match std::str::from_utf8(bytes) {
        Ok(valid) => text.push_str(valid),
        Err(_) => {
            text.push_str(&WINDOWS_1252.decode_without_bom_handling(bytes).0);
            return true;
        }
    }
    false
}

fn read_up_to(reader: impl Read, limit: u64) -> Result<Vec<u8>, Fault> {
    let mut bytes = Vec::new();
    reader.take(limit).read_to_end(&mut bytes).map_err(unreadable)?;
    Ok(bytes)
}

fn read_whole(reader: impl Read) -> Result<Vec<u8>, Fault> {
    Some(read_up_to(reader, MAX_WHOLE + 1)?)
        .filter(|bytes| bytes.len() as u64 <= MAX_WHOLE)
        .ok_or_else(|| too_large(MAX_WHOLE))
}

/// A text that is read one line at a time.
pub(super) struct Lines<'a> {
    /// The start of the text.
    pub head: String,
    reader: Box<dyn BufRead + 'a>,
    /// `\n`, or `\r` in a file that has no other line ends.
    line_end: u8,
    bytes: Vec<u8>,
    total: u64,
    /// The number of the line last read, from 1.
    pub number: usize,
    /// Set once any text was not UTF-8. It outlives the reader that takes these lines.
    pub guessed_encoding: Rc<Cell<bool>>,
}

impl<'a> Lines<'a> {
    /// The path `-` is standard input.
    pub fn open(path: &Path) -> Result<Self, Fault> {
        if path == Path::new("-") {
            return Self::new(std::io::stdin().lock());
        }
        let file = File::open(path).map_err(unreadable)?;
        if file.metadata().is_ok_and(|about| about.len() > MAX_STREAMED) {
            return Err(too_large(MAX_STREAMED));
        }
        Self::new(file)
    }

    pub fn new(mut source: impl Read + 'a) -> Result<Self, Fault> {
        let mut start = read_up_to(&mut source, HEAD)?;
        let (encoding, mark) = Encoding::for_bom(&start).unwrap_or(match start[..] {
            [1..=255, 0, 1..=255, 0, ..] => (UTF_16LE, 0),
            [0, 1..=255, 0, 1..=255, ..] => (UTF_16BE, 0),
            _ => (UTF_8, 0),
        });
        start.drain(..mark);
        if encoding != UTF_8 {
            let bytes = read_whole(Cursor::new(start).chain(&mut source))?;
            start = encoding.decode_without_bom_handling(&bytes).0.into_owned().into_bytes();
        }
        let sample = &start[..start.len().min(HEAD as usize)];
        if sample.contains(&0) {
            return Err("this is not a text file: unpack an archive, and save a spreadsheet as CSV".into());
        }
        let line_end = if !sample.contains(&b'\n') && sample.contains(&b'\r') { b'\r' } else { b'\n' };
        let head = String::from_utf8_lossy(sample).replace(char::from(line_end), "\n");
        let reader = Box::new(BufReader::with_capacity(1 << 16, Cursor::new(start).chain(source)));
        Ok(Self { head, reader, line_end, bytes: Vec::new(), total: 0, number: 0, guessed_encoding: Rc::default() })
    }

    /// Puts the next line, without its end, in `line`; false at the end of the text.
    pub fn read(&mut self, line: &mut String) -> Result<bool, Fault> {
        self.bytes.clear();
        line.clear();
        let count =
            (&mut self.reader).take(MAX_LINE as u64).read_until(self.line_end, &mut self.bytes).map_err(unreadable)?;
        (self.number, self.total) = (self.number + 1, self.total + count as u64);
        if count == MAX_LINE {
            return Err(Fault::from(format!("the line is longer than the limit of {} MiB", MAX_LINE >> 20))
                .on_line(self.number));
        }
        if self.total > MAX_STREAMED {
            return Err(too_large(MAX_STREAMED));
        }
        // Joined files have a byte-order mark in the middle, and DOS ones end in a Ctrl-Z.
        let guessed = decode_into(self.bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&self.bytes), line);
        self.guessed_encoding.update(|earlier| earlier || guessed);
        line.truncate(line.trim_end_matches(['\r', '\n', '\u{1a}']).len());
        Ok(count > 0)
    }

    /// Hands over each line and its number, and gives that number to any error.
    pub fn for_each(mut self, mut visit: impl FnMut(usize, &str) -> Result<(), Fault>) -> Result<(), Fault> {
        let mut line = String::new();
        while self.read(&mut line)? {
            visit(self.number, &line).map_err(|fault| fault.on_line(self.number))?;
        }
        Ok(())
    }

    /// The whole text, with `\n` as its line end.
    pub fn into_string(self) -> Result<String, Fault> {
        let mut text = String::new();
        self.guessed_encoding.set(decode_into(&read_whole(self.reader)?, &mut text));
        Ok(text.trim_end_matches('\u{1a}').replace("\r\n", "\n").replace('\r', "\n"))
    }
}

/// The lines of places in a text that is held whole. Each is counted from the last one asked for.
pub(super) struct LineCounter<'a> {
    text: &'a [u8],
    /// A byte, and its line.
    last: Cell<(usize, usize)>,
}

impl<'a> LineCounter<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text: text.as_bytes(), last: Cell::new((0, 1)) }
    }

    pub fn line_at(&self, offset: usize) -> usize {
        let (from, line) = self.last.get();
        let ends = memchr::memchr_iter(b'\n', &self.text[from.min(offset)..from.max(offset)]).count();
        let line = if offset < from { line - ends } else { line + ends };
        self.last.set((offset, line));
        line
    }
}

/// The text of a file in UTF-8, UTF-16 or the Western Windows code page; `-` is standard input.
pub fn read_text(path: impl AsRef<Path>) -> Result<String, FileError> {
    Lines::open(path.as_ref()).and_then(Lines::into_string).map_err(|fault| fault.in_file(path.as_ref()))
}
