//! The body of an abstraction, as something to match.

use std::cmp::Reverse;

use itertools::Itertools;

use crate::term::{Definition, Free, Node, Sort, Symbol, Terms};

/// A body without holes, such as `(move #0 (turn #1))`.
///
/// It is kept in [prefix code](Node::APP), so threads that each have an arena of their own can share it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Pattern {
    pub(crate) code: Vec<Node>,
    pub(crate) arity: usize,
    pub(crate) sort: Sort,
}

impl Pattern {
    /// The body of `definition` as it is written.
    pub(crate) fn of(terms: &Terms, definition: Definition) -> Pattern {
        Pattern { code: terms.code(definition.body), arity: definition.arity, sort: definition.sort }
    }

    /// The definition that gives this pattern the name `symbol`.
    pub(crate) fn define(&self, terms: &mut Terms, symbol: Symbol) -> Definition {
        Definition { symbol, arity: self.arity, body: terms.decode(&self.code), sort: self.sort }
    }

    /// This pattern with another order of parameters. `order` lists the old parameters, the new first one first.
    /// So `[1, 0]` turns `(f #0 #1)` into `(f #1 #0)`.
    pub(crate) fn reordered(&self, order: &[usize]) -> Pattern {
        let mut new_numbers = vec![0; order.len()];
        for (new, &old) in order.iter().enumerate() {
            new_numbers[old] = new as u32;
        }
        let rename = |&node: &Node| match node {
            Node::Param(old) => Node::Param(new_numbers[old as usize]),
            other => other,
        };
        let names = order.iter().positions(|&old| self.sort.is_name(old));
        let sort = Sort::new(self.sort.state, names);
        Pattern { code: self.code.iter().map(rename).collect(), arity: self.arity, sort }
    }

    /// The parameters in the order of their first occurrence from the right, which is how Stitch numbers them.
    pub(crate) fn parameters_from_the_right(&self) -> Vec<usize> {
        let number = |node: &Node| if let Node::Param(number) = *node { Some(number as usize) } else { None };
        self.code.iter().rev().filter_map(number).unique().collect()
    }

    /// Orders patterns from the smallest. A body may only call patterns of a lower rank, so that no two
    /// abstractions of a library call each other.
    pub(crate) fn rank(&self) -> (usize, Reverse<usize>, &[Node]) {
        (self.code.len(), Reverse(self.arity), &self.code)
    }
}

/// One subterm of a pattern, with what is known about its place there.
///
/// Parts are numbered as the nodes of the prefix code are. So the function of an application, or the body of a
/// lambda, is the next part. The argument of an application starts where its function ends.
#[derive(Clone, Copy)]
pub(crate) struct Part {
    pub(crate) node: Node,
    /// The range of the prefix code that it takes up.
    pub(crate) start: usize,
    pub(crate) end: usize,
    /// How many lambdas of the pattern are above it.
    pub(crate) depth: u32,
    pub(crate) free: Free,
    /// How many operands it has itself: 2 for `(f a b)`.
    pub(crate) operands: u32,
    /// How many operands the pattern applies it to: 2 for the `f` of `(f a b)`.
    pub(crate) applied: u32,
    /// How many times a parameter occurs in it.
    pub(crate) parameters: u32,
    /// It is a parameter, or a parameter with operands, such as `(#0 a)`.
    pub(crate) has_parameter_as_head: bool,
    /// It is the whole pattern, or the pattern's function after some operands are taken off.
    pub(crate) is_head: bool,
}

impl Part {
    /// The parts of the pattern whose prefix code is `code`.
    pub(crate) fn all(code: &[Node]) -> Vec<Part> {
        let without_children = |(start, &node): (usize, &Node)| Part {
            node,
            start,
            end: start + 1,
            depth: 0,
            free: if let Node::Var(index, _) = node { Free::variable(index) } else { Free::default() },
            operands: 0,
            applied: 0,
            parameters: u32::from(matches!(node, Node::Param(_))),
            has_parameter_as_head: matches!(node, Node::Param(_)),
            is_head: start == 0,
        };
        let mut parts = code.iter().enumerate().map(without_children).collect_vec();

        // From the leaves up: what a part takes from its children.
        for start in (0..parts.len()).rev() {
            let mut part = parts[start];
            for _ in part.node.children() {
                let child = parts[part.end];
                part.end = child.end;
                part.free = part.free.union(child.free);
                part.parameters += child.parameters;
            }
            if part.node.is_lambda() {
                part.free = part.free.bind();
            } else if part.node == Node::APP {
                part.operands = parts[start + 1].operands + 1;
                part.has_parameter_as_head = parts[start + 1].has_parameter_as_head;
            }
            parts[start] = part;
        }

        // From the root down: what a part takes from its parent.
        for start in 0..parts.len() {
            let Part { node, depth, applied, is_head, .. } = parts[start];
            if node.is_lambda() {
                parts[start + 1].depth = depth + 1;
            } else if node == Node::APP {
                let function = &mut parts[start + 1];
                (function.depth, function.applied, function.is_head) = (depth, applied + 1, is_head);
                let argument = function.end;
                parts[argument].depth = depth;
            }
        }
        parts
    }

    /// The number of its nodes.
    pub(crate) fn size(&self) -> usize {
        self.end - self.start
    }
}
