//! Each whole job without generics: plain options in, and plain results out that serialise to the
//! command's JSON. The command is these jobs, so the defaults and the numbers are the same.
//!
//! A job runs on threads of its own, whose stacks are large enough for every order that it offers.
//! Its fields are named as the command's flags, and so are they in its errors.
//!
//! ```
//! use orbitset::job::{Fit, Input, Job, Predict};
//!
//! let mut fit = Fit::default();
//! fit.input = Input::new(["examples/data/gto.csv"]).sensors("examples/data/sensors.toml");
//! let fitted = fit.run()?.answers.remove(0);
//! let epoch = fitted.orbit().ok_or("no orbit")?.epoch;
//!
//! let mut predict = Predict::default();
//! predict.sets.extend(fitted.set);
//! predict.at = vec![epoch + 3.0 * 86_400.0];
//! let later = predict.run()?.answers.remove(0);
//! assert!(later.is_ok());
//! println!("{later}");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod admissible;
mod allowances;
mod answer;
mod any_set;
mod approach;
mod approach_body;
mod approach_files;
mod approach_pair;
mod associate;
mod assumptions;
mod ballistic;
mod calibration;
mod catalogue;
mod centre;
mod custom;
mod decay;
mod decay_body;
mod error;
mod export;
mod files;
mod findings;
mod fit;
mod fitter;
mod identify;
mod input;
mod iod;
#[cfg(feature = "catalogue")]
mod kept;
mod kept_body;
mod known;
mod long_arc;
mod messages;
mod motion;
mod object;
mod orbit_body;
mod orbit_reader;
mod output;
mod passes;
mod paths;
mod physics;
mod predict;
mod prediction;
mod reach;
mod record;
mod rtn;
mod run;
mod screening;
mod simulate;
mod source;
mod splitting;
mod study;
mod subject;
mod table;
mod text;
mod unknowns;
mod writer;

pub use self::answer::{
    Answer, Body, ChainCounts, Estimated, FitBody, Forecast, ResidualReport, RivalBody, SetBody, Verdict,
};
pub use self::approach::{Approach, Orbits};
pub use self::approach_body::{EncounterBody, Risk};
pub use self::associate::Associate;
pub use self::calibration::{Calibrated, Calibration};
pub use self::custom::{CustomGuesser, CustomSplitter};
pub use self::decay::Decay;
pub use self::decay_body::{DecayBody, Quantile};
pub use self::error::JobError;
pub use self::export::Export;
pub use self::findings::{Aim, Candidate, GuessReport, Identified, ManoeuvreReport, Pass};
pub use self::fit::FitJob;
pub use self::identify::Identify;
pub use self::input::{Input, Shard};
pub use self::iod::{IodJob, SmoothingKind};
#[cfg(feature = "catalogue")]
pub use self::kept::{CatalogueJob, CatalogueTask, Schedule};
pub use self::kept_body::{History, ObjectBody, OrbitRecord, Placement, PlannedLook, TrackRecord};
pub use self::known::Guess;
pub use self::orbit_body::{Elements, Orbit, Ranged};
pub use self::output::Output;
pub use self::passes::Passes;
pub use self::physics::Physics;
pub use self::predict::Predict;
pub use self::record::Record;
pub use self::rtn::RtnErrors;
pub use self::run::{Job, Listener, Outcome, Workers};
pub use self::simulate::{Format, Measured, Objects, Simulate, Simulation};
pub use self::splitting::{SplitterKind, Splitting};
pub use self::study::StudyPart;
pub use self::unknowns::SolveFor;
// The names of release 0.2.0, which the library's own types also have.
pub use self::{FitJob as Fit, IodJob as Iod, ManoeuvreReport as Manoeuvre, ResidualReport as Residual};
