//! What a file says of which object it is about.

use serde::{Deserialize, Serialize};

use super::spelling::is_missing;

/// The number that by custom stands for any object that has none.
pub(super) const UNCATALOGUED: u32 = 99_999;
/// Two-digit years from this one on are of the 1900s: the first launch was in 1957.
const FIRST_LAUNCH: u32 = 57;
/// What stands for the ten thousands of a catalogue number in five columns, from 0 to 33 (Alpha-5).
pub(super) const TEN_THOUSANDS: &[u8] = b"0123456789ABCDEFGHJKLMNPQRSTUVWXYZ";
/// What is written in place of a name that is not known.
const STAND_INS: [&str; 9] = ["", "UNKNOWN", "UNK", "UNID", "UNIDENTIFIED", "UCT", "UNCORRELATED", "N/A", "TBD"];

/// The names of an object. The default has none.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Identity {
    /// In free text.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    /// The catalogue number.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub number: Option<u32>,
    /// The international designator, as `1998-067A`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub designator: Option<String>,
}

impl Identity {
    /// From one name, which may be a catalogue number or a designator, or a stand-in such as `UNKNOWN`.
    pub(crate) fn from_name(text: &str) -> Self {
        let text = text.trim();
        let number = text.bytes().all(|byte| byte.is_ascii_digit()).then(|| text.parse().ok()).flatten();
        // As in UNKNOWN_OBJECT. With digits it is a label.
        let first =
            text.split([' ', '_', '-']).next().filter(|word| !word.is_empty() && !text.contains(char::is_numeric));
        if STAND_INS.iter().any(|word| word.eq_ignore_ascii_case(first.unwrap_or(text)))
            || matches!(number, Some(0 | UNCATALOGUED))
        {
            return Self::default();
        }
        Self { name: Some(text.into()), number, designator: designator(text) }
    }

    /// From a field that holds a catalogue number; `None` if it holds something else. A stand-in gives no number.
    pub(super) fn from_number(text: &str) -> Option<Self> {
        let text = text.trim();
        let Some(number) = catalogue_number(text) else {
            return Some(Self::default()).filter(|_| Self::from_name(text).is_unknown() || is_missing(text));
        };
        Some(Self { number: Some(number).filter(|own| ![0, UNCATALOGUED].contains(own)), ..Self::default() })
    }

    /// Whether one of its names, or its number, is this one in any case.
    pub(crate) fn is_called(&self, wanted: &str) -> bool {
        let wanted = wanted.trim();
        [&self.name, &self.designator].into_iter().flatten().any(|own| own.eq_ignore_ascii_case(wanted))
            || (self.number.is_some() && self.number == catalogue_number(wanted))
    }

    /// The same from an observer's own label, whose digits are no catalogue number.
    pub(super) fn from_label(text: &str) -> Self {
        Self { number: None, ..Self::from_name(text) }
    }

    /// Whether it has no name of any kind.
    pub fn is_unknown(&self) -> bool {
        *self == Self::default()
    }

    /// Its number and a name on one line, as far as it has them.
    #[cfg(feature = "job")]
    pub(crate) fn label(&self) -> String {
        let names = [self.number.map(|own| own.to_string()), self.name.clone().or(self.designator.clone())];
        names.into_iter().flatten().collect::<Vec<_>>().join(" ").replace(char::is_control, "?")
    }

    /// Whether two cannot be one object's. A name in free text decides nothing.
    pub(super) fn contradicts(&self, other: &Self) -> bool {
        self.number.zip(other.number).is_some_and(|(a, b)| a != b)
            || self.designator.as_ref().zip(other.designator.as_ref()).is_some_and(|(a, b)| a != b)
    }

    /// Takes the names that it lacks from another, unless that is of another object.
    pub(crate) fn complete_from(&mut self, other: &Self) {
        if !self.contradicts(other) {
            self.name = self.name.take().or_else(|| other.name.clone());
            self.number = self.number.or(other.number);
            self.designator = self.designator.take().or_else(|| other.designator.clone());
        }
    }

    /// What several say of one object: no free text unless they agree on it, and nothing if they contradict.
    pub(crate) fn common<'a>(all: impl IntoIterator<Item = &'a Self>) -> Self {
        let (mut common, mut has_one_name) = (Self::default(), true);
        for one in all {
            if common.contradicts(one) {
                return Self::default();
            }
            common.complete_from(one);
            has_one_name &= one.name.is_none() || one.name == common.name;
        }
        Self { name: common.name.filter(|_| has_one_name), ..common }
    }
}

/// From digits, from Alpha-5, or as a data frame writes a whole number: `90001.0`.
fn catalogue_number(text: &str) -> Option<u32> {
    if let [first, rest @ ..] = text.as_bytes()
        && first.is_ascii_alphabetic()
    {
        let rest = std::str::from_utf8(rest)
            .ok()
            .filter(|rest| rest.len() == 4 && rest.bytes().all(|byte| byte.is_ascii_digit()))?;
        let first = TEN_THOUSANDS.iter().position(|own| own.eq_ignore_ascii_case(first))?;
        return Some(first as u32 * 10_000 + rest.parse::<u32>().ok()?);
    }
    // After a comma, three digits are thousands.
    let number: f64 = match text.split_once(',') {
        Some((_, rest)) if rest.len() == 3 => text.replace(',', "").parse(),
        _ => text.replace(',', ".").parse(),
    }
    .ok()?;
    (number.fract() == 0.0 && (0.0..=f64::from(u32::MAX)).contains(&number)).then_some(number as u32)
}

/// The designator in an ILRS number, which has the year, the launch, and the piece counted from 1.
pub(super) fn ilrs_designator(number: &str) -> Option<String> {
    let (number, pieces): (u32, _) = (number.parse().ok()?, &TEN_THOUSANDS[10..]);
    let piece = (number as usize % 100).checked_sub(1)?;
    let letters = [(piece / pieces.len()).checked_sub(1), Some(piece % pieces.len())];
    let letters: String = letters.into_iter().flatten().map(|k| char::from(pieces[k])).collect();
    designator(&format!("{:05}{letters}", number / 100))
}

/// From its last two digits.
pub(super) fn full_year(year: u32) -> u32 {
    year + if year >= FIRST_LAUNCH { 1900 } else { 2000 }
}

/// `1998-067A` from that, from `98067A` as in an element set, or from `98 067A` as in an IOD line.
pub(super) fn designator(text: &str) -> Option<String> {
    let text = text.trim().to_ascii_uppercase();
    let (launch, piece) = text.split_at(text.find(|c: char| c.is_ascii_uppercase())?);
    // An element set may have blanks for the zeros of the launch's number.
    let launch = if launch.len() == 5 && !launch.ends_with(' ') { launch.replace(' ', "0") } else { launch.into() };
    let digits: Vec<_> =
        launch.chars().filter(|c| !"- ".contains(*c)).map(|c| c.to_digit(10)).collect::<Option<_>>()?;
    let both = (matches!(digits.len(), 5 | 7)).then(|| digits.iter().fold(0, |number, digit| 10 * number + digit))?;
    let year = if digits.len() == 7 { both / 1000 } else { full_year(both / 1000) };
    let is_piece = piece.len() <= 3 && piece.bytes().all(|byte| byte.is_ascii_uppercase());
    (is_piece && (1900 + FIRST_LAUNCH..2000 + FIRST_LAUNCH).contains(&year))
        .then(|| format!("{year}-{:03}{piece}", both % 1000))
}
