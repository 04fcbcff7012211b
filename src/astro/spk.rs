//! The Sun and the Moon from an SPK kernel (NAIF, *SPK Required Reading*).

use std::collections::{HashMap, HashSet};
use std::path::Path;

use nalgebra::Vector3;

use super::daf::{DAMAGED, Daf, Summary};
use super::interpolation::{interpolate, window};

const SUN: i32 = 10;
const MOON: i32 = 301;
const EARTH: i32 = 399;
/// In planetary files this frame is the ICRF.
const J2000: i32 = 1;
/// The most words in a Chebyshev record, and the most states in an interpolation. SPICE allows no more.
const MAX_RECORD: f64 = 1024.0;
const MAX_WINDOW: f64 = 28.0;
/// A body is no more steps than this from the root of its kernel, unless the centres run in a circle.
const MAX_CHAIN: usize = 20;

/// How a segment gives its positions, from the numbers at its end.
enum Layout {
    /// Types 2 and 3: `count` records of `size` words, each for `length` seconds, with Chebyshev series of so many terms.
    Series { start: f64, length: f64, size: usize, count: usize, terms: usize },
    /// Types 9 and 13: `count` states and then their epochs, of which `size` are interpolated at a time.
    Listed { size: usize, count: usize, is_hermite: bool },
}

struct Segment {
    summary: Summary,
    layout: Layout,
}

pub(super) struct Spk {
    file: Daf,
    /// Those of each body that leads to the Sun, the Moon or the Earth, in the file's order.
    segments: HashMap<i32, Vec<Segment>>,
}

impl Layout {
    /// `None` if the counts do not suit the segment's length.
    fn read(file: &Daf, &Summary { kind, ref words, .. }: &Summary) -> Option<Self> {
        let (total, is_whole) = ((words.end - words.start) as f64, |x: f64| x >= 1.0 && x.fract() == 0.0);
        let [start, length, size, count] = file.doubles(words.end.checked_sub(4)?, 4)?[..] else { return None };
        if let 2 | 3 = kind {
            // A record has its middle and half its length, and then three series; type 3 has three more for the velocity.
            let terms = (size - 2.0) / if kind == 2 { 3.0 } else { 6.0 };
            let is_sound =
                is_whole(terms) && is_whole(count) && size <= MAX_RECORD && size * count + 4.0 == total && length > 0.0;
            return is_sound.then_some(Self::Series {
                start,
                length,
                size: size as usize,
                count: count as usize,
                terms: terms as usize,
            });
        }
        // A directory of every hundredth epoch but the last comes before the counts.
        let is_sound = is_whole(size + 1.0)
            && size < MAX_WINDOW
            && is_whole(count)
            && 7.0 * count + ((count - 1.0) / 100.0).floor() + 2.0 == total;
        is_sound.then(|| Self::Listed { size: size as usize + 1, count: count as usize, is_hermite: kind == 13 })
    }
}

impl Segment {
    /// Its target from its centre, at so many seconds from J2000.
    fn position(&self, file: &Daf, time: f64) -> Option<Vector3<f64>> {
        let read = |offset: usize, count| file.doubles(self.summary.words.start + offset as u64, count);
        match self.layout {
            Layout::Series { start, length, size, count, terms } => {
                let record = read((((time - start) / length) as usize).min(count - 1) * size, size)?;
                let x = (time - record[0]) / record[1];
                let chebyshev =
                    std::iter::successors(Some([1.0, x]), |&[older, newer]| Some([newer, 2.0 * x * newer - older]));
                let sum =
                    |series: &[f64]| series.iter().zip(chebyshev.clone()).map(|(term, [value, _])| term * value).sum();
                Some(Vector3::from_iterator(record[2..].chunks(terms).take(3).map(sum)))
            }
            Layout::Listed { size, count, is_hermite } => {
                let epoch = |k: usize| Some(read(6 * count + k, 1)?[0]);
                let (mut before, mut next) = (0, count - 1);
                while before + 1 < next {
                    let middle = (before + next) / 2;
                    (before, next) = if epoch(middle)? <= time { (middle, next) } else { (before, middle) };
                }
                // A window of an odd size has the nearest state in its middle.
                let is_before = size % 2 == 1 && time - epoch(before)? <= epoch(next)? - time;
                let nodes = window(count, size, if is_before { before } else { next });
                let (states, epochs) =
                    (read(6 * nodes.start, 6 * nodes.len())?, read(6 * count + nodes.start, nodes.len())?);
                let node = |(state, epoch): (&[f64], f64)| {
                    let [position, velocity] = [0, 3].map(|k| Vector3::from_column_slice(&state[k..k + 3]));
                    (epoch - time, position, is_hermite.then_some(velocity))
                };
                Some(interpolate(states.chunks(6).zip(epochs).map(node)).position)
            }
        }
    }
}

fn check_usable(&Summary { frame, kind, .. }: &Summary) -> Result<(), String> {
    if frame != J2000 {
        let names = [(2, " (B1950)"), (3, " (FK4)"), (13, " (GALACTIC)"), (17, " (ECLIPJ2000)"), (18, " (ECLIPB1950)")];
        let name = names.iter().find(|known| known.0 == frame).map_or("", |known| known.1);
        return Err(format!("is given in frame {frame}{name}; only J2000 is read"));
    }
    match kind {
        2 | 3 | 9 | 13 => Ok(()),
        _ => Err(format!("has a segment of type {kind}; types 2, 3, 9 and 13 are read")),
    }
}

impl Spk {
    pub fn open(path: &Path) -> Result<Self, String> {
        let (file, summaries) = Daf::open(path)?;
        let (mut unread, mut segments) = (HashMap::<i32, Vec<Summary>>::new(), HashMap::<i32, Vec<Segment>>::new());
        let bodies: HashSet<_> = summaries.iter().flat_map(|own| [own.target, own.centre]).collect();
        summaries.into_iter().for_each(|own| unread.entry(own.target).or_default().push(own));
        for (body, name) in [(SUN, "Sun"), (MOON, "Moon"), (EARTH, "Earth")] {
            if !bodies.contains(&body) {
                return Err(format!("it does not hold the {name}"));
            }
            let mut ahead = vec![body];
            while let Some(target) = ahead.pop() {
                for summary in unread.remove(&target).unwrap_or_default() {
                    check_usable(&summary).map_err(|cause| format!("body {target}, needed for the {name}, {cause}"))?;
                    ahead.push(summary.centre);
                    let layout = Layout::read(&file, &summary).ok_or(DAMAGED)?;
                    segments.entry(target).or_default().push(Segment { summary, layout });
                }
            }
        }
        Ok(Self { file, segments })
    }

    /// A body and then its centres in turn, each with the body's position from it. Of the segments that cover a time, the
    /// last in the file holds.
    fn chain(&self, body: i32, time: f64) -> impl Iterator<Item = (i32, Vector3<f64>)> {
        let next = move |&(target, position): &(i32, Vector3<f64>)| {
            let covers = |own: &&Segment| own.summary.span[0] <= time && time <= own.summary.span[1];
            let segment = self.segments.get(&target)?.iter().rfind(covers)?;
            Some((segment.summary.centre, position + segment.position(&self.file, time)?))
        };
        std::iter::successors(Some((body, Vector3::zeros())), next).take(MAX_CHAIN)
    }

    /// The Sun and the Moon from the Earth, each by way of their nearest common centre.
    pub fn sun_and_moon(&self, time: f64) -> Option<[Vector3<f64>; 2]> {
        let of_earth: Vec<_> = self.chain(EARTH, time).collect();
        let from_earth = |body| {
            self.chain(body, time)
                .find_map(|(centre, own)| Some(own - of_earth.iter().find(|earth| earth.0 == centre)?.1))
        };
        Some([from_earth(SUN)?, from_earth(MOON)?])
    }

    /// Whether a segment begins or ends within so many seconds of a time.
    pub fn has_edge_near(&self, time: f64, seconds: f64) -> bool {
        self.segments.values().flatten().flat_map(|own| own.summary.span).any(|edge| (edge - time).abs() <= seconds)
    }
}
