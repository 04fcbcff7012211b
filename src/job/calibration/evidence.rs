//! What the tracks of a scene can show, from least squares about the true orbit, without noise and with no search.

use super::kinds::{Fault, Kind};
use super::scene::{SMALL_SIGMAS, Scene, SensorTrack};
use crate::dynamics::ModelSettings;
use crate::dynamics::forces::Drag;
use crate::estimate::{Data, Estimator, Leverage, Parameters, Problem, Settings};
use crate::job::unknowns::Coefficient;
use crate::observe::Originals;

/// A fault shows if it adds this much to the least chi-squared, which is seven sigmas.
const SHOWN: f64 = 49.0;
/// A well-determined orbit has sigmas of position and velocity under this share of each,
const PRECISE: f64 = 1e-3;
/// this many measurements more than it needs,
const SPARE: usize = 10;
/// and no instant with over this share of the information on any direction.
const CHECKED: f64 = 0.99;

#[derive(Clone, Copy, Default)]
pub(super) struct Observability {
    pub is_determined: bool,
    pub shows_fault: bool,
}

impl Observability {
    /// Of some of the scene's exact tracks.
    pub fn of(kind: &Kind, scene: &Scene, tracks: &[SensorTrack]) -> Option<Self> {
        let tracks = Originals::of(tracks).erased();
        let (data, mut model, world) = (Data::new(tracks.iter()), scene.model.clone(), &scene.world);
        if kind.fault == Fault::Drag {
            let usual = Drag::new(ModelSettings::default().cd, world.settings.area_to_mass);
            model = model.with_forces(|forces, _| forces.drag = Some(usual));
        }
        let epoch = data.observations.first()?.epoch;
        // A wrong Cd shows by what the state alone cannot take up.
        let coefficients = Coefficient::BOTH.into_iter().filter(|_| kind.fault != Fault::Drag);
        let parameters: Vec<_> = coefficients.filter_map(|own| own.parameter(world, false)).collect();
        let parameters = Parameters::new(&model, &parameters);
        let estimator = Estimator::new(Problem::new(&model, epoch, data.observations.iter().copied()), &parameters);
        let (truth, all) = (scene.truth(epoch)?, (0..data.observations.len()).collect());
        let fit = estimator.fit(all, &estimator.start(truth, epoch), Settings::IN_PLACE).ok()?;

        let (root, leverage) = (fit.minimum.linear.covariance_root()?, Leverage::of(&fit.minimum.linear));
        let is_precise = root.rows(0, 3).norm() < PRECISE * truth.position.norm()
            && root.rows(3, 3).norm() < PRECISE * truth.velocity.norm();
        let is_checked = fit.used.iter().all(|&k| leverage.share_over(estimator.all.rows_of(k), CHECKED).is_none());
        let excess = match kind.fault {
            Fault::SmallSigmas => (SMALL_SIGMAS.powi(2) - 1.0) * fit.freedom(),
            _ if leverage.residuals.norm_squared() < SHOWN => 0.0,
            // Along a bent valley, an orbit may take up what the linear model cannot.
            _ => estimator
                .fit(fit.used.clone(), &fit.start(), Settings::ROUGH)
                .map_or(f64::INFINITY, |least| least.minimum.cost()),
        };
        Some(Self {
            is_determined: is_precise && is_checked && fit.rows() >= 6 + SPARE,
            shows_fault: kind.fault != Fault::None && excess > SHOWN,
        })
    }
}
