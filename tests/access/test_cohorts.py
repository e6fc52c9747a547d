"""Cohorts, against a plain sorting of the users one by one."""

from random import Random

from ansible_collections.olap.kylin.plugins.module_utils._access.cohorts import cohorts
from ansible_collections.olap.kylin.plugins.module_utils._model.accounts import Account, Accounts, User
from ansible_collections.olap.kylin.plugins.module_utils._model.names import ALL_USERS, ROLE_ADMIN, group, user
from support.chance import some

USERS = [user(f"user{number}") for number in range(25)]
# The chance that a user is in each group.
CHANCES = {group("large"): 0.7, group("half"): 0.5, group("small"): 0.2, group("tiny"): 0.04, ROLE_ADMIN: 0.05}
HOLDERS = [*USERS[:4], *CHANCES, ALL_USERS]


def random_account(random):
    groups = frozenset(name for name, chance in CHANCES.items() if random.random() < chance)
    return Account(groups, disabled=random.random() < 0.06)


def random_states(random):
    """Return the accounts at two moments, between which a few users are changed, created or deleted."""
    before = {who: User(who, random_account(random)) for who in USERS if random.random() < 0.95}
    after = {who: state for who, state in before.items() if random.random() < 0.95}
    for who in random.sample(USERS, 2):
        after[who] = User(who, random_account(random))
    return [Accounts(users, frozenset(CHANCES)) for users in (before, after)]


def counts_for(holder, who, state):
    return who in state.users and (holder == who or holder in state.users[who].groups)


def expected_cohorts(states, holders, among, also_by):
    users_by_traits = {}
    for who in USERS if among is None else among:
        traits = set()
        for moment, state in enumerate(states):
            traits.update((moment, holder) for holder in [*holders, *also_by] if counts_for(holder, who, state))
            if who in state.disabled:
                traits.add((moment, "disabled"))
        if any(counts_for(ROLE_ADMIN, who, state) for state in states):
            users_by_traits[who] = {who}
        elif any(counts_for(holder, who, state) for holder in holders for state in states):
            users_by_traits.setdefault(frozenset(traits), set()).add(who)
    return list(users_by_traits.values())


def in_order(user_sets):
    return sorted(sorted(users) for users in user_sets)


def test_two_users_share_a_cohort_exactly_if_nothing_tells_them_apart():
    for seed in range(400):
        random = Random(seed)
        states = random_states(random)
        holders = some(random, HOLDERS, least=0)
        also_by = random.sample(HOLDERS, random.randint(0, 3))
        among = random.choice([None, some(random, USERS, least=0)])
        expected = expected_cohorts(states, holders, among, also_by)
        assert in_order(cohorts(states, holders, among, also_by)) == in_order(expected), seed
