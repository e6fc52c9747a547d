---
- name: Compare Kylin with the policy
  olap.kylin.kylin_project_acl_policy:
    projects: "{{ kylin_acl_projects }}"
    on_missing: fail # skip would hide the unlisted entries of a project with a missing name
  module_defaults:
    olap.kylin.kylin_project_acl_policy: "{{ {'exclusive': true} | combine(lookup('olap.kylin.private_options', 'policy')) }}"
  check_mode: true
  diff: false
  register: _kylin_acl_plan
  changed_when: false
  failed_when:
    - _kylin_acl_plan is failed
    - not (_kylin_acl_plan.not_applied | default([]) or _kylin_acl_plan.missing | default([]))

- name: Look for projects that the policy doesn't list
  olap.kylin.kylin_project_acl_info:
  module_defaults:
    olap.kylin.kylin_project_acl_info: "{{ lookup('olap.kylin.private_options', 'connection') }}"
  register: _kylin_acl_server
  failed_when: false

- name: Judge the drift
  vars:
    _kylin_acl_audit: >-
      {{ {'plan': _kylin_acl_plan, 'server': _kylin_acl_server, 'projects': kylin_acl_projects} | olap.kylin.private_audit }}
  block:
    - name: Show the drift, as the changes that would mend it
      ansible.builtin.debug:
        msg: "{{ _kylin_acl_audit.lines }}"

    - name: Fail if there is drift
      ansible.builtin.fail:
        msg: "{{ _kylin_acl_audit.verdict }}"
      when: _kylin_acl_audit.verdict | length > 0
