//! A sample of a large space, in which a climb is fast.
//!
//! It is smaller in two ways. It has only some of the tasks, because what pays in a large corpus also pays in a part of
//! it. And it has only the alternatives that are nearest to the programs. Most of a large e-graph is many rewrites away
//! from any program, and adds little to what a body saves.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use fastrand::Rng;
use itertools::Itertools;

use super::{ClassId, Forms, Space};
use crate::corpus::Tasks;
use crate::term::Terms;

impl Space {
    /// A sample of about `nodes` nodes. `None` if this space has at most twice as many. Its programs have `tasks`.
    pub(crate) fn sample(&self, terms: &Terms, tasks: &Tasks, nodes: usize, seed: u64) -> Option<Space> {
        (self.node_count() > 2 * nodes).then(|| {
            let sample = self.some_programs(tasks, nodes, seed);
            let programs = sample.iter().map(|&program| self.programs[program]).collect();
            let forms = self.nearest_forms(programs, nodes);
            // The classes of one term have each added their nodes.
            let forms = if self.has_states() { forms.tidied() } else { forms };
            Space::new(terms, &forms, &tasks.of_programs(&sample), self.scope.clone())
        })
    }

    /// Marks the classes of the cheapest terms of `classes`, and returns those that were not `is_in` yet.
    fn enter(&self, mut classes: Vec<ClassId>, is_in: &mut [bool]) -> Vec<ClassId> {
        let mut entered = Vec::new();
        while let Some(class) = classes.pop() {
            if !std::mem::replace(&mut is_in[class.index()], true) {
                classes.extend(self.nodes(class)[0].children());
                entered.push(class);
            }
        }
        entered
    }

    /// The positions of the programs to keep. Those are all, if they have at most `nodes` subterms. Otherwise they are
    /// the programs of random tasks with half as many subterms, which leaves the other half for alternatives.
    fn some_programs(&self, tasks: &Tasks, nodes: usize, seed: u64) -> Vec<usize> {
        let mut groups = vec![Vec::new(); tasks.count];
        tasks.of.iter().enumerate().for_each(|(program, task)| groups[task.index()].push(program));
        Rng::with_seed(seed).shuffle(&mut groups);
        let (mut is_in, mut subterms, mut half) = (vec![false; self.len()], 0, 0);
        for group in &groups {
            // An abstraction takes two tasks.
            half += usize::from(subterms < nodes / 2 || half < 2);
            subterms +=
                self.enter(group.iter().map(|&program| self.programs[program]).collect(), &mut is_in).len();
            if subterms > nodes && half >= 2 {
                return groups[..half].iter().flatten().copied().sorted().collect();
            }
        }
        (0..self.programs.len()).collect()
    }

    /// `programs`, with the nearest alternatives until there are about `nodes` nodes in all.
    ///
    /// An alternative is further away than its class by the classes that it brings in, and by the logarithm of
    /// its rank, so that no class takes all. Its cost plays no part: a body pays for a costly form only once.
    fn nearest_forms(&self, programs: Vec<ClassId>, nodes: usize) -> Forms {
        let mut forms = Forms::written(&programs.iter().map(|&class| self.term(class)).collect_vec());
        let (mut is_in, mut queue) = (vec![false; self.len()], BinaryHeap::new());
        let (mut entering, mut distance, mut taken) = (programs, 0, 0);
        loop {
            let entered = self.enter(entering, &mut is_in);
            taken += entered.len();
            for class in entered {
                for (rank, node) in self.nodes(class).iter().enumerate().skip(1) {
                    let new = node.children().filter(|child| !is_in[child.index()]).count() as u32;
                    let further = 2 * new + (rank + 1).ilog2();
                    queue.push(Reverse((distance + further, class, rank)));
                }
            }
            let Some(Reverse((next, class, rank))) = queue.pop().filter(|_| taken < nodes) else {
                return forms;
            };
            let node = self.nodes(class)[rank];
            forms
                .alternatives
                .entry(self.term(class))
                .or_default()
                .push(self.term_node(node, |child| self.term(child)));
            (entering, distance, taken) = (node.children().collect(), next, taken + 1);
        }
    }
}
