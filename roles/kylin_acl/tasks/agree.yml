---
- name: Take a digest of each host's variables
  ansible.builtin.set_fact:
    _kylin_acl_digests: "{{ lookup('olap.kylin.private_options', 'digests') }}"
  no_log: true

- name: Refuse hosts whose variables differ # noqa: run-once[task]
  ansible.builtin.fail:
    msg: "{{ _kylin_acl_refusal }}"
  when: _kylin_acl_refusal | length > 0
  run_once: true
  vars:
    _kylin_acl_each: "{{ ansible_play_batch | map('extract', hostvars, '_kylin_acl_digests') }}"
    _kylin_acl_refusal: "{{ dict(ansible_play_batch | zip(_kylin_acl_each)) | olap.kylin.private_disagreement }}"
