---
- name: Report who can do what in Kylin
  hosts: localhost
  gather_facts: false
  tasks:
    - name: Run the role's report entry point
      ansible.builtin.import_role:
        name: olap.kylin.kylin_acl
        tasks_from: report
