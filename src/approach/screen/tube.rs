//! A bound on where an object is during a short time.

use nalgebra::Vector3;

/// As `u` goes from -1 to 1 over the time, the object stays within `radius` of `centre + u half`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Tube {
    pub centre: Vector3<f64>,
    pub half: Vector3<f64>,
    pub radius: f64,
}

impl Tube {
    /// The object is never farther than this from the centre.
    pub fn reach(&self) -> f64 {
        self.half.norm() + self.radius
    }

    /// The tube of another object as this one sees it.
    pub fn relative(&self, other: &Self) -> Self {
        Self { centre: other.centre - self.centre, half: other.half - self.half, radius: self.radius + other.radius }
    }

    /// False only if the two objects are farther apart than `distance` for the whole time.
    pub fn may_meet(&self, other: &Self, distance: f64) -> bool {
        let Self { centre: apart, half, radius } = self.relative(other);
        // The nearest point of the relative line. `max` turns the NaN of two parallel tubes into a number.
        #[allow(clippy::manual_clamp)]
        let u = (-apart.dot(&half) / half.norm_squared()).max(-1.0).min(1.0);
        (apart + half * u).norm_squared() <= (distance + radius).powi(2)
    }
}
