//! `orbitset catalogue`.

use std::path::PathBuf;

use super::options::{self, Input, Output, Physics};
use crate::astro::Epoch;
use crate::job::{CatalogueJob, CatalogueTask, Schedule};

/// Keep a catalogue of objects, night after night, in one SQLite file
///
/// The file serves wherever one of stored sets does, as in `orbitset predict sky.db --at now`.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  orbitset catalogue add sky.db monday.csv --sensors sensors.toml\n  \
    orbitset catalogue list sky.db\n  \
    orbitset catalogue plan sky.db\n  \
    orbitset catalogue export sky.db --tle sky.tle")]
pub struct Arguments {
    #[command(subcommand)]
    task: Task,
}

/// What every task takes.
#[derive(clap::Args)]
struct Common {
    /// The catalogue
    #[arg(value_name = "DB")]
    file: PathBuf,
    #[command(flatten)]
    physics: Physics,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
struct Lines {
    /// Print one JSON object a line
    #[arg(long)]
    json: bool,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
struct Tables {
    #[command(flatten)]
    lines: Lines,
    /// Write the lines as CSV
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// Write a page on the catalogue: a summary, a table of the objects, and plots
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
}

#[derive(clap::Subcommand)]
enum Task {
    /// Take in tracks: update the objects that they are of, and link the rest into new ones
    Add {
        #[command(flatten)]
        common: Common,
        /// Observation files; - is standard input
        #[arg(required = true, value_name = "FILE", help_heading = None::<&str>)]
        files: Vec<PathBuf>,
        #[command(flatten)]
        input: Input,
        #[command(flatten)]
        tables: Tables,
    },
    /// Take in orbits, whose objects keep their numbers
    Import {
        #[command(flatten)]
        common: Common,
        /// TLEs, OMMs, OPMs or OEMs with covariances, stored sets, or another catalogue
        #[arg(required = true, value_name = "FILE", help_heading = None::<&str>)]
        files: Vec<PathBuf>,
        /// Take only the objects with these numbers or names [default: all]
        #[arg(long, value_name = "OBJECT", value_delimiter = ',', help_heading = "Input")]
        object: Vec<String>,
        #[command(flatten)]
        tables: Tables,
    },
    /// List the objects, one a line
    List {
        #[command(flatten)]
        common: Common,
        /// Their numbers or names [default: all that are not retired]
        #[arg(value_name = "OBJECT", help_heading = None::<&str>)]
        objects: Vec<String>,
        /// List the retired objects instead
        #[arg(long, conflicts_with = "objects", help_heading = "Output")]
        retired: bool,
        /// List the tracks that have no object instead
        #[arg(long, conflicts_with_all = ["objects", "retired"], help_heading = "Output")]
        waiting: bool,
        #[command(flatten)]
        tables: Tables,
    },
    /// Give objects in full: the orbit, the tracks, the earlier orbits and the burns
    Show {
        #[command(flatten)]
        common: Common,
        /// Their numbers or names
        #[arg(required = true, value_name = "OBJECT", help_heading = None::<&str>)]
        objects: Vec<String>,
        #[command(flatten)]
        lines: Lines,
    },
    /// Give an object a name
    Rename {
        #[command(flatten)]
        common: Common,
        /// Its number or its present name
        #[arg(help_heading = None::<&str>)]
        object: String,
        /// The new name; an empty one removes it
        #[arg(help_heading = None::<&str>)]
        name: String,
        #[command(flatten)]
        lines: Lines,
    },
    /// Make two entries one, and fit their tracks together, with any burns between them
    Merge {
        #[command(flatten)]
        common: Common,
        /// The one whose number and name are kept
        #[arg(help_heading = None::<&str>)]
        kept: String,
        /// The other
        #[arg(help_heading = None::<&str>)]
        other: String,
        #[command(flatten)]
        lines: Lines,
    },
    /// Take objects out of use; they keep their numbers and their tracks
    Retire {
        #[command(flatten)]
        common: Common,
        /// Their numbers or names
        #[arg(required = true, value_name = "OBJECT", help_heading = None::<&str>)]
        objects: Vec<String>,
        /// Put them back in use
        #[arg(long, help_heading = None::<&str>)]
        undo: bool,
        #[command(flatten)]
        lines: Lines,
    },
    /// Write the objects' latest orbits; {} in a file's name stands for the number
    #[command(group = clap::ArgGroup::new("files").required(true).multiple(true).args(["save", "csv", "opm", "oem", "omm", "tle", "samples", "report"]))]
    Export {
        #[command(flatten)]
        common: Common,
        /// Their numbers or names [default: all that are not retired]
        #[arg(value_name = "OBJECT", help_heading = None::<&str>)]
        objects: Vec<String>,
        #[command(flatten)]
        output: Output,
    },
    /// Make one schedule for the sensors, of the looks that would tell most
    Plan {
        #[command(flatten)]
        common: Common,
        /// The numbers or names of the objects [default: all that are not retired]
        #[arg(value_name = "OBJECT", help_heading = None::<&str>)]
        objects: Vec<String>,
        #[command(flatten)]
        schedule: ScheduleArguments,
        #[command(flatten)]
        lines: Lines,
    },
}

#[derive(clap::Args)]
#[command(next_help_heading = "Schedule")]
struct ScheduleArguments {
    /// The sensors, as TOML [default: those of the catalogue's tracks]
    #[arg(long, value_name = "FILE")]
    sensors: Option<PathBuf>,
    /// Plan only for the sensors with these names [default: all]
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    sensor: Vec<String>,
    /// When the schedule begins, UTC, or `now` [default: the catalogue's last time tag]
    #[arg(long, value_name = "TIME", value_parser = options::time)]
    start: Option<Epoch>,
    /// How long it is
    #[arg(long, default_value_t = Schedule::default().hours)]
    hours: f64,
    /// The time that one look takes, with the slew to it
    #[arg(long, value_name = "SECONDS", default_value_t = Schedule::default().dwell)]
    dwell: f64,
    /// The lowest elevation
    #[arg(long, value_name = "DEG", default_value_t = Schedule::default().min_elevation)]
    min_elevation: f64,
    /// A telescope sees only a sunlit object, while the Sun is below this elevation
    #[arg(long, value_name = "DEG", allow_negative_numbers = true, default_value_t = Schedule::default().sun_below)]
    sun_below: f64,
    /// The diameter of the sensors' round field; a look then counts only as far as it is likely to hold its object
    #[arg(long, value_name = "DEG")]
    field: Option<f64>,
}

impl Common {
    fn job(self, task: CatalogueTask, objects: Vec<String>) -> CatalogueJob {
        let mut job = CatalogueJob::new(self.file, task);
        (job.physics, job.objects) = (self.physics.into(), objects);
        job
    }
}

impl Tables {
    fn of(self, mut job: CatalogueJob) -> (CatalogueJob, bool) {
        (job.output.csv, job.output.report) = (self.csv, self.report);
        (job, self.lines.json)
    }
}

impl Arguments {
    /// The job, and whether its answers are wanted as JSON.
    pub fn job(self) -> (CatalogueJob, bool) {
        match self.task {
            Task::Add { common, files, input, tables } => {
                tables.of(CatalogueJob { input: input.of(files), ..common.job(CatalogueTask::Add, Vec::new()) })
            }
            Task::Import { common, files, object, tables } => {
                tables.of(CatalogueJob { orbits: files, ..common.job(CatalogueTask::Import, object) })
            }
            Task::List { common, objects, retired, waiting, tables } => {
                let task = if retired { CatalogueTask::ListRetired } else { CatalogueTask::List };
                tables.of(common.job(if waiting { CatalogueTask::ListWaiting } else { task }, objects))
            }
            Task::Show { common, objects, lines } => (common.job(CatalogueTask::Show, objects), lines.json),
            Task::Rename { common, object, name, lines } => {
                (common.job(CatalogueTask::Rename(name), vec![object]), lines.json)
            }
            Task::Merge { common, kept, other, lines } => {
                (common.job(CatalogueTask::Merge, vec![kept, other]), lines.json)
            }
            Task::Retire { common, objects, undo, lines } => {
                (common.job(if undo { CatalogueTask::Restore } else { CatalogueTask::Retire }, objects), lines.json)
            }
            Task::Export { common, objects, output } => {
                let json = output.json;
                (CatalogueJob { output: output.into(), ..common.job(CatalogueTask::List, objects) }, json)
            }
            Task::Plan { common, objects, schedule, lines } => {
                let ScheduleArguments { sensors, sensor, start, hours, dwell, min_elevation, sun_below, field } =
                    schedule;
                let schedule = Schedule { start, hours, dwell, min_elevation, sun_below, field, sensors: sensor };
                let mut job = common.job(CatalogueTask::Plan(schedule), objects);
                job.input.sensors = sensors;
                (job, lines.json)
            }
        }
    }
}
