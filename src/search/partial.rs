//! A partial abstraction and its matches.
//!
//! A match is a row of words: the site, the potential, then one *column* for each hole and each
//! parameter, holding what it is bound to. The *potential* is the site's cost less the call and
//! the arguments so far, with holes free. It only falls, and it is the site's exact gain once no
//! hole is left. Rows are in the order of their sites, and every potential is positive.

use smallvec::SmallVec;

use crate::limits::BETA_STEPS;
use crate::space::{ClassId, Space};
use crate::term::{Node, Terms};

pub(super) const SITE: usize = 0;
pub(super) const POTENTIAL: usize = 1;
/// Where a row's columns start.
pub(super) const COLUMNS: usize = 2;

/// A node of the body. Children are positions in [`Partial::parts`].
#[derive(Clone, Copy)]
pub(super) enum Part {
    Hole,
    /// The function is here and the argument next.
    App(u32),
    Lam(u32),
    Leaf(Node),
    /// The cheapest term of a closed class.
    Whole(ClassId),
}

/// A place in the body: a hole, or the first occurrence of a parameter.
#[derive(Clone, Copy, Default)]
pub(super) struct Column {
    pub(super) part: u32,
    /// The lambdas of the body above it.
    pub(super) depth: u32,
    /// How many arguments the body applies it to.
    pub(super) applied: u32,
    /// It is the body or the body's head, so the site may apply it to more.
    pub(super) is_head: bool,
    /// Its number if it is a parameter.
    pub(super) parameter: Option<u8>,
    /// For a hole inside an operand of an applied parameter, its entry in [`Partial::operands`].
    pub(super) operand: Option<u8>,
}

/// An operand of a parameter that is bound to readings.
#[derive(Clone, Copy)]
pub(super) struct Operand {
    pub(super) parameter: u8,
    pub(super) slot: u8,
    pub(super) part: u32,
    /// Its cost so far.
    pub(super) cost: u64,
}

/// What a body costs so far.
#[derive(Clone, Copy, Default)]
pub(super) struct BodyCost {
    pub(super) all: u64,
    /// Parameters, and each distinct leaf once: what no constant parameter could take away.
    pub(super) distinct: u64,
    /// The leaves counted in `distinct`, as a one-word Bloom filter. A collision only counts less.
    leaves: u64,
}

impl BodyCost {
    pub(super) fn with(mut self, terms: &Terms, node: Node) -> BodyCost {
        let cost = u64::from(terms.own_cost(node));
        self.all += cost;
        let bit = match node {
            Node::App(..) | Node::Lam(_) => return self,
            Node::Param(_) => 0,
            Node::Var(index) => 1 << (63 - index % 64),
            Node::Sym(symbol) => 1 << (symbol.0 % 64),
        };
        self.distinct += if self.leaves & bit == 0 { cost } else { 0 };
        self.leaves |= bit;
        self
    }
}

#[derive(Clone, Default)]
pub(super) struct Partial {
    pub(super) parts: Vec<Part>,
    pub(super) columns: SmallVec<[Column; 8]>,
    pub(super) operands: SmallVec<[Operand; BETA_STEPS / 2]>,
    pub(super) rows: Vec<u32>,
    pub(super) arity: usize,
    pub(super) cost: BodyCost,
    /// No completion has a higher utility.
    pub(super) bound: i64,
    /// The hole in this column is only to become an applied parameter; the rest was done.
    pub(super) to_apply: Option<usize>,
}

impl Partial {
    pub(super) fn width(&self) -> usize {
        COLUMNS + self.columns.len()
    }

    /// The number of rows.
    pub(super) fn len(&self) -> usize {
        self.rows.len() / self.width()
    }

    pub(super) fn rows(&self) -> std::slice::ChunksExact<'_, u32> {
        self.rows.chunks_exact(self.width())
    }

    /// The holes, each with its position in a row.
    pub(super) fn holes(&self) -> impl Iterator<Item = (usize, &Column)> + Clone {
        (COLUMNS..).zip(&self.columns).filter(|(_, column)| column.parameter.is_none())
    }

    /// The parameters, each with its position in a row.
    pub(super) fn parameters(&self) -> impl Iterator<Item = (usize, &Column)> + Clone {
        (COLUMNS..).zip(&self.columns).filter(|(_, column)| column.parameter.is_some())
    }

    pub(super) fn is_finished(&self) -> bool {
        self.columns.len() == self.arity
    }

    /// Whether it rests on beta-inversion.
    pub(super) fn is_inverted(&self) -> bool {
        self.to_apply.is_some() || !self.operands.is_empty()
    }

    /// A copy of the body, with no rows yet.
    pub(super) fn offspring(&self) -> Partial {
        let mut parts = Vec::with_capacity(self.parts.len() + 2);
        parts.extend_from_slice(&self.parts);
        Partial {
            parts,
            columns: SmallVec::from_slice(&self.columns),
            operands: SmallVec::from_slice(&self.operands),
            rows: Vec::new(),
            to_apply: None,
            ..*self
        }
    }

    /// Puts `part` into the hole at position `at`, and returns the hole's column, still in place.
    fn fill(&mut self, at: usize, part: Part, cost: BodyCost) -> Column {
        let hole = self.columns[at - COLUMNS];
        self.parts[hole.part as usize] = part;
        if let Some(operand) = hole.operand {
            self.operands[operand as usize].cost += cost.all - self.cost.all;
        }
        self.cost = cost;
        hole
    }

    /// The function takes the hole's column, and the argument a new last one.
    pub(super) fn fill_app(&mut self, terms: &Terms, at: usize) {
        let part = self.parts.len() as u32;
        let hole = self.fill(at, Part::App(part), self.cost.with(terms, Node::APP));
        self.parts.extend([Part::Hole; 2]);
        self.columns[at - COLUMNS] = Column { part, applied: hole.applied + 1, ..hole };
        self.columns.push(Column { part: part + 1, applied: 0, is_head: false, ..hole });
    }

    pub(super) fn fill_lam(&mut self, terms: &Terms, at: usize) {
        let part = self.parts.len() as u32;
        let hole = self.fill(at, Part::Lam(part), self.cost.with(terms, Node::LAM));
        self.parts.push(Part::Hole);
        self.columns[at - COLUMNS] =
            Column { part, depth: hole.depth + 1, applied: 0, is_head: false, ..hole };
    }

    /// Closes the hole with a leaf or a whole term. The last column takes the place of its own.
    pub(super) fn close(&mut self, at: usize, part: Part, cost: BodyCost) {
        self.fill(at, part, cost);
        self.columns.swap_remove(at - COLUMNS);
    }

    /// Makes the hole a new parameter, in the same column.
    pub(super) fn fill_parameter(&mut self, terms: &Terms, at: usize) {
        let parameter = Node::Param(self.arity as u32);
        self.fill(at, Part::Leaf(parameter), self.cost.with(terms, parameter));
        self.columns[at - COLUMNS].parameter = Some(self.arity as u8);
        self.arity += 1;
    }

    /// The finished body in prefix code.
    pub(super) fn code(&self, terms: &Terms, space: &Space) -> Vec<Node> {
        let (mut code, mut stack) = (Vec::with_capacity(self.parts.len()), vec![0]);
        while let Some(part) = stack.pop() {
            match self.parts[part as usize] {
                Part::App(function) => {
                    code.push(Node::APP);
                    stack.extend([function + 1, function]);
                }
                Part::Lam(body) => {
                    code.push(Node::LAM);
                    stack.push(body);
                }
                Part::Leaf(leaf) => code.push(leaf),
                Part::Whole(class) => {
                    code.extend(terms.walk(space.term(class)).map(|(term, _)| terms.node(term).bare()))
                }
                Part::Hole => unreachable!("only finished bodies are written down"),
            }
        }
        code
    }

    /// The cost of what the column at `at` is bound to, summed over a few rows.
    pub(super) fn sample_cost(&self, space: &Space, at: usize) -> u64 {
        let stride = self.len().div_ceil(6).max(1) * self.width();
        self.rows[at..].iter().step_by(stride).map(|&class| u64::from(space.value(ClassId(class)).cost)).sum()
    }

    /// Which of two partial abstractions a search under a budget takes first.
    pub(super) fn promise(&self, _space: &Space) -> i64 {
        self.bound
    }
}
