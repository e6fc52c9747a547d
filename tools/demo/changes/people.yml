---
kylin_acl_users:
  - {name: hana, groups: [analysts]} # a hire
  - {name: farid, groups: [accounting], remove_groups: [analysts]} # a move
  - {name: dana, state: absent} # a leaver
