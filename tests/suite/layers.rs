//! Each module uses only those in lower layers, which are the table in `docs/architecture.md`. Inside the modules that
//! search and learn, no files import each other in a circle.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use petgraph::graphmap::DiGraphMap;

/// The source of each top-level module, without comments.
type Sources = BTreeMap<String, Vec<File>>;

struct File {
    path: String,
    /// How many `super`s lead from it to the crate's root.
    depth: usize,
    code: String,
}

fn layers() -> BTreeMap<String, usize> {
    let page = std::fs::read_to_string("docs/architecture.md").unwrap();
    let rows = page.lines().filter_map(|line| {
        let mut cells = line.strip_prefix('|')?.split('|');
        Some((cells.next()?.trim().parse().ok()?, cells.next()?))
    });
    rows.flat_map(|(layer, names)| {
        names.split('`').skip(1).step_by(2).map(move |name| (name.to_owned(), layer))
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

/// Each use of a module, or of a method that it lends to a lower type, from a layer that is not above it.
fn faults(layers: &BTreeMap<String, usize>, sources: &Sources) -> Vec<String> {
    let mut faults = Vec::new();
    for (module, files) in sources {
        let layer = layers[module];
        let own = files
            .iter()
            .flat_map(|file| after(&file.code, "struct ").chain(after(&file.code, "enum ")))
            .collect();
        for file in files {
            let root = "super::".repeat(file.depth);
            // A name from the crate's root, or a group of them, would hide which module it is from.
            for used in after(&file.code, "crate::").chain(after(&file.code, &root)) {
                if used != module && layers.get(used).is_none_or(|&other| other >= layer) {
                    faults.push(format!("{} uses `crate::{used}`", file.path));
                }
            }
            let lower = sources.iter().filter(|(other, _)| *other != module && layers[*other] <= layer);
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
fn no_module_uses_one_in_its_own_layer_or_above() {
    let (layers, sources) = (layers(), sources());
    assert!(layers.keys().eq(sources.keys()), "each module has a layer: {layers:?}");
    assert_eq!(faults(&layers, &sources), [""; 0]);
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
        assert!(faults(&layers(), &sources).iter().any(|fault| fault.starts_with("new")), "{code}");
    }
}

/// The module of the file at `path`, such as `search::climb` for `src/search/climb/mod.rs`.
fn module_of(path: &str) -> String {
    path.trim_start_matches("src/").trim_end_matches(".rs").trim_end_matches("/mod").replace('/', "::")
}

/// The paths that `code` imports, with each group such as `a::{b, c}` spread out.
fn imports(code: &str) -> Vec<String> {
    let statements = code.split(';').filter_map(|statement| Some(statement.split_once("use ")?.1));
    let spread = |statement: &str| {
        let statement: String = statement.split_whitespace().collect();
        let (stem, names) = statement.trim_end_matches('}').split_once('{').unwrap_or(("", &statement));
        names.split(',').map(|name| format!("{stem}{name}")).collect::<Vec<_>>()
    };
    statements.flat_map(spread).collect()
}

/// The groups of `files` that import each other in a circle. A `mod.rs` imports what it exports, so a file that takes a
/// name from its own `mod.rs` is in a circle with that.
fn circles(files: &[File]) -> Vec<Vec<String>> {
    let modules: Vec<_> = files.iter().map(|file| module_of(&file.path)).collect();
    let mut graph = DiGraphMap::<usize, ()>::new();
    for (user, (file, module)) in files.iter().zip(&modules).enumerate() {
        let parent = module.rsplit_once("::").map_or("", |(parent, _)| parent);
        for import in imports(&file.code) {
            let path = match import.split_once("::") {
                Some(("crate", rest)) => format!("{rest}::"),
                Some(("super", rest)) => format!("{parent}::{rest}::"),
                _ if file.path.ends_with("/mod.rs") => format!("{module}::{import}::"),
                _ => continue,
            };
            let holders =
                (0..files.len()).filter(|&other| path.starts_with(&format!("{}::", modules[other])));
            graph.extend(holders.max_by_key(|&other| modules[other].len()).map(|used| (user, used)));
        }
    }
    let groups = petgraph::algo::tarjan_scc(&graph).into_iter().filter(|group| group.len() > 1);
    groups.map(|group| group.into_iter().map(|file| files[file].path.clone()).collect()).collect()
}

#[test]
fn no_files_that_search_match_or_learn_import_each_other_in_a_circle() {
    let mut sources = sources();
    for module in ["search", "library", "learn"] {
        assert_eq!(circles(&sources[module]), Vec::<Vec<String>>::new());
    }
    for code in
        ["use super::{lane, step::Worker};", "use super::TopDown;", "use crate::search::combined::Spaces;"]
    {
        let files = sources.get_mut("search").unwrap();
        let goal = files.iter().position(|file| file.path.ends_with("top_down/goal.rs")).unwrap();
        let before = std::mem::replace(&mut files[goal].code, code.into());
        assert_eq!(circles(files).len(), 1, "{code}");
        files[goal].code = before;
    }
}
