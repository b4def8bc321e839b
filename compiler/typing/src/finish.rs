//! The last step: gives the ML tree its final types, and keeps only the library bindings that the
//! program can reach.

use cranelift_entity::SecondaryMap;
use dislang_base::{Diagnostic, Span};
use dislang_core::{Constructor, Field, Name, Prim, Scalar, VarId};
use dislang_ml::{self as ml, Binding, Expr, ExprKind, Type, TypeId};
use rustc_hash::FxHashMap;

use crate::checker::Checker;
use crate::names;
use crate::types::{Head, MAX_TYPE_SIZE, Node, Ty};

/// Core writes out the type of each subexpression, so a value costs the square of its type's depth.
const MAX_TYPE_DEPTH: u32 = 1_000;

/// How large a type is when it is written out.
#[derive(Clone, Copy)]
struct Extent {
    size: u32,
    depth: u32,
}

enum Excess {
    Size(Span),
    Depth(Span),
}

impl Checker<'_> {
    /// The program of `items`, of the library values in `roots`, and of all that those use.
    /// Gives `None` if there is any error.
    pub fn finish(&mut self, mut items: Vec<Binding>, roots: &[VarId]) -> Option<ml::Program> {
        if self.diagnostics.iter().any(|diagnostic| diagnostic.is_error()) {
            return None;
        }
        let mut library = std::mem::take(&mut self.files.library_items);
        let owners = library
            .iter()
            .enumerate()
            .flat_map(|(at, item)| item.vars().into_iter().map(move |var| (var, at)));
        let (types, interned, reached, too_large) = Default::default();
        let mut finisher =
            Finisher { checker: self, types, interned, unreached: owners.collect(), reached, too_large };
        roots.iter().for_each(|&var| finisher.reach(var));
        items.iter_mut().for_each(|item| finisher.item(item));
        let mut is_kept = vec![false; library.len()];
        while let Some(at) = finisher.reached.pop() {
            if !std::mem::replace(&mut is_kept[at], true) {
                finisher.item(&mut library[at]);
            }
        }
        let kept = library.into_iter().zip(is_kept).filter_map(|(item, is_kept)| is_kept.then_some(item));
        match finisher.program(kept.chain(items).collect()) {
            Ok(program) => return Some(program),
            Err(Excess::Size(span)) => self.report_too_large(span),
            Err(Excess::Depth(span)) => self.report(
                Diagnostic::error("limit", "this type is nested too deeply")
                    .label(span, format!("its type has more than {MAX_TYPE_DEPTH} levels"))
                    .hint("use a recursive type, such as a list"),
            ),
        }
        None
    }
}

struct Finisher<'f, 'a> {
    checker: &'f Checker<'a>,
    types: ml::Types,
    /// The final form of each type, and its extent.
    interned: SecondaryMap<Ty, Option<(TypeId, Extent)>>,
    /// The library's variables that nothing has named yet, each with the position of its binding.
    unreached: FxHashMap<VarId, usize>,
    reached: Vec<usize>,
    too_large: Option<Excess>,
}

impl Finisher<'_, '_> {
    fn program(mut self, items: Vec<Binding>) -> Result<ml::Program, Excess> {
        let (defs, table) = (&self.checker.defs, &self.checker.types);
        let datatypes = defs.datatypes.values().map(|datatype| ml::Datatype {
            name: datatype.name.clone(),
            representation: datatype.representation,
            is_abstract: datatype.is_abstract,
            params: table.type_vars(datatype.params),
            constructors: datatype
                .constructors
                .iter()
                .map(|constructor| self.constructor(constructor))
                .collect(),
        });
        let datatypes = datatypes.collect();
        let exceptions = defs.exceptions.values().map(|exception| ml::Exception {
            name: Name { text: exception.printed.as_str().into(), span: exception.constructor.name.span },
            fields: exception.constructor.fields.iter().map(|field| self.intern(field.ty).0).collect(),
        });
        let exceptions = exceptions.collect();
        let name = |variable: &names::Variable| Name { text: variable.name.into(), span: variable.span };
        let vars = defs.variables.values().map(name).collect();
        let is_hidden = |&var: &VarId| !crate::format::is_helper(defs.variables[var].name);
        let internal = defs.internal.iter().copied().filter(is_hidden).collect();
        let program = ml::Program { types: self.types, datatypes, exceptions, vars, internal, items };
        self.too_large.map_or(Ok(program), Err)
    }

    fn constructor(&mut self, constructor: &names::Constructor) -> Constructor<TypeId> {
        let field = |field: &names::Field| Field {
            name: (!field.name.text.is_empty()).then(|| field.name.text.into()),
            mutable: field.is_mutable,
            ty: self.intern(field.ty).0,
        };
        Constructor {
            name: constructor.name.text.into(),
            fields: constructor.fields.iter().map(field).collect(),
        }
    }

    fn intern(&mut self, ty: Ty) -> (TypeId, Extent) {
        let table = &self.checker.types;
        let ty = table.root(ty);
        if let Some(known) = self.interned[ty] {
            return known;
        }
        let mut extent = Extent { size: 1, depth: 1 };
        let part = |&part: &Ty| {
            let (part, inner) = self.intern(part);
            extent.size = extent.size.saturating_add(inner.size);
            extent.depth = extent.depth.max(inner.depth + 1);
            part
        };
        let parts: Vec<TypeId> = table.parts(ty).iter().map(part).collect();
        let form = match table.view(ty) {
            Node::Unknown(_) => Type::Scalar(Scalar::Unit),
            Node::Generic { var, .. } => Type::Var(var),
            Node::Shape(Head::Scalar(scalar), _) => Type::Scalar(scalar),
            Node::Shape(Head::String, _) => Type::String,
            Node::Shape(Head::Bytes, _) => Type::Bytes,
            Node::Shape(Head::Exn, _) => Type::Exn,
            Node::Shape(Head::Array, _) => Type::Array(parts[0]),
            Node::Shape(Head::Tuple, _) => Type::Tuple(parts),
            Node::Shape(Head::Arrow, _) => Type::Arrow(parts[0], parts[1]),
            Node::Shape(Head::Data(data), _) => Type::Named(data, parts),
            other => unreachable!("{other:?} is in a program with no error"),
        };
        *self.interned[ty].insert((self.types.intern(form), extent))
    }

    fn ty(&mut self, ty: &mut TypeId, span: Span) {
        let extent;
        (*ty, extent) = self.intern(*ty);
        if extent.size > MAX_TYPE_SIZE {
            self.too_large.get_or_insert(Excess::Size(span));
        } else if extent.depth > MAX_TYPE_DEPTH {
            self.too_large.get_or_insert(Excess::Depth(span));
        }
    }

    fn reach(&mut self, var: VarId) {
        self.reached.extend(self.unreached.remove(&var));
    }

    fn item(&mut self, item: &mut Binding) {
        if let Binding::Functions { functions, .. } = item {
            functions.iter_mut().for_each(|named| self.ty(&mut named.ty, named.function.body.span));
        }
        item.children_mut().into_iter().for_each(|code| code.walk_mut(|expr| self.expr(expr)));
    }

    /// Its children come later, so their types are still those of inference.
    fn expr(&mut self, expr: &mut Expr) {
        let (checker, span) = (self.checker, expr.span);
        expr.each_type_mut(|ty| self.ty(ty, span));
        let is_array = |operand: &Expr| checker.types.head(operand.ty) == Some(Head::Array);
        match &mut expr.kind {
            ExprKind::Var { var, .. } => self.reach(*var),
            ExprKind::Prim { prim: prim @ Prim::StringGet, args } if is_array(&args[0]) => *prim = Prim::Load,
            ExprKind::Prim { prim: prim @ Prim::BytesSet, args } if is_array(&args[0]) => *prim = Prim::Store,
            // The copy that `p as x` makes for another type is not needed if the types are equal.
            ExprKind::Let { binding, .. } => {
                if let Binding::Value { var, value, .. } = &mut **binding
                    && let Some(original) = checker.originals.get(var)
                    && self.intern(original.ty).0 == self.intern(value.ty).0
                {
                    value.kind = original.kind.clone();
                }
            }
            _ => {}
        }
    }
}
