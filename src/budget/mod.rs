//! All that bounds the work of a run, each with its reason, in the order in which a run meets them.
//!
//! Every budget counts work and not time, so a result is the same on any machine. Only the [`Clock`]
//! knows of time. `limits` has what input is refused, and `docs/limits.md` adds these up for users.

mod clock;

pub(crate) use clock::Clock;
pub use clock::Ending;

/// Running the rules. `verify` runs them again, so a released result needs these to find no less.
pub(crate) mod rules {
    /// The default rounds. Commutativity and associativity reorder a sum of eight terms in about as many.
    pub(crate) const ROUNDS: usize = 8;

    /// The nodes that rules may add by default, and as many for beta-inversion. The first part lets
    /// a small corpus saturate, and the second gives each subterm of a large one a few forms.
    pub(crate) fn nodes(subterms: usize) -> usize {
        200_000 + 4 * subterms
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
    /// The nodes that an inversion counts as: a lambda and an application.
    pub(crate) const NODES: usize = 2;
}

/// One search. A unit of its *work* is about one row read or written.
pub(crate) mod search {
    /// The work that a search may spend where rewrites add to the corpus's own syntax. A syntactic
    /// search has no budget.
    ///
    /// The fixed part falls with the abstraction's `position`, as the early ones save most. A search
    /// for a shortlist has a lower floor to prune by, and gets eight times as much.
    pub(crate) fn work(position: usize, nodes: usize, is_shortlist: bool) -> u64 {
        let work = 500_000 / (position as u64 + 1) + 100 * nodes as u64;
        if is_shortlist { 8 * work } else { work }
    }

    /// The work that a step counts as beside its rows, for copying a body.
    pub(crate) const STEP_WORK: u64 = 24;
    /// The closed terms that are tried first, beyond the shortlist's length. The search finds all again.
    pub(crate) const CLOSED_TERMS: usize = 8;
    /// The rows that one site keeps. Commutativity and associativity can give it any number.
    pub(crate) const ROWS_PER_SITE: usize = 512;

    /// The rows that one step may make in a space of `nodes`. Past that, each follows only its cheapest nodes.
    pub(crate) fn rows_per_step(nodes: usize) -> usize {
        100_000 + 4 * nodes
    }

    /// The words of rows that may wait for a budget that is unlikely to reach them: 64 MiB, or more
    /// in a large space.
    pub(crate) fn waiting_words(classes: usize) -> usize {
        (1 << 24).max(64 * classes)
    }

    /// The lanes in a round, and so the threads that one search can use. Under a budget, going deep
    /// on the best branches finds more than going wide.
    pub(crate) fn lanes(is_budgeted: bool) -> usize {
        if is_budgeted { 4 } else { 32 }
    }

    /// The work of one lane in a round without a budget. Lanes learn of each other's finds only between
    /// rounds, but waking a thread is slow. So a search that has proved long gets longer rounds.
    pub(crate) fn round(classes: usize, steps_so_far: u64) -> u64 {
        (2 * classes).max(if steps_so_far < 2_000 { 20_000 } else { 400_000 }) as u64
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
    /// The equally cheap calls that a class keeps beside the chosen one, for later abstractions to match.
    pub(crate) const SPARE_CALLS: usize = 8;
    /// The matches that are looked at to find those. Some turn out dearer once their arguments are written.
    pub(crate) const SPARE_MATCHES: usize = 4 * SPARE_CALLS;
    /// The times that it is applied to the lambdas that its own calls have made: how deep folds may nest.
    pub(crate) const PASSES: usize = 8;
}

/// The beam. Each order and each change of a library costs a search.
pub(crate) mod beam {
    /// The orders of an abstraction's parameters. They come best first, and the later ones rarely win.
    pub(crate) const ORDERS: usize = 3;
    /// The times that every change of a finished library is tried. It ends sooner when none helps.
    pub(crate) const SWEEPS: usize = 4;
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

    /// The steps of explanations that are read in one run. Absorbing equalities make them very long.
    pub(crate) const EXPLANATION_STEPS: usize = 3_000_000;
    /// The collapses that are explained. One false rule can make any number of terms equal.
    pub(crate) const COLLAPSES: usize = 3;
    /// The nodes of a term that are searched for a symbol, before it is taken to have it.
    pub(crate) const SEARCHED_NODES: usize = 1_000;
    /// The nodes that the listed uses of one abstraction have together, so that a result stays small.
    pub(crate) const USES_NODES: usize = 20_000;
}
