//! The fast path of the [matcher](super::matcher) for a space with alternatives: RewriteUnify that does nothing twice.
//!
//! Each part of a pattern has a *table*: the classes that it matches, with what its parameters are bound to
//! there. The table of an application joins the tables of its two sides along the space's nodes, so each part is
//! solved once for each class. Parts that differ only in their parameters' names share a table, and so
//! do the parts of different patterns: `(and (not #0) #1)` finds the table of `(not #0)` ready.
//!
//! Several threads may match at once. A table depends on its part alone, so it does not matter which thread made it.
//! Its work is counted afterwards, for the first pattern in order that used it, so budgets do not depend on threads.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, OnceLock};

use smallvec::SmallVec;

use super::table::{Block, Sieve, Table, price};
use crate::budget::rewrite::PAIRS_PER_ROW;
use crate::budget::{CACHE_BYTES, Clock};
use crate::parallel::Spares;
use crate::space::{ClassId, Edge, Edges, Kind, Rows, Space};
use crate::term::{Map, Node, Terms};

/// The memory that making a table reuses.
#[derive(Default)]
struct Scratch {
    sieve: Sieve,
    /// The applications that a join has found. Each has the position of either side in its table, or for a bare parameter
    /// that side's class. It also has one more than the number of the next application of its class, or 0.
    applications: Vec<([ClassId; 2], u32)>,
    /// For each class of the space, one more than the number of its first application, or 0.
    firsts: Vec<u32>,
    /// A bit for each class that has an application.
    marks: Vec<u64>,
}

impl Scratch {
    #[inline]
    fn add(&mut self, class: ClassId, sides: [ClassId; 2]) {
        self.applications.push((sides, self.firsts[class.index()]));
        self.firsts[class.index()] = self.applications.len() as u32;
        self.marks[class.index() / 64] |= 1 << (class.index() % 64);
    }
}

/// The place of a table. Whoever needs it first fills it, and others wait.
#[derive(Default)]
struct Slot {
    number: u32,
    table: OnceLock<Table>,
    is_counted: AtomicBool,
}

/// A filled slot, or `None` for a bare parameter, which matches every class.
type Side = Option<Arc<Slot>>;

fn table_of(part: &Side) -> Option<&Table> {
    part.as_ref().and_then(|slot| slot.table.get())
}

/// What identifies a table: the root of its part, the slots of that root's children, and which column of the
/// whole each column of the right child is. The last tells `(f #0 #0)` from `(f #0 #1)`.
type Key = (Node, [Option<u32>; 2], SmallVec<[u8; 4]>);

/// Matches patterns against one space. It knows nothing of beta-inversion and eta-expansion.
pub(crate) struct Tables<'a> {
    terms: &'a Terms,
    space: &'a Space,
    edges: &'a Edges,
    rows_per_class: usize,
    clock: &'a Clock,
    slots: Mutex<Map<Key, Arc<Slot>>>,
    scratches: Spares<Scratch>,
    /// About how much memory the tables take.
    bytes: usize,
    /// Also report the matches that gain nothing, with a potential of 0.
    pub(super) keeps_losses: bool,
}

/// The matches of a whole body that gain something.
pub(crate) struct TableMatches {
    /// With a column for each parameter, from the left.
    pub(crate) rows: Rows,
    /// The parameter of each column.
    pub(super) parameters: SmallVec<[Parameter; 4]>,
    pub(crate) bill: Bill,
}

pub(super) struct Parameter {
    pub(super) number: u32,
    /// How many lambdas of the pattern are above its first occurrence.
    pub(super) depth: u32,
}

/// The work of matching one pattern, which is yet to be [counted](Tables::count): the tables of its parts, and the
/// rows that were read from the last of them.
pub(crate) struct Bill {
    slots: Vec<Arc<Slot>>,
    rows: u64,
}

impl<'a> Tables<'a> {
    /// Where a part has more than `rows_per_class` matches in a class, those with the cheapest arguments stay.
    /// After an interrupt, tables lack matches.
    pub(crate) fn new(terms: &'a Terms, space: &'a Space, rows_per_class: usize, clock: &'a Clock) -> Self {
        Tables {
            terms,
            space,
            edges: space.edges(),
            rows_per_class,
            clock,
            slots: Mutex::default(),
            scratches: Spares::default(),
            bytes: 0,
            keeps_losses: false,
        }
    }

    /// Frees the tables.
    pub(crate) fn forget(&mut self) {
        (self.slots, self.bytes) = (Mutex::default(), 0);
    }

    /// The work of `bill`, without the tables that an earlier bill has paid for. Frees the tables if they have grown too large.
    pub(crate) fn count(&mut self, bill: &Bill) -> u64 {
        let new = bill.slots.iter().filter(|slot| !slot.is_counted.swap(true, Ordering::Relaxed));
        let mut work = bill.rows;
        for table in new.filter_map(|slot| slot.table.get()) {
            self.bytes += table.bytes() + size_of::<(Key, Slot)>();
            work += table.work;
        }
        if self.bytes > CACHE_BYTES {
            self.forget();
        }
        work
    }

    /// The matches of the body `code`, which is no bare parameter, at the classes that `is_site` accepts.
    pub(crate) fn rewrite_unify(&self, code: &[Node], is_site: impl Fn(ClassId) -> bool) -> TableMatches {
        let mut bill = Bill { slots: Vec::with_capacity(code.len()), rows: 0 };
        let mut stack: Vec<(Side, SmallVec<[u32; 4]>)> = Vec::new();
        for &node in code.iter().rev() {
            let mut children = node.children().filter_map(|_| stack.pop());
            let (left, right) = (children.next(), children.next());
            drop(children);
            let ((left, mut names), (right, more)) = (left.unwrap_or_default(), right.unwrap_or_default());
            let column = |name| {
                names.extend((!names.contains(&name)).then_some(name));
                names.iter().take_while(|&&other| other != name).count() as u8
            };
            let columns: SmallVec<[_; 4]> = more.into_iter().map(column).collect();
            if let Node::Param(name) = node {
                stack.push((None, smallvec::smallvec![name]));
            } else {
                bill.slots.push(self.slot(node, [&left, &right], &columns));
                stack.push((bill.slots.last().cloned(), names));
            }
        }
        let (space, (part, names)) = (self.space, stack.pop().unwrap_or_default());
        let empty = Table::default();
        let (table, mut rows) = (table_of(&part).unwrap_or(&empty), Rows::new(names.len()));
        let (call, has_lambdas) =
            (self.terms.costs().of_call(names.len()), table.depths.iter().any(|&depth| depth > 0));
        for (index, &(site, _)) in table.classes.iter().enumerate().filter(|&(_, &(site, _))| is_site(site)) {
            let (block, cost, weight) = (table.block(index), space.value(site).cost, space.site(site).weight);
            for row in (0..block.rows).map(|row| &block.values[row * names.len()..][..names.len()]) {
                let is_passable = !has_lambdas
                    || row
                        .iter()
                        .zip(&table.depths)
                        .all(|(&value, &depth)| space.value(value).clearance >= depth);
                let gain = u64::from(cost).saturating_sub(call + price(space, row));
                if is_passable && (gain > 0 || self.keeps_losses) {
                    rows.push(site, gain as u32, weight, row.iter().copied());
                }
            }
            bill.rows += block.rows as u64;
        }
        let parameters =
            names.into_iter().zip(&table.depths).map(|(number, &depth)| Parameter { number, depth });
        TableMatches { rows, parameters: parameters.collect(), bill }
    }

    /// The filled slot of `node` above these `parts`.
    fn slot(&self, node: Node, parts: [&Side; 2], columns: &[u8]) -> Arc<Slot> {
        let key = (node.bare(), parts.map(|part| part.as_ref().map(|slot| slot.number)), columns.into());
        let mut slots = self.slots.lock().expect("nothing panics while it holds the lock");
        let number = slots.len() as u32;
        let slot =
            Arc::clone(slots.entry(key).or_insert_with(|| Arc::new(Slot { number, ..Slot::default() })));
        drop(slots);
        slot.table.get_or_init(|| {
            let [left, right] = parts.map(table_of);
            let mut table = self.scratches.lend(|scratch| match node {
                Node::App(..) => self.application([left, right], columns, scratch),
                _ => self.lambda_or_leaf(node.bare(), left, &mut scratch.sieve),
            });
            for &(class, _) in &table.classes {
                table.parents =
                    [0, 1].map(|side| table.parents[side] + self.edges.applications(side, class).len());
            }
            table
        });
        slot
    }

    fn lambda_or_leaf(&self, node: Node, body: Option<&Table>, sieve: &mut Sieve) -> Table {
        let depths = depths_of(body).iter().filter(|_| node.is_lambda()).map(|depth| depth + 1);
        let (mut table, nodes) = (Table::with_depths(depths.collect()), self.edges.others(node));
        let body = body.map(|body| (body, body.finder()));
        for nodes in nodes.chunk_by(|a, b| a.0 == b.0) {
            let mut count = 0;
            for (_, inner) in nodes {
                let block = match &body {
                    None => {
                        Some(Block { values: &std::slice::from_ref(inner)[..table.depths.len()], rows: 1 })
                    }
                    Some((body, find)) => find(*inner).map(|position| body.block(position)),
                };
                let Some(Block { values, rows }) = block else { continue };
                table.push(values.iter().copied());
                count += rows;
            }
            table.close_class((self.space, sieve), nodes[0].0, (count, nodes.len() > 1), self.rows_per_class);
        }
        table.work += nodes.len() as u64;
        table
    }

    /// Adds the applications whose function and argument are in the tables of these `sides` to `scratch`. Returns the work.
    ///
    /// It walks up from the side that has fewer applications above it.
    fn find_joinable(&self, sides: [Option<&Table>; 2], scratch: &mut Scratch) -> u64 {
        scratch.applications.clear();
        scratch.firsts.resize(self.space.len(), 0);
        scratch.marks.resize(self.space.len().div_ceil(64), 0);
        let fan_out = |side: usize| sides[side].map_or(usize::MAX, |table| table.parents[side]);
        let driver = usize::from(fan_out(1) < fan_out(0));
        let Some(table) = sides[driver] else {
            for class in self.space.classes() {
                let applications = self.space.nodes(class).iter().filter(|node| node.kind == Kind::APP);
                applications.rev().for_each(|node| scratch.add(class, [node.left, node.right]));
            }
            return scratch.applications.len() as u64;
        };
        let find = sides[1 - driver].map(Table::finder);
        for (position, &(class, _)) in (0..).map(ClassId).zip(&table.classes) {
            for &Edge { parent, other, .. } in self.edges.applications(driver, class) {
                let other =
                    find.as_ref().map_or(Some(other), |find| find(other).map(|at| ClassId(at as u32)));
                if let Some(other) = other {
                    scratch.add(parent, if driver == 0 { [position, other] } else { [other, position] });
                }
            }
        }
        (table.classes.len() + fan_out(driver)) as u64
    }

    /// The table of an application with these `sides`. `columns` has, for each column of the right side, its column in
    /// the result.
    fn application(&self, sides: [Option<&Table>; 2], columns: &[u8], scratch: &mut Scratch) -> Table {
        let [left_depths, right_depths] = sides.map(depths_of);
        let (shared, new): (SmallVec<[_; 4]>, SmallVec<[_; 4]>) =
            (0..right_depths.len()).partition(|&column| usize::from(columns[column]) < left_depths.len());
        let (shared, new) = (&shared[..], &new[..]);
        let mut table = Table::with_depths(
            left_depths.iter().copied().chain(new.iter().map(|&at| right_depths[at])).collect(),
        );
        table.work = self.find_joinable(sides, scratch);
        let Scratch { sieve, applications, firsts, marks } = scratch;
        let classes: usize =
            marks.iter().filter(|&&bits| bits != 0).map(|bits| bits.count_ones() as usize).sum();
        table.reserve(classes, applications.len());
        // However many classes match, the table fits the memory for all tables.
        let most_rows = (CACHE_BYTES / size_of::<ClassId>() / (classes * table.depths.len()).max(1))
            .clamp(1, self.rows_per_class);
        let agree = |f: &[ClassId], x: &[ClassId]| {
            shared.iter().all(|&column| {
                let first = usize::from(columns[column]);
                let (a, b) = ((f[first], left_depths[first]), (x[column], right_depths[column]));
                if a.1 == b.1 { a.0 == b.0 } else { self.space.same_argument(self.terms, a, b) }
            })
        };
        for (word, bits) in (0..).zip(marks) {
            while *bits != 0 {
                let class = ClassId(word * 64 + bits.trailing_zeros());
                *bits &= *bits - 1;
                let mut next = std::mem::take(&mut firsts[class.index()]) as usize;
                // Distinct rows of the two sides of one application give distinct rows.
                let has_several = applications[next - 1].1 != 0;
                let (mut count, mut pairs_left) = (0, most_rows * PAIRS_PER_ROW);
                while next != 0 && pairs_left > 0 && !self.clock.is_interrupted() {
                    let ([f, x], later) = &applications[next - 1];
                    let (f, x) = (block_of(sides[0], f), block_of(sides[1], x));
                    for i in 0..f.rows {
                        let (f, pairs) =
                            (&f.values[i * left_depths.len()..][..left_depths.len()], x.rows.min(pairs_left));
                        (pairs_left, table.work) = (pairs_left - pairs, table.work + pairs as u64);
                        for j in 0..pairs {
                            let x = &x.values[j * right_depths.len()..][..right_depths.len()];
                            if agree(f, x) {
                                table.push(f.iter().copied().chain(new.iter().map(|&column| x[column])));
                                count += 1;
                            }
                        }
                    }
                    next = *later as usize;
                }
                table.close_class((self.space, sieve), class, (count, has_several), most_rows);
            }
        }
        table
    }
}

/// The [depths](Table::depths) of the table of a part, or of a bare parameter.
fn depths_of(part: Option<&Table>) -> &[u32] {
    part.map_or(&[0], |table| &table.depths)
}

/// The rows at `position` of the table of a part. For a bare parameter, `position` is a class and the only row.
#[inline]
fn block_of<'a>(part: Option<&'a Table>, position: &'a ClassId) -> Block<'a> {
    match part {
        Some(table) => table.block(position.index()),
        None => Block { values: std::slice::from_ref(position), rows: 1 },
    }
}
