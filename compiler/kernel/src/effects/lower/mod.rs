//! Reduces Core to steps: its items, variables and functions.

mod expressions;
mod primitives;

use std::rc::Rc;

use cranelift_entity::EntityRef;
use dislang_base::{Sources, Span};
use dislang_core::{Binding, Closure, Function, LabelId, Program, Type, VarId};
use rustc_hash::{FxHashMap, FxHashSet};

use super::inert::is_inert;
use super::sites::Site;
use super::steps::{Call, Code, CodeId, Codes, Field, Register, Shape, Step};

/// `None` is a scalar or a static block.
type Value = Option<Register>;

/// With the code of the top level.
pub(super) fn lower(program: &Program, top_level: &[(VarId, Type)], sources: &Sources) -> (Codes, CodeId) {
    let inert: FxHashSet<_> =
        top_level.iter().filter(|(_, ty)| is_inert(ty, program)).map(|it| it.0).collect();
    let (codes, nothing, top_functions, labels) = Default::default();
    let mut lowering =
        Lowering { sources, program, codes, nothing, top_functions, labels, frame: Frame::new() };
    for item in &program.items {
        match item {
            Binding::Rec { functions, .. } => lowering.top_level_group(functions),
            // As a call, so that all it leaves behind is what later items can reach.
            Binding::Value { value, .. } | Binding::Discard(value) => {
                let call = lowering.thunk(value.span, |this| this.expr(value));
                let result = call.result;
                lowering.emit(Step::Call(call));
                item.vars().for_each(|var| lowering.bind(var, (!inert.contains(&var)).then_some(result)));
            }
        }
    }
    let main = lowering.codes.push(lowering.frame.code);
    (lowering.codes, main)
}

struct Lowering<'a> {
    program: &'a Program,
    sources: &'a Sources,
    codes: Codes,
    /// The variables whose value is `None`.
    nothing: FxHashSet<VarId>,
    /// Each with the top-level values that it may use. Whoever names it captures those in its place.
    top_functions: FxHashMap<VarId, (CodeId, Rc<[VarId]>)>,
    labels: FxHashMap<LabelId, Vec<Register>>,
    frame: Frame,
}

/// The function being lowered.
struct Frame {
    code: Code,
    registers: FxHashMap<VarId, Register>,
    /// Where a raised exception goes.
    handler: Register,
}

impl Frame {
    fn new() -> Frame {
        let code = Code { registers: Code::RAISED.index() + 1, ..Code::default() };
        Frame { code, registers: FxHashMap::default(), handler: Code::RAISED }
    }
}

impl Lowering<'_> {
    fn emit(&mut self, step: Step) {
        self.frame.code.steps.push(step);
    }

    fn register(&mut self) -> Register {
        self.frame.code.registers += 1;
        Register::new(self.frame.code.registers - 1)
    }

    fn flow(&mut self, from: Value, to: Register) {
        from.into_iter().for_each(|from| self.emit(Step::Flow { from, to }));
    }

    fn bind(&mut self, var: VarId, value: Value) {
        match value {
            Some(register) => _ = self.frame.registers.insert(var, register),
            None => _ = self.nothing.insert(var),
        }
    }

    fn var(&mut self, var: VarId, span: Span) -> Value {
        if let Some((code, values)) = self.top_functions.get(&var).cloned() {
            let closure = self.make(Shape::Placed(code), 0, span, []);
            self.capture(closure, &values, span);
            return Some(closure);
        }
        if self.nothing.contains(&var) {
            return None;
        }
        if !self.frame.registers.contains_key(&var) {
            let register = self.register();
            self.frame.registers.insert(var, register);
            self.frame.code.captures.push((var, register));
        }
        Some(self.frame.registers[&var])
    }

    fn make(
        &mut self,
        shape: Shape,
        tag: usize,
        span: Span,
        fields: impl IntoIterator<Item = (Field, Value)>,
    ) -> Register {
        let block = self.register();
        self.emit(Step::Make { to: block, shape, tag, site: Site::at(span) });
        fields.into_iter().for_each(|(field, value)| self.init(block, field, value));
        block
    }

    fn init(&mut self, block: Register, field: Field, value: Value) {
        value.into_iter().for_each(|value| self.emit(Step::Init { block, field, value }));
    }

    fn capture(&mut self, closure: Register, vars: &[VarId], span: Span) {
        for &var in vars {
            let value = self.var(var, span);
            self.init(closure, Field::Captured(var), value);
        }
    }

    fn captures(&self, code: CodeId) -> Vec<VarId> {
        self.codes[code].captures.iter().map(|&(var, _)| var).collect()
    }

    fn code(&mut self, params: &[VarId], body: impl FnOnce(&mut Self) -> Value) -> Code {
        let outer = std::mem::replace(&mut self.frame, Frame::new());
        let result = body(self);
        self.flow(result, Code::RESULT);
        let Frame { mut code, registers, .. } = std::mem::replace(&mut self.frame, outer);
        code.params = params.iter().map(|param| registers.get(param).copied()).collect();
        code.captures.retain(|(var, _)| !params.contains(var));
        code
    }

    fn function(&mut self, function: &Function) -> Code {
        let typed = function.params.iter().zip(&function.signature.params);
        self.nothing.extend(typed.filter(|(_, ty)| matches!(ty, Type::Scalar(_))).map(|(var, _)| var));
        self.code(&function.params, |this| this.expr(&function.body))
    }

    /// The closures of functions that may name each other, by these variables.
    fn closures(&mut self, functions: &[(Option<VarId>, &Function)], span: Span) -> Vec<Register> {
        let mut made = Vec::new();
        for &(var, function) in functions {
            let code = self.function(function);
            let code = self.codes.push(code);
            let shape =
                if function.closure == Closure::Fresh { Shape::Closure(code) } else { Shape::Placed(code) };
            let closure = self.make(shape, 0, var.map_or(span, |var| self.program.vars[var].span), []);
            var.into_iter().for_each(|var| self.bind(var, Some(closure)));
            made.push((closure, code));
        }
        made.iter().for_each(|&(closure, code)| self.capture(closure, &self.captures(code), span));
        made.into_iter().map(|(closure, _)| closure).collect()
    }

    /// Which top-level values the group uses is known only once it is lowered, and its calls of
    /// itself must pass them on. So a group that uses any is lowered twice.
    fn top_level_group(&mut self, functions: &[(VarId, Function)]) {
        let codes: Vec<CodeId> = functions.iter().map(|_| self.codes.push(Code::default())).collect();
        let mut values: Rc<[VarId]> = Rc::new([]);
        loop {
            let group = || functions.iter().zip(&codes);
            self.top_functions.extend(group().map(|((var, _), &code)| (*var, (code, values.clone()))));
            let mut used = Vec::new();
            for ((_, function), &code) in group() {
                self.codes[code] = self.function(function);
                used.extend(self.captures(code));
            }
            used.sort_unstable();
            used.dedup();
            if *used == *values {
                return;
            }
            values = used.into();
        }
    }

    fn call(&mut self, callee: Value, args: Vec<Value>, site: Site) -> Call {
        let callee = callee.unwrap_or_else(|| self.register());
        Call { callee, args, result: self.register(), raised: self.frame.handler, site }
    }

    /// A call of `body`, as a function of no parameters.
    fn thunk(&mut self, span: Span, body: impl FnOnce(&mut Self) -> Value) -> Call {
        let code = self.code(&[], body);
        let code = self.codes.push(code);
        let closure = self.make(Shape::Placed(code), 0, span, []);
        self.capture(closure, &self.captures(code), span);
        self.call(Some(closure), Vec::new(), Site::at(span))
    }
}
