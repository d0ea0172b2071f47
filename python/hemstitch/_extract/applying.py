"""Carries out a plan. Each site is examined again, so no edit of a plan can make a change that is unsafe."""

from __future__ import annotations

import builtins
import itertools
from dataclasses import replace

from .choosing import Claims, Variables
from .drafting import Choice, Draft, Stage
from .planfile import Entry
from .planning import best_plan
from .recipes import Index
from .rounds import Rounds
from .spelling import can_rename, words_in
from .units import Site


def _labels(site: Site) -> list[int]:
    return [site.unit.labels[at] for at in site.shared]


class _Round:
    """The entries that were made in one round. If it `is_changed`, the rounds before are not as planned."""

    def __init__(self, rounds: Rounds, stage: Stage, entries: list[Entry], is_changed: bool) -> None:
        self.rounds, self.stage, self.is_changed = rounds, stage, is_changed
        places = {address.place for entry in entries for address in entry.recipe.sites}
        self.index, self.claims, self.variables = Index(rounds.all_units(), places), Claims(), Variables()
        self.order = {unit: number for number, unit in enumerate(rounds.all_units())}

    def trouble(self, entry: Entry, word: str, cause: str, loss: str) -> None:
        """It is the plan's fault, unless the entry built on one that has been deleted."""
        if not self.is_changed:
            entry.refuse(word, cause)
        self.rounds.findings.warnings.append(
            f"{entry.place(word)}: {loss} is left out, as it builds on what was deleted"
        )

    def sites(self, entry: Entry) -> list[Site]:
        sites: list[Site] = []
        for address in entry.recipe.sites:
            found = self.index.sites(address.place, entry.recipe.shape)[address.number - 1 :][:1]
            if not found or any(_labels(found[0]) != _labels(own) for own in sites[:1]):
                cause = f"the function's code is not at {address}"
                if not entry.recipe.is_dependent:
                    entry.refuse(str(address), cause)
                self.trouble(entry, str(address), cause, f"the site {address}")
            elif not self.claims.is_free(found[0]):
                entry.refuse(str(address), f"{address} overlaps another site")
            else:
                self.claims.take(found[0])
                sites += found
        return sorted(sites, key=lambda site: (self.order[site.unit], site.start))

    def choice(self, entry: Entry) -> Choice | None:
        recipe, sites = entry.recipe, self.sites(entry)
        causes: list[str] = []
        limits = replace(
            self.rounds.limits(self.stage),
            is_decided=True,
            leave=lambda site, reason: causes.append(f"{site.place}: {reason}"),
        )
        plan = best_plan(sites, limits) if len(sites) > 1 else None
        if plan is None or len(plan.calls) < len(sites) or (plan.is_shared and not self.stage.shared):
            cause = "these sites cannot share a function now" + "".join(f" ({own})" for own in causes[:1])
            self.trouble(entry, "sites", cause, f"`{recipe.name}`")
            return None
        if clashing := self.variables.admit(plan):
            cause = f"{clashing[0].place} needs a variable that another entry takes away"
            self.trouble(entry, "sites", cause, f"`{recipe.name}`")
            return None
        renamed = {old: new for old, new in zip(recipe.guesses, recipe.parameters) if old != new}
        return Choice(plan, recipe.name, renamed, recipe.at_top)


def _check_names(entry: Entry, choice: Choice, guesses: list[str], stage: Stage) -> None:
    plan, name = choice.plan, entry.recipe.name
    homes = [stage.shared.source] if stage.shared and plan.is_shared else []
    for source in [*homes, *(call.source for call in plan.calls)]:
        if name in source.words:
            entry.refuse("name", f"{source.name} uses the name `{name}` already")
        if not name.startswith("_") and "*" in stage.units[source.path][0].context.origins.names:
            entry.refuse(
                "name", f"the star import of {source.name} may bring `{name}` too; start it with `_`"
            )
    definitions = plan.model.site.unit.context.knowledge.survey.definitions
    if plan.receiver and name in {*stage.words, *definitions, *dir(object)}:
        entry.refuse("name", f"the project uses the name `{name}` already, and a subclass may do so")
    if hasattr(builtins, name):
        entry.refuse("name", f"`{name}` is a builtin")
    names = [(choice.renamed or {}).get(own, own) for own in guesses]
    for number, (old, new) in enumerate(zip(guesses, names)):
        if old != new and (new in words_in(plan) - {own.name for own in plan.inputs} or names.count(new) > 1):
            entry.refuse("parameters", f"the function uses the name `{new}` for something else")
        if old != new and number < len(plan.inputs) and not can_rename(plan, plan.inputs[number]):
            entry.refuse("parameters", f"`{old}` cannot be renamed, as the code depends on its name")


def apply(entries: list[Entry], rounds: Rounds) -> None:
    for number, entry in enumerate(entries):
        if any(own.recipe.name == entry.recipe.name for own in entries[:number]):
            entry.refuse("name", f"two entries have the name `{entry.recipe.name}`")
    for earlier, group in itertools.groupby(entries, key=lambda entry: entry.recipe.earlier):
        stage, own = rounds.stage(), list(group)
        is_changed = sum(len(recipe.sites) for recipe in rounds.recipes) != earlier
        round_ = _Round(rounds, stage, own, is_changed)
        choices = {choice: entry for entry in own if (choice := round_.choice(entry))}
        for choice, entry in choices.items():
            _check_names(entry, choice, stage.parameter_names(choice.plan), stage)
            if any(need.name == choice.name for other in choices for need in other.plan.needs):
                entry.refuse("name", f"the shared module needs the name `{choice.name}` for an import")
        draft = Draft(list(choices), stage)
        for choice, reason in draft.objections.items():
            if not draft.is_complete:
                choices[choice].refuse("name", reason)
            rounds.findings.warnings.append(f"{choices[choice].place('name')}: {reason}")
        rounds.accept(draft)
