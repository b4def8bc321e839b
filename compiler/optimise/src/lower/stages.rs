//! Describes each copy of a library function that `fuse` knows.

use dislang_core::VarId;
use dislang_ir::*;

use super::Lowerer;
use super::layouts::Held;
use super::types::{Form, Mono};
use crate::stage::{Callback, Container, Role, Stage};

impl Lowerer<'_> {
    pub fn describe_if_stage(&mut self, var: VarId, id: FuncId, ty: Mono, arity: usize) {
        let name = &self.core.vars[var];
        if self.unit.sources.in_library(name.span) {
            self.describe_stage(&name.text, id, ty, arity);
        }
    }

    pub fn describe_stage(&mut self, name: &str, id: FuncId, ty: Mono, arity: usize) {
        if let Some(stage) = Role::of(name).and_then(|role| self.stage(name, role, ty, arity)) {
            self.unit.stages.insert(id, stage);
        }
    }

    fn stage(&mut self, name: &str, role: Role, ty: Mono, arity: usize) -> Option<Stage> {
        let (params, result) = self.types.uncurry(ty, arity);
        let is_parallel = name.starts_with("Par.");
        let input = if role == Role::Init { None } else { Some(self.sequence(params[arity - 1])?) };
        let output = if role.produces() { Some(self.sequence(result)?) } else { None };
        let closure = params[usize::from(role == Role::Init)];
        let given = role.callback_arity().map(|count| (count, self.types.uncurry(closure, count).1));
        let some = match role {
            Role::FilterMap => Some(self.second_constructor(given?.1)?),
            Role::Find | Role::FindMap => Some(self.second_constructor(result)?),
            _ => None,
        };
        let callback = given.map(|(count, result)| Callback {
            callee: self.application(closure, count),
            results: self.registers(result),
        });
        let too_long = self.invalid_argument(if is_parallel { "Par.init" } else { "Array.make" });
        let negative = if role == Role::Init { self.invalid_argument(name) } else { too_long };
        Some(Stage { role, is_parallel, input, output, callback, some, negative, too_long })
    }

    fn sequence(&mut self, ty: Mono) -> Option<Container> {
        let Form::Array(_) = self.types.form(ty) else {
            return self.second_constructor(ty).map(Container::List);
        };
        let (item, layout) = self.element(ty);
        self.holds_registers(layout, &[item]).then_some(Container::Array(layout))
    }

    /// The layout of a list's cells or of `Some`, where the other constructor is `Operand::NULL`.
    fn second_constructor(&mut self, ty: Mono) -> Option<LayoutId> {
        if self.registers(ty) != [Ty::Ptr] {
            return None;
        }
        let variants = self.variants(ty);
        let (Held::Immediate(0), Held::Block(layout)) = (variants[0].held, variants[1].held) else {
            return None;
        };
        let members: Vec<Mono> = variants[1].members.iter().map(|member| member.ty).collect();
        self.holds_registers(layout, &members).then_some(layout)
    }

    /// Whether plain loads and stores of the fields move values of these types.
    fn holds_registers(&mut self, layout: LayoutId, types: &[Mono]) -> bool {
        let registers = self.registers_of_all(types);
        self.unit.field_types(layout) == registers && !types.iter().any(|&ty| self.is_wide(ty))
    }
}
