# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Edits a policy's text so that it revokes some entries, and proves by reading it again that nothing else differs.

An entry is a user's or group's permission in one project, and a removal is an entry that is to be revoked. A mention is
a place at which a file names the entry. A table here is a CSV file of the policy. A removal is tied if a YAML alias or
merge shares its text with other entries, which an edit would change too.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ...module_utils._model.errors import Refusal
from ...module_utils._model.names import Principal, fold, is_among, is_pattern
from ...module_utils._spec.entries import DesiredProject
from ...module_utils._spec.policy import Policy
from .._files.policy_files import PolicyFile, is_table
from .._files.removals import EntryKey, FileEdits, Mentions, Removal
from .._files.table_removals import TableEditor
from .._files.text import read_text, saved_like
from .._files.yaml_edits import Unfollowed
from .._files.yaml_removals import YamlEditor
from .job import Job
from .policy import Read, read_policy

Texts = dict[str, str]  # by path, of the files that change

WRITE_OUT = "Write out each such alias or merge, so that the entry stands alone, and run review again."
DECRYPT = "Decrypt the file with ansible-vault, run review again, and encrypt it again."
REVOKE_BY_TASK = "Revoke each with a task of kylin_project_acl that has state: absent, and empty its row's decision."
BY_HAND = "Edit the policy by hand, so that it lists each with state: absent."


class Obstacle(NamedTuple):
    """Why a removal isn't made, and what the user can do about it."""

    reason: str
    remedy: str


class Unsafe(Exception):
    """Some removals can't be made together."""

    def __init__(self, reason: str, remedy: str) -> None:
        super().__init__(reason)
        self.obstacle = Obstacle(reason, remedy)


class StatedEntries:
    """What a policy says of each entry, with its patterns worked out."""

    def __init__(self, policy: Policy) -> None:
        self.policy = policy
        self.projects = {fold(project.name): project for project in policy.projects}

    def lists(self, removal: Removal) -> bool:
        """Return whether the policy has the entry, as present or as absent."""
        project = self.projects.get(fold(removal.project))
        return project is not None and removal.who in project.listed

    def revokes(self, removal: Removal) -> bool:
        """Return whether an apply would leave Kylin without the entry."""
        project = self.projects.get(fold(removal.project))
        if project is None or not project.rules_out(removal.who, self.policy.unmanaged):
            return False
        # Where a table has only absent rows for a project, the apply refuses to revoke what they don't name.
        return self.lists(removal) or not project.is_all_absent


@dataclass
class Edits:
    """The changes to all files."""

    by_path: dict[str, FileEdits]
    tidied: set[EntryKey] = field(default_factory=set)  # absent entries whose lines go too, as exclusive revokes them


class PolicyEditor:
    """Works out the texts in which a policy revokes some entries. It writes no file."""

    def __init__(self, job: Job, read: Read) -> None:
        self.job = job
        self.read = read
        self.stated = StatedEntries(read.policy)
        self.refused: dict[Removal, Obstacle] = {}
        self._mentions = Mentions(read.files)
        self._patterns = [name for name in self._mentions.projects if is_pattern(name)]
        self._editors: dict[str, TableEditor | YamlEditor | None] = {}  # None for an encrypted file
        self._proved: Texts = {}  # with all the removals that have been found safe so far

    def is_needed(self, removal: Removal) -> bool:
        """Return whether the removal changes the policy. An expired entry is revoked already, but its line goes."""
        has_a_line = any(not mention.is_absent for mention in self._mentions.of(removal))
        return has_a_line or not self.stated.revokes(removal)

    def without(self, removals: Sequence[Removal]) -> Texts:
        """Return the new text of each file that changes. Removals that aren't safe are left in `refused`."""
        possible = list(removals)
        # A refused removal keeps its lines. An alias in those lines may tie another removal, so the search is repeated.
        obstacles = self._obstacles(possible)
        while obstacles:
            self.refused.update(obstacles)
            possible = [removal for removal in possible if removal not in obstacles]
            obstacles = self._obstacles(possible)
        self._accept_the_safe([], possible)
        return self._proved

    # Finding the removals that are unsafe

    def _obstacles(self, removals: Sequence[Removal]) -> dict[Removal, Obstacle]:
        """Return the obstacles that can be found without reading an edited policy, which is the costly part."""
        obstacles = {}
        for removal in removals:
            if fold(removal.project) in self.stated.projects:
                continue
            try:
                self._file_for_new_project(removal.project)  # only to learn whether there is one
            except Unsafe as error:
                obstacles[removal] = error.obstacle
        if obstacles:
            return obstacles

        for path, edits in self._edits(removals).by_path.items():
            if not edits.removals:
                continue
            editor = self._editor(path)
            if editor is None:
                obstacles.update(dict.fromkeys(edits.removals, Obstacle(f"{path} is encrypted", DECRYPT)))
            else:
                obstacles.update(dict.fromkeys(editor.tied(edits), _tied(path).obstacle))
        return obstacles

    def _accept_the_safe(self, accepted: list[Removal], doubtful: list[Removal]) -> list[Removal]:
        """Return the accepted removals and those of the doubtful that pass the proof, and refuse the others.

        A proof reads the whole policy again. So all are tried at once, and only if that fails, each half in turn.
        The texts of the last proof that passes are kept as the result of the editing.
        """
        try:
            self._proved = self._prove([*accepted, *doubtful])
        except Unsafe as error:
            if len(doubtful) == 1:
                self.refused[doubtful[0]] = error.obstacle
                return accepted
            half = len(doubtful) // 2
            accepted = self._accept_the_safe(accepted, doubtful[:half])
            return self._accept_the_safe(accepted, doubtful[half:])
        return [*accepted, *doubtful]

    def _prove(self, removals: Sequence[Removal]) -> Texts:
        """Return the edited texts if they revoke those entries and say all else as before, or raise Unsafe."""
        edits = self._edits(removals)
        texts = self._texts(edits)
        after = self.read
        if texts:
            try:
                after = read_policy(replace(self.job, warnings=[], alerts=[]), texts=texts)
            except Refusal as refusal:
                problem = refusal.problems[0].rstrip(".")
                raise Unsafe(f"the edited policy would be refused ({problem})", BY_HAND) from None

        stated_after = StatedEntries(after.policy)
        gone = list(removals)
        gone += [Removal(project, who) for project, who in edits.tidied]
        if not all(stated_after.revokes(removal) for removal in gone):
            raise Unsafe("the edited policy would not revoke it", BY_HAND)
        if _all_else(after, gone) != _all_else(self.read, gone):
            raise Unsafe("the edit would change other parts of the policy", BY_HAND)
        return texts

    # Working out the edits

    def _edits(self, removals: Sequence[Removal]) -> Edits:
        """Return the changes that the removals need in each file, or raise Unsafe."""
        edits = Edits({file.path: FileEdits(file) for file in self.read.files})
        by_project: dict[str, list[Removal]] = {}
        for removal in removals:
            by_project.setdefault(fold(removal.project), []).append(removal)
        for key, of_project in by_project.items():
            if key in self.stated.projects:
                self._edit_project(self.stated.projects[key], of_project, edits)
            else:
                name = of_project[0].project
                edits.by_path[self._file_for_new_project(name).path].new_projects[name] = of_project
        return edits

    def _edit_project(self, project: DesiredProject, removals: Sequence[Removal], edits: Edits) -> None:
        """Add the edits for the removals of one listed project."""
        needed = [removal for removal in removals if self.is_needed(removal)]
        if not needed:
            return

        # An apply can refuse an exclusive project that lists only absent entries, since it would revoke everyone, which
        # may be a mistake. So one that loses its last present entry has to show that this is meant.
        is_emptied = project.exclusive and not self._keeps_an_entry(project, needed)
        if not is_emptied:
            self._take_out_each(project, needed, edits)
        elif self._is_in_a_table(project):
            # A table can't say entries: [], so it shows that by naming every entry that goes.
            self._list_each_as_absent(removals, edits)
        else:
            # YAML and JSON show it by entries: [].
            self._take_out_each(project, needed, edits)
            self._drop_needless_absences(project, last_removal=needed[-1], edits=edits)

    def _is_in_a_table(self, project: DesiredProject) -> bool:
        """Return whether any of the files that list the project is a table."""
        return any(is_table(start.path) for start in self._mentions.starts(project.name))

    def _take_out_each(self, project: DesiredProject, removals: Sequence[Removal], edits: Edits) -> None:
        """Drop the entries' mentions, and write as absent only those entries that would otherwise stay in Kylin."""
        for removal in removals:
            self._take_out(removal, edits, write_absent=self._needs_absent(project, removal.who))

    def _list_each_as_absent(self, removals: Sequence[Removal], edits: Edits) -> None:
        """Make the policy list each entry as absent, even an unlisted one that exclusive has revoked so far."""
        for removal in removals:
            is_absent_already = not self.is_needed(removal) and self.stated.lists(removal)
            if not is_absent_already:
                self._take_out(removal, edits, write_absent=True)

    def _take_out(self, removal: Removal, edits: Edits, *, write_absent: bool) -> None:
        """Drop each mention of the entry, and perhaps write it as absent in the place of the first."""
        mentions = self._mentions.of(removal)
        for mention in mentions:
            edits.by_path[mention.position.path].drop(mention, removal)
        if write_absent:
            if mentions:
                position = mentions[0].position
            else:
                position = self._mentions.starts(removal.project)[0]
            edits.by_path[position.path].absent.setdefault(position, []).append(removal)

    def _drop_needless_absences(self, project: DesiredProject, last_removal: Removal, edits: Edits) -> None:
        """Drop the absent entries that exclusive revokes anyway, so that the project can say entries: [].

        Each edit belongs to a removal, which is refused if the edit can't be made. These belong to `last_removal`.
        """
        for who, mentions in self._mentions.in_project(project.name).items():
            if self._needs_absent(project, who):
                continue
            for mention in mentions:
                if mention.is_absent:
                    edits.by_path[mention.position.path].drop(mention, last_removal)
                    edits.tidied.add((fold(project.name), who))

    def _keeps_an_entry(self, project: DesiredProject, removals: Iterable[Removal]) -> bool:
        """Return whether the project still has a present entry of its own after the removals."""
        dropped = set()
        for removal in removals:
            dropped.update(self._mentions.of(removal))
        for mentions in self._mentions.in_project(project.name).values():
            if any(not mention.is_absent and mention not in dropped for mention in mentions):
                return True
        return False

    def _needs_absent(self, project: DesiredProject, who: Principal) -> bool:
        """Return whether the entry would stay in Kylin if it were only left out."""
        if not project.exclusive or self.read.policy.leaves_alone(who):
            return True
        return any(who in self._mentions.in_project(pattern) for pattern in self._patterns_for(project.name))

    def _patterns_for(self, project: str) -> list[str]:
        """Return the policy's patterns that match the project."""
        return [pattern for pattern in self._patterns if is_among(project, [pattern])]

    def _file_for_new_project(self, project: str) -> PolicyFile:
        """Return the file that can list the project so that it does nothing there but the removals, or raise Unsafe."""
        is_ruled = any(rule.by and is_among(project, [rule.project]) for rule in self.read.policy.protect)
        if is_ruled or self._patterns_for(project):
            reason = "the policy doesn't list the project, and listing it would apply its patterns or rules there"
            raise Unsafe(reason, REVOKE_BY_TASK)
        for file in self.read.files:
            # In an exclusive policy, the new project needs exclusive: false, which a table can't say.
            can_spare_the_others = not (self.read.exclusive and is_table(file.path))
            is_in_scope = not self.read.scopes or self.read.scopes.of_files[file.path].covers("projects", project)
            if "projects" in file.lists and can_spare_the_others and is_in_scope:
                return file
        raise Unsafe("the policy doesn't list the project, and none of its files can take it", REVOKE_BY_TASK)

    # Making them in the text

    def _texts(self, edits: Edits) -> Texts:
        """Return the new text of each file that the edits change, or raise Unsafe."""
        texts = {}
        for path, of_file in edits.by_path.items():
            if not of_file.removals:
                continue
            editor = self._editor(path)
            if editor is None:
                raise Unsafe(f"{path} is encrypted", DECRYPT)
            try:
                texts[path] = editor.edited(of_file, is_exclusive=bool(self.read.exclusive))
            except Unfollowed:
                raise _tied(path) from None
        return texts

    def _editor(self, path: str) -> TableEditor | YamlEditor | None:
        """Return the editor of a file, or None if the file is encrypted."""
        if path not in self._editors:
            text = read_text(path, self.job.decrypt)
            is_encrypted = saved_like(path, text, text) is None  # no encoding of its text gives its bytes
            if is_encrypted:
                self._editors[path] = None
            elif is_table(path):
                self._editors[path] = TableEditor(path, text)
            else:
                self._editors[path] = YamlEditor(path, text)
        return self._editors[path]


def _tied(path: str) -> Unsafe:
    """Return the error for an entry whose text in that file is shared with others."""
    return Unsafe(f"an alias or a merge in {path} ties it to other entries", WRITE_OUT)


def _all_else(read: Read, removals: Sequence[Removal]) -> list[object]:
    """Return all that the policy says, but for those entries, in a form that can be compared."""
    removed = {removal.key for removal in removals}
    entries = {}
    exclusive_projects = set()
    for project in read.policy.projects:
        name = fold(project.name)
        if project.exclusive:
            exclusive_projects.add(name)
        for desired in project.entries:
            who = desired.principal
            if (name, who) not in removed and (name, who.trimmed()) not in removed:
                entries[name, who] = (desired.content, desired.comment)
    accounts_and_rules = [{**file.lists, "projects": None} for file in read.files]
    return [entries, exclusive_projects, accounts_and_rules]
