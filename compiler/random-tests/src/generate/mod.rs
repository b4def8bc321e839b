//! Writes random programs that are well typed in ML, and that fork, mutate, raise, and pass closures
//! through data. Some store only old blocks into old ones, and others whatever is at hand.
//!
//! Each node of a program draws from its own seed, and picks among variables by their seeds and not
//! their positions. So one node can be cut away while the rest stay as they were, which is how a
//! program shrinks: whatever is cut, the result is well typed.

mod calls;
mod chains;
mod expressions;
mod fills;
mod identities;
mod layouts;
mod numeric;
mod paths;
mod statements;
mod types;
mod walks;

use std::hash::BuildHasher;

use fastrand::Rng;
use rustc_hash::{FxBuildHasher, FxHashMap};

pub use fills::RACING;
use types::{DECLARATIONS, Holder, Ty};

type Seed = u64;

/// What shrinking has done to a node.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Cut {
    /// An expression is the least value of its type, and a statement is gone.
    Removed,
    /// An expression is its main part, which has the same type.
    Unwrapped,
}

pub fn program(seed: u64) -> String {
    generate(seed, &FxHashMap::default()).0
}

/// A program that has the property, as that of this seed does, and from which no one node can be cut.
pub(crate) fn shrink(seed: u64, mut has_property: impl FnMut(&str) -> bool) -> String {
    let mut cuts = FxHashMap::default();
    let (mut text, mut nodes) = generate(seed, &cuts);
    loop {
        let (before, mut index) = (text.len(), 0);
        while let Some(&node) = nodes.get(index) {
            for cut in [Cut::Removed, Cut::Unwrapped] {
                let mut tried = cuts.clone();
                tried.insert(node, cut);
                let (smaller, smaller_nodes) = generate(seed, &tried);
                if smaller.len() < text.len() && has_property(&smaller) {
                    (text, nodes, cuts) = (smaller, smaller_nodes, tried);
                    break;
                }
            }
            index += 1;
        }
        if text.len() == before {
            return text;
        }
    }
}

/// With the seeds of its nodes, outermost first.
fn generate(seed: u64, cuts: &FxHashMap<Seed, Cut>) -> (String, Vec<Seed>) {
    let random = &mut Rng::with_seed(mix(seed, 0));
    let mut pool = vec![Ty::String, Ty::String, Ty::Int];
    for _ in 0..random.u8(1..4) {
        pool.push(Ty::around(random, &pool));
    }
    let (variables, functions, nodes) = Default::default();
    let mut generator = Generator {
        cuts,
        nodes,
        pool,
        variables,
        functions,
        task_depth: 0,
        disabled: random.u64(..) & random.u64(..),
        care: [0, 70, 100, 100][random.usize(..4)],
        uses_library: random.u8(..3) == 0,
    };
    let body = generator.main(random);
    let mut declarations = String::new();
    for (triggers, declaration) in DECLARATIONS.iter().rev() {
        let words = [&body, &declarations]
            .into_iter()
            .flat_map(|text| text.split(|letter: char| !letter.is_alphanumeric()));
        if words.into_iter().any(|word| triggers.contains(&word)) {
            declarations = format!("{declaration}\n{declarations}");
        }
    }
    (declarations + &body, generator.nodes)
}

struct Generator<'a> {
    cuts: &'a FxHashMap<Seed, Cut>,
    nodes: Vec<Seed>,
    /// The few types that this program favours, so that its values fit its cells.
    pool: Vec<Ty>,
    variables: Vec<Variable>,
    functions: Vec<Function>,
    /// How many forks and functions enclose the code.
    task_depth: u32,
    /// A bit for each form. Programs that lack some forms use the others more densely.
    disabled: u64,
    /// The percentage of stores that take only values which are as old as their cell.
    care: u8,
    uses_library: bool,
}

#[derive(Clone)]
struct Variable {
    seed: Seed,
    name: String,
    ty: Ty,
    task_depth: u32,
}

#[derive(Clone)]
struct Function {
    seed: Seed,
    /// Its name, with the argument that bounds its recursion if it has one.
    head: String,
    params: Vec<Ty>,
    result: Ty,
    is_generic: bool,
}

fn mix(a: u64, b: u64) -> u64 {
    Rng::with_seed(FxBuildHasher.hash_one((a, b))).u64(..)
}

impl Generator<'_> {
    fn main(&mut self, random: &mut Rng) -> String {
        let mut statements = Vec::new();
        for _ in 0..random.u8(1..4) {
            let cell = Holder::CELLS[random.usize(..3)].of(&self.any_type(random));
            statements.extend(self.statement_with(random, |this, random| this.definition(random, cell, 1)));
        }
        statements.extend((0..random.u8(1..5)).filter_map(|_| self.statement(random, 3)));
        if random.u8(..3) == 0 {
            statements.extend(self.statement_with(random, |this, random| this.fill_statement(random, 2)));
        }
        statements.extend(self.statement_with(random, |this, random| this.fork(random, 4)));
        statements.extend((0..random.u8(..3)).filter_map(|_| self.statement(random, 3)));
        if random.u8(..3) == 0 {
            statements.extend(self.numeric_definitions(random));
        }
        for Variable { seed, name, ty, .. } in self.variables.clone() {
            let print = |_: &mut Self, _: &mut Rng| {
                format!("let () = let x = {name} in {}; print_newline ()", ty.printer())
            };
            statements.extend(self.statement_with(&mut Rng::with_seed(seed), print));
        }
        let own = &mut Rng::with_seed(mix(random.get_seed(), 1));
        if own.u8(..4) == 0 {
            statements.extend(self.identity_definitions(own));
        }
        let own = &mut Rng::with_seed(mix(random.get_seed(), 17));
        if self.uses_library && own.bool() {
            statements.extend(self.chain_definitions(own));
        }
        let own = &mut Rng::with_seed(mix(random.get_seed(), 18));
        if own.u8(..4) == 0 {
            statements.extend(self.statement_with(own, |_, random| calls::program(random)));
        }
        let own = &mut Rng::with_seed(mix(random.get_seed(), 0x1a70));
        if own.u8(..3) == 0 {
            statements.extend(self.layout_definitions(own));
        }
        let own = &mut Rng::with_seed(mix(random.get_seed(), 0x3e1d));
        if own.u8(..3) == 0 {
            statements.extend(self.statement_with(own, |_, random| walks::program(random)));
        }
        match random.u8(..3) {
            0 => statements.join("\n") + "\n",
            1 => format!("let main () =\n  {}\n  ()\nlet () = main ()\n", lines(&statements)),
            _ => format!("let main () =\n  {}\n  ()\nlet _ = par ignore main\n", lines(&statements)),
        }
    }

    fn any_type(&self, random: &mut Rng) -> Ty {
        self.pool[random.usize(..self.pool.len())].clone()
    }

    /// One of `forms`, by their weights; the first is never disabled.
    fn form<T: Copy>(&self, random: &mut Rng, forms: &[(u32, T)]) -> T {
        let is_enabled =
            |index: usize| index == 0 || self.disabled.rotate_left(forms.len() as u32) >> index & 1 == 0;
        let mut enabled =
            forms.iter().enumerate().filter(|&(index, _)| is_enabled(index)).map(|(_, form)| form);
        let mut left = random.u32(..enabled.clone().map(|form| form.0).sum::<u32>());
        let chosen = enabled.find(|form| left.checked_sub(form.0).map(|rest| left = rest).is_none());
        chosen.expect("the draw is less than the sum").1
    }

    fn bind(&mut self, random: &mut Rng, ty: &Ty) -> String {
        let seed = random.u64(..);
        let name = format!("x{}", self.variables.len());
        self.variables.push(Variable {
            seed,
            name: name.clone(),
            ty: ty.clone(),
            task_depth: self.task_depth,
        });
        name
    }

    fn scoped<T>(&mut self, inside: impl FnOnce(&mut Self) -> T) -> T {
        let outside = (self.variables.len(), self.functions.len(), self.pool.len(), self.task_depth);
        let result = inside(self);
        self.variables.truncate(outside.0);
        self.functions.truncate(outside.1);
        self.pool.truncate(outside.2);
        self.task_depth = outside.3;
        result
    }
}

fn lines(statements: &[String]) -> String {
    statements.iter().map(|statement| format!("{statement} in")).collect::<Vec<_>>().join("\n  ")
}
