//! Evening out style in terms, and beta-inversion with more than two operands.

use fastrand::Rng;
use hemstitch::{Automaton, Corpus, Options, Outcome, Rules};

use crate::common::command::run;
use crate::common::language::{Value, is_kept};
use crate::common::{bodies, corpus, learn, options, verified};
use crate::strict::{list, value};

fn recursion() -> Options {
    options(|options| options.rules = Rules::load("recursion").unwrap())
}

fn case(name: &str, options: &Options) -> Outcome {
    verified(
        hemstitch::learn(&Corpus::load(format!("tests/inputs/scheme/{name}")).unwrap(), options).unwrap(),
    )
}

#[test]
fn the_exercises_give_three_folds_map_and_filter() {
    let outcome = case("exercises.txt", &recursion());
    let expected = [
        "(fix (lam (lam (if (empty? $0) #0 (#1 (car $0) ($1 (cdr $0)))))))",
        "(fix (lam (lam (if (leaf? $0) #0 (#1 (val $0) ($1 (left $0)) ($1 (right $0)))))))",
        "(fix (lam (lam (lam (if (empty? $1) $0 ($2 (cdr $1) (#0 $0 (car $1))))))))",
        "(fn_0 empty (lam (lam (cons (#0 $1) $0))))",
        "(fn_0 empty (lam (lam (if (#0 $1) (cons $1 $0) $0))))",
    ];
    assert_eq!(bodies(&outcome)[..5], expected);
    assert!(outcome.rule_uses.iter().all(|used| used.relied_on > 0));
    assert!(outcome.total_cost() * 10 < case("exercises.txt", &options(|_| ())).total_cost() * 9);
}

#[test]
fn a_fold_on_trees_needs_no_flag() {
    let mut options = options(|options| options.iterations = 1);
    let outcome = case("treefold.txt", &options);
    assert_eq!(outcome.abstractions[0].utility, 8_267);
    let again = hemstitch::rewrite(&corpus(&outcome.original[..3]), &without_programs(&outcome), &options);
    assert_eq!(again.unwrap().rewritten, outcome.rewritten[..3]);
    // A number that the user gives holds.
    options.beta_steps = Some(2);
    assert_eq!(case("treefold.txt", &options).abstractions[0].utility, 3_739);
}

fn without_programs(outcome: &Outcome) -> Outcome {
    let mut library = outcome.clone();
    (library.original, library.rewritten) = Default::default();
    library
}

#[test]
fn a_new_lambda_takes_four_operands_where_tasks_share_them() {
    let program = |body: &str| {
        let body = body
            .replace('A', "(key t)")
            .replace('B', "(value t)")
            .replace('L', "(self (left t))")
            .replace('R', "(self (right t))");
        format!("(fix (lambda (self t) (if (leaf? t) zero {body})))")
    };
    let programs =
        ["(p A (q L B) R)", "(r (s R L) (u B A))", "(v L (w A R) B B)", "(x (y (z B R) A) L)"].map(program);
    assert!(
        bodies(&learn(&programs, &options(|_| ())))[0]
            .contains("(#0 (key $0) (value $0) ($1 (left $0)) ($1 (right $0)))")
    );
}

#[test]
fn redexes_are_reduced_without_a_flag_where_a_call_pays() {
    let outcome = case("redex.txt", &options(|options| options.iterations = 1));
    assert_eq!(outcome.abstractions[0].num_uses, 4);
    assert!(outcome.rewritten.iter().all(|program| program.contains("fn_0")));

    let programs = ["(pair ((lam (q $0)) y) (f a b c x))", "(g (f a b c z))", "((lam (h $0)) w)"];
    let rewritten = learn(&programs, &options(|_| ())).rewritten;
    assert_eq!([&rewritten[0], &rewritten[2]], ["(pair ((lam (q $0)) y) (fn_0 x))", programs[2]]);
}

#[test]
fn a_term_without_a_normal_form_is_left_as_it_is() {
    let omega = "((lam ($0 $0)) (lam ($0 $0)))";
    let programs = ["x", "y"].map(|last| format!("(f a b ((lam (g $0)) c) {omega} {last})"));
    assert_eq!(learn(&programs, &recursion()).rewritten, ["(fn_0 x)", "(fn_0 y)"]);
}

/// A recursion over the list `l` with the number `k`, in one of many styles. It is written with `fix1`.
fn recursive(rng: &mut Rng) -> String {
    let (has_accumulator, is_swapped) = (rng.bool(), rng.bool());
    let order =
        |list: &str, other: &str| if is_swapped { [other, list] } else { [list, other] }.map(str::to_owned);
    let again = |second: &str| format!("(self {})", order("(cdr xs)", second).join(" "));
    let item = rng.choice(["h", "(* h n)", "(+ h 1)", "(* h h)"]).unwrap();
    let (base, step) = match rng.u8(..2) {
        _ if has_accumulator => ("n", again(&format!("({} n {item})", rng.choice(["+", "-", "*"]).unwrap()))),
        0 => ("empty", format!("(cons {item} {})", again("n"))),
        _ => ("0", format!("({} {item} {})", rng.choice(["+", "-"]).unwrap(), again("n"))),
    };
    let step =
        if rng.bool() { format!("((lambda (h) {step}) (car xs))") } else { step.replace(" h", " (car xs)") };
    let body = if rng.bool() {
        format!("(if (empty? xs) {base} {step})")
    } else {
        format!("(if (not (empty? xs)) {step} {base})")
    };
    let [first, second] = order("l", "k");
    format!("(lambda (l k) (fix1 {first} (lambda (self {}) {body}) {second}))", order("xs", "n").join(" "))
}

#[test]
fn generated_recursions_give_what_they_did() {
    for seed in 0..24 {
        let mut rng = Rng::with_seed(seed);
        let programs: Vec<_> = (0..12).map(|_| recursive(&mut rng)).collect();
        let mut options = recursion();
        (options.iterations, options.effort, options.strict) = (3, 0.2, true);
        options.rewritten_intermediates = true;
        options
            .rules
            .append(Rules::parse(if seed % 3 == 0 { "(* ?a ?b) => (* ?b ?a)" } else { "" }).unwrap());
        let outcome = learn(&programs, &options);
        assert!(outcome.rule_uses[0].relied_on > 0 && outcome.ratio() > 1.2, "seed {seed}: {outcome}");
        for (pair, input) in
            itertools::iproduct!(outcome.original.iter().zip(&outcome.rewritten), [&[][..], &[3.0, 1.0, 4.0]])
        {
            let run = |program| value(&outcome, program)?.apply(list(input))?.apply(Value::Number(2.0));
            assert!(run(pair.0).is_some() && is_kept(run(pair.0), run(pair.1)), "seed {seed}: {pair:?}");
        }
        // Without `strict` the calls are only beta-equal, and a beam may exchange them.
        (options.strict, options.beam) = (false, 1 + seed as usize % 2);
        assert!(learn(&programs, &options).total_cost() < outcome.original_cost);
    }
}

#[test]
fn fix1_matches_fix() {
    let programs = [
        "(lambda (l) (fix1 l (lambda (f x) (if (empty? x) 0 (+ (car x) (f (cdr x)))))))",
        "(fix (lambda (f x) (if (empty? x) 1 (* (car x) (f (cdr x))))))",
    ];
    assert_eq!(learn(&programs, &recursion()).abstractions[0].num_uses, 2);
    assert!(!learn(&programs, &recursion()).rewritten.concat().contains("fix"));
}

#[test]
fn compare_shows_what_the_steps_add() {
    let shown = run("compare tests/inputs/scheme/exercises.txt -r recursion -i 3", "").success();
    let ratio = |label: &str| {
        let row = shown.lines().find(|line| line.trim_start().starts_with(&format!("{label}  "))).unwrap();
        row.split_whitespace().rev().nth(2).unwrap().parse::<f64>().unwrap()
    };
    assert!(ratio("rules + beta-inversion") > ratio("beta-inversion").max(ratio("rules")), "{shown}");
    assert!(shown.contains("lift_arguments"));
}

#[test]
fn beta_inversion_works_under_an_automaton() {
    let transitions = r#"{"F": {"each": ["K", "K", "K", "L"]}, "L": {"lam": ["E"]},
        "E": {"+": ["E", "E"], "*": ["E", "E"], "neg": ["E"], "scale": ["K", "E"], "log": ["E", "E", "E", "E"]}}"#;
    let mut automaton = Automaton::parse(transitions).unwrap();
    (automaton.root, automaton.valid_metavars) = ("F".into(), Some(["E".into()].into()));
    let mut options = options(|options| options.grammar.automaton = Some(automaton));
    let programs = ["(+ x 1)", "(* x x)", "(neg x)", "(scale x 2)"]
        .map(|body| format!("(each p q r (lambda (x) (log a b x {body})))"));
    for beam in [1, 3] {
        options.beam = beam;
        let outcome = learn(&programs, &options);
        let last = outcome.abstractions.last().unwrap();
        assert!(last.body.starts_with("(each p q r (lam ") && last.body.contains("(#0 $0)"), "{outcome}");
        assert_eq!(last.tdfa_annotation.as_ref().unwrap().metavariable_states, ["_ -> E"]);
        let calls = ["(+ $0 1)", "(* $0 $0)", "(neg $0)"].map(|body| format!("({} (lam {body}))", last.name));
        assert_eq!(outcome.rewritten[..3], calls);
        // The last has its variable in a state that may not be cut out.
        assert!(outcome.rewritten[3].starts_with("(each "));
    }
}
