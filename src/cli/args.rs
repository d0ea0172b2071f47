//! The command line's grammar.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum, ValueHint};

use super::grammar::GrammarFlags;
use super::stitch::{self, StitchFlags};

/// Learn the functions that compress a corpus of lambda-calculus programs most
#[derive(Parser)]
#[command(
    name = "hemstitch",
    version,
    max_term_width = 100,
    after_help = "\
Examples:
  hemstitch learn programs.json                    learn a library and print it
  hemstitch learn src/*.scm --export shorter       from Scheme, and back to Scheme
  hemstitch learn programs.json -r arithmetic      with a shipped rule set
  hemstitch compare programs.json -r my.rules      did the rules help?
  hemstitch learn programs.json -o result.json && hemstitch verify result.json"
)]
pub(super) struct Cli {
    #[command(subcommand)]
    pub(super) command: Command,
}

#[derive(Subcommand)]
pub(super) enum Command {
    /// Learn a library, and rewrite the corpus with it
    #[command(after_help = "\
Examples:
  hemstitch learn programs.json -o result.json
  hemstitch learn programs.json --syntactic -a 2 -i 20 --beam 8
  hemstitch learn frontiers.json --objective bayes --html report.html
  hemstitch learn more.json --library result.json -i 4 -o longer.json")]
    Learn {
        #[command(flatten)]
        learn: Learn,
        /// Run on one thread, and tell standard error how much faster any number could be
        #[arg(long, conflicts_with = "threads", help_heading = "Output")]
        profile: bool,
    },
    /// Learn with and without rewrites, and set the libraries side by side
    #[command(after_help = "\
Examples:
  hemstitch compare programs.json -r arithmetic
  hemstitch compare programs.json -r my.rules --holdout 0.2 --html report.html")]
    Compare {
        #[command(flatten)]
        learn: Learn,
        /// Keep this fraction of the tasks out of learning, and report on them
        #[arg(long, value_name = "FRACTION")]
        holdout: Option<f64>,
    },
    /// Rewrite programs with a library, ours or Stitch's
    #[command(after_help = "\
The costs, the shape and the grammar are the library's unless flags change them.

Example:
  hemstitch rewrite more.json --library result.json -o rewritten.json")]
    #[command(args(stitch::search_flags()))]
    #[command(mut_arg("corpus", |corpus| corpus.required(false).required_unless_present("program_file")))]
    Rewrite {
        #[command(flatten)]
        job: Job,
        /// A result file
        #[arg(short, long, value_name = "RESULT", visible_alias = "inventions-file", short_alias = 'i')]
        library: PathBuf,
        /// The corpus, as Stitch takes it
        #[arg(short, long, value_name = "CORPUS", conflicts_with = "corpus")]
        program_file: Option<PathBuf>,
        /// The corpus calls the library already; without this, a shared name is refused
        #[arg(long)]
        calls_library: bool,
        /// Stop after this long, with the calls that have been made so far
        #[arg(long, value_name = "SECONDS")]
        time_limit: Option<f64>,
    },
    /// Rename, drop and prune the abstractions of a result
    #[command(after_help = "\
Every flag calls an abstraction by the name that it has in RESULT.

Example:
  hemstitch edit result.json --rename fn_0=fold --drop fn_3 --prune -o edited.json")]
    Edit(Edit),
    /// Check that each rewritten program equals its original; exit 1 if not
    #[command(after_help = "Example:\n  hemstitch verify result.json")]
    Verify {
        /// A file from `learn`, `rewrite`, `edit` or `compare`, or - for standard input
        result: PathBuf,
    },
    /// List the shipped rule sets, or check one and print it
    #[command(
        after_help = "Examples:\n  hemstitch rules\n  hemstitch rules boolean\n  hemstitch rules my.rules"
    )]
    Rules {
        /// A shipped set or a rule file
        #[arg(value_name = "NAME or FILE")]
        set: Option<PathBuf>,
    },
    /// Print the Bayesian score of a corpus as it is
    #[command(after_help = "Example:\n  hemstitch score request.json --types list")]
    Score {
        /// A DreamCoder file or any other corpus, or - for standard input
        request: PathBuf,
        #[command(flatten)]
        bayes: BayesFlags,
    },
    /// Act as DreamCoder's compressor: read a request, and write the response to standard output
    #[command(after_help = "\
Started under the name `compression`, with a file or with no arguments, hemstitch runs this command.

Example:
  hemstitch dreamcoder < request.json > response.json")]
    Dreamcoder {
        /// The request, or - for standard input
        #[arg(default_value = "-", value_hint = ValueHint::FilePath)]
        request: PathBuf,
        #[command(flatten)]
        search: SearchFlags,
        #[command(flatten)]
        bayes: BayesFlags,
        /// Rounds of beta-inversion [default: the request's arity, else 2]
        #[arg(long, value_name = "N")]
        beta_steps: Option<usize>,
        /// Worker threads [default: all cores]
        #[arg(short, long, value_name = "N")]
        threads: Option<usize>,
    },
    /// Extract repeated Python code as functions; it comes with the Python package
    #[command(disable_help_flag = true)]
    Extract {
        #[arg(trailing_var_arg = true, allow_hyphen_values = true, value_name = "PATH", value_hint = ValueHint::AnyPath)]
        arguments: Vec<PathBuf>,
    },
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  source <(hemstitch completions bash)")]
    Completions { shell: clap_complete::Shell },
}

#[derive(Args)]
#[group(skip)]
pub(super) struct Edit {
    /// A result file, ours or Stitch's, or - for standard input
    pub(super) result: PathBuf,
    /// Give an abstraction another name; may be repeated
    #[arg(long, value_name = "OLD=NEW", allow_hyphen_values = true)]
    pub(super) rename: Vec<String>,
    /// Take an abstraction out, and write its calls out; may be repeated
    #[arg(long, value_name = "NAME", allow_hyphen_values = true)]
    pub(super) drop: Vec<String>,
    /// Drop each abstraction that does not pay for itself
    #[arg(long)]
    pub(super) prune: bool,
    #[command(flatten)]
    pub(super) output: OutputFlags,
}

#[derive(Args)]
#[group(skip)]
pub(super) struct Learn {
    #[command(flatten)]
    pub(super) job: Job,
    /// Start from the library of this result, ours or Stitch's; the programs may call it already
    #[arg(short, long, value_name = "RESULT")]
    pub(super) library: Option<PathBuf>,
    #[command(flatten)]
    pub(super) search: SearchFlags,
    /// What re-scores the search's candidates
    #[arg(long, value_enum, default_value_t, help_heading = "Objective")]
    pub(super) objective: ObjectiveName,
    #[command(flatten)]
    pub(super) bayes: BayesFlags,
    /// What the names of abstractions start with [default: fn_]
    #[arg(long, value_name = "TEXT", help_heading = "Output")]
    pub(super) abstraction_prefix: Option<String>,
    /// The number of the first name
    #[arg(long, value_name = "N", default_value_t = 0, help_heading = "Output")]
    pub(super) previous_abstractions: usize,
    /// Bodies cost nothing in a utility: --structure-penalty 0
    #[arg(long, conflicts_with = "structure_penalty", help_heading = "Objective")]
    pub(super) no_other_util: bool,
}

/// What `learn`, `compare` and `rewrite` share.
#[derive(Args)]
pub(super) struct Job {
    /// Scheme source, formulas, JSON arrays of programs, text or a DreamCoder file; - for standard input
    #[arg(required = true, value_hint = ValueHint::FilePath)]
    pub(super) corpus: Vec<PathBuf>,
    /// How the programs are written [default: scheme for a .scm, .ss, .sls or .sld file with a define, else terms]
    #[arg(long, value_enum)]
    pub(super) language: Option<LanguageName>,
    /// Worker threads; the result is the same for every number [default: all cores]
    #[arg(short, long, value_name = "N")]
    pub(super) threads: Option<usize>,
    #[command(flatten)]
    pub(super) output: OutputFlags,
    /// Put the programs in DreamCoder's spelling in the result, whatever the corpus's format
    #[arg(long, help_heading = "Output")]
    pub(super) rewritten_dreamcoder: bool,
    /// Put the programs after each abstraction in the result
    #[arg(long, help_heading = "Output")]
    pub(super) rewritten_intermediates: bool,
    #[command(flatten)]
    pub(super) rewrites: RewriteFlags,
    #[command(flatten)]
    pub(super) shape: ShapeFlags,
    #[command(flatten)]
    pub(super) grammar: GrammarFlags,
    #[command(flatten)]
    pub(super) costs: CostFlags,
    #[command(flatten)]
    pub(super) stitch: StitchFlags,
}

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub(super) struct OutputFlags {
    /// Write the result here; - for standard output
    #[arg(short, long, visible_alias = "out", value_name = "FILE")]
    pub(super) output: Option<PathBuf>,
    /// Write source that runs: a folder of Scheme files, or a Python module for formulas
    #[arg(long, value_name = "PATH", value_hint = ValueHint::AnyPath)]
    pub(super) export: Option<PathBuf>,
    /// Write a report page
    #[arg(long, value_name = "FILE")]
    pub(super) html: Option<PathBuf>,
    /// Write the library's dependency graph for Graphviz
    #[arg(long, value_name = "FILE")]
    pub(super) dot: Option<PathBuf>,
    /// Write the rewritten programs alone, as a JSON array
    #[arg(long, value_name = "FILE")]
    pub(super) save_rewritten: Option<PathBuf>,
    /// Print the rewritten programs after the summary
    #[arg(long)]
    pub(super) show_rewritten: bool,
    /// In the summary, also show each abstraction with the calls of its helpers written out
    #[arg(long)]
    pub(super) show_inlined: bool,
    /// Print no summary and no progress
    #[arg(short, long, visible_alias = "silent")]
    pub(super) quiet: bool,
}

#[derive(Args)]
#[command(next_help_heading = "Rewrites")]
pub(super) struct RewriteFlags {
    /// A shipped rule set or a rule file; may be repeated
    #[arg(short, long, value_name = "NAME or FILE")]
    pub(super) rules: Vec<PathBuf>,
    /// The most rounds of rule application [default: 8, and more while the e-graph is small]
    #[arg(long, value_name = "N")]
    pub(super) rewrite_steps: Option<usize>,
    /// Keep the rounds of rules that made unequal terms equal; rewritten programs may then be wrong
    #[arg(long)]
    pub(super) allow_collapse: bool,
    /// The most e-graph nodes that rewrites may add [default: 200000, and more for a large corpus]
    #[arg(long, value_name = "N")]
    pub(super) max_nodes: Option<usize>,
    /// The most operands of a lambda that beta-inversion makes [default: 2 to 4, as the corpus calls for]
    #[arg(long, value_name = "N")]
    pub(super) beta_steps: Option<usize>,
    /// No rules, no beta-inversion and no budget: Stitch's job
    #[arg(long)]
    pub(super) syntactic: bool,
}

#[derive(Args)]
#[command(next_help_heading = "Search")]
pub(super) struct SearchFlags {
    /// The most new abstractions; learning stops earlier when none pays [default: 10]
    #[arg(short, long, value_name = "N")]
    pub(super) iterations: Option<usize>,
    /// The most parameters [default: a DreamCoder file's arity, else 3; for `dreamcoder` at least 4]
    #[arg(short = 'a', long, value_name = "N")]
    pub(super) max_arity: Option<usize>,
    /// Look for a better library than the greedy one; the higher, the longer
    #[arg(long, value_name = "N", default_value_t = 1)]
    pub(super) beam: usize,
    /// What the search maximises [default: approx with bayes, else exact]
    #[arg(long, value_enum)]
    pub(super) utility: Option<UtilityName>,
    /// Accept an abstraction that pays in one task only
    #[arg(long)]
    pub(super) allow_single_task: bool,
    /// As in Stitch, allow no parameter that always gets the same argument
    #[arg(long)]
    pub(super) no_constant_parameters: bool,
    /// Stop when the best abstraction saves less than this
    #[arg(long, value_name = "N", default_value_t = 1)]
    pub(super) min_saving: u64,
    /// Allow no body of fewer leaves, its parameters counted
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub(super) min_body: usize,
    /// Allow no body of fewer different symbols, with its calls written out
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub(super) min_symbols: usize,
    /// A factor on every budget of work; reproducible
    #[arg(long, value_name = "X", default_value_t = 1.0)]
    pub(super) effort: f64,
    /// The seed of every random choice, those of --holdout too
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub(super) seed: u64,
    /// Search this many programs, and score the candidates on all; 0 searches all [default: only in a large corpus]
    #[arg(long, value_name = "N")]
    pub(super) sample: Option<usize>,
    /// Stop each search after this many steps [default: no limit with --syntactic, else a budget]
    #[arg(long, value_name = "N")]
    pub(super) max_steps: Option<u64>,
    /// Stop the run after this long, with the best so far
    #[arg(long, value_name = "SECONDS")]
    pub(super) time_limit: Option<f64>,
    /// Turn off pruning rules, to measure them
    #[arg(long, value_enum, value_name = "RULE", value_delimiter = ',')]
    pub(super) no_prune: Vec<PruningName>,
}

#[derive(Args)]
#[command(next_help_heading = "Objective")]
pub(super) struct BayesFlags {
    /// Types of the primitives, so that each abstraction has one: a file, or a shipped table such as list, text or logo
    #[arg(long, value_name = "NAME or FILE")]
    pub(super) types: Option<PathBuf>,
    /// What a body costs: a factor under size, nats for each leaf under bayes [default: the file's under bayes, else 1]
    #[arg(long, value_name = "X")]
    pub(super) structure_penalty: Option<f64>,
    /// Bayes: how many programs of each task count [default: the file's, else 5]
    #[arg(long, value_name = "N")]
    pub(super) top_k: Option<usize>,
    /// Bayes: what is added to each count [default: the file's, else 1]
    #[arg(long, value_name = "X")]
    pub(super) pseudo_counts: Option<f64>,
    /// Bayes: what each production costs [default: the file's, else 1]
    #[arg(long, value_name = "X")]
    pub(super) aic: Option<f64>,
}

#[derive(Args)]
#[command(next_help_heading = "Shape of abstractions")]
#[allow(clippy::struct_excessive_bools, reason = "each is a flag")]
pub(super) struct ShapeFlags {
    /// Both --no-curried-bodies and --no-curried-metavars
    #[arg(long)]
    pub(super) first_order: bool,
    /// No partial application as a body
    #[arg(long)]
    pub(super) no_curried_bodies: bool,
    /// No parameter applied, so no partial application as an argument and no beta-inversion
    #[arg(long)]
    pub(super) no_curried_metavars: bool,
    /// Keep eta-long programs eta-long
    #[arg(long)]
    pub(super) eta_long: bool,
    /// Only calls that are safe when their arguments are evaluated first [default: on for Scheme]
    #[arg(long)]
    pub(super) strict: bool,
    /// With --strict, the symbols that evaluate only their first operand for certain [default: if]
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    pub(super) lazy: Option<Vec<String>>,
}

#[derive(Args)]
#[command(next_help_heading = "Costs")]
pub(super) struct CostFlags {
    /// An application [default: 1]
    #[arg(long = "cost-app", value_name = "N")]
    pub(super) app: Option<u32>,
    /// A lambda [default: 1]
    #[arg(long = "cost-lam", value_name = "N")]
    pub(super) lam: Option<u32>,
    /// A variable [default: 100]
    #[arg(long = "cost-var", value_name = "N")]
    pub(super) var: Option<u32>,
    /// N for every symbol, SYMBOL=N for one, or a JSON object; may be repeated [default: 100]
    #[arg(long = "cost-prim", visible_alias = "cost-prim-default", value_name = "COST", value_parser = symbol_costs, allow_hyphen_values = true)]
    pub(super) prim: Vec<SymbolCosts>,
    /// A parameter in a library body [default: 0]
    #[arg(long = "cost-param", value_name = "N")]
    pub(super) param: Option<u32>,
}

#[derive(Clone)]
pub(super) enum SymbolCosts {
    All(u32),
    Some(std::collections::BTreeMap<String, u32>),
}

fn symbol_costs(text: &str) -> Result<SymbolCosts, String> {
    let cost = |text: &str| {
        text.parse().map_err(|_| format!("`{text}` is not a whole number from 0 to {}", u32::MAX))
    };
    match text.rsplit_once('=') {
        _ if text.starts_with('{') => {
            serde_json::from_str(text).map(SymbolCosts::Some).map_err(|error| error.to_string())
        }
        Some((symbol, value)) => Ok(SymbolCosts::Some([(symbol.to_owned(), cost(value)?)].into())),
        None => cost(text).map(SymbolCosts::All),
    }
}

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub(super) enum ObjectiveName {
    /// The cost of the corpus and the library
    #[default]
    Size,
    /// DreamCoder's score
    Bayes,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(super) enum LanguageName {
    /// Lambda terms, as text or in JSON
    Terms,
    /// Scheme source, in which each procedure is a program
    Scheme,
    /// Formulas such as m*v**2/2, one on each line
    Infix,
}

#[derive(Clone, Copy, ValueEnum)]
pub(super) enum UtilityName {
    /// Every site, with overlaps resolved
    Exact,
    /// The paper's: each program's best site
    Approx,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(super) enum PruningName {
    UpperBound,
    FixpointBound,
    ShapeBound,
    ArgumentCapture,
    PartialCapture,
    RedundantArgument,
    OuterParameter,
    SameMatches,
    ArityZero,
}
