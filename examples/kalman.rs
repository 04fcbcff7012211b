//! A high-order Kalman filter against the extended one, on a sparse radar pass.
//!
//! Each step expands the motion and the measurements in the state's error, and takes their exact mean and covariance.
//! At order 1 that is the extended filter, which takes the curvature of a precise range for information.

use std::f64::consts::TAU;

use orbitset::prelude::*;
use orbitset::statistics::{Distribution, mean_and_covariance};
use orbitset::taylor::{Shape, Supported, map};

const MU: f64 = 398_600.441_5;
const START: Vector6<f64> = Vector6::new(6900.0, -1800.0, 0.0, 1.1, 4.2, 6.1);
const START_SIGMAS: Vector6<f64> = Vector6::new(20.0, 20.0, 20.0, 0.02, 0.02, 0.02);
/// The Earth's rotation is left out.
const SITE: [f64; 3] = [6150.0, -200.0, 1680.0];
/// Of the range, km, and of two angles, rad.
const SIGMAS: Vector3<f64> = Vector3::new(0.005, 2e-3, 2e-3);
const STEP_S: f64 = 90.0;
const STEPS: u32 = 6;
const TRIALS: u32 = 40;

/// A mean and a covariance.
type Estimate = (Vector6<f64>, Matrix6<f64>);

/// One step of two-body motion, by Kepler's equation in the change of eccentric anomaly.
fn advance<T: Real>([x, y, z, vx, vy, vz]: [T; 6]) -> [T; 6] {
    let (position, velocity, one) = (Vector3::new(x, y, z), Vector3::new(vx, vy, vz), T::from(1.0));
    let radius = position.norm();
    let axis = (radius.recip() * 2.0 - velocity.norm_squared() / MU).recip();
    let rate = (axis.powi(-3) * MU).sqrt();
    let (e_cos, e_sin) = (one - radius / axis, position.dot(&velocity) / (rate * axis * axis));
    let mut turn = rate * STEP_S;
    for _ in 0..4 {
        let (sin, cos) = turn.sin_cos();
        turn -= (turn - e_cos * sin + e_sin * (one - cos) - rate * STEP_S) / (one - e_cos * cos + e_sin * sin);
    }
    let (sin, versine) = (turn.sin(), one - turn.cos());
    let later = position * (one - axis / radius * versine) + velocity * ((sin - turn) / rate + STEP_S);
    let ratio = axis / later.norm();
    let speed = position * (-rate * sin * ratio * axis / radius) + velocity * (one - ratio * versine);
    [later.x, later.y, later.z, speed.x, speed.y, speed.z]
}

fn measure<T: Real>(state: &[T; 6]) -> [T; 3] {
    let [x, y, z] = [0, 1, 2].map(|k| state[k] - SITE[k]);
    [x.hypot(y).hypot(z), y.atan2(x), z.atan2(x.hypot(y))]
}

fn step<const ORDER: usize>((mean, covariance): Estimate, measured: Vector3<f64>) -> Option<Estimate>
where
    Shape<ORDER, 6>: Supported,
{
    let errors = map::transform(&covariance.cholesky()?.l(), &Taylor::<ORDER, 6>::variables([0.0; 6]));
    let state = advance(std::array::from_fn(|k| errors[k] + mean[k]));
    let readings = measure(&state);
    let both: [_; 9] = std::array::from_fn(|k| if k < 6 { state[k] } else { readings[k - 6] });
    let (mean, covariance) = mean_and_covariance(&both, Distribution::STANDARD_NORMAL);
    let cross = covariance.fixed_view::<6, 3>(0, 6);
    let gain = cross * (covariance.fixed_view::<3, 3>(6, 6) + Matrix3::from_diagonal(&SIGMAS).pow(2)).try_inverse()?;
    Some((
        mean.fixed_rows::<6>(0) + gain * (measured - mean.fixed_rows::<3>(6)),
        covariance.fixed_view::<6, 6>(0, 0) - gain * cross.transpose(),
    ))
}

/// The same in any language: Lehmer's generator, and Box and Muller's transform.
fn gaussians() -> impl FnMut() -> f64 {
    let (modulus, mut last) = ((1_u64 << 31) - 1, 20_240_101);
    move || {
        let first = last * 48_271 % modulus;
        last = first * 48_271 % modulus;
        (-2.0 * (first as f64 / modulus as f64).ln()).sqrt() * (TAU * last as f64 / modulus as f64).cos()
    }
}

/// The root mean square of the last error in position, m, and of that of the state in the filter's own sigmas.
fn trials(step: fn(Estimate, Vector3<f64>) -> Option<Estimate>) -> Option<[f64; 2]> {
    let (mut noise, mut squares) = (gaussians(), [0.0; 2]);
    for _ in 0..TRIALS {
        let mut truth = std::array::from_fn(|k| START[k] + START_SIGMAS[k] * noise());
        let mut estimate = (START, Matrix6::from_diagonal(&START_SIGMAS).pow(2));
        for _ in 0..STEPS {
            truth = advance(truth);
            estimate = step(estimate, Vector3::from(measure(&truth)) + SIGMAS.map(|sigma| sigma * noise()))?;
        }
        let error = estimate.0 - Vector6::from(truth);
        squares[0] += error.xyz().norm_squared() * 1e6;
        squares[1] += error.dot(&estimate.1.cholesky()?.solve(&error)) / 6.0;
    }
    Some(squares.map(|sum| (sum / f64::from(TRIALS)).sqrt()))
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (extended, second) = trials(step::<1>).zip(trials(step::<2>)).ok_or("a covariance became singular")?;
    for (name, [metres, sigmas]) in [("extended", extended), ("second-order", second)] {
        println!("the {name} filter ends {metres:.0} m off, at {sigmas:.1} of its own sigmas");
    }
    assert!(second[0] < extended[0] / 2.0 && second[1] < 1.5 && extended[1] > 5.0);
    Ok(())
}
