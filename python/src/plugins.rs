//! Recorded formulas as forces, dynamics and sensors.

use std::sync::Arc;

use orbitset::astro::CentralBody;
use orbitset::dynamics::CustomDynamics;
use orbitset::dynamics::forces::CustomForce;
use orbitset::io::{self, Sensors};
use orbitset::job::Physics;
use orbitset::observe::Offset;
use orbitset::prelude::*;
use pyo3::prelude::*;

use crate::errors::{of_job, refusal};
use crate::formula::{Formula, Program, Surroundings, Tables};

/// Half the interval over which a sensor's positions give its velocity, s.
const HALF_STEP: f64 = 0.5;

/// A name, a value, and a sigma if it is to be estimated.
type Constant = (String, f64, Option<f64>);

#[derive(FromPyObject)]
struct ForceSpec(Py<Formula>, Vec<Constant>);

struct RecordedForce {
    program: Arc<Program>,
    constants: Vec<f64>,
    tables: Tables,
}

impl Force for RecordedForce {
    fn acceleration<T: Real>(&self, environment: &Environment, state: &State<T>) -> Vector3<T> {
        let (at, mut sum) = (Surroundings::of_force(environment, &self.tables), Vector3::zeros());
        self.program.run(state, &at, self.constants.iter().copied(), |k, output| sum[k % 3] = output.lifted());
        sum
    }

    fn breaks(&self, visit: &mut dyn FnMut(Epoch)) {
        self.program.breaks.iter().copied().for_each(visit);
    }
}

impl ForceSpec {
    fn force(&self, tables: &Tables) -> CustomForce {
        let (program, tables) = (self.0.get().0.clone(), tables.clone());
        CustomForce::from_list(self.1.clone(), move |constants| RecordedForce {
            program: program.clone(),
            constants,
            tables: tables.clone(),
        })
    }
}

#[derive(FromPyObject)]
enum Centre {
    Named(String),
    /// A gravitational parameter and a radius.
    Sphere(f64, f64),
}

impl Centre {
    fn body(&self) -> PyResult<CentralBody> {
        match self {
            &Self::Sphere(mu, radius) => Ok(CentralBody::new(mu, radius)),
            Self::Named(name) => match name.as_str() {
                "earth" => Ok(CentralBody::EARTH),
                "moon" => Ok(CentralBody::MOON),
                "sun" => Ok(CentralBody::SUN),
                _ => Err(refusal(format!("there is no centre called {name:?}"))),
            },
        }
    }
}

/// A description that tells them from others, the whole acceleration, and any centre.
#[derive(FromPyObject)]
struct DynamicsSpec(String, ForceSpec, Option<Centre>);

impl DynamicsSpec {
    fn dynamics(&self, tables: &Tables) -> PyResult<CustomDynamics> {
        let body = self.2.as_ref().map(Centre::body).transpose()?;
        Ok(body.into_iter().fold(CustomDynamics::new(&self.0, self.1.force(tables)), CustomDynamics::about))
    }
}

/// The user's forces, and any dynamics of their own.
#[derive(FromPyObject)]
pub struct MotionSpec(Vec<ForceSpec>, Option<DynamicsSpec>);

impl MotionSpec {
    /// Gives the tables too, if a formula may need them: one of its own, or with `has_sensors` another.
    pub fn add_to(&self, physics: &mut Physics, has_sensors: bool) -> PyResult<Tables> {
        let Self(forces, dynamics) = self;
        let is_needed = has_sensors || !forces.is_empty() || dynamics.is_some();
        let tables = is_needed.then(|| physics.tables()).transpose().map_err(of_job)?;
        let tables = tables.map_or_else(Tables::default, |(earth, ephemeris)| Tables(earth, ephemeris));
        physics.forces = forces.iter().map(|spec| spec.force(&tables)).collect();
        physics.custom_dynamics = dynamics.as_ref().map(|spec| spec.dynamics(&tables)).transpose()?;
        Ok(tables)
    }
}

/// The quantity of a column, and the column's unit. `others` are the columns that are not built in.
pub fn quantity(column: &str, others: &[String]) -> PyResult<(Quantity, f64)> {
    let other = || Some((Quantity::Other(others.iter().position(|own| own == column)?.try_into().ok()?), 1.0));
    io::column(column).or_else(other).ok_or_else(|| refusal(format!("no sensor gives {column}")))
}

#[derive(FromPyObject)]
pub struct SensorSpec {
    name: String,
    formula: Py<Formula>,
    constants: Vec<Constant>,
    /// One for each output, with a sigma if it is not built in.
    columns: Vec<(String, Option<f64>)>,
    position: Option<Py<Formula>>,
}

struct RecordedSensor {
    program: Arc<Program>,
    /// Of each output, with its unit.
    quantities: Vec<(Quantity, f64)>,
    constants: Vec<(String, f64)>,
    sigmas: Vec<Option<f64>>,
    /// Its position, or its whole state.
    position: Option<Arc<Program>>,
    tables: Tables,
}

impl RecordedSensor {
    fn origin(&self, epoch: Epoch) -> Option<State> {
        let program = self.position.as_ref()?;
        let at = |seconds: f64| program.outputs(&State::<f64>::default(), &self.tables.at(epoch + seconds), &[]);
        if program.output_count() == 6 {
            return <[f64; 6]>::try_from(at(0.0)).ok().map(State::from);
        }
        let point = |seconds| <[f64; 3]>::try_from(at(seconds)).ok().map(Vector3::from);
        Some(State { position: point(0.0)?, velocity: (point(HALF_STEP)? - point(-HALF_STEP)?) / (2.0 * HALF_STEP) })
    }
}

impl Observer for RecordedSensor {
    fn measure<T: Real>(&self, epoch: Epoch, state: &State<T>, quantities: &[Quantity], values: &mut [T]) {
        self.measure_changed(&[], epoch, state, quantities, values);
    }

    fn constants(&self) -> &[(String, f64)] {
        &self.constants
    }

    fn measure_changed<T: Real>(
        &self,
        changes: &[f64],
        epoch: Epoch,
        state: &State<T>,
        quantities: &[Quantity],
        values: &mut [T],
    ) {
        values.fill(f64::NAN.into());
        let constants = self.constants.iter().enumerate().map(|(k, own)| own.1 + changes.get(k).unwrap_or(&0.0));
        self.program.run(state, &self.tables.at(epoch), constants, |k, output| {
            let Some(&(quantity, unit)) = self.quantities.get(k) else { return };
            for (value, _) in values.iter_mut().zip(quantities).filter(|&(_, &asked)| asked == quantity) {
                *value = output.lifted() * unit;
            }
        });
    }

    fn sighting(&self, epoch: Epoch, measurements: &[Measurement]) -> Option<Sighting> {
        let mut sighting = Sighting::from_ra_dec(epoch, self.origin(epoch)?, measurements)?;
        sighting.distance = measurements.iter().find(|own| own.quantity == Quantity::Range).map(|own| own.value);
        Some(sighting)
    }

    fn offset_sigma(&self, offset: Offset) -> Option<f64> {
        if let Offset::Constant(k) = offset { *self.sigmas.get(k)? } else { None }
    }
}

impl SensorSpec {
    /// Gives its formula to the sensor of its name.
    pub fn add_to(&self, sensors: Sensors, others: &[String], tables: &Tables) -> PyResult<Sensors> {
        let quantities: Vec<_> = self.columns.iter().map(|own| quantity(&own.0, others)).collect::<PyResult<_>>()?;
        let sigmas = quantities.iter().zip(&self.columns).map(|(own, column)| (own.0, column.1)).collect();
        let sensor = RecordedSensor {
            program: self.formula.get().0.clone(),
            quantities,
            constants: self.constants.iter().map(|own| (own.0.clone(), own.1)).collect(),
            sigmas: self.constants.iter().map(|own| own.2).collect(),
            position: self.position.as_ref().map(|formula| formula.get().0.clone()),
            tables: tables.clone(),
        };
        sensors.with_formula(&self.name, sensor, sigmas).map_err(refusal)
    }
}
