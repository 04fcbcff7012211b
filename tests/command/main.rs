//! The command and its files, as a user meets them.

mod admissible;
mod any_orbit;
mod approach;
mod astrometry;
mod burns;
mod catalogues;
mod codes;
mod columns;
mod conjunctions;
mod custom;
mod earth;
mod elements;
mod every_dynamics;
mod finding;
mod flags;
mod flows;
mod formats;
mod in_orbit;
mod jobs;
mod kept;
mod kept_files;
mod kernels;
mod lasers;
mod limits;
mod mistakes;
mod mutations;
mod names;
mod nature;
mod offsets;
mod outputs;
mod own_dynamics;
mod packed;
mod passes;
mod physics;
mod portable;
mod precise;
mod radio;
mod reading;
mod real;
mod rivals;
mod screening;
mod signals;
mod simulate;
mod sites;
mod stored;
#[cfg(unix)]
mod streams;
mod studies;
#[path = "../support/mod.rs"]
mod support;
mod tables;
mod tdm;
mod text;
mod warnings;

use std::process::Command;

use orbitset::prelude::*;
use serde_json::Value;
use tempfile::TempDir;

/// A scratch folder that holds the example files, and in which the command runs.
struct Desk(TempDir);

struct Outcome {
    code: i32,
    out: String,
    err: String,
}

impl Desk {
    fn new() -> Self {
        let desk = Self(tempfile::tempdir().unwrap());
        for name in ["passes.csv", "gto.csv", "day.csv", "sensors.toml"] {
            desk.copy(support::path("examples/data").join(name), name);
        }
        desk
    }

    fn copy(&self, from: std::path::PathBuf, name: &str) {
        self.write(name, std::fs::read(from).unwrap());
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.0.path().join(name), content).unwrap();
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    /// The arguments are separated by spaces; `~` stands for a space within one.
    fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_orbitset"));
        command.args(arguments.split_whitespace().map(|argument| argument.replace('~', " "))).current_dir(&self.0);
        command
    }

    fn run(&self, arguments: &str) -> Outcome {
        let output = self.command(arguments).output().unwrap();
        let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert!(matches!(output.status.code(), Some(0..=2)) && !err.contains("panicked"), "{arguments}: {err}");
        Outcome { code: output.status.code().unwrap(), out, err }
    }

    #[track_caller]
    fn ok(&self, arguments: &str) -> String {
        let Outcome { code, out, err } = self.run(arguments);
        assert_eq!(code, 0, "{arguments}: {out}{err}");
        out
    }

    fn json(&self, arguments: &str) -> Vec<Value> {
        let Outcome { code, out, err } = self.run(&format!("{arguments} --sensors sensors.toml --json"));
        assert!(code < 2, "{arguments}: {err}");
        out.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }
}

fn state_of(line: &Value) -> State {
    serde_json::from_value::<[f64; 6]>(line["state"].clone()).unwrap_or_else(|_| panic!("{line}")).into()
}
