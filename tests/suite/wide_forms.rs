//! Corpora in which an operator has two operands here and more there. Programs are run before and after.

use fastrand::Rng;
use hemstitch::Rules;

use crate::common::tree::{Tree, call, sym};
use crate::common::{corpus, learn, options, refactor, verified};
use crate::shipped_rules::{SETS, broken_as, mixed_corpus, seeded_options};

/// For an operator that takes any number of operands, its usual number and some terms that may be further ones.
fn further_operands(head: &Tree) -> Option<(usize, &'static [&'static str])> {
    Some(match head.to_string().as_str() {
        "+" | "-" | "*" | "/" => (2, &["2", "3", "(+ 1 2)"]),
        "and" | "or" => (2, &["true", "false", "(not true)"]),
        "C" => (2, &["l", "(C c r)"]),
        "T" => (2, &["(M 2 0 1 0)", "(M 1 0 0 0)"]),
        "map" => (2, &["(range 2)", "empty"]),
        "range" | "car" | "cdr" | "length" => (1, &["1", "2"]),
        _ => return None,
    })
}

/// Rebuilds each form of `tree` by `form`, the innermost first.
fn map_forms(tree: &Tree, form: &mut impl FnMut(Tree, Vec<Tree>) -> Tree) -> Tree {
    let (head, operands) = tree.spine();
    let head =
        if let Tree::Lam(body) = head { Tree::Lam(map_forms(body, form).into()) } else { head.clone() };
    let operands = operands.into_iter().map(|operand| map_forms(operand, form)).collect();
    form(head, operands)
}

/// `tree` with one or two more operands in some of its forms.
fn widened(tree: &Tree, rng: &mut Rng) -> Tree {
    map_forms(tree, &mut |head, mut operands| {
        if let Some((_, terms)) =
            further_operands(&head).filter(|&(usual, _)| usual == operands.len() && rng.bool())
        {
            operands.extend((0..rng.usize(1..=2)).map(|_| Tree::parse(rng.choice(terms).unwrap())));
        }
        call(head, operands)
    })
}

/// What a program with wide forms means, in forms that the evaluator knows. `(+ a b c)` is `(+ (+ a b) c)`.
/// A list primitive is paired with its further operands, so that it is not curried either.
fn meaning(tree: &Tree) -> Tree {
    map_forms(tree, &mut |head, mut operands| {
        let usual = further_operands(&head).map_or(operands.len(), |(usual, _)| usual.min(operands.len()));
        let further = operands.split_off(usual);
        let joint = if usual == 2 && head != sym("map") { head.clone() } else { sym("pair") };
        further.into_iter().fold(call(head, operands), |start, operand| call(joint.clone(), [start, operand]))
    })
}

/// The programs that bait the rules of `set`, each also with wide forms. So a wide form starts with a whole one.
fn wide_corpus(set: &str, seed: u64) -> Vec<String> {
    let (narrow, mut rng) = (mixed_corpus(set, seed), Rng::with_seed(seed));
    let wide: Vec<_> = narrow.iter().map(|text| widened(&Tree::parse(text), &mut rng).to_string()).collect();
    [narrow, wide].concat()
}

const SEEDS: u64 = 25;

#[test]
fn no_shipped_set_breaks_a_program_with_wide_forms() {
    for set in SETS {
        let (mut runs, mut relied_on) = (0, 0);
        for seed in 0..SEEDS {
            let options = seeded_options(set, seed);
            let programs = wide_corpus(set, seed);
            let outcome = learn(&programs, &options);
            let again = verified(hemstitch::rewrite(&corpus(&programs), &outcome, &options).unwrap());
            for outcome in [&outcome, &again] {
                assert_eq!(broken_as(meaning, outcome, &mut runs), [""; 0], "{set}, seed {seed}");
                assert_eq!(outcome.warnings, [""; 0], "{set}, seed {seed}");
            }
            relied_on += outcome.rule_uses.iter().map(|used| used.relied_on).sum::<usize>();
        }
        assert!(runs > 2_000 && relied_on > 50, "{set}: {runs} runs, {relied_on} uses of rules");
    }
}

#[test]
fn the_same_rules_from_a_user_break_some_and_are_warned_of() {
    for set in SETS {
        // Under other names they are no copy of the set.
        let text = Rules::load(set).unwrap().to_string().replace("variadic:", "//").replace(':', "_of_mine:");
        let breaks = |&seed: &u64| {
            let programs = wide_corpus(set, seed);
            let outcome = refactor(&text, &programs.iter().map(String::as_str).collect::<Vec<_>>());
            let is_broken = !broken_as(meaning, &outcome, &mut 0).is_empty();
            let is_warned_of =
                outcome.warnings.iter().any(|warning| warning.contains("start of a longer form"));
            assert!(is_warned_of || !is_broken, "{set}, seed {seed}");
            is_broken
        };
        assert!((0..SEEDS).filter(breaks).count() >= 3, "{set}");
    }
}

#[test]
fn shipped_rules_still_rewrite_beside_and_inside_a_wide_form() {
    let mut options =
        options(|options| (options.rules, options.iterations) = (Rules::load("arithmetic").unwrap(), 0));
    let programs = ["(f (- 5 2) (- 5 2 z))", "(- (+ 1 2) (* y 1) z)", "(- 1 2 3 4)"];
    assert_eq!(learn(&programs, &options).rewritten, ["(f 3 (- 5 2 z))", "(- 3 y z)", "(- 1 2 3 4)"]);

    let copy = refactor(&format!("mine: (id ?x) => ?x\n{}", options.rules), &programs);
    assert_eq!(copy.rewritten, ["(f 3 (- 5 2 z))", "(- 3 y z)", "(- 1 2 3 4)"]);

    // A user's own rule for three operands opens those forms to the shipped ones, and no longer forms.
    options.rules.append(Rules::parse("(- ?a ?b ?c) => (- (- ?a ?b) ?c)").unwrap());
    let outcome = learn(&programs, &options);
    assert_eq!(outcome.rewritten, ["(f 3 (- 3 z))", "(- 3 y z)", "(- 1 2 3 4)"]);
    assert_eq!(outcome.warnings, [""; 0]);
}

#[test]
fn a_users_rule_is_warned_of_on_each_side_that_it_may_replace() {
    let warnings = |rules| refactor(rules, &["(- a b)", "(neg (- c))"]).warnings.join("\n");
    assert!(
        warnings("r: (neg ?x) => (- ?x)")
            .starts_with("rule `r` gives `-` 1 operand, and the corpus gives it up to 2")
    );
    assert_eq!(warnings("r: (neg ?x) ~> (- ?x)"), "");
    assert_eq!(warnings("r: (neg (- ?x)) => ?x"), "");
}
