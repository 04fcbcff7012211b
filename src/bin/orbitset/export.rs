//! The files that a subcommand writes about its orbits.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::{SystemTime, UNIX_EPOCH};

use orbitset::astro::constants::DAY;
use orbitset::astro::{Epoch, State};
use orbitset::dynamics::{Dynamics, Model};
use orbitset::fit::Fitted;
use orbitset::io::write::{self, AtomicFile, STATE_COLUMNS, csv_row, text_cell};
use orbitset::io::{FileError, Tle};
use orbitset::report::{Plot, Report};

use crate::fit::{FitBody, fitted_model};
use crate::options::{World, positive};

use crate::output::{Body, Failure, Line, Orbit, tell};

const UNIX_EPOCH_MJD: f64 = 40_587.0;
/// A page stays small enough to open: later results get no plots.
pub const MAX_PLOTTED: usize = 40;
const MAX_EPHEMERIS_STATES: f64 = 1e7;

/// The output.
#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
pub struct Export {
    /// Print one JSON object a line
    #[arg(long)]
    pub json: bool,
    /// Write the results as CSV
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// Write each orbit as a CCSDS OPM; for several, {} in the name stands for the first track
    #[arg(long, value_name = "FILE")]
    opm: Option<PathBuf>,
    /// Write each orbit's ephemeris as a CCSDS OEM; {} as for --opm
    #[arg(long, value_name = "FILE")]
    oem: Option<PathBuf>,
    /// Write a two-line element set fitted to each orbit, with its fit error in the name line
    #[arg(long, value_name = "FILE")]
    tle: Option<PathBuf>,
    /// The time that an OEM covers, and that a TLE is fitted over
    #[arg(long, value_name = "HOURS", default_value = "24", value_parser = positive)]
    span: f64,
    /// The step of an ephemeris
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = positive)]
    pub step: f64,
    /// Write samples of each set or confidence region as CSV
    #[arg(long, value_name = "FILE")]
    samples: Option<PathBuf>,
    /// Write a page of plots
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    /// The number of samples
    #[arg(long, value_name = "N", default_value_t = 1000, value_parser = clap::value_parser!(u32).range(1..=10_000_000))]
    sample_count: u32,
    /// The seed of the samples
    #[arg(long, default_value_t = 1)]
    pub seed: u64,
}

/// The files that are being written.
pub struct Exporter<'a> {
    settings: &'a Export,
    csv: Option<AtomicFile>,
    tle: Option<AtomicFile>,
    samples: Option<AtomicFile>,
    report: Option<(AtomicFile, Report)>,
    sections: usize,
    names: std::collections::HashSet<PathBuf>,
    pub all_solved: bool,
}

impl Export {
    /// How many samples of each orbit are wanted.
    pub fn samples_wanted(&self) -> usize {
        self.samples.as_ref().map_or(0, |_| self.sample_count as usize)
    }

    pub fn wants_report(&self) -> bool {
        self.report.is_some()
    }

    /// Opens the files before any work, so that a bad path costs no time.
    pub fn begin(&self, command: &str, results: usize) -> Result<Exporter<'_>, Failure> {
        for path in [&self.opm, &self.oem].into_iter().flatten() {
            if results > 1 && !path.to_string_lossy().contains("{}") {
                return Err(FileError::new(
                    path,
                    "a message holds one orbit: put {} in the name, to stand for the track",
                )
                .into());
            }
        }
        if self.oem.is_some() && self.span * 3600.0 / self.step > MAX_EPHEMERIS_STATES {
            return Err("--span over --step is more than ten million states".into());
        }
        let open = |path: &Option<PathBuf>, header: Vec<String>| {
            let mut file = path.as_ref().map(AtomicFile::create).transpose()?;
            file.iter_mut()
                .filter(|_| !header.is_empty())
                .try_for_each(|file| file.write_with(|out| csv_row(out, &header)))?;
            Ok::<_, FileError>(file)
        };
        let names = STATE_COLUMNS.into_iter().chain(["a_km", "e", "i_deg", "raan_deg", "argp_deg", "u_deg"]);
        let bounded = names.flat_map(|name| [name.into(), format!("{name}_lower"), format!("{name}_upper")]);
        let results = ["tracks", "status", "message", "epoch"].map(String::from).into_iter().chain(bounded).collect();
        let samples = ["tracks", "epoch"].into_iter().chain(STATE_COLUMNS).map(String::from).collect();
        let (csv, tle, samples) =
            (open(&self.csv, results)?, open(&self.tle, Vec::new())?, open(&self.samples, samples)?);
        let report = open(&self.report, Vec::new())?.map(|file| (file, Report::new(&format!("orbitset {command}"))));
        Ok(Exporter {
            settings: self,
            csv,
            tle,
            samples,
            report,
            sections: 0,
            names: Default::default(),
            all_solved: true,
        })
    }
}

fn now() -> Epoch {
    let seconds = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_secs();
    Epoch::from_mjd(UNIX_EPOCH_MJD + seconds as f64 / DAY).unwrap_or(Epoch::J2000)
}

impl Exporter<'_> {
    /// The name of one orbit's own file. A track's name cannot lead out of the folder.
    fn path_for(&mut self, pattern: &Path, track: &str) -> Result<PathBuf, FileError> {
        let safe = track.replace(|c: char| !(c.is_alphanumeric() || c == '-'), "_");
        let path = PathBuf::from(pattern.to_string_lossy().replace("{}", &safe));
        if self.names.insert(path.clone()) {
            Ok(path)
        } else {
            Err(FileError::new(path, "two results would be written to this file"))
        }
    }

    /// Adds a result to the report, if there is one.
    pub fn show<B: Body>(&mut self, line: &Line<B>, plots: impl FnOnce() -> Vec<Plot>) {
        self.all_solved &= line.is_ok();
        let Some((_, report)) = &mut self.report else { return };
        let (figures, plots) = (line.figures(), if self.sections < MAX_PLOTTED { plots() } else { Vec::new() });
        let (heading, figures) = figures.split_once('\n').unwrap_or_default();
        report.section(&(line.title() + heading), &line.warnings, &plots, figures);
        self.sections += usize::from(!plots.is_empty());
    }

    /// Adds one result to the other files. `model` is what its orbit moves under.
    pub fn add<B: Body + AsRef<Orbit>>(
        &mut self,
        line: &Line<B>,
        model: &Model,
        samples: &[State],
    ) -> Result<(), Failure> {
        let (orbit, tracks) = (line.body.as_ref().map(AsRef::as_ref), || text_cell(&line.tracks.join(" ")));
        if let Some(file) = &mut self.csv {
            let message = line.reason.iter().chain(&line.warnings).cloned().collect::<Vec<_>>().join("; ");
            let status = if line.is_ok() { "ok" } else { "failed" };
            let numbers = orbit
                .iter()
                .flat_map(|orbit| orbit.components().chain(orbit.elements.named()))
                .flat_map(|(_, x)| [x.value, x.lower, x.upper]);
            let rest = orbit
                .map(|orbit| orbit.epoch.to_string())
                .into_iter()
                .chain(numbers.map(|x| x.to_string()))
                .chain(std::iter::repeat(String::new()));
            file.write_with(|out| {
                csv_row(out, [tracks(), status.into(), text_cell(&message)].into_iter().chain(rest.take(37)))
            })?;
        }
        let Some(orbit) = orbit else { return Ok(()) };
        if let Some(file) = &mut self.samples {
            let row = |out: &mut dyn Write, state: &State| {
                csv_row(
                    out,
                    [tracks(), orbit.epoch.to_string()].into_iter().chain(state.to_array().map(|x| x.to_string())),
                )
            };
            file.write_with(|out| samples.iter().try_for_each(|state| row(out, state)))?;
        }
        self.add_messages(line.tracks.first().map_or("orbit", String::as_str), &line.warnings, orbit, model)
    }

    /// Adds the result of a fit.
    pub fn add_fit(&mut self, line: &Line<FitBody>, fitted: Option<&Fitted>, world: &World) -> Result<(), Failure> {
        let samples: Vec<_> = fitted
            .iter()
            .flat_map(|fitted| fitted.samples(self.settings.seed).take(self.settings.samples_wanted()))
            .collect();
        let plots = |fitted: &Fitted| {
            let extras = [
                Plot::rivals(&fitted.elements, &fitted.rivals),
                fitted.slice.as_ref().map(Plot::region),
                (!fitted.chain.is_empty()).then(|| Plot::chain(&fitted.chain)),
            ];
            [Plot::residuals(&fitted.residuals)]
                .into_iter()
                .chain(extras.into_iter().flatten())
                .chain(Plot::elements(&fitted.state, fitted.samples(1)))
                .collect()
        };
        self.show(line, || fitted.map_or(Vec::new(), plots));
        self.add(line, &fitted_model(world, fitted), &samples)
    }

    fn add_messages(&mut self, name: &str, warnings: &[String], orbit: &Orbit, model: &Model) -> Result<(), Failure> {
        let (Export { opm, oem, span, step, .. }, epoch, state) =
            (self.settings, orbit.epoch, State::from(orbit.state));
        if let Some(pattern) = opm {
            AtomicFile::create(self.path_for(pattern, name)?)?
                .finish_with(|out| write::opm(out, name, warnings, now(), (epoch, &state), &orbit.covariance.into()))?;
        }
        let mut problems = Vec::new();
        if let Some(pattern) = oem {
            let epochs: Vec<_> = (0..=(span * 3600.0 / step) as usize).map(|k| epoch + k as f64 * step).collect();
            let mut states = vec![(epoch, state); epochs.len()];
            match model.trajectory(&state, epoch, &epochs, &mut |k, state| states[k] = (epochs[k], *state)) {
                Ok(()) => AtomicFile::create(self.path_for(pattern, name)?)?
                    .finish_with(|out| write::oem(out, name, warnings, now(), &states))?,
                Err(cause) => problems.push(format!("no OEM: {cause}")),
            }
        }
        if let Some(file) = &mut self.tle {
            let name: String = name.chars().filter(char::is_ascii_graphic).take(10).collect();
            match Tle::fit(model, &state, epoch, span * 3600.0) {
                Ok((set, rms)) => file.write_with(|out| writeln!(out, "0 {name} RMS {:.0} M\n{set}", rms * 1e3))?,
                Err(cause) => problems.push(format!("no TLE: {cause}")),
            }
        }
        self.all_solved &= problems.is_empty();
        problems.iter().for_each(|problem| tell("failed", format_args!("track {}: {problem}", name.escape_debug())));
        Ok(())
    }

    /// Puts the files in place, and says whether everything was solved.
    pub fn finish(self) -> Result<bool, Failure> {
        [self.csv, self.tle, self.samples].into_iter().flatten().try_for_each(AtomicFile::finish)?;
        self.report.map(|(file, report)| file.finish_with(|out| write!(out, "{report}"))).transpose()?;
        Ok(self.all_solved)
    }
}
