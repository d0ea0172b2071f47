//! Holds the bounds and the incremental matching against the whole search tree and the plain rewriter.
//! `tests/suite/brute_force.rs` holds the optimum against an independent enumeration.

use fastrand::Rng;

use super::bound::tighten;
use super::lane::{Branch, Lane, Seen};
use super::scheduler::TopDown;
use super::step::{Scratch, Worker};
use crate::budget::{Clock, Effort};
use crate::corpus::Corpus;
use crate::library::{Matches, PartialCalls, Pattern, Purpose, Rewriter, Shape, Target};
use crate::refactor::{Arities, Inverter, InverterSettings, Refactoring, RuleSettings};
use crate::rules;
use crate::search::query::Problem;
use crate::search::{Allowed, Budget, Found, Goal, Pruning, Query, Shortlisting};
use crate::space::{Forms, Space, Utility};
use crate::term::{Node, Syntax, Terms};

/// No rules; ones that reorder; ones that make cycles; and one that drops variables.
const RULES: [&str; 4] = [
    "",
    "(f ?a ?b) => (f ?b ?a)  (f (f ?a ?b) ?c) => (f ?a (f ?b ?c))",
    "(g ?a) => (g (g ?a))  a => (f a b)",
    "(f ?x b) => b  (g (g ?x)) => ?x",
];

fn program(rng: &mut Rng, leaves: usize, depth: usize) -> String {
    match leaves {
        _ if rng.u8(..7) == 0 => format!("(lam {})", program(rng, leaves, depth + 1)),
        1 if depth > 0 && rng.bool() => format!("${}", rng.usize(..depth)),
        1 => ["a", "b"][rng.usize(..2)].into(),
        2 => format!("(g {})", program(rng, 1, depth)),
        _ => {
            let left = rng.usize(1..leaves - 1);
            format!("(f {} {})", program(rng, left, depth), program(rng, leaves - 1 - left, depth))
        }
    }
}

struct Case {
    corpus: Corpus,
    terms: Terms,
    forms: Forms,
    space: Space,
    query: Query,
}

impl Case {
    fn new(seed: u64, rules: &str, beta_steps: usize) -> Case {
        let mut rng = Rng::with_seed(seed);
        let programs: Vec<_> = (0..5).map(|_| program(&mut rng, 4 + seed as usize % 4, 0)).collect();
        let corpus = Corpus::from_programs(programs)
            .unwrap()
            .with_tasks((0..5).map(|index| index % (3 + seed % 3)))
            .unwrap();
        let (rules, clock) = (rules::parse("", rules, Syntax::default()).unwrap(), Clock::default());
        let (mut terms, settings) = (
            corpus.terms.clone(),
            RuleSettings {
                rules: &rules,
                rounds: 2,
                goes_on: false,
                nodes: None,
                effort: Effort::DEFAULT,
                arities: &Arities::new(),
                allows_collapse: true,
                knows_chains: true,
            },
        );
        let forms = Refactoring::new(&mut terms, &corpus.programs, settings, &clock)
            .freeze(&mut terms, &corpus.programs)
            .0;
        let settings = InverterSettings {
            rounds: beta_steps,
            most_rounds: beta_steps,
            only_closes: false,
            nodes: usize::MAX,
            allows_unshared: false,
            eta_long: false,
        };
        let space = Space::new(&terms, &forms, &corpus.tasks, None);
        let space = Inverter::new(settings, &terms, None).with_readings(&mut terms, space, &clock);
        let query = Query {
            goal: Goal::Best(Shortlisting { length: 50, with_same_sites: 50, least_share: 0.0 }),
            veto: None,
            allowed: Allowed {
                max_arity: 1 + seed as usize % 2,
                shape: Shape::default(),
                single_task: false,
                min_body: 0,
                aliases: true,
                releases: true,
                constant_parameters: true,
            },
            utility: Utility::Exact,
            penalty: 1.0,
            pruning: Pruning::default(),
            budget: Budget {
                effort: Effort(0.4),
                max_steps: None,
                is_exhaustive: true,
                expects_cut: false,
                lacks_groupings: false,
                position: 0,
                is_rescored: false,
            },
            seed: 0,
        };
        Case { corpus, terms, forms, space, query }
    }

    fn search(&self) -> Vec<Found> {
        let clock = Clock::default();
        let mut search =
            TopDown::new(Problem { terms: &self.terms, space: &self.space, query: &self.query }, &clock);
        search.advance(self.query.budget.effort);
        search.found()
    }

    /// The utility of `code` by the plain matcher, measured on the programs that it writes.
    fn rewritten_utility(&mut self, code: &[Node], arity: usize) -> i64 {
        let (clock, shape, name) = (Clock::default(), Shape::default(), self.terms.symbol("call"));
        let pattern = Pattern { code: code.to_vec(), arity, sort: <_>::default() };
        let definition = pattern.define(&mut self.terms, name);
        let target = Target {
            space: &self.space,
            shape,
            sites: &shape.sites(&self.terms, &self.space),
            clock: &clock,
        };
        let matches = Matches::find(&self.terms, target, pattern, Purpose::Found);
        let rewriter = Rewriter::new(&self.terms, &self.space, &[&matches], PartialCalls::Quick, &clock);
        let programs = rewriter.choose().writer(&mut self.terms, &[name]).programs(0..self.corpus.len());
        let cost = |programs| self.corpus.tasks.cost(&self.terms, programs) as i64;
        cost(&self.forms.programs) - cost(&programs) - self.terms.cost(definition.body) as i64
    }
}

/// The best utility below `branch`, checking every bound on the way. Counts the completions.
fn best_completion(worker: &mut Worker, mut branch: Branch, completions: &mut usize) -> i64 {
    let loose = branch.bound;
    tighten(worker.judge.problem, &mut worker.judge.workspace.savings, &mut branch);
    let tight = std::mem::replace(&mut branch.bound, i64::MAX);
    worker.step(&mut branch);
    let lane = &mut worker.judge.lane;
    *completions += lane.found.len();
    let mut best = lane.found.drain(..).map(|found| found.utility).max().unwrap_or(i64::MIN);
    let children = std::mem::take(&mut lane.stack).into_iter().chain(std::mem::take(&mut lane.postponed));
    // On a cycle the tree is finite but vast.
    for child in children.filter(|child| child.partial.nodes.len() <= 13) {
        best = best.max(best_completion(worker, child, completions));
    }
    assert!(
        best <= tight && tight <= loose,
        "a completion has utility {best}, and the bounds are {tight} and {loose}"
    );
    best
}

#[test]
fn each_bound_is_above_every_completion() {
    let mut completions = 0;
    for (seed, rules, utility) in itertools::iproduct!(0..60, RULES, [Utility::Exact, Utility::Approx]) {
        let Case { terms, space, query, .. } =
            Case::new(seed, rules, if rules.is_empty() { seed as usize % 3 } else { 0 });
        let (query, seen) = (Query { utility, penalty: 0.5, ..query }, Seen::default());
        let (problem, mut scratch) =
            (Problem { terms: &terms, space: &space, query: &query }, Scratch::default());
        let mut worker = Worker::new(problem, &seen, Lane::new(1), &mut scratch);
        worker.start();
        worker.judge.lane.found.clear();
        if let Some(root) = worker.judge.lane.stack.pop() {
            best_completion(&mut worker, root, &mut completions);
        }
    }
    assert!(completions > 2_000, "only {completions} completions were checked");
}

#[test]
fn a_rewrite_saves_what_the_search_predicted() {
    let mut checked = 0;
    for (seed, rules, beta_steps) in itertools::iproduct!(0..100, RULES, [0, 2]) {
        let mut case = Case::new(seed, rules, beta_steps);
        for (rank, found) in case.search().into_iter().enumerate() {
            let actual = case.rewritten_utility(&found.pattern.code, found.pattern.arity);
            // A released term, or an inversion, can match at further sites. Then the search has that
            // body under its full utility too, so the best one is still exact.
            assert!(actual >= found.utility, "seed {seed}, rules {rules}: {actual} for {found:?}");
            assert!(
                actual == found.utility || rank > 0 || beta_steps > 0 || !rules.is_empty(),
                "seed {seed}, rules {rules}: {actual} for {found:?}"
            );
            checked += 1;
        }
    }
    assert!(checked > 500, "only {checked} abstractions were checked");
}

/// Every prefix code of `size` nodes over `leaves`, without lambdas.
fn codes(size: usize, leaves: &[Node]) -> Vec<Vec<Node>> {
    let split = |left| itertools::iproduct!(codes(left, leaves), codes(size - 1 - left, leaves));
    let applications = (1..size).step_by(2).flat_map(split).map(|(f, x)| [vec![Node::APP], f, x].concat());
    if size == 1 { leaves.iter().map(|&leaf| vec![leaf]).collect() } else { applications.collect() }
}

#[test]
fn no_small_body_beats_the_search_on_cyclic_spaces() {
    for (seed, rules) in itertools::iproduct!(0..6, RULES) {
        let mut case = Case::new(seed, rules, 0);
        case.query.goal = Goal::Best(Shortlisting { length: 1, with_same_sites: 1, least_share: 0.0 });
        (case.query.allowed.max_arity, case.query.allowed.single_task) = (1, true);
        case.query.budget.effort = Effort(4.0);
        let best = case.search().first().map_or(0, |found| found.utility);
        let leaves = ["f", "g", "a", "b"].map(|name| Node::Sym(case.terms.symbol(name)));
        for code in
            [3, 5, 7].into_iter().flat_map(|size| codes(size, &[&leaves[..], &[Node::Param(0)]].concat()))
        {
            let utility = case.rewritten_utility(&code, usize::from(code.contains(&Node::Param(0))));
            assert!(utility <= best, "seed {seed}, rules {rules}: {code:?} has {utility}, above {best}");
        }
    }
}
