//! The kinds of job that a calibration draws from.

use std::fmt;

use crate::observe::Noise;

/// An enum whose cases each have a name in the tables and a weight in the draw.
macro_rules! choices {
    ($type:ident { $($case:ident = $name:literal, $weight:literal;)* }) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(super) enum $type { $($case),* }

        impl $type {
            pub const NAMES: &[&str] = &[$($name),*];

            pub fn name(self) -> &'static str {
                Self::NAMES[self as usize]
            }

            /// One of those that `can_be`.
            pub fn draw(noise: &mut Noise, can_be: impl Fn(Self) -> bool) -> Self {
                let all = [$((Self::$case, $weight)),*];
                let possible = all.iter().filter(|(case, _)| can_be(*case));
                let mut left = noise.uniform() * possible.clone().map(|(_, weight)| weight).sum::<f64>();
                let mut drawn = possible.skip_while(|(_, weight)| {
                    left -= weight;
                    left >= 0.0
                });
                drawn.next().unwrap_or(&all[0]).0
            }
        }
    };
}

choices!(Regime {
    Low = "low", 4.0;
    Medium = "medium", 1.0;
    Geosynchronous = "geosynchronous", 2.0;
    Eccentric = "transfer or Molniya", 2.0;
    Lunar = "to lunar distance", 1.0;
});

choices!(Shape {
    Usual = "as real satellites", 4.0;
    Circular = "circular", 1.0;
    Equatorial = "equatorial", 1.0;
    Polar = "polar", 1.0;
    Retrograde = "retrograde", 1.0;
});

choices!(Sensing {
    Telescope = "telescope", 4.0;
    RangeRadar = "range radar", 2.0;
    DopplerRadar = "Doppler radar", 1.0;
    Laser = "angles and laser ranges", 1.0;
    Mixed = "mixed sensors", 3.0;
});

choices!(Command {
    Iod = "iod", 4.0;
    Polynomial = "iod --smoothing polynomial", 3.0;
    Raw = "iod --smoothing none", 3.0;
    Fit = "fit", 5.0;
    Lsar = "fit --estimator lsar", 1.0;
    LsarUnpruned = "fit --estimator lsar --no-prune", 1.0;
    Prior = "fit --prior", 1.0;
    Associate = "associate", 1.0;
    PredictIod = "predict after iod", 1.0;
    PredictFit = "predict after fit", 1.0;
});

choices!(Fault {
    None = "no fault", 11.0;
    Blunder = "a blunder", 3.0;
    Foreign = "a foreign pass", 1.5;
    Clock = "a clock offset", 2.0;
    SmallSigmas = "sigmas three times too small", 2.0;
    Drag = "a wrong Cd", 0.7;
});

const INSTANTS: (f64, f64) = (2.0, 500.0);
/// The most sites and passes.
const MANY: (f64, f64) = (6.0, 13.0);
/// The share of the jobs that could do with one site, or with one pass, and have no more.
const ALONE: (f64, f64) = (0.5, 0.55);
/// Of those with one pass, `iod` has most.
const IOD_ALONE: f64 = 0.85;
/// The share of the jobs without a fault that state no sigmas.
const UNSTATED: f64 = 0.12;

/// What a job is to be.
#[derive(Clone, Copy)]
pub(super) struct Kind {
    pub index: usize,
    pub regime: Regime,
    pub shape: Shape,
    pub sensing: Sensing,
    pub command: Command,
    pub fault: Fault,
    pub sites: usize,
    /// With one, all the sites watch it together.
    pub passes: usize,
    pub instants: usize,
    pub has_sigmas: bool,
}

/// Evenly in the logarithm.
pub(super) fn log_uniform(noise: &mut Noise, (low, high): (f64, f64)) -> f64 {
    low * (high / low).powf(noise.uniform())
}

impl Kind {
    pub fn draw(index: usize, noise: &mut Noise) -> Self {
        let (fault, command) = (Fault::draw(noise, |_| true), Command::draw(noise, |_| true));
        let regime = Regime::draw(noise, |own| fault != Fault::Drag || matches!(own, Regime::Low | Regime::Eccentric));
        let shape = Shape::draw(noise, |own| (regime, own) != (Regime::Eccentric, Shape::Circular));
        let sensing = Sensing::draw(noise, |_| true);
        let mut count = |must_be_several: bool, alone: f64, most: f64| {
            let is_alone = noise.uniform() < alone && !must_be_several;
            if is_alone { 1 } else { log_uniform(noise, (2.0, most + 1.0)) as usize }
        };
        let sites = count(fault == Fault::Clock || sensing == Sensing::Mixed, ALONE.0, MANY.0);
        let is_iod = matches!(command, Command::Iod | Command::Polynomial | Command::Raw | Command::PredictIod);
        let needs_passes =
            matches!(fault, Fault::Foreign | Fault::Drag) || matches!(command, Command::Prior | Command::Associate);
        let passes = count(needs_passes, if is_iod { IOD_ALONE } else { ALONE.1 }, MANY.1);
        let instants = (log_uniform(noise, INSTANTS).round() as usize).max(sites).max(passes);
        let has_sigmas = fault != Fault::None || noise.uniform() > UNSTATED;
        Self { index, regime, shape, sensing, command, fault, sites, passes, instants, has_sigmas }
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { index, sites, passes, instants, .. } = self;
        let names =
            [self.command.name(), self.regime.name(), self.shape.name(), self.sensing.name(), self.fault.name()];
        let sigmas = if self.has_sigmas { "stated" } else { "estimated" };
        write!(
            f,
            "job {index}; {}; sites {sites}; passes {passes}; instants {instants}; sigmas {sigmas}",
            names.join("; ")
        )
    }
}
