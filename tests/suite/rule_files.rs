//! Rule files as other tools write them, and rules whose lambdas have names.

use hemstitch::{FrontStageEnding, Rules};

use crate::common::{learn, refactor, rewrites, with_rules};

fn refusal(rules: &str) -> String {
    Rules::parse(rules).unwrap_err().to_string()
}

#[test]
fn a_directive_folds_only_what_it_lists() {
    let listed = |kind| format!("constant_folding: !{kind} (params (ops (* sqrt pi)))");
    let pi_times_two = std::f64::consts::TAU.to_string();
    rewrites(
        &listed("floats"),
        &[
            ("(* 2.0 1.5)", "3.0"),
            ("(+ 2.0 1.5)", "="),
            ("(sqrt 4.0)", "2.0"),
            ("(sqrt 4)", "="),
            ("(sqrt -1.0)", "="),
        ],
    );
    rewrites(&listed("floats"), &[("(* 2 pi)", &pi_times_two), ("(* 2 e)", "="), ("(* 1e308 1e308)", "=")]);
    rewrites(&listed("numbers"), &[("(sqrt 4)", "2.0"), ("(* 2 3)", "6")]);
    rewrites(&listed("integers"), &[("(sqrt 4)", "="), ("(* 2 pi)", "="), ("(* 2 3)", "6")]);
    rewrites(
        "constant_folding: !floats",
        &[("(sqrt 4.0)", "="), ("(+ 1E2 -2.5e-1)", "99.75"), ("(+ inf 1.0)", "=")],
    );
}

#[test]
fn params_may_also_be_the_left_side_of_the_next_rule() {
    rewrites("constant_folding: !floats\n(params ?x) => ?x", &[("(params (+ 1.0 2.0))", "3.0")]);
}

#[test]
fn a_malformed_directive_is_refused_at_its_place() {
    for (directive, cause) in [
        ("!floats (params (ops (exp)))", "2:41: `exp` cannot be folded"),
        ("!floats (params (places 2))", "2:36: expected `ops`"),
        ("!floats (params (ops (+))", "expected `)`"),
        ("!round", "2:19: `!round` needs a number of places"),
        ("!round (params (places 99))", "2:42: expected a number from 0 to 17"),
        ("!successors (params (ops (+)))", "2:31: `!successors` takes no `params`"),
    ] {
        let refusal = refusal(&format!("a => b\nconstant_folding: {directive}"));
        assert!(refusal.contains(cause), "{refusal}");
    }
}

#[test]
fn rounding_shares_near_floats_with_a_warning_and_is_no_collapse() {
    let programs = ["(turn 3.14159 a b c)", "(turn 3.1416 a b c)", "(turn 3.14 a b c)"];
    let outcome = learn(&programs, &with_rules("constant_folding: !round (params (places 2))"));
    assert_eq!(outcome.rewritten, ["fn_0"; 3]);
    assert!(
        matches!(&outcome.warnings[..], [only] if only.contains("no true equality")),
        "{:?}",
        outcome.warnings
    );
}

#[test]
fn the_last_digits_of_doubles_are_no_collapse_but_other_digits_are() {
    let rules = "constant_folding: !floats (params (ops (+ sin pi)))\n(+ (+ ?a ?b) ?c) <=> (+ ?a (+ ?b ?c))\n(sin pi) => 0.0";
    let ending =
        |rules: &str| refactor(rules, &["(+ (+ 0.1 0.2) 0.3)", "(sin pi)"]).front_stage.unwrap().ending;
    assert_eq!(ending(rules), FrontStageEnding::Saturated);
    assert_eq!(ending(&rules.replace("=> 0.0", "=> 1e-3")), FrontStageEnding::Collapse);
}

#[test]
fn rulers_arrow_is_an_arrow_only_between_two_sides() {
    rewrites(
        "(==> ?a ?a) ==> true\nname: (id ?a) ==> ?a",
        &[("(==> p p)", "true"), ("(id (==> p q))", "(==> p q)")],
    );
}

#[test]
fn an_egglog_file_is_named() {
    let text = "; sums\n(datatype Math (Add Math Math))\n(rewrite (Add a b) (Add b a))\n(run 3)";
    assert!(refusal(text).contains("2:2: this looks like an egglog file"));
    assert!(!refusal("(rewrite ?a) => ?a\n(rule ?a)").contains("egglog"));
}

#[test]
fn names_that_agree_with_their_positions_are_taken() {
    let rule = "(both (lambda (x) ?f) (lambda (y) ?g)) => (lambda (x) (pair ?f ?g))";
    rewrites(rule, &[("(both (lam (f $0)) (lam (g $0)))", "(lam (pair (f $0) (g $0)))")]);
    for rule in [
        "(f (lambda (x y) ?e)) <=> (g (lambda (x y) ?e))",
        "(f (lambda (x y) (h x y))) => (lambda (y x) (k x y))",
    ] {
        assert_eq!(Rules::parse(rule).unwrap().len(), 1);
    }
}

#[test]
fn names_that_contradict_their_positions_are_refused() {
    for rule in [
        "(flip (lambda (x y) ?e)) => (lambda (y x) ?e)",
        "(flip (lambda (x y) ?e)) ~> (lambda (y z) ?e)",
        "(same (lambda (x y) ?e) (lambda (y x) ?e)) => true",
        "(let ?a (lambda (x) (g ?b (let c (lambda (y) y))))) => (let c (lambda (y) (g ?b (let ?a (lambda (x) y)))))",
        "(f (lambda (x) ?a) (lambda (y) b)) <=> (g (lambda (y) ?a))",
    ] {
        assert!(refusal(rule).contains("not bound at the same position"), "{rule}");
    }
}

#[test]
fn a_rule_may_have_strings_and_empty_parentheses() {
    let rules = "(say \"a: b ; c\") => ()\n\"one: 1\" => 1";
    rewrites(rules, &[("(f (say \"a: b ; c\"))", "(f ())"), ("(f (say \"a: b\"))", "=")]);
    assert_eq!(
        Rules::parse(rules).unwrap().to_string(),
        "rule1: (say \"a: b ; c\") => ()\nrule2: \"one: 1\" => 1\n"
    );
}
