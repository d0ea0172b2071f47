//! Files in and out. Every method that reads or writes one is here, whichever module has its type.

mod automaton;
mod corpus;
mod dreamcoder;
mod infix;
mod json;
mod output;
mod response;
mod result;
mod scheme;
mod source;
mod tables;

pub use corpus::Language;
pub(crate) use json::{Json, to_json};
pub(crate) use output::Output;
pub(crate) use response::respond;
pub(crate) use result::Header;
pub(crate) use scheme::export_outputs;
pub(crate) use source::Source;
