//! The chains of an e-graph, and their operands.
//!
//! A class is named by its cheapest term, as in [`Forms`]. It may be a chain in several ways, with other operands in
//! each. Under De Morgan's laws, `(and a (not (or b c)))` has the operands `a` and `(not (or b c))`, and it also has
//! `a`, `(not b)` and `(not c)`. Each such list is a *view* of the class.

use std::cell::OnceCell;
use std::hash::BuildHasher;
use std::rc::Rc;

use itertools::Itertools;
use rustc_hash::FxBuildHasher;

use crate::budget::chains::{ALWAYS_LISTED, OPENED_GROWTH, VIEWS};
use crate::space::{Forms, Usable, ordered};
use crate::term::{Map, Node, Operator, Set, TermId, Terms, deep};

/// The operands of a chain, from the left.
pub(crate) type View = Rc<[TermId]>;

/// When an operand that equals a chain is replaced by that chain's operands.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Opening {
    /// If its cheapest term is the chain.
    Cheapest,
    /// Whenever the two halves of the chain are cheaper than the operand. Without that condition, `(and a a) => a`
    /// would let `a` be opened for ever.
    Always,
}

/// What a class is once it is opened.
#[derive(Clone, Copy)]
struct Opened {
    /// `None` if it is a single operand.
    halves: Option<[TermId; 2]>,
    length: usize,
    /// The sum of its operands' hashes, which does not depend on their grouping.
    hash: u64,
}

/// A set of symbols and variables, as a one-word Bloom filter.
pub(super) type Symbols = u64;

/// The set that has `node` in it, if that is a symbol or a variable.
pub(super) fn symbol_of(node: Node) -> Symbols {
    match node {
        Node::Sym(symbol) => 1 << (symbol.0 % Symbols::BITS),
        Node::Var(index, _) => 1 << (!index % Symbols::BITS),
        _ => 0,
    }
}

pub(crate) struct Graph<'a> {
    pub(crate) terms: &'a mut Terms,
    pub(super) operators: &'a [Operator],
    alternatives: Usable,
    pub(super) programs: Vec<TermId>,
    /// The classes below the programs, children first as far as cycles allow.
    pub(super) classes: Vec<TermId>,
    /// The chains that stand somewhere else than inside a longer chain of the same operator.
    whole: Vec<(TermId, Operator)>,
    /// The classes that are applied to something. `(+ a b)` in `(+ a b c)` is one, and must not be taken for a sum.
    pub(super) functions: Set<TermId>,
    /// For each term of the arena, the symbols in any of its forms.
    symbols: OnceCell<Vec<Symbols>>,
    opened: Map<(TermId, Operator, Opening), Opened>,
    views: Map<(TermId, Operator), Rc<[View]>>,
    /// The steps that were taken in it so far.
    pub(super) work: usize,
}

impl<'a> Graph<'a> {
    pub(crate) fn new(terms: &'a mut Terms, forms: &Forms, operators: &'a [Operator]) -> Self {
        let alternatives = Usable::new(terms, forms);
        let mut graph = Graph {
            classes: ordered(terms, &forms.programs, &alternatives).0,
            terms,
            operators,
            alternatives,
            programs: forms.programs.clone(),
            whole: Vec::new(),
            functions: Set::default(),
            symbols: OnceCell::new(),
            opened: Map::default(),
            views: Map::default(),
            work: 0,
        };
        graph.find_whole_chains();
        graph
    }

    /// The ways to write `class`, the cheapest first.
    pub(super) fn nodes(&self, class: TermId) -> impl Iterator<Item = Node> + Clone {
        [self.terms.node(class)].into_iter().chain(self.alternatives.of(class).iter().copied())
    }

    /// The node of `class` at this `index` among its [nodes](Self::nodes).
    pub(super) fn node(&self, class: TermId, index: usize) -> Option<Node> {
        match index.checked_sub(1) {
            None => Some(self.terms.node(class)),
            Some(index) => self.alternatives.of(class).get(index).copied(),
        }
    }

    /// The two sides of the first application of `class`, from its node at `index` on, whose sides have the `needed`
    /// symbols, and whose right side is `operand` if that is given. It moves `index` past that node, and counts the
    /// applications that it has `passed`.
    #[inline]
    pub(super) fn next_application(
        &self,
        class: TermId,
        index: &mut usize,
        (needed, operand): ([Symbols; 2], Option<TermId>),
        passed: &mut usize,
    ) -> Option<[TermId; 2]> {
        let has = |side: usize, class| needed[side] == 0 || needed[side] & !self.symbols(class) == 0;
        let own = (*index == 0).then(|| self.terms.node(class));
        let others = &self.alternatives.of(class)[index.saturating_sub(1)..];
        own.iter().chain(others).find_map(|&node| {
            *index += 1;
            let Node::App(function, right) = node else { return None };
            let fits = operand.is_none_or(|wanted| wanted == right) && has(0, function) && has(1, right);
            *passed += usize::from(!fits);
            fits.then_some([function, right])
        })
    }

    /// The ways to write `class` as `operator` with two operands.
    fn splits(&self, class: TermId, operator: Operator) -> impl Iterator<Item = [TermId; 2]> {
        let applications = |class| {
            self.nodes(class).filter_map(|node| if let Node::App(f, x) = node { Some((f, x)) } else { None })
        };
        applications(class).flat_map(move |(function, right)| {
            applications(function)
                .filter(move |&(head, _)| head == operator.head)
                .map(move |(_, left)| [left, right])
        })
    }

    fn find_whole_chains(&mut self) {
        for &operator in self.operators {
            let mut is_whole = vec![false; self.terms.len()];
            self.programs.iter().for_each(|program| is_whole[program.index()] = true);
            let joins = |function| {
                function == operator.head
                    || self
                        .nodes(function)
                        .any(|node| matches!(node, Node::App(head, _) if head == operator.head))
            };
            let mut functions = Vec::new();
            for node in self.classes.iter().flat_map(|&class| self.nodes(class)) {
                match node {
                    Node::App(function, operand) => {
                        functions.extend(self.splits(function, operator).next().map(|_| function));
                        is_whole[operand.index()] = is_whole[operand.index()] || !joins(function);
                    }
                    Node::Lam(body, _) => is_whole[body.index()] = true,
                    _ => {}
                }
            }
            let is_chain =
                |class: &TermId| is_whole[class.index()] && self.splits(*class, operator).next().is_some();
            let chains = self.classes.iter().copied().filter(is_chain).collect_vec();
            self.whole.extend(chains.into_iter().map(|class| (class, operator)));
            self.functions.extend(functions);
        }
    }

    /// The chains that stand somewhere else than inside a longer chain of the same operator.
    pub(crate) fn whole_chains(&self) -> Vec<(TermId, Operator)> {
        self.whole.clone()
    }

    /// At least the symbols that any form of `class` has.
    pub(super) fn symbols(&self, class: TermId) -> Symbols {
        let symbols = self.symbols.get_or_init(|| self.spread(|_, node| symbol_of(node)));
        symbols.get(class.index()).copied().filter(|&known| known != 0).unwrap_or(Symbols::MAX)
    }

    /// For each term of the arena that is a class, the union of the `bits` of all the nodes in it and below it.
    pub(super) fn spread(&self, bits: impl Fn(TermId, Node) -> u64) -> Vec<u64> {
        let (mut all, mut has_grown) = (vec![0; self.terms.len()], true);
        while std::mem::take(&mut has_grown) {
            for &class in &self.classes {
                let of_node = |node: Node| {
                    node.children().fold(bits(class, node), |own, child| own | all[child.index()])
                };
                let union = self.nodes(class).map(of_node).fold(0, |union, own| union | own);
                has_grown |= std::mem::replace(&mut all[class.index()], union) != union;
            }
        }
        all
    }

    fn open(&mut self, class: TermId, operator: Operator, opening: Opening) -> Opened {
        if let Some(&known) = self.opened.get(&(class, operator, opening)) {
            return known;
        }
        let rank = |term| (self.terms.cost(term), self.terms.size(term));
        let halves = self.terms.halves(operator.head, class).or_else(|| {
            let splits = self.splits(class, operator).filter(|_| opening == Opening::Always);
            let cheaper = splits.filter(|halves| halves.iter().all(|&half| rank(half) < rank(class)));
            cheaper.min_by_key(|&halves| self.cost_of(halves))
        });
        let opened = match halves {
            Some(halves) => deep(|| self.joined(halves, operator, opening)),
            None => Opened { halves, length: 1, hash: FxBuildHasher.hash_one(class).wrapping_pow(3) },
        };
        *self.opened.entry((class, operator, opening)).or_insert(opened)
    }

    fn joined(&mut self, halves: [TermId; 2], operator: Operator, opening: Opening) -> Opened {
        let [left, right] = halves.map(|half| self.open(half, operator, opening));
        let (length, hash) = (left.length.saturating_add(right.length), left.hash.wrapping_add(right.hash));
        Opened { halves: Some(halves), length, hash }
    }

    fn cost_of(&self, [left, right]: [TermId; 2]) -> u64 {
        self.terms.cost(left).saturating_add(self.terms.cost(right))
    }

    /// How many operands `class` has as a chain of `operator`, once all are opened. That is 1 if it is no such chain.
    pub(crate) fn length(&mut self, class: TermId, operator: Operator) -> usize {
        self.open(class, operator, Opening::Always).length
    }

    /// A few views of `class`, the cheapest first. It has none if it is no chain of `operator`.
    pub(crate) fn views(&mut self, class: TermId, operator: Operator) -> Rc<[View]> {
        if let Some(known) = self.views.get(&(class, operator)) {
            return known.clone();
        }
        let splits = self.splits(class, operator).filter(|halves| !halves.contains(&class));
        let splits = splits.sorted_by_key(|&halves| self.cost_of(halves));
        let most_operands = OPENED_GROWTH * self.terms.size(class) as usize;
        let (mut views, mut hashes) = (Vec::new(), Vec::new());
        for (halves, opening) in itertools::iproduct!(splits, [Opening::Cheapest, Opening::Always]) {
            let Opened { length, hash, .. } = self.joined(halves, operator, opening);
            if views.len() < VIEWS && length <= most_operands && !hashes.contains(&hash) {
                hashes.push(hash);
                views.push(self.operands(halves, operator, opening));
            }
        }
        self.views.entry((class, operator)).or_insert(views.into()).clone()
    }

    fn operands(&mut self, [left, right]: [TermId; 2], operator: Operator, opening: Opening) -> View {
        let (mut operands, mut pending) = (Vec::new(), vec![right, left]);
        while let Some(class) = pending.pop() {
            match self.open(class, operator, opening).halves {
                Some([left, right]) => pending.extend([right, left]),
                None => operands.push(class),
            }
        }
        self.work += operands.len();
        operands.into()
    }

    /// Whether `class` may lack some of its groupings. A short chain lacks them if it is new since the rules ran, which
    /// shows in its having fewer than one for each operand.
    pub(crate) fn lacks_groupings(&mut self, class: TermId, operator: Operator) -> bool {
        let length = self.length(class, operator);
        let least = length - usize::from(!operator.is_commutative);
        length > ALWAYS_LISTED || self.splits(class, operator).take(least).count() < least
    }

    /// The chains of `operator` that are one of `chains` or lie inside one, and have at most `longest` operands. Each
    /// comes with its length.
    pub(crate) fn short_parts(
        &mut self,
        chains: Vec<TermId>,
        operator: Operator,
        longest: usize,
    ) -> Map<TermId, usize> {
        let (mut parts, mut pending) = (Map::default(), chains);
        while let Some(class) = pending.pop() {
            let length = self.length(class, operator);
            if length <= longest && parts.insert(class, length).is_none() {
                pending.extend(self.splits(class, operator).flatten());
            }
        }
        parts
    }
}
