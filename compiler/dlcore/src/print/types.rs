//! Prints types, with short names that depend only on a type's shape.
//!
//! Timestamps at which a function runs are `d`, `d1`, …; the others are `a`, `b`, `c`, `e`, …; type
//! variables are `'a`, `'b`, …. A closure that is older than every task has no `@root` when it is
//! the whole type, since most top-level functions are.

use std::rc::Rc;

use dislang_core::{
    Block, DataId, Kind, Named, Precedes, Program, Proof, Signature, Stamp, StampVar, Type, TypeParam,
    TypeVar,
};
use rustc_hash::FxHashMap;

use super::scope::{Scope, Series};
use crate::Spellings;
use crate::words::SCALARS;

/// A free variable keeps its name from one call of `print` to the next.
pub struct TypePrinter<'a> {
    program: &'a Program,
    spellings: Option<&'a Spellings>,
    /// Whether timestamps are left out, which gives ML's notation.
    is_plain: bool,
    /// The datatypes that are not called by their own names.
    pub(super) renamed: FxHashMap<DataId, Rc<str>>,
    stamps: Scope<StampVar>,
    types: Scope<TypeVar>,
    pub(super) out: String,
}

impl<'a> TypePrinter<'a> {
    pub fn new(program: &'a Program) -> Self {
        let (renamed, out) = Default::default();
        TypePrinter {
            program,
            spellings: None,
            is_plain: false,
            renamed,
            stamps: Scope::new(),
            types: Scope::new(),
            out,
        }
    }

    /// A printer for people, which leaves out timestamps if they are no part of the program's proof.
    pub fn for_display(program: &'a Program) -> Self {
        TypePrinter { is_plain: program.proof == Proof::Effects, ..Self::new(program) }
    }

    /// A printer that prefers the given names.
    pub fn spelling(program: &'a Program, spellings: &'a Spellings) -> Self {
        TypePrinter { spellings: Some(spellings), ..Self::new(program) }
    }

    pub fn print(&mut self, ty: &Type) -> String {
        self.whole(ty);
        std::mem::take(&mut self.out)
    }

    pub fn print_edge(&mut self, edge: Precedes) -> String {
        self.edge(edge);
        std::mem::take(&mut self.out)
    }

    pub(super) fn text(&mut self, text: &str) {
        self.out.push_str(text);
    }

    /// The depth of the scope, for `leave`.
    pub(super) fn enter(&self) -> (usize, usize) {
        (self.stamps.depth(), self.types.depth())
    }

    pub(super) fn leave(&mut self, (stamps, types): (usize, usize)) {
        self.stamps.unbind_to(stamps);
        self.types.unbind_to(types);
    }

    pub(super) fn separated<T>(
        &mut self,
        items: &[T],
        separator: &str,
        mut print: impl FnMut(&mut Self, &T),
    ) {
        for (index, item) in items.iter().enumerate() {
            self.text(if index == 0 { "" } else { separator });
            print(self, item);
        }
    }

    /// A type that nothing follows or precedes.
    pub(super) fn whole(&mut self, ty: &Type) {
        let scope = self.enter();
        match ty {
            Type::Forall(..) => {
                let mut body = ty;
                self.text("forall");
                while let Type::Forall(param, inner) = body {
                    self.text(" ");
                    self.bind_type(*param);
                    body = inner;
                }
                self.text(". ");
                self.whole(body);
            }
            Type::Lambda(_, body) if self.is_plain => self.whole(body),
            Type::Lambda(var, body) => {
                self.text("fun ");
                self.bind_stamp(*var, true);
                self.text(" -> ");
                self.whole(body);
            }
            Type::Rec(var, block, stamp) => {
                self.text("mu ");
                self.bind_type(TypeParam { var: *var, kind: Kind::GROUND, advances: false });
                self.text(". ");
                self.block(block, *stamp);
            }
            Type::At(block, Stamp::Root) if let Block::Function(signature) = &**block => {
                self.arrow(signature)
            }
            _ => self.operand(ty),
        }
        self.leave(scope);
    }

    fn operand(&mut self, ty: &Type) {
        match ty {
            Type::Scalar(scalar) => {
                self.text(SCALARS.iter().find(|row| row.0 == *scalar).expect("every scalar has a name").1);
            }
            Type::Var(var) => {
                let name =
                    self.types.name(*var, self.spellings.and_then(|all| all.types.get(var)), Series::Types);
                self.text("'");
                self.text(&name);
            }
            Type::Apply(function, stamp) => {
                self.operand(function);
                self.at(*stamp);
            }
            Type::At(block, stamp) => self.block(block, *stamp),
            Type::Unboxed(named) => self.named(named),
            Type::Lambda(_, body) if self.is_plain => self.operand(body),
            Type::Forall(..) | Type::Lambda(..) | Type::Rec(..) => {
                self.text("(");
                self.whole(ty);
                self.text(")");
            }
        }
    }

    fn block(&mut self, block: &Block, stamp: Stamp) {
        match block {
            Block::String => self.text("string"),
            Block::Bytes => self.text("bytes"),
            Block::Exn => self.text("exn"),
            Block::Named(named) => self.named(named),
            Block::Array(element) => {
                self.operand(element);
                self.text(" array");
            }
            Block::Tuple(_) | Block::Sum(..) => {
                let parts: Vec<_> = block.parts().collect();
                self.text("(");
                self.separated(
                    &parts,
                    if let Block::Sum(..) = block { " + " } else { " * " },
                    |this, part| this.operand(part),
                );
                self.text(")");
            }
            Block::Function(signature) => {
                self.text("(");
                self.arrow(signature);
                self.text(")");
            }
        }
        self.at(stamp);
    }

    fn arrow(&mut self, signature: &Signature) {
        let scope = self.enter();
        let quantifies = !signature.stamps.is_empty() || !signature.graph.is_empty();
        if quantifies && !self.is_plain {
            self.text("forall");
            self.quantifiers(signature);
            self.text(". ");
        }
        self.separated(&signature.params, " -> ", Self::operand);
        self.result(signature);
        self.leave(scope);
    }

    /// Binds a signature's timestamps: ` d a {a <= d}`.
    pub(super) fn quantifiers(&mut self, signature: &Signature) {
        for &var in &signature.stamps {
            self.text(" ");
            self.bind_stamp(var, signature.runs_at == Stamp::Var(var));
        }
        if !signature.graph.is_empty() {
            self.text(" {");
            self.separated(&signature.graph, ", ", |this, &edge| this.edge(edge));
            self.text("}");
        }
    }

    pub(super) fn result(&mut self, signature: &Signature) {
        if self.is_plain {
            self.text(" -> ");
            if let Type::At(block, _) = &signature.result
                && let Block::Function(curried) = &**block
            {
                return self.arrow(curried);
            }
        } else {
            self.text(" -[");
            self.stamp(signature.runs_at);
            self.text("]-> ");
        }
        self.operand(&signature.result);
    }

    pub(super) fn named(&mut self, named: &Named) {
        match named.args.as_slice() {
            [] => {}
            [arg] => {
                self.operand(arg);
                self.text(" ");
            }
            args => {
                self.text("(");
                self.separated(args, ", ", Self::whole);
                self.text(") ");
            }
        }
        self.datatype_name(named.data);
        if !named.stamps.is_empty() && !self.is_plain {
            self.text("[");
            self.separated(&named.stamps, ", ", |this, &stamp| this.stamp(stamp));
            self.text("]");
        }
    }

    pub(super) fn datatype_name(&mut self, data: DataId) {
        self.out.push_str(self.renamed.get(&data).unwrap_or(&self.program.datatypes[data].name.text));
    }

    fn edge(&mut self, edge: Precedes) {
        self.stamp(edge.earlier);
        self.text(" <= ");
        self.stamp(edge.later);
    }

    pub(super) fn at(&mut self, stamp: Stamp) {
        if !self.is_plain {
            self.text("@");
            self.stamp(stamp);
        }
    }

    pub(super) fn stamp(&mut self, stamp: Stamp) {
        match stamp {
            Stamp::Root => self.text("root"),
            Stamp::Top => self.text("top"),
            Stamp::Var(var) => {
                let spelling = self.spellings.and_then(|all| all.stamps.get(&var));
                let name = self.stamps.name(var, spelling, Series::OtherStamps);
                self.text(&name);
            }
        }
    }

    pub(super) fn bind_stamp(&mut self, var: StampVar, is_running: bool) {
        let series = if is_running { Series::Running } else { Series::OtherStamps };
        let name = self.stamps.bind(var, self.spellings.and_then(|all| all.stamps.get(&var)), series);
        self.text(&name);
    }

    pub(super) fn bind_type(&mut self, TypeParam { var, kind, advances }: TypeParam) {
        let name = self.types.bind(var, self.spellings.and_then(|all| all.types.get(&var)), Series::Types);
        self.text(&match kind {
            _ if kind == Kind::GROUND || self.is_plain => format!("'{name}"),
            Kind::TIMED if advances => format!("('{name} : advancing)"),
            Kind::TIMED => format!("('{name} : timed)"),
            Kind(stamps) => format!("('{name} : timed {stamps})"),
        });
    }
}
