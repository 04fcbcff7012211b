//! The report on a catalogue.

use super::add::counted;
use super::list::Listed;
use crate::astro::Epoch;
use crate::astro::constants::DAY;
use crate::job::answer::{Answer, Body};
use crate::job::kept_body::ObjectBody;
use crate::job::kept_body::minute;
use crate::report::{Plot, Report};

/// The timeline shows so many seconds before the last track.
const SHOWN: f64 = 14.0 * DAY;
/// The plots name no more objects than this.
const NAMED: usize = 120;
const COLUMNS: [&str; 10] = [
    "object",
    "tracks",
    "last seen",
    "period (min)",
    "perigee (km)",
    "apogee (km)",
    "inclination (deg)",
    "within (km)",
    "burns",
    "warnings",
];

fn body_of(answer: &Answer) -> Option<&ObjectBody> {
    if let Some(Body::Object(body)) = &answer.body { Some(body) } else { None }
}

fn row(listed: &Listed, answer: &Answer) -> Vec<String> {
    let body = body_of(answer);
    let last_seen = body.and_then(|own| own.last_seen).map_or("never".into(), minute);
    let burns = body
        .iter()
        .flat_map(|own| &own.manoeuvres)
        .map(|own| format!("{:.2} m/s at {}", own.delta_v_m_s, minute(own.time)));
    let doubts = answer.reason.clone().into_iter().chain(answer.coded_warnings().into_iter().map(|own| own.text));
    let first = [listed.kept.entry.name(), listed.tracks.len().to_string(), last_seen];
    let last = [burns.collect::<Vec<_>>().join("; "), doubts.collect::<Vec<_>>().join("; ")];
    first.into_iter().chain(body.map(ObjectBody::cells).unwrap_or_default()).chain(last).collect()
}

/// From the summary of a night, if there was one, the objects with their answers, and the starts of the tracks that wait.
pub(super) fn page(title: &str, night: &[String], objects: &[(&Listed, Answer)], waiting: &[Epoch]) -> Report {
    let count = |test: fn(&ObjectBody) -> bool| objects.iter().filter(|own| body_of(&own.1).is_some_and(test)).count();
    let state = format!(
        "The catalogue has {}: {} with a warning, {} lost, and {} with a burn. It has {}, and {} waiting.",
        counted(objects.len(), "object"),
        objects.iter().filter(|own| !own.1.warnings.is_empty()).count(),
        count(|own| own.lost),
        count(|own| !own.manoeuvres.is_empty()),
        counted(objects.iter().map(|own| own.0.tracks.len()).sum(), "track"),
        waiting.len(),
    );
    let mut report = Report::new(title);
    report.list(if night.is_empty() { "Summary" } else { "This night" }, &[night, &[state]].concat());
    let rows: Vec<_> =
        objects.iter().map(|(listed, answer)| (row(listed, answer), !answer.warnings.is_empty())).collect();
    report.table("Objects", &COLUMNS, &rows);

    // Those that need attention come first, and then the most recently seen.
    let mut named: Vec<_> = objects.iter().filter(|own| !own.0.tracks.is_empty()).collect();
    named.sort_by_key(|(listed, answer)| {
        (answer.warnings.is_empty(), std::cmp::Reverse(listed.tracks.last().map(|own| own.first)))
    });
    let latest = named.iter().filter_map(|own| Some(own.0.tracks.last()?.first)).chain(waiting.iter().copied()).max();
    let recent = |times: &mut dyn Iterator<Item = Epoch>| {
        times.filter(|&own| latest.is_some_and(|last| last - own < SHOWN)).collect::<Vec<_>>()
    };
    named.truncate(NAMED);
    named.sort_by_key(|own| own.0.kept.number);
    let times = |listed: &Listed| recent(&mut listed.tracks.iter().map(|own| own.first));
    let rows: Vec<_> = named.iter().map(|own| (own.0.kept.entry.name(), times(own.0))).collect();
    let burns = |(row, own): (usize, &&(&Listed, Answer))| {
        recent(&mut own.0.kept.entry.burns.iter().map(|own| own.burn.epoch)).into_iter().map(move |time| (row, time))
    };
    let burns: Vec<_> = named.iter().enumerate().flat_map(burns).collect();
    let place = |(listed, answer): &(&Listed, Answer)| {
        let (elements, name) = (&body_of(answer)?.orbit.elements, listed.kept.entry.name());
        Some((
            if objects.len() <= NAMED { name } else { String::new() },
            (elements.period_min.value, elements.i_deg.value),
        ))
    };
    let plots = [
        Plot::timeline(&rows, &recent(&mut waiting.iter().copied()), &burns),
        Plot::population(objects.iter().filter_map(place).collect()),
    ];
    report.section("Tracks and orbits", &[], &plots, "");
    report
}
