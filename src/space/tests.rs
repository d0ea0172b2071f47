//! Holds the order of classes against a graph library, and the fast paths for savings against the plain pass.

use fastrand::Rng;
use petgraph::algo::tarjan_scc;
use petgraph::graph::DiGraph;

use super::order::{Usable, ordered};
use super::{
    ClassId, Column, Forms, Offer, Offers, RowCalls, Rows, Savings, Space, Utility, saved_in_each_class,
};
use crate::corpus::Corpus;
use crate::term::{Node, Terms};

fn program(rng: &mut Rng, leaves: usize) -> String {
    if leaves == 1 {
        return ["f", "a", "b", "(lam a)"][rng.usize(..4)].into();
    }
    let left = rng.usize(1..leaves);
    format!("({} {})", program(rng, left), program(rng, leaves - left))
}

/// A corpus with some random nodes as alternatives.
fn case(rng: &mut Rng) -> (Corpus, Terms, Forms) {
    let corpus = Corpus::from_programs((0..8).map(|_| program(rng, 10))).unwrap();
    let (terms, mut forms) = (corpus.terms.clone(), Forms::written(&corpus.programs));
    let subterms = terms.subterms(&corpus.programs);
    for _ in 0..rng.usize(10..40) {
        let [class, f, x] = [0; 3].map(|_| *rng.choice(&subterms).unwrap());
        let node = if rng.u8(..4) == 0 { Node::LAM.map(|_| f) } else { Node::App(f, x) };
        forms.alternatives.entry(class).or_default().push(node);
    }
    (corpus, terms, forms)
}

#[test]
fn classes_come_after_their_children_except_on_a_cycle() {
    let mut cyclic = 0;
    for seed in 0..200 {
        let (corpus, terms, forms) = case(&mut Rng::with_seed(seed));
        let (_, on_cycle) = ordered(&terms, &forms.programs, &Usable::new(&terms, &forms));
        let space = Space::new(&terms, &forms, &corpus.tasks, None);
        let children = |class| space.nodes(class).iter().flat_map(|node| node.children());
        let edges = space.classes().flat_map(|class| children(class).map(move |child| (class.0, child.0)));
        for component in tarjan_scc(&DiGraph::<(), ()>::from_edges(edges)) {
            let members: Vec<_> = component.iter().map(|vertex| ClassId(vertex.index() as u32)).collect();
            for &class in &members {
                let has_cycle = children(class).any(|child| members.contains(&child));
                assert_eq!(on_cycle.get(class.index()) == Some(&true), has_cycle, "seed {seed}");
                assert!(
                    children(class).all(|child| child < class || members.contains(&child)),
                    "seed {seed}"
                );
                assert!(space.nodes(class)[0].children().all(|child| child < class), "seed {seed}");
            }
        }
        cyclic += usize::from(space.is_cyclic);
    }
    assert!(cyclic > 100, "only {cyclic} spaces had a cycle");
}

/// Finds the rows of a class by reading them all. Each has one argument.
impl Offers<i32> for Rows {
    fn first_site(&self) -> Option<ClassId> {
        Some(ClassId(0))
    }

    fn at(&self, class: ClassId) -> impl Iterator<Item = Offer<i32, impl Iterator<Item = ClassId>>> {
        self.iter().filter(move |row| row.site() == class).map(|row| Offer {
            number: 0,
            gain: row.potential() as i32,
            arguments: [row.get(Column::new(0))].into_iter(),
        })
    }
}

#[test]
fn the_sparse_sweeps_save_what_the_plain_pass_does() {
    let mut saved = 0;
    for (seed, utility) in itertools::iproduct!(0..200, [Utility::Exact, Utility::Approx]) {
        let mut rng = Rng::with_seed(seed);
        let (corpus, terms, forms) = case(&mut rng);
        let space = Space::new(&terms, &forms, &corpus.tasks, None);
        let (mut pushing, mut choosing) = (Savings::default(), Savings::with_choices(&space));
        for _ in 0..5 {
            let mut rows = Rows::new(1);
            for site in space.classes() {
                let (nodes, cost) = (space.nodes(site), |class| space.value(class).cost);
                let argument = rng.choice(nodes).unwrap().children().last().unwrap_or(site);
                let gain = cost(site).saturating_sub(cost(argument) + 101);
                if gain > 0 && rng.u8(..4) == 0 {
                    rows.push(site, gain, space.site(site).weight, [argument]);
                }
            }
            let mut plain = Vec::new();
            saved_in_each_class(&space, &rows, utility, &mut plain);
            let saving = space.saving(|class| plain[class.index()] as u32);
            for sparse in [&mut pushing, &mut choosing] {
                let calls = RowCalls { rows: &rows, arguments: &[Column::new(0)] };
                assert_eq!(sparse.run(&space, calls, utility), saving, "seed {seed}");
                assert!(
                    space.classes().all(|class| sparse.saved(class) == plain[class.index()] as u32),
                    "seed {seed}"
                );
            }
            saved += usize::from(saving > 0);
        }
    }
    assert!(saved > 1_000, "only {saved} sets of calls saved anything");
}
