//! `orbitset associate`.

use std::path::PathBuf;

use orbitset::associate::{Loner, associate_with};
use orbitset::fit::Fit;
use orbitset::search::MAX_RIVALS;

use crate::export::Export;
use crate::fit::FitBody;
use crate::options::{Coefficient, Input, Physics};
use crate::output::{Line, Outcome, Threads, print};

/// Group anonymous tracks by object, and fit each group
///
/// A track that fits no other, or two groups, gets a failed line of its own that says so.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  orbitset associate examples/data/day.csv --sensors examples/data/sensors.toml")]
pub struct Arguments {
    /// Observation files; - is standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// List at most this many rival orbits; the search may take longer for more
    #[arg(long, value_name = "N", default_value_t = MAX_RIVALS as u16)]
    max_rivals: u16,
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    physics: Physics,
    #[command(flatten)]
    export: Export,
}

pub fn run(arguments: &Arguments) -> Outcome {
    let (world, export) = (arguments.physics.load()?, &arguments.export);
    let observations = arguments.input.load(&arguments.files, &world.earth)?;
    let (named, mut exporter) = (&observations.tracks, export.begin("associate", observations.tracks.len())?);
    let parameters = Coefficient::BOTH.into_iter().filter_map(|coefficient| world.parameter(coefficient, false));
    let fit = parameters.fold(Fit::new(world.model.clone()).max_rivals(arguments.max_rivals.into()), Fit::solve_for);
    let association =
        associate_with(&Threads, &fit, &named.iter().map(|named| named.track.clone()).collect::<Vec<_>>());

    let ids = |tracks: &[usize]| tracks.iter().map(|&k| named[k].id.clone()).collect::<Vec<_>>();
    let doubts = |tracks: &[usize]| {
        tracks
            .iter()
            .flat_map(|&k| [named[k].warnings.clone(), named[k].track.doubts()])
            .flatten()
            .take(4)
            .collect::<Vec<_>>()
    };
    let groups = association.groups.iter().map(|group| {
        let (names, warnings) = (ids(&group.tracks), [doubts(&group.tracks), group.fit.warnings.clone()].concat());
        let body = Ok::<_, String>(FitBody::new(&group.fit, &names));
        (group.tracks[0], Line::new(names, &warnings, body), Some(&group.fit))
    });
    let loners = association.loners.iter().map(|(track, why)| {
        let reason = match why {
            Loner::Ambiguous(sides) => format!(
                "it fits two groups: {}",
                sides.iter().map(|side| ids(side).join(", ")).collect::<Vec<_>>().join("; and ")
            ),
            Loner::Unusable(cause) => cause.to_string(),
            _ => "it fits no other track".into(),
        };
        (*track, Line::new(ids(&[*track]), &doubts(&[*track]), Err(reason)), None)
    });
    let mut results: Vec<_> = groups.chain(loners).collect();
    results.sort_by_key(|(first, ..)| *first);
    for (_, line, fitted) in results {
        let line = line.with_notes(&observations.notes);
        print(|out| out.write_all(line.render(export.json).as_bytes()))?;
        exporter.add_fit(&line, fitted, &world)?;
    }
    exporter.finish()
}
