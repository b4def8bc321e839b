//! Calls the runtime's services, which work on the bytes of strings in place.

use dislang_core::{Prim, Slot};
use dislang_services::{Operand, Scalar};

use crate::machine::{Machine, Step, Stop};
use crate::races::Access;
use crate::value::Value;

impl Machine<'_> {
    pub fn service(&mut self, prim: Prim, args: &[Value]) -> Step<Value> {
        // Tasks take turns on one thread here, so each holds its own last match.
        let last = &mut self.task.last_match;
        match prim {
            Prim::MatchKeep => {
                return Ok(Value::Int(last.keep(args[0].int()?, args[1].int()?, args[2].int()?)));
            }
            Prim::MatchForget => return Ok(Value::Int(last.forget())),
            Prim::MatchBound => return Ok(Value::Int(last.bound(args[0].int()?))),
            _ => {}
        }
        if !prim.is_computation() {
            self.touch(None, 0..1, Access::Write)?;
        }
        let (mut strings, mut room) = (Vec::new(), None);
        for (slot, arg) in prim.params().iter().zip(args) {
            let Value::Location(block) = arg else { continue };
            let access = if *slot == Slot::Bytes { Access::Write } else { Access::Read };
            self.touch(Some(block), 0..block.len(), access)?;
            let aliased = Stop::Stuck("a service reads and writes one block");
            match access {
                Access::Write => room = Some(block.bytes()?.try_borrow_mut().map_err(|_| aliased)?),
                Access::Read => strings.push(block.bytes()?.try_borrow().map_err(|_| aliased)?),
            }
        }
        let (mut strings, mut room) = (strings.iter(), room.as_mut());
        let operands = prim.params().iter().zip(args).map(|(slot, arg)| match (slot, arg) {
            (Slot::Bytes, _) => room.take().map(|bytes| Operand::Bytes(bytes)),
            (Slot::String, _) => strings.next().map(|string| Operand::String(string)),
            (_, Value::Int(int)) => Some(Operand::Int(*int)),
            (_, Value::Float(float)) => Some(Operand::Float(*float)),
            _ => None,
        });
        match operands
            .collect::<Option<Vec<_>>>()
            .and_then(|mut operands| self.services.call(prim.name(), &mut operands))
        {
            Some(Scalar::Int(int)) => Ok(Value::Int(int)),
            Some(Scalar::Float(float)) => Ok(Value::Float(float)),
            None => Err(Stop::Stuck("a service has operands of the wrong type")),
        }
    }
}
