//! Prints `let` and functions.

use dislang_core::{Binding, Closure, Function, Type, TypeParam, VarId};

use super::printer::Printer;

impl Printer<'_> {
    pub(super) fn param(&mut self, var: VarId, ty: &Type) {
        self.var(var);
        self.text(" : ");
        self.types.whole(ty);
    }

    pub(super) fn type_params(&mut self, params: &[TypeParam]) {
        for &param in params {
            self.text(" ");
            self.types.bind_type(param);
        }
    }

    pub(super) fn binding(&mut self, binding: &Binding) {
        match binding {
            Binding::Value { var, value } => {
                self.text("let ");
                self.var(*var);
                self.text(" =");
                self.nested(value);
            }
            Binding::Discard(value) => {
                self.text("let _ =");
                self.nested(value);
            }
            Binding::Rec { type_params, functions } => {
                let scope = self.types.enter();
                self.text("let rec");
                self.type_params(type_params);
                self.text(if type_params.is_empty() { " " } else { ". " });
                for (index, (var, function)) in functions.iter().enumerate() {
                    if index > 0 {
                        self.line("and ");
                    }
                    self.var(*var);
                    self.text(" = ");
                    self.function(function);
                }
                self.types.leave(scope);
            }
        }
    }

    pub(super) fn function(&mut self, function: &Function) {
        self.text("fun");
        if let Closure::Placed(stamp) = function.closure {
            self.types.at(stamp);
        }
        let scope = self.types.enter();
        self.types.quantifiers(&function.signature);
        let params: Vec<_> = function.params.iter().zip(&function.signature.params).collect();
        self.list([" (", ")"], &params, |this, &(&var, ty)| this.param(var, ty));
        self.types.result(&function.signature);
        self.text(" =");
        self.nested(&function.body);
        self.types.leave(scope);
    }
}
