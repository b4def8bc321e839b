//! Tells `fuse` which function each copy of a stage calls back.

use dislang_ir::*;

use super::walk::forwarded;
use super::{Form, Shape, Specialiser};

impl Specialiser<'_, '_> {
    pub(super) fn describe_stage(&mut self, original: FuncId, copy: FuncId, params: &[Option<Shape>]) {
        let Some(mut stage) = self.unit.stages.get(&original).cloned() else { return };
        let closure = params[stage.closure_position()];
        if let Some(callback) = &mut stage.callback
            && let Callee::Closure(application) = callback.callee
            && let Some(&Form::Code(code)) = self.field(closure, None, 0).map(|code| &self.forms[code])
            && let Some(entry) = self.unit.entry(Operand::Code(code), application)
        {
            let target = forwarded(&self.unit.program.functions[entry]).unwrap_or(entry);
            callback.callee = Callee::Direct(self.entry(target, closure));
        }
        self.unit.stages.insert(copy, stage);
    }
}
