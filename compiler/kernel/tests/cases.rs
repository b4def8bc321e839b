//! Runs the kernel on the programs of `premises.txt` and `rules.txt`.

use dislang_base::{Colour, Diagnostic, Sources, Span};
use dislang_core::{Block, Exception, Name, Program, Stamp, StampVar, StandardExn};
use dislang_dlcore::{Spellings, parse, print_program};
use dislang_interp::{Ending, Interpreter, Schedule};
use dislang_kernel::{Premise, Premises, check_written};
use dislang_services::{Device, Host, Services};

struct Case {
    heading: &'static str,
    sources: Sources,
    program: Program,
    spellings: Spellings,
}

impl Case {
    /// With no library but the standard exceptions.
    fn new(heading: &'static str, text: &str) -> Case {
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
        let parsed = parse(file, text, library, []);
        let (program, spellings) =
            parsed.unwrap_or_else(|error| panic!("{heading}\n{}", error.render(&sources, Colour::Plain)));
        Case { heading, sources, program, spellings }
    }

    fn refusal(&self, premises: Premises) -> Option<Diagnostic> {
        check_written(&self.program, &self.spellings, &self.sources, premises).err()
    }

    fn assert_accepted(&self, premises: Premises) {
        if let Some(refusal) = self.refusal(premises) {
            panic!("{} under {premises:?}\n{}", self.heading, refusal.render(&self.sources, Colour::Plain));
        }
    }

    fn breaks_the_one_rule(&self) -> bool {
        let [stdin, stdout, stderr] = [(); 3].map(|()| Device::memory(Vec::new()));
        let services = Services::new(Vec::new(), stdin, stdout, stderr, Host::PLAIN);
        let run = Interpreter::new(&self.program, &self.sources).run(&services, Schedule::LeftFirst, 10_000);
        run.down_pointer.is_some() || matches!(run.ending, Ending::Entangled(_))
    }
}

fn cases(file: &'static str) -> Vec<Case> {
    let mut sections = file.split("\n=== ").skip(1).map(|section| section.split_once('\n').unwrap());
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
        assert_eq!(case.breaks_the_one_rule(), name != case.heading, "{name}");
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
            let (_, source) = case.sources.iter().next().unwrap();
            assert!(title.starts_with(case.heading), "{title}\n{}", source.text);
        }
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
