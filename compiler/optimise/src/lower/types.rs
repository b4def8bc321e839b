//! Types with their timestamps erased and their variables replaced, each stored once.

use std::rc::Rc;

use cranelift_entity::{PrimaryMap, entity_impl};
use dislang_core::{Block, DataId, Named, Scalar, Signature, Type, TypeVar};
use rustc_hash::FxHashMap;

/// A monomorphic type.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Mono(u32);
entity_impl!(Mono, "type");

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Form {
    Scalar(Scalar),
    /// Strings and bytes.
    Text,
    Exn,
    Array(Mono),
    Tuple(Rc<[Mono]>),
    Sum(Mono, Mono),
    /// Functions are curried, and one with no parameters takes `unit`.
    Arrow(Mono, Mono),
    Named(DataId, Rc<[Mono]>),
    /// `μ`
    Rec(Mono),
    /// `∀`
    Forall(Mono),
    /// The variable of a `μ` or `∀`, as a de Bruijn index.
    Bound(u32),
    /// The variable of a `∀` whose body is still being found, by its place in the `TypeEnv`.
    Param(usize),
}

/// The types that variables stand for; later entries hide earlier ones.
pub type TypeEnv = Vec<(TypeVar, Mono)>;

#[derive(Default)]
pub struct Types {
    forms: PrimaryMap<Mono, Form>,
    known: FxHashMap<Form, Mono>,
}

impl Types {
    pub fn form(&self, ty: Mono) -> Form {
        self.forms[ty].clone()
    }

    pub fn intern(&mut self, form: Form) -> Mono {
        *self.known.entry(form).or_insert_with_key(|form| self.forms.push(form.clone()))
    }

    pub fn scalar(&mut self, scalar: Scalar) -> Mono {
        self.intern(Form::Scalar(scalar))
    }

    pub fn erase(&mut self, ty: &Type, env: &TypeEnv) -> Mono {
        Eraser { types: self, env, binders: Vec::new() }.ty(ty)
    }

    pub fn erase_named(&mut self, named: &Named, env: &TypeEnv) -> Mono {
        Eraser { types: self, env, binders: Vec::new() }.named(named)
    }

    pub fn erase_signature(&mut self, signature: &Signature, env: &TypeEnv) -> Mono {
        Eraser { types: self, env, binders: Vec::new() }.signature(signature)
    }

    /// The first `count` parameters of a function type, and what it gives when applied to them.
    pub fn uncurry(&self, mut ty: Mono, count: usize) -> (Vec<Mono>, Mono) {
        let mut params = Vec::with_capacity(count);
        for _ in 0..count {
            let Form::Arrow(param, result) = self.forms[ty] else {
                unreachable!("only functions are applied")
            };
            params.push(param);
            ty = result;
        }
        (params, ty)
    }

    /// The block type that a `μ` type stands for; any other type is left alone.
    pub fn unfold(&mut self, ty: Mono) -> Mono {
        match self.forms[ty] {
            Form::Rec(body) => self.open(body, ty),
            _ => ty,
        }
    }

    /// The instance of a `∀` type at these arguments.
    pub fn apply(&mut self, ty: Mono, args: &[Mono]) -> Mono {
        args.iter().fold(ty, |ty, &arg| {
            let Form::Forall(body) = self.forms[ty] else { unreachable!("only `∀` types take types") };
            self.open(body, arg)
        })
    }

    /// The `∀` type that binds `param` in `body`.
    pub fn generalise(&mut self, body: Mono, param: Mono) -> Mono {
        let bind = |types: &mut Types, leaf, depth| {
            if leaf == param { types.intern(Form::Bound(depth)) } else { leaf }
        };
        let body = self.substitute(body, 0, &bind, &mut FxHashMap::default());
        self.intern(Form::Forall(body))
    }

    /// The body of a binder, with `by` for its variable. `by` has no free index, so none needs shifting.
    fn open(&mut self, body: Mono, by: Mono) -> Mono {
        let fill =
            |types: &mut Types, leaf, depth| if types.forms[leaf] == Form::Bound(depth) { by } else { leaf };
        self.substitute(body, 0, &fill, &mut FxHashMap::default())
    }

    /// Replaces each variable, given the number of binders above it.
    fn substitute(
        &mut self,
        ty: Mono,
        depth: u32,
        replace: &impl Fn(&mut Types, Mono, u32) -> Mono,
        done: &mut FxHashMap<(Mono, u32), Mono>,
    ) -> Mono {
        if let Some(&result) = done.get(&(ty, depth)) {
            return result;
        }
        let form = self.form(ty);
        let mut inner = |ty: Mono, depth: u32| self.substitute(ty, depth, replace, done);
        let form = match form {
            Form::Bound(_) | Form::Param(_) => return replace(self, ty, depth),
            Form::Scalar(_) | Form::Text | Form::Exn => return ty,
            Form::Forall(body) => Form::Forall(inner(body, depth + 1)),
            Form::Array(element) => Form::Array(inner(element, depth)),
            Form::Tuple(items) => Form::Tuple(items.iter().map(|&item| inner(item, depth)).collect()),
            Form::Sum(left, right) => Form::Sum(inner(left, depth), inner(right, depth)),
            Form::Arrow(param, result) => Form::Arrow(inner(param, depth), inner(result, depth)),
            Form::Named(data, args) => Form::Named(data, args.iter().map(|&arg| inner(arg, depth)).collect()),
            Form::Rec(body) => Form::Rec(inner(body, depth + 1)),
        };
        let result = self.intern(form);
        done.insert((ty, depth), result);
        result
    }
}

struct Eraser<'a> {
    types: &'a mut Types,
    env: &'a TypeEnv,
    /// The variables of the enclosing `μ` and `∀` types.
    binders: Vec<TypeVar>,
}

impl Eraser<'_> {
    fn ty(&mut self, ty: &Type) -> Mono {
        let form = match ty {
            Type::Scalar(scalar) => Form::Scalar(*scalar),
            Type::Var(var) => match self.binders.iter().rev().position(|binder| binder == var) {
                Some(index) => Form::Bound(index as u32),
                None => {
                    let entry = self.env.iter().rfind(|entry| entry.0 == *var);
                    return entry.expect("the kernel checks that type variables are bound").1;
                }
            },
            Type::Lambda(_, inner) | Type::Apply(inner, _) => return self.ty(inner),
            Type::Forall(param, body) => {
                self.binders.push(param.var);
                let body = self.ty(body);
                self.binders.pop();
                Form::Forall(body)
            }
            Type::Rec(var, block, _) => {
                self.binders.push(*var);
                let body = self.block(block);
                self.binders.pop();
                Form::Rec(body)
            }
            Type::At(block, _) => return self.block(block),
            Type::Unboxed(named) => return self.named(named),
        };
        self.types.intern(form)
    }

    fn block(&mut self, block: &Block) -> Mono {
        let form = match block {
            Block::Array(element) => Form::Array(self.ty(element)),
            Block::Tuple(items) => Form::Tuple(items.iter().map(|item| self.ty(item)).collect()),
            Block::Sum(left, right) => Form::Sum(self.ty(left), self.ty(right)),
            Block::Function(signature) => return self.signature(signature),
            Block::String | Block::Bytes => Form::Text,
            Block::Named(named) => return self.named(named),
            Block::Exn => Form::Exn,
        };
        self.types.intern(form)
    }

    fn named(&mut self, named: &Named) -> Mono {
        let args = named.args.iter().map(|arg| self.ty(arg)).collect();
        self.types.intern(Form::Named(named.data, args))
    }

    fn signature(&mut self, signature: &Signature) -> Mono {
        let params = if signature.params.is_empty() { &[Type::UNIT][..] } else { &signature.params };
        let result = self.ty(&signature.result);
        params.iter().rfold(result, |result, param| {
            let param = self.ty(param);
            self.types.intern(Form::Arrow(param, result))
        })
    }
}
