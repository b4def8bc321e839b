//! Calls of C. They give up memory safety, so a program has them only by leave of whoever builds it.
//!
//! No pointer to a block comes back, and none is in a block that C is given. So C that keeps to its
//! prototype stores no block and acquires none, and needs no premise about timestamps or effects.

use dislang_core::{Block, ERRNO, Expr, Representation, Type, is_c_name};

use crate::context::Checker;
use crate::refusal::{Judged, Refusal, ensure};

impl Checker<'_> {
    /// T-External
    pub fn t_external(&mut self, symbol: &str, args: &[Expr], result: &Type) -> Judged<Type> {
        if !self.allows_external {
            return Err(Refusal::external());
        }
        ensure(is_c_name(symbol), "T-External", "the name must be that of a C function")?;
        let params = args.iter().map(|arg| self.type_of(arg)).collect::<Judged<Vec<_>>>()?;
        if let Some(param) = params.iter().find(|param| !self.is_c_argument(param)) {
            let premise = "an argument must be a scalar, a string, bytes or an array of scalars";
            return Err(Refusal::new("T-External", premise).showing("found", param));
        }
        let result = self.ground(result)?;
        ensure(self.is_c_scalar(&result), "T-External", "the result must be a scalar")?;
        let fits = symbol != ERRNO || (params == [Type::UNIT] && result == Type::INT);
        ensure(fits, "T-External", "`errno` must take `unit` and give `int`")?;
        Ok(result)
    }

    fn is_c_scalar(&self, ty: &Type) -> bool {
        match ty {
            Type::Scalar(_) => true,
            Type::Unboxed(named) => {
                let datatype = &self.datatypes[named.data];
                datatype.representation == Representation::Enumeration && !datatype.is_abstract
            }
            _ => false,
        }
    }

    fn is_c_array(&self, ty: &Type) -> bool {
        let Type::At(block, _) = ty else { return false };
        match &**block {
            Block::String | Block::Bytes => true,
            Block::Array(element) => self.is_c_scalar(element) && *element != Type::UNIT,
            _ => false,
        }
    }

    fn is_c_argument(&self, ty: &Type) -> bool {
        match ty {
            Type::At(block, _) if let Block::Tuple(parts) = &**block => {
                matches!(&parts[..], [array, offset] if self.is_c_array(array) && *offset == Type::INT)
            }
            _ => self.is_c_scalar(ty) || self.is_c_array(ty),
        }
    }
}
