//! Holds the search with beta-inversion against plain enumeration, on small seeded corpora.
//!
//! The enumeration knows nothing of e-graphs. It tries every body that can be cut from a subterm, where a parameter may
//! also be applied to variables that the body binds, or to `(car $i)`. Such a parameter matches any term that has its
//! operands, and is passed that term with the operands abstracted.

use std::collections::BTreeSet;

use fastrand::Rng;
use hemstitch::{Costs, Ending};
use itertools::Itertools;

use crate::common::tree::Tree::{self, App, Lam, Param, Var};
use crate::common::tree::{call, sym};
use crate::common::{learn, options};

const MAX_ARITY: usize = 2;

fn car(index: usize) -> Tree {
    call(sym("car"), [Var(index)])
}

/// Every list of one or two operands under `depth` lambdas of a body, in the one order that beta-inversion gives them.
fn operand_lists(depth: usize) -> Vec<Vec<Tree>> {
    let operands = (0..depth).rev().map(Var).chain((0..depth).rev().map(car)).collect_vec();
    (1..=2).flat_map(|count| operands.iter().cloned().combinations(count)).collect()
}

/// The lambda that gives `tree` when it is applied to `operands`, moved out of `depth` lambdas. `None` if it would
/// use one of those lambdas, ignore an operand, or only return one.
fn abstracted(tree: &Tree, operands: &[Tree], depth: usize) -> Option<Tree> {
    fn mark(tree: &Tree, operands: &[Tree], inner: usize) -> Tree {
        match (operands.iter().position(|operand| operand.shift(0, inner).as_ref() == Some(tree)), tree) {
            (Some(slot), _) => Param(slot),
            (None, App(f, x)) => call(mark(f, operands, inner), [mark(x, operands, inner)]),
            (None, Lam(body)) => Lam(mark(body, operands, inner + 1).into()),
            (None, leaf) => leaf.clone(),
        }
    }
    let (marked, count) = (mark(tree, operands, 0), operands.len());
    let uses_all = (0..count).all(|slot| marked.subterms().contains(&&Param(slot)));
    if !uses_all || matches!(marked, Param(_) | Lam(_)) {
        return None;
    }
    let body = marked.shift(depth, count)?.fill(&(0..count).rev().map(Var).collect_vec());
    Some((0..count).fold(body, |body, _| Lam(body.into())))
}

/// Every body that can be cut from `tree` under `depth` lambdas, when `used` parameters are taken. Each parameter
/// occurs once. With each body comes the number of parameters that are taken afterwards.
fn bodies(tree: &Tree, depth: usize, used: usize, is_operand: bool) -> Vec<(Tree, usize)> {
    let mut all = Vec::new();
    if used < MAX_ARITY && tree.shift(depth, 0).is_some() {
        all.push((Param(used), used + 1));
    }
    if used < MAX_ARITY && is_operand {
        let fitting =
            operand_lists(depth).into_iter().filter(|operands| abstracted(tree, operands, depth).is_some());
        all.extend(fitting.map(|operands| (call(Param(used), operands), used + 1)));
    }
    match tree {
        App(f, x) => {
            for (f, used) in bodies(f, depth, used, false) {
                all.extend(
                    bodies(x, depth, used, true).into_iter().map(|(x, used)| (call(f.clone(), [x]), used)),
                );
            }
        }
        Lam(body) => {
            all.extend(
                bodies(body, depth + 1, used, true).into_iter().map(|(body, used)| (Lam(body.into()), used)),
            );
        }
        Var(index) if *index >= depth => {}
        leaf => all.push((leaf.clone(), used)),
    }
    all
}

/// The arguments with which `body` matches `tree`, from the left.
fn arguments(body: &Tree, tree: &Tree, depth: usize, inverts: bool) -> Option<Vec<Tree>> {
    let as_written = match (body, tree) {
        (Param(_), _) => tree.shift(depth, 0).map(|argument| vec![argument]),
        (App(f, x), App(g, y)) => {
            let sides = arguments(f, g, depth, false).zip(arguments(x, y, depth, inverts));
            sides.map(|(first, rest)| [first, rest].concat())
        }
        (Lam(body), Lam(inner)) => arguments(body, inner, depth + 1, inverts),
        _ => (body == tree).then(Vec::new),
    };
    as_written.or_else(|| {
        let (head, operands) = body.spine();
        let operands = operands.into_iter().cloned().collect_vec();
        if inverts && matches!(head, Param(_)) && operand_lists(depth).contains(&operands) {
            return abstracted(tree, &operands, depth).map(|function| vec![function]);
        }
        // The function of an application is never inverted itself, but its operands may be.
        let (tree_head, tree_operands) = tree.spine();
        (inverts && !operands.is_empty() && operands.len() == tree_operands.len()).then_some(())?;
        let parts = [(head, tree_head, false)]
            .into_iter()
            .chain(operands.iter().zip(tree_operands).map(|(a, b)| (a, b, true)));
        Some(
            parts
                .map(|(part, tree, inverts)| arguments(part, tree, depth, inverts))
                .collect::<Option<Vec<_>>>()?
                .concat(),
        )
    })
}

/// The most that calls of `body` save in `tree`, if none is made inside another.
fn saved(body: &Tree, tree: &Tree, inverts: bool) -> i64 {
    let costs = Costs::default();
    let by_call =
        arguments(body, tree, 0, inverts).map(|all| tree.cost(&costs) - call(sym("call"), all).cost(&costs));
    tree.children()
        .into_iter()
        .map(|child| saved(body, child, inverts))
        .sum::<i64>()
        .max(by_call.unwrap_or(0))
}

/// The highest utility of a body that pays in two programs, with beta-inversion or without.
fn best_utility(programs: &[Tree], inverts: bool) -> i64 {
    let subterms = programs.iter().flat_map(Tree::subterms);
    let all: BTreeSet<_> =
        subterms.flat_map(|tree| bodies(tree, 0, 0, false)).map(|(body, _)| body).collect();
    let utility = |body: &Tree| {
        let savings = programs
            .iter()
            .map(|program| saved(body, program, inverts))
            .filter(|&saving| saving > 0)
            .collect_vec();
        (savings.len() > 1).then(|| savings.iter().sum::<i64>() - body.cost(&Costs::default()))
    };
    all.iter().filter(|body| !body.is_alias()).filter_map(utility).max().unwrap_or(0).max(0)
}

/// Three or four programs that share a frame with lambdas, and use its variables in different ways.
fn programs(rng: &mut Rng) -> Vec<Tree> {
    let depth = rng.usize(1..=2);
    let operands = rng.choice(operand_lists(depth)).unwrap();
    let frame = ["(f a (lam (g b #0)))", "(lam (f (g a) #0 b))", "(g (lam (f #0 a b)) a)"][rng.usize(..3)];
    let mut program = |index| {
        let mut parts = [operands.clone(), vec![sym(&format!("k{}", rng.u8(..3)))]].concat();
        rng.shuffle(&mut parts);
        let mut inner = call(sym(&format!("op{index}")), parts);
        if rng.u8(..3) == 0 {
            inner = call(sym("g"), [inner]);
        }
        let inner = if depth == 2 { format!("(lam {inner})") } else { inner.to_string() };
        Tree::parse(&frame.replace("#0", &inner))
    };
    (0..3 + usize::from(depth == 1)).map(&mut program).collect()
}

#[test]
fn the_search_with_beta_inversion_is_as_good_as_brute_force() {
    let (mut needs_inversion, mut equal) = (0, 0);
    for seed in 0..150 {
        let programs = programs(&mut Rng::with_seed(seed));
        let options = options(|options| (options.iterations, options.max_arity) = (1, Some(MAX_ARITY)));
        let outcome = learn(&programs.iter().map(Tree::to_string).collect_vec(), &options);
        assert_eq!(outcome.ending, Ending::Complete, "seed {seed}");
        for (program, rewritten) in programs.iter().zip(&outcome.rewritten) {
            assert_eq!(Tree::parse(rewritten).normal(&outcome), *program, "seed {seed}");
        }
        // The search also tries repeated parameters and other operands, so it may do better.
        let (found, best) =
            ((outcome.original_cost - outcome.total_cost()) as i64, best_utility(&programs, true));
        assert!(
            found >= best,
            "seed {seed}: brute force has {best} for {:?}, and the search {outcome}",
            outcome.original
        );
        if best > best_utility(&programs, false) {
            needs_inversion += 1;
            equal += usize::from(found == best);
        }
    }
    assert!(
        needs_inversion >= 50 && equal >= 40,
        "{needs_inversion} needed inversion, and {equal} of those were equal"
    );
}
