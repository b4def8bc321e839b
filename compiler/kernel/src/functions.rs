//! Closures and calls: T-Abs, T-App and S-Inst, with static functions, mutual recursion and `Eta`.

use std::iter::zip;

use dislang_core::{Block, Closure, Expr, ExprKind, Function, Signature, Stamp, Type, TypeParam, VarId};

use crate::Premise::*;
use crate::context::{Checker, Home};
use crate::polymorphism::quantify;
use crate::refusal::{Judged, Refusal, ensure};
use crate::typing::{block_of, not_a};

/// A function's type, which is known before its body is checked.
struct Header {
    signature: Signature,
    own: Stamp,
}

impl Header {
    fn ty(&self) -> Type {
        Block::Function(self.signature.clone()).at(self.own)
    }
}

impl Checker<'_> {
    /// T-Abs, and T-Static for a closure that is placed.
    pub fn t_abs(&mut self, function: &Function) -> Judged<Type> {
        let header = self.header(function)?;
        self.body(function, &header, function.closure != Closure::Fresh)?;
        Ok(header.ty())
    }

    fn header(&mut self, function: &Function) -> Judged<Header> {
        self.variables.limits.start_rule();
        let signature = self.k_arrow(&function.signature)?;
        let own = match function.closure {
            Closure::Fresh => self.now,
            Closure::Placed(written) => self.stamp(written)?,
        };
        let header = Header { signature, own };
        self.admit(&header.ty())?;
        self.require_precedes(PlacedInPast, own, self.now)?;
        Ok(header)
    }

    /// `δf | Δ, Δ₁, δ ≼ δf | Γ, x⃗ : ρ⃗ ⊢ e : ρ`
    fn body(&mut self, function: &Function, Header { signature, own }: &Header, is_static: bool) -> Judged {
        let arity = function.params.len();
        ensure(
            arity > 0 && arity == signature.params.len(),
            "T-Abs",
            "a function must have parameters, each with a type",
        )?;
        self.scoped(|this| {
            zip(&function.signature.stamps, &signature.stamps)
                .for_each(|(&written, &var)| this.alias_stamp(written, var));
            signature.graph.iter().for_each(|&edge| this.graph.assume(edge));
            this.graph.enter(*own, signature.runs_at);
            this.now = signature.runs_at;
            if is_static {
                this.static_depth += 1;
            }
            for (&var, ty) in zip(&function.params, &signature.params) {
                this.bind(var, ty.clone(), Home::Local)?;
            }
            this.check(&function.body, &signature.result)
        })
    }

    /// T-Abs for a group of functions that may name each other, under T-TAbs.
    pub fn t_rec(
        &mut self,
        type_params: &[TypeParam],
        functions: &[(VarId, Function)],
        top_level: bool,
    ) -> Judged {
        let (type_params, members) = self.scoped(|this| -> Judged<_> {
            let type_params =
                type_params.iter().map(|&param| this.bind_type(param)).collect::<Judged<Vec<_>>>()?;
            let is_static = |function: &Function| function.closure != Closure::Fresh;
            let mut members = Vec::new();
            for (var, function) in functions {
                let member = this.header(function).and_then(|header| {
                    let alike = is_static(function) == is_static(&functions[0].1);
                    ensure(alike, "T-Static", "all the functions of a group must be static, or none")?;
                    let home = this.home(top_level, function.closure)?;
                    this.bind(*var, header.ty(), home)?;
                    Ok((header, home))
                });
                members.push(member.map_err(|refusal| this.at_name(refusal, *var, function))?);
            }
            for ((var, function), (header, _)) in zip(functions, &members) {
                this.body(function, header, is_static(function))
                    .map_err(|refusal| this.at_name(refusal, *var, function))?;
            }
            Ok((type_params, members))
        })?;
        zip(functions, members).try_for_each(|((var, _), (header, home))| {
            self.rebind(*var, quantify(&type_params, header.ty()), home)
        })
    }

    fn at_name(&self, refusal: Box<Refusal>, var: VarId, function: &Function) -> Box<Refusal> {
        refusal.at(self.program.vars.get(var).map_or(function.body.span, |name| name.span))
    }

    pub fn home(&self, top_level: bool, closure: Closure) -> Judged<Home> {
        Ok(match closure {
            _ if top_level => Home::TopLevel,
            Closure::Placed(written) => Home::Static(self.stamp(written)?),
            Closure::Fresh => Home::Local,
        })
    }

    /// T-App
    pub fn t_app(&mut self, callee: &Expr, stamps: &[Stamp], args: &[Expr]) -> Judged<Type> {
        let ty = self.type_of(callee)?;
        let Some((Block::Function(signature), _)) = block_of(&ty) else {
            return Err(not_a("T-App", "the callee must be a function", &ty));
        };
        self.call(signature, &[], stamps, args)
    }

    /// The premises of T-App, which primitives share. `types` instantiates a primitive's type parameters.
    pub fn call(
        &mut self,
        signature: &Signature,
        types: &[(TypeParam, Type)],
        stamps: &[Stamp],
        args: &[Expr],
    ) -> Judged<Type> {
        self.ensure_stamp_count("T-App", signature.stamps.len(), stamps.len())?;
        let stamps = stamps.iter().map(|&stamp| self.stamp(stamp)).collect::<Judged<Vec<_>>>()?;
        let instance = (self.variables.substitute())
            .stamps(zip(signature.stamps.iter().copied(), stamps.iter().copied()))
            .types(types.iter().map(|(param, ty)| (param.var, ty.clone())))
            .open(signature);
        self.require(
            TopInCall,
            !stamps.contains(&Stamp::Top) || self.top_only_bounds(&static_closure(&instance)),
        )
        .and_then(|()| self.require_equivalent(CallRunsNow, instance.runs_at, self.now))
        .and_then(|()| self.require_graph(CallGraph, &instance.graph))
        .map_err(|refusal| refusal.showing("the call has type", &static_closure(&instance)))?;
        self.check_all("T-App", args, &instance.params)?;
        Ok(instance.result)
    }

    /// S-Inst
    pub fn s_inst(&mut self, function: &Expr, stamps: &[Option<Stamp>]) -> Judged<Type> {
        let ty = self.type_of(function)?;
        let Some((Block::Function(signature), own)) = block_of(&ty) else {
            return Err(not_a("S-Inst", "the operand must be a function", &ty));
        };
        ensure(
            signature.stamps.len() == stamps.len(),
            "S-Inst",
            "each quantified timestamp must be fixed or kept",
        )?;
        let (mut kept, mut replacements) = (Vec::new(), Vec::new());
        for (&var, stamp) in zip(&signature.stamps, stamps) {
            let replacement = match stamp {
                Some(written) => self.stamp(*written)?,
                None => {
                    let renamed = self.variables.copy_stamp(var);
                    kept.push(renamed);
                    Stamp::Var(renamed)
                }
            };
            replacements.push((var, replacement));
        }
        let instance =
            Signature { stamps: kept, ..self.variables.substitute().stamps(replacements).open(signature) };
        Ok(Block::Function(instance).at(own))
    }

    /// T-Eta. The expansion behaves as the closure itself does, so the closure has the expansion's type.
    pub fn t_eta(&mut self, function: VarId, expansion: &Function) -> Judged<Type> {
        let shape = "the expansion must only pass its parameters, one by one, to the function";
        ensure(expansion.closure != Closure::Fresh && forwards(function, expansion), "T-Eta", shape)?;
        let ty = self.t_var(function)?;
        let mut monomorphic = &ty;
        while let Type::Forall(_, body) = monomorphic {
            monomorphic = body;
        }
        let (_, own) =
            block_of(monomorphic).ok_or_else(|| not_a("T-Eta", "the operand must be a function", &ty))?;
        let header = self.header(expansion)?;
        self.require_precedes(EtaKeepsAge, own, header.own)?;
        self.body(expansion, &header, false)?;
        Ok(header.ty())
    }
}

/// A signature as a type, where the closure's own timestamp does not matter.
fn static_closure(signature: &Signature) -> Type {
    Block::Function(signature.clone()).at(Stamp::Root)
}

/// Whether `expansion` is `λx₁. … λxₙ. function x₁ … xₙ`, with fresh closures inside.
fn forwards(function: VarId, expansion: &Function) -> bool {
    let is_var =
        |expr: &Expr, var: VarId| matches!(uncoerced(expr).kind, ExprKind::Var(named) if named == var);
    let (mut lambda, mut params) = (expansion, Vec::new());
    loop {
        let &[param] = lambda.params.as_slice() else { return false };
        params.push(param);
        match &uncoerced(&lambda.body).kind {
            ExprKind::Function(inner) if inner.closure == Closure::Fresh => lambda = inner,
            ExprKind::Call { callee, args, .. } => {
                let generic = match &uncoerced(callee).kind {
                    ExprKind::TypeApp { value, .. } => value,
                    _ => callee,
                };
                return is_var(generic, function)
                    && args.len() == params.len()
                    && zip(args, params).all(|(arg, param)| is_var(arg, param));
            }
            _ => return false,
        }
    }
}

/// Without the forms around it that only change its timestamps.
fn uncoerced(expr: &Expr) -> &Expr {
    match &expr.kind {
        ExprKind::Subtime { value: inner, .. }
        | ExprKind::Instantiate { function: inner, .. }
        | ExprKind::GetRoot { body: inner, .. } => uncoerced(inner),
        _ => expr,
    }
}

/// `Placed` if a binding of this value is a name for a static function.
pub(crate) fn placement(value: &Expr) -> Closure {
    match &value.kind {
        ExprKind::TypeAbs { body, .. } => placement(body),
        ExprKind::Function(function) => function.closure,
        _ => Closure::Fresh,
    }
}
