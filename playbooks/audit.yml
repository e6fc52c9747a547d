---
- name: Audit Kylin's project access against the policy
  hosts: localhost
  gather_facts: false
  tasks:
    - name: Run the role's audit entry point
      ansible.builtin.import_role:
        name: olap.kylin.kylin_acl
        tasks_from: audit
