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

use crate::budget::rewrite::PAIRS_PER_ROW;
use crate::budget::{CACHE_BYTES, Clock};
use crate::space::{ClassId, Edge, Edges, Kind, Rows, Space};
use crate::term::{Map, Node, Terms, number_in};

/// The matches of one part of a pattern. It has a column for each of the part's parameters, from the left.
#[derive(Default)]
struct Table {
    /// For each column, the lambdas of the part above the parameter's first occurrence.
    depths: SmallVec<[u32; 4]>,
    /// The classes that it matches, ascending, each with the number of the row at which its rows end.
    classes: Vec<(ClassId, u32)>,
    /// The rows, one after another.
    values: Vec<ClassId>,
    /// How many applications have one of its classes as their function, and how many as their argument.
    parents: [usize; 2],
    /// The nodes and rows that were read or written to make it.
    work: u64,
}

/// Some rows of a table, or the one row of a bare parameter.
#[derive(Clone, Copy)]
struct Block<'a> {
    values: &'a [ClassId],
    rows: usize,
}

impl Table {
    fn block(&self, index: usize) -> Block<'_> {
        let (start, end) = (
            index.checked_sub(1).map_or(0, |before| self.classes[before].1) as usize,
            self.classes[index].1 as usize,
        );
        Block { values: &self.values[start * self.depths.len()..end * self.depths.len()], rows: end - start }
    }

    fn find(&self, class: ClassId) -> Option<usize> {
        self.classes.binary_search_by_key(&class, |&(class, _)| class).ok()
    }

    fn push(&mut self, class: ClassId, rows: usize) {
        self.classes.push((class, self.classes.last().map_or(0, |last| last.1) + rows as u32));
    }

    /// Moves the `count` rows of `class` from `rows` into the table. It drops repeats, and all but the `most` cheapest.
    fn keep(&mut self, space: &Space, class: ClassId, rows: &mut Vec<ClassId>, count: usize, most: usize) {
        if count > 1 && !rows.is_empty() {
            let mut priced: SmallVec<[_; 16]> =
                rows.chunks_exact(self.depths.len()).map(|row| (price(space, row), row)).collect();
            priced.sort_unstable();
            priced.dedup();
            priced.truncate(most);
            priced.iter().for_each(|(_, row)| self.values.extend_from_slice(row));
            self.push(class, priced.len());
            self.work += 2 * count as u64;
        } else if count > 0 {
            self.values.extend_from_slice(rows);
            self.push(class, 1);
        }
        rows.clear();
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
            self.bytes += size_of_val(&table.values[..]) + size_of_val(&table.classes[..]);
            self.bytes += size_of::<(Key, Slot)>();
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
        let mut stack: Vec<(Side, Vec<u32>)> = Vec::new();
        for &node in code.iter().rev() {
            let mut children = node.children().filter_map(|_| stack.pop());
            let (left, right) = (children.next(), children.next());
            drop(children);
            let ((left, mut names), (right, more)) = (left.unwrap_or_default(), right.unwrap_or_default());
            let columns: SmallVec<[_; 4]> =
                more.into_iter().map(|name| number_in(&mut names, name) as u8).collect();
            if let Node::Param(name) = node {
                stack.push((None, vec![name]));
            } else {
                bill.slots.push(self.slot(node, [&left, &right], &columns));
                stack.push((bill.slots.last().cloned(), names));
            }
        }
        let (space, (part, names)) = (self.space, stack.pop().unwrap_or_default());
        let empty = Table::default();
        let (table, mut rows) = (table_of(&part).unwrap_or(&empty), Rows::new(names.len()));
        let call = self.terms.costs().of_call(names.len());
        for (index, &(site, _)) in table.classes.iter().enumerate().filter(|&(_, &(site, _))| is_site(site)) {
            let block = table.block(index);
            for row in (0..block.rows).map(|row| &block.values[row * names.len()..][..names.len()]) {
                let is_passable = row
                    .iter()
                    .zip(&table.depths)
                    .all(|(&value, &depth)| space.value(value).clearance >= depth);
                let gain = u64::from(space.value(site).cost).saturating_sub(call + price(space, row));
                if is_passable && (gain > 0 || self.keeps_losses) {
                    rows.push(site, gain as u32, space.site(site).weight, row.iter().copied());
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
            let mut table = match node {
                Node::App(..) => self.application(left, right, columns),
                _ => self.lambda_or_leaf(node.bare(), left),
            };
            for &(class, _) in &table.classes {
                table.parents =
                    [0, 1].map(|side| table.parents[side] + self.edges.applications(side, class).len());
            }
            table
        });
        slot
    }

    fn lambda_or_leaf(&self, node: Node, body: Option<&Table>) -> Table {
        let mut table = Table::default();
        if node.is_lambda() {
            table.depths = body.map_or(&[0][..], |body| &body.depths).iter().map(|depth| depth + 1).collect();
        }
        let (nodes, mut rows, most_rows) = (self.edges.others(node), Vec::new(), self.rows_per_class);
        for nodes in nodes.chunk_by(|a, b| a.0 == b.0) {
            let mut count = 0;
            for (_, inner) in nodes {
                let block = match body {
                    None => {
                        Some(Block { values: &std::slice::from_ref(inner)[..table.depths.len()], rows: 1 })
                    }
                    Some(body) => body.find(*inner).map(|index| body.block(index)),
                };
                count +=
                    block.inspect(|block| rows.extend_from_slice(block.values)).map_or(0, |block| block.rows);
            }
            table.keep(self.space, nodes[0].0, &mut rows, count, most_rows);
        }
        table.work += nodes.len() as u64;
        table
    }

    /// The applications whose function and argument are in the tables of these `sides`, sorted by their class.
    /// Each comes with the index of either side in its table, or for a bare parameter with that side's class.
    ///
    /// It walks up from the side that has fewer applications above it, and adds what it reads to `work`.
    fn joinable(&self, sides: [Option<&Table>; 2], work: &mut u64) -> Vec<(ClassId, [ClassId; 2])> {
        let fan_out = |side: usize| sides[side].map_or(usize::MAX, |table| table.parents[side]);
        let (driver, mut nodes) = (usize::from(fan_out(1) < fan_out(0)), Vec::new());
        let Some(table) = sides[driver] else {
            for class in self.space.classes() {
                let applications = self.space.nodes(class).iter().filter(|node| node.kind == Kind::APP);
                nodes.extend(applications.map(|node| (class, [node.left, node.right])));
            }
            *work += nodes.len() as u64;
            return nodes;
        };
        for (index, &(class, _)) in (0..).zip(&table.classes) {
            for &Edge { parent, other, .. } in self.edges.applications(driver, class) {
                let other = sides[1 - driver]
                    .map_or(Some(other), |table| table.find(other).map(|index| ClassId(index as u32)));
                let pair =
                    |other| if driver == 0 { [ClassId(index), other] } else { [other, ClassId(index)] };
                nodes.extend(other.map(|other| (parent, pair(other))));
            }
        }
        *work += (table.classes.len() + fan_out(driver)) as u64;
        nodes.sort_unstable_by_key(|&(parent, _)| parent);
        nodes
    }

    /// The table of an application. `columns` has, for each column of the `right` table, its column in the result.
    fn application(&self, left: Option<&Table>, right: Option<&Table>, columns: &[u8]) -> Table {
        let [left_depths, right_depths] =
            [left, right].map(|side| side.map_or(&[0][..], |table| &table.depths));
        let (shared, new): (SmallVec<[_; 4]>, SmallVec<[_; 4]>) =
            (0..right_depths.len()).partition(|&column| usize::from(columns[column]) < left_depths.len());
        let mut table = Table {
            depths: left_depths
                .iter()
                .copied()
                .chain(new.iter().map(|&column| right_depths[column]))
                .collect(),
            ..Table::default()
        };
        let (nodes, mut rows) = (self.joinable([left, right], &mut table.work), Vec::new());
        let (classes, clock) = (nodes.chunk_by(|a, b| a.0 == b.0), self.clock);
        // However many classes match, the table fits the memory for all tables.
        let most_rows =
            (CACHE_BYTES / size_of::<ClassId>() / (classes.clone().count() * table.depths.len()).max(1))
                .clamp(1, self.rows_per_class);
        for nodes in classes.take_while(|_| !clock.is_interrupted()) {
            let (mut count, mut pairs_left) = (0, most_rows * PAIRS_PER_ROW);
            for (_, [f, x]) in nodes {
                let [f, x] = [(left, f), (right, x)].map(|(side, at)| match side {
                    Some(table) => table.block(at.index()),
                    None => Block { values: std::slice::from_ref(at), rows: 1 },
                });
                let pairs = (f.rows * x.rows).min(pairs_left);
                (pairs_left, table.work) = (pairs_left - pairs, table.work + pairs as u64);
                for (i, j) in itertools::iproduct!(0..f.rows, 0..x.rows).take(pairs) {
                    let (f, x) = (
                        &f.values[i * left_depths.len()..][..left_depths.len()],
                        &x.values[j * right_depths.len()..][..right_depths.len()],
                    );
                    let agrees = |&column: &usize| {
                        let first = usize::from(columns[column]);
                        self.space.same_argument(
                            self.terms,
                            (f[first], left_depths[first]),
                            (x[column], right_depths[column]),
                        )
                    };
                    if shared.iter().all(agrees) {
                        rows.extend(f.iter().copied().chain(new.iter().map(|&column| x[column])));
                        count += 1;
                    }
                }
            }
            table.keep(self.space, nodes[0].0, &mut rows, count, most_rows);
        }
        table
    }
}

/// What passing `arguments` costs.
fn price(space: &Space, arguments: &[ClassId]) -> u64 {
    arguments.iter().map(|&value| u64::from(space.value(value).cost)).sum()
}
