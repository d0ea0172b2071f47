//! Types, as DreamCoder's requests and type files spell them.

use std::fmt;

use itertools::Itertools;
use serde::{Deserialize, Serialize};

pub(crate) const ARROW: &str = "->";

/// A type. It serialises as DreamCoder's JSON does.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(untagged, try_from = "JsonType")]
pub(crate) enum Type {
    Variable { index: u32 },
    Constructor { constructor: String, arguments: Vec<Type> },
}

#[derive(Deserialize)]
#[serde(expecting = "a type, such as {\"constructor\": \"int\", \"arguments\": []}")]
struct JsonType {
    index: Option<u32>,
    constructor: Option<String>,
    #[serde(default)]
    arguments: Vec<Type>,
}

impl TryFrom<JsonType> for Type {
    type Error = &'static str;

    fn try_from(JsonType { index, constructor, arguments }: JsonType) -> Result<Type, Self::Error> {
        match (index, constructor) {
            (Some(index), _) => Ok(Type::Variable { index }),
            (_, Some(name)) if name == ARROW && arguments.len() != 2 => {
                Err("malformed type: `->` takes two arguments")
            }
            (_, Some(constructor)) => Ok(Type::Constructor { constructor, arguments }),
            _ => Err("malformed type: it has neither `constructor` nor `index`"),
        }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let is_arrow =
            |tp: &Type| matches!(tp, Type::Constructor { constructor, .. } if constructor == ARROW);
        match self {
            Type::Variable { index } => write!(f, "t{index}"),
            Type::Constructor { constructor, arguments } => match &arguments[..] {
                [from, to] if is_arrow(self) && is_arrow(from) => write!(f, "({from}) -> {to}"),
                [from, to] if is_arrow(self) => write!(f, "{from} -> {to}"),
                [] => write!(f, "{constructor}"),
                _ => write!(f, "{constructor}({})", arguments.iter().format(", ")),
            },
        }
    }
}
