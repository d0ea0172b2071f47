//! Files in and out. Every method that reads or writes one is here, whichever module has its type.

mod automaton;
mod corpus;
mod dreamcoder;
mod json;
mod output;
mod response;
mod result;
mod source;
mod tables;

pub(crate) use json::{Json, to_json};
pub(crate) use output::Output;
pub(crate) use response::respond;
pub(crate) use result::Header;
pub(crate) use source::Source;
