//! Puts the fields of an immutable inline record into the block of its constructor.
//!
//! The record itself becomes flat, so it costs nothing where a program names it. With
//! `type t = C of { x : int; y : int }`,
//!
//! ```text
//! C e                 becomes   let r = e in C (r.x, r.y)
//! case … C r -> e     becomes   case … C (x, y) -> let r = { x; y } in e
//! ```

use dislang_base::Span;
use dislang_core::{DataId, Field, Name, Representation, Test, VarId};
use dislang_ml::{Binding, Expr, ExprKind, Program, Type, TypeId};
use rustc_hash::FxHashSet;

use crate::build::{self, TEMPORARY};

pub fn splice(program: &mut Program, records: &[DataId]) {
    if records.is_empty() {
        return;
    }
    let mut items = std::mem::take(&mut program.items);
    let mut splicer = Splicer { program, records: records.iter().copied().collect() };
    for code in items.iter_mut().flat_map(Binding::children_mut) {
        code.walk_mut(|expr| splicer.expr(expr));
    }
    for data in splicer.program.datatypes.keys() {
        for tag in 0..splicer.program.datatypes[data].constructors.len() {
            let first =
                splicer.program.datatypes[data].constructors[tag].fields.first().map(|field| field.ty);
            if let Some(types) = first.and_then(|ty| splicer.fields(ty)) {
                let fields = types.into_iter().map(|ty| Field { name: None, mutable: false, ty });
                splicer.program.datatypes[data].constructors[tag].fields = fields.collect();
            }
        }
    }
    for exn in splicer.program.exceptions.keys() {
        let first = splicer.program.exceptions[exn].fields.first().copied();
        if let Some(types) = first.and_then(|ty| splicer.fields(ty)) {
            splicer.program.exceptions[exn].fields.splice(..1, types);
        }
    }
    records.iter().for_each(|&record| program.datatypes[record].representation = Representation::Flat);
    program.items = items;
}

struct Splicer<'p> {
    program: &'p mut Program,
    records: FxHashSet<DataId>,
}

impl Splicer<'_> {
    /// The types of the fields of `ty`, if it is one of the records.
    fn fields(&mut self, ty: TypeId) -> Option<Vec<TypeId>> {
        let Type::Named(data, args) = &self.program.types[ty] else { return None };
        let (record, args) = (&self.program.datatypes[*self.records.get(data)?], args.clone());
        let fields = record.constructors[0].fields.iter();
        Some(fields.map(|field| self.program.types.substitute(field.ty, &record.params, &args)).collect())
    }

    /// The record that a constructor of `ty` is declared to hold, with the types of its fields.
    fn held(&mut self, ty: TypeId, test: &Test) -> Option<(TypeId, Vec<TypeId>)> {
        let record = match (test, &self.program.types[ty]) {
            (&Test::Exception(exn), _) => *self.program.exceptions[exn].fields.first()?,
            (&Test::Tag(tag), Type::Named(data, args)) => {
                let (datatype, args) = (&self.program.datatypes[*data], args.clone());
                let declared = datatype.constructors[tag].fields.first()?.ty;
                matches!(&self.program.types[declared], Type::Named(data, _) if self.records.contains(data))
                    .then_some(())?;
                self.program.types.substitute(declared, &datatype.params, &args)
            }
            _ => return None,
        };
        Some((record, self.fields(record)?))
    }

    fn variable(&mut self, ty: TypeId, span: Span) -> (VarId, Expr) {
        let var = self.program.vars.push(Name { text: TEMPORARY.into(), span });
        (var, Expr { kind: ExprKind::Var { var, type_args: Vec::new() }, ty, span })
    }

    fn expr(&mut self, expr: &mut Expr) {
        let (ty, span) = (expr.ty, expr.span);
        let (test, args) = match &mut expr.kind {
            ExprKind::Construct { tag, args } => (Test::Tag(*tag), args),
            ExprKind::Exception { exn, args } => (Test::Exception(*exn), args),
            ExprKind::Case { subject, arms, .. } => {
                for arm in arms {
                    let Some((record, types)) = self.held(subject.ty, &arm.test) else { continue };
                    let (vars, values): (Vec<_>, Vec<_>) =
                        types.into_iter().map(|ty| self.variable(ty, span)).unzip();
                    let whole = arm.fields[0];
                    arm.fields.splice(..1, vars.into_iter().map(|var| whole.and(Some(var))));
                    if let Some(whole) = whole {
                        let binding =
                            build::binding(whole, Vec::new(), build::construct(0, values, record, span));
                        arm.body =
                            build::let_in(binding, std::mem::replace(&mut arm.body, build::unit(span)), span);
                    }
                }
                return;
            }
            _ => return,
        };
        // The walk meets a constructor again below the `let` that is put around it here.
        let Some((record, types)) = self.held(ty, &test).filter(|held| args[0].ty == held.0) else { return };
        let value = args.remove(0);
        if let ExprKind::Construct { args: fields, .. } = value.kind {
            args.splice(..0, fields);
            return;
        }
        let (var, whole) = self.variable(record, span);
        args.splice(
            ..0,
            types.into_iter().enumerate().map(|(index, ty)| build::field(whole.clone(), index, ty, span)),
        );
        *expr = build::let_in(
            build::binding(var, Vec::new(), value),
            std::mem::replace(expr, build::unit(span)),
            span,
        );
    }
}
