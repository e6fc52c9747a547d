---
kylin_acl_groups:
  - {name: interns, members: [{name: ann, expires: "2099-08-31"}]}
kylin_acl_projects:
  - name: hr
    entries:
      - {type: group, name: interns, permission: QUERY}
