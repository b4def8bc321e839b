//! Writes statements. Each is a `let` with no `in`, so that it fits the top level and a block alike.

use fastrand::Rng;

use super::paths::Path;
use super::{Function, Generator, Holder, Ty, Variable};

#[derive(Clone, Copy)]
enum Form {
    Store,
    Definition,
    Cell,
    Function,
    Call,
    Invoke,
    Fork,
    Loop,
    Fill,
}

const FORMS: &[(u32, Form)] = &[
    (10, Form::Store),
    (4, Form::Definition),
    (2, Form::Cell),
    (3, Form::Invoke),
    (4, Form::Call),
    (4, Form::Function),
    (2, Form::Fork),
    (1, Form::Loop),
    (1, Form::Fill),
];

impl Generator<'_> {
    pub(super) fn statement(&mut self, random: &mut Rng, fuel: u32) -> Option<String> {
        self.statement_with(random, |this, random| {
            let (ty, rest) = (this.any_type(random), fuel.saturating_sub(1));
            let written = match this.form(random, if fuel < 2 { &FORMS[..5] } else { FORMS }) {
                Form::Store => this.store(random, rest),
                Form::Definition => None,
                Form::Cell => {
                    let cell = Holder::CELLS[random.usize(..3)].of(&ty);
                    Some(this.definition(random, cell, rest))
                }
                Form::Function => Some(this.function(random, fuel)),
                Form::Call => {
                    this.call(random, None, rest.min(1)).map(|(call, ty)| this.guarded(random, &ty, call))
                }
                Form::Invoke => this.path(random, |path| !path.only_reads()).map(|path| {
                    let value = this.follow(random, &path, fuel.min(2));
                    this.guarded(random, path.ty(), value)
                }),
                Form::Fork => Some(this.fork(random, fuel)),
                Form::Fill => Some(this.fill_statement(random, rest)),
                Form::Loop => Some(this.turns(random, "for", rest)),
            };
            written.unwrap_or_else(|| this.definition(random, ty, rest))
        })
    }

    /// A node that shrinking may remove.
    pub(super) fn statement_with(
        &mut self,
        random: &mut Rng,
        write: impl FnOnce(&mut Self, &mut Rng) -> String,
    ) -> Option<String> {
        let seed = random.u64(..);
        (!self.cuts.contains_key(&seed)).then(|| {
            self.nodes.push(seed);
            write(self, &mut Rng::with_seed(seed))
        })
    }

    pub(super) fn definition(&mut self, random: &mut Rng, ty: Ty, fuel: u32) -> String {
        let value = self.expr(random, &ty, fuel);
        self.guarded(random, &ty, value)
    }

    /// Binds a value. The main sequence mostly goes on after an exception, so that its results are printed.
    pub(super) fn guarded(&mut self, random: &mut Rng, ty: &Ty, value: String) -> String {
        let is_guarded = random.u8(..8) > 0 && self.task_depth == 0 && value.contains("raise");
        let value = if is_guarded { format!("try {value} with _ -> {}", ty.least()) } else { value };
        format!("let {} = {value}", if *ty == Ty::Unit { "()".into() } else { self.bind(random, ty) })
    }

    pub(super) fn fork(&mut self, random: &mut Rng, fuel: u32) -> String {
        if random.u8(..4) == 0 {
            return self.turns(random, "parfor", fuel - 1);
        }
        let [(left, a), (right, b)] = [(); 2].map(|()| {
            let random = &mut random.fork();
            let result = if random.bool() { Ty::Unit } else { self.any_type(random) };
            let closure = if random.u8(..5) == 0 {
                self.expr(random, &Ty::fun(&Ty::Unit, &result), fuel - 1)
            } else {
                let last = &mut random.fork();
                format!(
                    "(fun () -> {})",
                    self.task(|this| this.block(random, fuel - 1, |this| this.expr(last, &result, 1)))
                )
            };
            (closure, result.into())
        });
        self.guarded(random, &Ty::Pair(a, b), format!("par {left} {right}"))
    }

    fn turns(&mut self, random: &mut Rng, keyword: &str, fuel: u32) -> String {
        let is_parallel = keyword == "parfor";
        let turns = self.scoped(|this| {
            if is_parallel {
                this.task_depth += 1;
            }
            let (index, body) = (this.bind(random, &Ty::Int), this.effect(random, fuel));
            if is_parallel {
                format!("parfor 0 2 (fun {index} -> {body})")
            } else {
                format!("for {index} = 0 to 1 do {body} done")
            }
        });
        self.guarded(random, &Ty::Unit, turns)
    }

    fn store(&mut self, random: &mut Rng, fuel: u32) -> Option<String> {
        let is_cell = |path: &Path| {
            matches!(
                path.ty(),
                Ty::Node | Ty::Of(Holder::Ref | Holder::Array | Holder::Box | Holder::Hook, _)
            )
        };
        let cell = self.path(random, is_cell)?;
        let (choice, index, is_careful) = (random.u8(..6), random.u8(..2), random.u8(..100) < self.care);
        let (string, next) = (Ty::String, Holder::Option.of(&Ty::Node));
        let is_flat = |item: &Ty| matches!(item, Ty::Generic | Ty::Of(Holder::Duo, _));
        // Here `$` is the cell, and `#` an index.
        let (text, item) = match (cell.ty(), choice) {
            (Ty::Node, 0..3) => ("$.note <- ?", &string),
            (Ty::Node, _) => ("$.next <- ?", &next),
            (Ty::Of(Holder::Ref, item), 0) if !is_flat(item) => {
                ("let c = $ in ignore (compare_and_swap c !c ?)", &**item)
            }
            (Ty::Of(Holder::Ref, item), _) => ("$ := ?", &**item),
            (Ty::Of(Holder::Array, item), 0) if !is_flat(item) => {
                ("let c = $ in ignore (cas c # c.(#) ?)", &**item)
            }
            (Ty::Of(Holder::Array, item), 1) if self.uses_library => ("Array.fill $ # 1 ?", &**item),
            (Ty::Of(Holder::Array, _), 2) if self.uses_library => ("Array.blit ? 0 $ # 1", cell.ty()),
            (Ty::Of(Holder::Array, item), 3) if **item == Ty::Int => ("ignore (fetch_add $ # ?)", &**item),
            (Ty::Of(Holder::Array, item), _) => ("$.(#) <- ?", &**item),
            (Ty::Of(Holder::Hook, item), _) => ("$.fire <- ?", &Ty::fun(&Ty::Unit, item)),
            (Ty::Of(_, item), _) => ("$.item <- ?", &**item),
            _ => unreachable!("the path leads to a cell"),
        };
        let target = self.follow(&mut random.fork(), &cell, fuel.min(1));
        let value = if is_careful && cell.task_depth() < self.task_depth && *item != Ty::Int {
            let is_old = |path: &Path| {
                path.ty() == item && path.only_reads() && path.task_depth() <= cell.task_depth()
            };
            match self.path(random, is_old) {
                _ if *item == Ty::String && choice % 2 == 1 => format!("\"t{choice}\""),
                Some(old) => self.follow(random, &old, 0),
                None => return None,
            }
        } else {
            self.expr(random, item, fuel)
        };
        let store = text.replace('#', &index.to_string()).replace('?', &value).replace('$', &target);
        Some(self.guarded(random, &Ty::Unit, store))
    }

    /// A named function, which may be generic, and may call itself a few times.
    fn function(&mut self, random: &mut Rng, fuel: u32) -> String {
        let (seed, name) = (random.u64(..), format!("f{}", self.functions.len()));
        let (is_generic, is_recursive) =
            (random.bool() && !self.pool.contains(&Ty::Generic), random.u8(..3) == 0);
        let (text, mut function) = self.task(|this| {
            let (mut names, mut params) = (String::new(), Vec::new());
            if is_generic {
                this.pool.extend([Ty::Generic, Ty::Generic, Ty::around(random, &[Ty::Generic])]);
                this.variables.push(Variable {
                    seed,
                    name: "given".into(),
                    ty: Ty::Generic,
                    task_depth: this.task_depth,
                });
                names += " given";
                params.push(Ty::Generic);
            }
            for _ in 0..random.u8(1..3) {
                let (part, other) = (this.any_type(random), this.any_type(random));
                let param = match random.u8(..6) {
                    0 => Ty::fun(&other, &part),
                    1 => Ty::fun(&part, &Ty::Unit),
                    2 | 3 => Holder::CELLS[random.usize(..3)].of(&part),
                    _ => part,
                };
                names += &format!(" {}", this.bind(random, &param));
                params.push(param);
            }
            let result = if random.u8(..3) == 0 { Ty::Unit } else { this.any_type(random) };
            let (head, counter) = (name.clone(), format!("n{}", this.functions.len()));
            let function = Function { seed, head, params, result: result.clone(), is_generic: false };
            let mut header = format!("let {name}{names} =");
            if is_recursive {
                header = format!(
                    "let rec {name} {counter}{names} = if {counter} = 0 then {} else",
                    this.expr(random, &result, 1)
                );
                this.functions.push(Function { head: format!("{name} ({counter} - 1)"), ..function.clone() });
            }
            let last = &mut random.fork();
            (
                format!(
                    "{header} {}",
                    this.block(random, fuel - 1, |this| this.expr(last, &result, fuel - 1))
                ),
                function,
            )
        });
        function.head += if is_recursive { " 2" } else { "" };
        self.functions.push(Function { is_generic, ..function });
        text
    }
}
