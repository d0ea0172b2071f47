//! Reads an export again, and checks that it says what the library and the rewritten programs do.

use itertools::Itertools;

use super::decode::forwarded;
use super::export::{Rewrite, Scheme};
use super::project::Project;
use super::symbols::{CALL, OWN};
use crate::error::escaped;
use crate::strict::Meaning;
use crate::term::{Definition, Dialect, Map, Node, Set, TermId, Terms, parse};

/// What is wrong, and the position among the programs of the one that it is wrong with, if there is one.
type Fault = (Option<usize>, String);

impl Rewrite<'_> {
    /// What is wrong with the rewritten files of `scheme`.
    pub(crate) fn faults(&mut self, scheme: &Scheme) -> Vec<Fault> {
        let (before, after) = match scheme.project(true) {
            Ok(after) => (self.project, after),
            Err(error) => return vec![(None, format!("the export does not parse: {error}"))],
        };
        let name = |(position, own): (usize, &Definition)| (self.terms.name(own.symbol).to_owned(), position);
        let library: Map<_, _> = self
            .library
            .iter()
            .enumerate()
            .map(name)
            .filter(|(name, _)| !before.names.contains(name))
            .collect();
        let numbers: Map<_, _> =
            self.programs.iter().enumerate().map(|(number, &(position, _))| (position, number)).collect();
        let (mut faults, mut defined, mut originals) = (Vec::new(), Set::default(), before.forms.iter());
        let (mut changed, mut wrong) = ([Vec::new(), Vec::new()], Set::default());
        for (index, form) in after.forms.iter().enumerate() {
            let text = after.text_of(form);
            let new_name =
                text.strip_prefix("(define (").and_then(|rest| rest.split([' ', ')', '\r', '\n']).next());
            if let Some(&position) = new_name.and_then(|name| library.get(name)) {
                let lambda = self.lambda(position);
                if !form.definition.as_ref().is_some_and(|(_, term)| self.is_term(&after, *term, lambda)) {
                    wrong.insert(position);
                }
                if !defined.insert((form.scope, position)) {
                    faults.push((
                        None,
                        format!("the export defines `{}` twice", escaped(new_name.unwrap_or_default())),
                    ));
                }
                changed[1].push(index);
                continue;
            }
            let Some(original) = originals.next() else { break };
            let Some((position, &number)) =
                original.procedure.and_then(|position| Some((position, numbers.get(&position)?)))
            else {
                continue;
            };
            let (own, term) = (&before.procedures[position], self.programs[number].1);
            if term != own.term {
                let is_right = form
                    .definition
                    .as_ref()
                    .is_some_and(|(name, new)| *name == own.name && self.is_term(&after, *new, term));
                if !is_right
                    || self
                        .callees(term)
                        .into_iter()
                        .any(|callee| wrong.contains(&callee) || !defined.contains(&(form.scope, callee)))
                {
                    let place = escaped(&before.place_of(position)).into_owned();
                    faults.push((
                        Some(number),
                        format!("the export of {place} is not its rewritten program with that library"),
                    ));
                }
                changed[0].push(own.form);
                changed[1].push(index);
            }
        }
        if before.text_without(&changed[0]) != after.text_without(&changed[1]) {
            faults.push((None, "the export has changed text that is in no rewritten procedure".into()));
        }
        if (scheme.recursive_before, scheme.recursive_after) != self.recursive() {
            faults.push((
                None,
                "`recursive_before` and `recursive_after` are not those of the programs".into(),
            ));
        }
        faults
    }

    /// Whether `theirs`, a term of the project `other`, is `ours` but for its style.
    fn is_term(&mut self, other: &Project, theirs: TermId, ours: TermId) -> bool {
        let Ok(theirs) = parse(&mut self.terms, &other.terms.show(theirs), Dialect::Program) else {
            return false;
        };
        // An abstraction may have the name of a standard procedure that the files do not use, such as `map`.
        let library = &self.library;
        let theirs = self.terms.transform(theirs, 0, &mut |terms, term, _| {
            let Node::Sym(symbol) = terms.node(term) else { return None };
            let name = terms.name(symbol).strip_prefix(OWN)?;
            let own = library.iter().find(|own| terms.name(own.symbol) == name)?;
            Some(terms.add(Node::Sym(own.symbol)))
        });
        // An abstraction without parameters is a symbol in a term, and a call in Scheme.
        let (call, meanings) = (self.terms.symbol_term(CALL), &self.meanings);
        let theirs = self.terms.transform(theirs, 0, &mut |terms, term, _| match terms.node(term) {
            Node::App(function, operand) if function == call => {
                let is_abstraction = |own| matches!(meanings.of(own), Meaning::Abstraction { arity: 0, .. });
                matches!(terms.node(operand), Node::Sym(own) if is_abstraction(own)).then_some(operand)
            }
            _ => None,
        });
        // An export may have `fn_0` for `(lambda (n) (fn_0 n))`, also where only a `let` that it dropped stood in the way.
        let short = |terms: &mut Terms, term| {
            terms.transform(term, 0, &mut |terms, term, _| forwarded(terms, meanings, term))
        };
        let even = |term| {
            let term = short(&mut self.terms, term);
            let term = self.evener.even(&mut self.terms, term).term;
            short(&mut self.terms, term)
        };
        [theirs, ours].map(even).iter().all_equal()
    }
}

impl Project {
    /// The words of each file, without the top-level forms at these positions, which ascend.
    fn text_without(&self, forms: &[usize]) -> Vec<Vec<&str>> {
        let words = |(number, file): (usize, &super::File)| {
            let spans = forms
                .iter()
                .map(|&form| &self.forms[form])
                .filter(|form| form.file == number)
                .map(|form| &form.span);
            let ends = spans.clone().map(|span| span.start).chain([file.text.len()]);
            let kept = [0].into_iter().chain(spans.map(|span| span.end)).zip(ends);
            kept.flat_map(|(start, end)| self.files[number].text[start..end].split_whitespace()).collect()
        };
        self.files.iter().enumerate().map(words).collect()
    }
}
