//! Bytes into lines of text, however they were saved. Every reader gets its input here.

use std::cell::Cell;
use std::fs::File;
use std::io::{BufRead, BufReader, Cursor, ErrorKind, Read};
use std::path::Path;
use std::rc::Rc;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use flate2::bufread::{GzDecoder, MultiGzDecoder};

use super::error::{Fault, FileError};
use super::write::STANDARD;

/// The largest file that is read line by line, and the largest that is held whole, in bytes.
const MAX_STREAMED: u64 = 4 << 30;
const MAX_WHOLE: u64 = 256 << 20;
/// The largest table of sites, Earth orientation or space weather. The published ones have under 4 MiB.
const MAX_TABLE: u64 = 16 << 20;
pub(super) const MAX_LINE: usize = 4 << 20;
/// How much of a file's start is looked at to tell its format.
const HEAD: u64 = 64 << 10;

const MARK: &[u8] = "\u{feff}".as_bytes();
const GZIP: &[u8] = b"\x1f\x8b";
/// What is not unpacked: where its mark is, the mark, and its name.
const ARCHIVES: [(usize, &[u8], &str); 8] = [
    (0, GZIP, "a gzip file within a gzip file"),
    (0, b"PK\x03\x04", "a zip archive (or a spreadsheet, to be saved as CSV)"),
    (0, b"\xfd7zXZ\0", "an xz file"),
    (4, b"1AY&SY", "a bzip2 file"),
    (0, b"\x1f\x9d", "a .Z file of Unix compress"),
    (0, b"\x28\xb5\x2f\xfd", "a zstd file"),
    (0, b"7z\xbc\xaf", "a 7z archive"),
    (256, b"\0ustar", "a tar archive"),
];

pub(super) fn too_large(limit: u64) -> Fault {
    format!("the file is larger than the limit of {} MiB", limit >> 20).into()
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

fn read_whole(reader: impl Read, limit: u64) -> Result<Vec<u8>, Fault> {
    let mut bytes = read_up_to(reader, limit + 1)?;
    bytes.shrink_to_fit();
    if bytes.len() as u64 <= limit { Ok(bytes) } else { Err(too_large(limit)) }
}

/// The content of a gzip file. It is first unpacked to nowhere, so that damage is told as such and
/// not as a strange line, and so that too large a content is refused before any of it is held.
fn gunzip(source: impl Read) -> Result<MultiGzDecoder<Cursor<Vec<u8>>>, Fault> {
    let mut packed = read_whole(source, MAX_WHOLE)?;
    let (mut start, mut kept, mut size) = (0, 0, 0);
    while start < packed.len() {
        let mut member = GzDecoder::new(&packed[start..]);
        size += match std::io::copy(&mut (&mut member).take(MAX_STREAMED + 1 - size), &mut std::io::sink()) {
            Ok(own) if size + own > MAX_STREAMED => return Err(too_large(MAX_STREAMED)),
            Ok(own) => own,
            Err(error) if error.kind() == ErrorKind::UnexpectedEof => return Err("the gzip file is cut short".into()),
            Err(error) => return Err(format!("the gzip file is damaged: {error}").into()),
        };
        // Tapes and some transfers fill a file up to a whole block, and such files may have been joined.
        let rest = member.into_inner();
        let (end, padding) =
            (packed.len() - rest.len(), rest.iter().take_while(|byte| b"\0\x1a\r\n ".contains(byte)).count());
        packed.copy_within(start..end, kept);
        (kept, start) = (kept + end - start, end + padding);
    }
    packed.truncate(kept);
    Ok(MultiGzDecoder::new(Cursor::new(packed)))
}

/// How a text is saved whose characters all take several bytes.
enum Wide {
    Utf16(&'static Encoding),
    Utf32(fn([u8; 4]) -> u32),
}

impl Wide {
    /// By a byte-order mark, or by the zeros of plain letters.
    fn of(start: &[u8]) -> Option<Self> {
        match start {
            [0xff, 0xfe, 0, 0, ..] | [1..=255, 0, 0, 0, 1..=255, 0, 0, 0, ..] => Some(Self::Utf32(u32::from_le_bytes)),
            [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..=255, 0, 0, 0, 1..=255, ..] => Some(Self::Utf32(u32::from_be_bytes)),
            [0xff, 0xfe, ..] | [1..=255, 0, 1..=255, 0, ..] => Some(Self::Utf16(UTF_16LE)),
            [0xfe, 0xff, ..] | [0, 1..=255, 0, 1..=255, ..] => Some(Self::Utf16(UTF_16BE)),
            _ => None,
        }
    }

    fn decode(self, bytes: &[u8]) -> String {
        match self {
            Self::Utf16(encoding) => encoding.decode_without_bom_handling(bytes).0.into_owned(),
            Self::Utf32(code) => {
                let character = |unit: &[u8]| char::from_u32(code(unit.try_into().ok()?));
                bytes.chunks(4).map(|unit| character(unit).unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
            }
        }
    }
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
        if path == Path::new(STANDARD) {
            return Self::new(std::io::stdin().lock());
        }
        let file = File::open(path).map_err(unreadable)?;
        if file.metadata().is_ok_and(|about| about.len() > MAX_STREAMED) {
            return Err(too_large(MAX_STREAMED));
        }
        Self::new(file)
    }

    pub fn new(source: impl Read + 'a) -> Result<Self, Fault> {
        let mut source: Box<dyn Read + 'a> = Box::new(source);
        let mut start = read_up_to(&mut source, HEAD)?;
        if start.starts_with(GZIP) {
            source = Box::new(gunzip(Cursor::new(start).chain(source))?);
            start = read_up_to(&mut source, HEAD)?;
        }
        let has = |at: usize, mark: &[u8]| start.get(at..).is_some_and(|rest| rest.starts_with(mark));
        if let Some((.., name)) = ARCHIVES.iter().find(|(at, mark, _)| has(*at, mark)) {
            return Err(format!("this is not a text file but {name}: unpack it; only gzip is read as it is").into());
        }
        if let Some(wide) = Wide::of(&start) {
            start = wide.decode(&read_whole(Cursor::new(start).chain(&mut source), MAX_WHOLE)?).into_bytes();
        }
        if start.starts_with(MARK) {
            start.drain(..MARK.len());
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
        let guessed = decode_into(self.bytes.strip_prefix(MARK).unwrap_or(&self.bytes), line);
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

    /// The whole text, with `\n` as its line end. Its lines may be of any length.
    pub fn into_string(self) -> Result<String, Fault> {
        self.into_string_within(MAX_WHOLE)
    }

    /// The same for a table, which has a lower limit.
    pub fn into_table(self) -> Result<String, Fault> {
        self.into_string_within(MAX_TABLE)
    }

    fn into_string_within(self, limit: u64) -> Result<String, Fault> {
        let mut bytes = read_whole(self.reader, limit)?;
        bytes.truncate(bytes.iter().rposition(|&byte| byte != 0x1a).map_or(0, |last| last + 1));
        let mut previous = 0;
        bytes.retain_mut(|byte| {
            let completes_end = (std::mem::replace(&mut previous, *byte), *byte) == (b'\r', b'\n');
            *byte = if *byte == b'\r' { b'\n' } else { *byte };
            !completes_end
        });
        String::from_utf8(bytes).or_else(|other| {
            self.guessed_encoding.set(true);
            // The code page's other characters take up to three bytes each.
            let growth = 2 * other.as_bytes().iter().filter(|byte| !byte.is_ascii()).count();
            if (other.as_bytes().len() + growth) as u64 > limit {
                return Err(too_large(limit));
            }
            Ok(WINDOWS_1252.decode_without_bom_handling(other.as_bytes()).0.into_owned())
        })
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

/// The text of a file in UTF-8, UTF-16, UTF-32 or the Western Windows code page, which may be packed
/// with gzip; `-` is standard input.
///
/// # Errors
/// If the file cannot be read or unpacked, is not text, or holds more than 256 MiB of it.
pub fn read_text(path: impl AsRef<Path>) -> Result<String, FileError> {
    Lines::open(path.as_ref()).and_then(Lines::into_string).map_err(|fault| fault.in_file(path.as_ref()))
}

/// As [`read_text`], for a table of Earth orientation or space weather.
#[cfg(feature = "job")]
pub(crate) fn read_table(path: &Path) -> Result<String, FileError> {
    Lines::open(path).and_then(Lines::into_table).map_err(|fault| fault.in_file(path))
}
