//! `orbitset iod`.

use std::fmt::Write as _;
use std::path::PathBuf;

use clap::ValueEnum;
use clap::builder::TypedValueParser;
use orbitset::astro::State;
use orbitset::io::{NamedTrack, Notes, SetWriter, StoredSet};
use orbitset::iod::{InElements, Iod, OrbitSet, Smoothing, TrackletMethod};
use orbitset::observe::{Regression, Track};
use orbitset::report::Plot;
use orbitset::search::MAX_RIVALS;
use orbitset::split::{Ads, Loads};
use orbitset::taylor::{Shape, Supported};
use serde::Serialize;

use crate::admissible::OrbitLimits;
use crate::export::{Export, MAX_PLOTTED};
use crate::options::{self, Input, Physics, Rule, Shard, Splitting, World};
use crate::output::{Body, Line, Orbit, Outcome, RivalBody, in_order, print};

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum SmoothingName {
    /// All instants, through the orbit
    Orbit,
    /// Six values from a regression in time
    Polynomial,
    /// Six raw measurements
    None,
}

#[derive(Clone, Copy, ValueEnum)]
enum MethodName {
    /// Angles only bound the search; ranges and range rates decide
    RangeOnly,
    /// The first tracklet's angles, with the ranges and range rates of both
    OneAngles,
    /// Lambert across the pair, pruned by the range rates
    BothAngles,
}

/// Turn each track into an orbit set
#[derive(clap::Args)]
#[command(after_help = "Example:\n  orbitset iod examples/data/passes.csv --sensors examples/data/sensors.toml")]
pub struct Arguments {
    /// Observation files; - is standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// How a track becomes the six numbers that span its set
    #[arg(long, value_name = "KIND", default_value = "orbit")]
    smoothing: SmoothingName,
    /// The degree of the regression [default: chosen from the data]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..=20))]
    degree: Option<u8>,
    /// The confidence of the regression's intervals [default: 0.9973]
    #[arg(long, value_name = "P", value_parser = options::probability)]
    confidence: Option<f64>,
    /// The order of the polynomials
    #[arg(long, value_name = "N", default_value = "4", value_parser = clap::builder::PossibleValuesParser::new(["2", "4", "6"]).try_map(|order| order.parse::<u8>()))]
    order: u8,
    /// Take all tracks as one arc
    #[arg(long)]
    join: bool,
    /// With --join, an algorithm for two tracklets [default: use every measurement]
    #[arg(long, requires = "join")]
    method: Option<MethodName>,
    /// Also start from this GCRF state at the first time tag, in km and km/s
    #[arg(long, value_name = "X,Y,Z,VX,VY,VZ", value_parser = options::state, allow_hyphen_values = true)]
    guess: Option<State>,
    /// Store the sets, for `orbitset predict`
    #[arg(long, value_name = "SET")]
    save: Option<PathBuf>,
    /// Do only part I of N of the tracks; the parts' outputs, in order, are the whole
    #[arg(long, value_name = "I/N", conflicts_with = "join")]
    shard: Option<Shard>,
    /// List at most this many rival orbits; the search may take longer for more
    #[arg(long, value_name = "N", default_value_t = MAX_RIVALS as u16)]
    max_rivals: u16,
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    physics: Physics,
    #[command(flatten)]
    splitting: Splitting,
    /// The tolerance of ADS in position; that in velocity is this over 10,000 s
    #[arg(long, value_name = "M", default_value = "10", value_parser = options::positive)]
    tolerance: f64,
    /// Split on Keplerian elements: 10 m in a, 0.01 in e, 1e-5 deg in i, the node and u
    #[arg(long, conflicts_with_all = ["tolerance", "splitter"])]
    split_elements: bool,
    /// Split six raw or regressed measurements along their own axes, as the papers do; slow on short arcs
    #[arg(long)]
    measurement_axes: bool,
    #[command(flatten)]
    export: Export,
    #[command(flatten)]
    orbit_limits: OrbitLimits,
}

#[derive(Serialize)]
struct Set {
    #[serde(flatten)]
    orbit: Orbit,
    domains: usize,
    rms: f64,
    rivals: Vec<RivalBody>,
}

impl Body for Set {
    fn describe(&self, text: &mut String) {
        let _ = writeln!(
            text,
            ": {} domain{}, residuals {:.2} sigma",
            self.domains,
            if self.domains == 1 { "" } else { "s" },
            self.rms
        );
        self.orbit.describe(text);
        RivalBody::describe(&self.rivals, text);
    }
}

impl AsRef<Orbit> for Set {
    fn as_ref(&self) -> &Orbit {
        &self.orbit
    }
}

/// One result, in every form that was asked for.
struct Solved {
    line: Line<Set>,
    text: String,
    stored: Option<StoredSet>,
    samples: Vec<State>,
    plots: Vec<Plot>,
}

impl Arguments {
    fn smoothing(&self) -> Smoothing {
        let regression =
            self.degree.map_or(Regression::default(), |degree| Regression::default().degree(degree.into()));
        let regression = self.confidence.map_or(regression, |confidence| regression.confidence(confidence));
        match self.smoothing {
            SmoothingName::Orbit if self.method.is_none() => Smoothing::Orbit,
            SmoothingName::None => Smoothing::None,
            _ => Smoothing::Polynomial(regression),
        }
    }

    fn rule(&self) -> Rule {
        let km = self.tolerance / 1e3;
        match self.splitting.loads() {
            // A low orbit turns by a radian in 1000 s.
            Some(threshold) => Rule::Loads(Loads::new(threshold).scales([1e3, 1e3, 1e3, 1.0])),
            None if self.split_elements => Rule::Keplerian(InElements::keplerian()),
            None => Rule::Ads(Ads::new([km, km, km, km / 1e4])),
        }
    }

    fn solve<const ORDER: usize>(&self, world: &World, notes: &Notes, tracks: &[NamedTrack], is_plotted: bool) -> Solved
    where
        Shape<ORDER, 6>: Supported,
    {
        let mut iod = Iod::new(&world.model)
            .order::<ORDER>()
            .splitter(self.rule())
            .smoothing(self.smoothing())
            .max_rivals(self.max_rivals.into())
            .measurement_axes(self.measurement_axes)
            .admissible(self.orbit_limits.admissible())
            .limits(self.splitting.limits());
        if let Some(guess) = self.guess {
            iod = iod.guess(guess);
        }
        if let Some(reference) = &world.reference {
            iod = iod.check_against(reference.clone());
        }
        let each = || tracks.iter().map(|named| &named.track);
        let outcome = match (self.method, tracks) {
            (None, [only]) => iod.solve(&only.track),
            (None, _) => iod.solve(&Track::join(each())),
            (Some(method), _) => {
                let method =
                    [TrackletMethod::RangeOnly, TrackletMethod::OneAngles, TrackletMethod::BothAngles][method as usize];
                iod.solve_tracklets(method, &each().cloned().collect::<Vec<_>>())
            }
        };
        let mut warnings: Vec<_> = tracks.iter().flat_map(|named| named.warnings.clone()).collect();
        warnings.extend(
            outcome.as_ref().map_or_else(|_| Track::join(each()).doubts(), |solution| solution.warnings.clone()),
        );
        let body = outcome.as_ref().map(|solution| {
            let set = &solution.set;
            let orbit = Orbit::new(set.epoch(), set.nominal(), set.bounds(), &solution.covariance, set.elements());
            Set {
                orbit,
                domains: set.manifold().patches().len(),
                rms: solution.rms,
                rivals: RivalBody::list(set.epoch(), &solution.rivals),
            }
        });
        let line = Line::new(tracks.iter().map(|named| named.id.clone()).collect(), &warnings, body).with_notes(notes);
        let set = outcome.as_ref().ok().map(|solution| &solution.set);
        let stored = set
            .filter(|_| self.save.is_some())
            .map(|set| StoredSet::new(set, line.tracks.clone(), line.warnings.clone()));
        let wanted = self.export.samples_wanted();
        let samples =
            set.filter(|_| wanted > 0).map_or(Vec::new(), |set| set.samples(self.export.seed).take(wanted).collect());
        let plots = set.filter(|_| is_plotted).map_or(Vec::new(), |set| {
            let joined = Track::join(each());
            let weighted = Regression::default().fill_sigmas(&joined).unwrap_or(joined);
            let residuals = weighted.residuals(&world.model, set.nominal(), set.epoch()).unwrap_or_default();
            let rivals = outcome.as_ref().ok().and_then(|solution| Plot::rivals(&set.elements(), &solution.rivals));
            [Plot::residuals(&residuals)].into_iter().chain(rivals).chain(set_plots(set)).collect()
        });
        Solved { text: line.render(self.export.json), line, stored, samples, plots }
    }
}

/// A set's domains, and its orbits in two planes of elements.
pub fn set_plots<const ORDER: usize>(set: &OrbitSet<ORDER>) -> Vec<Plot>
where
    Shape<ORDER, 6>: Supported,
{
    let domains = Plot::domains(set.manifold().patches().iter().map(|patch| &patch.domain));
    [domains].into_iter().chain(Plot::elements(set.nominal(), set.samples(1))).collect()
}

pub fn run(arguments: &Arguments) -> Outcome {
    if (arguments.degree.is_some() || arguments.confidence.is_some())
        && !matches!(arguments.smoothing(), Smoothing::Polynomial(_))
    {
        return Err("--degree and --confidence need --smoothing polynomial or --method".into());
    }
    let world = arguments.physics.load()?;
    let observations = arguments.input.load(&arguments.files, &world.earth)?;
    let (tracks, notes) = (&observations.tracks, &observations.notes);
    let jobs: Vec<_> = tracks[Shard::of(arguments.shard, tracks.len())]
        .chunks(if arguments.join { usize::MAX } else { 1 })
        .enumerate()
        .collect();
    let mut exporter = arguments.export.begin("iod", if arguments.join { 1 } else { tracks.len() })?;
    let (mut sets, mut any_stored) = (arguments.save.as_ref().map(SetWriter::create).transpose()?, false);
    let solve = |&(index, tracks): &(usize, &[NamedTrack])| {
        let is_plotted = arguments.export.wants_report() && index < MAX_PLOTTED;
        match arguments.order {
            2 => arguments.solve::<2>(&world, notes, tracks, is_plotted),
            4 => arguments.solve::<4>(&world, notes, tracks, is_plotted),
            _ => arguments.solve::<6>(&world, notes, tracks, is_plotted),
        }
    };
    in_order(&jobs, solve, |batch| {
        print(|out| batch.iter().try_for_each(|solved| out.write_all(solved.text.as_bytes())))?;
        for Solved { line, stored, samples, plots, .. } in &batch {
            exporter.show(line, || plots.clone());
            exporter.add(line, &world.model, samples)?;
            any_stored |= sets.as_mut().zip(stored.as_ref()).map(|(file, set)| file.write(set)).transpose()?.is_some();
        }
        Ok(())
    })?;
    // With nothing to store, an earlier file of that name is worth more than an empty one.
    sets.filter(|_| any_stored).map(SetWriter::finish).transpose()?;
    exporter.finish()
}
