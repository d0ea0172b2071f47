//! Holds the search against plain enumeration, on small seeded corpora.

use std::cell::RefCell;
use std::collections::BTreeSet;

use crate::common::tree::Tree::{self, App, Lam, Param, Var};
use crate::common::tree::{call, sym};
use crate::common::{corpus, options, verified};
use fastrand::Rng;
use hemstitch::{Corpus, Ending, Options, Pruning, Rules, Utility};

/// Every body that matches `tree` under `depth` lambdas, with the arguments that it then has.
pub fn generalize(tree: &Tree, depth: usize, arguments: &[Tree], arity: usize) -> Vec<(Tree, Vec<Tree>)> {
    let mut all = Vec::new();
    if let Some(argument) = tree.shift(depth, 0) {
        all.extend(
            (0..arguments.len())
                .filter(|&i| arguments[i] == argument)
                .map(|i| (Param(i), arguments.to_vec())),
        );
        if arguments.len() < arity {
            all.push((Param(arguments.len()), [arguments, &[argument]].concat()));
        }
    }
    match tree {
        App(f, x) => {
            for (f, arguments) in generalize(f, depth, arguments, arity) {
                all.extend(
                    generalize(x, depth, &arguments, arity)
                        .into_iter()
                        .map(|(x, arguments)| (call(f.clone(), [x]), arguments)),
                );
            }
        }
        Lam(body) => all.extend(
            generalize(body, depth + 1, arguments, arity)
                .into_iter()
                .map(|(body, arguments)| (Lam(body.into()), arguments)),
        ),
        Var(index) if *index >= depth => {}
        leaf => all.push((leaf.clone(), arguments.to_vec())),
    }
    all
}

/// Parameters are numbered from the left, so each is bound or is the next.
pub fn unify(body: &Tree, tree: &Tree, depth: usize, arguments: &mut Vec<Tree>) -> bool {
    match (body, tree) {
        (Param(index), _) => tree.shift(depth, 0).is_some_and(|argument| {
            if *index == arguments.len() {
                arguments.push(argument.clone());
            }
            arguments[*index] == argument
        }),
        (App(f, x), App(g, y)) => unify(f, g, depth, arguments) && unify(x, y, depth, arguments),
        (Lam(body), Lam(inner)) => unify(body, inner, depth + 1, arguments),
        _ => body == tree,
    }
}

/// Every spelling of `tree` if `f` commutes.
pub fn commuted(tree: &Tree) -> BTreeSet<Tree> {
    match (tree, tree.spine()) {
        (App(..), (head, arguments)) if *head == sym("f") && arguments.len() == 2 => {
            let pairs = itertools::iproduct!(
                commuted(arguments[0]),
                commuted(arguments[1]).into_iter().collect::<Vec<_>>()
            );
            pairs
                .flat_map(|(a, b)| [call(sym("f"), [a.clone(), b.clone()]), call(sym("f"), [b, a])])
                .collect()
        }
        (App(f, x), _) => itertools::iproduct!(commuted(f), commuted(x).into_iter().collect::<Vec<_>>())
            .map(|(f, x)| call(f, [x]))
            .collect(),
        (Lam(body), _) => commuted(body).into_iter().map(|body| Lam(body.into())).collect(),
        _ => [tree.clone()].into(),
    }
}

struct Problem {
    /// For each task, for each program, its spellings.
    tasks: Vec<Vec<BTreeSet<Tree>>>,
    corpus: Corpus,
    options: Options,
}

impl Problem {
    /// A corpus whose programs share a random body, so that there is something to find.
    fn random(seed: u64, commutes: bool) -> Problem {
        let mut rng = Rng::with_seed(seed);
        let has_lambdas = rng.bool();
        let size = rng.usize(3..6);
        let shared = Tree::random(&mut rng, size, 0, has_lambdas);
        let shared = rng.choice(generalize(&shared, 0, &[], 2)).unwrap().0;
        let (mut programs, mut labels, rivals) = (Vec::new(), Vec::new(), rng.usize(1..3));
        for task in 0..rng.usize(2..5) {
            for _ in 0..rng.usize(1..=rivals) {
                let (depth, sizes) =
                    (usize::from(has_lambdas && rng.bool()), [rng.usize(1..3), 1, rng.usize(3..8)]);
                let [a, b, other] = sizes.map(|leaves| Tree::random(&mut rng, leaves, depth, has_lambdas));
                let program = if rng.u8(..3) == 0 { other } else { shared.fill(&[a, b]) };
                programs.push(if depth == 1 { Lam(program.into()) } else { program });
                labels.push(task);
            }
        }
        let options = options(|options| {
            (options.iterations, options.threads, options.beta_steps) = (1, 1, Some(0));
            options.max_arity = Some(rng.usize(0..4));
            options.allow_single_task = rng.u8(..4) == 0;
            options.no_curried_metavars = rng.u8(..4) == 0;
            if rng.bool() {
                let costs = &mut options.costs;
                [costs.app, costs.lam, costs.var, costs.prim, costs.param] =
                    [3, 3, 6, 6, 3].map(|most| rng.u32(..most));
                costs.symbols.insert("a".into(), rng.u32(..12));
                options.structure_penalty = f64::from(rng.u8(..3));
            }
            if commutes {
                (options.rules, options.max_steps) =
                    (Rules::parse("(f ?a ?b) => (f ?b ?a)").unwrap(), Some(u64::MAX));
            }
        });
        let mut tasks = vec![Vec::new(); labels[labels.len() - 1] + 1];
        for (program, &task) in programs.iter().zip(&labels) {
            tasks[task].push(if commutes { commuted(program) } else { [program.clone()].into() });
        }
        let texts: Vec<_> = programs.iter().map(Tree::to_string).collect();
        Problem { tasks, corpus: corpus(&texts).with_tasks(labels).unwrap(), options }
    }

    /// What a call to `body` gains at `tree`, and its arguments.
    fn gain(&self, body: &Tree, tree: &Tree) -> Option<(i64, Vec<Tree>)> {
        let (costs, mut arguments) = (&self.options.costs, Vec::new());
        unify(body, tree, 0, &mut arguments).then_some(())?;
        Some((tree.cost(costs) - call(sym("call"), arguments.clone()).cost(costs), arguments))
            .filter(|(gain, _)| *gain > 0)
    }

    fn saved(&self, body: &Tree, tree: &Tree) -> i64 {
        let inside = tree.children().into_iter().map(|child| self.saved(body, child)).sum();
        let called = self
            .gain(body, tree)
            .map(|(gain, arguments)| gain + arguments.iter().map(|tree| self.saved(body, tree)).sum::<i64>());
        called.unwrap_or(0).max(inside)
    }

    fn utility(&self, body: &Tree) -> Option<i64> {
        let costs = &self.options.costs;
        let applies_parameter =
            body.subterms().iter().any(|tree| matches!(tree, App(f, _) if matches!(**f, Param(_))));
        let pays_in =
            |task: &&Vec<BTreeSet<Tree>>| task.iter().flatten().any(|tree| self.saved(body, tree) > 0);
        let enough = if self.options.allow_single_task { 1 } else { 2 };
        if applies_parameter && self.options.no_curried_metavars
            || body.is_alias() && !self.options.rules.is_empty()
            || self.tasks.iter().filter(pays_in).count() < enough
        {
            return None;
        }
        let gain = |task: &Vec<BTreeSet<Tree>>| {
            let before = task.iter().flatten().map(|tree| tree.cost(costs)).min().unwrap();
            before
                - task.iter().flatten().map(|tree| tree.cost(costs) - self.saved(body, tree)).min().unwrap()
        };
        Some(
            self.tasks.iter().map(gain).sum::<i64>()
                - self.options.structure_penalty as i64 * body.cost(costs),
        )
    }

    fn optimum(&self) -> i64 {
        let sites: BTreeSet<_> = self.tasks.iter().flatten().flatten().flat_map(Tree::subterms).collect();
        let bodies =
            sites.into_iter().flat_map(|site| generalize(site, 0, &[], self.options.max_arity.unwrap()));
        let bodies: BTreeSet<_> = bodies.map(|(body, _)| body).collect();
        bodies.iter().filter_map(|body| self.utility(body)).max().unwrap_or(0).max(0)
    }

    fn found(&self, pruning: Pruning) -> i64 {
        let mut options = self.options.clone();
        options.pruning = pruning;
        first_utility(&self.corpus, &options)
    }
}

pub fn first_utility(corpus: &Corpus, options: &Options) -> i64 {
    let outcome = verified(hemstitch::learn(corpus, options).unwrap());
    assert_eq!(outcome.ending, Ending::Complete);
    outcome.abstractions.first().map_or(0, |first| first.utility)
}

/// All rules on, each one off, and all off.
pub fn switches() -> Vec<Pruning> {
    let on = serde_json::to_value(Pruning::default()).unwrap();
    let names: Vec<_> = on.as_object().unwrap().keys().collect();
    let without = |names: &[&String]| {
        serde_json::from_value(names.iter().map(|&name| (name.clone(), false)).collect()).unwrap()
    };
    [without(&[]), without(&names)].into_iter().chain(names.chunks(1).map(without)).collect()
}

fn hold_against_enumeration(seeds: std::ops::Range<u64>, commutes: bool) {
    let mut paying = 0;
    for seed in seeds.clone() {
        let problem = Problem::random(seed, commutes);
        let optimum = problem.optimum();
        paying += u64::from(optimum > 0);
        for pruning in switches().into_iter().take(if seed % 8 == 0 { usize::MAX } else { 1 }) {
            assert_eq!(
                problem.found(pruning),
                optimum,
                "seed {seed}, {pruning:?}\n{:?}\n{:?}",
                problem.corpus,
                problem.options
            );
        }
    }
    assert!(3 * paying > seeds.end - seeds.start, "too few corpora had an abstraction to find");
}

#[test]
fn the_syntactic_search_finds_the_optimum() {
    hold_against_enumeration(0..3000, false);
}

#[test]
fn the_search_modulo_a_rule_finds_the_optimum() {
    hold_against_enumeration(0..600, true);
}

/// Long spines and larger trees are beyond enumeration, so there each rule is held against the rest.
#[test]
fn no_pruning_rule_changes_the_optimum_of_larger_corpora() {
    for seed in 0..60 {
        let mut rng = Rng::with_seed(seed);
        let items = ["a", "b", "(g a)", "(g b)", "(a a)", "(a b b)"].map(Tree::parse);
        let motif: Vec<_> = (0..12).map(|_| rng.choice(&items).unwrap().clone()).collect();
        let program = |_| {
            let items: Vec<_> = (rng.usize(..3)..12)
                .map(|at| if rng.u8(..6) == 0 { rng.choice(&items).unwrap() } else { &motif[at] }.clone())
                .collect();
            if seed % 2 == 0 {
                call(items[0].clone(), items[1..].to_vec())
            } else {
                Tree::random(&mut rng, 14, 0, seed % 4 == 1)
            }
            .to_string()
        };
        let corpus = corpus(&(0..6).map(program).collect::<Vec<_>>());
        let utility = if seed % 5 == 0 { Utility::Approx } else { Utility::Exact };
        let search = |pruning| {
            let options = options(|options| {
                (options.iterations, options.beta_steps, options.max_arity) =
                    (1, Some(0), Some(1 + seed as usize % 3));
                (options.pruning, options.utility) = (pruning, Some(utility));
            });
            first_utility(&corpus, &options)
        };
        // The approximate utility hands a shortlist to the objective, and dominance changes that list.
        let is_comparable = |pruning: &Pruning| {
            utility == Utility::Exact
                || pruning.argument_capture
                    && pruning.partial_capture
                    && pruning.redundant_argument
                    && pruning.outer_parameter
        };
        let found: BTreeSet<_> = switches()
            .into_iter()
            .filter(|pruning| pruning.argument_capture || pruning.upper_bound)
            .filter(is_comparable)
            .map(search)
            .collect();
        assert_eq!(found.len(), 1, "seed {seed}: {found:?} on {corpus:?}");
    }
}

/// The first utility with all rules on, and without each of those that look at shapes and runs.
fn hold_shape_rules(programs: &[String], arity: usize) -> i64 {
    let without: [fn(&mut Pruning); 5] = [
        |_| {},
        |pruning| pruning.shape_bound = false,
        |pruning| pruning.fixpoint_bound = false,
        |pruning| pruning.redundant_argument = false,
        |pruning| pruning.outer_parameter = false,
    ];
    let found = without.map(|switch_off| {
        let options = options(|options| {
            (options.iterations, options.beta_steps, options.max_arity) = (1, Some(0), Some(arity));
            switch_off(&mut options.pruning);
        });
        first_utility(&corpus(programs), &options)
    });
    assert_eq!(found, [found[0]; 5], "arity {arity}, {programs:?}");
    found[0]
}

/// A tall body that repeats its parameters, with arguments of every height, beside near misses.
#[test]
fn the_shape_bound_keeps_bodies_that_repeat_their_arguments() {
    let mut paying = 0;
    for seed in 0..300 {
        let mut rng = Rng::with_seed(seed);
        let (has_lambdas, arity) = (seed % 2 == 0, 1 + seed as usize % 3);
        let body = |rng: &mut Rng| {
            let (tree, rng) = (Tree::random(rng, 14, 0, has_lambdas), RefCell::new(rng.fork()));
            let slot = |leaf: &Tree, _| {
                let at = rng.borrow_mut().usize(..3 * arity);
                Some(if at < arity { Param(at) } else { leaf.clone() })
            };
            tree.map_leaves(0, &slot).unwrap()
        };
        let bodies = [body(&mut rng), body(&mut rng)];
        let program = |index: usize| {
            let sizes = [1, 1, 2, 5];
            let argument = |_| {
                let leaves = *rng.choice(&sizes).unwrap();
                Tree::random(&mut rng, leaves, usize::from(has_lambdas), has_lambdas)
            };
            let filled = bodies[index % 3 / 2].fill(&(0..arity).map(argument).collect::<Vec<_>>());
            if has_lambdas { Lam(filled.into()) } else { filled }.to_string()
        };
        paying += usize::from(hold_shape_rules(&(0..7).map(program).collect::<Vec<_>>(), arity) > 1_000);
    }
    assert!(paying > 150, "only {paying} corpora had a large body");
}

/// An outline keeps a spine's length and a term's height in a byte each.
#[test]
fn the_shape_bound_holds_past_what_an_outline_counts() {
    for length in [120, 126, 250, 254, 380] {
        let items = (0..length).map(|item| format!(" k{item}")).collect::<Vec<_>>().concat();
        let program = |(head, last)| format!("({head}{items} ({head}) {last})");
        let programs = [("f", "a"), ("g x", "b"), ("h x y z", "c"), ("g y y y y y y y", "d")].map(program);
        assert!(hold_shape_rules(&programs, 2) > 300 * length);
    }
}

#[test]
fn no_rule_changes_the_optimum_of_runs_and_lists() {
    for seed in 0..60 {
        let mut rng = Rng::with_seed(seed);
        let program = |length| {
            let items = (0..length).map(|_| ["(c 0)", "(c 1)", "(d 0)"][rng.usize(..6).saturating_sub(3)]);
            let add = |rest, item| {
                if seed % 2 == 0 { format!("({rest} {item})") } else { format!("({item} {rest})") }
            };
            items.fold("end".to_owned(), add)
        };
        hold_shape_rules(&[16, 9, 5].map(program), 3);
    }
}

#[test]
fn inlining_restores_the_programs() {
    for seed in 0..300 {
        let mut rng = Rng::with_seed(seed);
        let shared = Tree::random(&mut rng, 7, 2, true);
        let program = |_| {
            let (size, leaf) = (rng.usize(1..5), *rng.choice(&["a", "b"]).unwrap());
            let filler = Tree::random(&mut rng, size, 2, true);
            let body = shared.map_leaves(0, &|tree, depth| {
                if *tree == sym(leaf) { filler.shift(0, depth) } else { Some(tree.clone()) }
            });
            Lam(Lam(body.unwrap().into()).into()).to_string()
        };
        let programs: Vec<_> = (0..6).map(program).collect();
        let options = options(|options| {
            (options.beta_steps, options.beam, options.eta_long) =
                (Some(seed as usize % 4), 1 + usize::from(seed % 10 == 0), seed % 7 == 0);
        });
        let outcome = crate::common::learn(&programs, &options);
        for (original, rewritten) in programs.iter().zip(&outcome.rewritten) {
            assert_eq!(Tree::parse(rewritten).normal(&outcome).to_string(), *original, "seed {seed}");
        }
        let cost = |texts: Vec<&str>| {
            texts.into_iter().map(|text| Tree::parse(text).cost(&options.costs) as u64).sum::<u64>()
        };
        assert_eq!(cost(outcome.rewritten.iter().map(String::as_str).collect()), outcome.final_cost);
        assert_eq!(cost(crate::common::bodies(&outcome)), outcome.library_cost);
    }
}

#[test]
fn each_site_gets_its_best_suggestion() {
    let mut checked = 0;
    for seed in 0..300 {
        let mut problem = Problem::random(seed, false);
        // A constant that is cheaper than a parameter for it is no loss in a body.
        problem.options.costs.param = 0;
        let (mut demands, costs) = (hemstitch::Demands::default(), problem.options.costs.clone());
        demands.min_body_cost = seed % 3 * u64::from(costs.prim);
        let found = hemstitch::suggest(&problem.corpus, &problem.options, demands).unwrap();
        assert_eq!(found.ending, Ending::Complete);
        let programs: Vec<_> = problem.corpus.programs().map(|text| Tree::parse(&text)).collect();
        let mut peaks = std::collections::BTreeMap::new();
        for own in found.abstractions.iter().rev() {
            let body = Tree::parse(&own.body);
            assert_eq!(problem.utility(&body), Some(own.utility), "seed {seed}: {body}");
            assert!(body.cost(&costs) >= demands.min_body_cost as i64);
            for site in &own.sites {
                let mut trees = at_leaves(&programs[site.program], 0, &site.leaves).into_iter();
                peaks.insert(trees.find(|tree| problem.gain(&body, tree).is_some()).unwrap(), own.utility);
            }
        }
        for site in programs.iter().flat_map(Tree::subterms) {
            for (body, arguments) in generalize(site, 0, &[], problem.options.max_arity.unwrap()) {
                let uses = body.subterms().into_iter().filter(|tree| matches!(tree, Param(_))).count();
                let is_fit = uses == arguments.len() && body.cost(&costs) >= demands.min_body_cost as i64;
                let utility = problem
                    .utility(&body)
                    .filter(|&own| own > 0 && is_fit && problem.gain(&body, site).is_some());
                assert!(utility <= peaks.get(site).copied(), "seed {seed}: {body} at {site}");
                checked += usize::from(utility.is_some());
            }
        }
    }
    assert!(checked > 1000, "{checked}");
}

/// The subterms of `tree` that have just these `leaves`, if its own are counted from `first`.
fn at_leaves<'a>(tree: &'a Tree, mut first: usize, leaves: &std::ops::Range<usize>) -> Vec<&'a Tree> {
    let count = |tree: &Tree| tree.subterms().iter().filter(|own| own.children().is_empty()).count();
    let mut all: Vec<_> = (*leaves == (first..first + count(tree))).then_some(tree).into_iter().collect();
    for child in tree.children() {
        all.extend(at_leaves(child, first, leaves));
        first += count(child);
    }
    all
}
