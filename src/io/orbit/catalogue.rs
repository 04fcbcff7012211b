//! What a file says of each object, in the GCRF, and the choice of what is nearest to an instant.

use std::collections::HashMap;

use nalgebra::Matrix6;

use super::block::Block;
use super::segment::{Covariance, SAME_INSTANT, Segment};
use crate::astro::constants::AU;
use crate::astro::{Epoch, State};
use crate::io::budget::Budget;
use crate::io::ccsds::OWN_NUMBER;
use crate::io::columns::MAX_SPEED;
use crate::io::error::{Fault, LeftOut, quoted};
use crate::io::identity::Identity;
use crate::io::tle::Tle;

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
pub(super) fn identity(metadata: &Block) -> Result<Identity, Fault> {
    let of = |keyword| Identity::from_name(metadata.text(keyword).unwrap_or_default());
    let number_in = |keyword| {
        let text = metadata.text(keyword).unwrap_or_default();
        let refusal = || metadata.fault(keyword, format!("{keyword}: {} is no catalogue number", quoted(text)));
        Identity::from_number(text).map(|own| own.number).ok_or_else(refusal)
    };
    let (name, id) = (of("OBJECT_NAME"), of("OBJECT_ID"));
    let number = number_in("NORAD_CAT_ID")?.or(number_in(OWN_NUMBER)?).or(id.number);
    Ok(Identity { name: name.name.or(id.name), number, designator: id.designator.or(name.designator) })
}

#[derive(Clone, Debug, Default)]
pub(super) struct Object {
    pub identity: Identity,
    /// Each with its state at its own epoch.
    pub sets: Vec<(Tle, State)>,
    /// In the file's order.
    pub segments: Vec<Segment>,
    /// The line of a covariance that has no state at its epoch.
    pub lone_covariance: Option<usize>,
    /// The line of a manoeuvre.
    pub manoeuvre: Option<usize>,
    /// An OPM's coefficients of drag and of radiation pressure, each times its area over the mass, m²/kg.
    pub coefficients: [Option<f64>; 2],
}

/// Of several at one instant, this takes the last if `epoch` follows it, and else the first.
pub(super) fn nearest<T>(items: &[T], epoch: Epoch, epoch_of: impl Fn(&T) -> Epoch) -> Option<&T> {
    let distance = |item: &T| (epoch_of(item) - epoch).abs();
    items.iter().reduce(|best, item| {
        let is_later_side = epoch_of(item) == epoch_of(best) && epoch_of(item) <= epoch;
        if is_later_side || distance(item) < distance(best) { item } else { best }
    })
}

impl Object {
    pub fn add(&mut self, mut segment: Segment) {
        match self.segments.last_mut().filter(|last| last.leads_into(&segment)) {
            Some(last) => {
                last.states.extend(&segment.states[1..]);
                last.covariances.append(&mut segment.covariances);
            }
            None => self.segments.push(segment),
        }
    }

    /// The segment that holds an instant, or is nearest to it. Of several that hold it, the last is an update, or the
    /// side after a burn.
    pub fn segment_near(&self, epoch: Epoch) -> Option<&Segment> {
        self.segments.iter().reduce(|best, own| {
            let is_later_side = own.distance(epoch) == best.distance(epoch) && own.start() <= epoch;
            if is_later_side || own.distance(epoch) < best.distance(epoch) { own } else { best }
        })
    }

    /// Where its ephemeris breaks off, and where it begins again. Data must not be joined across such a break, which may be a
    /// burn (CCSDS 502.0-B-3, 5.2.4.6).
    pub fn breaks(&self) -> impl Iterator<Item = [Epoch; 2]> {
        let pairs = self.segments.windows(2).filter(|pair| pair.iter().all(|own| own.is_ephemeris));
        pairs.map(|pair| [pair[0].end(), pair[1].start()]).filter(|&[end, start]| start - end >= -SAME_INSTANT)
    }

    /// The end of a break that lies among some instants.
    pub fn break_among(&self, instants: &[Epoch]) -> Option<Epoch> {
        let (&first, &last) = instants.iter().min().zip(instants.iter().max())?;
        self.breaks().find(|&[end, start]| first < start && end < last).map(|[_, start]| start)
    }

    pub fn covariances(&self) -> impl Iterator<Item = &Covariance> {
        self.segments.iter().flat_map(|own| &own.covariances)
    }

    pub fn state_near(&self, epoch: Epoch) -> Option<(State, Epoch)> {
        let carried = nearest(&self.sets, epoch, |(set, _)| set.epoch).map(|(set, own)| {
            let state = set.state(epoch).ok().and_then(|state| check_state(state).ok());
            state.map_or((*own, set.epoch), |state| (state, epoch))
        });
        self.segment_near(epoch).and_then(|own| nearest(&own.states, epoch, |(_, at)| *at)).copied().or(carried)
    }

    /// The nearest covariance in the segment of an instant; or if that has none, in any.
    pub fn with_covariance(&self, epoch: Epoch) -> Result<(Epoch, State, Matrix6<f64>), Fault> {
        let (segment, fault) =
            (self.segment_near(epoch), |line: usize, cause: &str| Err(Fault::from(cause).on_line(line)));
        if let Some(assumed) = segment.and_then(|own| own.assumed_near(epoch)) {
            return Ok(assumed);
        }
        let candidates: Vec<_> = match segment.filter(|own| !own.covariances.is_empty()) {
            Some(own) => own.covariances.iter().collect(),
            None => self.covariances().collect(),
        };
        match (
            self.manoeuvre,
            nearest(&candidates, epoch, |covariance| covariance.epoch).copied(),
            self.lone_covariance,
        ) {
            (Some(line), ..) => fault(line, "the OPM has manoeuvres, which are not modelled"),
            (_, Some(&Covariance { epoch, state, matrix: Some(matrix), .. }), _) => Ok((epoch, state, matrix)),
            (_, Some(found), _) => fault(found.line, "the covariance is not positive definite"),
            (_, None, Some(line)) => fault(line, "no covariance has a usable state at its epoch"),
            _ if segment.is_none() => Err("an element set gives no covariance of a state: use an OPM or an OEM".into()),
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
    budget: Budget,
    pub left_out: LeftOut,
}

impl Catalogue {
    /// The key for the object of a new message, should it have no name.
    pub fn unnamed(&mut self) -> Key {
        self.messages += 1;
        Key::Unnamed(self.messages)
    }

    /// Counts one more `T` against the limit on memory.
    pub fn count<T>(&mut self) -> Result<(), Fault> {
        Ok(self.budget.keep(size_of::<T>())?)
    }

    /// The object with a key, which takes the names that it lacks from `names`.
    pub fn object(&mut self, key: Key, names: &Identity) -> Result<&mut Object, Fault> {
        // Even a list of one item has room for four.
        const OF_LISTS: usize = 4 * size_of::<(Tle, State)>();
        self.budget.keep(4 * names.name.as_ref().map_or(0, String::len))?;
        let place = *self.places.entry(key).or_insert(self.objects.len());
        if place == self.objects.len() {
            self.budget.keep(size_of::<(Key, Object)>() + OF_LISTS)?;
            self.objects.push(Object::default());
        }
        self.objects[place].identity.complete_from(names);
        Ok(&mut self.objects[place])
    }

    /// The objects, and a word on what was left out.
    pub fn finish(self) -> Result<(Vec<Object>, Option<Fault>), Fault> {
        let left_out = self.left_out.beside(self.objects.len(), "orbit")?;
        if self.objects.is_empty() { Err("the file has no orbit".into()) } else { Ok((self.objects, left_out)) }
    }
}
