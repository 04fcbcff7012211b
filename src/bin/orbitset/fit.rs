//! `orbitset fit`.

use std::collections::BTreeSet;
use std::fmt::Write as _;
use std::path::PathBuf;
use std::sync::Arc;

use clap::ValueEnum;
use orbitset::Warning;
use orbitset::astro::constants::ARCSEC;
use orbitset::astro::{Epoch, State};
use orbitset::dynamics::Model;
use orbitset::fit::{Chain, Fit, Fitted, Loss};
use orbitset::io::NamedTrack;
use orbitset::observe::{GroundSensor, Quantity};
use orbitset::search::MAX_RIVALS;
use serde::Serialize;

use crate::export::Export;
use crate::options::{self, Coefficient, Input, Physics, World};
use crate::output::{Body, Line, Orbit, Outcome, RivalBody, in_order, print};

#[derive(Clone, Copy, ValueEnum)]
enum EstimatorName {
    /// Least squares
    Ls,
    /// The least sum of absolute residuals
    Lsar,
}

#[derive(Clone, Copy, ValueEnum)]
enum ChainName {
    /// For several tracks with at most 40 instants in all
    Auto,
    Always,
    Never,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Unknown {
    /// Cd and Cr, each held near its given value, and reported where the data see it
    Auto,
    /// The state alone
    None,
    /// The drag coefficient
    Cd,
    /// The radiation pressure coefficient
    Cr,
    /// A bias in each sensor's range
    RangeBias,
    /// A bias in each sensor's range rate
    RangeRateBias,
    /// A bias in each of each sensor's angles
    AngleBias,
}

/// Fit one orbit to all the observations, with no prior orbit
#[derive(clap::Args)]
#[command(after_help = "Example:\n  orbitset fit examples/data/gto.csv --sensors examples/data/sensors.toml")]
pub struct Arguments {
    /// Observation files; - is standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Fit each track by itself
    #[arg(long)]
    each: bool,
    /// What is minimised
    #[arg(long, value_name = "KIND", default_value = "ls")]
    estimator: EstimatorName,
    /// Reject nothing
    #[arg(long)]
    no_prune: bool,
    /// When to run the propagate, project, prune and merge chain, and print its domain counts
    #[arg(long, value_name = "WHEN", default_value = "auto")]
    chain: ChainName,
    /// What is estimated besides the state
    #[arg(long, value_name = "LIST", default_value = "auto", value_delimiter = ',')]
    solve_for: Vec<Unknown>,
    /// Give the result at this UTC time [default: the first time tag]
    #[arg(long, value_name = "TIME")]
    epoch: Option<Epoch>,
    /// Also start from this GCRF state, in km and km/s, at --epoch or else at the first time tag
    #[arg(long, value_name = "X,Y,Z,VX,VY,VZ", value_parser = options::state, allow_hyphen_values = true)]
    guess: Option<State>,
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

/// The key of a quantity, the unit of its residuals and biases, and that unit in the library's.
pub fn naming(quantity: Quantity) -> (&'static str, &'static str, f64) {
    match quantity {
        Quantity::RightAscension => ("ra", "arcsec", ARCSEC),
        Quantity::Declination => ("dec", "arcsec", ARCSEC),
        Quantity::Azimuth => ("az", "arcsec", ARCSEC),
        Quantity::Elevation => ("el", "arcsec", ARCSEC),
        Quantity::Range => ("range", "m", 1e-3),
        _ => ("range_rate", "m_s", 1e-3),
    }
}

#[derive(Serialize)]
struct Estimated {
    name: String,
    value: f64,
    sigma: f64,
}

#[derive(Serialize)]
struct Residual {
    time: Epoch,
    track: String,
    quantity: &'static str,
    value: f64,
    unit: &'static str,
    sigmas: f64,
    outlier: bool,
}

#[derive(Serialize)]
struct Step {
    time: Epoch,
    propagated: usize,
    projected: usize,
    pruned: usize,
    merged: usize,
    outlier: bool,
}

#[derive(Serialize)]
pub struct FitBody {
    #[serde(flatten)]
    orbit: Orbit,
    rms: f64,
    outliers: Vec<Epoch>,
    parameters: Vec<Estimated>,
    residuals: Vec<Residual>,
    chain: Vec<Step>,
    rivals: Vec<RivalBody>,
}

impl FitBody {
    pub fn new(fitted: &Fitted, ids: &[String]) -> Self {
        let units = [("_arcsec", ARCSEC), ("_m", 1e-3), ("_m_s", 1e-3)];
        let parameters = fitted.parameters.iter().map(|p| {
            let unit = units.iter().find(|(suffix, _)| p.name.ends_with(suffix)).map_or(1.0, |&(_, unit)| unit);
            Estimated { name: p.name.clone(), value: p.value / unit, sigma: p.sigma / unit }
        });
        let residuals = fitted.residuals.iter().map(|r| {
            let (quantity, unit, size) = naming(r.quantity);
            Residual {
                time: r.epoch,
                track: ids[r.track].clone(),
                quantity,
                value: r.value / size,
                unit,
                sigmas: r.sigmas,
                outlier: r.is_outlier,
            }
        });
        let steps = fitted.chain.iter().map(|s| Step {
            time: s.epoch,
            propagated: s.propagated,
            projected: s.projected,
            pruned: s.pruned,
            merged: s.merged,
            outlier: s.is_outlier,
        });
        let orbit = Orbit::new(fitted.epoch, &fitted.state, fitted.bounds, &fitted.covariance, fitted.elements);
        Self {
            orbit,
            rms: fitted.rms,
            outliers: fitted.outliers.clone(),
            parameters: parameters.collect(),
            residuals: residuals.collect(),
            chain: steps.collect(),
            rivals: RivalBody::list(fitted.epoch, &fitted.rivals),
        }
    }
}

impl Body for FitBody {
    fn describe(&self, text: &mut String) {
        let _ = writeln!(text, ": residuals {:.2} sigma, {} outliers", self.rms, self.outliers.len());
        self.orbit.describe(text);
        for Estimated { name, value, sigma } in &self.parameters {
            let _ = writeln!(text, "  {} = {value:.3} ± {sigma:.3}", name.escape_debug());
        }
        text.extend(self.outliers.iter().map(|time| format!("  outlier: {time}\n")));
        RivalBody::describe(&self.rivals, text);
        if let Some(first) = self.chain.first() {
            let _ = writeln!(text, "  domains at hour  propagated  projected  pruned  merged");
            for Step { time, propagated, projected, pruned, merged, outlier } in &self.chain {
                let (hours, mark) = ((*time - first.time) / 3600.0, if *outlier { "  outlier" } else { "" });
                let _ = writeln!(text, "  {hours:15.3}{propagated:12}{projected:11}{pruned:8}{merged:8}{mark}");
            }
        }
    }
}

impl AsRef<Orbit> for FitBody {
    fn as_ref(&self) -> &Orbit {
        &self.orbit
    }
}

/// The fit's own model, with any coefficients that it estimated.
pub fn fitted_model(world: &World, fitted: Option<&Fitted>) -> Model {
    let value = |coefficient: Coefficient| {
        fitted?.parameters.iter().find(|p| p.name == coefficient.name()).map(|p| (coefficient, p.value))
    };
    Coefficient::BOTH
        .into_iter()
        .filter_map(value)
        .fold(world.model.clone(), |model, (coefficient, value)| coefficient.set(&model, value, world.area_to_mass))
}

impl Arguments {
    fn fit(&self, world: &World, tracks: &[NamedTrack]) -> Fit<Model, Arc<GroundSensor>> {
        let (loss, chain) = (
            [Loss::Squares, Loss::Absolute][self.estimator as usize],
            [Chain::WhenCheap, Chain::Always, Chain::Never][self.chain as usize],
        );
        let mut fit = Fit::new(world.model.clone())
            .loss(loss)
            .prune(!self.no_prune)
            .chain(chain)
            .max_rivals(self.max_rivals.into())
            .slice(self.export.wants_report());
        if let Some(epoch) = self.epoch {
            fit = fit.epoch(epoch);
        }
        if let Some((guess, epoch)) =
            self.guess.zip(self.epoch.or(tracks.iter().filter_map(|named| named.track.start()).min()))
        {
            fit = fit.guess(guess, epoch);
        }
        let wants = |unknown| self.solve_for.contains(&unknown);
        for (coefficient, unknown) in Coefficient::BOTH.into_iter().zip([Unknown::Cd, Unknown::Cr]) {
            let parameter =
                world.parameter(coefficient, wants(unknown)).filter(|_| wants(unknown) || wants(Unknown::Auto));
            fit = parameter.into_iter().fold(fit, Fit::solve_for);
        }
        let observations = tracks.iter().flat_map(|named| named.track.observations());
        let measured: BTreeSet<_> =
            observations.flat_map(|o| o.measurements().iter().map(|m| (o.observer.name(), m.quantity))).collect();
        for &(sensor, quantity) in &measured {
            let (unknown, sigma) = match quantity {
                Quantity::Range => (Unknown::RangeBias, 20.0),
                // A radio's frequency is known far less well than a radar's own.
                Quantity::RangeRate if measured.iter().filter(|(name, _)| *name == sensor).count() == 1 => {
                    (Unknown::RangeRateBias, 1.0)
                }
                Quantity::RangeRate => (Unknown::RangeRateBias, 0.01),
                _ => (Unknown::AngleBias, 0.2_f64.to_radians()),
            };
            if wants(unknown) {
                let (sensor, (key, unit, _)) = (sensor.to_owned(), naming(quantity));
                fit = fit.solve_for_bias(
                    format!("{sensor}.bias_{key}_{unit}"),
                    quantity,
                    sigma,
                    move |own: &Arc<GroundSensor>| own.name() == sensor,
                );
            }
        }
        fit
    }
}

pub fn run(arguments: &Arguments) -> Outcome {
    let world = arguments.physics.load()?;
    if [Unknown::Cd, Unknown::Cr].iter().any(|unknown| arguments.solve_for.contains(unknown))
        && world.parameter(Coefficient::Cd, true).is_none()
    {
        return Err("--solve-for cd and cr need --dynamics numerical and a positive --area-to-mass".into());
    }
    let observations = arguments.input.load(&arguments.files, &world.earth)?;
    let jobs: Vec<_> = observations.tracks.chunks(if arguments.each { 1 } else { usize::MAX }).collect();
    let (export, mut exporter) = (&arguments.export, arguments.export.begin("fit", jobs.len())?);
    let solve = |&tracks: &&[NamedTrack]| {
        let (ids, plain): (Vec<_>, Vec<_>) = tracks.iter().map(|named| (named.id.clone(), named.track.clone())).unzip();
        let outcome = arguments.fit(&world, tracks).solve(&plain);
        let mut warnings: Vec<Warning> = tracks.iter().flat_map(|named| named.warnings.clone()).collect();
        warnings.extend(
            outcome
                .as_ref()
                .map_or_else(|_| orbitset::observe::Track::join(&plain).doubts(), |fitted| fitted.warnings.clone()),
        );
        let body = outcome.as_ref().map(|fitted| FitBody::new(fitted, &ids));
        (Line::new(ids.clone(), &warnings, body).with_notes(&observations.notes), outcome.ok())
    };
    in_order(&jobs, solve, |batch| {
        batch.iter().try_for_each(|(line, fitted)| {
            print(|out| out.write_all(line.render(export.json).as_bytes()))?;
            exporter.add_fit(line, fitted.as_ref(), &world)
        })
    })?;
    exporter.finish()
}
