//! A track against a prediction that is off by a known amount.

use nalgebra::{Matrix6, Vector6};

use super::filter::Tube;
use super::{Filter, TrackSample};
use crate::dynamics::{Dynamics, Kepler};
use crate::estimate::tests::{radar_track, truth};

#[test]
fn an_object_that_is_late_passes_the_filter_and_is_found_so_late() {
    let ((state, epoch), track) = (truth(), radar_track((0..9).map(|k| 10.0 * f64::from(k))));
    let (erased, filter) = (track.erased(), Filter::new(&track).unwrap());
    let ahead = |at, seconds: f64| Kepler.propagate(&state, epoch, at + seconds).unwrap();
    let passes = |seconds| filter.admits(&Tube::new(ahead(epoch, seconds), epoch, [0.01, 0.001], 100.0).unwrap());
    assert!(passes(3.0) && !passes(60.0));

    let sample = TrackSample::new(&erased).unwrap();
    let predicted: Vec<_> = sample.epochs().iter().map(|&at| ahead(at, 3.0)).collect();
    let root = Matrix6::from_diagonal(&Vector6::new(1e-7, 1e-4, 1e-4, 1e-4, 1e-4, 3e-3));
    let offsets = sample.offsets(&super::Prediction { states: predicted.to_vec(), root, growth: 0.0 }).unwrap();
    assert!((offsets.late - 3.0).abs() < 0.02 && offsets.aside < 0.1 && offsets.rms < 0.1, "{offsets:?}");
}
