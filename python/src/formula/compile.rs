//! From a record of operations to a program: what no output needs is dropped, and values share their places.

use std::collections::BTreeSet;

use orbitset::astro::{Epoch, Site};
use pyo3::PyResult;

use super::program::{Operation, Program, Slot};
use super::source::Source;
use crate::errors::{epoch, refusal};
use crate::function::{Binary, Step, Unary};

/// A name, the indices of earlier nodes, some numbers, and a time.
pub type Node = (String, Vec<usize>, Vec<f64>, String);

const DAMAGED: &str = "the record of the formula is damaged";

/// For each node that an output needs, the index of the last that reads it.
fn last_readers(nodes: &[Node], outputs: &[usize]) -> Option<Vec<Option<usize>>> {
    let mut last = vec![None; nodes.len()];
    for &output in outputs {
        *last.get_mut(output)? = Some(nodes.len());
    }
    for (index, (_, operands, ..)) in nodes.iter().enumerate().rev() {
        if last[index].is_some() {
            for &operand in operands {
                last[..index].get_mut(operand)?.get_or_insert(index);
            }
        }
    }
    Some(last)
}

fn source((name, _, numbers, time): &Node) -> PyResult<Option<Source>> {
    Ok(Some(match (name.as_str(), &numbers[..]) {
        ("seconds_since", _) => Source::SecondsSince(epoch(time)?),
        ("sun", _) => Source::Sun,
        ("moon", _) => Source::Moon,
        ("to_itrf", _) => Source::ToItrf,
        ("site" | "horizon", &[lat, ..]) if lat.abs() > 90.0 => {
            return Err(refusal(format!("the latitude {lat} is beyond 90 deg")));
        }
        ("site", &[lat, lon, height]) => Source::Site(Site::geodetic(lat, lon, height)),
        ("horizon", &[lat, lon, height]) => Source::Horizon(Site::geodetic(lat, lon, height)),
        ("orbit", &[x, y, z, vx, vy, vz]) => Source::Orbit([x, y, z, vx, vy, vz].into(), epoch(time)?),
        _ => return Ok(None),
    }))
}

/// An operation, and the arguments whose derivatives it carries.
fn operation<'a>(name: &str, arguments: &'a [Slot]) -> Option<(Operation, &'a [Slot])> {
    let step = Step::named(name).filter(|step| step.arity == arguments.len());
    Some(match (arguments, step) {
        (&[a, .., b] | &[a @ b], Some(step)) => (Operation::Step(step, a, b), &[]),
        (&[x], _) => (Operation::Unary(Unary::named(name)?, x), arguments),
        (&[a, b], _) => (Operation::Binary(Binary::named(name)?, a, b), arguments),
        (&[condition, yes, no], _) if name == "where" => (Operation::Choose(condition, yes, no), &arguments[1..]),
        _ => return None,
    })
}

/// The times from which seconds are counted, and those plus any number that the seconds are compared with.
fn breaks(nodes: &[Node]) -> PyResult<Vec<Epoch>> {
    let named = |index: usize, name: &str| nodes.get(index).filter(|node| node.0 == name);
    let mut breaks = BTreeSet::new();
    for (name, operands, _, time) in nodes {
        if name == "seconds_since" {
            breaks.insert(epoch(time)?);
        } else if let (Some(Step { is_truth: true, .. }), &[a, b]) = (Step::named(name), &operands[..]) {
            let pair =
                |seconds, limit| Some((&named(seconds, "seconds_since")?.3, *named(limit, "number")?.2.first()?));
            if let Some((origin, limit)) = pair(a, b).or(pair(b, a)) {
                breaks.insert(epoch(origin)? + limit);
            }
        }
    }
    Ok(breaks.into_iter().collect())
}

impl Program {
    fn add_numbers(&mut self, count: usize, value: f64) -> Slot {
        let first = self.numbers.len();
        self.numbers.resize(first + count, value);
        Slot::Number(first)
    }

    /// The slot of a node that needs no operation.
    fn leaf(&mut self, (name, _, numbers, _): &Node, arguments: &[Slot]) -> Option<Slot> {
        let index = *numbers.first()? as usize;
        match (name.as_str(), arguments) {
            ("number", _) => Some(self.add_numbers(1, numbers[0])),
            ("state", _) if index < self.inputs => Some(Slot::State(index)),
            ("constant", _) if index < self.constants => Some(Slot::Number(index)),
            ("part", &[Slot::Number(first)]) if index < self.numbers.len() - first => Some(Slot::Number(first + index)),
            _ => None,
        }
    }
}

pub fn program(nodes: &[Node], outputs: &[usize], constants: usize, inputs: usize) -> PyResult<Program> {
    let last = last_readers(nodes, outputs)
        .filter(|_| constants <= nodes.len() && inputs > 0)
        .ok_or_else(|| refusal(DAMAGED))?;
    let mut program = Program {
        inputs,
        constants,
        numbers: vec![f64::NAN; constants],
        values: 0,
        operations: Vec::new(),
        outputs: Vec::new(),
        breaks: breaks(nodes)?,
    };
    let (mut slots, mut free) = (vec![Slot::State(0); nodes.len()], Vec::new());
    for (index, node) in nodes.iter().enumerate().filter(|&(index, _)| last[index].is_some()) {
        let arguments: Vec<_> = node.1.iter().map(|&operand| slots[operand]).collect();
        for (&operand, slot) in node.1.iter().zip(&arguments) {
            if last[operand] == Some(index) && matches!(slot, Slot::Value(_)) && !free.contains(slot) {
                free.push(*slot);
            }
        }
        if let Some(source) = source(node)? {
            slots[index] = program.add_numbers(source.len(), f64::NAN);
            program.operations.push((Operation::Read(source), slots[index]));
        } else if let Some(slot) = program.leaf(node, &arguments) {
            slots[index] = slot;
        } else {
            let (operation, carried) = operation(&node.0, &arguments).ok_or_else(|| refusal(DAMAGED))?;
            slots[index] = if carried.iter().all(|slot| matches!(slot, Slot::Number(_))) {
                program.add_numbers(1, f64::NAN)
            } else {
                free.pop().unwrap_or_else(|| {
                    program.values += 1;
                    Slot::Value(program.values - 1)
                })
            };
            program.operations.push((operation, slots[index]));
        }
    }
    program.outputs = outputs.iter().map(|&output| slots[output]).collect();
    Ok(program)
}
