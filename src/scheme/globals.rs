//! What each global name means: whether it is a macro, whether it may change, and what calling it does.
//!
//! All files share one meaning for each symbol, which is the least that is known of it in any of them.

use itertools::Itertools;

use super::datum::Datum;
use super::outline::Outline;
use super::standard::{self, PROCEDURES};
use super::symbols::{self, OWN};
use crate::strict::{Effect, Global, Meaning, Meanings, Semantics};
use crate::term::{Map, Set, TermId, Terms};

/// What a name is at the head of a form.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Head {
    /// A keyword that is understood.
    Keyword,
    /// A keyword that is not.
    OtherKeyword,
    Procedure,
    Macro,
    /// Nothing here defines it, so it may be a macro too.
    Unknown,
}

pub(super) struct Globals<'a> {
    pub(super) outline: &'a Outline<'a>,
    /// The variables that other scopes can see, each with the scopes that define it; and the macros that they can.
    public: Map<&'a str, Vec<usize>>,
    macros: Set<&'a str>,
    /// The variables of all scopes, each with whether it is only ever defined as a lambda.
    is_lambda: Map<&'a str, bool>,
    /// The names that something may assign.
    pub(super) assigned: Set<&'a str>,
    /// For each name and each scope in which a procedure has it, the first item that does.
    pub(super) uses: Map<&'a str, Map<usize, usize>>,
}

impl<'a> Globals<'a> {
    pub(super) fn new(outline: &'a Outline<'a>) -> Self {
        let (public, macros, is_lambda, assigned, uses) = Default::default();
        let mut globals = Globals { outline, public, macros, is_lambda, assigned, uses };
        for (number, scope) in outline.scopes.iter().enumerate() {
            // A module's own `length` is not that of other modules, even if it exports that.
            let is_public = |name: &str| {
                !scope.is_module || scope.declared.contains(name) && !PROCEDURES.contains_key(name)
            };
            globals.macros.extend(scope.macros.iter().filter(|name| is_public(name)));
            for (&name, items) in &scope.variables {
                if is_public(name) {
                    globals.public.entry(name).or_default().push(number);
                }
                let is_lambda =
                    |item: &Option<usize>| item.is_some_and(|item| outline.items[item].defines_lambda());
                *globals.is_lambda.entry(name).or_insert(true) &= items.iter().all(is_lambda);
            }
        }
        globals
    }

    pub(super) fn head(&self, scope: usize, name: &str) -> Head {
        let scope = &self.outline.scopes[scope];
        match name {
            _ if scope.macros.contains(name) => Head::Macro,
            _ if scope.variables.contains_key(name) => Head::Procedure,
            _ if standard::is_keyword(name) => Head::Keyword,
            _ if standard::is_other_keyword(name) => Head::OtherKeyword,
            _ if self.macros.contains(name) => Head::Macro,
            _ if PROCEDURES.contains_key(name) || self.public.contains_key(name) => Head::Procedure,
            _ => Head::Unknown,
        }
    }

    /// Whether `name` is defined once in `scope`, and never assigned. Only then does a procedure that calls this name
    /// call itself.
    pub(super) fn is_constant(&self, scope: usize, name: &str) -> bool {
        !self.assigned.contains(name)
            && self.outline.scopes[scope].variables.get(name).is_some_and(|items| items.len() == 1)
    }

    /// The symbol for the variable `name` in `scope`.
    pub(super) fn symbol(&self, scope: usize, name: &str) -> String {
        // Turning a test around relies on the meaning of `not`.
        let is_own = self.outline.scopes[scope].variables.contains_key(name)
            || name == "not" && (self.assigned.contains(name) || self.public.contains_key(name));
        symbols::spell(if is_own && PROCEDURES.contains_key(name) { OWN } else { "" }, name)
    }

    /// Whether no file gives the standard procedure `name` another meaning.
    pub(super) fn is_standard_everywhere(&self, name: &str) -> bool {
        !self.assigned.contains(name) && !self.is_lambda.contains_key(name) && !self.macros.contains(name)
    }

    /// Notes the variables that `datum`, which is not understood, may assign. `is_local` tells those that are not global.
    pub(super) fn note_opaque(&mut self, datum: &'a Datum, is_local: impl Fn(&str) -> bool) {
        let mut names = Vec::new();
        for (keyword, operands) in datum.walk().filter_map(Datum::form) {
            match (keyword, operands) {
                ("set!", [target, ..]) => names.extend(target.symbol()),
                ("fluid-let", [bindings, ..]) => {
                    names.extend(bindings.list().into_iter().flatten().filter_map(Datum::defined_name));
                }
                _ => {}
            }
        }
        // A macro may assign any variable that it is given. Of procedures that is assumed only where they are its operands.
        if let Some((_, operands)) = datum.form().filter(|(head, _)| !standard::is_other_keyword(head)) {
            names.extend(
                operands.iter().filter_map(Datum::symbol).filter(|name| self.is_lambda.contains_key(name)),
            );
        }
        names.extend(datum.symbols().filter(|name| self.is_lambda.get(name) == Some(&false)));
        self.assigned.extend(names.into_iter().filter(|name| !is_local(name)));
    }

    /// The position of the first item of each scope that may call one of the scope's procedures while the file is loaded.
    fn first_calls(&self) -> Map<usize, usize> {
        let mut first = Map::default();
        for (position, item) in
            self.outline.items.iter().enumerate().filter(|(_, item)| !item.defines_lambda())
        {
            let scope = &self.outline.scopes[item.scope];
            let is_declaration = item.datum.form().is_some_and(|(head, _)| standard::is_declaration(head));
            // The first two symbols of a definition are `define` and its own name.
            let mut names = item.datum.symbols().skip(if item.definition().is_some() { 2 } else { 0 });
            if !is_declaration
                && names.any(|name| scope.variables.contains_key(name) || scope.macros.contains(name))
            {
                first.entry(item.scope).or_insert(position);
            }
        }
        first
    }

    /// Adds the meaning of each variable that is used to `semantics`. `lambdas` has the terms of the items that define one.
    pub(super) fn add_meanings(
        &self,
        semantics: &mut Semantics,
        terms: &Terms,
        lambdas: &Map<usize, TermId>,
    ) {
        let (first_calls, mut open) = (self.first_calls(), Vec::new());
        for (&name, uses) in self.uses.iter().sorted_by_key(|(name, _)| *name) {
            let by_symbol = uses.iter().into_group_map_by(|&(&scope, _)| self.symbol(scope, name));
            for (symbol, uses) in by_symbol.into_iter().sorted() {
                let is_bound = |&(&scope, &first_use): &(&usize, &usize)| match self.outline.scopes[scope]
                    .variables
                    .get(name)
                {
                    Some(items) => {
                        matches!(items[..], [Some(item)] if item < first_use || first_calls.get(&scope).is_none_or(|&call| item < call))
                    }
                    None => PROCEDURES.get(name).is_some_and(|standard| standard.read == Effect::NONE),
                };
                let is_value = !self.assigned.contains(name) && uses.iter().all(is_bound);
                let mut global = self.before_definitions(name, uses.iter().map(|(scope, _)| **scope));
                global.read = if is_value { Effect::NONE } else { Effect::COMPUTES };
                let items = uses.iter().flat_map(|(scope, _)| self.definitions(**scope, name)).unique();
                match items.map(|item| lambdas.get(&item?).copied()).collect::<Option<Vec<_>>>() {
                    Some(definitions) if definitions.is_empty() => {}
                    Some(definitions) => {
                        global = Global { is_primitive: false, path: None, ..global };
                        open.push((symbol.clone(), global, definitions));
                    }
                    None => global = Global { read: global.read, ..Global::UNKNOWN },
                }
                semantics.symbols.insert(symbol, Meaning::Global(global));
            }
        }
        settle(semantics, terms, open);
    }

    /// What is known of `name` in `scopes` if its definitions do nothing.
    fn before_definitions(&self, name: &str, mut scopes: impl Iterator<Item = usize>) -> Global {
        let is_imported = scopes.any(|scope| !self.outline.scopes[scope].variables.contains_key(name));
        match PROCEDURES.get(name) {
            _ if self.assigned.contains(name) => Global::UNKNOWN,
            Some(&standard) if is_imported => standard,
            None if is_imported && !self.public.contains_key(name) => Global::UNKNOWN,
            _ => Global { call: Effect::COMPUTES, ..Global::UNKNOWN },
        }
    }

    /// The items that may give `name` its value in `scope`.
    fn definitions(&self, scope: usize, name: &str) -> Vec<Option<usize>> {
        let is_own = self.outline.scopes[scope].variables.contains_key(name);
        let scopes = if is_own { vec![scope] } else { self.public.get(name).cloned().unwrap_or_default() };
        scopes
            .into_iter()
            .flat_map(|scope| self.outline.scopes[scope].variables[name].iter().copied())
            .collect()
    }
}

/// Works out what calling each of `open` does: a symbol, what is known of it so far, and the lambdas that define it.
///
/// Procedures call each other. So each starts with no effect, and takes on those of its callees until nothing changes.
fn settle(semantics: &mut Semantics, terms: &Terms, mut open: Vec<(String, Global, Vec<TermId>)>) {
    let (mut meanings, mut has_changed) = (Meanings::new(semantics, terms, &[]), true);
    while std::mem::take(&mut has_changed) {
        for (symbol, global, definitions) in open.iter_mut().filter(|(_, global, _)| !global.call.writes()) {
            let facts =
                definitions.iter().map(|&definition| meanings.procedure(terms, definition)).collect_vec();
            let call = facts.iter().fold(global.call, |call, &(effect, _)| call | effect);
            let is_standard = PROCEDURES.contains_key(symbol);
            let path =
                facts.iter().map(|&(_, path)| path).all_equal_value().ok().flatten().filter(|_| !is_standard);
            if (call, path) != (global.call, global.path) {
                (global.call, global.path, has_changed) = (call, path, true);
                terms
                    .find_symbol(symbol)
                    .into_iter()
                    .for_each(|own| meanings.set(own, Meaning::Global(*global)));
                semantics.symbols.insert(symbol.clone(), Meaning::Global(*global));
            }
        }
        // What one order of the procedures passes on slowly, the other passes on at once.
        open.reverse();
    }
}
