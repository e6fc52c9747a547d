# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Writes a plan's summary in Markdown, to be posted as a comment on a pull request.

A refusal and the gaps come first, and then the gains and losses of access, the changes and the warnings. A gap is a
setting under which Kylin stores a restriction and doesn't enforce it. Something is unmet if the policy desires it and
the apply can't achieve it.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

from ...module_utils._access.impact import Effect, users_gaining, users_losing
from ...module_utils._model.changes import Changes
from ...module_utils._model.entries import Change, Permission
from ...module_utils._model.names import ALL_USERS, ROLE_ADMIN, Principal
from ...module_utils._model.projects import Enforcement
from ...module_utils._model.words import counted, legible, some
from ...module_utils._plan.order.entry_stages import Stage, stage_of
from ...module_utils._render.impact_lines import Sentence, sentences
from ...module_utils._render.projects import ASSUMED, accepted_gaps_line, gap_lines
from ...module_utils._task.results import lines_of_diff, totals
from .outputs import SUMMARY
from .proposal import NO_IMPACT, Proposal

# Bytes for each part. Together they stay within the 65,000 characters of a comment, however those are counted.
ROOM = {
    "problems": 6_000,
    "gaps": 3_000,
    "alerts": 1_500,
    "gains": 16_000,
    "losses": 9_000,
    "changes": 19_000,
    "unlisted": 2_000,
    "warnings": 5_000,
}
LONG_LINE = 600  # of a longer one, the lists of values are abridged
LONGEST_LINE = 1_200  # a line that is still longer is cut
VALUES_SHOWN = 5
QUOTED = r"""(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""  # as repr writes a value
# These two find the long lists in the words for a row filter.
MANY_VALUES = re.compile(rf"(?<=is one of ){QUOTED}(?:, {QUOTED}){{{VALUES_SHOWN},}}")
MANY_PATTERNS = re.compile(
    rf"\b(?P<column>\w+) is like {QUOTED}(?: or (?P=column) is like {QUOTED}){{{VALUES_SHOWN},}}"
)
MOST_LINES_UNFOLDED = 40
MOST_TABLES_IN_BRIEF = 3  # an entry with more shows two, and counts the others

INNER_UNDERSCORES = re.compile(r"(?<=[^\W_])_+(?=[^\W_])")
MARKUP = re.compile(
    r"[\\`*_~\[\]<>&|#@$!{}]"  # emphasis, HTML, a mention, or a reference
    r"|:\S|www\."  # a link or an emoji
    r"|^[-+=]|^\d+[.)]$"  # the marker of a list or a heading
    r"|^[0-9a-f]{7,40}$",  # a commit's hash, which becomes a link
    re.IGNORECASE,
)


def plan_markdown(proposal: Proposal, alerts: Sequence[str], warnings: Sequence[str]) -> str:
    """Return the summary of a plan. `alerts` are those of the `warnings` that the reviewer must see first."""
    changes = proposal.plan.changes
    verdict = proposal.verdict

    urgent = list(_urgent_sections(proposal, alerts))
    paragraphs = [SUMMARY, *urgent]
    if changes or not verdict.errors:
        if urgent:
            paragraphs.append("## Summary")
        paragraphs.append(_totals_line(changes, proposal.effects))
    paragraphs += _server_and_validity(proposal)
    if changes:
        paragraphs += _gains_and_losses(changes, proposal.effects)
        paragraphs += ["## Changes", _diff_block(lines_of_diff(changes))]
    if proposal.unlisted:
        paragraphs += ["## Left as it is", _bullets(proposal.unlisted, ROOM["unlisted"])]

    said_above = {*alerts, accepted_gaps_line(verdict.affecting_gaps)}
    other_warnings = [warning for warning in warnings if warning not in said_above]
    if other_warnings:
        paragraphs += ["## Warnings", _bullets(other_warnings, ROOM["warnings"])]
    return "\n\n".join(paragraphs) + "\n"


def refusal_markdown(problems: Sequence[object]) -> str:
    """Return the summary for a policy that was refused before there was a plan."""
    return "\n\n".join([SUMMARY, *_refusal(problems)]) + "\n"


def _refusal(problems: Sequence[object]) -> list[str]:
    """Return the paragraphs that say why there is no plan to apply."""
    bullets = _bullets([str(problem) for problem in problems], ROOM["problems"], rest_is_in="the job's output")
    return ["## Refused", "This plan can't be applied.", bullets]


def _urgent_sections(proposal: Proposal, alerts: Sequence[str]) -> Iterator[str]:
    """Yield the paragraphs that stand above the totals: a refusal or what stays unmet, the alerts, and the gaps."""
    verdict = proposal.verdict
    if verdict.errors:
        yield from _refusal(verdict.errors)
    elif verdict.unmet:
        yield "## What will stay unmet"
        yield "The apply will make the changes below, and then fail."
        yield _bullets(verdict.unmet, ROOM["problems"])
    if alerts:
        yield "## Look at this first"
        yield _bullets(alerts, ROOM["alerts"])
    gaps = [ASSUMED] if proposal.plan.policy.enforcement is Enforcement.ASSUME else gap_lines(verdict.gaps)
    if gaps:
        yield "## What Kylin doesn't enforce"
        yield _bullets(gaps, ROOM["gaps"])


def _totals_line(changes: Changes, effects: Sequence[Effect] | None) -> str:
    """Return the line that counts the changes, and the users who gain and lose by them."""
    if not changes:
        return f"Nothing would change. {NO_IMPACT}" if effects is None else "Nothing would change."
    if effects is None:
        return f"{totals(changes)}. **{NO_IMPACT}**"
    gaining = users_gaining(effects)
    losing = users_losing(effects)
    return f"**{counted(len(gaining), 'user')} will gain access, and {len(losing)} will lose some.** {totals(changes)}."


def _server_and_validity(proposal: Proposal) -> Iterator[str]:
    """Yield the paragraphs that say where, until when, and to which projects the plan applies."""
    yield f"Server: {_code(proposal.server)}"
    if not proposal.verdict.errors:
        yield f"It can be applied until the end of {proposal.valid_until} (UTC)."
    if proposal.narrowed_to:
        yield f"**Narrowed** by `kylin_acl_only` to {_code(some(proposal.narrowed_to, 20))}, and without accounts."


def _gains_and_losses(changes: Changes, effects: Sequence[Effect] | None) -> Iterator[str]:
    """Yield the paragraphs on who gains and who loses. Without an impact, only the gravest gains are known."""
    # The gravest stand first, so that no number of small ones can push them off the page.
    gains = list(_gravest_gains(changes))
    if effects is None:
        if gains:
            yield "## Gains"
            yield _bullets(gains, ROOM["gains"])
        return

    gains += _across_projects(sentences(effects, are_gains=True))
    losses = _across_projects(sentences(effects, are_gains=False))
    yield "## Gains"
    yield _bullets(gains, ROOM["gains"]) if gains else "Nobody gains anything."
    yield "## Losses"
    yield _bullets(losses, ROOM["losses"]) if losses else "Nobody loses anything."


def _gravest_gains(changes: Changes) -> Iterator[str]:
    """Yield sentences on new system administrators, on what ALL_USERS gets, and on new ADMINs of a project."""
    for account_change in changes.accounts:
        if ROLE_ADMIN in account_change.joined:
            yield f"{legible(account_change.principal.name)} will become a system administrator."

    projects_by_new_admin: dict[Principal, list[str]] = {}
    opened_to_everyone = []
    for change in changes.entries:
        if _makes_admin(change):
            projects_by_new_admin.setdefault(change.principal, []).append(legible(change.project))
        elif change.principal == ALL_USERS and _may_give_more(change):
            opened_to_everyone.append(legible(change.project))
    if opened_to_everyone:
        yield f"Every user will get more through ALL_USERS, in {some(opened_to_everyone)}."
    for who, projects in projects_by_new_admin.items():
        yield f"The {who.kind.value} {legible(who.name)} will be ADMIN of {some(projects)}."


def _makes_admin(change: Change) -> bool:
    if change.after is None or change.after.permission is not Permission.ADMIN:
        return False
    return change.before is None or change.changes_permission


def _may_give_more(change: Change) -> bool:
    return change.after is not None and stage_of(change) is not Stage.TIGHTEN and not change.is_loss


def _across_projects(per_project: Sequence[Sentence]) -> list[str]:
    """Return the sentences' texts, with a single one for what the same users get or lose in several projects."""
    projects_by_sentence: dict[tuple[str, tuple[str, ...]], list[str]] = {}
    for sentence in per_project:
        # The text may only count the users, so their names are part of the key.
        user_names = tuple(who.name for who in sentence.users)
        projects_by_sentence.setdefault((sentence.text(), user_names), []).append(legible(sentence.project))

    texts = []
    for (text, _user_names), projects in projects_by_sentence.items():
        noun = "project" if len(projects) == 1 else "projects"
        texts.append(f"{text}, in {noun} {some(projects)}.")
    return texts


def _bullets(texts: Sequence[str], room: int, rest_is_in: str = "the plan file") -> str:
    """Return a bulleted list of as many texts as fit into `room` bytes, and count the others."""
    escaped = (f"- {_without_markup(text)}" for text in texts)  # lazily, since escaping is slow and few may fit
    bullets = _fitting(escaped, room)
    omitted = len(texts) - len(bullets)
    if omitted:
        bullets.append(f"- And {omitted} more, which {rest_is_in} lists.")
    return "\n".join(bullets)


def _diff_block(change_lines: list[str]) -> str:
    """Return the changes as a block of code, which is abridged if it doesn't fit, and folded if it is long."""
    shown = _fitting(map(_shortened, change_lines), ROOM["changes"])
    if len(shown) < len(change_lines):
        # The entries' own lines count for more than those of their tables.
        brief = _with_fewer_tables(change_lines)
        shown = _fitting(map(_shortened, brief), ROOM["changes"])
        if len(shown) < len(brief):
            shown.append(f"And {len(brief) - len(shown)} more lines, which the plan file has.")

    text = "\n".join(shown)
    fence = _fence(text, at_least=3)
    block = f"{fence}diff\n{text}\n{fence}"
    if len(shown) <= MOST_LINES_UNFOLDED:
        return block
    return f"<details><summary>Show the changes</summary>\n\n{block}\n\n</details>"


def _with_fewer_tables(change_lines: list[str]) -> list[str]:
    """Return the lines, with each long run of tables cut down to its first two and a count."""
    brief: list[str] = []
    for are_tables, run in groupby(change_lines, key=_is_about_a_table):
        run_lines = list(run)
        if are_tables and len(run_lines) > MOST_TABLES_IN_BRIEF:
            first, second, *others = run_lines
            brief += [first, second, f"    and {len(others)} more tables"]
        else:
            brief += run_lines
    return brief


def _is_about_a_table(line: str) -> bool:
    """Return whether the line is indented below an entry's, and is no remark."""
    return line.startswith(" ") and not line.startswith("    #")


def _fitting(texts: Iterable[str], room: int) -> list[str]:
    """Return as many of the first texts as fit into `room` bytes, at one a line."""
    kept = []
    for text in texts:
        room -= len(text.encode(errors="backslashreplace")) + len("\n")
        if room < 0:
            break
        kept.append(text)
    return kept


def _shortened(line: str) -> str:
    """Return the line, shortened if it is too long.

    Long lists of values are abridged before the end is cut off, since a row filter may end in a condition that matches
    every row, such as `is like '%'`, and the reviewer must see that.
    """
    if len(line) <= LONG_LINE:
        return line
    line = MANY_VALUES.sub(_first_values, line)
    line = MANY_PATTERNS.sub(_broadest_patterns, line)
    if len(line) <= LONGEST_LINE:
        return line
    return line[:LONGEST_LINE] + "... (cut here, so read the rest in the plan)"


def _first_values(match: re.Match[str]) -> str:
    """Return the first few values of a list, and count the others."""
    return some(re.findall(QUOTED, match.group()), VALUES_SHOWN)


def _broadest_patterns(match: re.Match[str]) -> str:
    """Return the conditions with the fewest letters that aren't wildcards, and count the others."""
    patterns = re.findall(f" is like ({QUOTED})", match.group())
    patterns.sort(key=lambda pattern: len(re.sub("[%_]", "", pattern)))
    return f"{match.group('column')} is like one of {some(patterns, VALUES_SHOWN)}"


def _without_markup(text: str) -> str:
    """Return the text so that nothing in a name becomes markup, a link, or a mention of someone."""
    printable = "".join(_printable(character) for character in _shortened(text))
    return " ".join(_code(word) if _could_be_markup(word) else word for word in printable.split(" "))


def _printable(character: str) -> str:
    """Return the character itself, or Python's escape for one that doesn't print."""
    return character if character.isprintable() else repr(character).strip("'")


def _could_be_markup(word: str) -> bool:
    """Return whether Markdown may make something of the word. It leaves an underscore between letters alone."""
    return bool(MARKUP.search(INNER_UNDERSCORES.sub("", word)))


def _code(text: str) -> str:
    """Return the text as inline code, in which Markdown interprets nothing."""
    text = _shortened(legible(text))
    if "`" not in text:
        return f"`{text}`"
    fence = _fence(text, at_least=1)
    return f"{fence} {text} {fence}"


def _fence(text: str, at_least: int) -> str:
    """Return a run of backticks that is longer than any in the text."""
    longest_run = max((len(run) for run in re.findall("`+", text)), default=0)
    return "`" * max(at_least, longest_run + 1)
