# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Takes items out of a list in YAML or JSON text, and puts others in, leaving every other byte as it is.

An offset counts characters from the beginning of the text. Each `start` and `end` is one, and as in a slice, an `end`
is the offset after the last character. An index is the number of an item in its list.

A flow list stands in brackets, as in JSON. A block list has a dash before each item.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Container, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import yaml
from yaml import events

# The next comma, with any white space and comments before it. A comment must match up to its line break. Otherwise a
# comma inside it would count, and a row of # could be cut into comments in so many ways that the search never ends.
UP_TO_COMMA = re.compile(r"(?:\s|#[^\r\n]*[\r\n])*(?P<comma>,)")
# The dash of a block list's item, from the start of its line. The white space that must follow isn't part of the match.
INDENTED_DASH = re.compile(r"(?:\A|(?<=[\r\n]))[ ]*-(?=\s)")
# The rest of a line with its line break. The second pattern matches only if that is blank, apart from a comment.
REST_OF_LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n|\Z)")
BLANK_REST_OF_LINE = re.compile(r"[ \t]*(?:#[^\r\n]*)?(?:\r\n?|\n)")
ANCHOR_AND_TAG = re.compile(r"(?: *[&!]\S+)+")
SPACES = re.compile(" *")
MERGE_KEY = "<<"


class Unfollowed(Exception):
    """Raised if a value can't be edited where it is expected, as when an alias or a merge (<<) supplies it."""


class Splice(NamedTuple):
    """Replaces the characters from `start` up to `end` with `text`. Without a text, it deletes them."""

    start: int
    end: int
    text: str = ""


@dataclass(eq=False)
class Node:
    """Where a value stands in the text. An alias is a leaf."""

    start: int
    end: int
    is_flow: bool = False
    key_end: int = 0  # for a value in a dictionary, the end of its key
    items: list[Node] | None = None  # of a list
    values: dict[str, Node] = field(default_factory=dict)  # of a dictionary
    target: Node | None = None  # of an alias
    aliases: list[Node] = field(default_factory=list)  # those that name its anchor
    copies: list[Node] = field(default_factory=list)  # the aliases and merges that repeat all of its content

    def value(self, key: str) -> Node:
        """Return the value that this dictionary itself states for the key."""
        if key not in self.values:
            raise Unfollowed
        return self.values[key]

    def listed(self) -> list[Node]:
        """Return the items that this list itself states."""
        if self.items is None:
            raise Unfollowed
        return self.items

    def walk(self) -> Iterator[Node]:
        """Yield this node, and every node inside it."""
        yield self
        children = self.values.values() if self.items is None else self.items
        for child in children:
            yield from child.walk()

    def is_repeated(self, deleted: Container[Node]) -> bool:
        """Return whether a change inside this node would also show in a place that isn't deleted."""
        return any(copy not in deleted for copy in self.copies)

    def is_referred_to(self, deleted: Container[Node]) -> bool:
        """Return whether deleting this node would leave an alias, which isn't deleted too, without its anchor."""
        for inner in self.walk():
            if any(alias not in deleted for alias in inner.aliases):
                return True
        return False


def outline(text: str) -> Node:
    """Return the node of the whole text, which holds a dictionary or a list."""
    # PyYAML's own parser counts characters, where the C one may count bytes. It accepts no tab as a space.
    stream = yaml.parse(text.replace("\t", " "), yaml.BaseLoader)
    try:
        start = next(event for event in stream if isinstance(event, events.CollectionStartEvent))
        return _node(start, stream, {})
    except yaml.YAMLError:
        raise Unfollowed from None


def _node(event: Any, stream: Iterator[Any], anchors: dict[str, Node]) -> Node:
    """Return the node that begins with the event, and take the rest of it from the stream."""
    is_flow = bool(getattr(event, "flow_style", False))
    # PyYAML calls an offset `index`. The event of a list or a dictionary only opens it, so its end is corrected later.
    node = Node(start=event.start_mark.index, end=event.end_mark.index, is_flow=is_flow)
    if isinstance(event, events.AliasEvent):
        node.target = anchors[str(event.anchor)]
        node.target.aliases.append(node)
        node.target.copies.append(node)
        return node
    if isinstance(event, events.CollectionStartEvent):
        _read_children(node, stream, anchors, is_list=isinstance(event, events.SequenceStartEvent))
    if event.anchor:
        anchors[event.anchor] = node
    return node


def _read_children(node: Node, stream: Iterator[Any], anchors: dict[str, Node], *, is_list: bool) -> None:
    """Give a list its items or a dictionary its values, and find where it ends."""
    children = []
    texts = []
    event = next(stream)
    while type(event) not in (events.MappingEndEvent, events.SequenceEndEvent):
        texts.append(getattr(event, "value", ""))
        children.append(_node(event, stream, anchors))
        event = next(stream)
    if node.is_flow:
        node.end = event.end_mark.index  # after the closing bracket
    else:
        node.end = children[-1].end  # the closing event of a block comes only after any comments that follow it
    if is_list:
        node.items = children
        return
    # A dictionary's children are its keys and its values, by turns.
    for name, key, value in zip(texts[::2], children[::2], children[1::2]):
        value.key_end = key.end
        node.values[name] = value
    if MERGE_KEY in node.values:
        _note_merges(node)


def _note_merges(dictionary: Node) -> None:
    """Replace the record that a merge repeats a whole dictionary: it doesn't repeat the keys that are overridden."""
    merge = dictionary.values[MERGE_KEY]
    aliases = [merge] if merge.items is None else merge.items
    for alias in aliases:
        if alias.target is None:
            continue
        alias.target.copies.remove(alias)
        for key, value in alias.target.values.items():
            if key not in dictionary.values:
                value.copies.append(alias)


def list_splices(text: str, node: Node, dropped: Collection[int], added: Mapping[int, Sequence[str]]) -> list[Splice]:
    """Return the splices that drop the items with those indexes, and add others.

    `added` has the new items, each on one line, to stand before the item of that index, or in its place if that goes.
    """
    items = node.listed()
    if not items:
        before_closing_bracket = node.end - 1  # only a flow list can be empty
        return [_insertion(before_closing_bracket, ", ".join(added.get(0, ())))]

    # A dropped item whose place new ones take keeps its dash or its comma. The others go altogether.
    removed_whole = {index for index in dropped if not added.get(index)}
    if node.is_flow:
        splices = list(_without_in_flow(text, items, removed_whole))
    else:
        splices = list(_without_in_block(text, node, removed_whole))

    for index, new_items in added.items():
        item = items[index]
        separator = _separator(text, node, index)
        new_text = separator.join(new_items)
        if index in dropped:
            splices.append(Splice(item.start, _end_of_content(text, item), new_text))
        else:
            splices.append(_insertion(item.start, new_text + separator))
    return splices


def spliced(text: str, splices: Sequence[Splice]) -> str:
    """Return the text with the splices made. Their offsets all refer to the given text, and deletions may overlap."""
    parts = []
    done_up_to = 0  # the text before this offset has been copied or replaced
    for splice in sorted(splices):
        parts.append(text[done_up_to : splice.start])  # empty if the splice overlaps an earlier one
        parts.append(splice.text)
        done_up_to = max(done_up_to, splice.end)
    parts.append(text[done_up_to:])
    return "".join(parts)


def line_break(text: str) -> str:
    """Return the characters that end the text's first line."""
    first_break = re.search(r"\r\n?|\n", text)
    return first_break.group() if first_break else "\n"


def _insertion(offset: int, new_text: str) -> Splice:
    """Return the splice that puts the text in at the offset, and deletes nothing."""
    return Splice(offset, offset, new_text)


def _separator(text: str, node: Node, index: int) -> str:
    """Return what leads from one item to the next, in the manner of the one at that index."""
    item = node.listed()[index]
    line_start = _line_start_if_first_on_line(text, item)
    indentation = None if line_start is None else text[line_start : item.start]
    newline = line_break(text)
    if node.is_flow:
        return ", " if indentation is None else f",{newline}{indentation}"

    # The item must keep its column, since its further lines stay where they are.
    from_dash_line = text[_start_of_dash_line(text, node, index) : item.start]
    if indentation is None:
        return newline + from_dash_line
    # The item begins below its dash. Any comments between the two aren't repeated.
    dash_indentation = from_dash_line.partition("-")[0]
    return f"{newline}{dash_indentation}-{newline}{indentation}"


def _without_in_block(text: str, node: Node, gone: set[int]) -> Iterator[Splice]:
    """Delete items of a block list, each with the comment at the end of its line. Comments above an item stay."""
    items = node.listed()
    for index in gone:
        first_line_start = _start_of_dash_line(text, node, index)
        content_end = _end_of_content(text, items[index])
        last_line_end = _offset_after(REST_OF_LINE, text, content_end)
        yield Splice(first_line_start, last_line_end)
    if len(gone) == len(items):  # a key with no items below it would be null, so it gets []
        yield _insertion(_start_of_content(text, node), " []")


def _start_of_content(text: str, node: Node) -> int:
    """Return the offset after what introduces a value of a dictionary: its anchor and its tag, or else the colon."""
    anchor_and_tag = ANCHOR_AND_TAG.match(text, node.start)
    if anchor_and_tag:
        return anchor_and_tag.end()
    return text.index(":", node.key_end) + 1


def _without_in_flow(text: str, items: list[Node], gone: set[int]) -> Iterator[Splice]:
    """Delete items of a flow list, and the comma that this would leave after the last item, which JSON forbids."""
    for index in gone:
        yield _deletion_in_flow(text, items[index])

    kept = [index for index in range(len(items)) if index not in gone]
    had_trailing_comma = UP_TO_COMMA.match(text, items[-1].end) is not None
    if not kept or had_trailing_comma:
        return  # a list that ended with a comma is YAML, and may do so again
    last_kept = kept[-1]
    up_to_comma = UP_TO_COMMA.match(text, items[last_kept].end)
    if up_to_comma is None:
        return  # it was the last item before, too

    comma_start, comma_end = up_to_comma.span("comma")
    next_item = items[last_kept + 1]
    only_spaces_follow = not text[comma_end : next_item.start].strip(" ")
    if only_spaces_follow:
        yield Splice(comma_start, next_item.start)
    else:
        yield Splice(comma_start, comma_end)  # a comment or a line break after the comma stays


def _deletion_in_flow(text: str, item: Node) -> Splice:
    """Return the splice that deletes an item with the comma after it, and with its lines if it has them to itself."""
    up_to_comma = UP_TO_COMMA.match(text, item.end)
    end = up_to_comma.end() if up_to_comma else item.end

    line_start = _line_start_if_first_on_line(text, item)
    blank_rest = BLANK_REST_OF_LINE.match(text, end)
    if line_start is not None and blank_rest:
        return Splice(line_start, blank_rest.end())
    if up_to_comma:
        end = _offset_after(SPACES, text, end)  # so that the next item moves to where this one began
    return Splice(item.start, end)


def _offset_after(pattern: re.Pattern[str], text: str, offset: int) -> int:
    """Return the offset after what the pattern matches at this one, or the same offset if it doesn't match there."""
    match = pattern.match(text, offset)
    return match.end() if match else offset


def _end_of_content(text: str, node: Node) -> int:
    """Return the node's end, without the line breaks that a block scalar (| or >) takes along."""
    content = text[node.start : node.end].rstrip()
    return node.start + len(content)


def _start_of_dash_line(text: str, node: Node, index: int) -> int:
    """Return the start of the line that has the dash of a block list's item, or raise Unfollowed.

    The parser doesn't report dashes, and an item may begin on a later line than its dash, so this searches for it.
    """
    items = node.listed()
    before_the_dash = node.start if index == 0 else items[index - 1].end
    search_start = _start_of_line(text, before_the_dash)
    # An empty item starts right after its dash, and the pattern has to see the white space there.
    search_end = items[index].start + 1
    dashes = list(INDENTED_DASH.finditer(text, search_start, search_end))
    if not dashes:
        raise Unfollowed
    return dashes[-1].start()  # the search may also have found the dash of the item before


def _start_of_line(text: str, offset: int) -> int:
    """Return the start of the line in which the offset lies."""
    while offset > 0 and text[offset - 1] not in "\r\n":
        offset -= 1
    return offset


def _line_start_if_first_on_line(text: str, node: Node) -> int | None:
    """Return the start of the node's first line, or None if anything but indentation stands before the node."""
    offset = node.start
    while offset > 0 and text[offset - 1] in " \t":
        offset -= 1
    is_start_of_line = offset == 0 or text[offset - 1] in "\r\n"
    return offset if is_start_of_line else None
