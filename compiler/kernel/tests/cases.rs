//! Runs the kernel on the programs of `premises.txt` and `rules.txt`.

use dislang_base::{Colour, Diagnostic, Sources, Span};
use dislang_core::{Block, Exception, Name, Program, Stamp, StampVar, StandardExn};
use dislang_dlcore::{Spellings, parse, print_program};
use dislang_interp::{Interpreter, Schedule};
use dislang_kernel::{Premise, Premises, check_written};

struct Case {
    heading: &'static str,
    sources: Sources,
    program: Program,
    spellings: Spellings,
}

impl Case {
    fn new(heading: &'static str, text: &str) -> Case {
        Case::parse(heading, text).unwrap_or_else(|error| panic!("{heading}\n{error}"))
    }

    /// With no library but the standard exceptions.
    fn parse(heading: &'static str, text: &str) -> Result<Case, String> {
        let mut sources = Sources::default();
        let file = sources.add("case.dlcore".into(), text.into(), false);
        let mut library = Program::default();
        for exn in StandardExn::ALL {
            let name = Name { text: exn.name().into(), span: Span { file, start: 0, end: 0 } };
            let message = (exn == StandardExn::InvalidArgument).then(|| Block::String.at(Stamp::Root));
            library.exceptions.push(Exception {
                name,
                own_stamp: StampVar::from_u32(0),
                fields: Vec::from_iter(message),
            });
        }
        let (program, spellings) =
            parse(file, text, library, []).map_err(|error| error.render(&sources, Colour::Plain))?;
        Ok(Case { heading, sources, program, spellings })
    }

    fn text(&self) -> &str {
        &self.sources.iter().next().unwrap().1.text
    }

    fn refusal(&self, premises: Premises) -> Option<Diagnostic> {
        check_written(&self.program, &self.spellings, &self.sources, premises).err()
    }

    fn assert_accepted(&self, premises: Premises) {
        if let Some(refusal) = self.refusal(premises) {
            panic!("{} under {premises:?}\n{}", self.heading, refusal.render(&self.sources, Colour::Plain));
        }
    }

    fn goes_wrong(&self) -> bool {
        let (run, _) =
            Interpreter::new(&self.program, &self.sources).run_captured(Schedule::LeftFirst, 10_000);
        run.offence().is_some()
    }
}

/// Each with its heading. The first is the preamble.
fn sections(file: &'static str) -> impl Iterator<Item = (&'static str, &'static str)> {
    file.split("\n=== ").skip(1).map(|section| section.split_once('\n').unwrap())
}

fn cases(file: &'static str) -> Vec<Case> {
    let mut sections = sections(file);
    let (_, preamble) = sections.next().unwrap();
    sections.map(|(heading, text)| Case::new(heading, &format!("{preamble}{text}"))).collect()
}

#[test]
fn each_premise_alone_refuses_its_program() {
    let cases = cases(include_str!("premises.txt"));
    assert_eq!(cases.len(), Premise::ALL.len());
    for (case, &premise) in cases.iter().zip(Premise::ALL) {
        let name = case.heading.trim_end_matches(" unsafe");
        assert_eq!(name, format!("{premise:?}"));
        assert_eq!(case.refusal(Premises::All).map(|refusal| refusal.code), Some("entanglement"), "{name}");
        case.assert_accepted(Premises::AllBut(premise));
        assert_eq!(case.goes_wrong(), name != case.heading, "{name}");
    }
}

#[test]
fn skipping_timestamps_waives_each_premise_but_one() {
    for case in cases(include_str!("premises.txt")) {
        let is_kept = case.heading.starts_with("StaticCapturesNothing");
        assert_eq!(case.refusal(Premises::SkipTimestamps).is_some(), is_kept, "{}", case.heading);
    }
}

#[test]
fn each_rule_gives_its_verdict() {
    for case in cases(include_str!("rules.txt")) {
        if case.heading.starts_with("accepted") {
            case.assert_accepted(Premises::All);
        } else {
            let title = case.refusal(Premises::All).map_or("accepted".into(), |refusal| refusal.title);
            assert!(title.starts_with(case.heading), "{title}\n{}", case.text());
        }
    }
}

#[test]
fn only_the_library_names_an_internal_value() {
    let uses =
        ["hidden", "(1, hidden[root](2))", "eta hidden as fun@root d (n : int) -[d]-> int = hidden[d](n)"];
    for named in uses {
        let mut case =
            Case::new("", &format!("let hidden = fun d (n : int) -[d]-> int = n\nlet _ = {named}"));
        case.assert_accepted(Premises::All);
        case.program.internal.extend(case.program.items[0].vars());
        let refusal = case.refusal(Premises::SkipTimestamps).unwrap();
        assert_eq!(refusal.title, "T-Var: only the library may name its internal values");
    }
}

#[test]
fn printing_keeps_a_program_and_its_verdict() {
    for case in [include_str!("premises.txt"), include_str!("rules.txt")].into_iter().flat_map(cases) {
        let printed = print_program(&case.program, None);
        let again = Case::new(case.heading, &printed);
        assert_eq!(print_program(&again.program, None), printed);
        let verdict = |case: &Case| case.refusal(Premises::All).map(|refusal| refusal.title);
        assert_eq!(verdict(&again), verdict(&case), "{printed}");
    }
}

/// Words that may stand for each other.
const ALIKE: &[&[&str]] = &[
    &["root", "top", "d", "e", "h", "c", "a", "x", "own"],
    &["timed", "advancing"],
    &["+", "-", "=", ""],
    &["fun", "fun@root", "fun@d", "fun@e", "fun@h"],
    &["mutable", ""],
    &["1", "2"],
];

/// The premises' programs are each one step from being accepted, so they are good places to search from.
#[test]
fn no_mutant_of_a_program_is_both_accepted_and_unsafe() {
    let (mut random, mut accepted) = (fastrand::Rng::with_seed(1), 0);
    let rounds = std::env::var("MUTANTS").map_or(250, |count| count.parse().unwrap());
    let preamble_length = sections(include_str!("premises.txt")).next().unwrap().1.len();
    for case in cases(include_str!("premises.txt")) {
        let (preamble, text) = case.text().split_at(preamble_length);
        let (mut words, mut start) = (Vec::new(), 0);
        for (at, separator) in
            text.match_indices(|letter: char| !letter.is_alphanumeric() && !"_'".contains(letter))
        {
            words.extend([&text[start..at], separator].into_iter().filter(|word| !word.is_empty()));
            start = at + separator.len();
        }
        let alike = |word: &str| ALIKE.iter().find(|words| words.contains(&word));
        let places: Vec<_> = (0..words.len()).filter(|&place| alike(words[place]).is_some()).collect();
        for _ in 0..rounds {
            let mut mutant = words.clone();
            for _ in 0..random.u8(1..4) {
                // Annotations must agree, so several occurrences in a row change alike.
                let first = random.usize(..places.len());
                let (old, new) =
                    (words[places[first]], random.choice(*alike(words[places[first]]).unwrap()).unwrap());
                let occurrences = places[first..].iter().filter(|&&place| words[place] == old);
                occurrences.take(1 << random.u8(..4)).for_each(|&place| mutant[place] = new);
            }
            if let Ok(mutant) = Case::parse(case.heading, &(preamble.to_owned() + &mutant.concat()))
                && mutant.refusal(Premises::All).is_none()
            {
                accepted += 1;
                assert!(!mutant.goes_wrong(), "{}", mutant.text());
            }
        }
    }
    println!("{accepted} mutants were accepted");
    assert!(accepted > 20);
}

#[test]
fn a_refusal_shows_the_rule_the_premise_and_the_authors_names() {
    let case = Case::new("", "let keep = fun child (text : string@child) -[child]-> string@root = text\n");
    let expected = "\
error[entanglement]: S-At: the old timestamp must precede the new one
 --> case.dlcore:1:69
  |
1 | let keep = fun child (text : string@child) -[child]-> string@root = text
  |                                                                     ^^^^ cannot derive `child <= root` here
  |
  = note: found string@child
  = note: expected string@root
";
    assert_eq!(case.refusal(Premises::All).unwrap().render(&case.sources, Colour::Plain), expected);
}
