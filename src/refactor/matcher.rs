//! Finds the matches of the rules' patterns in a class.
//!
//! egg's own matcher limits the matches that it returns but not the work that it does, and hashes at
//! each step. This one reads a dense snapshot of the graph, and stops after a set number of steps.
//!
//! It goes in two passes. The *shape* of a part of a pattern is that part with its variables unnamed: `(+ ?a ?a)` and
//! `(+ ?a ?b)` have the same. The first pass goes from the leaves up, and finds the shapes that each class has. The
//! second backtracks from the root down, and enters only nodes whose children have the right shapes. So it fails only
//! where two uses of a variable differ.
//!
//! The first pass also finds where a shape has a node in it that is new since the [last round](Seen). The second can
//! then leave out the matches that have none.

use egg::{ENodeOrVar, Id, Language, PatternAst};
use itertools::Itertools;
use smallvec::SmallVec;

use super::language::{EGraph, Lambda};
use super::seen::Seen;
use crate::budget::STEPS_PER_MATCH;
use crate::space::{ClassId, Lists};
use crate::term::number_in;

/// The class bound to each variable of a pattern, by its number.
pub(super) type Bindings = SmallVec<[Id; 6]>;

/// The number of the shape of a bare variable, which every class has.
const ANY: usize = 0;

/// A node that is an application, in its class.
#[derive(Clone, Copy, Default)]
struct Application {
    class: Id,
    function: Id,
    operand: Id,
    is_new: bool,
}

/// A rebuilt graph, ready to be matched against some patterns.
pub(super) struct Snapshot<'a> {
    /// The nodes of each class, by its id.
    classes: Vec<&'a [Lambda]>,
    /// For each of those nodes, whether it is new. `firsts` has where those of each class start.
    is_new: Vec<bool>,
    firsts: Vec<u32>,
    /// Each pattern, with the number of the shape of each of its parts.
    patterns: Vec<(&'a PatternAst<Lambda>, Vec<usize>)>,
    /// For each class by its id, this many `words` with a bit for each shape that it has.
    shapes: Vec<u64>,
    words: usize,
    /// Such words for the shapes that a class has with a new node in them.
    new_shapes: Vec<u64>,
    /// Such words for the shapes of the whole patterns.
    roots: Vec<u64>,
}

impl<'a> Snapshot<'a> {
    pub(super) fn new(
        egraph: &'a EGraph,
        patterns: impl Iterator<Item = &'a PatternAst<Lambda>>,
        seen: &Seen,
    ) -> Self {
        // A shape is a node that has the numbers of shapes as its children.
        let mut shapes = vec![None];
        let mut number_parts = |pattern: &'a PatternAst<Lambda>| {
            let mut numbers: Vec<usize> = Vec::new();
            for part in pattern.as_ref() {
                let shape = match *part {
                    ENodeOrVar::Var(_) => None,
                    ENodeOrVar::ENode(node) => {
                        Some(node.map_children(|child| numbers[usize::from(child)].into()))
                    }
                };
                numbers.push(number_in(&mut shapes, shape) as usize);
            }
            (pattern, numbers)
        };
        let patterns = patterns.map(&mut number_parts).collect_vec();
        let (ids, words) = (egraph.nodes().len(), shapes.len().div_ceil(64));
        let mut snapshot = Snapshot {
            classes: vec![&[][..]; ids],
            is_new: Vec::new(),
            firsts: vec![0; ids],
            patterns,
            shapes: vec![0; ids * words],
            new_shapes: vec![0; ids * words],
            words,
            roots: vec![0; words],
        };
        for class in egraph.classes() {
            snapshot.classes[usize::from(class.id)] = &class.nodes[..];
            snapshot.shapes[usize::from(class.id) * words] = 1 << ANY;
            snapshot.firsts[usize::from(class.id)] = snapshot.is_new.len() as u32;
            let old = seen.nodes(class.id);
            let is_same = old == class.nodes;
            snapshot
                .is_new
                .extend(class.nodes.iter().map(|node| !is_same && old.binary_search(node).is_err()));
        }
        for &root in snapshot.patterns.iter().filter_map(|(_, numbers)| numbers.last()) {
            snapshot.roots[root / 64] |= 1 << (root % 64);
        }
        snapshot.find_shapes(&shapes);
        snapshot
    }

    /// Marks the classes that have each of `shapes`. A shape comes after those of its children.
    fn find_shapes(&mut self, shapes: &[Option<Lambda>]) {
        let key = |id: Id| ClassId(usize::from(id) as u32);
        let (mut applications, mut others) = (Vec::new(), Vec::new());
        for class in (0..self.classes.len()).map(Id::from) {
            for (node, is_new) in self.nodes(class) {
                match node {
                    Lambda::App([function, operand]) => {
                        applications.push((key(function), Application { class, function, operand, is_new }));
                    }
                    _ => others.push((class, node, is_new)),
                }
            }
        }
        let by_function = Lists::group(self.classes.len(), &applications.iter().copied());
        // The classes that have each shape so far.
        let mut members: Vec<Vec<Id>> = Vec::new();
        for (number, &shape) in shapes.iter().enumerate() {
            // The class of each node that has the shape, and whether a new node is in that.
            let found: Vec<(Id, bool)> = match shape {
                None => Vec::new(),
                Some(Lambda::App(wanted)) => {
                    let [of_function, of_operand] = wanted.map(usize::from);
                    let fitting = |&Application { class, function, operand, is_new }: &Application| {
                        self.has(operand, of_operand).then(|| {
                            (
                                class,
                                is_new
                                    || self.has_new(function, of_function)
                                    || self.has_new(operand, of_operand),
                            )
                        })
                    };
                    if of_function == ANY {
                        applications.iter().filter_map(|(_, own)| fitting(own)).collect()
                    } else {
                        let functions = members[of_function].iter();
                        functions.flat_map(|&own| by_function.get(key(own))).filter_map(fitting).collect()
                    }
                }
                Some(shape) => {
                    let fitting = |&(class, node, is_new): &(Id, Lambda, bool)| {
                        let children = || node.children().iter().zip(shape.children());
                        let fits = shape.matches(&node)
                            && children().all(|(&own, &wanted)| self.has(own, wanted.into()));
                        fits.then(|| {
                            (
                                class,
                                is_new || children().any(|(&own, &wanted)| self.has_new(own, wanted.into())),
                            )
                        })
                    };
                    others.iter().filter_map(fitting).collect()
                }
            };
            let mut classes = Vec::new();
            for (class, is_new) in found {
                classes.extend((!self.has(class, number)).then_some(class));
                let word = usize::from(class) * self.words + number / 64;
                self.shapes[word] |= 1 << (number % 64);
                self.new_shapes[word] |= u64::from(is_new) << (number % 64);
            }
            members.push(classes);
        }
    }

    /// The nodes of `class`, each with whether it is new.
    #[inline]
    fn nodes(&self, class: Id) -> impl Iterator<Item = (Lambda, bool)> {
        let is_new = &self.is_new[self.firsts[usize::from(class)] as usize..];
        self.classes[usize::from(class)].iter().copied().zip(is_new.iter().copied())
    }

    #[inline]
    fn has(&self, class: Id, shape: usize) -> bool {
        self.shapes[usize::from(class) * self.words + shape / 64] >> (shape % 64) & 1 == 1
    }

    /// Whether `class` has `shape` with a new node in it.
    #[inline]
    fn has_new(&self, class: Id, shape: usize) -> bool {
        self.new_shapes[usize::from(class) * self.words + shape / 64] >> (shape % 64) & 1 == 1
    }

    /// Whether `class` has the shape of any of the patterns.
    pub(super) fn may_match_any(&self, class: Id) -> bool {
        self.shapes[usize::from(class) * self.words..]
            .iter()
            .zip(&self.roots)
            .any(|(own, root)| own & root != 0)
    }

    /// Whether `class` has the shape of the pattern at this `position`.
    #[inline]
    pub(super) fn may_match(&self, position: usize, class: Id) -> bool {
        self.patterns[position].1.last().is_some_and(|&shape| self.has(class, shape))
    }

    /// Calls `found` with each match of the pattern at `position` in `class`, which [may match](Self::may_match) it.
    /// With `only_new`, it may leave out those that have no new node in them. Returns whether it got to try them all.
    pub(super) fn matches(
        &self,
        position: usize,
        class: Id,
        only_new: bool,
        found: &mut dyn FnMut(&Bindings),
    ) -> bool {
        let (pattern, shapes) = &self.patterns[position];
        if only_new && !self.has_new(class, shapes[usize::from(pattern.root())]) {
            return true;
        }
        let mut matcher = Matcher {
            snapshot: self,
            pattern,
            shapes,
            goals: SmallVec::new(),
            bindings: Bindings::new(),
            steps: STEPS_PER_MATCH,
            found,
        };
        matcher.unify(pattern.root(), class, only_new);
        matcher.steps > 0
    }
}

struct Matcher<'a> {
    snapshot: &'a Snapshot<'a>,
    pattern: &'a PatternAst<Lambda>,
    /// The shape of each part of the pattern.
    shapes: &'a [usize],
    /// Parts of the pattern with the classes that they must match, the next one last. Each class has its part's shape.
    goals: SmallVec<[(Id, Id); 8]>,
    /// Variables are numbered from the left, which is the order in which they are met.
    bindings: Bindings,
    steps: usize,
    found: &'a mut dyn FnMut(&Bindings),
}

impl Matcher<'_> {
    /// Solves the goals in every way, and leaves them as they were. With `lacks_new`, one of them must take a new node.
    fn solve(&mut self, lacks_new: bool) {
        let Some((part, class)) = self.goals.pop() else { return (self.found)(&self.bindings) };
        self.unify(part, class, lacks_new);
        self.goals.push((part, class));
    }

    /// The class that `part` must be, if it is a variable that is bound already.
    fn bound(&self, part: Id) -> Option<Id> {
        let ENodeOrVar::Var(variable) = self.pattern[part] else { return None };
        self.bindings.get(variable.as_u32()? as usize).copied()
    }

    /// Matches `part` against `class` in every way, and after each of those [solves](Self::solve) the goals.
    fn unify(&mut self, part: Id, class: Id, lacks_new: bool) {
        let (snapshot, shapes) = (self.snapshot, self.shapes);
        let fits = |part: Id, class| snapshot.has(class, shapes[usize::from(part)]);
        let has_new = |part: Id, class| snapshot.has_new(class, shapes[usize::from(part)]);
        match self.pattern[part] {
            ENodeOrVar::Var(_) => match self.bound(part) {
                Some(bound) if bound == class => self.solve(lacks_new),
                Some(_) => {}
                None => {
                    self.bindings.push(class);
                    self.solve(lacks_new);
                    self.bindings.pop();
                }
            },
            ENodeOrVar::ENode(Lambda::App([f, x])) => {
                let operand = self.bound(x);
                let needs_new = lacks_new && !self.goals.iter().any(|&(part, class)| has_new(part, class));
                for (node, is_new) in snapshot.nodes(class) {
                    if !self.take_step() {
                        break;
                    } else if let Lambda::App([g, y]) = node
                        && operand.is_none_or(|bound| bound == y)
                        && fits(f, g)
                        && fits(x, y)
                        && (!needs_new || is_new || has_new(f, g) || has_new(x, y))
                    {
                        self.goals.push((x, y));
                        self.unify(f, g, lacks_new && !is_new);
                        self.goals.pop();
                    }
                }
            }
            ENodeOrVar::ENode(Lambda::Lam(body, tag)) => {
                for (node, is_new) in snapshot.nodes(class) {
                    if !self.take_step() {
                        break;
                    } else if let Lambda::Lam(inner, own) = node
                        && own == tag
                        && fits(body, inner)
                    {
                        self.unify(body, inner, lacks_new && !is_new);
                    }
                }
            }
            // The class has the shape of this leaf, so it has the leaf.
            ENodeOrVar::ENode(_) => self.solve(lacks_new && !has_new(part, class)),
        }
    }

    /// Returns whether there was a step left to take.
    fn take_step(&mut self) -> bool {
        let had_one = self.steps > 0;
        self.steps -= usize::from(had_one);
        had_one
    }
}
