//! Names for the variables that no author has named, from what is done with them.

use std::cmp::Reverse;

use super::standard::PROCEDURES;
use super::symbols::{BEGIN, CALL, FIX, IF};
use crate::strict::Binder;
use crate::term::{Map, Node, Symbol, TermId, Terms, deep};

/// The standard procedures whose first or second operand tells what a variable holds.
const OPERANDS: [(&str, [&str; 2]); 6] = [
    ("null? pair? length list-ref list-tail append", ["items", ""]),
    ("string-ref string-set! string-length substring", ["text", "i"]),
    ("vector-ref vector-set! vector-length", ["vec", "i"]),
    ("map for-each", ["proc", "items"]),
    ("display write write-char write-string", ["", "port"]),
    ("< <= = > >= + - * / zero? positive? negative? 1+ 1- quotient remainder modulo", ["n", "n"]),
];

/// The label of `term`, if it is a variable.
fn label_of(terms: &Terms, term: TermId) -> Option<u32> {
    if let Node::Var(_, tag) = terms.node(term) { Some(Binder::of(tag).label()) } else { None }
}

/// What to call the parameter of a new lambda that gets `operand`, which is no variable.
pub(super) fn of_operand(terms: &Terms, operand: TermId) -> String {
    let (head, operands) = terms.spine(operand);
    let accessor = |term| match terms.node(term) {
        Node::App(function, _) if terms.size(term) == 3 => terms.show(function),
        _ => String::new(),
    };
    let is_own = |name: &str| {
        !PROCEDURES.contains_key(name) && name.starts_with(char::is_alphabetic) && !name.contains('%')
    };
    match (terms.node(head), accessor(operand).as_str()) {
        (Node::Var(_, tag), _) if Binder::of(tag).has_any(Binder::LOOP) => match accessor(operands[0]) {
            name if is_own(&name) => format!("{name}-result"),
            name if name == "cdr" => "rest".into(),
            _ => "result".into(),
        },
        (Node::Lam(_, tag), _) => {
            if Binder::of(tag).has_any(Binder::NOTHING) { "rest" } else { "next" }.into()
        }
        (_, "car") => "item".into(),
        (_, "cdr") => "tail".into(),
        _ => "value".into(),
    }
}

/// The names of the variables of one new procedure.
pub(super) struct Roles<'a> {
    terms: &'a Terms,
    /// The parameters of the new procedures that it may call.
    callees: &'a Map<Symbol, Vec<String>>,
    /// For each label, names that suit it. A lower rank suits it better.
    proposals: Map<u32, Vec<(u8, String)>>,
    /// Each variable of a loop, its position there, and the variable that it starts from, if any.
    loop_variables: Vec<(u32, usize, Option<u32>)>,
}

impl<'a> Roles<'a> {
    /// A name for each label of the lambda `procedure`. Two labels may get the same.
    pub(super) fn of(
        terms: &'a Terms,
        procedure: TermId,
        callees: &'a Map<Symbol, Vec<String>>,
    ) -> Map<u32, String> {
        let mut roles = Roles { terms, callees, proposals: Map::default(), loop_variables: Vec::new() };
        roles.visit(procedure);
        let best = |(label, proposals): (u32, Vec<(u8, String)>)| {
            Some((label, proposals.into_iter().rev().max_by_key(|(rank, _)| Reverse(*rank))?.1))
        };
        let mut names: Map<_, _> = roles.proposals.into_iter().filter_map(best).collect();
        for (variable, position, start) in roles.loop_variables {
            let name = names.get(&variable).map_or("", String::as_str);
            let (own, of_start) = match name {
                "n" | "i" => ("i", "start"),
                "value" | "base" if position == 0 => ("state", "start"),
                "value" | "base" => ("acc", "init"),
                other => (other, other),
            };
            let (own, of_start) = (own.to_owned(), of_start.to_owned());
            names.insert(variable, own);
            names.extend(start.map(|start| (start, of_start)));
        }
        names
    }

    fn propose(&mut self, variable: TermId, rank: u8, name: &str) {
        if let Some(label) = label_of(self.terms, variable).filter(|_| !name.is_empty()) {
            self.proposals.entry(label).or_default().push((rank, name.into()));
        }
    }

    /// Proposes `name` for the variable that `term` calls, if it is such a call.
    fn propose_for_function(&mut self, term: TermId, name: &str) {
        if let Node::App(..) = self.terms.node(term) {
            self.propose(self.terms.spine(term).0, 1, name);
        }
    }

    fn visit(&mut self, term: TermId) {
        let terms = self.terms;
        let (head, operands) = terms.spine(term);
        match terms.node(head) {
            Node::Lam(body, tag) => {
                let binder = Binder::of(tag);
                let proposal = if binder.has_any(Binder::LOOP) { (0, "loop") } else { (u8::MAX, "value") };
                self.proposals.entry(binder.label()).or_default().push((proposal.0, proposal.1.into()));
                deep(|| self.visit(body));
            }
            Node::Var(_, tag) if Binder::of(tag).has_any(Binder::LOOP) => {
                operands.iter().take(1).for_each(|&next| self.propose_for_function(next, "step"));
            }
            Node::Var(..) if !operands.is_empty() => {
                self.propose(head, 2, if operands.len() > 1 { "combine" } else { "proc" });
            }
            Node::Sym(symbol) => self.operands_of(symbol, &operands),
            _ => {}
        }
        operands.into_iter().for_each(|operand| deep(|| self.visit(operand)));
    }

    fn operands_of(&mut self, symbol: Symbol, operands: &[TermId]) {
        let (terms, callees) = (self.terms, self.callees);
        match (terms.name(symbol), operands) {
            (IF, &[test, yes, no]) => {
                let recurs = |branch| {
                    terms
                        .walk(branch)
                        .any(|(term, _)| Binder::of(terms.node(term).tag()).has_any(Binder::LOOP))
                };
                let ends_loop = !recurs(yes) && recurs(no);
                self.propose(test, 1, "flag");
                self.propose_for_function(test, if ends_loop { "done?" } else { "test?" });
                ends_loop.then(|| self.propose_for_function(yes, "finish"));
                self.propose(yes, 5, "base");
                self.propose(no, 5, "base");
            }
            (BEGIN, &[first, _]) => self.propose_for_function(first, "visit"),
            (CALL, &[function]) => self.propose(function, 2, "thunk"),
            (FIX, &[function, ref starts @ ..]) => {
                let variables = terms.binders(function, 1 + starts.len()).0.into_iter().skip(1);
                let pairs = variables.zip(starts).enumerate();
                let pairs = pairs.map(|(position, (tag, &start))| {
                    (Binder::of(tag).label(), position, label_of(terms, start))
                });
                self.loop_variables.extend(pairs);
            }
            (name, &[operand]) if PROCEDURES.get(name).is_some_and(|known| known.path.is_some()) => {
                self.propose(operand, 3, "items");
            }
            (name, &[operand]) if !PROCEDURES.contains_key(name) && name.ends_with('?') => {
                self.propose(operand, 4, "subject");
            }
            (name, _) => {
                let known = OPERANDS.iter().filter(|(names, _)| names.split(' ').any(|other| other == name));
                let roles = known
                    .flat_map(|(_, roles)| *roles)
                    .chain(callees.get(&symbol).into_iter().flatten().map(String::as_str));
                operands.iter().zip(roles).for_each(|(&operand, role)| self.propose(operand, 3, role));
            }
        }
    }
}
