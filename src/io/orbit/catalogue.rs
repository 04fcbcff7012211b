//! What a file says of each object, in the GCRF, and the choice of what is nearest to an instant.

use std::collections::HashMap;

use nalgebra::Matrix6;

use super::block::Block;
use crate::astro::constants::AU;
use crate::astro::{Epoch, State};
use crate::io::ccsds::OWN_NUMBER;
use crate::io::error::Fault;
use crate::io::identity::Identity;
use crate::io::text::MAX_RECORDS;
use crate::io::tle::Tle;

/// km/s. Nothing bound to the Sun passes the Earth at over 73, and a satellite's speed in m/s is more.
const MAX_SPEED: f64 = 100.0;

/// Refuses a state that cannot be in km and km/s from the Earth's centre.
pub(in crate::io) fn check_state(state: State) -> Result<State, String> {
    let (radius, speed) = (state.position.norm(), state.velocity.norm());
    if radius > 0.0 && radius < AU && speed < MAX_SPEED {
        return Ok(state);
    }
    Err(format!("no Earth orbit has a radius of {radius:.3e} km and a speed of {speed:.3e} km/s: check the units"))
}

/// What tells one object from another.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Key {
    Number(u32),
    Names([Option<String>; 2]),
    /// An object without a name is known only within one message, of this ordinal.
    Unnamed(usize),
}

impl Key {
    /// From a message's metadata, if they name the object.
    pub fn named(metadata: &Block) -> Option<Self> {
        let names = ["OBJECT_NAME", "OBJECT_ID"].map(|keyword| metadata.word(keyword).filter(|name| name != "UNKNOWN"));
        names.iter().any(Option::is_some).then_some(Self::Names(names))
    }
}

/// What a message calls its object. Digits in `OBJECT_NAME` may be a track's, and are no catalogue number.
pub(super) fn identity(metadata: &Block) -> Identity {
    let of = |keyword| Identity::from_name(metadata.text(keyword).unwrap_or_default());
    let (name, id) = (of("OBJECT_NAME"), of("OBJECT_ID"));
    let number = of("NORAD_CAT_ID").number.or(of(OWN_NUMBER).number).or(id.number);
    Identity { name: name.name.or(id.name), number, designator: id.designator.or(name.designator) }
}

#[derive(Clone, Debug)]
pub(super) struct Covariance {
    pub line: usize,
    pub epoch: Epoch,
    pub state: State,
    /// `None` if it is not positive definite, which does not spoil the state.
    pub matrix: Option<Matrix6<f64>>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Object {
    pub identity: Identity,
    /// Each with its state at its own epoch.
    pub sets: Vec<(Tle, State)>,
    pub states: Vec<(State, Epoch)>,
    pub covariances: Vec<Covariance>,
    /// The line of a covariance that has no state at its epoch.
    pub lone_covariance: Option<usize>,
    /// The line of a manoeuvre.
    pub manoeuvre: Option<usize>,
    /// An OPM's coefficients of drag and of radiation pressure, each times its area over the mass, m²/kg.
    pub coefficients: [Option<f64>; 2],
}

/// Where an ephemeris lists both sides of a manoeuvre at one instant, this takes the side of `epoch`.
pub(super) fn nearest<T>(items: &[T], epoch: Epoch, epoch_of: impl Fn(&T) -> Epoch) -> Option<&T> {
    let distance = |item: &T| (epoch_of(item) - epoch).abs();
    items.iter().reduce(|best, item| {
        let is_later_side = epoch_of(item) == epoch_of(best) && epoch_of(item) <= epoch;
        if is_later_side || distance(item) < distance(best) { item } else { best }
    })
}

impl Object {
    pub fn state_near(&self, epoch: Epoch) -> Option<(State, Epoch)> {
        let carried = nearest(&self.sets, epoch, |(set, _)| set.epoch).map(|(set, own)| {
            let state = set.state(epoch).ok().and_then(|state| check_state(state).ok());
            state.map_or((*own, set.epoch), |state| (state, epoch))
        });
        nearest(&self.states, epoch, |(_, at)| *at).copied().or(carried)
    }

    pub fn with_covariance(&self, epoch: Epoch) -> Result<(Epoch, State, Matrix6<f64>), Fault> {
        let fault = |line: usize, cause: &str| Err(Fault::from(cause).on_line(line));
        match (self.manoeuvre, nearest(&self.covariances, epoch, |covariance| covariance.epoch), self.lone_covariance) {
            (Some(line), ..) => fault(line, "the OPM has manoeuvres, which are not modelled"),
            (_, Some(&Covariance { epoch, state, matrix: Some(matrix), .. }), _) => Ok((epoch, state, matrix)),
            (_, Some(found), _) => fault(found.line, "the covariance is not positive definite"),
            (_, None, Some(line)) => fault(line, "no covariance has a usable state at its epoch"),
            _ if self.states.is_empty() => {
                Err("an element set gives no covariance of a state: use an OPM or an OEM".into())
            }
            _ => Err("the file has no covariance".into()),
        }
    }
}

/// The objects of a file as it is read.
#[derive(Default)]
pub(super) struct Catalogue {
    objects: Vec<Object>,
    places: HashMap<Key, usize>,
    messages: usize,
    records: usize,
}

impl Catalogue {
    /// The key for the object of a new message, should it have no name.
    pub fn unnamed(&mut self) -> Key {
        self.messages += 1;
        Key::Unnamed(self.messages)
    }

    /// Counts a state, a covariance or an element set against the limit.
    pub fn count(&mut self) -> Result<(), Fault> {
        self.records += 1;
        if self.records > MAX_RECORDS {
            return Err(format!("the file has more than the limit of {MAX_RECORDS} orbits: split it").into());
        }
        Ok(())
    }

    pub fn object(&mut self, key: Key) -> &mut Object {
        let place = *self.places.entry(key).or_insert(self.objects.len());
        if place == self.objects.len() {
            self.objects.push(Object::default());
        }
        &mut self.objects[place]
    }

    pub fn into_objects(self) -> Result<Vec<Object>, Fault> {
        if self.objects.is_empty() { Err("the file has no orbit".into()) } else { Ok(self.objects) }
    }
}
