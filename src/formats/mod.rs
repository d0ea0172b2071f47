//! Files in and out.

mod corpus;
mod dreamcoder;
mod json;
mod output;
mod source;

pub(crate) use corpus::read_corpus;
pub(crate) use dreamcoder::{Request, Response};
pub(crate) use json::{Json, to_json};
pub(crate) use output::Output;
pub(crate) use source::Source;
