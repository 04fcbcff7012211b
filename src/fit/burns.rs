//! A fit across impulsive burns.

use nalgebra::{DMatrix, Vector3};

use super::doubts::doubts;
use super::fitted::{Fitted, Manoeuvre};
use super::settings::Fit;
use crate::Warning;
use crate::astro::{Burn, Epoch};
use crate::dynamics::Manoeuvrable;
use crate::estimate::{Data, Estimator, IodError, Settings, Start, settle};
use crate::observe::{Observer, Track};
use crate::search::burns::parameters::{EACH, changed, parameters};
use crate::search::burns::{Path, find};
use crate::search::{Guesser, Others, Weigher};
use crate::set::SPAN_SIGMAS;
use crate::taylor::Interval;

/// Over more than this share of the period, a burn's effect is not linear in its time, as the orbit's bounds take it.
const LOOSE: f64 = 0.25;

/// From the best estimate, a root of the covariance of its time and components, and some others that fit.
fn bounded(burn: Burn, root: &DMatrix<f64>, others: &[Burn]) -> Manoeuvre {
    let direction = burn.delta_v.try_normalize(0.0).unwrap_or(Vector3::y());
    let [seconds, speed] =
        [root.row(0).norm(), root.rows(1, 3).tr_mul(&direction).norm()].map(|sigma| SPAN_SIGMAS * sigma);
    // An error at a right angle to the burn can only add to its size.
    let across = SPAN_SIGMAS * (direction.cross_matrix() * root.rows(1, 3)).norm();
    let (mut window, mut size) = ([burn.epoch; 2], Interval { lower: f64::INFINITY, upper: 0.0 });
    for own in others.iter().chain([&burn]) {
        window = [window[0].min(own.epoch + -seconds), window[1].max(own.epoch + seconds)];
        size.lower = size.lower.min(own.delta_v.norm() - speed).max(0.0);
        size.upper = size.upper.max((own.delta_v.norm() + speed).hypot(across));
    }
    Manoeuvre { burn, window, size }
}

impl<D: Manoeuvrable, O: Observer + Clone> Fit<D, O> {
    /// As [`solve_with`](Self::solve_with), for an Earth satellite that may have made impulsive burns between the
    /// passes. Each burn must explain more than chance would; if none does, the result is that of `solve_with`.
    ///
    /// The state is the one at the result's epoch, on whichever side of a burn that is. The [set](Fitted::set) is of
    /// the orbit after the last. No rivals are listed beside burns, but a warning says if there may be some.
    pub fn solve_with_burns(&self, tracks: &[Track<O>], guesser: &impl Guesser<O>) -> Result<Fitted, IodError> {
        let trial = [Burn::new(Epoch::J2000, Vector3::y())];
        if !self.dynamics.orbits_earth()
            || !self.dynamics.burns().is_empty()
            || self.dynamics.with_burns(&trial).burns() != trial
        {
            return Err(IodError::Needs("dynamics of an Earth orbit that can make burns, and have none yet"));
        }
        let biases = self.biases_for(tracks)?;
        let weigher = Weigher { guesser, ..self.weigher(&biases, self.guess) };
        let (weighted, widening) = weigher.tracks(tracks)?;
        let data = Data { widening, ..Data::new(weighted.iter()) };
        let plain = Estimator { biases: &biases, ..self.estimator(&data)? };
        let mut fitted = match find(&plain, &data.tracks, &weigher.guesses(&plain.all)) {
            Some((path, is_alone)) => {
                let mut fitted =
                    self.across(&plain, &data, &path, Others { is_cut_short: !is_alone, ..Others::default() })?;
                fitted.warnings.splice(0..0, doubts(tracks));
                fitted
            }
            None => self.solve_with(tracks, guesser)?,
        };
        // It would only ask for what has been done.
        fitted.warnings.retain(|warning| !matches!(warning, Warning::Manoeuvre(_)));
        Warning::drop_answered(&mut fitted.warnings);
        Ok(fitted)
    }

    fn across(&self, plain: &Estimator<D, O>, data: &Data<O>, path: &Path, others: Others) -> Result<Fitted, IodError> {
        let (dynamics, forces) = (self.dynamics.with_burns(&path.burns), self.parameters.len());
        let of_burns = parameters(&dynamics, &path.start.state);
        let unknowns = [&self.parameters[..], &of_burns].concat();
        let estimator = Estimator::new(plain.all.under(&dynamics), &unknowns, plain.biases);
        let start =
            Start { extras: path.start.extras.clone().insert_rows(forces, of_burns.len(), 0.0), ..path.start.clone() };
        let fit = settle(&estimator, estimator.fit(path.used.clone(), &start, Settings::FINE)?)?;
        let root = fit.minimum.linear.covariance_root().ok_or(IodError::Undetermined)?;
        let scale = (fit.cost() / fit.freedom().max(1.0)).sqrt().max(1.0) * data.widening;

        let manoeuvre = |(index, (burn, others)): (usize, (&Burn, &Vec<Burn>))| {
            let (first, own) = (forces + EACH * index, &of_burns[EACH * index..][..EACH]);
            let changes: Vec<_> = (0..EACH).map(|k| own[k].unknown.at(fit.extras[first + k])).collect();
            let root =
                DMatrix::from_fn(EACH, root.ncols(), |k, j| root[(6 + first + k, j)] * own[k].unknown.sigma * scale);
            bounded(changed(burn, &changes), &root, others)
        };
        let mut manoeuvres: Vec<_> = path.burns.iter().zip(&path.alternatives).enumerate().map(manoeuvre).collect();
        manoeuvres.sort_by_key(|own| own.burn.epoch);

        let mut fitted = self.finish(&estimator, data, fit, &others)?;
        let period = fitted.state.period().unwrap_or(f64::INFINITY);
        let loose = manoeuvres.iter().filter(|own| own.window[1] - own.window[0] > LOOSE * period);
        fitted.warnings.extend(loose.map(|own| Warning::LooseBurn(own.burn.epoch)));
        fitted.parameters.retain(|own| of_burns.iter().all(|part| part.unknown.name != own.name));
        let (last_burn, set_epoch) = (manoeuvres.last().map(|own| own.burn.epoch), fitted.set.epoch());
        fitted.set_warnings.extend(last_burn.filter(|&burn| set_epoch < burn).map(Warning::Manoeuvre));
        if let Some(likelihood) = &mut fitted.set.likelihood {
            likelihood.forget(&(forces..forces + of_burns.len()).collect::<Vec<_>>());
            likelihood.last_burn = last_burn.filter(|&burn| burn <= set_epoch);
        }
        Ok(Fitted { manoeuvres, ..fitted })
    }
}
