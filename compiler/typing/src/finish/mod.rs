//! The last step: gives the ML tree its final types, and keeps only the library bindings that the
//! program can reach.

mod inline;
mod intern;

use std::collections::VecDeque;

use cranelift_entity::SecondaryMap;
use dislang_base::{Diagnostic, Span};
use dislang_core::{Constructor, DataId, ExnId, Field, Name, Prim, Test, VarId};
use dislang_ml::{self as ml, Binding, Expr, ExprKind, TypeId};
use intern::Interned;
use rustc_hash::FxHashMap;

use crate::checker::Checker;
use crate::names::{self, Origin};
use crate::types::{Head, MAX_TYPE_SIZE, Ty};

/// Core writes out the type of each subexpression, so a value costs the square of its type's depth.
const MAX_TYPE_DEPTH: u32 = 1_000;

enum Excess {
    Size(Span),
    Depth(Span),
    Escape(DataId, Span),
}

impl Checker<'_> {
    /// The program of `items`, of the library values in `roots`, and of all that those use.
    /// Gives `None` if there is any error.
    pub fn finish(&mut self, mut items: Vec<Binding>, roots: &[VarId]) -> Option<ml::Program> {
        if self.diagnostics.iter().any(|diagnostic| diagnostic.is_error()) {
            return None;
        }
        let library = self.files.library_items.len();
        items.splice(..0, std::mem::take(&mut self.files.library_items));
        let is_optional = |at: usize| at < library || self.expansions.is_optional(&items[at]);
        let (optional, needed): (Vec<usize>, Vec<usize>) = (0..items.len()).partition(|&at| is_optional(at));
        let owners =
            optional.into_iter().flat_map(|at| items[at].vars().into_iter().map(move |var| (var, at)));
        let mut finisher = Finisher::new(self, owners.collect());
        roots.iter().for_each(|&var| finisher.reach(var));
        finisher.reached.extend(needed);
        let mut is_kept = vec![false; items.len()];
        while let Some(at) = finisher.reached.pop_front() {
            if !std::mem::replace(&mut is_kept[at], true) {
                finisher.item(&mut items[at]);
            }
        }
        let kept = items.into_iter().zip(is_kept).filter_map(|(item, is_kept)| is_kept.then_some(item));
        match finisher.program(kept.collect()) {
            Ok(program) => return Some(program),
            Err(Excess::Size(span)) => self.report_too_large(span),
            Err(Excess::Escape(data, span)) => {
                let name = &self.defs.datatypes[data].name;
                let error = Diagnostic::error(
                    "type",
                    format!("the type `{}` is used outside its functor", name.text),
                )
                .label(span, "the type of this mentions it")
                .note("it is another type at each application");
                self.report(self.label_definition(error, name.span, "declared here"));
            }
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
    interned: SecondaryMap<Ty, Option<Interned>>,
    /// The same, for the types inside the sealed type that is being opened, if it has parameters.
    inside_sealed: Option<FxHashMap<Ty, Interned>>,
    sealed: FxHashMap<(DataId, Vec<TypeId>), Interned>,
    /// The numbers in the program of the datatypes and exceptions that it has.
    datatypes: SecondaryMap<DataId, Option<DataId>>,
    exceptions: SecondaryMap<ExnId, Option<ExnId>>,
    /// The library's variables that nothing has named yet, each with the position of its binding.
    unreached: FxHashMap<VarId, usize>,
    reached: VecDeque<usize>,
    excess: Option<Excess>,
}

impl<'f, 'a> Finisher<'f, 'a> {
    fn new(checker: &'f Checker<'a>, unreached: FxHashMap<VarId, usize>) -> Self {
        let (types, interned, inside_sealed, sealed, reached, excess) = Default::default();
        let (mut datatypes, mut exceptions) = (SecondaryMap::new(), SecondaryMap::new());
        let is_real = |&data: &DataId| {
            !checker.defs.datatypes[data].is_formal && !checker.types.representations.contains_key(&data)
        };
        for (data, number) in checker.defs.datatypes.keys().filter(is_real).zip(0..) {
            datatypes[data] = Some(DataId::from_u32(number));
        }
        let is_declared = |&exn: &ExnId| matches!(checker.defs.exceptions[exn].origin, Origin::Declared(_));
        for (exn, number) in checker.defs.exceptions.keys().filter(is_declared).zip(0..) {
            exceptions[exn] = Some(ExnId::from_u32(number));
        }
        Finisher {
            checker,
            types,
            interned,
            inside_sealed,
            sealed,
            datatypes,
            exceptions,
            unreached,
            reached,
            excess,
        }
    }

    /// What an instance of a library functor defines is the user's, since the library has no name for it.
    fn program(mut self, items: Vec<Binding>) -> Result<ml::Program, Excess> {
        let (defs, table) = (&self.checker.defs, &self.checker.types);
        let real: Vec<_> =
            defs.datatypes.iter().filter(|&(data, _)| self.datatypes[data].is_some()).collect();
        let datatypes = real.into_iter().map(|(_, datatype)| ml::Datatype {
            name: Name { span: datatype.applied_at.unwrap_or(datatype.name.span), ..datatype.name.clone() },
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
        let exceptions = defs.exceptions.values().filter_map(|exception| {
            let Origin::Declared(span) = exception.origin else { return None };
            let fields = exception
                .field_types()
                .map(|ty| self.field_type(&names::Field::argument(ty, span)))
                .collect();
            Some(ml::Exception { name: Name { text: exception.printed.as_str().into(), span }, fields })
        });
        let exceptions = exceptions.collect();
        let name = |(var, variable): (VarId, &names::Variable)| {
            let span = self.checker.expansions.library_vars.get(&var).copied().unwrap_or(variable.span);
            Name { text: variable.core_name().into(), span }
        };
        let vars = defs.variables.iter().map(name).collect();
        let is_helper = |path| crate::format::is_helper(path) || crate::at_exit::is_helper(path);
        let is_hidden = |&var: &VarId| !is_helper(defs.variables[var].name);
        let internal = defs.internal.iter().copied().filter(is_hidden).collect();
        let is_immutable = |datatype: &names::Datatype| {
            datatype.is_inline && !datatype.fields().iter().any(|field| field.is_mutable)
        };
        let inline = defs.datatypes.iter().filter(|(_, datatype)| is_immutable(datatype));
        let inline: Vec<DataId> = inline.filter_map(|(data, _)| self.datatypes[data]).collect();
        let mut program = ml::Program { types: self.types, datatypes, exceptions, vars, internal, items };
        self.excess.map_or(Ok(()), Err)?;
        inline::splice(&mut program, &inline);
        Ok(program)
    }

    fn constructor(&mut self, constructor: &names::Constructor) -> Constructor<TypeId> {
        let field = |field: &names::Field| Field {
            name: (!field.name.text.is_empty()).then(|| field.name.text.into()),
            mutable: field.is_mutable,
            ty: self.field_type(field),
        };
        Constructor {
            name: constructor.name.text.into(),
            fields: constructor.fields.iter().map(field).collect(),
        }
    }

    fn field_type(&mut self, field: &names::Field) -> TypeId {
        let mut ty = field.ty;
        self.ty(&mut ty, field.name.span);
        ty
    }

    fn ty(&mut self, ty: &mut TypeId, span: Span) {
        let extent;
        (*ty, extent) = self.intern(*ty);
        if let Some(formal) = extent.formal {
            self.excess.get_or_insert(Excess::Escape(formal, span));
        } else if extent.size > MAX_TYPE_SIZE {
            self.excess.get_or_insert(Excess::Size(span));
        } else if extent.depth > MAX_TYPE_DEPTH {
            self.excess.get_or_insert(Excess::Depth(span));
        }
    }

    fn renumber(&self, exn: &mut ExnId) {
        *exn = self.exceptions[*exn].expect("code names no formal exception");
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
            ExprKind::Exception { exn, .. } => self.renumber(exn),
            ExprKind::Case { arms, .. } => {
                for arm in arms {
                    if let Test::Exception(exn) = &mut arm.test {
                        self.renumber(exn);
                    }
                }
            }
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
