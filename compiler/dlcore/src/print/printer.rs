//! The state of printing a program: the output, its indentation, and the names given so far.

use std::rc::Rc;

use cranelift_entity::SecondaryMap;
use dislang_base::Span;
use dislang_core::{Exception, ExnId, LabelId, Program, Stamp, StandardExn, Type, VarId};
use rustc_hash::FxHashMap;

use super::TypePrinter;
use super::names::Names;
use crate::words::{BLOCKS, SCALARS};

/// Deeper code is not indented further, so that the text stays linear in the program's size.
const MAX_INDENT: usize = 40;

pub(super) struct Printer<'a> {
    program: &'a Program,
    /// Holds the output.
    pub types: TypePrinter<'a>,
    pub indent: usize,
    pub vars: SecondaryMap<VarId, Option<Rc<str>>>,
    var_names: Names,
    pub exceptions: SecondaryMap<ExnId, Option<Rc<str>>>,
    labels: FxHashMap<LabelId, usize>,
}

impl<'a> Printer<'a> {
    pub(super) fn new(program: &'a Program, in_library: &dyn Fn(Span) -> bool) -> Self {
        let mut types = TypePrinter::new(program);
        let mut names = Names::default();
        SCALARS.iter().map(|row| row.1).chain(BLOCKS.iter().copied()).for_each(|name| names.reserve(name));
        let (library, user): (Vec<_>, Vec<_>) =
            program.datatypes.iter().partition(|(_, it)| in_library(it.name.span));
        library.iter().for_each(|(_, datatype)| names.reserve(&datatype.name.text));
        types.renamed = user.into_iter().map(|(data, it)| (data, names.fresh(&it.name.text, "t"))).collect();

        let mut exceptions = SecondaryMap::new();
        let is_given = |exn: ExnId, it: &Exception| {
            (exn.as_u32() as usize) < StandardExn::ALL.len() || in_library(it.name.span)
        };
        let (library, user): (Vec<_>, Vec<_>) =
            program.exceptions.iter().partition(|&(exn, it)| is_given(exn, it));
        for (exn, exception) in library {
            names.reserve(&exception.name.text);
            exceptions[exn] = Some(Rc::clone(&exception.name.text));
        }
        for (exn, exception) in user {
            exceptions[exn] = Some(names.fresh(&exception.name.text, "E"));
        }
        let (vars, var_names, labels) = Default::default();
        Printer { program, types, indent: 0, vars, var_names, exceptions, labels }
    }

    pub(super) fn text(&mut self, text: &str) {
        self.types.text(text);
    }

    pub(super) fn line(&mut self, text: &str) {
        self.text(&format!("\n{:1$}{text}", "", 2 * self.indent.min(MAX_INDENT)));
    }

    pub(super) fn list<T>(
        &mut self,
        [open, close]: [&str; 2],
        items: &[T],
        mut print: impl FnMut(&mut Self, &T),
    ) {
        self.text(open);
        for (index, item) in items.iter().enumerate() {
            self.text(if index == 0 { "" } else { ", " });
            print(self, item);
        }
        self.text(close);
    }

    pub(super) fn type_args(&mut self, head: &str, types: &[Type]) {
        self.text(head);
        self.text("{");
        self.types.separated(types, ", ", TypePrinter::whole);
        self.text("}");
    }

    pub(super) fn typed(&mut self, keyword: &str, ty: &Type) {
        self.type_args(keyword, std::slice::from_ref(ty));
    }

    pub(super) fn stamp_args(&mut self, stamps: &[Stamp]) {
        if !stamps.is_empty() {
            self.list(["[", "]"], stamps, |this, &stamp| this.types.stamp(stamp));
        }
    }

    pub(super) fn var(&mut self, var: VarId) {
        let name =
            self.vars[var].get_or_insert_with(|| self.var_names.fresh(&self.program.vars[var].text, "x"));
        self.types.text(name);
    }

    pub(super) fn exception_name(&mut self, exn: ExnId) {
        self.types.text(self.exceptions[exn].as_deref().expect("every exception is named"));
    }

    pub(super) fn label(&mut self, label: LabelId) {
        let next = self.labels.len() + 1;
        let number = *self.labels.entry(label).or_insert(next);
        self.text(&format!(" k{number}"));
    }
}
