//! A partial abstraction and its matches.
//!
//! A match is a row of words: the site, the potential, the weight, then one *column* for each hole and each
//! parameter, holding what it is bound to. The *potential* is the site's cost less the call and
//! the arguments so far, with holes free. It only falls, and it is the site's exact gain once no
//! hole is left. Rows are in the order of their sites, and every potential is positive.

use crate::space::{ClassId, Space};
use crate::term::{Node, Tag, Terms};

pub(super) const SITE: usize = 0;
pub(super) const POTENTIAL: usize = 1;
/// The site's weight, if the rows are plain. Having it here saves a cache miss for each row.
pub(super) const WEIGHT: usize = 2;
/// Where a row's columns start.
pub(super) const COLUMNS: usize = 3;

/// A node of the body. Children are positions in [`Partial::parts`].
#[derive(Clone, Copy)]
pub(super) enum Part {
    Hole,
    /// The function is here and the argument next.
    App(u32),
    Lam(u32, Tag),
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
    /// No completion reaches the floor unless the head of this hole is a new parameter.
    pub(super) needs_new_head: bool,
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
    /// Its cost so far.
    pub(super) cost: u64,
}

/// What a body costs so far.
#[derive(Clone, Copy, Default)]
pub(super) struct BodyCost {
    pub(super) all: u64,
    /// Parameters, and each distinct leaf once: what no release could take away.
    pub(super) distinct: u64,
    /// The leaves counted in `distinct`, as a one-word Bloom filter. A collision only counts less.
    leaves: u64,
}

impl BodyCost {
    pub(super) fn with(mut self, terms: &Terms, node: Node) -> BodyCost {
        let cost = u64::from(terms.own_cost(node));
        self.all += cost;
        let bit = match node {
            Node::App(..) | Node::Lam(..) => return self,
            Node::Param(_) => 0,
            Node::Var(index, _) => 1 << (63 - index % 64),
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
    pub(super) columns: Vec<Column>,
    pub(super) operands: Vec<Operand>,
    pub(super) rows: Vec<u32>,
    pub(super) arity: usize,
    pub(super) cost: BodyCost,
    /// At least the sum of its sites' best potentials, weighted.
    pub(super) sum: u64,
    /// What the corpus saves at most, once the fixpoint bound has been taken.
    pub(super) saving: Option<u64>,
    /// Of two partial abstractions, the search takes the one with more first.
    pub(super) promise: i64,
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

    #[inline]
    pub(super) fn row(&self, index: usize) -> &[u32] {
        &self.rows[index * self.width()..][..self.width()]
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

    /// Takes the body of `parent`, and no rows, into the buffers that this one has.
    pub(super) fn inherit(&mut self, parent: &Partial) {
        self.parts.clone_from(&parent.parts);
        self.columns.clone_from(&parent.columns);
        self.operands.clone_from(&parent.operands);
        self.rows.clear();
        (self.arity, self.cost, self.bound, self.to_apply) = (parent.arity, parent.cost, parent.bound, None);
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
        self.columns.push(Column {
            part: part + 1,
            applied: 0,
            is_head: false,
            needs_new_head: false,
            ..hole
        });
    }

    pub(super) fn fill_lam(&mut self, terms: &Terms, at: usize, tag: Tag) {
        let part = self.parts.len() as u32;
        let hole = self.fill(at, Part::Lam(part, tag), self.cost.with(terms, Node::LAM));
        self.parts.push(Part::Hole);
        self.columns[at - COLUMNS] =
            Column { part, depth: hole.depth + 1, applied: 0, is_head: false, needs_new_head: false, ..hole };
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
                Part::Lam(body, tag) => {
                    code.push(Node::lambda(tag));
                    stack.push(body);
                }
                Part::Leaf(leaf) => code.push(leaf),
                Part::Whole(class) => {
                    code.extend(terms.walk(space.term(class)).map(|(term, _)| terms.node(term).bare()));
                }
                Part::Hole => unreachable!("only finished bodies are written down"),
            }
        }
        code
    }

    /// In a space too large for the cache, loads what `look` reads for the rows from `index` on, a
    /// block at a time. A short loop keeps many more misses in flight than the loop that needs them.
    #[inline]
    pub(super) fn prefetch(&self, space: &Space, index: usize, look: impl Fn(&[u32]) -> u32) {
        const BLOCK: usize = 128;
        const LARGE: usize = 50_000;
        if index.is_multiple_of(BLOCK) && space.len() > LARGE {
            let block = self.rows[index * self.width()..].chunks_exact(self.width()).take(BLOCK);
            std::hint::black_box(block.fold(0, |all, row| all ^ look(row)));
        }
    }

    pub(super) fn has_site(&self, class: u32) -> bool {
        let (width, mut range) = (self.width(), 0..self.len());
        while range.len() > 1 {
            let middle = range.start + range.len() / 2;
            range = if self.rows[middle * width] <= class { middle..range.end } else { range.start..middle };
        }
        self.rows[range.start * width] == class
    }

    /// A few rows, evenly spread.
    pub(super) fn samples(&self) -> [&[u32]; 4] {
        let count = self.len();
        [count / 8, count * 3 / 8, count * 5 / 8, count * 7 / 8].map(|index| self.row(index))
    }

    /// The position of the hole to expand: the smallest, judging by a few rows. It decides soonest
    /// which rows stay, and keeps the fewest holes open.
    pub(super) fn next_hole(&self, space: &Space) -> usize {
        let samples = self.samples();
        let cost =
            |at: usize| samples.iter().map(|row| u64::from(space.value(ClassId(row[at])).cost)).sum::<u64>();
        let holes = self.holes().map(|(at, _)| at);
        holes
            .min_by_key(|&at| (cost(at), std::cmp::Reverse(at)))
            .expect("finished abstractions are not queued")
    }
}

/// What a plain row adds to the sum bound, if this is its potential.
#[inline]
pub(super) fn worth(row: &[u32], potential: u32) -> u64 {
    u64::from(row[WEIGHT]) * u64::from(potential)
}

/// Copies the rows of `partial` that `picks` names to `rows`, making each `width` words long.
///
/// `edit` gets each copy with one spare word after it. This is the search's innermost loop, so the
/// common widths get loops of their own, in which copying a row is a few moves and not a call.
#[inline]
pub(super) fn gather<T: Copy>(
    partial: &Partial,
    picks: &[(u32, T)],
    width: usize,
    rows: &mut Vec<u32>,
    edit: impl Fn(&mut [u32], T),
) {
    rows.resize(picks.len() * width + 2, 0);
    let (source, target) = (&partial.rows[..], &mut rows[..]);
    macro_rules! copy {
        ($from:expr) => {
            for (position, &(index, extra)) in picks.iter().enumerate() {
                let copy = &mut target[position * width..][..=$from];
                copy[..$from].copy_from_slice(&source[index as usize * $from..][..$from]);
                edit(copy, extra);
            }
        };
    }
    match partial.width() {
        5 => copy!(5),
        6 => copy!(6),
        7 => copy!(7),
        8 => copy!(8),
        9 => copy!(9),
        10 => copy!(10),
        11 => copy!(11),
        other => copy!(other),
    }
    rows.truncate(picks.len() * width);
}

/// [`gather`] without the column at `at`, whose place the last column takes.
pub(super) fn gather_without<T: Copy>(partial: &Partial, picks: &[(u32, T)], at: usize, rows: &mut Vec<u32>) {
    gather(partial, picks, partial.width() - 1, rows, |row, _| row[at] = row[row.len() - 2]);
}

/// Appends `row` with `word` at `at`.
pub(super) fn push_with(rows: &mut Vec<u32>, row: &[u32], at: usize, word: u32) {
    let start = rows.len();
    rows.extend_from_slice(row);
    rows[start + at] = word;
}
