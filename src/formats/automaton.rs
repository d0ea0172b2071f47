//! Reads the transitions of an automaton: `{"state": {"symbol": ["state of each argument"]}}`.

use std::collections::BTreeMap;
use std::fmt;
use std::marker::PhantomData;
use std::path::Path;

use serde::de::{Deserialize, Deserializer, Error, MapAccess, Visitor};

use super::{Json, Source};
use crate::error::Result;
use crate::grammar::Automaton;

impl Automaton {
    /// Reads the transitions from a file. The [`root`](Self::root) is still to be set.
    ///
    /// # Errors
    ///
    /// If it cannot be read, or is malformed.
    pub fn load(path: impl AsRef<Path>) -> Result<Automaton> {
        read(Source::read(path.as_ref())?)
    }

    /// Reads the transitions from the contents of a file. The [`root`](Self::root) is still to be set.
    ///
    /// # Errors
    ///
    /// If they are malformed.
    pub fn parse(contents: impl AsRef<[u8]>) -> Result<Automaton> {
        read(Source::decode("<automaton>", contents.as_ref().to_vec())?)
    }
}

fn read(source: Source) -> Result<Automaton> {
    let json = Json::new(source);
    let states: Object<Object<Vec<String>>> = json.read(&json.0.text).map_err(|error| {
        error.hint(
            r#"an automaton gives the states of each symbol's arguments, as in {"E": {"+": ["E", "E"]}}"#,
        )
    })?;
    let transitions = states.0.into_iter().map(|(state, symbols)| (state, symbols.0)).collect();
    Ok(Automaton { transitions, ..Automaton::default() })
}

/// A JSON object with no key twice. A map would drop the first without a word.
struct Object<T>(BTreeMap<String, T>);

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Object<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Entries(PhantomData))
    }
}

struct Entries<T>(PhantomData<T>);

impl<'de, T: Deserialize<'de>> Visitor<'de> for Entries<T> {
    type Value = Object<T>;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Object<T>, A::Error> {
        let mut map = BTreeMap::new();
        while let Some(key) = entries.next_key::<String>()? {
            if map.contains_key(&key) {
                return Err(A::Error::custom(format!("`{key}` is given twice")));
            }
            map.insert(key, entries.next_value()?);
        }
        Ok(Object(map))
    }
}
