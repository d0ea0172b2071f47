//! What the search finds with rules, at its defaults.

use fastrand::Rng;
use hemstitch::{Ending, FrontStageEnding, Options, Outcome, Split};

use crate::common::command::run;
use crate::common::{bodies, corpus, learn, syntactic, verified, with_rules};

fn case(name: &str, flags: &str) -> Outcome {
    let file =
        run(&format!("learn tests/inputs/{name}.txt -r tests/inputs/{name}.rules -i 1 {flags} -o -"), "")
            .success();
    verified(Outcome::from_json(&file).unwrap())
}

#[test]
fn a_body_that_most_programs_only_have_through_an_identity() {
    assert_eq!(case("identity", "-a 2").total_cost(), 2_119);
}

#[test]
fn a_body_that_has_both_branches_of_a_choice() {
    let outcome = case("branch", "-a 2");
    assert_eq!(
        (bodies(&outcome)[0], outcome.abstractions[0].utility),
        ("(run (pick #0 (m n o p q) (r s t u v)))", 2_020)
    );
}

#[test]
fn beta_inversion_abstracts_an_operand_that_only_the_rules_form() {
    let outcome = case("operand-by-rule", "--beta-steps 1 -a 1");
    assert!(outcome.total_cost() <= 8_383, "{outcome}");

    // The library finds that operand in a program that it has not seen.
    let unseen = corpus(&[
        "(frame (grid a b c) (new (+ (scale unit (tall x y)) (+ z (ring (turn half) wide)))) (axis u v w))",
    ]);
    let again = verified(hemstitch::rewrite(&unseen, &outcome, &outcome.options).unwrap());
    assert!(again.rewritten[0].starts_with("(fn_0 (lam (new"), "{again}");
}

#[test]
fn a_derived_operand_may_have_a_variable_and_lie_under_a_lambda() {
    let program =
        |k: usize| format!("(lam (p q r s (op{k} (lam (h $0 (+ (big x y z) (+ k{k} (g $1 u v))))))))");
    let mut options = with_rules("(+ ?a ?b) => (+ ?b ?a)  (+ (+ ?a ?b) ?c) <=> (+ ?a (+ ?b ?c))");
    (options.iterations, options.max_arity) = (1, Some(1));
    let outcome = learn(&(0..6).map(program).collect::<Vec<_>>(), &options);
    assert!(
        bodies(&outcome)[0].contains("(big x y z)") && bodies(&outcome)[0].contains("(g $0 u v)"),
        "{outcome}"
    );
}

#[test]
fn rules_go_on_while_the_graph_is_small_unless_their_rounds_are_set() {
    let (rule, program) =
        ("(go (s ?n)) => (s (go ?n))  (go z) => z", format!("(go {}z{})", "(s ".repeat(20), ")".repeat(20)));
    let outcome = learn(&[&program], &with_rules(rule));
    let stage = outcome.front_stage.as_ref().unwrap();
    assert_eq!(
        (stage.ending, stage.rounds, outcome.options.rewrite_steps),
        (FrontStageEnding::Saturated, 21, 21)
    );
    assert!(!outcome.rewritten[0].contains("go"));

    let folder = crate::common::command::folder(&[("my.rules", rule.as_bytes())]);
    let set =
        crate::common::command::run_in(folder.path(), "learn - -r my.rules --rewrite-steps 8 -o -", &program)
            .json();
    assert_eq!(
        (&set["front_stage"]["rounds"], &set["front_stage"]["ending"]),
        (&8.into(), &"round_limit".into())
    );
    let endless = learn(&["(f a)"], &with_rules("(f ?x) => (f (g ?x))")).front_stage.unwrap();
    assert_eq!((endless.ending, endless.rounds), (FrontStageEnding::RoundLimit, 100));
}

const REORDER: &str = "(+ ?a ?b) => (+ ?b ?a)  (+ (+ ?a ?b) ?c) <=> (+ ?a (+ ?b ?c))";
/// With an identity and distribution, a search has no end.
const ENDLESS: &str = "(+ ?a ?b) => (+ ?b ?a)  ?x <=> (* 1 ?x)  (* ?a (+ ?b ?c)) <=> (+ (* ?a ?b) (* ?a ?c))";

fn sum(rng: &mut Rng, leaves: usize, symbols: usize) -> String {
    if leaves == 1 {
        return format!("c{}", rng.usize(..symbols));
    }
    let (operator, left) = (["+", "+", "*", "f"][rng.usize(..4)], rng.usize(1..leaves));
    format!("({operator} {} {})", sum(rng, left, symbols), sum(rng, leaves - left, symbols))
}

fn sums(seed: u64, count: usize, leaves: usize) -> Vec<String> {
    let mut rng = Rng::with_seed(seed);
    (0..count).map(|_| sum(&mut rng, leaves, 4)).collect()
}

fn first_only(rules: &str, arity: usize, effort: f64) -> Options {
    let mut options = with_rules(rules);
    (options.iterations, options.max_arity, options.effort) = (1, Some(arity), effort);
    options
}

#[test]
fn far_more_effort_or_arity_often_finds_a_better_first_abstraction() {
    let mut gains = [0, 0];
    for seed in 0..8 {
        // A lambda brings beta-inversion in.
        let wrap = |program| if seed % 4 < 2 { program } else { format!("(lam (g $0 {program}))") };
        let programs: Vec<_> = sums(seed, 12, 9).into_iter().map(wrap).collect();
        let cost = |(arity, effort)| {
            let mut options = first_only([REORDER, ENDLESS][seed as usize % 2], arity, effort);
            options.max_nodes = Some(2_000);
            learn(&programs, &options).total_cost()
        };
        let (arities, efforts) = ([(0, 0.2), (4, 0.2)].map(cost), [(3, 0.01), (3, 1.0)].map(cost));
        for ([little, much], gains) in [arities, efforts].into_iter().zip(&mut gains) {
            *gains += usize::from(much < little);
        }
    }
    assert!(gains[0] >= 4 && gains[1] >= 4, "{gains:?}");
}

#[test]
fn four_times_the_effort_doubles_the_room_for_rules() {
    let (programs, rule) = (["(k (f a) b)", "(k (f a) c)"], "(f ?x) => (f (g ?x))");
    let [less, default, more] = [0.5, 1.0, 4.0].map(|effort| learn(&programs, &first_only(rule, 1, effort)));
    let bounds = |outcome: &Outcome| (outcome.options.max_nodes.unwrap(), outcome.options.rewrite_steps);
    assert_eq!(bounds(&less), bounds(&default));
    assert_eq!(bounds(&more), (2 * bounds(&default).0, 2 * bounds(&default).1));
    assert!(more.total_cost() <= default.total_cost());
}

#[test]
fn a_search_with_rules_is_the_same_on_any_number_of_threads() {
    let mut options = first_only(&format!("{ENDLESS}  (+ (+ ?a ?b) ?c) <=> (+ ?a (+ ?b ?c))"), 3, 0.5);
    (options.iterations, options.max_nodes) = (3, Some(40_000));
    let [one, five] = [1, 5].map(|threads| {
        options.threads = threads;
        hemstitch::learn(&corpus(&sums(1, 150, 16)), &options).unwrap()
    });
    assert!(one.front_stage.as_ref().unwrap().nodes > 24_000, "the climb should need a near part: {one}");
    assert_eq!(one.to_json(), five.to_json());
}

#[test]
fn the_summary_says_once_that_a_search_was_cut_short_and_what_to_raise() {
    let mut options = first_only(REORDER, 2, 0.01);
    options.iterations = 3;
    let (programs, summary) = (sums(2, 8, 6), |outcome: &Outcome| outcome.to_string());
    let cut = learn(&programs, &options);
    assert!(cut.abstractions.len() > 1 && cut.ending == Ending::StepLimit, "{cut}");
    assert!(
        !summary(&cut).contains("ran to its end") && summary(&cut).matches("--effort").count() == 1,
        "{cut}"
    );

    options.effort = 3.0;
    let whole = learn(&programs, &options);
    assert_eq!(summary(&whole).matches("ran to its end").count(), whole.abstractions.len(), "{whole}");
    assert!(!summary(&whole).contains("--effort"), "{whole}");
}

#[test]
fn a_syntactic_result_in_place_of_a_search_that_was_cut_short_claims_no_proof() {
    let programs = ["(k (p q r s) (+ a b))", "(m (p q r s) (+ c d))"];
    let outcome = learn(&programs, &first_only(ENDLESS, 2, 0.001));
    assert!(outcome.fell_back_to_syntactic && !outcome.to_string().contains("ran to its end"), "{outcome}");
    assert_eq!(outcome.abstractions[0].ending, Some(Ending::StepLimit));
}

#[test]
fn the_budget_holds_under_bayes_where_equalities_make_cycles() {
    let rules = "(cons (car ?xs) (cdr ?xs)) => ?xs  (car (cons ?x ?xs)) => ?x  (index 0 ?xs) <=> (car ?xs)
        (map (lam $0) ?xs) => ?xs  (map ?f empty) => empty  (fold empty ?z ?f) => ?z  (length empty) => 0";
    let programs = include_bytes!("../inputs/bayes-with-rules.json");
    let folder = crate::common::command::folder(&[("my.rules", rules.as_bytes()), ("in.json", programs)]);
    let file =
        crate::common::command::run_in(folder.path(), "learn in.json -r my.rules --objective bayes -o -", "");
    let outcome = verified(Outcome::from_json(&file.success()).unwrap());
    assert!(outcome.final_score > outcome.original_score && outcome.ending == Ending::StepLimit, "{outcome}");
    assert!(outcome.abstractions.iter().all(|abstraction| abstraction.steps < 50_000), "{outcome:?}");
}

#[test]
fn a_close_call_is_settled_by_what_follows_and_compare_credits_that() {
    let mut options = first_only(REORDER, 2, 0.1);
    options.iterations = 3;
    let has_looked_ahead = |programs: &Vec<String>| learn(programs, &options).looked_ahead;
    let programs = (0..40).map(|seed| sums(seed, 20, 8)).find(has_looked_ahead).unwrap();
    let comparison = hemstitch::compare(&corpus(&programs), &options, &Split::default()).unwrap();
    let control = &comparison.run("syntactic_beam").unwrap().outcome;
    assert!(control.options.beam == 2 && control.front_stage.is_none());
    assert!(
        comparison.to_string().contains("syntactic, beam 2") && comparison.to_string().contains("close call")
    );
    assert!(!learn(&programs, &syntactic()).looked_ahead);
}

#[test]
fn a_large_corpus_is_climbed_in_a_sample_and_explained_in_full() {
    // Only commutativity shows the idiom in full. The noise makes the graph large.
    let mut rng = Rng::with_seed(0);
    let program = |_| {
        let [x, y] = [["(p q)", "(r s)"], ["(t u)", "(v w)"]].map(|mut pair| {
            rng.shuffle(&mut pair);
            pair.join(" ")
        });
        let noise: Vec<_> = (0..110).map(|_| format!("n{}", rng.usize(..10_000))).collect();
        format!("(top ({}) (idiom (+ {x}) (+ {y}) k{}))", noise.join(" "), rng.usize(..1_000))
    };
    let programs: Vec<_> = (0..2_000).map(program).collect();
    let outcome = learn(&programs, &first_only("swap: (+ ?a ?b) => (+ ?b ?a)", 1, 1.0));
    assert_eq!(outcome.abstractions[0].num_uses, 2_000, "{outcome}");
    let (counted, left_out) = (outcome.rule_uses[0].relied_on, outcome.front_stage.unwrap().unexplained);
    assert!(left_out == 0 && (1_400..1_600).contains(&counted), "{counted}, {left_out}");
}
