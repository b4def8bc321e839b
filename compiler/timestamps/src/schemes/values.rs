//! The type parameters of a polymorphic value that is not a function, such as a record of closures.
//!
//! Its timestamps are not generalised, so the ML type alone decides each parameter's kind.

use std::rc::Rc;

use dislang_core::TypeVar;
use dislang_ml::{Type, TypeId};

use super::{Follows, Instantiation};
use crate::Check;
use crate::datatypes::ParamUse;
use crate::state::Inference;

/// Where a type variable occurs.
#[derive(Clone, Copy, Default)]
struct Places {
    under_arrow: bool,
    in_cell: bool,
    /// In an argument of kind ⧗ ⇒ ★, where it has to follow that argument's timestamp.
    in_argument: bool,
}

impl Inference<'_> {
    pub fn value_type_params(&mut self, vars: &[TypeVar], ty: TypeId) -> Rc<[(TypeVar, Instantiation)]> {
        let param = |&var: &TypeVar| {
            let mut found = Places::default();
            if self.check == Check::Timestamps {
                self.find_places(var, ty, Places::default(), &mut found);
            }
            self.at_caller[var] = found.under_arrow && !found.in_cell;
            let timed = found.in_argument || self.at_caller[var];
            self.ground[var] = !timed;
            (
                var,
                Instantiation {
                    timed,
                    advances: timed,
                    follows: if found.in_argument { Follows::Always } else { Follows::IfForced },
                },
            )
        };
        vars.iter().map(param).collect()
    }

    fn find_places(&self, var: TypeVar, ty: TypeId, here: Places, found: &mut Places) {
        let cell = Places { in_cell: true, in_argument: false, ..here };
        let mut search = |part: TypeId, here: Places| self.find_places(var, part, here, found);
        match &self.prepared.types[ty] {
            Type::Var(other) if *other == var => {
                found.under_arrow |= here.under_arrow;
                found.in_cell |= here.in_cell;
                found.in_argument |= here.in_argument;
            }
            Type::Scalar(_) | Type::String | Type::Bytes | Type::Exn | Type::Var(_) => {}
            Type::Array(element) => search(*element, cell),
            Type::Tuple(parts) => parts.iter().for_each(|&part| search(part, here)),
            Type::Arrow(param, result) => {
                let inside = Places { under_arrow: true, in_argument: false, ..here };
                search(*param, inside);
                search(*result, inside);
            }
            Type::Named(data, args) => {
                for (&arg, &(_, used)) in args.iter().zip(&self.datatypes[*data].params) {
                    match used {
                        ParamUse::Covariant => search(arg, here),
                        ParamUse::Invariant => search(arg, cell),
                        ParamUse::Timed => search(arg, Places { in_argument: true, ..here }),
                    }
                }
            }
        }
    }
}
