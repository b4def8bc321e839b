//! The "valid variable" judgment, which says where α may occur for S-Rec to subtime `μα. σ@δ`.

use dislang_core::{Block, Stamp, Type, TypeVar};

use crate::Premise::*;
use crate::context::Checker;
use crate::refusal::Judged;

impl Checker<'_> {
    /// `own` is the recursive type's timestamp, and `holder` that of the nearest block around `ty`.
    fn valid(&self, var: TypeVar, own: Stamp, holder: Stamp, ty: &Type) -> Judged {
        match ty {
            // VA-Var
            Type::Var(other) if *other == var => self.require_precedes(ValidUnderLater, own, holder),
            // VA-Base. The head of an application has a higher kind than α.
            Type::Var(_) | Type::Scalar(_) | Type::Apply(..) => Ok(()),
            // VA-At
            Type::At(block, stamp) => self.valid_in_block(var, own, *stamp, block),
            // VA-TAbs
            Type::Forall(_, body) | Type::Lambda(_, body) => self.valid(var, own, holder, body),
            // VA-TRec
            Type::Rec(..) => self.require(ValidNotInRec, !occurs(var, ty)),
            // VA-Named
            Type::Unboxed(_) => self.require(ValidNotInNamed, !occurs(var, ty)),
        }
    }

    pub fn valid_in_block(&self, var: TypeVar, own: Stamp, holder: Stamp, block: &Block) -> Judged {
        let premise = match block {
            // VA-Pair and VA-Sum
            Block::Tuple(_) | Block::Sum(..) | Block::String | Block::Bytes | Block::Exn => {
                return block.parts().try_for_each(|part| self.valid(var, own, holder, part));
            }
            // VA-Array
            Block::Array(_) => ValidNotInArray,
            // VA-Abs
            Block::Function(_) => ValidNotInFunction,
            // VA-Named
            Block::Named(_) => ValidNotInNamed,
        };
        self.require(premise, !block.parts().any(|part| occurs(var, part)))
    }
}

/// No binder hides `var`, since substitution has just renamed them all.
fn occurs(var: TypeVar, ty: &Type) -> bool {
    *ty == Type::Var(var) || ty.parts().any(|part| occurs(var, part))
}
