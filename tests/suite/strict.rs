//! `--strict` on terms: a rewritten program has a value wherever its original has, when arguments are evaluated first.

use fastrand::Rng;
use hemstitch::{Options, Outcome, Rules};

use crate::common::command::run;
use crate::common::language::{Value, evaluate, is_kept};
use crate::common::tree::Tree;
use crate::common::{learn, options};

fn strict() -> Options {
    options(|options| options.strict = true)
}

/// The value of the closed `program` of `outcome`, with a lambda for each abstraction that it calls.
pub fn value(outcome: &Outcome, program: &str) -> Option<Value> {
    // Each abstraction is written out as it stands, so its calls are redexes, which `evaluate` runs strictly.
    let mut tree = Tree::parse(program);
    for entry in outcome.abstractions.iter().rev() {
        let variable = |leaf: &Tree, depth| {
            Some(if let Tree::Param(number) = leaf {
                Tree::Var(depth + entry.arity - 1 - number)
            } else {
                leaf.clone()
            })
        };
        let body = Tree::parse(&entry.body).map_leaves(0, &variable).unwrap();
        let lambda = (0..entry.arity).fold(body, |body, _| Tree::Lam(body.into()));
        let open = |leaf: &Tree, _| Some(if leaf.to_string() == entry.name { &lambda } else { leaf }.clone());
        tree = tree.map_leaves(0, &open).unwrap();
    }
    evaluate(&tree, &[])
}

pub fn list(numbers: &[f64]) -> Value {
    Value::List(numbers.iter().copied().map(Value::Number).collect())
}

/// How many programs of `outcome` lose a value that their originals have on some list.
fn losses(outcome: &Outcome) -> usize {
    let loses = |(before, after): &(&String, &String)| {
        [&[][..], &[0.0], &[2.0, 0.0, 5.0]].into_iter().any(|input| {
            let [before, after] = [before, after].map(|program| value(outcome, program)?.apply(list(input)));
            !is_kept(before, after)
        })
    };
    outcome.original.iter().zip(&outcome.rewritten).filter(loses).count()
}

#[test]
fn an_argument_stays_behind_its_guard() {
    let result = |flags: &str| {
        let ran = run(&format!("learn tests/inputs/scheme/guarded.txt -i 1 -o - {flags}"), "");
        Outcome::from_json(&ran.success()).unwrap()
    };
    let first = |outcome: &Outcome| {
        value(outcome, &outcome.rewritten[0]).and_then(|program| program.apply(list(&[])))
    };
    assert!(first(&result("")).is_none());
    let mut outcome = result("--strict");
    assert!(first(&outcome).is_some_and(|value| value.equals(&Value::Number(49.0))));
    assert!(outcome.abstractions[0].num_uses >= 3);

    // `verify` holds a result to what it claims.
    outcome = result("");
    outcome.options.strict = true;
    let verdict = hemstitch::verify(&outcome).unwrap();
    assert!(
        verdict.faults[0].starts_with("program 0 is not shown equal to its original under strict"),
        "{verdict}"
    );
}

#[test]
fn lazy_symbols_guard_all_but_their_first_operand() {
    let programs =
        ["(f a b (and (p x) (car x)))", "(f a b (and (p x) (cdr y)))", "(f a b (and (p x) (g z)))"];
    assert_eq!(learn(&programs, &strict()).abstractions[0].arity, 1);
    let mut options = strict();
    options.lazy = Some(vec!["if".into(), "and".into()]);
    options.max_arity = Some(1);
    assert!(learn(&programs, &options).rewritten.iter().all(|program| program.contains("(and ")));
    run("learn - --lazy and", "(f x)").refused(&["`--lazy` has no effect without `--strict`"]);
}

#[test]
fn no_call_stands_for_a_lazy_symbol_without_its_branches() {
    let programs =
        ["(lam (if (zero? (length $0)) 1 (car $0)))", "(lam (if (zero? (length $0)) 2 (index 0 $0)))"];
    let programs = [&programs[..]; 3].concat();
    let mut options = options(|options| (options.max_arity, options.beta_steps) = (Some(1), Some(0)));
    options.strict = true;
    assert_eq!(losses(&learn(&programs, &options)), 0);
}

/// An expression of the list `$0`, with `_` for each hole.
fn shape(rng: &mut Rng, depth: u32) -> String {
    let [a, b] =
        [(); 2].map(|()| if depth == 0 || rng.u8(..4) == 0 { "_".into() } else { shape(rng, depth - 1) });
    match rng.u8(..5) {
        0 => format!("(if (empty? $0) {a} {b})"),
        1 => format!("(if (zero? {a}) 3 (* 2 {b}))"),
        2 => format!("(+ {a} (neg {b}))"),
        3 => format!("(* {a} (length (cons {b} $0)))"),
        _ => format!("(+ {a} (fold $0 {b} (lam (lam (+ $0 $1)))))"),
    }
}

#[test]
fn generated_programs_keep_their_values() {
    const FILLINGS: [&str; 6] =
        ["1", "0", "(car $0)", "(/ 1 (length $0))", "(index 2 $0)", "((lam (* $0 $0)) (car $0))"];
    let mut unguarded = 0;
    for seed in 0..60 {
        let mut rng = Rng::with_seed(seed);
        let shapes = [shape(&mut rng, 2), shape(&mut rng, 1)];
        let program = |number: usize| {
            let parts = shapes[number % 2].split('_').map(str::to_owned);
            format!(
                "(lam {})",
                parts.reduce(|all, part| all + rng.choice(FILLINGS).unwrap() + &part).unwrap()
            )
        };
        let programs: Vec<_> = (0..10).map(program).collect();
        let mut options = options(|options| (options.iterations, options.effort) = (3, 0.1));
        unguarded += losses(&learn(&programs, &options));
        options.strict = true;
        options.beam = if seed % 3 == 1 { 2 } else { 1 };
        options.rules = Rules::parse(if seed % 3 == 2 { "(+ ?a ?b) => (+ ?b ?a)" } else { "" }).unwrap();
        let outcome = learn(&programs, &options);
        assert_eq!(losses(&outcome), 0, "seed {seed}: {outcome}");
        assert!(!outcome.abstractions.is_empty(), "seed {seed}");
        assert!(!outcome.warnings.iter().any(|warning| warning.contains("left as it came")), "seed {seed}");
    }
    assert!(unguarded > 20, "without `strict`, only {unguarded} programs lose a value");
}
