//! Parses `let` and functions.

use dislang_core::{Binding, Closure, Function, Signature, Type, VarId};
use rustc_hash::FxHashMap;

use super::tokens::{Kind, Token};
use super::{Parsed, Parser, ROUND};

/// For each `let`, the names after its `and`s: they are in scope before the parser reaches them.
pub(super) fn recursive_groups<'a>(tokens: &[Token<'a>]) -> FxHashMap<usize, Vec<Token<'a>>> {
    let (mut groups, mut open) = (FxHashMap::<_, Vec<_>>::default(), Vec::new());
    for (index, token) in tokens.iter().enumerate().filter(|(_, token)| token.kind == Kind::Fixed) {
        match (token.text, open.last()) {
            ("let" | "join" | "getroot", _) => open.push(index),
            ("in", _) => _ = open.pop(),
            ("and", Some(&start)) => groups.entry(start).or_default().push(tokens[index + 1]),
            _ => {}
        }
    }
    groups
}

impl<'a> Parser<'a> {
    /// Leaves its names in scope.
    pub(super) fn binding(&mut self) -> Parsed<Binding> {
        let later_names = self.groups.remove(&self.next).unwrap_or_default();
        self.expect("let")?;
        if self.eat("rec") {
            return self.recursive_group(later_names);
        }
        let binder = if self.eat("_") { None } else { Some(self.binder()?) };
        self.expect("=")?;
        let value = self.expr()?;
        let Some((name, var)) = binder else { return Ok(Binding::Discard(value)) };
        self.vars.bind(name, var);
        Ok(Binding::Value { var, value })
    }

    fn recursive_group(&mut self, later_names: Vec<Token<'a>>) -> Parsed<Binding> {
        let mut names = Vec::new();
        let binding = self.scoped(|this| {
            let type_params = this.type_params()?;
            if !type_params.is_empty() {
                this.expect(".")?;
            }
            names = [this.peek()].into_iter().chain(later_names).map(|token| this.declare(token)).collect();
            names.iter().for_each(|&(name, var)| this.vars.bind(name, var));
            let mut functions = Vec::new();
            for &(_, var) in &names {
                if !functions.is_empty() {
                    this.expect("and")?;
                }
                this.take(Kind::Name, "a name for the function")?;
                this.expect("=")?;
                functions.push((var, this.function()?));
            }
            Ok(Binding::Rec { type_params, functions })
        })?;
        names.into_iter().for_each(|(name, var)| self.vars.bind(name, var));
        Ok(binding)
    }

    pub(super) fn function(&mut self) -> Parsed<Function> {
        self.expect("fun")?;
        let closure = if self.eat("@") { Closure::Placed(self.stamp()?) } else { Closure::Fresh };
        self.scoped(|this| {
            let (stamps, graph) = this.quantifiers()?;
            let open = this.peek();
            let mut params = if this.at("-[") { Vec::new() } else { this.params()? };
            if params.is_empty() {
                params.push((this.declare(Token { text: "_", ..open }).1, Type::UNIT));
            }
            let (params, types) = params.into_iter().unzip();
            let (runs_at, result) = this.result()?;
            this.expect("=")?;
            this.now = runs_at;
            let signature = Signature { stamps, graph, params: types, runs_at, result };
            Ok(Function { signature, params, body: this.expr()?, closure })
        })
    }

    pub(super) fn params(&mut self) -> Parsed<Vec<(VarId, Type)>> {
        self.list(ROUND, |this| {
            let var = this.bind_var()?;
            this.expect(":")?;
            Ok((var, this.ty()?))
        })
    }
}
