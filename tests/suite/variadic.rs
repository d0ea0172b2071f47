//! Symbols that take any number of operands.

use fastrand::Rng;
use hemstitch::{Corpus, Costs, Ending, Options, Rules};
use itertools::Itertools;

use crate::common::rational::same_values;
use crate::common::tree::{Tree, call, sym};
use crate::common::{bodies, corpus, learn, library, options, refactor, rewrites, verified};

fn arithmetic(iterations: usize) -> Options {
    options(|options| (options.rules, options.iterations) = (Rules::load("arithmetic").unwrap(), iterations))
}

#[test]
fn four_factors_of_flat_products() {
    let corpus = Corpus::load("tests/inputs/sums/products.txt").unwrap();
    let outcome = same_values(verified(hemstitch::learn(&corpus, &arithmetic(1)).unwrap()));
    assert_eq!(bodies(&outcome)[0].split([' ', '(', ')']).sorted().join(""), "#0*Gkm1m2");
    assert_eq!(outcome.rewritten, ["(fn_0 a)", "(fn_0 b)", "(fn_0 c)", "(fn_0 d)"]);
    assert_ne!(outcome.ending, Ending::Complete);
}

#[test]
fn a_program_is_written_flat_if_it_came_flat() {
    let programs =
        ["(+ 1 x 2 y)", "(+ (+ 1 x) (+ 2 y))", "(f (+ 1 2) (+ 1 2 z))", "(+ c b a)", "(+ 1 2 3 4)"];
    let outcome = same_values(learn(&programs, &arithmetic(0)));
    assert!(outcome.rewritten.iter().map(|program| program.matches('+').count()).eq([1, 2, 1, 1, 0]));
    assert_eq!(outcome.rewritten[3..], ["(+ c b a)", "10"]);
}

#[test]
fn without_associativity_only_the_left_operand_is_flattened() {
    rewrites(
        "variadic: -\n(- ?a 0) => ?a\n(- ?a ?b ?b) => (twice ?a ?b)",
        &[
            ("(- a 0 (- b c) d)", "(- a (- b c) d)"),
            ("(- (f a) (g b) (g b) c)", "(- (twice (f a) (g b)) c)"),
            ("(map (- 0) xs)", "="),
        ],
    );
}

#[test]
fn a_rule_may_still_have_that_name() {
    rewrites("variadic: (f ?x) => ?x\nvariadic: old => a\n(g a) => b", &[("(p (f x) (g old))", "(p x b)")]);
    let rules = Rules::parse("variadic: + max // both\nnext => a").unwrap();
    assert_eq!(rules.to_string(), "variadic: + max\nrule2: next => a\n");
}

#[test]
fn a_copy_of_a_shipped_set_without_the_line_still_leaves_longer_forms_alone() {
    let text = Rules::load("arithmetic").unwrap().to_string().replace("variadic: + *\n", "");
    assert_eq!(refactor(&text, &["(f (+ 1 2) (+ 1 2 z))"]).rewritten, ["(f 3 (+ 1 2 z))"]);
}

#[test]
fn a_flat_body_matches_nested_and_flat_programs() {
    let (programs, given) =
        (["(+ (+ c x) (+ b a))", "(+ y b z a w c v u t)"], library(&[(1, "(+ a b c #0)")]));
    let outcome =
        same_values(verified(hemstitch::rewrite(&corpus(&programs), &given, &arithmetic(0)).unwrap()));
    assert_eq!(outcome.rewritten, ["(fn_0 x)", "(fn_0 (+ y z w v u t))"]);
    assert_eq!(bodies(&outcome), ["(+ a b c #0)"]);
}

#[test]
fn long_flat_sums_get_their_shared_terms_and_honest_costs() {
    for seed in 0..4 {
        let mut rng = Rng::with_seed(seed);
        let program = |number: usize| {
            let shared = ["(sin a)", "(* k v w)", &format!("(f p{number} p{number})")].map(Tree::parse);
            let mut operands =
                (0..15).map(|index| sym(&format!("x{number}_{index}"))).chain(shared).collect_vec();
            rng.shuffle(&mut operands);
            call(sym("+"), operands).to_string()
        };
        let programs = (0..10).map(program).collect_vec();
        let outcome = same_values(learn(&programs, &arithmetic(5)));
        assert!(
            outcome.rewritten.iter().all(|own| own.matches('+').count() == 1 && !own.contains("sin")),
            "{outcome}"
        );
        assert!(outcome.abstractions.iter().all(|entry| entry.utility > 0), "{outcome}");
        let cost: i64 = outcome.rewritten.iter().map(|text| Tree::parse(text).cost(&Costs::default())).sum();
        assert_eq!(outcome.final_cost as i64, cost);
        let again = verified(hemstitch::rewrite(&corpus(&programs), &outcome, &arithmetic(0)).unwrap());
        assert!(again.final_cost <= outcome.final_cost);
    }
}
