//! The limits on input. `docs/limits.md` lists them for users.

/// Bytes in one input file.
pub(crate) const FILE_BYTES: u64 = 1 << 29;
/// Parentheses open at once in a program.
pub(crate) const NESTING: usize = 100_000;
/// Data inside data in Scheme. They are freed by recursion.
pub(crate) const SCHEME_NESTING: usize = 1_000;
/// Inventions inside inventions. Each level keeps its own text, so memory is quadratic in this.
pub(crate) const INVENTION_NESTING: usize = 200;
/// Nodes in one side of a rule. egg recurses over them.
pub(crate) const PATTERN_NODES: usize = 1_000;
/// Parts of one written type.
pub(crate) const TYPE_NODES: usize = 250;
/// Nodes of one inferred type. Polymorphism lets a type double with each application.
pub(crate) const INFERRED_TYPE_NODES: usize = 1_000_000;
/// The largest de Bruijn index.
pub(crate) const VARIABLE: u32 = 1_000_000;
/// The largest `max_arity`.
pub(crate) const ARITY: usize = 32;
/// Parameters of one abstraction, with those for names.
pub(crate) const PARAMETERS: usize = 128;
/// Rounds of beta-inversion, which is also the most operands that a new lambda takes.
pub(crate) const BETA_STEPS: usize = 4;
/// The largest `max_nodes`.
pub(crate) const EGRAPH_NODES: usize = 20_000_000;
/// The cost of one program, so that the search can keep costs in 32 bits.
pub(crate) const PROGRAM_COST: u64 = i32::MAX as u64;
/// The weighted cost of a corpus, so that sums are exact in `i64` and in `f64`.
pub(crate) const CORPUS_COST: f64 = (1u64 << 52) as f64;
/// Worker threads.
pub(crate) const THREADS: usize = 1_024;
/// Partial libraries in the beam.
pub(crate) const BEAM: usize = 1_024;
/// The factor on the budgets.
pub(crate) const EFFORT: f64 = 1e6;
/// The nodes of a term whose calls are written out. With each abstraction calling the last twice, that doubles each time.
pub(crate) const WRITTEN_OUT_NODES: u32 = 1 << 22;
