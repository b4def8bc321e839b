//! Programs at and past the compiler's limits, under a cap on memory.

use crate::Folder;

const CAP: &str = "ulimit -v 4000000";

#[test]
fn past_a_limit_the_refusal_is_clear() {
    let doubling: String = (1..40).map(|n| format!("let f{n} x = f{0} (f{0} x)\n", n - 1)).collect();
    for text in [
        format!("let x = {}1{}", "(".repeat(1_000_000), ")".repeat(1_000_000)),
        format!("let x = 1{}", " + 1".repeat(1_000_000)),
        format!("let x = {}1{}", "Some (".repeat(4_000), ")".repeat(4_000)),
        format!("let x = [{}]", "1; ".repeat(1_000_000)),
        format!("let f0 x = (x, x)\n{doubling}"),
    ] {
        let errors = Folder::with(&[("big.dl", &text)])
            .run(&format!("{CAP}; dlc build big.dl"))
            .fails(1, "error[limit]");
        assert!(errors.contains("big.dl:") && errors.len() < 5_000, "{errors}");
    }
}

#[test]
fn deep_and_long_programs_within_the_limits_run() {
    let text = format!(
        "let n = Array.length Sys.argv\nlet a = {}n{}\nlet b = {} a\nlet c = [{}]\nlet () = print_int (b + List.length c)",
        "(1 + ".repeat(4_000),
        ")".repeat(4_000),
        "let a = a + n in ".repeat(5_000),
        "n; ".repeat(5_000),
    );
    assert_eq!(Folder::with(&[("big.dl", &text)]).run(&format!("{CAP}; dlc run big.dl")).succeeds(), "14001");
}
