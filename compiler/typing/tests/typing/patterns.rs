//! Random matches: the compiled tree and the warnings must agree with trying each case in turn.

use dislang_core::Const;
use dislang_ml::Binding;

use crate::Files;
use crate::evaluate::{Escape, Scope, Value};

const DECLARATION: &str =
    "type t = A | B | C of int | D of t * string | E of bool array | F of (int * bool)\n";

#[derive(Clone, Copy)]
enum Type {
    Int,
    Bool,
    String,
    Array,
    Pair,
    T,
    Triple,
}

impl Type {
    /// The forms of its values, each as its text around its parts, the value, and the types of the parts.
    /// Patterns never use the last form of an unbounded type, which stands for all the rest.
    fn forms(self) -> Vec<(&'static str, Value, &'static [Type])> {
        use Type::*;
        let constant = |text, value| (text, Value::Const(value), &[][..]);
        let block = |text, tag, parts: &'static [Type]| (text, Value::Block(tag, Vec::new()), parts);
        match self {
            Int => [("0", 0), ("1", 1), ("", 2)].map(|(text, n)| constant(text, Const::Int(n))).into(),
            Bool => vec![constant("false", Const::Bool(false)), constant("true", Const::Bool(true))],
            String => ["\"a\"", ""]
                .map(|text| constant(text, Const::String(text.trim_matches('"').as_bytes().into())))
                .into(),
            Array => vec![block("[||]", 0, &[]), block("[|$|]", 0, &[Bool]), block("", 0, &[Bool, Bool])],
            Pair => vec![block("($, $)", 0, &[Int, Bool])],
            Triple => vec![block("($, $, $)", 0, &[T, Int, Pair])],
            T => vec![
                block("A", 0, &[]),
                block("B", 1, &[]),
                block("(C $)", 2, &[Int]),
                block("(D ($, $))", 3, &[T, String]),
                block("(E $)", 4, &[Array]),
                block("(F $)", 5, &[Pair]),
            ],
        }
    }

    /// Every value that patterns with `depth` levels of `t` can tell apart.
    fn values(self, depth: usize) -> Vec<Value> {
        if let (Type::T, 0) = (self, depth) {
            return vec![Value::Block(0, Vec::new())];
        }
        let of_form = |(_, value, parts): (_, Value, &[Type])| {
            parts.iter().fold(vec![value], |starts, part| {
                let ends = part.values(depth - usize::from(matches!(self, Type::T)));
                let extend = |start: &Value, end: &Value| match start {
                    Value::Block(tag, parts) => {
                        Value::Block(*tag, parts.iter().chain([end]).cloned().collect())
                    }
                    Value::Const(_) => unreachable!(),
                };
                starts.iter().flat_map(|start| ends.iter().map(move |end| extend(start, end))).collect()
            })
        };
        self.forms().into_iter().flat_map(of_form).collect()
    }
}

enum Pattern {
    Any,
    /// `p as x`, at type `int`.
    Bind(Box<Pattern>),
    Form(&'static str, Value, Vec<Pattern>),
    Or(Box<[Pattern; 2]>),
}

impl Pattern {
    fn text(&self) -> String {
        match self {
            Pattern::Any => "_".into(),
            Pattern::Bind(inner) => format!("({} as x)", inner.text()),
            Pattern::Form(text, _, parts) => {
                parts.iter().fold(text.to_string(), |text, part| text.replacen('$', &part.text(), 1))
            }
            Pattern::Or(both) => format!("({} | {})", both[0].text(), both[1].text()),
        }
    }

    fn matches(&self, value: &Value, x: &mut Value) -> bool {
        match (self, value) {
            (Pattern::Any, _) => true,
            (Pattern::Bind(inner), _) => {
                *x = value.clone();
                inner.matches(value, x)
            }
            (Pattern::Form(_, Value::Block(wanted, _), parts), Value::Block(tag, fields)) => {
                wanted == tag
                    && parts.len() == fields.len()
                    && parts.iter().zip(fields).all(|(part, field)| part.matches(field, x))
            }
            (Pattern::Form(_, constant, _), _) => constant == value,
            (Pattern::Or(both), _) => both.iter().any(|one| one.matches(value, x)),
        }
    }
}

struct Random(u64);

impl Random {
    fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.0 >> 33) as usize % bound
    }

    /// With `binds`, it binds `x` once on every way through.
    fn pattern(&mut self, ty: Type, depth: usize, binds: bool) -> Pattern {
        let holds_int =
            |ty: &Type| matches!(ty, Type::Int | Type::Pair) || matches!(ty, Type::T) && depth > 1;
        match (ty, self.below(10)) {
            (Type::Int, _) if binds => Pattern::Bind(self.pattern(ty, depth, false).into()),
            (Type::T, _) if depth == 0 => Pattern::Any,
            (_, 0 | 1) => Pattern::Or([(); 2].map(|()| self.pattern(ty, depth, binds)).into()),
            (_, 2..5) if !binds && !matches!(ty, Type::Triple) => Pattern::Any,
            _ => {
                let mut forms = ty.forms();
                forms.retain(|form| !form.0.is_empty() && (!binds || form.2.iter().any(holds_int)));
                let (text, value, types) = forms.swap_remove(self.below(forms.len()));
                let holders: Vec<_> = (0..types.len()).filter(|&at| binds && holds_int(&types[at])).collect();
                let holder = holders.get(self.below(holders.len().max(1)));
                let depth = depth - usize::from(matches!(ty, Type::T));
                let parts = types
                    .iter()
                    .enumerate()
                    .map(|(at, &part)| self.pattern(part, depth, holder == Some(&at)));
                Pattern::Form(text, value, parts.collect())
            }
        }
    }
}

#[test]
fn random_matches_agree_with_trying_each_case() {
    let (values, mut random) = (Type::Triple.values(2), Random(1));
    let int = |n: usize| Value::Const(Const::Int(n as i64));
    let (mut incomplete, mut redundant) = (0, 0);
    for _ in 0..200 {
        let count = 1 + random.below(12);
        let mut arms: Vec<_> =
            (0..count).map(|_| (random.pattern(Type::Triple, 2, true), random.below(4) == 0)).collect();
        if random.below(2) == 0 {
            arms.push((
                Pattern::Form(
                    "($, $, $)",
                    Value::Block(0, Vec::new()),
                    vec![Pattern::Any, Pattern::Bind(Pattern::Any.into()), Pattern::Any],
                ),
                false,
            ));
        }
        let case = |(at, (pattern, is_guarded)): (usize, &(Pattern, bool))| {
            format!("\n| {} {} -> ({at}, x)", pattern.text(), if *is_guarded { "when x = 1" } else { "" })
        };
        let cases: String = arms.iter().enumerate().map(case).collect();
        let text = format!("{DECLARATION}let f (v : t * int * (int * bool)) = match v with{cases}");
        let (mut files, main) = Files::new(&text);
        let checked = dislang_typing::check(&mut files, main);
        let program = checked.program.unwrap_or_else(|| panic!("{}", files.render(&checked.diagnostics)));
        let Some(Binding::Functions { functions, .. }) = program.items.last() else {
            panic!("`f` is a function")
        };
        let function = &functions[0].function;

        let (mut is_reached, mut is_incomplete) = (vec![false; arms.len()], false);
        for value in &values {
            let mut x = int(0);
            let taken = arms.iter().position(|arm| arm.0.matches(value, &mut x) && (!arm.1 || x == int(1)));
            let outcome = match Scope([(function.params[0], value.clone())].into()).evaluate(&function.body) {
                Err(Escape::Jump(..)) => panic!("a jump escapes in {text}"),
                outcome => outcome.ok(),
            };
            assert_eq!(
                outcome,
                taken.map(|at| Value::Block(0, vec![int(at), x.clone()])),
                "{value:?} in {text}"
            );
            let sure = arms.iter().position(|arm| !arm.1 && arm.0.matches(value, &mut x));
            is_incomplete |= sure.is_none();
            (0..sure.map_or(arms.len(), |at| at + 1))
                .for_each(|at| is_reached[at] |= arms[at].0.matches(value, &mut x));
        }
        let warnings = |code| checked.diagnostics.iter().filter(|warning| warning.code == code).count();
        let unreachable = is_reached.iter().filter(|&&is_reached| !is_reached).count();
        assert_eq!(
            (warnings("missing-case"), warnings("unreachable-case")),
            (usize::from(is_incomplete), unreachable),
            "{text}"
        );
        (incomplete, redundant) = (incomplete + usize::from(is_incomplete), redundant + unreachable);
    }
    assert!(
        incomplete > 20 && redundant > 20,
        "{incomplete} incomplete matches, {redundant} redundant cases"
    );
}
