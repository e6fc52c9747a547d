---
- name: Act once for all hosts, on the controller
  vars:
    ansible_connection: local
    ansible_become: false
  block:
    - name: Let the hosts compare their settings
      olap.kylin.private_job: {job: export, vote: true}
      register: _kylin_acl_vote
      when: ansible_play_batch | length > 1

    - name: Write the export
      olap.kylin.private_job: {job: export}
