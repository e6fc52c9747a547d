---
- name: Audit Kylin's access against the policy
  ansible.builtin.import_playbook: private/run.yml
  vars:
    _kylin_acl_title: Audit Kylin's access against the policy
    _kylin_acl_entry_point: audit
  tags: [always] # it only reads Kylin, and must never pass by being skipped
