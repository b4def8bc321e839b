//! The labels of arrows.

use dislang_syntax::ast;
use rustc_hash::FxHashMap;

use super::{Head, Node, Table, Ty};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Label {
    /// Equal for equal names.
    pub name: u32,
    pub is_optional: bool,
}

#[derive(Default)]
pub struct Names<'a> {
    texts: Vec<&'a str>,
    numbers: FxHashMap<&'a str, u32>,
}

impl<'a> Table<'a> {
    pub fn label(&mut self, written: &ast::Label<'a>) -> Label {
        let Names { texts, numbers } = &mut self.labels;
        let name = *numbers.entry(written.name.text).or_insert_with(|| {
            texts.push(written.name.text);
            texts.len() as u32 - 1
        });
        Label { name, is_optional: written.is_optional }
    }

    pub fn label_text(&self, label: Label) -> &'a str {
        self.labels.texts[label.name as usize]
    }

    pub fn label_of(&self, arrow: Ty) -> Option<Label> {
        if let Node::Shape(Head::Labelled(label), _) = self.view(arrow) { Some(label) } else { None }
    }

    /// One for each parameter of a function type, as far as they are known.
    pub fn labels(&self, ty: Ty) -> impl Iterator<Item = Option<Label>> {
        let results = std::iter::successors(Some(ty), |&ty| Some(self.as_arrow(ty)?.1));
        results.take_while(|&ty| self.as_arrow(ty).is_some()).map(|ty| self.label_of(ty))
    }

    pub fn labelled_arrows(&mut self, params: &[(Option<Label>, Ty)], result: Ty) -> Ty {
        params.iter().rfold(result, |result, &(label, param)| {
            self.shape(label.map_or(Head::Arrow, Head::Labelled), &[param, result])
        })
    }
}
