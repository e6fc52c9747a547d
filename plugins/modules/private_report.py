#!/usr/bin/python
# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)

from __future__ import annotations

DOCUMENTATION = r"""
module: private_report
short_description: Write the review report of the kylin_acl role (private)
description:
  - For the role C(olap.kylin.kylin_acl) alone. It may change in any release. Use the playbook C(olap.kylin.report).
  - It writes the files itself, so that who has access to what stays out of Ansible's logs, and no name is masked.
    It is also far quicker than handing every row to Ansible.
author: The olap.kylin maintainers (!UNKNOWN)
extends_documentation_fragment:
  - olap.kylin.kylin
options:
  dest:
    description: The directory to write to.
    type: path
    required: true
  page:
    description: The directory that holds the page's template, style and script.
    type: path
    required: true
"""

EXAMPLES = r"""
- name: Write the review report
  ansible.builtin.import_role:
    name: olap.kylin.kylin_acl
    tasks_from: report
"""

RETURN = r"""
"""

from ..module_utils._module import KylinModule
from ..module_utils._report import write_report


def main() -> None:
    module = KylinModule({"dest": {"type": "path", "required": True}, "page": {"type": "path", "required": True}})
    module.read(lambda api, options: write_report(api, options, module.check_mode))


if __name__ == "__main__":
    main()
