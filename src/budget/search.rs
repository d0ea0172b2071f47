//! The top-down search. A unit of its *work* is about one row read or written.

use super::{CACHE_BYTES, MATCHES_PER_CLASS};

// How much work a search may do

/// The work that a search may spend on branches that rest on rules or beta-inversion, in a space of `nodes`.
///
/// The fixed part falls with the abstraction's `position` in the library, as the early ones save most. If an objective
/// re-scores many results, the floor is lower and prunes less, so that search gets eight times as much.
pub(crate) fn rewrite_work(position: usize, nodes: usize, is_rescored: bool) -> u64 {
    let work = 500_000 / (position as u64 + 1) + 100 * nodes as u64;
    if is_rescored { 8 * work } else { work }
}

/// The work that a search may spend on the programs as they are written, unless it is exhaustive.
///
/// Corpora of drawings and towers take two thirds of the fixed part at most, and large generated ones half of the rest.
/// A search that `expects_cut` gets far less. That is one after an earlier search of the same run has used this up, and
/// one in a trial. More work would hardly find more there.
pub(crate) fn syntactic_work(nodes: usize, expects_cut: bool) -> u64 {
    if expects_cut { 4_000_000 + 20 * nodes as u64 } else { 50_000_000 + 150 * nodes as u64 }
}

/// The search of an e-graph of more nodes hardly ever runs to its end. Nor does one whose long chains lack groupings.
pub(crate) const PROVABLE_NODES: usize = 1_000;
/// The share of its work that such a search gets if a climb can stand in for it. The climb finds more in the same time.
pub(crate) const SHARE_BESIDE_CLIMB: f64 = 0.05;

/// The search of an e-graph of `nodes` does not start with less work than this. Its first steps read all nodes, and
/// finish no body.
pub(crate) fn least_work(nodes: usize) -> u64 {
    16 * nodes as u64
}

/// The work that a step counts as beside its rows, for copying a body.
pub(crate) const STEP_WORK: u64 = 24;
/// The nodes of a body that [`STEP_WORK`] covers. Each further node counts as a row.
pub(crate) const SMALL_BODY: usize = 64;

/// How many rows one row with these `columns` counts as, so that a body with many holes cannot take many times as long.
pub(crate) fn width(columns: usize) -> usize {
    1 + columns / 6
}

// Which branch and which hole comes next

/// The promise of a branch counts one part in this many of what its holes still hold.
pub(crate) const HOLE_DISCOUNT: u64 = 10;
/// With more open holes than this, a step fills the smallest, and does not look for one whose rows differ.
pub(crate) const CHOSEN_HOLES: usize = 8;

// When a tighter bound is worth its time

/// The bound for nested matches is taken if one program makes up at least one part in this many of the corpus.
pub(crate) const LONG_SHARE: u64 = 16;
/// The shape bound looks at a spine of more arguments than this. A shorter one is settled as fast by expanding it.
pub(crate) const SHORT_SPINE: u32 = 8;
/// The shape bound looks at a hole whose terms are this tall on average.
pub(crate) const TALL_HOLE: u64 = 3;
/// The most rows that it groups by skeleton. More lie far apart in memory, and some group of them nearly always stays.
pub(crate) const GROUPED_ROWS: usize = 2_048;

// Memory

/// The rows with these `columns` that one site keeps.
pub(crate) fn rows_per_site(columns: usize) -> usize {
    MATCHES_PER_CLASS.div_ceil(width(columns))
}

/// The rows that one step may make in a space of `nodes`. Past that, each row follows only its cheapest nodes.
pub(crate) fn rows_per_step(nodes: usize, columns: usize) -> usize {
    (20_000 + 4 * nodes) / width(columns)
}

/// The words of 32 bits that a branch takes beside its rows, with the spare room of its buffers: 2.5 KB.
/// A long list has a hundred thousand branches of a few rows each.
pub(crate) const BRANCH_WORDS: usize = 640;

/// The words of branches that may wait in the queue of a search that is unlikely to reach them.
pub(crate) fn waiting_words(classes: usize) -> usize {
    (CACHE_BYTES / size_of::<u32>()).max(64 * classes)
}

/// The words of used branches that a thread keeps, so that their memory serves later ones: 4 MiB. It also keeps room to
/// survey this many rows.
pub(crate) const SPARE_WORDS: usize = 1 << 20;
/// The rows that each loop of a survey takes before the next loop does, so that they stay in the processor's cache.
pub(crate) const BLOCK_ROWS: usize = 256;

// Supersteps

/// The lanes of the superstep after one that had `before`. That is also how many threads one search can use.
/// With rewrites there are fewer, since under a budget going deep on the best branches finds more than going wide.
pub(crate) fn lanes(before: usize, is_syntactic: bool) -> usize {
    if is_syntactic { (4 * before).min(256) } else { (2 * before).min(16) }
}

/// The work of one lane in a superstep of syntactic branches.
///
/// Short supersteps are good, because lanes learn of each other's finds only between them, and each lasts as long as its
/// longest lane. But each takes time to deal and to collect, so a search that has proved long gets longer ones.
pub(crate) fn syntactic_lane_work(classes: usize, work_so_far: u64) -> u64 {
    (classes as u64 / 2).max(6_000).max((work_so_far / 512).min(100_000))
}

/// The work of one lane in a superstep of branches that rest on rewrites. Their budget must last for many supersteps,
/// so that the search can follow the most promising ones.
pub(crate) fn rewrite_lane_work(nodes: usize) -> u64 {
    (2 * nodes).max(4_000) as u64
}

/// A lane is dealt branches for one part in this many of its work. Their children make up the rest.
pub(crate) const DEALT_SHARE: u64 = 8;

/// The words of rows that are dealt in one superstep, once it has two lanes. Each lane's children wait in memory, and
/// near the root of a large space one branch alone has several words for each class.
pub(crate) fn dealt_words(classes: usize) -> usize {
    (1 << 22).max(2 * classes)
}
