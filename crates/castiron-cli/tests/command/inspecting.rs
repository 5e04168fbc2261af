//! `matrix`, `eval`, `completions` and `--help`.

use super::*;

#[test]
fn the_matrix_in_the_manual_is_current() {
    let manual =
        fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/../../docs/matrix.md")).unwrap();
    let printed = Sandbox::new().run("matrix").stdout;
    assert!(
        manual.contains(&format!("```text\n{printed}```")),
        "paste the output of `castiron matrix` into docs/matrix.md"
    );
}

#[test]
fn one_pair_is_explained() {
    let explain = |pair: &str| Sandbox::new().run(&format!("matrix {pair}")).succeeds();
    assert!(explain("int decimal(12,2)").contains("non-strict O allowed; no value can overflow"));
    assert!(explain("DATE FLOAT").starts_with("DATE to FLOAT strict x refused non-strict P"));
}

#[test]
fn eval_shows_each_step_in_both_modes() {
    let eval = |arguments: &str| Sandbox::new().run(&format!("eval {arguments}")).succeeds();
    assert_eq!(
        eval("-1.5 INT STRING"),
        "type strict non-strict INT error: invalid format -1 STRING \"-1\""
    );
    assert_eq!(
        eval("300 TINYINT"),
        "type strict non-strict TINYINT error: overflow NULL (overflow)"
    );
    assert!(eval("20240229 DATE DOUBLE").ends_with("DOUBLE refused by the matrix 20240229"));
    assert!(eval("$1,000 INT --number-format $9,999").ends_with("INT 1000 1000"));
}

#[test]
fn help_has_examples_and_completions_know_the_flags() {
    assert!(Sandbox::new().run("convert --help").succeeds().contains("Examples:"));
    assert!(Sandbox::new().run("completions zsh").succeeds().contains("--rejects"));
}
