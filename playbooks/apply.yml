---
- name: Make Kylin's project access match the policy
  hosts: localhost
  gather_facts: false
  tasks:
    - name: Run the role's main entry point
      ansible.builtin.import_role:
        name: olap.kylin.kylin_acl
        tasks_from: main
