//! SGP4's resonances of one-day and half-day orbits with the Earth's tesseral harmonics.

use std::f64::consts::TAU;

use smallvec::SmallVec;

use super::constants::polynomial;
use super::elements::{MeanElements, Rates, axis_of};
use crate::astro::Epoch;
use crate::taylor::Real;

/// rad/min
const EARTH_SPIN: f64 = 4.375_269_088_011_3e-3;
const STEP_MINUTES: f64 = 720.0;

/// One term `amplitude sin(perigees ω + longitudes λ - phase)` of the mean motion's rate.
struct Term<T> {
    amplitude: T,
    perigees: f64,
    longitudes: f64,
    phase: f64,
}

type Terms<T> = SmallVec<[Term<T>; 10]>;

/// The resonant longitude is `λ = M + perigees ω + revolutions (Ω - θ)`, θ the sidereal time.
pub(super) struct Resonance<T> {
    terms: Terms<T>,
    perigees: f64,
    revolutions: f64,
    sidereal_time: f64,
    longitude: T,
    mean_motion: T,
    /// The rate of λ less the mean motion.
    drift: T,
    perigee: T,
    perigee_rate: T,
}

/// The AFSPC's sidereal time, from days since 1969-12-31.
fn sidereal_time(epoch: Epoch) -> f64 {
    let days = epoch.mjd() - 40_586.0;
    (1.732_134_385_650_937_4
        + 1.720_279_169_407_036_4e-2 * days
        + TAU * days.fract()
        + 5.075_514_194_322_695e-15 * days * days)
        % TAU
}

impl<T: Real> Resonance<T> {
    #[inline(never)]
    pub fn new(start: &MeanElements<T>, zonal: &Rates<T>, lunisolar: &Rates<T>, epoch: Epoch) -> Option<Self> {
        let n = start.mean_motion;
        let (terms, perigees, revolutions) = if n.value() > 0.003_490_658_5 && n.value() < 0.005_235_987_7 {
            (one_day_terms(start), 1.0, 1.0)
        } else if (8.26e-3..=9.24e-3).contains(&n.value()) && start.eccentricity.value() >= 0.5 {
            (half_day_terms(start), 0.0, 2.0)
        } else {
            return None;
        };
        let rate = |rates: &Rates<T>| rates.mean_anomaly + rates.perigee * perigees + rates.node * revolutions;
        let sidereal_time = sidereal_time(epoch);
        Some(Self {
            terms,
            perigees,
            revolutions,
            sidereal_time,
            longitude: start.mean_anomaly + start.perigee * perigees + (start.node - sidereal_time) * revolutions,
            mean_motion: n,
            drift: rate(zonal) + rate(lunisolar) - n - EARTH_SPIN * revolutions,
            perigee: start.perigee,
            perigee_rate: zonal.perigee,
        })
    }

    /// Integrates the longitude and the mean motion by second-order steps of half a day.
    #[inline(never)]
    pub fn advance(&self, mean: &mut MeanElements<T>, t: f64) {
        let (mut longitude, mut motion, mut time) = (self.longitude, self.mean_motion, 0.0);
        while time != t {
            let (perigee, rate) = (self.perigee + self.perigee_rate * time, motion + self.drift);
            let (mut acceleration, mut stiffness) = (T::zero(), T::zero());
            for term in &self.terms {
                let (sin, cos) = (perigee * term.perigees + longitude * term.longitudes - term.phase).sin_cos();
                acceleration.add_product(&term.amplitude, &sin);
                stiffness.add_product(&term.amplitude, &(cos * term.longitudes));
            }
            let next = if (t - time).abs() > STEP_MINUTES { time + STEP_MINUTES.copysign(t) } else { t };
            let step = next - std::mem::replace(&mut time, next);
            longitude += (rate + acceleration * (step / 2.0)) * step;
            motion += (acceleration + stiffness * rate * (step / 2.0)) * step;
        }
        let sidereal_time = (self.sidereal_time + EARTH_SPIN * t) % TAU;
        mean.mean_motion = motion;
        mean.mean_anomaly = longitude - mean.perigee * self.perigees - (mean.node - sidereal_time) * self.revolutions;
    }
}

/// A term from a harmonic's degree and size, and its functions of inclination and eccentricity.
fn term<T: Real>(
    start: &MeanElements<T>,
    degree: i32,
    size: f64,
    f: T,
    g: T,
    [perigees, longitudes, phase]: [f64; 3],
) -> Term<T> {
    let n = start.mean_motion;
    Term { amplitude: n * n * axis_of(n).powi(-degree) * f * g * (3.0 * size), perigees, longitudes, phase }
}

fn one_day_terms<T: Real>(start: &MeanElements<T>) -> Terms<T> {
    let (theta, e_squared) = (start.inclination.cos(), start.eccentricity.powi(2));
    let (f, g) = (|c: &[f64]| polynomial(&theta, c), |c: &[f64]| polynomial(&e_squared, c));
    /// Degree, size, polynomials in the cosine of the inclination and in e², and phase.
    type Harmonic = (i32, f64, &'static [f64], &'static [f64], f64);
    let harmonics: [Harmonic; 3] = [
        (3, 2.146_074_8e-6, &[0.1875, 2.0625, -0.9375, -2.8125], &[1.0, 2.0], 0.131_309_08),
        (2, 1.789_167_9e-6, &[0.75, 1.5, 0.75], &[1.0, -2.5, 0.8125], 2.884_319_8),
        (3, 2.212_301_5e-7, &[1.875, 5.625, 5.625, 1.875], &[1.0, -6.0, 6.609_37], 0.374_480_87),
    ];
    let terms = harmonics.into_iter().zip([1.0, 2.0, 3.0]);
    terms
        .map(|((degree, size, inclined, eccentric, phase), order)| {
            term(start, degree, order * size, f(inclined), g(eccentric), [0.0, order, order * phase])
        })
        .collect()
}

/// A half-day harmonic. Its function of the inclination is a power of the sine times a polynomial
/// in the cosine; that of the eccentricity is the first cubic whose limit is not below `e`.
struct HalfDay {
    degree: i32,
    size: f64,
    inclined: (i32, &'static [f64]),
    eccentric: &'static [(f64, [f64; 4])],
    argument: [f64; 3],
}

/// The largest number below 0.7.
const UNDER_0_7: f64 = 0.7_f64.next_down();

#[rustfmt::skip]
const HALF_DAY: [HalfDay; 10] = [
    HalfDay { degree: 2, size: 1.7891679e-6, argument: [2.0, 1.0, 5.7686396], inclined: (0, &[0.75, 1.5, 0.75]),
        eccentric: &[(1.0, [-0.306 + 0.64 * 0.44, -0.44, 0.0, 0.0])] },
    HalfDay { degree: 2, size: 1.7891679e-6, argument: [0.0, 1.0, 5.7686396], inclined: (2, &[1.5]),
        eccentric: &[(0.65, [3.616, -13.247, 16.29, 0.0]), (1.0, [-72.099, 331.819, -508.738, 266.724])] },
    HalfDay { degree: 3, size: 3.7393792e-7, argument: [1.0, 1.0, 0.95240898], inclined: (1, &[1.875, -3.75, -5.625]),
        eccentric: &[(0.65, [-19.302, 117.39, -228.419, 156.591]), (1.0, [-346.844, 1582.851, -2415.925, 1246.113])] },
    HalfDay { degree: 3, size: 3.7393792e-7, argument: [-1.0, 1.0, 0.95240898], inclined: (1, &[-1.875, -3.75, 5.625]),
        eccentric: &[(0.65, [-18.9068, 109.7927, -214.6334, 146.5816]), (1.0, [-342.585, 1554.908, -2366.899, 1215.972])] },
    HalfDay { degree: 4, size: 2.0 * 7.3636953e-9, argument: [2.0, 2.0, 1.8014998], inclined: (2, &[26.25, 52.5, 26.25]),
        eccentric: &[(0.65, [-41.122, 242.694, -471.094, 313.953]), (1.0, [-1052.797, 4758.686, -7193.992, 3651.957])] },
    HalfDay { degree: 4, size: 2.0 * 7.3636953e-9, argument: [0.0, 2.0, 1.8014998], inclined: (4, &[39.375]),
        eccentric: &[(0.65, [-146.407, 841.88, -1629.014, 1083.435]), (1.0, [-3581.69, 16178.11, -24462.77, 12422.52])] },
    HalfDay { degree: 5, size: 9.84375 * 1.1428639e-7, argument: [1.0, 1.0, 1.050833],
        inclined: (1, &[0.33333334, -0.66666668, -4.00000002, 2.0, 5.0]),
        eccentric: &[(0.65, [-532.114, 3017.977, -5740.032, 3708.276]), (0.715, [1464.74, -4664.75, 3763.64, 0.0]),
            (1.0, [-5149.66, 29936.92, -54087.36, 31324.56])] },
    HalfDay { degree: 5, size: 1.1428639e-7, argument: [-1.0, 1.0, 1.050833],
        inclined: (1, &[-3.28125012, -6.56250024, 39.37500108, 19.68750048, -49.2187512]),
        eccentric: &[(UNDER_0_7, [-853.666, 4690.25, -8624.77, 5341.4]), (1.0, [-40023.88, 170470.89, -242699.48, 115605.82])] },
    HalfDay { degree: 5, size: 2.0 * 29.53125 * 2.1765803e-9, argument: [1.0, 2.0, 4.4108898],
        inclined: (1, &[2.0, -8.0, -12.0, 8.0, 10.0]),
        eccentric: &[(UNDER_0_7, [-822.71072, 4568.6173, -8491.4146, 5337.524]), (1.0, [-51752.104, 218913.95, -309468.16, 146349.42])] },
    HalfDay { degree: 5, size: 2.0 * 29.53125 * 2.1765803e-9, argument: [-1.0, 2.0, 4.4108898],
        inclined: (1, &[-2.0, -8.0, 12.0, 8.0, -10.0]),
        eccentric: &[(UNDER_0_7, [-919.2277, 4988.61, -9064.77, 5542.21]), (1.0, [-37995.78, 161616.52, -229838.2, 109377.94])] },
];

fn half_day_terms<T: Real>(start: &MeanElements<T>) -> Terms<T> {
    let (e, (sin_i, theta)) = (start.eccentricity, start.inclination.sin_cos());
    let terms = HALF_DAY.iter().map(|&HalfDay { degree, size, inclined: (power, f), eccentric, argument }| {
        let (_, g) = eccentric[eccentric.partition_point(|&(limit, _)| limit < e.value())];
        term(start, degree, size, sin_i.powi(power) * polynomial(&theta, f), polynomial(&e, &g), argument)
    });
    terms.collect()
}
