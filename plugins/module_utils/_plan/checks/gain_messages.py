# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Words a gain that the input doesn't ask for: who would see what, why, and how the user can go on.

An entry is the permission that a user or a group, its holder, has in one project. Kylin adds up a user's entries, so
one entry can lift the restriction of another, which then stops applying to that user. The login, which is the account
that Ansible connects as, may be unable to read who is in which group. A gain then comes with a guess: it happens only
if some user has two particular entries.

Following a remedy to the letter must solve the problem, remove nobody else's access, and add no more than requested.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from ..._access.exposure import AssumedEntries, UnaskedGain
from ..._access.remedies import INSTALL
from ..._client.gateway import GROUPS_OF_USERS, open_routes
from ..._client.server import Server
from ..._model.entries import Change, Permission
from ..._model.names import Principal, fold
from ..._model.words import some, some_names
from ..._render.impact_lines import sentences
from ..plan import Plan

MOST_GAINS_NAMED = 3
MOST_NAMES = 50  # of the holders in one message
OR_ALLOW = "To accept the gain, set allow_widening: true for this change alone."
OR_SYSTEM_ADMIN = "Or use a system administrator's login, which can tell."
SPLIT_BY_PROJECT = "Grant all names in the other projects, with a separate task. In a project that is named above:"
HIGHER_PERMISSION = "To give a member the higher permission, repeat the group's tables on their entry, in another task."
ASSUMED_DEFAULTS = (
    "The login can't read Kylin's settings, so this assumes the default ones. "
    "If a system administrator has verified that Kylin enforces restrictions, set enforcement: assume."
)

Remedy = tuple[str, ...]  # line by line


def words_for(gain: UnaskedGain) -> str:
    """Return what would be gained, in words that follow "would"."""
    gains = [sentence.words for sentence in sentences([gain.effect], are_gains=True)]
    if len(gains) > MOST_GAINS_NAMED:
        gains = [*gains[:MOST_GAINS_NAMED], "more"]
    return ", and ".join(gains)


def users_of(gain: UnaskedGain) -> list[str]:
    """Return who would gain. Where the login can't see a group's members, it can only name the group."""
    return [repr(who.name) if who.is_user else f"the members of {who}" for who in gain.effect.users]


def cause_of(gain: UnaskedGain, guess: AssumedEntries) -> str:
    """Return the problem with a gain that someone would have only if they held two entries, which is a guess."""
    changed = _named(guess.changed)
    holder = _example(guess.changed)
    if holder in gain.lifting:
        risk = f"the new entry of {changed} may lift a restriction"
    elif holder not in gain.effect.after.profile.holders:
        risk = f"revoking {changed} may lift a restriction"
    else:
        risk = f"the change to {changed} may show more than the input says"

    if holder.is_user:
        doubt = f"who is in {some(guess.others)}, and a member among these names"
    elif _example(guess.others).is_user:
        doubt = f"whether {some(guess.others)} is in {some(guess.changed)}, and a member"
    else:
        doubt = f"whether anyone is in both {some(guess.changed)} and {some(guess.others)}, and whoever is"
    return f"in project {gain.effect.project!r}, {risk}. This login can't see {doubt} would {words_for(gain)}."


def remedy_for(gain: UnaskedGain, plan: Plan, server: Server) -> Remedy:
    """Return the remedies for a refused gain, the safest first."""
    if gain.guess and gain.guess.others:
        remedies = _remedies_for_a_guess(gain, gain.guess, plan, server)
        lines = [f"{number}. {remedy}" for number, remedy in enumerate(remedies, 1)]
    else:
        lines = [_remedy_for_a_certain_gain(gain, plan, server)]
    if gain.lifting and plan.policy.is_single_task and len(plan.projects) > 1:
        lines.insert(0, SPLIT_BY_PROJECT)
    if _outranks_the_other_entries(gain):
        lines.append(HIGHER_PERMISSION)
    if gain.assumes_default_settings:
        lines.append(ASSUMED_DEFAULTS)
    return tuple(lines)


def _outranks_the_other_entries(gain: UnaskedGain) -> bool:
    """Return whether a user's new entry raises their permission, so that leaving that entry out is no remedy."""
    before = gain.effect.before.permission
    after = gain.effect.after.permission
    return any(who.is_user for who in gain.lifting) and before is not None and after is not None and after > before


def _named(holders: Sequence[Principal]) -> str:
    """Return holders of one type as words, such as "users 'ann', 'bob'"."""
    if len(holders) == 1:
        return str(holders[0])
    return f"{_example(holders).kind.value}s {some_names(holders, MOST_NAMES)}"


def _example(holders: Sequence[Principal]) -> Principal:
    """Return a holder who stands for one side of a guess. They are all of one type, and their entries are alike."""
    return holders[0]


def _remedies_for_a_guess(gain: UnaskedGain, guess: AssumedEntries, plan: Plan, server: Server) -> Iterator[str]:
    """Yield the remedies for a gain that depends on who is in a group whose members the login can't read."""
    holder = _example(guess.changed)
    are_users = holder.is_user
    is_new_entry = holder in gain.lifting
    if is_new_entry and are_users:
        yield "Leave out the group's members, who have access already."
    if any(who.is_user and who in server.entries(gain.effect.project) for who in (*guess.changed, *guess.others)):
        yield f"To have the login see the groups of users who have an entry, {open_routes(GROUPS_OF_USERS)}."

    condition = "For names that you know are not members" if are_users else "If you know that there is nobody like that"
    if is_new_entry and not plan.policy.is_single_task and _may_restrict(gain, server):
        yield f"{condition}, write tables: all on their new entries, and on no other."
    else:
        names = "those names" if are_users else "the group that changes"
        yield f"{condition}, set allow_widening: true on a task with only {names} and that project."
    yield OR_SYSTEM_ADMIN


def _remedy_for_a_certain_gain(gain: UnaskedGain, plan: Plan, server: Server) -> str:
    """Return the cause of a gain that depends on no guess, and how to avoid or accept it."""
    before = gain.effect.before
    after = gain.effect.after
    if gain.lifting:
        return _remedy_for_a_new_entry(gain, plan, server)
    # A gap is a setting under which Kylin stores a restriction and doesn't enforce it.
    is_caused_by_a_gap = bool(gain.effect.only)
    if is_caused_by_a_gap and not after.applied.tables:
        cause = "A Kylin on its default settings shows in full what no entry gives."
        return f"{cause} Keep the table with its masks and its filter, or close the gap: {INSTALL} {OR_ALLOW}"
    if gain.lacks_data_query:
        cause = "The data_query of one entry counts for all the others."
        return f"{cause} If the data is meant, set data_query: true on the entry that changes. {OR_ALLOW}"

    kept_holders = after.profile.holders
    lost_holders = [who for who in before.profile.holders if who not in kept_holders]
    if lost_holders:
        return (
            f"The entry of {some(lost_holders)} restricts what they also have through {some(kept_holders)}. "
            f"Keep it for them, or first end that other access of theirs. {OR_ALLOW}"
        )
    return (
        f"Kylin adds up the entries of {some(kept_holders)}. Restrict the one that changes as the others are "
        f"restricted, or state the tables of all of them in one policy. {OR_ALLOW}"
    )


def _remedy_for_a_new_entry(gain: UnaskedGain, plan: Plan, server: Server) -> str:
    """Return the remedy for a new entry with no `tables` key that lifts another entry's restriction."""
    lifting = gain.lifting
    if gain.guess and _example(gain.guess.changed) in lifting:
        lifting = gain.guess.changed
    # Users who are alike must get the same words, so that they share a line.
    whose = "their new entry" if all(who.is_user for who in lifting) else f"the new entry of {some(lifting)}"
    restricted = []
    for entry in gain.effect.after.entries:
        if entry.tables and not entry.tables.is_all:
            restricted.append("their own entry" if entry.principal.is_user else str(entry.principal))
    cause = f"Since {whose} would be unrestricted, it would lift the restrictions of {some(restricted)}."
    if not _may_restrict(gain, server):
        return f"{cause} The login may not write restrictions, so ask a system administrator. {OR_ALLOW}"
    if plan.policy.is_single_task and _covers_an_existing_entry(plan):
        # Any `tables` on this task would also replace the restrictions of that entry.
        return (
            f"{cause} Leave the new entry out, or make it in a task of its own. There, state its tables, or set "
            "allow_widening: true to give everything."
        )
    return f"{cause} Leave the new entry out, state its tables, or write tables: all on it to give everything."


def _may_restrict(gain: UnaskedGain, server: Server) -> bool:
    """Return whether the login may write restrictions in the gain's project, as far as is known."""
    project = gain.effect.project
    return server.may_restrict([project])[project] is not False


def _covers_an_existing_entry(plan: Plan) -> bool:
    """Return whether the input names an entry that exists and may have restrictions."""
    for project in plan.projects:
        for desired in project.desired.entries:
            current = project.current.get(desired.principal)
            if current and current.permission is not Permission.ADMIN:
                return True
    return False


def guesses_let_through(plan: Plan, made: Sequence[Change]) -> Iterator[str]:
    """Yield one warning for the guessed gains that allow_widening: true has accepted, among the changes in `made`."""
    if not plan.policy.allow_widening:
        return
    changed: set[tuple[str, Principal]] = {change.key for change in made}
    risks = []
    for gain in plan.exposure.unasked:
        guess = gain.guess
        if guess is None or not guess.others:
            continue
        holders = [who for who in guess.changed if (fold(gain.effect.project), who) in changed]
        if holders:
            risks.append(_risk_let_through(gain, holders, guess.others))
    if risks:
        yield (
            f"{' '.join(dict.fromkeys(risks))} This login can't see who is in which group, and allow_widening let it "
            "go on. If you aren't sure, ask a system administrator, and undo the change for anyone whom it concerns."
        )


def _risk_let_through(gain: UnaskedGain, changed: Sequence[Principal], others: Sequence[Principal]) -> str:
    """Return a sentence that says who may gain what by the change to these holders' entries."""
    if _example(changed).is_user:
        condition = f"If a member of {some(others)} is among these names ({_named(changed)})"
    elif _example(others).is_user:
        condition = f"If a member of {some(changed)} is among these names ({_named(others)})"
    else:
        condition = f"If anyone is in both {some(changed)} and {some(others)}"
    return f"{condition}, the change in project {gain.effect.project!r} lets them {words_for(gain)}."
