//! Interface files: `graph.dli` is the signature of `graph.dl`, and `graph.mli` that of `graph.ml`.

use dislang_base::{Diagnostic, FileId, Span};
use dislang_syntax::ast::{self, ItemKind};

use super::ModuleId;
use crate::checker::{Checker, Context};

pub fn is_interface(file_name: &str) -> bool {
    file_name.ends_with(".dli") || file_name.ends_with(".mli")
}

impl<'a> Checker<'a> {
    pub(super) fn is_interface(&self, file: FileId) -> bool {
        is_interface(&self.loader.sources()[file].name)
    }

    pub(super) fn whole(&self, file: FileId) -> Span {
        Span { file, start: 0, end: self.loader.sources()[file].text.len() as u32 }
    }

    pub(super) fn parse(&mut self, file: FileId) -> ast::File<'a> {
        let parse =
            if self.is_interface(file) { dislang_syntax::parse_interface } else { dislang_syntax::parse };
        let parsed = parse(self.arena, file, &self.loader.sources()[file].text);
        self.diagnostics.extend(parsed.diagnostics);
        parsed.file
    }

    /// Prepares to check an interface as a module. With no implementation it can only declare types,
    /// exceptions and signatures; as the main file it is checked as a signature.
    pub(super) fn stand_alone(&mut self, items: &[ast::Item<'a>]) {
        let needs_code = |item: &&ast::Item| {
            matches!(
                item.kind,
                ItemKind::Val(_) | ItemKind::DeclaredModule(_) | ItemKind::IncludeSignature(_)
            )
        };
        if Some(self.here.file) == self.main {
            self.here.identity = self.identities.formal();
        } else if let Some(item) = items.iter().find(needs_code) {
            let file = &self.loader.sources()[self.here.file].name;
            let error = Diagnostic::error(
                "module",
                format!("module `{}` has an interface but no implementation", self.here.module_name),
            )
            .label(item.span, "nothing defines this")
            .hint(format!("define it in `{}`", file.trim_end_matches('i')));
            self.report(error);
        }
    }

    /// The module of `file` as its interface shows it, if it has one.
    pub(super) fn behind_interface(&mut self, module: ModuleId, file: FileId) -> ModuleId {
        let interface = self.loader.interface(file).map_err(|error| self.report(error));
        let Ok(Some(interface)) = interface else { return module };
        // The files that the interface names run first too.
        self.files.dependencies.entry(file).or_default().insert("", interface);
        let (parsed, whole) = (self.parse(interface), self.whole(interface));
        let signature = self.at_top_level(Context::new(interface, self.here.module_name, false), |this| {
            let mark = this.here.scope.mark();
            this.open(this.files.prelude, 0);
            let signature = this.formally(|this| this.signature_of_items(parsed.items, whole));
            this.leave(mark, whole);
            signature
        });
        match self.sealed(module, signature, whole) {
            // Nothing can name the main file, and its outline should list all that it defines.
            Some(view) if Some(file) != self.main => {
                let (name, span, doc) =
                    (self.here.module_name, self.defs.modules[module].span, self.defs.modules[module].doc);
                let sealed = &mut self.defs.modules[view];
                (sealed.name, sealed.span, sealed.doc) = (name, span, parsed.doc.or(doc));
                view
            }
            _ => module,
        }
    }
}
