//! A shipped set never changes a value, adds a way to fail or narrows a type. Each rule is held to
//! that alone, and each set on whole corpora, by running the programs.

use fastrand::Rng;
use hemstitch::{Options, Outcome, Rules};

use crate::common::language::{Value, evaluate, is_kept, keeps_types};
use crate::common::tree::{Tree, call, sym};
use crate::common::{corpus, learn, options};

pub const SETS: [&str; 4] = ["arithmetic", "boolean", "drawing", "lists"];

/// A rule whose variables are parameters.
struct Rule {
    sides: [Tree; 2],
    is_one_way: bool,
    names: Vec<String>,
    /// The variables that a condition holds to be numbers or atoms.
    plain: Vec<String>,
}

impl Rule {
    fn parse(line: &str) -> Rule {
        let whole = Tree::parse(&format!("({line})"));
        let parts = whole.spine().1;
        let variables = |trees: &[&Tree]| {
            let mut names: Vec<_> =
                trees.iter().flat_map(|tree| tree.subterms()).map(Tree::to_string).collect();
            names.retain(|name| name.starts_with('?'));
            names.sort();
            names.dedup();
            names
        };
        let names = variables(&parts[..1]);
        let number = |leaf: &Tree, _| {
            Some(names.iter().position(|name| *name == leaf.to_string()).map_or(leaf.clone(), Tree::Param))
        };
        let sides = [parts[0], parts[2]].map(|side| side.map_leaves(0, &number).unwrap());
        let is_computed = line.contains("eval!");
        let plain = if is_computed { variables(&parts[2..]) } else { variables(&parts[3..]) };
        Rule { sides, is_one_way: *parts[1] == sym("~>"), names, plain }
    }

    fn all(set: &str) -> Vec<Rule> {
        let text = Rules::load(set).unwrap().to_string();
        text.lines().filter(|line| !line.starts_with("variadic:")).map(Rule::parse).collect()
    }

    /// Both sides, with random terms over `$0` and `$1` for the variables.
    fn instance(&self, rng: &mut Rng, set: &str) -> [Tree; 2] {
        let operand = |name: &String| {
            let terms = operands(set, name);
            Tree::parse(rng.choice(if self.plain.contains(name) { &terms[..2] } else { terms }).unwrap())
        };
        let operands: Vec<_> = self.names.iter().map(operand).collect();
        [0, 1].map(|side| self.sides[side].fill(&operands))
    }
}

/// Terms of the kind that a variable's name stands for: two constants, then variables, terms that
/// may fail, and the same under a guard.
fn operands(set: &str, name: &str) -> &'static [&'static str] {
    match (set, name) {
        ("boolean", _) | ("lists", "?c") => &[
            "true",
            "false",
            "$0",
            "$1",
            "(empty? $0)",
            "(car $1)",
            "(zero? (/ 1 $1))",
            "(if (empty? $0) true (car $0))",
        ],
        ("lists", "?xs") => {
            &["empty", "(range 2)", "$0", "$0", "$1", "(cdr $0)", "(if (empty? $0) $0 (cdr $0))"]
        }
        ("lists", "?f") => &["neg", "zero?", "(+ (car $1))", "(/ 1)", "(lam (+ $0 $2))"],
        ("drawing", "?d" | "?e") => &[
            "l",
            "c",
            "$0",
            "$0",
            "(r_s 2 (/ 1 $1))",
            "(T $0 (M 2 1 0 3))",
            "(if (zero? $1) r (r_s (/ 1 $1) 1))",
        ],
        ("drawing", "?m") => &["(M 2 1 0 3)", "(M 1 0 1 0)", "$1", "(M (/ 1 $1) 0 0 1)"],
        _ => &[
            "0",
            "2",
            "1",
            "$0",
            "$1",
            "$1",
            "(/ 1 $1)",
            "(car $0)",
            "(if (zero? $1) 0 (/ 1 $1))",
            "(if (empty? $0) 0 (car $0))",
        ],
    }
}

/// Every pair of inputs: of each type, with zeros and empty lists.
fn inputs() -> Vec<[Value; 2]> {
    let texts = [
        "0",
        "3",
        "true",
        "false",
        "empty",
        "(range 1)",
        "(cons 2 (range 3))",
        "(cons true empty)",
        "l",
        "(M 2 1 0 1)",
    ];
    let values = texts.map(|text| evaluate(&Tree::parse(text), &[]).unwrap());
    values.iter().flat_map(|a| values.iter().map(|b| [a.clone(), b.clone()])).collect()
}

fn lambdas(count: usize, body: Tree) -> Tree {
    (0..count).fold(body, |body, _| Tree::Lam(body.into()))
}

/// Whether `after` can take the place of `before`, a program of up to two arguments. Counts the runs with a value.
fn can_replace(before: &Tree, after: &Tree, runs: &mut usize) -> bool {
    let run = |program: &Tree, input: &[Value; 2]| {
        let take = |value: Value, argument: &Value| {
            if matches!(value, Value::Function(_)) { value.apply(argument.clone()) } else { Some(value) }
        };
        input.iter().try_fold(evaluate(program, &[])?, take)
    };
    let is_same = |input| {
        let value = run(before, input);
        *runs += usize::from(value.is_some());
        is_kept(value, run(after, input))
    };
    keeps_types(before, after) && inputs().iter().all(is_same)
}

/// Whether the right side can replace the left and, unless the rule is one-way, the left the right.
fn is_safe(set: &str, rule: &Rule) -> bool {
    let (mut rng, mut runs) = (Rng::with_seed(0), 0);
    let is_safe = (0..40).all(|_| {
        let [left, right] = rule.instance(&mut rng, set).map(|side| lambdas(2, side));
        can_replace(&left, &right, &mut runs) && (rule.is_one_way || can_replace(&right, &left, &mut runs))
    });
    assert!(!is_safe || runs > 50, "{} hardly ever has a value", rule.sides[0]);
    is_safe
}

#[test]
fn every_shipped_rule_is_safe_in_each_direction_that_it_is_used() {
    // The steps of `recursion` have no sides to evaluate. The tests of `style` run the programs that they rewrite.
    assert!(Rules::shipped().map(|(name, _)| name).eq(SETS.into_iter().chain(["recursion"])));
    for set in SETS {
        for rule in Rule::all(set) {
            assert!(is_safe(set, &rule), "{set}: {} and {}", rule.sides[0], rule.sides[1]);
        }
    }
}

#[test]
fn the_evaluator_catches_an_unsafe_rule() {
    for (set, rule) in [
        ("arithmetic", "r: (- ?a ?b) => (- ?b ?a)"),
        ("arithmetic", "r: (+ ?a 0) => ?a"),
        ("arithmetic", "r: (* ?a 0) => 0"),
        ("boolean", "r: (not (not ?a)) => ?a"),
        ("drawing", "r: (T (T ?d (M 1 0 ?x ?y)) (M ?s 0 0 0)) => (T ?d (M ?s 0 ?x ?y))"),
        ("lists", "r: (cons (car ?xs) (cdr ?xs)) => ?xs"),
        ("lists", "r: (range 0) => empty"),
        ("lists", "r: (map ?f (cdr ?xs)) ~> (cdr (map ?f ?xs))"),
        ("lists", "r: (fold ?xs empty (lam (lam (cons (?f $1) $0)))) ~> (map ?f ?xs)"),
    ] {
        assert!(!is_safe(set, &Rule::parse(rule)), "{rule}");
    }
}

/// Programs that have the sides of a few rules of `set` bare, under guards, and inside a shared
/// context that pays as an abstraction. So one program's left side is a bait for the others.
pub fn mixed_corpus(set: &str, seed: u64) -> Vec<String> {
    const CONTEXTS: [&str; 6] = [
        "#0",
        "(pair (pair 7 (pair 8 9)) (pair #0 #0))",
        "(pair (pair 7 (pair 8 9)) (pair #0 #0))",
        "(if (empty? $0) (pair 0 #1) (pair 1 #0))",
        "(if (zero? $1) (pair 0 #1) (pair (/ 1 $1) #0))",
        "(pair (pair 7 (pair 8 9)) (pair #0 #1))",
    ];
    let (mut rng, rules, mut programs) = (Rng::with_seed(seed), Rule::all(set), Vec::new());
    // The seeds go through all rules of the set.
    for (group, rule) in
        [seed as usize % rules.len(), rng.usize(..rules.len())].map(|at| &rules[at]).iter().enumerate()
    {
        for _ in 0..3 {
            let [left, right] = rule.instance(&mut rng, set);
            let right = if right.to_string().contains("eval!") { left.clone() } else { right };
            for sides in [[left.clone(), right.clone()], [right, left]] {
                let context = Tree::parse(rng.choice(CONTEXTS).unwrap());
                programs.push(lambdas(2, context.fill(&sides)).to_string());
            }
        }
        // Left sides that just miss make an abstraction, which the right side could call by going backwards.
        let [left, right] = rule.instance(&mut rng, set);
        let (text, context) = (left.to_string(), Tree::parse(&format!("(pair (pair 1{group} 2{group}) #0)")));
        if let Some(at) = text.rfind(' ').filter(|_| !right.to_string().contains("eval!")) {
            let closers = text[at..].trim_start_matches(|c| c != ')');
            let misses = (3..7).map(|number| Tree::parse(&format!("{} {number}{closers}", &text[..at])));
            programs.extend(misses.chain([right]).map(|part| lambdas(2, context.fill(&[part])).to_string()));
            programs.push(lambdas(2, left).to_string());
        }
    }
    programs
}

/// The programs of `outcome` that cannot replace their originals once the library is inlined.
fn broken(outcome: &Outcome, runs: &mut usize) -> Vec<String> {
    broken_as(Tree::clone, outcome, runs)
}

/// The same, where `meaning` gives each program in forms that the evaluator knows.
pub fn broken_as(meaning: fn(&Tree) -> Tree, outcome: &Outcome, runs: &mut usize) -> Vec<String> {
    let pairs = outcome.original.iter().zip(&outcome.rewritten);
    let is_broken = |(before, after): &(&String, &String)| {
        !can_replace(&meaning(&Tree::parse(before)), &meaning(&Tree::parse(after).normal(outcome)), runs)
    };
    pairs.filter(is_broken).map(|(before, after)| format!("{before} became {after}")).collect()
}

/// Options for three abstractions under the shipped `set`. Every other seed has beta-inversion.
pub fn seeded_options(set: &str, seed: u64) -> Options {
    options(|options| {
        (options.rules, options.iterations) = (Rules::load(set).unwrap(), 3);
        options.beta_steps = Some(seed as usize % 2);
    })
}

const SEEDS: u64 = 50;

#[test]
fn no_shipped_set_breaks_a_program_of_a_mixed_corpus() {
    for set in SETS {
        let (mut runs, mut relied_on) = (0, 0);
        for seed in 0..SEEDS {
            let mut options = seeded_options(set, seed);
            // One set's rules must not spring another's trap either.
            if seed % 5 == 0 {
                options.rules.append(Rules::load(SETS[seed as usize / 5 % 4]).unwrap());
            }
            let outcome = learn(&mixed_corpus(set, seed), &options);
            assert_eq!(broken(&outcome, &mut runs), [""; 0], "{set}, seed {seed}");
            assert!(outcome.warnings.is_empty(), "{:?}", outcome.warnings);
            relied_on += outcome.rule_uses.iter().map(|used| used.relied_on).sum::<usize>();
        }
        assert!(runs > 2_000 && relied_on > 100, "{set}: {runs} runs, {relied_on} uses of rules");
    }
}

#[test]
fn the_sets_of_the_first_release_break_programs_of_the_same_corpora() {
    for set in ["arithmetic", "lists"] {
        let rules = Rules::load(format!("tests/fixtures/release-0.1.0/{set}.rules")).unwrap();
        let options =
            options(|options| (options.rules, options.iterations, options.beta_steps) = (rules, 3, Some(0)));
        let breaks = |&seed: &u64| {
            !broken(&hemstitch::learn(&corpus(&mixed_corpus(set, seed)), &options).unwrap(), &mut 0)
                .is_empty()
        };
        assert!((0..SEEDS).filter(breaks).count() >= 3, "{set}");
    }
}

fn learn_file(path: &str, more: &[&str], set: &str) -> Outcome {
    let mut programs: Vec<_> = hemstitch::Corpus::load(path).unwrap().programs().collect();
    programs.extend(more.iter().map(|&program| program.into()));
    learn(&programs, &options(|options| options.rules = Rules::load(set).unwrap()))
}

fn inlined(outcome: &Outcome, index: usize) -> Tree {
    Tree::parse(&outcome.rewritten[index]).normal(outcome)
}

#[test]
fn a_base_case_survives_another_programs_cons() {
    let at_empty = |program| evaluate(&call(program, [sym("empty")]), &[]).unwrap();
    let outcome = learn_file("tests/inputs/base-case.txt", &[], "lists");
    assert!(at_empty(inlined(&outcome, 0)).equals(&Value::Number(0.0)));
    assert_eq!(outcome.rewritten[1], "(lam $0)");
    assert!(
        at_empty(inlined(&learn_file("tests/inputs/gains-car.txt", &[], "lists"), 3))
            .equals(&Value::Number(1.0))
    );

    let outcome =
        learn_file("examples/lists.txt", &["(lam (if (empty? $0) empty (cons (car $0) (cdr $0))))"], "lists");
    assert!((0..14).all(|index| inlined(&outcome, index).to_string().contains("(if (empty? $0)")));
    assert_eq!(broken(&outcome, &mut 0), [""; 0]);
}

#[test]
fn no_program_gains_a_division_or_loses_a_type() {
    let outcome = learn_file("tests/inputs/gains-division.txt", &[], "arithmetic");
    assert_eq!(outcome.rewritten[3..], ["0", "(exp (sin (cos 0)))"]);
    let outcome = learn_file("tests/inputs/narrows-type.txt", &[], "arithmetic");
    assert_eq!(inlined(&outcome, 4).to_string(), "(lam (cons $0 (cons $0 empty)))");
}

#[test]
fn the_sets_simplify_through_reordering_and_through_each_other() {
    for (set, before, after) in [
        ("arithmetic", "(+ (* 1 a) (+ 0 b))", "(+ a b)"),
        ("arithmetic", "(f (- (+ b (* a 1)) b))", "(f a)"),
        ("arithmetic", "(+ 1 (+ x -1))", "x"),
        ("arithmetic", "(g (* (- (+ x 0) x) y))", "(g 0)"),
        ("boolean", "(and p (and q (not p)))", "false"),
        ("boolean", "(not (or (not p) (not q)))", "(and p q)"),
        ("drawing", "(repeat (T d (M 1 0 0 0)) 1 m)", "d"),
        ("lists", "(fold xs empty (lam (lam (cons (inc $1) $0))))", "(map inc xs)"),
        ("lists", "(length (map f (cdr (cons x (map (lam $0) xs)))))", "(length xs)"),
    ] {
        let options = options(|options| (options.rules, options.iterations) = (Rules::load(set).unwrap(), 0));
        assert_eq!(learn(&[before], &options).rewritten, [after]);
    }
}

#[test]
fn a_shipped_set_has_no_typos() {
    for (set, program) in
        [("lists", "(if (empty? (const x)) (car xs) (fold1 y))"), ("drawing", "(C (t m) (M 1.0 0. 0 0))")]
    {
        assert_eq!(
            learn(&[program], &options(|options| options.rules = Rules::load(set).unwrap())).warnings,
            [""; 0]
        );
    }
}
