---
kylin_acl_projects:
  - name: hr
    entries:
      - {type: user, name: bob, permission: QUERY}
