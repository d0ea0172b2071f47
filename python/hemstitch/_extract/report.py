"""The findings as text for a terminal, and as a page."""

from __future__ import annotations

import re
import textwrap
from html import escape

from .findings import Copied, Extracted, Findings

STYLE = """
:root { color-scheme: light dark; }
body { font: 15px/1.45 system-ui, sans-serif; max-width: 80rem; margin: 1.5rem auto; padding: 0 1rem; }
h2 { font-size: 1.15rem; margin-top: 2rem; border-bottom: 1px solid #8886; }
h2 span, th { font-weight: 400; opacity: .7; }
pre { font: 13px ui-monospace, monospace; margin: 0; padding: .5rem; overflow-x: auto; background: #8881; }
table { border-collapse: collapse; }
th, td { text-align: left; vertical-align: top; padding: .15rem .5rem .15rem 0; }
.sites { width: 100%; table-layout: fixed; margin-top: .6rem; }
.before { background: #d55e0018; } .after { background: #009e7318; }
summary { cursor: pointer; margin-top: .4rem; }
"""
# A function with more sites has them folded away on the page.
OPEN_SITES = 4


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _headline(findings: Findings) -> str:
    before, after = findings.tokens_before, findings.tokens_after
    functions = _counted(sum(own.file is not None for own in findings.functions), "function")
    share = (before - after) / max(before, 1)
    files = _counted(findings.files, "file")
    change = f"{share:.1%} fewer" if after <= before else f"{-share:.1%} more with the annotations"
    return f"{files}, {functions}: from {before:,} to {after:,} tokens, {change}"


def about(own: Extracted) -> str:
    sites = _counted(len(own.sites), "site")
    if own.file is None:
        return f"shared by {sites}, would save about {_counted(own.saves, 'token')} with --into"
    home = f"in class {own.owner} of {own.file}" if own.owner else f"in {own.file}"
    added = f", less {own.annotations:,} for its annotations" * bool(own.annotations)
    return f"{home}, {sites}, saves {_counted(own.saves, 'token')}{added}"


def copied(own: Copied) -> str:
    first, count = own.copies[0], len(own.copies)
    how = "copied whole" if own.is_exact else "copied with few changes"
    places = "".join(f"\n  {copy.file}:{copy.line} {copy.name}" for copy in own.copies)
    size = f"{_counted(first.lines, 'line')}, {_counted(own.tokens, 'token')}"
    return f"{own.kind} {first.name} is {how}: {count} copies of {size}{places}"


def _notes(findings: Findings) -> list[str]:
    notes = []
    if findings.tests_left_out:
        notes.append(
            f"Left out as tests: {_counted(findings.tests_left_out, 'file')}. --with-tests takes them in."
        )
    if findings.skipped:
        notes.append(f"Skipped as unreadable: {_counted(len(findings.skipped), 'file')}.")
    if not findings.is_complete:
        notes.append("The search used up its budget. A higher --effort may find more.")
    return notes


def in_order(findings: Findings) -> list[Extracted]:
    return sorted(findings.functions, key=lambda own: (own.file is None, own.needs_lambda, -own.saves))


def printable(text: str) -> str:
    """A terminal would obey control characters."""
    return re.sub(
        r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]", lambda found: f"\\u{ord(found[0]):04x}", text
    )


def text(findings: Findings) -> str:
    parts = [_headline(findings), *map(copied, findings.copies)]
    for own in in_order(findings):
        sites = "".join(f"\n  {use.file}:{use.line}" for use in own.sites)
        parts.append(f"{own.name} {about(own)}{sites}\n\n{textwrap.indent(own.code.rstrip(), '    ')}")
    if findings.left_alone:
        reasons = "".join(f"\n{count:7,}  {reason}" for reason, count in findings.reasons.items())
        parts.append(f"{_counted(len(findings.left_alone), 'site')} left alone:{reasons}")
    return printable("\n\n".join(filter(None, [*parts, "\n".join(_notes(findings))])) + "\n")


def page(findings: Findings) -> str:
    parts = [f"<h1>Repeated code</h1><p>{escape(_headline(findings))}</p>"]
    parts += [f"<p>{escape(note)}</p>" for note in (*_notes(findings), *findings.skipped, *findings.warnings)]
    for heading, _, places in (copied(own).partition("\n") for own in findings.copies):
        parts.append(f"<h2>{escape(heading)}</h2><pre>{escape(places)}</pre>")
    for own in in_order(findings):
        parts.append(
            f"<h2>{escape(own.name)} <span>{escape(about(own))}</span></h2><pre>{escape(own.code)}</pre>"
        )
        parts.append(
            f"<details{' open' * (len(own.sites) <= OPEN_SITES)}><summary>Sites, before and after</summary>"
        )
        parts.append('<table class="sites">')
        for use in own.sites:
            parts.append(f'<tr><th colspan="2">{escape(use.file)}:{use.line}</th></tr><tr>')
            parts.append(f'<td><pre class="before">{escape(use.before)}</pre></td>')
            parts.append(f'<td><pre class="after">{escape(use.after)}</pre></td></tr>')
        parts.append("</table></details>")
    parts += ["<h2>Left alone</h2>"] * bool(findings.left_alone)
    for reason, count in findings.reasons.items():
        places = ", ".join(f"{own.file}:{own.line}" for own in findings.left_alone if own.reason == reason)
        parts.append(f"<details><summary>{count:,}: {escape(reason)}</summary>{escape(places)}</details>")
    head = '<meta charset="utf-8"><meta name="viewport" content="width=device-width">'
    head += f"<title>hemstitch extract</title><style>{STYLE}</style>"
    body = "\n".join(parts)
    return printable(f'<!doctype html>\n<html lang="en"><head>{head}</head><body>\n{body}\n</body></html>\n')
