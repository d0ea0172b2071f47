//! Writes the files of a project again, with their rewritten procedures and the new ones that those call.

use std::collections::BTreeMap;

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::decode::{Decoder, form_binders};
use super::file::{Encoding, File};
use super::layout::{Form, Page};
use super::naming::{Name, Names, labelled};
use super::project::{Procedure, Project, TopForm};
use super::roles::Roles;
use super::splice::{self, Splicer};
use super::symbols::{self, FIX, LETREC, OPAQUE};
use crate::error::{Error, Result};
use crate::strict::{Binder, Meanings};
use crate::style::{Evener, Steps};
use crate::term::{Definition, Dialect, Map, Node, Set, TermId, Terms, parse};

/// The source of a result that was learned from Scheme, before and after.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Scheme {
    /// The files, in input order.
    pub files: Vec<SchemeFile>,
    /// The `define` of each abstraction, by its name.
    pub definitions: BTreeMap<String, String>,
    /// The procedure that each program stands for.
    pub procedures: Vec<SchemeProcedure>,
    /// How many forms were left alone, for each reason.
    pub left_alone: BTreeMap<String, usize>,
    /// How many procedures had a loop or a recursion of their own.
    pub recursive_before: usize,
    /// How many of those still have one.
    pub recursive_after: usize,
}

/// One file of a [`Scheme`] result.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct SchemeFile {
    /// Its path, as it was given.
    pub name: String,
    pub(crate) encoding: Encoding,
    /// Its text as it came.
    pub original: String,
    /// Its text with the rewritten procedures, and with the abstractions that those call.
    pub rewritten: String,
}

impl SchemeFile {
    /// The rewritten text, in the encoding that the original had.
    #[must_use]
    pub fn bytes(&self) -> Vec<u8> {
        self.encoding.encode(&self.rewritten)
    }
}

/// One top-level definition of a [`Scheme`] result.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct SchemeProcedure {
    /// The name that it defines.
    pub name: String,
    /// Its position among all procedures of the files. A run may have learned from only some of those.
    pub position: usize,
    /// Its text as it came, if it has changed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub original: Option<String>,
    /// Its new text, if it has changed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rewritten: Option<String>,
}

impl Scheme {
    /// The files as they came, or with `rewritten` as they are now.
    pub(crate) fn project(&self, rewritten: bool) -> Result<Project> {
        let file = |file: &SchemeFile| {
            File::new(&file.name, if rewritten { &file.rewritten } else { &file.original })
        };
        Project::read(&self.files.iter().map(file).collect_vec())
    }
}

/// A library and the programs rewritten with it, in an arena that extends the project's.
pub(crate) struct Rewrite<'a> {
    pub(super) project: &'a Project,
    pub(super) terms: Terms,
    pub(super) library: Vec<Definition>,
    /// The position of each program among the project's procedures, and its new term.
    pub(super) programs: Vec<(usize, TermId)>,
    pub(super) meanings: Meanings,
    pub(super) evener: Evener,
    /// For each abstraction, the names of the lambdas in its body, in prefix order.
    pub(super) inner_names: Vec<Vec<String>>,
}

impl<'a> Rewrite<'a> {
    /// `library` has the name, the arity and the body of each abstraction, callees first. Each of `programs` comes
    /// with the position of its procedure.
    pub(crate) fn new(
        project: &'a Project,
        library: impl Iterator<Item = (String, usize, String)>,
        programs: impl Iterator<Item = (usize, String)>,
    ) -> Result<Self> {
        let mut terms = project.terms.clone();
        let read = |terms: &mut Terms, text: &str| {
            parse(terms, text, Dialect::Body).map_err(|fault| fault.locate("a term", text))
        };
        let definition = |(name, arity, body): (String, usize, String)| {
            Ok::<_, Error>(Definition {
                symbol: terms.symbol(&name),
                arity,
                body: read(&mut terms, &body)?,
                sort: <_>::default(),
            })
        };
        let library: Vec<_> = library.map(definition).try_collect()?;
        let programs = programs
            .map(|(position, text)| Ok::<_, Error>((position, read(&mut terms, &text)?)))
            .try_collect()?;
        let meanings = Meanings::new(&project.semantics, &terms, &library);
        let evener = Evener::new(&terms, &[], Steps::ALL, Some(meanings.clone()));
        Ok(Rewrite { project, terms, library, programs, meanings, evener, inner_names: Vec::new() })
    }

    /// The abstraction at this `position` as a lambda.
    pub(super) fn lambda(&mut self, position: usize) -> TermId {
        let Definition { arity, body, .. } = self.library[position];
        let closed = self.terms.close(body, arity);
        self.terms.bind(&Binder::of_parameters(arity), self.terms.binders(closed, arity).1)
    }

    /// The positions of the abstractions that `term` calls, directly or through others, in order.
    pub(super) fn callees(&self, term: TermId) -> Vec<usize> {
        let nodes = |term| self.terms.walk(term).map(|(term, _)| self.terms.node(term));
        let (mut met, mut callees): (Set<_>, _) = (nodes(term).collect(), Vec::new());
        for (position, definition) in self.library.iter().enumerate().rev() {
            if met.contains(&Node::Sym(definition.symbol)) {
                met.extend(nodes(definition.body));
                callees.insert(0, position);
            }
        }
        callees
    }

    fn decoder<'d>(&'d self, names: &'d Names) -> Decoder<'d> {
        Decoder {
            terms: &self.terms,
            meanings: &self.meanings,
            names,
            has_not: self.project.has_standard_not,
            scope: Vec::new(),
        }
    }

    /// The `define` of each abstraction.
    fn definitions(&mut self) -> Vec<Form> {
        let (mut parameters, mut forms) = (Map::default(), Vec::new());
        self.inner_names.clear();
        for position in 0..self.library.len() {
            let (lambda, mut last) = (self.lambda(position), 0);
            let lambda = labelled(&mut self.terms, lambda, &mut last);
            let (roles, outer) =
                (Roles::of(&self.terms, lambda, &parameters), form_binders(&self.terms, lambda).0.len());
            let mut names =
                Names(roles.into_iter().map(|(label, name)| (label, Name::Invented(name))).collect());
            self.inline_all(lambda, &mut last.clone(), &mut names);
            let (all, symbol) = (
                (1..=last).map(|label| names.get(label).0.to_owned()).collect_vec(),
                self.library[position].symbol,
            );
            forms.push(self.decoder(&names).procedure(Some(self.terms.name(symbol)), lambda));
            parameters.insert(symbol, all[..outer].to_vec());
            self.inner_names.push(all[outer..].to_vec());
        }
        forms
    }

    /// The source of the result. [`Self::faults`] tells whether it means what the terms do.
    pub(crate) fn export(&mut self) -> Scheme {
        let (project, forms) = (self.project, self.definitions());
        let programs: Map<_, _> = self.programs.iter().copied().collect();
        let (mut files, mut texts, mut defined) = (Vec::new(), Map::default(), Set::default());
        for (number, file) in project.files.iter().enumerate() {
            let (mut page, mut done) = (Page { text: String::new(), line_end: file.line_end() }, 0);
            for form in project.forms.iter().filter(|form| form.file == number) {
                let Some((position, &term)) =
                    form.procedure.and_then(|position| Some((position, programs.get(&position)?)))
                else {
                    continue;
                };
                if term == project.procedures[position].term {
                    continue;
                }
                let start = project.start_with_comments(form).max(done);
                page.text.push_str(&file.text[done..start]);
                for callee in
                    self.callees(term).into_iter().filter(|&callee| defined.insert((form.scope, callee)))
                {
                    let column = page.column();
                    page.stack(&forms[callee..=callee], 0);
                    page.new_line(0);
                    page.new_line(column);
                }
                page.text.push_str(&file.text[start..form.span.start]);
                let first = page.text.len();
                self.write_procedure(&mut page, form, &project.procedures[position], term);
                texts.insert(position, page.text[first..].to_owned());
                done = form.span.end;
            }
            page.text.push_str(&file.text[done..]);
            let (name, original) = (file.name.clone(), file.text.clone());
            files.push(SchemeFile { name, encoding: file.encoding, original, rewritten: page.text });
        }

        let procedure = |&(position, _): &(usize, TermId)| {
            let (Procedure { name, form, .. }, rewritten) =
                (&project.procedures[position], texts.get(&position).cloned());
            let original = rewritten.as_ref().map(|_| project.text_of(&project.forms[*form]).to_owned());
            SchemeProcedure { name: name.clone(), position, original, rewritten }
        };
        let definition = |(definition, form): (&Definition, Form)| {
            let mut page = Page { text: String::new(), line_end: "\n" };
            page.stack(&[form], 0);
            (self.terms.name(definition.symbol).to_owned(), page.text)
        };
        let (recursive_before, recursive_after) = self.recursive();
        Scheme {
            files,
            definitions: self.library.iter().zip(forms).map(definition).collect(),
            procedures: self.programs.iter().map(procedure).collect(),
            left_alone: project
                .left_alone
                .iter()
                .map(|(reason, &count)| (reason.text().into(), count))
                .collect(),
            recursive_before,
            recursive_after,
        }
    }

    /// Adds `procedure`, which is `form`, to `page` with the new `term`.
    fn write_procedure(&mut self, page: &mut Page, form: &TopForm, procedure: &Procedure, term: TermId) {
        let (term, names) = self.named(procedure, term);
        let mut splicer =
            Splicer { decoder: self.decoder(&names), legend: &procedure.legend, edits: Vec::new() };
        // Without its edits it keeps its text, and the check finds that this is not its term.
        let edits = if splicer.compare(procedure.marked, term) { splicer.edits } else { Vec::new() };
        splice::write(
            page,
            &self.project.files[form.file].text,
            form.span.clone(),
            edits,
            &self.project.comments[form.file],
        );
    }

    /// How many programs had a loop or a recursion of their own, and how many of those still have one.
    pub(super) fn recursive(&self) -> (usize, usize) {
        let is_recursive = |position: usize, term| {
            let own = self.project.procedures[position].name.as_str();
            self.terms.walk(term).any(|(term, _)| match self.terms.node(term) {
                Node::Sym(symbol) => match self.terms.name(symbol) {
                    FIX | LETREC => true,
                    name if name.starts_with(OPAQUE) => {
                        symbols::text(name).split('(').any(|call| call.split_whitespace().next() == Some(own))
                    }
                    name => symbols::text(name) == own,
                },
                _ => false,
            })
        };
        let before = self
            .programs
            .iter()
            .filter(|&&(position, _)| is_recursive(position, self.project.procedures[position].term));
        before.fold((0, 0), |(all, still), &(position, term)| {
            (all + 1, still + usize::from(is_recursive(position, term)))
        })
    }
}

impl Project {
    /// Where `form` starts with the comment lines directly above it. Comments that start the file are about the file.
    fn start_with_comments(&self, form: &TopForm) -> usize {
        let (text, comments, mut start) =
            (&self.files[form.file].text, &self.comments[form.file], form.span.start);
        for comment in
            comments[..comments.partition_point(|comment| comment.start < form.span.start)].iter().rev()
        {
            let (before, gap) =
                (text[..comment.start].trim_end_matches([' ', '\t', '\u{feff}']), &text[comment.end..start]);
            if !gap.trim().is_empty()
                || gap.matches('\n').count() > 1
                || !(before.is_empty() || before.ends_with(['\r', '\n']))
            {
                break;
            } else if before.is_empty() {
                return form.span.start;
            }
            start = comment.start;
        }
        start
    }
}
