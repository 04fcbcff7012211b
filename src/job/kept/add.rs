//! Takes a night's tracks into a catalogue.

use std::collections::{BTreeSet, HashMap};

use super::desk::{Desk, Failure, entries, save};
use crate::Warning;
use crate::associate::{Association, Loner};
use crate::astro::Epoch;
use crate::catalogue::{Fate, Kept, Linker, Night, PATIENCE, Refit, Shelf, Waiting};
use crate::fit::Fitted;
use crate::io::{Identity, NamedTrack};
use crate::job::answer::{Answer, Body};
use crate::job::associate::reason;
use crate::job::findings::ManoeuvreReport;
use crate::job::fitter::{Fitter, doubts};
use crate::job::kept_body::{Placement, minute};
use crate::job::text::plural;
use crate::job::writer::Solved;

impl Linker for Fitter<'_> {
    fn link(&self, tracks: &[usize]) -> Association {
        self.groups(tracks)
    }

    fn adopt(&self, tracks: &[usize], fitted: &Fitted) -> Option<Refit<Option<Solved>>> {
        self.stored(self.world, tracks, (fitted, None))
    }
}

pub(super) fn counted(count: usize, thing: &str) -> String {
    format!("{count} {thing}{}", plural(count))
}

pub(super) fn placed(outcome: &'static str, waits_because: Option<String>) -> Result<Body, String> {
    Ok(Body::Placement(Placement { outcome, waits_because }))
}

/// The line of a track that has no object.
fn waiting(all: &[NamedTrack], why: Option<&Waiting>) -> Result<Body, String> {
    let because = match why {
        Some(Waiting::Alone(Loner::Unusable(cause))) => return Err(cause.to_string()),
        Some(Waiting::Alone(why)) => reason(all, why),
        Some(Waiting::Contested(count)) => Warning::SeveralCandidates(*count).to_string(),
        Some(Waiting::Doubted(group, warning)) => {
            let ids: Vec<_> = group.iter().map(|&k| all[k].id.as_str()).collect();
            format!("the group of {} is not sure: {warning}", ids.join(", "))
        }
        Some(Waiting::TooOld) => "it is from long before the catalogue's orbits".into(),
        None => reason(all, &Loner::Unmatched),
    };
    placed("waiting", Some(because))
}

/// What a night has changed, beside its tracks. It began with these `objects`.
fn events(night: &Night<Fitter>, objects: &[Kept]) -> Vec<String> {
    let mut events = Vec::new();
    for (index, Kept { entry: before, .. }) in objects.iter().enumerate() {
        let (entry, name) = (&night.entries[index], before.name());
        match night.fates[index] {
            Fate::Merged(_) => {
                events.push(format!("{name} is merged into {}", night.entries[night.heir_of(index)].name()))
            }
            Fate::Dissolved => events.push(format!("{name} is no more: its tracks proved to be of other objects")),
            Fate::Untouched | Fate::Updated(_) => {}
        }
        let is_new = entry.burns.len() > before.burns.len();
        events.extend(
            entry.burns.last().filter(|_| is_new).map(|own| format!("{name} made a {}", ManoeuvreReport::from(own))),
        );
        match (before.watch.days_lost(), entry.watch.days_lost()) {
            (None, Some(_)) => events.push(format!("{name} is lost")),
            (Some(_), None) => events.push(format!("{name} is found again")),
            _ => {}
        }
    }
    events
}

/// A night in one sentence. `outcomes` has that of each track that was given.
fn summary(outcomes: &[&str], span: Option<[Epoch; 2]>, [updated, founded, earlier]: [usize; 3]) -> String {
    let count = |outcome: &str| outcomes.iter().filter(|own| **own == outcome).count();
    let parts = [
        (count("known"), format!("{} of {}", count("known"), counted(updated, "known object"))),
        (count("new"), format!("{} of {}", count("new"), counted(founded, "new object"))),
        (count("waiting"), format!("{} waiting", count("waiting"))),
        (count("repeated"), format!("{} that the catalogue had", count("repeated"))),
        (count("failed"), format!("{} unusable", count("failed"))),
    ];
    let parts: Vec<_> = parts.into_iter().filter(|own| own.0 > 0).map(|own| own.1).collect();
    let span = span.map(|[first, last]| format!(" from {} to {}", minute(first), minute(last))).unwrap_or_default();
    let earlier =
        if earlier > 0 { format!("; and {} placed", counted(earlier, "earlier track")) } else { String::new() };
    let colon = if parts.is_empty() { "" } else { ": " };
    format!("{}{span}{colon}{}{earlier}", counted(outcomes.len(), "track"), parts.join(", "))
}

impl Desk<'_> {
    /// A line for each track, and the night's summary.
    pub fn add(&self) -> Result<(Vec<Solved>, Vec<String>), Failure> {
        let given = self.job.input.load_any(&self.world.earth, self.workers.listener)?;
        let store = self.write(true)?;
        let mut shelf = Shelf::new(self.sensors);
        let places = shelf.add(&store, &given.tracks)?;
        let new: Vec<_> = (0..shelf.tracks.len()).filter(|&k| shelf.rows[k].0.is_none()).collect();
        let starts = new.iter().filter_map(|&k| shelf.tracks[k].track.start());
        let span = starts.clone().min().zip(starts.max()).map(<[Epoch; 2]>::from);
        // With no new track, no object is read, and so none is changed.
        let objects = span.map(|_| store.objects(false)).transpose()?.unwrap_or_default();
        let old = span.map(|[first, last]| shelf.waiting(&store, [first + -PATIENCE, last + PATIENCE])).transpose()?;
        let (entries, old) = (entries(&store, &mut shelf, &objects)?, old.unwrap_or_default());
        let (all, free) = (&shelf.tracks, [&old[..], &new].concat());

        let world = self.job.physics.for_tracks(self.world.clone(), all)?;
        let fitter = Fitter { world: &world, ..self.fitter(all) };
        fitter.check(&entries)?;
        let weighted = fitter.weighted();
        let weighted: Vec<_> = weighted.iter().map(|track| track.weighted().erased()).collect();
        let mut night = Night::new(&fitter, entries, all, &weighted);
        if !objects.is_empty() {
            night.recognise(self.workers, &Vec::from_iter(0..objects.len()), &free);
        }
        let why = night.link(&free, &mut store.free_numbers()?);
        night.resolve_twins(objects.len());
        night.gather_leftovers(self.workers, objects.len(), &free);
        night.keep_watch(self.workers, &new);
        let owners = save(&store, &shelf, &objects, &night)?;
        let mut names: HashMap<_, _> = HashMap::new();
        for &number in places.iter().flatten().filter_map(|&k| owners[k].as_ref()).collect::<BTreeSet<_>>() {
            names.insert(number, store.names(number)?);
        }
        store.commit()?;

        let (mut outcomes, mut told) = (Vec::new(), BTreeSet::new());
        let line = |(named, &place): (&NamedTrack, &Option<usize>)| {
            let is_first = place.is_some_and(|k| shelf.rows[k].0.is_none() && told.insert(k));
            let (own, number) = (place.map_or(named, |k| &all[k]), place.and_then(|k| owners[k]));
            let body = match place.map(|k| (k, night.owners[k].map(|entry| night.heir_of(entry)))) {
                None => Err("it has no observation".into()),
                Some(_) if !is_first => placed("repeated", None),
                Some((_, Some(entry))) => placed(if entry < objects.len() { "known" } else { "new" }, None),
                Some((k, None)) => waiting(all, why.get(&k)),
            };
            outcomes.push(if let Ok(Body::Placement(own)) = &body { own.outcome } else { "failed" });
            let object: Identity = number.and_then(|own| names.get(&own).cloned()).unwrap_or_default();
            Answer { object, ..Answer::new(vec![own.id.clone()], &doubts(&[own]), body) }
                .with_notes(&given.notes)
                .into()
        };
        let lines = given.tracks.iter().zip(&places).map(line).collect();
        let is_updated = |k: &usize| matches!(night.fates[*k], Fate::Updated(_));
        let counts = [
            (0..objects.len()).filter(is_updated).count(),
            (objects.len()..night.entries.len()).filter(is_updated).count(),
            old.iter().filter(|&&k| owners[k].is_some()).count(),
        ];
        Ok((lines, [vec![summary(&outcomes, span, counts)], events(&night, &objects)].concat()))
    }
}
