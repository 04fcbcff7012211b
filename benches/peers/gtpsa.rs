//! GTPSA, the algebra of MAD-NG. It is under the GPL, and is never linked.

use std::ffi::{c_int, c_void};

use super::{Contender, Operation, Problem, function, load};

type Handle = *mut c_void;

struct Gtpsa {
    library: &'static libloading::Library,
    descriptor: Handle,
    operation: Operation,
    exponents: Vec<Vec<u8>>,
    /// Left, right and result.
    maps: [Vec<Handle>; 3],
}

pub fn prepare(problem: &Problem) -> Option<Box<dyn Contender>> {
    let library = load("ORBITSET_GTPSA")?;
    let (order, nvars) = (problem.order as u8, problem.nvars as c_int);
    // SAFETY: the types are those of `mad_tpsa.h` and `mad_desc.h`; handles live until `drop`.
    unsafe {
        let describe: unsafe extern "C" fn(c_int, u8) -> Handle = function(library, "mad_desc_newv");
        let new: unsafe extern "C" fn(Handle, u8) -> Handle = function(library, "mad_tpsa_newd");
        let set: unsafe extern "C" fn(Handle, c_int, *const u8, f64, f64) = function(library, "mad_tpsa_setm");
        let descriptor = describe(nvars, order);
        let polynomial = |coefficients: &Vec<f64>| {
            let handle = new(descriptor, order);
            problem.exponents.iter().zip(coefficients).for_each(|(e, &c)| set(handle, nvars, e.as_ptr(), 0.0, c));
            handle
        };
        let maps = [&problem.left, &problem.right, &problem.right].map(|map| map.iter().map(polynomial).collect());
        Some(Box::new(Gtpsa {
            library,
            descriptor,
            operation: problem.operation,
            exponents: problem.exponents.clone(),
            maps,
        }))
    }
}

impl Contender for Gtpsa {
    fn run(&mut self, times: u64) {
        let ([a, b, out], library) = (&self.maps, self.library);
        let n = a.len() as c_int;
        // SAFETY: as in `prepare`.
        unsafe {
            let unary = |name| {
                let f: unsafe extern "C" fn(Handle, Handle) = function(library, name);
                (0..times).for_each(|_| f(a[0], out[0]));
            };
            let binary = |name| {
                let f: unsafe extern "C" fn(Handle, Handle, Handle) = function(library, name);
                (0..times).for_each(|_| f(a[0], b[0], out[0]));
            };
            match self.operation {
                Operation::Product => binary("mad_tpsa_mul"),
                Operation::Quotient => binary("mad_tpsa_div"),
                Operation::Atan2 => binary("mad_tpsa_atan2"),
                Operation::Root => unary("mad_tpsa_sqrt"),
                Operation::Sine => unary("mad_tpsa_sin"),
                Operation::Composition => {
                    let f: unsafe extern "C" fn(c_int, *const Handle, c_int, *const Handle, *const Handle) =
                        function(library, "mad_tpsa_compose");
                    (0..times).for_each(|_| f(n, a.as_ptr(), n, b.as_ptr(), out.as_ptr()));
                }
                Operation::Inversion => {
                    let f: unsafe extern "C" fn(c_int, *const Handle, c_int, *const Handle) =
                        function(library, "mad_tpsa_minv");
                    (0..times).for_each(|_| f(n, a.as_ptr(), n, out.as_ptr()));
                }
            }
        }
    }

    fn result(&self) -> Vec<f64> {
        // SAFETY: as in `prepare`.
        unsafe {
            let get: unsafe extern "C" fn(Handle, c_int, *const u8) -> f64 = function(self.library, "mad_tpsa_getm");
            let coefficients =
                |&handle: &Handle| self.exponents.iter().map(move |e| get(handle, e.len() as c_int, e.as_ptr()));
            self.maps[2].iter().flat_map(coefficients).collect()
        }
    }
}

/// GTPSA holds only a limited number of shapes at once.
impl Drop for Gtpsa {
    fn drop(&mut self) {
        // SAFETY: as in `prepare`; nothing uses the handles afterwards.
        unsafe {
            let delete: unsafe extern "C" fn(Handle) = function(self.library, "mad_tpsa_del");
            self.maps.iter().flatten().for_each(|&handle| delete(handle));
            function::<unsafe extern "C" fn(Handle)>(self.library, "mad_desc_del")(self.descriptor);
        }
    }
}
