//! Hands the e-graph over to the search, and gives programs their own spelling back afterwards.

use egg::Id;
use itertools::Itertools;

use super::Refactoring;
use super::language::{EGraph, Lambda};
use crate::space::Forms;
use crate::term::{Map, Node, Set, Symbol, TermId, Terms, deep};

/// How the corpus spells what the search knows only by the cheapest terms of classes.
#[derive(Default)]
pub(crate) struct Spellings {
    /// For each subterm of the programs, before and after one-way rules, the cheapest term of its class.
    cheapest: Map<TermId, TermId>,
    /// Each program that one-way rules changed, with its own spelling wherever they left it alone.
    simplified: Map<TermId, TermId>,
    /// The starts of [wide forms](super::wide). Such a term cannot be respelled wherever it stands.
    starts: Set<TermId>,
}

impl Spellings {
    /// `program` with the spelling of `original` wherever rules changed a subterm and saved nothing.
    pub(crate) fn restore(&self, terms: &mut Terms, original: TermId, program: TermId) -> TermId {
        if program == original {
            return original;
        }
        let simplified = self.simplified.get(&original).copied();
        if simplified.is_some_and(|term| self.cheapest[&term] == program)
            && terms.cost(program) == terms.cost(original)
        {
            return original;
        }
        // Only equal terms stand in for each other here, so no one-way rule is undone.
        let own = self.spellings_in(terms, original, original);
        let Some(simplified) = simplified else {
            return terms.transform(program, 0, &mut |_, term, _| own.get(&term).copied());
        };
        // The simplified form has the spelling of the first program that was simplified to it, so the own one comes last.
        let shared = self.spellings_in(terms, simplified, original);
        let program =
            terms.transform(program, 0, &mut |_, term, _| own.get(&term).or(shared.get(&term)).copied());
        terms.transform(program, 0, &mut |terms, term, _| {
            let spelling = *own.get(self.cheapest.get(&term)?)?;
            (terms.cost(spelling) == terms.cost(term) && terms.free(spelling).is_within(terms.free(term)))
                .then_some(spelling)
        })
    }

    /// For the cheapest term of each class that `form` has a subterm in, the first such subterm that is as cheap.
    /// `form` is the program `original`, or what one-way rules have made of it.
    fn spellings_in(&self, terms: &Terms, form: TermId, original: TermId) -> Map<TermId, TermId> {
        let mut spellings = Map::default();
        for (own, _) in terms.walk(form).take(2 * terms.size(original) as usize) {
            let Some(&stand_in) = self.cheapest.get(&own).filter(|term| !self.starts.contains(*term)) else {
                continue;
            };
            if terms.cost(own) == terms.cost(stand_in) && terms.free(own).is_within(terms.free(stand_in)) {
                spellings.entry(stand_in).or_insert(own);
            }
        }
        spellings
    }
}

/// The cheapest term of each class of an e-graph, in some arena.
pub(super) struct Names {
    /// The classes from the cheapest up.
    classes: Vec<Id>,
    /// The symbol of that arena for each of the e-graph's own.
    symbols: Vec<Symbol>,
    terms: Vec<Option<TermId>>,
}

impl Names {
    pub(super) fn new(egraph: &EGraph, terms: &mut Terms, symbols: Vec<Symbol>) -> Names {
        let own = &egraph.analysis.terms;
        let ranked = egraph.classes().map(|class| (own.cost(class.data), own.size(class.data), class.id));
        let classes = ranked.sorted_unstable().map(|(.., class)| class).collect_vec();
        let mut names = Names { classes: Vec::new(), symbols, terms: vec![None; egraph.nodes().len()] };
        for &class in &classes {
            // On a tie, the spelling that the corpus has, and has first.
            let rank = |&node: &Node| (terms.cost_of(node), terms.find(node).map_or(u32::MAX, |term| term.0));
            names.terms[usize::from(class)] =
                names.nodes(egraph, class).min_by_key(rank).map(|node| terms.add(node));
        }
        Names { classes, ..names }
    }

    pub(super) fn term(&self, egraph: &EGraph, id: Id) -> TermId {
        self.terms[usize::from(egraph.find(id))].expect("a cheapest term's children come before it")
    }

    /// The nodes of `class` whose children have their names.
    fn nodes(&self, egraph: &EGraph, class: Id) -> impl Iterator<Item = Node> + Clone {
        egraph[class].nodes.iter().filter_map(move |node| match *node {
            Lambda::Sym(symbol) => Some(Node::Sym(self.symbols[symbol.index()])),
            _ => node.to_node(|child| self.terms[usize::from(egraph.find(child))]),
        })
    }

    /// The other nodes of each class, as forms without programs. A class that has one of `starts` gets none.
    pub(super) fn alternatives(&self, egraph: &EGraph, terms: &Terms, starts: &Set<TermId>) -> Forms {
        let mut forms = Forms::default();
        for &class in self.classes.iter().filter(|&&class| egraph[class].len() > 1) {
            let (term, nodes) = (self.term(egraph, class), self.nodes(egraph, class));
            // The search knows a class by its term. It would take the start of `(+ a b c)` for the sum `(+ a b)`.
            let is_start = |node| terms.find(node).is_some_and(|term| starts.contains(&term));
            if starts.is_empty() || !nodes.clone().any(is_start) {
                forms.alternatives.insert(term, nodes.filter(|&node| node != terms.node(term)).collect());
            }
        }
        forms
    }
}

impl Refactoring {
    /// The cheapest form of each program with the alternatives below it, in the caller's arena.
    pub(crate) fn freeze(&mut self, terms: &mut Terms, programs: &[TermId]) -> (Forms, Spellings) {
        let (mut simplified, mut spelled) = (Map::default(), Map::default());
        for &program in programs {
            if let [_, .., last] = self.trails[&program].roots[..] {
                simplified
                    .insert(terms.nested(&self.variadic, program), self.spell(terms, last, &mut spelled));
            }
        }
        let (egraph, own) = (&self.egraph, &self.egraph.analysis.terms);
        let symbols = own.symbols().map(|symbol| terms.symbol(own.name(symbol))).collect();
        let names = Names::new(egraph, terms, symbols);
        let term_of = |id: Id| names.term(egraph, id);
        let starts: Set<_> = self.wide_starts(names.classes.iter().copied()).map(term_of).collect();
        let mut forms = names.alternatives(egraph, terms, &starts);
        // Under a rule such as `(* 0 ?x) => (z a b)`, a class's cheapest term can name a variable
        // that only another program binds.
        for &program in programs {
            let term = term_of(self.trails[&program].root());
            let is_in_scope = terms.free(term).is_within(terms.free(program));
            forms.programs.push(if is_in_scope { term } else { terms.nested(&self.variadic, program) });
        }
        let cheapest = self.ids.iter().map(|(&term, &id)| (term, term_of(id))).collect();
        (forms, Spellings { cheapest, simplified, starts })
    }

    /// Those of `classes` that are a wide form without its last operands. A function must come before its applications.
    fn wide_starts(&self, classes: impl Iterator<Item = Id>) -> impl Iterator<Item = Id> {
        let (egraph, mut starts) = (&self.egraph, Map::<Id, usize>::default());
        for class in classes.take_while(|_| egraph.analysis.wide.can_be_any()) {
            let of_function = |function| starts.get(&egraph.find(function)).copied().unwrap_or(0);
            let missing = egraph.analysis.wide.missing_operands(egraph[class].nodes[0], of_function);
            starts.extend((missing > 0).then_some((class, missing)));
        }
        starts.into_keys()
    }

    /// The term that `id` was added as, in the caller's arena. `known` has those so far, each with the operands
    /// that it lacks of a wide form.
    fn spell(&mut self, terms: &mut Terms, id: Id, known: &mut Map<Id, (TermId, usize)>) -> TermId {
        if let Some(&(term, _)) = known.get(&id) {
            return term;
        }
        let own = *self.egraph.id_to_node(id);
        let node = match own {
            Lambda::Sym(symbol) => Node::Sym(terms.symbol(self.egraph.analysis.terms.name(symbol))),
            node => deep(|| node.to_node(|child| Some(self.spell(terms, child, known))))
                .expect("rules add no `Abstract` node"),
        };
        let (term, missing) =
            (terms.add(node), self.egraph.analysis.wide.missing_operands(own, |id| known[&id].1));
        known.insert(id, (term, missing));
        if missing == 0 {
            self.ids.entry(term).or_insert(id);
        }
        term
    }
}
