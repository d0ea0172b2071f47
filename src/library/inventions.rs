//! DreamCoder's spelling, which has each abstraction written out in place of its name.
//!
//! If each abstraction calls the one before it twice, that spelling doubles with each. So its length is worked out
//! first, and what would be out of all proportion to the input is not spelled.

use crate::budget::check::{inline_abstraction, inline_total};
use crate::term::{Definition, Map, Node, Set, Style, Symbol, TermId, Terms};

#[derive(Default)]
pub(crate) struct Inventions {
    /// What stands in place of each name. An abstraction that is too long has no entry.
    texts: Map<Symbol, String>,
    /// About how long that is or would be, in bytes.
    lengths: Map<Symbol, u64>,
    /// The abstractions that are too long for the fixed part of the budget, such as one of 300 KiB. Whether a
    /// result spells them depends on the size of its input, so `verify` also accepts them left empty.
    optional: Set<Symbol>,
    /// The most bytes of the rewritten programs together.
    most_for_programs: u64,
}

impl Inventions {
    /// The spelling of `library` and of the names in `mapping`, for a result whose programs were `originals`. Those
    /// come with an arena whose symbols `terms` has too.
    pub(crate) fn new(
        terms: &mut Terms,
        library: &[Definition],
        mapping: &[(String, String)],
        originals: (&Terms, &[TermId]),
    ) -> Inventions {
        Inventions::with_room(terms, library, mapping, originals, |_| 0)
    }

    /// Like [`Self::new`], but the abstraction at a position is also spelled if it has at most `room(position)` bytes.
    pub(crate) fn with_room(
        terms: &mut Terms,
        library: &[Definition],
        mapping: &[(String, String)],
        (their_terms, originals): (&Terms, &[TermId]),
        room: impl Fn(usize) -> u64,
    ) -> Inventions {
        let mut inline = Inventions::default();
        for (name, text) in mapping {
            // An empty text is that of an abstraction which was too long in an earlier result.
            let name = terms.symbol(name);
            inline.lengths.insert(name, if text.is_empty() { u64::MAX } else { text.len() as u64 });
            inline.texts.extend((!text.is_empty()).then(|| (name, text.clone())));
        }
        let closed: Vec<_> = library.iter().map(|entry| terms.close(entry.body, entry.arity)).collect();
        let finite = |lengths: Vec<u64>| lengths.into_iter().filter(|&length| length < u64::MAX);
        let programs = finite(inline.lengths_of(their_terms, originals));
        let written = total(finite(inline.lengths_of(terms, &closed)))
            .saturating_add(programs.clone().max().unwrap_or(0));
        inline.most_for_programs = inline_total(total(programs));
        let mut so_far = total(finite(inline.lengths.values().copied().collect()));
        for (position, (entry, closed)) in library.iter().zip(closed).enumerate() {
            let length =
                total(terms.walk(closed).map(|(term, _)| inline.own_length(terms, terms.node(term))));
            let fits = |written| length <= inline_abstraction(written) && so_far <= inline_total(written);
            inline.optional.extend((!fits(0)).then_some(entry.symbol));
            let is_spelled =
                (fits(written) || length <= room(position)) && inline.knows_all_names(terms, closed);
            inline.lengths.insert(entry.symbol, length);
            inline.texts.remove(&entry.symbol);
            if is_spelled {
                inline.texts.insert(entry.symbol, terms.invention_text(closed, &inline.texts));
                so_far = so_far.saturating_add(length);
            }
        }
        inline
    }

    /// The abstraction or the mapped name `symbol` as an invention, unless that is too long.
    pub(crate) fn invention(&self, symbol: Symbol) -> Option<&str> {
        self.texts.get(&symbol).map(String::as_str)
    }

    /// Whether some result with this library could leave the abstraction `symbol` out.
    pub(crate) fn may_leave_out(&self, symbol: Symbol) -> bool {
        self.optional.contains(&symbol)
    }

    /// `programs` in this spelling, unless that is too long.
    pub(crate) fn programs(&self, terms: &Terms, programs: &[TermId]) -> Option<Vec<String>> {
        self.can_spell(terms, programs, 0).then(|| terms.show_all(self.style(), programs))
    }

    /// Whether `programs` are short enough to be spelled, or at least have no more than `room` bytes.
    pub(crate) fn can_spell(&self, terms: &Terms, programs: &[TermId], room: u64) -> bool {
        total(self.lengths_of(terms, programs)) <= self.most_for_programs.max(room)
            && programs.iter().all(|&program| self.knows_all_names(terms, program))
    }

    /// How to write the programs that it [can spell](Self::can_spell).
    pub(crate) fn style(&self) -> Style<'_> {
        Style { dreamcoder: true, spellings: Some(&self.texts), parameters: &[] }
    }

    fn knows_all_names(&self, terms: &Terms, term: TermId) -> bool {
        let is_left_out = |symbol| self.lengths.contains_key(&symbol) && !self.texts.contains_key(&symbol);
        self.texts.len() == self.lengths.len()
            || !terms
                .walk(term)
                .any(|(term, _)| matches!(terms.node(term), Node::Sym(symbol) if is_left_out(symbol)))
    }

    fn lengths_of(&self, terms: &Terms, roots: &[TermId]) -> Vec<u64> {
        // An arena has each term after its subterms.
        let end = roots.iter().map(|root| root.0 + 1).max().unwrap_or(0);
        let mut lengths: Vec<u64> = Vec::with_capacity(end as usize);
        for node in (0..end).map(|term| terms.node(TermId(term))) {
            let below = total(node.children().map(|child| lengths[child.index()]));
            lengths.push(below.saturating_add(self.own_length(terms, node)));
        }
        roots.iter().map(|root| lengths[root.index()]).collect()
    }

    /// About the bytes of `node` without its children.
    fn own_length(&self, terms: &Terms, node: Node) -> u64 {
        match node {
            Node::Sym(symbol) => {
                self.lengths.get(&symbol).copied().unwrap_or(terms.name(symbol).len() as u64)
            }
            Node::Lam(..) => "(lambda )".len() as u64,
            _ => 2,
        }
    }
}

fn total(lengths: impl IntoIterator<Item = u64>) -> u64 {
    lengths.into_iter().fold(0, u64::saturating_add)
}
