//! What rules do, and what a run says of them.

use hemstitch::{FrontStageEnding, Outcome};

use crate::common::{learn, with_rules};

/// The run in which `rules` alone rewrite `programs`.
fn refactor(rules: &str, programs: &[&str]) -> Outcome {
    let mut options = with_rules(rules);
    options.iterations = 0;
    learn(programs, &options)
}

/// Checks what `rules` make of each program. `=` is the program unchanged.
#[track_caller]
fn rewrites(rules: &str, pairs: &[(&str, &str)]) {
    let programs: Vec<_> = pairs.iter().map(|pair| pair.0).collect();
    let expected: Vec<_> =
        pairs.iter().map(|&(before, after)| if after == "=" { before } else { after }).collect();
    assert_eq!(refactor(rules, &programs).rewritten, expected);
}

#[test]
fn side_conditions() {
    rewrites(
        "(abs ?n) => ?n if (number ?n)",
        &[("(abs 2.5)", "2.5"), ("(abs x)", "="), ("(abs 1.2.3)", "=")],
    );
    rewrites(
        "(eq ?a ?b) => no if (number ?a) and (number ?b) and (distinct ?a ?b)",
        &[("(eq 1 2)", "no"), ("(eq 1 1)", "="), ("(eq 1 1.0)", "="), ("(eq x 2)", "=")],
    );
    rewrites("(/ ?a ?a) => 1 if (distinct ?a 0)", &[("(/ x x)", "1"), ("(/ 0 0)", "=")]);
    rewrites(
        "(sum (lam ?b)) => (times (lam ?b)) if (not-free $0 ?b)\n(times (lam ?b)) => ?b",
        &[("(lam (sum (lam (f $1))))", "(lam (f $0))"), ("(sum (lam (f $0)))", "=")],
    );
}

#[test]
fn constant_folding_is_exact() {
    rewrites(
        "(+ ?a ?b) => (eval! (+ ?a ?b))\n(/ ?a ?b) => (eval! (/ ?a ?b))\n(* ?a ?b) => (eval! (* ?a ?b))",
        &[
            ("(f (+ 0.1 0.2))", "(f 0.3)"),
            ("(+ (/ 1 4) -2)", "-1.75"),
            ("(* -1 0)", "0"),
            ("(/ 1 3)", "="),
            ("(/ 1 0)", "="),
            ("(+ x 1)", "="),
            ("(* 99999999999999999999 99999999999999999999)", "="),
        ],
    );
}

#[test]
fn rules_shift_what_they_move_and_never_capture() {
    rewrites(
        "eta: (lam (?f $0)) => ?f",
        &[("(lam (p (lam (g $1 $0))))", "(lam (p (g $0)))"), ("(lam (h $0 $0))", "=")],
    );
    rewrites("(always do ?x) => (lam ?x)", &[("(lam (always do (f $0)))", "(lam (lam (f $1)))")]);
    rewrites(
        "(wrap (lambda (v) ?b)) => (lam ?b)",
        &[("(lam (wrap (lam (f $0 $1))))", "(lam (lam (f $0 $1)))")],
    );
    rewrites(
        "(both ?x (lam ?x)) => ?x",
        &[("(lam (both $0 (lam $1)))", "(lam $0)"), ("(lam (both $0 (lam $0)))", "=")],
    );
}

#[test]
fn a_dropped_variable_frees_a_match_and_never_escapes() {
    rewrites("(* 0 ?x) => 0\n(run (lam ?b)) => ?b", &[("(run (lam (f (* 0 $0))))", "(f 0)")]);
    rewrites("(* 0 ?x) => (zero a b c)", &[("(lam (lam (* 0 $1)))", "="), ("(lam (* 0 $0))", "=")]);
}

#[test]
fn on_a_tie_a_program_keeps_its_spelling() {
    rewrites(
        "(* ?a ?b) => (* ?b ?a)\n(id ?x) => ?x",
        &[("(f (* a b))", "="), ("(g (* b a) (id c))", "(g (* b a) c)")],
    );
}

#[test]
fn growing_rules_stop_at_their_bounds_and_say_so() {
    let mut options = with_rules("(f ?x) => (f (g ?x))\n(f ?x) => (f (h ?x))");
    let ending = |options: &_| learn(&["(f a)", "(f b)"], options).front_stage.unwrap();
    options.rewrite_steps = 3;
    assert_eq!((ending(&options).ending, ending(&options).rounds), (FrontStageEnding::RoundLimit, 3));
    (options.rewrite_steps, options.max_nodes) = (1000, Some(40));
    assert!(ending(&options).ending == FrontStageEnding::NodeLimit && ending(&options).nodes < 50);
    assert_eq!(ending(&with_rules("?x => (scale 1 ?x)")).ending, FrontStageEnding::Saturated);
}

#[test]
fn a_cycle_lets_a_bare_term_match() {
    let programs = [
        "(p q r (scale 2 a))",
        "(p q r (scale 3 b))",
        "(p q r (scale 4 c))",
        "(p q r (scale 5 e))",
        "(p q r d)",
    ];
    let mut options = with_rules("?x => (scale 1 ?x)");
    options.iterations = 1;
    assert!(["(fn_0 1 d)", "(fn_0 d 1)"].contains(&learn(&programs, &options).rewritten[4].as_str()));
}

#[test]
fn feedback_names_the_rules_that_mattered_and_those_that_cannot() {
    let rules = "swap: (+ ?a ?b) => (+ ?b ?a)\nzero: (+ ?a 0) => ?a\nflip: (min ?a ?b) => (min ?b ?a)\none: (* ?a 1.0) => ?a";
    let outcome = refactor(rules, &["(+ 0 x)", "(+ y 0)", "(min a (* b 1))"]);
    let uses: Vec<_> = outcome.rule_uses.iter().map(|used| (used.fired, used.relied_on)).collect();
    assert_eq!(uses, [(2, 1), (2, 2), (1, 0), (0, 0)]);
    assert_eq!(outcome.warnings[0], "rule `one` never matched");
    assert!(outcome.warnings[1].starts_with("rule `one` has `1.0` where the corpus has `1`"));
}
