//! The `orbitset` command: arguments in, a job, answers out.
//!
//! [`run`] is the whole program. [`parse`] stops at the job, so that another front end has the same options, defaults
//! and messages.

mod admissible;
mod approach;
mod associate;
mod catalogue;
mod console;
mod convert;
mod fit;
mod identify;
mod iod;
mod options;
mod predict;
mod simulate;
mod study;

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::{ArgMatches, CommandFactory, FromArgMatches, Parser, Subcommand};

use self::console::{Console, Outcome, print, tell};
use crate::io::write::STANDARD;
use crate::job::{self, JobError};

/// Orbit sets from telescope and radar tracks: every orbit that the measurements allow.
#[derive(Parser)]
#[command(
    name = "orbitset",
    version,
    after_help = "Words:
  track    One object's measurements over one pass; a tracklet is a very short one
  set      The orbits that the measurements allow, as polynomials
  domain   One piece of a set, with polynomials of its own
  rival    Another orbit that fits about as well, outside the result's bounds

Formats:
  TLE      Two-line element set, for the SGP4 (Simplified General Perturbations 4) model
  CCSDS    Consultative Committee for Space Data Systems, whose messages these are:
  TDM      Tracking Data Message
  OPM      Orbit Parameter Message: one state
  OEM      Orbit Ephemeris Message: a table of states
  OMM      Orbit Mean-Elements Message: the content of a TLE
  CDM      Conjunction Data Message: two objects at their closest approach
  SP3      Standard Product 3: precise orbits of navigation and geodetic satellites
  CPF      Consolidated Prediction Format: predicted orbits for laser ranging
  SINEX    Solution Independent Exchange format: the sites of a reference frame

States are in the Geocentric Celestial Reference Frame (GCRF), and times in UTC.
Exit status: 0 if all was solved, 1 if some tracks failed, 2 for unusable arguments or files."
)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    /// The number of threads [default: one a core]
    #[arg(long, global = true, value_name = "N")]
    threads: Option<usize>,
}

#[derive(Subcommand)]
enum Command {
    Iod(iod::Arguments),
    Predict(predict::Arguments),
    Fit(fit::Arguments),
    Identify(identify::Arguments),
    Associate(associate::Arguments),
    #[command(alias = "catalog")]
    Catalogue(catalogue::Arguments),
    Approach(approach::Arguments),
    Convert(convert::Arguments),
    Simulate(simulate::Arguments),
    Study(study::Arguments),
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  orbitset completions bash > orbitset.bash")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

impl Command {
    fn run(self, mut console: Console) -> Outcome {
        match self {
            Self::Iod(own) => console.run(own.output.json, &own.job()),
            Self::Predict(own) => console.run(own.output.json, &own.job()),
            Self::Fit(own) => {
                console.counts_domains = own.chain.is_some();
                console.run(own.output.json, &own.job())
            }
            Self::Identify(own) => console.run(own.json, &own.job()),
            Self::Associate(own) => console.run(own.output.json, &own.job()),
            Self::Catalogue(own) => {
                let (job, json) = own.job();
                console.run(json, &job)
            }
            Self::Approach(own) => console.run(own.json, &own.job()),
            Self::Convert(own) => own.run(&console),
            Self::Simulate(own) => own.run(&console),
            Self::Study(own) => own.run(&console),
            Self::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Arguments::command(), "orbitset", &mut script);
                Ok(print(|out| out.write_all(&script)).map(|()| true)?)
            }
        }
    }
}

/// Whether `-` is given for a file that a job writes beside its answers.
fn writes_to_stdout(matches: &ArgMatches) -> bool {
    const OUTPUTS: [&str; 9] = ["save", "csv", "opm", "oem", "omm", "tle", "samples", "report", "cdm"];
    let is_standard = |flag: &&str| {
        matches.try_get_one::<PathBuf>(flag).is_ok_and(|own| own.is_some_and(|path| path == Path::new(STANDARD)))
    };
    OUTPUTS.iter().any(is_standard) || matches.subcommand().is_some_and(|(_, own)| writes_to_stdout(own))
}

/// Runs the command, and gives its exit status. The first argument is the program's name.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let parse = |matches: ArgMatches| Ok((Arguments::from_arg_matches(&matches)?, writes_to_stdout(&matches)));
    let (Arguments { command, threads }, is_taken) =
        match Arguments::command().try_get_matches_from(arguments).and_then(parse) {
            Ok(parsed) => parsed,
            Err(error) => {
                let _ = error.print();
                return if error.use_stderr() { 2 } else { 0 };
            }
        };
    match command.run(Console::new(threads, is_taken)) {
        Ok(is_complete) => u8::from(!is_complete),
        Err(failure) => {
            tell("error", failure);
            2
        }
    }
}

/// The job that a command line asks for.
#[derive(Clone, Debug)]
#[non_exhaustive]
#[expect(clippy::large_enum_variant, reason = "there is one for a whole run")]
pub enum Request {
    /// `orbitset iod`.
    Iod(job::IodJob),
    /// `orbitset predict`.
    Predict(job::Predict),
    /// `orbitset fit`.
    Fit(job::FitJob),
    /// `orbitset identify`.
    Identify(job::Identify),
    /// `orbitset associate`.
    Associate(job::Associate),
    /// `orbitset convert`.
    Convert(job::Input),
    /// `orbitset simulate`.
    Simulate(job::Simulate),
    /// `orbitset approach`.
    Approach(job::Approach),
    /// `orbitset catalogue`.
    Catalogue(job::CatalogueJob),
}

/// The job of some arguments, which start with the subcommand, and their number of threads.
///
/// ```
/// use orbitset::command::{Request, parse};
///
/// let (request, _) = parse(["fit", "night.tdm", "--no-prune"].map(Into::into))?;
/// assert!(matches!(request, Request::Fit(fit) if !fit.prune));
/// # Ok::<(), orbitset::job::JobError>(())
/// ```
///
/// # Errors
/// If the command would refuse them, with its message; or if they name no job.
pub fn parse(arguments: impl IntoIterator<Item = OsString>) -> Result<(Request, Option<usize>), JobError> {
    let refusal = |error: clap::Error| {
        let text = error.to_string();
        let cause = text.split("\n\n").filter(|part| !part.starts_with("Usage:") && !part.starts_with("For more"));
        JobError::Options(cause.collect::<Vec<_>>().join("\n").trim_start_matches("error: ").trim_end().into())
    };
    let all = [OsString::from("orbitset")].into_iter().chain(arguments);
    let Arguments { command, threads } = Arguments::try_parse_from(all).map_err(refusal)?;
    let request = match command {
        Command::Iod(own) => Request::Iod(own.job()),
        Command::Predict(own) => Request::Predict(own.job()),
        Command::Fit(own) => Request::Fit(own.job()),
        Command::Identify(own) => Request::Identify(own.job()),
        Command::Associate(own) => Request::Associate(own.job()),
        Command::Approach(own) => Request::Approach(own.job()),
        Command::Catalogue(own) => Request::Catalogue(own.job().0),
        Command::Convert(own) => Request::Convert(own.job()),
        Command::Simulate(own) => Request::Simulate(own.job()),
        Command::Study(_) | Command::Completions { .. } => {
            return Err(JobError::Options("this subcommand is no job".into()));
        }
    };
    Ok((request, threads))
}

/// One option of a subcommand.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Flag {
    /// Without its dashes.
    pub name: String,
    /// Whether it takes no value.
    pub is_switch: bool,
    /// What it does.
    pub help: String,
}

/// The options of a subcommand, such as `fit` or `catalogue add`; none if there is no such.
pub fn flags(subcommand: &str) -> Vec<Flag> {
    let command = Arguments::command();
    let own = subcommand.split(' ').try_fold(&command, |own, name| own.find_subcommand(name)).into_iter();
    let flag = |argument: &clap::Arg| {
        let help = argument.get_help().map(ToString::to_string).unwrap_or_default();
        Some(Flag { name: argument.get_long()?.into(), is_switch: !argument.get_action().takes_values(), help })
    };
    own.flat_map(|own| own.get_arguments().chain(command.get_arguments())).filter_map(flag).collect()
}
