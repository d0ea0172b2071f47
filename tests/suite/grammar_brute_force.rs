//! Holds the search under a grammar against plain enumeration.

use std::collections::BTreeSet;
use std::sync::Arc;

use fastrand::Rng;
use hemstitch::{Constraint, Options, Rules, Term};
use itertools::Itertools;

use crate::brute_force::{commuted, first_utility, generalize, switches, unify};
use crate::common::automaton::{self, is_among, is_name};
use crate::common::tree::Tree::{self, App, Lam, Param};
use crate::common::tree::{call, sym};
use crate::common::{corpus, options};

/// A restriction that has nothing to do with states.
struct NoBs;

impl Constraint for NoBs {
    fn allows_site(&self, term: Term, _: Option<&str>) -> bool {
        !term.to_string().ends_with("b)")
    }

    fn allows_argument(&self, term: Term, _: Option<&str>) -> bool {
        !term.to_string().contains('b')
    }
}

/// A subterm where it stands. `state` is `None` for one that is half applied, and empty without an automaton.
struct Placed {
    tree: Tree,
    state: Option<String>,
    children: Vec<Placed>,
}

impl Placed {
    fn all(&self) -> Vec<&Placed> {
        [self].into_iter().chain(self.children.iter().flat_map(Placed::all)).collect()
    }

    /// What stands at each parameter of `body`, which matches.
    fn arguments<'a>(&'a self, body: &Tree) -> Vec<(usize, &'a Placed)> {
        match body {
            Param(number) => vec![(*number, self)],
            _ => self
                .children
                .iter()
                .zip(body.children())
                .flat_map(|(own, body)| own.arguments(body))
                .collect(),
        }
    }
}

/// A body, the state of its sites, and its parameters for names.
type Abstraction = (Tree, String, Vec<usize>);

struct Problem {
    programs: Vec<Tree>,
    options: Options,
}

impl Problem {
    fn with_automaton(seed: u64, commutes: bool) -> Problem {
        let mut rng = Rng::with_seed(seed);
        let (automaton, shapes) = (automaton::random(&mut rng, commutes), [rng.fork(), rng.fork()]);
        let program = |_| {
            let mut shape = shapes[usize::from(rng.u8(..4) == 0)].clone();
            automaton::program(&automaton, &automaton.root, shape.usize(4..8), &mut shape, &mut rng)
        };
        let programs = (0..4).map(program).collect();
        let mut problem = Problem::new(programs, &mut rng);
        problem.options.grammar.automaton = Some(automaton);
        if commutes {
            problem.options.rules = Rules::parse("(f ?a ?b) => (f ?b ?a)").unwrap();
            problem.options.max_steps = Some(u64::MAX);
        }
        problem
    }

    fn without_automaton(seed: u64) -> Problem {
        let mut rng = Rng::with_seed(seed);
        let shared = Tree::random(&mut rng, 5, 0, true);
        let program = |_| {
            let mut text = shared.to_string();
            for _ in 0..rng.usize(..3) {
                text = text.replacen(
                    [" a", " b"][rng.usize(..2)],
                    &format!(" {}", ["&x", "&y", "(g &x)", "(g c)", "c"][rng.usize(..5)]),
                    1,
                );
            }
            Tree::parse(&text)
        };
        let programs = (0..4).map(program).collect();
        let mut problem = Problem::new(programs, &mut rng);
        let grammar = &mut problem.options.grammar;
        grammar.fused_lambda_tags.extend(rng.bool().then_some(1));
        grammar.constraint = rng.bool().then(|| Arc::new(NoBs) as _);
        problem
    }

    fn new(programs: Vec<Tree>, rng: &mut Rng) -> Problem {
        let options = options(|options| {
            (options.iterations, options.threads, options.beta_steps) = (1, 1, Some(0));
            options.max_arity = Some(rng.usize(..4));
            options.grammar.symvar_prefix = (rng.u8(..4) > 0).then(|| "&".into());
            if rng.bool() {
                let costs = &mut options.costs;
                [costs.app, costs.prim, costs.param] = [rng.u32(..3), rng.u32(1..6), rng.u32(..2)];
                costs.symbols.insert("a".into(), rng.u32(..20));
                options.structure_penalty = f64::from(rng.u8(..3));
            }
        });
        Problem { programs, options }
    }

    fn place(&self, tree: &Tree, state: &str, is_whole: bool) -> Placed {
        let children = match (tree, &self.options.grammar.automaton) {
            (App(f, x), Some(automaton)) => {
                let (head, arguments) = tree.spine();
                let states = &automaton.transitions[state][&head.to_string()];
                let is_list = automaton.non_eta_long_states.contains_key(state) && arguments.len() > 1;
                vec![
                    self.place(f, state, is_list),
                    self.place(x, &states[(arguments.len() - 1) % states.len()], true),
                ]
            }
            _ => tree.children().into_iter().map(|child| self.place(child, state, true)).collect(),
        };
        Placed { tree: tree.clone(), state: is_whole.then(|| state.into()), children }
    }

    /// Whether `placed` may be a site, and whether it may be an argument.
    fn roles(&self, placed: &Placed) -> [bool; 2] {
        let (grammar, text) = (&self.options.grammar, placed.tree.to_string());
        let is_fused = matches!(placed.tree, Lam(_)) && !grammar.fused_lambda_tags.is_empty();
        let Some(state) = placed.state.as_ref().filter(|_| !is_fused) else { return [false; 2] };
        let valid = grammar
            .automaton
            .as_ref()
            .map_or([None; 2], |own| [own.valid_roots.as_ref(), own.valid_metavars.as_ref()]);
        let is_barred = [text.ends_with("b)"), text.contains('b')];
        [0, 1].map(|role| is_among(valid[role], state) && !(grammar.constraint.is_some() && is_barred[role]))
    }

    fn is_name(&self, tree: &Tree) -> bool {
        self.options.grammar.symvar_prefix.is_some() && is_name(tree)
    }

    /// What a call at `site` saves, with the calls inside its arguments. `None` if there is none that gains.
    fn called(&self, abstraction @ (body, state, names): &Abstraction, site: &Placed) -> Option<i64> {
        let (costs, mut values) = (&self.options.costs, Vec::new());
        (self.roles(site)[0]
            && site.state.as_ref() == Some(state)
            && unify(body, &site.tree, 0, &mut values))
        .then_some(())?;
        let arguments = site.arguments(body);
        let fits = |&(number, argument): &(usize, &Placed)| {
            (if names.contains(&number) { self.is_name(&argument.tree) } else { self.roles(argument)[1] })
                && arguments.iter().all(|&(other, own)| other != number || own.state == argument.state)
        };
        let gain = site.tree.cost(costs) - call(sym("call"), values).cost(costs);
        let inside =
            arguments.iter().unique_by(|(number, _)| number).map(|(_, own)| self.saved(abstraction, own));
        (gain > 0 && arguments.iter().all(fits)).then(|| gain + inside.sum::<i64>())
    }

    fn saved(&self, abstraction: &Abstraction, site: &Placed) -> i64 {
        let inside = site.children.iter().map(|child| self.saved(abstraction, child)).sum();
        self.called(abstraction, site).unwrap_or(0).max(inside)
    }

    fn optimum(&self) -> i64 {
        let (options, most) = (&self.options, self.options.max_arity.unwrap());
        let root = options.grammar.automaton.as_ref().map_or("", |automaton| &automaton.root);
        let spellings = |program: &Tree| {
            let all = if options.rules.is_empty() { [program.clone()].into() } else { commuted(program) };
            all.iter().map(|tree| self.place(tree, root, true)).collect_vec()
        };
        let (programs, mut abstractions) =
            (self.programs.iter().map(spellings).collect_vec(), BTreeSet::new());
        let sites = programs.iter().flatten().flat_map(Placed::all).filter(|site| self.roles(site)[0]);
        for site in sites.unique_by(|site| (&site.tree, &site.state)) {
            let names = site.tree.subterms().into_iter().filter(|tree| self.is_name(tree)).count();
            for (body, arguments) in generalize(&site.tree, 0, &[], most + names) {
                let masks = arguments.iter().positions(|argument| self.is_name(argument)).powerset();
                let has_name = body.subterms().into_iter().any(|tree| self.is_name(tree));
                for names in masks.filter(|names| !has_name && arguments.len() - names.len() <= most) {
                    abstractions.insert((body.clone(), site.state.clone().unwrap(), names));
                }
            }
        }
        let utility = |abstraction: &Abstraction| {
            let best =
                |spellings: &Vec<Placed>| spellings.iter().map(|own| self.saved(abstraction, own)).max();
            let savings = programs.iter().filter_map(best).filter(|&saved| saved > 0).collect_vec();
            let charge = options.structure_penalty as i64 * abstraction.0.cost(&options.costs);
            (savings.len() > 1 && (options.rules.is_empty() || !abstraction.0.is_alias()))
                .then(|| savings.iter().sum::<i64>() - charge)
        };
        abstractions.iter().filter_map(utility).max().unwrap_or(0).max(0)
    }

    /// Whether there was anything to find.
    fn agrees(mut self, seed: u64) -> bool {
        let texts =
            self.programs.iter().map(|tree| tree.to_string().replace("(lam ", "(lam_1 ")).collect_vec();
        let (optimum, switches) = (self.optimum(), switches());
        for pruning in [switches[0], switches[1 + seed as usize % (switches.len() - 1)]] {
            self.options.pruning = pruning;
            assert_eq!(
                first_utility(&corpus(&texts), &self.options),
                optimum,
                "seed {seed}: {texts:?} {:?}",
                self.options
            );
        }
        optimum > 0
    }
}

#[test]
fn an_automaton_and_names_give_the_optimum() {
    assert!((0..400).filter(|&seed| Problem::with_automaton(seed, false).agrees(seed)).count() > 200);
}

#[test]
fn so_do_they_with_a_rule() {
    assert!((0..120).filter(|&seed| Problem::with_automaton(seed, true).agrees(seed)).count() > 60);
}

#[test]
fn so_do_fused_tags_names_and_any_other_constraint() {
    assert!((0..300).filter(|&seed| Problem::without_automaton(seed).agrees(seed)).count() > 150);
}
