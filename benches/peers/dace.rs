//! DACE's C core. Its map operations live in the C++ and Python layers, and are not timed.

use std::ffi::{c_uint, c_void};

use super::{Contender, Operation, Problem, function, load};

#[repr(C)]
struct Da {
    len: c_uint,
    max: c_uint,
    terms: *mut c_void,
}

type Unary = unsafe extern "C" fn(*const Da, *mut Da);
type Binary = unsafe extern "C" fn(*const Da, *const Da, *mut Da);

struct Dace {
    library: &'static libloading::Library,
    operation: Operation,
    exponents: Vec<Vec<c_uint>>,
    /// Left, right and result.
    values: [Da; 3],
}

pub fn prepare(problem: &Problem) -> Option<Box<dyn Contender>> {
    let library = load("ORBITSET_DACE").filter(|_| problem.operation.components(2) == 1)?;
    let exponents: Vec<Vec<c_uint>> = problem.exponents.iter().map(|e| e.iter().map(|&k| k.into()).collect()).collect();
    let mut values = [(); 3].map(|()| Da { len: 0, max: 0, terms: std::ptr::null_mut() });
    // SAFETY: the types are those of DACE's `dacebase.h`, and each value is allocated before use.
    unsafe {
        let initialize: unsafe extern "C" fn(c_uint, c_uint) = function(library, "daceInitialize");
        let allocate: unsafe extern "C" fn(*mut Da, c_uint) = function(library, "daceAllocateDA");
        let set: unsafe extern "C" fn(*mut Da, *const c_uint, f64) = function(library, "daceSetCoefficient");
        initialize(problem.order as c_uint, problem.nvars as c_uint);
        values.iter_mut().for_each(|value| allocate(value, 0));
        for (value, coefficients) in values.iter_mut().zip([&problem.left[0], &problem.right[0]]) {
            exponents.iter().zip(coefficients).for_each(|(e, &c)| set(value, e.as_ptr(), c));
        }
    }
    Some(Box::new(Dace { library, operation: problem.operation, exponents, values }))
}

impl Contender for Dace {
    fn run(&mut self, times: u64) {
        let [a, b, out] = &mut self.values;
        let name = match self.operation {
            Operation::Product => "daceMultiply",
            Operation::Quotient => "daceDivide",
            Operation::Atan2 => "daceArcTangent2",
            Operation::Root => "daceSquareRoot",
            _ => "daceSine",
        };
        // SAFETY: as in `prepare`.
        unsafe {
            if matches!(self.operation, Operation::Root | Operation::Sine) {
                let f: Unary = function(self.library, name);
                (0..times).for_each(|_| f(a, out));
            } else {
                let f: Binary = function(self.library, name);
                (0..times).for_each(|_| f(a, b, out));
            }
        }
    }

    fn result(&self) -> Vec<f64> {
        // SAFETY: as in `prepare`.
        unsafe {
            let get: unsafe extern "C" fn(*const Da, *const c_uint) -> f64 =
                function(self.library, "daceGetCoefficient");
            self.exponents.iter().map(|e| get(&self.values[2], e.as_ptr())).collect()
        }
    }
}
