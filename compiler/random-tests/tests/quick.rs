//! A quick, seeded share of the random tests. The native one is with the tests of `dlc`.

use dislang_driver::on_large_stack;
use dislang_kernel::{Premise, Premises};
use dislang_random_tests::{campaign, mutation, soundness};

#[test]
fn accepted_programs_are_never_entangled() {
    let test = |text: &str, seed, counts: &mut _| soundness::test(text, seed, Premises::All, counts);
    let report = on_large_stack(|| campaign(0..800, 1, test)).unwrap();
    assert!(report.findings.is_empty(), "{report}");
    let count = |property| report.counts.get(property);
    assert!(count(soundness::STORES_IN_CHILD) > 200 && count(soundness::BY_EFFECTS) > 100, "{report}");
    assert!(count(soundness::ENTANGLED) > 100, "{report}");
}

#[test]
fn an_effect_check_without_a_premise_is_found_out() {
    let weakened = Premises::AllBut(Premise::LoopIsClosed);
    let test = |text: &str, seed, counts: &mut _| soundness::test(text, seed, weakened, counts);
    let report = on_large_stack(|| campaign(0..150, 0, test)).unwrap();
    assert!(
        report.faults_by_kind.keys().eq(["the weakened kernel accepts an entangled program"]),
        "{report}"
    );
}

#[test]
fn no_timestamps_get_entangling_core_accepted() {
    let test = |text: &str, seed, counts: &mut _| mutation::test(text, seed, Premises::All, counts);
    let report = on_large_stack(|| campaign(0..200, 1, test)).unwrap();
    assert!(report.findings.is_empty() && report.counts.get(mutation::GUILTY) > 20, "{report}");
}

#[test]
fn a_kernel_without_a_premise_is_found_out_with_a_small_program() {
    let weakened = Premises::AllBut(Premise::AtPrecedes);
    let test = |text: &str, seed, counts: &mut _| mutation::test(text, seed, weakened, counts);
    let report = on_large_stack(|| campaign(0..30, 1, test)).unwrap();
    assert!(report.findings.first().is_some_and(|finding| finding.program.len() < 600), "{report}");
}
