//! Polynomials in time through the measurements of one pass (Fossà, Losacco and Armellin,
//! *Perturbed initial orbit determination*, section 2.3; Losacco et al., *Robust initial orbit
//! determination for short-arc Doppler radar observations*, section III.A).

use nalgebra::{DMatrix, DVector, Matrix3, Vector3};

use super::statistics::{THREE_SIGMA, interval_factor};
use super::{Measurement, Observation, Observer, Quantity, Track, by_sensor, runs};
use crate::astro::vector::{direction, rotate, spherical_angles};
use crate::astro::wrap_near;
use crate::taylor::Taylor;

/// The highest degree that is chosen from the data.
const MAX_DEGREE: usize = 14;
/// A term counts as real at this many standard errors.
const SIGNIFICANT: f64 = 3.0;
/// A last term of this many standard errors brings in the one after it.
const STRONG: f64 = 3.0 * SIGNIFICANT;
/// The least degree of a range rate, and of anything else. The curvature of a path is what fixes an
/// orbit, so it is kept even where it is in the noise.
const LEAST_DEGREE: (usize, usize) = (1, 2);
/// Where the noise is estimated, a degree above the least needs this many times as many instants.
const INSTANTS_A_DEGREE: usize = 2;
/// First and last directions nearer than this, rad, give no plane.
const PARALLEL: f64 = 1e-12;

/// Why a track cannot be regressed.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum RegressionError {
    /// A polynomial would leave nothing to estimate the noise from, or would not be determined.
    #[error("{} has {found} instants, and its regression needs {needed}; stating its sigma needs fewer", quantity.name())]
    TooFewInstants {
        /// Which measurements.
        quantity: Quantity,
        /// How many distinct instants have one.
        found: usize,
        /// How many must.
        needed: usize,
    },
    /// The confidence is no probability.
    #[error("a confidence of {0} is not between 0 and 1")]
    Confidence(f64),
}

/// Least-squares polynomials in time, for one pass seen by one sensor.
///
/// Angles are fitted along and across the plane of the first and last directions. Measurements are
/// weighted by their sigmas if all have one. If not, the noise is estimated from the residuals, and
/// intervals are Student's.
///
/// ```
/// use orbitset::observe::Regression;
/// use orbitset::prelude::*;
///
/// // A constant through four ranges is their mean, with half their sigma.
/// let radar = GroundSensor::new(Site::geodetic(44.0, 5.5, 180.0));
/// let seen = |(seconds, km)| Observation::new(Epoch::J2000 + seconds, &radar).with(Quantity::Range, km, 1.0);
/// let track = Track::from_iter([(0.0, 899.0), (1.0, 901.0), (2.0, 901.0), (3.0, 899.0)].map(seen));
/// let range = Regression::default().degree(0).smooth(&track)?.observations()[0].measurements()[0];
/// assert!((range.value - 900.0).abs() < 1e-9 && (range.sigma().unwrap() - 0.5).abs() < 1e-6);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Regression {
    degree: Option<usize>,
    confidence: f64,
}

/// The degree is chosen from the data, and the confidence is that of three sigmas.
impl Default for Regression {
    fn default() -> Self {
        Self { degree: None, confidence: THREE_SIGMA }
    }
}

/// A value, and its standard deviation if known.
type Datum = (f64, Option<f64>);

/// What a regression gives at one instant: the value, and each half-width as three sigmas.
#[derive(Clone, Copy)]
struct Regressed {
    value: f64,
    /// A third of the confidence interval's half-width.
    sigma: f64,
    /// A third of that for a single measurement.
    noise: f64,
}

impl Regression {
    /// With this degree for every quantity.
    #[must_use]
    pub fn degree(self, degree: usize) -> Self {
        Self { degree: Some(degree), ..self }
    }

    /// With intervals that hold the truth with this probability.
    #[must_use]
    pub fn confidence(self, confidence: f64) -> Self {
        Self { confidence, ..self }
    }

    /// The track with fitted values, each with a third of its interval's half-width as its sigma.
    /// Their errors are no longer independent.
    ///
    /// # Errors
    /// If the confidence is not between 0 and 1, or a quantity has too few distinct instants. A given degree takes one
    /// more than itself. Without sigmas it takes two more, and the least degree that is chosen is 2, or 1 for a range
    /// rate.
    pub fn smooth<O: Clone>(&self, track: &Track<O>) -> Result<Track<O>, RegressionError> {
        self.rewrite(track, |_| true, |old, fitted| Measurement::new(old.quantity, fitted.value, fitted.sigma))
    }

    /// The same for a track of any sensors and passes, each regressed by itself: parallax and gaps
    /// break a polynomial.
    pub(crate) fn smooth_each<O: Observer + Clone>(&self, track: &Track<O>) -> Result<Track<O>, RegressionError> {
        let (all, mut smoothed): (Vec<_>, _) = (track.observations().iter().collect(), Vec::new());
        for own in by_sensor(&all) {
            for run in runs(&all, &own) {
                smoothed.extend(self.smooth(&run.iter().map(|&k| all[k].clone()).collect())?);
            }
        }
        Ok(smoothed.into_iter().collect())
    }

    /// Its intervals' half-width over that at three sigmas.
    pub(crate) fn stretch(&self) -> f64 {
        interval_factor(self.confidence, None) / interval_factor(THREE_SIGMA, None)
    }

    /// The track with its own values, and with each missing sigma estimated from the scatter.
    ///
    /// # Errors
    /// As [`smooth`](Self::smooth), for the quantities that lack a sigma.
    pub fn fill_sigmas<O: Clone>(&self, track: &Track<O>) -> Result<Track<O>, RegressionError> {
        self.rewrite(
            track,
            |m| m.sigma().is_none(),
            |old, fitted| Measurement::new(old.quantity, old.value, old.sigma().unwrap_or(fitted.noise)),
        )
    }

    fn rewrite<O: Clone>(
        &self,
        track: &Track<O>,
        wanted: impl Fn(&Measurement) -> bool,
        replace: impl Fn(&Measurement, Regressed) -> Measurement,
    ) -> Result<Track<O>, RegressionError> {
        if !(self.confidence > 0.0 && self.confidence < 1.0) {
            return Err(RegressionError::Confidence(self.confidence));
        }
        let (source, mut result) = (track.observations(), track.observations().to_vec());
        let mut quantities: Vec<_> =
            source.iter().flat_map(Observation::measurements).filter(|m| wanted(m)).map(|m| m.quantity).collect();
        quantities.sort_unstable();
        quantities.dedup();
        while let Some(quantity) = quantities.pop() {
            let rows: Vec<_> = (0..source.len()).filter(|&k| source[k].get(quantity).is_some()).collect();
            let times: Vec<_> = rows.iter().map(|&k| source[k].epoch - source[rows[0]].epoch).collect();
            let data =
                |q| rows.iter().map(|&k| source[k].get(q).map(|m| (m.value, m.sigma()))).collect::<Option<Vec<_>>>();
            let mut store = |q: Quantity, fitted: Vec<Regressed>| {
                for (&k, fitted) in rows.iter().zip(fitted) {
                    result[k]
                        .measurements_mut()
                        .iter_mut()
                        .filter(|m| m.quantity == q)
                        .for_each(|m| *m = replace(m, fitted));
                }
            };
            let pair = Quantity::PAIRS.into_iter().find(|pair| pair.contains(&quantity));
            if let Some((pair, angles)) = pair.and_then(|pair| Some((pair, [data(pair[0])?, data(pair[1])?]))) {
                pair.into_iter()
                    .zip(self.fit_direction(quantity, &times, &angles)?)
                    .for_each(|(q, fitted)| store(q, fitted));
                quantities.retain(|q| !pair.contains(q));
            } else {
                store(quantity, self.fit(quantity, quantity.wraps(), &times, data(quantity).unwrap_or_default())?);
            }
        }
        Ok(result.into_iter().collect())
    }

    /// Fits a longitude and a latitude in the track's own frame, and turns the result back.
    fn fit_direction(
        &self,
        quantity: Quantity,
        times: &[f64],
        [longitudes, latitudes]: &[Vec<Datum>; 2],
    ) -> Result<[Vec<Regressed>; 2], RegressionError> {
        let line = |k: usize| direction(longitudes[k].0, latitudes[k].0);
        let (first, last) = (line(0), line(times.len() - 1));
        let any_normal = || first.cross(&Vector3::ith(first.iamin(), 1.0)).normalize();
        let normal = first.cross(&last).try_normalize(PARALLEL).unwrap_or_else(any_normal);
        let frame = Matrix3::from_columns(&[first, normal.cross(&first), normal]);

        let turned = longitudes.iter().zip(latitudes).map(|(lon, lat)| {
            let angles = turn(&frame.transpose(), [lon.0, lat.0]);
            angles.map(|angle| (angle.value(), lon.1.zip(lat.1).map(|sigmas| spread(&angle, sigmas.into()))))
        });
        let (along, across): (Vec<_>, Vec<_>) = turned.map(<(Datum, Datum)>::from).unzip();
        let (along, across) = (self.fit(quantity, true, times, along)?, self.fit(quantity, false, times, across)?);
        let back = along.iter().zip(&across).map(|(a, b)| {
            let angles = turn(&frame, [a.value, b.value]);
            angles.map(|angle| Regressed {
                value: angle.value(),
                sigma: spread(&angle, [a.sigma, b.sigma]),
                noise: spread(&angle, [a.noise, b.noise]),
            })
        });
        Ok(<(Vec<_>, Vec<_>)>::into(back.map(<(Regressed, Regressed)>::from).unzip()))
    }

    /// Solves by QR in Chebyshev polynomials of the scaled time. The columns of Q are orthogonal
    /// polynomials, so one factorisation holds the fit of every degree.
    fn fit(
        &self,
        quantity: Quantity,
        wraps: bool,
        times: &[f64],
        mut data: Vec<Datum>,
    ) -> Result<Vec<Regressed>, RegressionError> {
        for k in (1..data.len()).filter(|_| wraps) {
            data[k].0 = wrap_near(data[k].0, data[k - 1].0);
        }
        let (count, distinct) = (times.len(), times.chunk_by(|a, b| a == b).count());
        let is_weighted = data.iter().all(|datum| datum.1.is_some());
        let least =
            self.degree.unwrap_or(if quantity == Quantity::RangeRate { LEAST_DEGREE.0 } else { LEAST_DEGREE.1 });
        let spare = usize::from(!is_weighted);
        let needed = if self.degree.is_some() || !is_weighted { least.saturating_add(1 + spare) } else { 1 };
        if distinct < needed {
            return Err(RegressionError::TooFewInstants { quantity, found: distinct, needed });
        }
        let most = self.degree.unwrap_or(MAX_DEGREE.min(distinct - 1 - spare).min(if is_weighted {
            count
        } else {
            least.max(count / INSTANTS_A_DEGREE)
        }));

        let (span, origin) = (times[count - 1].max(f64::MIN_POSITIVE), data[0].0);
        let scale = |k: usize| data[k].1.filter(|_| is_weighted).unwrap_or(1.0);
        let design = DMatrix::from_fn(count, most + 1, |k, degree| {
            (degree as f64 * (2.0 * times[k] / span - 1.0).clamp(-1.0, 1.0).acos()).cos() / scale(k)
        });
        let (q, values) = (design.qr().q(), DVector::from_fn(count, |k, _| (data[k].0 - origin) / scale(k)));
        let terms = q.tr_mul(&values);
        let smoothed = |degree: usize| q.columns(0, degree + 1) * terms.rows(0, degree + 1);
        let scatter = |degree: usize| {
            if is_weighted { 1.0 } else { (&values - smoothed(degree)).norm() / ((count - degree - 1) as f64).sqrt() }
        };

        // Go on while one of the next two terms is real. Then take one more: the first term under
        // the threshold is often real too, and leaving it out would bias the ends of the arc.
        let mut degree = least.min(most);
        let is_real = |k: usize| k <= most && terms[k].abs() > SIGNIFICANT * scatter((k + 1).min(most));
        while is_real(degree + 1) || is_real(degree + 2) {
            degree += 1;
        }
        if degree < most && is_real(degree) && terms[degree].abs() > STRONG * scatter(degree) {
            degree += 1;
        }

        let third = scatter(degree)
            * interval_factor(self.confidence, (!is_weighted).then(|| (count - degree - 1) as f64))
            / 3.0;
        let smoothed = smoothed(degree);
        let fitted = |k: usize| {
            let noise = third * scale(k);
            Regressed {
                value: origin + smoothed[k] * scale(k),
                sigma: noise * q.view((k, 0), (1, degree + 1)).norm(),
                noise,
            }
        };
        Ok((0..count).map(fitted).collect())
    }
}

/// Two spherical angles in turned axes, with their derivatives by the old ones.
fn turn(matrix: &Matrix3<f64>, angles: [f64; 2]) -> [Taylor<1, 2>; 2] {
    let [longitude, latitude] = Taylor::variables(angles);
    spherical_angles(&rotate(matrix, &direction(longitude, latitude))).into()
}

fn spread(angle: &Taylor<1, 2>, sigmas: [f64; 2]) -> f64 {
    (angle.gradient()[0] * sigmas[0]).hypot(angle.gradient()[1] * sigmas[1])
}
