//! Which records make a track, and what it is called.

use std::collections::{HashMap, HashSet};
use std::path::PathBuf;

use super::budget::Budget;
use super::identity::Identity;
use super::read::{Belonging, Record, Release};
use super::spelling::canonical;
use crate::astro::Epoch;
use crate::sorting::Sorting;

/// No more room than for so many rows is made before they come.
const LONG_TRACK: usize = 4096;

/// The rows of one track, in time order.
pub(super) struct Gathered<R> {
    pub id: String,
    pub object: Identity,
    pub rows: Vec<R>,
    /// The index of the file that it begins in.
    pub file: usize,
}

/// What the records of one group have in common.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Key {
    name: String,
    scope: String,
    /// The file, unless the name holds in all.
    file: Option<usize>,
    /// A track is not split at gaps.
    is_track: bool,
}

struct Group<R> {
    key: Key,
    object: Identity,
    rows: Vec<R>,
    file: usize,
    /// For a laser's pass, its station and its release.
    release: Option<(String, Release)>,
}

/// Rows by track or by object, in the order of first appearance.
pub(super) struct Groups<R> {
    groups: Vec<Group<R>>,
    index: HashMap<Key, usize>,
    last: usize,
    budget: Budget,
}

impl<R> Groups<R> {
    pub fn new() -> Self {
        Self { groups: Vec::new(), index: HashMap::new(), last: 0, budget: Budget::default() }
    }

    pub fn push(&mut self, record: &Record, file: usize, row: R) -> Result<(), String> {
        /// What a track takes beside its rows and its names, which are copied a few times, in bytes.
        const OF_TRACK: usize = 1024;
        let source = file;
        let (name, file, is_track) = match record.belonging {
            Belonging::Track(name) => (name, Some(file), true),
            Belonging::Object(name) => (name, None, false),
            Belonging::Local(name) => (name, Some(file), false),
        };
        let is_last = self.groups.get(self.last).is_some_and(|Group { key, .. }| {
            // Most scopes are empty, and glibc takes longer to compare two of those than to parse a number.
            let is_in_scope = key.scope.bytes().eq(record.scope.bytes());
            is_in_scope && (key.name.as_str(), key.file, key.is_track) == (name, file, is_track)
        });
        if !is_last {
            self.turn_to(Key { name: name.into(), scope: record.scope.clone(), file, is_track });
        }
        if self.groups[self.last].object.contradicts(&record.object) {
            let scope = format!("{} {:?}", record.scope, (record.object.number, &record.object.designator));
            self.turn_to(Key { name: name.into(), scope, file, is_track });
        }
        let group = &mut self.groups[self.last];
        group.object.complete_from(&record.object);
        if group.rows.is_empty() {
            (group.file, group.release) =
                (source, record.release.map(|own| (record.sensor.unwrap_or_default().into(), own)));
            self.budget.keep(OF_TRACK + 4 * (name.len() + record.scope.len()))?;
        }
        group.rows.push(row);
        self.budget.keep(size_of::<R>() + record.sensor.map_or(0, str::len))
    }

    pub fn is_empty(&self) -> bool {
        self.groups.is_empty()
    }

    /// Drops each laser pass that overlaps a later release of the same station, object and kind, and says how many.
    pub fn drop_replaced(&mut self, epoch: impl Fn(&R) -> Epoch) -> usize {
        let mut series = HashMap::<_, Vec<_>>::new();
        for (place, Group { object, rows, release, .. }) in self.groups.iter().enumerate() {
            let Some((station, Release { kind, number })) = release else { continue };
            let span = rows.iter().map(&epoch).min().zip(rows.iter().map(&epoch).max());
            series.entry((station, object, kind)).or_default().extend(span.map(|span| (span, *number, place)));
        }
        let mut replaced = HashSet::new();
        for passes in series.values_mut().filter(|passes| passes.iter().any(|own| own.1 > 0)) {
            passes.sort_unstable();
            for (k, &((_, end), number, place)) in passes.iter().enumerate() {
                let overlapping = passes[k + 1..].iter().take_while(|((start, _), ..)| *start <= end);
                replaced.extend(
                    overlapping
                        .filter(|other| other.1 != number)
                        .map(|other| if other.1 > number { place } else { other.2 }),
                );
            }
        }
        let mut places = 0..;
        self.groups.retain(|_| places.next().is_some_and(|place| !replaced.contains(&place)));
        replaced.len()
    }

    fn turn_to(&mut self, key: Key) {
        let is_newest = self.last + 1 == self.groups.len();
        let name = if key.is_track { key.name.clone() } else { canonical(&key.name) };
        self.last = *self.index.entry(Key { name, ..key.clone() }).or_insert(self.groups.len());
        if self.last == self.groups.len() {
            // Most files hold one track after another, and spare room would add up.
            let finished = self.groups.last_mut().filter(|_| is_newest).map(|last| &mut last.rows);
            let likely = finished.map_or(0, |rows| {
                rows.shrink_to_fit();
                rows.len().min(LONG_TRACK)
            });
            self.groups.push(Group {
                key,
                object: Identity::default(),
                rows: Vec::with_capacity(likely),
                file: 0,
                release: None,
            });
        }
    }

    /// An object's tracks are numbered. A name that is taken gets its file's in front, and then a number.
    pub fn into_tracks(self, paths: &[PathBuf], gap: f64, epoch: impl Fn(&R) -> Epoch) -> Vec<Gathered<R>> {
        let (mut tracks, mut taken, mut counts) = (Vec::new(), HashSet::new(), HashMap::<String, usize>::new());
        let mut numbered = |name: &str| {
            let count = counts.entry(name.into()).and_modify(|count| *count += 1).or_insert(1);
            if name.is_empty() { format!("{count}") } else { format!("{name}-{count}") }
        };
        for Group { key, object, mut rows, file, .. } in self.groups {
            rows.order_by_key(&epoch);
            let lengths: Vec<_> =
                rows.chunk_by(|a, b| key.is_track || epoch(b) - epoch(a) <= gap).map(<[R]>::len).collect();
            let parts: Vec<Vec<R>> = if lengths.len() == 1 {
                vec![rows]
            } else {
                let mut rows = rows.into_iter();
                lengths.into_iter().map(|length| rows.by_ref().take(length).collect()).collect()
            };
            for rows in parts {
                let mut id = if key.is_track { key.name.clone() } else { numbered(&key.name) };
                if taken.contains(&id) {
                    id = format!("{}:{id}", key.file.map_or("object".into(), |file| paths[file].display().to_string()));
                    let stem = id.clone();
                    while taken.contains(&id) {
                        id = numbered(&stem);
                    }
                }
                taken.insert(id.clone());
                tracks.push(Gathered { id, object: object.clone(), rows, file });
            }
        }
        tracks
    }
}
