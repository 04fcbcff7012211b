//! The tables of a calibration, and its limits.

use std::fmt;
use std::io::Write;

use super::kinds::{Command, Fault, Regime, Sensing, Shape};
use super::trial::Trial;
use crate::io::write::csv_row;
use crate::study::Table;

/// Without faults, at least this percentage of the results hold the truth,
const COVERAGE: f64 = 99.0;
/// and at most this percentage of the well-determined jobs warn or fail.
const FALSE_ALARMS: f64 = 3.0;
/// With faults that the data can show, at most this percentage miss in silence,
const SILENT_MISSES: f64 = 0.1;
/// by more than this many half-widths.
const FAR: f64 = 3.0;
/// The rows for the number of instants, each with the least that it holds.
const INSTANTS: [(&str, usize); 4] =
    [("2 to 4 instants", 2), ("5 to 19 instants", 5), ("20 to 99 instants", 20), ("100 to 500 instants", 100)];

/// What a [`Calibration`](super::Calibration) found. `Display` writes it as Markdown.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Calibrated {
    /// For the jobs without faults, and for those with faults that the data can show. Each starts with a row for all.
    pub tables: Vec<Table>,
    /// The jobs that missed in silence.
    pub silent: Vec<String>,
    /// The limits that were missed; empty if the campaign passes.
    pub shortfalls: Vec<String>,
}

impl Trial {
    fn is_silent_miss(&self) -> bool {
        self.remarks.is_empty() && self.miss.is_some_and(|miss| miss > FAR)
    }

    /// The rows that it counts in.
    fn labels(&self) -> [&'static str; 10] {
        let kind = &self.kind;
        let instants = INSTANTS.iter().rfind(|(_, least)| kind.instants >= *least).map_or("", |row| row.0);
        let [sites, passes, sigmas] = [(0, kind.sites > 1), (1, kind.passes > 1), (2, !kind.has_sigmas)]
            .map(|(k, is)| EITHER[k][usize::from(is)]);
        [
            ALL,
            kind.fault.name(),
            kind.command.name(),
            kind.regime.name(),
            kind.shape.name(),
            kind.sensing.name(),
            sites,
            passes,
            instants,
            sigmas,
        ]
    }
}

const ALL: &str = "all";
const EITHER: [[&str; 2]; 3] =
    [["one site", "several sites"], ["one pass", "several passes"], ["sigmas stated", "sigmas estimated"]];

/// The percentage of some trials of which something holds.
fn percent<'a>(trials: impl Iterator<Item = &'a &'a Trial>, holds: impl Fn(&Trial) -> bool) -> Option<f64> {
    let (hits, count) = trials.fold((0, 0), |(hits, count), trial| (hits + u32::from(holds(trial)), count + 1));
    (count > 0).then(|| 100.0 * f64::from(hits) / f64::from(count))
}

fn coverage(trials: &[&Trial]) -> Option<f64> {
    percent(trials.iter().filter(|trial| trial.miss.is_some()), |trial| trial.miss <= Some(1.0))
}

fn false_alarms(trials: &[&Trial]) -> Option<f64> {
    percent(trials.iter().filter(|trial| trial.evidence.is_determined), |trial| !trial.remarks.is_empty())
}

fn table<const N: usize>(
    title: &str,
    trials: &[&Trial],
    columns: [&str; N],
    figures: impl Fn(&[&Trial]) -> [Option<f64>; N],
) -> Table {
    let instants = INSTANTS.map(|row| row.0);
    let labels = [
        &[ALL],
        &Fault::NAMES[1..],
        Command::NAMES,
        Regime::NAMES,
        Shape::NAMES,
        Sensing::NAMES,
        EITHER.as_flattened(),
        &instants,
    ];
    let mut table = Table::new(
        "calibration",
        title,
        ["jobs", "with no orbit %", "holding the truth %", "silent misses"].into_iter().chain(columns),
    );
    for label in labels.concat() {
        let own: Vec<_> = trials.iter().copied().filter(|trial| trial.labels().contains(&label)).collect();
        let silent = own.iter().filter(|trial| trial.is_silent_miss()).count();
        let common = [
            Some(own.len() as f64),
            percent(own.iter(), |trial| trial.miss.is_none()),
            coverage(&own),
            Some(silent as f64),
        ];
        if !own.is_empty() {
            table.row(label, common.into_iter().chain(figures(&own)));
        }
    }
    table
}

impl Calibrated {
    pub(super) fn of(trials: &[Trial]) -> Self {
        let clean: Vec<_> = trials.iter().filter(|trial| trial.kind.fault == Fault::None).collect();
        let (shown, hidden): (Vec<_>, Vec<_>) =
            trials.iter().filter(|trial| trial.kind.fault != Fault::None).partition(|trial| trial.evidence.shows_fault);
        let determined = |own: &[&Trial]| Some(own.iter().filter(|trial| trial.evidence.is_determined).count() as f64);
        let warned = |own: &[&Trial]| [percent(own.iter(), |trial| trial.miss.is_some() && !trial.remarks.is_empty())];
        let mut unseen =
            table("With faults that the data cannot show: no limit applies", &hidden, ["with a warning %"], warned);
        unseen.rows.retain(|row| row.label == ALL || Fault::NAMES.contains(&row.label.as_str()));
        let tables = [
            table("Without faults", &clean, ["well determined", "false alarms %"], |own| {
                [determined(own), false_alarms(own)]
            }),
            table("With faults that the data can show", &shown, ["with a warning %"], warned),
            unseen,
        ];
        let shortfalls = [
            coverage(&clean)
                .filter(|&own| own < COVERAGE)
                .map(|own| format!("{own:.2} % of the results hold the truth, and {COVERAGE} % must")),
            false_alarms(&clean)
                .filter(|&own| own > FALSE_ALARMS)
                .map(|own| format!("{own:.2} % of the well-determined jobs warn or fail, and {FALSE_ALARMS} % may")),
            percent(shown.iter(), Trial::is_silent_miss)
                .filter(|&own| own > SILENT_MISSES)
                .map(|own| format!("{own:.2} % of the jobs with faults miss in silence, and {SILENT_MISSES} % may")),
        ];
        Self {
            tables: tables.into_iter().filter(|table| !table.rows.is_empty()).collect(),
            silent: clean
                .iter()
                .chain(&shown)
                .filter(|trial| trial.is_silent_miss())
                .map(|trial| trial.kind.to_string())
                .collect(),
            shortfalls: shortfalls.into_iter().flatten().collect(),
        }
    }
}

impl fmt::Display for Calibrated {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.tables.iter().try_for_each(|table| writeln!(f, "{table}"))?;
        self.silent.iter().try_for_each(|job| writeln!(f, "Missed in silence: {job}"))?;
        self.shortfalls.iter().try_for_each(|limit| writeln!(f, "Limit missed: {limit}."))?;
        if self.shortfalls.is_empty() { writeln!(f, "Every limit holds.") } else { Ok(()) }
    }
}

pub(super) fn write_rows(trials: &[Trial], out: &mut dyn Write) -> std::io::Result<()> {
    csv_row(out, ["job", "well_determined", "fault_shows", "miss_half_widths", "warnings_or_reason"])?;
    trials.iter().try_for_each(|Trial { kind, evidence, miss, remarks }| {
        let miss = miss.map_or(String::new(), |miss| format!("{miss:.3}"));
        csv_row(
            out,
            [
                kind.to_string(),
                evidence.is_determined.to_string(),
                evidence.shows_fault.to_string(),
                miss,
                remarks.join(" "),
            ],
        )
    })
}

#[cfg(test)]
mod tests {
    use super::super::evidence::Observability;
    use super::super::kinds::Kind;
    use super::*;
    use crate::observe::Noise;

    /// The number of limits missed by 1,000 jobs of which some are odd.
    fn shortfalls(fault: Fault, odd: usize, miss: Option<f64>, remark: Option<&str>) -> usize {
        let trial = |k: usize| Trial {
            kind: Kind { fault, ..Kind::draw(k, &mut Noise::seeded(1)) },
            evidence: Observability { is_determined: true, shows_fault: true },
            miss: if k < odd { miss } else { Some(0.5) },
            remarks: remark.filter(|_| k < odd).map(String::from).into_iter().collect(),
        };
        Calibrated::of(&(0..1000).map(trial).collect::<Vec<_>>()).shortfalls.len()
    }

    #[test]
    fn each_limit_is_missed_just_past_its_figure() {
        for (fault, most, miss, remark) in [
            (Fault::None, 10, Some(1.1), None),
            (Fault::None, 30, Some(0.5), Some("residuals")),
            (Fault::None, 30, None, Some("no orbit")),
            (Fault::Clock, 1, Some(3.1), None),
        ] {
            assert_eq!([most, most + 1].map(|odd| shortfalls(fault, odd, miss, remark)), [0, 1]);
        }
        assert_eq!(shortfalls(Fault::Clock, 1000, Some(3.1), Some("residuals")), 0);
        assert_eq!(shortfalls(Fault::Clock, 1000, Some(2.9), None), 0);
    }
}
