---
- name: Export Kylin's project access
  hosts: localhost
  gather_facts: false
  tasks:
    - name: Run the role's export entry point
      ansible.builtin.import_role:
        name: olap.kylin.kylin_acl
        tasks_from: export
