//! Libraries as a whole: applying one all at once, improving one, and the floors on its abstractions.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use fastrand::Rng;
use hemstitch::{Candidate, Corpus, Costs, Ending, Guide, Objective, Options, Outcome, Size};
use itertools::Itertools;

use crate::brute_force::{generalize, unify};
use crate::common::command::run;
use crate::common::tree::Tree::{self, App, Lam, Param};
use crate::common::tree::{call, sym};
use crate::common::{bodies, corpus, learn, library, options, syntactic, verified, with_rules};

fn rewrite(programs: &[impl AsRef<str>], library: &Outcome, options: &Options) -> Outcome {
    verified(hemstitch::rewrite(&corpus(programs), library, options).unwrap())
}

#[test]
fn an_early_abstraction_does_not_hide_a_later_one() {
    let command = "rewrite tests/inputs/order.json --library tests/inputs/order-library.json";
    let outcome = verified(Outcome::from_json(&run(&format!("{command} -o -"), "").success()).unwrap());
    assert_eq!((outcome.rewritten[0].as_str(), outcome.final_cost), ("big", 100));
    assert!(run(command, "").success().contains("\nbig = walk"));
}

#[test]
fn an_early_abstraction_takes_a_partial_call_of_a_later_one() {
    let library = library(&[(2, "(#0 (#0 (#0 #1)))"), (2, "(move #0 (turn left #1))")]);
    let program = "(move 4 (turn left (move 4 (turn left (move 4 (turn left home))))))";
    let outcome = rewrite(&[program], &library, &options(|options| options.rewritten_intermediates = true));
    assert_eq!(outcome.rewritten, ["(fn_0 (fn_1 4) home)"]);
    assert_eq!(outcome.abstractions[0].rewritten.as_ref().unwrap(), &[program]);
}

#[test]
fn a_call_that_only_pays_with_another_inside_is_made_through_rules() {
    let rules = with_rules("(at ?s ?x ?p) => (shift ?x (scale ?s ?p))");
    let library = library(&[(3, "(both (shift #0 #1) #2)"), (0, "(scale 2 dot)")]);
    let outcome = rewrite(&["(both (at 2 x dot) y)"], &library, &rules);
    assert_eq!(outcome.rewritten, ["(fn_0 x fn_1 y)"]);
}

/// Each term that one more call makes of `tree`.
fn with_a_call(tree: &Tree, library: &[(usize, Tree)]) -> Vec<Tree> {
    let here = library.iter().enumerate().filter_map(|(number, (_, body))| {
        let mut arguments = Vec::new();
        unify(body, tree, 0, &mut arguments).then(|| call(sym(&format!("fn_{number}")), arguments))
    });
    let inside: Vec<_> = match tree {
        App(f, x) => {
            let functions = with_a_call(f, library).into_iter().map(|f| call(f, [(**x).clone()]));
            functions.chain(with_a_call(x, library).into_iter().map(|x| call((**f).clone(), [x]))).collect()
        }
        Lam(body) => with_a_call(body, library).into_iter().map(|body| Lam(body.into())).collect(),
        _ => Vec::new(),
    };
    here.chain(inside).collect()
}

/// The least cost that any calls, made in any order, give `program`. On the way it may grow by a symbol.
fn least_cost(program: &Tree, library: &[(usize, Tree)]) -> i64 {
    let costs = Costs::default();
    let (most, mut seen, mut open) =
        (program.cost(&costs) + 101, BTreeSet::from([program.clone()]), vec![program.clone()]);
    while let Some(tree) = open.pop() {
        open.extend(
            with_a_call(&tree, library)
                .into_iter()
                .filter(|next| next.cost(&costs) <= most && seen.insert(next.clone())),
        );
    }
    seen.iter().map(|tree| tree.cost(&costs)).min().unwrap()
}

#[test]
fn rewrite_is_as_cheap_as_brute_force_in_any_order_of_the_library() {
    let (mut several, mut passed) = (0, 0);
    for seed in 0..250 {
        let mut rng = Rng::with_seed(seed);
        let program = Tree::random(&mut rng, 12, 0, seed % 3 == 0);
        // A body is cut from the program, or from a form of it that calls the bodies so far.
        let (mut entries, mut form) = (Vec::<(usize, Tree)>::new(), program.clone());
        while entries.len() < 3 {
            let part = rng.choice([form.subterms(), program.subterms()].concat()).unwrap();
            let has_symbol = |body: &Tree| body.subterms().iter().any(|part| matches!(part, Tree::Sym(_)));
            let cuts = generalize(part, 0, &[], 2)
                .into_iter()
                .filter(|(body, _)| body.subterms().len() > 3 && has_symbol(body));
            entries.extend(rng.choice(cuts.collect_vec()).map(|(body, arguments)| (arguments.len(), body)));
            form = rng.choice(with_a_call(&form, &entries)).filter(|_| seed % 2 == 0).unwrap_or(form);
        }
        let least = least_cost(&program, &entries);
        for order in (0..3).permutations(3) {
            let entry = |&number: &usize| serde_json::json!({"name": format!("fn_{number}"), "arity": entries[number].0, "body": entries[number].1.to_string()});
            let calls = |caller: usize, callee: usize| {
                entries[caller].1.to_string().contains(&format!("fn_{callee}"))
            };
            if order.iter().array_combinations().any(|[&first, &later]| calls(first, later)) {
                continue;
            }
            let file = serde_json::json!({"abstractions": order.iter().map(entry).collect_vec()});
            let outcome = rewrite(
                &[program.to_string()],
                &Outcome::from_json(&file.to_string()).unwrap(),
                &syntactic(),
            );
            let written = Tree::parse(&outcome.rewritten[0]);
            assert!(
                outcome.final_cost as i64 <= least,
                "seed {seed}: {written} is above {least} for {program}, {file}"
            );
            assert_eq!(written.normal(&outcome), program, "seed {seed}");
            several += usize::from(outcome.rewritten[0].matches("fn_").count() > 1);
            let is_partial = |argument: &&Tree| {
                let (head, given) = argument.spine();
                (0..3).any(|number| *head == sym(&format!("fn_{number}")) && given.len() < entries[number].0)
            };
            passed +=
                usize::from(written.subterms().iter().any(|part| part.spine().1.iter().any(is_partial)));
        }
    }
    assert!(several > 200 && passed > 0, "{several} with several calls, {passed} with a partial one");
}

/// Programs that are made of a few idioms, which have others inside.
fn idioms(seed: u64, count: usize, has_lambdas: bool) -> Vec<String> {
    fn expand(rng: &mut Rng, idioms: &[Tree], depth: usize) -> Tree {
        if depth == 0 || rng.u8(..5) == 0 {
            return sym(&format!("k{}", rng.u8(..5)));
        }
        rng.choice(idioms)
            .unwrap()
            .fill(&[0, 1].map(|less| expand(rng, idioms, depth.saturating_sub(1 + less))))
    }
    let mut rng = Rng::with_seed(seed);
    let holes = |leaf: &Tree, _| {
        Some(["a", "b"].iter().position(|name| *leaf == sym(name)).map_or(leaf.clone(), Param))
    };
    let idioms = (0..4)
        .map(|index| Tree::random(&mut rng, 4 + index, 0, has_lambdas).map_leaves(0, &holes).unwrap())
        .collect_vec();
    (0..count).map(|_| expand(&mut rng, &idioms, 2).to_string()).collect()
}

fn with_beam(mut options: Options, beam: usize) -> Options {
    (options.beam, options.iterations, options.max_arity) = (beam, 4, Some(2));
    options
}

#[test]
fn a_wider_beam_never_ends_worse_and_its_programs_are_the_originals() {
    let mut gains = [0; 4];
    for (seed, mode) in itertools::iproduct!(0..5, 0..4) {
        let programs = idioms(seed, 14, mode != 2);
        let options = match mode {
            0 => syntactic(),
            1 => Options::default(),
            2 => with_rules("(f ?a ?b) => (f ?b ?a)"),
            _ => options(|options| options.eta_long = true),
        };
        let outcomes = [1, 2, 3, 5].map(|beam| learn(&programs, &with_beam(options.clone(), beam)));
        let costs = outcomes.each_ref().map(Outcome::total_cost);
        assert!(costs.is_sorted_by(|a, b| a >= b), "seed {seed}, mode {mode}: {costs:?}");
        gains[mode] += usize::from(costs[3] < costs[0]);
        let widest = &outcomes[3];
        assert!(widest.abstractions.len() <= 4 && widest.abstractions.iter().all(|entry| entry.arity <= 2));
        for (original, rewritten) in programs.iter().zip(&widest.rewritten).filter(|_| mode < 2) {
            assert_eq!(Tree::parse(rewritten).normal(widest).to_string(), *original, "seed {seed}");
        }
        if mode == 0 {
            assert!(
                costs[3] == costs[0]
                    || rewrite(&programs, &bare(widest), &options).final_cost == widest.final_cost
            );
        }
    }
    assert!(gains.iter().all(|&count| count > 0), "{gains:?}");
}

/// The library of `outcome` without its programs, which `rewrite` would recall.
fn bare(outcome: &Outcome) -> Outcome {
    library(&outcome.abstractions.iter().map(|entry| (entry.arity, entry.body.as_str())).collect_vec())
}

#[test]
fn a_beam_is_the_same_on_any_number_of_threads_and_effort_lengthens_it() {
    for options in [Options::default(), with_rules("(f ?a ?b) => (f ?b ?a)")] {
        let (programs, mut options) = (idioms(1, 80, true), with_beam(options, 3));
        let [one, five] = [1, 5].map(|threads| {
            options.threads = threads;
            learn(&programs, &options).to_json()
        });
        assert_eq!(one, five);
    }
    let (programs, mut options) = (idioms(2, 30, false), with_beam(syntactic(), 2));
    options.effort = 4.0;
    assert_eq!(bodies(&learn(&programs, &options)), bodies(&learn(&programs, &with_beam(syntactic(), 5))));
}

#[test]
fn a_seed_gives_one_library_and_another_seed_may_give_another() {
    let mut differing = 0;
    for corpus_seed in 0..6 {
        let (programs, mut options) = (idioms(corpus_seed, 100, false), syntactic());
        options.beam = 2;
        let [first, again, other] = [(1, 1), (1, 3), (2, 1)].map(|(seed, threads)| {
            (options.seed, options.threads) = (seed, threads);
            learn(&programs, &options)
        });
        assert_eq!(first.to_json(), again.to_json());
        differing += usize::from(bodies(&first) != bodies(&other));
    }
    assert!(differing > 0);
    let recorded = |flags: &str| {
        run(&format!("learn examples/lists.txt {flags} -o -"), "").json()["options"]["seed"].clone()
    };
    assert_eq!([recorded("--seed 7"), recorded("")], [7.into(), serde_json::Value::Null]);
}

#[test]
fn a_body_calls_a_later_abstraction_where_that_is_cheaper() {
    let large = (0..6).map(|index| format!("(p{index} (big one two three four five (small a b c)))"));
    let programs = large.chain((0..3).map(|index| format!("(q{index} (small a b c))"))).collect_vec();
    assert_eq!(
        bodies(&learn(&programs, &with_beam(syntactic(), 1)))[0],
        "(big one two three four five (small a b c))"
    );
    assert_eq!(
        bodies(&learn(&programs, &with_beam(syntactic(), 2))),
        ["(small a b c)", "(big one two three four five fn_0)"]
    );
}

/// Size with a fee for each abstraction. It sets a flag once it has scored `stop_after` libraries.
#[derive(Default)]
struct Frugal {
    fee: f64,
    reworks: bool,
    stop: Arc<AtomicBool>,
    stop_after: Option<std::sync::atomic::AtomicIsize>,
}

impl Objective for Frugal {
    fn score(&self, candidate: &mut Candidate) -> hemstitch::Result<f64> {
        if self.stop_after.as_ref().is_some_and(|left| left.fetch_sub(1, Ordering::Relaxed) == 0) {
            self.stop.store(true, Ordering::Relaxed);
        }
        Ok(Size::default().score(candidate)? - self.fee * candidate.library().count() as f64)
    }

    fn guide(&self, corpus: &Corpus) -> Guide {
        let mut guide = if self.reworks { Size::default().guide(corpus) } else { Guide::default() };
        guide.report_scores = true;
        guide
    }
}

#[test]
fn the_objective_decides_with_and_without_reworking() {
    for reworks in [false, true] {
        let mut gains = 0;
        for seed in 0..8 {
            let mut options = syntactic();
            options.objective = Arc::new(Frugal { fee: 1_500.0, reworks, ..Frugal::default() });
            let scores = [1, 2, 3, 4, 7].map(|beam| {
                learn(&idioms(seed, 14, false), &with_beam(options.clone(), beam)).final_score.unwrap()
            });
            assert!(scores.is_sorted(), "seed {seed}, {reworks}: {scores:?}");
            gains += usize::from(scores[4] > scores[0]);
        }
        assert!(gains > 0, "{reworks}");
    }
}

#[test]
fn a_program_that_the_objective_keeps_from_a_step_leaves_the_figures_true() {
    /// Size, but the second abstraction may not rewrite every sixth program.
    struct Choosy;
    impl Objective for Choosy {
        fn score(&self, candidate: &mut Candidate) -> hemstitch::Result<f64> {
            if candidate.library().count() == 2 {
                (1..14).step_by(6).for_each(|index| candidate.keep_previous(index));
            }
            Size::default().score(candidate)
        }

        fn guide(&self, corpus: &Corpus) -> Guide {
            Size::default().guide(corpus)
        }
    }
    let mut options = with_beam(syntactic(), 4);
    options.objective = Arc::new(Choosy);
    let is_improved =
        |&seed: &u64| learn(&idioms(seed, 14, false), &options).abstractions[0].ending.is_none();
    assert!((0..12).filter(is_improved).count() > 0);
}

#[test]
fn a_beam_that_is_interrupted_gives_its_best_so_far() {
    let total = |programs: &Vec<String>, beam| learn(programs, &with_beam(syntactic(), beam)).total_cost();
    let programs =
        (0..20).map(|seed| idioms(seed, 30, false)).find(|programs| total(programs, 2) < total(programs, 1));
    let (programs, mut options) = (programs.unwrap(), with_beam(syntactic(), 1_000));
    let greedy = learn(&programs, &with_beam(syntactic(), 1));
    // The greedy run takes a score for the corpus, and one for each abstraction.
    let stop_after = Some((1 + greedy.abstractions.len() as isize).into());
    let objective = Frugal { reworks: true, stop_after, ..Frugal::default() };
    (options.interrupt, options.objective) = (Some(objective.stop.clone()), Arc::new(objective));
    let stopped = learn(&programs, &options);
    assert_eq!(stopped.ending, Ending::Interrupted);
    assert!(stopped.total_cost() < greedy.total_cost(), "{stopped}");
}

fn leaves(body: &Tree) -> usize {
    body.subterms().iter().filter(|part| part.children().is_empty()).count()
}

#[test]
fn min_saving_and_min_body_hold_in_every_mode() {
    let mut binding = [0, 0];
    for (seed, beam, mode) in itertools::iproduct!(0..4, [1, 3], 0..3) {
        let programs = idioms(seed, 14, true);
        let mut options = with_beam(
            [syntactic(), Options::default(), with_rules("(f ?a ?b) => (f ?b ?a)")][mode].clone(),
            beam,
        );
        let holds = |outcome: &Outcome| {
            let all = &outcome.abstractions;
            [
                all.iter().all(|entry| entry.utility >= 700),
                all.iter().all(|entry| leaves(&Tree::parse(&entry.body)) >= 6),
            ]
        };
        let free = holds(&learn(&programs, &options));
        (options.min_saving, options.min_body) = (700, 6);
        assert_eq!(holds(&learn(&programs, &options)), [true; 2], "seed {seed}, beam {beam}, mode {mode}");
        binding = [0, 1].map(|floor| binding[floor] + usize::from(!free[floor]));
    }
    assert!(binding[0] > 3 && binding[1] > 3, "{binding:?}");
    let file = |flags: &str| {
        run(&format!("learn examples/lists.txt {flags} -o -"), "").json()["num_abstractions"].clone()
    };
    assert_eq!([file("--min-saving 102"), file("--min-saving 103"), file("--min-body 1000")], [4, 3, 0]);
}

#[test]
fn the_first_abstraction_is_the_best_with_enough_leaves() {
    for seed in 0..150 {
        let mut rng = Rng::with_seed(seed);
        let programs = (0..5).map(|_| Tree::random(&mut rng, 7, 0, seed % 2 == 0)).collect_vec();
        let (texts, mut options) = (programs.iter().map(Tree::to_string).collect_vec(), syntactic());
        (options.iterations, options.max_arity, options.allow_single_task) = (1, Some(2), true);
        options.min_body = 3 + seed as usize % 3;
        let found = learn(&texts, &options);
        options.pruning.upper_bound = false;
        (
            options.pruning.outer_parameter,
            options.pruning.partial_capture,
            options.pruning.redundant_argument,
        ) = (false, false, false);
        assert_eq!(found.total_cost(), learn(&texts, &options).total_cost(), "seed {seed}");
        assert!(bodies(&found).iter().all(|body| leaves(&Tree::parse(body)) >= options.min_body));
    }
}

#[test]
fn a_library_may_have_callers_before_their_callees() {
    let given = library(&[(1, "(g (fn_2 #0) (fn_1 #0))"), (1, "(h (fn_2 #0) c)"), (1, "(f #0 a b)")]);
    let programs = corpus(&["(g (f x a b) (h (f x a b) c))", "(h (f y a b) c)"]);
    let outcome = verified(hemstitch::rewrite(&programs, &given, &syntactic()).unwrap());
    assert_eq!(outcome.rewritten, ["(fn_0 x)", "(fn_1 y)"]);
    assert!(outcome.abstractions.iter().map(|entry| &entry.name).eq(["fn_2", "fn_1", "fn_0"]));

    let mut by_hand = given;
    (by_hand.original, by_hand.rewritten) = (outcome.original, outcome.rewritten);
    assert!(hemstitch::verify(&by_hand).unwrap().is_ok());
    by_hand.abstractions[2].body = "(fn_0 #0)".into();
    let error = hemstitch::rewrite(&programs, &by_hand, &syntactic()).unwrap_err().to_string();
    assert!(error.contains("`fn_0` calls itself, directly or through others"), "{error}");
}

#[test]
fn no_program_of_any_task_is_dearer_in_rewrite_than_in_the_result() {
    for seed in 0..30 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut program = |_| {
            let leaves = rng.usize(4..12);
            Tree::random(&mut rng, leaves, 0, seed % 2 == 0).to_string()
        };
        let programs = corpus(&(0..24).map(&mut program).collect::<Vec<_>>());
        let programs = programs.with_tasks((0..24).map(|index| index / 3)).unwrap();
        let mut options = with_rules("(f ?x b) ~> b\n(g (g ?x)) => (g ?x)\n(f a ?x) => (f ?x a)");
        options.iterations = 3;
        if seed % 3 > 0 {
            options.objective = std::sync::Arc::new(hemstitch::Bayes::default());
        }
        let learned = verified(hemstitch::learn(&programs, &options).unwrap());
        let again = verified(hemstitch::rewrite(&programs, &learned, &options).unwrap());
        for (before, after) in learned.rewritten.iter().zip(&again.rewritten) {
            let [old, new] = [before, after].map(|text| Tree::parse(text).cost(&options.costs));
            assert!(new <= old, "seed {seed}: {before} became {after}");
        }
    }
}
