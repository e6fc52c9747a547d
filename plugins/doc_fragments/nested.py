# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The keys inside the options that take lists of dictionaries. Ansible joins them with each option's own description.

These options are raw, and the collection checks them itself: Ansible would convert a name such as 010, and would stop
at the first problem without saying where it is.

Ansible wants each fragment as literal text, so a few keys stand twice. A test keeps the copies alike.
"""

from __future__ import annotations


class ModuleDocFragment:
    DOCUMENTATION = r"""
options:
  protect:
    suboptions:
      project:
        description: A project or a list of them. A pattern covers each matching project of the server.
        type: raw
        required: true
      columns:
        description: Patterns of C(DATABASE.TABLE.COLUMN), such as V(*.SALARY). Only the allowed may see them unmasked.
        type: list
        elements: str
      rows:
        description:
          - In place of C(columns), the name of a column such as V(REGION).
          - In each table that has it, a user may see only the rows with their own and their groups' C(values).
        type: str
        version_added: 1.2.0
      by:
        description: Also narrow each listed entry. V(hide) and V(mask) go with C(columns), and V(filter) with C(rows).
        type: str
        choices: [hide, mask, filter]
        version_added: 1.2.0
      optional: {description: Whether the rule may match nothing., type: bool, default: false, version_added: 1.2.0}
      allow:
        description: Who may see it, besides the system administrators.
        type: list
        elements: dict
        suboptions:
          type: {description: The kind of name., type: str, choices: [user, group], required: true}
          name: {description: The user or the group., type: str, required: true}
          values:
            description: With C(rows), the values that they may see. Left out, all.
            type: list
            elements: raw
            version_added: 1.2.0
"""

    ENTRY = r"""
options:
  tables:
    suboptions:
      name: {description: 'A table, as C(DATABASE.TABLE). C(*) and C(?) are wildcards.', type: str}
      names: {description: 'Several tables, in place of C(name).', type: list, elements: str}
      except: {description: Tables to leave out of those., type: list, elements: str}
      columns: {description: The only columns that are shown. Wildcards work., type: list, elements: str}
      hide: {description: 'In place of C(columns), those that are not shown.', type: list, elements: str}
      masks: {description: 'For each column to mask, V(AS_NULL) or V(DEFAULT).', type: dict}
      only_if:
        description: 'Columns that show only on some rows, as in C({BONUS: {HR.EMP.GRADE: [A, B]}}).'
        type: dict
      rows:
        description: Conditions that must all hold for a row to show.
        type: list
        elements: dict
        suboptions:
          <<: &condition
            column: {description: The column of a condition., type: str}
            in: {description: The values of which the column must have one., type: list, elements: raw}
            like: {description: SQL patterns of which a text column must match one., type: list, elements: str}
          any:
            description: In place of a condition, several of which one must hold.
            type: list
            elements: dict
            suboptions:
              <<: *condition
              all:
                description: Conditions that must all hold. For this, C(any) must be the only item of C(rows).
                type: list
                elements: dict
                suboptions: *condition
"""

    USER = r"""
options:
  groups:
    suboptions:
      name: {description: The name. An item without other keys may be just that text., type: str, required: true}
      expires: {description: 'The last day (UTC) of the membership, such as V(2027-03-31).', type: str}
      comment: {description: 'A note for reviewers, which the diff shows. Kylin never gets it.', type: str}
"""

    GROUP = r"""
options:
  members:
    suboptions:
      name: {description: The name. An item without other keys may be just that text., type: str, required: true}
      expires: {description: 'The last day (UTC) of the membership, such as V(2027-03-31).', type: str}
      comment: {description: 'A note for reviewers, which the diff shows. Kylin never gets it.', type: str}
"""

    POLICY = r"""
options:
  projects:
    suboptions:
      name: {description: 'A project, or a pattern with C(*) or C(?).', type: str, required: true}
      exclusive: {description: Whether to revoke its unlisted entries. This overrides O(exclusive)., type: bool}
      entries:
        description: Required. Each is like a task of M(olap.kylin.kylin_project_acl).
        type: list
        elements: dict
        suboptions:
          <<: &named
            name: {description: One name. It is never split. Either this or C(names) is required., type: str}
            names: {description: Several names., type: list, elements: str}
            state: {description: Whether it should exist., type: str, choices: [present, absent], default: present}
            comment: &comment
              description: A note for reviewers, which the diff shows. Kylin never gets it.
              type: str
          type: &type {description: The kind of name., type: str, choices: [user, group], required: true}
          permission:
            description: The level. It is required unless the entry is absent.
            type: str
            choices: [QUERY, OPERATION, MANAGEMENT, ADMIN]
          data_query: {description: 'The flag without which no query runs. Left out, it is not managed.', type: bool}
          expires: {description: 'The last day (UTC) of the entry, such as V(2027-03-31).', type: str}
          tables:
            description: A list of these tables and no other, or V(all). Left out, restrictions are not managed.
            type: raw
            suboptions:
              name: {description: 'A table, as C(DATABASE.TABLE). C(*) and C(?) are wildcards.', type: str}
              names: {description: 'Several tables, in place of C(name).', type: list, elements: str}
              except: {description: Tables to leave out of those., type: list, elements: str}
              columns: {description: The only columns that are shown. Wildcards work., type: list, elements: str}
              hide: {description: 'In place of C(columns), those that are not shown.', type: list, elements: str}
              masks: {description: 'For each column to mask, V(AS_NULL) or V(DEFAULT).', type: dict}
              only_if:
                description: 'Columns that show only on some rows, as in C({BONUS: {HR.EMP.GRADE: [A, B]}}).'
                type: dict
              rows:
                description: Conditions that must all hold for a row to show.
                type: list
                elements: dict
                suboptions:
                  <<: &condition
                    column: {description: The column of a condition., type: str}
                    in: {description: The values of which the column must have one., type: list, elements: raw}
                    like: {description: SQL patterns of which a text column must match one., type: list, elements: str}
                  any:
                    description: In place of a condition, several of which one must hold.
                    type: list
                    elements: dict
                    suboptions:
                      <<: *condition
                      all:
                        description: Conditions that must all hold. For this, C(any) must be the only item of C(rows).
                        type: list
                        elements: dict
                        suboptions: *condition
  users:
    suboptions:
      <<: *named
      groups:
        description: The groups to be in.
        type: list
        elements: dict
        suboptions: &membership
          name: {description: The name. An item without other keys may be just that text., type: str, required: true}
          expires: {description: 'The last day (UTC) of the membership, such as V(2027-03-31).', type: str}
          comment: *comment
      remove_groups: {description: The groups to leave., type: list, elements: str}
      exclusive: {description: Whether C(groups) is the whole list., type: bool, default: false}
      disabled: {description: 'Whether the user is kept from logging in. Left out, it is not managed.', type: bool}
      expires: {description: The last day (UTC) before the user is disabled., type: str}
  groups:
    suboptions:
      <<: *named
      members: {description: The users to be in the group., type: list, elements: dict, suboptions: *membership}
      remove_members: {description: The users to take out of it., type: list, elements: str}
      exclusive: {description: Whether C(members) is the whole list., type: bool, default: false}
  unmanaged:
    suboptions:
      type: *type
      name: {description: 'The user or the group. C(*) and C(?) are wildcards.', type: str, required: true}
"""
