//! Some files of Scheme, with a term for each of their procedures.

use std::collections::BTreeMap;
use std::ops::Range;

use itertools::Itertools;

use super::bodies::Definition;
use super::datum::{Datum, Kind};
use super::encode::{Encoder, Legend, Reason, Shared, relabelled, unmarked};
use super::file::File;
use super::globals::Globals;
use super::outline::Outline;
use super::standard::{self, PROCEDURES};
use super::{reader, symbols};
use crate::error::Result;
use crate::strict::{Meaning, Semantics};
use crate::term::{Map, Set, TermId, Terms};

/// A top-level definition that has a lambda in it. Each is one program.
pub(super) struct Procedure {
    pub(super) name: String,
    /// Its position among the [`Project::forms`].
    pub(super) form: usize,
    /// Its term with marks and labels, what those stand for, and the term without them.
    pub(super) marked: TermId,
    pub(super) legend: Legend,
    pub(super) term: TermId,
}

/// A form at the top level of a file or of a library.
pub(super) struct TopForm {
    pub(super) file: usize,
    pub(super) scope: usize,
    pub(super) span: Range<usize>,
    /// Its position among the procedures, if it is one.
    pub(super) procedure: Option<usize>,
    /// If it is a definition that is understood, the name and the term of its value. That may have no lambda.
    pub(super) definition: Option<(String, TermId)>,
}

pub(crate) struct Project {
    pub(crate) files: Vec<File>,
    /// The places of the comments of each file.
    pub(super) comments: Vec<Vec<Range<usize>>>,
    pub(super) forms: Vec<TopForm>,
    pub(super) procedures: Vec<Procedure>,
    pub(super) terms: Terms,
    pub(crate) semantics: Semantics,
    /// Every symbol of the text. A new procedure must have another name.
    pub(crate) names: Set<String>,
    pub(super) left_alone: BTreeMap<Reason, usize>,
    /// No file gives `not` another meaning, so an export may write it.
    pub(super) has_standard_not: bool,
}

impl Project {
    /// Whether an export of these files can define a procedure `name`, and call it without any escapes.
    ///
    /// A standard procedure that they do not use can be defined anew, unless they may have imported it.
    pub(crate) fn may_define(&self, name: &str) -> bool {
        let is_identifier = reader::read(name)
            .is_ok_and(|contents| matches!(&contents.data[..], [only] if only.symbol() == Some(name)));
        let is_syntax =
            standard::is_keyword(name) || standard::is_other_keyword(name) || standard::is_declaration(name);
        // An export writes `not` where a test was turned round.
        let is_needed =
            name == "not" || standard::PROCEDURES.contains_key(name) && self.names.contains("import");
        is_identifier
            && symbols::spell("", name) == name
            && !is_syntax
            && !is_needed
            && !self.names.contains(name)
    }

    /// # Errors
    ///
    /// If one of `files` does not parse.
    pub(crate) fn read(files: &[File]) -> Result<Project> {
        let read =
            |file: &File| reader::read(&file.text).map_err(|fault| fault.locate(&file.name, &file.text));
        let contents: Vec<_> = files.iter().map(read).try_collect()?;
        let mut outline = Outline::default();
        contents.iter().enumerate().for_each(|(file, contents)| outline.add_file(file, &contents.data));

        let (symbols, (terms, assigned, first_uses)) = (symbols::fixed().collect(), Default::default());
        let mut shared = Shared { terms, globals: Globals::new(&outline), symbols, assigned, first_uses };
        // A variable's term depends on whether anything assigns it. So the text is gone over until that is known of all.
        let count = |shared: &Shared| Some((shared.assigned.len(), shared.globals.assigned.len()));
        let mut known = None;
        while std::mem::replace(&mut known, count(&shared)) != known {
            (0..outline.items.len()).for_each(|item| _ = encode_item(&mut shared, item, files));
        }
        shared.terms = Terms::default();
        shared.globals.uses.clear();

        let (mut forms, mut procedures, mut left_alone) = (Vec::new(), Vec::new(), BTreeMap::new());
        let mut lambdas = Map::default();
        for (position, item) in outline.items.iter().enumerate() {
            let encoded = item
                .definition()
                .map_or(Err(Reason::NoProcedure), |_| encode_item(&mut shared, position, files));
            let definition = encoded.as_ref().ok().map(|own| (own.name.clone(), own.term));
            let has_lambda =
                |term| shared.terms.walk(term).any(|(term, _)| shared.terms.node(term).is_lambda());
            let encoded = encoded.and_then(|own| {
                if has_lambda(own.term) {
                    Ok(own)
                } else {
                    Err(own.legend.left_alone.first().copied().unwrap_or(Reason::NoProcedure))
                }
            });
            let reasons =
                encoded.as_ref().map_or_else(|reason| vec![*reason], |own| own.legend.left_alone.clone());
            for reason in reasons {
                *left_alone.entry(reason).or_default() += 1;
            }
            let procedure = encoded.is_ok().then_some(procedures.len());
            forms.push(TopForm {
                file: item.file,
                scope: item.scope,
                span: item.datum.span.clone(),
                procedure,
                definition,
            });
            lambdas.extend(encoded.iter().filter(|_| item.defines_lambda()).map(|own| (position, own.term)));
            procedures.extend(encoded);
        }

        let Shared { terms, globals, symbols, .. } = shared;
        let standard = PROCEDURES.iter().map(|(name, &global)| (name.clone(), Meaning::Global(global)));
        let standard = standard.filter(|(name, _)| globals.is_standard_everywhere(name));
        let mut semantics = Semantics { symbols: standard.chain(symbols).collect(), is_scheme: true };
        globals.add_meanings(&mut semantics, &terms, &lambdas);
        let names = contents.iter().flat_map(|contents| &contents.data).flat_map(Datum::symbols);
        let names = names.unique().map(str::to_owned).collect();
        let comments = contents.iter().map(|contents| contents.comments.clone()).collect();
        let has_standard_not = globals.is_standard_everywhere("not");
        Ok(Project {
            files: files.to_vec(),
            comments,
            forms,
            procedures,
            terms,
            semantics,
            names,
            left_alone,
            has_standard_not,
        })
    }

    /// Whether `file` has a `define`. It need not parse.
    pub(crate) fn has_definition(file: &File) -> bool {
        file.text.split(['(', '[']).skip(1).any(|rest| rest.trim_start().starts_with("define"))
    }

    /// The term of each procedure, as text.
    pub(crate) fn programs(&self) -> impl Iterator<Item = String> {
        self.procedures.iter().map(|procedure| self.terms.show(procedure.term))
    }

    /// What an error calls the procedure at this position.
    pub(crate) fn place_of(&self, procedure: usize) -> String {
        let Procedure { name, form, .. } = &self.procedures[procedure];
        format!("`{name}` in {}", self.files[self.forms[*form].file].name)
    }

    pub(super) fn text_of(&self, form: &TopForm) -> &str {
        &self.files[form.file].text[form.span.clone()]
    }
}

/// The definition that the top-level form at this `position` is, or why it is left alone. Either way, it notes what the form may assign.
fn encode_item<'a>(shared: &mut Shared<'a>, position: usize, files: &'a [File]) -> Result<Procedure, Reason> {
    let outline = shared.globals.outline;
    let (item, scope) = (&outline.items[position], &outline.scopes[outline.items[position].scope]);
    let mut encoder = Encoder::new(shared, position, &files[item.file].text);
    let Some((name, _)) = item.definition() else {
        if item.datum.form().is_none_or(|(head, _)| !standard::is_declaration(head)) {
            encoder.expression(item.datum);
        }
        return Err(Reason::NoProcedure);
    };
    let may_loop = encoder.shared.globals.is_constant(item.scope, name);
    let marked = Definition::read(item.datum).and_then(|definition| encoder.value(definition, may_loop));
    let is_unusual = encoder.binds_keyword
        || encoder.relies_on_folded_case(item.datum)
        || item.datum.walk().any(|datum| matches!(datum.kind, Kind::Unusual(_)))
        || standard::keywords_of_exports()
            .any(|name| scope.macros.contains(name) || scope.variables.contains_key(name));
    let marked = marked.and_then(|marked| if is_unusual { Err(Reason::UnusualSyntax) } else { Ok(marked) });
    let marked = marked.inspect_err(|_| _ = encoder.opaque(item.datum))?;

    let (legend, terms) = (encoder.legend, &mut shared.terms);
    let labelled = unmarked(terms, marked);
    let term = relabelled(terms, labelled, |_| 0);
    Ok(Procedure { name: name.into(), form: position, marked, legend, term })
}
