//! The labels of arrows.

use dislang_base::Span;
use dislang_syntax::ast;
use rustc_hash::FxHashMap;

use super::{Head, Node, Table, Ty};

#[derive(Clone, Copy, Debug, Eq)]
pub struct Label {
    /// Equal for equal names.
    pub name: u32,
    pub is_optional: bool,
    /// Where it is written, which is no part of the type.
    site: u32,
}

impl PartialEq for Label {
    fn eq(&self, other: &Self) -> bool {
        (self.name, self.is_optional) == (other.name, other.is_optional)
    }
}

#[derive(Clone, Copy)]
pub struct Site {
    /// Of the name alone.
    pub span: Span,
    pub is_argument: bool,
}

#[derive(Default)]
pub struct Names<'a> {
    texts: Vec<&'a str>,
    numbers: FxHashMap<&'a str, u32>,
    sites: Vec<Site>,
    /// The sites that have had to agree.
    ties: Vec<(u32, u32)>,
}

impl<'a> Table<'a> {
    pub fn label(&mut self, written: &ast::Label<'a>) -> Label {
        self.written_label(written, false)
    }

    pub fn argument_label(&mut self, written: &ast::Label<'a>) -> Label {
        self.written_label(written, true)
    }

    fn written_label(&mut self, written: &ast::Label<'a>, is_argument: bool) -> Label {
        let Names { texts, numbers, sites, .. } = &mut self.labels;
        let name = *numbers.entry(written.name.text).or_insert_with(|| {
            texts.push(written.name.text);
            texts.len() as u32 - 1
        });
        let ast::Name { text, span } = written.name;
        sites.push(Site { span: Span { start: span.end - text.len() as u32, ..span }, is_argument });
        Label { name, is_optional: written.is_optional, site: sites.len() as u32 - 1 }
    }

    /// Notes that two types agree in their heads, which may be labels.
    pub fn tie_labels(&mut self, this: Head, that: Head) {
        if let (Head::Labelled(this), Head::Labelled(that)) = (this, that)
            && this.site != that.site
        {
            self.labels.ties.push((this.site, that.site));
        }
    }

    /// Each site with itself, and with each that it has had to agree with.
    pub fn label_ties(&self) -> impl Iterator<Item = (Site, Site)> {
        let Names { sites, ties, .. } = &self.labels;
        let both_ways = ties.iter().flat_map(|&(this, that)| [(this, that), (that, this)]);
        let tied = both_ways.map(|(this, that)| (sites[this as usize], sites[that as usize]));
        sites.iter().map(|&site| (site, site)).chain(tied)
    }

    pub fn label_span(&self, label: Label) -> Span {
        self.labels.sites[label.site as usize].span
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
