//! The crate `dace-rs`.

use dace_rs::vector::DaVector;
use dace_rs::{CompiledDa, Da};

use super::{Contender, Operation, Problem};

struct DaceRs {
    operation: Operation,
    exponents: Vec<Vec<u32>>,
    left: Vec<Da>,
    right: Vec<Da>,
    out: Vec<Da>,
}

pub fn prepare(problem: &Problem) -> Option<Box<dyn Contender>> {
    dace_rs::init(problem.order as u32, problem.nvars as u32).ok()?;
    let exponents: Vec<Vec<u32>> = problem.exponents.iter().map(|e| e.iter().map(|&k| k.into()).collect()).collect();
    let polynomial = |coefficients: &Vec<f64>| {
        let mut p = Da::constant(0.0);
        exponents.iter().zip(coefficients).for_each(|(e, &c)| p.set_coefficient(e, c));
        p
    };
    let [left, right] = [&problem.left, &problem.right].map(|map| map.iter().map(polynomial).collect::<Vec<_>>());
    Some(Box::new(DaceRs { operation: problem.operation, exponents, out: left.clone(), left, right }))
}

impl Contender for DaceRs {
    fn run(&mut self, times: u64) {
        let (a, b) = (&self.left[0], &self.right[0]);
        for _ in 0..times {
            match self.operation {
                Operation::Product => self.out[0] = a.clone() * b.clone(),
                Operation::Quotient => self.out[0] = a.clone() / b.clone(),
                Operation::Root => self.out[0] = a.sqrt(),
                Operation::Sine => self.out[0] = a.sin(),
                Operation::Atan2 => self.out[0] = a.atan2(b),
                Operation::Composition => self.out = CompiledDa::from_das(&self.left).eval_da(&self.right),
                Operation::Inversion => self.out = self.left.invert(),
            }
        }
    }

    fn result(&self) -> Vec<f64> {
        self.out.iter().flat_map(|p| self.exponents.iter().map(|e| p.get_coefficient(e))).collect()
    }
}
