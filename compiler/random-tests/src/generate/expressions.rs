//! Writes expressions. Each is atomic or in parentheses, and `fuel` bounds its depth.

use fastrand::Rng;

use super::{Cut, Function, Generator, Holder, Seed, Ty, lines, mix};

#[derive(Clone, Copy)]
enum Form {
    Construct,
    Path,
    Call,
    Block,
    If,
    Forked,
    Try,
    Raise,
    Applied,
    Library,
}

const FORMS: &[(u32, Form)] = &[
    (8, Form::Construct),
    (10, Form::Path),
    (8, Form::Call),
    (3, Form::Block),
    (2, Form::If),
    (3, Form::Forked),
    (2, Form::Try),
    (1, Form::Raise),
    (1, Form::Applied),
    (4, Form::Library),
];

impl Generator<'_> {
    pub(super) fn expr(&mut self, random: &mut Rng, ty: &Ty, fuel: u32) -> String {
        self.node(random.u64(..), ty, fuel)
    }

    fn node(&mut self, seed: Seed, ty: &Ty, fuel: u32) -> String {
        let (random, main) = (&mut Rng::with_seed(seed), mix(seed, 1));
        let rest = fuel.saturating_sub(1);
        match self.cuts.get(&seed) {
            Some(Cut::Removed) => return ty.least(),
            Some(Cut::Unwrapped) => return self.node(main, ty, rest),
            None => self.nodes.push(seed),
        }
        let written = match self.form(random, if fuel == 0 { &FORMS[..2] } else { FORMS }) {
            Form::Construct => None,
            Form::Path => {
                self.path(random, |path| path.ty() == ty).map(|path| self.follow(random, &path, fuel))
            }
            Form::Call => self.call(random, Some(ty), rest).map(|call| call.0),
            Form::Block => {
                Some(self.scoped(|this| {
                    format!("({})", this.block(random, rest, |this| this.node(main, ty, rest)))
                }))
            }
            Form::If => {
                let condition = self.condition(random, rest);
                Some(format!(
                    "(if {condition} then {} else {})",
                    self.node(main, ty, rest),
                    self.expr(random, ty, rest)
                ))
            }
            Form::Forked => {
                let (value, other) = (
                    self.task(|this| this.node(main, ty, rest)),
                    self.task(|this| this.effect(random, rest)),
                );
                Some(match random.bool() {
                    true => format!("(fst (par (fun () -> {value}) (fun () -> {other})))"),
                    false => format!("(snd (par (fun () -> {other}) (fun () -> {value})))"),
                })
            }
            Form::Try => {
                let raised =
                    if random.bool() { format!("{}; ", self.raise(random, rest)) } else { String::new() };
                let body = self.node(main, ty, rest);
                Some(format!("(try {raised}{body} with {})", self.abstraction(random, &Ty::Exn, ty, rest)))
            }
            Form::Raise => Some(format!("({}; {})", self.raise(random, rest), self.node(main, ty, rest))),
            Form::Applied => {
                let param = self.any_type(random);
                Some(format!(
                    "({} {})",
                    self.expr(random, &Ty::fun(&param, ty), rest),
                    self.expr(random, &param, rest)
                ))
            }
            Form::Library => self.uses_library.then(|| self.library_call(random, ty, rest)),
        };
        written.unwrap_or_else(|| self.construct(random, ty, fuel))
    }

    /// Code that may run in another task.
    pub(super) fn task<T>(&mut self, inside: impl FnOnce(&mut Self) -> T) -> T {
        self.scoped(|this| {
            this.task_depth += 1;
            inside(this)
        })
    }

    /// Statements, and then `last`.
    pub(super) fn block(
        &mut self,
        random: &mut Rng,
        fuel: u32,
        last: impl FnOnce(&mut Self) -> String,
    ) -> String {
        let statements: Vec<_> = (0..random.u8(1..3)).filter_map(|_| self.statement(random, fuel)).collect();
        format!("{} {}", lines(&statements), last(self)).trim_start().into()
    }

    pub(super) fn effect(&mut self, random: &mut Rng, fuel: u32) -> String {
        self.scoped(|this| this.block(random, fuel, |_| "()".into()))
    }

    /// `x -> e`
    pub(super) fn abstraction(&mut self, random: &mut Rng, param: &Ty, result: &Ty, fuel: u32) -> String {
        self.task(|this| format!("{} -> {}", this.bind(random, param), this.expr(random, result, fuel)))
    }

    fn raise(&mut self, random: &mut Rng, fuel: u32) -> String {
        let raise = format!("raise {}", self.expr(random, &Ty::Exn, fuel));
        let condition = self.condition(random, 0);
        match random.u8(..4) {
            0 => format!("ignore (par ignore (fun () -> if {condition} then {raise}))"),
            1 => format!("ignore (par (fun () -> if {condition} then {raise}) ignore)"),
            _ => format!("(if {condition} then {raise})"),
        }
    }

    fn condition(&mut self, random: &mut Rng, fuel: u32) -> String {
        let ty = Some(self.any_type(random)).filter(Ty::is_comparable).unwrap_or(Ty::Int);
        let relation = ["=", "<>", "<", ">="][random.usize(..4)];
        format!("{} {relation} {}", self.expr(random, &ty, fuel), self.expr(random, &ty, 0))
    }

    /// A call of a named function, perhaps with too few arguments; and its type, which is `wanted`.
    pub(super) fn call(&mut self, random: &mut Rng, wanted: Option<&Ty>, fuel: u32) -> Option<(String, Ty)> {
        let (seed, mut best) = (random.u64(..), None::<(u64, String, Vec<Ty>, Ty)>);
        for Function { seed: identity, head, params, result, is_generic } in &self.functions {
            let arguments = if *is_generic { &self.pool[..] } else { &[Ty::Generic] };
            for (index, argument) in (0..).zip(arguments) {
                let (params, mut ty) = (
                    params.iter().map(|param| param.instance(argument)).collect::<Vec<_>>(),
                    result.instance(argument),
                );
                for given in (0..=params.len()).rev() {
                    let rank = mix(mix(seed, *identity), index) | u64::from(given < params.len()) << 63;
                    if wanted.is_none_or(|wanted| *wanted == ty)
                        && best.as_ref().is_none_or(|(least, ..)| rank < *least)
                    {
                        best = Some((rank, head.clone(), params[..given].to_vec(), ty.clone()));
                    }
                    ty = params[..given].last().map_or(ty.clone(), |param| Ty::fun(param, &ty));
                }
            }
        }
        let (_, head, params, ty) = best?;
        let args: String =
            params.iter().map(|param| format!(" {}", self.expr(random, param, fuel))).collect();
        Some((format!("({head}{args})"), ty))
    }

    /// Fills each `?` of a text with an expression of the next type.
    pub(super) fn fill(&mut self, random: &mut Rng, text: &str, types: &[&Ty], fuel: u32) -> String {
        types.iter().fold(text.into(), |text: String, ty| text.replacen('?', &self.expr(random, ty, fuel), 1))
    }

    fn construct(&mut self, random: &mut Rng, ty: &Ty, fuel: u32) -> String {
        let (choice, number, rest) = (random.u8(..4), random.u8(..10), fuel.saturating_sub(1));
        let (int, string, unit) = (&Ty::Int, &Ty::String, &Ty::Unit);
        let mut fill = |text: &str, types: &[&Ty]| self.fill(random, text, types, rest);
        match (ty, choice) {
            (Ty::Generic, _) => ty.least(),
            (Ty::Unit | Ty::Node | Ty::Exn, _) if fuel == 0 => ty.least(),
            (Ty::Unit, _) => format!("({})", self.effect(random, rest)),
            (Ty::Int, _) if fuel == 0 => number.to_string(),
            (Ty::Int, 0) => fill("(? + ?)", &[int, int]),
            (Ty::Int, 1) => fill("(? * 3 - ?)", &[int, int]),
            (Ty::Int, 2) => fill("(? / (? lor 1))", &[int, int]),
            (Ty::Int, _) => number.to_string(),
            (Ty::String, 0) => format!("\"s{number}\""),
            (Ty::String, 1) if fuel > 0 => fill("(? ^ ?)", &[string, string]),
            (Ty::String, _) => fill("(string_of_int ?)", &[int]),
            (Ty::Node, _) => fill("{ id = ?; next = ?; note = ? }", &[int, &Holder::Option.of(ty), string]),
            (Ty::Exn, 0) => fill("(Text ?)", &[string]),
            (Ty::Exn, 1) => fill("(Cell ?)", &[&Holder::Ref.of(string)]),
            (Ty::Exn, 2) => fill("(Sink ?)", &[&Ty::fun(string, unit)]),
            (Ty::Exn, _) => fill("(Source ?)", &[&Ty::fun(unit, string)]),
            (Ty::Pair(a, b), 0) if fuel > 0 => fill("(par ? ?)", &[&Ty::fun(unit, a), &Ty::fun(unit, b)]),
            (Ty::Pair(a, b), _) => fill("(?, ?)", &[a, b]),
            (Ty::Fun(param, result), _) => format!("(fun {})", self.abstraction(random, param, result, rest)),
            (Ty::Of(Holder::List | Holder::Option | Holder::Tree, _), 0) => ty.least(),
            (Ty::Of(Holder::List, item), 1) if fuel > 0 => fill("(? :: ?)", &[item, ty]),
            (Ty::Of(Holder::List, item), 2) if fuel > 0 => fill("[ ?; ? ]", &[item, item]),
            (Ty::Of(Holder::List, item), _) => fill("[ ? ]", &[item]),
            (Ty::Of(Holder::Option, item), _) => fill("(Some ?)", &[item]),
            (Ty::Of(Holder::Tree, item), _) if fuel == 0 => fill("(Fork (Leaf, ?, Leaf))", &[item]),
            (Ty::Of(Holder::Tree, item), _) => fill("(Fork (?, ?, ?))", &[ty, item, ty]),
            (Ty::Of(Holder::Duo, _), 0) if fuel > 0 => fill("{ (?) with weight = float ? }", &[ty, int]),
            (Ty::Of(Holder::Duo, item), _) => fill("{ first = ?; weight = float ? }", &[item, int]),
            (Ty::Of(Holder::Port, item), _) => {
                fill("{ make = ?; take = ? }", &[&Ty::fun(unit, item), &Ty::fun(item, unit)])
            }
            (Ty::Of(Holder::Hook, item), _) => fill("{ fire = ? }", &[&Ty::fun(unit, item)]),
            (Ty::Of(Holder::Ref, item), _) => fill("(ref ?)", &[item]),
            (Ty::Of(Holder::Array, item), 0) => fill("[| ?; ? |]", &[item, item]),
            (Ty::Of(Holder::Array, item), _) => fill("(alloc 2 ?)", &[item]),
            (Ty::Of(Holder::Box, item), _) => fill("{ item = ?; label = ? }", &[item, string]),
        }
    }

    fn library_call(&mut self, random: &mut Rng, ty: &Ty, fuel: u32) -> String {
        let (other, choice) = (&self.any_type(random), random.u8(..6));
        let (list, array) = (&Holder::List.of(other), &Holder::Array.of(other));
        let combine = &Ty::fun(ty, &Ty::fun(ty, ty));
        let mut fill = |text: &str, types: &[&Ty]| self.fill(random, text, types, fuel);
        match (ty, choice) {
            (Ty::Int, 5) if other.is_comparable() => fill("(Hashtbl.hash ?)", &[other]),
            (Ty::Of(Holder::Array, item), 0 | 1) => fill("(Par.init 2 ?)", &[&Ty::fun(&Ty::Int, item)]),
            (Ty::Of(Holder::Array, item), 2) => fill("(Array.init 2 ?)", &[&Ty::fun(&Ty::Int, item)]),
            (Ty::Of(Holder::Array, item), 3) => fill("(Par.map ? ?)", &[&Ty::fun(other, item), array]),
            (Ty::Of(Holder::Array, _), 4) => fill("(Array.copy ?)", &[ty]),
            (Ty::Of(Holder::List, item), 0 | 1) => fill("(List.map ? ?)", &[&Ty::fun(other, item), list]),
            (Ty::Of(Holder::List, _), 2) => fill("(? @ List.rev ?)", &[ty, ty]),
            (Ty::Of(Holder::List, item), 3) => fill("(Array.to_list ?)", &[&Holder::Array.of(item)]),
            (_, 0 | 1) => fill("(List.fold_left ? ? ?)", &[&Ty::fun(ty, &Ty::fun(other, ty)), ty, list]),
            (_, 2 | 3) => fill("(Par.map_reduce 0 2 ? ? ?)", &[&Ty::fun(&Ty::Int, ty), combine, ty]),
            _ => fill("(Par.init 3 ?).(2)", &[&Ty::fun(&Ty::Int, ty)]),
        }
    }
}
