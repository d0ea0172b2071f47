//! The top-level forms of some files, and the names that they define.

use super::datum::Datum;
use super::standard;
use crate::term::{Map, Set, deep};

/// A form at the top level of a file or of a library.
pub(super) struct Item<'a> {
    pub(super) datum: &'a Datum,
    pub(super) file: usize,
    pub(super) scope: usize,
}

impl<'a> Item<'a> {
    /// If it is a `define`: the name, and the operands.
    pub(super) fn definition(&self) -> Option<(&'a str, &'a [Datum])> {
        let (keyword, operands) = self.datum.form()?;
        let name = operands.first()?.defined_name()?;
        matches!(keyword, "define" | "define-public").then_some((name, operands))
    }

    /// Whether it defines a name as a lambda, and so runs no code.
    pub(super) fn defines_lambda(&self) -> bool {
        self.definition().is_some_and(|(_, operands)| is_lambda_definition(operands))
    }
}

/// Whether these are the operands of `(define (f x) …)` or of `(define f (lambda …))`.
pub(super) fn is_lambda_definition(operands: &[Datum]) -> bool {
    match operands {
        [target, ..] if target.symbol().is_none() => true,
        [_, value] => value.form().is_some_and(|(head, _)| head == "lambda"),
        _ => false,
    }
}

/// A stretch of a file in which the global names have one meaning: a library, a module, or the top level.
#[derive(Default)]
pub(super) struct Scope<'a> {
    /// It is a library or a module, so other files see only what it exports.
    pub(super) is_module: bool,
    /// For each variable, the positions of the items that define it. `None` is a form that is not understood.
    pub(super) variables: Map<&'a str, Vec<Option<usize>>>,
    pub(super) macros: Set<&'a str>,
    /// The names in its imports and exports.
    pub(super) declared: Set<&'a str>,
}

#[derive(Default)]
pub(super) struct Outline<'a> {
    pub(super) items: Vec<Item<'a>>,
    pub(super) scopes: Vec<Scope<'a>>,
    /// For each macro that is not hygienic, the symbols of its definition. A use may name any of them.
    pub(super) unhygienic: Map<&'a str, Vec<&'a str>>,
}

impl<'a> Outline<'a> {
    /// Adds the forms of the file with this number.
    pub(super) fn add_file(&mut self, file: usize, data: &'a [Datum]) {
        let scope = self.new_scope(false);
        self.add_forms(file, data, scope);
    }

    fn new_scope(&mut self, is_module: bool) -> usize {
        self.scopes.push(Scope { is_module, ..Scope::default() });
        self.scopes.len() - 1
    }

    fn add_forms(&mut self, file: usize, data: &'a [Datum], mut scope: usize) {
        for datum in data {
            match datum.form() {
                Some(("begin", forms)) => deep(|| self.add_forms(file, forms, scope)),
                Some(("define-library" | "library", [name, forms @ ..])) if name.list().is_some() => {
                    let inner = self.new_scope(true);
                    deep(|| self.add_forms(file, forms, inner));
                }
                // Chicken's module, whose second operand has its exports.
                Some(("module", [name, exports, forms @ ..]))
                    if name.symbol().is_some() && exports.list().is_some() =>
                {
                    let inner = self.new_scope(true);
                    self.scopes[inner].declared.extend(exports.symbols());
                    deep(|| self.add_forms(file, forms, inner));
                }
                form => {
                    if let Some(("define-module", _)) = form {
                        scope = self.new_scope(true);
                    }
                    self.items.push(Item { datum, file, scope });
                    self.note_definitions(datum, scope, Some(self.items.len() - 1));
                }
            }
        }
    }

    /// Notes what `datum` defines. It is the item at `position`, or a part of an item.
    fn note_definitions(&mut self, datum: &'a Datum, scope: usize, position: Option<usize>) {
        let (own, operands) =
            (&mut self.scopes[scope], datum.form().map_or(&[][..], |(_, operands)| operands));
        let name = operands.first().and_then(Datum::defined_name);
        let mut define = |name, position| own.variables.entry(name).or_default().push(position);
        match (datum.form().map(|(keyword, _)| keyword), name) {
            (Some(keyword), _) if standard::is_declaration(keyword) => own.declared.extend(datum.symbols()),
            (Some("quote" | "quasiquote" | "lambda" | "let" | "let*" | "letrec"), _) => {}
            (Some(keyword @ ("define" | "define-public" | "define*" | "define*-public")), Some(name)) => {
                define(name, position.filter(|_| !keyword.contains('*')));
                own.declared.extend(keyword.ends_with("public").then_some(name));
            }
            (Some("define-values"), _) => {
                operands.iter().take(1).flat_map(Datum::symbols).for_each(|name| define(name, None));
            }
            (Some("define-record-type"), _)
                if operands.get(2).is_some_and(|predicate| predicate.symbol().is_some()) =>
            {
                let fields = operands[3..].iter().flat_map(|field| field.symbols().skip(1));
                operands[1..3]
                    .iter()
                    .filter_map(Datum::defined_name)
                    .chain(fields)
                    .for_each(|name| define(name, None));
            }
            // Any other kind of definition may define a macro.
            (Some(keyword), Some(name))
                if keyword.starts_with("define")
                    || keyword.starts_with("defmacro")
                    || keyword == "defsyntax" =>
            {
                own.macros.insert(name);
                let is_hygienic = keyword == "define-syntax-rule"
                    || operands.get(1).and_then(Datum::form).is_some_and(|(head, _)| head == "syntax-rules");
                if !is_hygienic && (keyword.contains("macro") || keyword.contains("syntax")) {
                    self.unhygienic.entry(name).or_default().extend(datum.symbols());
                }
            }
            // A form such as `cond-expand` or `eval-when` may hold definitions.
            _ => datum
                .list()
                .into_iter()
                .flatten()
                .for_each(|part| deep(|| self.note_definitions(part, scope, None))),
        }
    }
}
