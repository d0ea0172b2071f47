//! All that bounds the work of a run, each with its reason, in the order in which a run meets them.
//!
//! Every budget counts work and not time, so a result is the same on any machine. Only the [`Clock`]
//! knows of time. These are the defaults, which an [`Effort`] scales. `limits` has what input is refused,
//! and `docs/limits.md` adds these up for users.

mod clock;
mod effort;
pub(crate) mod meter;
mod reserve;

pub use clock::Ending;
pub(crate) use clock::{Clock, Notice};
pub(crate) use effort::Effort;
pub(crate) use reserve::Reserve;

/// Running the rules. `verify` runs them again, so a released result needs these to find no less.
pub(crate) mod rules {
    /// The default rounds. Commutativity and associativity reorder a sum of eight terms in about as many.
    pub(crate) const ROUNDS: usize = 8;
    /// Unless the user has set the rounds, they go on up to this many while the graph has at most these
    /// nodes. A rule that moves one step at a time, as in re-rooting a tree, needs dozens.
    pub(crate) const MOST_ROUNDS: usize = 100;
    pub(crate) const SMALL_GRAPH: usize = 30_000;

    /// The nodes that rules may add by default, and as many for beta-inversion. The first part lets
    /// a small corpus saturate, and the second gives each subterm a few forms. A node takes about 600 bytes,
    /// and in a large corpus the later rounds only reorder its longest sums, so there that part grows slower.
    pub(crate) fn nodes(subterms: usize) -> usize {
        200_000 + (4 * subterms).min(150_000 + subterms / 4)
    }

    /// The matches that a round collects for each node that it may add. Most turn out to be known.
    pub(crate) const MATCHES_PER_NODE: usize = 4;
    /// The nodes that one pattern may try in one class. A deep pattern in a large class has no end of ways.
    pub(crate) const STEPS_PER_MATCH: usize = 20_000;
    /// The nodes that a class keeps. Every match through the class walks them all.
    pub(crate) const NODES_PER_CLASS: usize = 512;
    /// The same if its cheapest term is a leaf. Under `(* ?a 0) => 0` that class takes in much of the graph.
    pub(crate) const NODES_PER_CONSTANT: usize = 32;
    /// The passes that one round adds for what one-way rules have built. Each goes one level up a term.
    pub(crate) const SIMPLIFYING_PASSES: usize = 16;
    /// The classes that are searched between two looks at the nodes left and at the clock.
    pub(crate) const CLASSES_PER_BATCH: usize = 512;
    /// The classes of a batch that one thread takes at a time.
    pub(crate) const CLASSES_PER_TASK: usize = 16;
    /// The matches that are applied between two looks at the clock.
    pub(crate) const MATCHES_PER_BATCH: usize = 4_096;
}

/// Beta-inversion. A term has an inversion for each set of its operands, and each walks the term.
pub(crate) mod inversion {
    /// The nodes of an inverted term. A new lambda is passed whole, so a larger one hardly pays.
    pub(crate) const LARGEST_TERM: u32 = 255;
    /// The operands of one term. Eight make 36 inversions in two rounds, and 162 in four.
    pub(crate) const OPERANDS: usize = 8;
    /// How many of them may be variables, which leaves room for the operands that tasks share.
    pub(crate) const VARIABLES: usize = 4;
    /// With rules: the most widely shared operands that other spellings are found for, the nodes that are
    /// read for each, and the spellings that one term gets. Each is inverted like a term of its own.
    pub(crate) const DERIVED_OPERANDS: usize = 32;
    pub(crate) const SPELLING_STEPS: usize = 20_000;
    pub(crate) const SPELLINGS: usize = 4;
    /// The nodes that an inversion counts as: a lambda and an application.
    pub(crate) const NODES: usize = 2;
}

/// One search. A unit of its *work* is about one row read or written.
pub(crate) mod search {
    /// The work that a search may spend where rewrites add to the corpus's own syntax.
    ///
    /// The fixed part falls with the abstraction's `position`, as the early ones save most. A search
    /// for a shortlist has a lower floor to prune by, and gets eight times as much.
    pub(crate) fn work(position: usize, nodes: usize, is_shortlist: bool) -> u64 {
        let work = 500_000 / (position as u64 + 1) + 100 * nodes as u64;
        if is_shortlist { 8 * work } else { work }
    }

    /// The most nodes that count towards that beside a climb. In a larger space the search does not get
    /// to its end, and hardly ever beats the climb.
    pub(crate) const NODES_BESIDE_CLIMB: usize = 10_000;

    /// The work that it may spend on the corpus's own syntax, unless it is exhaustive. Corpora of drawings and towers take
    /// two thirds of the fixed part at most, and large generated ones half of the rest. Where it `expects_cut`, as
    /// after a search of the same run that has used this up, more would hardly find more.
    pub(crate) fn plain_work(nodes: usize, expects_cut: bool) -> u64 {
        if expects_cut { 4_000_000 + 20 * nodes as u64 } else { 50_000_000 + 150 * nodes as u64 }
    }

    /// One part in this many of that is left when the search stops aiming at its end, and follows hope.
    pub(crate) const HOPEFUL_SHARE: u64 = 2;
    /// The leaves that hope expects a body to gain in its holes.
    pub(crate) const HOPED_LEAVES: u64 = 2;

    /// The most open holes among which a step looks for one whose rows differ.
    pub(crate) const CHOSEN_HOLES: usize = 8;
    /// A program counts as long if the corpus costs at most this many times as much.
    pub(crate) const LONG_SHARE: u64 = 16;
    /// The most rows that are grouped by skeleton. More lie far apart in memory, and some group of them nearly always stays.
    pub(crate) const GROUPED_ROWS: usize = 2_048;

    /// A finished body is measured in one pass over all classes if one in this many is a site.
    pub(crate) const DENSE_SHARE: usize = 48;

    /// The work below which the search of a space of `nodes` with alternatives does not start. Its first
    /// steps read them all, and finish no body.
    pub(crate) fn least_work(nodes: usize) -> u64 {
        16 * nodes as u64
    }

    /// A leader whose utility is this share of the best one's is measured again by rewriting.
    pub(crate) const CONTENDING_SHARE: f64 = 0.8;
    /// The work that a step counts as beside its rows, for copying a body.
    pub(crate) const STEP_WORK: u64 = 24;
    /// The nodes of a body that this covers. Each further one counts as a row.
    pub(crate) const SMALL_BODY: usize = 64;
    /// The closed terms that are tried first, beyond the shortlist's length. The search finds all again.
    pub(crate) const CLOSED_TERMS: usize = 8;

    /// How many rows one with these `columns` counts as, so that no step gets dearer as a body gains holes.
    pub(crate) fn width(columns: usize) -> usize {
        1 + columns / 6
    }

    /// The rows that one site keeps. Commutativity and associativity can give it any number.
    pub(crate) fn rows_per_site(columns: usize) -> usize {
        512_usize.div_ceil(width(columns))
    }

    /// The rows that one step may make in a space of `nodes`. Past that, each follows only its cheapest nodes.
    pub(crate) fn rows_per_step(nodes: usize, columns: usize) -> usize {
        (20_000 + 4 * nodes) / width(columns)
    }

    /// The words of memory that a waiting branch takes beside its rows, with the spare room of its buffers: 2.5 KB.
    /// A long chain has a hundred thousand branches of a few rows each.
    pub(crate) const BRANCH_WORDS: usize = 640;

    /// The words of branches that may wait for a budget that is unlikely to reach them: 64 MiB, or more
    /// in a large space.
    pub(crate) fn waiting_words(classes: usize) -> usize {
        (1 << 24).max(64 * classes)
    }

    /// The lanes of the round after one that had `before`, and so the threads that one search can use. Under a
    /// budget, going deep on the best branches finds more than going wide.
    pub(crate) fn lanes(before: usize, is_budgeted: bool) -> usize {
        if is_budgeted { (2 * before).min(16) } else { (4 * before).min(256) }
    }

    /// The work of one lane in a round of plain branches. Lanes learn of each other's finds only between
    /// rounds, and a round lasts as long as its longest lane. But each costs some time to deal and to collect, so a
    /// search that has proved long gets longer ones.
    pub(crate) fn round(classes: usize, work_so_far: u64) -> u64 {
        (classes as u64 / 2).max(6_000).max((work_so_far / 512).min(100_000))
    }

    /// The work that a search must have done for its rounds to be worth waking other threads.
    pub(crate) const SHARED_WORK: u64 = 100_000;

    /// The same in classes, for a pass over a space.
    pub(crate) const SHARED_CLASSES: usize = 10_000;

    /// The words of rows that a round is dealt, unless it has fewer than two lanes. Each lane's children wait in
    /// memory, and near the root of a large space one branch alone has several words for each class.
    pub(crate) fn dealt_words(classes: usize) -> usize {
        (1 << 22).max(2 * classes)
    }

    /// The same under a budget, which must last for many rounds to follow the most promising branches.
    pub(crate) fn budgeted_round(nodes: usize) -> u64 {
        (2 * nodes).max(4_000) as u64
    }

    /// A lane is dealt branches for one part in this many of its work. Their children make up the rest.
    pub(crate) const DEALT_SHARE: u64 = 8;
    /// The used bodies whose buffers a thread keeps, and the words of rows in each: 4 MiB in all.
    pub(crate) const SPARE_BODIES: usize = 64;
    pub(crate) const SPARE_WORDS: usize = 1 << 14;
    /// The most rows that it keeps room to survey: about 32 MiB.
    pub(crate) const SPARE_ROWS: usize = 1 << 20;
}

/// The climb before a search with rules. It only supplies a floor, so each of these may be rough.
pub(crate) mod climb {
    /// The bodies that are tried for the abstraction at `position`, in a space of `nodes`. The early
    /// abstractions save most, and a small space has few bodies that are worth it.
    pub(crate) fn bodies(position: usize, nodes: usize) -> usize {
        (400 + nodes / 2).min(3_200) / (1 + position / 2)
    }

    /// The climbs that share those bodies. More are each too short.
    pub(crate) const CLIMBS: usize = 2;

    /// The bodies that a climb appraises side by side, and the nodes of a space in which that is worth other threads.
    pub(crate) const BATCH: u64 = 24;
    pub(crate) const SHARED_NODES: usize = 2_000;

    /// The share of `bodies` for the climb with this `arity`, where each arity has one. Low ones have few bodies.
    pub(crate) fn share_of_rung(bodies: usize, arity: usize) -> usize {
        bodies * (arity + 1).min(4) / 8
    }

    /// The rows and nodes that matching and scoring may read, on average for each of those bodies.
    pub(crate) fn work_per_body(nodes: usize) -> u64 {
        (3_000 + nodes as u64 / 25).min(10_000)
    }

    /// The bodies that may be proposed for each that is tried. A small space runs out of new ones.
    pub(crate) const PROPOSALS_PER_BODY: u64 = 4;
    /// A space of over twice these nodes is climbed in the part of this size that is nearest its programs.
    pub(crate) const NEAR_NODES: usize = 12_000;
    /// The best bodies of that part that are scored in the whole, beyond the shortlist's length.
    pub(crate) const FINALISTS: usize = 4;
    /// The best of those climbs on in the whole. All that gets one part in this many of the work.
    pub(crate) const WHOLE_SHARE: u64 = 2;
    /// The best bodies of the programs as they are written, which it starts from. If they have more than
    /// these subterms it is only the best one, as a longer list slows that search.
    pub(crate) const SEEDS: usize = 6;
    pub(crate) const SEEDED_NODES: usize = 50_000;
    /// The random bodies of which the best is the next start.
    pub(crate) const RANDOM_STARTS: usize = 12;
    /// The random terms that are cut for one such body, as most leave too many parameters.
    pub(crate) const CUTTINGS: usize = 40;
    /// The nodes of a term that is cut, and of one that fills a parameter.
    pub(crate) const TERM_NODES: u32 = 400;
    /// The matches that a part of a body keeps in one class.
    pub(crate) const ROWS_PER_CLASS: usize = 48;
    /// The heaviest calls that suggest a body's neighbours, and the forms of each that are looked at.
    pub(crate) const CALLS: usize = 150;
    pub(crate) const FORMS_PER_CALL: usize = 8;
    /// The work that each of those forms counts as. It is copied into a few dozen neighbours.
    pub(crate) const SKETCH_WORK: u64 = 100;
    /// The most common heads, arguments and contexts that are tried in each place.
    pub(crate) const SUGGESTIONS: usize = 3;
    /// The neighbours that are more general, of which a large body has hundreds.
    pub(crate) const GENERALISATIONS: usize = 24;
    /// The nodes that may be copied in looking for those. Each try copies the body, and most may be repeats.
    pub(crate) const GENERALISING_NODES: usize = 1 << 21;
    /// The nodes of a body that has neighbours, or is one. Filling a parameter that occurs often multiplies a body.
    pub(crate) const BODY_NODES: usize = 4_000;
    /// The operands of a form that is tried as a body's context. Each becomes a parameter at first.
    pub(crate) const CONTEXT_OPERANDS: u32 = 128;
}

/// Scoring. Each candidate on a shortlist costs one rewrite of the corpus and one score.
pub(crate) mod shortlist {
    /// For an objective of which nothing is known.
    pub(crate) const DEFAULT: usize = 200;
    /// For the Bayesian one, with which the utility agrees least. It is DreamCoder's `topI`.
    pub(crate) const BAYES: usize = 300;
    /// For size under the approximate utility, which only leaves out second calls in a program.
    pub(crate) const APPROXIMATE_SIZE: usize = 32;
    /// How many may have the same sites, so that near-copies of one body cannot fill the list.
    pub(crate) const PER_SITES: usize = 4;
    /// The candidates that make another thread worth its copy of the arena.
    pub(crate) const PER_THREAD: usize = 8;
}

/// Rewriting with one abstraction.
pub(crate) mod rewrite {
    /// The goals that one site may take beyond the size of the body. Only rules can use them up.
    pub(crate) const GOALS_PER_SITE: usize = 50_000;

    /// The goals in all that a given abstraction may take in a space of `nodes`. On a long chain, a long body
    /// matches at every site. A body that a search has found needs no such bound: the search has done that work.
    pub(crate) fn given_goals(nodes: usize) -> usize {
        (1 << 24) + 1_024 * nodes
    }

    /// The goals that it may take after the clock has run out, so that the best abstraction so far gets its calls.
    pub(crate) const GRACE_GOALS: usize = 1 << 23;
    /// The matches that one part of a body keeps in one class. Associativity can give it any number.
    pub(crate) const ROWS_PER_CLASS: usize = 512;
    /// The pairs of its two sides' matches that are tried for each of those. A repeated parameter rules most out.
    pub(crate) const PAIRS_PER_ROW: usize = 200;
    /// Tables cover the whole space, so they are made only if one class in this many is a site.
    pub(crate) const TABLE_SHARE: usize = 50;
    /// The words of tables that are kept for later bodies: 64 MiB. Each counts this many beside its rows.
    pub(crate) const TABLE_WORDS: usize = 1 << 24;
    pub(crate) const WORDS_PER_TABLE: usize = 64;
    /// The calls that a class with alternatives keeps, for later abstractions to match through.
    pub(crate) const CALLS_PER_CLASS: usize = 16;
    /// The times that it is applied to the lambdas that its own calls have made: how deep folds may nest.
    pub(crate) const PASSES: usize = 8;
    /// Under a grammar, a body that a climb meets is tried in the sorts of this many kinds of match.
    pub(crate) const SORTS: usize = 4;
}

/// Rewriting with a whole library at once.
pub(crate) mod joint {
    /// The nodes of an abstraction with its calls written out, which can double with each that it calls.
    pub(crate) const TEMPLATE_NODES: usize = 100_000;

    /// The same for all abstractions of a given library, whose bodies have `written` nodes.
    pub(crate) fn library_nodes(written: usize) -> usize {
        10 * TEMPLATE_NODES + 16 * written
    }

    /// The calls of one abstraction at one site, and the goals that finding them may take beyond its size.
    pub(crate) const CALLS_PER_SITE: usize = 128;
    pub(crate) const GOALS_PER_SITE: usize = 2_000;

    /// The goals in all that one abstraction may take on its own in a space of `nodes`. Drawings and towers take
    /// 12 for each node at most, and a long chain as many as the body has nodes.
    pub(crate) fn own_goals(nodes: usize, has_alternatives: bool) -> usize {
        100_000 + nodes * if has_alternatives { 100 } else { 32 }
    }

    /// The goals that one abstraction may take where it matches through beta-inversion, in a space of `nodes`.
    /// Rules multiply the ways at a site far more, so with rules it may take as many as a given one.
    pub(crate) fn inverted_goals(nodes: usize) -> usize {
        500_000 + 64 * nodes
    }

    /// The places that one abstraction may note at which one of its parameters could take a partial call.
    pub(crate) fn hooks(nodes: usize) -> usize {
        10_000 + 8 * nodes
    }

    /// The goals that this many `members` may take together to match through each other's calls. On a long chain,
    /// each site has as many ways as it may try.
    pub(crate) fn passing_goals(nodes: usize, members: usize) -> usize {
        100_000 + (100 + 4 * members) * nodes
    }

    /// The same for one of the many drafts that a beam prices.
    pub(crate) fn quick_passing_goals(nodes: usize) -> usize {
        10_000 + 48 * nodes
    }

    /// The operands that a partial call may be applied to. In a long row each further one is a place to try.
    pub(crate) const PASSED_OPERANDS: u32 = 6;
    /// How deep partial calls may nest in the arguments of one call.
    pub(crate) const PASSING_ROUNDS: usize = 3;

    /// The calls that may pass a partial call, in a space of `nodes`. With `(#0 #1)` each round multiplies them.
    pub(crate) fn most_calls(nodes: usize) -> usize {
        100_000 + 4 * nodes
    }
}

/// The beam. Each order and each change of a library costs a search.
pub(crate) mod beam {
    /// The orders of an abstraction's parameters. They come best first, and the later ones rarely win.
    pub(crate) const ORDERS: usize = 3;

    /// Whether a `gain` is so near the `best` that the next abstraction should decide between them.
    pub(crate) fn is_close_call(best: f64, gain: f64) -> bool {
        gain >= 0.95 * best
    }

    /// The nodes of a space in which a close call is worth a second search.
    pub(crate) const CLOSE_CALL_NODES: usize = 30_000;
    /// The libraries whose searches run at once. Each has a space in memory.
    pub(crate) const AT_ONCE: usize = 4;
}

/// Improving a library as a whole. These were chosen on the drawings and towers of `docs/benchmarks.md`,
/// over a dozen seeds.
pub(crate) mod trial {
    /// The trials for a beam of this `width`. With rules their searches miss more.
    pub(crate) fn trials(width: usize, has_climb: bool) -> u64 {
        (width as u64 - 1) * if has_climb { 8 } else { 4 }
    }

    /// The trials that run side by side after `done` others. Early ones mostly succeed, and gain from each other.
    pub(crate) fn generation(done: u64) -> u64 {
        (2 + done / 16).min(64)
    }

    /// The most members that a trial takes out, and the most by which it then overfills the library.
    pub(crate) const REMOVED: usize = 5;
    pub(crate) const SURPLUS: usize = 2;
    /// The searches of a trial that may find nothing that pays.
    pub(crate) const SPARE_SEARCHES: usize = 2;
    /// The tasks that each search sees. With rules it has the budget of the abstraction at this position.
    pub(crate) const TASKS: usize = 64;
    pub(crate) const POSITION: usize = 6;

    /// The abstractions that it returns, and the least share of the best one's utility that they have.
    /// More slow a top-down search, but a climb meets them anyway.
    pub(crate) fn candidates(has_climb: bool) -> (usize, f64) {
        if has_climb { (6, 0.5) } else { (4, 0.7) }
    }

    /// How many times it charges a body, for a `draw` from 0 to 1: as if that had to be called in between 1/32 and
    /// 1/4 of its `tasks`. A lower charge slows a top-down search, but not a climb.
    pub(crate) fn penalty(tasks: usize, draw: f64, has_climb: bool) -> f64 {
        let halvings = if has_climb { 4.0 } else { 3.0 };
        // Straight lines between the powers of two are the same on every machine.
        let (whole, part) = ((draw * halvings) as u32, (draw * halvings).fract());
        (tasks as f64 / f64::from(4 << whole) / (1.0 + part)).max(1.0)
    }

    /// The chances that a trial gives a member a new order, bars those that it took out from coming straight
    /// back, and takes a random candidate first; and that a candidate gets a random order.
    pub(crate) const REORDERING: f64 = 0.75;
    pub(crate) const BARRING: f64 = 0.5;
    pub(crate) const FORCING: f64 = 0.3;
    pub(crate) const SHUFFLING: f64 = 0.35;
    /// The best candidates that are tried in the place of each member.
    pub(crate) const SWAPPED: usize = 4;
    /// The next best drafts of a generation whose members the best one may take in.
    pub(crate) const MERGED: usize = 3;
    /// The most that a step of the walk may lose, as a share of the cost.
    pub(crate) const TOLERANCE: f64 = 0.02;
    /// The calls that are kept for templates that may come again: about 64 MiB.
    pub(crate) const STOCKED_CALLS: usize = 1 << 20;
}

/// Checking and describing a result. These make a check give up, and never pass.
pub(crate) mod check {
    /// The nodes of a term that is walked as a tree. Terms can double with each reduction.
    pub(crate) const TERM_NODES: u32 = 1 << 26;

    /// The reductions and new nodes for opening the calls in terms of `written` nodes, which have
    /// `inlined` with the library written out.
    ///
    /// A call may shift all that lies below it, so the work is quadratic, up to a cap. There is no large
    /// constant part, which every small term without a normal form would spend in full.
    pub(crate) fn fuel(written: u64, inlined: u64) -> usize {
        (1024 + 64 * written + inlined.saturating_add(64).saturating_mul(inlined).min(1 << 22)) as usize
    }

    /// How many times as large as it and its original a program is taken to get when it is inlined.
    pub(crate) const INLINED_GROWTH: u64 = 16;

    /// The nodes of a form that a program of `original` nodes had at an earlier step.
    pub(crate) fn earlier_form(original: u32) -> u32 {
        original.saturating_mul(64).saturating_add(1 << 16)
    }

    /// The bytes of one abstraction in DreamCoder's spelling, which writes each call out and so can double with
    /// each abstraction. The library and the longest program have `written` bytes.
    pub(crate) fn inline_abstraction(written: u64) -> u64 {
        written.saturating_mul(16).saturating_add(1 << 18)
    }

    /// The same for all abstractions together, and for all rewritten programs if their originals have `written` bytes.
    pub(crate) fn inline_total(written: u64) -> u64 {
        written.saturating_mul(64).saturating_add(1 << 24)
    }

    /// The subterms of a corpus whose e-graph keeps the reason for each union. That is half of its memory.
    pub(crate) const EXPLAINED_SUBTERMS: usize = 200_000;
    /// In a larger one, the nodes of the programs that get a graph of their own to be explained in.
    pub(crate) const EXPLAINED_PART: usize = 25_000;
    /// The steps of explanations that are read in one run. Absorbing equalities make them very long.
    pub(crate) const EXPLANATION_STEPS: usize = 3_000_000;
    /// The collapses that are explained. One false rule can make any number of terms equal.
    pub(crate) const COLLAPSES: usize = 3;
    /// The nodes of a term that are searched for a symbol, before it is taken to have it.
    pub(crate) const SEARCHED_NODES: usize = 1_000;
    /// The nodes that the listed uses of one abstraction have together, so that a result stays small.
    pub(crate) const USES_NODES: usize = 20_000;
}
