//! The types of a library, and of the programs that call it.

use std::sync::Arc;

use super::Types;
use super::infer::{Cell, Clash, Constructors, Context, Scheme, Signatures, infer};
use crate::error::{Result, escaped};
use crate::term::{Definition, Symbol, TermId, Terms};

/// The types of the symbols of one arena.
#[derive(Default)]
pub(crate) struct Typing {
    pub(crate) constructors: Constructors,
    pub(crate) signatures: Signatures,
}

impl Typing {
    /// The primitives have the types in `types`. Each abstraction of `library` has the most general type of its body,
    /// or none if that is ill-typed.
    pub(crate) fn new(types: &Types, terms: &mut Terms, library: &[Definition]) -> Typing {
        let mut constructors = Constructors::default();
        let signature =
            |(name, tp): (&String, _)| Some((terms.find_symbol(name)?, Arc::new(constructors.scheme(tp))));
        let signatures = types.table.iter().filter_map(signature).collect();
        let mut typing = Typing { constructors, signatures };
        for definition in library {
            let closed = terms.close(definition.body, definition.arity);
            if let Ok(scheme) = typing.scheme(terms, closed, 0, &mut Context::default()) {
                typing.signatures.insert(definition.symbol, Arc::new(scheme));
            }
        }
        typing
    }

    /// The most general type of `term` under this many `lambdas`, which must bind all its free variables.
    fn scheme(
        &self,
        terms: &Terms,
        term: TermId,
        lambdas: u32,
        context: &mut Context,
    ) -> Result<Scheme, Clash> {
        let mut scope = (0..lambdas).map(|_| context.fresh()).collect();
        let result = infer(terms, &self.signatures, context, term, &mut scope)?;
        let tp = scope.into_iter().rev().fold(result, |to, from| context.add(Cell::Arrow(from, to)));
        context.generalize(tp).ok_or(Clash::TooLarge)
    }

    /// The type of `term` as text. A free variable counts as one more parameter.
    ///
    /// # Errors
    ///
    /// If it has none. The error says why.
    pub(crate) fn type_of(&self, terms: &Terms, term: TermId) -> Result<String> {
        let mut context = Context::default();
        match self.scheme(terms, term, terms.free(term).reach(), &mut context) {
            Ok(scheme) => Ok(self.constructors.show(&scheme)),
            Err(clash) => Err(clash.explain(terms, &context, &self.constructors)),
        }
    }

    /// The type of `symbol` as text, if it has one.
    pub(crate) fn signature(&self, symbol: Symbol) -> Option<String> {
        self.signatures.get(&symbol).map(|scheme| self.constructors.show(scheme))
    }

    /// Refuses the first abstraction of `library` that has no type, and says why it has none.
    pub(crate) fn check_library(&self, terms: &mut Terms, library: &[Definition]) -> Result<()> {
        library.iter().try_for_each(|definition| {
            let closed = terms.close(definition.body, definition.arity);
            let place = format!("the library's `{}` has no type", escaped(terms.name(definition.symbol)));
            self.type_of(terms, closed).map(drop).map_err(|error| error.context(place))
        })
    }

    /// Whether `after` can stand wherever `before` can: it has the same type, or a more general one. That also holds if
    /// `before` has no type.
    ///
    /// With `both = (pair #0 #0)`, the call `(both empty)` cannot stand for `(pair empty empty)`. The two lists of that
    /// pair may have different types, and those of the call may not.
    pub(crate) fn keeps_type(&self, terms: &Terms, before: TermId, after: TermId) -> bool {
        let (lambdas, mut context) =
            (terms.free(before).reach().max(terms.free(after).reach()), Context::default());
        let Ok(old) = self.scheme(terms, before, lambdas, &mut context) else { return true };
        self.scheme(terms, after, lambdas, &mut context).is_ok_and(|new| {
            let (wanted, given) = (context.instantiate(&old), context.instantiate(&new));
            context.unify(wanted, given) && context.generalize(wanted) == Some(old)
        })
    }

    /// Puts each of `programs` that does not [keep its type](Self::keeps_type) back to its one of `before`. Returns
    /// whether there was one.
    pub(crate) fn keep(&self, terms: &Terms, programs: &mut [TermId], before: &[TermId]) -> bool {
        let mut is_any = false;
        for (program, &before) in programs.iter_mut().zip(before) {
            if *program != before && !self.keeps_type(terms, before, *program) {
                (*program, is_any) = (before, true);
            }
        }
        is_any
    }
}
