//! Each module uses only those on lower floors. The floors are the table in `docs/architecture.md`.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// The source of each top-level module, without comments.
type Sources = BTreeMap<String, Vec<File>>;

struct File {
    path: String,
    /// How many `super`s lead from it to the crate's root.
    depth: usize,
    code: String,
}

fn floors() -> BTreeMap<String, usize> {
    let page = std::fs::read_to_string("docs/architecture.md").unwrap();
    let rows = page.lines().filter_map(|line| {
        let mut cells = line.strip_prefix('|')?.split('|');
        Some((cells.next()?.trim().parse().ok()?, cells.next()?))
    });
    rows.flat_map(|(floor, names)| {
        names.split('`').skip(1).step_by(2).map(move |name| (name.to_owned(), floor))
    })
    .collect()
}

fn read(path: &Path, sources: &mut Sources) {
    if path.is_dir() {
        return std::fs::read_dir(path).unwrap().for_each(|entry| read(&entry.unwrap().path(), sources));
    }
    let name = path.to_str().unwrap().replace('\\', "/");
    let Some(module) = name.strip_suffix(".rs").filter(|module| !["src/lib", "src/main"].contains(module))
    else {
        return;
    };
    let parts: Vec<_> = module.trim_end_matches("/mod").split('/').skip(1).collect();
    let text = std::fs::read_to_string(path).unwrap();
    let code =
        text.lines().filter(|line| !line.trim_start().starts_with("//")).collect::<Vec<_>>().join("\n");
    sources.entry(parts[0].into()).or_default().push(File { path: name.clone(), depth: parts.len(), code });
}

fn word(text: &str) -> &str {
    text.split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap()
}

/// The words that follow `prefix` in `code`.
fn after<'a>(code: &'a str, prefix: &'a str) -> impl Iterator<Item = &'a str> {
    code.match_indices(prefix).map(move |(at, _)| word(&code[at + prefix.len()..]))
}

/// How the methods are called that `file` gives to types other than `own`, such as `Corpus::load`.
fn lent_methods(file: &File, own: &BTreeSet<&str>) -> Vec<String> {
    let blocks = file.code.split("\nimpl ").skip(1).filter(|block| !own.contains(word(block)));
    let methods = |block: &str| {
        let (owner, block) = (word(block), block.split("\n}").next().unwrap());
        let signatures = block.split("pub fn ").skip(1).chain(block.split("pub(crate) fn ").skip(1));
        let call = |signature: &str| match word(signature) {
            name if signature[name.len()..].starts_with("(&self") => format!(".{name}("),
            name => format!("{owner}::{name}("),
        };
        signatures.map(call).collect::<Vec<_>>()
    };
    blocks.flat_map(methods).collect()
}

/// Each use of a module, or of a method that it lends to a lower type, from a floor that is not above it.
fn faults(floors: &BTreeMap<String, usize>, sources: &Sources) -> Vec<String> {
    let mut faults = Vec::new();
    for (module, files) in sources {
        let floor = floors[module];
        let own = files
            .iter()
            .flat_map(|file| after(&file.code, "struct ").chain(after(&file.code, "enum ")))
            .collect();
        for file in files {
            let root = "super::".repeat(file.depth);
            // A name from the crate's root, or a group of them, would hide which module it is from.
            for used in after(&file.code, "crate::").chain(after(&file.code, &root)) {
                if used != module && floors.get(used).is_none_or(|&other| other >= floor) {
                    faults.push(format!("{} uses `crate::{used}`", file.path));
                }
            }
            let lower = sources.iter().filter(|(other, _)| *other != module && floors[*other] <= floor);
            for (call, other) in
                itertools::iproduct!(lent_methods(file, &own), lower.flat_map(|(_, files)| files))
            {
                if other.code.contains(&call) {
                    faults.push(format!("{} calls `{call}` of {}", other.path, file.path));
                }
            }
        }
    }
    faults
}

fn sources() -> Sources {
    let mut sources = Sources::new();
    read(Path::new("src"), &mut sources);
    sources
}

#[test]
fn no_module_uses_one_on_its_own_floor_or_above() {
    let (floors, sources) = (floors(), sources());
    assert!(floors.keys().eq(sources.keys()), "each module has a floor: {floors:?}");
    assert_eq!(faults(&floors, &sources), [""; 0]);
}

#[test]
fn each_way_to_reach_upwards_is_caught() {
    for code in [
        "use crate::learn::Options;",
        "use crate::objective::Size;",
        "use crate::Options;",
        "use crate::{learn, term};",
        "use super::super::formats::Source;",
        "let rules = Rules::load(name);",
        "let text = outcome.to_json();",
    ] {
        let mut sources = sources();
        sources.get_mut("search").unwrap().push(File { path: "new".into(), depth: 2, code: code.into() });
        assert!(faults(&floors(), &sources).iter().any(|fault| fault.starts_with("new")), "{code}");
    }
}
