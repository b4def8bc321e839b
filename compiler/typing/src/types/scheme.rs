//! Generalisation and instantiation.

use dislang_base::Span;
use dislang_core::TypeVar;

use super::{Node, Table, TooLarge, Ty, Unknown};

impl<'a> Table<'a> {
    /// The unknowns of `ty` that nothing outside the `let` just left can see.
    pub fn generalisable(&mut self, ty: Ty) -> Result<Vec<Ty>, TooLarge> {
        let mut variables = self.variables(ty)?;
        variables.retain(|&variable| self.is_local(variable));
        Ok(variables)
    }

    /// Whether `ty` is an unknown of a deeper level than the current one.
    pub fn is_local(&self, ty: Ty) -> bool {
        matches!(self.view(ty), Node::Unknown(unknown) if unknown.level > self.level)
    }

    /// Turns unknowns into the parameters of a scheme.
    pub fn generalise(&mut self, unknowns: &[Ty]) -> &'a [Ty] {
        for &ty in unknowns {
            let node = self.generic_node(self.is_not_flat(ty));
            self.nodes[ty].set(node);
        }
        self.arena.alloc_slice_copy(unknowns)
    }

    pub fn generic(&mut self, not_flat: bool) -> Ty {
        let node = self.generic_node(not_flat);
        self.add(node)
    }

    pub fn generics(&mut self, count: usize) -> &'a [Ty] {
        self.arena.alloc_slice_fill_with(count, |_| self.generic(false))
    }

    fn generic_node(&mut self, not_flat: bool) -> Node<'a> {
        self.generic_count += 1;
        Node::Generic { var: TypeVar::from_u32(self.generic_count - 1), not_flat }
    }

    pub fn is_not_flat(&self, ty: Ty) -> bool {
        matches!(
            self.view(ty),
            Node::Generic { not_flat: true, .. } | Node::Unknown(Unknown { not_flat: Some(_), .. })
        )
    }

    pub fn type_vars(&self, params: &[Ty]) -> Vec<TypeVar> {
        let var = |&param| match self.view(param) {
            Node::Generic { var, .. } => var,
            other => unreachable!("the parameter of a scheme is {other:?}"),
        };
        params.iter().map(var).collect()
    }

    /// An unknown for each parameter, for the use at `at`, and `ty` in terms of them.
    pub fn instantiate(&mut self, params: &[Ty], ty: Ty, at: Span) -> (Vec<Ty>, Ty) {
        let fresh = |&param: &Ty| {
            let not_flat = self.is_not_flat(param).then_some(at);
            self.add(Node::Unknown(Unknown { level: self.level, not_flat, weak_in: None }))
        };
        let args: Vec<Ty> = params.iter().map(fresh).collect();
        let ty = self.substitute(ty, params, &args);
        (args, ty)
    }

    /// A copy of `ty` with `args` for `params`, which shares every part that mentions none of them.
    pub fn substitute(&mut self, ty: Ty, params: &[Ty], args: &[Ty]) -> Ty {
        if params.is_empty() { ty } else { self.substitution(params, args)(ty) }
    }

    /// As `substitute`, for many types, whose shared parts are copied once.
    pub fn substitution(&mut self, params: &[Ty], args: &[Ty]) -> impl FnMut(Ty) -> Ty {
        self.traversal += 1;
        for (&param, arg) in params.iter().zip(args) {
            let param = self.root(param);
            self.marks[param] = (self.traversal, arg.as_u32());
        }
        |ty| self.copy(ty)
    }

    fn copy(&mut self, ty: Ty) -> Ty {
        let ty = self.resolve(ty);
        if let Some(copy) = self.marked(ty) {
            return Ty::from_u32(copy);
        }
        let copy = match self.nodes[ty].get() {
            Node::Shape(head, parts) => self.copy_all(parts).map(|parts| self.add(Node::Shape(head, parts))),
            Node::Alias { name, args, ty } => match self.copy_all(args) {
                Some(args) => {
                    let ty = self.copy(ty);
                    Some(self.add(Node::Alias { name, args, ty }))
                }
                // It may stand for a locally abstract type, which is not among its arguments.
                None => self.copy_all(&[ty]).map(|copy| copy[0]),
            },
            Node::Fixed { ty, .. } => self.copy_all(&[ty]).map(|copy| copy[0]),
            _ => None,
        };
        let copy = copy.unwrap_or(ty);
        self.marks[ty] = (self.traversal, copy.as_u32());
        copy
    }

    /// `None` if no part changes.
    fn copy_all(&mut self, parts: &[Ty]) -> Option<&'a [Ty]> {
        let changes = parts.iter().any(|&part| self.copy(part) != self.resolve(part));
        changes.then(|| &*self.arena.alloc_slice_fill_with(parts.len(), |index| self.copy(parts[index])))
    }
}
