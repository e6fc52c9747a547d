---
# --limit would leave a play on localhost without a host, and Ansible would exit 0. So the play then takes the hosts
# that the limit leaves, with their variables. Ansible itself fails if it leaves none, unless the inventory is empty.
- name: "{{ _kylin_acl_title | default('Check the policy') }}"
  hosts: >-
    {{ 'localhost' if ansible_limit is not defined
       else 'all,localhost' if groups['all'] or ansible_limit == 'localhost'
       else undef(hint='--limit leaves no host, since the inventory is empty; leave it out.') }}
  gather_facts: false
  strategy: ansible.builtin.linear
  tasks:
    - name: Run the role
      ansible.builtin.import_role:
        name: olap.kylin.kylin_acl
        rolespec_validate: false # the job checks its variables itself, once it has marked its result file as failed
        tasks_from: "{{ _kylin_acl_entry_point | default('validate') }}"
