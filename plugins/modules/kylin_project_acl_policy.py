#!/usr/bin/python
# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)

from __future__ import annotations

DOCUMENTATION = r"""
module: kylin_project_acl_policy
short_description: Make the access to many Apache Kylin projects match a policy
version_added: 1.0.0
description:
  - Applies the entries of many Kylin 5 projects in one task, and can revoke all others.
  - Every project is read and checked before any is written. A refusal lists every problem with its place in the input.
  - An entry that is already right gets no write. A level change keeps the entry's row filters, masks and flag.
author: The olap.kylin maintainers (!UNKNOWN)
extends_documentation_fragment:
  - olap.kylin.kylin
  - olap.kylin.kylin.writing
options:
  projects:
    description:
      - A list of projects. Those not listed are never touched. An unknown key is refused, at any depth.
      - Each has a C(name) and C(entries), and may have C(exclusive), which overrides O(exclusive).
      - Each of its C(entries) takes C(type), C(name) or C(names), C(permission), C(data_query) and C(state),
        as M(olap.kylin.kylin_project_acl) does.
      - A project listed twice, or two different wishes for one name in a project, is refused.
    type: raw
    required: true
  exclusive:
    description:
      - Revoke every entry of a listed project that the policy doesn't list.
      - 'Only C(entries: []) empties a project. Null, an empty string, or entries that wish nobody present are refused.'
      - With O(on_missing=skip), nothing is revoked this way in a project where a name was skipped,
        since it may be a typo.
    type: bool
    default: false
  unmanaged:
    description:
      - Entries that O(exclusive) leaves alone, as a list of dictionaries with a C(type) and a C(name).
      - In the name, C(*) stands for any text and C(?) for one character.
    type: raw
    default: []
  max_revocations:
    description:
      - Refuse the whole plan if it has more revocations than this. Left out, there is no limit.
      - It guards against a template that yields an empty list by mistake.
    type: int
seealso:
  - module: olap.kylin.kylin_project_acl
  - module: olap.kylin.kylin_project_acl_info
"""

EXAMPLES = r"""
# The connection comes from KYLIN_URL, KYLIN_USERNAME and KYLIN_PASSWORD.
- name: Allow exactly these entries, and leave service accounts alone
  olap.kylin.kylin_project_acl_policy:
    exclusive: true
    max_revocations: 20
    unmanaged:
      - {type: user, name: "svc_*"}
    projects:
      - name: sales
        entries:
          - {type: user, name: ann, permission: ADMIN}
          - {type: group, names: [analysts, finance], permission: QUERY}
      - name: archive
        entries: []
"""

RETURN = r"""
changes:
  description:
    - What the task changed, as read back from the server, sorted. In check mode, what it would change.
    - A task that fails after a write still reports it here.
  returned: always
  type: list
  elements: dict
  contains:
    project:
      description: The project.
      type: str
    type:
      description: V(user) or V(group).
      type: str
    name:
      description: The name, as Kylin spells it.
      type: str
    action:
      description: V(grant), V(update) or V(revoke).
      type: str
    before:
      description: The entry's C(permission) and C(data_query) before; null for a grant.
      type: dict
    after:
      description:
        - The entry's C(permission) and C(data_query) after; null for a revoke.
        - In check mode, a flag that the server will choose is null.
      type: dict
  sample:
    - project: sales
      type: user
      name: ann
      action: update
      before: {permission: MANAGEMENT, data_query: true}
      after: {permission: QUERY, data_query: true}
not_applied:
  description: Changes that were planned and not made, in the shape of RV(changes). Empty unless the task failed.
  returned: always
  type: list
  elements: dict
unconfirmed:
  description:
    - Changes that were sent and could not be read back, in the shape of RV(changes). Empty unless the task failed.
    - They may have been made, so the task reports C(changed). A rerun tells.
  returned: always
  type: list
  elements: dict
missing:
  description: The projects, users and groups that O(on_missing) is about.
  returned: always
  type: list
  elements: dict
  contains:
    type:
      description: V(project), V(user) or V(group).
      type: str
    name:
      description: The name that doesn't exist.
      type: str
"""

from ..module_utils._module import WRITING_OPTIONS, KylinModule
from ..module_utils._wishes import bulk_policy


def main() -> None:
    # Ansible's own check of nested options stops at the first problem, doesn't say where it is, and is slow.
    options = {
        "projects": {"type": "raw", "required": True},
        "exclusive": {"type": "bool", "default": False},
        "unmanaged": {"type": "raw", "default": []},
        "max_revocations": {"type": "int"},
        **WRITING_OPTIONS,
    }
    KylinModule(options).write(bulk_policy)


if __name__ == "__main__":
    main()
