//! What rules do, and what a run says of them.

use hemstitch::FrontStageEnding;

use crate::common::command::run;
use crate::common::{bodies, learn, refactor, rewrites, with_rules};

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
    rewrites(
        "(run ?f) => ?f if (atom ?f)",
        &[("(run g)", "g"), ("(lam (run $0))", "(lam $0)"), ("(run (g x))", "=")],
    );
    rewrites("(/ ?a ?a) => 1 if (distinct ?a 0)", &[("(/ x x)", "1"), ("(/ 0 0)", "=")]);
    rewrites(
        "(sum (lam ?b)) => (times (lam ?b)) if (not-free $0 ?b)\n(times (lam ?b)) => ?b",
        &[("(lam (sum (lam (f $1))))", "(lam (f $0))"), ("(sum (lam (f $0)))", "=")],
    );
}

#[test]
fn a_rule_matches_old_terms_once_a_later_round_has_changed_a_class_deep_inside() {
    // It takes three rounds to make `(p ?x)` equal to `(s ?x)`. Until then, `outer` meets each program in vain.
    let delay = "(p ?x) => (q ?x)\n(q ?x) => (r ?x)\n(r ?x) => (s ?x)\n(s zero) => 0\n";
    for (outer, program) in [
        ("(f (g (s ?x)) ?y) => done", "(f (g (p a)) b)"),
        ("(f ?y (g (h (s ?x)))) => done", "(f b (g (h (p a))))"),
        ("(f (g 0) ?y) => done", "(f (g (p zero)) b)"),
        ("(f (g ?x) (h ?x)) => done", "(f (g (p a)) (h (s a)))"),
        ("(f (lam (g (s $0))) ?y) => done", "(f (lam (g (p $0))) b)"),
    ] {
        rewrites(&format!("{delay}{outer}"), &[(program, "done")]);
    }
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
fn each_kind_of_e_stitchs_constant_folding() {
    let programs = [
        "(+ 1 2)",
        "(/ 6 3)",
        "(/ 1 2)",
        "(* 2.0 2)",
        "(+ 0.1 0.2)",
        "(/ 1.0 0)",
        "(* -1.0 0)",
        "(* 9223372036854775807 2)",
    ];
    let sum = "0.30000000000000004";
    for (kind, folded) in [
        ("integers", ["3", "2", "=", "=", "=", "=", "=", "="]),
        ("floats", ["=", "=", "=", "4.0", sum, "=", "0.0", "="]),
        ("numbers", ["3", "2", "=", "4.0", sum, "=", "0.0", "="]),
    ] {
        rewrites(
            &format!("constant_folding: !{kind}"),
            &programs.into_iter().zip(folded).collect::<Vec<_>>(),
        );
    }
    let outcome = refactor(
        "constant_folding: !integersarefloats\n(pair ?a ?a) => ?a\n(scale 1 ?x) => ?x",
        &["(/ 1 2)", "(pair 4 (* 2.0 2))", "(scale 1.0 x)"],
    );
    assert_eq!(
        (&outcome.rewritten[..], outcome.warnings.len()),
        (&["0.5", "4", "x"].map(String::from)[..], 0)
    );
    rewrites(
        "constant_folding: !successors\n(down (+ 1 ?n)) => ?n",
        &[("(down 3)", "2"), ("(down 1)", "="), ("(down 2.0)", "=")],
    );
    rewrites("constant_folding: !x => y", &[("(f (g !x))", "=")]);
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

#[test]
fn a_one_way_rule_is_never_used_backwards_or_in_another_program() {
    let programs = [
        "(p q r (scale 2 a))",
        "(p q r (scale 3 b))",
        "(p q r (scale 4 c))",
        "(p q r (scale 5 e))",
        "(scale 1 d)",
        "(p q r d)",
    ];
    let learn_with = |arrow: &str| {
        let mut options = with_rules(&format!("unit: (scale 1 ?x) {arrow} ?x"));
        options.iterations = 1;
        learn(&programs, &options)
    };
    let (equal, one_way) = (learn_with("=>"), learn_with("~>"));
    assert!(bodies(&equal)[0].contains("scale") && equal.rewritten[5].contains('1'), "{equal}");
    assert!(one_way.rewritten[4] == "d" && !one_way.rewritten[5].contains('1'), "{one_way}");
    assert_eq!((one_way.rule_uses[0].fired, one_way.rule_uses[0].relied_on), (1, 1));

    // Nor does `verify` take the step backwards.
    let mut forged = refactor("(scale 1 ?x) ~> ?x", &["(f (scale 1 d))", "(g d)"]);
    forged.rewritten[1] = "(g (scale 1 d))".into();
    assert!(hemstitch::verify(&forged).unwrap().faults[0].contains("program 1 is not shown equal"));
}

#[test]
fn a_one_way_rule_matches_through_equalities_and_says_which() {
    let rules = "swap: (* ?a ?b) => (* ?b ?a)\nzero: (* ?a 0) ~> 0\nflip: (min ?a ?b) => (min ?b ?a)";
    let outcome = refactor(rules, &["(min y (* (* 0 x) z))", "(* b a)"]);
    assert_eq!(outcome.rewritten, ["(min y 0)", "(* b a)"]);
    assert!(outcome.rule_uses.iter().map(|used| used.relied_on).eq([1, 1, 0]));
}

#[test]
fn a_one_way_rule_applies_where_it_leads_to_something_no_dearer() {
    rewrites("(f ?x) ~> (g ?x ?x)\n(g a a) ~> b", &[("(p (f a))", "(p b)"), ("(p (f c))", "=")]);
    rewrites("(f ?a ?b) ~> (f ?b ?a)\n(id ?x) ~> ?x", &[("(f a b)", "="), ("(id (id (id a)))", "a")]);
    rewrites("?x ~> (wrap ?x)\n(lam (?f $0)) ~> ?f", &[("(lam (p (lam (g $1 $0))))", "(lam (p (g $0)))")]);
    // Two spellings of one cost become one, so that an abstraction covers both.
    let outcome = learn(&["(p q r (old x))", "(p q r (new x))"], &with_rules("(old ?x) ~> (new ?x)"));
    assert_eq!(bodies(&outcome), ["(p q r (new x))"]);
}

#[test]
fn the_one_way_arrow_is_still_a_symbol_elsewhere() {
    assert!(crate::common::round_trip::rules(b"~> ~> a:b\na:b ~> ~>"));
    rewrites(
        "(~> ?a ?b) => ?b\nnamed: ~> => to\n(f ?x) ~> ~>",
        &[("(g (~> a b))", "(g b)"), ("(f x)", "~>")],
    );
}

#[test]
fn rules_that_collapse_the_graph_are_named() {
    let warning = |rules: &str, programs: &[&str]| refactor(rules, programs).warnings.join("\n");
    let numbers = "same: (/ ?a ?a) => 1\nzero: (/ 0 ?a) => 0\nswap: (+ ?a ?b) => (+ ?b ?a)";
    let programs = ["(/ 0 0)", "(+ x 1)"];
    assert!(warning(numbers, &programs).starts_with("rules `same`, `zero` make `0` equal to `1`"));
    assert_eq!(warning(&numbers.replacen("=>", "~>", 2), &programs), "");
    let before = refactor(numbers, &["(/ (- 1 1) 0)", "(/ (- 1 1) (- 1 1))", "(/ 0 0)"]);
    assert_eq!(
        (before.front_stage.unwrap().ending, before.rewritten),
        (FrontStageEnding::Collapse, before.original)
    );
    let later = refactor(&format!("{numbers}\n(- 1 1) => 0"), &["(/ (- 1 1) 0)"]);
    assert_eq!(later.rewritten, ["(/ 0 0)"]);
    assert!(run("verify -", later.to_json()).success().contains("warning: rules `same`"));

    let either = "left: (pick ?a ?b) => ?a\nright: (pick ?a ?b) => ?b";
    for (program, equal) in [
        ("(pick x y)", "`x` equal to `y`"),
        ("(lam (pick $0 (f x)))", "`$0` equal to `(f x)`"),
        ("(pick true false)", "`true` equal to `false`"),
    ] {
        assert!(warning(either, &[program]).contains(equal), "{program}");
    }
    assert_eq!(
        warning("null => empty\n1.0 => 1\n?x => (scale 1 ?x)", &["(f null 1.0 1 empty)", "(lam $0)"]),
        ""
    );
}

#[test]
fn a_run_that_was_cut_short_does_not_judge_the_rules() {
    for (command, flags) in
        itertools::iproduct!(["learn", "compare"], ["--time-limit 0", "--rewrite-steps 0", "--max-nodes 0"])
    {
        let ran =
            run(&format!("{command} examples/physics.txt -r arithmetic -r - {flags}"), "(neg ?a) => ?a");
        let printed = ran.stderr.clone() + &ran.success();
        assert!(
            printed.contains("cut short") && !printed.contains("never") && !printed.contains("not help"),
            "{printed}"
        );
    }
    // Nodes that run out early do not keep a later rule from being tried.
    let mut programs: Vec<_> = (0..600).map(|index| format!("(f (id a{index}))")).collect();
    programs.push("(last a)".into());
    let mut options = with_rules("(id ?x) => (i ?x)\n(last ?x) => (first ?x)");
    (options.max_nodes, options.iterations) = (Some(5), 0);
    assert_eq!(learn(&programs, &options).warnings, [""; 0]);
}

#[test]
fn exactly_eight_rounds_can_be_asked_for() {
    let rounds = |is_exact| {
        let mut options = with_rules("(count ?n) => (count (eval! (+ ?n 1)))");
        (options.iterations, options.exact_rewrite_steps) = (0, is_exact);
        learn(&["(count 0)"], &options).front_stage.unwrap().rounds
    };
    assert_eq!((rounds(true), rounds(false)), (8, 100));
}

#[test]
fn formulas_that_meet_in_a_division_by_zero_are_a_collapse() {
    let rules = "flip: (+ ?a ?b) => (/ (- (* ?a ?a) (* ?b ?b)) (- ?a ?b))\nzero: (- ?a ?a) => 0";
    let programs = ["(f (+ x x))", "(g (+ (* y 0.5) (* y 0.5)))"];
    let outcome = refactor(rules, &programs);
    assert_eq!(outcome.rewritten, programs);
    assert!(
        outcome.warnings[0].starts_with("rules `flip`, `zero` make `(+ x x)` equal to"),
        "{:?}",
        outcome.warnings
    );

    // A division by zero that joins no two formulas is none, and neither is an arithmetic of one's own.
    let ending = |rules, programs: &[&str]| refactor(rules, programs).front_stage.unwrap().ending;
    let true_rules = "(/ (* ?a 0.5) ?b) <=> (/ ?a (* 2 ?b))\n(- 0 ?a) => (neg ?a)";
    assert_eq!(ending(true_rules, &["(/ x 0)", "(/ (* (- 0 x) 0.5) -3)"]), FrontStageEnding::Saturated);
    assert_eq!(ending("(+ ?a ?a) => ?a", &["(/ (+ x x) y)"]), FrontStageEnding::Saturated);
}
