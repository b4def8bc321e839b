//! The types of polymorphic values, which Core does not write down.
//!
//! Everywhere else a type comes from lowering an expression, but a `forall` value is lowered once for
//! each instance of its type, so its type must come first. Only very pure forms are met here.

use dislang_core::{Binding, Expr, ExprKind, Prim, TypeParam, VarId};
use rustc_hash::FxHashMap;

use super::prims::scalar;
use super::scope::Meaning;
use super::types::{Form, Mono};
use super::{Lowered, Lowerer};

/// The types of the variables that the expression itself binds.
type Locals = FxHashMap<VarId, Mono>;

impl Lowerer<'_> {
    pub fn scheme_of(&mut self, expr: &Expr) -> Lowered<Mono> {
        self.type_of(expr, &mut Locals::default())
    }

    fn type_of(&mut self, expr: &Expr, locals: &mut Locals) -> Lowered<Mono> {
        Ok(match &expr.kind {
            ExprKind::Const(constant) => {
                self.types.intern(constant.scalar().map_or(Form::Text, Form::Scalar))
            }
            ExprKind::Var(var) => locals.get(var).map_or_else(|| self.type_of_var(*var), |&ty| Ok(ty))?,
            ExprKind::Let { binding, body } => {
                self.note_types(binding, locals)?;
                self.type_of(body, locals)?
            }
            ExprKind::Function(function) | ExprKind::Eta { expansion: function, .. } => {
                self.types.erase_signature(&function.signature, &self.type_env)
            }
            ExprKind::TypeAbs { params, body, .. } => {
                self.quantify(params, |this| this.type_of(body, locals))?
            }
            ExprKind::TypeApp { value, args } => {
                let args: Vec<Mono> = args.iter().map(|arg| self.erase(arg)).collect();
                let scheme = self.type_of(value, locals)?;
                self.types.apply(scheme, &args)
            }
            ExprKind::If { result, .. }
            | ExprKind::Case { result, .. }
            | ExprKind::CaseSum { result, .. }
            | ExprKind::Join { result, .. }
            | ExprKind::Raise { result, .. }
            | ExprKind::Subtime { to: result, .. }
            | ExprKind::Fold { recursive: result, .. } => self.erase(result),
            ExprKind::Instantiate { function: inner, .. } | ExprKind::GetRoot { body: inner, .. } => {
                self.type_of(inner, locals)?
            }
            ExprKind::Unfold(value) => {
                let folded = self.type_of(value, locals)?;
                self.types.unfold(folded)
            }
            ExprKind::Project { tuple: record, index } | ExprKind::Field { record, index } => {
                let record = self.type_of(record, locals)?;
                self.constructors(record)[0][*index].0
            }
            ExprKind::Prim { prim: Prim::Opaque, args, .. } => self.type_of(&args[0], locals)?,
            ExprKind::Prim { prim, .. } => self.types.scalar(scalar(prim.result())),
            ExprKind::Foreign { result, .. } => self.erase(result),
            ExprKind::Construct { named, .. } => self.types.erase_named(named, &self.type_env),
            ExprKind::Tuple(items) => {
                let items = items.iter().map(|item| self.type_of(item, locals)).collect::<Lowered<_>>()?;
                self.types.intern(Form::Tuple(items))
            }
            ExprKind::Inject { sum, .. } => {
                let form = Form::Sum(self.erase(&sum[0]), self.erase(&sum[1]));
                self.types.intern(form)
            }
            ExprKind::Array { element, .. } => {
                let element = self.erase(element);
                self.types.intern(Form::Array(element))
            }
            ExprKind::Exception { .. } => self.types.intern(Form::Exn),
            _ => unreachable!("the kernel checks that the body of a type abstraction is very pure"),
        })
    }

    fn type_of_var(&mut self, var: VarId) -> Lowered<Mono> {
        let (index, member) = match self.meanings[var].as_ref().expect("variables are bound") {
            Meaning::Named(named) => return Ok(named.ty),
            Meaning::Template(index, member) => (*index, *member),
        };
        let template = &self.templates[index];
        if template.arity == 0 {
            return Ok(self.instantiate(index, &[])?[member].ty);
        }
        if template.schemes.is_empty() {
            let (binding, mut schemes) = (template.binding, Locals::default());
            let outer = std::mem::replace(&mut self.type_env, template.type_env.clone());
            self.note_types(binding, &mut schemes)?;
            (self.type_env, self.templates[index].schemes) = (outer, schemes);
        }
        Ok(self.templates[index].schemes[&var])
    }

    fn note_types(&mut self, binding: &Binding, locals: &mut Locals) -> Lowered<()> {
        match binding {
            Binding::Value { var, value } => {
                let ty = self.type_of(value, locals)?;
                locals.insert(*var, ty);
            }
            Binding::Discard(_) => {}
            Binding::Rec { type_params, functions } => {
                for (var, function) in functions {
                    let erase =
                        |this: &mut Self| Ok(this.types.erase_signature(&function.signature, &this.type_env));
                    locals.insert(*var, self.quantify(type_params, erase)?);
                }
            }
        }
        Ok(())
    }

    /// The `forall` type whose body `inside` finds, with the parameters in scope.
    fn quantify(
        &mut self,
        params: &[TypeParam],
        inside: impl FnOnce(&mut Self) -> Lowered<Mono>,
    ) -> Lowered<Mono> {
        let depth = self.type_env.len();
        for param in params {
            let name = self.types.intern(Form::Param(self.type_env.len()));
            self.type_env.push((param.var, name));
        }
        let body = inside(self)?;
        let names = self.type_env.split_off(depth);
        Ok(names.into_iter().rfold(body, |body, (_, name)| self.types.generalise(body, name)))
    }
}
