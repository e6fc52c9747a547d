---
ancestor: null
releases:
  1.0.0:
    release_date: "2026-12-24"
    changes:
      release_summary: Manage, export, audit and report access to Apache Kylin 5 projects.
    modules:
      - {name: kylin_effective_access_info, namespace: "", description: "Show who can really do what, and why."}
      - {name: kylin_project_acl, namespace: "", description: "Grant, change or revoke access to projects."}
      - {name: kylin_project_acl_info, namespace: "", description: List the access entries of projects.}
      - {name: kylin_project_acl_policy, namespace: "", description: Make the access to many projects match a policy.}
    plugins:
      lookup:
        - {name: policy_csv, namespace: null, description: Read a policy from a spreadsheet saved as CSV.}
    objects:
      role:
        - {name: kylin_acl, namespace: null, description: "Apply, export, audit and report project access."}
  1.1.0:
    release_date: "2026-12-25"
    changes:
      release_summary: Restrictions, accounts, policy files, backups, saved plans, and who sees what.
      major_changes:
        - Entries take ``tables``, with columns, rows and masks, as well as ``expires`` and ``comment``.
        - The policy module and the role take ``users``, ``groups`` and ``initial_passwords``.
        - Every writing module takes ``impact``, ``allow_widening``, ``max_users_losing`` and ``protect``.
        - The role reads policy files itself with ``kylin_acl_policy``, and limits them with ``kylin_acl_scopes``.
          ``schemas/policy.schema.json`` describes them to an editor.
        - New playbooks and entry points ``validate``, ``backup`` (policy format 2) and ``plan``, whose file
          ``kylin_acl_from_plan`` applies.
        - The report has exact choices, shows restrictions, writes ``kylin-restrictions.csv``, and compares with an
          earlier report through ``kylin_acl_report_since``.
      minor_changes:
        - kylin_project_acl_info - ``restrictions`` adds each entry's tables, and an empty answer says why.
        - kylin_acl - new variables ``kylin_acl_only``, ``kylin_acl_complete`` and ``kylin_acl_result_file``.
        - kylin_acl - every job names its server, and a long one shows its progress.
        - kylin_acl - the audit sets ``kylin_acl_audit_result`` and the custom statistic ``kylin_acl_audit``.
        - policy_csv - takes the column ``expires``, and decrypts a file that is encrypted with Vault.
      bugfixes:
        - Each write rests on the latest reading. A change that someone else has overtaken is not made, and the task fails.
        - An entry in another spelling than its account's no longer passes for the one that Kylin honours.
        - A write that may still land is ``unconfirmed``, and a revoke that Kylin left half done is finished or named.
        - An interrupted task begins no further project.
        - A system administrator's flag is null, not false, where Kylin doesn't show that they hold it.
        - kylin_acl - ``module_defaults`` for the single modules, an inventory's variables and ``delegate_to`` are honoured
          or refused, where they were dropped. ``--limit``, ``--tags`` and a condition no longer skip a job silently.
        - kylin_acl - ``export`` refuses a login without projects and a path that names no file, and no longer masks names.
    modules:
      - {name: kylin_data_access_info, namespace: "", description: "Show who sees which tables, columns and rows, and why."}
      - {name: kylin_group, namespace: "", description: "Create or delete groups, and set their members."}
      - {name: kylin_group_info, namespace: "", description: "List the groups, with their members."}
      - {name: kylin_user, namespace: "", description: "Create, change or delete users."}
      - {name: kylin_user_info, namespace: "", description: List the users.}
  1.2.0:
    release_date: "2026-12-25"
    changes:
      release_summary: What Kylin really enforces, how to close its gaps, and rules for a whole company.
      major_changes:
        - Who sees what, the impact, the guards and the report count what Kylin enforces as well as what it stores.
          A default Kylin enforces no list of tables and no hidden column, so a guard may now refuse a plan that it passed.
          ``enforcement`` (``kylin_acl_enforcement``) chooses ``report``, ``require`` or ``assume``, and ``gaps`` is returned.
        - The playbook and entry point ``verify`` proves with queries that Kylin enforces each kind of restriction.
        - A project's name may be a pattern. ``protect`` takes project patterns, ``rows`` and ``optional``, and with ``by`` it
          narrows each listed entry.
        - Memberships and users take ``expires`` and ``comment``. ``revoke_only`` (``kylin_acl_revoke_only``) only takes
          access away, and returns the rest as ``held_back`` and ``account_held_back``.
        - The playbook and entry point ``adopt`` writes today's access as a short policy.
      minor_changes:
        - kylin_data_access_info - ``explain`` returns ``denied``, the reasons why a user doesn't see something in full.
          The report's page gives them too.
        - The report writes the review sheet ``kylin-entries.csv``, and has choices for who can query and how a column is shown.
          A finding says what is undone, for whom, and the remedy.
        - "``ansible-doc`` describes every nested key."
        - kylin_acl - the audit prints the YAML that would accept each drifted entry, and what expires within
          ``kylin_acl_expiry_days``.
        - Saved plans are version 2. They end with what they grant, or after ``kylin_acl_plan_days``, and a finished apply
          leaves a receipt that stops a second one. Version 1 goes on applying.
        - The diff and the plan's summary show an entry's ``expires`` and ``comment``, and of a long filter the values that change.
        - Changes to entries by which nobody gains go before users leave their groups. ``protect`` and ``allow_widening``
          must hold after each change, and not only at the end.
        - A warning names a null safeguard, an empty scope, ``absent`` beside a list, a table that drops a pattern's
          restrictions, a renamed column, a filter that ``ALL_USERS`` lifts, and what ``kylin_acl_only`` leaves undone.
        - kylin_acl - the audit says how accounts are, and not what was done, and gives the warnings of an apply.
      security_fixes:
        - "``protect`` refuses a breach that grows, and takes restrictions that Kylin doesn't show for unknown."
        - "``max_users_losing`` counts a possible loss, and ``on_missing: skip`` no longer takes a masked table away."
        - A user's new password is set before they are enabled. A password that a missing space put into a key isn't shown.
        - kylin_acl - a scope bounds what a deletion takes along, and no job writes over its policy or plan.
        - kylin_acl - an imported ``apply`` writes only when ``--tags`` and ``--limit`` choose it.
      bugfixes:
        - A table or column whose stored name has spaces around it is backed up and restored as it is.
        - The report prints the restrictions of a long selection, and whole names. It keeps its place on Back, lists a
          lost project among the changes, takes a narrower filter for a loss, and names the entry that shows a column.
        - A ditto mark in a spreadsheet is refused, where it swallowed a row.
        - kylin_acl - an undefined variable leaves a failed result file, and ``kylin_acl_audit`` may reach the next job.
        - The writing stops after the current change when ``ansible-playbook`` is killed.
        - kylin_acl - a ``plan`` that fails leaves no earlier plan behind, and a refused one says so first.
        - kylin_acl - a saved plan never erases restrictions that were added since, and no longer takes a move by hand for its own.
    modules:
      - {name: kylin_project, namespace: "", description: "Create a project, and turn its pushdown off or on."}
      - {name: kylin_project_info, namespace: "", description: "List projects, and what Kylin doesn't enforce in them."}
    objects:
      role:
        - {name: kylin_enforcer, namespace: null, description: "Make Kylin enforce the tables, columns and row filters that it stores."}
  2.0.0:
    release_date: "2026-12-31"
    changes:
      release_summary: >-
        Safe with no option set, right on a real Kylin, and able to end access. To upgrade from 1.2, take the steps under
        the breaking changes in their order. If you only grant, revoke and list in projects without restrictions, there is
        nothing to do.
      breaking_changes:
        - >-
          If you ran the role ``kylin_enforcer``, install this release, run the role again and restart Kylin, one node at a
          time. 1.2's settings make a
          model with a filter condition fail to build, and its class lets some queries past a row filter. Until then, the
          gap ``quoted_names`` holds. If a project's own settings name ``olap.kylin.EnforceRows``, remove that first.
        - >-
          Pushdown now counts against every restriction, and not only masks. Turn it off with ``kylin_project`` wherever
          anything is restricted, and turn ``kylin.query.query-with-execute-as`` off. Then run ``verify`` against each node.
        - >-
          ``enforcement`` (``kylin_acl_enforcement``) defaults to ``require``, so a run fails if a gap affects a restriction
          that it states or gives data through. Close the gaps, or set ``report`` to accept them. A project's ADMIN can't
          read the settings, and must set ``report`` or ``assume`` to restrict.
        - >-
          A run that shows anyone more than its input says is refused, and ``allow_widening`` has no default. Where a new
          entry is meant to lift another's restriction, add ``tables: all``, in a spreadsheet as the column ``tables``. Where
          a revoke is meant to unmask, set ``allow_widening: true`` on that task. Remove a blanket ``allow_widening: true``.
        - >-
          A run fails after its writes if it leaves something unmet, where it warned. That covers a rule with ``by`` that is
          still breached, a narrowing that ``revoke_only`` held back, and ``tables`` that Kylin won't take. Run ``plan``, and
          mend what its summary opens with. Where a rule can't tell what an entry has, state its ``tables``.
        - >-
          These slips are refused, each with its remedy, so run ``validate`` and your playbooks with ``--check``. A null
          ``unmanaged``, ``max_revocations``, ``max_users_losing``, ``allow_widening``, ``expires``, ``kylin_acl_exclusive`` or
          filter of an info module (use ``default(omit)``). ``state: absent`` beside ``members``, ``groups``, a list of ``tables`` or a future ``expires``
          (use ``remove_members`` or ``remove_groups``, or drop the key). Only disabling, or taking groups from, a name that
          doesn't exist (add ``groups: []`` to create it). An exact table that drops a pattern's restrictions (use ``except``).
        - >-
          ``kylin_acl_from_plan`` beside ``kylin_acl_policy`` refuses a plan that was made from another policy, or by 1.2, and
          a new plan lasts 7 days. Plan again after the upgrade, and set ``kylin_acl_plan_days`` if reviews take longer.
        - >-
          ``adopt`` and ``backup`` write format 3, whose apply revokes unlisted entries and disables unlisted users. To restore
          without that, pass ``kylin_acl_exclusive=false``. Older files keep their meaning. To let deleted lines take access
          away in one, add ``kylin_acl_exclusive: true`` to it, and read the plan.
        - >-
          ``export`` writes format 2, with the ``tables`` of restricted entries, and quotes only where YAML needs it. Applying
          it needs those tables. To copy levels alone to another server, delete ``tables`` from the file.
        - >-
          With LDAP or SAML, a run that would change an account is refused before any write. Take the users and groups out of
          the policy, as ``adopt`` now does. Revoke and rename any group whose name has a slash.
        - >-
          The role takes ``module_defaults`` only from ``group/olap.kylin.kylin``, and refuses a single module's that set the
          connection or a guard. Move those to the group, or to ``kylin_acl_*`` variables.
        - >-
          An imported ``apply`` that ``--limit`` leaves out has the ``status`` ``skipped``, where Ansible counted it as skipped.
          Test that status in place of ``is skipped``.
        - Proxies come from the environment alone. On macOS, set ``https_proxy`` in place of the system's setting.
      major_changes:
        - A policy file may say ``kylin_acl_exclusive``. With ``kylin_acl_complete``, a user whom it doesn't list is disabled.
        - A CSV file with the column ``user`` lists people.
        - The playbook and entry point ``cut_off`` ends one user's access at once.
        - The playbook and entry point ``review`` takes the entries that a returned sheet marks ``remove`` out of the policy.
        - The report, and ``kylin_effective_access_info`` with ``usage``, say when each user last queried each project.
      minor_changes:
        - A local task runs in Ansible's worker, and takes less time than one of ``uri``.
        - "``state: absent`` in a project overrides a pattern's entry, and a plan names what the policy leaves unlisted."
        - Saved plans are version 3. The audit returns ``findings``, and ``verify`` has the check ``no_entry``.
        - There is a new gap ``execute_as``, a new finding ``can_unmask`` and a new reason ``flag_unknown``.
        - What has expired doesn't count against ``max_revocations``. An unlisted disabled user, or group without entries, is no drift.
        - The report's tables gain ``last_query``, ``history_since`` and ``idle_members``, and its changes say what became of accounts.
        - The report, and the apply of a saved plan, take a fraction of the memory.
        - The example workflows are files under ``examples``, and give no branch the password.
      security_fixes:
        - kylin_enforcer - ``CheckQueries`` replaces ``EnforceRows``, and a project's ADMIN can no longer switch enforcement off.
        - An export, a backup or ``adopt`` never writes a file whose apply shows more, and a failed join widens no entry.
        - kylin_acl - ``verify`` keeps its user's password out of every message.
        - The report no longer advises taking a table away, which lifts its masks, or calls unknown restrictions unrestricted.
      bugfixes:
        - With LDAP, the audit and the plan accept what ``adopt`` wrote, and a listing is retried while Kylin's cache loads.
        - kylin_enforcer - it never deletes or prints a line that it didn't write, and its jar is readable under any umask.
        - kylin_acl - ``--limit`` chooses a server that lacks another's guards, and a scope with many stars matches at once.
        - The report prints long names and one project alone, gives the reason for a table, and finds nothing in what a rule allows.
    modules: []
  2.1.0:
    release_date: "2027-01-02"
    changes:
      release_summary: >-
        The two basic modules work well for a service account, access that should end does end, and HR's export is read as
        it comes. If you use only those two modules, only the first two breaking changes can concern you. Otherwise, run
        ``plan`` after the upgrade. Each new refusal names its remedy.
      security_fixes:
        - >-
          ``cut_off`` and disabling a user ended no open session. Check whom you cut off or disabled with 2.0, look for access
          that they used or granted since, and run ``cut_off`` for them.
        - >-
          ``kylin_enforcer`` now ends such sessions, and refuses three more ways past a row filter. Install this release, run
          the role again on every node, and restart Kylin.
        - >-
          A refusal advised ``tables: all``, which erased the restrictions of the task's existing entries. Check them if you
          followed it. Several remedies of the report and the audit also gave or took too much.
        - >-
          Rerunning an old job of the example workflows restored revoked access. Copy ``examples/workflows`` again, in a pull
          request that changes no access, and require both plan checks.
        - Ctrl-C during ``apply`` could leave ``data_query`` on, and a plan's summary could omit a catch-all filter.
      breaking_changes:
        - >-
          A project's ADMIN is refused a revoke that would, or may, unmask data. If you use a gateway, let it pass
          ``GET access/all/users``. ``all_projects`` fails if the login administers none.
        - >-
          A grant is refused if it would lift a disabled user's restriction, or one that can't be read. Set
          ``allow_widening: true`` on that task if you mean it.
        - >-
          ``cut_off`` also takes the user's entries and groups, and fails if access remains. Keep the
          ``kylin-cut-off-NAME.yml`` that it writes; applying it gives the access back.
        - >-
          A policy gives nothing to a disabled user, takes leavers out of ``ROLE_ADMIN``, and doesn't enable a user who has an
          initial password. Use ``kylin_user`` to prepare an account or to set its password.
        - >-
          Under a complete policy, an unlisted system administrator fails the apply, and an unexpectedly disabled user fails the
          audit. List the ``members`` of ``ROLE_ADMIN``, and state ``disabled``.
        - >-
          ``max_revocations`` no longer lifts the limit on disabling users. Use the new ``max_users_disabled``.
        - >-
          ``adopt`` also writes ``policy.yml``, and lists the ``columns`` of restricted tables, since older files show a column
          that is loaded later. Adopt into a new folder, take over both, and give that file a scope.
        - >-
          ``review`` fails for a ``remove`` that matches no entry, and for a file that it can't read. Correct the row, or move
          the file away.
        - >-
          In a list of people, a leaver's row creates no account, and ``disabled: false`` in another file doesn't list a user.
          Stray lines, a cut-off last row and ``expires`` before 1971 are refused. Correct or delete them.
        - >-
          These are refused, so leave them out: ``state: absent`` beside ``remove_members`` or ``remove_groups``,
          ``kylin_acl_only`` for ``review``, and an ``-e`` value with an unquoted space.
        - >-
          ``allow_widening`` no longer loosens a saved plan; set it for ``plan``. Turning ``pushdown`` on beside restrictions
          needs ``enforcement: report``. With the security profile ``custom``, take the accounts out of the policy.
      major_changes:
        - >-
          ``kylin_acl_people`` (policy format 4) reads HR's export as CSV or ``.xlsx``, with its own headings, departments and
          dates.
        - The report writes a workbook for each project's owner, and ``review`` reads it back. Workbooks need ``openpyxl``.
      minor_changes:
        - >-
          ``kylin_project_acl`` returns ``remaining_access`` and ``projects``, and warns if a new entry lacks ``data_query`` or
          tables. The info module takes ``names``, and ``-vvv`` shows each request.
        - >-
          ``kylin_acl_fail_on_drift`` and ``kylin_acl_last_clean_day`` make a nightly apply fail for what it mended. Plans
          (version 4) name what the policy leaves out, and ``verify`` checks sessions.
        - >-
          ``kylin_data_access_info`` takes ``protect`` and returns remedies. The report shows breaches, and its search finds
          tables and columns. The review sheet gains ``history_since`` and ``id``.
        - "``make dist`` builds a tarball for Galaxy, and ``ansible-test integration`` has targets."
      bugfixes:
        - A loop tries a wrong password once, and stops when Ansible is killed. The modules work under Mitogen.
        - "``on_missing: skip`` works behind a gateway, and ``pushdown: false`` fails if the server locks it on."
        - A run that fails prints what it changed. An incomplete query history makes nobody look idle.
        - A retry waits for all of ``Retry-After``. A playbook's refusal names the variable to set.
        - Large changes beside a leaver, and ``review`` with YAML anchors, are no longer slow.
    modules: []
  2.1.1:
    release_date: "2027-01-02"
    changes:
      release_summary: Changes to users go in a safer order, and large companies are planned, audited and reported on faster.
      security_fixes:
        - >-
          A run that created a user and also restricted or revoked the entry of ``ALL_USERS`` let that user see the old
          access until the write, or for longer if it failed. A user who gets no entry of their own is now created after the
          entries of their groups have changed, so ``protect`` no longer refuses such a run.
        - >-
          A user who left ``ROLE_ADMIN`` and joined another group stayed a system administrator if the write of an entry
          failed. They now leave ``ROLE_ADMIN`` before any entry changes.
      bugfixes:
        - >-
          Under ``protect`` or ``allow_widening: false``, a user's ``tables`` could be sent while a group still made them
          ADMIN, which failed the run.
        - A saved plan is refused without a traceback if a table that one of its entries filters has been unloaded.
        - >-
          ``review`` no longer hangs on a row of ``#`` at the end of a list in brackets. It also edits a list that has a
          comma in such a comment, a comment after a dash, or an anchor, where it used to ask for an edit by hand.
        - >-
          The time of ``audit`` and ``report`` grew much faster than the company while a company-wide group breached a rule.
    modules: []
