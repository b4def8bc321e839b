//! Turns Core into instructions. It only erases and flattens: nothing is optimised.

mod body;
mod control;

use std::rc::Rc;

use cranelift_entity::SecondaryMap;
use dislang_base::{Sources, Span};
use dislang_core::{Binding, Closure, Const, Expr, ExprKind, Prim, Program, Representation, VarId};
use rustc_hash::FxHashSet;

use self::body::Body;
use crate::code::{Code, Function, FunctionId, Op, Operand, Site, Slot};
use crate::containers::PIECE_MARK;
use crate::value::Shape;

pub(crate) fn translate(program: &Program, sources: &Sources) -> Code {
    let (mut code, globals, handled) = <(Code, _, _)>::default();
    let main = code.functions.push(Function::default());
    let mut translator = Translator { program, sources, code, globals, handled, body: Body::new(0) };
    for item in &program.items {
        translator.top_level(item);
    }
    translator.body.emit(Op::Return(Operand::Unit), 0, Site::default());
    translator.code.functions[main] = translator.body.function;
    translator.code
}

struct Translator<'a> {
    program: &'a Program,
    sources: &'a Sources,
    code: Code,
    globals: SecondaryMap<VarId, Option<u32>>,
    /// The variables that handlers bind.
    handled: FxHashSet<VarId>,
    body: Body,
}

/// What becomes of an expression's value.
#[derive(Clone, Copy)]
enum Sink {
    Slot(Slot),
    Return,
}

impl Translator<'_> {
    fn site(&mut self, span: Span) -> Site {
        (!self.sources.in_library(span)).then(|| self.code.sites.push(span)).into()
    }

    fn top_level(&mut self, item: &Binding) {
        let first = self.code.global_count;
        for var in item.vars() {
            self.globals[var] = Some(self.code.global_count);
            self.code.global_count += 1;
        }
        self.binding(item);
        for (global, var) in (first..).zip(item.vars()) {
            let value = self.body.vars[&var];
            self.body.control(Op::SetGlobal(global, value));
        }
        self.body.free_slot = 1;
    }

    fn var(&mut self, var: VarId) -> Operand {
        if let Some(global) = self.globals[var] {
            return Operand::Global(global);
        }
        let Body { vars, captured, .. } = &mut self.body;
        *vars.entry(var).or_insert_with(|| {
            captured.push(var);
            Operand::Captured(captured.len() as u32 - 1)
        })
    }

    fn binding(&mut self, binding: &Binding) {
        match binding {
            Binding::Value { var, value } => {
                let value = self.operand(value);
                self.body.vars.insert(*var, value);
            }
            Binding::Discard(value) => self.discard(value),
            Binding::Rec { functions, .. } => {
                let slots: Vec<_> = functions.iter().map(|(var, _)| self.body.slot_for(*var)).collect();
                let mut ties = Vec::new();
                for ((var, function), slot) in functions.iter().zip(slots) {
                    let (id, mut captured) = self.function(Some(*var), function);
                    if functions.len() > 1 {
                        let blanks = vec![Operand::Unit; captured.len()];
                        ties.push(Op::Tie {
                            closure: slot,
                            captured: std::mem::replace(&mut captured, blanks),
                        });
                    }
                    let site = self.site(self.program.vars[*var].span);
                    self.body.emit(closure(id, captured, function.closure), slot, site);
                }
                ties.into_iter().for_each(|tie| _ = self.body.control(tie));
            }
        }
    }

    /// With the values that its closure holds.
    fn function(
        &mut self,
        name: Option<VarId>,
        function: &dislang_core::Function,
    ) -> (FunctionId, Vec<Operand>) {
        let outer = std::mem::replace(&mut self.body, Body::new(function.params.len()));
        self.body.vars.extend(name.map(|var| (var, Operand::Slot(0))));
        self.body.vars.extend(function.params.iter().zip(1..).map(|(&var, slot)| (var, Operand::Slot(slot))));
        self.expr(&function.body, Sink::Return);
        let inner = std::mem::replace(&mut self.body, outer);
        (
            self.code.functions.push(inner.function),
            inner.captured.into_iter().map(|var| self.var(var)).collect(),
        )
    }

    fn discard(&mut self, expr: &Expr) {
        let free_slot = self.body.free_slot;
        self.operand(expr);
        self.body.free_slot = free_slot;
    }

    fn operand(&mut self, expr: &Expr) -> Operand {
        self.atom(erased(expr)).unwrap_or_else(|| {
            let slot = self.body.slot();
            self.expr(expr, Sink::Slot(slot));
            Operand::Slot(slot)
        })
    }

    fn operands<'e>(&mut self, exprs: impl IntoIterator<Item = &'e Expr>) -> Vec<Operand> {
        exprs.into_iter().map(|expr| self.operand(expr)).collect()
    }

    /// An expression that is a value already.
    fn atom(&mut self, expr: &Expr) -> Option<Operand> {
        Some(match &expr.kind {
            ExprKind::Const(Const::Unit) => Operand::Unit,
            ExprKind::Const(Const::Float(bits)) => Operand::Float(f64::from_bits(*bits)),
            ExprKind::Const(Const::String(bytes)) => {
                self.code.strings.push(Rc::clone(bytes));
                Operand::String(self.code.strings.len() as u32 - 1)
            }
            ExprKind::Const(constant) => Operand::Int(integer(constant)),
            ExprKind::Var(var) | ExprKind::Eta { function: var, .. } => self.var(*var),
            ExprKind::Construct { named, tag, args } if args.is_empty() => {
                match self.program.datatypes[named.data].representation {
                    Representation::Boxed => Operand::Constant(*tag as u32),
                    Representation::Enumeration => Operand::Int(*tag as i64),
                    Representation::Flat => return None,
                }
            }
            ExprKind::Exception { exn, args } if args.is_empty() => Operand::Constant(exn.as_u32()),
            _ => return None,
        })
    }

    fn expr(&mut self, expr: &Expr, sink: Sink) {
        let free_slot = self.body.free_slot;
        let mut expr = erased(expr);
        while let ExprKind::Let { binding, body } = &expr.kind {
            self.binding(binding);
            expr = erased(body);
        }
        let value = match self.atom(expr) {
            Some(atom) => Some(Op::Move(atom)),
            None => self.compound(expr, sink),
        };
        match (value, sink) {
            (None, _) => {}
            (Some(Op::Move(value)), Sink::Return) => _ = self.body.control(Op::Return(value)),
            (Some(op), _) => {
                let target = if let Sink::Slot(slot) = sink { slot } else { self.body.slot() };
                let site = self.site(expr.span);
                self.body.emit(op, target, site);
                if let Sink::Return = sink {
                    self.body.control(Op::Return(Operand::Slot(target)));
                }
            }
        }
        self.body.free_slot = free_slot;
    }

    fn last_step(&mut self, expr: &Expr, sink: Sink) -> Op {
        match &expr.kind {
            ExprKind::Function(function) => {
                let (id, captured) = self.function(None, function);
                closure(id, captured, function.closure)
            }
            ExprKind::Call { callee, args, .. } => Op::Call {
                operands: self.operands([&**callee].into_iter().chain(args)),
                is_tail: matches!(sink, Sink::Return),
            },
            ExprKind::Prim { prim, args, .. } => Op::Prim(*prim, self.operands(args)),
            ExprKind::Foreign { symbol, args, .. } => {
                self.operands(args);
                Op::Foreign(symbol.clone(), expr.span)
            }
            ExprKind::Par { branches, .. } => Op::Prim(Prim::Par, self.operands(&**branches)),
            ExprKind::Tuple(parts) => Op::Allocate(Shape::Record, self.operands(parts)),
            ExprKind::Inject { side, value, .. } => {
                Op::Allocate(Shape::Tagged(*side as u32), vec![self.operand(value)])
            }
            ExprKind::Exception { exn, args } => {
                Op::Allocate(Shape::Tagged(exn.as_u32()), self.operands(args))
            }
            ExprKind::Construct { named, tag, args } => {
                let (datatype, args) = (&self.program.datatypes[named.data], self.operands(args));
                match (datatype.representation, &datatype.constructors[..]) {
                    _ if datatype.is_piece_of_text() => {
                        Op::Flat(args.into_iter().chain([Operand::Constant(PIECE_MARK)]).collect())
                    }
                    (Representation::Flat, _) => Op::Flat(args),
                    _ if let Some(container) = datatype.container() => {
                        Op::Allocate(Shape::Container(container), args)
                    }
                    (_, [only]) if only.fields.iter().any(|field| field.mutable) => {
                        Op::Allocate(Shape::MutableRecord, args)
                    }
                    (_, [_]) => Op::Allocate(Shape::Record, args),
                    _ => Op::Allocate(Shape::Tagged(*tag as u32), args),
                }
            }
            ExprKind::Array { items, .. } => Op::Allocate(Shape::Array, self.operands(items)),
            ExprKind::Project { tuple: block, index } | ExprKind::Field { record: block, index } => {
                Op::Field(self.operand(block), *index)
            }
            ExprKind::SetField { record, index, value } => {
                Op::SetField(self.operand(record), *index, self.operand(value))
            }
            ExprKind::Raise { exception, .. } => {
                let again =
                    matches!(erased(exception).kind, ExprKind::Var(var) if self.handled.contains(&var));
                Op::Raise { exception: self.operand(exception), again }
            }
            ExprKind::While { condition, body } => {
                self.while_loop(condition, body);
                Op::Move(Operand::Unit)
            }
            ExprKind::For { var, first, last, downward, body } => {
                self.for_loop(*var, [first, last], *downward, body);
                Op::Move(Operand::Unit)
            }
            _ => unreachable!("atoms, branches and erased forms have no step of their own"),
        }
    }
}

/// Without the forms around it that only concern types.
fn erased(expr: &Expr) -> &Expr {
    match &expr.kind {
        ExprKind::Fold { value, .. }
        | ExprKind::Unfold(value)
        | ExprKind::TypeAbs { body: value, .. }
        | ExprKind::TypeApp { value, .. }
        | ExprKind::GetRoot { body: value, .. }
        | ExprKind::Subtime { value, .. }
        | ExprKind::Instantiate { function: value, .. } => erased(value),
        _ => expr,
    }
}

fn closure(function: FunctionId, captured: Vec<Operand>, closure: Closure) -> Op {
    Op::Closure { function, captured, is_static: closure != Closure::Fresh }
}

fn integer(constant: &Const) -> i64 {
    match *constant {
        Const::Bool(truth) => truth.into(),
        Const::Char(byte) => byte.into(),
        Const::Int32(int) => int.into(),
        Const::Int(int) | Const::Int64(int) => int,
        Const::Unit | Const::Float(_) | Const::String(_) => unreachable!("the kernel lets no arm test these"),
    }
}
