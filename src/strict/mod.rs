//! Which calls are safe in a language that evaluates arguments before the call.
//!
//! A call is beta-equal to the term that it replaces. Under strict evaluation that is not enough. With
//! `pick = (if #0 0 #1)`, the call `(pick (empty? l) (car l))` fails on the empty list, and `(if (empty? l) 0 (car l))`
//! does not. So everything here answers one question: may these terms be evaluated before this body, and not where
//! the body uses them? It is asked of the arguments of a call, the operands of a new lambda, and the bindings of a `let`.
//!
//! | File | Its job |
//! | --- | --- |
//! | `meaning`, `binder` | What the symbols of a language do; what the tags of its lambdas and variables say |
//! | `flow` | When a term evaluates each of its parameters, and what else it does |
//! | `check` | The rule for moving an argument, and its use for calls |
//! | `inline` | Inlining calls, with a check of each |

mod binder;
mod check;
mod flow;
mod inline;
mod meaning;

pub(crate) use binder::Binder;
pub(crate) use check::{Argument, CallCheck, Context, NewLambda, with_parameters};
pub(crate) use meaning::{CALL, Effect, Form, Global, Meaning, Meanings, Path, Semantics};
