---
- name: Manage access to the sales project
  hosts: localhost
  gather_facts: false
  tasks:
    - name: Let the analysts query
      olap.kylin.kylin_project_acl:
        project: sales
        type: group
        name: analysts
        permission: QUERY

    - name: Lower Ann's level
      olap.kylin.kylin_project_acl:
        project: sales
        type: user
        name: ann
        permission: QUERY

    - name: Revoke Bob's entry
      olap.kylin.kylin_project_acl:
        project: sales
        type: user
        name: bob
        state: absent

    - name: List the entries
      olap.kylin.kylin_project_acl_info:
        project: sales
      register: sales

    - name: Show them
      ansible.builtin.debug:
        var: sales.entries
