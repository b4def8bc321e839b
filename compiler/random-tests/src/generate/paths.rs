//! Finds values by taking variables apart: reading their cells and fields, and calling their closures.

use fastrand::Rng;

use super::{Generator, Holder, Ty, Variable, mix};

const LONGEST_PATH: usize = 3;

/// A way into a value. In its text `$` is the value, and `?` an expression of the type `needs`.
#[derive(Clone)]
struct Step {
    text: &'static str,
    needs: Option<Ty>,
    gives: Ty,
}

pub(super) struct Path {
    variable: Variable,
    steps: Vec<Step>,
}

impl Path {
    pub fn ty(&self) -> &Ty {
        self.steps.last().map_or(&self.variable.ty, |step| &step.gives)
    }

    pub fn task_depth(&self) -> u32 {
        self.variable.task_depth
    }

    /// Whether it only reads, so that its value is no younger than its variable.
    pub fn only_reads(&self) -> bool {
        self.steps.iter().all(|step| step.needs.is_none())
    }
}

fn steps_into(ty: &Ty) -> Vec<Step> {
    let read = |text, gives: &Ty| Step { text, needs: None, gives: gives.clone() };
    let or_else = |text, gives: &Ty| Step { text, needs: Some(gives.clone()), gives: gives.clone() };
    match ty {
        Ty::Unit | Ty::Int | Ty::String | Ty::Generic => Vec::new(),
        Ty::Pair(a, b) => vec![read("(fst $)", a), read("(snd $)", b)],
        Ty::Fun(param, result) => {
            vec![Step { text: "($ ?)", needs: Some((**param).clone()), gives: (**result).clone() }]
        }
        Ty::Node => vec![read("$.note", &Ty::String), read("$.next", &Holder::Option.of(ty))],
        Ty::Exn => vec![
            or_else("(match $ with Text x -> x | _ -> ?)", &Ty::String),
            or_else("(match $ with Cell x -> x | _ -> ?)", &Holder::Ref.of(&Ty::String)),
            or_else("(match $ with Sink x -> x | _ -> ?)", &Ty::fun(&Ty::String, &Ty::Unit)),
            or_else("(match $ with Source x -> x | _ -> ?)", &Ty::fun(&Ty::Unit, &Ty::String)),
        ],
        Ty::Of(Holder::List, item) => vec![or_else("(match $ with [ _; x ] | x :: _ -> x | [] -> ?)", item)],
        Ty::Of(Holder::Option, item) => vec![or_else("(match $ with Some x -> x | None -> ?)", item)],
        Ty::Of(Holder::Tree, item) => vec![or_else("(match $ with Fork (_, x, _) -> x | Leaf -> ?)", item)],
        Ty::Of(Holder::Duo, item) => vec![read("$.first", item)],
        Ty::Of(Holder::Port, item) => {
            vec![read("$.make", &Ty::fun(&Ty::Unit, item)), read("$.take", &Ty::fun(item, &Ty::Unit))]
        }
        Ty::Of(Holder::Hook, item) => vec![read("$.fire", &Ty::fun(&Ty::Unit, item))],
        Ty::Of(Holder::Ref, item) => vec![read("(!($))", item)],
        Ty::Of(Holder::Array, item) => vec![read("$.(0)", item), read("$.(1)", item)],
        Ty::Of(Holder::Box, item) => vec![read("$.item", item)],
    }
}

impl Generator<'_> {
    /// One of the paths that are `wanted`, with a leaning to the short ones.
    pub(super) fn path(&self, random: &mut Rng, wanted: impl Fn(&Path) -> bool) -> Option<Path> {
        let (seed, mut best) = (random.u64(..), None::<(u64, Path)>);
        for variable in &self.variables {
            let mut pending =
                vec![(mix(seed, variable.seed), Path { variable: variable.clone(), steps: Vec::new() })];
            while let Some((lot, path)) = pending.pop() {
                for (index, step) in
                    (0..).zip(steps_into(path.ty())).filter(|_| path.steps.len() < LONGEST_PATH)
                {
                    let steps = [path.steps.as_slice(), &[step]].concat();
                    pending.push((mix(lot, index), Path { variable: variable.clone(), steps }));
                }
                let rank = lot >> (LONGEST_PATH - path.steps.len()).div_ceil(2);
                if wanted(&path) && best.as_ref().is_none_or(|best| rank < best.0) {
                    best = Some((rank, path));
                }
            }
        }
        best.map(|best| best.1)
    }

    pub(super) fn follow(&mut self, random: &mut Rng, path: &Path, fuel: u32) -> String {
        path.steps.iter().fold(path.variable.name.clone(), |value, step| {
            let needed = step
                .needs
                .as_ref()
                .map(|ty| if fuel == 0 { ty.least() } else { self.expr(random, ty, fuel - 1) });
            step.text.replace('?', &needed.unwrap_or_default()).replace('$', &value)
        })
    }
}
