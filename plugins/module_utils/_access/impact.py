# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Work out who gains and who loses what between two access models.

This is what a plan shows its reviewer, and what `allow_widening: false` and `max_users_losing` judge.

`exposure` also works out who gains, but only what the input doesn't ask for, and from no more than a project's
administrator can read. This module knows nothing of the input. It lists every difference, and needs whole models.

Kylin doesn't always enforce the restrictions that it stores, so a gain or a loss has a `Basis`: it holds by what is
stored, by what is enforced, or by both. A `View` is what a user's queries return.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain

from .._model.entries import Permission
from .._model.names import Principal, in_order
from .._model.tables import Access, Gain, gains
from .cohorts import Cohort, any_user
from .comparison import Comparison, Perspective, ProfilePair
from .enforcement import Basis
from .model import AccessModel
from .views import View


@dataclass(frozen=True)
class Effect:
    """What some users gain and lose in one project. The same entries count for all of them, before and after.

    A gain or loss that holds on one basis only is an effect of its own. For example, hiding a column that Kylin shows
    anyway is a loss with only=STORED.
    """

    project: str
    users: tuple[Principal, ...]
    gains: tuple[Gain, ...]
    losses: tuple[Gain, ...]
    before: View
    after: View
    only: Basis | None = None  # None if it holds both as stored and as enforced

    @property
    def audience(self) -> tuple[str, Principal]:
        """Return a key that is the same for the effects of one impact on the same users in the same project.

        Two such effects have all of their users in common or none, so the first user stands for what may be thousands.
        """
        return self.project, self.users[0]


def impact(before: AccessModel, after: AccessModel, among: Collection[Principal] | None = None) -> list[Effect]:
    """Return the effects on all users, or only on the users in `among`, ordered by project and by first user."""
    effects = []
    for comparison in _projects_that_may_differ(before, after):
        in_project = []
        for profiles, their_cohorts in _concerned_users(comparison, among):
            users = tuple(in_order(chain.from_iterable(their_cohorts)))
            in_project += _on_each_basis(comparison, users, profiles)
        effects += sorted(in_project, key=lambda effect: effect.users[0])
    return effects


def anyone_gains(before: AccessModel, after: AccessModel, among: Collection[Principal]) -> bool:
    """Return whether `impact` would find a gain. It stops at the first, and spares listing a whole group's users."""
    for comparison in _projects_that_may_differ(before, after):
        for profiles, their_cohorts in _concerned_users(comparison, among):
            example = any_user(their_cohorts[0])
            effects = _on_each_basis(comparison, (example,), profiles)
            if any(effect.gains for effect in effects):
                return True
    return False


def gains_on(basis: Basis, effects: Sequence[Effect]) -> list[Effect]:
    """Return one effect for each set of users who gain, or may gain, on that basis in a project.

    It has all of their gains on that basis. Its `losses` and its `only` are those of one part, and mean nothing here.
    """
    joined: dict[tuple[str, Principal], Effect] = {}
    for effect in effects:
        if not effect.gains or effect.only not in (None, basis, Basis.UNKNOWN):
            continue
        key = effect.audience
        if key in joined:
            joined[key] = replace(joined[key], gains=joined[key].gains + effect.gains)
        else:
            joined[key] = effect
    return list(joined.values())


def users_gaining(effects: Iterable[Effect]) -> list[Principal]:
    """Return, in order, the users who gain anything. They may lose something too."""
    return _users_of(effect for effect in effects if effect.gains)


def users_losing(effects: Iterable[Effect]) -> list[Principal]:
    """Return, in order, the users who lose anything. They may gain something too."""
    return _users_of(effect for effect in effects if effect.losses)


def _users_of(effects: Iterable[Effect]) -> list[Principal]:
    """Return each user of these effects once, in order."""
    # A company-wide group puts every user into many projects, and text is a much cheaper key than a Principal.
    users_by_key: dict[str, Principal] = {}
    for effect in effects:
        for who in effect.users:
            users_by_key.setdefault(who.key, who)
    return in_order(users_by_key.values())


def _projects_that_may_differ(before: AccessModel, after: AccessModel) -> Iterator[Comparison]:
    """Yield a comparison of each project, in the order of their folded names, unless it is certainly unchanged."""
    for key in sorted({*before.projects, *after.projects}):
        # AccessModel.after reuses the objects that no change touches, so for most projects there is nothing to compare.
        is_unchanged = before.projects.get(key) is after.projects.get(key) and before.accounts is after.accounts
        if not is_unchanged:
            yield Comparison(before, after, key)


def _concerned_users(
    comparison: Comparison, among: Collection[Principal] | None
) -> Iterator[tuple[ProfilePair, list[Cohort]]]:
    """Yield each pair of profiles for which something changes in the project, with the cohorts of its users."""
    old = comparison.old
    new = comparison.new
    changed_holders = {who for who in comparison.holders if old.entries.get(who) != new.entries.get(who)}
    concerns_everyone = old.catalogue != new.catalogue or old.gaps != new.gaps
    for profiles, their_cohorts in comparison.cohorts_by_profiles(among).items():
        if (
            concerns_everyone
            or profiles.before != profiles.after
            or changed_holders.intersection(profiles.after.holders)
        ):
            yield profiles, their_cohorts


def _on_each_basis(comparison: Comparison, users: tuple[Principal, ...], profiles: ProfilePair) -> list[Effect]:
    """Return the effects on users with these profiles, so that no gain or loss stands in two of them.

    First comes what holds both as enforced and as stored, then what holds on one of the two, and then what each
    further perspective adds.
    """

    def effect_from(perspective: Perspective) -> Effect:
        old, new = perspective.of(profiles)
        return Effect(comparison.name, users, _gained(old, new), _lost(old, new), old, new)

    enforced = effect_from(comparison.enforced)
    stored = enforced if comparison.stored is comparison.enforced else effect_from(comparison.stored)
    parts = [
        _common(enforced, stored),
        _beyond(enforced, stored, Basis.ENFORCED),
        _beyond(stored, enforced, Basis.STORED),
    ]
    for perspective in comparison.others:
        further = effect_from(perspective)
        applies_doubtful_filters = perspective.basis is not Basis.UNKNOWN
        if applies_doubtful_filters:
            # Kylin may ignore these filters. Removing one may show more rows, so it is a gain. Adding one can't be
            # counted on to hide any, so it is no loss.
            further = replace(further, losses=())
        for part in parts:
            further = _beyond(further, part, perspective.basis)
        parts.append(further)
    return [part for part in parts if part.gains or part.losses]


def _common(effect: Effect, other: Effect) -> Effect:
    """Return the effect with only the gains and losses that the other has too."""
    other_gains = set(other.gains)
    other_losses = set(other.losses)
    return replace(
        effect,
        gains=tuple(gain for gain in effect.gains if gain in other_gains),
        losses=tuple(loss for loss in effect.losses if loss in other_losses),
    )


def _beyond(effect: Effect, other: Effect, only: Basis) -> Effect:
    """Return the effect with only the gains and losses that the other lacks, marked as holding on one basis."""
    other_gains = set(other.gains)
    other_losses = set(other.losses)
    return replace(
        effect,
        gains=tuple(gain for gain in effect.gains if gain not in other_gains),
        losses=tuple(loss for loss in effect.losses if loss not in other_losses),
        only=only,
    )


def _gained(old: View, new: View) -> tuple[Gain, ...]:
    """Return what a user gains from the old view to the new one."""
    gained = []
    if usable_permission(new) > usable_permission(old):
        gained.append(Gain("level"))  # the word for a permission in results and saved plans
    if new.may_query:
        if not _surely_could_query(old, new):
            gained.append(Gain("data_query"))
        gained += gains(surely_seen(old, new), new.tables)
    return tuple(gained)


def _lost(old: View, new: View) -> tuple[Gain, ...]:
    """Return what a user loses from the old view to the new one. An unknown data_query counts as on in both."""
    lost = []
    if usable_permission(new) < usable_permission(old):
        lost.append(Gain("level"))
    if old.may_query:
        still_seen: Mapping[str, Access] = {}
        if new.may_query:
            still_seen = _without(new.tables, new.failing - old.failing)
        else:
            lost.append(Gain("data_query"))
        lost += gains(still_seen, old.tables)
    return tuple(lost)


def _surely_could_query(old: View, new: View) -> bool:
    """Return whether the user could query before.

    An unknown data_query normally counts as on. But if it is unknown before and on afterwards, the change may be what
    turns it on, so it counts as off, and the gain is reported.
    """
    may_be_turned_on = old.data_query is None and new.data_query is True
    return old.may_query and not may_be_turned_on


def surely_seen(old: View, new: View) -> Mapping[str, Access]:
    """Return what the user saw before, for counting gains.

    A table on which queries failed before, and no longer fail, is left out, so that repairing it counts as a gain.
    """
    if not _surely_could_query(old, new):
        return {}
    return _without(old.tables, old.failing - new.failing)


def _without(tables: Mapping[str, Access], failing: frozenset[str]) -> Mapping[str, Access]:
    """Return the tables without the failing ones. In the usual case that none fails, nothing is copied."""
    if not failing:
        return tables
    return {name: access for name, access in tables.items() if name not in failing}


def usable_permission(view: View) -> Permission | int:
    """Return the user's permission, or 0, which is below every permission, if they have none or can't log in."""
    if view.profile.disabled or view.permission is None:
        return 0
    return view.permission
