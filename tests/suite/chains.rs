//! Long sums, and other chains of an associative operator. Rewritten programs are evaluated before and after.

use fastrand::Rng;
use hemstitch::{Corpus, Costs, Ending, FrontStageEnding, Options, Outcome, Rules};
use itertools::Itertools;

use crate::common::command::run;
use crate::common::rational::same_values;
use crate::common::tree::{Tree, call, sym};
use crate::common::{corpus, learn, library, options, refactor, verified, with_rules};

pub const LAWS: &str = "(+ ?a ?b) => (+ ?b ?a)\n(+ (+ ?a ?b) ?c) => (+ ?a (+ ?b ?c))\n";
const SEQUENCE: &str = "(then (then ?a ?b) ?c) => (then ?a (then ?b ?c))";

/// The chain of `operands` in their order, with random parentheses.
pub fn bracketed(rng: &mut Rng, operator: &str, mut operands: Vec<Tree>) -> Tree {
    while operands.len() > 1 {
        let at = rng.usize(..operands.len() - 1);
        let joined = call(sym(operator), operands.drain(at..at + 2));
        operands.insert(at, joined);
    }
    operands.remove(0)
}

/// The chain of `others` terms such as `x3`, with each of `special` at a random place among them.
fn among(seed: u64, operator: &str, special: &[&str], others: usize) -> String {
    let others = (0..others).map(|index| sym(&format!("x{index}")));
    let (mut rng, mut operands) =
        (Rng::with_seed(seed), others.chain(special.iter().map(|own| Tree::parse(own))).collect_vec());
    rng.shuffle(&mut operands);
    bracketed(&mut rng, operator, operands).to_string()
}

/// Chains that share some operands with a parameter inside, and what one abstraction of those saves. Sums are shuffled.
fn planted(seed: u64, operator: &str, (shared, others): (usize, usize), count: usize) -> (Vec<String>, i64) {
    let (mut rng, costs) = (Rng::with_seed(seed), Costs::default());
    let operand = |index: usize, constant: &str, variable: &str| {
        let shapes = [
            format!("(f {constant} {variable})"),
            format!("(g (h {variable} {constant}))"),
            format!("(g {constant})"),
        ];
        Tree::parse(&shapes[index % shapes.len()])
    };
    let group = (0..shared).map(|index| operand(index, &format!("k{index}"), "#0")).collect_vec();
    let body = bracketed(&mut rng, operator, [vec![Tree::Param(1)], group.clone()].concat());
    let (mut programs, mut saving) = (Vec::new(), -body.cost(&costs));
    for _ in 0..count {
        let variable = sym(&format!("v{}", rng.u32(..)));
        let noise =
            (0..others).map(|index| operand(index, &format!("c{}", rng.u8(..)), &format!("y{}", rng.u8(..))));
        let mut operands = noise.collect_vec();
        let arguments = [variable, bracketed(&mut rng, operator, operands.clone())];
        saving += body.fill(&arguments).cost(&costs) - call(sym("fn"), arguments.clone()).cost(&costs);
        let at = rng.usize(1..others);
        operands.splice(at..at, group.iter().map(|own| own.fill(&arguments)));
        if operator == "+" {
            rng.shuffle(&mut operands);
        }
        programs.push(bracketed(&mut rng, operator, operands).to_string());
    }
    (programs, saving)
}

fn first_only(rules: &str) -> Options {
    options(|options| (options.rules, options.iterations) = (Rules::parse(rules).unwrap(), 1))
}

fn arithmetic() -> Options {
    options(|options| options.rules = Rules::load("arithmetic").unwrap())
}

fn saved(outcome: &Outcome) -> i64 {
    outcome.original_cost as i64 - outcome.total_cost() as i64
}

#[test]
fn the_laws_are_recognised_in_their_usual_spellings() {
    let recognised = |rules: &str| {
        let operators = refactor(rules, &["(f a b)"]).front_stage.unwrap().operators;
        operators.iter().map(|own| (own.name.clone(), own.commutative)).collect_vec()
    };
    let commutes = "(f ?x ?y) <=> (f ?y ?x)\n";
    for (law, is_associativity) in [
        ("(f (f ?a ?b) ?c) => (f ?a (f ?b ?c))", true),
        ("assoc: (f ?p (f ?q ?r)) ==> (f (f ?p ?q) ?r)", true),
        ("(@ (@ f ?a) (f ?b ?c)) <=> (f (f ?a ?b) ?c)", true),
        ("(f ?a (f ?b ?c)) => (f ?b (f ?a ?c))", false),
        ("(f (f ?a ?b) ?c) => (f (f ?b ?c) ?a)", false),
    ] {
        assert_eq!(recognised(&format!("{commutes}{law}")), [("f".into(), true)], "{law}");
        assert_eq!(recognised(law), Vec::from_iter(is_associativity.then(|| ("f".into(), false))), "{law}");
    }
    for other in [
        "(f (f ?a ?b) ?c) ~> (f ?a (f ?b ?c))",
        "(f (f ?a ?b) ?c) => (f ?a (f ?b ?c)) if (number ?a)",
        "(f (f ?a ?a) ?c) => (f ?a (f ?a ?c))",
        "(f (f ?a ?b) ?c) => (f ?c (f ?b ?a))",
        "(f (f ?a ?b) ?c) => (f ?a (g ?b ?c))",
    ] {
        assert_eq!(recognised(&format!("{commutes}{other}")), [], "{other}");
    }
    let summary = refactor(&format!("{LAWS}{SEQUENCE}"), &["(+ a b)"]).to_string();
    assert!(summary.contains("Associative and commutative: `+`.\nAssociative: `then`."), "{summary}");
}

#[test]
fn the_first_abstraction_reaches_a_planted_saving() {
    let sums = [(3, 2), (4, 4), (8, 8), (20, 60)].map(|size| ("+", LAWS, size));
    for (operator, rules, size) in
        sums.into_iter().chain([("then", SEQUENCE, (5, 15)), ("then", SEQUENCE, (20, 180))])
    {
        let (programs, saving) = planted(0, operator, size, 40);
        let outcome = same_values(learn(&programs, &first_only(rules)));
        assert!(saved(&outcome) >= saving, "{operator} {size:?}: {saving}\n{outcome}");
    }
}

#[test]
fn a_group_that_few_sums_share_is_found() {
    let (mut programs, saving) = planted(1, "+", (20, 5), 4);
    programs.extend((0..30).map(|seed| among(seed, "+", &[], 6).replace('x', &format!("z{seed}_"))));
    assert!(saved(&learn(&programs, &first_only(LAWS))) >= saving);
}

#[test]
fn three_terms_among_twelve() {
    let corpus = Corpus::load("tests/inputs/sums/twelve-terms.txt").unwrap();
    let mut options = arithmetic();
    options.iterations = 1;
    let outcome = same_values(verified(hemstitch::learn(&corpus, &options).unwrap()));
    assert!(["(sin a)", "(cos b)", "(exp c)"].iter().all(|term| outcome.abstractions[0].body.contains(term)));
    assert!(outcome.rewritten.iter().all(|program| program.contains("fn_0") && !program.contains("sin")));
}

/// The programs that `rules` and the abstractions of these `bodies` make of `programs`.
fn rewritten(rules: &str, bodies: &[(usize, &str)], programs: &[String]) -> Vec<String> {
    let outcome = hemstitch::rewrite(&corpus(programs), &library(bodies), &with_rules(rules)).unwrap();
    same_values(verified(outcome)).rewritten
}

#[test]
fn a_body_takes_some_operands_of_a_new_sum_as_often_as_it_can() {
    let twice = ["(sin u)", "(cos u)", "k", "k", "(sin w)", "(cos w)", "(sin other)"];
    let programs = (0..8).map(|seed| among(seed, "+", &twice, 30)).collect_vec();
    for body in [(1, "(+ (+ (sin #0) k) (cos #0))"), (2, "(+ (cos #0) (+ (+ k #1) (sin #0)))")] {
        for program in rewritten(LAWS, &[body], &programs) {
            assert!(program.matches("fn_0").count() == 2 && !program.contains("cos"), "{program}");
        }
    }
    // The later abstraction calls the earlier, which has a choice of operands.
    let bodies = [(1, "(+ (sin #0) k)"), (1, "(+ (fn_0 #0) (+ (cos #0) (g p q r)))")];
    let programs = (0..8)
        .map(|seed| among(seed, "+", &["(sin u)", "(sin w)", "(cos w)", "k", "(g p q r)"], 20))
        .collect_vec();
    assert!(rewritten(LAWS, &bodies, &programs).iter().all(|program| program.contains("(fn_1 w)")));
}

#[test]
fn a_parameter_stands_for_several_operands_in_two_places() {
    let sum = |seed, more| among(seed, "+", more, 12);
    let programs = [
        format!("(p (q {}) (r {}))", sum(0, &["a"]), sum(1, &["b"])),
        format!("(p (q {}) (r {}))", sum(2, &["a"]), sum(3, &["b", "c"])),
        format!("(p (q {}) (s {}))", sum(4, &["a"]), sum(5, &[])),
    ];
    let bodies = [(1, "(p (q (+ a #0)) (r (+ #0 b)))"), (1, "(p (q (+ #0 a)) (s #0))")];
    let starts = rewritten(LAWS, &bodies, &programs).into_iter().map(|program| program[..5].to_owned());
    assert_eq!(starts.collect_vec(), ["(fn_0", "(p (q", "(fn_1"]);
}

#[test]
fn associativity_alone_matches_runs_and_keeps_the_order() {
    let steps = |text: &str| {
        bracketed(&mut Rng::with_seed(0), "then", text.split(' ').map(sym).collect()).to_string()
    };
    let programs = [steps("p q a b c r s t a b c u v"), steps("p q a c b r s t a b x c u")];
    for body in [
        (0, "(then a (then b c))"),
        (1, "(then (then #0 a) (then b c))"),
        (2, "(then #0 (then a (then b (then c #1))))"),
    ] {
        let written = rewritten(SEQUENCE, &[body], &programs);
        assert_eq!((written[0].matches("fn_0").count(), &written[1]), (2, &programs[1]), "{}", body.1);
    }
    assert!(
        rewritten(SEQUENCE, &[(1, "(then (then (then s t) #0) (then u v))")], &programs)[0].contains("fn_0")
    );
}

#[test]
fn other_rules_find_their_operands_anywhere_in_a_long_chain() {
    let simplified = |set: &str, program: String| {
        let options = options(|options| (options.rules, options.iterations) = (Rules::load(set).unwrap(), 0));
        let outcome = learn(&[program], &options);
        assert_ne!(outcome.front_stage.as_ref().unwrap().ending, FrontStageEnding::NodeLimit);
        if set == "arithmetic" { same_values(outcome) } else { outcome }.rewritten.remove(0)
    };
    let words = |program: &str, word: &str| program.split([' ', '(', ')']).filter(|own| *own == word).count();
    for seed in 0..3 {
        let factored =
            simplified("arithmetic", among(seed, "+", &["(* a (* p q))", "(* r a)", "(* (* s a) t)"], 100));
        assert_eq!(words(&factored, "a"), 1, "{factored}");
        let numbers = (1..=20).map(|number| number.to_string()).collect_vec();
        let folded =
            simplified("arithmetic", among(seed, "+", &numbers.iter().map(String::as_str).collect_vec(), 60));
        assert_eq!((words(&folded, "210"), words(&folded, "+")), (1, 60), "{folded}");
        assert_eq!(words(&simplified("arithmetic", among(seed, "*", &["1", "1", "1"], 50)), "1"), 0);
        assert_eq!(simplified("arithmetic", among(seed, "*", &["0"], 50)), "0");
        assert_eq!(
            simplified("arithmetic", format!("(- {} {})", among(seed, "+", &[], 40), among(9, "+", &[], 40))),
            "0"
        );
        assert_eq!(simplified("boolean", among(seed, "and", &["(not x7)"], 50)), "false");
        let negated = among(seed, "or", &["(not p)", "(not q)", "(not r)", "(not s)", "(not t)"], 40);
        assert_eq!(words(&simplified("boolean", negated), "not"), 1);
        let negations = (0..30).map(|index| format!("(not y{index})")).collect_vec();
        let denied = among(seed, "or", &negations.iter().map(String::as_str).collect_vec(), 0);
        assert_eq!(words(&simplified("boolean", format!("(not {denied})")), "not"), 0);
    }
    let steps = among(0, "then", &["skip", "skip"], 60);
    let outcome =
        refactor(&format!("{SEQUENCE}\n(then (then x1 skip) ?a) ~> ?a\n(then ?a skip) ~> ?a"), &[&steps]);
    assert!(!outcome.rewritten[0].contains("skip"), "{}", outcome.rewritten[0]);
}

#[test]
fn a_call_may_put_an_equal_term_for_operands_that_stand_apart() {
    let programs = ["(+ d (sin a) e g h (* $0 c $0) i j (sin a) k)"];
    let given = library(&[(2, "(+ (* c #0) (* 2 #1))")]);
    let outcome =
        same_values(verified(hemstitch::rewrite(&corpus(&programs), &given, &arithmetic()).unwrap()));
    assert!(outcome.rewritten[0].contains("fn_"), "{outcome}");
}

#[test]
fn a_program_with_a_redex_of_its_own_gets_calls_in_its_long_sums() {
    let sum = |seed| among(seed, "+", &["(f a b $0)", "(g c d)"], 20).replace('x', &format!("x{seed}_"));
    let programs =
        (0..4).map(|seed| format!("((lam ($0 $0)) (lam (h ($0 $0) {})))", sum(seed))).collect_vec();
    let given = library(&[(1, "(+ (f a b #0) (g c d))")]);
    let outcome = verified(hemstitch::rewrite(&corpus(&programs), &given, &first_only(LAWS)).unwrap());
    assert!(outcome.rewritten.iter().all(|program| !program.contains("(g c d)")), "{outcome}");
}

#[test]
fn a_search_is_complete_only_if_it_saw_every_grouping() {
    let ending = |others, rounds| {
        let programs = (0..3)
            .map(|seed| among(seed, "+", &["(f a b c)"], others).replace('x', &format!("x{seed}")))
            .collect_vec();
        let mut options = first_only(LAWS);
        (options.max_arity, options.rewrite_steps) = (Some(1), rounds);
        let outcome = learn(&programs, &options);
        assert_eq!(
            outcome.abstractions[0].ending == Some(Ending::Complete),
            outcome.to_string().contains("ran to its end")
        );
        (outcome.ending == Ending::Complete, outcome.front_stage.unwrap().unlisted_groupings)
    };
    assert_eq!([ending(3, 8), ending(3, 1), ending(12, 8)], [(true, false), (false, true), (false, true)]);
}

#[test]
fn verify_takes_any_grouping_and_nothing_else() {
    let is_accepted = |rules: &str, original: String, rewritten: String| {
        let mut outcome = refactor(rules, &[&original]);
        outcome.rewritten[0] = rewritten;
        let faults = hemstitch::verify(&outcome).unwrap().faults;
        !faults.iter().any(|fault| fault.contains("not shown equal"))
    };
    let sum = |seed, special| among(seed, "+", special, 50);
    assert!(is_accepted(LAWS, sum(0, &["a", "a", "b"]), sum(1, &["a", "b", "a"])));
    for other in [&["a", "b", "b"][..], &["a", "b"], &["a", "a", "a", "b"]] {
        assert!(!is_accepted(LAWS, sum(0, &["a", "a", "b"]), sum(1, other)));
    }
    let steps = |seed, order: &[usize]| {
        bracketed(
            &mut Rng::with_seed(seed),
            "then",
            order.iter().map(|step| sym(&format!("s{step}"))).collect(),
        )
        .to_string()
    };
    let mut order = (0..40).collect_vec();
    let original = steps(0, &order);
    assert!(is_accepted(SEQUENCE, original.clone(), steps(1, &order)));
    order.swap(20, 21);
    assert!(!is_accepted(SEQUENCE, original, steps(1, &order)));
}

#[test]
fn one_hard_program_does_not_starve_the_others() {
    let rules = "(grow ?x) => (fork (grow (l ?x)) (grow (r ?x)) (grow (m ?x)) (grow (n ?x)))\n\
        (count ?n) => (count (eval! (+ ?n 1))) if (distinct ?n 7)\n(count 7) => done";
    let mut options = with_rules(rules);
    (options.iterations, options.max_nodes) = (0, Some(1_000));
    let outcome = learn(&["(grow a)", "(grow b)", "(count 0)"], &options);
    assert_eq!(outcome.rewritten[2], "done");
    assert_eq!(outcome.front_stage.unwrap().ending, FrontStageEnding::NodeLimit);
}

/// A random formula with long sums and products of a few recurring terms.
fn formula(rng: &mut Rng, depth: usize) -> Tree {
    let leaves = ["a", "b", "c", "d", "$0", "$1", "0", "1", "2", "0.5", "(sin a)", "(f b $0)", "(neg c)"];
    match rng.usize(..if depth == 0 { 1 } else { 7 }) {
        0 | 1 => Tree::parse(leaves[rng.usize(..leaves.len())]),
        2 => call(sym(["-", "/", "f"][rng.usize(..3)]), [formula(rng, depth - 1), formula(rng, depth - 1)]),
        kind => {
            let operands = (0..rng.usize(2..=2 + 5 * depth)).map(|_| formula(rng, depth - 1)).collect();
            bracketed(rng, if (kind == 3) == (depth == 2) { "*" } else { "+" }, operands)
        }
    }
}

#[test]
fn random_formulas_keep_their_values_through_every_command() {
    let seeds = std::env::var("CHAIN_SEEDS").map_or(6, |count| count.parse().unwrap());
    for seed in 0..seeds {
        let mut rng = Rng::with_seed(seed);
        let programs = (0..12).map(|_| format!("(f {} e)", formula(&mut rng, 2))).collect_vec();
        let mut options = arithmetic();
        (options.iterations, options.effort, options.beam) = (4, 0.2, 1 + seed as usize % 2);
        let outcome = same_values(learn(&programs[..8], &options));
        let again =
            same_values(verified(hemstitch::rewrite(&corpus(&programs), &outcome, &options).unwrap()));
        assert!(again.final_cost < again.original_cost, "seed {seed}");
    }
}

#[test]
fn a_beam_and_any_number_of_threads_see_through_long_sums() {
    let [(first, _), (second, _)] = [(4, 8), (7, 6)].map(|size| planted(size.0 as u64, "+", size, 8));
    let programs = [first, second.iter().map(|program| program.replace('k', "q")).collect()].concat();
    let mut options = with_rules(LAWS);
    options.iterations = 2;
    let greedy = learn(&programs, &options);
    options.beam = 2;
    let wide = same_values(learn(&programs, &options));
    assert!(wide.total_cost() <= greedy.total_cost());
    assert!(wide.rewritten.iter().all(|program| !program.contains(['k', 'q'])), "{wide}");
    let file = |threads| {
        run(&format!("learn - -r arithmetic -i 2 -o - -t {threads}"), programs.join("\n")).success()
    };
    assert_eq!(file(1), file(4));
}
