//! Finds the matches of the rules' patterns in a class.
//!
//! egg's own matcher limits the matches that it returns but not the work that it does, and hashes at
//! each step. This one reads a dense snapshot of the graph, and stops after a set number of steps.
//!
//! It goes in two passes. The *shape* of a part of a pattern is that part with its variables unnamed: `(+ ?a ?a)` and
//! `(+ ?a ?b)` have the same. The first pass goes from the leaves up, and finds the shapes that each class has. The
//! second backtracks from the root down, and enters only nodes whose children have the right shapes. So it fails only
//! where two uses of a variable differ.

use egg::{ENodeOrVar, Id, Language, PatternAst};
use itertools::Itertools;
use smallvec::SmallVec;

use super::language::{EGraph, Lambda};
use crate::budget::STEPS_PER_MATCH;
use crate::space::{ClassId, Lists};
use crate::term::number_in;

/// The class bound to each variable of a pattern, by its number.
pub(super) type Bindings = SmallVec<[Id; 6]>;

/// The number of the shape of a bare variable, which every class has.
const ANY: usize = 0;

/// A rebuilt graph, ready to be matched against some patterns.
pub(super) struct Snapshot<'a> {
    /// The nodes of each class, by its id.
    classes: Vec<&'a [Lambda]>,
    /// Each pattern, with the number of the shape of each of its parts.
    patterns: Vec<(&'a PatternAst<Lambda>, Vec<usize>)>,
    /// For each class by its id, this many `words` with a bit for each shape that it has.
    shapes: Vec<u64>,
    words: usize,
    /// Such words for the shapes of the whole patterns.
    roots: Vec<u64>,
}

impl<'a> Snapshot<'a> {
    pub(super) fn new(egraph: &'a EGraph, patterns: impl Iterator<Item = &'a PatternAst<Lambda>>) -> Self {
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
            patterns,
            shapes: vec![0; ids * words],
            words,
            roots: vec![0; words],
        };
        for class in egraph.classes() {
            snapshot.classes[usize::from(class.id)] = &class.nodes[..];
            snapshot.shapes[usize::from(class.id) * words] = 1 << ANY;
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
        for (class, nodes) in self.classes.iter().enumerate() {
            for &node in *nodes {
                match node {
                    Lambda::App([function, operand]) => {
                        applications.push((key(function), [class.into(), operand]));
                    }
                    _ => others.push((Id::from(class), node)),
                }
            }
        }
        let by_function: Lists<[Id; 2]> = Lists::group(self.classes.len(), &applications.iter().copied());
        // The classes that have each shape so far.
        let mut members: Vec<Vec<Id>> = Vec::new();
        for (number, &shape) in shapes.iter().enumerate() {
            let mut found = match shape {
                None => Vec::new(),
                Some(Lambda::App([function, operand])) => {
                    let fitting = |&[class, own]: &[Id; 2]| self.has(own, operand.into()).then_some(class);
                    if usize::from(function) == ANY {
                        applications.iter().filter_map(|(_, own)| fitting(own)).collect()
                    } else {
                        let functions = members[usize::from(function)].iter();
                        functions.flat_map(|&own| by_function.get(key(own))).filter_map(fitting).collect()
                    }
                }
                Some(shape) => {
                    let fits = |node: &Lambda| {
                        let mut children = node.children().iter().zip(shape.children());
                        shape.matches(node) && children.all(|(&own, &wanted)| self.has(own, wanted.into()))
                    };
                    others.iter().filter(|(_, node)| fits(node)).map(|&(class, _)| class).collect()
                }
            };
            found.retain(|&class| {
                let is_new = !self.has(class, number);
                self.shapes[usize::from(class) * self.words + number / 64] |= 1 << (number % 64);
                is_new
            });
            members.push(found);
        }
    }

    #[inline]
    fn has(&self, class: Id, shape: usize) -> bool {
        self.shapes[usize::from(class) * self.words + shape / 64] >> (shape % 64) & 1 == 1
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
    /// Returns whether it got to try them all.
    pub(super) fn matches(&self, position: usize, class: Id, found: &mut dyn FnMut(&Bindings)) -> bool {
        let (pattern, shapes) = &self.patterns[position];
        let mut matcher = Matcher {
            snapshot: self,
            pattern,
            shapes,
            goals: SmallVec::new(),
            bindings: Bindings::new(),
            steps: STEPS_PER_MATCH,
            found,
        };
        matcher.unify(pattern.root(), class);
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
    /// Solves the goals in every way, and leaves them as they were.
    fn solve(&mut self) {
        let Some((part, class)) = self.goals.pop() else { return (self.found)(&self.bindings) };
        self.unify(part, class);
        self.goals.push((part, class));
    }

    /// The class that `part` must be, if it is a variable that is bound already.
    fn bound(&self, part: Id) -> Option<Id> {
        let ENodeOrVar::Var(variable) = self.pattern[part] else { return None };
        self.bindings.get(variable.as_u32()? as usize).copied()
    }

    /// Matches `part` against `class` in every way, and after each of those solves the goals.
    fn unify(&mut self, part: Id, class: Id) {
        let (snapshot, shapes) = (self.snapshot, self.shapes);
        let fits = |part: Id, class| snapshot.has(class, shapes[usize::from(part)]);
        let nodes = snapshot.classes[usize::from(class)];
        match self.pattern[part] {
            ENodeOrVar::Var(_) => match self.bound(part) {
                Some(bound) if bound == class => self.solve(),
                Some(_) => {}
                None => {
                    self.bindings.push(class);
                    self.solve();
                    self.bindings.pop();
                }
            },
            ENodeOrVar::ENode(Lambda::App([f, x])) => {
                let operand = self.bound(x);
                for &node in nodes {
                    if !self.take_step() {
                        break;
                    } else if let Lambda::App([g, y]) = node
                        && operand.is_none_or(|bound| bound == y)
                        && fits(f, g)
                        && fits(x, y)
                    {
                        self.goals.push((x, y));
                        self.unify(f, g);
                        self.goals.pop();
                    }
                }
            }
            ENodeOrVar::ENode(Lambda::Lam(body, tag)) => {
                for &node in nodes {
                    if !self.take_step() {
                        break;
                    } else if let Lambda::Lam(inner, own) = node
                        && own == tag
                        && fits(body, inner)
                    {
                        self.unify(body, inner);
                    }
                }
            }
            // The class has the shape of this leaf, so it has the leaf.
            ENodeOrVar::ENode(_) => self.solve(),
        }
    }

    /// Returns whether there was a step left to take.
    fn take_step(&mut self) -> bool {
        let had_one = self.steps > 0;
        self.steps -= usize::from(had_one);
        had_one
    }
}
