//! Beta-inversion. A term has an inversion for each set of its operands, and making one walks the term.

/// The rounds that take every set of operands, unless the user says. Two are what a fold on lists needs.
pub(crate) const ROUNDS: usize = 2;
/// The most nodes of an inverted term. A new lambda is passed whole, so a larger one hardly pays.
pub(crate) const LARGEST_TERM: u32 = 255;
/// The most operands of one term. Eight make 36 inversions in two rounds, and 162 in four. At most half of them are
/// variables, which leaves room for the operands that tasks share.
pub(crate) const OPERANDS: usize = 8;
/// With rules, a term may have an operand only in one of its other forms. Such forms are looked for, for this many of
/// the most widely shared operands.
pub(crate) const DERIVED_OPERANDS: usize = 32;
/// How many of those forms one term gets. Each is inverted like a term of its own.
pub(crate) const SPELLINGS: usize = 4;
